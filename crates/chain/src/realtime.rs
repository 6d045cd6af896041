//! A chain in a real-time host. The audio thread plays it through a [`Player`], while another thread changes its values,
//! or replaces it, through the matching [`Remote`], without a gap or a click.
//!
//! The two share a mailbox. The audio thread only ever tries its lock, and neither builds nor frees a runner.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::Result;
use stereofield_dsp::effects::voicelevel::Level;
use stereofield_dsp::internal::{Runner, Successor};
use stereofield_dsp::{Format, Layout, Settings};

use crate::plan::{Request, runner};

/// The frames that are crossfaded at a time.
const CHUNK: usize = 512;

/// One that was playing, and one that was fading in when another came.
const MAX_RETIRED: usize = 2;

/// What a host gives and takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub rate: u32,
    pub input: Layout,
    pub output: Layout,
}

impl From<Shape> for Request {
    fn from(Shape { rate, input, output }: Shape) -> Self {
        Self::new(rate, input, Some(output))
    }
}

struct Mailbox {
    next: Option<Runner>,
    /// The values for the newest runner.
    values: Vec<Settings>,
    values_are_new: bool,
    retired: Vec<Runner>,
    /// The level that the player's leveller has found, and one that it is to go on from.
    level: Option<Level>,
    next_level: Option<Level>,
}

struct Shared {
    mailbox: Mutex<Mailbox>,
    is_replacing: AtomicBool,
}

/// The controlling thread's end.
pub struct Remote {
    shared: Arc<Shared>,
    shape: Shape,
    latency: usize,
}

/// The audio thread's end. Nothing in it allocates, frees or waits.
pub struct Player {
    shared: Arc<Shared>,
    runner: Runner,
    successor: Option<Successor<Runner>>,
    successor_input: Vec<f32>,
    successor_output: Vec<f32>,
    /// Frames until all that was heard has come out, and the runner rests; `None` while it does.
    awake_for: Option<usize>,
    /// Whether a long silence counts as a [reset](Self::reset). Where that falls depends on the host's blocks.
    pub rests: bool,
}

impl Remote {
    pub fn new(chain: &[Settings], shape: Shape) -> Result<(Self, Player)> {
        let first = runner(chain, shape.into())?;
        let retired = Vec::with_capacity(MAX_RETIRED);
        let mailbox = Mailbox {
            next: None,
            values: chain.to_vec(),
            values_are_new: false,
            retired,
            level: None,
            next_level: None,
        }
        .into();
        let shared = Arc::new(Shared { mailbox, is_replacing: false.into() });
        let remote = Self { shared: Arc::clone(&shared), shape, latency: first.latency() };
        let (successor_input, successor_output) =
            (vec![0.0; CHUNK * shape.input.channels], vec![0.0; CHUNK * shape.output.channels]);
        Ok((
            remote,
            Player {
                shared,
                runner: first,
                rests: true,
                successor: None,
                successor_input,
                successor_output,
                awake_for: None,
            },
        ))
    }

    fn mailbox(&self) -> MutexGuard<'_, Mailbox> {
        self.shared.mailbox.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// Of the chain that was given last, in frames.
    pub fn latency(&self) -> usize {
        self.latency
    }

    /// Whether an earlier chain can still be heard.
    pub fn is_replacing(&self) -> bool {
        self.shared.is_replacing.load(Relaxed)
    }

    /// The level that the chain's leveller has found, as of the player's last block.
    pub fn level(&self) -> Option<Level> {
        let mailbox = self.mailbox();
        mailbox.next_level.or(mailbox.level)
    }

    /// Makes the chain's leveller go on at the level of another player, whose sound is coming here.
    pub fn set_level(&self, level: Level) {
        self.mailbox().next_level = Some(level);
    }

    /// Values glide. Other effects, another structure or another rate are built here, and faded in.
    pub fn play(&mut self, chain: &[Settings], rate: u32) -> Result<()> {
        let playing = self.mailbox().values.clone();
        let fits = playing.len() == chain.len()
            && playing.iter().zip(chain).all(|(old, new)| old.same_structure(new));
        let shape = Shape { rate, ..self.shape };
        let next = (!fits || shape != self.shape).then(|| runner(chain, shape.into())).transpose()?;
        if let Some(next) = &next {
            (self.shape, self.latency) = (shape, next.latency());
        }
        let mut mailbox = self.mailbox();
        mailbox.retired.clear();
        mailbox.values = chain.to_vec();
        mailbox.values_are_new = next.is_none() && (mailbox.values_are_new || playing != chain);
        if next.is_some() {
            mailbox.next = next;
            self.shared.is_replacing.store(true, Relaxed);
        }
        Ok(())
    }
}

impl Player {
    /// Forgets all sound, for a stream that has been interrupted. A leveller keeps its level.
    pub fn reset(&mut self) {
        self.runner.reset();
        self.awake_for = None;
    }

    /// Of the chain that is heard, in frames.
    pub fn latency(&self) -> usize {
        self.runner.latency()
    }

    /// For a host whose values arrive on the audio thread. The chain must have the effects that are playing.
    pub fn set_values(&mut self, chain: &[Settings]) {
        self.read_mailbox();
        self.runner.set_values(chain);
        self.successor.iter_mut().for_each(|successor| successor.next.set_values(chain));
    }

    /// Takes and gives interleaved frames, as many as both slices hold. Returns whether a replacement has just ended.
    pub fn process(&mut self, input: &[f32], output: &mut [f32]) -> bool {
        let was_replacing = self.shared.is_replacing.load(Relaxed);
        let Format { inputs, outputs, .. } = self.runner.format();
        let frames = (input.len() / inputs).min(output.len() / outputs);
        self.read_mailbox();
        self.watch_for_silence(&input[..frames * inputs]);
        for (input, output) in
            input[..frames * inputs].chunks(CHUNK * inputs).zip(output.chunks_mut(CHUNK * outputs))
        {
            self.process_chunk(input, &mut output[..input.len() / inputs * outputs]);
        }
        was_replacing && !self.shared.is_replacing.load(Relaxed)
    }

    /// After a silence the effects start afresh, and a new runner needs no fade.
    fn watch_for_silence(&mut self, input: &[f32]) {
        let format = self.runner.format();
        if input.iter().any(|&sample| sample != 0.0) {
            self.awake_for = Some(self.runner.tail() + format.rate as usize / 2);
        } else if self.awake_for == Some(0) {
            self.reset();
        } else if let (true, Some(frames)) = (self.rests, &mut self.awake_for) {
            *frames = frames.saturating_sub(input.len() / format.inputs);
        }
    }

    fn process_chunk(&mut self, input: &[f32], output: &mut [f32]) {
        let Format { inputs, outputs, .. } = self.runner.format();
        self.runner.process(input, output);
        if let Some(successor) = &mut self.successor {
            let (faded, new) =
                (&mut self.successor_input[..input.len()], &mut self.successor_output[..output.len()]);
            faded.copy_from_slice(input);
            successor.fade_input_in(faded, inputs);
            successor.next.process(faded, new);
            successor.mix(output, new, outputs);
        }
    }

    fn read_mailbox(&mut self) {
        let Ok(mut mailbox) = self.shared.mailbox.try_lock() else { return };
        let rests = self.awake_for.is_none();
        // Twice, so that a runner which comes during a rest takes over at once.
        for _ in 0..2 {
            let has_room = mailbox.retired.len() < MAX_RETIRED;
            if let Some(done) =
                self.successor.take_if(|successor| has_room && (rests || successor.has_taken_over()))
            {
                mailbox.retired.push(std::mem::replace(&mut self.runner, done.next));
                if rests {
                    self.runner.reset();
                }
            }
            if self.successor.is_none()
                && let Some(mut next) = mailbox.next.take()
            {
                next.inherit_level(&self.runner);
                let (rate, latency) = (next.format().rate, next.latency());
                let is_slow = next.differs_in_level(&self.runner);
                self.successor = Some(Successor::after_filling(next, rate, latency).slowly(is_slow));
            }
        }
        if mailbox.next.is_none() && std::mem::take(&mut mailbox.values_are_new) {
            self.successor
                .as_mut()
                .map_or(&mut self.runner, |successor| &mut successor.next)
                .set_values(&mailbox.values);
        }
        if let Some(level) = mailbox.next_level.take() {
            self.runner.set_level(level);
            self.successor.iter_mut().for_each(|successor| successor.next.set_level(level));
        }
        mailbox.level = self.runner.level();
        self.shared.is_replacing.store(self.successor.is_some(), Relaxed);
    }
}
