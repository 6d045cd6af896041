"""The causal network that turns cues into gains. `crates/dsp/src/voice/network.rs` runs the same layers.

A trunk describes each frame, and a head for each latency mode turns that into gains for two targets: any voice, and
speech alone. Gains are (frames, clips, targets, 3, cells). A target's mid is the first gain times the mid plus the
second times the side, and its side is the third times the side.
"""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from cues import BANDS, CELLS, CUES, REGRESSION
from kernels import dense, normalised, product
from layers import BAND_CELLS, COMBS, FEATURES, FRAME_MEMORY, HIDDEN, AcrossBands, Harmonics, Input, State, ThroughTime, WholeFrame

VOICE, SPEECH, TARGETS = 0, 1, 2
STAGES = 2
WIDE_HIDDEN = 96
# The frames whose odds the look-ahead reads: all that overlap its long frame.
RECENT = 4


@dataclass
class Heard:
    """What the trunk makes of the frames. Details are (frames, clips, bands, 1, details, cells): the cues, then the combs."""

    features: Tensor
    details: Tensor


class Stage(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.harmonics = Harmonics()
        self.frame = WholeFrame()
        self.across = AcrossBands()
        self.time = ThroughTime()

    def forward(self, features: Tensor, loudness: Tensor, state: State) -> tuple[Tensor, Tensor, State]:
        features, drawn = self.harmonics(features, loudness)
        features, frame = self.frame(features, state[:2])
        features, time = self.time(self.across(features), state[2:])
        return features, drawn, frame + time


class Head(nn.Module):
    def __init__(self, band_cells: int) -> None:
        super().__init__()
        self.hidden = nn.Linear(FEATURES, WIDE_HIDDEN)
        self.masks = nn.Linear(WIDE_HIDDEN, TARGETS * 3 * band_cells)
        self.detail_weights = nn.Linear(WIDE_HIDDEN, TARGETS * (CUES + COMBS))

    def forward(self, features: Tensor, details: Tensor) -> tuple[Tensor, Tensor]:
        """The gains, and the logarithm of the odds of the first. `details` has an axis for the targets, after the bands."""
        hidden = dense(self.hidden, normalised(features), rectifies=True)
        odds, cancel, side = dense(self.masks, hidden).unflatten(3, (TARGETS, 3, -1)).unbind(4)
        # A band's features cannot hold every detail of its cells, so it also says how to read them.
        weights = dense(self.detail_weights, hidden).unflatten(3, (details.shape[3], -1, CUES + COMBS))
        odds = odds + product(weights, details).flatten(3, 4)
        mid = odds.sigmoid()
        gains = torch.stack([mid, -mid * cancel.sigmoid() * details.detach()[..., REGRESSION, :], (odds + side).sigmoid()], 4)
        return gains.permute(0, 1, 3, 4, 2, 5).flatten(4), odds.transpose(2, 3).flatten(3)


class LookAhead(nn.Module):
    """Gains for a frame of twice the length that ends with the latest, so that its middle lies one hop further back."""

    def __init__(self) -> None:
        super().__init__()
        self.input = Input(2 * FEATURES + CUES * 2 * BAND_CELLS, WIDE_HIDDEN)
        self.first_across = AcrossBands()
        self.frame = WholeFrame()
        self.second_across = AcrossBands()
        self.time = ThroughTime()
        self.head = Head(2 * BAND_CELLS)

    @staticmethod
    def start(clips: int) -> State:
        return [torch.zeros(1, clips, BANDS, FEATURES), torch.zeros(RECENT - 1, clips, TARGETS, CELLS), *Network.start(clips)[-4:]]

    def forward(self, features: Tensor, odds: Tensor, cues: Tensor, state: State) -> tuple[Tensor, State]:
        """Takes the trunk's features, the odds for the ordinary frames, and the cues of the long ones."""
        described, recent = torch.cat([state[0], normalised(features)]), torch.cat([state[1], (odds / 4).clamp(-3, 3)])
        features = features + self.input(torch.cat([described[1:], described[:-1], cues.flatten(3)], 3))
        between = (recent + torch.cat([recent[..., 1:], recent[..., -1:]], 3)) / 2
        finer = torch.stack([recent, between], 4).view(*recent.shape[:3], BANDS, -1).transpose(2, 3)
        earlier = torch.stack([finer[frame : frame + len(cues)] for frame in range(RECENT)], 4)
        details = torch.cat([cues[:, :, :, None].expand(-1, -1, -1, TARGETS, -1, -1), earlier], 4)
        features, frame = self.frame(self.first_across(features), state[2:4])
        features, time = self.time(self.second_across(features), state[4:])
        return self.head(features, details)[0], [described[-1:], recent[1 - RECENT :], *frame, *time]


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.input = Input(CUES * BAND_CELLS, HIDDEN)
        self.across = AcrossBands()
        self.time = ThroughTime()
        self.stages = nn.ModuleList(Stage() for _ in range(STAGES))
        self.present = Head(BAND_CELLS)
        self.next = Head(BAND_CELLS)
        self.look_ahead = LookAhead()

    @staticmethod
    def start(clips: int) -> State:
        shapes = [(BANDS, FEATURES), *[(FRAME_MEMORY,), (BANDS, FEATURES)] * STAGES]
        return [torch.zeros(1, clips, *shape) for shape in shapes for _ in range(2)]

    def forward(self, cues: Tensor, state: State) -> tuple[Heard, State]:
        """The trunk. Cues are (frames, clips, bands, cues, cells of a band)."""
        features = self.input(cues.flatten(3))
        loudness = cues[:, :, :, 0].repeat(1, 1, 1, COMBS)
        features, after = self.time(self.across(features), state[:2])
        for stage in self.stages:
            features, drawn, memories = stage(features, loudness, state[len(after) : len(after) + 4])
            after += memories
        return Heard(features, torch.cat([cues, drawn], 3)[:, :, :, None]), after

    @torch.no_grad()
    def run(self, cues: Tensor, long_cues: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """One clip from its start: the gains for each frame, for the frame after it, and for the long frame."""
        heard = self(cues[:, None], self.start(1))[0]
        present, odds = self.present(heard.features, heard.details)
        ahead = self.look_ahead(heard.features, odds, long_cues[:, None], LookAhead.start(1))[0]
        return present[:, 0], self.next(heard.features, heard.details)[0][:, 0], ahead[:, 0]
