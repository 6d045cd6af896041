//! Tests the system-wide commands and the filter-chain files, by recording the device of a real PipeWire.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::Stdio;

use stereofield_dsp::effects;
use stereofield_plugins::turtle;
use stereofield_plugins::variants::Variant;
use stereofield_testkit::*;

use crate::desktop::Desktop;
use crate::support::*;

const PW_PLAY: &str = "pw-play clip.wav";
const PAPLAY: &str = "paplay clip.wav";

/// Checks every effect that has stereo output, with settings at which it changes stereo sound. The checks run in
/// parallel, because they mostly wait for recordings.
fn for_each_effect(check: fn(&Desktop, &str)) {
    std::thread::scope(|scope| {
        for info in effects::ALL.iter().filter(|info| Variant::stereo(info).output().channels == 2) {
            let chain = match info.name {
                "mono2stereo" => "mono2stereo stereo-input=downmix",
                "azimuthmask" => "azimuthmask pan-min=-0.1",
                "azimuthresample" => "azimuthresample rotation=0.4",
                "stereoalign" => "stereoalign delay=0.1",
                // At this size the hops fall where the sound server's blocks do.
                "keyshift" => "keyshift semitones=-2 fft-size=4096",
                "headphoneeq" => "headphoneeq file=$EQUALISER",
                name => name,
            };
            scope.spawn(move || check(&Desktop::start(), &with_files(chain)));
        }
    });
}

fn library() -> PathBuf {
    Path::new(STEREOFIELD).with_file_name("libstereofield_plugins.so")
}

/// Starts a filter-chain file as someone would who has installed the plugins.
fn start_by_hand(desktop: &Desktop, configuration: &str) -> Background {
    let bundle = desktop.path("lv2/stereofield.lv2");
    if !bundle.exists() {
        turtle::write(&bundle).unwrap();
        symlink(library(), bundle.join("stereofield.so")).unwrap();
    }
    fs::write(desktop.path("filter.conf"), configuration).unwrap();
    let mut filter = desktop.command("pipewire -c");
    filter.arg(desktop.path("filter.conf")).env("LV2_PATH", desktop.path("lv2")).env("LADSPA_PATH", bundle);
    filter.env("STEREOFIELD_FILE", &*EQUALISER_FILE);
    let filter = Background(filter.spawn().unwrap());
    desktop.await_port("stereofield.output:output_FR");
    desktop.await_port("stereofield:playback_FR");
    filter
}

#[test]
fn each_effect_as_ladspa_as_lv2_and_in_the_engine_equals_the_processed_file() {
    for_each_effect(|desktop, chain| {
        // The short hop of the percussive layer falls elsewhere in each take.
        let max_db = if chain == "binauralenhance" { -50.0 } else { -100.0 };
        let assert_plays = |player: &str| desktop.assert_plays_within("speakers", player, chain, max_db);
        for (flag, player) in [("", "pw-play --target=stereofield"), ("--lv2", "paplay --device=stereofield")]
        {
            let configuration = desktop.run(&format!("stereofield config {flag} --layout stereo {chain}"));
            let filter = start_by_hand(desktop, &configuration);
            assert_plays(&format!("{player} clip.wav"));
            drop(filter);
            eventually("the filter has gone", || !desktop.run("pw-link -io").contains("stereofield"));
        }
        desktop.run(&format!("stereofield enable {chain}"));
        assert_plays(PW_PLAY);
        if chain == "voicelevel" {
            // It keeps its level from one clip to the next, and a file starts with none.
            desktop.run("stereofield disable");
            desktop.run("stereofield enable");
        }
        assert_plays("paplay --device=speakers clip.wav");
    });
}

#[test]
fn the_surround_preset_reaches_each_loudspeaker_of_a_5_1_device() {
    let desktop = Desktop::start();
    let is_skipped = || desktop.run("stereofield status").contains("upmix is skipped");
    desktop.run("stereofield enable surround");
    eventually("the stereo device is said to skip the upmix", is_skipped);
    desktop.plug_in_with("cinema", "FL FR FC LFE RL RR");
    desktop.choose("cinema");
    desktop.await_filter("cinema");
    eventually("the note is gone", || !is_skipped());
    desktop.assert_plays("cinema", PW_PLAY, "surround");
    desktop.run("stereofield set stereoupmix.lfe-gain=1");
    desktop.assert_plays("cinema", PAPLAY, "surround lfe-gain=1");
}

#[test]
fn a_5_1_film_keeps_every_channel_in_step_once_a_5_1_device_is_chosen() {
    let desktop = Desktop::start();
    desktop.run("stereofield enable wide");
    desktop.plug_in_with("cinema", "FL FR FC LFE RL RR");
    desktop.choose("cinema");
    desktop.await_filter("cinema");
    let engine = desktop.engine_pid();
    let front = (0..2).map(|side| channel(&duet(), side, 2));
    let others = (2..6).map(|index| noise(index, 0.1, SECOND / 2));
    desktop.write_clip(6, &interleave(&Vec::from_iter(front.chain(others))));
    let player = "pw-play --channel-map=FL,FR,FC,LFE,RL,RR clip.wav";
    desktop.assert_plays("cinema", player, "wide");

    desktop.run("stereofield set stereowiden.latency-mode=low");
    desktop.assert_plays("cinema", player, "wide latency-mode=low");
    assert_eq!(desktop.engine_pid(), engine, "the engine was restarted");
    assert_has(&desktop.run("stereofield status"), "Chain    stereowiden latency-mode=low rho=0.6\n");

    desktop.choose("speakers");
    desktop.write_clip(2, &duet());
    desktop.assert_plays("speakers", PW_PLAY, "wide latency-mode=low");
}

#[test]
fn the_effects_follow_the_listener_and_the_output_profile_stays_with_the_device() {
    let desktop = Desktop::start();
    desktop.plug_in("phones");
    desktop.choose("speakers");
    desktop.run("stereofield listen-on headphones --device phones");
    desktop.run("stereofield enable wide");
    desktop.assert_plays("speakers", PW_PLAY, "wide");
    desktop.choose("phones");
    desktop.run("stereofield set binauralenhance.center-width=0.5");
    desktop.assert_plays("phones", PW_PLAY, "wide headphones center-width=0.5");
    assert_has(&desktop.run("stereofield enable nothing"), "Chain    binauralenhance");
    assert_has(&desktop.run("stereofield listen-on loudspeakers"), "Chain    no effects");
    desktop.run("stereofield disable");
    assert_has(&desktop.run("stereofield enable"), "Chain    no effects");
    assert_has(&desktop.command("stereofield listen-on karaoke").fails(), "give it to `stereofield enable`");
}

#[test]
fn dialogue_lifts_the_centre_channel_of_a_5_1_device() {
    let desktop = Desktop::start();
    desktop.plug_in_with("cinema", "FL FR RL RR FC LFE");
    desktop.choose("cinema");
    desktop.run("stereofield enable dialogue");
    desktop.write_clip(6, &film(6, SECOND / 2));
    desktop.assert_plays("cinema", "pw-play --channel-map=FL,FR,FC,LFE,RL,RR clip.wav", "dialogue");
}

/// Plays a tone in each channel of 5.1, and returns the filters that it went through and each tone's gain on the left.
fn downmix_gains(desktop: &Desktop, properties: &str) -> (String, Vec<f64>) {
    let frequencies = [400.0, 600.0, 800.0, 100.0, 1200.0, 1400.0];
    let tones = interleave(&frequencies.map(|hz| sine(hz, 0.05, SECOND / 2)));
    fs::write(desktop.path("tones.raw"), to_bytes(&tones.repeat(60))).unwrap();
    let raw = "--raw --format=float32le --rate=48000 --channels=6";
    let map = "--channel-map=front-left,front-right,front-center,lfe,rear-left,rear-right";
    let _player =
        Background(desktop.command(&format!("pacat {raw} {map} {properties} tones.raw")).spawn().unwrap());
    eventually("the tones play", || desktop.run("pw-link -l").contains("pacat:output_FL\n  |->"));
    let recorded = desktop.record("speakers", &["FL", "FR"], || desktop.await_recording(2 * SECOND));
    // A missed cycle can only make a tone seem quieter, so the loudest stretch counts.
    let left = channel(&recorded, 0, 2);
    let gain =
        |hz| left.rchunks_exact(4800).take(8).map(|part| tone(part, hz).norm() / 0.05).fold(0.0, f64::max);
    (desktop.run("pw-link -l"), frequencies.map(gain).to_vec())
}

#[test]
fn dialogue_gets_a_films_centre_on_a_stereo_device_and_the_level_is_as_without_it() {
    for (properties, filter) in [("", "speakers.5.1"), ("--property=channelmix.normalize=true", "speakers")] {
        let desktop = Desktop::start();
        let (_, expected) = downmix_gains(&desktop, properties);
        desktop.run("stereofield enable dialogue lift=0");
        let (links, gains) = downmix_gains(&desktop, properties);
        assert_has(&links, &format!("pacat:output_FL\n  |-> stereofield.{filter}:playback_FL"));
        assert!(expected[3] > 0.1, "{expected:?}");
        assert!(gains.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 0.02), "{gains:?}, {expected:?}");
    }
}

#[test]
fn cinema_gets_every_channel_of_a_film_although_the_device_is_stereo() {
    let desktop = Desktop::start();
    desktop.run("stereofield enable cinema latency-mode=balanced");
    desktop.assert_plays("speakers", PW_PLAY, "cinema latency-mode=balanced");
    desktop.write_clip(8, &film(8, SECOND / 2));
    let player = "pw-play --channel-map=FL,FR,FC,LFE,RL,RR,SL,SR clip.wav";
    desktop.assert_plays("speakers", player, "cinema latency-mode=balanced");

    // A 5.1 input is made when a program needs one.
    let raw = "--demuxer=rawaudio --demuxer-rawaudio-channels=5.1 /dev/zero";
    let _mpv = Background(
        desktop.command(&format!("mpv --no-config --really-quiet --ao=pipewire {raw}")).spawn().unwrap(),
    );
    eventually("mpv's six channels arrive", || {
        let links = desktop.run("pw-link -l");
        let arrives = |position| {
            links.contains(&format!(
                "mpv:output_{position}\n  |-> stereofield.speakers.5.1:playback_{position}"
            ))
        };
        ["FL", "FR", "FC", "LFE", "RL", "RR"].into_iter().all(arrives)
    });
}

#[test]
fn a_file_for_filter_chain_takes_7_1_and_may_upmix_or_hold_an_effect_twice() {
    for (channels, chain) in
        [(8, "dialogue cinema latency-mode=balanced"), (2, "stereoupmix virtualsurround wide wide rho=-0.2")]
    {
        let desktop = Desktop::start();
        let _filter = start_by_hand(&desktop, &desktop.run(&format!("stereofield config {chain}")));
        desktop.write_clip(channels, &if channels == 2 { duet() } else { film(channels, SECOND / 2) });
        let map = ["FL", "FR", "FC", "LFE", "RL", "RR", "SL", "SR"][..channels].join(",");
        desktop.assert_plays_within(
            "speakers",
            &format!("pw-play --target=stereofield --channel-map={map} clip.wav"),
            chain,
            -20.0,
        );
    }
}

#[test]
fn a_ready_file_runs_by_hand_and_is_not_enabled_over() {
    let desktop = Desktop::start();
    let _filter = start_by_hand(&desktop, include_str!("../../../../pipelines/filter-chain/wide.conf"));
    desktop.assert_plays("speakers", "pw-play --target=stereofield clip.wav", "wide");
    assert_has(&desktop.command("stereofield enable wide").fails(), "started by hand");
}

#[test]
fn set_is_heard_live_and_remembered() {
    let desktop = Desktop::start();
    // The first effect is only a delay here, so the second's hops fall as they do in a file.
    desktop.run("stereofield enable stereowiden panselect bypass=true");
    desktop.assert_plays("speakers", PW_PLAY, "stereowiden");
    let engine = desktop.engine_pid();

    desktop.run("stereofield set stereowiden.rho=-0.7 stereowiden.method=published");
    desktop.assert_plays("speakers", PW_PLAY, "stereowiden rho=-0.7 method=published");
    desktop.run("stereofield set stereowiden.latency-mode=low");
    assert_eq!(desktop.engine_pid(), engine, "the engine was restarted");

    desktop.run("stereofield disable");
    desktop.run("stereofield enable");
    let chain = "stereowiden latency-mode=low rho=-0.7 method=published";
    desktop.assert_plays("speakers", PW_PLAY, chain);
    let status = desktop.run("stereofield status");
    let latency = |chain| processor(chain, RATE).latency();
    assert_has(&status, &format!("{chain} panselect bypass=true\n"));
    // The chain has one limiter, whose look-ahead is 32 frames.
    assert_has(&status, &format!("({} frames at 48000 Hz)", latency(chain) + latency("panselect") - 32));
    assert_has(&status, "Device   speakers\n");
}

#[test]
fn a_surround_file_for_filter_chain_treats_the_centre() {
    let desktop = Desktop::start();
    desktop.plug_in_with("cinema", "FL FR FC LFE RL RR");
    desktop.choose("cinema");
    let _filter = start_by_hand(&desktop, &desktop.run("stereofield config --layout 5.1 dialogue"));
    desktop.write_clip(6, &film(6, SECOND / 2));
    desktop.assert_plays(
        "cinema",
        "pw-play --target=stereofield --channel-map=FL,FR,FC,LFE,RL,RR clip.wav",
        "dialogue",
    );
}

#[test]
fn a_saved_preset_works_wherever_a_preset_does() {
    let desktop = Desktop::start();
    desktop.run("stereofield enable wide rho=0.3");
    assert_has(&desktop.command("stereofield save Karaoke").fails(), "built in");
    assert_has(&desktop.command("stereofield save a=b").fails(), "one word");
    desktop.run("stereofield save gentle");
    desktop.run("stereofield enable karaoke");
    assert_has(&desktop.run("stereofield list"), "Your presets\n  gentle ");
    assert_has(
        &desktop.run("stereofield enable gentle limiter=false"),
        "Chain    stereowiden limiter=false rho=0.3\n",
    );
    desktop.assert_plays("speakers", "pw-play clip.wav", "gentle");
    assert_eq!([(); 2].map(|()| desktop.run("stereofield toggle")), ["off\n", "on\n"]);
}

#[test]
fn absent_and_awkward_names_are_remembered_as_text_and_the_socket_is_private() {
    const AWKWARD: &str = "a \"b\" # ]\n[stereowiden]\u{1b}[2J";
    let desktop = Desktop::start();
    desktop.run("stereofield enable wide");
    let note = desktop.command("stereofield enable karaoke --device spaekers").output().unwrap();
    assert_has(&String::from_utf8_lossy(&note.stderr), "nearest are \"speakers\"");
    desktop.command("stereofield disable --device").arg(AWKWARD).succeeds();
    desktop.command("stereofield exclude").arg(AWKWARD).succeeds();
    for listing in ["devices", "apps"].map(|command| desktop.run(&format!("stereofield {command}"))) {
        assert_has(&listing, r#"a "b" # ]\n[stereowiden]\u{1b}[2J"#);
    }
    assert_eq!(desktop.settings_text().lines().filter(|line| *line == "[stereowiden]").count(), 1);
    for (name, mode) in [("stereofield", 0o700), ("stereofield/socket", 0o600)] {
        assert_eq!(
            fs::metadata(desktop.env_path("XDG_RUNTIME_DIR", name)).unwrap().permissions().mode() & 0o777,
            mode
        );
    }
}

#[test]
fn enable_says_when_the_default_device_keeps_its_own_chain() {
    let desktop = Desktop::start();
    let notes = |words: &str| {
        let output = desktop.command(&format!("stereofield enable {words}")).output().unwrap();
        assert!(output.status.success(), "{words}");
        String::from_utf8(output.stderr).unwrap()
    };
    assert_eq!(notes("karaoke --device speakers"), "");
    assert_has(&notes("wide"), "\"speakers\" keeps its own chain");
    assert_has(&notes("wide --device absent"), "remembered");
    assert_eq!([notes("--device absent"), notes("--device speakers"), notes("wide")], [""; 3]);
}

#[test]
fn the_autostart_entry_runs_from_an_awkward_folder() {
    let desktop = Desktop::start();
    let folder = desktop.path("a b=c:100% $HOME");
    fs::create_dir(&folder).unwrap();
    // Another process copies it, because a file that this one has open for writing cannot be run.
    desktop.command("cp").arg(STEREOFIELD).arg(&folder).succeeds();
    desktop.command("sh").args(["-c", r#""$0" enable wide"#]).arg(folder.join("stereofield")).succeeds();
    signal("KILL", desktop.engine_pid());
    eventually("the engine has gone", || desktop.run("stereofield status").contains("not running"));
    let entry = desktop.env_path("XDG_CONFIG_HOME", "autostart/stereofield.desktop");
    desktop.command("desktop-file-validate").arg(&entry).succeeds();
    let mut launch = desktop.command("gio launch");
    assert!(launch.arg(entry).stdout(Stdio::null()).stderr(Stdio::null()).status().unwrap().success());
    desktop.await_filter("speakers");
}

#[test]
fn without_systemd_an_autostart_entry_comes_and_goes() {
    let desktop = Desktop::start();
    let config = |name| desktop.env_path("XDG_CONFIG_HOME", name);
    desktop.run("stereofield enable wide");
    assert_has(&fs::read_to_string(config("autostart/stereofield.desktop")).unwrap(), "stereofield\" run");
    desktop.run("stereofield disable");
    assert!(!config("autostart/stereofield.desktop").exists());
}

#[test]
fn a_mistake_in_the_settings_stops_each_command_at_its_line_and_the_file_stays() {
    let desktop = Desktop::start();
    let folder = desktop.env_path("XDG_CONFIG_HOME", "stereofield");
    let path = folder.join("settings.conf");
    fs::create_dir(&folder).unwrap();
    let typo = "version = 3\n[stereowiden]\nroh = 0.3\n[applications]\nexclude = firefox\n";
    for (text, line) in [(typo, "line 3"), ("version = 99", "line 1")] {
        fs::write(&path, text).unwrap();
        for command in [
            "enable karaoke",
            "enable nothing",
            "enable wide --device speakers",
            "enable",
            "listen-on headphones",
            "set rho=0.1",
            "toggle",
            "disable --device speakers",
            "exclude mpv",
            "save mine",
            "status",
        ] {
            assert_has(&desktop.command(&format!("stereofield {command}")).fails(), line);
        }
        let listing = desktop.command("stereofield list").output().unwrap();
        assert_has(&String::from_utf8_lossy(&listing.stderr), line);
        assert_eq!(fs::read_to_string(&path).unwrap(), text);
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }
    fs::write(&path, "\n").unwrap();
    assert_has(&desktop.run("stereofield enable wide"), "Preset   wide");
}

#[test]
fn play_reaches_the_device_through_its_own_chain_alone() {
    let desktop = Desktop::start();
    desktop.assert_plays("speakers", "stereofield play clip.wav wide", "wide");
    desktop.run("stereofield enable azimuthresample rotation=0.4");
    desktop.assert_plays("speakers", "stereofield play clip.wav wide", "wide");
}
