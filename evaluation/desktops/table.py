"""The desktops. Each yields whenever the sound should have settled, and says how it goes then.

That is "STREAM > SINK ... DEVICE" for each stream: the sink that it is linked to, and the device that it is heard on,
with the pan that its probe has there while the engine runs.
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

from .room import ONCE, ONCE_BY_THE_OTHER, OTHER_CHAIN, UNTOUCHED, Room
from .server import RATE, has_smart_filters, links, run, wait_for

Expectation = dict[str, float]
Script = Iterator[Expectation]
DESKTOPS: dict[str, Callable[[Room], Script]] = {}
# Those that need WirePlumber 0.5.
NEWER = ("bitstream_after_music", "headset", "smart_filters", "smart_filter_ends")
FIVE_ONE = "FL FR FC LFE RL RR"
Desktop = TypeVar("Desktop", bound=Callable[[Room], Script])


def desktop(script: Desktop) -> Desktop:
    DESKTOPS[script.__name__] = script
    return script


def desk(room: Room, places: str = "FL FR") -> None:
    room.plug("desk", places)
    room.choose("desk")


def folder(room: Room) -> Path:
    return Path(room.undo.enter_context(tempfile.TemporaryDirectory()))


@desktop
def changing_devices(room: Room) -> Script:
    desk(room)
    room.plug("dock")
    room.play("music")
    room.play("film", target="dock")
    room.feed("radio", "FL FR", "pacat", *room.pulse("radio", "desk"))
    yield {"music > desk": ONCE, "film > dock": ONCE, "radio > desk": ONCE}
    room.plug("phones")
    room.choose("phones")
    yield {"music > phones": ONCE, "film > dock": ONCE, "radio > phones": ONCE}
    room.unplug("dock")
    yield {"film > phones": ONCE}
    # WirePlumber has let it follow the default from then on.
    room.plug("dock")
    yield {"film > phones": ONCE}


@desktop
def moved_by_the_user(room: Room) -> Script:
    desk(room)
    room.plug("phones")
    room.play("music")
    yield {"music > desk": ONCE}
    room.move("music", "phones")
    yield {"music > phones": ONCE}
    room.choose("phones")
    room.choose("desk")
    room.play("film")
    yield {"music > phones": ONCE, "film > desk": ONCE}


@desktop
def bitstream(room: Room, follows_music: bool = False) -> Script:
    files = folder(room)
    flags = run("pkg-config", "--cflags", "--libs", "libpipewire-0.3").split()
    subprocess.run(["cc", "-o", files / "receiver", Path(__file__).with_name("receiver.c"), *flags], check=True)
    run("ffmpeg", "-f", "lavfi", "-i", "sine=r=48000:d=120", "-ac", 2, files / "film.ac3")
    room.start("receiver", str(files / "receiver"), room["receiver"])
    room.await_node("receiver")
    room.choose("receiver")
    if follows_music:
        room.play("music")
        yield {"music > receiver ... nowhere": ONCE}
        room.end("music")
    # Without a fallback, mpv ends unless the bitstream is taken.
    options = ["--no-config", "--ao=pulse", "--audio-spdif=ac3", "--ad=-", f"--audio-client-name={room['film']}"]
    room.start("film", "mpv", *options, str(files / "film.ac3"))
    yield {"film > receiver ... nowhere": UNTOUCHED}


@desktop
def bitstream_after_music(room: Room) -> Script:
    return bitstream(room, follows_music=True)


@desktop
def exclusive(room: Room) -> Script:
    desk(room)
    room.play("music", properties="node.exclusive=true")
    yield {"music > desk": UNTOUCHED}


@desktop
def headset(room: Room) -> Script:
    desk(room)
    room.plug("headset", properties="device.api=bluez5")
    room.choose("headset")
    room.play("music")
    yield {"music > headset": ONCE}
    for places in "MONO", "FL FR":
        room.peaks.clear()
        room.unplug("headset")
        time.sleep(0.4)
        room.plug("headset", places, "device.api=bluez5")
        yield {"music > headset": ONCE}
        if room.peaks["desk"] > 1e-3:
            raise SystemExit("the music came out of the loudspeakers")
    room.unplug("headset")
    yield {"music > desk": ONCE}


@desktop
def numbered_channels(room: Room) -> Script:
    eight = " ".join(f"AUX{number}" for number in range(8))
    desk(room, eight)
    room.play("tracks", eight)
    room.play("cue", "AUX2 AUX3", properties="stream.dont-remix=true")
    room.play("music")
    yield {"tracks > desk": UNTOUCHED, "cue > desk": UNTOUCHED, "music > desk": ONCE}


@desktop
def ceiling_loudspeakers(room: Room) -> Script:
    twelve = f"{FIVE_ONE} SL SR TFL TFR TRL TRR"
    desk(room, twelve)
    room.play("film", FIVE_ONE)
    room.play("atmosphere", twelve)
    room.play("music")
    yield {"film > desk": ONCE, "atmosphere > desk": ONCE, "music > desk": ONCE}


@desktop
def certain_loudspeakers(room: Room) -> Script:
    desk(room, FIVE_ONE)
    room.play("rears", "RL RR")
    room.play("bass", "LFE", properties="stream.dont-remix=true")
    room.play("front", properties="stream.dont-remix=true")
    room.play("sides", "FL FR FC LFE SL SR")
    yield {"rears > desk": UNTOUCHED, "bass > desk": UNTOUCHED, "front > desk": ONCE, "sides > desk": ONCE}


@desktop
def mixed_down(room: Room) -> Script:
    desk(room)
    room.plug("phone", "MONO")
    room.play("film", FIVE_ONE)
    room.play("voice", "MONO")
    room.play("music", target="phone")
    yield {"film > desk": ONCE, "voice > desk": ONCE, "music > phone": ONCE}


@desktop
def mixed_up_by_the_server(room: Room) -> Script:
    desk(room, FIVE_ONE)
    upmix = "channelmix.upmix=true channelmix.upmix-method=simple channelmix.lfe-cutoff=150 channelmix.fc-cutoff=12000"
    room.play("music", properties=upmix)
    yield {"music > desk": ONCE}


@desktop
def smart_filters(room: Room) -> Script:
    desk(room)
    room.plug("dock")
    room.filter("general", 0.5, "filter.smart=true filter.smart.name=general")
    room.play("music")
    room.play("film", target="dock")
    yield {"music > general ... desk": ONCE, "film > dock": ONCE}
    room.filter("dock-eq", 0.1, f"filter.smart=true filter.smart.name=own filter.smart.target={{ node.name={room['dock']} }}")
    room.stereofield("enable", OTHER_CHAIN, "--device", room["dock"])
    yield {"music > general ... desk": ONCE, "film > dock-eq ... dock": ONCE_BY_THE_OTHER}


@desktop
def smart_filter_ends(room: Room) -> Script:
    desk(room)
    room.filter("eq", 0.1, f"filter.smart=true filter.smart.name=eq filter.smart.target={{ node.name={room['desk']} }}")
    room.play("music")
    room.play("talk", role="Communication")
    yield {"music > eq ... desk": ONCE, "talk > eq ... desk": UNTOUCHED}
    room.end("eq")
    yield {"music > desk": ONCE, "talk > desk": UNTOUCHED}


@desktop
def virtual_sink(room: Room) -> Script:
    desk(room)
    room.filter("eq", 0.3, target="desk")
    room.choose("eq")
    room.play("music")
    yield {"music > eq ... desk": ONCE}
    room.stereofield("enable", OTHER_CHAIN, "--device", room["desk"])
    yield {"music > eq ... desk": ONCE_BY_THE_OTHER}


@desktop
def combined_sink(room: Room, takes_all: bool = False) -> Script:
    # An ear keeps its device running. PipeWire 0.3.65 can crash if a combined sink runs while it opens its streams, with
    # or without the engine, so the ears come last.
    devices = ["desk", "kitchen"]
    for device in devices:
        room.plug(device, is_heard=False)
    members = [] if takes_all else [f"slaves={room['desk']},{room['kitchen']}"]
    module = run("pactl", "load-module", "module-combine-sink", f"sink_name={room['both']}", *members)
    room.undo.callback(run, "pactl", "unload-module", module.strip())
    room.await_node("both")
    room.choose("both")
    wait_for("the combined sink's links", lambda: {room[device] for device in devices} <= {end for _, end in links().values()})
    for device in devices:
        room.listen(device, "FL FR")
    room.play("music")
    room.feed("radio", "FL FR", "pacat", *room.pulse("radio", None))
    yield {f"{stream} > both ... {device}": ONCE for stream in ("music", "radio") for device in devices}


@desktop
def sink_that_combines_all(room: Room) -> Script:
    return combined_sink(room, takes_all=True)


@desktop
def mirrored_device(room: Room) -> Script:
    desk(room)
    room.plug("phones")
    module = run("pactl", "load-module", "module-loopback", f"source={room['desk']}.monitor", f"sink={room['phones']}")
    room.undo.callback(run, "pactl", "unload-module", module.strip())
    room.stereofield("enable", OTHER_CHAIN, "--device", room["phones"])
    room.play("music")
    yield {"music > desk": ONCE, "music > desk ... phones": ONCE}


@desktop
def crossover(room: Room) -> Script:
    room.plug("desk")
    room.plug("crossover", is_heard=False)
    room.choose("crossover")
    taker = room.start("taker", "parec", *room.pulse("taker", "crossover.monitor"), stdout=subprocess.PIPE)
    middle = room.start("middle", "cat", stdin=taker.stdout, stdout=subprocess.PIPE)
    room.start("giver", "pacat", *room.pulse("giver", "desk"), stdin=middle.stdout)
    room.play("music")
    room.play("alarm", target="desk")
    yield {"music > crossover ... desk": ONCE, "alarm > desk": ONCE}


@desktop
def line_input(room: Room) -> Script:
    desk(room)
    room.plug("line", properties="media.class=Audio/Source/Virtual", is_heard=False)
    room.play("record", target="0")
    room.wire("record", "line")
    capture, playback = f"{{ node.name={room['loop']}.in target.object={room['line']} }}", f"{{ node.name={room['loop']} }}"
    room.start("loop", "pw-loopback", "-m", "[FL FR]", "-i", capture, "-o", playback)
    yield {"record > line ... desk": ONCE}


@desktop
def device_for_a_role(room: Room) -> Script:
    desk(room)
    roles = '"[ Notification ]"' if has_smart_filters() else "Notification"
    room.plug("alerts", properties=f"device.intended-roles={roles}")
    room.play("bell", role="Notification")
    room.play("music")
    yield {"bell > alerts": ONCE, "music > desk": ONCE}
    room.unplug("alerts")
    yield {"bell > desk": ONCE, "music > desk": ONCE}


@desktop
def some_left_alone(room: Room) -> Script:
    desk(room)
    room.play("music")
    room.play("game")
    room.play("fixed", target="desk", properties="node.dont-reconnect=true")
    yield {"music > desk": ONCE, "game > desk": ONCE, "fixed > desk": UNTOUCHED}
    room.stereofield("exclude", room["game"])
    yield {"music > desk": ONCE, "game > desk": UNTOUCHED}
    room.end("music")
    yield {"game > desk": UNTOUCHED}


@desktop
def cut_links(room: Room) -> Script:
    desk(room)
    room.plug("dock")
    room.play("music")
    yield {"music > desk": ONCE}
    # Without the engine a cut link stays cut, so the comparison is with a desktop that nobody has touched.
    if room.command:
        room.cut("desk")
    yield {"music > desk": ONCE}
    room.choose("dock")
    yield {"music > dock": ONCE}


@desktop
def jack_program(room: Room) -> Script:
    desk(room)
    path = folder(room) / "loop.wav"
    with wave.open(str(path), "wb") as file:
        file.setparams((2, 2, RATE, 0, "NONE", ""))
        file.writeframes((np.frombuffer(room.sound("synth"), "f4") * 32767).astype("<i2").tobytes() * 60)
    modules = os.environ.get("PIPEWIRE_MODULE_DIR")
    host = ["env", f"LD_LIBRARY_PATH={modules}/jack:{os.environ['LD_LIBRARY_PATH']}"] if modules else ["pw-jack"]
    options = ["--no-config", "--ao=jack", f"--jack-name={room['synth']}", f"--jack-port={room['desk']}:playback"]
    room.start("synth", *host, "mpv", *options, "--loop", str(path))
    room.play("music")
    yield {"synth > desk": UNTOUCHED, "music > desk": ONCE}
