"""Writes the validation set: singers, speakers and recordings that are never used in training.

It has the forms that `evaluation/score-voice` and `evaluation/score-film` read:

OUT/hard/NAME/       vocals.flac and backing.flac of songs with real stems, whose vocals are quiet
OUT/made/NAME/       the same, of real singers, produced at random, over real bands
OUT/labelled/NAME/   the same, of finished songs that the teachers separated
OUT/speech/          read speech
OUT/film/            scores/, effects/ and speech/
"""

import argparse
from pathlib import Path

import numpy as np
import soundfile

import production
from clips import SAMPLES, Clips, unit_rms
from recordings import RATE, gain

MADE_SONGS = 24
EXCERPTS_PER_SONG = 4
SCENE = 10 * RATE


def write(path: Path, sound: np.ndarray, peak: float = 0) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path.with_suffix(".flac"), 0.9 * sound.T / (peak or abs(sound.astype(float)).max()), RATE)


def write_song(folder: Path, song: np.ndarray) -> None:
    for name, sound in (("vocals", song[:2]), ("backing", song[2:])):
        write(folder / name, sound, abs(song.astype(float)).max())


def excerpts(sound: np.ndarray, count: int, length: int) -> list[np.ndarray]:
    """Returns up to `count` evenly spaced excerpts."""
    count = int(np.clip(sound.shape[1] // length, 1, count))
    starts = np.linspace(RATE * (count > 1), max(sound.shape[1] - length, 0), count)
    return [sound[:, start : start + length] for start in starts.astype(int)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", type=Path, help="the output of prepare.py")
    parser.add_argument("out", type=Path)
    args = parser.parse_args()
    random = np.random.default_rng(1)
    clips, rooms = Clips(args.work / "validation", random), Clips(args.work / "training", random).sounds["room"]
    sounds = clips.sounds
    for name, kind in (("hard", "stems"), ("labelled", "song")):
        for index, song in enumerate(part for whole in sounds[kind] for part in excerpts(whole, EXCERPTS_PER_SONG, SAMPLES)):
            write_song(args.out / f"{name}/{index:02}", song)
    singers, bands = sounds["singing"], sounds["band"]
    for index in range(MADE_SONGS):
        # The short recordings, each by another singer, come last, and are used twice.
        vocals = unit_rms(production.produce(clips.excerpt(singers[-1 - index % len(singers)], 1)[0], rooms, random))
        write_song(args.out / f"made/{index:02}", np.concatenate([vocals * gain(random.normal(-3, 2)), clips.excerpt(bands[index % len(bands)], 1)]))
    folders = {
        "speech": {"reading": 1},
        "film/scores": {"ensemble": 3, "solo": 2, "orchestra": 2},
        "film/effects": {"effects": 2},
        "film/speech": {"acted": 2, "speech": 1},
    }
    for folder, counts in folders.items():
        parts = (part for kind, count in counts.items() for sound in sounds[kind] for part in excerpts(sound, count, SCENE))
        for index, part in enumerate(parts):
            write(args.out / f"{folder}/{index:02}", part)


if __name__ == "__main__":
    main()
