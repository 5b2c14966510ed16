"""The denoiser's network, as PyTorch trains it."""

import torch
from torch import Tensor, nn

from myoline.methods.auto.echo import ECHO, RHYTHM_FEATURES
from myoline.methods.auto.network import LAYERS, MEMORY
from myoline.methods.auto.network_inputs import BANDS, FEATURES, SEGMENT_KNOTS, SLOPES, STEERED, TRIMS
from myoline.methods.auto.tone_inputs import PULSE_FEATURES, TONE_FEATURES, TONE_TRIMS
from myoline.methods.auto.tone_tracker import SLOTS

WIDTH = 160
_LOW_FILTERS = 20
_TONE_WIDTH = 24
_OUTPUTS = (1, BANDS, _LOW_FILTERS, SEGMENT_KNOTS, STEERED + 1, TRIMS)


class Network(nn.Module):
    """Frames x channels x inputs -> the weights of the parts that make up the noise."""

    def __init__(self) -> None:
        super().__init__()
        self.encoder = nn.Linear(FEATURES.width, WIDTH)
        self.lstm = nn.LSTM(WIDTH, MEMORY, LAYERS)
        self.mixer = nn.Linear(WIDTH + MEMORY, WIDTH)
        self.head = nn.Linear(WIDTH, sum(_OUTPUTS))
        self.low_filters = nn.Linear(ECHO + SLOPES, _LOW_FILTERS * SEGMENT_KNOTS, bias=False)
        self.slot_encoder = nn.Linear(TONE_FEATURES, _TONE_WIDTH, bias=False)  # so that an empty slot says nothing
        self.line_encoder = nn.Linear(_TONE_WIDTH + PULSE_FEATURES + RHYTHM_FEATURES, WIDTH, bias=False)
        self.refiner = nn.Linear(WIDTH, 2 * WIDTH)
        self.slot_context = nn.Linear(WIDTH, _TONE_WIDTH)
        self.slot_mixer = nn.Linear(_TONE_WIDTH, _TONE_WIDTH, bias=False)
        self.head_of_slots = nn.Linear(_TONE_WIDTH, 1 + TONE_TRIMS)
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
            # These start near 0, so a network of format 1, which lacks them, goes on as it was.
            self.line_encoder.weight *= 0.02
            self.refiner.weight[WIDTH:] *= 0.02
            self.refiner.bias.zero_()
            self.head_of_slots.weight *= 0.1
            self.head_of_slots.bias.zero_()
            for name, bias in self.lstm.named_parameters():
                if name.startswith("bias_ih"):  # forget gates, with memories from one frame to a second
                    bias[MEMORY : 2 * MEMORY] = torch.linspace(-1, 4, MEMORY)
                    bias[:MEMORY] = -torch.linspace(-1, 2, MEMORY)

    def forward(
        self,
        features: Tensor,
        slopes: Tensor,
        tones: Tensor,
        pulses: Tensor,
        rhythm: Tensor,
        hidden: Tensor,
        cell: Tensor,
    ) -> tuple[Tensor, ...]:
        """Return band shares, low-band knots, the harmonics' gates and trims, those of the tones, and the new state.

        The slots share their weights, since any of them may hold any tone.
        """
        with torch.autocast("cpu", torch.bfloat16, enabled=self.low_precision):
            slots = [torch.relu(self.slot_encoder(slot)) for slot in tones.split([TONE_FEATURES] * SLOTS, dim=-1)]
            lines = self.line_encoder(torch.cat([sum(slots[1:], slots[0]), pulses, rhythm], dim=-1))
            seen = torch.relu(self.encoder(features) + lines)
            recalled, (hidden, cell) = self.lstm(seen, (hidden, cell))
            mixed = torch.relu(self.mixer(torch.cat([seen, recalled], dim=-1)))
            opening, change = self.refiner(mixed).split([WIDTH, WIDTH], dim=-1)
            mixed = mixed + torch.relu(opening) * change
            context = self.slot_context(mixed)
            weights = [self.head_of_slots(torch.relu(self.slot_mixer(slot) + context)) for slot in slots]
            tone_gates, tone_trims = torch.stack(weights, dim=2).float().split([1, TONE_TRIMS], dim=-1)
            master, bands, choice, shape, gates, trims = self.head(mixed).float().split(_OUTPUTS, dim=-1)
            low = (self.low_filters(slopes) * (torch.tanh(choice) @ self.spread)) @ self.gather + shape
        master = torch.sigmoid(master)  # one switch that leaves clean EMG untouched
        shares, gates = master * torch.sigmoid(bands), master * torch.sigmoid(gates)
        tone_weights = torch.cat([master.unsqueeze(2) * torch.sigmoid(tone_gates), tone_trims], dim=-1)
        return shares, master * low, gates, trims, tone_weights, hidden.float(), cell.float()
