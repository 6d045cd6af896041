//! Faults that users of similar software report, as checks that run through any host.

pub mod controls;
pub mod promises;
pub mod signals;
pub mod timing;

use stereofield_dsp::params::{Change, Id, Kind, Param};
use stereofield_dsp::{Format, Settings};

use crate::*;

/// A running effect, as a listener meets it.
pub trait Host {
    fn set(&mut self, id: Id, value: f64);

    /// The delay that the host is told, in frames.
    fn latency(&self) -> usize;

    /// Gives as many frames as it takes, late.
    fn run(&mut self, input: &[f32]) -> Vec<f32>;

    /// Gives the last [`latency`](Self::latency) frames of a stream that ends here.
    fn finish(&mut self) -> Vec<f32>;

    /// What a seek or a pause does.
    fn interrupt(&mut self);
}

pub type Open = fn(&Settings, Format) -> Box<dyn Host>;

/// An effect with settings, in a host.
#[derive(Clone)]
pub struct Subject {
    pub open: Open,
    pub description: String,
}

impl Subject {
    fn with(&self, more: &str) -> Self {
        Self { description: format!("{} {more}", self.description), ..*self }
    }

    fn settings(&self) -> Settings {
        settings(&self.description)
    }

    fn outputs(&self) -> usize {
        preferred_format(&self.settings(), RATE).outputs
    }

    fn start_at(&self, rate: u32) -> Box<dyn Host> {
        (self.open)(&self.settings(), preferred_format(&self.settings(), rate))
    }

    fn start(&self) -> Box<dyn Host> {
        self.start_at(RATE)
    }

    /// The whole output, aligned with the input.
    fn render_as(&self, format: Format, input: &[f32]) -> Vec<f32> {
        let mut host = (self.open)(&self.settings(), format);
        let mut output = host.run(input);
        output.extend(host.finish());
        output.split_off(host.latency() * format.outputs)
    }

    fn render(&self, input: &[f32]) -> Vec<f32> {
        self.render_as(preferred_format(&self.settings(), RATE), input)
    }
}

/// Each control that changes while playing, with its extremes or all of its choices.
pub fn live_extremes(settings: &Settings) -> Vec<(Id, &'static Param, f64)> {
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

/// Declares every fault's tests for the host that an [`Open`] function starts, and any further checks given.
#[macro_export]
macro_rules! test_faults {
    (@promises $($check:ident),*) => {
        $(#[test]
        fn $check() {
            promises::$check(subject);
        })*
    };
    ($open:expr $(, $module:ident::$check:ident)*) => {
        use $crate::faults::{Subject, controls, promises, signals, timing};

        fn subject(description: &str) -> Subject {
            Subject { open: $open, description: description.to_owned() }
        }

        $crate::test_every_effect!(subject;
            timing::block_sizes_do_not_matter,
            timing::latency_is_an_impulses_delay,
            timing::a_seek_or_a_pause_forgets_the_sound,
            timing::the_shortest_clips_come_out_whole,
            signals::silence_leaves_no_denormals,
            signals::degenerate_input_stays_finite_at_every_extreme,
            signals::one_bad_sample_is_forgotten,
            signals::the_limiter_holds_a_loud_master,
            signals::the_limiter_is_transparent_below_full_scale,
            signals::gain_and_band_are_the_same_at_every_rate,
            controls::stepping_any_control_does_not_click,
            controls::every_control_that_applies_changes_the_sound,
            $($module::$check,)*
        );

        $crate::test_faults!(@promises
            mono_reaches_both_sides_and_one_side_is_not_lost,
            karaoke_spares_the_sides_and_the_bass_wherever_the_voice_is,
            widening_leaves_a_centred_voice_and_bass_unchanged,
            upmixing_gives_the_centre_no_side_and_little_steady_ambience
        );
    };
}
