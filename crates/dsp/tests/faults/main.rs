//! Faults that users of similar software report, checked on every effect.

mod controls;
mod realtime;
mod signals;

use stereofield_dsp::params::{Change, Id, Kind, Param};
use stereofield_dsp::{Processor, Settings};
use stereofield_testkit::*;

/// Joins effects to the suite. Each is given with settings under which it is at work.
macro_rules! suite {
    ($($name:ident: $effect:literal,)*) => {
        $(mod $name {
            suite!(@checks $effect:
                realtime::block_sizes_do_not_matter,
                realtime::nothing_allocates,
                realtime::silence_leaves_no_denormals,
                realtime::latency_is_an_impulses_delay,
                realtime::reset_forgets_everything,
                signals::degenerate_input_stays_finite_at_every_extreme,
                signals::one_bad_sample_is_forgotten,
                signals::the_limiter_holds_a_loud_master,
                signals::the_limiter_is_transparent_below_full_scale,
                signals::other_channels_are_only_delayed,
                controls::stepping_any_control_does_not_click
            );
        })*

        #[test]
        fn every_effect_is_in_the_suite() {
            for info in stereofield_dsp::effects::ALL {
                assert!([$($effect),*].iter().any(|effect| effect.starts_with(info.name)), "{}", info.name);
            }
        }
    };
    (@checks $effect:literal: $($module:ident::$check:ident),*) => {
        $(#[test]
        fn $check() {
            crate::$module::$check($effect);
        })*
    };
}

suite! {
    stereowiden: "stereowiden rho=0.6",
    stereowiden_published: "stereowiden rho=0.6 method=published",
    mono2stereo: "mono2stereo stereo-input=downmix",
    mono2stereo_tonalness: "mono2stereo stereo-input=downmix focus=tonalness",
    panselect: "panselect mode=repan pan=0.3 target-pan=-0.5",
    binauralenhance: "binauralenhance center-width=0.05 percussive-gain=0.7",
    panselect_published: "panselect mode=enhance pan=0.3 method=published",
    azimuthmask: "azimuthmask pan-min=-0.2 inside-gain=1.2 outside-gain=0.5",
    azimuthresample: "azimuthresample rotation=0.3 phase-correction=0.5",
    stereoupmix: "stereoupmix lfe-gain=0.5",
}

fn music(frames: usize) -> Vec<f32> {
    mix(&[panned(&melody(1, 300.0, frames), 0.3), panned(&noise(2, 0.05, frames), -0.4)])
}

/// The output as a real-time host gets it: late, and as long as the input.
fn run(processor: &mut Processor, input: &[f32]) -> Vec<f32> {
    let format = processor.format();
    let mut output = vec![0.0; input.len() / format.inputs * format.outputs];
    processor.process(input, &mut output);
    output
}

/// Each control that changes while playing, with its extremes or all of its choices.
fn live_extremes(settings: &Settings) -> Vec<(Id, &'static Param, f64)> {
    let values = |param: &Param| match (param.kind, param.bounds()) {
        (Kind::Choice(names), _) => (0..names.len()).map(|index| index as f64).collect(),
        (_, (min, max)) if param.unit == "Hz" => {
            vec![min, 200f64.clamp(min, max), 2000f64.clamp(min, max), max]
        }
        (_, (min, max)) => vec![min, max],
    };
    let live = settings.info().rows().filter(|(_, param)| param.change != Change::Structural);
    live.flat_map(|(id, param)| values(param).into_iter().map(move |value| (id, param, value))).collect()
}
