//! The `binauralenhance` element and its SOFA file.

use gst::prelude::*;

/// From Debian's libmysofa1.
const KEMAR: &str = "/usr/share/libmysofa/MIT_KEMAR_normal_pinna.sofa";

/// Plays a short stream to its end, or gives the error's text.
fn play(sofa: &str, rate: u32) -> Result<(), String> {
    crate::rig::init();
    let description = format!(
        "audiotestsrc num-buffers=9 ! audio/x-raw,rate={rate} ! binauralenhance name=effect ! fakesink"
    );
    let pipeline = gst::parse::launch(&description).unwrap().downcast::<gst::Pipeline>().unwrap();
    pipeline.by_name("effect").unwrap().set_property("sofa", sofa);
    // A refusal is also posted on the bus, with its cause.
    let _ = pipeline.set_state(gst::State::Playing);
    let endings = [gst::MessageType::Eos, gst::MessageType::Error];
    let ending =
        pipeline.bus().unwrap().timed_pop_filtered(gst::ClockTime::from_seconds(60), &endings).unwrap();
    pipeline.set_state(gst::State::Null).unwrap();
    match ending.view() {
        gst::MessageView::Error(error) => Err(error.error().to_string()),
        _ => Ok(()),
    }
}

#[test]
fn a_sofa_file_plays_at_rates_other_than_its_own() {
    for rate in [8000, 48_000, 192_000] {
        assert_eq!(play(KEMAR, rate), Ok(()));
    }
}

#[test]
fn a_truncated_file_stops_the_pipeline_with_its_name_and_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("é \"head\" ! .sofa");
    std::fs::write(&path, &std::fs::read(KEMAR).unwrap()[..5000]).unwrap();
    let path = path.to_str().unwrap();
    let message = play(path, 48_000).unwrap_err();
    assert!(message.contains(path) && message.contains("truncated"), "{message}");
}
