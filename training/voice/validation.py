"""Writes the validation set: songs and speech from singers, readers and albums that training never sees.

OUT/songs/NAME/ gets vocals.flac and backing.flac, and OUT/speech/ the speech: the forms that the voice score reads.
Songs with real vocal stems keep their own mix. The others are real singers, produced at random, over real bands.
"""

import argparse
from pathlib import Path

import numpy as np
import soundfile

import production
from clips import SAMPLES, Clips, unit
from recordings import RATE, gain, read

MADE_SONGS = 24
EXCERPTS_OF_A_REAL_SONG = 4


def write(folder: Path, vocals: np.ndarray, backing: np.ndarray) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    peak = max(abs(vocals).max(), abs(backing).max())
    for name, sound in (("vocals", vocals), ("backing", backing)):
        soundfile.write(folder / f"{name}.flac", 0.9 * sound.T / peak, RATE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("work", type=Path, help="as prepare.py left it")
    parser.add_argument("out", type=Path)
    args = parser.parse_args()
    random = np.random.default_rng(1)
    clips, rooms = Clips(args.work / "validation", random, ["speeds"]), Clips(args.work / "training", random).sounds["room"]
    for path in sorted(args.work.glob("validation/vocals/*.npy")):
        song = path.stem.split("+")[0]
        vocals, backing = (read(args.recordings / "songs" / song / f"{part}.flac") for part in ("vocals", "backing"))
        for index, start in enumerate(np.linspace(RATE, vocals.shape[1] - SAMPLES, EXCERPTS_OF_A_REAL_SONG, dtype=int)):
            write(args.out / f"songs/real-{song}-{index}", vocals[:, start : start + SAMPLES], backing[:, start : start + SAMPLES])
    singers, bands = clips.sounds["singing"], clips.sounds["band"]
    for index in range(MADE_SONGS):
        # The short recordings, each by another singer, come last, and are used twice.
        vocals = unit(production.produce(clips.excerpt(singers[-1 - index % len(singers)], 0)[0], rooms, random))
        write(args.out / f"songs/made-{index:02}", vocals * gain(random.normal(-3, 2)), clips.excerpt(bands[index % len(bands)], 0))
    (args.out / "speech").mkdir(exist_ok=True)
    for index, speech in enumerate(clips.sounds["speech"]):
        soundfile.write(args.out / f"speech/{index:02}.flac", speech[0], RATE)


if __name__ == "__main__":
    main()
