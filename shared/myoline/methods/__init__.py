"""The cleaning methods: `table.py`, and a folder for each family. `myoline.methods()` returns their names."""

import sys
from types import ModuleType

from myoline.methods.table import methods


class _Package(ModuleType):
    """Importing this package replaces the public function of the same name, so it answers that call too."""

    def __call__(self) -> list[str]:
        return methods()


sys.modules[__name__].__class__ = _Package
