"""The network to ONNX and back. An artefact holds only the graph, so fine-tuning reads its weights from there."""

import warnings

import numpy as np
import onnx
import torch
from onnx.numpy_helper import to_array

from myoline.errors import MyolineError
from myoline.methods.auto.echo import ECHO, RHYTHM_FEATURES
from myoline.methods.auto.network_inputs import FEATURES, SLOPES
from myoline.methods.auto.tone_inputs import PULSE_FEATURES, TONE_FEATURES
from myoline.methods.auto.tone_tracker import SLOTS
from myoline.training.denoiser.network import Network
from myoline.training.export import torch_graph

_SINCE_FORMAT_2 = "slot_", "line_encoder", "refiner", "head_of_slots"
_TORCH_GATES = [0, 2, 3, 1]  # ONNX orders an LSTM's gates input, output, forget, cell; PyTorch has the output last


def recurrent_graph(module: torch.nn.Module, widths: dict[str, int], outputs: list[str], lstm: torch.nn.LSTM) -> bytes:
    """Export a module whose inputs and outputs are frames x channels x ..., each followed by its LSTM's state."""
    inputs = {name: torch.zeros(3, 2, width) for name, width in widths.items()}
    state = {name: torch.zeros(lstm.num_layers, 2, lstm.hidden_size) for name in ("hidden", "cell")}
    next_state = [f"next_{name}" for name in state]
    axes = {name: {0: "frames", 1: "channels"} for name in (*inputs, *outputs)}
    axes |= {name: {1: "channels"} for name in (*state, *next_state)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", torch.jit.TracerWarning)  # from the LSTM's own checks of its input's shape
        return torch_graph(module, inputs | state, outputs + next_state, axes)


def to_graph(network: Network) -> bytes:
    widths = {
        "features": FEATURES.width,
        "slopes": ECHO + SLOPES,
        "tones": SLOTS * TONE_FEATURES,
        "pulses": PULSE_FEATURES,
    }
    widths["rhythm"] = RHYTHM_FEATURES
    return recurrent_graph(network, widths, ["shares", "low", "gates", "trims", "tone_weights"], network.lstm)


def from_graph(graph: bytes) -> Network:
    """A graph of format 1 lacks some layers, which then start afresh."""
    model, network = onnx.load_from_string(graph).graph, Network()
    arrays = {tensor.name: to_array(tensor) for tensor in model.initializer}
    try:
        weights = {name: arrays[name] for name in arrays.keys() & network.state_dict().keys()}
        for node in model.node:
            layer = node.name.strip("/").partition("/")[0]
            if node.op_type == "MatMul" and f"{layer}.weight" in network.state_dict():
                weights[f"{layer}.weight"] = arrays[node.input[1]].T
        for i, node in enumerate(node for node in model.node if node.op_type == "LSTM"):
            inward, recurrent, biases = (arrays[name][0] for name in node.input[1:4])
            names = "weight_ih", "weight_hh", "bias_ih", "bias_hh"
            for name, array in zip(names, (inward, recurrent, *np.split(biases, 2)), strict=True):
                weights[f"lstm.{name}_l{i}"] = array.reshape(4, -1)[_TORCH_GATES].reshape(array.shape)
        tensors = {name: torch.tensor(array) for name, array in weights.items()}
        if "tones" not in {port.name for port in model.input}:
            tensors |= {name: fresh for name, fresh in network.state_dict().items() if name.startswith(_SINCE_FORMAT_2)}
        network.load_state_dict(tensors)
    except (KeyError, RuntimeError, ValueError) as error:
        raise MyolineError("This model cannot be fine-tuned. Start from one of `myoline train denoiser`.") from error
    return network
