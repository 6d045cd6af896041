//! What the elements post on the bus, and properties that move together.

use gst::prelude::*;

use crate::rig::init;

/// Plays three seconds of a sine with the given channel gains through `element`.
fn messages([left, right]: [f64; 2], element: &str, kind: gst::MessageType) -> Vec<gst::Message> {
    init();
    let pipeline = gst::parse::launch(&format!(
        "audiotestsrc num-buffers=30 samplesperbuffer=4800 ! audio/x-raw,format=F32LE,rate=48000,channels=1 \
         ! audioconvert mix-matrix=\"<<(float){left}>,<(float){right}>>\" ! audio/x-raw,channels=2 ! {element} ! fakesink"
    ))
    .unwrap();
    pipeline.set_state(gst::State::Playing).unwrap();
    let bus = pipeline.bus().unwrap();
    let until_end =
        bus.iter_timed(gst::ClockTime::from_seconds(60)).take_while(|m| m.type_() != gst::MessageType::Eos);
    let all: Vec<_> = until_end.collect();
    pipeline.set_state(gst::State::Null).unwrap();
    assert!(all.iter().all(|message| message.type_() != gst::MessageType::Error), "{all:?}");
    all.into_iter().filter(|message| message.type_() == kind).collect()
}

/// cos and sin of 1.2·π/4.
const PAN_0_2: [f64; 2] = [0.587_785, 0.809_017];

#[test]
fn histograms_peak_at_the_position_before_and_after() {
    let element = "stereowiden rho=0.6 post-messages=true interval=250000000";
    let posted = messages(PAN_0_2, element, gst::MessageType::Element);
    assert!((11..=12).contains(&posted.len()), "{} messages", posted.len());
    let structure = posted[4].structure().unwrap();
    assert_eq!(structure.name(), "stereowiden");
    assert!(structure.get::<gst::ClockTime>("running-time").unwrap().mseconds().abs_diff(1000) < 50);
    // Bar n stands for the pan n/50 - 1.
    for (field, bar) in [("before", 60), ("after", 75)] {
        let shares = structure.get::<gst::Array>(field).unwrap();
        assert!(shares.len() == 101 && shares[bar].get::<f64>().unwrap() > 0.99, "{field}");
    }
    assert!(messages(PAN_0_2, "stereowiden", gst::MessageType::Element).is_empty());
}

#[test]
fn suppressing_a_mono_programme_warns_once() {
    let warnings = |gains, element| messages(gains, element, gst::MessageType::Warning).len();
    assert_eq!(warnings([0.7, 0.7], "panselect"), 1);
    assert_eq!(warnings([0.7, 0.7], "panselect method=published"), 1);
    assert_eq!(warnings([0.7, 0.7], "panselect mode=enhance"), 0);
    assert_eq!(warnings([0.7, 0.7], "panselect pan=0.8"), 0);
    assert_eq!(warnings(PAN_0_2, "panselect"), 0);
}

#[test]
fn pan_and_psi0_are_one_setting() {
    init();
    let element = gst::ElementFactory::make("panselect").property("pan", 0.5).build().unwrap();
    assert!((element.property::<f64>("psi0") - 0.2929).abs() < 1e-4);
    element.set_property("psi0", -0.6910);
    assert!((element.property::<f64>("pan") + 0.8).abs() < 1e-4);
}
