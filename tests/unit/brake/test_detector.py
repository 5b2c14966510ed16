"""The shipped model, on the simulated driver."""

from itertools import pairwise

import numpy as np
import pytest
from tests.support.samples import read, table

from myoline import MyolineError
from myoline.brake.detector import BrakeDetector
from myoline.brake.events import Event, State, Step, find_events, write_events
from myoline.brake.pedal import spans
from myoline.brake.replay import find_brakings
from myoline.brake.simulator import SimulatedDriver
from myoline.models.artefact import Artefact
from myoline.models.cache import shipped_model
from myoline.models.model import Model
from myoline.timeline.clock import Clock
from myoline.training.brake.scoring import score_events
from myoline.training.brake.simulated import simulated_drive

CHANNELS = SimulatedDriver().channels
SIGNAL, PEDAL = SimulatedDriver(0).read(12_000)
SIGNAL = SIGNAL.astype(np.float32)
((PRESS, RELEASE),) = spans(PEDAL)


def detector(model=None, fs=1000.0, channels=CHANNELS, **options):
    return BrakeDetector(model or shipped_model("brake"), fs, channels, method="auto", clean_delay=64, **options)


def decide(signal, **options):
    return detector(**options).process(signal, np.full_like(signal, np.nan))


def altered(**settings):
    artefact = shipped_model("brake").artefact
    card = artefact.card.model_copy(update={"settings": artefact.card.settings | settings})
    return Model(Artefact.create(card, {name: artefact.graph(name) for name in card.sha256}))


@pytest.mark.parametrize(
    ("kind", "snr_db"), [("white", 60), ("white", 5), ("white", -5), ("mains60", -5), ("ecg", -5), ("motion", -5)]
)
def test_it_finds_an_unseen_drivers_presses_early(kind, snr_db):
    drive = simulated_drive(0, kind, snr_db, 40)
    events = find_events(decide(drive.signal), Clock.even(drive.fs), 40_000)
    score = score_events([event[:2] for event in events], np.array(spans(drive.down)) / drive.fs, 40)
    assert (score.found, score.unbroken, score.false_alarms) == (3, 3, 0)
    assert min(score.leads_s) > 0.05
    assert 0 < min(score.releases_s) <= max(score.releases_s) < 0.5


def test_chunking_changes_nothing():
    cuts = np.sort(np.random.default_rng(0).integers(0, 12_000, 900))
    running = detector()
    steps = [step for a, b in pairwise([0, *cuts, 12_000]) for step in running.process(SIGNAL[:, a:b], SIGNAL[:, a:b])]
    assert steps == decide(SIGNAL)
    assert [step.known_at for step in steps] == list(range(10, 12_001, 10))
    assert (steps[PRESS // 10].state, steps[-1].state) == (State.BRAKE, State.NO_BRAKE)


@pytest.mark.parametrize("first", [1237, PRESS - 300, PRESS + 3])
def test_a_restart_soon_decides_as_if_undisturbed_even_within_a_press(first):
    late = decide(SIGNAL[:, first:], first_sample=first)[200:]
    whole = decide(SIGNAL)[-len(late) :]
    # A restart forgets the noise floor, which may move the release by up to 100 ms.
    differing = [a.known_at for a, b in zip(late, whole, strict=True) if a[:2] != b[:2]]
    assert len(differing) <= 10
    assert all(RELEASE < known_at < RELEASE + 400 for known_at in differing)
    alike = [(a.probability, b.probability) for a, b in zip(late, whole, strict=True) if a.state == b.state]
    np.testing.assert_allclose(*np.transpose(alike), atol=1e-3)
    assert any(step.state == State.BRAKE for step in late)


def test_start_up_is_unknown():
    steps = decide(SIGNAL[:, PRESS - 500 :])
    assert {step[1:] for step in steps[:100]} == {(State.UNKNOWN, 0.0, "starting up")}
    assert steps[100].state != State.UNKNOWN


@pytest.mark.parametrize(
    ("rows", "value", "reason", "within"),
    [
        (2, np.nan, "sim_gastroc_lateral is missing", 10),
        (2, np.inf, "sim_gastroc_lateral is missing", 10),
        (slice(None), np.nan, "gap", 10),
        (0, 0.0, "sim_tibialis is flat or railed", 110),
        (1, 400.0, "sim_gastroc_medial is flat or railed", 20),
        (1, -3e38, "railed", 10),
    ],
)
@pytest.mark.parametrize("start", [2003, PRESS - 300, PRESS + 300])
def test_a_fault_gives_unknown_with_its_reason_until_it_has_passed(rows, value, reason, within, start):
    signal = SIGNAL.copy()
    signal[rows, start : start + 500] = value
    steps = decide(signal)
    during = [step for step in steps if start + within <= step.known_at <= start + 1400]
    assert all(step.state == State.UNKNOWN for step in during)
    assert reason in during[0].reason
    assert not any(
        start <= 1000 * event.onset_s <= start + 1500 for event in find_events(steps, Clock.even(1000), 12_000)
    )
    assert steps[-1].state == State.NO_BRAKE
    assert steps[RELEASE // 10 - 10].state == State.BRAKE


@pytest.mark.parametrize("value", [1e5, 1e12, -3e38])
@pytest.mark.parametrize(("length", "after_gap"), [(1, False), (1, True), (500, False)])
def test_a_wild_value_leaves_no_trace_once_the_input_is_trusted_again(value, length, after_gap):
    signal, stop = SIGNAL.copy(), PRESS // 10 * 10 - 1995
    signal[1, stop - length : stop] = value
    if after_gap:
        signal[1, stop - 6] = np.nan  # the last sample of the step before
    steps, usual = decide(signal), decide(SIGNAL)
    trusted = [i for i in range(stop // 10, RELEASE // 10) if steps[i].state != State.UNKNOWN]
    assert trusted == list(range(stop // 10 + 101, RELEASE // 10))
    assert [steps[i].state for i in trusted] == [usual[i].state for i in trusted]
    assert [steps[i].probability for i in trusted] == pytest.approx([usual[i].probability for i in trusted], abs=0.02)


def test_a_denoiser_that_still_rings_is_not_trusted():
    inputs = shipped_model("brake").card.settings["inputs"]
    model, ringing = altered(inputs=inputs | {"method": "auto"}), SIGNAL.copy()
    ringing[1, 2000:] += 1e30 * np.exp(-np.arange(10_000) / 2000)  # as an offset remover does after a wild value
    assert State.BRAKE in {step.state for step in detector(model).process(SIGNAL, SIGNAL)}
    assert {step.state for step in detector(model).process(SIGNAL, ringing)[200:]} == {State.UNKNOWN}


def test_a_clipping_amplifier_counts_as_railed():
    steps = decide(np.clip(SIGNAL + 300 * np.sin(np.arange(12_000) / 8, dtype=np.float32), -200, 200))
    assert {step.state for step in steps} == {State.UNKNOWN}
    assert "railed" in steps[-1].reason


@pytest.mark.parametrize("scale", [1e-6, 1e-3, 1e3])
def test_other_units_are_unknown(scale):
    assert {step.state for step in decide(SIGNAL[:, :2000] * np.float32(2))[100:]} == {State.NO_BRAKE}
    assert {step.state for step in decide(SIGNAL * np.float32(scale))} == {State.UNKNOWN}


def test_stale_input_is_unknown_and_the_braking_resumes_after_it():
    running, (a, b) = detector(), (PRESS + 300, PRESS + 500)
    assert running.process(SIGNAL[:, :a], SIGNAL[:, :a])[-1].state == State.BRAKE
    stale = running.process(SIGNAL[:, a:b], SIGNAL[:, a:b], stale=True)
    assert all(step.state == State.UNKNOWN and "deadline" in step.reason for step in stale)
    assert running.process(SIGNAL[:, b : b + 300], SIGNAL[:, b : b + 300])[-1].state == State.BRAKE
    assert running.process(SIGNAL[:, b + 300 :], SIGNAL[:, b + 300 :])[-1].state == State.NO_BRAKE


def test_a_gap_that_a_file_lists_is_unknown(tmp_path):
    kept = np.r_[:3000, 3250:12_000]
    recording, _ = read(
        table(tmp_path / "a.csv", time=kept / 1000, **dict(zip(CHANNELS, SIGNAL[:, kept], strict=True)))
    )
    steps = find_brakings(shipped_model("brake"), recording)[1]
    assert (steps[299].state, steps[300].state) == (State.NO_BRAKE, State.UNKNOWN)


def test_channels_are_found_by_name():
    signal = np.vstack([SIGNAL[::-1], np.zeros((1, 12_000), np.float32)])
    assert decide(signal, channels=[*CHANNELS[::-1], "spare"]) == decide(SIGNAL)


def test_a_model_that_does_not_fit_is_refused():
    inputs, release = (shipped_model("brake").card.settings[part] for part in ("inputs", "release"))
    for options, words in [
        ({"channels": CHANNELS[1:]}, "simulated driver needs channels.*sim_tibialis"),
        ({"fs": 2000.0}, "1000 Hz.*2000 Hz"),
        ({"model": altered(inputs=inputs | {"method": "wiener"})}, "--method wiener"),
        ({"model": altered(inputs=inputs | {"windows": [[3, 0]]}, release=None)}, "do not match"),
        ({"model": altered(release=release | {"lift": [1.0]})}, "damaged"),
        ({"model": altered(release=release | {"muscles": [0, 1, 5]})}, "damaged"),
        ({"model": altered(rule={})}, "damaged"),
        ({"model": altered(version=3)}, "Upgrade"),
    ]:
        with pytest.raises(MyolineError, match=words):
            detector(**options)


def test_unknown_or_the_end_closes_an_event(tmp_path):
    states = [(1, 0.1), (2, 0.7), (2, 0.9), (0, 0.0), (1, 0.2), (2, 0.8)]
    events = find_events([Step(10 * (i + 1), State(s), p) for i, (s, p) in enumerate(states)], Clock.even(1000), 65)
    assert events == [Event(0.019, 0.039, 0.9), Event(0.059, 0.064, 0.8)]
    write_events(tmp_path / "events.csv", events[:1])
    assert (tmp_path / "events.csv").read_text() == "onset_s,release_s,probability\n0.0190,0.0390,0.9000\n"


def test_several_streams_are_named_as_text(tmp_path):
    write_events(tmp_path / "events.csv", {"=a,b": [Event(1, 2, 0.5)], "idle": []})
    assert (tmp_path / "events.csv").read_text().splitlines() == [
        "onset_s,release_s,probability,stream",
        '1.0000,2.0000,0.5000,"\'=a,b"',
    ]
