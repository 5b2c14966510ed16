"""A file and a live source, given the same rows, find the true timeline or say that they could not."""

from dataclasses import dataclass

import numpy as np
import pytest
from tests.support.samples import read, table

from myoline.timeline.counter import Counter
from myoline.timeline.live import LiveTimeline, Lost


@dataclass
class Sent:
    fs: float
    values: np.ndarray  # of every sample, lost or not
    packets: list
    stamps: np.ndarray
    arrivals: np.ndarray
    has_counter: bool
    slack: float = 0  # samples by which the stamps leave a time open

    @property
    def index(self):
        return np.concatenate(self.packets)


def send(packets, fs, style, has_counter, rng, delay=0.4):
    size, n = max(map(len, packets)), max(packet[-1] for packet in packets) + 1
    jitter = rng.uniform(-0.15, 0.15, n)
    arrivals = np.maximum.accumulate([(packet[-1] + rng.uniform(0, delay * size)) / fs for packet in packets])
    styles = {
        "exact": lambda packet, at: packet / fs,
        "jittery": lambda packet, at: (packet + jitter[packet]) / fs,
        "on arrival": lambda packet, at: np.full(len(packet), at),
        "in bursts": lambda packet, at: at + 1e-5 * np.arange(len(packet)),
        "counted back": lambda packet, at: at - np.arange(len(packet))[::-1] / fs,
    }
    stamps = 1000 + np.concatenate(list(map(styles[style], packets, arrivals)))
    return Sent(fs, rng.standard_normal(n).round(6), packets, stamps, arrivals, has_counter)


def at_random(seed):
    rng = np.random.default_rng(seed)
    size, has_counter = rng.choice([10, 25, 50]), rng.random() < 0.4
    style = rng.choice(["exact", "jittery", "on arrival", "in bursts", "counted back"])
    is_exact = has_counter or style in ("exact", "jittery")
    packets, loss = list(np.arange(3000).reshape(-1, size)), rng.integers(4 if is_exact else 3)
    if loss == 1:
        packets = [p for i, p in enumerate(packets) if min(i, len(packets) - i) < 10 or rng.random() > 0.03]
    elif loss == 2:
        del packets[20 : 20 + rng.integers(300, 900) // size]
    elif loss == 3:
        share = rng.uniform(0.01, 0.75)
        packets = [kept for packet in packets if len(kept := packet[rng.random(size) > share])]
    disorder = rng.integers(3) if is_exact else 0
    if disorder == 1:
        packets = [copy for i, packet in enumerate(packets) for copy in [packet] * (1 + (i % 19 == 7))]
    elif disorder == 2:
        for i in range(7, len(packets) - 3, 17):
            packets[i : i + 2] = packets[i + 1], packets[i]
    sent = send(packets, rng.choice([250, 500, 1000, 1259.259, 2000]), style, has_counter, rng)
    sent.slack = 0 if is_exact else 0.5 * size * np.sqrt(1 + np.sum(np.diff(sent.index) > 1))
    return sent


def from_file(sent, folder):
    counter = {"Sample Index": sent.index % 256} if sent.has_counter else {}
    return read(table(folder / "a.csv", **counter, time_s=sent.stamps, EMG=sent.values[sent.index]))


def live(sent):
    """The samples as they are passed on, with NaN for the lost ones, and the warnings."""
    timeline, items, row = LiveTimeline(sent.fs, Counter(1, 256) if sent.has_counter else None), [], 0
    for packet, now in zip(sent.packets, sent.arrivals, strict=True):
        stamps, row = sent.stamps[row : row + len(packet)], row + len(packet)
        timeline.add(sent.values[packet][None], stamps, packet % 256.0 if sent.has_counter else None, now)
        items += timeline.take(now)
    parts = [np.full(i.n_samples, np.nan) if isinstance(i, Lost) else i[0] for i in items + timeline.take(np.inf)]
    return np.concatenate(parts), timeline.notes


@pytest.mark.parametrize("seed", range(60))
def test_losses_repeats_bunching_and_jitter(tmp_path, seed):
    sent = at_random(seed)
    truth = sent.index - sent.index.min()
    taken, n_gaps = np.unique(truth), np.count_nonzero(np.diff(np.unique(truth)) > 1)
    recording, said = from_file(sent, tmp_path)
    assert recording.fs == pytest.approx(sent.fs, rel=0.01)
    assert len(recording.gaps) == n_gaps
    assert abs((recording.time_s - recording.time_s.min()) * sent.fs - truth).max() <= max(
        sent.slack, 0.5 * len(sent.packets[0]), 1
    )
    assert bool(said) >= (n_gaps > 0 or np.any(np.diff(truth) < 1))
    assert sum(gap.n_samples for gap in recording.gaps) == pytest.approx(np.ptp(truth) + 1 - len(taken), abs=sent.slack)
    samples, notes = live(sent)
    at = np.flatnonzero(~np.isnan(samples))
    np.testing.assert_array_equal(samples[at], sent.values[taken + sent.index.min()])
    assert abs(at - taken).max() <= sent.slack or (sent.slack and "late" in notes)


@pytest.mark.parametrize(
    ("size", "fs", "style", "has_counter"),
    [(125, 250, "on arrival", True), (150, 500, "in bursts", False), (150, 500, "counted back", False)],
)
def test_late_is_not_lost(tmp_path, size, fs, style, has_counter):
    sent = send(list(np.arange(24 * size).reshape(-1, size)), fs, style, has_counter, np.random.default_rng(0), 0.1)
    np.testing.assert_array_equal(live(sent)[0], sent.values)
    assert from_file(sent, tmp_path)[0].gaps == []


def test_pauses_within_a_burst_hide_no_lost_packet():
    rng = np.random.default_rng(0)
    sent = send(
        [p for p in np.arange(4000).reshape(-1, 25) if p[0] not in (750, 2500)], 500, "in bursts", False, rng, 0.05
    )
    sent.stamps += np.repeat(rng.uniform(0, 0.006, len(sent.packets)), 25) * (sent.index % 25 > 3)
    assert np.isnan(live(sent)[0]).sum() == pytest.approx(50, abs=6)


def test_a_jump_that_the_stamps_make_up_is_no_gap(tmp_path):
    sent = send(list(np.arange(3000).reshape(-1, 25)), 500, "exact", False, np.random.default_rng(0))
    sent.stamps[1000:1025] += 0.3
    np.testing.assert_array_equal(live(sent)[0], sent.values)
    recording, said = from_file(sent, tmp_path)
    assert (recording.gaps, "go backwards" in said) == ([], True)


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (lambda stamps: 1000 * stamps, "in milliseconds"),
        (lambda stamps: 2 * stamps, "--fs 250"),
        (lambda stamps: stamps - 3 * (np.arange(len(stamps)) > 2000), "go backwards"),
    ],
)
def test_live_stamps_that_cannot_be_right_are_warned_of_and_make_no_gap(change, note):
    sent = send(list(np.arange(3000).reshape(-1, 10)), 500, "exact", False, np.random.default_rng(0))
    sent.stamps = change(sent.stamps)
    samples, notes = live(sent)
    np.testing.assert_array_equal(samples, sent.values)
    assert [note in text for text in notes.values()] == [True]


@pytest.mark.parametrize("share", [0.35, 0.6, 0.9])
@pytest.mark.parametrize("column", ["time_s", "counter", "both"])
def test_any_share_of_loss_in_a_long_file(tmp_path, share, column):
    rng = np.random.default_rng(1)
    index = np.flatnonzero(rng.random(round(90_000 / (1 - share))) > share)
    columns = {"time_s": index / 1000, "counter": index % 256}
    columns = columns if column == "both" else {column: columns[column]}
    path = table(tmp_path / "a.csv", **columns, EMG=rng.standard_normal(len(index)).round(4))
    recording, said = read(path, fs=1000 if column == "counter" else None)
    assert (recording.fs, f"{np.ptp(index) + 1 - len(index)} samples in all" in said) == (1000, True)
    np.testing.assert_allclose(recording.time_s - recording.time_s[0], (index - index[0]) / 1000, atol=1e-9)


def test_the_clock_follows_stamps_that_part_from_the_stated_rate(tmp_path):
    stamps = 7 + np.arange(20_000) / 995
    recording, said = read(table(tmp_path / "a.csv", time_s=stamps, EMG=np.sin(stamps * 300).round(4)), fs=1000)
    assert (recording.fs, said) == (1000, "")
    np.testing.assert_allclose(recording.time_s, stamps, atol=1e-6)


def test_a_date_is_the_start_and_the_clock_counts_from_it(tmp_path):
    recording, _ = read(table(tmp_path / "a.csv", timestamp=1.7e9 + np.arange(500) / 250, EMG=np.arange(500) % 7 - 3))
    assert (recording.start.isoformat(), recording.time_s[0]) == ("2023-11-14T22:13:20+00:00", 0)
