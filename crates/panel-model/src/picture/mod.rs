//! Analyses the sound before and after the chain, for the live picture.
//!
//! Samples wait in a `buffer`. For each video frame, `analysis` measures them, and the result updates the [`Scene`].

mod analysis;
mod buffer;
mod channels;
mod levels;
mod panorama;
mod scene;
mod targets;
#[cfg(test)]
mod tests;
mod tracker;

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use anyhow::Result;
use stereofield_chain::Chain;
use stereofield_chain::monitor::{Monitor, RATE, Side};
use stereofield_dsp::effects::{stereoupmix, virtualsurround, voicelevel};
use stereofield_dsp::internal::VoiceAnalyzer;

use analysis::Measurement;
pub use analysis::{BARS, Layers};
use buffer::SampleBuffer;
pub use channels::Bar;
pub use levels::LEVELS_SPAN;
pub use scene::Scene;
pub use targets::Targets;

/// Returns whether the chain does something that only the plot of levels shows.
pub fn needs_levels(chain: &Chain) -> bool {
    chain.has(&voicelevel::INFO)
}

/// Returns whether the chain does something that only the plot of channels shows.
pub fn needs_channels(chain: &Chain) -> bool {
    chain.has(&virtualsurround::INFO) || chain.has(&stereoupmix::INFO)
}

pub struct Picture {
    buffer: Arc<SampleBuffer>,
    /// One analyser for each [`Side`].
    analyzers: [VoiceAnalyzer; 2],
    pub scene: Scene,
}

impl Picture {
    pub fn new() -> Result<Self> {
        let analyzers = [VoiceAnalyzer::new(RATE)?, VoiceAnalyzer::new(RATE)?];
        Ok(Self { buffer: SampleBuffer::new(), analyzers, scene: Scene::default() })
    }

    /// Returns the callback that feeds the picture. It calls `wake` when sound resumes after silence.
    pub fn monitor(&self, wake: impl Fn() + Send + Sync + 'static) -> Monitor {
        Arc::clone(&self.buffer).monitor(wake)
    }

    /// Makes the picture accept or drop samples. A hidden picture needs none.
    pub fn set_enabled(&self, is_enabled: bool) {
        self.buffer.is_enabled.store(is_enabled, SeqCst);
    }

    /// Analyses the samples that have arrived, and lets older ones decay.
    pub fn advance(&mut self, elapsed: Duration) {
        let measurements = [Side::Before, Side::After]
            .map(|side| Measurement::new(self.buffer.take(side), &mut self.analyzers[side as usize]));
        self.scene.advance(&measurements, elapsed);
        if !self.scene.has_sound {
            self.buffer.is_awake.store(false, SeqCst);
        }
    }
}
