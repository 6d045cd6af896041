//! A running pipeline under seeded random seeks, state changes, caps changes and property writes.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use gst::ClockTime;
use gst::prelude::*;
use stereofield_dsp::params::LIMITER;
use stereofield_testkit::faults::live_extremes;

use crate::rig::*;

const ROUNDS: usize = 6;
const ACTIONS_PER_ROUND: usize = 10;

/// Adds up a `measure` of each buffer that has passed a pad since the last flush.
fn count(pad: gst::Pad, measure: fn(&gst::Pad, &gst::Buffer) -> u64) -> Arc<AtomicU64> {
    let total = Arc::new(AtomicU64::new(0));
    let shared = total.clone();
    pad.add_probe(gst::PadProbeType::DATA_DOWNSTREAM | gst::PadProbeType::EVENT_FLUSH, move |pad, info| {
        if let Some(buffer) = info.buffer() {
            shared.fetch_add(measure(pad, buffer), Relaxed);
        } else if info.event().is_some_and(|event| event.type_() == gst::EventType::FlushStop) {
            shared.store(0, Relaxed);
        }
        gst::PadProbeReturn::Ok
    });
    total
}

/// Returns the `measure` of what went in and came out, for the stretch that ends each round.
fn shake(
    description: &str,
    writes: &[(&'static str, String)],
    measure: fn(&gst::Pad, &gst::Buffer) -> u64,
) -> Vec<[u64; 2]> {
    init();
    let launch = format!(
        "audiotestsrc wave=pink-noise samplesperbuffer=701 ! capsfilter name=format caps=audio/x-raw,channels=2 \
         ! {} name=subject ! fakesink",
        launch_text(description)
    );
    let pipeline = gst::parse::launch(&launch).unwrap().downcast::<gst::Pipeline>().unwrap();
    let [format, element] = ["format", "subject"].map(|name| pipeline.by_name(name).unwrap());
    let totals = ["sink", "src"].map(|name| count(element.static_pad(name).unwrap(), measure));
    let (bus, done) = (pipeline.bus().unwrap(), AtomicBool::new(false));
    let settle = |state| {
        pipeline.set_state(state).unwrap();
        pipeline.state(ClockTime::NONE).0.unwrap();
    };
    let change_caps = |random: &mut fastrand::Rng| {
        let rate = [8_000, 44_100, 48_000, 96_000][random.usize(..4)];
        format.set_property("caps", stereo_caps(gst_audio::AUDIO_FORMAT_F32, rate));
    };
    let seek = |random: &mut fastrand::Rng, length: Option<ClockTime>| {
        let (start, set) = (ClockTime::from_mseconds(random.u64(..100_000)), gst::SeekType::Set);
        pipeline.seek(1.0, gst::SeekFlags::FLUSH, set, Some(start), set, length.map(|length| start + length))
    };
    let round = |random: &mut fastrand::Rng| {
        for _ in 0..ACTIONS_PER_ROUND {
            match random.u8(..6) {
                0 => settle([gst::State::Null, gst::State::Ready][random.usize(..2)]),
                1 => settle(gst::State::Paused),
                2 => settle(gst::State::Playing),
                // A stopped pipeline refuses it.
                3 => drop(seek(random, None)),
                _ => change_caps(random),
            }
            std::thread::sleep(Duration::from_micros(random.u64(..2000)));
        }
        settle(gst::State::Paused);
        assert_eq!(bus.pop_filtered(&[gst::MessageType::Error]).map(|error| format!("{error:?}")), None);
        seek(random, Some(ClockTime::SECOND)).unwrap();
        settle(gst::State::Playing);
        let end = bus.timed_pop_filtered(ClockTime::NONE, &[gst::MessageType::Eos, gst::MessageType::Error]);
        assert!(end.as_ref().is_some_and(|end| end.type_() == gst::MessageType::Eos), "{end:?}");
        totals.each_ref().map(|total| total.load(Relaxed))
    };
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut random = fastrand::Rng::with_seed(1);
            while let Some((name, value)) = random.choice(writes).filter(|_| !done.load(Relaxed)) {
                set(&element, name, value);
                std::thread::sleep(Duration::from_micros(500));
            }
        });
        let rounds = scope.spawn(|| {
            let mut random = fastrand::Rng::with_seed(2);
            (0..ROUNDS).map(|_| round(&mut random)).collect()
        });
        let totals = rounds.join();
        done.store(true, Relaxed);
        settle(gst::State::Null);
        totals.unwrap()
    })
}

/// Fails where `work` would hang.
fn without_deadlock<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || sender.send(work()));
    receiver.recv_timeout(Duration::from_secs(180)).expect("the pipeline failed or hangs")
}

pub fn a_shaken_pipeline_loses_no_frame(element: &'static str) {
    let live = live_extremes(&stages(element)[0])
        .into_iter()
        .filter(|(id, ..)| !element.starts_with(CHAIN) || id.0 <= LIMITER.0);
    let structural = ["latency-mode=low", "latency-mode=quality", "fft-size=512", "fft-size=0", "overlap=4"];
    let structural = structural.iter().filter_map(|word| word.split_once('='));
    let writes: Vec<_> = (live.map(|(_, param, value)| (param.name, param.format(value))))
        .chain(structural.map(|(name, value)| (name, value.to_owned())))
        .collect();
    let frames = |pad: &gst::Pad, buffer: &gst::Buffer| {
        let audio = pad.current_caps().and_then(|caps| gst_audio::AudioInfo::from_caps(&caps).ok());
        audio.map_or(0, |audio| buffer.size() as u64 / u64::from(audio.bpf()))
    };
    for [taken, given] in without_deadlock(move || shake(element, &writes, frames)) {
        assert!(taken > 0 && given == taken, "{taken} frames in, {given} out");
    }
}

#[test]
fn a_shaken_scope_shows_all_of_its_sound() {
    let views = ["sonogram", "azimuth-frequency", "azimuth-time", "histogram", "goniometer"];
    let writes = views.map(|view| ("view", view.to_owned()));
    let nanoseconds = |_: &gst::Pad, buffer: &gst::Buffer| buffer.duration().unwrap_or_default().nseconds();
    for [heard, shown] in without_deadlock(move || shake("stereoscope", &writes, nanoseconds)) {
        assert!(heard > 0 && shown.abs_diff(heard) < 1_000_000, "{heard} ns in, {shown} out");
    }
}
