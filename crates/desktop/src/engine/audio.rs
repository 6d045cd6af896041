//! The part of a filter that runs on PipeWire's real-time thread. Nothing here allocates or waits.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use pipewire::stream::Stream;
use stereofield_chain::realtime::{Player, Shape};

use super::waker::Waker;

/// A cycle that comes this much later than the last one's end follows a pause.
const PAUSE_NANOSECONDS: i64 = 250_000_000;

/// PipeWire's longest cycle. Memory that is never written costs nothing.
const MAX_FRAMES: usize = 1 << 16;

pub(super) struct Audio {
    player: Player,
    shape: Shape,
    /// This cycle's output, and how many of its samples count. A sink whose buffers waited for the output would stop
    /// for good once that had missed two cycles, so they are processed and given back at once. And if the output's link
    /// is a cycle late, only the silence of the chain's delay is lost.
    processed: Vec<f32>,
    length: usize,
    /// The graph's rate, for the main thread to build processors for.
    rate: Arc<AtomicU32>,
    waker: Waker,
    next_cycle_ns: i64,
}

impl Audio {
    pub fn new(player: Player, shape: Shape, rate: Arc<AtomicU32>, waker: Waker) -> Self {
        let processed = vec![0.0; MAX_FRAMES * shape.output.channels];
        Self { player, shape, processed, length: 0, rate, waker, next_cycle_ns: 0 }
    }

    pub fn take(&mut self, sink: &Stream) {
        // If cycles have been missed, the newest buffer counts.
        let Some(mut buffer) = std::iter::from_fn(|| sink.dequeue_buffer()).last() else { return };
        let [data, ..] = buffer.datas_mut() else { return };
        let (start, size) = (data.chunk().offset() as usize, data.chunk().size() as usize);
        let samples =
            data.data().and_then(|bytes| bytemuck::try_cast_slice(bytes.get(start..start + size)?).ok());
        let samples: &[f32] = samples.unwrap_or_default();
        let frames = (samples.len() / self.shape.input.channels).min(MAX_FRAMES);
        self.length = frames * self.shape.output.channels;
        self.read_clock(sink, frames);
        if self.player.process(samples, &mut self.processed) {
            self.waker.wake();
        }
    }

    pub fn give(&mut self, output: &Stream) {
        let Some(mut buffer) = output.dequeue_buffer() else { return };
        let [data, ..] = buffer.datas_mut() else { return };
        let samples: &mut [f32] =
            data.data().map(|bytes| bytemuck::pod_align_to_mut(bytes).1).unwrap_or_default();
        let outputs = self.shape.output.channels;
        let frames = std::mem::take(&mut self.length).min(samples.len()) / outputs;
        samples[..frames * outputs].copy_from_slice(&self.processed[..frames * outputs]);
        let (chunk, stride) = (data.chunk_mut(), outputs * size_of::<f32>());
        (*chunk.offset_mut(), *chunk.stride_mut(), *chunk.size_mut()) =
            (0, stride as i32, (frames * stride) as u32);
    }

    fn read_clock(&mut self, sink: &Stream, frames: usize) {
        let Some(time) = sink.time().ok().filter(|time| time.rate().denom > 0) else { return };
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
