//! Tests the settings of `azimuthmask`, `azimuthresample` and `stereoupmix`.

use std::f32::consts::FRAC_1_SQRT_2;
use std::f64::consts::FRAC_PI_4;

use stereofield_dsp::Format;
use stereofield_testkit::*;

fn ambience() -> Vec<f32> {
    noise(1, 0.2, 2 * SECOND)
}

fn room() -> Vec<f32> {
    let sources = [panned(&melody(1, 220.0, SECOND), 0.0), panned(&melody(2, 330.0, SECOND), -0.6)];
    mix(&[mix(&sources), scaled(&ambience(), 0.2)])
}

mod mask {
    use super::*;

    #[test]
    fn and_its_complement_sum_to_the_input() {
        for mode in LATENCY_MODES {
            let mask = format!("azimuthmask {mode} pan-min=-0.3 pan-max=0.4 clarity-min=0.6 low-freq=400");
            let parts =
                [render(&mask, &room()), render(&format!("{mask} inside-gain=0 outside-gain=1"), &room())];
            assert!(parts.iter().all(|part| level_db(part, &room()) > -15.0));
            assert!(error_db(&mix(&parts), &room()) < -90.0, "{mode}");
        }
    }

    #[test]
    fn keeps_the_tones_inside_and_no_others() {
        let sources =
            [(500.0, -1.0), (1500.0, 0.0), (2500.0, 0.5), (3500.0, 1.0), (4500.0, 2.0), (5500.0, -1.6)];
        let input = tones(&sources, SECOND);
        for (region, inside) in [
            ("softness=0", &[0, 1, 2, 3][..]),
            ("pan-min=0.3 pan-max=0.7", &[2]),
            ("pan-min=1.5 pan-max=-1.5", &[4, 5]),
            ("pan-min=-2 pan-max=-1.8", &[4]),
            ("pan-min=-2 pan-max=2 low-freq=1000 high-freq=3000", &[1, 2]),
        ] {
            let output = render(&format!("azimuthmask {region}"), &input);
            for (index, (hz, _)) in sources.into_iter().enumerate() {
                let gain = tone_gain_db(&output, &input, hz);
                assert!(
                    if inside.contains(&index) { gain.abs() < 0.1 } else { gain < -40.0 },
                    "{region}, {hz}: {gain}"
                );
            }
        }
    }

    #[test]
    fn separates_clear_from_diffuse_sound() {
        // At 1000 Hz twelve samples are 90°.
        let wave = sine(1000.0, 0.2, SECOND + 12);
        let input = mix(&[
            interleave(&[wave[..SECOND].to_vec(), wave[12..].to_vec()]),
            tones(&[(3000.0, -1.0)], SECOND),
        ]);
        for (limit, kept, removed) in [("clarity-min", 3000.0, 1000.0), ("clarity-max", 1000.0, 3000.0)] {
            let output = render(&format!("azimuthmask pan-min=-2 pan-max=2 {limit}=0.5"), &input);
            assert!(
                tone_gain_db(&output, &input, kept).abs() < 0.1
                    && tone_gain_db(&output, &input, removed) < -40.0
            );
        }
    }
}

mod resample {
    use super::*;

    #[test]
    fn at_its_defaults_gives_the_input() {
        for mode in LATENCY_MODES {
            assert!(error_db(&render(&format!("azimuthresample {mode}"), &room()), &room()) < -90.0);
        }
    }

    #[test]
    fn rotation_moves_the_sources_in_the_band() {
        let input = tones(&[(200.0, 0.0), (1000.0, 0.0), (3000.0, -0.7)], SECOND);
        let output = render("azimuthresample rotation=0.4 low-freq=500", &input);
        for (hz, pan) in [(200.0, 0.0), (1000.0, 0.4), (3000.0, -0.3)] {
            assert!(
                (tone_pan(&output, hz) - pan).abs() < 1e-3 && tone_gain_db(&output, &input, hz).abs() < 0.01
            );
        }
    }

    #[test]
    fn each_point_picks_up_a_source_by_the_cosine_of_their_distance() {
        let points = [0.0, -1.0, 1.0, 0.3, 2.0, -0.5, -2.0, 1.5];
        let source = noise(1, 0.5, 9000);
        for count in 1..=8 {
            let list: Vec<_> = points[..count].iter().map(f64::to_string).collect();
            let output = render(&format!("azimuthresample points={}", list.join(",")), &panned(&source, 0.3));
            let expected = points.map(|point| scaled(&source, ((point - 0.3) * FRAC_PI_4).cos() as f32));
            assert!(error_db(&output, &interleave(&expected[..count])) < -90.0, "{count}");
        }
    }

    #[test]
    fn malformed_points_are_refused_by_name() {
        for text in ["", "left", "0,,1", "3", "nan", "0,0,0,0,0,0,0,0,0"] {
            let error = settings(&format!("azimuthresample points={text}")).check().unwrap_err();
            assert!(error.to_string().starts_with(&format!("points cannot be \"{text}\"")));
        }
    }

    #[test]
    fn phase_correction_brings_an_anti_phase_bass_back_into_the_mono_sum() {
        let input = tones(&[(80.0, 2.0), (2000.0, 2.0)], SECOND);
        // Channels 180° apart sum to nothing; half corrected they are 90° apart.
        for (amount, expected) in [(0.0, 0.0), (0.5, 0.2 * 0.5f64.sqrt()), (1.0, 0.2)] {
            let mono =
                render(&format!("azimuthresample points=0 phase-correction={amount} high-freq=300"), &input);
            assert!((tone(&mono, 80.0).norm() - expected).abs() < 0.004, "{amount}");
            assert!(tone(&mono, 2000.0).norm() < 1e-4);
        }
    }

    #[test]
    fn phase_correction_leaves_panned_sources_alone() {
        for pan in [-1.0, 0.0, 0.6, 1.0] {
            let input = panned(&noise(1, 0.5, 9000), pan);
            assert!(error_db(&render("azimuthresample phase-correction=1", &input), &input) < -90.0, "{pan}");
        }
    }
}

mod upmix {
    use super::*;

    fn upmix(settings: &str, outputs: usize, input: &[f32]) -> Vec<Vec<f32>> {
        let output =
            render_as(&format!("stereoupmix {settings}"), Format { rate: RATE, inputs: 2, outputs }, input);
        (0..outputs).map(|index| channel(&output, index, outputs)).collect()
    }

    fn source_at(pan: f64) -> Vec<f32> {
        panned(&noise(1, 0.3, SECOND), pan)
    }

    #[test]
    fn a_source_plays_from_the_nearest_front_loudspeakers_only() {
        for mode in LATENCY_MODES {
            for (pan, playing) in [(0.0, &[2][..]), (-1.0, &[0]), (1.0, &[1]), (-0.5, &[0, 2])] {
                for (index, output) in upmix(mode, 6, &source_at(pan)).iter().enumerate() {
                    let level = level_db(output, &source_at(pan));
                    let expected = -10.0 * (playing.len() as f64).log10();
                    let is_correct =
                        if playing.contains(&index) { (level - expected).abs() < 0.1 } else { level < -50.0 };
                    assert!(is_correct, "{mode}, pan {pan}, channel {index}: {level}");
                }
            }
        }
    }

    #[test]
    fn loudness_stays_within_a_decibel() {
        for input in [source_at(0.2), source_at(-0.6), source_at(2.0), ambience(), room()] {
            for (outputs, first_surround) in [(3, 3), (4, 2), (6, 4), (8, 4)] {
                let channels = upmix("", outputs, &input);
                let [front, back] = [&channels[..first_surround], &channels[first_surround..]]
                    .map(|part| energy(&part.concat()));
                // The loudness is checked as plain energy, and with the surround weight of ITU-R BS.1770.
                for weight in [1.0, 1.41] {
                    let change = 10.0 * ((front + weight * back) / energy(&input)).log10();
                    assert!(change.abs() < 1.0, "{outputs} channels: {change}");
                }
            }
        }
    }

    #[test]
    fn the_documented_downmix_returns_the_input() {
        const H: f32 = FRAC_1_SQRT_2;
        let layouts: [&[[f32; 2]]; 4] = [
            &[[H, H]],
            &[[H, 0.0], [0.0, H]],
            &[[H, H], [0.0; 2], [H, 0.0], [0.0, H]],
            &[[H, H], [0.0; 2], [0.5, 0.0], [0.0, 0.5], [0.5, 0.0], [0.0, 0.5]],
        ];
        for others in layouts {
            let channels = upmix("keep-loudness=0 surround-delay=0 lfe-gain=1", 2 + others.len(), &room());
            let downmix = [0, 1].map(|side| {
                let parts = channels[2..].iter().zip(others).map(|(part, gains)| scaled(part, gains[side]));
                mix(&parts.chain([channels[side].clone()]).collect::<Vec<_>>())
            });
            assert!(error_db(&interleave(&downmix), &room()) < -90.0, "{} channels", channels.len());
        }
    }

    /// The gains are those of Pro Logic II's two rear channels, and of Dolby Surround's one.
    #[test]
    fn matrix_encoded_sound_plays_from_its_rear_loudspeaker() {
        let effect = noise(1, 0.3, SECOND);
        for mode in LATENCY_MODES {
            for (gains, playing) in [([0.87, -0.49], &[4][..]), ([0.49, -0.87], &[5]), ([0.7, -0.7], &[4, 5])]
            {
                let input = interleave(&gains.map(|gain| scaled(&effect, gain)));
                for (index, output) in upmix(mode, 6, &input).iter().enumerate() {
                    let level = level_db(output, &input) + 10.0 * (playing.len() as f64).log10();
                    let is_correct = if playing.contains(&index) { level.abs() < 1.5 } else { level < -25.0 };
                    assert!(is_correct, "{mode}, {gains:?}, channel {index}: {level}");
                }
            }
        }
    }

    #[test]
    fn a_dry_voice_stays_out_of_the_rears() {
        let voice = speech(0, 2 * SECOND);
        let effect = noise(1, 0.1, 2 * SECOND);
        let input = mix(&[panned(&voice, 0.0), interleave(&[scaled(&effect, 0.87), scaled(&effect, -0.49)])]);
        let rear = upmix("surround-delay=0", 6, &input).swap_remove(4);
        let leak = rear.iter().zip(&voice).map(|(a, b)| f64::from(a * b)).sum::<f64>() / energy(&voice);
        assert!(level_db(&rear, &effect) > -3.0 && amplitude_db(leak.abs()) < -25.0, "{leak}");
        for (options, delay, gain) in [("", 24.0, 1.0), ("method=voice", 0.0, -1.0)] {
            let input = skewed(&panned(&voice, 0.0), delay, gain);
            let level = level_db(&upmix(options, 6, &input)[4..].concat(), &input);
            assert!(level < -10.0, "{delay} {gain}: {level}");
        }
    }

    #[test]
    fn ambience_reaches_the_surrounds_decorrelated() {
        let channels = upmix("", 8, &ambience());
        for surround in 4..8 {
            assert!(level_db(&channels[surround], &ambience()) > -13.0);
            for other in [0, 1].into_iter().chain(4..surround) {
                assert!(
                    correlation(&interleave(&[channels[surround].clone(), channels[other].clone()])).abs()
                        < 0.05
                );
            }
        }
    }

    #[test]
    fn gains_and_the_delay_act_on_their_own_channels() {
        let plain = upmix("surround-delay=0", 6, &room());
        let changed = upmix("surround-delay=10 center-gain=2 surround-gain=0.5", 6, &room());
        assert!(changed[0] == plain[0] && error_db(&changed[2], &scaled(&plain[2], 2.0)) < -90.0);
        assert!(error_db(&changed[4][480..], &scaled(&plain[4][..SECOND - 480], 0.5)) < -90.0);
    }

    #[test]
    fn the_lfe_channel_carries_only_bass_and_only_when_asked() {
        let input = tones(&[(50.0, 0.0), (200.0, 0.0), (2000.0, 0.0)], SECOND);
        assert!(peak(&upmix("", 6, &input)[3]) < 1e-6);
        let lfe = &upmix("lfe-gain=1 lfe-freq=200", 6, &input)[3];
        for (hz, gain) in [(50.0, 1.0), (200.0, 0.5), (2000.0, 0.0)] {
            assert!((tone(lfe, hz).norm() / (0.2 * 0.5f64.sqrt()) - gain).abs() < 0.02, "{hz} Hz");
        }
    }

    #[test]
    fn sound_outside_the_band_stays_in_the_front_pair() {
        let input = tones(&[(100.0, 0.0), (2000.0, 0.0)], SECOND);
        let front = interleave(&upmix("low-freq=500", 6, &input)[..2]);
        assert!(
            tone_gain_db(&front, &input, 100.0).abs() < 0.1 && tone_gain_db(&front, &input, 2000.0) < -40.0
        );
    }
}

/// Both tones are at -14 dB.
#[test]
fn the_compressor_and_the_gate_measure_and_change_only_their_region() {
    let input = tones(&[(500.0, -0.8), (2000.0, 0.0)], 2 * SECOND);
    for (dynamics, expected) in [
        ("compressor-threshold=-26 compressor-ratio=4", -9.0),
        ("compressor-threshold=-13 compressor-ratio=20", 0.0),
        ("gate-threshold=-9 gate-ratio=3 gate-release=50", -10.0),
        ("gate-threshold=-15 gate-ratio=20 gate-attack=1", 0.0),
    ] {
        for mode in LATENCY_MODES {
            let output =
                render(&format!("azimuthmask pan-max=-0.5 outside-gain=1 {dynamics} {mode}"), &input);
            let [inside, outside] = [500.0, 2000.0].map(|hz| tone_gain_db(&output, &input, hz));
            assert!(
                (inside - expected).abs() < 0.5 && outside.abs() < 0.1,
                "{dynamics} {mode}: {inside}, {outside}"
            );
        }
    }
}

#[test]
fn the_compressor_takes_its_attack_time() {
    let input = tones(&[(500.0, 0.0)], SECOND);
    let output =
        render("azimuthmask compressor-threshold=-34 compressor-ratio=2 compressor-attack=200", &input);
    let around = 2 * 9120..2 * 10_080;
    // After one time constant, 63% of the 10 dB.
    assert!((level_db(&output[around.clone()], &input[around]) + 6.3).abs() < 0.5);
}
