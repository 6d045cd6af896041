//! The directions and frequency bands at which an HRTF is sampled.

use std::ops::RangeInclusive;

/// The directions are five degrees apart. They run from -180 through the left and the front to 180.
pub(super) const DIRECTIONS: usize = 73;
pub(super) const STEP_DEGREES: f32 = 5.0;
/// The bands are sixth octaves from 250 Hz to 16 kHz.
pub(super) const BANDS: usize = 37;
pub(super) const LOWEST_BAND_HZ: f32 = 250.0;
/// The range over which the interaural time difference is measured.
pub(super) const DELAY_BAND_HZ: RangeInclusive<f32> = 300.0..=3000.0;

/// The binaural cues of one direction.
#[derive(Clone, Copy)]
pub(super) struct Cues {
    /// The interaural time difference.
    pub right_lead_seconds: f32,
    /// The level in each band, for the left ear and for the right.
    pub levels_db: [[f32; BANDS]; 2],
}

pub(super) fn direction_degrees(direction: usize) -> f32 {
    direction as f32 * STEP_DEGREES - 180.0
}

/// Mirrors a direction behind the listener to the front, and leaves any other unchanged.
pub(super) fn mirror_to_front(degrees: f32) -> f32 {
    degrees.signum() * degrees.abs().min(180.0 - degrees.abs())
}

pub(super) fn band_hz(band: usize) -> f32 {
    LOWEST_BAND_HZ * (band as f32 / 6.0).exp2()
}

pub(super) fn lerp(from: f32, to: f32, fraction: f32) -> f32 {
    from + fraction * (to - from)
}
