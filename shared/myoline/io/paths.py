"""A user's name for a file."""

from os import PathLike
from pathlib import Path

from myoline.errors import MyolineError


def as_path(path: object) -> Path:
    if not isinstance(path, str | PathLike):
        raise MyolineError(f"The path must be a file's name, such as 'trial.csv', not a {type(path).__name__}.")
    return Path(path).expanduser()
