"""Quick scores on the validation set, computed on the spectra, to monitor a training run. All are in dB."""

from pathlib import Path

import numpy as np
import torch
from scipy.signal import fftconvolve
from torch import Tensor

from clips import SAMPLES, unit_rms
from features import LONG_SIZE, SIZE, spectra
from loss import errors, residual_powers
from mixes import Example, example_of
from network import SPEECH, VOICE, Network
from production import synthetic_room
from recordings import read


def load(path: Path) -> np.ndarray:
    return np.take(read(path)[[0, -1]], range(SAMPLES), 1, mode="wrap")


def examples(backing: np.ndarray, **voices: np.ndarray) -> list[Example]:
    return [
        example_of(spectra(backing, size), **{name: spectra(sound, size) for name, sound in voices.items()})
        for size in (SIZE, LONG_SIZE)
    ]


def backing_ratio(gains: Tensor, example: Example, target: int, first: int = 0) -> float:
    """Returns the signal-to-distortion ratio of all but the target, once the estimate is removed."""
    everything = torch.tensor([1.0, 0, 1])[:, None].expand_as(gains)
    backing, error = (errors(each, example.powers[first:], example.targets[first:])[:, target].sum() for each in (everything, gains))
    return min(60, float(10 * torch.log10(backing / error)))


class Validator:
    def __init__(self, folder: Path) -> None:
        self.songs = {
            name: [examples(load(song / "backing.flac"), singing=load(song / "vocals.flac")) for song in sorted(folder.glob(f"{name}/*"))]
            for name in ("hard", "made", "labelled")
        }
        scores, effects, speech = (
            [unit_rms(load(path)) for path in sorted(folder.glob(f"film/{kind}/*"))] for kind in ("scores", "effects", "speech")
        )
        self.alone = {"scores": [examples(score) for score in scores], "effects": [examples(effect) for effect in effects]}
        backings = [unit_rms(score + 0.5 * effects[index % len(effects)]) for index, score in enumerate(scores)]
        hall = synthetic_room(np.random.default_rng(0))[:1]
        placed = {
            "scenes": speech,
            "distant": [unit_rms(fftconvolve(voice, hall, axes=1)[:, :SAMPLES]) for voice in speech[::3]],
            "delayed": [np.stack([voice[0], np.roll(voice[1], 24)]) for voice in speech[::3]],
            "reversed": [np.stack([voice[0], -voice[1]]) for voice in speech[::3]],
        }
        self.scenes = {
            name: [examples(backings[index % len(backings)], speech=0.6 * voice) for index, voice in enumerate(voices)]
            for name, voices in placed.items()
        }

    def report(self, network: Network) -> str:
        """Returns one line of scores.

        For songs, it has `karaoke` in the balanced, low and quality modes, and the voice's attenuation. For sound without a
        voice, it has the median and the worst quarter for `karaoke`, and the worst quarter for the speech target. For
        scenes, it has the speech target in the three modes, and the worst quarter of the speakers.
        """

        def modes(example: Example, long_example: Example, target: int) -> list[float]:
            current, following, ahead = network.run(example.features, long_example.features)
            before, after = residual_powers(current, example.powers, example.targets)
            return [
                backing_ratio(current, example, target),
                backing_ratio(following[:-1], example, target, 1),
                backing_ratio(ahead, long_example, target),
                float(10 * torch.log10((before.sum() + 1e-9) / (after.sum() + 1e-9))),
            ]

        def kept(example: Example, long_example: Example) -> list[float]:
            current = network.run(example.features, long_example.features)[0]
            return [backing_ratio(current, example, target) for target in (VOICE, SPEECH)]

        figures = {name: np.mean([modes(example, long_example, VOICE) for example, long_example in songs], 0) for name, songs in self.songs.items()}
        for name, sounds in self.alone.items():
            ratios = np.sort([kept(*pair) for pair in sounds], 0)
            figures[name] = [np.median(ratios[:, VOICE]), *ratios[: len(ratios) // 4].mean(0)]
        for name, scenes in self.scenes.items():
            ratios = np.sort([modes(example, long_example, SPEECH)[:3] for example, long_example in scenes], 0)
            figures[name] = [*ratios.mean(0), ratios[: max(1, len(ratios) // 4), 0].mean()]
        return "  ".join(f"{name} {'/'.join(f'{value:.2f}' for value in values)}" for name, values in figures.items())
