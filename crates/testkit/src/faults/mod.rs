//! Checks for the faults that users of similar software report. Every host runs them on every effect.

pub mod controls;
pub mod per_effect;
pub mod signals;
mod subject;
pub mod timing;

pub use subject::{Host, Open, Subject, live_extremes};

/// Declares every fault's tests for the host that an [`Open`] function starts, and any further checks given.
#[macro_export]
macro_rules! test_faults {
    (@per_effect $($check:ident),*) => {
        $(#[test]
        fn $check() {
            per_effect::$check(subject);
        })*
    };
    ($open:expr $(, $module:ident::$check:ident)*) => {
        use $crate::faults::{Subject, controls, per_effect, signals, timing};

        fn subject(description: &str) -> Subject {
            Subject { open: $open, description: description.to_owned() }
        }

        $crate::test_every_effect!(subject;
            timing::block_sizes_do_not_matter,
            timing::latency_is_an_impulses_delay,
            timing::a_seek_or_a_pause_clears_the_state,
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

        $crate::test_faults!(@per_effect
            mono_reaches_both_sides_and_one_side_is_not_lost,
            karaoke_spares_the_sides_and_the_bass_wherever_the_voice_is,
            widening_leaves_a_centred_voice_and_bass_unchanged,
            upmixing_gives_the_centre_no_side_and_little_steady_ambience
        );
    };
}
