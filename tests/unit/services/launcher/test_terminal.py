"""The line that `myoline up` shows for a stream."""

import pytest

from myoline.brake.absence import NO_MODEL
from myoline.wire.messages_pb2 import Brake, Chunk, Stream
from myoline_services.launcher.terminal import Terminal


@pytest.mark.parametrize(
    ("seen", "counts"),
    [(range(8), "brakings 2  gaps 0  "), ([0, 1, 2, 3, 7], "brakings 1+  gaps 0+  "), ([4, 5], "brakings 1+  ")],
)
def test_counts_are_lower_bounds_once_chunks_are_skipped(capsys, seen, counts):
    stream = Stream(id="leg", fs=1000, channels=["a"])
    brakes = [Brake(state=Brake.BRAKE if seq in (1, 2, 5) else Brake.NO_BRAKE) for seq in range(8)]
    with Terminal() as terminal:
        terminal.update([Chunk(stream=stream, seq=seq, brake=brakes[seq]) for seq in seen])
    assert counts in capsys.readouterr().out


@pytest.mark.parametrize(
    ("brake", "is_loud"), [(None, False), (Brake(reason=NO_MODEL), False), (Brake(reason="It needs calf."), True)]
)
def test_only_a_model_that_was_asked_for_is_missed(capsys, brake, is_loud):
    with Terminal() as terminal:
        terminal.update([Chunk(stream=Stream(id="leg", fs=1000, channels=["a"]), n_samples=500, brake=brake)])
    out, errors = capsys.readouterr()
    assert out.startswith("leg  0.5 s  unknown   brakings 0  gaps 0" if is_loud else "leg  0.5 s  cleaning  gaps 0")
    assert errors == "leg: the brake state is unknown. It needs calf.\n" * is_loud


def test_the_last_state_can_be_shown_ahead_of_a_closing_message(capsys):
    stream = Stream(id="leg", fs=1000, channels=["a"])
    with Terminal() as terminal:
        for seq, kind in enumerate([Chunk.DATA, Chunk.END]):
            terminal.update([Chunk(stream=stream, seq=seq, kind=kind)])
            terminal.refresh(1.0)
        terminal.show_now()
        terminal.hint("Finished.")
    *_, state, last = capsys.readouterr().out.splitlines()
    assert "ended" in state
    assert last == "Finished."
