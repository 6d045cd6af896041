"""Makes new singers with the WORLD vocoder: speech set to melodies, and real singing at another pitch and pace.

There is about half an hour of real singing to learn from, but 250 speakers. Holding their vowels on the notes of a
tune gives as many singers, with real consonants and English words.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyworld
import scipy.fft
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import find_peaks

from recordings import RATE, resample, rms

VOCODER_RATE = 16_000
STEP_MS = 5.0
STEPS_PER_SECOND = 1000 / STEP_MS
SCALES = [[0, 2, 4, 5, 7, 9, 11], [0, 2, 3, 5, 7, 8, 10], [0, 3, 5, 7, 10], [0, 2, 4, 7, 9]]


@dataclass
class Analysis:
    """A row for each step. The pitch is in Hz, and 0 where the voice is unvoiced."""

    pitch: np.ndarray
    envelope: np.ndarray
    aperiodicity: np.ndarray


def analyse(sound: np.ndarray) -> Analysis:
    samples = resample(sound.mean(0), RATE, VOCODER_RATE).astype(float)
    pitch, times = pyworld.dio(samples, VOCODER_RATE, f0_floor=65, f0_ceil=900, frame_period=STEP_MS, allowed_range=0.2)
    pitch = pyworld.stonemask(samples, pitch, times, VOCODER_RATE)
    envelope = pyworld.cheaptrick(samples, pitch, times, VOCODER_RATE)
    return Analysis(pitch, envelope, pyworld.d4c(samples, pitch, times, VOCODER_RATE, threshold=0.5))


def add_treble(sound: np.ndarray, random: Generator) -> np.ndarray:
    """Copies the band from 4 to 7.6 kHz upward if there is nothing above it, or the network learns that voices have no treble."""
    size = scipy.fft.next_fast_len(sound.shape[-1], real=True)
    spectrum = scipy.fft.rfft(sound, size)
    low, high = (int(hz * size / RATE) for hz in (4000, 7600))
    width, source = high - low, spectrum[..., low:high]
    level = random.uniform(0.3, 0.9)
    for start in range(high, high + 3 * width, width):
        if rms(abs(spectrum[..., start + width // 4 : start + width])) < 0.02 * rms(abs(source)):
            spectrum[..., start : start + width] += level * source
        level *= random.uniform(0.3, 0.7)
    return scipy.fft.irfft(spectrum, size)[..., : sound.shape[-1]]


def wander(random: Generator, steps: int, seconds: float) -> np.ndarray:
    """Noise of unit level that changes over about `seconds`."""
    noise = gaussian_filter1d(random.normal(size=steps), seconds * STEPS_PER_SECOND, mode="wrap")
    return noise / noise.std()


def synthesise(voice: Analysis, positions: np.ndarray, notes: np.ndarray, loudness: np.ndarray, random: Generator) -> np.ndarray:
    """Reads the analysis at `positions`, sung on MIDI `notes`, by a throat of another size and effort."""
    before = np.minimum(positions.astype(int), len(voice.pitch) - 2)
    after = (positions - before)[:, None]
    bins = np.arange(voice.envelope.shape[1])
    warped = np.minimum(bins * np.exp(random.normal(-0.02, 0.06)), bins[-1]).astype(int)
    envelope = (voice.envelope[before] * (1 - after) + voice.envelope[before + 1] * after)[:, warped]
    voiced = voice.pitch[before] > 0
    # Sung vowels are brighter than spoken ones, and many singers ring near 3 kHz.
    hz = bins * VOCODER_RATE / 2 / bins[-1]
    effort_db = random.uniform(0, 12) * hz**2 / (hz**2 + 900**2) + random.uniform(0, 7) * np.exp(-(((hz - 3000) / 700) ** 2))
    envelope[voiced] *= 10 ** (effort_db / 10)
    envelope *= loudness[:, None] ** 2
    aperiodicity = voice.aperiodicity[before] ** np.where(voiced, random.uniform(0.6, 1.8), 1)[:, None]
    pitch = np.where(voiced, 440 * 2 ** ((notes - 69) / 12), 0)
    samples = pyworld.synthesize(pitch, np.ascontiguousarray(envelope) + 1e-16, aperiodicity, VOCODER_RATE, STEP_MS)
    return add_treble(resample(samples[None], VOCODER_RATE, RATE), random)


def notes_of(voice: Analysis) -> np.ndarray:
    voiced = np.flatnonzero(voice.pitch > 0)
    return np.interp(np.arange(len(voice.pitch)), voiced, 69 + 12 * np.log2(voice.pitch[voiced] / 440))


def transpose(voice: Analysis, random: Generator) -> np.ndarray:
    """Real singing, with its own ornaments, in another key and at a livelier pace."""
    positions = np.arange(0, len(voice.pitch) - 1, random.uniform(0.9, 1.7))
    notes = notes_of(voice)
    middle = np.median(notes)
    new_middle = np.clip(middle + random.integers(-5, 8), 48, 74)
    moved = new_middle + (notes - middle) * random.uniform(0.7, 1.2)
    return synthesise(voice, positions, moved[positions.astype(int)], np.ones(len(positions)), random)


def melody(count: int, middle: float, random: Generator) -> np.ndarray:
    scale = SCALES[random.integers(len(SCALES))]
    degrees = np.array([12 * octave + degree for octave in (-1, 0, 1) for degree in scale]) + round(middle) - random.integers(0, 6)
    place, places = len(scale), []
    for _ in range(count):
        step = random.choice([-3, -2, -1, 0, 1, 2, 3], p=[0.04, 0.1, 0.23, 0.3, 0.19, 0.09, 0.05])
        place = int(np.clip(place + step, len(scale) - 3, 2 * len(scale)))
        places.append(place)
    return degrees[places].astype(float)


def perform(notes: np.ndarray, since_onset: np.ndarray, random: Generator) -> np.ndarray:
    """Turns a staircase of notes into a singer's line: glides, scoops, vibrato and drift. One singer in eight is tuned hard."""
    steps = len(notes)
    if random.random() < 0.125:
        return gaussian_filter1d(notes, 1.5) + 0.03 * wander(random, steps, 0.02)
    glide = random.uniform(3, 10)
    line = gaussian_filter1d(notes, glide)
    line += random.uniform(0, 0.8) * (line - gaussian_filter1d(notes, 2.5 * glide))
    line -= gaussian_filter1d(np.maximum(wander(random, steps, 0.2), 0) * random.uniform(0, 2) * np.exp(-since_onset / 0.08), 3)
    phase = 2 * np.pi * np.cumsum(random.uniform(4.5, 6.8) + 0.3 * wander(random, steps, 0.3)) / STEPS_PER_SECOND
    depth = gaussian_filter1d(np.clip((since_onset - 0.15) / 0.35, 0, 1), 6) * random.uniform(0, 0.9) ** 1.5
    drift = random.uniform(0.05, 0.25) * wander(random, steps, 0.12) + random.uniform(0.02, 0.1) * wander(random, steps, 0.015)
    return line + depth * np.sin(phase) + drift + random.uniform(0, 0.08) * random.normal(size=steps)


def sing(voice: Analysis, random: Generator) -> np.ndarray:
    """Speech as song: each syllable's vowel is held for some beats on a note of a new tune."""
    power = voice.envelope[:, 10:200].sum(1)
    sonority = gaussian_filter1d(np.sqrt(power) * (voice.pitch > 0), 3)
    vowels = find_peaks(sonority, distance=22, prominence=0.06 * sonority.max())[0]
    steps = np.arange(len(power))
    beat, lyrical = random.uniform(0.1, 0.3) * STEPS_PER_SECOND, random.uniform(0.1, 1)
    dwell = np.ones(len(power))
    for vowel in vowels:
        beats = random.choice([0.3, 1, 2, 4, 7], p=[0.3, 0.35, 0.2, 0.1, 0.05]) if random.random() < lyrical else 0.2
        core = np.exp(-(((steps - vowel) / 6) ** 2)) * (voice.pitch > 0)
        dwell += beats * beat * core / max(core.sum(), 1e-3)
    ends = np.cumsum(dwell)
    new_steps = np.arange(int(ends[-1]))
    positions = np.interp(new_steps, ends, steps)

    # A note begins with each syllable, and now and then in the middle of a long one.
    syllables = np.interp(vowels - 12, steps, ends)
    turns = [start + (end - start) * random.uniform(0.4, 0.8) for start, end in pairwise(syllables) if end - start > 90]
    onsets = np.sort([0, *syllables, *(turn for turn in turns if random.random() < 0.5)])
    spoken = notes_of(voice)
    tune = melody(len(onsets), np.clip(np.median(spoken) + random.uniform(3, 16), 50, 73), random)
    note = np.searchsorted(onsets, new_steps, side="right") - 1
    line = perform(tune[note], (new_steps - onsets[note]) / STEPS_PER_SECOND, random)
    inflection = np.clip(spoken - uniform_filter1d(spoken, 30), -2, 2)
    line += random.uniform(0, 0.7) * np.interp(positions, steps, inflection)

    # Singers hold their level more evenly than speakers.
    evenness = (sonority / sonority.max() + 0.12) ** -random.uniform(0.2, 0.7)
    loudness = np.interp(positions, steps, evenness) * np.exp(0.1 * wander(random, len(line), 0.08))
    return synthesise(voice, positions, line, loudness, random)
