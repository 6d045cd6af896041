//! As `playbin`'s `audio-filter`: a removed source stays out through seeks, changes of speed and gapless tracks.

use std::process::Command;
use std::sync::{Arc, Mutex};

use gst::prelude::*;
use gst::{ClockTime, SeekFlags, SeekType};
use stereofield_testkit::*;

use crate::rig::*;

const REMOVED_HZ: f64 = 1000.0;
const KEPT_HZ: f64 = 333.0;
const JOIN: usize = 2 * SECOND + 123;

struct Player {
    playbin: gst::Element,
    heard: Arc<Mutex<Vec<f32>>>,
    folder: tempfile::TempDir,
}

impl Player {
    /// Paused on the first of two tracks, which are the halves of one sound.
    fn new() -> Self {
        init();
        let (folder, song) =
            (tempfile::tempdir().unwrap(), tones(&[(REMOVED_HZ, 0.0), (KEPT_HZ, -0.6)], 4 * SECOND));
        for (name, part) in [("a", &song[..2 * JOIN]), ("b", &song[2 * JOIN..])] {
            std::fs::write(folder.path().join(name), to_bytes(part)).unwrap();
            let line = format!("-f f32le -ar 48000 -ac 2 -i {name} -c:a pcm_s24le {name}.wav");
            Command::new("ffmpeg").args(line.split(' ')).current_dir(&folder).succeeds();
        }
        let bin = |line| gst::parse::bin_from_description(line, true).unwrap();
        let sink = bin("capsfilter caps=audio/x-raw,format=F32LE ! fakesink name=ear signal-handoffs=true");
        let heard = Arc::new(Mutex::new(Vec::new()));
        let shared = Arc::clone(&heard);
        sink.by_name("ear").unwrap().connect("handoff", false, move |values| {
            shared.lock().unwrap().extend(samples(&[values[1].get().unwrap()]));
            None
        });
        let filter = bin("scaletempo ! audioconvert ! panselect mode=suppress");
        let playbin = gst::ElementFactory::make("playbin")
            .property("audio-filter", filter)
            .property("audio-sink", sink)
            .build()
            .unwrap();
        let player = Self { playbin, heard, folder };
        player.playbin.set_property("uri", player.uri("a.wav"));
        player.playbin.set_state(gst::State::Paused).unwrap();
        player.playbin.state(ClockTime::NONE).0.unwrap();
        player
    }

    fn uri(&self, name: &str) -> String {
        gst::glib::filename_to_uri(self.folder.path().join(name), None).unwrap().into()
    }

    /// Plays to the end, checks what was heard, and gives its length in frames.
    fn finish(self) -> usize {
        self.playbin.set_state(gst::State::Playing).unwrap();
        let ends = [gst::MessageType::Eos, gst::MessageType::Error];
        let end = self.playbin.bus().unwrap().timed_pop_filtered(ClockTime::from_seconds(90), &ends);
        self.playbin.set_state(gst::State::Null).unwrap();
        assert_eq!(end.map(|end| end.type_()), Some(gst::MessageType::Eos));
        let right = channel(&self.heard.lock().unwrap(), 1, 2);
        // The source was at 0.14 in this channel.
        for (index, part) in
            right[SECOND / 4..right.len() - SECOND / 10].windows(1920).step_by(240).enumerate()
        {
            let [removed, kept] = [REMOVED_HZ, KEPT_HZ].map(|hz| tone(part, hz).norm());
            assert!(removed < 0.14 * 0.03 && kept > 0.03, "part {index}: {removed} and {kept}");
        }
        right.len()
    }
}

#[test]
fn after_a_seek_and_at_any_speed() {
    for speed in [1.0, 0.75, 1.25] {
        let player = Player::new();
        let flags = SeekFlags::FLUSH | SeekFlags::ACCURATE;
        player
            .playbin
            .seek(speed, flags, SeekType::Set, time(SECOND / 2), SeekType::None, ClockTime::NONE)
            .unwrap();
        player.playbin.state(ClockTime::NONE).0.unwrap();
        let (frames, expected) = (player.finish() as f64, (JOIN - SECOND / 2) as f64 / speed);
        assert!((frames / expected - 1.0).abs() < 0.1, "{frames} frames at {speed}");
    }
}

#[test]
fn across_gapless_tracks() {
    let player = Player::new();
    let next = Mutex::new(Some(player.uri("b.wav")));
    player.playbin.connect("about-to-finish", false, move |values| {
        next.lock()
            .unwrap()
            .take()
            .inspect(|uri| values[0].get::<gst::Element>().unwrap().set_property("uri", uri));
        None
    });
    assert_eq!(player.finish(), 4 * SECOND);
}
