"""The kinds of layer that the network is made of. Each adds what it finds to the features of the bands.

Nearly all weights are shared by the bands, so what is learned at one pitch holds at another. Tensors are
(frames, clips, bands, features).
"""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from cues import BANDS, CELLS, FINE_CELLS, SIZE
from kernels import dense, normalised, product, recur
from recordings import RATE

BAND_CELLS = CELLS // BANDS
FINE_BANDS = FINE_CELLS // BAND_CELLS
FEATURES, HIDDEN = 48, 64
SHARED = HIDDEN // 4
PITCHES, COMBS = 192, 4
SQUEEZED, FRAME_MEMORY = 8, 128

# What the layers carry from frame to frame, with the clips along the second axis.
State = list[Tensor]


class Input(nn.Module):
    """A hidden layer from each band's inputs to its features."""

    def __init__(self, inputs: int, hidden: int) -> None:
        super().__init__()
        self.band_bias = nn.Parameter(0.1 * torch.randn(BANDS, hidden))
        self.hidden = nn.Linear(inputs, hidden, bias=False)
        self.out = nn.Linear(hidden, FEATURES)

    def forward(self, inputs: Tensor) -> Tensor:
        return dense(self.out, dense(self.hidden, inputs, self.band_bias, rectifies=True))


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
        context = product(self.sums, dense(self.shared, inputs, rectifies=True)).view(*inputs.shape[:3], HIDDEN)
        return dense(self.out, dense(self.own, inputs, context, rectifies=True), features)


class ThroughTime(nn.Module):
    """An LSTM in each band."""

    def __init__(self) -> None:
        super().__init__()
        self.lstm = nn.LSTM(FEATURES, FEATURES)
        self.out = nn.Linear(FEATURES, FEATURES)

    def forward(self, features: Tensor, state: State) -> tuple[Tensor, State]:
        heard, cells = recur(self.lstm, normalised(features).flatten(1, 2), *(part.flatten(1, 2) for part in state))
        heard = heard.view(features.shape)
        return dense(self.out, heard, features), [heard[-1:], cells.view(state[1].shape)]


class WholeFrame(nn.Module):
    """One LSTM over a few features of every band."""

    def __init__(self) -> None:
        super().__init__()
        self.squeeze = nn.Linear(FEATURES, SQUEEZED)
        self.lstm = nn.LSTM(BANDS * SQUEEZED, FRAME_MEMORY)
        self.spread = nn.Linear(FRAME_MEMORY, BANDS * SQUEEZED)
        self.out = nn.Linear(SQUEEZED, FEATURES)

    def forward(self, features: Tensor, state: State) -> tuple[Tensor, State]:
        heard, cells = recur(self.lstm, dense(self.squeeze, normalised(features)).flatten(2), *state)
        return dense(self.out, dense(self.spread, heard).unflatten(2, (BANDS, SQUEEZED)), features), [heard[-1:], cells]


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
        evidence = dense(self.evidence, normalised(features), loudness)[:, :, :FINE_BANDS]
        evidence = evidence.unflatten(3, (COMBS, BAND_CELLS)).transpose(2, 3).flatten(3)
        drawn = dense(self.draw, dense(self.score, evidence).softmax(-1))
        drawn = pad(drawn, (0, CELLS - FINE_CELLS)).unflatten(3, (BANDS, BAND_CELLS)).transpose(2, 3).contiguous()
        return dense(self.out, drawn.flatten(3), features), drawn
