"""Turns calm speech into the voices of a film: frightened, wailing, whispering, cartoon, or heard over a radio.

Open recordings of acted speech are scarce, and a network that has only heard people read takes a scream for an instrument.
"""

import numba
import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import istft, stft

from production import distort, filtered, simulated_take
from recordings import RATE

# A contour has one value for each of these steps.
STEP = 480


def contour(steps: int, seconds: float, random: Generator) -> np.ndarray:
    """Returns a random curve with a standard deviation of 1, which turns in about `seconds`."""
    curve = gaussian_filter1d(random.standard_normal(steps), seconds * RATE / STEP / 2, mode="wrap")
    return (curve - curve.mean()) / curve.std()


def with_wide_pitch(mono: np.ndarray, random: Generator) -> np.ndarray:
    """Plays the sound at a varying speed, which gives it wide glides and sometimes a tremble."""
    steps = len(mono) // STEP + 1
    semitones = random.uniform(1, 4.5) * contour(steps, random.uniform(0.12, 0.5), random)
    if random.random() < 0.3:
        semitones += random.uniform(0.2, 1) * np.sin(2 * np.pi * random.uniform(5, 10) * np.arange(steps) * STEP / RATE)
    times = np.arange(len(mono))
    positions = np.cumsum(np.interp(times, np.arange(steps) * STEP, 2 ** (semitones / 12))) % (len(mono) - 1)
    return np.interp(positions, times, mono).astype(np.float32)


@numba.njit(cache=True, fastmath=True)
def stretched(mono: np.ndarray, speeds: np.ndarray) -> np.ndarray:
    """Changes the tempo and keeps the pitch, by WSOLA (Verhelst and Roelands, 1993). There is a speed for each step of the input."""
    window = np.sin(np.pi * (np.arange(2 * STEP) + 0.5) / (2 * STEP)) ** 2
    result, position, start = np.zeros_like(mono), float(STEP), 0
    for at in range(0, len(mono) - 2 * STEP, STEP):
        continuation, best = start + STEP, -np.inf
        for candidate in range(int(position) - 300, int(position) + 300, 2):
            product, power = 0.0, 1e-9
            for index in range(0, STEP, 4):
                product += mono[candidate + index] * mono[continuation + index]
                power += mono[candidate + index] ** 2
            if product / np.sqrt(power) > best:
                best, start = product / np.sqrt(power), candidate
        result[at : at + 2 * STEP] += window * mono[start : start + 2 * STEP]
        position = min(position + STEP * speeds[int(position) // STEP], len(mono) - 5 * STEP)
    return result


def with_held_vowels(mono: np.ndarray, random: Generator) -> np.ndarray:
    """Slows some of the loud steps down, which are nearly always vowels."""
    levels = gaussian_filter1d(mono[: len(mono) // STEP * STEP].reshape(-1, STEP).std(1), 2)
    is_held = (levels > 1.2 * levels.mean()) & (contour(len(levels), 0.4, random) > random.uniform(-1, 0.7))
    return stretched(mono, np.where(is_held, random.uniform(0.12, 0.5), 1))


def whispered(mono: np.ndarray, random: Generator) -> np.ndarray:
    """Gives short frames random phases, which removes the pitch and keeps the formants."""
    spectra = stft(mono, nperseg=256)[2]
    noise = istft(abs(spectra) * np.exp(2j * np.pi * random.random(spectra.shape, np.float32)), nperseg=256)[1]
    return filtered(noise[: len(mono)].astype(np.float32), "highpass", random.uniform(400, 1000))


def shouted(mono: np.ndarray, random: Generator) -> np.ndarray:
    """Imitates a strained voice or a radio, which both have little bass and strong harmonics."""
    return distort(filtered(mono, "highpass", random.uniform(250, 900)), random.uniform(0.3, 2.5), random)


def layered(mono: np.ndarray, random: Generator) -> np.ndarray:
    """Adds a late and lower copy, as is done for monsters and robots."""
    ratio = 2 ** (random.choice([-12, -7, -5, -1, 0]) / 12)
    return mono + random.uniform(0.4, 1) * simulated_take(mono, np.full(2, random.uniform(100, 1500)), ratio)
