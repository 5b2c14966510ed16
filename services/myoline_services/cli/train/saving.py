"""What the commands that train with checkpoints share."""

from collections.abc import Callable
from pathlib import Path

from myoline.models.artefact import Artefact, check_destination


def save_trained(out: Path, train: Callable[[Path], Artefact]) -> None:
    """`train` is given the path of its checkpoint."""
    check_destination(out)
    checkpoint = Path(f"{out.resolve()}.checkpoint")
    artefact = train(checkpoint)
    artefact.save(out)
    checkpoint.unlink(missing_ok=True)
    for name, score in artefact.card.scores.items():
        print(f"{name}: {score:g}")
    print(f"Wrote {out}")
