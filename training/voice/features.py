"""The network's input features. `crates/dsp/src/voice/features.rs` computes the same values, and a test compares them.

The bins up to 16.5 kHz are pooled into 256 cells. Up to 4.5 kHz, where harmonics are resolved, a cell is one bin. Above that
it is 4 bins, and then 12. Long frames have twice as many bins and cells. Every feature is a ratio, so the input level does not matter.

The features that describe timbre and pitch are those of the "lead". That is the mid, plus the side in the cells where the
side dominates. So a voice looks the same if one channel is reversed or late, although it then cancels in the mid.

Spectra have the shape (frames, 4, bins). The four rows are the real and the imaginary part of the mid, and then of the side.
"""

import numba
import numpy as np
import torch

SIZE, LONG_SIZE, HOP = 2048, 4096, 1024
BINS, CELLS, FINE_CELLS, BANDS = 704, 256, 192, 32
FEATURES = 12
# The index of the feature that holds the coefficient for predicting the mid from the side.
REGRESSION = 6
# The smoothing coefficients for time constants of about 1.5, 0.8 and 0.1 seconds.
LEVEL_STEP, SLOW_STEP, FAST_STEP = 0.014, 0.026, 0.2
# The side joins the lead as its share of a cell's recent power goes from the first of these to the second.
LEAD_SIDE_SHARES = 0.7, 0.9
TINY = np.float32(1e-18)

compiled = numba.njit(cache=True, fastmath=True, error_model="numpy")


def transform(stereo: np.ndarray, size: int = SIZE) -> np.ndarray:
    """Returns every bin of the mid and the side, as (2, frames, bins). The first frame ends with the first hop, as in a stream."""
    mid_side = np.stack([stereo[0] + stereo[1], stereo[1] - stereo[0]]).astype(np.float32)
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(mid_side, ((0, 0), (size - HOP, 0))), size, axis=1)[:, ::HOP]
    window = np.sin(np.pi * (np.arange(size) + 0.5) / size)
    return torch.fft.rfft(torch.from_numpy(frames * (np.sqrt(2) * window / window.sum()).astype(np.float32))).numpy()


def spectra(stereo: np.ndarray, size: int = SIZE) -> np.ndarray:
    mid, side = transform(stereo, size)[..., : BINS * size // SIZE]
    return np.stack([mid.real, mid.imag, side.real, side.imag], 1)


@compiled
def pool(bins: np.ndarray, cells: np.ndarray) -> None:
    """Writes the sum over each cell's bins."""
    eighth = len(cells) // 8
    for cell in range(6 * eighth):
        cells[cell] = bins[cell]
    for cell in range(eighth):
        cells[6 * eighth + cell] = bins[6 * eighth + 4 * cell : 6 * eighth + 4 * cell + 4].sum()
        cells[7 * eighth + cell] = bins[10 * eighth + 12 * cell : 10 * eighth + 12 * cell + 12].sum()


@compiled
def powers(sound: np.ndarray) -> np.ndarray:
    """Returns each cell's sums of |M|², |S|², Re(M·conj S) and Im(M·conj S), as (4, frames, cells)."""
    frames, _, bins = sound.shape
    sums, products = np.empty((4, frames, bins * CELLS // BINS), np.float32), np.empty((4, bins), np.float32)
    for frame in range(frames):
        a, b, c, d = sound[frame, 0], sound[frame, 1], sound[frame, 2], sound[frame, 3]
        for at in range(bins):
            products[0, at] = a[at] * a[at] + b[at] * b[at]
            products[1, at] = c[at] * c[at] + d[at] * d[at]
            products[2, at] = a[at] * c[at] + b[at] * d[at]
            products[3, at] = b[at] * c[at] - a[at] * d[at]
        for row in range(4):
            pool(products[row], sums[row, frame])
    return sums


@compiled
def running_mean(values: np.ndarray, step: float) -> np.ndarray:
    """Returns the bias-corrected exponential moving average along the first axis."""
    means, weight = values.copy(), step
    for frame in range(1, len(values)):
        weight += step * (1 - weight)
        share, before, now = np.float32(step / weight), means[frame - 1], means[frame]
        for cell in range(len(now)):
            now[cell] = before[cell] + share * (now[cell] - before[cell])
    return means


@compiled
def write_phase_features(sound: np.ndarray, side_weights: np.ndarray, floor: np.ndarray, result: np.ndarray) -> None:
    """A steady tone's phase advances equally in each frame, and a voice's does not. The phase difference between
    adjacent bins distinguishes a tone from noise, and shows when in the frame a sound occurs."""
    fine = sound.shape[2] * FINE_CELLS // BINS
    phase, before, advanced = np.zeros(fine + 1, np.complex64), np.zeros(fine, np.complex64), np.zeros(fine, np.complex64)
    for frame in range(len(sound)):
        for at in range(fine + 1):
            weight = side_weights[frame, at] if at < fine else np.float32(0)
            real, imaginary = sound[frame, 0, at] + weight * sound[frame, 2, at], sound[frame, 1, at] + weight * sound[frame, 3, at]
            scale = np.float32(1) / np.sqrt(real * real + imaginary * imaginary + floor[frame, 0])
            phase[at] = complex(real * scale, imaginary * scale)
        for at in range(fine):
            advance, slope = phase[at] * np.conj(before[at]), phase[at] * np.conj(phase[at + 1])
            acceleration = advance * np.conj(advanced[at])
            before[at], advanced[at] = phase[at], advance
            result[0, frame, at], result[1, frame, at] = acceleration.real, acceleration.imag
            result[2, frame, at], result[3, frame, at] = slope.real, slope.imag


def extract(sound: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """Returns the features of spectra and their `powers`, as (frames, bands, features, cells of a band)."""
    frames, cells = sums.shape[1:]
    widths = np.empty(cells, np.float32)
    pool(np.ones(sound.shape[2], np.float32), widths)
    mid, side, cross, quadrature = sums / widths
    level = running_mean(np.sqrt(mid + side + TINY).mean(1, keepdims=True), LEVEL_STEP) ** 2
    # Anything 70 dB below the running level counts as silence.
    floor = 1e-7 * level + TINY
    mid += floor
    side += floor
    total = mid + side
    side_share = running_mean(side, FAST_STEP) / running_mean(total, FAST_STEP)
    low, high = LEAD_SIDE_SHARES
    side_weights = np.clip((side_share - low) / (high - low), 0, 1)
    lead = mid + side_weights * side
    slow_magnitude, slow_cross, slow_powers = (running_mean(values, SLOW_STEP) for values in (np.sqrt(lead), cross, side + 0.02 * mid))
    result = np.zeros((FEATURES, frames, cells), np.float32)
    result[0] = 0.15 * np.log2(lead / level) + 0.5
    result[1] = 0.15 * np.log2(side / level) + 1
    result[2] = np.maximum(0.2 * np.log2(lead / slow_magnitude**2), -2)
    result[3] = np.clip(1.5 * np.diff(result[0], axis=0, prepend=np.float32(0)), -2, 2)
    result[4] = 2 * cross / total
    result[5] = 2 * abs(quadrature) / total
    result[REGRESSION] = np.clip(slow_cross / slow_powers, -1.5, 1.5)
    result[7] = 2 * np.sqrt(side_share) - 0.5
    write_phase_features(sound, side_weights, floor, result[8:])
    return np.ascontiguousarray(result.reshape(FEATURES, frames, BANDS, -1).transpose(1, 2, 0, 3))
