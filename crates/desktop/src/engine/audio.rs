//! The part of a filter that runs on PipeWire's real-time thread. Nothing here allocates, or waits for another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::time::{Duration, Instant};

use anyhow::Result;
use pipewire::stream::Stream;
use rustix::time::{ClockId, clock_gettime};
use stereofield_chain::realtime::Player;
use stereofield_dsp::Format;
use stereofield_dsp::plan::Request;

use super::overload::{Cycle, Fallback, LoadMeter};
use crate::server::{Waker, pods};

/// A gap of this length between two cycles counts as a pause.
const PAUSE_NS: i64 = 250_000_000;
/// This is PipeWire's longest cycle. Memory that is never written costs nothing.
const MAX_FRAMES: usize = 1 << 16;
/// A long cycle is processed in blocks of this length, so that an overload is noticed before it has ended.
const BLOCK_FRAMES: usize = 512;
/// The kernel kills a process whose real-time thread runs for 200 ms without sleeping. So a thread that has been busy for
/// this long sleeps for a moment. It has lost its cycle by then, or has a very long one.
const MAX_BUSY: Duration = Duration::from_millis(40);
const REST: Duration = Duration::from_micros(100);

/// What the real-time thread tells the main thread, which it wakes after each change.
pub(super) struct Shared {
    /// The graph's rate. The main thread rebuilds the chain when it changes.
    pub rate: AtomicU32,
    /// Whether the chain has been given up as too slow, and the sound passes as it would without the filter.
    pub is_overloaded: AtomicBool,
}

pub(super) struct AudioCallback {
    player: Player,
    format: Format,
    meter: LoadMeter,
    fallback: Fallback,
    /// The time spent in the chain since the thread has last been known to sleep.
    busy: Duration,
    /// The output of this cycle. Input buffers are processed into it and returned at once, because a sink whose buffers
    /// waited for the output stream would stall for good once that had missed two cycles.
    processed: Vec<f32>,
    processed_len: usize,
    shared: Arc<Shared>,
    waker: Waker,
    next_cycle_ns: i64,
}

impl AudioCallback {
    pub fn new(
        player: Player,
        request: Request,
        outputs: usize,
        shared: Arc<Shared>,
        waker: Waker,
    ) -> Result<Self> {
        Ok(Self {
            player,
            format: Format { rate: request.rate, inputs: request.input.channels, outputs },
            meter: LoadMeter::default(),
            fallback: Fallback::new(request, BLOCK_FRAMES)?,
            busy: Duration::ZERO,
            processed: vec![0.0; MAX_FRAMES * outputs],
            processed_len: 0,
            shared,
            waker,
            next_cycle_ns: 0,
        })
    }

    pub fn process_input(&mut self, sink: &Stream) {
        // If cycles have been missed, only the newest buffer is used.
        let Some(mut buffer) = std::iter::from_fn(|| sink.dequeue_buffer()).last() else { return };
        let samples = pods::samples(&mut buffer).unwrap_or_default();
        let frames = (samples.len() / self.format.inputs).min(MAX_FRAMES);
        self.processed_len = frames * self.format.outputs;
        let start_delay = self.read_clock(sink, frames);
        if frames > 0 {
            self.process(&samples[..frames * self.format.inputs], start_delay);
        }
        if self.fallback.has_settled() && !self.shared.is_overloaded.swap(true, Relaxed) {
            self.waker.wake();
        }
    }

    /// Processes a cycle that has begun `start_delay` ago.
    fn process(&mut self, input: &[f32], start_delay: Duration) {
        let Format { rate, inputs, outputs } = self.format;
        let length = Duration::from_secs((input.len() / inputs) as u64) / rate;
        let start = Instant::now();
        let mut spent = Duration::ZERO;
        let cycle = |spent| Cycle { length, spent, elapsed: start_delay + spent };
        let blocks = self.processed[..self.processed_len].chunks_mut(BLOCK_FRAMES * outputs);
        for (input, output) in input.chunks(BLOCK_FRAMES * inputs).zip(blocks) {
            if self.fallback.is_playing() {
                self.fallback.process(input, output);
                continue;
            }
            if self.player.process(input, output) {
                self.waker.wake();
            }
            self.fallback.follow(input, output);
            self.busy += start.elapsed() - spent;
            spent = start.elapsed();
            if self.meter.after(cycle(spent)).is_overloaded() {
                self.fallback.take_over(output);
            }
            if self.busy > MAX_BUSY {
                std::thread::sleep(REST);
                self.busy = Duration::ZERO;
            }
        }
        self.meter = self.meter.after(cycle(spent));
        if !cycle(spent).is_late() {
            self.busy = Duration::ZERO;
        }
    }

    pub fn write_output(&mut self, output: &Stream) {
        let Some(mut buffer) = output.dequeue_buffer() else { return };
        let [data, ..] = buffer.datas_mut() else { return };
        let samples: &mut [f32] =
            data.data().map(|bytes| bytemuck::pod_align_to_mut(bytes).1).unwrap_or_default();
        let outputs = self.format.outputs;
        let frames = std::mem::take(&mut self.processed_len).min(samples.len()) / outputs;
        samples[..frames * outputs].copy_from_slice(&self.processed[..frames * outputs]);
        let stride = outputs * size_of::<f32>();
        let chunk = data.chunk_mut();
        *chunk.offset_mut() = 0;
        *chunk.stride_mut() = stride as i32;
        *chunk.size_mut() = (frames * stride) as u32;
    }

    /// Follows the graph's rate and its pauses. Returns the time since the cycle began.
    fn read_clock(&mut self, sink: &Stream, frames: usize) -> Duration {
        let Some(time) = sink.time().ok().filter(|time| time.rate().denom > 0) else { return Duration::ZERO };
        let rate = time.rate().denom;
        self.format.rate = rate;
        if self.shared.rate.swap(rate, Relaxed) != rate {
            self.waker.wake();
        }
        // Audio that the effects still held when the graph stopped must not precede the next sound.
        if time.now() > self.next_cycle_ns + PAUSE_NS {
            self.player.reset();
        }
        self.next_cycle_ns = time.now() + frames as i64 * 1_000_000_000 / i64::from(rate);
        let now = Duration::try_from(clock_gettime(ClockId::Monotonic)).unwrap_or_default();
        now.saturating_sub(Duration::from_nanos(time.now() as u64))
    }
}
