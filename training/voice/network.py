"""The causal network that turns cues into masks. `crates/dsp/src/voice/network.rs` runs the same layers.

Eight cells make a band, and each of the 32 bands has 48 features. Nearly all weights are shared by the bands, so what
is learned at one pitch holds at another. Tensors are (frames, clips, bands, features).
"""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import layer_norm, pad, relu

from cues import CELLS, CUES, FINE_CELLS, REGRESSION, SIZE
from recordings import RATE

BAND_CELLS = 8
BANDS, FINE_BANDS = CELLS // BAND_CELLS, FINE_CELLS // BAND_CELLS
FEATURES, HIDDEN = 48, 64
SHARED, MAPS = 16, 4
PITCHES, COMBS = 192, 4
SQUEEZED, FRAME_MEMORY = 8, 96

# The outputs and cells of each recurrent layer, with the clips along their second axis.
State = list[Tensor]


def normalised(features: Tensor) -> Tensor:
    return layer_norm(features, features.shape[-1:])


class AcrossBands(nn.Module):
    """A hidden layer in each band, which also hears four weighted sums of all bands."""

    def __init__(self) -> None:
        super().__init__()
        self.own = nn.Linear(FEATURES, HIDDEN)
        self.shared = nn.Linear(FEATURES, SHARED)
        distance = torch.arange(BANDS)[None] - torch.arange(BANDS)[:, None]
        below, above, near = (distance == -1).float(), (distance == 1).float(), torch.exp(-distance.abs() / 2) / 3
        self.sums = nn.Parameter(torch.stack([below, above, near, torch.full_like(near, 1.5 / BANDS)], 1).reshape(-1, BANDS))
        self.out = nn.Linear(HIDDEN, FEATURES)

    def forward(self, features: Tensor) -> Tensor:
        inputs = normalised(features)
        shared = relu(self.shared(inputs)).flatten(0, 1)
        context = torch.bmm(self.sums.expand(len(shared), -1, -1), shared)
        return features + self.out(relu(self.own(inputs) + context.view(*inputs.shape[:3], HIDDEN)))


class ThroughTime(nn.Module):
    """An LSTM in each band."""

    def __init__(self) -> None:
        super().__init__()
        self.lstm = nn.LSTM(FEATURES, FEATURES)
        self.out = nn.Linear(FEATURES, FEATURES)

    def forward(self, features: Tensor, state: State) -> tuple[Tensor, State]:
        heard, after = self.lstm(normalised(features).flatten(1, 2), tuple(part.flatten(1, 2) for part in state))
        return features + self.out(heard).view(features.shape), [part.view(state[0].shape) for part in after]


class WholeFrame(nn.Module):
    """One LSTM over a few features of every band."""

    def __init__(self) -> None:
        super().__init__()
        self.squeeze = nn.Linear(FEATURES, SQUEEZED)
        self.lstm = nn.LSTM(BANDS * SQUEEZED, FRAME_MEMORY)
        self.spread = nn.Linear(FRAME_MEMORY, BANDS * SQUEEZED)
        self.out = nn.Linear(SQUEEZED, FEATURES)

    def forward(self, features: Tensor, state: State) -> tuple[Tensor, State]:
        heard, after = self.lstm(self.squeeze(normalised(features)).flatten(2), tuple(state))
        return features + self.out(self.spread(heard).unflatten(2, (BANDS, SQUEEZED))), list(after)


class Harmonics(nn.Module):
    """Scores each pitch by the evidence at its harmonics, and draws the harmonics of the likeliest pitches."""

    def __init__(self) -> None:
        super().__init__()
        self.evidence = nn.Linear(FEATURES, COMBS * BAND_CELLS)
        self.score = nn.Linear(FINE_CELLS, PITCHES)
        self.draw = nn.Linear(PITCHES, FINE_CELLS)
        self.out = nn.Linear(COMBS * BAND_CELLS, FEATURES)
        hz, pitch = np.arange(FINE_CELLS) * RATE / SIZE, 70 * 2 ** (np.arange(PITCHES)[:, None] / 48)
        harmonic = np.maximum(np.round(hz / pitch), 1)
        comb = np.exp(-0.5 * (hz - harmonic * pitch) ** 2 / (20**2 + (0.007 * hz) ** 2))
        weight = (hz > pitch / 2) / np.sqrt(harmonic)
        contrast = (comb - (comb * weight).sum(1, keepdims=True) / weight.sum(1, keepdims=True)) * weight
        with torch.no_grad():
            self.evidence.weight.mul_(0.2)
            self.score.weight.copy_(torch.tensor(2 * contrast / np.linalg.norm(contrast, axis=1, keepdims=True)))
            self.draw.weight.copy_(torch.tensor(2 * (comb - comb.mean(0)).T))

    def forward(self, features: Tensor, loudness: Tensor) -> tuple[Tensor, Tensor]:
        """Also gives the drawings, as (frames, clips, bands, combs, cells)."""
        evidence = self.evidence(normalised(features[:, :, :FINE_BANDS])).unflatten(3, (COMBS, BAND_CELLS))
        evidence = (evidence + loudness[:, :, :FINE_BANDS, None]).transpose(2, 3).flatten(3)
        drawn = self.draw(self.score(evidence).softmax(-1))
        drawn = pad(drawn, (0, CELLS - FINE_CELLS)).unflatten(3, (BANDS, BAND_CELLS)).transpose(2, 3).contiguous()
        return features + self.out(drawn.flatten(3)), drawn


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.input = nn.Linear(CUES * BAND_CELLS, HIDDEN, bias=False)
        self.band_bias = nn.Parameter(0.1 * torch.randn(BANDS, HIDDEN))
        self.embed = nn.Linear(HIDDEN, FEATURES)
        self.first_across = AcrossBands()
        self.first_time = ThroughTime()
        self.harmonics = Harmonics()
        self.frame = WholeFrame()
        self.second_across = AcrossBands()
        self.second_time = ThroughTime()
        self.hidden = nn.Linear(FEATURES, HIDDEN)
        self.masks = nn.Linear(HIDDEN, 3 * BAND_CELLS)
        self.cue_weights = nn.Linear(HIDDEN, CUES + COMBS)

    @staticmethod
    def start(clips: int) -> State:
        shapes = [(BANDS, FEATURES), (FRAME_MEMORY,), (BANDS, FEATURES)]
        return [torch.zeros(1, clips, *shape) for shape in shapes for _ in range(2)]

    def forward(self, cues: Tensor, state: State) -> tuple[Tensor, State]:
        """From cues as (frames, clips, cues, cells) to the three gains as (frames, clips, 3, cells).

        The voice's mid is the first gain times the mid plus the second times the side. Its side is the third times the side.
        """
        banded = cues.unflatten(3, (BANDS, BAND_CELLS)).transpose(2, 3).contiguous()
        features = self.embed(relu(self.input(banded.flatten(3)) + self.band_bias))
        features, first = self.first_time(self.first_across(features), state[:2])
        features, drawn = self.harmonics(features, banded[:, :, :, 0])
        features, frame = self.frame(features, state[2:4])
        features, second = self.second_time(self.second_across(features), state[4:])
        hidden = relu(self.hidden(normalised(features)))
        mid, cancel, side = self.masks(hidden).unflatten(3, (3, BAND_CELLS)).unbind(3)
        # A band's features cannot hold every detail of its cells, so it also says how to read their cues.
        of_cues, of_drawn = self.cue_weights(hidden)[..., None].split([CUES, COMBS], 3)
        mid = mid + (of_cues * banded).sum(3) + (of_drawn * drawn).sum(3)
        mid, cancel, side = (logits.flatten(2).sigmoid() for logits in (mid, cancel, mid + side))
        return torch.stack([mid, -mid * cancel * cues[:, :, REGRESSION], side], 2), first + frame + second
