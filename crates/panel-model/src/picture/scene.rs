//! Everything that the picture draws.

use std::time::Duration;

use stereofield_chain::monitor::Side;

use super::analysis::Measurement;
use super::channels::Channels;
use super::levels::Levels;
use super::panorama::Panorama;
use super::tracker::SourceTracker;

/// The state of all plots. It is reset when the sound has died away.
#[derive(Default)]
pub struct Scene {
    pub panorama: Panorama,
    pub tracker: SourceTracker,
    pub levels: Levels,
    pub channels: Channels,
    pub has_sound: bool,
    /// Whether the last step changed the plot of levels.
    pub has_new_level: bool,
}

impl Scene {
    pub(super) fn advance(&mut self, measurements: &[Measurement; 2], elapsed: Duration) {
        self.panorama.advance(measurements, elapsed);
        self.tracker.advance(&measurements[Side::Before as usize], self.panorama.input(), elapsed);
        self.has_new_level = self.levels.advance(measurements, elapsed);
        self.channels.advance(measurements, elapsed);
        self.has_sound = self.panorama.is_visible() || measurements.iter().any(|side| side.energy.all > 0.0);
        if !self.has_sound {
            *self = Self { has_new_level: true, ..Self::default() };
        }
    }
}
