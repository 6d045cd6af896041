//! `mono2stereo` as an element: one channel or two in, always two out.

use gst_audio::{AUDIO_FORMAT_F32, AudioChannelPosition, AudioInfo};
use stereofield_dsp::Format;
use stereofield_testkit::*;

use crate::rig::*;

fn feed(rig: &mut Rig, channels: u32, samples: &[f32]) -> Result<gst::FlowSuccess, gst::FlowError> {
    let caps = AudioInfo::builder(AUDIO_FORMAT_F32, RATE, channels).build().unwrap().to_caps().unwrap();
    rig.harness.set_src_caps(caps);
    rig.harness.push(gst::Buffer::from_slice(to_bytes(samples)))
}

#[test]
fn one_channel_is_negotiated_to_a_front_pair() {
    let (mut rig, input) = (Rig::without_caps("mono2stereo"), noise(1, 0.3, 10_000));
    feed(&mut rig, 1, &input).unwrap();
    let output = samples(&rig.finish());
    let caps = gst::prelude::PadExt::current_caps(&rig.harness.sinkpad().unwrap()).unwrap();
    let info = AudioInfo::from_caps(&caps).unwrap();
    assert_eq!(
        info.positions().unwrap(),
        [AudioChannelPosition::FrontLeft, AudioChannelPosition::FrontRight]
    );
    assert!(output == render_as("mono2stereo", Format { rate: RATE, inputs: 1, outputs: 2 }, &input));
}

#[test]
fn the_channel_count_can_change_in_mid_stream() {
    let (mut rig, input) = (Rig::without_caps("mono2stereo"), noise(1, 0.3, 20_000));
    for channels in [1, 2, 1] {
        feed(&mut rig, channels, &input).unwrap();
    }
    let output = samples(&rig.finish());
    assert_eq!(output.len(), 5 * input.len());
    assert!(error_db(&output[40_000..60_000], &input) < -130.0, "the stereo part is untouched");
    assert!(correlation(&output[..40_000]) < 0.8 && correlation(&output[60_000..]) < 0.8);
}

#[test]
fn three_channels_in_or_one_out_are_refused() {
    assert_eq!(feed(&mut Rig::without_caps("mono2stereo"), 3, &[0.0; 6]), Err(gst::FlowError::NotNegotiated));
    let mut rig = Rig::without_caps("mono2stereo");
    rig.harness.set_sink_caps_str("audio/x-raw,channels=1");
    assert_eq!(feed(&mut rig, 1, &[0.0; 6]), Err(gst::FlowError::NotNegotiated));
}
