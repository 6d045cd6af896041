"""The table of desktops. Each is a generator, which yields the expected routing whenever the sound should have settled.

That has "STREAM > SINK ... DEVICE" for each stream: the sink that it is linked to, and the device that it is heard on,
with the pan that its pilot has there while the engine runs.
"""

import os
import subprocess
import tempfile
import time
import wave
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import numpy as np

from .server import RATE, has_smart_filters, links, run, wait_for
from .testbed import ONCE, ONCE_BY_THE_OTHER, OTHER_CHAIN, UNTOUCHED, Testbed

Expectation = dict[str, float]
Script = Iterator[Expectation]
DESKTOPS: dict[str, Callable[[Testbed], Script]] = {}
# These desktops need WirePlumber 0.5.
NEWER = ("bitstream_after_music", "headset", "smart_filters", "smart_filter_ends")
FIVE_ONE = "FL FR FC LFE RL RR"
Desktop = TypeVar("Desktop", bound=Callable[[Testbed], Script])


def desktop(script: Desktop) -> Desktop:
    DESKTOPS[script.__name__] = script
    return script


def desk(bed: Testbed, positions: str = "FL FR") -> None:
    bed.plug("desk", positions)
    bed.choose("desk")


def folder(bed: Testbed) -> Path:
    return Path(bed.undo.enter_context(tempfile.TemporaryDirectory()))


@desktop
def changing_devices(bed: Testbed) -> Script:
    desk(bed)
    bed.plug("dock")
    bed.play("music")
    bed.play("film", target="dock")
    bed.feed("radio", "FL FR", "pacat", *bed.pulse("radio", "desk"))
    yield {"music > desk": ONCE, "film > dock": ONCE, "radio > desk": ONCE}
    # A stream that named a device and plays to the default follows the default from then on. WirePlumber 0.5 notes that
    # only at its next rescan, which a new stream forces.
    bed.play("chime")
    yield {"radio > desk": ONCE, "chime > desk": ONCE}
    bed.plug("phones")
    bed.choose("phones")
    yield {"music > phones": ONCE, "film > dock": ONCE, "radio > phones": ONCE}
    bed.unplug("dock")
    yield {"film > phones": ONCE}
    bed.play("bell")
    yield {"film > phones": ONCE, "bell > phones": ONCE}
    # The alarm shows that WirePlumber has seen the dock return, and has still left the film where it is.
    bed.plug("dock")
    bed.play("alarm", target="dock")
    yield {"film > phones": ONCE, "alarm > dock": ONCE}


@desktop
def moved_by_the_user(bed: Testbed) -> Script:
    desk(bed)
    bed.plug("phones")
    bed.play("music")
    yield {"music > desk": ONCE}
    bed.move("music", "phones")
    yield {"music > phones": ONCE}
    bed.choose("phones")
    bed.choose("desk")
    bed.play("film")
    yield {"music > phones": ONCE, "film > desk": ONCE}


@desktop
def bitstream(bed: Testbed, follows_music: bool = False) -> Script:
    files = folder(bed)
    flags = run("pkg-config", "--cflags", "--libs", "libpipewire-0.3").split()
    subprocess.run(["cc", "-o", files / "receiver", Path(__file__).with_name("receiver.c"), *flags], check=True)
    run("ffmpeg", "-f", "lavfi", "-i", "sine=r=48000:d=120", "-ac", 2, files / "film.ac3")
    bed.start("receiver", str(files / "receiver"), bed["receiver"])
    bed.await_node("receiver")
    bed.choose("receiver")
    if follows_music:
        bed.play("music")
        yield {"music > receiver ... nowhere": ONCE}
        bed.end("music")
    # Without a fallback, mpv ends unless the bitstream is taken.
    options = ["--no-config", "--ao=pulse", "--audio-spdif=ac3", "--ad=-", f"--audio-client-name={bed['film']}"]
    bed.start("film", "mpv", *options, str(files / "film.ac3"))
    yield {"film > receiver ... nowhere": UNTOUCHED}


@desktop
def bitstream_after_music(bed: Testbed) -> Script:
    return bitstream(bed, follows_music=True)


@desktop
def exclusive(bed: Testbed) -> Script:
    desk(bed)
    bed.play("music", properties="node.exclusive=true")
    yield {"music > desk": UNTOUCHED}


@desktop
def headset(bed: Testbed) -> Script:
    desk(bed)
    bed.plug("headset", properties="device.api=bluez5")
    bed.choose("headset")
    bed.play("music")
    yield {"music > headset": ONCE}
    for positions in "MONO", "FL FR":
        bed.peaks.clear()
        bed.unplug("headset")
        time.sleep(0.4)
        bed.plug("headset", positions, "device.api=bluez5")
        yield {"music > headset": ONCE}
        if bed.peaks["desk"] > 1e-3:
            raise SystemExit("the music came out of the loudspeakers")
    bed.unplug("headset")
    yield {"music > desk": ONCE}


@desktop
def numbered_channels(bed: Testbed) -> Script:
    eight = " ".join(f"AUX{number}" for number in range(8))
    desk(bed, eight)
    bed.play("tracks", eight)
    bed.play("cue", "AUX2 AUX3", properties="stream.dont-remix=true")
    bed.play("music")
    yield {"tracks > desk": UNTOUCHED, "cue > desk": UNTOUCHED, "music > desk": ONCE}


@desktop
def ceiling_loudspeakers(bed: Testbed) -> Script:
    twelve = f"{FIVE_ONE} SL SR TFL TFR TRL TRR"
    desk(bed, twelve)
    bed.play("film", FIVE_ONE)
    bed.play("atmosphere", twelve)
    bed.play("music")
    yield {"film > desk": ONCE, "atmosphere > desk": ONCE, "music > desk": ONCE}


@desktop
def certain_loudspeakers(bed: Testbed) -> Script:
    desk(bed, FIVE_ONE)
    bed.play("rears", "RL RR")
    bed.play("bass", "LFE", properties="stream.dont-remix=true")
    bed.play("front", properties="stream.dont-remix=true")
    bed.play("sides", "FL FR FC LFE SL SR")
    yield {"rears > desk": UNTOUCHED, "bass > desk": UNTOUCHED, "front > desk": ONCE, "sides > desk": ONCE}


@desktop
def mixed_down(bed: Testbed) -> Script:
    desk(bed)
    bed.plug("phone", "MONO")
    bed.play("film", FIVE_ONE)
    bed.play("voice", "MONO")
    bed.play("music", target="phone")
    yield {"film > desk": ONCE, "voice > desk": ONCE, "music > phone": ONCE}


@desktop
def mixed_up_by_the_server(bed: Testbed) -> Script:
    desk(bed, FIVE_ONE)
    upmix = "channelmix.upmix=true channelmix.upmix-method=simple channelmix.lfe-cutoff=150 channelmix.fc-cutoff=12000"
    bed.play("music", properties=upmix)
    yield {"music > desk": ONCE}


@desktop
def smart_filters(bed: Testbed) -> Script:
    desk(bed)
    bed.plug("dock")
    bed.filter("general", 0.5, "filter.smart=true filter.smart.name=general")
    bed.play("music")
    bed.play("film", target="dock")
    yield {"music > general ... desk": ONCE, "film > dock": ONCE}
    bed.filter("dock-eq", 0.1, f"filter.smart=true filter.smart.name=own filter.smart.target={{ node.name={bed['dock']} }}")
    bed.stereofield("enable", OTHER_CHAIN, "--device", bed["dock"])
    yield {"music > general ... desk": ONCE, "film > dock-eq ... dock": ONCE_BY_THE_OTHER}


@desktop
def smart_filter_ends(bed: Testbed) -> Script:
    desk(bed)
    bed.filter("eq", 0.1, f"filter.smart=true filter.smart.name=eq filter.smart.target={{ node.name={bed['desk']} }}")
    bed.play("music")
    bed.play("talk", role="Communication")
    yield {"music > eq ... desk": ONCE, "talk > eq ... desk": UNTOUCHED}
    bed.end("eq")
    yield {"music > desk": ONCE, "talk > desk": UNTOUCHED}


@desktop
def virtual_sink(bed: Testbed) -> Script:
    desk(bed)
    bed.filter("eq", 0.3, target="desk")
    bed.choose("eq")
    bed.play("music")
    yield {"music > eq ... desk": ONCE}
    bed.stereofield("enable", OTHER_CHAIN, "--device", bed["desk"])
    yield {"music > eq ... desk": ONCE_BY_THE_OTHER}


@desktop
def combined_sink(bed: Testbed, takes_all: bool = False) -> Script:
    # A recorder keeps its device running. PipeWire 0.3.65 can crash if a combined sink runs while it opens its streams, with
    # or without the engine, so the recorders come last.
    devices = ["desk", "kitchen"]
    for device in devices:
        bed.plug(device, is_recorded=False)
    members = [] if takes_all else [f"slaves={bed['desk']},{bed['kitchen']}"]
    module = run("pactl", "load-module", "module-combine-sink", f"sink_name={bed['both']}", *members)
    bed.undo.callback(run, "pactl", "unload-module", module.strip())
    bed.await_node("both")
    bed.choose("both")
    wait_for("the combined sink's links", lambda: {bed[device] for device in devices} <= {end for _, end in links().values()})
    for device in devices:
        bed.record(device, "FL FR")
    bed.play("music")
    bed.feed("radio", "FL FR", "pacat", *bed.pulse("radio", None))
    yield {f"{stream} > both ... {device}": ONCE for stream in ("music", "radio") for device in devices}


@desktop
def sink_that_combines_all(bed: Testbed) -> Script:
    return combined_sink(bed, takes_all=True)


@desktop
def mirrored_device(bed: Testbed) -> Script:
    desk(bed)
    bed.plug("phones")
    module = run("pactl", "load-module", "module-loopback", f"source={bed['desk']}.monitor", f"sink={bed['phones']}")
    bed.undo.callback(run, "pactl", "unload-module", module.strip())
    bed.stereofield("enable", OTHER_CHAIN, "--device", bed["phones"])
    bed.play("music")
    yield {"music > desk": ONCE, "music > desk ... phones": ONCE}


@desktop
def crossover(bed: Testbed) -> Script:
    bed.plug("desk")
    bed.plug("crossover", is_recorded=False)
    bed.choose("crossover")
    capture = bed.start("capture", "parec", *bed.pulse("capture", "crossover.monitor"), stdout=subprocess.PIPE)
    middle = bed.start("middle", "cat", stdin=capture.stdout, stdout=subprocess.PIPE)
    bed.start("playback", "pacat", *bed.pulse("playback", "desk"), stdin=middle.stdout)
    bed.play("music")
    bed.play("alarm", target="desk")
    yield {"music > crossover ... desk": ONCE, "alarm > desk": ONCE}


@desktop
def line_input(bed: Testbed) -> Script:
    desk(bed)
    bed.plug("line", properties="media.class=Audio/Source/Virtual", is_recorded=False)
    bed.play("record", target="0")
    bed.wire("record", "line")
    capture = f"{{ node.name={bed['loop']}.in target.object={bed['line']} }}"
    playback = f"{{ node.name={bed['loop']} }}"
    bed.start("loop", "pw-loopback", "-m", "[FL FR]", "-i", capture, "-o", playback)
    yield {"record > line ... desk": ONCE}


@desktop
def device_for_a_role(bed: Testbed) -> Script:
    desk(bed)
    roles = '"[ Notification ]"' if has_smart_filters() else "Notification"
    bed.plug("alerts", properties=f"device.intended-roles={roles}")
    bed.play("bell", role="Notification")
    bed.play("music")
    yield {"bell > alerts": ONCE, "music > desk": ONCE}
    bed.unplug("alerts")
    yield {"bell > desk": ONCE, "music > desk": ONCE}


@desktop
def some_left_alone(bed: Testbed) -> Script:
    desk(bed)
    bed.play("music")
    bed.play("game")
    bed.play("fixed", target="desk", properties="node.dont-reconnect=true")
    yield {"music > desk": ONCE, "game > desk": ONCE, "fixed > desk": ONCE}
    bed.stereofield("exclude", bed["game"])
    bed.stereofield("exclude", bed["fixed"])
    yield {"music > desk": ONCE, "game > desk": UNTOUCHED, "fixed > desk": UNTOUCHED}
    bed.end("music")
    yield {"game > desk": UNTOUCHED}


@desktop
def cut_links(bed: Testbed) -> Script:
    desk(bed)
    bed.plug("dock")
    bed.play("music")
    yield {"music > desk": ONCE}
    # Without the engine a cut link stays cut, so the comparison is with a desktop that nobody has touched.
    if bed.command:
        bed.cut("desk")
    yield {"music > desk": ONCE}
    bed.choose("dock")
    yield {"music > dock": ONCE}


@desktop
def jack_program(bed: Testbed) -> Script:
    desk(bed)
    path = folder(bed) / "loop.wav"
    with wave.open(str(path), "wb") as file:
        file.setparams((2, 2, RATE, 0, "NONE", ""))
        file.writeframes((np.frombuffer(bed.sound("synth"), "f4") * 32767).astype("<i2").tobytes() * 60)
    modules = os.environ.get("PIPEWIRE_MODULE_DIR")
    host = ["env", f"LD_LIBRARY_PATH={modules}/jack:{os.environ['LD_LIBRARY_PATH']}"] if modules else ["pw-jack"]
    options = ["--no-config", "--ao=jack", f"--jack-name={bed['synth']}", f"--jack-port={bed['desk']}:playback"]
    bed.start("synth", *host, "mpv", *options, "--loop", str(path))
    bed.play("music")
    yield {"synth > desk": UNTOUCHED, "music > desk": ONCE}
