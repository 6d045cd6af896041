//! Tests `mono2stereo` against its paper, and its detection of mono input.

use stereofield_dsp::effects::mono2stereo::{FOCUS, FOCUS_SMOOTHING, SEED, SIGMA, WIDTH};
use stereofield_dsp::params::{BYPASS, HIGH_FREQ, LOW_FREQ};
use stereofield_dsp::{Format, Processor};
use stereofield_testkit::*;

const MONO: Format = Format { rate: RATE, inputs: 1, outputs: 2 };
const DOMAINS: [&str; 2] = ["method=published domain=frequency", "method=published domain=time"];
const METHODS: [&str; 2] = ["method=causal", "method=published"];
const FULL_BAND: &str = "focus=none low-freq=0 high-freq=0";

fn widen(options: &str, mono: &[f32]) -> Vec<f32> {
    render_as(&format!("mono2stereo {options}"), MONO, mono)
}

fn mid(stereo: &[f32]) -> Vec<f32> {
    stereo.chunks(2).map(|frame| 0.5 * (frame[0] + frame[1])).collect()
}

fn side(stereo: &[f32]) -> Vec<f32> {
    stereo.chunks(2).map(|frame| 0.5 * (frame[0] - frame[1])).collect()
}

fn doubled(mono: &[f32]) -> Vec<f32> {
    mono.iter().flat_map(|&x| [x, x]).collect()
}

fn song(frames: usize) -> Vec<f32> {
    mix(&[melody(1, 330.0, frames), noise(2, 0.05, frames)])
}

/// Returns the side filter's taps, with time zero in the middle.
fn side_response(options: &str, rate: u32) -> Vec<f32> {
    let mut impulse = vec![0.0; rate as usize / 10 + 1];
    impulse[rate as usize / 20] = 1.0;
    side(&render_as(&format!("mono2stereo limiter=false {options}"), Format { rate, ..MONO }, &impulse))
}

#[test]
fn the_downmix_is_the_input_at_every_setting() {
    let input = song(SECOND / 2);
    for mode in LATENCY_MODES.into_iter().chain(["fft-size=256 overlap=8", "fft-size=16384"]) {
        for options in ["focus=none", "focus=energy", "focus=tonalness"].into_iter().chain(DOMAINS) {
            for (downmix, gain) in [("average", 1.0), ("sum", 2.0)] {
                let options = format!("{mode} {options} downmix={downmix} width=1 sigma=100");
                let output = widen(&options, &input);
                assert!(error_db(&scaled(&mid(&output), gain), &input) < -130.0, "{options}");
                assert!(level_db(&side(&output), &mid(&output)) > -15.0, "{options}");
            }
        }
    }
}

#[test]
fn the_downmix_is_the_input_while_controls_move() {
    let input = song(2 * SECOND);
    let ranges = [
        (WIDTH, 1.0),
        (SIGMA, 100.0),
        (SEED, 1e6),
        (FOCUS, 2.0),
        (FOCUS_SMOOTHING, 1.0),
        (LOW_FREQ, 1e3),
        (HIGH_FREQ, 3e4),
        (BYPASS, 0.6),
    ];
    for options in ["", "latency-mode=low"].into_iter().chain(DOMAINS) {
        let mut processor = Processor::new(&settings(&format!("mono2stereo {options}")), MONO).unwrap();
        let mut output = vec![0.0; 2 * input.len()];
        let mut draws = noise(3, 1.0, 1000).into_iter();
        for (block, out) in input.chunks(1000).zip(output.chunks_mut(2000)) {
            for ((id, max), draw) in ranges.into_iter().zip(&mut draws) {
                processor.set(id, max * f64::from(draw.abs()));
            }
            processor.process(block, out);
        }
        let folded = mid(&output[2 * processor.latency()..]);
        assert!(error_db(&folded, &input[..folded.len()]) < -130.0, "{options}");
    }
}

/// Computes equations 15 and 16, the latter with its missing square root.
fn interchannel_correlation(stereo: &[f32]) -> f64 {
    let [left, right] = [0, 1].map(|index| channel(stereo, index, 2));
    let cross = spectrum(&left).into_iter().zip(spectrum(&right)).map(|(l, r)| l * r.conj());
    let greatest = inverse_spectrum(cross.collect()).into_iter().map(f64::abs).fold(0.0, f64::max);
    greatest / left.len() as f64 / (energy(&left) * energy(&right)).sqrt()
}

/// The expected values are those of equation 6 as an FIR of 2048 taps, worked out with NumPy.
#[test]
fn white_noise_is_as_uncorrelated_as_in_the_paper() {
    let input = noise(1, 0.3, 1 << 17);
    for domain in DOMAINS {
        for (width, expected) in
            [(0.0, 1.0), (0.1, 0.956), (0.2, 0.694), (0.3, 0.454), (0.5, 0.228), (1.0, 0.08)]
        {
            let found =
                interchannel_correlation(&widen(&format!("{domain} {FULL_BAND} width={width}"), &input));
            let tolerance = if width == 1.0 { 0.02 } else { 0.03 };
            assert!((found - expected).abs() < tolerance, "{domain} width={width}: {found}");
        }
    }
}

#[test]
fn the_published_filter_only_pans() {
    let taps = side_response("method=published focus=none", RATE);
    assert!(error_db(&taps.iter().rev().copied().collect::<Vec<_>>(), &taps) < -110.0, "linear phase");
}

#[test]
fn nothing_rings_before_a_click() {
    let mut click = vec![0.0; SECOND / 2];
    click[10_000] = 0.5;
    for mode in LATENCY_MODES {
        for focus in ["none", "energy", "tonalness", "voice"] {
            let output = widen(&format!("{mode} focus={focus}"), &click);
            assert!(level_db(&output[18_080..20_000], &output[20_000..21_920]) < -90.0, "{mode} {focus}");
        }
    }
}

#[test]
fn the_causal_filter_gives_both_channels_the_same_smooth_spectrum() {
    let mut click = vec![0.0; SECOND];
    click[0] = 0.5;
    for (mode, seed) in LATENCY_MODES.into_iter().zip(0..) {
        let output = widen(&format!("{mode} seed={seed} focus=none"), &click);
        let [left, right] = [0, 1].map(|index| spectrum(&channel(&output, index, 2)));
        let third_octaves = (0..15).map(|third| 400.0 * (f64::from(third) / 3.0).exp2());
        let levels = Vec::from_iter(third_octaves.flat_map(|hz| {
            let bins = hz as usize..(1.26 * hz) as usize;
            let mean = |all: &Vec<Complex64>| {
                all[bins.clone()].iter().map(Complex64::norm_sqr).sum::<f64>() / bins.len() as f64
            };
            [&left, &right].map(|all| 10.0 * mean(all).log10())
        }));
        let mean = levels.iter().sum::<f64>() / levels.len() as f64;
        assert!(levels.iter().all(|level| (level - mean).abs() < 1.5), "{mode}: {levels:.1?}");
    }
}

#[test]
fn the_causal_method_goes_from_mono_to_uncorrelated_channels() {
    let input = noise(1, 0.3, SECOND);
    let correlations =
        [0.0, 0.2, 0.4, 1.0].map(|width| correlation(&widen(&format!("{FULL_BAND} width={width}"), &input)));
    assert!(
        correlations[0] > 0.999 && correlations.is_sorted_by(|a, b| a - b > 0.15) && correlations[3] < 0.1
    );
}

#[test]
fn a_sine_gains_no_other_tones() {
    for mode in LATENCY_MODES {
        for hz in [443.0, 5001.0] {
            let output = widen(&format!("{mode} focus=none width=1"), &sine(hz, 0.5, 2 * SECOND));
            // The middle second holds whole periods, so the sine fills one bin.
            let bins = spectrum(steady(&side(&output), 1));
            let others = bins.iter().enumerate().filter(|(bin, _)| *bin != hz as usize);
            let spurious = others.map(|(_, bin)| bin.norm_sqr()).sum::<f64>().sqrt();
            assert!(amplitude_db(spurious / (0.25 * SECOND as f64)) < -120.0, "{mode} {hz} Hz");
        }
    }
}

#[test]
fn the_two_domains_agree_even_while_the_width_moves() {
    let input = song(SECOND / 2);
    for (mode, rate) in LATENCY_MODES.into_iter().flat_map(|mode| [8_000, 44_100].map(|rate| (mode, rate))) {
        let [frequency, time] = DOMAINS.map(|domain| {
            let settings = settings(&format!("mono2stereo focus=none {mode} {domain}"));
            let mut processor = Processor::new(&settings, Format { rate, ..MONO }).unwrap();
            let mut output = vec![0.0; 2 * input.len()];
            processor.process(&input[..9000], &mut output);
            processor.set(WIDTH, 1.0);
            processor.process(&input[9000..], &mut output[18_000..]);
            output
        });
        assert!(error_db(&time, &frequency) < -110.0, "{mode} at {rate} Hz");
    }
}

#[test]
fn only_the_band_is_spread_at_every_rate() {
    for (rate, method) in
        [16_000, 44_100, 192_000, 768_000].into_iter().flat_map(|rate| METHODS.map(|it| (rate, it)))
    {
        let taps = side_response(&format!("{method} focus=none width=1 low-freq=500 high-freq=4000"), rate);
        let bins = spectrum(&taps[1..]);
        let mean_db = |from_hz: usize, to_hz: usize| {
            let powers = bins[from_hz / 10..to_hz / 10].iter().map(|bin| bin.norm_sqr());
            10.0 * (powers.sum::<f64>() * 10.0 / (to_hz - from_hz) as f64).log10()
        };
        let outside = [mean_db(0, 200), mean_db(5000, 8000)];
        assert!(outside[0] < -45.0 && outside[1] < -55.0, "{method} at {rate} Hz: {outside:?}");
        assert!(mean_db(600, 3500) > -1.5, "{rate} Hz");
    }
}

#[test]
fn width_and_sigma_act_as_their_product_and_seeds_differ() {
    // The causal filter has far fewer random values.
    for (method, max_likeness) in METHODS.into_iter().zip([0.4, 0.1]) {
        let response = |options: &str| side_response(&format!("{method} {FULL_BAND} {options}"), RATE);
        let usual = response("width=0.5 sigma=20");
        assert!(error_db(&response("width=0.25 sigma=80"), &usual) < -110.0);
        assert!(
            correlation(&interleave(&[response("width=0.5 sigma=20 seed=1"), usual])).abs() < max_likeness
        );
        let input = song(9000);
        assert!(widen(&format!("{method} width=0"), &input) == doubled(&input));
    }
}

#[test]
fn latency_is_that_of_the_mode_at_every_rate() {
    for rate in [8_000, 11_025, 32_000, 44_100, 48_000, 176_400, 768_000] {
        for (mode, allowed) in LATENCY_MODES.into_iter().zip([5.0..=6.5, 42.0..=50.0, 85.0..=98.0]) {
            let [frames, published] =
                METHODS.map(|method| processor(&format!("mono2stereo {mode} {method}"), rate).latency());
            assert_eq!(frames, published);
            assert!(allowed.contains(&(1e3 * frames as f64 / f64::from(rate))), "{mode} at {rate} Hz");
        }
    }
}

/// Returns the side's level relative to the mid's, for the given partials and for all the rest.
fn spread_db(stereo: &[f32], partials_hz: &[usize]) -> [f64; 2] {
    let [side, mid] = [side(stereo), mid(stereo)].map(|signal| spectrum(steady(&signal, 1)));
    [true, false].map(|wanted| {
        let bins = || (400..12_000).filter(|hz| partials_hz.iter().any(|p| p.abs_diff(*hz) < 50) == wanted);
        let [side, mid] = [&side, &mid].map(|all| bins().map(|hz| all[hz].norm_sqr()).sum::<f64>());
        10.0 * (side / mid).log10()
    })
}

#[test]
fn focus_centres_a_voice_and_leaves_the_rest_wide() {
    let partials = [523, 1046, 1569, 2092, 2615];
    let mut sources = partials.map(|hz| sine(hz as f64, 0.1, 2 * SECOND)).to_vec();
    // The bass is louder than the voice, but outside the band.
    sources.extend([noise(1, 0.1, 2 * SECOND), sine(80.0, 0.4, 2 * SECOND)]);
    let input = mix(&sources);
    let [free_voice, free_rest] = spread_db(&widen("focus=none", &input), &partials);
    for focus in ["energy", "tonalness"] {
        let [voice, rest] = spread_db(&widen(&format!("focus={focus}"), &input), &partials);
        assert!(voice < free_voice - 8.0 && rest > free_rest - 4.0, "{focus}: {voice} {rest}");
    }
}

#[test]
fn focus_smoothing_sets_how_soon_a_note_is_centred() {
    let input = mix(&[440.0, 1130.0, 2770.0].map(|hz| sine(hz, 0.2, SECOND / 4)));
    let late_side = |alpha| side(&widen(&format!("focus-smoothing={alpha}"), &input))[5000..9000].to_vec();
    assert!(level_db(&late_side(0.9), &late_side(0.02)) < -6.0);
}

fn automatic(stereo: &[f32]) -> [Vec<f32>; 3] {
    LATENCY_MODES.map(|mode| render(&format!("mono2stereo focus=none {mode}"), stereo))
}

/// Makes stereo from a mid signal and a noise side signal at `side_db` relative to it.
fn with_side(mono: &[f32], side_db: f64) -> Vec<f32> {
    let side = noise(7, 1.0, mono.len());
    let side = scaled(&side, 10f64.powf((side_db - level_db(&side, mono)) / 20.0) as f32);
    mono.iter().zip(side).flat_map(|(mid, side)| [mid + side, mid - side]).collect()
}

#[track_caller]
fn assert_wide_throughout(stereo: &[f32]) {
    for block in stereo.chunks(SECOND / 5) {
        assert!(level_db(&side(block), &mid(block)) > -12.0);
    }
}

#[test]
fn two_equal_channels_are_treated_as_one() {
    let input = song(SECOND / 2);
    assert!(render("mono2stereo", &doubled(&input)) == widen("", &input));
}

#[test]
fn real_stereo_is_untouched() {
    let voice = song(2 * SECOND);
    let silence = vec![0.0; 2 * SECOND];
    let one_sided = [interleave(&[voice.clone(), silence.clone()]), interleave(&[silence, voice.clone()])];
    // The side is an instrument 20 dB down. Hiss alone there would be a transfer's.
    let side = melody(3, 220.0, 2 * SECOND);
    let side = scaled(&side, 10_f64.powf((-20.0 - level_db(&side, &voice)) / 20.0) as f32);
    let narrow = interleave(&[1.0, -1.0].map(|sign| mix(&[voice.clone(), scaled(&side, sign)])));
    let others = [narrow, panned(&voice, 0.3), interleave(&[scaled(&voice, -1.0), voice])];
    for (case, input) in one_sided.into_iter().chain(others).enumerate() {
        assert_eq!(automatic(&input).map(|output| output == input), [true; 3], "case {case}");
    }
}

#[test]
fn a_record_may_open_with_one_instrument_at_the_side() {
    let band = ensemble(2 * SECOND);
    for (pan, seconds) in [(-1.0, 2), (0.9, 8), (-0.4, 8)] {
        let input = [panned(&melody(1, 220.0, seconds * SECOND), pan), band.clone()].concat();
        assert!(error_db(&render("mono2stereo", &input), &input) < -150.0, "{pan}");
    }
    // Within a song, even a longer solo is no dead channel.
    let input = [ensemble(4 * SECOND), panned(&melody(1, 220.0, 8 * SECOND), 1.0)].concat();
    assert!(error_db(&render("mono2stereo", &input), &input) < -150.0);
}

#[test]
fn a_dead_channel_gets_the_sound_of_the_other_at_the_same_loudness_until_stereo_comes() {
    let talk = speech(0, 6 * SECOND);
    let hiss = scaled(&noise(1, 1.0, talk.len()), 0.003 * peak(&talk));
    let band = ensemble(SECOND);
    for pair in [[talk.clone(), vec![0.0; talk.len()]], [hiss, talk.clone()]] {
        let input = [interleave(&pair), band.clone()].concat();
        for output in automatic(&input) {
            let late = 2 * 4 * SECOND..2 * 6 * SECOND;
            let [left, right] = [0, 1].map(|side| channel(&output[late.clone()], side, 2));
            assert!(level_db(&left, &right).abs() < 1.5);
            assert!(level_db(&doubled(&mid(&output[late.clone()])), &input[late]).abs() < 0.1);
            assert!(output[13 * SECOND..] == input[13 * SECOND..]);
        }
    }
}

#[test]
fn a_humming_channel_is_dead_and_quiet_stereo_ends_that_soon() {
    let talk = speech(0, 6 * SECOND);
    let hum = sine(50.0, 1.0, talk.len());
    let hum = scaled(&hum, 10_f64.powf((-20.0 - level_db(&hum, &talk)) / 20.0) as f32);
    let output = render("mono2stereo", &interleave(&[talk.clone(), hum]));
    assert!(level_db(&channel(&output[10 * SECOND..], 1, 2), &talk[5 * SECOND..]) > -4.0);

    let input = [panned(&talk, -1.0), scaled(&ensemble(4 * SECOND), 0.02)].concat();
    assert!(error_db(&render("mono2stereo", &input)[16 * SECOND..], &input[16 * SECOND..]) < -150.0);
}

#[test]
fn every_size_works_at_every_rate_with_one_latency_for_both_methods() {
    for rate in [8_000, 48_000, 96_000, 768_000] {
        for sizes in ["overlap=8", "fft-size=256", "fft-size=256 overlap=8", "fft-size=512 overlap=4"] {
            let latencies = METHODS.map(|method| {
                let processor = processor(&format!("mono2stereo latency-mode=low {sizes} {method}"), rate);
                let latency = processor.latency();
                let input = noise(1, 0.1, 3000);
                assert!(error_db(&mid(&render_with(processor, &doubled(&input))), &input) < -130.0);
                latency
            });
            assert_eq!(latencies[0], latencies[1], "{sizes} at {rate} Hz");
        }
    }
}

#[test]
fn an_analogue_transfer_is_widened_until_stereo_comes() {
    let record = mix(&[melody(1, 330.0, 3 * SECOND), speech(0, 3 * SECOND)]);
    let band = ensemble(SECOND);
    for (delay, gain) in [(0.0, 0.85), (3.0, 1.1), (-1.3, 1.0)] {
        let transfer = mix(&[skewed(&doubled(&record), delay, gain), noise(5, 0.003, 2 * record.len())]);
        let input = [transfer, band.clone()].concat();
        for output in automatic(&input) {
            assert!(
                error_db(&output[4 * SECOND..6 * SECOND], &input[4 * SECOND..6 * SECOND]) > -12.0,
                "{delay}"
            );
            assert!(output[7 * SECOND..] == input[7 * SECOND..]);
        }
    }
}

#[test]
fn auto_follows_a_change_within_a_second() {
    let part = noise(1, 0.2, 2 * SECOND);
    for side_db in [-3.0, -20.0] {
        let input = [with_side(&part, side_db), with_side(&part, -50.0), with_side(&part, side_db)].concat();
        for output in automatic(&input) {
            assert_wide_throughout(&output[6 * SECOND..8 * SECOND]);
            assert!(output[10 * SECOND..] == input[10 * SECOND..]);
            assert!(error_db(&mid(&output), &mid(&input)) < -130.0);
        }
    }
}

#[test]
fn pauses_and_bursts_of_coding_noise_do_not_change_the_decision() {
    let part = noise(1, 0.2, SECOND);
    let hiss = noise(2, 1e-3, 4 * SECOND);
    let hum = doubled(&sine(50.0, 1e-3, 2 * SECOND));
    let burst = with_side(&part[..SECOND / 5], -20.0);
    for pause in [hiss, vec![0.0; 4 * SECOND], burst] {
        for output in automatic(&[doubled(&part), pause, doubled(&part)].concat()) {
            assert_wide_throughout(&output[output.len() - 2 * SECOND..]);
        }
    }
    let stereo = with_side(&part, -6.0);
    let solo = doubled(&part[..SECOND / 3]);
    let input = [stereo.clone(), hum, stereo.clone(), solo, stereo].concat();
    assert!(automatic(&input).iter().all(|output| error_db(output, &input) < -150.0));
}

#[test]
fn auto_switches_without_a_click() {
    // The right channel swells and fades, so the input itself has no step.
    let voice = sine(440.0, 0.3, 4 * SECOND);
    let swell = sine(0.25, 1.0, 4 * SECOND).into_iter().map(|x| 1.0 - x.max(0.0).powi(2));
    let input: Vec<f32> = voice.iter().zip(swell).flat_map(|(&x, gain)| [x, gain * x]).collect();
    for output in automatic(&input) {
        let change_db = |at: usize| error_db(&output[at..at + SECOND], &input[at..at + SECOND]);
        assert!(change_db(2 * SECOND) < -150.0 && change_db(6 * SECOND) > -30.0);
        assert!(click(&output[SECOND / 4..7 * SECOND], 2, 440.0) < 1e-4);
    }
}

#[test]
fn stereo_input_can_be_forced_either_way() {
    let stereo = noise(1, 0.3, SECOND);
    let mono = song(9000);
    assert!(
        error_db(&render("mono2stereo stereo-input=downmix", &stereo), &widen("", &mid(&stereo))) < -120.0
    );
    assert!(render("mono2stereo stereo-input=pass downmix=sum", &doubled(&mono)) == doubled(&mono));
    assert!(widen("stereo-input=pass", &mono) == widen("", &mono));
}

#[test]
fn bypassed_mono_reaches_both_sides() {
    let input = song(9000);
    assert!(widen("bypass=true", &input) == doubled(&input));
}

#[test]
fn w_is_the_papers_name_for_the_width() {
    assert_eq!(settings("mono2stereo w=0.7"), settings("mono2stereo width=0.7"));
}
