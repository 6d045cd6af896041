//! What the live picture shows of the sound before and after the chain.

mod aims;
mod channels;
mod hearing;
mod inbox;
mod levels;
mod marks;
mod panorama;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use anyhow::Result;
use stereofield_chain::Chain;
use stereofield_chain::monitor::{Monitor, Side};
use stereofield_dsp::effects::{stereoupmix, virtualsurround, voicelevel};

pub use aims::Aims;
pub use channels::Bar;
use channels::Channels;
use hearing::Ear;
pub use hearing::{BARS, Layers};
use inbox::Inbox;
pub use levels::LEVELS_SPAN;
use levels::Levels;
use marks::Marks;
use panorama::Panorama;

const MEMORY: Duration = Duration::from_millis(600);

/// The share of a running sum that is left after some time.
fn kept(elapsed: Duration, memory: Duration) -> f32 {
    (-elapsed.div_duration_f32(memory)).exp()
}

/// Whether the chain does something that only the levels show.
pub fn needs_levels(chain: &Chain) -> bool {
    chain.has(&voicelevel::INFO)
}

/// Whether the chain does something that only the channels show.
pub fn needs_channels(chain: &Chain) -> bool {
    chain.has(&virtualsurround::INFO) || chain.has(&stereoupmix::INFO)
}

/// All that is drawn. It is empty in silence.
#[derive(Default)]
pub struct Scene {
    pub panorama: Panorama,
    pub marks: Marks,
    pub levels: Levels,
    pub channels: Channels,
    pub has_sound: bool,
    /// Whether the last step has changed the levels.
    pub has_new_level: bool,
}

pub struct Picture {
    inbox: Arc<Inbox>,
    ears: [Ear; 2],
    pub scene: Scene,
}

impl Picture {
    pub fn new() -> Result<Self> {
        Ok(Self { inbox: Inbox::new(), ears: [Ear::new()?, Ear::new()?], scene: Scene::default() })
    }

    /// `wake` is called when there is sound after [`advance`](Self::advance) has found none.
    pub fn monitor(&self, wake: impl Fn() + Send + Sync + 'static) -> Monitor {
        Arc::clone(&self.inbox).monitor(wake)
    }

    /// A picture that nobody sees need not listen.
    pub fn set_wanted(&self, is_wanted: bool) {
        self.inbox.is_wanted.store(is_wanted, SeqCst);
    }

    /// Takes in new sound, and lets the old fade.
    pub fn advance(&mut self, elapsed: Duration) {
        let sums =
            [Side::Before, Side::After].map(|side| self.ears[side as usize].hear(self.inbox.take(side)));
        let scene = &mut self.scene;
        scene.panorama.advance(&sums, elapsed);
        scene.marks.advance(&sums[Side::Before as usize], scene.panorama.input(), elapsed);
        scene.has_new_level = scene.levels.advance(&sums, elapsed);
        scene.channels.advance(&sums, elapsed);
        scene.has_sound = scene.panorama.is_visible() || sums.iter().any(|side| side.level.all > 0.0);
        if !scene.has_sound {
            *scene = Scene { has_new_level: true, ..Scene::default() };
            self.inbox.is_awake.store(false, SeqCst);
        }
    }
}
