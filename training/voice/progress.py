"""Quick scores on the validation set, reckoned on the spectra, to follow a training run. All are in dB."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor

import cues
from clips import SAMPLES, unit
from loss import errors, remains
from mixes import View, view_of
from network import SPEECH, VOICE, Network
from recordings import read


def load(path: Path) -> np.ndarray:
    return np.take(read(path)[[0, -1]], range(SAMPLES), 1, mode="wrap")


def views(backing: np.ndarray, **voices: np.ndarray) -> list[View]:
    return [
        view_of(cues.spectra(backing, size), **{name: cues.spectra(sound, size) for name, sound in voices.items()})
        for size in (cues.SIZE, cues.LONG_SIZE)
    ]


def backing_ratio(gains: Tensor, view: View, target: int, first: int = 0) -> float:
    """The signal-to-distortion ratio of all but the target, once the estimate is removed."""
    everything = torch.tensor([1.0, 0, 1])[:, None].expand_as(gains)
    backing, error = (errors(each, view.powers[first:], view.targets[first:])[:, target].sum() for each in (everything, gains))
    return min(60, float(10 * torch.log10(backing / error)))


class Progress:
    def __init__(self, folder: Path) -> None:
        self.songs = {
            name: [views(load(song / "backing.flac"), singing=load(song / "vocals.flac")) for song in sorted(folder.glob(f"{name}/*"))]
            for name in ("hard", "made", "labelled")
        }
        scores, effects, speech = ([unit(load(path)) for path in sorted(folder.glob(f"film/{kind}/*"))] for kind in ("scores", "effects", "speech"))
        self.alone = {"scores": [views(score) for score in scores], "effects": [views(effect) for effect in effects]}
        self.scenes = [
            views(unit(score + 0.5 * effects[index % len(effects)]), speech=0.6 * speech[index % len(speech)]) for index, score in enumerate(scores)
        ]

    def report(self, network: Network) -> str:
        """For songs: `karaoke` in the default mode, in low and in quality, and the voice's drop. For sound without a voice:
        the median and the worst quarter of what `karaoke` keeps, and the worst quarter for speech. For scenes: the three modes."""

        def modes(view: View, long_view: View, target: int) -> list[float]:
            present, following, ahead = network.run(view.cues, long_view.cues)
            before, after = remains(present, view.powers, view.targets)
            ratios = backing_ratio(present, view, target), backing_ratio(following[:-1], view, target, 1), backing_ratio(ahead, long_view, target)
            return [*ratios, float(10 * torch.log10((before.sum() + 1e-9) / (after.sum() + 1e-9)))]

        def kept(view: View, long_view: View) -> list[float]:
            present = network.run(view.cues, long_view.cues)[0]
            return [backing_ratio(present, view, target) for target in (VOICE, SPEECH)]

        figures = {name: np.mean([modes(view, long_view, VOICE) for view, long_view in songs], 0) for name, songs in self.songs.items()}
        for name, sounds in self.alone.items():
            ratios = np.sort([kept(*pair) for pair in sounds], 0)
            figures[name] = [np.median(ratios[:, VOICE]), *ratios[: len(ratios) // 4].mean(0)]
        figures["scenes"] = np.mean([modes(view, long_view, SPEECH)[:3] for view, long_view in self.scenes], 0)
        return "  ".join(f"{name} {'/'.join(f'{value:.2f}' for value in values)}" for name, values in figures.items())
