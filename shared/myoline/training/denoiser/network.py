"""The denoiser's network, as PyTorch trains it."""

import torch
from torch import Tensor, nn

from myoline.filters.network import LAYERS, MEMORY
from myoline.filters.network_echo import ECHO
from myoline.filters.network_inputs import BANDS, FEATURES, SEGMENT_KNOTS, SLOPES, STEERED, TRIMS

WIDTH = 160
_LOW_FILTERS = 20
_OUTPUTS = (1, BANDS, _LOW_FILTERS, SEGMENT_KNOTS, STEERED + 1, TRIMS)


class Network(nn.Module):
    """Frames x channels x inputs -> the weights of the parts that make up the noise."""

    def __init__(self) -> None:
        super().__init__()
        self.encoder = nn.Linear(FEATURES, WIDTH)
        self.lstm = nn.LSTM(WIDTH, MEMORY, LAYERS)
        self.mixer = nn.Linear(WIDTH + MEMORY, WIDTH)
        self.head = nn.Linear(WIDTH, sum(_OUTPUTS))
        self.low_filters = nn.Linear(ECHO + SLOPES, _LOW_FILTERS * SEGMENT_KNOTS, bias=False)
        # Matrix products in place of repeat and sum: ONNX Runtime rounds those alike for any number of frames.
        self.spread = torch.eye(_LOW_FILTERS).repeat_interleave(SEGMENT_KNOTS, dim=1)
        self.gather = torch.eye(SEGMENT_KNOTS).repeat(_LOW_FILTERS, 1)
        self.low_precision = False
        with torch.no_grad():
            self.head.weight *= 0.1
            self.head.bias.zero_()
            self.head.bias[0] = 2.0
            self.head.bias[3 : 1 + BANDS] = -2.0
            self.low_filters.weight *= 0.3
            for name, bias in self.lstm.named_parameters():
                if name.startswith("bias_ih"):  # forget gates, with memories from one frame to a second
                    bias[MEMORY : 2 * MEMORY] = torch.linspace(-1, 4, MEMORY)
                    bias[:MEMORY] = -torch.linspace(-1, 2, MEMORY)

    def forward(self, features: Tensor, slopes: Tensor, hidden: Tensor, cell: Tensor) -> tuple[Tensor, ...]:
        """Return band shares, low-band knots, each harmonic's gate, the weights of its gaps, and the new state."""
        with torch.autocast("cpu", torch.bfloat16, enabled=self.low_precision):
            seen = torch.relu(self.encoder(features))
            recalled, (hidden, cell) = self.lstm(seen, (hidden, cell))
            mixed = torch.relu(self.mixer(torch.cat([seen, recalled], dim=-1)))
            master, bands, choice, shape, gates, trims = self.head(mixed).float().split(_OUTPUTS, dim=-1)
            low = (self.low_filters(slopes) * (torch.tanh(choice) @ self.spread)) @ self.gather + shape
        master = torch.sigmoid(master)  # one switch that leaves clean EMG untouched
        shares, gates = master * torch.sigmoid(bands), master * torch.sigmoid(gates)
        return shares, master * low, gates, trims, hidden.float(), cell.float()
