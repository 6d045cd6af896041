//! Tests `virtualsurround` with measured rooms, against plain convolution.

use std::path::Path;

use stereofield_dsp::Format;
use stereofield_dsp::effects::virtualsurround::BRIR;
use stereofield_testkit::*;

/// The channels of a HeSuVi file for the left and the right ear, for each channel of 7.1. The LFE has none.
const EARS: [Option<[usize; 2]>; 8] = [
    Some([0, 1]),
    Some([8, 7]),
    Some([6, 13]),
    None,
    Some([4, 5]),
    Some([12, 11]),
    Some([2, 3]),
    Some([10, 9]),
];

fn play(file: &[u8], options: &str, format: Format, input: &[f32]) -> Vec<f32> {
    let path = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&path, file).unwrap();
    render_as(&format!("virtualsurround brir={} {options}", path.path().display()), format, input)
}

/// Returns noise in every channel but the LFE.
fn surround_noise(channels: usize) -> Vec<Vec<f32>> {
    Vec::from_iter((0..channels).map(|index| noise(index as u64, 0.01 * f32::from(index != 3), SECOND)))
}

fn convolved_with(responses: &[Vec<f32>], input: &[Vec<f32>]) -> Vec<f32> {
    let ear = |ear: usize| {
        let paths =
            input.iter().zip(EARS).filter_map(|(channel, ears)| Some((channel, &responses[ears?[ear]])));
        mix(&Vec::from_iter(paths.map(|(channel, response)| convolved(channel, response))))
    };
    interleave(&[ear(0), ear(1)])
}

fn error_at_one_gain_db(output: &[f32], expected: &[f32]) -> f64 {
    error_db(output, &scaled(expected, 10_f64.powf(level_db(output, expected) / 20.0) as f32))
}

#[test]
fn a_hesuvi_file_is_played_whole_at_one_gain_and_with_no_more_latency() {
    let responses = room(RATE, SECOND * 3 / 4);
    let late = Vec::from_iter(responses.iter().map(|response| [&[0.0; 900][..], response].concat()));
    for (mode, channels) in LATENCY_MODES.into_iter().zip([8, 6, 2]) {
        let input = surround_noise(channels);
        let format = Format { rate: RATE, inputs: channels, outputs: 2 };
        for file in [&responses, &late] {
            let output = play(&float_wav(RATE, file), mode, format, &interleave(&input));
            assert!(error_at_one_gain_db(&output, &convolved_with(&responses, &input)) < -100.0, "{mode}");
        }
        let latency = |more| processor(&format!("virtualsurround {mode} {more}"), RATE).latency();
        assert_eq!(latency("brir=$ROOM"), latency(""));
    }
}

#[test]
fn seven_channels_are_mirrored() {
    let half = &room(RATE, 5000)[..7];
    let input = surround_noise(8);
    let output =
        play(&float_wav(RATE, half), "", Format { rate: RATE, inputs: 8, outputs: 2 }, &interleave(&input));
    assert!(error_at_one_gain_db(&output, &convolved_with(&[half, half].concat(), &input)) < -100.0);
}

#[test]
fn a_file_at_any_rate_keeps_its_frequency_response() {
    let frequencies = [200.0, 1000.0, 3300.0];
    let input = panned(&mix(&frequencies.map(|hz| sine(hz, 0.1, SECOND))), -1.0);
    for rate in [8000, 44_100, 44_101, 96_000] {
        let responses = room(rate, rate as usize / 10);
        let output = play(&float_wav(rate, &responses), "", Format::stereo(RATE), &input);
        let ratios = [0, 1].map(|ear| {
            frequencies.map(|hz| {
                let turn =
                    |tap: usize| Complex64::cis(-std::f64::consts::TAU * hz * tap as f64 / f64::from(rate));
                let expected: Complex64 = responses[ear]
                    .iter()
                    .enumerate()
                    .map(|(tap, &weight)| turn(tap) * f64::from(weight))
                    .sum();
                tone(&channel(&output, ear, 2), hz) / tone(&channel(&input, 0, 2), hz) / expected
            })
        });
        let gain = ratios[0][0].norm();
        assert!(
            ratios.as_flattened().iter().all(|ratio| (ratio / gain - 1.0).norm() < 0.02),
            "{rate} Hz: {ratios:?}"
        );
    }
}

#[test]
fn music_keeps_its_loudness_whatever_the_files_level() {
    let input = music(2 * SECOND);
    for gain in [1e-6, 1.0, 32_768.0] {
        let responses = Vec::from_iter(room(RATE, 10_000).iter().map(|response| scaled(response, gain)));
        let output = play(&float_wav(RATE, &responses), "limiter=false", Format::stereo(RATE), &input);
        assert!((lufs(&output, 2) - lufs(&input, 2)).abs() < 2.0, "{gain}");
    }
}

#[test]
fn the_centre_and_the_lfe_keep_their_gains() {
    let file = float_wav(RATE, &room(RATE, 1000));
    let format = Format { rate: RATE, inputs: 6, outputs: 2 };
    let only = |active: usize| {
        interleave(&Vec::from_iter((0..6).map(|index| sine(60.0, 0.1 * f64::from(index == active), SECOND))))
    };
    for (index, option) in [(2, "center-gain=2"), (3, "lfe-gain=2")] {
        let [plain, doubled] = ["", option].map(|options| play(&file, options, format, &only(index)));
        assert!(error_db(&doubled, &scaled(&plain, 2.0)) < -100.0, "{option}");
    }
    assert!(level_db(&play(&file, "", format, &only(3)), &only(3)).abs() < 0.5);
}

#[track_caller]
fn assert_refused(path: &Path, cause: &str) {
    let mut settings = settings("virtualsurround");
    let path = path.to_str().unwrap();
    settings.set_text(BRIR, path);
    let message = settings.check().unwrap_err().to_string();
    assert!(message.contains(path) && message.contains(cause), "{message}");
}

#[test]
fn a_bad_file_is_refused_by_name_and_cause() {
    let good = room(8000, 800);
    let changed = |change: fn(&mut Vec<Vec<f32>>)| {
        let mut responses = good.clone();
        change(&mut responses);
        float_wav(8000, &responses)
    };
    let folder = tempfile::tempdir().unwrap();
    assert_refused(&folder.path().join("absent.wav"), "No such file");
    let files = [
        (b"ID3 and no WAV".to_vec(), "neither a SOFA file nor a WAV file"),
        (float_wav(8000, &good[..2]), "it has 2 channels"),
        (float_wav(8000, &room(8000, 32_080)), "last 4.01 s, and the limit is 4 s"),
        (float_wav(100, &good), "sample rate of 100 Hz"),
        (float_wav(8000, &good)[..44 + 56 * 100].to_vec(), "truncated"),
        (changed(|responses| responses[9][500] = f32::NAN), "not finite"),
        (changed(|responses| responses[4][500] = 1e6), "far louder"),
        (changed(|responses| responses.fill(vec![0.0; 800])), "silent"),
        (changed(|responses| responses[2..4].fill(vec![0.0; 800])), "-90 degrees is silent"),
    ];
    for (index, (file, cause)) in files.into_iter().enumerate() {
        let path = folder.path().join(format!("room {index}.wav"));
        std::fs::write(&path, file).unwrap();
        assert_refused(&path, cause);
    }
    std::fs::write(folder.path().join("longest.wav"), float_wav(8000, &room(8000, 32_000))).unwrap();
    processor(&format!("virtualsurround brir={}", folder.path().join("longest.wav").display()), RATE);
}
