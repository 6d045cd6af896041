//! Tests `headphoneeq` against the analogue prototypes of the Audio EQ Cookbook, and its reading of files.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use stereofield_dsp::effects::headphoneeq::{FILE, INFO};
use stereofield_dsp::{Error, Format, Processor, Settings};
use stereofield_testkit::*;

const CLEAN: &str = "Preamp: -6.5 dB
Filter 1: ON LSC Fc 105 Hz Gain 5.5 dB Q 0.70
Filter 2: ON PK Fc 2000 Hz Gain -4.0 dB Q 3.00
Filter 3: OFF PK Fc 700 Hz Gain 9.0 dB Q 1.00
";

/// Returns each channel's response to an impulse, one second long.
fn responses(file: &[u8], rate: u32) -> Result<[Vec<f32>; 2], Error> {
    let path = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&path, file).unwrap();
    let mut settings = settings("headphoneeq limiter=false");
    settings.set_text(FILE, path.path().to_str().unwrap());
    let mut impulse = vec![0.0; 2 * rate as usize];
    impulse[..2].fill(1.0);
    let output = render_with(Processor::new(&settings, Format::stereo(rate))?, &impulse);
    Ok([0, 1].map(|side| channel(&output, side, 2)))
}

fn low_shelf(s: Complex64, gain_db: f64, q: f64) -> Complex64 {
    let a = 10_f64.powf(gain_db / 40.0);
    a * (s * s + a.sqrt() / q * s + a) / (a * s * s + a.sqrt() / q * s + 1.0)
}

fn peak_filter(s: Complex64, gain_db: f64, q: f64) -> Complex64 {
    let a = 10_f64.powf(gain_db / 40.0);
    (s * s + s * a / q + 1.0) / (s * s + s / (a * q) + 1.0)
}

fn resonance(s: Complex64, q: f64) -> Complex64 {
    s * s + s / q + 1.0
}

/// The Q of a shelf at the slopes 0.9 and 0.5, and the middle of one from its corner, were worked out by hand.
#[test]
fn each_kind_of_filter_follows_its_prototype_at_every_rate() {
    type Prototype = fn(Complex64) -> Complex64;
    let filters: [(&str, f64, Prototype); 13] = [
        ("PK Fc 30 Hz Gain 7 dB Q 4", 30.0, |s| peak_filter(s, 7.0, 4.0)),
        ("PK Fc 300 Hz Gain -9 dB BW Oct 1", 300.0, |s| peak_filter(s, -9.0, 1.414)),
        ("LSC Fc 105 Hz Gain 5.5 dB Q 0.7", 105.0, |s| low_shelf(s, 5.5, 0.7)),
        ("HSC Fc 10000 Hz Gain -3 dB Q 0.7", 10_000.0, |s| low_shelf(s.inv(), -3.0, 0.7)),
        ("LS Fc 200 Hz Gain 12 dB", 200.0, |s| low_shelf(s, 12.0, 0.663)),
        ("LSC 6 dB Fc 200 Hz Gain 12 dB", 200.0, |s| low_shelf(s, 12.0, 0.471)),
        ("LS 12dB Fc 200 Hz Gain 12 dB", 282.5, |s| low_shelf(s, 12.0, FRAC_1_SQRT_2)),
        ("HS Fc 4000 Hz Gain 6 dB Q 0.7071", 3365.6, |s| low_shelf(s.inv(), 6.0, FRAC_1_SQRT_2)),
        ("LP Fc 8000 Hz", 8000.0, |s| resonance(s, FRAC_1_SQRT_2).inv()),
        ("HPQ Fc 40 Hz Q 1.2", 40.0, |s| s * s / resonance(s, 1.2)),
        ("BP Fc 1000 Hz Q 0.3", 1000.0, |s| s / 0.3 / resonance(s, 0.3)),
        ("NO Fc 1005 Hz", 1005.0, |s| (s * s + 1.0) / resonance(s, 30.0)),
        ("AP Fc 500 Hz Q 2", 500.0, |s| resonance(-s, 2.0) / resonance(s, 2.0)),
    ];
    for rate in [44_100, 48_000, 192_000] {
        for (text, own_hz, prototype) in filters {
            let bins = spectrum(
                &responses(format!("Preamp: -2 dB\nFilter: ON {text}").as_bytes(), rate).unwrap()[0],
            );
            for hz in [20, 30, 105, 200, 300, 700, 1000, 2000, 4000, 10_000, 16_000] {
                // The bilinear transform warps the frequencies.
                let warped = |hz: f64| (PI * hz / f64::from(rate)).tan();
                let expected =
                    amplitude_db(prototype(Complex64::I * warped(hz as f64) / warped(own_hz)).norm()) - 2.0;
                let found = amplitude_db(bins[hz].norm());
                assert!((found - expected).abs() < 0.02, "{text} at {hz} of {rate} Hz: {found}, {expected}");
            }
        }
    }
}

#[test]
fn a_file_as_people_save_it_reads_like_a_clean_one() {
    let expected = responses(CLEAN.as_bytes(), 8000).unwrap();
    let texts = [
        CLEAN.replace('.', ","),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.to_uppercase(),
        CLEAN.to_lowercase(),
        CLEAN.replace(' ', " \t\u{a0}"),
        CLEAN.replace(" dB", "dB").replace(" Hz", "Hz").replace('-', "−"),
        CLEAN.replace("2000 Hz", "2,000 Hz").replace("105", "105.000"),
        CLEAN.replace("2000 Hz", "2kHz").replace("Gain 5", "Gain +5"),
        CLEAN.replace("Filter 1", "Filter").replace('\n', " # a note: ON\n\n"),
        format!(
            "\u{feff}# Mine\nDevice: all\nChannel: all\n{CLEAN}Filter 4: ON None\nFilter 5: ON PK Fc 0 Hz Gain 0.0 dB Q 0.000\n\u{1a}"
        ),
        CLEAN.replace("-6.5 dB", "-4 dB\nPreamp: -2.5"),
    ];
    let utf_16 = format!("\u{feff}{CLEAN}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin_1 = [b"# Kopfh\xf6rer\n", CLEAN.as_bytes()].concat();
    for file in texts.map(String::into_bytes).into_iter().chain([utf_16, latin_1]) {
        assert!(responses(&file, 8000).unwrap() == expected, "{}", String::from_utf8_lossy(&file));
    }
}

#[test]
fn each_ear_can_have_its_own_filters() {
    let [left, right] = responses(b"Preamp: -6 dB\nChannel: R\nPreamp: -3 dB", RATE).unwrap();
    assert!(
        (amplitude_db(left[0].into()) + 6.0).abs() < 1e-4
            && (amplitude_db(right[0].into()) + 9.0).abs() < 1e-4
    );
}

#[test]
fn filters_above_the_nyquist_frequency_leave_what_lies_below_them() {
    let file = "Filter: ON PK Fc 9000 Hz Gain 9 dB Q 2\nFilter: ON LSC Fc 9000 Hz Gain -6 dB Q 0.7";
    let [left, _] = responses(file.as_bytes(), 16_000).unwrap();
    assert!((amplitude_db(left[0].into()) + 6.0).abs() < 1e-4 && peak(&left[1..]) == 0.0);
}

#[test]
fn what_cannot_be_followed_is_refused_with_its_line() {
    for (line, cause) in [
        ("Include: other.txt", "only the commands"),
        ("GraphicEQ: 20 -1; 40 2", "ParametricEQ.txt"),
        ("Sennheiser", "no colon"),
        ("Filter: ON IIR Order 1", "type"),
        ("Filter: PK Fc 100 Hz", "ON or OFF"),
        ("Filter: ON PK Fc 100 Hz Gain 3 dB", "no Q"),
        ("Filter: ON PK Fc 100 Hz Q 1", "no Gain"),
        ("Filter: ON PK Fc 100 Hz Gain 3 dB Q 0", "Q must be a number"),
        ("Filter: ON PK Fc nan Hz Gain 3 dB Q 1", "Fc must be a number"),
        ("Filter: ON PK Fc 10 000 Hz Gain 3 dB Q 1", "\"000\" is not expected"),
        ("Filter: ON LS 24 dB Fc 100 Hz Gain 40 dB", "no shelf"),
        ("Preamp: -3 dB -4 dB", "not expected"),
        ("Filter: ON HP Fc 20.000 Hz", "may mean 20 or 20000 Hz"),
        ("Filter: ON LP Fc 1000 Hz BW", "BW must be a number"),
        ("Channel: C", "L, R and all"),
    ] {
        let message = responses(format!("{CLEAN}{line}").as_bytes(), RATE).unwrap_err().to_string();
        assert!(message.contains(&format!("line 5, {line:?}")) && message.contains(cause), "{message}");
    }
}

#[test]
fn a_file_that_would_be_very_loud_silent_or_costly_is_refused() {
    for (file, cause) in [
        ("# Nothing".to_owned(), "no Preamp or Filter"),
        ("Filter: ON PK Fc 3333 Hz Gain 11 dB Q 90\n".repeat(2), "raises the sound by 22.0 dB"),
        ("Filter: ON PK Fc 25000 Hz Gain 60 dB Q 0.1".to_owned(), "raises the sound"),
        ("Preamp: -50 dB".to_owned(), "lowers all sound"),
        ("Filter: ON AP Fc 100 Hz Q 1\n".repeat(65), "at most 64 filters"),
        ("#".repeat(2 << 20), "limit of 1 MiB"),
    ] {
        assert_has(&responses(file.as_bytes(), RATE).unwrap_err().to_string(), cause);
    }
}

#[test]
fn without_a_file_the_sound_is_unchanged() {
    let input = music(5000);
    assert!(
        render_with(Processor::new(&Settings::new(&INFO), Format::stereo(RATE)).unwrap(), &input) == input
    );
}
