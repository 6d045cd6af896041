//! Settings as users type them.

use stereofield_dsp::effects::{self, panselect, stereowiden};
use stereofield_dsp::{Format, Processor, Settings};

#[test]
fn mistakes_are_explained() {
    let mut settings = Settings::new(&stereowiden::INFO);
    let mut refusal = |name, value| settings.parse(name, value).unwrap_err().to_string();
    assert_eq!(refusal("rho", "2"), "rho cannot be \"2\": it takes -1 to 1");
    assert_eq!(refusal("rho", "NaN"), "rho cannot be \"NaN\": it takes -1 to 1");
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
