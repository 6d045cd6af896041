//! Conversions between powers and decibels.

pub(super) fn to_decibels(power: f32) -> f32 {
    10.0 * power.log10()
}

pub(super) fn from_decibels(decibels: f32) -> f32 {
    10_f32.powf(decibels / 10.0)
}
