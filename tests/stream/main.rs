//! What GStreamer requires of a filter with latency, checked on every element.

mod flow;
mod formats;
mod rig;
mod timing;

/// Joins elements to the suite. Each is given with settings under which it is at work.
macro_rules! suite {
    ($($name:ident: $element:literal,)*) => {
        $(mod $name {
            suite!(@checks $element:
                timing::latency_is_added_to_the_query,
                timing::a_new_latency_is_announced,
                timing::output_is_aligned_and_stamped_from_a_frame_count,
                timing::missing_timestamps_are_tolerated,
                timing::a_timestamp_jump_anchors_again,
                timing::controls_follow_stream_time_whatever_the_buffer_size,
                timing::bypass_keeps_the_delay,
                flow::small_buffers_give_no_empty_or_discont_output,
                flow::the_shortest_clips_come_out_whole,
                flow::events_wait_for_the_sound_before_them,
                flow::gapless_joins_do_not_click,
                flow::discont_flags_the_new_sound_and_resets,
                flow::nothing_survives_a_flush_or_a_stop,
                flow::a_gap_buffer_is_silence,
                flow::reverse_chunks_stand_alone,
                flow::structural_changes_neither_click_nor_lose_frames,
                flow::random_events_and_writes_lose_no_frame,
                formats::every_sample_format_gives_the_same_sound,
                formats::integers_saturate,
                formats::the_rate_can_change_in_mid_stream,
                formats::unsupported_caps_fail_negotiation,
                formats::a_torn_frame_is_an_error,
                formats::metas_are_kept
            );
        })*

        #[test]
        fn every_effect_is_in_the_suite() {
            for info in stereofield_dsp::effects::ALL {
                assert!([$($element),*].iter().any(|element| element.starts_with(info.name)), "{}", info.name);
            }
        }
    };
    (@checks $element:literal: $($module:ident::$check:ident),*) => {
        $(#[test]
        fn $check() {
            crate::$module::$check($element);
        })*
    };
}

suite! {
    stereowiden: "stereowiden rho=0.6",
    mono2stereo: "mono2stereo stereo-input=downmix focus=none",
    panselect: "panselect mode=repan pan=0.3 target-pan=-0.5",
    binauralenhance: "binauralenhance center-width=0.05 percussive-gain=0.7",
    azimuthmask: "azimuthmask pan-min=-0.2 inside-gain=1.2 outside-gain=0.5",
    azimuthresample: "azimuthresample rotation=0.3 phase-correction=0.5",
    stereoupmix: "stereoupmix lfe-gain=0.5",
}
