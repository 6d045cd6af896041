//! Plays hours of music through a pipeline, to show that its speed, memory use and timestamps do not drift.
//!
//! `cargo bench --bench soak -- SONG HOURS [ELEMENTS...]`. Without elements it runs seven effects in a row.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc;
use std::time::Instant;

use gst::prelude::*;
use stereofield_testkit::resident_megabytes;

/// At this rate a frame is not a whole number of nanoseconds, so rounding errors could add up.
const RATE: u64 = 44_100;
const WHOLE_CHAIN: &str = "mono2stereo stereo-input=downmix ! panselect mode=enhance method=voice ! stereowiden ! azimuthmask \
    ! azimuthresample rotation=0.1 ! binauralenhance ! stereoupmix";

fn launch(description: &str) -> gst::Pipeline {
    gst::parse::launch(description).expect("a valid pipeline").downcast().expect("more than one element")
}

fn set_location(pipeline: &gst::Pipeline, name: &str, path: &std::path::Path) {
    pipeline.by_name(name).expect("the description names it").set_property("location", path.to_str());
}

fn decode(song: &str, raw: &std::path::Path) {
    let pipeline = launch(&format!(
        "filesrc name=in ! decodebin ! audioconvert ! audioresample \
         ! audio/x-raw,format=F32LE,channels=2,rate={RATE} ! filesink name=out"
    ));
    set_location(&pipeline, "in", song.as_ref());
    set_location(&pipeline, "out", raw);
    pipeline.set_state(gst::State::Playing).expect("the song opens");
    let end = pipeline
        .bus()
        .and_then(|bus| bus.timed_pop_filtered(None, &[gst::MessageType::Eos, gst::MessageType::Error]));
    assert!(end.as_ref().is_some_and(|end| end.type_() == gst::MessageType::Eos), "{end:?}");
    pipeline.set_state(gst::State::Null).expect("it stops");
}

fn soak(raw: &std::path::Path, elements: &str, hours: f64) {
    let pipeline = launch(&format!(
        "multifilesrc name=in loop=true ! rawaudioparse pcm-format=f32le sample-rate={RATE} \
         ! audiobuffersplit output-buffer-duration=1/50 ! {elements} ! fakesink name=out"
    ));
    set_location(&pipeline, "in", raw);
    let frames = AtomicU64::new(0);
    let max_error_ns = AtomicU64::new(0);
    let (sender, minutes) = mpsc::channel();
    let end =
        pipeline.by_name("out").and_then(|sink| sink.static_pad("sink")).expect("the description names it");
    end.add_probe(gst::PadProbeType::BUFFER, move |pad, info| {
        let audio = pad.current_caps().and_then(|caps| gst_audio::AudioInfo::from_caps(&caps).ok());
        if let Some((audio, buffer)) = audio.zip(info.buffer()) {
            let length = buffer.size() as u64 / u64::from(audio.bpf());
            let before = frames.fetch_add(length, Relaxed);
            let expected_ns = (u128::from(before) * 1_000_000_000 / u128::from(RATE)) as u64;
            max_error_ns.fetch_max(buffer.pts().map_or(u64::MAX, |pts| pts.abs_diff(expected_ns)), Relaxed);
            if (before + length) % (60 * RATE) < length {
                let _ = sender.send((Instant::now(), resident_megabytes(), max_error_ns.load(Relaxed)));
            }
        }
        gst::PadProbeReturn::Ok
    });
    let start = Instant::now();
    let total_minutes = (60.0 * hours) as u64;
    pipeline.set_state(gst::State::Playing).expect("it starts");
    for minute in 1..=total_minutes {
        let (now, megabytes, max_error_ns) =
            minutes.recv_timeout(std::time::Duration::from_secs(60)).expect("sound flows");
        if [6, 60, total_minutes].contains(&minute) {
            let seconds = (now - start).as_secs_f64();
            let name = if elements == WHOLE_CHAIN { "All seven" } else { elements };
            println!(
                "| {name} | {minute} | {:.3} s | {megabytes:.1} MB | {max_error_ns} ns |",
                seconds / minute as f64
            );
        }
    }
    pipeline.set_state(gst::State::Null).expect("it stops");
}

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let [song, hours, elements @ ..] = &arguments[..] else {
        eprintln!("usage: cargo bench --bench soak -- SONG HOURS [ELEMENTS...]");
        return;
    };
    gst::init().expect("GStreamer starts");
    gststereofield::plugin_register_static().expect("the plugin registers");
    let raw = tempfile::NamedTempFile::new().expect("a temporary file");
    decode(song, raw.path());
    println!("| Effect | Minutes | Time a minute | Memory | Worst timestamp |\n|---|---|---|---|---|");
    for elements in elements.iter().map(String::as_str).chain(elements.is_empty().then_some(WHOLE_CHAIN)) {
        soak(raw.path(), elements, hours.parse().expect("a number of hours"));
    }
}
