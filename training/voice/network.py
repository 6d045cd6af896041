"""The causal network that turns features into gains. `crates/dsp/src/voice/network.rs` runs the same layers.

A shared trunk processes each frame. A head for each latency mode turns its output into gains for two targets: any voice, and
speech alone. Gains are (frames, clips, targets, 3, cells). A target's mid is the first gain times the mid plus the
second times the side, and its side is the third times the side.
"""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from features import BANDS, CELLS, FEATURES, REGRESSION
from kernels import dense, normalise, product
from layers import BAND_CELLS, COMBS, EMBEDDING, FRAME_LSTM_SIZE, HIDDEN, BandLstm, BandMixer, FrameLstm, HarmonicLayer, InputLayer, State

VOICE, SPEECH, TARGETS = 0, 1, 2
BLOCKS = 2
WIDE_HIDDEN = 96
# The number of ordinary frames that overlap a long one. The look-ahead reads the logits of each.
RECENT_FRAMES = 4


@dataclass
class TrunkOutput:
    """The skip inputs are the features and then the combs, as (frames, clips, bands, 1, inputs, cells)."""

    embeddings: Tensor
    skip_inputs: Tensor


class Block(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.harmonics = HarmonicLayer()
        self.frame_lstm = FrameLstm()
        self.mixer = BandMixer()
        self.band_lstm = BandLstm()

    def forward(self, embeddings: Tensor, lead_level: Tensor, state: State) -> tuple[Tensor, Tensor, State]:
        embeddings, combs = self.harmonics(embeddings, lead_level)
        embeddings, frame_state = self.frame_lstm(embeddings, state[:2])
        embeddings, band_state = self.band_lstm(self.mixer(embeddings), state[2:])
        return embeddings, combs, frame_state + band_state


class Head(nn.Module):
    def __init__(self, band_cells: int) -> None:
        super().__init__()
        self.hidden = nn.Linear(EMBEDDING, WIDE_HIDDEN)
        self.out = nn.Linear(WIDE_HIDDEN, TARGETS * 3 * band_cells)
        self.skip_weights = nn.Linear(WIDE_HIDDEN, TARGETS * (FEATURES + COMBS))

    def forward(self, embeddings: Tensor, skip_inputs: Tensor) -> tuple[Tensor, Tensor]:
        """Returns the gains, and the logits of the first gain. `skip_inputs` has an axis for the targets, after the bands."""
        hidden = dense(self.hidden, normalise(embeddings), relu=True)
        logits, cancel, side = dense(self.out, hidden).unflatten(3, (TARGETS, 3, -1)).unbind(4)
        # An embedding is too small to describe each cell, so the head also predicts weights for a skip connection.
        weights = dense(self.skip_weights, hidden).unflatten(3, (skip_inputs.shape[3], -1, FEATURES + COMBS))
        logits = logits + product(weights, skip_inputs).flatten(3, 4)
        mid = logits.sigmoid()
        gains = torch.stack([mid, -mid * cancel.sigmoid() * skip_inputs.detach()[..., REGRESSION, :], (logits + side).sigmoid()], 4)
        return gains.permute(0, 1, 3, 4, 2, 5).flatten(4), logits.transpose(2, 3).flatten(3)


class LookAhead(nn.Module):
    """Gives gains for a frame of twice the length, which ends where the latest frame ends. Its centre is one hop earlier."""

    def __init__(self) -> None:
        super().__init__()
        self.input = InputLayer(2 * EMBEDDING + FEATURES * 2 * BAND_CELLS, WIDE_HIDDEN)
        self.first_mixer = BandMixer()
        self.frame_lstm = FrameLstm()
        self.second_mixer = BandMixer()
        self.band_lstm = BandLstm()
        self.head = Head(2 * BAND_CELLS)

    @staticmethod
    def initial_state(clips: int) -> State:
        return [torch.zeros(1, clips, BANDS, EMBEDDING), torch.zeros(RECENT_FRAMES - 1, clips, TARGETS, CELLS), *Network.initial_state(clips)[-4:]]

    def forward(self, embeddings: Tensor, logits: Tensor, features: Tensor, state: State) -> tuple[Tensor, State]:
        """Takes the trunk's embeddings, the logits for the ordinary frames, and the features of the long ones."""
        history, recent = torch.cat([state[0], normalise(embeddings)]), torch.cat([state[1], (logits / 4).clamp(-3, 3)])
        embeddings = embeddings + self.input(torch.cat([history[1:], history[:-1], features.flatten(3)], 3))
        between = (recent + torch.cat([recent[..., 1:], recent[..., -1:]], 3)) / 2
        finer = torch.stack([recent, between], 4).view(*recent.shape[:3], BANDS, -1).transpose(2, 3)
        earlier = torch.stack([finer[frame : frame + len(features)] for frame in range(RECENT_FRAMES)], 4)
        skip_inputs = torch.cat([features[:, :, :, None].expand(-1, -1, -1, TARGETS, -1, -1), earlier], 4)
        embeddings, frame_state = self.frame_lstm(self.first_mixer(embeddings), state[2:4])
        embeddings, band_state = self.band_lstm(self.second_mixer(embeddings), state[4:])
        return self.head(embeddings, skip_inputs)[0], [history[-1:], recent[1 - RECENT_FRAMES :], *frame_state, *band_state]


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.input = InputLayer(FEATURES * BAND_CELLS, HIDDEN)
        self.mixer = BandMixer()
        self.band_lstm = BandLstm()
        self.blocks = nn.ModuleList(Block() for _ in range(BLOCKS))
        self.current_head = Head(BAND_CELLS)
        self.next_head = Head(BAND_CELLS)
        self.look_ahead = LookAhead()

    @staticmethod
    def initial_state(clips: int) -> State:
        shapes = [(BANDS, EMBEDDING), *[(FRAME_LSTM_SIZE,), (BANDS, EMBEDDING)] * BLOCKS]
        return [torch.zeros(1, clips, *shape) for shape in shapes for _ in range(2)]

    def forward(self, features: Tensor, state: State) -> tuple[TrunkOutput, State]:
        """Runs the trunk. The input is (frames, clips, bands, features, cells of a band)."""
        embeddings = self.input(features.flatten(3))
        lead_level = features[:, :, :, 0].repeat(1, 1, 1, COMBS)
        embeddings, after = self.band_lstm(self.mixer(embeddings), state[:2])
        for block in self.blocks:
            embeddings, combs, block_state = block(embeddings, lead_level, state[len(after) : len(after) + 4])
            after += block_state
        return TrunkOutput(embeddings, torch.cat([features, combs], 3)[:, :, :, None]), after

    @torch.no_grad()
    def run(self, features: Tensor, long_features: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Runs one whole clip. Returns the gains for each frame, for the frame after it, and for the long frame."""
        trunk = self(features[:, None], self.initial_state(1))[0]
        current, logits = self.current_head(trunk.embeddings, trunk.skip_inputs)
        ahead = self.look_ahead(trunk.embeddings, logits, long_features[:, None], LookAhead.initial_state(1))[0]
        return current[:, 0], self.next_head(trunk.embeddings, trunk.skip_inputs)[0][:, 0], ahead[:, 0]
