//! Tests the effects that use the voice network. `evaluation/score-voice` measures their quality on real songs.

use stereofield_dsp::effects::panselect::METHOD;
use stereofield_dsp::{Format, Processor};
use stereofield_testkit::*;

const VOICE: &str = "panselect method=voice low-freq=0 high-freq=0";
const FRAMES: usize = 3 * SECOND;

fn surround(channels: usize) -> Format {
    Format { rate: RATE, inputs: channels, outputs: channels }
}

fn lead() -> Vec<f32> {
    panned(&speech(0, FRAMES), 0.0)
}

fn mono(stereo: &[f32]) -> Vec<f32> {
    stereo.chunks(2).flat_map(|frame| [(frame[0] + frame[1]) / 2.0; 2]).collect()
}

/// Returns how much of `part` is in `signal`, as a gain.
fn share(signal: &[f32], part: &[f32]) -> f64 {
    signal.iter().zip(part).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum::<f64>() / energy(part)
}

#[test]
fn each_mode_acts_on_the_voice_and_spares_the_band_in_stereo_and_in_mono() {
    for band in [ensemble(FRAMES), mono(&ensemble(FRAMES))] {
        let input = mix(&[lead(), band.clone()]);
        for (mode, of_voice, of_band) in
            [("suppress", 0.0, 1.0), ("isolate", 1.0, 0.0), ("enhance", 2.0, 1.0)]
        {
            let output = render(&format!("{VOICE} mode={mode}"), &input);
            let shares = [share(&output, &lead()), share(&output, &band)];
            assert!(
                (shares[0] - of_voice).abs() < 0.35 && (shares[1] - of_band).abs() < 0.25,
                "{mode}: {shares:?}"
            );
        }
    }
}

#[test]
fn repan_moves_the_voice() {
    let output = render(&format!("{VOICE} mode=repan target-pan=-1"), &lead());
    assert!(error_db(&output, &panned(&speech(0, FRAMES), -1.0)) < -15.0);
}

#[test]
fn suppress_plus_isolate_is_the_input_on_every_channel() {
    for mode in LATENCY_MODES {
        let input = film(8, SECOND);
        let part =
            |kind| render_as(&format!("panselect method=voice {mode} mode={kind}"), surround(8), &input);
        assert!(error_db(&mix(&["suppress", "isolate"].map(part)), &input) < -115.0, "{mode}");
    }
}

#[test]
fn music_without_a_voice_is_left_alone() {
    let band = ensemble(FRAMES);
    assert!(error_db(&render(VOICE, &band), &band) < -10.0);
}

#[test]
fn mono_causes_no_warning() {
    let mut processor = processor(VOICE, RATE);
    processor.process(&lead(), &mut vec![0.0; 2 * FRAMES]);
    assert!(processor.report().is_none());
}

#[test]
fn the_level_does_not_matter() {
    let input = mix(&[lead(), ensemble(FRAMES)]);
    assert!(error_db(&scaled(&render(VOICE, &scaled(&input, 0.01)), 100.0), &render(VOICE, &input)) < -50.0);
}

#[test]
fn a_smaller_xi_takes_one_voice_out_of_a_duet() {
    let left = panned(&speech(0, FRAMES), -0.5);
    let right = panned(&speech(2, FRAMES), 0.5);
    let duet = mix(&[left.clone(), right.clone()]);
    for (pan, removed, kept) in [(-0.5, &left, &right), (0.5, &right, &left)] {
        let output = render(&format!("{VOICE} pan={pan} xi=0.002"), &duet);
        let shares = [share(&output, removed), share(&output, kept)];
        assert!(shares[0] < 0.35 && shares[1] > 0.85, "pan={pan}: {shares:?}");
    }
}

#[test]
fn every_framing_removes_the_voice() {
    for framing in ["latency-mode=low", "latency-mode=quality", "fft-size=512", "fft-size=8192", "overlap=8"]
    {
        let residual = level_db(&render(&format!("{VOICE} {framing}"), &lead()), &lead());
        assert!(residual < -12.0, "{framing}: {residual}");
    }
}

#[test]
fn it_adds_no_delay() {
    for mode in LATENCY_MODES {
        let latency = |method| processor(&format!("panselect method={method} {mode}"), RATE).latency();
        assert_eq!(latency("voice"), latency("refined"));
    }
}

#[test]
fn a_voice_in_the_third_channel_is_removed_in_every_layout() {
    // The layouts are 3.0, 2.1, quad, 4.0, 5.1 with side channels, six without a centre, 7.1, and no positions.
    let layouts = [(3, 0x7), (3, 0xb), (4, 0x33), (4, 0x107), (6, 0xc0f), (6, 0xc33), (8, 0xc3f), (6, 0)];
    for (channels, mask) in layouts {
        let mut input = film(channels, SECOND);
        for frame in input.chunks_mut(channels) {
            frame[0] *= 0.1;
            frame[1] *= 0.1;
        }
        let processor = Processor::with_channel_mask(&settings(VOICE), surround(channels), mask).unwrap();
        let output = render_with(processor, &input);
        let [before, after] = [&input, &output].map(|sound| channel(sound, 2, channels));
        assert!(level_db(&after, &before) < -10.0, "{mask:#x}: {}", level_db(&after, &before));
    }
}

#[test]
fn repan_takes_the_voice_from_the_centre_to_one_side() {
    let voice = speech(0, FRAMES);
    let silence = vec![0.0; FRAMES];
    let input = interleave(&[silence.clone(), silence.clone(), voice.clone()]);
    let moved = |target| render_as(&format!("{VOICE} mode=repan target-pan={target}"), surround(3), &input);
    assert!(error_db(&moved(0.0), &input) < -100.0);
    assert!(error_db(&moved(1.0), &interleave(&[silence.clone(), voice, silence])) < -15.0);
}

#[test]
fn the_centre_joins_and_leaves_without_a_click_as_the_method_changes() {
    let tone = sine(440.0, 0.3, SECOND / 4);
    let part = interleave(&[vec![0.0; tone.len()], vec![0.0; tone.len()], tone]);
    for mode in LATENCY_MODES {
        let mut processor =
            Processor::new(&settings(&format!("panselect mode=isolate {mode}")), surround(3)).unwrap();
        let parts = [0.0, 0.0, 2.0, 2.0, 1.0, 1.0, 1.0].map(|method| {
            let mut output = vec![0.0; part.len()];
            processor.set(METHOD, method);
            processor.process(&part, &mut output);
            output
        });
        assert!(click(&parts[1..].concat(), 3, 440.0) < 0.003, "{mode}");
        assert!(level_db(&parts[3], &part) < -6.0 && parts[6] == parts[1], "{mode}");
    }
}

#[test]
fn the_result_does_not_drift_as_a_song_repeats() {
    // A round is a whole number of hops, so that every round has the same frames.
    let round = &mix(&[lead(), ensemble(FRAMES)])[..2 * 128 * 1024];
    let output = render(VOICE, &round.repeat(40));
    let rounds = Vec::from_iter(output.chunks(round.len()));
    assert!(error_db(rounds[38], rounds[12]) < -40.0);
}

#[test]
fn the_upmix_centres_the_voice_and_not_the_band() {
    let band = mono(&ensemble(FRAMES));
    let centre = channel(&render("stereoupmix method=voice", &mix(&[lead(), band.clone()])), 2, 6);
    let band = scaled(&channel(&band, 0, 2), 2f32.sqrt());
    assert!(share(&centre, &speech(0, FRAMES)) > 0.65 && share(&centre, &band) < 0.25);
}

#[test]
fn the_upmix_leaves_a_voice_on_one_side_there() {
    let input = panned(&speech(0, FRAMES), -1.0);
    let output = render("stereoupmix method=voice", &input);
    assert!(
        level_db(&channel(&output, 2, 6), &input) < -20.0
            && level_db(&channel(&output, 1, 6), &input) < -20.0
    );
}

#[test]
fn the_upmix_still_folds_back_to_its_input() {
    let input = mix(&[lead(), ensemble(FRAMES)]);
    let output = render("stereoupmix method=voice keep-loudness=0 surround-delay=0", &input);
    let fold = |frame: &[f32]| [0, 1].map(|side| frame[side] + (frame[2] + frame[4 + side]) / 2f32.sqrt());
    assert!(error_db(&Vec::from_iter(output.chunks(6).flat_map(fold)), &input) < -110.0);
}

#[test]
fn the_speech_method_lifts_speech_and_spares_the_band_in_every_mode() {
    let band = scaled(&ensemble(FRAMES), 0.5);
    for mode in LATENCY_MODES {
        let output =
            render(&format!("{VOICE} method=speech mode=enhance {mode}"), &mix(&[lead(), band.clone()]));
        let shares = [share(&output, &lead()), share(&output, &band)];
        assert!(shares[0] > 1.6 && shares[0] > 1.35 * shares[1], "{mode}: {shares:?}");
    }
}

#[test]
fn a_melody_that_plays_alone_is_left_alone() {
    for (settings, lowest_hz) in ["method=voice", "method=speech mode=enhance"]
        .into_iter()
        .flat_map(|each| [(each, 220.0), (each, 440.0)])
    {
        let solo = panned(&melody(7, lowest_hz, FRAMES), 0.0);
        let error = error_db(&render(&format!("{VOICE} {settings}"), &solo), &solo);
        assert!(error < -15.0, "{settings} from {lowest_hz} Hz: {error}");
    }
}

#[test]
fn the_network_does_equally_well_at_every_rate() {
    let voice = speech(0, 160 * 900);
    let band = channel(&ensemble(voice.len()), 0, 2);
    let error_at = |rate: u32| {
        let [voice, band] = [&voice, &band].map(|sound| panned(&resampled(sound, rate), 0.0));
        error_db(&render_with(processor(VOICE, rate), &mix(&[voice, band.clone()])), &band)
    };
    let expected = error_at(RATE);
    for rate in [44_100, 96_000] {
        let error = error_at(rate);
        assert!((error - expected).abs() < 1.0, "{rate} Hz: {error} and {expected}");
    }
}

#[test]
fn the_voice_focus_keeps_a_speaker_in_the_middle_and_spreads_a_band() {
    for mode in LATENCY_MODES {
        let side_db = |focus: &str, input: &[f32]| {
            let output = render(&format!("mono2stereo {mode} focus={focus}"), input);
            assert!(error_db(&mono(&output), input) < -120.0, "{mode}: the downmix");
            error_db(&output[2 * SECOND..], &input[2 * SECOND..])
        };
        let band = mono(&ensemble(FRAMES));
        let lowered = [lead(), band].map(|input| side_db("none", &input) - side_db("voice", &input));
        assert!(lowered[0] > 10.0 && lowered[1] < 2.0, "{mode}: {lowered:?}");
    }
}
