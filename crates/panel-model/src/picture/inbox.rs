//! Keeps the sound from the thread that delivers it until the picture takes it.
//!
//! Both sides are then analysed at once, while the network's weights are in the cache, which costs less.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use parking_lot::{Mutex, MutexGuard};
use stereofield_chain::monitor::{Monitor, RATE, Side};
use stereofield_dsp::Layout;

/// -90 dBFS. Sound under it is not analysed.
const QUIETEST_SAMPLE: f32 = 3e-5;
/// One sample over this would stay in the running sums for long, and NaN for good.
const LOUDEST_SAMPLE: f32 = 1e3;
/// More is not kept for a window that is held up.
const MAX_FRAMES: usize = RATE as usize;

pub(super) struct Sound {
    pub layout: Layout,
    pub samples: Vec<f32>,
}

pub(super) struct Inbox {
    sides: [Mutex<Sound>; 2],
    /// Whether the picture is moving, and so needs no waking.
    pub is_awake: AtomicBool,
    pub is_wanted: AtomicBool,
}

impl Inbox {
    pub fn new() -> Arc<Self> {
        let sides = [(); 2].map(|()| Sound { layout: Layout::STEREO, samples: Vec::new() }.into());
        Arc::new(Self { sides, is_awake: false.into(), is_wanted: true.into() })
    }

    fn side(&self, side: Side) -> MutexGuard<'_, Sound> {
        self.sides[side as usize].lock()
    }

    pub fn monitor(self: Arc<Self>, wake: impl Fn() + Send + Sync + 'static) -> Monitor {
        Arc::new(move |side, samples, layout| {
            let is_within = |limit| samples.iter().fold(true, |all, sample| all & (sample.abs() < limit));
            if !self.is_wanted.load(SeqCst) || is_within(QUIETEST_SAMPLE) || !is_within(LOUDEST_SAMPLE) {
                return;
            }
            let (mut sound, layout) = (self.side(side), layout.or_standard());
            if sound.layout != layout || sound.samples.len() > MAX_FRAMES * layout.channels {
                *sound = Sound { layout, samples: Vec::new() };
            }
            sound.samples.extend_from_slice(samples);
            if !self.is_awake.swap(true, SeqCst) {
                wake();
            }
        })
    }

    pub fn take(&self, side: Side) -> Sound {
        let mut sound = self.side(side);
        Sound { layout: sound.layout, samples: std::mem::take(&mut sound.samples) }
    }
}
