"""What a user's input can cause."""

from importlib import import_module
from types import ModuleType


class MyolineError(Exception):
    """The base of every error that a user's input can cause. The message names the cause and the cure.

    Examples
    --------
    >>> import myoline
    >>> try:
    ...     myoline.read("no-such-file.csv")
    ... except myoline.MyolineError as error:
    ...     print("no-such-file.csv" in str(error))
    True
    """


class MyolineWarning(UserWarning):
    """The work went on, but the user should know something about the input.

    Examples
    --------
    To stop at every such warning, turn it into an error:

    >>> import warnings
    >>> import myoline
    >>> with warnings.catch_warnings(action="error", category=myoline.MyolineWarning):
    ...     rec = myoline.read("sample.csv")
    """


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise MyolineError(
            f"{purpose} needs {error.name}, which is not installed. "
            f"In the Myoline checkout, run: pip install '.[{extra}]'"
        ) from error
