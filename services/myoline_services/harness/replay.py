"""Feeding a recorded run to one service or to all."""

import shlex
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from myoline.errors import MyolineError
from myoline.io.run.container import RunReader
from myoline.wire.messages_pb2 import Chunk
from myoline_services.harness.inputs import recorded
from myoline_services.harness.rig import Rig, rig_settings
from myoline_services.launcher.addresses import usable_port
from myoline_services.launcher.process import serve_command
from myoline_services.settings import load_settings
from myoline_services.topology import check_name, feeds

Run = str | PathLike[str]


class Replay:
    """`settings` are those of `myoline up`, with underscores. `method` defaults to the one that was recorded."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def service(
        self, run: Run, service: str, command: Sequence[str] | None = None, timeout_s: float = 300, **settings: Any
    ) -> list[Chunk]:
        """Feed one service what it was fed in the run, and return its output, stream by stream."""
        if not feeds(check_name(service)):
            raise MyolineError("Acquisition takes no input. Replay to a later service, or to the whole platform.")
        with tempfile.TemporaryDirectory(prefix="myoline-") as folder:
            chosen = rig_settings(service, Path(folder), **_with_method(run, settings))
            with Rig(service, command or serve_command(service), chosen, timeout_s) as rig:
                for name, producer in rig.producers.items():
                    for chunk in recorded(name, Path(run)):
                        producer.offer(chunk)
                rig.until(rig.acknowledged, f"The {service} did not answer every chunk within {timeout_s:g} s.")
                outputs = next(iter(rig.consumers.values())).chunks if rig.consumers else {}
                return [chunk for chunks in outputs.values() for chunk in chunks]

    def platform(
        self, run: Run, replace: Mapping[str, Sequence[str]] | None = None, timeout_s: float = 300, **settings: Any
    ) -> Path:
        """Replay a run through every service at full speed, and return the new run.mcap."""
        out = Path(tempfile.mkdtemp(dir=self._folder))
        fixed = {"source": [str(run)], "speed": 0, "out": out, "port": usable_port("127.0.0.1", 0)}
        environment = load_settings(**fixed | _with_method(run, settings)).as_environment()
        for name in ("MYOLINE_ADDRESS", "MYOLINE_BASE_PORT"):  # so that `up` picks private ones
            del environment[name]
        swaps = [f"--replace={name}={shlex.join(map(str, words))}" for name, words in (replace or {}).items()]
        command = [sys.executable, "-P", "-m", "myoline_services", "up", *swaps]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=timeout_s)
        if done.returncode:
            raise MyolineError(f"The replay failed. {done.stderr.strip()}")
        return out / "run.mcap"


def _with_method(run: Run, settings: dict[str, Any]) -> dict[str, Any]:
    methods = (chunk.choice.method for _, chunk in RunReader(Path(run)).chunks("denoiser"))
    return {"method": next(filter(None, methods), None)} | settings
