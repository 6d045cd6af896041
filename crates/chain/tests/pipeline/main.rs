//! A planned chain beside the same effects one after another.

mod plan;

use assert_no_alloc::{AllocDisabler, assert_no_alloc, violation_count};
use stereofield_chain::Chain;
use stereofield_chain::realtime::{Player, Remote, Shape};
use stereofield_dsp::internal::Pipeline;
use stereofield_dsp::params::BYPASS;
use stereofield_dsp::plan::Request;
use stereofield_dsp::{Format, Layout};
use stereofield_testkit::*;

#[global_allocator]
static ALLOCATOR: AllocDisabler = AllocDisabler;

const FRAMES: usize = 2 * SECOND;
const FIVE_ONE: Layout = Layout::standard(6);

fn build(effects: &[&str], more: &str, request: Request) -> Pipeline {
    let text = String::from_iter(effects.iter().map(|effect| format!("{effect} {more} ")));
    Pipeline::for_request(Chain::parse_built_in(&text).unwrap().effects(), request).unwrap()
}

fn own(input: Layout) -> Request {
    Request::new(RATE, input, None)
}

fn in_turn(effects: &[&str], more: &str, request: Request, input: &[f32]) -> Vec<f32> {
    effects.iter().fold(input.to_vec(), |sound, effect| render_with(build(&[effect], more, request), &sound))
}

/// How far the chain is from the effects in turn, and how far it would be without its first or its last effect.
fn errors(effects: &[&str], more: &str, request: Request, input: &[f32]) -> (f64, f64) {
    let expected = in_turn(effects, more, request, input);
    let error = |effects: &[&str]| {
        let output = render_with(build(effects, more, request), input);
        if output.len() == expected.len() { error_db(&output, &expected) } else { 0.0 }
    };
    (error(effects), error(&effects[1..]).min(error(&effects[..effects.len() - 1])))
}

fn song() -> Vec<f32> {
    mix(&[panned(&speech(0, FRAMES), 0.0), scaled(&ensemble(FRAMES), 0.5)])
}

#[test]
fn a_shared_stft_sounds_like_its_effects_in_turn() {
    let chains: [&[&str]; 4] = [
        &["karaoke", "wide"],
        &["panselect pan=0.4", "azimuthresample rotation=0.3", "azimuthmask pan-min=0 outside-gain=0.5"],
        &["wide", "stereoupmix"],
        &["dialogue", "headphones"],
    ];
    for (effects, mode) in chains.into_iter().flat_map(|effects| LATENCY_MODES.map(|mode| (effects, mode))) {
        let (error, without_one) = errors(effects, mode, own(Layout::STEREO), &song());
        assert!(error < -15.0 && error < without_one - 3.0, "{effects:?} {mode}: {error} and {without_one}");
    }
}

#[test]
fn the_network_hears_what_an_earlier_effect_has_moved() {
    // The turn takes the voice from the left to the centre, and leaves it in the side as the input had it.
    let input = mix(&[panned(&speech(0, FRAMES), -1.0), scaled(&ensemble(FRAMES), 0.5)]);
    for (rate, mode) in [44_100, RATE].into_iter().flat_map(|rate| LATENCY_MODES.map(|mode| (rate, mode))) {
        let (error, _) = errors(
            &["azimuthresample rotation=1", "vocals"],
            mode,
            Request::new(rate, Layout::STEREO, None),
            &input,
        );
        // In the low mode a lone selector filters, where this chain takes whole frames.
        assert!(error < if mode.ends_with("low") { -12.0 } else { -50.0 }, "{mode} at {rate} Hz: {error}");
    }
}

#[test]
fn an_upmix_after_karaoke_finds_no_more_voice_than_it_does_in_turn() {
    let effects = ["karaoke", "surround"];
    let [shared, apart] = [
        render_with(build(&effects, "", own(Layout::STEREO)), &song()),
        in_turn(&effects, "", own(Layout::STEREO), &song()),
    ];
    let level = |sound: &[f32]| level_db(&channel(sound, 2, 6), &speech(0, FRAMES));
    assert!(level(&shared) < (level(&apart) + 3.0).max(-35.0), "{} and {}", level(&shared), level(&apart));
}

#[test]
fn two_effects_act_on_a_films_centre_in_turn_and_in_time_with_the_front() {
    for (effects, mode) in [["dialogue", "dialogue"], ["dialogue", "laptop"]]
        .into_iter()
        .flat_map(|effects| LATENCY_MODES.map(|mode| (effects, mode)))
    {
        let input = scaled(&film(6, FRAMES), 0.3);
        let (output, expected) = (
            render_with(build(&effects, mode, own(FIVE_ONE)), &input),
            in_turn(&effects, mode, own(FIVE_ONE), &input),
        );
        for index in 2..6 {
            let error = error_db(&channel(&output, index, 6), &channel(&expected, index, 6));
            assert!(error < -20.0, "{effects:?} {mode}, channel {index}: {error}");
        }
    }
}

#[test]
fn a_bypassed_effect_leaves_the_others_as_they_are_alone() {
    for mode in LATENCY_MODES {
        for (effects, alone) in [
            (["karaoke bypass=true", "wide"], "wide"),
            (["karaoke", "wide bypass=true"], "karaoke"),
            (["wide", "laptop bypass=true"], "wide"),
        ] {
            let [output, expected] = [&effects[..], &[alone]]
                .map(|effects| render_with(build(effects, mode, own(Layout::STEREO)), &song()));
            assert!(
                error_db(&output, &expected) < -100.0,
                "{effects:?} {mode}: {}",
                error_db(&output, &expected)
            );
        }
    }
}

#[test]
fn switching_each_effect_neither_clicks_nor_allocates() {
    let chains: [&[&str]; 3] = [
        &[
            "panselect mode=repan pan=0.3 target-pan=-0.5",
            "vocals floor=0.5",
            "wide",
            "laptop center-width=0",
        ],
        &["azimuthresample rotation=0.5", "dialogue", "surround"],
        &["wide", "tape delay=0.2", "cinema"],
    ];
    let part = panned(&sine(440.0, 0.3, SECOND / 4), 0.3);
    for (effects, mode) in chains.into_iter().flat_map(|effects| LATENCY_MODES.map(|mode| (effects, mode))) {
        let mut pipeline = build(effects, mode, own(Layout::STEREO));
        let outputs = pipeline.format().outputs;
        let switches =
            [1.0, 0.0].into_iter().flat_map(|value| (0..effects.len()).map(move |index| (index, value)));
        let mut parts = Vec::new();
        for (index, value) in [(0, 0.0); 2].into_iter().chain(switches).chain([(0, 0.0)]) {
            let mut output = vec![0.0; SECOND / 4 * outputs];
            assert_no_alloc(|| {
                pipeline.set(index, BYPASS, value);
                pipeline.process(&part, &mut output);
            });
            parts.push(output);
        }
        let worst = click(&parts[2..].concat(), outputs, 440.0);
        assert!(worst < 0.003 && violation_count() == 0, "{effects:?} {mode}: {worst}");
    }
}

#[test]
fn the_planned_delay_is_an_impulses_whatever_the_blocks() {
    for (text, inputs) in [
        ("karaoke wide", 2),
        ("dialogue laptop", 6),
        ("mono wide tape", 1),
        ("surround cinema", 2),
        ("surround", 6),
    ] {
        let request = Request::new(44_100, Layout::standard(inputs), Some(Layout::STEREO));
        let mut input = vec![0.0; 12_000 * inputs];
        input[77 * inputs..][..inputs.min(2)].fill(0.5);
        let [whole, pieces] = [12_000, 37].map(|block| {
            let (mut pipeline, mut output) = (build(&[text], "", request), vec![0.0; 2 * 12_000]);
            input
                .chunks(block * inputs)
                .zip(output.chunks_mut(2 * block))
                .for_each(|(input, output)| pipeline.process(input, output));
            output
        });
        let loudest = (0..12_000)
            .max_by(|&a, &b| (whole[2 * a] + whole[2 * a + 1]).total_cmp(&(whole[2 * b] + whole[2 * b + 1])));
        assert!(
            whole == pieces && loudest == Some(77 + build(&[text], "", request).latency()),
            "{text}: {loudest:?}"
        );
    }
}

#[test]
fn the_limiter_has_the_last_word() {
    let loud = interleave(&vec![sine(500.0, 0.95, SECOND / 2); 6]);
    for text in ["wide", "surround", "wide azimuthmask inside-gain=4", "wide stereoalign balance=12"] {
        let output =
            render_with(build(&[text], "", Request::new(RATE, FIVE_ONE, Some(Layout::STEREO))), &loud);
        assert!(peak(&output) <= 1.0 && peak(&output) > 0.97, "{text}: {}", peak(&output));
    }
}

#[test]
fn the_last_effect_says_whether_the_limiter_is_on() {
    let loud = panned(&sine(500.0, 2.0, SECOND / 4), 0.0);
    for (text, is_on) in [
        ("wide azimuthresample", true),
        ("wide limiter=false azimuthresample", true),
        ("wide azimuthresample bypass=true", true),
        ("wide azimuthresample limiter=false", false),
    ] {
        let output = render_with(build(&[text], "", own(Layout::STEREO)), &loud);
        assert_eq!(peak(&output) <= 1.0, is_on, "{text}");
    }
}

#[test]
fn no_bypass_loses_a_channel() {
    let effects = stereofield_dsp::effects::ALL.iter().map(|info| info.name);
    let others =
        ["azimuthresample points=0", "azimuthresample points=-1,0,1", "wide rho=0 azimuthresample points=0"];
    for (text, channels) in effects.chain(others).flat_map(|text| [1, 2, 6].map(|channels| (text, channels)))
    {
        // Surround sound is mixed down for other than two points, and that downmix has no LFE.
        let is_played = |index: &usize| *index != 3 || !text.contains("points");
        for index in (0..channels).filter(is_played) {
            let tones =
                Vec::from_iter((0..channels).map(|own| sine(80.0, f64::from(own == index) / 2.0, 6000)));
            let pipeline = build(&[text], "bypass=true", own(Layout::standard(channels)));
            assert!(
                peak(&render_with(pipeline, &interleave(&tones))) > 0.15,
                "{text}: {index} of {channels}"
            );
        }
    }
}

#[test]
fn a_voice_in_the_rears_is_found_after_another_effect_and_raises_no_music_in_front() {
    let frames = 5 * SECOND;
    let band = at_lufs(-46.0, &ensemble(frames));
    let voice = channel(&at_lufs(-27.0, &panned(&speech(0, frames), 0.0)), 0, 2);
    let silence = vec![0.0; frames];
    let input = interleave(&[
        channel(&band, 0, 2),
        channel(&band, 1, 2),
        silence.clone(),
        silence,
        voice.clone(),
        voice,
    ]);
    let gain = |chain, index| {
        let output = render_with(build(&[chain], "", own(FIVE_ONE)), &input);
        level_db(&channel(&output, index, 6), &channel(&input, index, 6))
    };
    for chain in ["dialogue night", "night dialogue", "night panselect"] {
        assert!(gain(chain, 0) < 6.0, "{chain}: {}", gain(chain, 0));
    }
    assert!(gain("wide vocals", 4) > -2.0 && gain("wide karaoke", 4) < -10.0);
}

#[test]
fn height_channels_are_only_delayed() {
    let input = film(12, SECOND / 2);
    let output = render_with(
        build(&["panselect wide azimuthresample rotation=0.2"], "", own(Layout::from_mask(0x33c3f))),
        &input,
    );
    assert!((0..12).all(|index| (channel(&output, index, 12) == channel(&input, index, 12)) == (index > 1)));
}

#[test]
fn an_upmix_on_three_one_fills_the_centre_and_the_subwoofer() {
    let input = tones(&[(1000.0, 0.0), (60.0, 0.0)], SECOND);
    let output = render_with(
        build(
            &["stereoupmix lfe-gain=1"],
            "",
            Request::new(RATE, Layout::STEREO, Some(Layout::from_mask(0xf))),
        ),
        &input,
    );
    let five_one = render_as("stereoupmix lfe-gain=1", Format { rate: RATE, inputs: 2, outputs: 6 }, &input);
    for (index, hz) in [(2, 1000.0), (3, 60.0)] {
        let [level, expected] = [(&output, 4), (&five_one, 6)]
            .map(|(sound, channels)| tone(&channel(sound, index, channels), hz).norm());
        assert!(expected > 0.1 && (level / expected - 1.0).abs() < 0.02, "channel {index}");
    }
}

#[test]
fn leaving_night_for_another_chain_is_no_jump_in_level() {
    let shape = Shape { rate: RATE, input: Layout::STEREO, output: Layout::STEREO };
    let [night, wide] = ["night target=-27", "wide"].map(|text| Chain::parse_built_in(text).unwrap());
    let (mut remote, mut player) = Remote::new(night.effects(), shape).unwrap();
    let loud = panned(&sine(1000.0, 0.5, SECOND), 0.0);
    let mut output = loud.clone();
    player.process(&loud, &mut output);
    remote.play(wide.effects(), RATE).unwrap();
    player.process(&loud, &mut output);
    let gains = Vec::from_iter(output.chunks(2 * 960).map(|piece| level_db(piece, &loud[..2 * 960])));
    assert!(gains[0] < -15.0 && gains[49].abs() < 0.1, "{gains:?}");
    assert!(gains.windows(2).all(|pair| pair[1] - pair[0] < 3.0), "{gains:?}");
}

/// What a break does to a player, halfway through a programme.
type Break = fn(&mut Remote, &mut Player);

#[test]
fn night_keeps_its_level_over_every_break() {
    fn change(remote: &mut Remote, text: &str) {
        remote.play(Chain::parse_built_in(text).unwrap().effects(), RATE).unwrap();
    }
    let breaks: [Break; 4] = [
        |_, player| player.reset(),
        |_, player| (0..100).for_each(|_| _ = player.process(&[0.0; 960], &mut [0.0; 960])),
        |remote, _| change(remote, "night wide rho=0"),
        |remote, _| change(remote, "wide rho=0 night"),
    ];
    let whisper = panned(&scaled(&speech(0, 5 * SECOND), 0.05), 0.0);
    let action = [panned(&scaled(&speech(0, 3 * SECOND), 0.3), 0.0), noise(1, 0.4, 2 * 2 * SECOND)].concat();
    for programme in [whisper, action] {
        let (before, after) = programme.split_at(2 * 4 * SECOND);
        let gain_after = |interrupt: Break| {
            let shape = Shape { rate: RATE, input: Layout::STEREO, output: Layout::STEREO };
            let (mut remote, mut player) =
                Remote::new(Chain::parse_built_in("night").unwrap().effects(), shape).unwrap();
            let mut output = vec![0.0; before.len()];
            player.process(before, &mut output);
            interrupt(&mut remote, &mut player);
            assert_no_alloc(|| player.process(after, &mut output));
            level_db(&output[2 * player.latency()..][..SECOND], &after[..SECOND])
        };
        let unbroken = gain_after(|_, _| {});
        assert!(unbroken.abs() > 8.0, "the test needs a large gain, not {unbroken}");
        for (index, interrupt) in breaks.into_iter().enumerate() {
            let gain = gain_after(interrupt);
            assert!(
                (gain - unbroken).abs() < 2.0 && violation_count() == 0,
                "break {index}: {gain}, {unbroken}"
            );
        }
    }
}

#[test]
fn a_headphone_correction_filters_all_that_the_effect_before_it_gives() {
    let correction = working("headphoneeq");
    for (effect, input) in [("headphones", Layout::STEREO), ("cinema", FIVE_ONE), ("night", FIVE_ONE)] {
        let sound = noise(1, 0.1, SECOND * input.channels);
        let first = build(&[effect], "", own(input));
        let between = Layout::standard(first.format().outputs);
        let expected = in_turn(&[&correction], "", own(between), &render_with(first, &sound));
        let mut output = vec![0.0; expected.len()];
        let mut both = build(&[effect, &correction], "", own(input));
        both.process(&sound, &mut output);
        let output = &output[both.latency() * between.channels..];
        // What rings before the start of the sound is filtered only in the chain.
        let late = output.len() / 2..output.len();
        assert!(error_db(&output[late.clone()], &expected[late]) < -100.0, "{effect}");
    }
}

fn padded(stereo: &[f32], rears: f32) -> Vec<f32> {
    let other = |index| noise(index, rears * f32::from(index > 3), stereo.len() / 2);
    interleave(&Vec::from_iter(
        [0, 1].map(|side| channel(stereo, side, 2)).into_iter().chain((2..6).map(other)),
    ))
}

#[test]
fn stereo_with_silent_channels_is_upmixed_and_real_surround_is_not() {
    let stereo = ensemble(2 * FRAMES);
    let upmix = |input: &[f32], layout| render_with(build(&["stereoupmix"], "", own(layout)), input);
    let late = 6 * FRAMES;
    for dither in [0.0, 3e-5] {
        let output = upmix(&padded(&stereo, dither), FIVE_ONE);
        assert!(error_db(&output[late..], &upmix(&stereo, Layout::STEREO)[late..]) < -60.0);
    }
    // The film has quiet rears, and then a passage in the front pair alone.
    let film = [padded(&stereo, 1e-3), padded(&stereo, 0.0)].concat();
    assert!(upmix(&film, FIVE_ONE) == film);
    let after_stereo = upmix(&[padded(&stereo, 0.0), film.clone()].concat(), FIVE_ONE);
    assert!(after_stereo[2 * late + 6 * 1000..] == film[6 * 1000..]);
}
