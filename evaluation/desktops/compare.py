"""Runs a desktop without the engine, and requires the same of it with the engine."""

import json
import os
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

from .server import has_smart_filters, poll_until, run
from .table import DESKTOPS, NEWER, Expectation
from .testbed import FLOOR_DB, UNTOUCHED, Observation, Testbed

ROOT = Path(__file__).resolve().parents[2]
TIMEOUT_SECONDS = 20


def parse_path(path: str) -> tuple[str, str, str]:
    """Returns the stream, the sink that it is linked to, and the device that it is heard on."""
    words = path.split()
    return words[0], words[2], words[-1]


def missing(expected: Expectation, seen: Observation) -> list[str]:
    faults = []
    for path in expected:
        stream, sink, device = parse_path(path)
        is_recorded = any(key.startswith(f"{stream}.") and f" on {device}." in key for key in seen.levels)
        if f"{stream} > {sink}" not in seen.links or not (is_recorded or device == "nowhere"):
            faults.append(f"not {path}")
    return faults


def differences(baseline: Observation, seen: Observation, max_db: float = 1) -> list[str]:
    faults = [] if baseline.links == seen.links else [f"the links are {seen.links}, not {baseline.links}"]
    for key in sorted(baseline.levels | seen.levels):
        wanted = baseline.levels.get(key, FLOOR_DB)
        level = seen.levels.get(key, FLOOR_DB)
        if abs(wanted - level) > max_db:
            faults.append(f"{key} is at {level} dB, not {wanted}")
    return faults


def wrong_effects(expected: Expectation, seen: Observation) -> list[str]:
    faults = [f"{link} is held idle" for link in seen.idle_links]
    for path, wanted in expected.items():
        stream, _, device = parse_path(path)
        pan = seen.pans.get(f"{stream} on {device}")
        if pan is not None and abs(pan - wanted) > 0.02:
            faults.append(f"{stream} is at pan {pan}, not {wanted}")
        elif pan is None and (stream in seen.diverted) == (wanted == UNTOUCHED):
            faults.append(f"{stream} is {'' if wanted == UNTOUCHED else 'not '}processed")
    return faults


def settled(bed: Testbed, expected: Expectation) -> Observation:
    """Returns an observation once the sound is routed as expected, and two observations in a row agree."""
    observations = [bed.observe()]

    def is_steady() -> bool:
        observations.append(bed.observe())
        return not missing(expected, observations[-1]) and not differences(observations[-2], observations[-1], 0.05)

    if not poll_until(is_steady, TIMEOUT_SECONDS):
        raise SystemExit(f"even without the engine: {missing(expected, observations[-1])} {observations[-1]}")
    return observations[-1]


def wait_for_match(bed: Testbed, expected: Expectation, baseline: Observation) -> list[str]:
    faults: list[str] = []

    def is_right() -> bool:
        seen = bed.observe()
        faults[:] = differences(baseline, seen) + wrong_effects(expected, seen)
        return not faults

    poll_until(is_right, TIMEOUT_SECONDS)
    return faults


def check_with_engine(name: str, bed: Testbed, baseline: list[Observation], starts_late: bool) -> list[str]:
    """Returns what is wrong on a desktop with the engine, which starts before the desktop is built or once it plays."""
    try:
        if not starts_late:
            bed.enable()
        for step, (expected, reference) in enumerate(zip(DESKTOPS[name](bed), baseline, strict=True)):
            if not bed.is_enabled:
                settled(bed, expected)
                bed.enable()
            if faults := wait_for_match(bed, expected, reference):
                return [f"step {step}: {fault}" for fault in faults] + [run(bed.command, "status", "--report")]
        return []
    finally:
        bed.close()


def in_private(*words: str, given: str = "") -> "subprocess.CompletedProcess[str]":
    """Runs this module against a server of its own."""
    command = [str(ROOT / "scripts/private-pipewire"), sys.executable, "-B", "-m", __spec__.name, *words]
    # Many of these run at once, and NumPy's threads would only compete.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return subprocess.run(command, cwd=ROOT / "evaluation", env=environment, input=given, capture_output=True, text=True, check=False)


def names() -> list[str]:
    is_newer = in_private("is-newer").returncode == 0
    return [name for name in DESKTOPS if is_newer or name not in NEWER]


def reference(name: str) -> str:
    """Returns the observations without the engine, as JSON."""
    done = in_private("baseline", name)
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
    bed = Testbed(command or None)
    if mode == "baseline":
        try:
            print(json.dumps([asdict(settled(bed, expected)) for expected in DESKTOPS[name](bed)]))
        finally:
            bed.close()
        return
    try:
        faults = check_with_engine(name, bed, parse(sys.stdin.read()), mode == "late")
    finally:
        run(command, "disable")
    raise SystemExit("\n".join(faults) or None)


if __name__ == "__main__":
    main(*sys.argv[1:])
