"""Composes short pieces and renders them with FluidSynth, a stem for each role.

The leads matter most. An expressive saxophone, guitar or synthesiser in the centre is easily mistaken for a voice.
"""

import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import mido
import numpy as np
from numpy.random import Generator

from recordings import RATE, read

PIECE_SECONDS = 10
TICKS_PER_SECOND = 960
DRUM_CHANNEL = 9
# General MIDI programs, without the choirs and voices.
KEYS = [0, 0, 1, 2, 4, 4, 5, 7, 11, 16, 17, 18, 19, 21, 46]
GUITARS = [24, 25, 25, 26, 27, 27, 28, 29, 29, 30, 30, 105]
PADS = [44, 45, 48, 49, 50, 51, 61, 62, 63, 81, 88, 89, 90, 92, 95]
BASSES = [32, 33, 33, 34, 34, 35, 36, 38, 39]
BOWED = [40, 40, 40, 41, 42, 110]
WINDS = [22, 56, 56, 57, 59, 60, 65, 66, 68, 69, 70, 71, 72, 73, 73, 74, 75, 77, 78, 79, 111]
LEADS = [*BOWED, *WINDS, 26, 27, 29, 29, 30, 30, 80, 81, 84, 87, 0, 4]
KITS = [0, 0, 8, 16, 24, 25, 32, 40]
SCALES = [[0, 2, 4, 5, 7, 9, 11], [0, 2, 3, 5, 7, 8, 10], [0, 3, 5, 7, 10], [0, 2, 4, 7, 9]]
ROLES = ["drums", "bass", "chords", "chords"]


@dataclass
class Part:
    """One stem's messages, with their times in seconds."""

    channel: int
    events: list[tuple[float, mido.Message]] = field(default_factory=list)

    def send(self, time: float, kind: str, **values: int) -> None:
        self.events.append((max(time, 0), mido.Message(kind, channel=self.channel, **values)))

    def play(self, time: float, length: float, note: float, velocity: float) -> None:
        self.send(time, "note_on", note=int(note), velocity=int(np.clip(velocity, 20, 127)))
        self.send(time + length, "note_off", note=int(note))

    def save(self, path: Path) -> None:
        track, now = mido.MidiTrack(), 0
        for time, message in sorted(self.events, key=lambda event: event[0]):
            tick = int(time * TICKS_PER_SECOND)
            track.append(message.copy(time=tick - now, skip_checks=True))
            now = tick
        mido.MidiFile(tracks=[track], ticks_per_beat=TICKS_PER_SECOND // 2).save(path)


@dataclass
class Piece:
    """The times of its eighth notes, and the chord of each."""

    eighth: float
    times: np.ndarray
    chords: list[list[int]]


def plan(start: float, random: Generator) -> Piece:
    eighth = 30 / random.uniform(65, 170)
    times = start + np.arange(0.02, PIECE_SECONDS - eighth, eighth)
    scale, key, span = SCALES[random.integers(2)], random.integers(12), random.choice([4, 8, 8, 16])
    roots = random.choice([0, 0, 1, 3, 4, 5], len(times))
    chords = [[int(key + scale[(roots[index // span] + step) % 7]) % 12 for step in (0, 2, 4, 6)] for index in range(len(times))]
    return Piece(eighth, times, chords)


def drums(part: Part, piece: Piece, random: Generator) -> None:
    part.send(piece.times[0] - 0.01, "program_change", program=int(random.choice(KITS)))
    kicks, snare, cymbal = random.random(8) < 0.3, random.choice([37, 38, 38, 39, 40, 40]), random.choice([42, 42, 46, 51, 54, 69])
    for index, time in enumerate(piece.times):
        hits = {cymbal: True, 36: index % 8 == 0 or kicks[index % 8], snare: index % 4 == 2, 49: random.random() < 0.04}
        hits[random.choice([41, 45, 48, 56, 62, 64])] = random.random() < 0.07
        for note in (note for note, struck in hits.items() if struck):
            part.play(time + random.uniform(0, 0.01), 0.1, note, random.normal(85 if note == cymbal else 108, 10))


def rhythm(piece: Piece, random: Generator) -> list[tuple[float, float, list[int]]]:
    """Returns the time, length and chord of each stroke of a pattern that repeats every bar."""
    pattern, held = random.random(8) < random.choice([0, 0.3, 0.6, 1]), random.choice([0.5, 0.9, 0.98, 0.98])
    strokes = [index for index in range(len(piece.times)) if index % 8 == 0 or pattern[index % 8]]
    ends = [*strokes[1:], len(piece.times)]
    return [(piece.times[index], (end - index) * piece.eighth * held, piece.chords[index]) for index, end in zip(strokes, ends)]


def bass(part: Part, piece: Piece, random: Generator) -> None:
    part.send(piece.times[0] - 0.01, "program_change", program=int(random.choice(BASSES)))
    for time, length, chord in rhythm(piece, random):
        degree = chord[random.choice([0, 0, 0, 0, 1, 2])]
        part.play(time, length, 28 + (degree - 4) % 12 + 12 * (random.random() < 0.2), random.normal(100, 8))


def chords(part: Part, piece: Piece, random: Generator) -> None:
    program = int(random.choice([KEYS, GUITARS, GUITARS, PADS][random.integers(4)]))
    part.send(piece.times[0] - 0.01, "program_change", program=program)
    lowest, strum, broken = random.integers(40, 62), random.uniform(0, 0.015), random.random() < 0.25
    voicing = [0, 2] if program in (29, 30) else list(range(random.integers(3, 5)))
    for time, length, chord in rhythm(piece, random):
        notes = sorted(lowest + (chord[degree] - lowest) % 12 for degree in voicing)
        notes += [note + 12 for note in notes[: random.integers(1, 3)]]
        for string, note in enumerate([random.choice(notes)] if broken else notes):
            part.play(time + string * strum, length * (2 if broken else 1) - string * strum / 2, int(note), random.normal(88, 10))


def melody(count: int, middle: float, random: Generator) -> np.ndarray:
    scale = SCALES[random.integers(len(SCALES))]
    degrees = np.array([12 * octave + degree for octave in (-1, 0, 1) for degree in scale]) + round(middle) - random.integers(0, 6)
    place, places = len(scale), []
    for _ in range(count):
        step = random.choice([-3, -2, -1, 0, 1, 2, 3], p=[0.04, 0.1, 0.23, 0.3, 0.19, 0.09, 0.05])
        place = int(np.clip(place + step, len(scale) - 3, 2 * len(scale)))
        places.append(place)
    return degrees[places].astype(float)


def lead(part: Part, piece: Piece, random: Generator) -> None:
    program = int(random.choice(LEADS))
    part.send(piece.times[0] - 0.01, "program_change", program=program)
    expression = 0 if program in KEYS else random.choice([0, 0.4, 1])
    rate, time = random.uniform(4.5, 7), piece.times[0]
    for note in melody(80, random.uniform(52, 82), random):
        length = piece.eighth * random.choice([0.5, 1, 1, 1, 2, 2, 3, 6])
        if time + length > piece.times[-1]:
            break
        if random.random() < 0.88:
            part.play(time, length * 0.97, note, random.normal(100, 10))
            scoop, depth = random.choice([0, 0, 0, 1, 2]), random.uniform(0, 0.45)
            for age in np.arange(0, length, 0.015 if expression else length):
                semitones = expression * (depth * min(age / 0.4, 1) * np.sin(2 * np.pi * rate * age) - scoop * np.exp(-age / 0.07))
                part.send(time + age, "pitchwheel", pitch=int(np.clip(semitones * 4096, -8192, 8191)))
        time += length


def render(soundfont: Path, roles: list[str], pieces: int, random: Generator) -> list[np.ndarray]:
    """Returns a stereo stem for each of the `roles`, all playing the same pieces one after another."""
    plans = [plan(index * PIECE_SECONDS, random) for index in range(pieces)]
    stems = []
    for role in roles:
        part = Part(DRUM_CHANNEL if role == "drums" else 0)
        for piece in plans:
            {"drums": drums, "bass": bass, "chords": chords, "lead": lead}[role](part, piece, random)
        part.play(pieces * PIECE_SECONDS + 1, 0.1, 60, 20)
        with tempfile.TemporaryDirectory() as folder:
            part.save(Path(folder, "part.mid"))
            options = ["-niq", "-R0", "-C0", "-r", str(RATE), "-O", "float"]
            subprocess.run(["fluidsynth", *options, "-F", f"{folder}/part.wav", soundfont, f"{folder}/part.mid"], check=True)
            stems.append(read(Path(folder, "part.wav"))[:, : pieces * PIECE_SECONDS * RATE])
    return stems
