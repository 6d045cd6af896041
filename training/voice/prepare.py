"""Decodes the recordings, makes the synthetic singers and bands, and stores it all for `train.py`.

WORK/USE/KIND/NAME.npy holds 16-bit samples at 48 kHz. What is there already is kept.
"""

import argparse
import zlib
from functools import partial
from multiprocessing import Pool
from pathlib import Path

import numpy as np

import bands
import singing
from recordings import RATE, Recording, listed, read

SONGS_PER_SPEAKER = 2
PIECES_PER_SOUNDFONT = 120
# Long tracks repeat themselves, so their middle is enough.
LONGEST_SECONDS = 200


def store(sound: np.ndarray, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    np.save(path, (sound * (32767 / abs(sound).max())).astype(np.int16))


def prepare(recording: Recording, folder: Path, work: Path, seed: int) -> None:
    name = "+".join(recording.path.relative_to(folder).with_suffix("").parts[-2:]).replace(".", "-")
    random = np.random.default_rng([seed, zlib.crc32(name.encode())])
    home = work / recording.use
    if recording.use == "none" or any(home.glob(f"*/{name}.npy")):
        return
    if recording.kind == "soundfont":
        stems = bands.render(recording.path, PIECES_PER_SOUNDFONT, random)
        return store(np.stack([stem / abs(stem).max() for stem in stems]), home / "stems" / f"{name}.npy")
    sound = read(recording.path, LONGEST_SECONDS)
    if recording.kind in ("speech", "singing"):
        sound = sound.mean(0, keepdims=True)
    if recording.kind in ("speech", "singing") and recording.use == "training":
        voice = singing.analyse(sound)
        if recording.kind == "singing":
            store(singing.transpose(voice, random), home / "transposed" / f"{name}.npy")
        elif sound.shape[1] > 4 * RATE:
            for take in range(SONGS_PER_SPEAKER):
                store(singing.sing(voice, random), home / "sung-speech" / f"{name}-{take}.npy")
        sound = singing.add_treble(sound, random) if random.random() < 0.7 else sound
    store(sound, home / recording.kind / f"{name}.npy")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path, help="the folder that the patterns of sources.tsv refer to")
    parser.add_argument("work", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    with Pool() as pool:
        pool.map(partial(prepare, folder=args.recordings, work=args.work, seed=args.seed), listed(args.recordings), chunksize=1)


if __name__ == "__main__":
    main()
