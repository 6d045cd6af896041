//! The part of a filter that runs on PipeWire's real-time thread. Nothing here allocates or waits.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use pipewire::stream::Stream;
use stereofield_chain::realtime::{Player, Shape};

use super::waker::Waker;

/// A cycle that comes this much later than the last one's end follows a pause.
const PAUSE_NANOSECONDS: i64 = 250_000_000;

pub(super) struct Audio {
    pub player: Player,
    pub shape: Shape,
    /// The graph's rate, for the main thread to build processors for.
    pub rate: Arc<AtomicU32>,
    pub waker: Waker,
    pub next_cycle_ns: i64,
}

impl Audio {
    pub fn process(&mut self, sink: &Stream, output: &Stream) {
        // If cycles have been missed, the newest buffer counts.
        let taken = std::iter::from_fn(|| sink.dequeue_buffer()).last();
        let (Some(mut taken), Some(mut given)) = (taken, output.dequeue_buffer()) else { return };
        let ([taken, ..], [given, ..]) = (taken.datas_mut(), given.datas_mut()) else { return };
        let (start, size) = (taken.chunk().offset() as usize, taken.chunk().size() as usize);
        let input = taken
            .data()
            .and_then(|bytes| bytemuck::try_cast_slice(bytes.get(start..start + size)?).ok())
            .unwrap_or(&[]);
        let samples = given.data().map(|bytes| bytemuck::pod_align_to_mut(bytes).1).unwrap_or_default();
        let (inputs, outputs) = (self.shape.input.channels, self.shape.output.channels);
        let frames = (input.len() / inputs).min(samples.len() / outputs);
        self.read_clock(output, frames);
        if self.player.process(input, samples) {
            self.waker.wake();
        }
        let (chunk, stride) = (given.chunk_mut(), outputs * size_of::<f32>());
        (*chunk.offset_mut(), *chunk.stride_mut(), *chunk.size_mut()) =
            (0, stride as i32, (frames * stride) as u32);
    }

    fn read_clock(&mut self, output: &Stream, frames: usize) {
        let Some(time) = output.time().ok().filter(|time| time.rate().denom > 0) else { return };
        let rate = time.rate().denom;
        if self.rate.swap(rate, Relaxed) != rate {
            self.waker.wake();
        }
        // What the effects held when the graph stopped must not open the next sound.
        if time.now() > self.next_cycle_ns + PAUSE_NANOSECONDS {
            self.player.reset();
        }
        self.next_cycle_ns = time.now() + frames as i64 * 1_000_000_000 / i64::from(rate);
    }
}
