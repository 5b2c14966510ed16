"""The services that give samples."""

import math
import time
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from myoline.signals import Signal
from myoline.wire.kinds import DATA, GAP
from myoline.wire.messages_pb2 import Chunk
from myoline.wire.samples import unpack
from myoline_services.harness.meaning.answers import Answers, Remark, at
from myoline_services.harness.trial import UNBROKEN

_DELAY_SLACK_S = 0.005  # a causal filter's own phase lag need not be stated
_LEAST_LIKENESS = 0.3  # unrelated channels stay under 0.15, and a 20 Hz high-pass is near 1
_MOST_GAIN = 10.0
_RECOVERY_S = 1.0
_SNR_SLACK_DB = 4.0  # the level of the noise is set for a whole run, and is measured here on a part
_CLOCK_SLACK_S = 3600.0


def acquired(answers: Answers) -> Iterator[str]:
    for chunk in answers.chunks:
        stream = chunk.stream
        if abs(time.time() - chunk.acquired_us / 1e6) > _CLOCK_SLACK_S:
            yield f"`acquired_us` of {at(chunk)} is {chunk.acquired_us}. It must be Unix time in microseconds."
        if np.isinf(unpack(chunk.samples, len(stream.channels))).any():
            yield f"It sent an infinite sample in {at(chunk)}. A missing sample is NaN."
        if not np.isin(unpack(chunk.truth.pedal, 1), (0, 1)).all() and not np.isnan(unpack(chunk.truth.pedal, 1)).any():
            yield f"`truth.pedal` of {at(chunk)} must be 1 while the pedal is pressed, and otherwise 0."
        if not math.isfinite(chunk.clock_s):
            yield f"`clock_s` of {at(chunk)} is {chunk.clock_s}. Give a time, or leave it out."
        if 0 < stream.total_samples < chunk.first_sample + chunk.n_samples:
            yield f"It sent more than the {stream.total_samples} samples that `total_samples` states."
        if chunk.kind == GAP and not chunk.gap_reason:
            yield Remark("A gap has no `gap_reason`, so nobody can be told what was lost.")


def contaminated(answers: Answers) -> Iterator[str]:
    for sent, chunk in zip(answers.sent, answers.chunks, strict=True):
        if chunk.truth.clean != sent.samples and (chunk.truth.clean or chunk.samples != sent.samples):
            yield f"It changed {at(chunk)}, but `truth.clean` does not hold the samples as they were before."
    before, after = (_laid_out(chunks) for chunks in (answers.sent, answers.chunks))
    if len(wrong := _where(np.isfinite(before) != np.isfinite(after))):
        yield f"Sample {wrong[0]} must be NaN if, and only if, it was NaN before the noise was added."
    noise_power = np.var((after - before)[:, UNBROKEN], axis=1)
    stated_db = [
        label.snr_db for chunk in answers.chunks for label in chunk.truth.labels if label.sample < UNBROKEN.stop
    ]
    if not noise_power.any():
        yield Remark("It added no noise, though MYOLINE_CONTAMINATE asked for some.")
    elif stated_db and noise_power.all():
        # The level may follow the stream's stated RMS, or the signal itself.
        powers = np.square(answers.sent[0].stream.rms), np.var(before[:, UNBROKEN], axis=1)
        found_db = [float(np.mean(10 * np.log10(power / noise_power))) for power in powers]
        if not min(found_db) - _SNR_SLACK_DB <= np.mean(stated_db) <= max(found_db) + _SNR_SLACK_DB:
            yield f"Its labels state an SNR of {np.mean(stated_db):.0f} dB, but it gave {found_db[0]:.0f} dB."


def cleaned(answers: Answers) -> Iterator[str]:
    delay, stream = answers.chunks[0].cleaned.delay, answers.chunks[0].stream
    for chunk in answers.chunks:
        if chunk.cleaned.delay != delay:
            yield f"`cleaned.delay` is {chunk.cleaned.delay} in {at(chunk)}, and {delay} before. It must be constant."
    before, after = _laid_out(answers.sent), _laid_out(answers.chunks, delay)
    if len(wrong := _where(np.isinf(after))):
        yield f"Its output for sample {wrong[0]} is infinite."
    if np.isfinite(after[:, UNBROKEN]).all():
        yield from _likeness(before[:, UNBROKEN], after[:, UNBROKEN], list(stream.channels), delay, stream.fs)
    is_missing, recovery = np.isnan(before).any(axis=0), round(_RECOVERY_S * stream.fs)
    near_a_loss = np.convolve(is_missing, np.ones(2 * recovery + 1), "same") > 0
    near_a_loss[:recovery] = True
    for chunk in answers.sent:
        if chunk.kind == GAP:
            near_a_loss[chunk.first_sample : chunk.first_sample + recovery] = True
    if len(wrong := _where(np.isnan(after) & ~near_a_loss)):
        yield (
            f"Its output for sample {wrong[0]} is NaN, though no input within {_RECOVERY_S:g} s of it is missing. "
            "Keep NaN out of the filter's state."
        )
    for chunk in answers.sent:
        if chunk.kind == GAP and np.isfinite(after[:, chunk.first_sample :][:, : chunk.n_samples]).any():
            yield f"It made up a signal for {at(chunk)}. The output for a lost sample is NaN, `delay` samples later."
    if np.isfinite(after[np.isnan(before)]).any():
        yield Remark("It gives numbers for input that is NaN, so its output does not show that those were missing.")


def _likeness(before: Signal, after: Signal, channels: list[str], delay: int, fs: float) -> Iterator[str]:
    """Nearly clean muscle must come out as itself: in its own row, at its own time and in its own unit."""
    size = 2 * before.shape[1]
    for name, x, y in zip(channels, before, after, strict=True):
        x, y = x - x.mean(), y - y.mean()
        by_lag = np.fft.irfft(np.fft.rfft(y, size) * np.fft.rfft(x, size).conj())
        lag = (int(by_lag.argmax()) + size // 2) % size - size // 2
        if by_lag.max() <= _LEAST_LIKENESS * np.linalg.norm(x) * np.linalg.norm(y):
            yield (
                f"Its output for channel {name} is unlike that channel's input, which is nearly clean muscle. "
                "Pack channels x samples as float32, in the input's order, and do not read `truth`."
            )
        if abs(lag) > _DELAY_SLACK_S * fs:
            yield f"Its output is {delay + lag} samples late, but `cleaned.delay` is {delay}. Times would be wrong."
        if not 1 / _MOST_GAIN < (gain := y.std() / x.std()) < _MOST_GAIN:
            yield f"Its output is {gain:.2g} times as large as its input. Keep the input's unit."


def _laid_out(chunks: list[Chunk], delay: int | None = None) -> Signal:
    """The input, or with `delay` the cleaned output, with each sample at its index and NaN where none came."""
    n_channels, shift = len(chunks[0].stream.channels), delay or 0
    signal = np.full((n_channels, chunks[-1].first_sample + shift), np.nan)
    for chunk in chunks:
        if delay is not None or chunk.kind == DATA:
            part = unpack(chunk.samples if delay is None else chunk.cleaned.samples, n_channels)
            signal[:, chunk.first_sample : chunk.first_sample + part.shape[1]] = part
    return signal[:, shift:]


def _where(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    return np.flatnonzero(mask.any(axis=0))
