"""Writes the features and gains that the Rust test compares its own with. Run it whenever the committed weights change."""

import numpy as np
import torch

import weights
from features import HOP, LONG_SIZE, SIZE, spectra
from mixes import example_of
from recordings import RATE

FRAMES = [2, 29]


def sound() -> np.ndarray:
    """Returns the same signal as `sound` in crates/dsp/src/voice/tests.rs."""
    frame = np.arange((FRAMES[-1] + 1) * HOP)
    time = frame / RATE
    phase = 2 * np.pi * 220 * time + 1.5 * np.sin(2 * np.pi * 5.5 * time)
    voice = np.sum([0.1 * np.sin(harmonic * phase) / harmonic for harmonic in range(1, 21)], 0)
    left_noise, right_noise = (0.02 * ((frame + seed) ** 3 % 65_521) / 65_521 - 0.01 for seed in (1000, 50_000))
    reversed_tone = 0.03 * np.sin(2 * np.pi * 1210 * time)
    left = voice + 0.05 * np.sin(2 * np.pi * 523 * time) + reversed_tone + left_noise
    return np.array([left, 0.9 * voice - reversed_tone + right_noise], np.float32)


def main() -> None:
    short, long = (example_of(spectra(sound(), size)).features for size in (SIZE, LONG_SIZE))
    modes = zip([short, short, long], weights.load(weights.COMMITTED).run(short, long))
    rows = [torch.cat([inputs.transpose(1, 2).flatten(2), gains.flatten(1, 2)], 1)[FRAMES].flatten() for inputs, gains in modes]
    torch.cat(rows).numpy().astype("<f4").tofile(weights.COMMITTED.with_name("reference.f32"))


if __name__ == "__main__":
    main()
