"""The network's layers. Each adds its output to the bands' embeddings.

The bands share nearly all weights, so what is learned at one pitch also holds at another. Tensors have the shape
(frames, clips, bands, embedding).
"""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from features import BANDS, CELLS, FINE_CELLS, SIZE
from kernels import dense, normalise, product, run_lstm
from recordings import RATE

BAND_CELLS = CELLS // BANDS
FINE_BANDS = FINE_CELLS // BAND_CELLS
EMBEDDING, HIDDEN = 48, 64
SHARED = HIDDEN // 4
PITCHES, COMBS = 192, 4
SQUEEZED, FRAME_LSTM_SIZE = 8, 128

# The state that the layers keep from frame to frame, with the clips along the second axis.
State = list[Tensor]


class InputLayer(nn.Module):
    """A hidden layer from each band's inputs to its embedding."""

    def __init__(self, inputs: int, hidden: int) -> None:
        super().__init__()
        self.band_bias = nn.Parameter(0.1 * torch.randn(BANDS, hidden))
        self.hidden = nn.Linear(inputs, hidden, bias=False)
        self.out = nn.Linear(hidden, EMBEDDING)

    def forward(self, inputs: Tensor) -> Tensor:
        return dense(self.out, dense(self.hidden, inputs, self.band_bias, relu=True))


class BandMixer(nn.Module):
    """A hidden layer in each band, whose input includes four weighted sums over all bands."""

    def __init__(self) -> None:
        super().__init__()
        self.own = nn.Linear(EMBEDDING, HIDDEN)
        self.shared = nn.Linear(EMBEDDING, SHARED)
        distance = torch.arange(BANDS)[None] - torch.arange(BANDS)[:, None]
        below, above, near = (distance == -1).float(), (distance == 1).float(), torch.exp(-distance.abs() / 2) / 3
        self.mixing = nn.Parameter(torch.stack([below, above, near, torch.full_like(near, 1.5 / BANDS)], 1).reshape(-1, BANDS))
        self.out = nn.Linear(HIDDEN, EMBEDDING)

    def forward(self, embeddings: Tensor) -> Tensor:
        inputs = normalise(embeddings)
        context = product(self.mixing, dense(self.shared, inputs, relu=True)).view(*inputs.shape[:3], HIDDEN)
        return dense(self.out, dense(self.own, inputs, context, relu=True), embeddings)


class BandLstm(nn.Module):
    """An LSTM in each band."""

    def __init__(self) -> None:
        super().__init__()
        self.lstm = nn.LSTM(EMBEDDING, EMBEDDING)
        self.out = nn.Linear(EMBEDDING, EMBEDDING)

    def forward(self, embeddings: Tensor, state: State) -> tuple[Tensor, State]:
        outputs, cells = run_lstm(self.lstm, normalise(embeddings).flatten(1, 2), *(part.flatten(1, 2) for part in state))
        outputs = outputs.view(embeddings.shape)
        return dense(self.out, outputs, embeddings), [outputs[-1:], cells.view(state[1].shape)]


class FrameLstm(nn.Module):
    """One LSTM over a few values from every band."""

    def __init__(self) -> None:
        super().__init__()
        self.squeeze = nn.Linear(EMBEDDING, SQUEEZED)
        self.lstm = nn.LSTM(BANDS * SQUEEZED, FRAME_LSTM_SIZE)
        self.expand = nn.Linear(FRAME_LSTM_SIZE, BANDS * SQUEEZED)
        self.out = nn.Linear(SQUEEZED, EMBEDDING)

    def forward(self, embeddings: Tensor, state: State) -> tuple[Tensor, State]:
        outputs, cells = run_lstm(self.lstm, dense(self.squeeze, normalise(embeddings)).flatten(2), *state)
        return dense(self.out, dense(self.expand, outputs).unflatten(2, (BANDS, SQUEEZED)), embeddings), [outputs[-1:], cells]


class HarmonicLayer(nn.Module):
    """Scores each pitch by the evidence at its harmonics, and makes combs from the likeliest pitches."""

    def __init__(self) -> None:
        super().__init__()
        self.evidence = nn.Linear(EMBEDDING, COMBS * BAND_CELLS)
        self.to_pitches = nn.Linear(FINE_CELLS, PITCHES)
        self.to_combs = nn.Linear(PITCHES, FINE_CELLS)
        self.out = nn.Linear(COMBS * BAND_CELLS, EMBEDDING)
        hz, pitch = np.arange(FINE_CELLS) * RATE / SIZE, 70 * 2 ** (np.arange(PITCHES)[:, None] / 48)
        harmonic = np.maximum(np.round(hz / pitch), 1)
        comb = np.exp(-0.5 * (hz - harmonic * pitch) ** 2 / (20**2 + (0.007 * hz) ** 2))
        weight = (hz > pitch / 2) / np.sqrt(harmonic)
        contrast = (comb - (comb * weight).sum(1, keepdims=True) / weight.sum(1, keepdims=True)) * weight
        with torch.no_grad():
            self.evidence.weight.mul_(0.2)
            self.to_pitches.weight.copy_(torch.tensor(2 * contrast / np.linalg.norm(contrast, axis=1, keepdims=True)))
            self.to_combs.weight.copy_(torch.tensor(2 * (comb - comb.mean(0)).T))

    def forward(self, embeddings: Tensor, lead_level: Tensor) -> tuple[Tensor, Tensor]:
        """Also returns the combs, as (frames, clips, bands, combs, cells)."""
        evidence = dense(self.evidence, normalise(embeddings), lead_level)[:, :, :FINE_BANDS]
        evidence = evidence.unflatten(3, (COMBS, BAND_CELLS)).transpose(2, 3).flatten(3)
        combs = dense(self.to_combs, dense(self.to_pitches, evidence).softmax(-1))
        combs = pad(combs, (0, CELLS - FINE_CELLS)).unflatten(3, (BANDS, BAND_CELLS)).transpose(2, 3).contiguous()
        return dense(self.out, combs.flatten(3), embeddings), combs
