//! Sample formats, rates, caps and metas.

use gst::BufferFlags;
use gst::prelude::*;
use gst_audio::{AUDIO_FORMAT_F32, AUDIO_FORMAT_F64, AUDIO_FORMAT_S16, AUDIO_FORMAT_S32, AudioFormat};
use stereofield_testkit::*;

use crate::rig::*;

fn through<const N: usize>(
    element: &str,
    (format, input): (AudioFormat, &[f32]),
    write: fn(f32) -> [u8; N],
    read: fn([u8; N]) -> f32,
) -> Vec<f32> {
    let mut rig = Rig::without_caps(element);
    rig.harness.set_src_caps(stereo_caps(format, RATE));
    rig.harness
        .push(gst::Buffer::from_slice(input.iter().flat_map(|&x| write(x)).collect::<Vec<_>>()))
        .unwrap();
    bytes(&rig.finish()).as_chunks().0.iter().map(|&sample| read(sample)).collect()
}

/// The input on the 16-bit grid, and what each integer format makes of it.
fn through_integers(element: &str, input: &[f32]) -> (Vec<f32>, [Vec<f32>; 2]) {
    let input: Vec<_> = input.iter().map(|x| f32::from((x * 32_768.0) as i16) / 32_768.0).collect();
    let short = through(
        element,
        (AUDIO_FORMAT_S16, &input),
        |x| ((x * 32_768.0) as i16).to_ne_bytes(),
        |b| f32::from(i16::from_ne_bytes(b)) / 32_768.0,
    );
    let long = through(
        element,
        (AUDIO_FORMAT_S32, &input),
        |x| ((x * 2f32.powi(31)) as i32).to_ne_bytes(),
        |b| i32::from_ne_bytes(b) as f32 / 2f32.powi(31),
    );
    (input, [short, long])
}

pub fn every_sample_format_gives_the_same_sound(element: &str) {
    let (input, [short, long]) = through_integers(element, &music(9000));
    let double = through(
        element,
        (AUDIO_FORMAT_F64, &input),
        |x| f64::from(x).to_ne_bytes(),
        |b| f64::from_ne_bytes(b) as f32,
    );
    let expected = bare_output(element, &input);
    assert!(double == expected && error_db(&long, &expected) < -140.0);
    // In steps of 16 bits, rounding alone leaves an error whose power is 1/12, and triangular dither adds 2/12.
    let error = Vec::from_iter(short.iter().zip(&expected).map(|(short, exact)| (short - exact) * 32_768.0));
    assert!(peak(&error) <= 1.5 && energy(&error) / error.len() as f64 > 0.18);
    let (input, [bypassed, _]) = through_integers(&format!("{element} bypass=true"), &music(9000));
    assert!(channel(&bypassed, 0, bypassed.len() / 9000) == channel(&input, 0, 2));
}

pub fn integers_saturate(element: &str) {
    let element = &format!("{element} limiter=false");
    let (input, outputs) = through_integers(element, &noise(1, 30.0, 18_000));
    let exact = bare_output(element, &input);
    assert!(element.starts_with("voicelevel") || peak(&exact) > 1.01, "the test must overload");
    let clipped: Vec<_> = exact.iter().map(|x| x.clamp(-1.0, 1.0)).collect();
    // The largest integer is a step under full scale, and dither adds up to another.
    let is_near = |(sample, expected): (&f32, &f32)| (sample - expected).abs() <= 2.0 / 32_768.0;
    assert!(
        outputs
            .iter()
            .all(|output| output.len() == clipped.len() && output.iter().zip(&clipped).all(is_near))
    );
}

pub fn the_rate_can_change_in_mid_stream(element: &str) {
    let mut rig = Rig::without_caps(element);
    // A programme's gain takes some seconds to settle.
    let settling = if element.contains("follow=programme") { 8 } else { 0 };
    for (index, rate) in [44_100, 192_000, 8_000, 11_025, 768_000].into_iter().enumerate() {
        rig.harness.set_src_caps(stereo_caps(AUDIO_FORMAT_F32, rate));
        let input = panned(&sine_at(rate, TONE_HZ, 0.5, rate as usize / 2), 0.3);
        if index == 0 && settling > 0 {
            rig.harness.push(buffer(&input.repeat(settling), None, BufferFlags::empty())).unwrap();
            rig.send(segment());
            rig.pull();
        }
        rig.harness.push(buffer(&input, None, BufferFlags::empty())).unwrap();
        rig.send(segment());
        let output = samples(&rig.pull());
        assert_eq!(output.len(), input.len() / 2 * rig.outputs);
        // A leveller keeps its level, so the one that it is compared with must have heard the tone before too.
        let repeats = if element.contains("voicelevel") { settling + index + 1 } else { 1 };
        let fresh = render_with(bare_pipeline(element, rate), &input.repeat(repeats));
        let fresh = &fresh[fresh.len() - output.len()..];
        let difference = level_db(steady(&output, rig.outputs), steady(fresh, rig.outputs));
        assert!(difference.abs() < 0.5, "{rate} Hz: {difference}");
    }
}

pub fn unsupported_caps_fail_negotiation(element: &str) {
    for fields in [
        "format=U8,layout=interleaved,rate=48000,channels=2",
        "format=F32LE,layout=non-interleaved,rate=48000,channels=2",
        "format=F32LE,layout=interleaved,rate=7999,channels=2",
        "format=F32LE,layout=interleaved,rate=768001,channels=2",
        "format=F32LE,layout=interleaved,rate=48000,channels=MANY,channel-mask=(bitmask)0",
    ] {
        let fields = fields.replace("MANY", if element.starts_with(CHAIN) { "65" } else { "9" });
        let mut rig = Rig::without_caps(element);
        rig.harness.push_event(gst::event::Caps::new(&format!("audio/x-raw,{fields}").parse().unwrap()));
        rig.harness.push_event(segment());
        let pushed = rig.harness.push(buffer(&[0.0; 18], None, BufferFlags::empty()));
        assert_eq!(pushed, Err(gst::FlowError::NotNegotiated), "{fields}");
    }
}

pub fn a_torn_frame_is_an_error(element: &str) {
    let mut rig = Rig::new(element);
    assert_eq!(rig.harness.push(buffer(&[0.0; 3], None, BufferFlags::empty())), Err(gst::FlowError::Error));
    assert!(rig.bus.pop_filtered(&[gst::MessageType::Error]).is_some());
}

pub fn metas_are_kept(element: &str) {
    let mut rig = Rig::new(element);
    let mut input = buffer(&music(100), Some(time(0)), BufferFlags::empty());
    gst::ReferenceTimestampMeta::add(
        input.make_mut(),
        &gst::Caps::new_empty_simple("timestamp/x-ntp"),
        time(9),
        None,
    );
    gst_audio::AudioLevelMeta::add(input.make_mut(), 42, true);
    rig.harness.push(input).unwrap();
    let output = rig.finish();
    assert_eq!(output[0].meta::<gst::ReferenceTimestampMeta>().unwrap().timestamp(), time(9));
    assert_eq!(output[0].meta::<gst_audio::AudioLevelMeta>().unwrap().level(), 42);
}

pub fn a_reference_timestamp_stays_with_its_sound(element: &str) {
    let (mut rig, clock) = (Rig::new(element), gst::Caps::new_empty_simple("timestamp/x-ntp"));
    for start in (0..SECOND / 2).step_by(1000) {
        let mut input = buffer(&music(1000), Some(time(start)), BufferFlags::empty());
        gst::ReferenceTimestampMeta::add(input.make_mut(), &clock, time(start + 7 * SECOND), None);
        rig.harness.push(input).unwrap();
    }
    let offset = |buffer: &gst::Buffer| {
        Some(buffer.meta::<gst::ReferenceTimestampMeta>()?.timestamp() - buffer.pts()?)
    };
    let offsets = Vec::from_iter(rig.finish().iter().filter_map(offset));
    assert!(
        offsets.len() > 15 && offsets.iter().all(|offset| offset.nseconds().abs_diff(7_000_000_000) < 10)
    );
}

/// They pass untouched unless the effect treats every channel, or are refused by an effect that would give other channels.
pub fn centre_and_lfe_are_no_stereo_pair(element: &str) {
    let (mut rig, input) = (Rig::without_caps(element), music(9000));
    rig.harness.set_src_caps_str(
        "audio/x-raw,format=F32LE,layout=interleaved,rate=48000,channels=2,channel-mask=(bitmask)0xc",
    );
    let pushed = rig.harness.push(buffer(&input, None, BufferFlags::empty()));
    if element.contains("virtualsurround") {
        // Only the room differs between the ears.
        assert!(correlation(&samples(&rig.finish())) > 0.8);
    } else if element.contains("keyshift") || element.contains("headphoneeq") {
        assert!(error_db(&samples(&rig.finish()), &input) > -30.0);
    } else if element.starts_with(CHAIN)
        || matches!(settings(element).info().outputs, stereofield_dsp::Outputs::FrontPair)
    {
        assert!(samples(&rig.finish()) == input);
    } else {
        assert_eq!(pushed, Err(gst::FlowError::NotNegotiated));
    }
}

#[test]
fn night_keeps_its_level_at_a_new_rate_a_new_chain_and_a_seek() {
    let mut rig = Rig::launch("stereochain chain=night", 2);
    rig.harness.set_src_caps(stereo_caps(AUDIO_FORMAT_F32, RATE));
    let action = noise(1, 0.4, SECOND);
    rig.feed(&[panned(&scaled(&speech(0, 3 * SECOND), 0.3), 0.0), action.repeat(8)].concat(), 4800);
    let mut held = peak(samples(&rig.pull()).rchunks(SECOND / 2).next().unwrap());
    assert!(held < 0.15, "{held}");
    let breaks: [fn(&mut Rig); 3] = [
        |rig| rig.harness.set_src_caps(stereo_caps(AUDIO_FORMAT_F32, 44_100)),
        |rig| rig.element.set_property("chain", "night wide rho=0"),
        Rig::flush,
    ];
    for (index, interrupt) in breaks.into_iter().enumerate() {
        interrupt(&mut rig);
        rig.harness.push(buffer(&action, None, BufferFlags::empty())).unwrap();
        let highest = peak(&samples(&rig.pull()));
        assert!(amplitude_db(f64::from(highest / held)).abs() < 3.0, "break {index}: {highest}, {held}");
        held = highest;
    }
}
