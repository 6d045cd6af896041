"""Draws eight-second voices and backings at random from what `prepare.py` stored."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
from numpy.random import Generator

import production
from bands import PIECE_SECONDS, ROLES
from cues import HOP
from recordings import RATE, gain, resample, rms

FRAMES = 384
SAMPLES = FRAMES * HOP
SINGERS = {"singing": 0.5, "transposed": 0.06, "sung-speech": 0.18, "vocals": 0.16, "speech": 0.1}
BACKINGS = {"band": 0.42, "stems": 0.4, "score": 0.18}


def unit(sound: np.ndarray) -> np.ndarray:
    return sound * (1 / rms(sound))


class Clips:
    def __init__(self, folder: Path, random: Generator, without: Collection[str] = ()) -> None:
        """`without` names kinds of sound to leave out, to measure what each is worth."""
        self.random, self.without = random, without
        self.sounds = {kind.name: [np.load(path, mmap_mode="r") for path in sorted(kind.glob("*.npy"))] for kind in folder.iterdir()}

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def level(self, low_db: float, high_db: float) -> float:
        return gain(self.random.uniform(low_db, high_db))

    def kind(self, shares: dict[str, float]) -> str:
        weights = np.array([share * (kind not in self.without) for kind, share in shares.items()])
        return str(self.random.choice(list(shares), p=weights / weights.sum()))

    def pick(self, kind: str) -> np.ndarray:
        """Longer recordings come up more often, but not in proportion, so that every singer is heard."""
        weights = np.sqrt([sound.shape[-1] for sound in self.sounds[kind]])
        return self.sounds[kind][self.random.choice(len(weights), p=weights / weights.sum())]

    def speed(self, semitones: int) -> float:
        """Whole semitones, mostly, so that a voice's harmonics still fall on those of the band."""
        if "speeds" in self.without:
            return 1
        return float(2 ** ((self.random.integers(-semitones, semitones + 1) + self.chance(0.25) * self.random.uniform(-0.5, 0.5)) / 12))

    def excerpt(self, sound: np.ndarray, semitones: int) -> np.ndarray:
        """A short recording is repeated after a pause."""
        speed = self.speed(semitones)
        length = int(SAMPLES * speed) + 64
        if sound.shape[1] < length:
            sound = np.pad(sound, ((0, 0), (0, int(self.random.integers(2 * RATE)))))
            sound = np.tile(sound, length // sound.shape[1] + 2)
        starts = self.random.integers(sound.shape[1] - length + 1, size=8)
        # Stems have long rests, whose faint noise must not be turned up and taken for the part.
        start = next((start for start in starts if sound[0, start : start + length : 50].std() > 150), starts[0])
        return unit(resample(sound[:, start : start + length], RATE * speed, RATE)[:, :SAMPLES])

    def stereo(self, kind: str, semitones: int = 4) -> np.ndarray:
        return self.excerpt(self.pick(kind), semitones)[[0, -1]]

    def produced(self, sound: np.ndarray) -> np.ndarray:
        if "production" in self.without:
            return unit(production.panned(sound.mean(0), 0))
        return unit(production.produce(sound.mean(0), self.sounds["room"], self.random))

    def with_rest(self, sound: np.ndarray) -> np.ndarray:
        start, length = self.random.uniform(-RATE, SAMPLES), self.random.uniform(0.5, 4) * RATE
        outside = abs(np.arange(SAMPLES, dtype=np.float32) - float(start + length / 2)) - float(length / 2)
        return sound * np.clip(outside / 2000, 0, 1)

    def singer(self) -> np.ndarray:
        kind = self.kind(SINGERS)
        sound = self.excerpt(self.pick(kind), 2 if kind == "sung-speech" else 4)
        sound = self.with_rest(sound) if self.chance(0.35) else sound
        return sound if kind == "vocals" and self.chance(0.7) else self.produced(sound)

    def song(self) -> np.ndarray:
        lead = self.singer()
        if self.chance(0.1):
            lead += self.singer() * np.array([[self.level(-16, -2)], [self.level(-16, -2)]], np.float32)
        return lead

    def dialogue(self) -> np.ndarray:
        speech = self.excerpt(self.pick("speech"), 2)
        speech = (self.with_rest(speech) if self.chance(0.25) else speech)[0]
        stereo = production.panned(speech, self.random.normal(0, 0.3) * self.chance(0.12))
        if self.chance(0.3):
            stereo += production.reverberation(speech, self.sounds["room"], self.random.uniform(-25, -8), self.random)
        return stereo

    def rendered(self, roles: Collection[str]) -> list[tuple[str, np.ndarray]]:
        """Stems of one synthetic piece."""
        stems, length = self.pick("stems"), PIECE_SECONDS * RATE
        start = self.random.integers(stems.shape[-1] // length) * length + self.random.integers(length - SAMPLES)
        return [(role, unit(stem[:, start : start + SAMPLES].astype(np.float32))) for role, stem in zip(ROLES, stems) if role in roles]

    def synthetic_band(self) -> np.ndarray:
        band = np.zeros((2, SAMPLES), np.float32)
        for role, stem in self.rendered(["chords"] + [role for role in ("drums", "bass") if self.chance(0.8)]):
            if role == "chords":
                if self.chance(0.25):
                    stem = unit(production.distort(stem[:1], self.random.uniform(1, 12), self.random))[[0, 0]]
                if self.chance(0.25):
                    stem = np.stack([stem[0], np.roll(stem[1], self.random.integers(300, 1500))])
                stem = stem * production.panned(np.array([1.4], np.float32), self.random.uniform(-1, 1) * self.chance(0.7))
            band += stem * self.level(-9, 2)
        if self.chance(0.6):
            band += production.reverberation(band.mean(0), self.sounds["room"], self.random.uniform(-18, -4), self.random)
        return unit(band)

    def drum_machine(self) -> np.ndarray:
        beat, step = np.zeros((2, 2 * SAMPLES), np.float32), int(RATE * 15 / self.random.uniform(70, 170))
        for _ in range(4):
            hit = self.pick("hit")[[0, -1], :RATE].astype(np.float32) * self.level(-10, 0)
            pattern = self.random.random(16) < self.random.uniform(0.1, 0.5)
            for index in range(SAMPLES // step):
                if pattern[index % 16]:
                    beat[:, index * step : index * step + hit.shape[1]] += hit
        return unit(beat[:, :SAMPLES])

    def lead(self) -> np.ndarray:
        """An instrument where a singer would stand."""
        kind = self.kind({"stems": 0.7, "guitar": 0.25, "lead": 0.05})
        sound = self.rendered(["lead"])[0][1] if kind == "stems" else self.stereo(kind, 7)
        if kind == "stems" and self.chance(0.2):
            sound = production.distort(sound[:1], self.random.uniform(1, 10), self.random)
        return self.produced(sound)

    def music(self) -> np.ndarray:
        kind = self.kind(BACKINGS)
        return self.synthetic_band() if kind == "stems" else self.stereo(kind)

    def backing(self) -> np.ndarray:
        sound = self.music()
        if self.chance(0.07):
            return sound * self.level(-25, 0) + self.stereo("ambience") + self.drum_machine() * self.level(-25, -3)
        if self.chance(0.15):
            sound += self.music() * self.level(-10, 0)
        if self.chance(0.2):
            sound += self.stereo("guitar", 5) * production.panned(np.array([self.level(-8, 3)], np.float32), self.random.uniform(-1, 1))
        if self.chance(0.15):
            sound += self.drum_machine() * self.level(-10, 0)
        if self.chance(0.3) and "leads" not in self.without:
            sound += self.lead() * self.level(-12, 0)
        return production.compress(sound, self.random) if self.chance(0.2) else sound
