"""Mixes singing, speech and backings, and turns each mix into the network's features and the terms of its loss.

Making a clip costs more than mixing it, so clips are kept in pools, as spectra, and each is used in several mixes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from clips import FRAMES, Clips
from features import BINS, CELLS, LONG_SIZE, SIZE, compiled, extract, pool, powers, spectra
from recordings import RATE, gain

POOL_SIZE, USES_PER_CLIP = 64, 6
PROGRAMMES = {"song": 0.22, "real song": 0.14, "speech": 0.44, "speech over a song": 0.02, "no voice": 0.18}
# How often the backing is a band, and not a film soundtrack.
BAND_SHARES = {"song": 0.88, "speech": 0.3, "speech over a song": 1, "no voice": 0.3}
HZ = np.arange(2 * BINS) * RATE / LONG_SIZE


@dataclass
class Example:
    """A training example: a mix in frames of one length. Each tensor has a row for each frame."""

    features: Tensor
    # The mix's |M|², |S|² and Re(M·conj S) in each cell. The first two add up to 1 in the mean frame.
    powers: Tensor
    # For each target, with V its mid and W its side: Re(M·conj V), Re(S·conj V), Re(S·conj W) and |V|² + |W|².
    targets: Tensor


@dataclass
class Mix:
    example: Example
    long_example: Example | None
    # The singing's level over the backing, if there is singing.
    singing_db: float | None
    has_speech: bool


@compiled
def target_terms(mix: np.ndarray, target: np.ndarray) -> np.ndarray:
    frames, _, bins = mix.shape
    sums, products = np.empty((frames, 4, bins * CELLS // BINS), np.float32), np.empty((4, bins), np.float32)
    for frame in range(frames):
        a, b, c, d = mix[frame, 0], mix[frame, 1], mix[frame, 2], mix[frame, 3]
        e, f, g, h = target[frame, 0], target[frame, 1], target[frame, 2], target[frame, 3]
        for at in range(bins):
            products[0, at] = a[at] * e[at] + b[at] * f[at]
            products[1, at] = c[at] * e[at] + d[at] * f[at]
            products[2, at] = c[at] * g[at] + d[at] * h[at]
            products[3, at] = e[at] * e[at] + f[at] * f[at] + g[at] * g[at] + h[at] * h[at]
        for row in range(4):
            pool(products[row], sums[frame, row])
    return sums


def example_of(backing: np.ndarray, singing: np.ndarray | None = None, speech: np.ndarray | None = None) -> Example:
    """Makes an example from the spectra of its parts."""
    voice = singing if speech is None else speech if singing is None else singing + speech
    mix = backing if voice is None else backing + voice
    sums = powers(mix)
    scale = np.float32(len(mix) / (sums[:2].sum() + 1e-20))
    targets = np.zeros((len(mix), 2, 4, sums.shape[2]), np.float32)
    for index, target in enumerate([voice, speech]):
        if target is not None:
            targets[:, index] = targets[:, 0] if index and target is voice else target_terms(mix, target) * scale
    return Example(*(torch.from_numpy(values) for values in (extract(mix, sums), sums[:3].transpose(1, 0, 2) * scale, targets)))


def with_right_filtered(sound: np.ndarray, response: np.ndarray) -> np.ndarray:
    """Returns the spectra of a sound after its right channel has passed a filter with this `response` at each bin."""
    mid, side = sound[:, 0] + 1j * sound[:, 1], sound[:, 2] + 1j * sound[:, 3]
    change = (mid + side) * ((response - 1) / 2).astype(np.complex64)
    return sound + np.stack([change.real, change.imag] * 2, 1)


class Clip:
    """A sound in frames of both lengths."""

    def __init__(self, sound: np.ndarray) -> None:
        self.spectra = [spectra(sound, size) for size in (SIZE, LONG_SIZE)]
        self.energies = np.square(self.spectra[0]).sum(0)


@dataclass
class Part:
    """A clip as it enters a mix, with a gain for each bin of the long frames and for each frame."""

    clip: Clip
    curves: np.ndarray
    envelope: np.ndarray | None = None
    # A filter for the right channel, at each bin of the long frames.
    right_response: np.ndarray | None = None

    def energy(self) -> float:
        return float((self.clip.energies * self.curves[:, ::2] ** 2).sum()) + 1e-20

    def spectra(self, is_long: bool) -> np.ndarray:
        result = self.clip.spectra[is_long] * (self.curves if is_long else np.ascontiguousarray(self.curves[:, ::2]))
        if self.envelope is not None:
            result *= self.envelope[not is_long :][:FRAMES, None, None]
        if self.right_response is not None:
            result = with_right_filtered(result, self.right_response[:: 1 if is_long else 2])
        return result


class Pool:
    def __init__(self, make: Callable[[], list[np.ndarray]], size: int, random: Generator) -> None:
        self.make, self.size, self.random, self.draws = make, size, random, 0
        self.clips: list[list[Clip]] = []

    def draw(self) -> list[Clip]:
        self.draws += 1
        if self.draws % USES_PER_CLIP == 0 or len(self.clips) < self.size // 4:
            self.clips = [*self.clips[1 - self.size :], [Clip(sound) for sound in self.make()]]
            return self.clips[-1]
        return self.clips[self.random.integers(len(self.clips))]


class Mixer:
    def __init__(self, folder: Path, random: Generator, without: list[str]) -> None:
        self.random, self.clips = random, Clips(folder, random, without)
        self.singers = Pool(lambda: [self.clips.singers()], POOL_SIZE, random)
        self.speakers = Pool(lambda: [self.clips.dialogue()], POOL_SIZE, random)
        self.bands = Pool(lambda: [self.clips.band()], POOL_SIZE, random)
        self.films = Pool(lambda: [self.clips.film()], POOL_SIZE, random)
        self.songs = Pool(self.clips.real_song, POOL_SIZE // 2, random)

    def curves(self, depth_db: float, width: float) -> np.ndarray:
        """Returns gains for a random equalisation, width and left-right flip."""
        knots = np.log([60, 150, 350, 800, 1600, 3000, 6000, 14000])
        curve = 10 ** (np.interp(np.log(HZ + 1), knots, self.random.normal(0, depth_db, len(knots))) / 20)
        return np.outer(np.repeat([1, width * self.random.choice([-1, 1])], 2), curve).astype(np.float32)

    def voice_over(self, backing: Part, voices: Pool, ratio_db: float, width: float) -> Part:
        voice = Part(voices.draw()[0], self.curves(3, width * self.random.uniform(0.6, 1.2)))
        ratio_db = self.random.uniform(10, 40) if self.clips.chance(0.06) else ratio_db
        voice.curves *= gain(ratio_db) * (backing.energy() / voice.energy()) ** 0.5
        return voice

    def right_response(self) -> np.ndarray:
        """Returns the response of a reversed cable, or of a second microphone that is nearer or farther."""
        if self.clips.chance(0.5):
            return np.full(len(HZ), -1.0)
        return np.exp(-2j * np.pi * HZ * self.random.choice([-1, 1]) * self.random.uniform(0.1e-3, 1.5e-3))

    def parts(self, programme: str) -> tuple[Part, Part | None, Part | None]:
        """Returns the backing, the singing and the speech."""
        random, chance = self.random, self.clips.chance
        width = 0 if chance(0.17) else 1
        if programme == "real song":
            (vocals, band), curves = self.songs.draw(), self.curves(3, width * gain(random.normal(0, 3)))
            return Part(band, curves), Part(vocals, curves * gain(random.normal(0, 2))), None
        backings = self.bands if chance(BAND_SHARES[programme]) else self.films
        backing = Part(backings.draw()[0], self.curves(4, width * gain(random.normal(-2, 5))))
        singing = self.voice_over(backing, self.singers, random.normal(-3.5, 4.5), width) if "song" in programme else None
        speech = self.voice_over(backing, self.speakers, random.normal(-2 if singing is None else 3, 6), width) if "speech" in programme else None
        for part in (backing, singing, speech):
            if part and chance(0.06):
                is_silent = (np.arange(FRAMES + 1) < random.integers(FRAMES // 4, 3 * FRAMES // 4)) == chance(0.7)
                part.envelope = np.where(is_silent, random.choice([0, 0.03]), 1).astype(np.float32)
        return backing, singing, speech

    def draw(self, programme: str, with_long_frames: bool) -> Mix:
        parts = self.parts(programme)
        # A low-pass imitates low sample rates and lossy coding.
        if self.clips.chance(0.15):
            below = HZ < self.random.choice([4000, 5500, 8000, 8000, 11000, 12000, 15000, 15500, 16000, 16000])
            for part in filter(None, parts):
                part.curves = part.curves * below

        # Backings are reversed or delayed too, or the network would take all such sound for a voice.
        shared_response = self.right_response() if self.clips.chance(0.03) else None
        for placed, probability in zip(parts, (0.04, 0.02, 0.14)):
            if placed:
                placed.right_response = self.right_response() if self.clips.chance(probability) else shared_response

        def example(is_long: bool) -> Example:
            return example_of(parts[0].spectra(is_long), *(part.spectra(is_long) if part else None for part in parts[1:]))

        backing, singing, speech = parts
        singing_db = 10 * np.log10(singing.energy() / backing.energy()) if singing else None
        return Mix(example(False), example(True) if with_long_frames else None, singing_db, speech is not None)
