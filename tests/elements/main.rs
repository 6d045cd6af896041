//! The elements inside this process: what GStreamer requires of a filter with latency, and each one's own ways.

mod binauralenhance;
mod chain;
mod faults;
mod flow;
mod formats;
mod messages;
mod mono2stereo;
mod players;
mod reference;
mod refusals;
mod rig;
mod scope;
mod stress;
mod timing;

mod stream {
    use crate::{flow, formats, stress, timing};

    stereofield_testkit::test_every_effect!(std::convert::identity;
        also {
            stereochain_row: "stereochain panselect,stereowiden",
            stereochain_upmix: "stereochain azimuthresample,stereoupmix",
            stereochain_steps: "stereochain stereowiden,binauralenhance,virtualsurround",
        }
        timing::latency_is_added_to_the_query,
        timing::a_new_latency_is_announced,
        timing::output_is_aligned_and_stamped_from_a_frame_count,
        timing::missing_timestamps_are_tolerated,
        timing::a_timestamp_jump_anchors_again,
        timing::timestamps_that_wander_are_no_jump,
        timing::controls_follow_stream_time_whatever_the_buffer_size,
        timing::bypass_keeps_the_delay,
        flow::small_buffers_give_no_empty_or_discont_output,
        flow::events_wait_for_the_sound_before_them,
        flow::gapless_joins_do_not_click,
        flow::the_effect_goes_on_across_a_join,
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
        formats::metas_are_kept,
        formats::a_reference_timestamp_stays_with_its_sound,
        formats::centre_and_lfe_are_no_stereo_pair,
        stress::a_shaken_pipeline_loses_no_frame,
    );
}
