"""Draws eight-second voices, bands and film sound at random from what `prepare.py` stored."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy.signal import fftconvolve

import expression
import production
from features import HOP
from recordings import RATE, gain, resample, rms
from synthesis import PIECE_SECONDS, ROLES

FRAMES = 384
SAMPLES = FRAMES * HOP
# How often each kind of recording in sources.tsv is used for each role. The stems' vocals are mostly heavily processed
# speech that resembles a synthesiser, so they are used rarely.
SINGERS = {"singing": 0.5, "vowels": 0.2, "song": 0.27, "stems": 0.03}
# A dry singer whose pitch glides passes for someone who wails.
SPEAKERS = {"reading": 0.25, "speech": 0.33, "acted": 0.29, "cries": 0.04, "vowels": 0.04, "singing": 0.05}
BANDS = {"band": 0.5, "score": 0.16, "soundfont": 0.14, "stems": 0.1, "ensemble": 0.06, "orchestra": 0.04}
SCORES = {"orchestra": 0.5, "ensemble": 0.35, "score": 0.15}
LEADS = {"solo": 0.5, "rendered-lead": 0.35, "guitar": 0.15}


def unit_rms(sound: np.ndarray) -> np.ndarray:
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
        """Longer recordings come up more often, but not in proportion, so that every singer is used."""
        weights = np.sqrt([min(sound.shape[-1], 150 * RATE) for sound in self.sounds[kind]])
        return self.sounds[kind][self.random.choice(len(weights), p=weights / weights.sum())]

    def speed(self, semitones: int) -> float:
        """Returns a playback speed, mostly in whole semitones, so that a voice's harmonics still fall on those of the band."""
        if semitones == 0:
            return 1
        return float(2 ** ((self.random.integers(-semitones, semitones + 1) + self.chance(0.25) * self.random.uniform(-0.5, 0.5)) / 12))

    def excerpt(self, sound: np.ndarray, speed: float, avoids_pauses: bool = False) -> np.ndarray:
        """Returns a random excerpt. A short recording is looped with a pause. `avoids_pauses` also skips quiet passages."""
        length = int(SAMPLES * speed) + 64
        if sound.shape[1] < length:
            sound = np.pad(sound, ((0, 0), (0, int(self.random.integers(2 * RATE)))))
            sound = np.tile(sound, length // sound.shape[1] + 2)
        starts = self.random.integers(sound.shape[1] - length + 1, size=16)
        # Stems have long pauses, whose faint noise must not be amplified and used as the part.
        min_level = max(150, 0.7 * sound[0, ::5000].std()) if avoids_pauses else 150
        start = next((start for start in starts if sound[0, start : start + length : 50].std() > min_level), starts[0])
        return unit_rms(resample(sound[:, start : start + length], RATE * speed, RATE)[:, :SAMPLES])

    def stereo(self, kind: str, semitones: int = 4) -> np.ndarray:
        """Returns a stereo excerpt. For a song, it is the backing."""
        return self.excerpt(self.pick(kind)[-2:], self.speed(semitones))[[0, -1]]

    def produced(self, sound: np.ndarray) -> np.ndarray:
        return unit_rms(production.produce(sound.mean(0), self.sounds["room"], self.random))

    def with_pause(self, sound: np.ndarray) -> np.ndarray:
        start, length = self.random.uniform(-RATE, SAMPLES), self.random.uniform(0.5, 4) * RATE
        outside = abs(np.arange(SAMPLES, dtype=np.float32) - float(start + length / 2)) - float(length / 2)
        return sound * np.clip(outside / 2000, 0, 1)

    def with_reverb(self, sound: np.ndarray, low_db: float, high_db: float) -> np.ndarray:
        return sound + production.reverberation(sound.sum(0) * 0.707, self.sounds["room"], self.random.uniform(low_db, high_db), self.random)

    def singer(self) -> np.ndarray:
        kind = self.kind(SINGERS)
        sound = self.excerpt(self.pick(kind)[:2], self.speed(4), avoids_pauses=kind == "song")
        sound = self.with_pause(sound) if self.chance(0.35) else sound
        return sound if kind in ("stems", "song") and self.chance(0.75) else self.produced(sound)

    def singers(self) -> np.ndarray:
        lead = self.singer()
        if self.chance(0.1):
            lead += self.singer() * np.array([[self.level(-16, -2)], [self.level(-16, -2)]], np.float32)
        return lead

    def real_song(self) -> list[np.ndarray]:
        """Returns vocals with their own backing, whose notes and beats they share."""
        song = self.pick(self.kind({"song": 0.9, "stems": 0.1}))
        # With the backing first, a passage without singing may come up too.
        excerpt = self.excerpt(song[::-1], self.speed(4))[::-1]
        return [excerpt[:2], excerpt[2:]]

    def speaker(self) -> np.ndarray:
        """Returns dry mono speech, of which about half is expressive."""
        kind = self.kind(SPEAKERS)
        is_sung = kind in SINGERS
        is_cartoon = not is_sung and self.chance(0.22)
        speech = self.excerpt(self.pick(kind), 2 ** (self.random.uniform(-7, 11) / 12) if is_cartoon else self.speed(3))[0]
        changes = {
            expression.with_held_vowels: 0 if is_sung else 0.17,
            expression.with_wide_pitch: 1 if is_sung else 0.22,
            expression.whispered: 0.03,
            expression.shouted: 0.1,
            expression.layered: 0.06,
        }
        for change, probability in changes.items():
            speech = change(speech, self.random) if self.chance(probability) else speech
        return unit_rms(speech[None])

    def distant(self, mono: np.ndarray) -> np.ndarray:
        """Returns a sound as one or two microphones hear it from across a hall, with little or no direct sound."""
        room = self.pick("room") if self.chance(0.6) else production.synthetic_room(self.random)
        sound = unit_rms(fftconvolve(mono[None], room[[0, -1], : 3 * RATE].astype(np.float32), axes=1)[:, :SAMPLES])
        sound += production.panned(mono, 0) * self.level(-20, 0) * self.chance(0.3)
        return unit_rms(sound[[0, 0]] if self.chance(0.5) else sound)

    def dialogue(self) -> np.ndarray:
        speech = self.speaker()
        speech = self.with_pause(speech) if self.chance(0.25) else speech
        if self.chance(0.26):
            return self.distant(speech[0])
        if self.chance(0.08):
            # As in rap, or on the radio.
            return self.produced(speech)
        speech = production.compress(speech, self.random) if self.chance(0.3) else speech
        stereo = production.panned(speech[0], self.random.normal(0, 0.3) * self.chance(0.12))
        return self.with_reverb(stereo, -25, -8) if self.chance(0.25) else stereo

    def rendered(self, roles: Collection[str]) -> list[tuple[str, np.ndarray]]:
        """Returns stems of one synthetic piece."""
        stems, length = self.pick("soundfont"), PIECE_SECONDS * RATE
        start = self.random.integers(stems.shape[-1] // length) * length + self.random.integers(length - SAMPLES)
        return [(role, unit_rms(stem[:, start : start + SAMPLES].astype(np.float32))) for role, stem in zip(ROLES, stems) if role in roles]

    def synthetic_band(self) -> np.ndarray:
        band = np.zeros((2, SAMPLES), np.float32)
        for role, stem in self.rendered(["chords"] + [role for role in ("drums", "bass") if self.chance(0.8)]):
            if role == "chords":
                if self.chance(0.25):
                    stem = unit_rms(production.distort(stem[:1], self.random.uniform(1, 12), self.random))[[0, 0]]
                if self.chance(0.25):
                    stem = np.stack([stem[0], np.roll(stem[1], self.random.integers(300, 1500))])
                stem = stem * production.panned(np.array([1.4], np.float32), self.random.uniform(-1, 1) * self.chance(0.7))
            band += stem * self.level(-9, 2)
        if self.chance(0.6):
            band += production.reverberation(band.mean(0), self.sounds["room"], self.random.uniform(-18, -4), self.random)
        return unit_rms(band)

    def drum_machine(self) -> np.ndarray:
        beat, step = np.zeros((2, 2 * SAMPLES), np.float32), int(RATE * 15 / self.random.uniform(70, 170))
        for _ in range(4):
            hit = self.pick("hit")[[0, -1], :RATE].astype(np.float32) * self.level(-10, 0)
            pattern = self.random.random(16) < self.random.uniform(0.1, 0.5)
            for index in range(SAMPLES // step):
                if pattern[index % 16]:
                    beat[:, index * step : index * step + hit.shape[1]] += hit
        return unit_rms(beat[:, :SAMPLES])

    def lead(self, produced_share: float) -> np.ndarray:
        """Returns a solo instrument that takes a singer's place in the mix."""
        kind = self.kind(LEADS)
        # An octave up, a cello resembles a violin.
        octave = 2 if kind == "solo" and self.chance(0.2) else 1
        sound = self.excerpt(self.pick(kind), octave * self.speed(2 if kind == "rendered-lead" else 6)).mean(0, keepdims=True)
        if kind == "solo" and self.chance(0.6) and "tunes" not in self.without:
            sound = production.cut_into_tune(sound[0], self.random)[None]
        if self.chance(0.1):
            sound = production.distort(sound, self.random.uniform(1, 10), self.random)
        if self.chance(produced_share):
            return self.produced(sound)
        stereo = production.panned(sound[0], self.random.normal(0, 0.3) * self.chance(0.3))
        return unit_rms(self.with_reverb(stereo, -20, 0) if self.chance(0.5) else stereo)

    def music(self) -> np.ndarray:
        kind = self.kind(BANDS)
        return self.synthetic_band() if kind == "soundfont" else self.stereo(kind)

    def band(self) -> np.ndarray:
        sound = self.music()
        if self.chance(0.15):
            sound += self.music() * self.level(-10, 0)
        if self.chance(0.2):
            sound += self.stereo("guitar", 5) * production.panned(np.array([self.level(-8, 3)], np.float32), self.random.uniform(-1, 1))
        if self.chance(0.15):
            sound += self.drum_machine() * self.level(-10, 0)
        if self.chance(0.3):
            sound += self.lead(0.8) * self.level(-12, 2)
        return production.compress(sound, self.random) if self.chance(0.2) else sound

    def howl(self) -> np.ndarray:
        """Returns a call or a note that glides and echoes as a wailing speaker does, so that neither is taken as a sign of speech."""
        kind = self.kind({"calls": 0.65, "solo": 0.35})
        mono = expression.with_wide_pitch(self.excerpt(self.pick(kind), 2 ** self.random.uniform(-1.7, 0.5)).mean(0), self.random)
        return self.distant(mono) if self.chance(0.5) else unit_rms(mono[None][[0, 0]])

    def effects(self) -> np.ndarray:
        sound = self.stereo(self.kind({"effects": 0.45, "calls": 0.55}), 7)
        if self.chance(0.15):
            sound = self.howl()
        elif self.chance(0.2):
            sound = unit_rms(production.cut_into_tune(sound.mean(0), self.random))[None][[0, 0]]
        if self.chance(0.3):
            sound += self.stereo("effects") * self.level(-20, 0)
        return unit_rms(self.with_reverb(sound, -20, -4)) if self.chance(0.25) else sound

    def film(self) -> np.ndarray:
        """Returns a score, effects, or both."""
        kind = self.kind({"solo": 0.26, "orchestra": 0.42, "effects": 0.32})
        if kind == "effects":
            return self.effects()
        sound = self.lead(0.4) if kind == "solo" else self.stereo(self.kind(SCORES), 5)
        if self.chance(0.25):
            sound += self.lead(0.3) * self.level(-8, 6)
        return sound + self.effects() * self.level(-14, 0) if self.chance(0.4) else sound
