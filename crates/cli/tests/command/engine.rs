//! Tests the engine while devices, programs, volumes and servers change. `scripts/test` also runs them on a newer PipeWire.

use std::fs;

use stereofield_testkit::*;

use crate::desktop::Desktop;
use crate::support::*;

const STEREO: [&str; 2] = ["FL", "FR"];
const PAN: f64 = 0.2;
/// The widening curve (equation 19 of `stereowiden`'s paper) moves [`PAN`] here at ρ = 0.6 and at ρ = -0.6.
const WIDENED: f64 = 0.5;
const NARROWED: f64 = 0.08 / 1.36;
const NARROW: &str = "stereowiden rho=-0.6";

impl Desktop {
    /// Plays an endless tone at [`PAN`] from a program with this name. `more` holds further properties of `pulsesink`.
    fn play_tone(&self, name: &str, hz: u32, more: &str) -> Background {
        let line = format!(
            "gst-launch-1.0 -q audiotestsrc freq={hz} volume=0.2 ! audio/x-raw,channels=1,rate=48000 ! audioconvert \
             mix-matrix=<<(float)0.58779>,<(float)0.80902>> ! audio/x-raw,format=F32LE,channels=2 \
             ! pulsesink sync=false buffer-time=1000000 client-name={name} {more}"
        );
        let player = Background(self.command(&line).spawn().unwrap());
        eventually("the program plays", || self.run("stereofield apps").contains(name));
        player
    }

    #[track_caller]
    fn await_tone(&self, device: &str, hz: f64, pan: f64) {
        eventually(&format!("{device} plays {hz} Hz at {pan}"), || {
            let recorded = self.record(device, &STEREO, || self.await_recording(SECOND / 3));
            tone(&channel(&recorded, 1, 2), hz).norm() > 1e-4 && (tone_pan(&recorded, hz) - pan).abs() < 0.01
        });
    }

    /// Starts the card of `card.c`, and returns it with its id.
    fn plug_in_card(&self) -> (Background, u64) {
        let flags = self.run("pkg-config --cflags --libs libpipewire-0.3");
        self.command("cc -o card")
            .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/command/card.c"))
            .args(flags.split_whitespace())
            .succeeds();
        let card = Background(self.command("./card").spawn().unwrap());
        let mut id = None;
        eventually("the card is there", || {
            id = self
                .dump()
                .iter()
                .find(|object| object["info"]["props"]["device.name"] == "card")
                .and_then(|card| card["id"].as_u64());
            id.is_some()
        });
        (card, id.unwrap())
    }
}

/// Returns the amplitude of each 50 ms of stereo.
fn levels(sound: &[f32]) -> Vec<f64> {
    sound.chunks_exact(2 * 2400).map(|block| (energy(block) / 1200.0).sqrt()).collect()
}

#[test]
fn no_command_or_kill_raises_the_level_and_the_keys_stay_with_the_device() {
    let desktop = Desktop::start();
    desktop.plug_in("desk");
    desktop.choose("desk");
    desktop.run("pactl set-sink-volume @DEFAULT_SINK@ 50%");
    let _music = desktop.play_tone("music", 1000, "");
    desktop.await_tone("desk", 1000.0, PAN);
    let recorded = desktop.record("desk", &STEREO, || {
        for command in [
            "enable wide latency-mode=quality",
            "exclude music",
            "include music",
            "toggle",
            "toggle",
            "enable surround",
            "enable wide",
            "disable",
            "enable",
        ] {
            desktop.run(&format!("stereofield {command}"));
            assert_eq!(desktop.run("pactl get-default-sink"), "desk\n");
            desktop.await_recording(SECOND / 2);
        }
        signal("KILL", desktop.engine_pid());
        desktop.await_recording(SECOND);
    });
    // PulseAudio's volumes are cubic.
    let loudest = amplitude_db(levels(&recorded).into_iter().fold(0.0, f64::max) / (0.2 * 0.125));
    assert!((-0.5..3.0).contains(&loudest), "{loudest} dB");
    desktop.await_tone("desk", 1000.0, PAN);
    assert_has(&desktop.run("stereofield status"), "not running");
    desktop.run("stereofield disable");
    assert!(!(desktop.run("pw-cli ls Node") + &desktop.run("pw-metadata")).contains("stereofield"));
}

#[test]
fn enable_restarts_an_engine_of_another_version_and_other_commands_name_it() {
    let desktop = Desktop::start();
    desktop.run("stereofield enable wide");
    let _music = desktop.play_tone("music", 1000, "");
    desktop.await_tone("speakers", 1000.0, WIDENED);
    let old_engine = desktop.engine_pid();
    let settings = desktop.settings_text();
    let version_file = desktop.env_path("XDG_RUNTIME_DIR", "stereofield/version");
    fs::write(version_file, format!("{old_engine} 0.1.0")).unwrap();
    for command in ["status", "devices", "apps", "toggle", "set rho=0.1", "exclude music", "save mine"] {
        assert_has(&desktop.command(&format!("stereofield {command}")).fails(), "of another version");
    }
    assert_eq!(desktop.settings_text(), settings);

    let recorded = desktop.record("speakers", &STEREO, || {
        desktop.await_recording(SECOND / 3);
        desktop.run("stereofield enable");
        desktop.await_recording(SECOND / 3);
    });
    assert_ne!(desktop.engine_pid(), old_engine);
    // The stream moves twice, and each move may lose a cycle of 170 ms, or more on a busy machine.
    let quiet_blocks =
        levels(&recorded).into_iter().skip_while(|&level| level < 0.1).filter(|&level| level < 0.1);
    assert!(quiet_blocks.count() < 20, "the sound stopped for a second");
    desktop.await_tone("speakers", 1000.0, WIDENED);
}

#[test]
fn a_program_of_another_version_does_not_stop_the_engine_that_it_has_started() {
    let desktop = Desktop::start();
    let _music = desktop.play_tone("music", 1000, "");
    // Every engine now seems to be of another version, as it does to a window that was opened before an upgrade.
    let folder = desktop.env_path("XDG_RUNTIME_DIR", "stereofield");
    fs::create_dir_all(&folder).unwrap();
    std::os::unix::fs::symlink("/dev/null", folder.join("version")).unwrap();
    assert_has(&desktop.command("stereofield enable wide").fails(), "restart this program");
    desktop.await_tone("speakers", 1000.0, WIDENED);
    assert!(desktop.env_path("XDG_CONFIG_HOME", "autostart/stereofield.desktop").exists());
}

#[test]
fn a_leveller_does_not_undo_the_volume_of_a_pulse_or_a_native_program() {
    let desktop = Desktop::start();
    // The tone is so far over this target that the leveller would give back all that the volume takes.
    desktop.run("stereofield enable voicelevel target=-40");
    let settings = desktop.settings_text();
    let status = desktop.run("stereofield status");
    write_floats(&desktop.path("tone.wav"), 2, &panned(&sine(1000.0, 0.5, SECOND), PAN).repeat(120));
    let level_db = || {
        let recorded = desktop.record("speakers", &STEREO, || desktop.await_recording(SECOND / 2));
        amplitude_db(levels(&recorded).into_iter().fold(0.0, f64::max))
    };
    for (player, volume) in [("paplay", "channelVolumes=[0.25,0.25]"), ("pw-play", "volume=0.25")] {
        let _player = Background(desktop.command(&format!("{player} tone.wav")).spawn().unwrap());
        // For the first second or two the limiter holds the tone, about 1 dB above where it settles.
        desktop.record("speakers", &STEREO, || desktop.await_recording(3 * SECOND));
        let mut full_db = 0.0;
        eventually("the tone is held near the target", || {
            let earlier_db = std::mem::replace(&mut full_db, level_db());
            (-45.0..-30.0).contains(&full_db) && (full_db - earlier_db).abs() < 0.2
        });
        let dump = desktop.dump();
        let node = dump.iter().find(|object| object["info"]["props"]["node.name"] == player).unwrap();
        desktop.run(&format!("pw-cli set-param {} Props {{{volume}}}", node["id"]));
        // Even a leveller that undoes the volume lets the first moment through.
        desktop.record("speakers", &STEREO, || desktop.await_recording(2 * SECOND));
        eventually("the tone is 12 dB quieter", || (full_db - level_db() - 12.0).abs() < 1.0);
        assert_eq!(desktop.run("stereofield status"), status);
    }
    assert_eq!(desktop.settings_text(), settings);
}

#[test]
fn night_keeps_its_level_when_the_sound_moves_to_another_device() {
    let desktop = Desktop::start();
    desktop.plug_in("phones");
    desktop.choose("speakers");
    desktop.run("stereofield enable night");
    desktop.await_filter("phones");
    let dialogue = panned(&scaled(&speech(0, 4 * SECOND), 0.3), 0.0);
    let action = panned(&sine(1000.0, 0.5, SECOND), PAN).repeat(60);
    write_floats(&desktop.path("film.wav"), 2, &[dialogue, action].concat());
    let _player = Background(desktop.command("paplay film.wav").spawn().unwrap());
    // This returns the level of the tone, once the speech has ended.
    let await_level = |device| {
        let mut level = 0.0;
        eventually("the tone plays", || {
            let recorded = desktop.record(device, &STEREO, || desktop.await_recording(SECOND / 2));
            let right = channel(&recorded, 1, 2);
            level = tone(&right, 1000.0).norm();
            level > 1e-3 && level > 0.7 * f64::from(peak(steady(&right, 1)))
        });
        amplitude_db(level / 0.5)
    };
    assert!(await_level("speakers") < -15.0);
    desktop.choose("phones");
    // Without the level that it has found, it would turn the tone down by only 4 dB.
    assert!(await_level("phones") < -10.0);
}

#[test]
fn our_sink_gives_the_default_and_any_volume_back() {
    let desktop = Desktop::start();
    desktop.run("stereofield enable wide");
    desktop.run("pactl set-sink-volume stereofield.speakers 20%");
    desktop.run("pactl set-sink-mute stereofield.speakers 1");
    desktop.run("pactl set-default-sink stereofield.speakers");
    eventually("the device is chosen", || {
        desktop.run("pw-metadata 0 default.configured.audio.sink").contains("\"speakers\"")
    });
    desktop.assert_plays("speakers", "pw-play clip.wav", "wide");
}

#[test]
fn a_new_chain_fades_in_without_a_gap_or_a_moved_stream() {
    let desktop = Desktop::start();
    desktop.run("stereofield enable wide");
    let _music = desktop.play_tone("music", 1000, "");
    desktop.await_tone("speakers", 1000.0, WIDENED);
    let links = desktop.run("pw-link -lI");
    // A missed cycle can spoil a take, but never make one right. All these delays are whole periods apart.
    let is_smooth = (0..4).any(|_| {
        let recorded = desktop.record("speakers", &STEREO, || {
            for chain in ["azimuthresample rotation=0.1", "wide"] {
                desktop.await_recording(SECOND / 2);
                desktop.run(&format!("stereofield enable {chain}"));
            }
            desktop.await_recording(SECOND / 2);
        });
        let recorded = &recorded[SECOND / 2..];
        click(recorded, 2, 1000.0) < 0.002 && levels(recorded).iter().all(|&level| level > 0.17)
    });
    assert!(is_smooth);
    eventually("the links are the same", || desktop.run("pw-link -lI") == links);
}

#[test]
fn two_devices_play_their_own_chains_and_a_program_may_be_left_alone() {
    let desktop = Desktop::start();
    desktop.plug_in("phones");
    desktop.run("stereofield enable wide");
    desktop.run(&format!("stereofield enable {NARROW} --device phones"));
    let _players = [
        desktop.play_tone("music", 1000, ""),
        desktop.play_tone("film", 2000, "device=phones"),
        desktop.play_tone("talk", 3000, "stream-properties=props,media.role=phone"),
    ];
    desktop.await_tone("speakers", 1000.0, WIDENED);
    desktop.await_tone("phones", 2000.0, NARROWED);
    desktop.await_tone("speakers", 3000.0, PAN);
    assert_has(&desktop.run("stereofield apps"), "excluded: a call");
    assert_has(&desktop.run("stereofield devices"), "  phones\n    stereowiden rho=-0.6\n");

    desktop.run("stereofield include TALK");
    desktop.run("stereofield exclude music");
    desktop.await_tone("speakers", 3000.0, WIDENED);
    desktop.await_tone("speakers", 1000.0, PAN);
    desktop.run("stereofield set --device phones rho=0.6");
    desktop.await_tone("phones", 2000.0, WIDENED);
    desktop.run("stereofield disable --device phones");
    desktop.run(&format!("stereofield enable {NARROW}"));
    desktop.await_tone("phones", 2000.0, PAN);
    desktop.await_tone("speakers", 1000.0, PAN);
    desktop.run("stereofield enable --device phones");
    desktop.await_tone("phones", 2000.0, NARROWED);
    desktop.run("stereofield exclude gst-launch-1.0");
    desktop.await_tone("phones", 2000.0, PAN);
}

#[test]
fn sound_plays_where_it_would_have_played() {
    let desktop = Desktop::start();
    desktop.plug_in("phones");
    desktop.plug_in("dock");
    let _music = desktop.play_tone("music", 1000, "");
    desktop.run("stereofield enable wide");
    for device in ["phones", "dock"] {
        desktop.choose(device);
        desktop.await_tone(device, 1000.0, WIDENED);
    }
    desktop.run("pw-cli destroy dock");
    desktop.await_tone("phones", 1000.0, WIDENED);

    // A move by the user holds through a change of the default, and outlives the engine.
    let inputs = desktop.dump();
    let music = inputs
        .iter()
        .map(|object| &object["info"]["props"])
        .find(|node| node["node.name"] == "music")
        .unwrap();
    // PipeWire 0.3.65 loses the request if `pactl` ends too soon.
    eventually("the stream has been moved", || {
        desktop.run(&format!("pactl move-sink-input {} speakers", music["object.serial"]));
        desktop.run("pw-link -l").contains("music:output_FL\n  |-> stereofield.speakers:")
    });
    desktop.await_tone("speakers", 1000.0, WIDENED);
    desktop.run("stereofield disable");
    desktop.await_tone("speakers", 1000.0, PAN);
    desktop.run("stereofield enable");
    desktop.await_tone("speakers", 1000.0, WIDENED);
    let state = desktop.env_path("XDG_STATE_HOME", "wireplumber");
    let remembered = || {
        String::from_iter(
            ["restore-stream", "stream-properties"]
                .iter()
                .flat_map(|name| fs::read_to_string(state.join(name))),
        )
    };
    eventually("the user's choice is remembered", || {
        remembered().lines().any(|line| line.contains("target") && line.contains("speakers"))
    });
    assert!(!remembered().lines().any(|line| line.contains("target") && line.contains("stereofield")));
}

#[test]
fn the_engine_waits_for_a_device_and_outlives_both_servers() {
    let desktop = Desktop::start();
    desktop.run("stereofield enable wide");
    let engine = desktop.engine_pid();
    let start = |line: &str| Background(desktop.command(line).spawn().unwrap());

    signal("TERM", desktop.daemon("wireplumber"));
    eventually("WirePlumber has gone", || !desktop.run("pw-cli ls Client").contains("WirePlumber"));
    let wireplumber = desktop.start_wireplumber();
    desktop.await_filter("speakers");
    desktop.assert_plays("speakers", "pw-play clip.wav", "wide");

    signal("TERM", desktop.daemon("pipewire"));
    drop(wireplumber);
    // `pw-cli` can wait for ever if the server ends while it connects.
    let is_up = || desktop.command("timeout -s KILL 5 pw-cli info 0").output().unwrap().status.success();
    eventually("PipeWire has gone", || {
        !desktop.env_path("XDG_RUNTIME_DIR", "pipewire-0.lock").exists() && !is_up()
    });
    let devices = desktop.env_path("XDG_CONFIG_HOME", "pipewire/pipewire.conf.d/null.conf");
    fs::write(&devices, fs::read_to_string(&devices).unwrap().lines().next().unwrap()).unwrap();
    let _pipewire = start("pipewire");
    eventually("PipeWire is back", is_up);
    let _wireplumber = desktop.start_wireplumber();
    assert_has(&desktop.run("stereofield status"), "Device   none plugged in");
    desktop.run("pw-metadata -n settings 0 clock.force-quantum 8192");
    desktop.plug_in("usb");
    desktop.await_filter("usb");
    desktop.assert_plays("usb", "pw-play clip.wav", "wide");
    assert_eq!(desktop.engine_pid(), engine);
    desktop.run("stereofield disable");
}

#[test]
fn players_get_the_latency_and_status_gives_the_running_rate() {
    let desktop = Desktop::start();
    desktop.run("stereofield enable wide");
    let _music = desktop.play_tone("music", 1000, "");
    let reported = || {
        let dump = desktop.dump();
        let port = dump
            .iter()
            .map(|object| &object["info"])
            .find(|info| info["props"]["port.alias"] == "music:output_FL")?;
        port["params"]["Latency"].as_array()?.iter().find(|latency| latency["direction"] == "Input")?["minRate"].as_u64()
    };
    eventually("the player knows the latency", || reported() == Some(2080));
    desktop.run("stereofield set latency-mode=quality");
    eventually("the player knows the new latency", || reported() == Some(4128));

    desktop.run("pw-metadata -n settings 0 clock.force-rate 96000");
    eventually("the rate has changed", || {
        desktop.run("stereofield status").contains("(8256 frames at 96000 Hz)")
    });
    let status: serde_json::Value = serde_json::from_str(&desktop.run("stereofield status --json")).unwrap();
    assert_eq!((&status["rate"], &status["effects"][0]["settings"]["rho"]), (&96_000.into(), &0.6.into()));
    desktop.await_tone("speakers", 1000.0, WIDENED);
}

#[test]
fn a_short_sound_arrives_whole_and_then_everything_sleeps() {
    let desktop = Desktop::start();
    desktop.plug_in("card");
    desktop.choose("card");
    desktop.run("pw-metadata -n settings 0 clock.force-quantum 2048");
    desktop.run("stereofield enable stereowiden latency-mode=quality fft-size=16384");
    let ping = panned(&sine(1000.0, 0.2, SECOND / 10), 0.0);
    write_floats(&desktop.path("ping.wav"), 2, &[ping.clone(), vec![0.0; 8192]].concat());
    let is_whole = (0..4).any(|_| {
        let recorded = desktop.record("card", &STEREO, || {
            desktop.run("pw-play ping.wav");
            desktop.await_recording(SECOND);
        });
        level_db(&recorded, &ping).abs() < 0.2
    });
    assert!(is_whole);
    eventually("no node is running", || {
        !desktop.dump().iter().any(|object| object["info"]["state"] == "running")
    });
    eventually("the device is suspended", || {
        desktop.run("pactl list short sinks").lines().all(|line| line.ends_with("SUSPENDED"))
    });
}

#[test]
fn the_loudspeakers_and_the_jack_of_one_card_have_different_chains() {
    let desktop = Desktop::start();
    let (card, id) = desktop.plug_in_card();
    desktop.plug_in_as("laptop", &format!("audio.position=[FL FR] device.id={id} card.profile.device=0"));
    // The PulseAudio server of PipeWire 1.4 crashes on so plain a card, so this test does without it.
    desktop.run("stereofield enable wide --device laptop");
    desktop.run(&format!("stereofield enable {NARROW} --device Card:Head"));
    assert_has(&desktop.run("stereofield status --device laptop"), "Port     Speakers\n");
    assert_has(
        &desktop.run("stereofield devices"),
        "  * card:speaker  (Speakers)\n      stereowiden rho=0.6\n    card:jack",
    );
    write_floats(&desktop.path("tone.wav"), 2, &tones(&[(1000.0, PAN)], SECOND).repeat(120));
    let _music = Background(desktop.command("pw-play --target=laptop tone.wav").spawn().unwrap());
    for pan in [WIDENED, NARROWED, WIDENED] {
        desktop.await_tone("laptop", 1000.0, pan);
        signal("USR1", card.0.id());
    }
}

#[test]
fn a_loopback_is_left_alone_while_its_card_records_a_microphone_unless_it_is_included() {
    let desktop = Desktop::start();
    let (card, id) = desktop.plug_in_card();
    let source = format!(
        "{{ factory.name=support.null-audio-sink node.name=input media.class=Audio/Source/Virtual \
         audio.position=[FL FR] object.linger=true device.id={id} card.profile.device=1 }}"
    );
    desktop.command("pw-cli create-node adapter").arg(source).succeeds();
    desktop.await_port("input:capture_FR");
    let mut loopback = desktop.command("pw-loopback -m [FL,FR] -C input -o {node.name=singer}");
    let _loopback = Background(loopback.spawn().unwrap());
    desktop.run("stereofield enable karaoke");
    let await_state = |state: &str| {
        let matches = |line: &str| line.starts_with("singer") && line.ends_with(state);
        eventually(state, || desktop.run("stereofield apps").lines().any(matches));
    };
    for state in ["excluded: a microphone", "processed"] {
        await_state(state);
        signal("USR1", card.0.id());
    }
    await_state("excluded: a microphone");
    assert_has(&desktop.run("pw-link -l"), "singer:output_FL\n  |-> speakers:playback_FL");
    desktop.run("stereofield include singer");
    await_state("processed");
}

#[test]
fn every_desktop_of_the_table_is_the_same_with_the_engine() {
    // Debian's own Python has the NumPy that the tests' packages bring.
    let mut difference = std::process::Command::new("/usr/bin/python3");
    difference.args(["-B", concat!(env!("CARGO_MANIFEST_DIR"), "/../../evaluation/desktop-difference")]);
    let output = difference.arg(env!("CARGO_BIN_EXE_stereofield")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&[output.stdout, output.stderr].concat()));
}

#[test]
fn status_names_presets_and_a_cut_link_and_its_report_has_no_titles() {
    let desktop = Desktop::start();
    desktop.run("stereofield enable karaoke wide");
    assert_has(&desktop.run("stereofield status"), "Preset   karaoke wide\n");
    desktop.run("stereofield set stereowiden.rho=0.3 karaoke.strength=70%");
    assert_has(&desktop.run("stereofield status"), "Preset   karaoke strength=70% wide width=30%\n");
    desktop.run("stereofield set stereowiden.method=published");
    assert!(!desktop.run("stereofield status").contains("Preset"));
    desktop.run("stereofield enable wide");
    let _music =
        desktop.play_tone("music", 1000, "stream-properties=props,media.name=Secret,media.title=Secret");
    desktop.await_tone("speakers", 1000.0, WIDENED);
    assert_has(&desktop.run("pw-dump"), "Secret");
    let report = desktop.run("stereofield status --report");
    for part in [
        "\nPipeWire ",
        "\nWirePlumber ",
        "stereofield.speakers: F",
        "music goes through stereofield.speakers",
    ] {
        assert_has(&report, part);
    }
    assert!(!report.contains("Secret"), "{report}");

    desktop.run("pw-link -d music:output_FL stereofield.speakers:playback_FL");
    eventually("the cut is reported", || {
        desktop.run("stereofield status").contains("Problem  a link of music")
    });
    assert!(!desktop.run("stereofield enable").contains("Problem"));
    desktop.await_tone("speakers", 1000.0, WIDENED);
}

#[test]
fn a_stream_that_forbids_reconnecting_is_processed_and_outlives_disable_and_a_crash() {
    let desktop = Desktop::start();
    write_floats(&desktop.path("tone.wav"), 2, &tones(&[(1000.0, PAN)], SECOND).repeat(300));
    desktop.run("stereofield enable wide");
    let mut player = desktop.command("pw-play --target=speakers -P {node.dont-reconnect=true} tone.wav");
    let mut player = Background(player.spawn().unwrap());
    desktop.await_tone("speakers", 1000.0, WIDENED);
    for (command, pan) in
        [("exclude pw-play", PAN), ("include pw-play", WIDENED), ("disable", PAN), ("enable", WIDENED)]
    {
        desktop.run(&format!("stereofield {command}"));
        desktop.await_tone("speakers", 1000.0, pan);
    }
    for (command, pan) in [("enable", WIDENED), ("disable", PAN)] {
        signal("KILL", desktop.engine_pid());
        eventually("the engine has gone", || desktop.run("stereofield status").contains("not running"));
        desktop.run(&format!("stereofield {command}"));
        desktop.await_tone("speakers", 1000.0, pan);
    }
    // A new device makes WirePlumber look at every stream again.
    desktop.plug_in("other");
    desktop.await_tone("speakers", 1000.0, PAN);
    assert!(player.0.try_wait().unwrap().is_none());
}

#[test]
fn a_chain_that_is_too_slow_lets_the_sound_through_and_status_says_why() {
    let desktop = Desktop::start();
    let _music = desktop.play_tone("music", 1000, "");
    // At this rate, sixteen pitch shifters with the most overlap are too much for any processor.
    desktop.run("pw-metadata -n settings 0 clock.force-rate 384000");
    desktop.run(&format!("stereofield enable wide {}", "keyshift semitones=0.01 overlap=8 ".repeat(15)));
    eventually("status says why", || desktop.run("stereofield status").contains("this computer is too slow"));
    let engine = desktop.engine_pid();
    eventually("the stream has left", || desktop.run("stereofield apps").contains("no effects"));
    desktop.run("pw-metadata -n settings 0 clock.force-rate 48000");
    desktop.await_tone("speakers", 1000.0, PAN);
    assert!(!desktop.run("stereofield enable wide").contains("Problem"));
    desktop.await_tone("speakers", 1000.0, WIDENED);
    assert_eq!(desktop.engine_pid(), engine);
}
