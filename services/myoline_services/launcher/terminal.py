"""What `myoline up` shows: a live line for each stream."""

from collections import Counter
from dataclasses import dataclass, field

from rich.console import Console
from rich.live import Live
from rich.text import Text

from myoline.brake.absence import asks_for_braking
from myoline.noise.kinds import describe
from myoline.wire.decisions import brake_steps
from myoline.wire.messages_pb2 import Brake, Chunk
from myoline.wire.samples import is_loss

_PLAIN_EVERY_S = 2.0  # when the output is not a terminal
_STYLES = {Brake.BRAKE: "bold red", Brake.NO_BRAKE: "green", Brake.UNKNOWN: "yellow"}


@dataclass
class _Line:
    last: Chunk = field(default_factory=Chunk)
    found: str = ""
    brakings: int = 0
    gaps: int = 0
    skipped: bool = False
    """The terminal is an observer. Once it has missed chunks, its counts are lower bounds."""
    printed: str = ""
    is_braking: bool = False
    is_about_braking: bool = False
    reasons_told: set[str] = field(default_factory=set)

    def text(self) -> Text:
        chunk, stream = self.last, self.last.stream
        at_s = (chunk.first_sample + chunk.n_samples) / stream.fs
        of = f"/{stream.total_samples / stream.fs:.1f}" if stream.total_samples else ""
        latency_ms = chunk.timings[-1].age_s * 1000 if chunk.timings else 0.0
        line = Text(f"{stream.id}  {at_s:.1f}{of} s  ", no_wrap=True, overflow="ellipsis")
        if chunk.kind == Chunk.END:
            line.append(f"{'ended':8}")
        elif self.is_about_braking:
            line.append(f"{Brake.State.Name(chunk.brake.state).lower():8}", _STYLES[chunk.brake.state])
        else:
            line.append("cleaning")
        more = "+" if self.skipped else ""
        line.append(f"  brakings {self.brakings}{more}" if self.is_about_braking else "")
        line.append(f"  gaps {self.gaps}{more}  {latency_ms:.1f} ms  {len(stream.channels)} ch")
        return line.append(f"  {self.found}" if self.found else "")


class Terminal:
    def __init__(self) -> None:
        self._console = Console(markup=False, highlight=False, emoji=False)
        self._errors = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        self._display = Live(console=self._console, auto_refresh=False) if self._console.is_terminal else None
        self._lines: dict[str, _Line] = {}
        self._plain_at = 0.0

    def __enter__(self) -> "Terminal":
        if self._display:
            self._display.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.show_now()
        if self._display:
            self._display.stop()

    @property
    def live(self) -> bool:
        """Whether every stream seen so far comes from a live source."""
        return bool(self._lines) and all(line.last.stream.live for line in self._lines.values())

    def hint(self, message: str) -> None:
        self._console.print(message, soft_wrap=True)

    def say(self, message: str) -> None:
        """Report trouble. A service's own words may hold control characters, which must not reach the terminal."""
        message = "".join(letter if letter.isprintable() else " " for letter in message)
        (self._console if self._display else self._errors).print(message, soft_wrap=True)

    def update(self, chunks: list[Chunk]) -> None:
        """Take a stream's next chunks from the brake-classifier or, if there is none, from the denoiser."""
        for chunk in chunks:
            line = self._lines.get(chunk.stream.id) or self._lines.setdefault(chunk.stream.id, _Line())
            brake = chunk.brake
            line.skipped |= chunk.seq > line.last.seq + 1
            for _, state, _ in brake_steps(chunk):
                line.brakings += state == Brake.BRAKE and not line.is_braking
                line.is_braking = state == Brake.BRAKE
            line.gaps += is_loss(chunk) and not (is_loss(line.last) and line.last.gap_reason == chunk.gap_reason)
            if chunk.choice.decisions and (found := chunk.choice.decisions[-1].found):
                line.found = describe(Counter(found).most_common(1)[0][0])
            line.is_about_braking = line.is_about_braking or asks_for_braking(chunk)
            if line.is_about_braking and brake.reason and not brake.model and brake.reason not in line.reasons_told:
                line.reasons_told.add(brake.reason)
                self.say(f"{chunk.stream.id}: the brake state is unknown. {brake.reason}")
            line.last = chunk

    def show_now(self) -> None:
        """Show how each stream stands, however recently that was last done."""
        self._plain_at = 0.0
        self.refresh(0.0)

    def refresh(self, now: float) -> None:
        if self._display:
            self._display.update(
                Text("\n", no_wrap=True).join(line.text() for line in self._lines.values()), refresh=True
            )
        elif self._lines and now >= self._plain_at:
            self._plain_at = now + _PLAIN_EVERY_S
            for line in self._lines.values():
                if (text := line.text().plain) != line.printed:
                    line.printed = text
                    self._console.print(text, soft_wrap=True)
