"""The streaming brake detector that both `myoline brake` and the brake-classifier service run."""

import math

import numpy as np
from numpy.typing import NDArray

from myoline.brake.events import State, Step
from myoline.brake.frames import Blocks, Framer, Frames, NoiseFramer, gather
from myoline.brake.guard import STALE, STRONG, Guard, Signs
from myoline.brake.latch import Latch
from myoline.brake.release import ReleaseWatch
from myoline.brake.settings import Inputs, Limits, read_settings, step_samples
from myoline.dsp.batching import Stackable, batched
from myoline.errors import MyolineError
from myoline.models.model import Model
from myoline.signals import Signal

_SLICE_STEPS = 200


class Observer(Stackable):
    """The half of a detector that needs no trained graph: a frame, and any reason to distrust it, for each step."""

    ROWS = ("_framer", "_signs", "_late_signs")

    def __init__(
        self, inputs: Inputs, limits: Limits, fs: float, channels: list[str], clean_delay: int, first_sample: int = 0
    ) -> None:
        self.batch_key = inputs.model_dump_json(), limits.model_dump_json(), fs
        self.hop = step_samples(fs)
        self._reads_clean = inputs.method is not None
        self._n_channels = len(channels)
        self._skip = -first_sample % self.hop
        self.next_step = (first_sample + self._skip) // self.hop
        self._waiting: Signal = np.empty((len(channels) * (1 + self._reads_clean), 0))
        self._framer = (NoiseFramer if inputs.noise_sos else Framer)(inputs, fs, len(channels), self.hop)
        self._signs = Signs(limits, len(channels))
        self._late_signs = Signs(limits, len(channels))
        late_steps = math.ceil(clean_delay / self.hop) if self._reads_clean else 0
        self._guard = Guard(limits, channels, inputs.span + inputs.stride - 1 + late_steps)

    def process(self, raw: Signal, clean: Signal) -> tuple[Frames, list[str]]:
        """Return the frames and reasons of the steps that these samples complete."""
        given = np.concatenate([raw, clean]) if self._reads_clean else raw
        skipped = min(self._skip, given.shape[1])
        self._skip -= skipped
        samples = np.concatenate([self._waiting, given[:, skipped:]], axis=1, dtype=np.float64)
        n_steps = samples.shape[1] // self.hop
        self._waiting = samples[:, n_steps * self.hop :]
        self.next_step += n_steps
        if not n_steps:
            return np.empty((0, 0), dtype=np.float32), []
        frames, signs = self._describe(samples[None, :, : n_steps * self.hop])
        return frames[0], self._guard.process(signs[0])

    @batched
    def _describe(self, samples: NDArray[np.float64]) -> tuple[Frames, NDArray[np.bool_]]:
        samples[np.isinf(samples)] = np.nan
        blocks: Blocks = samples.reshape(*samples.shape[:2], -1, self.hop).swapaxes(1, 2)
        n = self._n_channels
        signs = self._signs.process(blocks[:, :, :n])
        if self._reads_clean:  # a denoiser can ring for minutes after a wild input
            signs[:, :, STRONG] |= self._late_signs.process(blocks[:, :, n:])[:, :, STRONG]
        # So would our own filter, far beyond the guard's wait. It starts afresh, as after a gap.
        blocks[signs[:, :, STRONG].any(axis=2)] = np.nan
        return self._framer.process(blocks[:, :, -n:]), signs


class BrakeDetector(Stackable):
    """Decides at every multiple of 10 ms of samples, whatever the chunks and wherever the stream is joined."""

    def __init__(
        self, model: Model, fs: float, channels: list[str], *, method: str, clean_delay: int, first_sample: int = 0
    ) -> None:
        settings = read_settings(model.card)
        rows = _rows_for(model, fs, channels)
        self._rows = np.array(rows)
        if settings.inputs.method not in (None, method):
            raise MyolineError(
                f"The brake model reads a signal cleaned by {settings.inputs.method}, not by {method}. "
                f"Pass --method {settings.inputs.method}, or train it again."
            )
        self.batch_key = self._model = model
        self._inputs = settings.inputs
        self.reads_clean = settings.inputs.method is not None
        watch = ReleaseWatch(settings.release, len(self._rows)) if settings.release else None
        self._latch = Latch(settings.rule, watch)
        self._history: Frames | None = None
        self._scores = (0.0, 0.0)
        used = [channels[row] for row in rows]
        trained_fs = model.card.fs or fs
        try:
            self._probe(Observer(self._inputs, settings.limits, trained_fs, used, 0))
        except Exception as error:  # ONNX Runtime's errors share no base class
            raise MyolineError(f"The graphs of model {model.label} do not match its card. Train it again.") from error
        self._observer = Observer(self._inputs, settings.limits, trained_fs, used, clean_delay, first_sample)

    def process(self, raw: Signal, clean: Signal, stale: bool = False) -> list[Step]:
        """Take the newest input and the denoiser's late output. NaN is a missing sample. `stale` input is too old."""
        size = _SLICE_STEPS * self._observer.hop
        steps = []
        for start in range(0, raw.shape[1], size):
            part = self._rows, slice(start, start + size)
            first = self._observer.next_step
            frames, reasons = self._observer.process(raw[part], clean[part] if self.reads_clean else raw)
            if reasons:
                steps += self._decide(first, frames, reasons, stale)
        return steps

    def _decide(self, first: int, frames: Frames, reasons: list[str], stale: bool) -> list[Step]:
        if self._history is not None:
            frames = np.concatenate([self._history, frames])
        if self._inputs.n_frames > 1:
            self._history = frames[-self._inputs.span :]
        stride, hop, n_old = self._inputs.stride, self._observer.hop, len(frames) - len(reasons)
        due = np.arange(n_old + (-first - 1) % stride, len(frames), stride)
        scores = iter(self._score(gather(frames, due, self._inputs)).tolist() if len(due) else [])
        steps, update = [], self._latch.update
        for row, reason in enumerate(reasons, n_old):
            count = first + 1 + row - n_old
            if count % stride == 0:
                self._scores = next(scores)
            onset, hold = self._scores
            if reason or stale or math.isnan(onset + hold):
                self._latch.reset()
                steps.append(Step(count * hop, State.UNKNOWN, 0.0, STALE if stale else reason or "the model gave NaN"))
            elif update(onset, hold, frames[row], frames[row:]):
                steps.append(Step(count * hop, State.BRAKE, max(onset, hold)))
            else:
                steps.append(Step(count * hop, State.NO_BRAKE, onset))
        return steps

    @batched
    def _score(self, features: Frames) -> NDArray[np.float32]:
        """Return steps x (onset, hold). The rounding must not depend on how many steps happen to come at once."""
        scores = np.empty((len(features), 2), np.float32)
        if "onset" in self._model.card.sha256:
            # These are linear, and round any two or more rows alike. A single row would take another kernel.
            feed = {"features": features if len(features) > 1 else features.repeat(2, axis=0)}
            for column, graph in enumerate(("onset", "hold")):
                scores[:, column] = self._model.run(feed, graph)[-1][: len(features), -1]
        else:
            for row, step in enumerate(features):
                scores[row] = self._model.run({"features": step[None]})[-1].item(-1)
        return np.minimum(np.maximum(scores, 0), 1)

    def _probe(self, observer: Observer) -> None:
        """Score one step, so that a damaged model fails now and not in mid-stream."""
        silence = np.zeros((len(self._rows), observer.hop))
        self._score(gather(observer.process(silence, silence)[0], np.zeros(2, np.intp), self._inputs))


def _rows_for(model: Model, fs: float, channels: list[str]) -> list[int]:
    """Return where the model's channels are in the stream."""
    card = model.card
    wanted = card.channels or channels
    whose = "The brake model for the simulated driver" if card.simulated else "The brake model"
    if absent := [name for name in wanted if name not in channels]:
        raise MyolineError(
            f"{whose} needs channels that are not in this signal: {', '.join(absent)}. "
            "Train one on these channels with `myoline train brake`."
        )
    # A rate taken from timestamps differs a little from file to file.
    if card.fs is not None and not math.isclose(fs, card.fs, rel_tol=1e-3):
        raise MyolineError(
            f"{whose} was trained at a sample rate of {card.fs:g} Hz, and this signal has {fs:g} Hz. "
            "Check --fs, or train one at this rate with `myoline train brake`."
        )
    return [channels.index(name) for name in wanted]
