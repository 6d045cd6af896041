"""What the network sees of each frame. `crates/dsp/src/voice/cues.rs` computes the same, and a test compares them.

The bins up to 16.5 kHz are pooled into 256 cells: one bin each up to 4.5 kHz, where harmonics are resolved, and then
4 and 12. Every cue is a ratio, so the level of the sound does not matter.
"""

import numba
import numpy as np
import scipy.fft

SIZE, HOP = 2048, 1024
FINE_CELLS = 192
EDGES = np.cumsum([0] + [1] * FINE_CELLS + [4] * 32 + [12] * 32)
CELLS, BINS = len(EDGES) - 1, int(EDGES[-1])
CUES = 12
# The cue that is also the factor by which the side predicts the mid.
REGRESSION = 6
# The steps of running means over about 1.5, 0.8 and 0.1 seconds.
LEVEL_STEP, SLOW_STEP, FAST_STEP = 0.014, 0.026, 0.2
TINY = 1e-18
WINDOW = np.sin(np.pi * (np.arange(SIZE) + 0.5) / SIZE).astype(np.float32)


def spectra(sound: np.ndarray) -> np.ndarray:
    """(channels, frames, bins); the first frame ends with the first hop, as in a stream."""
    padded = np.pad(sound.astype(np.float32), ((0, 0), (SIZE - HOP, 0)))
    frames = np.lib.stride_tricks.sliding_window_view(padded, SIZE, axis=1)[:, ::HOP]
    return np.ascontiguousarray(scipy.fft.rfft(frames * (2 * WINDOW / WINDOW.sum()))[..., :BINS])


def mid_side(stereo: np.ndarray) -> np.ndarray:
    return np.stack([stereo[0] + stereo[1], stereo[1] - stereo[0]]) * np.float32(np.sqrt(0.5))


@numba.njit(cache=True, fastmath=True)
def pooled_products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Each cell's mean of first · conj second."""
    products = np.empty((len(first), CELLS), np.complex64)
    for frame in range(len(first)):
        for cell in range(CELLS):
            total = np.complex64(0)
            for index in range(EDGES[cell], EDGES[cell + 1]):
                total += first[frame, index] * np.conj(second[frame, index])
            products[frame, cell] = total * np.float32(1 / (EDGES[cell + 1] - EDGES[cell]))
    return products


@numba.njit(cache=True, fastmath=True)
def running_mean(values: np.ndarray, step: float) -> np.ndarray:
    """Along the first axis. It is a plain mean at first, so that it does not start from zero."""
    means, weight = values.copy(), step
    for frame in range(1, len(values)):
        weight += step * (1 - weight)
        share = np.float32(step / weight)
        for cell in range(values.shape[1]):
            means[frame, cell] = means[frame - 1, cell] + share * (values[frame, cell] - means[frame - 1, cell])
    return means


def previous(values: np.ndarray) -> np.ndarray:
    return np.concatenate([np.zeros_like(values[:1]), values[:-1]])


def cues(mid: np.ndarray, side: np.ndarray) -> np.ndarray:
    """(frames, cues, cells), from the spectra of the mid and the side."""
    cross = pooled_products(mid, side)
    mid_power, side_power = pooled_products(mid, mid).real, pooled_products(side, side).real
    level = running_mean(np.sqrt(mid_power + side_power + TINY).mean(1, keepdims=True), LEVEL_STEP) ** 2
    # What lies 70 dB under the level counts as silence.
    floor = 1e-7 * level + TINY
    mid_power, side_power = mid_power + floor, side_power + floor
    total = mid_power + side_power
    loudness = 0.15 * np.log2(mid_power / level) + 0.5
    slow_size, slow_cross, slow_side, slow_mid = (
        running_mean(np.ascontiguousarray(values), SLOW_STEP) for values in (np.sqrt(mid_power), cross.real, side_power, mid_power)
    )
    result = np.zeros((len(mid), CUES, CELLS), np.float32)
    result[:, 0] = loudness
    result[:, 1] = 0.15 * np.log2(side_power / level) + 1
    result[:, 2] = np.maximum(0.2 * np.log2(mid_power / slow_size**2), -2)
    result[:, 3] = np.clip(1.5 * (loudness - previous(loudness)), -2, 2)
    result[:, 4] = 2 * cross.real / total
    result[:, 5] = 2 * abs(cross.imag) / total
    result[:, REGRESSION] = np.clip(slow_cross / (slow_side + 0.02 * slow_mid), -1.5, 1.5)
    result[:, 7] = 2 * np.sqrt(running_mean(side_power, FAST_STEP) / running_mean(total, FAST_STEP)) - 0.5

    # A steady tone's phase advances equally in each frame, and a voice's does not. The step in phase from one bin to
    # the next tells a tone from noise, and where in the frame a sound lies.
    fine = mid[:, : FINE_CELLS + 1]
    phase = fine * (1 / np.sqrt(fine.real**2 + fine.imag**2 + floor))
    advance = phase * previous(phase).conj()
    acceleration, slope = (advance * previous(advance).conj())[:, :-1], phase[:, :-1] * phase[:, 1:].conj()
    for cue, values in enumerate([acceleration.real, acceleration.imag, slope.real, slope.imag], 8):
        result[:, cue, :FINE_CELLS] = values
    return result
