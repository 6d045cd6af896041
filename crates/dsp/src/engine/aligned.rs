//! Hides a processor's delay: output frame n belongs to input frame n, and as many frames come out as went in.
//!
//! A processor's first output frames only fill its delay. These, the priming, are dropped. At the end of a stream,
//! draining feeds in padding to push out the sound that is still held back. A processor can also be replaced while
//! playing, even by one with another delay: both run side by side, and their aligned outputs are crossfaded.

use std::collections::VecDeque;

use crate::engine::fader::{ease, fade_frames};
use crate::engine::join::{Join, continuation};
use crate::engine::processor::Runs;
use crate::engine::successor::Successor;
use crate::params::{Id, Setting};
use crate::simd::COPY_CHUNK;
use crate::{Error, Format, Processor, Report};

/// What comes after a drain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// Silence, or sound that has nothing to do with what came before.
    Final,
    /// Perhaps the same music, but for another processor. The effect fades to the dry signal and back around the join,
    /// since only that is sure to be continuous. A leveller does not, because the dry signal may be far louder. If the
    /// processor stays, [`Aligned::drain_at_join`] is better.
    Seam,
}

/// One processor. During a crossfade there are two lanes, and the output of the faster one waits in `ready`.
struct Lane<P> {
    processor: P,
    priming_left: usize,
    ready: Vec<f32>,
}

impl<P: Runs> Lane<P> {
    fn new(processor: P) -> Self {
        Self { priming_left: processor.runner().latency(), processor, ready: Vec::new() }
    }

    /// Appends to `output`, without the priming.
    fn feed(&mut self, input: &[f32], output: &mut Vec<f32>) {
        let Format { inputs, outputs, .. } = self.processor.runner().format();
        let (start, frames) = (output.len(), input.len() / inputs);
        output.resize(start + frames * outputs, 0.0);
        self.processor.runner_mut().process(input, &mut output[start..]);
        let priming = self.priming_left.min(frames);
        output.drain(start..start + priming * outputs);
        self.priming_left -= priming;
    }

    fn feed_and_keep(&mut self, input: &[f32]) {
        let mut ready = std::mem::take(&mut self.ready);
        self.feed(input, &mut ready);
        self.ready = ready;
    }
}

/// For files and pipelines. Unlike [`Processor`] it grows buffers, up to the largest block seen.
pub struct Aligned<P = Processor> {
    lane: Lane<P>,
    successor: Option<Successor<Lane<P>>>,
    /// The newest input: all that is held back, and enough before it to go on after a join.
    recent: VecDeque<f32>,
    held_frames: usize,
    join: Option<Join>,
}

impl Aligned {
    /// See [`Processor::set`].
    pub fn set(&mut self, id: Id, value: f64) {
        self.processors_mut().for_each(|processor| processor.set(id, value));
    }

    /// See [`Processor::try_set`].
    pub fn try_set<'a>(&mut self, setting: impl Into<Setting<'a>>, value: f64) -> Result<(), Error> {
        let (id, value) = self.processor().settings().resolve_live(setting.into(), value)?;
        self.set(id, value);
        Ok(())
    }
}

impl<P: Runs> Aligned<P> {
    /// Takes a processor that has not run yet.
    pub fn new(processor: P) -> Self {
        Self {
            lane: Lane::new(processor),
            successor: None,
            recent: VecDeque::new(),
            held_frames: 0,
            join: None,
        }
    }

    /// Starts at a [seam](Ending::Seam) that another processor ended on.
    pub fn after_seam(mut processor: P) -> Self {
        if !processor.runner().has_leveller() {
            processor.runner_mut().reset_to_dry();
        }
        Self::new(processor)
    }

    /// The processor that was given last.
    pub fn processor(&self) -> &P {
        &self.successor.as_ref().map_or(&self.lane, |successor| &successor.next).processor
    }

    /// All that are running: two during a crossfade.
    #[doc(hidden)]
    pub fn processors_mut(&mut self) -> impl Iterator<Item = &mut P> {
        let next = self.successor.as_mut().map(|successor| &mut successor.next);
        [&mut self.lane].into_iter().chain(next).map(|lane| &mut lane.processor)
    }

    /// See [`Processor::report`].
    pub fn report(&mut self) -> Option<Report<'_>> {
        self.lane.processor.runner_mut().report()
    }

    /// Whether a crossfade that [`replace`](Self::replace) began is still going on.
    pub fn is_replacing(&self) -> bool {
        self.successor.is_some()
    }

    /// Crossfades to a processor with other structural settings, or gives it back if its format
    /// differs or the last crossfade or join is not over.
    pub fn replace(&mut self, mut processor: P) -> Option<P> {
        if self.is_replacing()
            || self.join.is_some()
            || processor.runner().format() != self.lane.processor.runner().format()
        {
            return Some(processor);
        }
        processor.runner_mut().inherit_level(self.lane.processor.runner());
        if self.recent.is_empty() {
            self.lane = Lane::new(processor);
            return None;
        }
        // The new processor's first frames ring from its sudden start, so the fade waits them out.
        let rate = processor.runner().format().rate;
        let settling = processor.runner().latency().max(fade_frames(rate));
        let is_slow = processor.runner().differs_in_level(self.lane.processor.runner());
        let mut lane = Lane::new(processor);
        lane.ready.resize(self.held_frames * lane.processor.runner().format().outputs, 0.0);
        self.successor = Some(Successor::new(lane, rate, self.held_frames + settling).slowly(is_slow));
        None
    }

    /// Takes interleaved frames and appends to `output` those that are finished.
    pub fn push(&mut self, input: &[f32], output: &mut Vec<f32>) {
        let inputs = self.lane.processor.runner().format().inputs;
        let input = &input[..input.len() / inputs * inputs];
        self.held_frames += input.len() / inputs;
        self.feed(input, output);
        let keep = (self.held_frames + self.frames_to_replay()) * inputs;
        let newest = &input[input.len().saturating_sub(keep)..];
        self.recent.drain(..(self.recent.len() + newest.len()).saturating_sub(keep));
        newest.chunks(COPY_CHUNK).for_each(|piece| self.recent.extend(piece));
    }

    /// Appends all that is held back, and starts afresh.
    pub fn drain(&mut self, ending: Ending, output: &mut Vec<f32>) {
        let Format { rate, inputs, outputs } = self.lane.processor.runner().format();
        let (start, held) = (output.len(), self.held_frames);
        let padding = self.lane.processor.runner().latency().max(self.processor().runner().latency());
        match ending {
            Ending::Seam if self.recent.is_empty() => return,
            Ending::Seam => self.feed_continuation(padding, output),
            Ending::Final => self.feed(&vec![0.0; padding * inputs], output),
        }
        output.truncate(start + held * outputs);
        let ends_dry = ending == Ending::Seam && !self.processor().runner().has_leveller();
        if ends_dry {
            self.fade_to_dry(&mut output[start..], held.min(fade_frames(rate)));
        }
        self.reset();
        if ends_dry {
            self.lane.processor.runner_mut().reset_to_dry();
        }
    }

    /// Appends all that is held back, where the same music may go on, as between gapless tracks.
    ///
    /// The end is rendered before a guess at what follows. Then the processor hears the last of the real sound again,
    /// so it meets the next as if nothing had happened, and what the guess got wrong is faded out.
    pub fn drain_at_join(&mut self, output: &mut Vec<f32>) {
        let Format { rate, inputs, outputs } = self.lane.processor.runner().format();
        let (start, held) = (output.len(), self.held_frames);
        if held == 0 {
            return;
        }
        self.feed_continuation(
            self.lane.processor.runner().latency().max(self.processor().runner().latency()),
            output,
        );
        output.truncate(start + held * outputs);
        if let Some(successor) = self.successor.take() {
            self.lane = successor.next;
        }
        self.lane.ready.clear();

        let frames = self.frames_to_replay().min(self.recent.len() / inputs);
        let mut replay = Vec::from_iter(self.recent.range(self.recent.len() - frames * inputs..).copied());
        for (position, frame) in replay.chunks_exact_mut(inputs).take(frames / 8).enumerate() {
            frame.iter_mut().for_each(|sample| *sample *= ease(position as f32 / (frames / 8) as f32));
        }
        self.lane.processor.runner_mut().process(&replay, &mut vec![0.0; frames * outputs]);
        let latency = self.lane.processor.runner().latency();
        let join = Join::new(&output[start..], outputs, latency.min(fade_frames(rate) / 4));
        self.lane.priming_left = latency - join.frames();
        (self.join, self.held_frames) = (Some(join), 0);
    }

    /// Enough to fill every frame, filter and room.
    fn frames_to_replay(&self) -> usize {
        2 * self.processor().runner().latency() + self.processor().runner().format().rate as usize / 5
    }

    /// Whether all input has come out.
    pub fn is_drained(&self) -> bool {
        self.held_frames == 0
    }

    /// Discards all that is held back.
    pub fn reset(&mut self) {
        if let Some(successor) = self.successor.take() {
            self.lane = successor.next;
        }
        self.lane.processor.runner_mut().reset();
        self.lane.priming_left = self.lane.processor.runner().latency();
        self.lane.ready.clear();
        self.recent.clear();
        (self.held_frames, self.join) = (0, None);
    }

    fn feed(&mut self, input: &[f32], output: &mut Vec<f32>) {
        let (outputs, start) = (self.lane.processor.runner().format().outputs, output.len());
        if let Some(successor) = &mut self.successor {
            self.lane.feed_and_keep(input);
            successor.next.feed_and_keep(input);
            let mut new = std::mem::take(&mut successor.next.ready);
            let both = new.len().min(self.lane.ready.len());
            output.extend(self.lane.ready.drain(..both));
            successor.mix(&mut output[start..], new.drain(..both).as_slice(), outputs);
            successor.next.ready = new;
            if let Some(successor) = self.successor.take_if(|successor| successor.has_taken_over()) {
                self.lane = successor.next;
                output.append(&mut self.lane.ready);
            }
        } else {
            self.lane.feed(input, output);
        }
        self.join.take_if(|join| join.mend(output, start, self.lane.processor.runner().ceiling()));
        self.held_frames = self.held_frames.saturating_sub((output.len() - start) / outputs);
    }

    fn feed_continuation(&mut self, frames: usize, output: &mut Vec<f32>) {
        let Format { rate, inputs, .. } = self.lane.processor.runner().format();
        let guess = continuation(self.recent.make_contiguous(), inputs, rate, frames);
        self.feed(&guess, output);
    }

    fn fade_to_dry(&mut self, tail: &mut [f32], frames: usize) {
        let processor = &self.lane.processor;
        let Format { inputs, outputs, .. } = processor.runner().format();
        let pairs = tail.rchunks_exact_mut(outputs).zip(self.recent.make_contiguous().rchunks_exact(inputs));
        for (back, (wet, dry)) in pairs.take(frames).enumerate() {
            let share = ease(back as f32 / frames as f32);
            for (sample, dry) in wet.iter_mut().zip(processor.runner().dry_frame(dry)) {
                *sample = share * *sample + (1.0 - share) * dry;
            }
        }
    }
}
