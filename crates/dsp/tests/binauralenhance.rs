//! Tests `binauralenhance` at its outputs and at the ears of a model listener.

use std::f64::consts::TAU;
use std::fs;
use std::path::Path;

use stereofield_dsp::effects::binauralenhance::{HARMONIC_ANGLE, OUTPUT, SOFA};
use stereofield_testkit::*;

/// Debian's libmysofa1 installs this file.
const KEMAR: &str = "/usr/share/libmysofa/MIT_KEMAR_normal_pinna.sofa";

/// Both channels' frequency responses, one bin for every 4 Hz.
struct Response([Vec<Complex64>; 2]);

impl Response {
    const BIN_HZ: f64 = 4.0;

    fn of(options: &str, pan: f64) -> Self {
        Self::at(RATE, options, pan)
    }

    fn at(rate: u32, options: &str, pan: f64) -> Self {
        let mut impulse = vec![0.0; rate as usize / 4];
        impulse[rate as usize / 8] = 1.0;
        let output =
            render_with(processor(&format!("binauralenhance {options}"), rate), &panned(&impulse, pan));
        Self([0, 1].map(|index| spectrum(&channel(&output, index, 2))))
    }

    fn bins(low_hz: f64, high_hz: f64) -> std::ops::Range<usize> {
        (low_hz / Self::BIN_HZ) as usize..(high_hz / Self::BIN_HZ) as usize
    }

    fn powers(&self, low_hz: f64, high_hz: f64) -> [f64; 2] {
        let bins = Self::bins(low_hz, high_hz);
        let mean = |side: &Vec<Complex64>| {
            side[bins.clone()].iter().map(|x| x.norm_sqr()).sum::<f64>() / bins.len() as f64
        };
        self.0.each_ref().map(mean)
    }

    fn third_octave_db(&self, hz: f64) -> f64 {
        10.0 * self.powers(hz / 1.12, hz * 1.12).iter().sum::<f64>().log10()
    }

    fn left_over_right_db(&self, low_hz: f64, high_hz: f64) -> f64 {
        let [left, right] = self.powers(low_hz, high_hz);
        10.0 * (left / right).log10()
    }

    /// Returns the peak of the cross-correlation below 1.5 kHz.
    fn left_lead_ms(&self) -> f64 {
        let correlation = |ms: f64| -> f64 {
            let turn = |bin: usize| Complex64::cis(-TAU * bin as f64 * Self::BIN_HZ * ms / 1000.0);
            Self::bins(200.0, 1500.0).map(|bin| (self.0[0][bin] * self.0[1][bin].conj() * turn(bin)).re).sum()
        };
        let leads = (-100..=100).map(|step| f64::from(step) / 100.0);
        leads.map(|ms| (correlation(ms), ms)).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1
    }

    /// Plays the response through loudspeakers to a spherical head, with Woodworth's delay and Brown and Duda's shadow.
    fn at_the_ears(&self, spacing: f64, distance: f64) -> Self {
        let angle = (spacing / 2.0 / distance).atan();
        let radius_seconds = 0.0875 / 343.0;
        let path = |bin: usize, toward: f64| {
            let omega = TAU * bin as f64 * Self::BIN_HZ * radius_seconds;
            let shadow =
                Complex64::new(2.0, omega * (1.0 + toward * angle.sin())) / Complex64::new(2.0, omega);
            shadow * Complex64::cis(omega * toward * (angle + angle.sin()) / 2.0)
        };
        let ear = |near: &[Complex64], far: &[Complex64]| {
            (0..near.len()).map(|bin| near[bin] * path(bin, 1.0) + far[bin] * path(bin, -1.0)).collect()
        };
        Self([ear(&self.0[0], &self.0[1]), ear(&self.0[1], &self.0[0])])
    }
}

fn third_octaves() -> impl Iterator<Item = f64> {
    (0..22).map(|band| 100.0 * (f64::from(band) / 3.0).exp2())
}

fn band() -> Vec<f32> {
    mix(&[
        panned(&melody(1, 200.0, SECOND), -0.9),
        panned(&melody(2, 300.0, SECOND), 0.0),
        panned(&melody(3, 500.0, SECOND), 0.75),
        noise(4, 0.05, 2 * SECOND),
    ])
}

const AT_60: &str = "output=headphones harmonic-angle=60 percussive-angle=60";

#[test]
fn the_six_sources_sum_to_the_input() {
    for options in LATENCY_MODES.into_iter().chain(["center-width=0", "fft-size=256 overlap=8"]) {
        let output = render(&format!("binauralenhance output=stereo {options}"), &band());
        assert!(error_db(&output, &band()) < -110.0, "{options}");
    }
    let parts = ["harmonic-gain=0", "percussive-gain=0"]
        .map(|part| render(&format!("binauralenhance output=stereo {part}"), &band()));
    assert!(error_db(&mix(&parts), &band()) < -110.0);
}

#[test]
fn each_layer_holds_the_sources_within_its_panning_indices() {
    // The panning indices are -1, -0.29, 0 and 0.84.
    let sources = [(400.0, -1.0), (1000.0, -0.5), (2000.0, 0.0), (3500.0, 0.9)];
    let input = tones(&sources, SECOND);
    for (options, muted) in [
        ("left-gain=0", [true, false, false, false]),
        ("center-gain=0", [false, true, true, false]),
        ("right-gain=0", [false, false, false, true]),
        ("center-width=0.1 left-gain=0", [true, true, false, false]),
        ("center-width=0 center-gain=0", [false, false, true, false]),
        ("center-width=1 center-gain=0", [true; 4]),
        ("center-width=1 center-gain=0 low-freq=700 high-freq=2800", [false, true, true, false]),
    ] {
        let output = render(&format!("binauralenhance output=stereo center-width=0.6 {options}"), &input);
        for ((hz, _), muted) in sources.into_iter().zip(muted) {
            let db = tone_gain_db(&output, &input, hz);
            assert!(if muted { db < -40.0 } else { db.abs() < 0.1 }, "{options}: {db} dB at {hz} Hz");
        }
    }
}

#[test]
fn clicks_are_taken_out_of_steady_tones_in_every_layer() {
    let steady_part = mix(&[220.0, 554.0, 1318.0, 3100.0].map(|hz| sine(hz, 0.01, 2 * SECOND)));
    let clicks: Vec<f32> = (0..2 * SECOND).map(|n| f32::from(n % 12_000 == 5000)).collect();
    let clicks = scaled(&clicks, (energy(&steady_part) / energy(&clicks)).sqrt() as f32);
    for mode in LATENCY_MODES {
        for pan in [-1.0, 0.0, 0.9] {
            let input = panned(&mix(&[steady_part.clone(), clicks.clone()]), pan);
            let output = render(&format!("binauralenhance output=stereo percussive-gain=0 {mode}"), &input);
            let error = error_db(&output, &panned(&steady_part, pan));
            assert!(error < -12.0, "{mode}, pan {pan}: {error}");
        }
    }
}

#[test]
fn headphones_give_a_side_source_the_cues_of_its_angle_at_every_rate() {
    for (rate, mode) in
        [8000, 44_100, 48_000, 192_000].into_iter().flat_map(|rate| LATENCY_MODES.map(|mode| (rate, mode)))
    {
        for pan in [-1.0, 1.0] {
            let ears = Response::at(rate, &format!("{AT_60} {mode}"), pan);
            let lead = -pan * ears.left_lead_ms();
            let level = -pan * ears.left_over_right_db(100.0, 3900.0);
            assert!((0.4..0.7).contains(&lead) && level > 6.0, "{rate} Hz, {mode}: {lead} ms, {level} dB");
            assert!(ears.third_octave_db(1000.0).abs() < 2.0, "{rate} Hz, {mode}");
        }
    }
}

#[test]
fn harmonic_and_percussive_sound_go_to_their_own_angles() {
    let options = "output=headphones harmonic-angle=15 percussive-angle=80";
    assert!(Response::of(options, -1.0).left_lead_ms() > 0.6);
    let output = render(&format!("binauralenhance {options}"), &tones(&[(500.0, -1.0)], SECOND));
    let [left, right] = [0, 1].map(|index| tone(&channel(&output, index, 2), 500.0));
    let lead_ms = (left / right).arg() / TAU / 500.0 * 1000.0;
    assert!((0.1..0.25).contains(&lead_ms), "{lead_ms}");
}

#[test]
fn angle_zero_is_the_layers_own_position() {
    // The side layers run from 0.5 to 1, and 45° · 0.75 is 33.75°.
    let [own, stated] = [0.0, 33.75].map(|angle| {
        render(
            &format!("binauralenhance center-width=0.5 harmonic-angle={angle} percussive-angle={angle}"),
            &band(),
        )
    });
    assert!(own == stated);
}

#[test]
fn a_centred_source_is_unchanged() {
    let input = panned(&noise(1, 0.3, SECOND / 2), 0.0);
    for options in ["output=speakers", "output=headphones", "latency-mode=low", &format!("sofa={KEMAR}")] {
        assert!(
            error_db(&render(&format!("binauralenhance {options}"), &input), &input) < -90.0,
            "{options}"
        );
    }
}

#[test]
fn a_source_halfway_to_the_side_is_placed_unless_the_centre_is_wide() {
    assert!(Response::of("output=headphones", -0.6).left_lead_ms() > 0.3);
    let input = panned(&noise(1, 0.3, SECOND / 2), -0.6);
    assert!(error_db(&render("binauralenhance", &input), &input) > -10.0);
    assert!(error_db(&render("binauralenhance center-width=0.6", &input), &input) < -90.0);
}

#[test]
fn a_centred_source_hardly_changes_when_one_at_the_side_shares_its_frequencies() {
    let parts = [(1, 0.0), (2, -0.9)].map(|(seed, pan)| panned(&noise(seed, 0.2, SECOND), pan));
    for mode in LATENCY_MODES {
        let play = |input: &Vec<f32>| render(&format!("binauralenhance {AT_60} {mode}"), input);
        let error = error_db(&play(&mix(&parts)), &mix(&parts.each_ref().map(play)));
        assert!(error < -12.0, "{mode}: {error}");
    }
}

#[test]
fn a_mix_keeps_its_level() {
    for output in ["speakers", "headphones"] {
        let db = level_db(&render(&format!("binauralenhance output={output}"), &band()), &band());
        assert!(db.abs() < 2.0, "{output}: {db}");
    }
}

#[test]
fn without_cancellation_loudspeakers_get_the_binaural_signal() {
    let uncancelled = render("binauralenhance crosstalk-cancel=0", &band());
    assert!(uncancelled == render("binauralenhance output=headphones", &band()));
}

#[test]
fn cancellation_brings_the_side_to_the_ears_of_another_head() {
    // Wider loudspeakers give more difference to begin with, so there is less to gain.
    for (spacing, distance, min_db) in [(0.1, 0.5, 8.0), (0.3, 0.6, 6.0)] {
        for mode in LATENCY_MODES {
            let [plain, cancelled] = ["bypass=true", ""].map(|options| {
                let options =
                    format!("{options} {mode} speaker-spacing={spacing} listener-distance={distance}");
                Response::of(&options, -1.0).at_the_ears(spacing, distance)
            });
            let gain =
                cancelled.left_over_right_db(1000.0, 6000.0) - plain.left_over_right_db(1000.0, 6000.0);
            assert!(
                gain > min_db && cancelled.left_lead_ms() > 0.3,
                "{spacing} m, {mode}: {gain} dB, {} ms",
                cancelled.left_lead_ms()
            );
        }
    }
}

#[test]
fn cancellation_boosts_by_five_decibels_at_most_and_spares_the_bass() {
    for options in [
        "",
        "latency-mode=low",
        "speaker-spacing=0.02 listener-distance=5",
        "speaker-spacing=2",
        "percussive-angle=90",
    ] {
        let [uncancelled, cancelled] =
            [0, 1].map(|amount| Response::of(&format!("{options} crosstalk-cancel={amount}"), -1.0));
        for hz in third_octaves() {
            let boost = cancelled.third_octave_db(hz) - uncancelled.third_octave_db(hz);
            assert!(boost < if hz < 210.0 { 1.0 } else { 5.0 }, "{options}: {boost} dB at {hz} Hz");
        }
    }
}

#[test]
fn rendering_adds_no_tones_of_its_own() {
    let output = render("binauralenhance", &tones(&[(1010.0, -1.0)], SECOND));
    assert!(click(steady(&output, 2), 2, 1010.0) < 2e-5);
}

#[test]
fn live_changes_arrive_at_the_filters() {
    let mut running = processor("binauralenhance", RATE);
    let input = band();
    let mut output = vec![0.0; input.len()];
    running.process(&input[..SECOND], &mut output);
    running.set(OUTPUT, 1.0);
    for (step, block) in input[SECOND..].chunks(500).enumerate() {
        running.set(HARMONIC_ANGLE, 20f64.max(60.0 - step as f64));
        running.process(block, &mut output);
    }
    running.process(&input, &mut output);
    let mut expected = vec![0.0; input.len()];
    let mut settled = processor("binauralenhance output=headphones harmonic-angle=20", RATE);
    for _ in 0..2 {
        settled.process(&input, &mut expected);
    }
    assert!(error_db(&output[SECOND..], &expected[SECOND..]) < -90.0);
}

#[test]
fn balanced_takes_at_most_100_ms() {
    for rate in [8000, 11_025, 16_000, 22_050, 32_000, 40_000, 44_100, 48_000, 88_200, 192_000, 768_000] {
        assert!(processor("binauralenhance", rate).latency() * 10 <= rate as usize, "{rate} Hz");
    }
}

#[test]
fn the_kemar_file_gives_the_cues_of_the_table_derived_from_it() {
    for rate in [16_000, 44_100, 96_000] {
        let [table, file] = ["", KEMAR].map(|path| Response::at(rate, &format!("{AT_60} sofa={path}"), -1.0));
        assert!((table.left_lead_ms() - file.left_lead_ms()).abs() < 0.03);
        for hz in third_octaves().filter(|&hz| hz < 7000.0) {
            assert!((table.third_octave_db(hz) - file.third_octave_db(hz)).abs() < 1.0, "{hz} Hz");
        }
    }
}

#[track_caller]
fn assert_rejected(path: &Path, cause: &str) {
    let mut settings = settings("binauralenhance");
    let path = path.to_str().unwrap();
    settings.set_text(SOFA, path);
    let message = settings.check().unwrap_err().to_string();
    assert!(message.contains(path) && message.contains(cause), "{message}");
}

#[test]
fn a_bad_file_is_refused_by_name_and_cause() {
    let folder = tempfile::tempdir().unwrap();
    let kemar = fs::read(KEMAR).unwrap();
    let path = folder.path().join("my head.sofa");
    assert_rejected(&path, "No such file");
    assert_rejected(folder.path(), "not a regular file");
    fs::File::create(&path).unwrap().set_len(1 << 30).unwrap();
    assert_rejected(&path, "larger than");

    // A good file is cached, but only until it changes.
    fs::write(&path, &kemar).unwrap();
    let mut good = settings("binauralenhance");
    good.set_text(SOFA, path.to_str().unwrap());
    good.check().unwrap();

    let mut headphones = kemar.clone();
    let convention = kemar.windows(19).position(|bytes| bytes == b"SimpleFreeFieldHRIR").unwrap();
    headphones[convention..convention + 19].copy_from_slice(b"SimpleHeadphoneIR\0\0");
    let mut blanked = kemar.clone();
    blanked[100..].fill(0);
    for (bytes, cause) in [
        (&[][..], "not a SOFA file"),
        (b"RIFF....WAVE", "not a SOFA file"),
        (&kemar[..20], "truncated"),
        (&headphones, "SimpleHeadphoneIR"),
        (&kemar[..kemar.len() / 2], "truncated"),
        (&blanked, "damaged"),
    ] {
        fs::write(&path, bytes).unwrap();
        assert_rejected(&path, cause);
    }
}
