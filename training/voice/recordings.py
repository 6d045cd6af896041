"""Finds and reads the recordings that `sources.tsv` lists. Sound is float32 at 48 kHz, as (channels, samples)."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
import soxr

RATE = 48_000
# For these kinds, a row's short files in one folder are joined into one recording.
JOINED_KINDS, SHORT_SECONDS = ("acted", "calls", "cries", "effects"), 8


@dataclass(frozen=True)
class Recording:
    paths: list[Path]
    kind: str
    use: str


def find_recordings(folder: Path) -> list[Recording]:
    """The first row that matches a file decides its use, so exceptions come before the general rows."""
    seen: set[Path] = set()
    found: dict[tuple[str, Path], Recording] = {}
    with Path(__file__).with_name("sources.tsv").open() as table:
        for row in csv.DictReader(table, delimiter="\t"):
            paths = sorted(folder.glob(row["pattern"]))
            if not paths and row["use"] != "none":
                raise SystemExit(f"{folder} holds nothing that matches {row['pattern']} ({row['work']})")
            for path in paths:
                if path not in seen and row["use"] != "none":
                    is_joined = row["kind"] in JOINED_KINDS and soundfile.info(path).duration < SHORT_SECONDS
                    key = row["pattern"], path.parent if is_joined else path
                    found.setdefault(key, Recording([], row["kind"], row["use"])).paths.append(path)
            seen.update(paths)
    return list(found.values())


def read(path: Path, seconds: float | None = None) -> np.ndarray:
    """Reads the first two channels. If the recording is longer than `seconds`, it reads the middle."""
    with soundfile.SoundFile(path) as file:
        frames = file.frames if seconds is None else min(file.frames, int(seconds * file.samplerate))
        file.seek((file.frames - frames) // 2)
        return resample(file.read(frames, dtype="float32", always_2d=True).T[:2], file.samplerate, RATE)


def resample(sound: np.ndarray, rate: float, new_rate: float) -> np.ndarray:
    return np.ascontiguousarray(soxr.resample(np.ascontiguousarray(sound.T, dtype=np.float32), rate, new_rate, "MQ").T)


def rms(sound: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(sound)))) + 1e-9


def gain(decibels: float) -> float:
    return float(10 ** (decibels / 20))
