//! What `stereochain` has beyond the other elements: its text, its parts and its channels.

use gst::prelude::*;
use gst_controller::prelude::*;
use stereofield_testkit::*;

use crate::rig::*;

fn start(properties: &str, downstream: &str, channels: &str) -> Rig {
    let mut rig = Rig::launch(&format!("stereochain {properties}"), 2);
    rig.harness.set_sink_caps_str(&format!("audio/x-raw{downstream}"));
    rig.harness.set_src_caps_str(&format!(
        "audio/x-raw,format=F32LE,layout=interleaved,rate=48000,channels={channels}"
    ));
    rig
}

fn stereo(chain: &str) -> Rig {
    start(&format!("chain=\"{chain}\""), "", "2")
}

fn parts(rig: &Rig) -> &gst::ChildProxy {
    rig.element.dynamic_cast_ref().unwrap()
}

fn output_layout(rig: &Rig) -> (i32, u64) {
    let caps = rig.element.static_pad("src").unwrap().current_caps().unwrap();
    let format = caps.structure(0).unwrap();
    (format.get("channels").unwrap(), format.get::<gst::Bitmask>("channel-mask").map_or(0, |mask| mask.0))
}

fn through(rig: &mut Rig, input: &[f32]) -> Vec<f32> {
    rig.harness.push(buffer(input, None, gst::BufferFlags::empty())).unwrap();
    samples(&rig.finish())
}

#[test]
fn without_a_chain_the_sound_passes_at_once() {
    let (mut rig, input) = (start("", "", "2"), music(3000));
    rig.feed(&input, 700);
    assert!(samples(&rig.pull()) == input && rig.latency() == 0);
}

#[test]
fn it_gives_the_chains_own_channels_or_those_that_are_wanted() {
    const FIVE_ONE: &str = "6,channel-mask=(bitmask)0x3f";
    for (chain, input, downstream, expected) in [
        ("wide", "1", "", (2, 0x3)),
        ("surround", "1", "", (6, 0x3f)),
        ("wide", FIVE_ONE, ",channels=2; audio/x-raw", (6, 0x3f)),
        ("wide", FIVE_ONE, ",channels=1; audio/x-raw,channels=2", (2, 0x3)),
        ("wide", FIVE_ONE, ",channel-mask=(bitmask)0x3", (2, 0x3)),
        ("cinema", FIVE_ONE, "", (2, 0x3)),
        ("surround", "2", ",channels=8", (8, 0xc3f)),
        ("surround", "2", ",channels=4,channel-mask=(bitmask)0xf", (4, 0xf)),
    ] {
        let mut rig = start(&format!("chain={chain}"), downstream, input);
        let inputs: usize = input[..1].parse().unwrap();
        let output = through(&mut rig, &noise(1, 0.1, 3000 * inputs));
        assert_eq!(
            (output_layout(&rig), output.len()),
            (expected, 3000 * expected.0 as usize),
            "{chain} on {input}"
        );
    }
}

#[test]
fn an_upmix_is_made_for_what_a_converter_feeds_and_a_downmix_is_left_to_it() {
    init();
    for (chain, inputs, fed, expected) in
        [("surround", 2, "2", 2), ("surround", 2, "8", 8), ("surround", 2, "[1,8]", 6), ("wide", 6, "2", 6)]
    {
        let text = format!(
            "audiotestsrc num-buffers=1 ! audio/x-raw,channels={inputs},channel-mask=(bitmask){:#x},format=F32LE \
             ! stereochain name=it chain={chain} ! audioconvert ! audio/x-raw,format=S16LE,channels={fed} ! fakesink",
            (1 << inputs) - 1
        );
        let pipeline = gst::parse::launch(&text).unwrap().downcast::<gst::Bin>().unwrap();
        pipeline.set_state(gst::State::Playing).unwrap();
        pipeline.state(gst::ClockTime::NONE).0.unwrap();
        let caps = pipeline.by_name("it").unwrap().static_pad("src").unwrap().current_caps().unwrap();
        pipeline.set_state(gst::State::Null).unwrap();
        assert_eq!(caps.structure(0).unwrap().get("channels"), Ok(expected), "{chain} into {fed}");
    }
}

#[test]
fn numbered_channels_pass_untouched_unless_their_layout_is_guessed() {
    for (channels, guesses, is_touched) in [(6, false, false), (6, true, true), (64, true, false)] {
        let mut rig = start(
            &format!("chain=wide guess-layout={guesses}"),
            "",
            &format!("{channels},channel-mask=(bitmask)0"),
        );
        let input = noise(1, 0.1, 5000 * channels);
        assert_eq!(
            (through(&mut rig, &input) != input, output_layout(&rig)),
            (is_touched, (channels as i32, 0))
        );
        assert_eq!(rig.bus.pop_filtered(&[gst::MessageType::Info]).is_none(), is_touched);
    }
}

#[test]
fn another_chain_fades_in_and_announces_its_delay() {
    let (mut rig, input) = (stereo("wide"), steady_tone(4 * SECOND));
    // `tape` adds a hop, and room for its longest delay and half its sinc.
    let chains = [("wide", 2080), ("wide tape", 2080 + 1024 + 77), ("", 0), ("wide latency-mode=low", 288)];
    for ((chain, latency), part) in chains.into_iter().zip(input.chunks(2 * SECOND)) {
        rig.element.set_property("chain", chain);
        rig.feed(part, 1000);
        assert_eq!(
            (rig.latency(), rig.bus.iter_filtered(&[gst::MessageType::Latency]).count()),
            (latency, 1),
            "{chain}"
        );
    }
    let output = samples(&rig.finish());
    assert_eq!(output.len(), input.len());
    assert!(click(steady(&output, 2), 2, TONE_HZ) < 0.002);
    assert!(error_db(&output[5 * SECOND..6 * SECOND - 9000], &input[5 * SECOND..6 * SECOND - 9000]) < -100.0);
}

#[test]
fn a_chain_that_gives_other_channels_is_negotiated() {
    for (downstream, expected) in [("", (6, 0x3f)), (",channels={2,8}", (8, 0xc3f))] {
        let mut rig = start("chain=wide", downstream, "2");
        rig.feed(&music(5000), 1000);
        rig.element.set_property("chain", "surround");
        rig.feed(&music(5000), 1000);
        assert_eq!(
            (samples(&rig.finish()).len(), output_layout(&rig)),
            (5000 * (2 + expected.0 as usize), expected)
        );
    }
}

#[test]
fn a_chain_that_follows_none_fades_in_even_with_other_channels() {
    let (mut rig, input) = (start("", "", "1"), sine(TONE_HZ, 0.5, SECOND));
    rig.harness.push(buffer(&input[..10_007], None, gst::BufferFlags::empty())).unwrap();
    let before = samples(&rig.pull());
    rig.element.set_property("chain", "panselect");
    let after = channel(&through(&mut rig, &input[10_007..]), 0, 2);
    assert!(click(&[&before, &after[..SECOND / 2]].concat(), 1, TONE_HZ) < 0.002);
}

#[test]
fn a_bad_chain_is_an_error_at_the_start_and_a_warning_later() {
    init();
    let element = gst::parse::launch("stereochain chain=wdie").unwrap();
    assert!(element.set_state(gst::State::Paused).is_err());
    element.set_state(gst::State::Null).unwrap();

    for bad in ["wdie", "wide rho=7", "cinema sofa=/no/such.sofa", "azimuthresample points=-1,0,1"] {
        let mut rig = start("chain=wide", ",channels=2", "2");
        rig.feed(&music(5000), 1000);
        rig.element.set_property("chain", bad);
        assert!(rig.bus.pop_filtered(&[gst::MessageType::Warning]).is_some(), "{bad}");
        assert_eq!(rig.element.property::<String>("chain"), "wide");
        assert_eq!(through(&mut rig, &music(5000)).len(), 2 * 10_000);
    }
}

#[test]
fn parts_are_named_by_their_labels_and_the_text_follows_them() {
    let mut rig = start("chain=\"stereowiden rho=0 stereowiden rho=0\" stereowiden:2::rho=0.6", "", "2");
    assert_eq!(rig.element.property::<String>("chain"), "stereowiden rho=0 stereowiden rho=0.6");
    // The widening curve takes 0.2 to 0.5.
    assert!((tone_pan(&through(&mut rig, &tones(&[(1000.0, 0.2)], SECOND)), 1000.0) - 0.5).abs() < 0.01);

    let part = parts(&rig).child_by_name("stereowiden").unwrap();
    rig.element.set_property("chain", "wide rho=0.3 wide");
    assert!(
        parts(&rig).child_by_name("stereowiden") == Some(part.clone()) && part.property::<f64>("rho") == 0.3
    );
    rig.element.set_property("chain", "tape");
    assert!(parts(&rig).child_by_name("stereowiden").is_none() && parts(&rig).children_count() == 1);
}

#[test]
fn a_part_takes_a_control_binding_and_shows_its_readings() {
    // The sound reaches the widener 175 ms after it has entered the element.
    let mut rig = stereo("laptop latency-mode=quality bypass=true stereowiden rho=0");
    let part = parts(&rig).child_by_name("stereowiden").and_downcast::<gst::Object>().unwrap();
    let source = gst_controller::InterpolationControlSource::new();
    source.set(time(SECOND), 0.6);
    part.add_control_binding(&gst_controller::DirectControlBinding::new_absolute(&part, "rho", &source))
        .unwrap();
    rig.feed(&tones(&[(1000.0, 0.2)], 2 * SECOND), 2 * SECOND);
    let output = samples(&rig.finish());
    let pans = [85..95, 110..200]
        .map(|hundredths| &output[hundredths.start * 960..hundredths.end * 960])
        .map(|part| tone_pan(part, 1000.0));
    assert!((pans[0] - 0.2).abs() < 0.01 && (pans[1] - 0.5).abs() < 0.01, "{pans:?}");

    let mut rig = stereo("tape wide");
    rig.feed(&skewed(&panned(&noise(1, 0.3, 3 * SECOND), 0.0), -12.0, -1.0), 4800);
    assert!(parts(&rig).child_property::<bool>("stereoalign::locked"));
}
