"""What the name of a source means. A new kind of source is one module in this folder and one line in `SCHEMES`."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType

from myoline.io.paths import as_path
from myoline.io.run.folder import run_file
from myoline_services.settings import SIMULATOR, Settings

SCHEMES = {"lsl": "lsl", "brainflow": "brainflow", "serial": "serial_port"}
"""`scheme:TARGET`, and its module. That has `check(TARGET, settings)`, which is quick and connects to nothing, and
`open_source(TARGET, settings)`. Both raise a MyolineError if the source cannot be used."""
STDIN_NAMES = ("stdin", "-")


@dataclass(frozen=True)
class Kind:
    module_name: str
    target: str

    @property
    def module(self) -> ModuleType:
        return import_module(f"{__package__}.{self.module_name}")


def kind_of(name: str) -> Kind | None:
    """None for a file or a recorded run."""
    scheme, colon, target = name.partition(":")
    if name in STDIN_NAMES:
        return Kind("standard_input", "")
    if scheme == SIMULATOR:
        return Kind("simulated", target)
    return Kind(SCHEMES[scheme], target) if colon and scheme in SCHEMES else None


def own_sources(settings: Settings) -> list[str]:
    """Those of this shard."""
    return settings.source[settings.shard :: settings.shards]


def path_of(name: str) -> Path:
    """The folder of a run stands for its file."""
    return run_file(as_path(name))


def is_whole_run(path: Path, settings: Settings) -> bool:
    """If a part of a run is asked for, it is read as any other file is."""
    return path.suffix.lower() == ".mcap" and not (settings.stream or settings.channels)
