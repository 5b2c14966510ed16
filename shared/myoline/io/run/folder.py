"""The folder that `myoline up --out` writes."""

import os
from pathlib import Path


def run_file(path: Path) -> Path:
    """The run in a folder that holds one. Any other path stays as it is."""
    return run if os.path.isfile(run := path / "run.mcap") else path  # noqa: PTH113 - Path.is_file can raise
