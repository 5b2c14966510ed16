"""Which check belongs to which service, and the rule that all stages share."""

from collections.abc import Callable, Iterator

from myoline.wire.messages_pb2 import Chunk
from myoline.wire.samples import drop_samples
from myoline_services.harness.meaning import decisions, signals
from myoline_services.harness.meaning.answers import Answers, at
from myoline_services.topology import SERVICES

CHECKS: dict[str, Callable[[Answers], Iterator[str]]] = {
    "acquisition": signals.acquired,
    "contamination": signals.contaminated,
    "rl-agent": decisions.choice,
    "denoiser": signals.cleaned,
    "reward-classifier": decisions.reward,
    "brake-classifier": decisions.brake,
}


def findings(service: str, answers: Answers) -> Iterator[str]:
    """Stop at the first that is no `Remark`: the later checks rely on the earlier ones."""
    for sent, answer in zip(answers.sent, answers.chunks, strict=False):
        if (answer.kind, answer.n_samples) != (sent.kind, sent.n_samples):
            yield f"It changed the kind or the length of {at(sent)}. {answer.gap_reason}".strip()
        theirs, ours = _not_its_own(service, sent), _not_its_own(service, answer)
        for field in Chunk.DESCRIPTOR.fields:
            if getattr(theirs, field.name) != getattr(ours, field.name):
                yield f"It changed `{field.name}` of {at(sent)}. A stage fills in its own field and keeps the rest."
    yield from CHECKS[service](answers)


def _not_its_own(service: str, chunk: Chunk) -> Chunk:
    rest, adds = Chunk.FromString(chunk.SerializeToString()), SERVICES[service].adds
    if adds in ("reward", "brake"):
        drop_samples(rest)
    if service == "contamination":
        rest.samples = rest.truth.clean = b""
        del rest.truth.labels[:]
    for name in filter(None, ("acquired_us", "timings", adds)):
        rest.ClearField(name)
    return rest
