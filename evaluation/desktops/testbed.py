"""Builds one desktop, and observes where its sound goes.

Each channel of each stream plays a tone of its own below 5 kHz, where the chain is neutral. A front pair also plays a
pilot tone above 5 kHz at pan 0.2, which moves each time that it passes through the chain.
"""

import contextlib
import subprocess
import threading
import time
from collections import deque
from dataclasses import dataclass
from typing import IO

import numpy as np

from . import server
from .server import RATE, Sound, run, wait_for

CHAIN = "stereowiden rho=0.6 low-freq=5000"
OTHER_CHAIN = "stereowiden rho=-0.6 low-freq=5000"
# The pilot's pan without effects, and after one pass through either chain.
UNTOUCHED = 0.2
ONCE = 0.5
ONCE_BY_THE_OTHER = 0.0588
AMPLITUDE = 0.05
FLOOR_DB = -50


@dataclass
class Observation:
    # The levels in dB, by "STREAM.CHANNEL on DEVICE.CHANNEL".
    levels: dict[str, float]
    # Each pilot's pan, by "STREAM on DEVICE".
    pans: dict[str, float]
    # The links as "FROM > TO", as if our filters were wires.
    links: list[str]
    # The streams that play to a filter of ours.
    diverted: list[str]
    # The links from filters of ours that no stream plays through.
    idle_links: list[str]


class Testbed:
    """One desktop. Its nodes' names get a prefix, so that WirePlumber applies nothing that it remembers of an earlier one."""

    def __init__(self, command: str | None, prefix: str = "x-") -> None:
        self.command = command
        self.prefix = prefix
        self.is_enabled = False
        self.recorders: dict[str, server.Recorder] = {}
        self.blocks: dict[str, deque[Sound]] = {}
        self.peaks: dict[str, float] = {}
        self.tones: dict[str, int] = {}
        self.pilots: dict[str, int] = {}
        self.children: dict[str, subprocess.Popen[bytes]] = {}
        self.devices: list[str] = []
        self.undo = contextlib.ExitStack()
        self.postponed: list[tuple[str, ...]] = []

    def __getitem__(self, name: str) -> str:
        return self.prefix + name

    def enable(self) -> None:
        self.is_enabled = True
        for words in [("enable", CHAIN), *self.postponed]:
            self.stereofield(*words)

    def stereofield(self, *words: str) -> None:
        if self.command and self.is_enabled:
            subprocess.run([self.command, *words], check=True, capture_output=True)
        else:
            self.postponed.append(words)

    def plug(self, name: str, positions: str = "FL FR", properties: str = "", priority: int = 3000, is_recorded: bool = True) -> None:
        server.plug(self[name], positions, f"priority.session={priority} {properties}")
        self.devices.append(name)
        self.await_node(name)
        if is_recorded:
            self.record(name, positions)

    def record(self, name: str, positions: str) -> None:
        blocks = self.blocks[name] = deque(maxlen=4)

        def on_block(block: Sound) -> None:
            blocks.append(block)
            self.peaks[name] = max(self.peaks.get(name, 0), float(abs(block).max()))

        self.recorders[name] = server.Recorder(self[name], positions, on_block)
        wait_for(f"a recorder on {name}", self.recorders[name].link)

    def unplug(self, name: str) -> None:
        run("pw-cli", "destroy", self[name])
        self.devices.remove(name)
        if name in self.recorders:
            self.recorders.pop(name).stop()

    def await_node(self, name: str) -> None:
        wait_for(name, lambda: f"{self[name]}:" in run("pw-link", "-io"))

    def choose(self, name: str) -> None:
        def is_chosen() -> bool:
            run("pw-metadata", 0, "default.configured.audio.sink", f'{{"name":"{self[name]}"}}', "Spa:String:JSON")
            return f'"{self[name]}"' in run("pw-metadata", 0, "default.audio.sink")

        wait_for(f"{name} as the default", is_chosen)

    def node(self, name: str) -> tuple[int, int]:
        """Returns a node's id and serial number."""
        nodes = server.objects("Node").items()
        return next((key, it["props"]["object.serial"]) for key, it in nodes if it["props"].get("node.name") == self[name])

    def move(self, stream: str, device: str) -> None:
        """Moves a stream as a mixer does."""
        run("pw-metadata", self.node(stream)[0], "target.object", self.node(device)[1], "Spa:Id")

    def start(self, name: str, *words: str, stdin: int | IO[bytes] | None = subprocess.DEVNULL, stdout: int = subprocess.DEVNULL) -> "subprocess.Popen[bytes]":
        self.children[name] = subprocess.Popen(words, stdin=stdin, stdout=stdout, stderr=subprocess.DEVNULL, bufsize=0)
        return self.children[name]

    def end(self, name: str) -> None:
        child = self.children.pop(name)
        child.kill()
        child.wait()

    def sound(self, name: str, positions: str = "FL FR") -> bytes:
        """Returns one second of a stream's tones, which can be looped."""

        def tone(hz: int) -> Sound:
            return (AMPLITUDE * np.sin(2 * np.pi * hz * np.arange(RATE) / RATE)).astype("f4")

        channels = [tone(self.tones.setdefault(f"{name}.{position}", 100 + 150 * len(self.tones))) for position in positions.split()]
        if positions.startswith("FL FR"):
            pilot = tone(self.pilots.setdefault(name, 9000 + 1000 * len(self.pilots)))
            angle = (UNTOUCHED + 1) * np.pi / 4
            channels[0] += np.float32(np.cos(angle)) * pilot
            channels[1] += np.float32(np.sin(angle)) * pilot
        return np.stack(channels, axis=1).tobytes()

    def feed(self, name: str, positions: str, *player: str) -> None:
        sound = self.sound(name, positions)
        pipe = self.start(name, *player, stdin=subprocess.PIPE).stdin

        def write() -> None:
            with contextlib.suppress(OSError):
                while pipe:
                    pipe.write(sound)

        threading.Thread(target=write, daemon=True).start()

    def play(self, name: str, positions: str = "FL FR", target: str | None = None, properties: str = "", role: str | None = None) -> None:
        """Starts a native PipeWire player."""
        words = ["pw-play", *server.raw_flag(), "--format", "f32", "--rate", str(RATE), "--channels", str(len(positions.split()))]
        words += ["--channel-map", positions.replace(" ", ",") + ",", "--media-role", role or self[name]]
        words += ["--target", self[target] if target != "0" else target] if target else []
        self.feed(name, positions, *words, "-P", f"{{ node.name={self[name]} application.name={self[name]} {properties} }}", "-")

    def pulse(self, name: str, device: str | None) -> list[str]:
        """Returns the options of pacat and parec."""
        words = ["--format=float32le", f"--rate={RATE}", "--latency-msec=300", f"--client-name={self[name]}"]
        return words + ([f"--device={self[device]}"] if device else [])

    def filter(self, name: str, gain: float, properties: str = "", target: str | None = None) -> None:
        """Adds another program's sink, which forwards its sound at a lower level."""
        output = f"node.name={self[name]}.out node.passive=true state.restore-props=false media.role={self[name]}"
        output += f" target.object={self[target]}" if target else ""
        self.start(name, "pw-loopback", "-m", "[FL FR]", "-i", f"{{ node.name={self[name]} media.class=Audio/Sink {properties} }}", "-o", f"{{ {output} }}")
        self.await_node(name)
        self.await_node(f"{name}.out")
        run("pw-cli", "set-param", f"{self[name]}.out", "Props", f"{{ volume={gain} }}")

    def wire(self, stream: str, source: str) -> None:
        def is_wired() -> bool:
            for side in "FL", "FR":
                run("timeout", "-s", "KILL", 2, "pw-link", f"{self[stream]}:output_{side}", f"{self[source]}:input_{side}")
            return list(server.links().values()).count((self[stream], self[source])) == 2

        wait_for(f"links from {stream}", is_wired)

    def cut(self, into: str) -> None:
        """Cuts every link into a device, as a patch bay can."""
        for link in [link for link, (_, end) in server.links().items() if end == self[into]]:
            run("pw-cli", "destroy", link)

    def observe(self) -> Observation:
        for blocks in self.blocks.values():
            blocks.clear()
        server.poll_until(lambda: all(len(self.blocks[name]) == 4 for name in self.recorders), 3)
        time.sleep(0.1)
        levels = {}
        pans = {}
        for device, recorder in self.recorders.items():
            sound = np.vstack([*list(self.blocks[device]), np.zeros((8, len(recorder.positions)), "f4")])
            for tone, hz in self.tones.items():
                for position, amplitude in zip(recorder.positions, server.amplitudes(sound, hz), strict=True):
                    if (level := 20 * np.log10(amplitude / AMPLITUDE + 1e-9)) > FLOOR_DB:
                        levels[f"{tone} on {device}.{position}"] = round(float(level), 2)
            for stream, hz in self.pilots.items():
                if len(pair := server.amplitudes(sound, hz)[:2]) == 2 and pair.max() > AMPLITUDE / 100:
                    pans[f"{stream} on {device}"] = round(server.pan_of(*pair), 3)

        links = set(server.links().values())
        short = {name: name.removeprefix(self.prefix) for link in links for name in link if name.startswith(self.prefix)}
        diverted = {(start, end) for start, end in links if end.startswith("stereofield.") and start in short}
        through = {(start, last) for start, end in diverted for first, last in links if first == f"{end}.output"}
        idle = {(start, end) for start, end in links if start.startswith("stereofield.") and end in short and all(end != last for _, last in through)}
        wires = sorted(f"{short[start]} > {short[end]}" for start, end in links | through if start in short and end in short)
        return Observation(levels, pans, wires, sorted(short[start] for start, _ in diverted), sorted(map(" > ".join, idle)))

    def close(self) -> None:
        for name in list(self.children):
            self.end(name)
        self.undo.close()
        for name in list(self.devices):
            self.unplug(name)
