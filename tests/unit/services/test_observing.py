"""What `observe` makes of chunks. Each sample's value is its index, so a shift in time shows."""

import threading
import time
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from myoline import MyolineError
from myoline.scoring.watch import ENDED, SILENT
from myoline.wire.messages_pb2 import Stream
from myoline.wire.samples import emptied
from myoline_services.api import Brake, Chunk, observe, pack
from myoline_services.observing import decisions as decisions_module
from myoline_services.observing import inbox as inbox_module
from myoline_services.observing.blocks import BlockMaker
from myoline_services.observing.decisions import STOPPED, DecisionMaker
from myoline_services.observing.observe import outputs_of
from myoline_services.observing.placing import SKIPPED

DELAY = 25


def denoised(*lengths, **stream):
    """A negative length is a gap. The stream ends after the last."""
    values = np.concatenate([np.zeros(DELAY), np.arange(sum(map(abs, lengths)))])
    chunks, first = [], 0
    for seq, n in enumerate([*lengths, None]):
        kind = Chunk.END if n is None else Chunk.DATA if n > 0 else Chunk.GAP
        chunk = Chunk(seq=seq, kind=kind, first_sample=first, n_samples=abs(n or 0), acquired_us=time.time_ns() // 1000)
        chunk.stream.CopyFrom(Stream(id="s", fs=1000, channels=["a"], **stream))
        if kind == Chunk.GAP:
            chunk.gap_reason, values[DELAY + first :][: chunk.n_samples] = "a loose lead", np.nan
        count = n if kind == Chunk.DATA else DELAY if n is None else min(DELAY, -n)
        chunk.cleaned.samples, chunk.cleaned.delay = pack(values[first:][:count]), DELAY
        chunk.brake.state = Brake.BRAKE
        chunks.append(chunk)
        first += chunk.n_samples
    return chunks


def blocks_of(chunks, batch=1):
    blocks = list(outputs_of((chunks[i : i + batch] for i in range(0, len(chunks), batch)), BlockMaker))
    assert all(block.signal.shape == (1, len(block.time_s)) and 0 < len(block.time_s) <= 1000 for block in blocks)
    assert all(block.gap for block in blocks if np.isnan(block.signal).any())
    time_s, signal = np.hstack([b.time_s for b in blocks]), np.hstack([b.signal[0] for b in blocks])
    return time_s, signal, {block.gap for block in blocks} - {""}


def decisions_of(batches, since_us=0):
    found = outputs_of(batches, partial(DecisionMaker, since_us=since_us))
    return [(decision.time_s, decision.state, decision.reason) for decision in found if decision.changed]


@pytest.mark.parametrize("batch", [1, 7])
@pytest.mark.parametrize("lost", [0, 10, 5000])
def test_each_sample_comes_once_at_its_own_time_and_a_gap_is_named(batch, lost):
    time_s, signal, gaps = blocks_of(denoised(*[10] * 10, -lost, *[10] * 10), batch)
    expected = np.arange(200.0 + lost)
    np.testing.assert_allclose(time_s, expected / 1000)
    expected[100 : 100 + lost] = np.nan
    np.testing.assert_array_equal(signal, expected)
    assert gaps == {"a loose lead"}


def test_a_late_start_a_skip_and_a_refused_chunk_keep_the_times():
    chunks = denoised(*[10] * 60)
    chunks[50] = emptied(chunks[50], 500, 10, "refused")
    time_s, signal, gaps = blocks_of(chunks[10:20] + chunks[30:])
    np.testing.assert_allclose(time_s, np.arange(100, 600) / 1000)
    missing = [*range(200 - DELAY, 300 - DELAY), *range(500 - DELAY, 510 - DELAY)]
    assert (100 + np.flatnonzero(np.isnan(signal))).tolist() == missing
    np.testing.assert_allclose(signal[~np.isnan(signal)], 1000 * time_s[~np.isnan(signal)])
    assert gaps == {SKIPPED, "refused"}


def test_delayed_samples_keep_the_clock_of_their_own_trial():
    chunks = denoised(*[10] * 5, 0, *[10] * 5)
    chunks[5].new_trial = True
    for chunk in chunks:
        chunk.clock_s = chunk.first_sample / 1000 + (3 if chunk.seq < 5 else 7)
    time_s, signal, gaps = blocks_of(chunks)
    np.testing.assert_allclose(time_s, signal / 1000 + np.repeat([3, 7], 50))
    assert not gaps


def test_a_live_source_that_restarts_goes_on_where_it_stopped():
    time_s, signal, gaps = blocks_of(denoised(*[10] * 10, live=True)[:-1] + denoised(*[10] * 10, live=True, epoch=1))
    np.testing.assert_allclose(time_s, np.arange(200) / 1000)
    np.testing.assert_array_equal(signal, [*range(100 - DELAY), *[np.nan] * DELAY, *range(100)])
    assert gaps == {"the source restarted"}


@pytest.mark.parametrize(("kept_s", "n_lost"), [(30, 0), (-1, 90)])
def test_output_waits_for_a_slow_loop_and_what_cannot_is_marked(monkeypatch, kept_s, n_lost):
    monkeypatch.setattr(inbox_module, "_KEPT_S", kept_s)
    chunks, is_reading, has_closed = denoised(*[10] * 20), threading.Event(), threading.Event()

    def batches(stream):
        yield chunks[:10]
        is_reading.wait()
        yield from ([chunk] for chunk in chunks[10:-2])
        yield chunks[-2:]

    link = SimpleNamespace(batches=batches, close=has_closed.set, is_cut_short=False)
    blocks = outputs_of(inbox_module.Inbox(lambda: link, None).batches(), BlockMaker)
    first = next(blocks)
    is_reading.set()
    assert has_closed.wait(60)
    rest = list(blocks)
    signal = np.hstack([block.signal[0] for block in (first, *rest)])
    assert (len(signal), np.isnan(signal).sum(), signal[-1]) == (200, n_lost, 199)
    assert (SKIPPED in {block.gap for block in rest}) == bool(n_lost)


def test_a_gap_a_skip_and_the_end_are_unknown():
    chunks = denoised(10, -10, 10, 10, 10)
    assert decisions_of([chunks[:3], chunks[4:]]) == [
        (0.009, Brake.BRAKE, ""),
        (0.010, Brake.UNKNOWN, "a loose lead"),
        (0.029, Brake.BRAKE, ""),
        (0.029, Brake.UNKNOWN, SKIPPED),
        (0.049, Brake.BRAKE, ""),
        (0.049, Brake.UNKNOWN, ENDED),
    ]


@pytest.mark.parametrize(("live", "reason"), [(True, SILENT), (False, STOPPED)])
def test_a_braking_does_not_outlast_its_classifier(monkeypatch, live, reason):
    monkeypatch.setattr(decisions_module, "_SILENCE_S", -1)
    assert decisions_of([denoised(10, live=live)[:1], []])[1:] == [(0.009, Brake.UNKNOWN, reason)]


def test_old_decisions_of_a_live_stream_are_not_given_as_news():
    chunks = denoised(10, 10, 10, live=True)
    chunks[0].acquired_us = chunks[1].acquired_us = 1
    assert decisions_of([chunks], since_us=2)[0] == (0.029, Brake.BRAKE, "")


@pytest.mark.parametrize(("arguments", "words"), [({"what": "raw"}, "Choose"), ({"timeout_s": None}, "timeout_s")])
def test_bad_arguments_are_refused_at_once(arguments, words):
    with pytest.raises(MyolineError, match=words):
        observe(**arguments)
