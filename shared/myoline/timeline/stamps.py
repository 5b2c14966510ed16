"""The step and the losses that rising timestamps show, whether they are exact, rounded, jittery or bunched.

A row's lateness is its stamp less the time that its place in the order accounts for. A delay raises the lateness for a
while, and a loss raises it for good. So a loss is a rise in the least lateness to come.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter1d

from myoline.signals import Signal
from myoline.timeline.clock import Indices

_NEIGHBOURS = 256  # rows over which late stamps catch up, if they come in smaller bunches than an eighth of that
_FEW_BUNCHES = 8  # fewer cannot show how much the stamps jitter
_SCHEDULING = 0.06  # of a bunch. A computer may be this late for a while, however prompt it has been
RATE_AGREEMENT = 0.02  # crystals and computer clocks differ by far less
_MOST_LOST = 1 << 45


@dataclass(frozen=True, eq=False)
class Losses:
    """Arrays have a value for each step between two rows."""

    lost: Indices
    step: float
    """In the stamps' own unit."""
    is_even: bool
    """Whether each stamp is its sample's own time, so that sizes are exact."""
    slack: float
    """In samples: a smaller loss would not show."""
    prompt: NDArray[np.bool_]
    """Whether the row before the step was among the least late, so that its stamp says when it was taken."""


def pace(moves: Signal, advances: Signal, span: int = 4 * _NEIGHBOURS) -> float:
    """The usual time that a sample takes, over runs of `span` steps."""
    span = max(1, min(span, len(moves) // 4))
    times, samples = np.cumsum(np.append(0, moves)), np.cumsum(np.append(0, advances))
    return float(np.median((times[span:] - times[:-span]) / np.maximum(samples[span:] - samples[:-span], 1)))


def tick(steps: Signal, expected: float | None = None) -> float | None:
    """The longest time of which nearly all these rising steps are whole multiples. `expected` is tried first."""
    guesses = np.unique(np.quantile(steps, (0.5, 0.2, 0.03), method="lower"))[::-1].tolist() if len(steps) else []
    for guess in [expected, *guesses] if expected and guesses else guesses:
        for _ in range(2):
            whole = np.round(steps / guess)
            near = (whole >= 1) & (whole <= 3)
            guess = steps[near].sum() / whole[near].sum() if near.any() else guess
        ticks = steps / guess
        fits = (abs(ticks - np.round(ticks)) < 0.25) | (ticks > 8)
        if np.mean(ticks < 0.4) <= 0.002 and fits.mean() > 0.85 and np.mean(np.round(ticks) == 1) > 0.02:
            return float(guess)
    return None


def find_losses(moves: Signal, advances: Signal, expected: float | None) -> Losses | None:
    """`moves` are the steps of the stamps, and `advances` the samples known to lie in each. None if time stands still.

    `expected` is the step that the source states, if it does.
    """
    if not np.any(moves > 1e-12):
        return None
    step, rounded = _even_step(moves, advances, expected)
    if step is None:
        return _of_bunches(moves, advances, expected, least_jitter=float(rounded))
    excess, everywhere = moves / step - advances, np.ones(len(moves), bool)
    ends, chunk = np.flatnonzero(excess > 0.25), _chunk_length(excess)
    is_whole = excess.min() > -0.3 and np.all((abs(excess - np.round(excess)) < 0.3) | (excess > 8))
    if is_whole and not (rounded or chunk):
        return Losses(np.minimum(np.round(excess), _MOST_LOST).astype(np.int64), step, True, 0.5, everywhere)
    ends = np.flatnonzero(abs(excess) > 0.25) if chunk else ends
    lost, slack = _lasting_rises(excess, ends, float(rounded), 0.25 * min(chunk, _NEIGHBOURS / 2))
    return Losses(lost, step, False, slack, everywhere)


def _chunk_length(excess: Signal) -> int:
    """LSL stamps a chunk's last sample and counts back, so the steps are odd at even intervals. 0 if they are not."""
    odd = np.flatnonzero(abs(excess - np.round(excess)) > 0.02)
    lengths = np.diff(odd)
    return (
        int(np.median(lengths))
        if len(lengths) and np.median(lengths) > 2 and np.mean(lengths == np.median(lengths)) > 0.6
        else 0
    )


def _of_bunches(moves: Signal, advances: Signal, expected: float | None, least_jitter: float) -> Losses | None:
    """The step is measured from one bunch's end to the next, without the losses that it then shows."""
    step = max(pace(moves, advances), 0.1 * float(np.median(moves / advances)))
    if expected and np.count_nonzero(moves > 1.25 * expected * advances) < 4 and step < 2 * expected:
        step = expected  # too few bunches to measure it from
    step = step if step > 1e-12 else float(moves.sum() / advances.sum())
    ends = _bunch_ends(moves, 1.25 * step * advances)
    times, samples = (np.diff(np.cumsum(x)[ends] - x[ends]) for x in (moves, advances))
    is_measured = len(ends) > 3
    step = pace(times, samples, span=8) if is_measured else step
    if expected and 1 < step / expected < 1.2:  # frequent losses make the pace seem slow
        hidden = _lasting_rises(moves / expected - advances, ends, least_jitter, 0)[0]
        step = expected if 0 < np.count_nonzero(hidden) < len(ends) / 4 else step
    for _ in range(4 if is_measured else 1):
        if step <= 1e-12:
            return None
        excess = moves / step - advances
        bunch = int(np.median(np.diff(ends, prepend=-1))) if len(ends) and np.median(excess) < -0.5 else 0
        lost, slack = _lasting_rises(excess, ends, least_jitter, 0.5 * bunch, bunch)
        if is_measured and (whole := np.add.reduceat(lost, ends)[:-1] == 0).any():
            step, doubt = float(times[whole].sum() / samples[whole].sum()), slack / samples[whole].sum()
            step = expected if expected and abs(step / expected - 1) < doubt else step
    prompt = np.full(len(moves), not is_measured)
    prompt[ends] = True
    return Losses(lost, step, False, slack, prompt)


def _bunch_ends(moves: Signal, longest: Signal) -> Indices:
    """The long steps, without the brief pauses that a busy computer makes within a bunch."""
    ends = np.flatnonzero(moves > longest)
    if len(ends) < 2:
        return ends
    sizes = np.sort(np.minimum(moves[ends], np.quantile(moves[ends], 0.9, method="lower")))
    usual = sizes[np.searchsorted(np.cumsum(sizes), sizes.sum() / 2)]  # half the time passes in longer ones
    return ends[moves[ends] > 0.4 * usual]


def _even_step(moves: Signal, advances: Signal, expected: float | None) -> tuple[float | None, bool]:
    """The step of a clock that ticks for each sample, if this is one, and whether its stamps are rounded."""
    steps = moves / advances
    step = tick(steps[steps > 1e-12], expected) if np.mean(abs(steps) <= 1e-12) <= 0.002 else None
    if step is None:
        return None, False
    ticks, overall = steps / step, pace(moves, advances) / step
    jumps = ticks[ticks > 1.5]
    if overall > 1.01 and len(jumps):  # rows are lost, or else the steps within a bunch are tiny and all alike
        is_exact = np.mean(abs(jumps - np.round(jumps)) < 0.05) > 0.9 and np.ptp(jumps) > 0.5
        misfit = abs(np.log(step / expected)) if expected else 0.0
        if overall > 20 or (overall > 2 and len(jumps) < 0.25 * len(ticks) and not is_exact and not expected):
            return None, False
        if expected and misfit > RATE_AGREEMENT and abs(np.log(overall * step / expected)) < misfit:
            return None, overall < 2
    # 990 Hz in whole milliseconds: a double step at even intervals is rounding.
    spacing = np.diff(np.flatnonzero(np.round(ticks) == 2))
    is_decimal = abs(np.log10(step) - round(np.log10(step))) < 1e-3
    is_stated = bool(expected and abs(step / expected - 1) < 1e-4)
    pairs = spacing[1:] + spacing[:-1]  # rounding to even makes one spacing long and the next short
    is_regular = len(spacing) > 2 and np.mean(abs(pairs - np.median(pairs)) <= 1) >= 0.85
    if is_decimal and not is_stated and is_regular and np.mean(np.round(jumps) == 2) > 0.95:
        return float(np.mean(steps[ticks < 2.5])), True
    return step, False


def _lasting_rises(
    excess: Signal, ends: Indices, least_jitter: float, early_slack: float, bunch: int = 0
) -> tuple[Indices, float]:
    """The samples lost in each step, and the slack. `ends` are the rows that a long step follows.

    `early_slack` stands in while there are too few of them to show the jitter. A `bunch` of rows shares a stamp.
    """
    lateness = np.append(0, np.cumsum(np.clip(excess, -_MOST_LOST, _MOST_LOST)))
    drops = np.maximum(-np.diff(lateness[ends]), 0)  # no loss causes these, so they measure the jitter
    jitter = max(least_jitter, float(np.quantile(drops, 0.9, method="lower")) if len(drops) > 2 else 0.0)
    slack = max(0.6 + 1.7 * jitter, _SCHEDULING * bunch, early_slack * (len(ends) < _FEW_BUNCHES))
    reach = max(_NEIGHBOURS, _FEW_BUNCHES * int(np.median(np.diff(ends))) if len(ends) > 3 else 0)
    to_come = minimum_filter1d(lateness, reach, mode="nearest", origin=-(reach // 2))
    lost, since = np.zeros(len(excess), np.int64), 0
    candidates = np.flatnonzero((np.diff(to_come) > 0.5 * slack) & (excess > 0.5)).tolist()
    for i, following in zip(candidates, [*candidates[1:], len(excess)], strict=False):
        floor = lateness[max(since, i - reach) : i + 1].min()
        after = lateness[i + 1 : i + 1 + reach + 3 * int(min(to_come[i + 1] - floor, 1 << 16))]
        size = min(after.min() - floor - max(0, bunch - len(after)), excess[i] + jitter)  # the last bunch may be cut
        # Where few stamps lead or follow, they may all be early or late by chance.
        is_unsure = jitter > 1 and np.diff(np.searchsorted(ends, (since, i, following))).min() < 4
        if size > (max(slack, 3 * jitter) if is_unsure else slack):
            lost[i], since = round(size), i + 1
    return lost, slack
