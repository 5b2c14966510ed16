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
from myoline.io.run.folder import run_file
from myoline.wire.messages_pb2 import Chunk
from myoline_services.harness.inputs import recorded
from myoline_services.harness.rig import Rig, rig_settings
from myoline_services.launcher.addresses import usable_port
from myoline_services.launcher.process import serve_command
from myoline_services.settings import load_settings
from myoline_services.topology import check_name, feeds

Run = str | PathLike[str]


class Replay:
    """Feeds a recorded run to one service or to all. In pytest, the fixture `myoline_replay` is one of these.

    Parameters
    ----------
    folder : pathlib.Path
        Where new runs are recorded.

    Examples
    --------
    >>> def test_every_chunk_is_cleaned(myoline_replay):  # doctest: +SKIP
    ...     chunks = myoline_replay.service("run/run.mcap", "denoiser", ["python", "mine.py"])
    ...     assert all(chunk.HasField("cleaned") for chunk in chunks)
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def service(
        self, run: Run, service: str, command: Sequence[str] | None = None, timeout_s: float = 300, **settings: Any
    ) -> list[Chunk]:
        """Feed one service what it was fed in the run.

        Parameters
        ----------
        run : path
            A run.mcap, or its folder.
        service : str
            Which service, such as `"denoiser"`.
        command : list of str, optional
            The words that start yours. By default Myoline's own runs.
        timeout_s : float
            How long it may take in all.
        **settings
            Those of `myoline up`, with underscores. `method` defaults to the one that was recorded.

        Returns
        -------
        list of Chunk
            Its output, stream by stream.

        Examples
        --------
        >>> chunks = myoline_replay.service("run", "brake-classifier", brake_model="my-model")  # doctest: +SKIP
        """
        if not feeds(check_name(service)):
            raise MyolineError("Acquisition takes no input. Replay to a later service, or to the whole platform.")
        with tempfile.TemporaryDirectory(prefix="myoline-") as folder:
            chosen = rig_settings(service, Path(folder), **_with_method(run, settings))
            with Rig(service, command or serve_command(service), chosen, timeout_s) as rig:
                for name, producer in rig.producers.items():
                    for chunk in recorded(name, run_file(Path(run))):
                        producer.offer(chunk)
                rig.until(rig.acknowledged, f"The {service} did not answer every chunk within {timeout_s:g} s.")
                outputs = next(iter(rig.consumers.values())).chunks if rig.consumers else {}
                return [chunk for chunks in outputs.values() for chunk in chunks]

    def platform(
        self, run: Run, replace: Mapping[str, Sequence[str]] | None = None, timeout_s: float = 300, **settings: Any
    ) -> Path:
        """Replay a run through every service at full speed.

        Parameters
        ----------
        run : path
            A run.mcap, or its folder.
        replace : dict, optional
            For each service to replace, the words that start yours.
        timeout_s : float
            How long it may take in all.
        **settings
            Those of `myoline up`, with underscores. `method` defaults to the one that was recorded.

        Returns
        -------
        pathlib.Path
            The new run.mcap.

        Examples
        --------
        >>> again = myoline_replay.platform("run", {"denoiser": ["python", "mine.py"]})  # doctest: +SKIP
        """
        out = Path(tempfile.mkdtemp(dir=self._folder))
        fixed = {"source": [str(run_file(Path(run)))], "speed": 0, "out": out, "port": usable_port("127.0.0.1", 0)}
        environment = load_settings(**fixed | _with_method(run, settings)).as_environment()
        for name in ("MYOLINE_ADDRESS", "MYOLINE_BASE_PORT"):  # so that `up` picks private ones
            del environment[name]
        swaps = [f"--replace={name}={shlex.join(map(str, words))}" for name, words in (replace or {}).items()]
        command = [sys.executable, "-P", "-m", "myoline_services", "up", *swaps]
        done = subprocess.run(command, env=environment, capture_output=True, errors="replace", timeout=timeout_s)
        if done.returncode:
            raise MyolineError(f"The replay failed. {done.stderr.strip()}")
        return out / "run.mcap"


def _with_method(run: Run, settings: dict[str, Any]) -> dict[str, Any]:
    methods = (chunk.choice.method for _, chunk in RunReader(run_file(Path(run))).chunks("denoiser"))
    return {"method": next(filter(None, methods), None)} | settings
