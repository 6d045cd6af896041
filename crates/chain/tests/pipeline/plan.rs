//! How the plan fits a chain to the channels.

use stereofield_chain::Chain;
use stereofield_dsp::internal::speakers::*;
use stereofield_dsp::plan::{Notice, Plan, Request};
use stereofield_dsp::{Error, Layout};

const MONO: Layout = Layout::standard(1);
const STEREO: Layout = Layout::STEREO;
const FIVE_ONE: Layout = Layout::standard(6);
const SEVEN_ONE_FOUR: Layout = Layout::from_mask(0x33c3f);
/// A frame of 2048, and the limiter's 32.
const ONE_TRANSFORM: usize = 2080;

fn try_plan(text: &str, input: Layout, wanted: Option<Layout>) -> Result<Plan, Error> {
    Plan::new(Chain::parse_built_in(text).unwrap().effects(), Request::new(48_000, input, wanted))
}

fn plan(text: &str, input: Layout, wanted: Option<Layout>) -> Plan {
    try_plan(text, input, wanted).unwrap()
}

fn stages(plan: &Plan) -> Vec<&[usize]> {
    plan.stages.iter().map(|stage| &stage.effects[..]).collect()
}

#[test]
fn spectral_effects_in_series_have_the_delay_of_one() {
    for text in
        ["karaoke wide", "panselect panselect panselect wide", "azimuthmask azimuthresample wide surround"]
    {
        let plan = plan(text, STEREO, None);
        assert_eq!((plan.stages.len(), plan.latency()), (1, ONE_TRANSFORM), "{text}");
    }
    assert_eq!(plan("karaoke latency-mode=low wide latency-mode=low", STEREO, None).latency(), 256 + 32);
}

#[test]
fn the_binaural_effect_ends_a_stage_and_adds_only_its_filters_lead() {
    assert_eq!(plan("dialogue laptop", STEREO, None).latency(), ONE_TRANSFORM + 192);
    assert_eq!(stages(&plan("karaoke headphones wide", STEREO, None)), [&[0, 1][..], &[2]]);
}

#[test]
fn other_frames_or_work_on_samples_begin_a_new_stage() {
    assert_eq!(stages(&plan("karaoke latency-mode=quality wide", STEREO, None)), [[0], [1]]);
    assert_eq!(stages(&plan("wide tape wide", STEREO, None)), [[0], [1], [2]]);
    assert_eq!(stages(&plan("surround wide", STEREO, None)), [[0], [1]]);
}

#[test]
fn the_voice_network_gets_samples_of_its_own_where_the_frames_are_too_short_for_it() {
    assert_eq!(stages(&plan("wide fft-size=1024 karaoke fft-size=1024", STEREO, None)), [[0], [1]]);
    assert_eq!(stages(&plan("karaoke fft-size=1024 panselect fft-size=1024", STEREO, None)), [[0, 1]]);
}

#[test]
fn surround_sound_keeps_its_channels() {
    let left_out = |effect, input: Layout| Notice::IsSurround { effect, channels: input.channels };
    for (input, expected_stages, upmix_notice) in [
        (FIVE_ONE, vec![&[1][..], &[2], &[3]], Notice::UpmixesIfPadded { channels: 6 }),
        (SEVEN_ONE_FOUR, vec![&[1, 3][..]], left_out("stereoupmix", SEVEN_ONE_FOUR)),
    ] {
        let plan = plan("mono azimuthresample surround wide", input, None);
        assert_eq!((plan.output(), stages(&plan)), (input, expected_stages));
        assert_eq!(plan.notices, [left_out("mono2stereo", input), upmix_notice]);
    }
}

#[test]
fn a_headphone_correction_adds_no_latency_to_the_effect_before_it() {
    for (text, input) in [("headphones", STEREO), ("cinema", FIVE_ONE), ("night", FIVE_ONE), ("mono", MONO)] {
        let latency = |text: &str| plan(text, input, Some(STEREO)).latency();
        assert_eq!(latency(&format!("{text} headphoneeq")), latency(text), "{text}");
    }
    // Alone, it has the block and the look-ahead of the limiter, as a plain downmix does.
    assert_eq!(
        plan("headphoneeq", STEREO, None).latency(),
        plan("surround", FIVE_ONE, Some(STEREO)).latency()
    );
    assert_eq!(stages(&plan("wide headphoneeq headphoneeq wide", STEREO, None)), [&[0, 1][..], &[2], &[3]]);
}

#[test]
fn karaoke_in_another_key_takes_at_most_130_ms() {
    for input in [STEREO, FIVE_ONE] {
        assert!(plan("karaoke keyshift semitones=-2", input, None).latency() <= 130 * 48);
    }
}

#[test]
fn a_downmix_comes_after_the_last_effect_that_uses_the_centre() {
    let channels = |text| {
        let plan = plan(text, Layout::standard(6), Some(Layout::STEREO));
        Vec::from_iter(plan.stages.iter().map(|stage| (stage.takes.channels, stage.output.channels)))
    };
    assert_eq!(channels("wide night"), [(6, 2)]);
    assert_eq!(channels("dialogue headphones"), [(6, 2), (2, 2)]);
    assert_eq!(channels("night cinema"), [(6, 6), (6, 2)]);
}

#[test]
fn mono_becomes_stereo_first_unless_the_effect_takes_it() {
    assert_eq!(plan("wide", MONO, None).stages[0].takes, STEREO);
    assert_eq!(plan("mono", Layout { channels: 1, mask: 0 }, None).stages[0].takes, MONO);
    assert_eq!(plan("surround", MONO, None).output(), FIVE_ONE);
}

#[test]
fn an_upmix_feeds_the_loudspeakers_that_are_there() {
    // 3.1, quad, 5.0, 5.1 with sides, 4.0, 6.1 and 7.1.4.
    for (device, fed) in [
        (0xf, 0xf),
        (0x33, 0x33),
        (0x37, 0x37),
        (0xc0f, 0xc0f),
        (0x107, 0x37),
        (0xd0f, 0xc0f),
        (0x33c3f, 0xc3f),
    ] {
        assert_eq!(
            plan("surround", STEREO, Some(Layout::from_mask(device))).stages[0].gives.mask,
            fed,
            "{device:#x}"
        );
    }
}

#[test]
fn an_upmix_is_left_out_on_two_loudspeakers_unless_it_is_played_on_them_virtually() {
    assert_eq!(plan("surround wide", STEREO, Some(STEREO)).notices, [Notice::UpmixSkipped]);
    assert_eq!(plan("surround", STEREO, Some(STEREO)).latency(), 0);
    assert_eq!(plan("surround cinema", STEREO, Some(STEREO)).stages[1].takes, FIVE_ONE);
}

#[test]
fn a_downmix_gets_a_stage_for_the_limiter_even_without_an_effect() {
    assert_eq!(stages(&plan("surround", FIVE_ONE, Some(STEREO))), [[0; 0]]);
}

#[test]
fn what_takes_fewer_channels_gets_a_downmix_and_says_so() {
    let notices = |text, input| plan(text, input, None).notices;
    assert_eq!(
        notices("cinema", SEVEN_ONE_FOUR),
        [Notice::MixedDown { effect: "virtualsurround", from: 12, to: 8 }]
    );
    assert_eq!(
        notices("azimuthresample points=-1,0,1", FIVE_ONE),
        [Notice::MixedDown { effect: "azimuthresample", from: 6, to: 2 }]
    );
}

#[test]
fn numbered_channels_and_those_without_a_pair_are_left_alone() {
    for input in [3, 8, 9, 64].map(|channels| Layout { channels, mask: 0 }) {
        let plan = plan("dialogue cinema", input, Some(input));
        assert!(plan.stages.is_empty() && plan.output() == input && plan.notices.len() == 2);
    }
    assert!(plan("wide", Layout::from_mask(CENTRE | LFE), None).stages.is_empty());
}

#[test]
fn a_files_channels_without_positions_count_as_standard() {
    let (chain, input) = (Chain::parse_built_in("wide").unwrap(), Layout { channels: 6, mask: 0 });
    let plan =
        Plan::new(chain.effects(), Request { guesses_layout: true, ..Request::new(48_000, input, None) })
            .unwrap();
    assert_eq!((stages(&plan), plan.output()), (vec![&[0][..]], input));
}

#[test]
fn what_cannot_be_played_is_refused() {
    assert!(try_plan("azimuthresample points=-1,0,1", STEREO, Some(STEREO)).is_err());
    assert!(try_plan("wide", Layout { channels: 8, mask: 0 }, Some(STEREO)).is_err());
    assert!(try_plan("wide", STEREO, Some(Layout { channels: 9, mask: 0 })).is_err());
    assert!(try_plan("wide", Layout { channels: 65, mask: 0 }, None).is_err());
    assert!(Plan::new(&[], Request::new(100, STEREO, None)).is_err());
}
