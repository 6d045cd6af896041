//! `mono2stereo` as an element: one channel or two in, always two out.

use gst_audio::{AUDIO_FORMAT_F32, AudioChannelPosition, AudioInfo};
use gst_check::Harness;
use stereofield_dsp::Format;
use stereofield_testkit::*;

fn harness(description: &str) -> Harness {
    static INIT: std::sync::Once = std::sync::Once::new();
    INIT.call_once(|| {
        gst::init().unwrap();
        gststereofield::plugin_register_static().unwrap();
    });
    let mut harness = Harness::new_parse(description);
    harness.play();
    harness
}

fn feed(harness: &mut Harness, channels: u32, samples: &[f32]) -> Result<gst::FlowSuccess, gst::FlowError> {
    let caps = AudioInfo::builder(AUDIO_FORMAT_F32, RATE, channels).build().unwrap().to_caps().unwrap();
    harness.set_src_caps(caps);
    harness.push(gst::Buffer::from_slice(samples.iter().flat_map(|x| x.to_ne_bytes()).collect::<Vec<_>>()))
}

fn finish(harness: &mut Harness) -> Vec<f32> {
    assert!(harness.push_event(gst::event::Eos::new()));
    let buffers = std::iter::from_fn(|| harness.try_pull());
    let bytes: Vec<u8> = buffers.flat_map(|buffer| buffer.map_readable().unwrap().to_vec()).collect();
    bytes.as_chunks().0.iter().map(|&sample| f32::from_ne_bytes(sample)).collect()
}

#[test]
fn one_channel_is_negotiated_to_a_front_pair() {
    let (mut harness, input) = (harness("mono2stereo"), noise(1, 0.3, 10_000));
    feed(&mut harness, 1, &input).unwrap();
    let output = finish(&mut harness);
    let caps = gst::prelude::PadExt::current_caps(&harness.sinkpad().unwrap()).unwrap();
    let info = AudioInfo::from_caps(&caps).unwrap();
    assert_eq!(
        info.positions().unwrap(),
        [AudioChannelPosition::FrontLeft, AudioChannelPosition::FrontRight]
    );
    assert!(output == render_as("mono2stereo", Format { rate: RATE, inputs: 1, outputs: 2 }, &input));
}

#[test]
fn the_channel_count_can_change_in_mid_stream() {
    let (mut harness, input) = (harness("mono2stereo"), noise(1, 0.3, 20_000));
    for channels in [1, 2, 1] {
        feed(&mut harness, channels, &input).unwrap();
    }
    let output = finish(&mut harness);
    assert_eq!(output.len(), 5 * input.len());
    assert!(error_db(&output[40_000..60_000], &input) < -130.0, "the stereo part is untouched");
    assert!(correlation(&output[..40_000]) < 0.8 && correlation(&output[60_000..]) < 0.8);
}

#[test]
fn three_channels_in_or_one_out_are_refused() {
    assert_eq!(feed(&mut harness("mono2stereo"), 3, &[0.0; 6]), Err(gst::FlowError::NotNegotiated));
    let mut harness = harness("mono2stereo");
    harness.set_sink_caps_str("audio/x-raw,channels=1");
    assert_eq!(feed(&mut harness, 1, &[0.0; 6]), Err(gst::FlowError::NotNegotiated));
}
