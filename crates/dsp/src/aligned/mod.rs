//! Compensates for a processor's latency: output frame n belongs to input frame n, and the lengths are equal.
//!
//! A processor's first output frames only fill its delay. These priming frames are dropped. At the end of a stream,
//! draining feeds in padding to flush the buffered sound. A processor can also be replaced while it runs, even by one
//! with another latency: both then run side by side, and their aligned outputs are crossfaded.

mod join;
mod overlap;

use std::collections::VecDeque;

use crate::crossfade::Crossfade;
use crate::effect::Report;
use crate::error::Error;
use crate::fade::{ease, fade_frames};
use crate::format::Format;
use crate::params::{Id, Setting};
use crate::pipeline::Pipeline;
use crate::processor::Processor;
use crate::simd::COPY_CHUNK;
use join::{Join, extrapolate};
use overlap::Overlap;

/// What follows a drain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// Silence follows, or sound that is unrelated to what came before.
    Final,
    /// The same music may continue, but through another processor. The effect fades to the dry signal and back around
    /// the seam, because only that signal is sure to be continuous. `voicelevel` does not, because its dry signal may be
    /// far louder. If the processor stays the same, [`Aligned::drain_at_join`] is better.
    Seam,
}

/// A processor that is being faded in.
struct Incoming<P> {
    processor: P,
    priming_frames: usize,
    crossfade: Crossfade,
    /// The output of the old and of the new processor. That of the one with less latency waits here for the other.
    old_output: Vec<f32>,
    new_output: Vec<f32>,
}

/// A processor without latency, for files and pipelines. Unlike a [`Processor`], it allocates when a block is larger
/// than any before.
pub struct Aligned<P = Processor> {
    processor: P,
    /// The number of output frames that must still be dropped.
    priming_frames: usize,
    incoming: Option<Incoming<P>>,
    /// The newest input: all that is buffered, and enough before that to continue after a join.
    recent: VecDeque<f32>,
    /// The number of input frames whose output has not yet been returned.
    buffered_frames: usize,
    join: Option<Join>,
    overlap: Option<Overlap>,
}

impl Aligned {
    /// Sets a parameter, as [`Processor::set`] does.
    pub fn set(&mut self, id: Id, value: f64) {
        for processor in self.processors_mut() {
            processor.set(id, value);
        }
    }

    /// Sets a parameter, as [`Processor::try_set`] does.
    pub fn try_set<'a>(&mut self, setting: impl Into<Setting<'a>>, value: f64) -> Result<(), Error> {
        let (id, value) = self.processor().settings().resolve_live(setting.into(), value)?;
        self.set(id, value);
        Ok(())
    }
}

impl<P: AsRef<Pipeline> + AsMut<Pipeline>> Aligned<P> {
    /// Takes a processor that has not run yet.
    pub fn new(processor: P) -> Self {
        Self {
            priming_frames: processor.as_ref().latency(),
            processor,
            incoming: None,
            recent: VecDeque::new(),
            buffered_frames: 0,
            join: None,
            overlap: None,
        }
    }

    /// Takes a processor that starts at the [seam](Ending::Seam) at which another one ended.
    pub fn after_seam(mut processor: P) -> Self {
        if !processor.as_ref().has_leveller() {
            processor.as_mut().reset_to_dry();
        }
        Self::new(processor)
    }

    /// Returns the newest processor.
    pub fn processor(&self) -> &P {
        self.incoming.as_ref().map_or(&self.processor, |incoming| &incoming.processor)
    }

    /// Returns the running processors, the newest first. There are two during a crossfade.
    #[doc(hidden)]
    pub fn processors_mut(&mut self) -> impl Iterator<Item = &mut P> {
        self.incoming.iter_mut().map(|incoming| &mut incoming.processor).chain([&mut self.processor])
    }

    /// Takes a pending report, as [`Processor::report`] does.
    pub fn report(&mut self) -> Option<Report<'_>> {
        self.processor.as_mut().report()
    }

    /// Returns whether the crossfade of a [`replace`](Self::replace) is still under way.
    pub fn is_replacing(&self) -> bool {
        self.incoming.is_some()
    }

    /// Returns whether all input has been output.
    pub fn is_drained(&self) -> bool {
        self.buffered_frames == 0
    }

    /// Crossfades to a processor with other structural settings. The processor is returned if its format differs, or if
    /// a crossfade or a join is still under way.
    pub fn replace(&mut self, mut processor: P) -> Option<P> {
        let old = self.processor.as_ref();
        if self.is_replacing() || self.join.is_some() || processor.as_ref().format() != old.format() {
            return Some(processor);
        }
        processor.as_mut().inherit_level(old);
        let Format { rate, outputs, .. } = old.format();
        let latency = processor.as_ref().latency();
        if self.recent.is_empty() {
            self.processor = processor;
            self.priming_frames = latency;
            return None;
        }
        // The new processor rings after its sudden start, so the crossfade waits for that to pass.
        let wait = self.buffered_frames + latency.max(fade_frames(rate));
        self.incoming = Some(Incoming {
            crossfade: Crossfade::new(old, processor.as_ref(), wait),
            processor,
            priming_frames: latency,
            old_output: Vec::new(),
            new_output: vec![0.0; self.buffered_frames * outputs],
        });
        None
    }

    /// Takes interleaved frames, and appends the finished ones to `output`.
    pub fn push(&mut self, input: &[f32], output: &mut Vec<f32>) {
        let inputs = self.format().inputs;
        let input = &input[..input.len() / inputs * inputs];
        self.buffered_frames += input.len() / inputs;
        self.feed(input, output);
        let keep = (self.buffered_frames + self.frames_to_replay()) * inputs;
        let newest = &input[input.len().saturating_sub(keep)..];
        self.recent.drain(..(self.recent.len() + newest.len()).saturating_sub(keep));
        for chunk in newest.chunks(COPY_CHUNK) {
            self.recent.extend(chunk);
        }
    }

    /// Appends all buffered sound to `output`, and resets the processor.
    pub fn drain(&mut self, ending: Ending, output: &mut Vec<f32>) {
        if ending == Ending::Seam && self.recent.is_empty() {
            return;
        }
        let start = output.len();
        self.flush(ending == Ending::Seam, 0, output);
        let ends_dry = ending == Ending::Seam && !self.processor().as_ref().has_leveller();
        if ends_dry {
            self.fade_to_dry(&mut output[start..]);
        }
        self.reset();
        if ends_dry {
            self.processor.as_mut().reset_to_dry();
        }
    }

    /// Appends all buffered sound to `output` where the same music may continue, as it does between gapless tracks.
    ///
    /// The end is rendered with an extrapolation of what follows. Then the last of the real input is processed again, so
    /// that the processor meets the next track in the state that it would have had, and the error is faded out.
    pub fn drain_at_join(&mut self, output: &mut Vec<f32>) {
        if self.is_drained() {
            return;
        }
        let Format { rate, inputs, outputs } = self.format();
        let start = output.len();
        let changes_key = self.processor().as_ref().changes_key();
        let overhang = self.flush(true, if changes_key { fade_frames(rate) } else { 0 }, output);
        self.finish_crossfade();

        let frames = self.frames_to_replay().min(self.recent.len() / inputs);
        let mut replay = Vec::from_iter(self.recent.range(self.recent.len() - frames * inputs..).copied());
        let fade = frames / 8;
        for (index, sample) in replay[..fade * inputs].iter_mut().enumerate() {
            *sample *= ease((index / inputs) as f32 / fade as f32);
        }
        self.processor.as_mut().process(&replay, &mut vec![0.0; frames * outputs]);

        let latency = self.processor.as_ref().latency();
        self.overlap = changes_key.then(|| Overlap::new(overhang, outputs));
        self.join =
            (!changes_key).then(|| Join::new(&output[start..], outputs, latency.min(fade_frames(rate) / 4)));
        self.priming_frames = latency - self.join.as_ref().map_or(0, Join::frames);
        self.buffered_frames = 0;
    }

    /// Discards all buffered sound.
    pub fn reset(&mut self) {
        self.finish_crossfade();
        self.processor.as_mut().reset();
        self.priming_frames = self.processor.as_ref().latency();
        self.recent.clear();
        self.buffered_frames = 0;
        self.join = None;
        self.overlap = None;
    }

    fn format(&self) -> Format {
        self.processor.as_ref().format()
    }

    /// Returns a length of input that fills every frame, filter and room.
    fn frames_to_replay(&self) -> usize {
        2 * self.processor().as_ref().latency() + self.format().rate as usize / 5
    }

    fn finish_crossfade(&mut self) {
        if let Some(incoming) = self.incoming.take() {
            self.processor = incoming.processor;
            self.priming_frames = incoming.priming_frames;
        }
    }

    fn feed(&mut self, input: &[f32], output: &mut Vec<f32>) {
        let outputs = self.format().outputs;
        let start = output.len();
        if let Some(incoming) = &mut self.incoming {
            let Incoming { processor, priming_frames, crossfade, old_output, new_output } = incoming;
            process_and_append(self.processor.as_mut(), &mut self.priming_frames, input, old_output);
            process_and_append(processor.as_mut(), priming_frames, input, new_output);
            let ready = old_output.len().min(new_output.len());
            output.extend(old_output.drain(..ready));
            crossfade.mix(&mut output[start..], new_output.drain(..ready).as_slice(), outputs);
            if crossfade.is_finished() {
                output.append(new_output);
                self.finish_crossfade();
            }
        } else {
            process_and_append(self.processor.as_mut(), &mut self.priming_frames, input, output);
        }
        if let Some(join) = &mut self.join {
            join.correct(output, start, self.processor.as_ref().ceiling());
            self.join.take_if(|join| join.is_finished());
        }
        if let Some(overlap) = &mut self.overlap {
            overlap.mix(&mut output[start..]);
            self.overlap.take_if(|overlap| overlap.is_finished());
        }
        self.buffered_frames = self.buffered_frames.saturating_sub((output.len() - start) / outputs);
    }

    /// Appends the buffered sound by feeding in silence, or an extrapolation of the input. Returns the `extra` frames that follow it.
    fn flush(&mut self, extrapolates: bool, extra: usize, output: &mut Vec<f32>) -> Vec<f32> {
        let Format { rate, inputs, outputs } = self.format();
        let end = output.len() + self.buffered_frames * outputs;
        let frames = self.processor.as_ref().latency().max(self.processor().as_ref().latency()) + extra;
        let padding = if extrapolates {
            extrapolate(self.recent.make_contiguous(), inputs, rate, frames)
        } else {
            vec![0.0; frames * inputs]
        };
        self.feed(&padding, output);
        output.truncate(end + extra * outputs);
        output.split_off(end.min(output.len()))
    }

    /// Fades the end of `tail`, which is the output for the newest input, to the dry signal.
    fn fade_to_dry(&mut self, tail: &mut [f32]) {
        let Format { rate, inputs, outputs } = self.format();
        let frames = fade_frames(rate).min(tail.len() / outputs);
        let pairs = tail.rchunks_exact_mut(outputs).zip(self.recent.make_contiguous().rchunks_exact(inputs));
        for (from_end, (wet, dry)) in pairs.take(frames).enumerate() {
            let share = ease(from_end as f32 / frames as f32);
            for (sample, dry) in wet.iter_mut().zip(self.processor.as_ref().dry_frame(dry)) {
                *sample = share * *sample + (1.0 - share) * dry;
            }
        }
    }
}

/// Appends the pipeline's output to `output`, without the priming frames.
fn process_and_append(
    pipeline: &mut Pipeline,
    priming_frames: &mut usize,
    input: &[f32],
    output: &mut Vec<f32>,
) {
    let Format { inputs, outputs, .. } = pipeline.format();
    let start = output.len();
    let frames = input.len() / inputs;
    output.resize(start + frames * outputs, 0.0);
    pipeline.process(input, &mut output[start..]);
    let dropped = frames.min(*priming_frames);
    output.drain(start..start + dropped * outputs);
    *priming_frames -= dropped;
}
