//! A running mean over only the time in which something, such as speech, is active.

/// This floor keeps the weight out of the denormal range.
const MIN_SECONDS: f32 = 1e-9;

#[derive(Clone, Copy)]
pub(super) struct GatedMean {
    pub value: f32,
    /// The mean's weight: the active time that it still holds.
    pub seconds: f32,
}

impl GatedMean {
    /// Returns a mean without weight, which has this `value` until something is added.
    pub fn new(value: f32) -> Self {
        Self { value, seconds: MIN_SECONDS }
    }

    /// Adds a value that lasts `active_seconds`, after the earlier ones have lost the share `decay` of their weight.
    pub fn add(&mut self, value: f32, active_seconds: f32, decay: f32) {
        self.seconds = (self.seconds * (1.0 - decay)).max(MIN_SECONDS) + active_seconds;
        self.value += active_seconds / self.seconds * (value - self.value);
    }
}
