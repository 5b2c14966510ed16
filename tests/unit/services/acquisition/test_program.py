"""What `run_source` makes of a program's blocks."""

import sys
import time
from itertools import count, islice

import numpy as np
import pytest
from tests.support.samples import emg
from tests.support.sources import chunks_played, signal_of

from myoline import MyolineError
from myoline.wire.messages_pb2 import Chunk
from myoline_services.acquisition.program import program_source
from myoline_services.settings import Settings

X = emg(2, 333).astype(np.float32)


def source(blocks, fs=1000, channels=("a", "b"), units="", live=False, **settings):
    return program_source(blocks, fs, channels, units, "mine", live, Settings(**settings))


@pytest.mark.parametrize("live", [False, True])
def test_blocks_of_any_length_come_whole_and_nan_is_a_gap(live):
    signal = X.copy()
    signal[:, 100:150] = signal[0, 7] = np.nan
    chunks = list(chunks_played(source(np.split(signal, [1, 1, 5, 200], axis=1), live=live)))
    np.testing.assert_array_equal(signal_of(chunks, 2), signal)
    assert [(c.first_sample, c.n_samples) for c in chunks if c.kind == Chunk.GAP] == [(100, 50)]


def test_a_buffer_may_be_filled_again_and_channels_chosen():
    def blocks(buffer):
        for part in np.split(X, 9, axis=1):
            buffer[:] = part
            yield buffer

    chosen = source(blocks(np.empty((2, 37))), units=["uV", "mV"], channels=["a", "b"], reference=["a"])
    assert (list(chosen.stream.units), chosen.stream.n_references) == (["mV"], 1)
    np.testing.assert_array_equal(signal_of(chunks_played(chosen), 1), X[1:])


def test_a_program_is_left_waiting_and_is_closed():
    made, closed = count(), []

    def blocks():
        try:
            while True:
                yield [next(made)] * 100
        finally:
            closed.append(True)

    endless = source(blocks(), channels="a")
    assert next(made) == 0  # nothing is asked for before the platform is ready
    assert len(list(islice(chunks_played(endless), 5))) == 5
    time.sleep(0.05)
    endless.close()
    assert (next(made) < 15, closed) == (True, [True])


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda: X.T, r"Block 2 has shape \(333, 2\).*transpose"),
        (lambda: [1.0, 2.0], "For one sample"),
        (lambda: None, "not an array"),
        (lambda: [[1], [2, 3]], "not an array"),
        (lambda: 1 / 0, r"ZeroDivisionError.*line \d+ of test_program.py"),
        (lambda: sys.exit("unplugged"), "unplugged"),
    ],
)
def test_a_fault_comes_after_all_that_was_sent(fault, message):
    chunks = []
    with pytest.raises(MyolineError, match=message):
        chunks.extend(chunks_played(source(make() for make in (lambda: X, fault))))
    np.testing.assert_array_equal(signal_of(chunks, 2), X)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"blocks": X}, r"\[signal\]"),
        ({"blocks": lambda: None}, "Call your generator"),
        ({"fs": "1000"}, "positive number"),
        ({"channels": 2}, "names that differ"),
        ({"channels": ["a", "a"]}, "names that differ"),
        ({"units": ["uV"]}, "one for each"),
        ({"loop": True}, "--loop"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(MyolineError, match=message):
        source(**{"blocks": [X]} | arguments)
