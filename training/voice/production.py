"""Studio processing for a dry part: equalisation, compression, distortion, doubles, harmonies, delays and reverberation.

Voices and instrumental leads go through the same chain, so that the production itself does not reveal which is playing.
"""

import numba
import numpy as np
import scipy.fft
from numpy.random import Generator
from scipy.signal import butter, sosfilt

from recordings import RATE, gain, rms


def panned(mono: np.ndarray, pan: float) -> np.ndarray:
    angle = (pan + 1) * np.pi / 4
    return np.stack([mono * float(np.cos(angle)), mono * float(np.sin(angle))])


def filtered(sound: np.ndarray, kind: str, hz: float, order: int = 2) -> np.ndarray:
    return sosfilt(butter(order, hz, kind, fs=RATE, output="sos").astype(np.float32), sound)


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


@numba.njit(cache=True, fastmath=True)
def compressed(sound: np.ndarray, threshold: float, slope: float, attack: float, release: float) -> np.ndarray:
    """The channels are linked. The attack and the release are smoothing coefficients for each block of 32 samples."""
    result, level, before = sound.copy(), threshold, 1.0
    for start in range(0, sound.shape[1] - 31, 32):
        peak = np.abs(sound[0, start : start + 32]).max()
        level += (attack if peak > level else release) * (peak - level)
        after = (threshold / max(level, threshold)) ** slope
        for channel in range(len(sound)):
            for index in range(32):
                result[channel, start + index] *= before + (after - before) * index / 32
        before = after
    return result


def compress(sound: np.ndarray, random: Generator) -> np.ndarray:
    threshold = rms(sound) * gain(random.uniform(-14, 4))
    return compressed(sound, threshold, random.uniform(0.3, 0.85), random.uniform(0.1, 0.6), random.uniform(0.003, 0.02))


def distort(sound: np.ndarray, drive: float, random: Generator) -> np.ndarray:
    """Imitates an overdriven amplifier and its loudspeaker."""
    return filtered(np.tanh(sound * (drive / rms(sound))), "lowpass", random.uniform(3500, 9000))


@numba.njit(cache=True, fastmath=True)
def simulated_take(mono: np.ndarray, delays: np.ndarray, ratio: float) -> np.ndarray:
    """Imitates another take, by a delay that moves through `delays` and a pitch shift by `ratio`."""
    result, grain = np.zeros_like(mono), 2400
    for index in range(len(mono)):
        place = index * (len(delays) - 1) / len(mono)
        delay = delays[int(place)] + (place - int(place)) * (delays[int(place) + 1] - delays[int(place)])
        for tap in range(2):
            phase = index * (1 - ratio) / grain + tap / 2
            phase -= np.floor(phase)
            position = index - delay - (phase - 0.5) * grain
            if 0 <= position < len(mono) - 1:
                sample = mono[int(position)] + (position - int(position)) * (mono[int(position) + 1] - mono[int(position)])
                result[index] += sample * (1 - abs(2 * phase - 1))
    return result


def doubles(mono: np.ndarray, random: Generator) -> np.ndarray:
    """Returns one or two more takes beside the lead, in unison or in harmony."""
    semitones = random.choice([0, 0, 0, 0, 0, 3, 4, 5, 7, -3, -4, -5, 12, -12])
    width, count = random.choice([0.1, 0.5, 0.8, 1]) * random.choice([-1, 1]), random.integers(1, 3)
    takes = [simulated_take(mono, random.uniform(300, 1500) + np.cumsum(random.normal(0, 35, 60)), 2 ** (semitones / 12)) for _ in range(count)]
    return np.sum([panned(take, side * width) for take, side in zip(takes, (1, -1))], 0)


def cut_into_tune(mono: np.ndarray, random: Generator) -> np.ndarray:
    """Cuts held notes into a tune with a singer's slides and vibrato, so that only their timbre differs from a voice."""
    tune, start = np.zeros(len(mono) + 2 * RATE, np.float32), 0
    beat, fade = random.uniform(0.09, 0.3), random.uniform(0.005, 0.05)
    depth, hz, scoop = random.uniform(0, 0.6), random.uniform(4.5, 7), random.choice([0, 0, 0.5, 2])
    places = np.arange(0, len(mono) - 3 * RATE, 2400)
    levels = np.array([mono[place : place + 9600 : 10].std() for place in places]) + 1e-6
    while start < len(mono):
        seconds = beat * random.choice([1, 1, 1, 2, 2, 3, 6])
        time = np.arange(int((seconds + fade) * RATE), dtype=np.float32) / RATE
        bend = depth * np.minimum(time / 0.25, 1) * np.sin(2 * np.pi * hz * time) - scoop * random.random() * np.exp(-time / 0.06)
        positions = random.choice(places, p=levels / levels.sum()) + np.cumsum(2 ** ((random.integers(-3, 4) + bend) / 12), dtype=float)
        before = positions.astype(int)
        note = mono[before] + (positions - before) * (mono[before + 1] - mono[before])
        tune[start : start + len(time)] += note * np.minimum(np.minimum(time, time[::-1]) / fade, 1) * (random.random() < 0.88)
        start += int(seconds * RATE)
    return tune[: len(mono)]


def synthetic_room(random: Generator) -> np.ndarray:
    seconds = np.exp(random.uniform(np.log(0.25), np.log(3)))
    time = np.arange(int(seconds * RATE), dtype=np.float32) / RATE
    noise = random.standard_normal((2, len(time)), np.float32)
    noise += noise[::-1] * random.uniform(0, 0.5)
    dull = filtered(noise, "lowpass", random.uniform(1500, 5000), 1)
    return dull * np.exp(time * float(-6.9 / seconds)) + (noise - dull) * np.exp(time * float(-14 / seconds))


def echoes(random: Generator) -> np.ndarray:
    """Returns the response of a slapback or feedback delay, which is centred or ping-pong."""
    spacing, feedback, spread = int(random.uniform(0.06, 0.5) * RATE), random.uniform(0.1, 0.55), random.choice([0, 0.6, 1])
    response = np.zeros((2, 4 * spacing + 1), np.float32)
    for repeat in range(1, 5):
        response[:, repeat * spacing] = panned(np.array([feedback**repeat], np.float32), spread * (-1) ** repeat)[:, 0]
    return response


def reverberation(mono: np.ndarray, rooms: list[np.ndarray], level_db: float, random: Generator) -> np.ndarray:
    """Returns the wet signal. The convolution is circular, so a clip opens with a tail, like an excerpt of a song."""
    room = rooms[random.integers(len(rooms))][[0, -1], : 3 * RATE] if random.random() < 0.35 else synthetic_room(random)
    response = np.zeros((2, len(mono)), np.float32)
    parts = [(room.astype(np.float32), int(random.integers(100, 3000)), level_db)]
    if random.random() < 0.4:
        parts.append((echoes(random), 0, level_db + random.uniform(-8, 3)))
    for part, delay, part_db in parts:
        response[:, delay : delay + part.shape[1]] += part * (gain(part_db) / float(np.linalg.norm(part)))
    return scipy.fft.irfft(scipy.fft.rfft(response) * scipy.fft.rfft(mono))


def produce(mono: np.ndarray, rooms: list[np.ndarray], random: Generator) -> np.ndarray:
    """Processes a dry lead as for a finished stereo mix."""
    sound = filtered(mono[None], "highpass", np.exp(random.uniform(np.log(60), np.log(260))))
    sound = sound + filtered(sound, "highpass", random.uniform(1200, 5000), 1) * random.uniform(-0.2, 1.8)
    if random.random() < 0.85:
        sound = compress(sound, random)
    if random.random() < 0.15:
        sound = distort(sound, random.uniform(0.2, 1.5), random)
    mono = sound[0]
    pan = random.choice([0, random.normal(0, 0.08), random.uniform(-1, 1)], p=[0.7, 0.2, 0.1])
    stereo = panned(mono, pan)
    if random.random() < 0.45:
        stereo += doubles(mono, random) * gain(random.uniform(-16, 0))
    if random.random() < 0.88:
        stereo += reverberation(stereo.sum(0) * 0.707, rooms, random.uniform(-22, -4), random)
    return stereo
