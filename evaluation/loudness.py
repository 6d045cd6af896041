"""Loudness in blocks of 400 ms, for stereo sound at 48 kHz."""

import numpy as np
from scipy.signal import sosfilt

BLOCK = 19200
# The weighting of ITU-R BS.1770 for 48 kHz.
WEIGHTING = [[1.53512486, -2.69169619, 1.19839281, 1, -1.69065929, 0.73248077], [1, -2, 1, 1, -1.99004745, 0.99007225]]


def blocks(audio: np.ndarray) -> np.ndarray:
    return audio[: len(audio) // BLOCK * BLOCK].reshape(-1, BLOCK, 2)


def block_powers(audio: np.ndarray) -> np.ndarray:
    return (blocks(sosfilt(WEIGHTING, audio, axis=0)) ** 2).mean(1).sum(1) * 10**-0.0691 + 1e-15


def loudness(audio: np.ndarray) -> float:
    powers = block_powers(audio)
    return float(10 * np.log10(powers[powers > powers.mean() / 10].mean()))


def at_loudness(lufs: float, audio: np.ndarray) -> np.ndarray:
    return audio * 10 ** ((lufs - loudness(audio)) / 20)
