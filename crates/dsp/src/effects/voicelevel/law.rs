//! What both gain laws give, and the limits that they share.

/// A target that the user has set holds whatever the programme is, so the attenuation has no practical limit.
pub(super) const MAX_CUT_DB: f32 = 90.0;

/// Above the target, a running mean takes in at most this multiple of itself.
const MAX_RISE: f32 = 2.5;

/// A gain law's decision for one hop.
pub(super) struct Gains {
    /// The gain of all channels, before the limiter.
    pub common_db: f32,
    /// The further gain of the speech.
    pub lift_db: f32,
    /// The loudness from which the limiter's bounds follow.
    pub limit_lufs: f32,
    /// The largest attenuation that the limiter may reach.
    pub max_cut_db: f32,
}

/// Returns a `power` as a running `mean` should take it in. The limiter then handles a short chime or shot alone, so that
/// no hole follows it.
pub(super) fn bounded_rise(power: f32, mean: f32, target_power: f32) -> f32 {
    power.min(MAX_RISE * mean.max(target_power))
}
