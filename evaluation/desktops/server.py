"""Queries a private PipeWire through its tools, and records its devices."""

import functools
import json
import subprocess
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

RATE = 48_000
BLOCK = 2400
Sound = NDArray[np.float32]


def run(*words: object) -> str:
    """Returns a tool's output. PipeWire's tools sometimes hang while objects come and go, so one that does is run again."""
    for _ in range(3):
        try:
            return subprocess.run([*map(str, words)], capture_output=True, text=True, timeout=10, check=False).stdout
        except subprocess.TimeoutExpired:
            print(f"{words[0]} hung", flush=True)
    raise SystemExit(f"{words} hangs for good")


def poll_until(condition: Callable[[], object], seconds: float = 8) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.1)
    return True


def wait_for(what: str, condition: Callable[[], object]) -> None:
    if not poll_until(condition, 30):
        raise SystemExit(f"gave up waiting for {what}")


@functools.cache
def has_smart_filters() -> bool:
    return " 0.4" not in run("wireplumber", "--version")


@functools.cache
def raw_flag() -> list[str]:
    """Newer versions of pw-cat must be told that a pipe carries bare samples."""
    return ["--raw"] if "--raw" in run("pw-record", "--help") else []


def objects(kind: str, dump: str | None = None) -> dict[int, Any]:
    """Returns the info of each node, link or client, by its id."""
    found = json.JSONDecoder().raw_decode(dump or run("pw-dump") or "[]")[0]
    return {it["id"]: it["info"] for it in found if it.get("type", "").endswith(kind) and it.get("info")}


def links() -> dict[int, tuple[str, str]]:
    """Returns the names of the nodes at the two ends of each link."""
    dump = run("pw-dump")
    names = {number: node.get("props", {}).get("node.name", "") for number, node in objects("Node", dump).items()}
    return {
        number: (names.get(link["output-node-id"], ""), names.get(link["input-node-id"], ""))
        for number, link in objects("Link", dump).items()
    }


def plug(name: str, positions: str = "FL FR", properties: str = "priority.session=100") -> None:
    """Adds a null sink whose monitor carries the sound after the sink's volume."""
    common = "factory.name=support.null-audio-sink media.class=Audio/Sink object.linger=true monitor.channel-volumes=true"
    run("pw-cli", "create-node", "adapter", f"{{ {common} node.pause-on-idle=false node.name={name} audio.position=[{positions}] {properties} }}")


def amplitudes(sound: Sound, hz: float) -> NDArray[np.float64]:
    """Returns the amplitude of one tone in each channel."""
    window = np.hanning(len(sound))
    return np.asarray(abs((window * np.exp(-2j * np.pi * hz * np.arange(len(sound)) / RATE)) @ sound) * 2 / window.sum())


def pan_of(left: float, right: float) -> float:
    return float(4 / np.pi * np.arctan2(right, left) - 1)


class Recorder:
    """Passes each 50 ms of a device to `on_block`. WirePlumber knows nothing of its links, so they change none of its choices."""

    def __init__(self, device: str, positions: str, on_block: Callable[[Sound], None]) -> None:
        self.device = device
        self.positions = positions.split()
        self.on_block = on_block
        self.last_block_at = 0.0
        self.start()

    def start(self) -> None:
        numbered = ",".join(f"AUX{number}" for number in range(len(self.positions)))
        words = ["pw-record", *raw_flag(), "--target", "0", "--format", "f32", "--channels", str(len(self.positions))]
        words += ["--channel-map", numbered + ",", "-P", f"{{ node.name=recorder-{self.device} }}", "-"]
        self.process = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        threading.Thread(target=self.read_blocks, args=[self.process], daemon=True).start()

    def link(self) -> bool:
        if self.process.poll() is not None:
            self.start()
        for number, position in enumerate(self.positions):
            run("timeout", "-s", "KILL", 2, "pw-link", f"{self.device}:monitor_{position}", f"recorder-{self.device}:input_AUX{number}")
        return run("pw-link", "-l").count(f"-> recorder-{self.device}:") == len(self.positions)

    def read_blocks(self, process: "subprocess.Popen[bytes]") -> None:
        size = 4 * BLOCK * len(self.positions)
        while process.stdout and len(block := process.stdout.read(size)) == size:
            self.on_block(np.frombuffer(block, "f4").reshape(BLOCK, -1))
            self.last_block_at = time.monotonic()

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
