"""What a user's input can cause."""

from importlib import import_module
from types import ModuleType


class MyolineError(Exception):
    """The base of every error that a user's input can cause. The message names the cause and the cure."""


class MyolineWarning(UserWarning):
    """The work went on, but the user should know something about the input."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise MyolineError(
            f"{purpose} needs {error.name}, which is not installed. "
            f"In the Myoline checkout, run: pip install '.[{extra}]'"
        ) from error
