"""`stdin` or `-`: lines of numbers from another program, or from a file that is piped in."""

import codecs
import math
import os
import stat
import time
from collections.abc import Iterator

from myoline.errors import MyolineError
from myoline.signals import Signal
from myoline.timeline.live import LiveTimeline, Lost
from myoline_services.acquisition.channels import choose_channels
from myoline_services.acquisition.checks import stated_rate
from myoline_services.acquisition.intake import Drawn, Intake
from myoline_services.acquisition.lines.reader import SAMPLE_LINES, Layout, LineReader, example_of, learn_layout
from myoline_services.acquisition.lines.splitter import Splitter
from myoline_services.acquisition.source import Source
from myoline_services.runtime.logs import log
from myoline_services.settings import Settings

NAME = "stdin"
_PIECE_BYTES, _PIPE_BYTES, _ROOM_BYTES = 1 << 13, 1 << 16, 1 << 21
_LEAST_LINES = 32
_BACKLOG_S, _LOOK_S = 0.1, 0.6  # after the first bytes: to empty the pipe, and to see how fast more come
_STORED = 5.0  # times the stated rate. Lines that keep coming faster are stored ones, whatever is wrong with --fs
_PATIENCE_S = 10.0


def check(target: str, settings: Settings) -> None:
    stated_rate("Standard input", settings)


def open_source(target: str, settings: Settings, descriptor: int = 0) -> Source:
    fs = stated_rate("Standard input", settings)
    intake = Intake(_pieces(descriptor), len, _ROOM_BYTES)
    intake.start()
    try:
        layout, encoding = _await_layout(intake, fs, settings)
        chosen = choose_channels(layout.table, settings, NAME)
    except MyolineError:
        intake.close(0)
        raise
    chosen.report(NAME)
    reader = LineReader(layout, chosen.rows, NAME)
    live = not (stat.S_ISREG(os.fstat(descriptor).st_mode) or _is_stored(intake, fs * (reader.line_length + 1)))
    converter = _Converter(Splitter(encoding), layout.first, reader, chosen.rows, fs)
    drawn = Drawn(intake, converter.convert, chosen.stream(NAME, fs, live))
    if not (layout.clock and layout.clock.is_time):
        drawn.rate_advice = "Times and filters are wrong by that ratio. If that is the true rate, pass --fs {rate:g}."
    return drawn.source(settings, lambda: intake.close(0))  # a read cannot be interrupted, so it is not waited for


def _pieces(descriptor: int) -> Iterator[bytes]:
    """Not through `sys.stdin`, whose lock a waiting thread would still hold when Python exits."""
    try:
        while piece := os.read(descriptor, _PIECE_BYTES):
            yield piece
    except OSError as error:
        raise MyolineError(f"Cannot read standard input ({error.strerror}). Pipe lines of numbers in.") from error


def _await_layout(intake: Intake[bytes], fs: float, settings: Settings) -> tuple[Layout, str]:
    """Look at what has come, without taking it. The program that sends it may be slow to start."""
    warn_at = time.monotonic() + _PATIENCE_S
    while True:
        is_over, pieces = intake.is_over, intake.waiting()
        data = b"".join(piece for _, piece in pieces)
        is_full = len(data) >= _ROOM_BYTES
        if is_over or is_full or (pieces and time.monotonic() > pieces[0][0] + _LOOK_S):
            encoding = _encoding_of(data[:200])
            splitter = Splitter(encoding)
            lines = splitter.add(data)
            rest, lines = splitter.rest, (lines + splitter.finish() if is_over else lines)[:SAMPLE_LINES]
            if layout := learn_layout(lines, 1 if is_over else _LEAST_LINES, fs, settings):
                return layout, encoding
            if is_over and not data.strip():
                raise intake.failure or MyolineError("Standard input ended with no lines. Pipe lines of numbers in.")
            if is_over or is_full or len(lines) == SAMPLE_LINES:
                raise MyolineError(
                    f"Standard input is not lines of numbers: {example_of(lines, rest)}. Send one line for each "
                    "sample, with the same fields in each, such as 512,498. Give any other file by its path."
                )
        if time.monotonic() > warn_at:
            warn_at = math.inf
            log.warning("Waiting for lines of numbers on standard input. Does their sender flush its output?")
        time.sleep(_BACKLOG_S)


def _encoding_of(start: bytes) -> str:
    """Windows PowerShell writes its files in UTF-16. The noise of a board's start may look like the mark of that."""
    is_wide = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) and start.count(0) > len(start) / 4
    return "utf-16" if is_wide else "utf-8-sig"


def _is_stored(intake: Intake[bytes], bytes_per_s: float) -> bool:
    """A live sender also fills the pipe while the platform starts, but it cannot keep that up."""
    pieces = intake.waiting()
    later = sum(len(piece) for at, piece in pieces if at > pieces[0][0] + _BACKLOG_S)
    is_fast = later > max(_PIPE_BYTES, _STORED * bytes_per_s * (pieces[-1][0] - pieces[0][0]))
    return intake.is_over or intake.size >= _ROOM_BYTES or is_fast


class _Converter:
    def __init__(self, splitter: Splitter, n_skipped: int, reader: LineReader, rows: list[int], fs: float) -> None:
        self._splitter, self._n_skipped, self._reader, self._rows, self._fs = splitter, n_skipped, reader, rows, fs
        self._timeline = LiveTimeline(fs, reader.clock.counter) if reader.clock else None
        self._n_rows, self._said = 0, set[str]()

    def convert(self, piece: bytes | None) -> Iterator[Signal | Lost]:
        lines = self._splitter.finish() if piece is None else self._splitter.add(piece)
        lines, self._n_skipped = lines[self._n_skipped :], max(0, self._n_skipped - len(lines))
        values, timeline = self._reader.read(lines), self._timeline
        if timeline is None:
            yield values[self._rows]
            return
        step = max(1, round(self._fs / 10))
        for start in range(0, values.shape[1], step):  # on the samples' own clock, so their speed changes nothing
            part = values[:, start : start + step]
            self._n_rows += part.shape[1]
            timeline.add(part[self._rows], *self._reader.stamps(part), self._n_rows / self._fs)
            yield from timeline.take(self._n_rows / self._fs)
        if piece is None:
            yield from timeline.take(math.inf)
        for kind in timeline.notes.keys() - self._said:
            self._said.add(kind)
            log.warning("%s: %s", NAME, timeline.notes[kind])
