"""When the page is about braking, and how it learns of the end."""

import threading
import time

import pytest
from tests.support.chunks import stream_of

from myoline.brake.absence import NO_MODEL
from myoline.wire.messages_pb2 import Brake, Chunk, Status
from myoline_services.metrics.board import Board
from myoline_services.metrics.view import Wanted, view
from myoline_services.metrics.visitors import Visitors
from myoline_services.settings import Settings

KEY, DECIDER = ("car", 0), "brake-classifier"
NO_DECIDER = ["acquisition", "contamination", "rl-agent", "denoiser", "metrics"]


def board_of(reason=NO_MODEL, pedal=b"", producers=("denoiser", DECIDER), **settings):
    board, chunks = Board(Settings(**settings)), stream_of(100)
    board.set_services({name: Status() for name in board.services})
    for chunk in chunks:
        chunk.brake.CopyFrom(Brake(reason=reason))
        chunk.truth.pedal = pedal
        chunk.timings.add(service="denoiser", age_s=0.25)
    for producer in producers:
        board.add(producer, KEY, chunks, time.time())
    return board


def end(board, producer):
    board.add(producer, KEY, [Chunk(stream=board.streams()["car"].stream, seq=10, kind=Chunk.END, first_sample=100)], 0)


def brake_of(board, later_s=0):
    return view(board, Wanted(), time.time() + later_s)["stream"]["brake"]


def test_with_no_model_or_no_classifier_nothing_is_said_of_braking():
    assert brake_of(board_of(), later_s=60) is None
    board = board_of(producers=["denoiser"], services=NO_DECIDER)
    assert brake_of(board, later_s=60) is None
    assert view(board, Wanted(), 0)["latency_s"]["cleaned"] == [0.25, 0.25]


@pytest.mark.parametrize(("reason", "pedal"), [("The brake model needs calf.", b""), (NO_MODEL, bytes(40))])
def test_a_model_or_a_pedal_that_the_user_named_is_loud(reason, pedal):
    assert brake_of(board_of(reason, pedal)).items() >= {"state": "unknown", "reason": reason}.items()


def test_a_classifier_that_died_or_never_answers_is_loud():
    board = board_of()
    board.set_services(board.services | {DECIDER: None})
    assert brake_of(board, later_s=5)["reason"] == "the brake-classifier is silent"
    board = board_of(producers=["denoiser"])
    assert (brake_of(board), brake_of(board, later_s=5)["state"]) == (None, "unknown")


@pytest.mark.parametrize("hold", [False, True])
def test_it_has_finished_once_the_end_is_through_and_only_a_held_replay_is_kept(hold):
    board = board_of(hold=hold)
    end(board, "denoiser")
    assert not board.has_finished()
    end(board, DECIDER)
    assert board.has_finished()
    board.forget(KEY)
    assert bool(board.streams()) == hold


def test_a_stop_waits_only_for_open_pages_and_wakes_a_hidden_one():
    assert Visitors().are_told()
    visitors, answers = Visitors(), []
    assert not visitors.visit("page", waits=False)
    hidden = threading.Thread(target=lambda: answers.append(visitors.visit("hidden", waits=True)))
    hidden.start()
    assert not visitors.are_told()
    hidden.join()
    assert (answers, visitors.visit("page", waits=False)) == ([True], True)
