"""Decodes the recordings, labels the songs, renders the synthetic bands, and stores it all for `train.py`.

WORK/USE/KIND/NAME.npy holds 16-bit samples at 48 kHz. A song has four channels: its vocals, then its backing.
Existing files are kept.
"""

import argparse
import zlib
from pathlib import Path

import numpy as np

import synthesis
import teacher
import weights
from network import Network
from production import add_treble
from recordings import Recording, find_recordings, read

# The number of pieces that are rendered with each soundfont.
BAND_PIECES, LEAD_PIECES = 50, 160
# Long tracks repeat themselves, so their middle is enough. Songs are kept whole, because singing is scarce.
MAX_SECONDS = 200


def store(sound: np.ndarray, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    np.save(path, (sound * (32767 / abs(sound).max())).astype(np.int16))


def prepare(recording: Recording, folder: Path, work: Path, network: Network, seed: int) -> None:
    path, kind = recording.paths[0], recording.kind
    name = "+".join(path.relative_to(folder).with_suffix("").parts[-3:]).replace(".", "-")
    random = np.random.default_rng([seed, zlib.crc32(name.encode())])
    stored = work / recording.use / kind / f"{name}.npy"
    if stored.exists():
        return
    if kind == "soundfont":
        store(synthesis.render(path, ["lead"], LEAD_PIECES, random)[0], work / recording.use / "rendered-lead" / stored.name)
        sound = np.stack([stem / abs(stem).max() for stem in synthesis.render(path, synthesis.ROLES, BAND_PIECES, random)])
    elif kind == "stems":
        sound = np.concatenate([read(path), read(path.with_stem("backing"))])
    elif kind == "song":
        song = read(path)[[0, -1]]
        vocals = teacher.label(song, network)
        sound = np.concatenate([vocals, song - vocals])
    elif kind in ("singing", "vowels", "speech", "reading", "acted", "cries"):
        sound = np.concatenate([read(path).mean(0, keepdims=True) for path in recording.paths], 1)
        sound = add_treble(sound, random) if recording.use == "training" and random.random() < 0.7 else sound
    else:
        sound = np.concatenate([read(path, MAX_SECONDS)[[0, -1]] for path in recording.paths], 1)
    store(sound, stored)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path, help="the folder that the patterns of sources.tsv refer to")
    parser.add_argument("work", type=Path)
    parser.add_argument("--teacher", type=Path, default=weights.COMMITTED, help="the weights that help to label songs")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    network = weights.load(args.teacher)
    for recording in find_recordings(args.recordings):
        prepare(recording, args.recordings, args.work, network, args.seed)


if __name__ == "__main__":
    main()
