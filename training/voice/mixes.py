"""Mixes voices with backings, and turns each mix into the network's cues and the terms of its error.

Making a clip costs more than mixing it, so clips stay in a pool, as spectra, and meet several partners.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

import cues
from clips import FRAMES, Clips
from cues import BINS, SIZE, pooled_products
from recordings import RATE, gain

POOL, USES = 192, 3
HZ = np.arange(BINS) * RATE / SIZE
CELL_BINS = np.diff(cues.EDGES).astype(np.float32)


@dataclass
class Mix:
    """Each tensor has a row for each frame."""

    cues: Tensor
    # The products that the error of each cell is made of; see `errors`.
    terms: Tensor
    # The mean power of each cell in the whole mix, which add up to 1.
    spectrum: Tensor
    has_voice: bool


def mix_of(voice: np.ndarray, backing: np.ndarray) -> Mix:
    """From the spectra of their mid and side."""
    mixed = voice + backing
    (mid, side), (voice_mid, voice_side) = mixed, voice
    pairs = [(mid, mid), (side, side), (mid, side), (mid, voice_mid), (side, voice_mid), (side, voice_side)]
    products = [pooled_products(first, second).real for first, second in pairs]
    terms = np.stack([*products, pooled_products(voice_mid, voice_mid).real + pooled_products(voice_side, voice_side).real], 1)
    terms *= CELL_BINS
    spectrum = (terms[:, 0] + terms[:, 1]).mean(0)
    scale = 1 / (spectrum.sum() + 1e-20)
    return Mix(torch.from_numpy(cues.cues(mid, side)), torch.from_numpy(terms * scale), torch.from_numpy(spectrum * scale), bool(voice.any()))


def errors(gains: Tensor, terms: Tensor) -> Tensor:
    """The power of the difference between the estimated voice and the real one, in each cell."""
    mid, cancel, side = gains.unbind(-2)
    mid_power, side_power, cross, mid_voice, cancel_voice, side_voice, voice_power = terms.unbind(-2)
    of_mid = mid * (mid * mid_power + 2 * (cancel * cross - mid_voice)) + cancel * (cancel * side_power - 2 * cancel_voice)
    return of_mid + side * (side * side_power - 2 * side_voice) + voice_power


def remains(gains: Tensor, terms: Tensor) -> Tensor:
    """The power that is left after removing the estimate, in the cells where the real voice leads by 10 dB."""
    mid, cancel, side = gains.unbind(-2)
    mid_power, side_power, cross, mid_voice, _, side_voice, voice_power = terms.unbind(-2)
    leads = voice_power > 10 * (mid_power + side_power + voice_power - 2 * (mid_voice + side_voice))
    return leads * ((1 - mid) * ((1 - mid) * mid_power - 2 * cancel * cross) + (cancel**2 + (1 - side) ** 2) * side_power)


def energy(spectra: np.ndarray) -> float:
    return float(np.vdot(spectra, spectra).real) + 1e-20


class Mixer:
    def __init__(self, folder: Path, random: Generator, without: list[str]) -> None:
        self.random, self.clips, self.made = random, Clips(folder, random, without), 0
        self.voices: list[tuple[np.ndarray, bool]] = []
        self.backings: list[np.ndarray] = []

    def renew(self) -> None:
        is_speech = self.clips.chance(0.2)
        voice, backing = self.clips.dialogue() if is_speech else self.clips.song(), self.clips.backing()
        self.voices = [*self.voices[1 - POOL :], (cues.spectra(cues.mid_side(voice)), is_speech)]
        self.backings = [*self.backings[1 - POOL :], cues.spectra(cues.mid_side(backing))]

    def varied(self, spectra: np.ndarray, depth_db: float, width: float) -> np.ndarray:
        """With another equalisation, width and direction."""
        knots = np.log([60, 150, 350, 800, 1600, 3000, 6000, 14000])
        curve = 10 ** (np.interp(np.log(HZ + 1), knots, self.random.normal(0, depth_db, len(knots))) / 20)
        return spectra * np.array([curve, curve * width * self.random.choice([-1, 1])], np.float32)[:, None]

    def draw(self) -> Mix:
        random, chance = self.random, self.clips.chance
        if self.made % USES == 0 or len(self.voices) < POOL // 4:
            self.renew()
        self.made += 1
        voice, is_speech = self.voices[random.integers(len(self.voices))]
        is_mono = chance(0.17)
        voice = self.varied(voice, 3, 0 if is_mono else random.uniform(0.6, 1.2))
        backing = self.varied(self.backings[random.integers(len(self.backings))], 4, 0 if is_mono else gain(random.normal(-2, 5)))
        ratio_db = random.uniform(10, 40) if chance(0.05) else random.normal(0, 5) if is_speech else random.normal(-3, 4)
        voice *= 0 if chance(0.07) else gain(ratio_db) * (energy(backing) / energy(voice)) ** 0.5
        for part in (voice, backing):
            if chance(0.04):
                part[:, : random.integers(FRAMES // 2)] *= random.choice([0, 0.03])
        if chance(0.08):
            # Low sample rates, and lossy coding at low bit rates.
            above = HZ > random.choice([4000, 5500, 8000, 8000, 11000, 12000, 15000])
            voice[..., above] = backing[..., above] = 0
        return mix_of(voice, backing)
