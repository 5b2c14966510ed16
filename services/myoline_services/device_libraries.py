"""Loading the libraries of devices. Each wraps compiled code, which may have no build for this processor."""

import platform
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from myoline.errors import MyolineError, import_extra


@contextmanager
def loading(library: str, purpose: str, cure: str) -> Iterator[None]:
    """Around the loading of compiled code, which fails with one of these errors when it is absent or does not fit."""
    try:
        yield
    except (OSError, RuntimeError, ImportError) as error:
        raise MyolineError(
            f"{purpose} needs {library}, whose compiled library is missing or does not load on this computer "
            f"({platform.system()}, {platform.machine()}). {cure}"
        ) from error


def import_pylsl(purpose: str) -> ModuleType:
    with loading("pylsl", purpose, "Install a liblsl that is built for it, and set PYLSL_LIB to that file."):
        return import_extra("pylsl", "lsl", purpose)
