//! The part of a filter that runs on PipeWire's real-time thread. Nothing here allocates or waits.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use pipewire::stream::Stream;
use stereofield_chain::realtime::{Player, Shape};

use crate::server::{Waker, pods};

/// A gap of this length between two cycles counts as a pause.
const PAUSE_NS: i64 = 250_000_000;

/// This is PipeWire's longest cycle. Memory that is never written costs nothing.
const MAX_FRAMES: usize = 1 << 16;

pub(super) struct AudioCallback {
    player: Player,
    shape: Shape,
    /// The output of this cycle. Input buffers are processed into it and returned at once, because a sink whose buffers
    /// waited for the output stream would stall for good once that had missed two cycles.
    processed: Vec<f32>,
    processed_len: usize,
    /// The graph's rate. The main thread rebuilds the chain when it changes.
    rate: Arc<AtomicU32>,
    waker: Waker,
    next_cycle_ns: i64,
}

impl AudioCallback {
    pub fn new(player: Player, shape: Shape, rate: Arc<AtomicU32>, waker: Waker) -> Self {
        let processed = vec![0.0; MAX_FRAMES * shape.output.channels];
        Self { player, shape, processed, processed_len: 0, rate, waker, next_cycle_ns: 0 }
    }

    pub fn process_input(&mut self, sink: &Stream) {
        // If cycles have been missed, only the newest buffer is used.
        let Some(mut buffer) = std::iter::from_fn(|| sink.dequeue_buffer()).last() else { return };
        let samples = pods::samples(&mut buffer).unwrap_or_default();
        let frames = (samples.len() / self.shape.input.channels).min(MAX_FRAMES);
        self.processed_len = frames * self.shape.output.channels;
        self.read_clock(sink, frames);
        if self.player.process(samples, &mut self.processed) {
            self.waker.wake();
        }
    }

    pub fn write_output(&mut self, output: &Stream) {
        let Some(mut buffer) = output.dequeue_buffer() else { return };
        let [data, ..] = buffer.datas_mut() else { return };
        let samples: &mut [f32] =
            data.data().map(|bytes| bytemuck::pod_align_to_mut(bytes).1).unwrap_or_default();
        let outputs = self.shape.output.channels;
        let frames = std::mem::take(&mut self.processed_len).min(samples.len()) / outputs;
        samples[..frames * outputs].copy_from_slice(&self.processed[..frames * outputs]);
        let stride = outputs * size_of::<f32>();
        let chunk = data.chunk_mut();
        *chunk.offset_mut() = 0;
        *chunk.stride_mut() = stride as i32;
        *chunk.size_mut() = (frames * stride) as u32;
    }

    fn read_clock(&mut self, sink: &Stream, frames: usize) {
        let Some(time) = sink.time().ok().filter(|time| time.rate().denom > 0) else { return };
        let rate = time.rate().denom;
        if self.rate.swap(rate, Relaxed) != rate {
            self.waker.wake();
        }
        // Audio that the effects still held when the graph stopped must not precede the next sound.
        if time.now() > self.next_cycle_ns + PAUSE_NS {
            self.player.reset();
        }
        self.next_cycle_ns = time.now() + frames as i64 * 1_000_000_000 / i64::from(rate);
    }
}
