//! Holds the samples from the audio threads until the picture takes them.
//!
//! Both sides are then analysed together, which is faster because the voice network's weights stay in the cache.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use parking_lot::{Mutex, MutexGuard};
use stereofield_chain::monitor::{Monitor, RATE, Side};
use stereofield_dsp::Layout;

/// A block that stays under this level, -90 dBFS, is not analysed.
const MIN_PEAK: f32 = 3e-5;
/// A block with a sample above this, or a NaN, is dropped, because it would linger in the running sums.
const MAX_PEAK: f32 = 1e3;
/// The limit on the samples that wait for a stalled window.
const MAX_FRAMES: usize = RATE as usize;

pub(super) struct Block {
    pub layout: Layout,
    pub samples: Vec<f32>,
}

pub(super) struct SampleBuffer {
    sides: [Mutex<Block>; 2],
    /// Whether the picture's timer is running, so that it needs no waking.
    pub is_awake: AtomicBool,
    pub is_enabled: AtomicBool,
}

impl SampleBuffer {
    pub fn new() -> Arc<Self> {
        let sides = [(); 2].map(|()| Block { layout: Layout::STEREO, samples: Vec::new() }.into());
        Arc::new(Self { sides, is_awake: false.into(), is_enabled: true.into() })
    }

    fn side(&self, side: Side) -> MutexGuard<'_, Block> {
        self.sides[side as usize].lock()
    }

    pub fn monitor(self: Arc<Self>, wake: impl Fn() + Send + Sync + 'static) -> Monitor {
        Arc::new(move |side, samples, layout| {
            let is_within = |limit| samples.iter().fold(true, |all, sample| all & (sample.abs() < limit));
            if !self.is_enabled.load(SeqCst) || is_within(MIN_PEAK) || !is_within(MAX_PEAK) {
                return;
            }
            let layout = layout.or_standard();
            let mut block = self.side(side);
            if block.layout != layout || block.samples.len() > MAX_FRAMES * layout.channels {
                *block = Block { layout, samples: Vec::new() };
            }
            block.samples.extend_from_slice(samples);
            if !self.is_awake.swap(true, SeqCst) {
                wake();
            }
        })
    }

    pub fn take(&self, side: Side) -> Block {
        let mut block = self.side(side);
        Block { layout: block.layout, samples: std::mem::take(&mut block.samples) }
    }
}
