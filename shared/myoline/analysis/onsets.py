"""Where one channel is active, with no threshold to set. docs/analysis.md describes the steps.

The constants were chosen on gated cases from the training split (`studies/bursts`). Time is linear in the samples.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import signal as sps
from scipy.ndimage import convolve1d, uniform_filter1d

from myoline.compiled.kernels import kernel
from myoline.signals import Signal
from myoline.timeline.gap import run_bounds

Bounds = NDArray[np.int64]
"""Bursts x (first sample, the sample after the last)."""

BAND_HZ = 40.0, 350.0  # heartbeat and motion lie mostly below, and above there is more amplifier than muscle
_FRAME_S = 0.005
_SMOOTHED = 3, 8  # frames, and at least this many samples
_ABOVE_REST_DB = 5.5  # the least that counts as active
_SPREADS = 2.5  # a restless floor raises the threshold by this many of its own standard deviations
_MOST_SPREAD_DB = 8.0  # but no further, or activity that waxes and wanes would all pass for a restless floor
_FOOT_DB, _FOOT_SPREADS = 8.0, 4.0  # a burst's slow rise and fall belong to it while they stay this far above rest
_TOWARDS_ACTIVE = 0.25  # of the way from rest to the active level, in dB; more would lose weak bursts among strong ones
_BELOW_ACTIVE_DB = 25.0  # what is this much weaker than the channel's activity is background, cross-talk or noise
_EVIDENCE_DB = -8.0, 8.0  # limits on one frame's say, so that a spike or a brief silence decides nothing
_SWITCH_DB_S = 0.2  # evidence that each start and each end costs; less splits bursts, and more loses brief ones
_CLEAR_DB = 2.0  # by which a burst's mean power must pass the threshold; less lets a restless floor through
_ROUNDS = 4
_ACTIVE_PERCENTILE = 90  # of the active frames: their level. A lower one would be that of any tonic background
_FOOT_SHARE = 0.5  # of its burst's length. What lasts longer is a background, and no rise or fall
_FIRST_REST = 3, 4.0  # the first guess at rest: this percentile of all frames, plus these dB
_SEARCH_S = 0.1, 0.1  # outside and inside a rough edge, for the change point
_SHARPEST = 300.0  # ratio of the variances at an edge; beyond it, the faint spread that cleaning leaves would count
_FEW_SHARE = 0.15  # of the time
_SWELL_S, _UNEVEN_DB = 0.1, 2.5  # a floor is uneven if its level over this long varies more than a tonic muscle does
_SWELL_DB, _LARGEST_SWELL_DB_S = 8.0, 2.0  # on such a floor some burst must pass this area above this level
_START_UP_S = 0.15
_BEAT_S = 0.12
_BEAT_HZ = 65.0  # root-mean-square frequency within the band; higher would drop brief bursts of a deep muscle
_SILENT_SHARE = 0.2  # with more exact silence than this, silence is the rest; less is a dropout or padding


def band_passed(samples: Signal, fs: float) -> Signal:
    """Causal, so that no burst rings before its onset. The level is carried over a gap, which thus leaves no step."""
    steps = np.diff(samples, prepend=samples[:1]).astype(float, copy=False)
    is_missing = ~np.isfinite(samples)
    steps[~np.isfinite(steps)] = 0
    result = sps.sosfilt(_band_sections(fs), steps)
    result[is_missing] = np.nan
    return result


@lru_cache(maxsize=16)
def _band_sections(fs: float) -> Signal:
    low_hz, high_hz = BAND_HZ
    edges, kind = ((low_hz, high_hz), "bandpass") if high_hz < 0.45 * fs else (low_hz, "highpass")
    zeros, poles, gain = sps.butter(2, edges, kind, fs=fs, output="zpk")
    zeros = np.delete(zeros, np.argmax(zeros.real))  # taking the steps has applied one zero at 0 Hz
    return sps.zpk2sos(zeros, poles, gain)


def find_bursts(samples: Signal, fs: float, longest_gap: int) -> Bounds:
    """A burst goes on through up to `longest_gap` missing samples, and ends at a longer gap."""
    size = max(1, round(_FRAME_S * fs))
    samples = samples / (np.nanmax(np.abs(samples), initial=0) or 1)
    banded = band_passed(samples, fs)
    power = banded**2
    frames, is_silent = _frames(power, samples, size)
    is_known = ~np.isnan(frames)
    if not (is_known & ~is_silent).any():
        return np.zeros((0, 2), np.int64)
    window = np.ones(max(_SMOOTHED[0], round(_SMOOTHED[1] / size)) | 1)
    total, count = (convolve1d(x, window, mode="constant") for x in (np.nan_to_num(frames), 1.0 * is_known))
    smooth = total / np.maximum(count, 1)
    level_db = np.where(is_known, 10 * np.log10(np.maximum(smooth, 1e-8 * smooth.max() + 1e-300)), np.nan)
    is_typical = is_known & (~is_silent | (is_silent.sum() > _SILENT_SHARE * is_known.sum()))
    rough, levels_db = _rough_bounds(np.nan_to_num(frames), level_db, is_typical, size / fs, longest_gap // size)
    rough = np.minimum(rough * size, len(samples))
    backwards = band_passed(samples[::-1], fs)[::-1] ** 2  # which does not ring on after an offset
    outside, inside = (round(seconds * fs) for seconds in _SEARCH_S)
    bounds = _refined(power, backwards, rough, 10 ** (levels_db / 10), outside, inside, longest_gap)
    return bounds[np.array([not _is_beat(banded[start:stop], fs) for start, stop in bounds.tolist()], bool)]


def _is_beat(banded: Signal, fs: float) -> bool:
    """Whether it is too brief and too slow for muscle, as a heartbeat or a knock on the cable is."""
    if len(banded) > _BEAT_S * fs:
        return False
    turn = np.pi * min(_BEAT_HZ / fs, 0.25)  # at a low rate, muscle has no room to be faster
    return bool(np.nansum(np.diff(banded) ** 2) < np.nansum(banded**2) * (2 * np.sin(turn)) ** 2)


def _rough_bounds(
    frames: Signal, level_db: Signal, is_typical: NDArray[np.bool_], frame_s: float, longest_gap: int
) -> tuple[Bounds, Signal]:
    """Take turns at splitting the frames by a threshold and at setting it. Return bounds, and rest and threshold."""

    def split(at_db: float) -> NDArray[np.bool_]:
        return _best_path(np.clip(level_db - at_db, *_EVIDENCE_DB), _SWITCH_DB_S / frame_s, longest_gap)

    rest_db, spread_db = float(np.percentile(level_db[is_typical], _FIRST_REST[0])) + _FIRST_REST[1], 0.0
    threshold_db = rest_db + _ABOVE_REST_DB
    for _ in range(_ROUNDS):
        is_active = split(threshold_db)
        rest, active = level_db[is_typical & ~is_active], level_db[is_typical & is_active]
        if not len(rest) or not len(active):
            break
        rest_db, upper_db = np.percentile(rest, (50, 84)).tolist()
        active_db, spread_db = float(np.percentile(active, _ACTIVE_PERCENTILE)), upper_db - rest_db
        above_db = max(_ABOVE_REST_DB, min(_SPREADS * spread_db, _MOST_SPREAD_DB))
        threshold_db = max(
            rest_db + max(above_db, _TOWARDS_ACTIVE * (active_db - rest_db)), active_db - _BELOW_ACTIVE_DB
        )
    cores = run_bounds(split(threshold_db))
    energy, count = (np.diff(np.cumsum(np.append(0, x))[cores])[:, 0] for x in (frames, ~np.isnan(level_db)))
    cores = cores[energy > count * 10 ** ((threshold_db + _CLEAR_DB) / 10)]
    if len(cores) and _is_only_unrest(level_db - rest_db, is_typical, cores, frame_s):
        cores = cores[:0]
    foot_db = rest_db + max(_FOOT_DB, _FOOT_SPREADS * spread_db)
    if len(cores) and foot_db < threshold_db:
        feet = run_bounds(split(foot_db))
        own = np.searchsorted(feet[:, 0], cores[:, 0], side="right") - 1
        is_first, is_last = np.diff(own, prepend=-1) > 0, (np.diff(own, append=len(feet)) > 0) & (own >= 0)
        reach = _FOOT_SHARE * (cores[:, 1] - cores[:, 0])
        is_first &= cores[:, 0] - feet[own, 0] <= reach
        is_last &= feet[own, 1] - cores[:, 1] <= reach
        cores[is_first, 0] = feet[own[is_first], 0]
        cores[is_last, 1] = np.maximum(cores[is_last, 1], feet[own[is_last], 1])
    return cores, np.array([rest_db, threshold_db])


def _is_only_unrest(above_db: Signal, is_typical: NDArray[np.bool_], cores: Bounds, frame_s: float) -> bool:
    """Whether a channel's few weak bursts are no more than the swells of an uneven floor, such as cleaning leaves."""
    is_rest, lengths = is_typical.copy(), cores[:, 1] - cores[:, 0]
    for start, stop in cores.tolist():
        is_rest[start:stop] = False
    if lengths.sum() > _FEW_SHARE * is_typical.sum() or not is_rest.any():
        return False
    low_db, high_db = np.percentile(uniform_filter1d(above_db[is_rest], round(_SWELL_S / frame_s)), (16, 84))
    totals = np.cumsum(np.append(0, np.nan_to_num(above_db - _SWELL_DB)))
    sizes = np.diff(totals[cores])[:, 0] * frame_s
    sizes[cores[:, 0] * frame_s < _START_UP_S] /= 2  # a cleaning method takes a moment to find the noise
    return bool(high_db - low_db > 2 * _UNEVEN_DB and sizes.max() < _LARGEST_SWELL_DB_S)


@kernel()
def _frames(power: Signal, samples: Signal, size: int) -> tuple[Signal, NDArray[np.bool_]]:
    """Each frame's mean power, or NaN if it has no sample, and whether the signal stands still in it."""
    frames = np.full(-(-len(power) // size), np.nan)
    is_silent = np.zeros(len(frames), np.bool_)
    held = 0
    for frame in range(len(frames)):
        total, count = 0.0, 0
        for i in range(frame * size, min(frame * size + size, len(power))):
            held = held + 1 if i and samples[i] == samples[i - 1] else 0
            if not np.isnan(power[i]):
                total += power[i]
                count += 1
        if count:
            frames[frame], is_silent[frame] = total / count, held >= 2 * size
    return frames, is_silent


@kernel()
def _best_path(evidence: Signal, switch: float, longest_gap: int) -> NDArray[np.bool_]:
    """The split with the most evidence, less the cost of its switches: Viterbi's algorithm for two states.

    Only the lead of active over rest need be kept. A frame is settled where that lead reaches the cost of a switch.
    """
    leads = np.empty(len(evidence))
    lead, n_missing = -switch / 2, 0
    for i in range(len(evidence)):
        n_missing = n_missing + 1 if np.isnan(evidence[i]) else 0
        lead = min(max(lead, -switch), switch) + (0.0 if n_missing else evidence[i])
        leads[i] = lead
        if n_missing > longest_gap:
            lead, leads[i] = -switch / 2, np.nan
    is_active = np.zeros(len(evidence), np.bool_)
    state, is_last = False, True
    for i in range(len(evidence) - 1, -1, -1):
        if np.isnan(leads[i]):
            is_last = True
            continue
        state = leads[i] > switch / 2 if is_last else leads[i] > (-switch if state else switch)
        is_active[i], is_last = state, False
    return is_active


@kernel()
def _refined(
    power: Signal, backwards: Signal, rough: Bounds, levels: Signal, outside: int, inside: int, longest_gap: int
) -> Bounds:
    """Move each edge to the likeliest change of variance near it."""
    bounds = rough.copy()
    for i in range(len(rough)):
        start, stop = rough[i]
        while start < stop - 1 and np.isnan(power[start]):
            start += 1
        while stop > start + 1 and np.isnan(power[stop - 1]):
            stop -= 1
        middle = (start + stop) // 2
        first = max(start - outside, bounds[i - 1, 1] + 1 if i else 0)
        last = min(stop + outside, rough[i + 1, 0] - 1 if i + 1 < len(rough) else len(power))
        after, before = min(start + inside, middle), max(stop - inside, middle + 1)
        bounds[i, 0] = after - _reach(power[first:after][::-1], levels, longest_gap)
        bounds[i, 1] = before + _reach(backwards[before:last], levels, longest_gap)
    return bounds


@kernel()
def _reach(power: Signal, levels: Signal, longest_gap: int) -> int:
    """How many of these samples, which lead out of a burst, belong to it. Either side has a variance of its own."""
    rest, threshold = levels
    n_missing = 0
    for i in range(len(power)):
        n_missing = n_missing + 1 if np.isnan(power[i]) else 0
        if n_missing > longest_gap:
            power = power[:i]
            break
    total, count = np.nansum(power), np.sum(~np.isnan(power))
    best, reach, within, n = -np.inf, 0, 0.0, 0
    for i in range(len(power)):
        if not np.isnan(power[i]):
            within, n = within + power[i], n + 1
            loud = max(within / n, 2 * rest)
            quiet = min(max((total - within) / max(count - n, 1), rest, loud / _SHARPEST), loud / 2, threshold)
            likelihood = -n * np.log(loud) - within / loud - (count - n) * np.log(quiet) - (total - within) / quiet
            if likelihood > best:
                best, reach = likelihood, i + 1
    return reach
