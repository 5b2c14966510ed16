"""What `check-service` makes of a service's answers. Each broken service is a sound one with one fault."""

import runpy

import numpy as np
import pytest
from tests.support.tools import ROOT

from myoline.wire.messages_pb2 import Brake, Chunk
from myoline.wire.samples import pack, samples_of, unpack
from myoline_services.harness.meaning.answers import Answers, Remark
from myoline_services.harness.meaning.table import findings
from myoline_services.harness.trial import drive
from myoline_services.topology import feeds

DELAY = 40


def acquisition(chunks):
    for chunk in chunks:
        chunk.acquired_us = round(np.datetime64("now").astype(float) * 1e6)


def contamination(chunks):
    rng = np.random.default_rng(0)
    for chunk in chunks:
        if chunk.samples:
            noise = rng.normal(size=(5, chunk.n_samples)) * np.array(chunk.stream.rms)[:, None] / 10
            chunk.truth.clean, chunk.samples = chunk.samples, pack(samples_of([chunk]) + noise)
            chunk.truth.labels.add(sample=chunk.first_sample, contaminants=32, snr_db=20)


def agent(chunks):
    for chunk in chunks:
        chunk.choice.method = "auto"
        chunk.choice.decisions.add(sample=chunk.first_sample, known_at=chunk.first_sample, actions=[2] * 5)


def denoiser(chunks, late=DELAY, change=lambda signal: signal):
    """It copies its input, `late` samples later."""
    signal = np.full((5, chunks[-1].first_sample + 2 * DELAY), np.nan)
    for chunk in chunks:
        part = unpack(chunk.samples, 5)
        signal[:, late + chunk.first_sample :][:, : part.shape[1]] = part
    signal = change(signal)
    for chunk in chunks:
        n = {Chunk.DATA: chunk.n_samples, Chunk.GAP: min(chunk.n_samples, DELAY), Chunk.END: DELAY}[chunk.kind]
        chunk.cleaned.samples, chunk.cleaned.delay = pack(signal[:, chunk.first_sample :][:, :n]), DELAY


def rewarder(chunks):
    for chunk in chunks:
        if chunk.kind == Chunk.DATA and chunk.first_sample % 500 == 480:
            chunk.reward.verdicts.add(sample=chunk.first_sample - 480, rewards=[2] * 5, clean_probability=[0.9] * 5)


def brake_classifier(chunks):
    runpy.run_path(ROOT / "examples" / "python" / "brake_classifier.py")["Threshold"](chunks[0]).process(chunks)


SOUND = {
    "acquisition": acquisition,
    "contamination": contamination,
    "rl-agent": agent,
    "denoiser": denoiser,
    "reward-classifier": rewarder,
    "brake-classifier": brake_classifier,
}
SENT = {service: drive(next(iter(feeds(service)), "acquisition")) for service in SOUND}


def judged(service, *changes):
    chunks = [Chunk.FromString(chunk.SerializeToString()) for chunk in SENT[service]]
    for change in (SOUND[service], *changes):
        change(chunks)
    return findings(service, Answers(SENT[service] if feeds(service) else [], chunks, "auto"))


def put(path, value, where=lambda chunk: True):
    """Set a field, such as `reward.verdicts.sample`, in the chunks that have it. `value` may depend on the chunk."""

    def change(chunks):
        *parents, name = path.split(".")
        for chunk in filter(where, chunks):
            messages = [chunk]
            for parent in parents:
                found = [getattr(message, parent) for message in messages]
                messages = [one for some in found for one in (some if hasattr(some, "add") else [some])]
            for message in messages:
                new = value(chunk) if callable(value) else value
                if isinstance(new, list):
                    getattr(message, name)[:] = new
                else:
                    setattr(message, name, new)

    return change


def is_gap(chunk):
    return chunk.kind == Chunk.GAP


def denoising(**options):
    return lambda chunks: denoiser(chunks, **options)


def poisoned(signal):
    signal[:, 7000:] = np.nan
    return signal


def judge_the_gap(chunks):
    [gap] = [chunk for chunk in chunks if chunk.n_samples > 3000]
    gap.reward.verdicts.add(sample=gap.first_sample, rewards=[2] * 5, clean_probability=[0.9] * 5)


def step(**fields):
    return lambda chunks: chunks[50].brake.steps.add(**fields)


def pedal(chunk):
    return Brake.BRAKE if any(chunk.truth.pedal) else Brake.NO_BRAKE


@pytest.mark.parametrize("service", SOUND)
def test_a_sound_service_draws_no_word(service):
    assert list(judged(service)) == []


@pytest.mark.parametrize(
    ("service", "fault", "words"),
    [
        ("acquisition", put("acquired_us", lambda chunk: chunk.acquired_us // 1000), "microseconds"),
        ("acquisition", put("stream.total_samples", 100), "more than the 100 samples"),
        ("acquisition", put("truth.pedal", pack([100] * 20)), "must be 1 while"),
        ("contamination", put("truth.clean", b""), "`truth.clean` does not hold"),
        ("contamination", put("samples", lambda c: pack(np.nan_to_num(unpack(c.samples, 5)))), "Sample 8000 must"),
        ("contamination", put("truth.labels.snr_db", 0), "an SNR of 0 dB, but it gave 20 dB"),
        ("rl-agent", put("choice.method", ""), "would ignore its decisions"),
        ("rl-agent", put("choice.decisions.actions", [3] * 5), "action 3, but method auto has 3"),
        ("rl-agent", put("choice.decisions.known_at", 10**6), "in the future"),
        ("rl-agent", put("clock_s", 0), "changed `clock_s`"),
        ("denoiser", denoising(late=DELAY + 10), "50 samples late, but `cleaned.delay` is 40"),
        ("denoiser", denoising(late=0), "0 samples late, but `cleaned.delay` is 40"),
        ("denoiser", put("cleaned.delay", 0, is_gap), "must be constant"),
        ("denoiser", denoising(change=np.flipud), "unlike that channel's input"),
        ("denoiser", denoising(change=lambda signal: signal * 0), "unlike that channel's input"),
        ("denoiser", put("cleaned.samples", lambda c: pack(unpack(c.cleaned.samples, 5).T)), "channels x samples"),
        ("denoiser", put("cleaned.samples", lambda c: c.truth.clean, lambda c: c.samples), "do not read `truth`"),
        ("denoiser", denoising(change=lambda signal: signal / 1000), "0.001 times as large"),
        ("denoiser", denoising(change=poisoned), "Keep NaN out"),
        ("denoiser", denoising(change=np.nan_to_num), "made up a signal for the gap at sample 6700"),
        ("denoiser", put("choice.method", ""), "changed `choice`"),
        ("reward-classifier", put("reward.verdicts.rewards", [1] * 5), "2 if clean"),
        ("reward-classifier", put("reward.verdicts.clean_probability", [90] * 5), "`clean_probability` is 90"),
        ("reward-classifier", put("reward.verdicts.sample", 0), "out of order"),
        ("reward-classifier", put("reward.verdicts.snr_in_db", [99] * 5), "99 dB"),
        ("reward-classifier", lambda chunks: [chunk.reward.Clear() for chunk in chunks], "no verdict in 18 s"),
        ("reward-classifier", judge_the_gap, "judged a gap"),
        ("brake-classifier", put("brake.state", Brake.BRAKE, is_gap), "`brake` in the gap at sample 6700"),
        ("brake-classifier", put("brake.state", Brake.NO_BRAKE, is_gap), "`no_brake` in the gap"),
        ("brake-classifier", put("brake.state", Brake.BRAKE, lambda chunk: chunk.samples), "of NaN"),
        ("brake-classifier", put("brake.probability", np.nan), "probability is NaN"),
        ("brake-classifier", put("brake.probability", lambda c: 1 - c.brake.probability), "lower in `brake`"),
        ("brake-classifier", step(known_at=10, state=Brake.NO_BRAKE), "rises from 1001 to 1020"),
        ("brake-classifier", step(known_at=1020, state=Brake.BRAKE), "must agree"),
        ("brake-classifier", put("brake.state", pedal, lambda chunk: chunk.brake.state), "exactly the pedal's"),
        ("brake-classifier", lambda chunks: [chunk.brake.Clear() for chunk in chunks], "always `unknown`"),
    ],
)
def test_a_fault_is_named(service, fault, words):
    first = next(finding for finding in judged(service, fault) if not isinstance(finding, Remark))
    assert words in first


def test_a_classifier_that_says_why_it_cannot_decide_passes_with_a_remark():
    [remark] = judged("brake-classifier", put("brake.state", Brake.UNKNOWN), put("brake.reason", "not my channels"))
    assert isinstance(remark, Remark)
    assert "not my channels" in remark
