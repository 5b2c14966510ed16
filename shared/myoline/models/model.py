"""Running an artefact's graphs with ONNX Runtime."""

import os
from typing import Any

from numpy.typing import NDArray

from myoline.errors import MyolineError
from myoline.models.artefact import Artefact


class Model:
    """A loaded artefact. It holds no stream's state, so streams share it."""

    def __init__(self, artefact: Artefact) -> None:
        # On import it would store a device ID in the home, and print a warning where there is no home.
        os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
        import onnxruntime

        self.artefact = artefact
        self.card = artefact.card
        self.label = f"{self.card.kind}@{artefact.version}"
        onnxruntime.disable_telemetry_events()
        options = onnxruntime.SessionOptions()
        # Threads of its own would only fight ours (`dsp/threads.py`) and the other services for the cores.
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        try:
            self._sessions = {
                name: onnxruntime.InferenceSession(artefact.graph(name), options, providers=["CPUExecutionProvider"])
                for name in self.card.sha256
            }
        except Exception as error:  # ONNX Runtime's errors share no base class
            raise MyolineError(f"ONNX Runtime cannot load model {self.label}. Train it again.") from error

    def run(self, inputs: dict[str, NDArray[Any]], graph: str = "model") -> list[NDArray[Any]]:
        """Return the graph's outputs, in its order."""
        return self._sessions[graph].run(None, inputs)

    def signature(self) -> dict[str, list[tuple[str, str, list[int | None]]]]:
        """Each graph's inputs and outputs. Models with equal signatures can take over each other's state."""
        return {
            name: [
                (port.name, port.type, [size if isinstance(size, int) else None for size in port.shape])
                for port in (*session.get_inputs(), *session.get_outputs())
            ]
            for name, session in self._sessions.items()
        }
