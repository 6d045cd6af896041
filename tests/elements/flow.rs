//! Draining, discontinuities, flushes and changes while playing.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use gst::BufferFlags;
use gst::prelude::*;
use gst_audio::AUDIO_FORMAT_F32;
use stereofield_testkit::*;

use crate::rig::*;

/// The step that counts as a click in a sine of amplitude 0.5: 48 dB under it.
const CLICK: f32 = 0.002;

pub fn small_buffers_give_no_empty_or_discont_output(element: &str) {
    let mut rig = Rig::new(element);
    rig.feed(&music(10_000), 7);
    rig.push(&[], BufferFlags::empty());
    let output = rig.finish();
    assert_eq!(rig.frames(&output), 10_000);
    assert!(output.iter().all(|buffer| buffer.size() > 0 && !buffer.flags().contains(BufferFlags::DISCONT)));
}

pub fn events_wait_for_the_sound_before_them(element: &str) {
    let mut rig = Rig::new(element);
    let events = [
        segment(),
        gst::event::SegmentDone::new(time(0)),
        gst::event::Gap::new(time(15_000), time(100)),
        gst::event::Caps::new(&stereo_caps(AUDIO_FORMAT_F32, 48_001)),
        gst::event::Eos::new(),
    ];
    let seen = Arc::new(Mutex::new((0, Vec::new())));
    let (log, frame_size) = (seen.clone(), 4 * rig.outputs);
    rig.element.static_pad("src").unwrap().add_probe(gst::PadProbeType::DATA_DOWNSTREAM, move |_, info| {
        let (frames, events) = &mut *log.lock().unwrap();
        *frames += info.buffer().map_or(0, |buffer| buffer.size() / frame_size);
        events.extend(info.event().map(|event| (event.type_(), *frames)));
        gst::PadProbeReturn::Ok
    });
    for event in events {
        rig.feed(&music(5000), 1000);
        let expected = (event.type_(), rig.position);
        rig.send(event);
        assert_eq!(seen.lock().unwrap().1.last(), Some(&expected));
    }
}

pub fn gapless_joins_do_not_click(element: &str) {
    for mode in LATENCY_MODES {
        let (mut rig, input) = (Rig::new(&format!("{element} {mode}")), steady_tone(SECOND));
        let (first, second) = input.split_at(2 * 24_011);
        rig.feed(first, 1000);
        rig.send(gst::event::SegmentDone::new(time(24_011)));
        rig.send(segment());
        rig.position = 0;
        rig.push(second, BufferFlags::DISCONT);
        let output = samples(&rig.finish());
        assert_eq!(output.len(), SECOND * rig.outputs);
        let worst = click(steady(&output, rig.outputs), rig.outputs, TONE_HZ);
        assert!(worst < CLICK, "{mode}: {worst}");
    }
}

pub fn the_effect_goes_on_across_a_join(element: &str) {
    let (mut rig, input) = (Rig::new(element), tones(&[(443.0, 0.3), (1210.0, -0.5)], 2 * SECOND));
    let (first, second) = input.split_at(2 * (SECOND + 123));
    rig.feed(first, 1000);
    rig.send(gst::event::StreamStart::new("next"));
    rig.send(segment());
    rig.position = 0;
    rig.feed(second, 1000);
    let around =
        |sound: Vec<f32>| sound[(SECOND - 2400) * rig.outputs..(SECOND + 2400) * rig.outputs].to_vec();
    let (unbroken, dry) = (
        around(bare_output(element, &input)),
        around(bare_output(&format!("{element} bypass=true"), &input)),
    );
    let joined =
        samples(&rig.finish())[(SECOND - 2400) * rig.outputs..(SECOND + 2400) * rig.outputs].to_vec();
    // A new key goes on with other phases, so its level is compared, and the old pitch must not come back.
    if element.contains("keyshift") {
        assert!(level_db(&joined, &unbroken).abs() < 1.0 && tone_gain_db(&joined, &dry, 1210.0) < -20.0);
        return;
    }
    let [error, effect] = [joined, dry].map(|sound| error_db(&sound, &unbroken));
    assert!(error < (effect - 10.0).max(-35.0), "{error} dB, and the effect itself {effect} dB");
}

pub fn discont_flags_the_new_sound_and_resets(element: &str) {
    let (mut rig, old, new) = (Rig::new(element), noise(1, 0.5, 18_000), music(9000));
    rig.feed(&old, 1000);
    rig.push(&new[..40], BufferFlags::DISCONT);
    let before = rig.pull();
    rig.feed(&new[40..], 1000);
    let after = rig.finish();
    let flagged =
        |buffers: &[gst::Buffer]| buffers.iter().filter(|b| b.flags().contains(BufferFlags::DISCONT)).count();
    assert_eq!((flagged(&before), flagged(&after[..1]), flagged(&after[1..])), (0, 1, 0));
    assert!(bare_parts(element, &[&old, &new]) == [samples(&before), samples(&after)]);
}

pub fn nothing_survives_a_flush_or_a_stop(element: &str) {
    let restart = |rig: &mut Rig| {
        rig.element.set_state(gst::State::Ready).unwrap();
        rig.element.set_state(gst::State::Playing).unwrap();
        rig.send(gst::event::StreamStart::new("again"));
        rig.harness.set_src_caps(stereo_caps(AUDIO_FORMAT_F32, RATE));
    };
    for interrupt in [Rig::flush, restart] {
        let mut rig = Rig::new(element);
        rig.feed(&noise(1, 0.5, 18_000), 1000);
        rig.pull();
        interrupt(&mut rig);
        rig.feed(&[0.0; 18_000], 1000);
        let output = rig.finish();
        assert_eq!((rig.frames(&output), peak(&samples(&output))), (9000, 0.0));
    }
}

pub fn a_gap_buffer_is_silence(element: &str) {
    let (mut rig, mut input) = (Rig::new(element), music(9000));
    rig.feed(&input, 1000);
    for _ in 0..30 {
        rig.push(&[0.9; 2000], BufferFlags::GAP);
    }
    input.resize(2 * rig.position, 0.0);
    let output = rig.finish();
    assert!(samples(&output) == bare_output(element, &input));
    let gaps: Vec<_> =
        output.into_iter().filter(|buffer| buffer.flags().contains(BufferFlags::GAP)).collect();
    assert!(!gaps.is_empty() && peak(&samples(&gaps)) == 0.0);
}

pub fn reverse_chunks_stand_alone(element: &str) {
    let (mut rig, input) = (Rig::new(element), music(18_000));
    let mut backwards = gst::FormattedSegment::<gst::ClockTime>::new();
    backwards.set_rate(-1.0);
    backwards.set_stop(time(18_000));
    rig.send(gst::event::Segment::new(&backwards));
    let expected = bare_parts(element, &Vec::from_iter(input.chunks(12_000).rev())).concat();
    for (index, chunk) in input.chunks(12_000).enumerate().rev() {
        rig.position = 6000 * index;
        rig.push(&chunk[..2000], BufferFlags::DISCONT);
        rig.feed(&chunk[2000..], 1000);
    }
    let output = rig.finish();
    let starts = output.iter().filter(|buffer| buffer.flags().contains(BufferFlags::DISCONT));
    assert_eq!(starts.map(|buffer| buffer.pts().unwrap()).collect::<Vec<_>>(), [12_000, 6000, 0].map(time));
    assert!(samples(&output) == expected);
}

pub fn structural_changes_neither_click_nor_lose_frames(element: &str) {
    let changes = [
        ("latency-mode", "low"),
        ("latency-mode", "quality"),
        ("fft-size", "1024"),
        ("overlap", "8"),
        ("latency-mode", "balanced"),
    ];
    let (mut rig, input) = (Rig::new(element), steady_tone(3 * SECOND));
    rig.feed(&input[..SECOND], 1000);
    for ((name, value), part) in changes.into_iter().zip(input[SECOND..].chunks(SECOND)) {
        set(&rig.element, name, value);
        rig.feed(part, 1000);
    }
    assert_eq!(rig.latency(), bare_pipeline(&format!("{element} fft-size=1024 overlap=8"), RATE).latency());
    let output = samples(&rig.finish());
    assert_eq!(output.len(), 3 * SECOND * rig.outputs);
    let worst =
        click(&output[12_000 * rig.outputs..(3 * SECOND - 12_000) * rig.outputs], rig.outputs, TONE_HZ);
    assert!(worst < CLICK, "{worst}");
}

pub fn random_events_and_writes_lose_no_frame(element: &str) {
    let (mut rig, input) = (Rig::new(element), music(3000));
    let (target, done) = (rig.element.clone(), Arc::new(AtomicBool::new(false)));
    let stop = done.clone();
    let writer = std::thread::spawn(move || {
        let mut random = fastrand::Rng::with_seed(1);
        while !stop.load(Relaxed) {
            set(&target, "latency-mode", ["low", "balanced", "quality"][random.usize(..3)]);
            target.set_property("bypass", random.bool());
            set(&target, "low-freq", &random.u32(..1000).to_string());
            std::thread::sleep(std::time::Duration::from_millis(3));
        }
    });
    let (mut random, mut owed) = (fastrand::Rng::with_seed(2), 0);
    for _ in 0..400 {
        let frames = random.usize(1..3000);
        rig.push(
            &input[..2 * frames],
            if random.u8(..20) == 0 { BufferFlags::DISCONT } else { BufferFlags::empty() },
        );
        let action = random.u8(..30);
        match action {
            0 => rig.flush(),
            1 => rig.send(segment()),
            2 => rig.send(gst::event::Caps::new(&stereo_caps(AUDIO_FORMAT_F32, random.u32(44_100..48_001)))),
            _ => {}
        }
        let output = rig.pull();
        owed = if action == 0 { 0 } else { owed + frames - rig.frames(&output) };
        assert!(peak(&samples(&output)) < 4.0);
    }
    done.store(true, Relaxed);
    writer.join().unwrap();
    let tail = rig.finish();
    assert_eq!(rig.frames(&tail), owed);
}
