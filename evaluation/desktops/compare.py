"""Runs a desktop without the engine, and requires the same of it with the engine."""

import json
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

from .room import FLOOR_DB, UNTOUCHED, Observation, Room
from .server import has_smart_filters, holds_soon, run
from .table import DESKTOPS, NEWER, Expectation

ROOT = Path(__file__).resolve().parents[2]
PATIENCE_SECONDS = 20


def ends_of(path: str) -> tuple[str, str, str]:
    """The stream, the sink that it is linked to, and the device that it is heard on."""
    words = path.split()
    return words[0], words[2], words[-1]


def missing(expected: Expectation, seen: Observation) -> list[str]:
    faults = []
    for path in expected:
        stream, sink, device = ends_of(path)
        is_heard = any(key.startswith(f"{stream}.") and f" on {device}." in key for key in seen.levels)
        if f"{stream} > {sink}" not in seen.links or not (is_heard or device == "nowhere"):
            faults.append(f"not {path}")
    return faults


def differences(plain: Observation, seen: Observation, most_db: float = 1) -> list[str]:
    faults = [] if plain.links == seen.links else [f"the links are {seen.links}, not {plain.links}"]
    for key in sorted(plain.levels | seen.levels):
        wanted, level = plain.levels.get(key, FLOOR_DB), seen.levels.get(key, FLOOR_DB)
        if abs(wanted - level) > most_db:
            faults.append(f"{key} is at {level} dB, not {wanted}")
    return faults


def wrong_effects(expected: Expectation, seen: Observation) -> list[str]:
    faults = [f"{link} is held idle" for link in seen.idle_links]
    for path, wanted in expected.items():
        stream, _, device = ends_of(path)
        pan = seen.pans.get(f"{stream} on {device}")
        if pan is not None and abs(pan - wanted) > 0.02:
            faults.append(f"{stream} is at pan {pan}, not {wanted}")
        elif pan is None and (stream in seen.diverted) == (wanted == UNTOUCHED):
            faults.append(f"{stream} is {'' if wanted == UNTOUCHED else 'not '}processed")
    return faults


def settled(room: Room, expected: Expectation) -> Observation:
    """Once the sound goes as expected, and twice in a row alike."""
    looks = [room.observe()]

    def is_steady() -> bool:
        looks.append(room.observe())
        return not missing(expected, looks[-1]) and not differences(looks[-2], looks[-1], 0.05)

    if not holds_soon(is_steady, PATIENCE_SECONDS):
        raise SystemExit(f"even without the engine: {missing(expected, looks[-1])} {looks[-1]}")
    return looks[-1]


def faults_of(room: Room, expected: Expectation, plain: Observation) -> list[str]:
    faults: list[str] = []

    def is_right() -> bool:
        seen = room.observe()
        faults[:] = differences(plain, seen) + wrong_effects(expected, seen)
        return not faults

    holds_soon(is_right, PATIENCE_SECONDS)
    return faults


def visit(name: str, room: Room, plain: list[Observation], starts_late: bool) -> list[str]:
    """What is wrong on a desktop with the engine, which starts before it is built or once it plays."""
    try:
        if not starts_late:
            room.enable()
        for step, (expected, reference) in enumerate(zip(DESKTOPS[name](room), plain, strict=True)):
            if not room.is_enabled:
                settled(room, expected)
                room.enable()
            if faults := faults_of(room, expected, reference):
                return [f"step {step}: {fault}" for fault in faults] + [run(room.command, "status", "--report")]
        return []
    finally:
        room.close()


def in_private(*words: str, given: str = "") -> "subprocess.CompletedProcess[str]":
    """Runs this module against a server of its own."""
    command = [str(ROOT / "scripts/private-pipewire"), sys.executable, "-B", "-m", __spec__.name, *words]
    return subprocess.run(command, cwd=ROOT / "evaluation", input=given, capture_output=True, text=True, check=False)


def names() -> list[str]:
    is_newer = in_private("is-newer").returncode == 0
    return [name for name in DESKTOPS if is_newer or name not in NEWER]


def reference(name: str) -> str:
    """The observations without the engine, as JSON."""
    done = in_private("plain", name)
    if done.returncode:
        raise SystemExit(f"{name}: {done.stdout}{done.stderr}")
    return done.stdout.splitlines()[-1]


def parse(reference: str) -> list[Observation]:
    return [Observation(**fields) for fields in json.loads(reference)]


def main(mode: str, name: str = "", command: str = "") -> None:
    if mode == "is-newer":
        raise SystemExit(not has_smart_filters())
    # Long cycles survive a busy machine.
    run("pw-metadata", "-n", "settings", 0, "clock.force-quantum", 4096)
    room = Room(command or None)
    if mode == "plain":
        try:
            print(json.dumps([asdict(settled(room, expected)) for expected in DESKTOPS[name](room)]))
        finally:
            room.close()
        return
    try:
        faults = visit(name, room, parse(sys.stdin.read()), mode == "late")
    finally:
        run(command, "disable")
    raise SystemExit("\n".join(faults) or None)


if __name__ == "__main__":
    main(*sys.argv[1:])
