//! Checks how `stereoscope` behaves in a stream. What its pictures show is tested in `stereofield-scope`.

use gst::ClockTime;
use gst::prelude::*;
use gst_check::Harness;
use stereofield_testkit::*;

use crate::rig::{buffer, init};

/// Returns a harness whose pictures are too small to have axes.
fn harness(rate: u32, fps: &str) -> Harness {
    init();
    let mut harness = Harness::new("stereoscope");
    harness.set_sink_caps_str(&format!("video/x-raw,width=101,height=60,framerate={fps}"));
    let audio = gst_audio::AudioInfo::builder(gst_audio::AUDIO_FORMAT_F32, rate, 2).build().unwrap();
    harness.set_src_caps(audio.to_caps().unwrap());
    harness
}

fn push(harness: &mut Harness, samples: &[f32], ms: impl Into<Option<u64>>) {
    harness
        .push(buffer(samples, ms.into().map(ClockTime::from_mseconds), gst::BufferFlags::empty()))
        .unwrap();
}

fn pictures(harness: &mut Harness) -> Vec<gst::Buffer> {
    std::iter::from_fn(|| harness.try_pull()).collect()
}

fn starts_ms(pictures: &[gst::Buffer]) -> Vec<u64> {
    pictures.iter().map(|picture| picture.pts().unwrap().mseconds()).collect()
}

fn is_lit(picture: &gst::Buffer) -> bool {
    picture.map_readable().unwrap().iter().any(|&byte| byte > 60)
}

#[test]
fn pictures_tile_the_sound_at_any_frame_rate() {
    for (rate, count, seconds) in [(44_100, 30_000, 1001), (48_000, 1, 2), (8000, 144, 1)] {
        let mut harness = harness(rate, &format!("{count}/{seconds}"));
        for chunk in vec![0.0; 6 * rate as usize].chunks(1554) {
            push(&mut harness, chunk, None);
        }
        harness.push_event(gst::event::Eos::new());
        let mut end = ClockTime::ZERO;
        for (index, picture) in pictures(&mut harness).iter().enumerate() {
            assert_eq!(picture.pts(), Some(end));
            assert_eq!(end.nseconds(), index as u64 * 1_000_000_000 * seconds / count);
            end += picture.duration().unwrap();
        }
        assert_eq!(end, ClockTime::from_seconds(3));
    }
}

#[test]
fn a_sound_appears_in_the_picture_of_its_time() {
    for view in ["sonogram", "azimuth-frequency", "azimuth-time", "histogram", "goniometer", "azimuth-delay"]
    {
        let mut harness = harness(RATE, "25/1");
        harness.element().unwrap().set_property_from_str("view", view);
        push(&mut harness, &[vec![0.0; 2 * SECOND], panned(&noise(1, 0.5, SECOND / 4), 0.3)].concat(), 5000);
        let first = pictures(&mut harness).into_iter().find(is_lit);
        assert_eq!(first.and_then(|picture| picture.pts()), Some(ClockTime::from_seconds(6)), "{view}");
    }
}

#[test]
fn jitter_is_ignored_a_jump_is_followed_and_a_flush_clears_the_picture() {
    let mut harness = harness(RATE, "10/1");
    let sound = noise(1, 0.5, 2 * SECOND * 15 / 100);
    for ms in [0, 153, 300, 2000] {
        push(&mut harness, &sound, ms);
    }
    assert_eq!(starts_ms(&pictures(&mut harness)), [0, 100, 200, 300, 400, 2000]);

    harness.push_event(gst::event::FlushStart::new());
    harness.push_event(gst::event::FlushStop::new(true));
    harness.push_event(gst::event::Segment::new(&gst::FormattedSegment::<ClockTime>::new()));
    push(&mut harness, &vec![0.0; sound.len()], 700);
    let after = pictures(&mut harness);
    assert_eq!((starts_ms(&after), is_lit(&after[0])), (vec![700], false));
}

#[test]
fn the_size_and_the_view_change_while_playing() {
    let mut harness = harness(RATE, "10/1");
    let mut last = |change: &dyn Fn(&mut Harness)| {
        change(&mut harness);
        push(&mut harness, &tones(&[(440.0, 0.5)], SECOND / 10), None);
        pictures(&mut harness).pop().unwrap().map_readable().unwrap().to_vec()
    };
    assert_eq!(last(&|_| ()).len(), 4 * 101 * 60);
    let resized =
        last(&|harness| harness.set_sink_caps_str("video/x-raw,width=320,height=240,framerate=20/1"));
    assert_eq!(resized.len(), 4 * 320 * 240);
    let switched = last(&|harness| harness.element().unwrap().set_property_from_str("view", "histogram"));
    let title = ..4 * 320 * 20;
    assert!(switched[title] != resized[title]);
}

#[test]
fn late_pictures_are_skipped_and_the_latency_is_one_picture() {
    let mut harness = harness(RATE, "10/1");
    harness.push_upstream_event(gst::event::Qos::new(
        gst::QOSType::Underflow,
        2.0,
        250_000_000,
        ClockTime::ZERO,
    ));
    push(&mut harness, &vec![0.0; SECOND], 0);
    assert_eq!(starts_ms(&pictures(&mut harness)), [200, 300, 400]);
    assert_eq!(harness.query_latency(), Some(ClockTime::from_mseconds(100)));
}

#[test]
fn playbin_takes_it_as_its_visualisation() {
    init();
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("mono.wav");
    let play = |pipeline: &gst::Element| {
        pipeline.set_state(gst::State::Playing).unwrap();
        let ends = [gst::MessageType::Eos, gst::MessageType::Error];
        let end = pipeline.bus().unwrap().timed_pop_filtered(ClockTime::from_seconds(60), &ends).unwrap();
        assert_eq!(end.type_(), gst::MessageType::Eos, "{end:?}");
    };
    let description =
        format!("audiotestsrc num-buffers=20 ! wavenc ! filesink location=\"{}\"", path.display());
    let writer = gst::parse::launch(&description).unwrap();
    play(&writer);
    writer.set_state(gst::State::Null).unwrap();

    let screen = gst::parse::launch("fakesink").unwrap();
    let playbin =
        gst::parse::launch("playbin flags=audio+vis vis-plugin=stereoscope audio-sink=fakesink").unwrap();
    playbin.set_property("video-sink", &screen);
    playbin.set_property("uri", gst::glib::filename_to_uri(&path, None).unwrap());
    play(&playbin);
    let last = screen.property::<gst::Sample>("last-sample");
    playbin.set_state(gst::State::Null).unwrap();
    let video = gst_video::VideoInfo::from_caps(last.caps().unwrap()).unwrap();
    assert_eq!((video.width(), video.height()), (1280, 720));
    assert_eq!(last.buffer().unwrap().pts().unwrap().mseconds(), 433);
}
