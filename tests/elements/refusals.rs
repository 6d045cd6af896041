//! Values that cannot be used, or that need other caps, set before the start and while playing.

use gst::prelude::*;
use gst_audio::AUDIO_FORMAT_F32;
use stereofield_testkit::*;

use crate::rig::*;

const REFUSED: [(&str, &str, &str); 3] = [
    ("stereowiden", "fft-size", "1000"),
    ("virtualsurround", "sofa", "/no/such.sofa"),
    ("azimuthresample", "points", "left"),
];

#[test]
fn while_playing_the_last_good_value_stays() {
    for (element, name, value) in REFUSED {
        let mut rig = Rig::new(element);
        rig.feed(&music(5000), 1000);
        let shown = |rig: &Rig| rig.element.property_value(name).serialize().unwrap();
        let before = shown(&rig);
        rig.element.set_property_from_str(name, value);
        assert!(
            rig.bus.pop_filtered(&[gst::MessageType::Warning]).is_some() && shown(&rig) == before,
            "{name}"
        );
        rig.harness.set_src_caps(stereo_caps(AUDIO_FORMAT_F32, 44_100));
        rig.feed(&music(5000), 1000);
        let output = rig.finish();
        assert_eq!(rig.frames(&output), 10_000);
    }
}

#[test]
fn before_the_start_it_is_an_error() {
    init();
    for (element, name, value) in REFUSED {
        let element = gst::parse::launch(&format!("{element} {name}={value}")).unwrap();
        assert!(element.set_state(gst::State::Paused).is_err(), "{name}");
        element.set_state(gst::State::Null).unwrap();
    }
}

#[test]
fn new_points_renegotiate_or_are_refused_if_nothing_takes_them() {
    for (downstream, channels) in [("audio/x-raw", 3), ("audio/x-raw,channels=2", 2)] {
        let mut rig = Rig::without_caps("azimuthresample");
        rig.harness.set_sink_caps_str(downstream);
        rig.harness.set_src_caps(stereo_caps(AUDIO_FORMAT_F32, RATE));
        rig.feed(&music(5000), 1000);
        rig.element.set_property("points", "-1,0,1");
        rig.feed(&music(5000), 1000);
        assert_eq!(samples(&rig.finish()).len(), 5000 * (2 + channels));
        assert_eq!(rig.bus.pop_filtered(&[gst::MessageType::Warning]).is_some(), channels == 2);
    }
}

#[test]
fn a_band_past_nyquist_is_empty() {
    let input = panned(&sine_at(22_050, 1000.0, 0.5, 9000), 0.3);
    for element in ["stereowiden", "panselect pan=0.3", "azimuthresample rotation=0.5", "virtualsurround"] {
        for hz in [11_025, 12_000] {
            assert!(
                error_db(
                    &render_with(processor(&format!("{element} low-freq={hz}"), 22_050), &input),
                    &input
                ) < -80.0,
                "{element}"
            );
        }
    }
}

#[test]
fn what_stereoalign_has_found_can_be_read() {
    let mut rig = Rig::new("stereoalign");
    assert!(!rig.element.property::<bool>("locked"));
    rig.feed(&skewed(&panned(&noise(1, 0.3, 3 * SECOND), 0.0), -12.0, -1.0), 4800);
    assert!(
        rig.element.property::<bool>("locked")
            && (rig.element.property::<f64>("found-delay") + 0.25).abs() < 0.002
    );
    assert_eq!(rig.element.property_value("found-polarity").serialize().unwrap(), "reversed");
}
