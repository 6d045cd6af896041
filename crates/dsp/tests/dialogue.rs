//! Tests `panselect`'s `lift`, and the voice methods on oddly placed speech and on all channels of surround sound.

use stereofield_dsp::Format;
use stereofield_dsp::effects::panselect::LIFT;
use stereofield_dsp::params::BYPASS;
use stereofield_testkit::*;

const DIALOGUE: &str = "panselect mode=enhance method=speech low-freq=70 high-freq=0";
const KARAOKE: &str = "panselect mode=suppress method=voice low-freq=70 high-freq=0";
const VOCALS: &str = "panselect mode=isolate method=voice low-freq=70 high-freq=0";
const FRAMES: usize = 4 * SECOND;

fn talk() -> Vec<f32> {
    panned(&speech(0, FRAMES), 0.0)
}

/// Returns instruments that are 10 dB quieter than the speech.
fn score(frames: usize) -> Vec<f32> {
    at_lufs(lufs(&talk(), 2) - 10.0, &ensemble(frames))
}

/// Returns the gain in dB with which `part` is in `signal`.
fn gain_db(signal: &[f32], part: &[f32]) -> f64 {
    let product: f64 = signal.iter().zip(part).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum();
    amplitude_db(product.abs() / energy(part))
}

fn render_surround(description: &str, channels: &[Vec<f32>]) -> Vec<Vec<f32>> {
    let count = channels.len();
    let output =
        render_as(description, Format { rate: RATE, inputs: count, outputs: count }, &interleave(channels));
    (0..count).map(|index| channel(&output, index, count)).collect()
}

#[test]
fn lift_raises_the_speech_by_up_to_6_db() {
    let input = scaled(&talk(), 0.25);
    for mode in LATENCY_MODES {
        for (lift, expected) in [(3.0, 3.0), (6.0, 6.0), (12.0, 6.0), (20.0, 6.0)] {
            let gain = gain_db(&render(&format!("{DIALOGUE} {mode} lift={lift}"), &input), &input);
            assert!((gain - expected).abs() < 0.8, "{mode} lift={lift}: {gain}");
        }
    }
    assert!(error_db(&render(&format!("{DIALOGUE} lift=0"), &input), &input) < -110.0);
}

#[test]
fn beta_still_sets_the_gain_of_the_speech() {
    let input = scaled(&talk(), 0.1);
    for settings in ["beta=3", "beta=3 lift=20"] {
        let gain = gain_db(&render(&format!("{DIALOGUE} {settings}"), &input), &input);
        assert!((gain - amplitude_db(4.0)).abs() < 0.5, "{settings}: {gain}");
    }
}

#[test]
fn the_background_stays_down_through_a_pause_and_returns_after_the_conversation() {
    let band = scaled(&score(12 * SECOND), 0.5);
    let voice = [scaled(&talk(), 0.5), vec![0.0; 2 * 8 * SECOND]].concat();
    for mode in LATENCY_MODES {
        let output = render(&format!("{DIALOGUE} {mode} lift=16"), &mix(&[voice.clone(), band.clone()]));
        let gains =
            Vec::from_iter(output.chunks(SECOND).zip(band.chunks(SECOND)).map(|(a, b)| level_db(a, b)));
        // Each gain is for half a second, and the speech ends with the eighth.
        assert!(gains[9..13].iter().all(|gain| (-10.5..-7.0).contains(gain)), "{mode}: {gains:?}");
        assert!((gains[12] + 10.0).abs() < 0.5, "{mode}: {gains:?}");
        assert!(
            gains[12..].windows(2).all(|pair| (-0.5..5.0).contains(&(pair[1] - pair[0]))),
            "{mode}: {gains:?}"
        );
        assert!(gains[20].abs() < 0.1, "{mode}: {gains:?}");
    }
}

#[test]
fn the_greatest_lift_leaves_music_and_noise_alone() {
    for sound in [score(FRAMES), noise(1, 0.1, 2 * FRAMES)] {
        let error = error_db(&render(&format!("{DIALOGUE} lift=20"), &sound), &sound);
        assert!(error < -25.0, "{error}");
    }
}

#[test]
fn music_is_not_lowered_for_a_conversation_before_a_bypass_or_a_silence() {
    let band = score(FRAMES);
    for (bypass, between) in [(1.0, band.clone()), (0.0, vec![0.0; 2 * FRAMES])] {
        let mut processor = processor(&format!("{DIALOGUE} lift=20"), RATE);
        let mut output = vec![0.0; 2 * FRAMES];
        for (bypass, input) in [(0.0, &talk()), (bypass, &between), (0.0, &band)] {
            processor.set(BYPASS, bypass);
            processor.process(input, &mut output);
        }
        let gains = gains_by_second(&output, &band);
        assert!(gains.iter().all(|&gain| gain > -1.5), "bypass={bypass}: {gains:?}");
    }
}

#[test]
fn a_change_of_lift_does_not_click() {
    let silence = vec![0.0; SECOND];
    let hum = sine(100.0, 0.05, SECOND);
    let part = interleave(&[silence.clone(), silence, speech(0, SECOND), hum.clone()]);
    for mode in LATENCY_MODES {
        let format = Format { rate: RATE, inputs: 4, outputs: 4 };
        let settings = settings(&format!("{DIALOGUE} {mode} low-freq=300"));
        let mut processor = stereofield_dsp::Processor::with_channel_mask(&settings, format, 0xf).unwrap();
        let parts = [6.0, 20.0, 0.0].map(|lift| {
            let mut output = vec![0.0; part.len()];
            processor.set(LIFT, lift);
            processor.process(&part, &mut output);
            channel(&output, 3, 4)
        });
        assert!((level_db(&parts[1][SECOND / 2..], &hum[SECOND / 2..]) + 14.0).abs() < 0.5, "{mode}");
        assert!(click(&parts.concat()[SECOND / 2..], 1, 100.0) < 0.0005, "{mode}");
    }
}

#[test]
fn speech_is_found_when_it_is_reversed_late_or_far_off() {
    let voice = speech(0, FRAMES);
    // The hall has no direct sound, and a reverberation time of 1.5 s.
    let reflections = noise(1, 1.0, 600).into_iter().zip(noise(2, 0.5, 600));
    let mut distant = vec![0.0; FRAMES];
    for (gain, position) in reflections {
        let seconds = position + 0.5;
        for (sum, sample) in distant[(seconds * RATE as f32) as usize..].iter_mut().zip(&voice) {
            *sum += 0.1 * gain * 10_f32.powf(-2.0 * seconds) * sample;
        }
    }
    let centred = panned(&voice, 0.0);
    for (name, placed) in [
        ("reversed", skewed(&centred, 0.0, -1.0)),
        ("late", skewed(&centred, 24.0, 1.0)),
        ("far off", panned(&distant, 0.0)),
    ] {
        let input = scaled(&mix(&[placed.clone(), score(FRAMES)]), 0.25);
        let lifted = gain_db(&render(DIALOGUE, &input), &scaled(&placed, 0.25));
        let removed = gain_db(&render(KARAOKE, &input), &scaled(&placed, 0.25));
        assert!(lifted > 4.5 && removed < -8.0, "{name}: {lifted}, {removed}");
    }
}

/// Returns 7.1 with speech in the centre, a rumble in the LFE, and other instruments in each pair.
fn film_with_music_all_around() -> Vec<Vec<f32>> {
    let band = score(3 * FRAMES);
    let pair = |index: usize| [0, 1].map(|side| channel(&band[2 * index * FRAMES..][..2 * FRAMES], side, 2));
    [&pair(0)[..], &[scaled(&speech(0, FRAMES), 0.5), sine(50.0, 0.05, FRAMES)], &pair(1), &pair(2)].concat()
}

#[test]
fn the_background_changes_alike_in_every_channel_of_surround_sound() {
    for mode in LATENCY_MODES {
        for channels in [6, 8] {
            let film = &film_with_music_all_around()[..channels];
            for (effect, of_voice, of_others) in [
                (&*format!("{DIALOGUE} lift=20"), 5.0..6.5, -14.5..-12.5),
                (VOCALS, -1.5..0.5, -200.0..-15.0),
                (KARAOKE, -200.0..-10.0, -0.5..0.5),
            ] {
                let output = render_surround(&format!("{effect} {mode}"), film);
                for (index, (after, before)) in output.iter().zip(film).enumerate() {
                    let gain = level_db(&after[SECOND..], &before[SECOND..]);
                    let range = if index == 2 { &of_voice } else { &of_others };
                    assert!(range.contains(&gain), "{effect} {mode}, {index} of {channels}: {gain}");
                }
            }
        }
    }
}

#[test]
fn a_voice_is_found_in_the_rears_and_the_sides_whatever_the_other_channels_do() {
    let voice = scaled(&speech(0, FRAMES), 0.25);
    for first in [4, 6] {
        for centre in [vec![0.0; FRAMES], noise(1, 0.05, FRAMES)] {
            let mut film = vec![vec![0.0; FRAMES]; 8];
            film[2] = centre;
            film[first..first + 2].fill(voice.clone());
            let gain = |effect| level_db(&render_surround(effect, &film)[first], &voice);
            let gains = [DIALOGUE, VOCALS, KARAOKE].map(gain);
            assert!(gains[0] > 5.0 && gains[1] > -1.5 && gains[2] < -10.0, "{first}: {gains:?}");
        }
    }
}
