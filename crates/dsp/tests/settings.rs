//! Tests the parsing of settings, and its error messages.

use stereofield_dsp::effects::{self, azimuthresample, panselect, stereowiden};
use stereofield_dsp::{Format, Processor, Settings};

#[test]
fn mistakes_are_explained() {
    let mut settings = Settings::new(&stereowiden::INFO);
    let mut refusal = |name, value| settings.parse(name, value).unwrap_err().to_string();
    assert_eq!(refusal("rho", "2"), "rho cannot be \"2\": it takes -1 to 1, or -100% to 100%");
    assert_eq!(refusal("rho", "NaN"), "rho cannot be \"NaN\": it takes -1 to 1, or -100% to 100%");
    assert_eq!(refusal("overlap", "3"), "overlap cannot be \"3\": it takes 0, 2, 4, 8");
    assert_eq!(refusal("metod", "x"), "stereowiden has no setting \"metod\"; did you mean \"method\"?");
    assert!(effects::find("stereowide").unwrap_err().to_string().ends_with("did you mean \"stereowiden\"?"));
    assert!(Processor::new(&settings, Format::stereo(7_999)).is_err());
}

#[test]
fn every_default_reads_back() {
    for &info in effects::ALL {
        let mut settings = Settings::new(info);
        for (id, param) in info.rows() {
            assert_eq!(settings.parse(&param.name.to_uppercase(), &settings.format(id)), Ok(id));
        }
        assert_eq!(settings, Settings::new(info));
    }
}

#[test]
fn an_alias_sets_its_target() {
    let mut settings = Settings::new(&panselect::INFO);
    assert_eq!(settings.parse("psi0", "-0.2929"), Ok(panselect::PAN));
    assert!((settings.get(panselect::PAN) + 0.5).abs() < 1e-4);
}

#[test]
fn try_set_takes_names_aliases_and_keys_and_says_what_is_wrong() {
    let mut settings = Settings::new(&panselect::INFO);
    settings.try_set("Target_Pan", 0.25).unwrap();
    settings.try_set("psi0", 1.0).unwrap();
    settings.try_set(panselect::keys::MODE, 3.0).unwrap();
    assert_eq!(
        [panselect::TARGET_PAN, panselect::PAN, panselect::MODE].map(|id| settings.get(id)),
        [0.25, 1.0, 3.0]
    );
    let before = settings.clone();
    for (refusal, cause) in [
        (settings.try_set(stereowiden::keys::RHO, 0.5), "rho is a setting of stereowiden, not of panselect"),
        (settings.try_set("pan", 1.5), "it takes -1 to 1"),
        (settings.try_set("pan", f64::NAN), "it takes -1 to 1"),
        (settings.try_set("mode", 0.5), "suppress, isolate"),
        (settings.try_set("fft-size", 1000.0), "1024"),
        (settings.try_set("bta", 1.0), "did you mean \"beta\""),
        (Settings::new(&azimuthresample::INFO).try_set("points", 0.0), "it takes text"),
    ] {
        stereofield_testkit::assert_has(&refusal.unwrap_err().to_string(), cause);
    }
    assert_eq!(settings, before);

    let mut processor = stereofield_testkit::processor("stereowiden", 48_000);
    processor.try_set(stereowiden::keys::RHO, -0.5).unwrap();
    assert_eq!(processor.settings().get(stereowiden::RHO), -0.5);
    assert_eq!(
        processor.try_set("latency-mode", 0.0),
        Err(stereofield_dsp::Error::Structural { setting: "latency-mode" })
    );
}
