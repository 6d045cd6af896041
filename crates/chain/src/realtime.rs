//! Runs a chain in a real-time host.
//!
//! The audio thread processes sound with a [`Player`]. Another thread changes its values, or replaces its chain, through
//! the matching [`Remote`], without a gap or a click.
//!
//! The two communicate through triple buffers, which never block and always deliver the newest value. So nothing piles
//! up while the audio thread is suspended. That thread neither builds nor frees a pipeline: it puts the old one into the
//! buffer that brought the new one, and the remote drops it with a later write.

use std::mem::replace;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use stereofield_dsp::effects::voicelevel::Level;
use stereofield_dsp::internal::{Crossfade, Pipeline};
use stereofield_dsp::plan::Request;
use stereofield_dsp::{Error, Format, Layout, Settings};
use triple_buffer::{Input, Output, TripleBuffer};

/// The number of frames that are crossfaded at a time.
const CHUNK_FRAMES: usize = 512;

/// The sample rate and the layouts that a host has fixed.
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

/// A value with the number of the pipeline that it belongs to. The first pipeline is generation 0.
struct Tagged<T> {
    generation: u64,
    value: T,
}

/// The controlling thread's end.
pub struct Remote {
    request: Request,
    /// The settings, the latency and the generation of the newest chain.
    chain: Vec<Settings>,
    latency: usize,
    generation: u64,
    pipelines: Input<Option<Tagged<Pipeline>>>,
    values: Input<Option<Tagged<Vec<Settings>>>>,
    levels_to_player: Input<Option<Level>>,
    levels_from_player: Output<Option<Level>>,
    sent_level: Option<Level>,
    /// The generation of the last pipeline that has played without a crossfade.
    playing: Arc<AtomicU64>,
}

/// The audio thread's end. Nothing in it allocates, frees or waits.
pub struct Player {
    pipeline: Pipeline,
    /// The pipeline that is being faded in, and a chunk of its input and of its output.
    incoming: Option<(Pipeline, Crossfade)>,
    incoming_input: Vec<f32>,
    incoming_output: Vec<f32>,
    /// The generation of the newest pipeline that has arrived.
    generation: u64,
    /// The number of silent frames that must still pass before the player is idle, or `None` while it is idle.
    frames_until_idle: Option<usize>,
    /// Whether a long silence causes a [reset](Self::reset). The exact moment depends on the host's block sizes.
    pub resets_in_silence: bool,
    pipelines: Output<Option<Tagged<Pipeline>>>,
    values: Output<Option<Tagged<Vec<Settings>>>>,
    levels_from_remote: Output<Option<Level>>,
    levels_to_remote: Input<Option<Level>>,
    playing: Arc<AtomicU64>,
}

impl Remote {
    /// Takes a [`Shape`], or a request that names the output's layout.
    pub fn new(chain: &[Settings], request: impl Into<Request>) -> Result<(Self, Player), Error> {
        let request = request.into();
        let pipeline = Pipeline::for_request(chain, request)?;
        let Format { inputs, outputs, .. } = pipeline.format();
        let (pipelines_in, pipelines_out) = TripleBuffer::default().split();
        let (values_in, values_out) = TripleBuffer::default().split();
        let (levels_to_player, levels_from_remote) = TripleBuffer::default().split();
        let (levels_to_remote, levels_from_player) = TripleBuffer::default().split();
        let remote = Self {
            request,
            chain: chain.to_vec(),
            latency: pipeline.latency(),
            generation: 0,
            pipelines: pipelines_in,
            values: values_in,
            levels_to_player,
            levels_from_player,
            sent_level: None,
            playing: Arc::default(),
        };
        let player = Player {
            pipeline,
            incoming: None,
            incoming_input: vec![0.0; CHUNK_FRAMES * inputs],
            incoming_output: vec![0.0; CHUNK_FRAMES * outputs],
            generation: 0,
            frames_until_idle: None,
            resets_in_silence: true,
            pipelines: pipelines_out,
            values: values_out,
            levels_from_remote,
            levels_to_remote,
            playing: Arc::clone(&remote.playing),
        };
        Ok((remote, player))
    }

    pub fn rate(&self) -> u32 {
        self.request.rate
    }

    /// Returns the latency of the newest chain, in frames.
    pub fn latency(&self) -> usize {
        self.latency
    }

    /// Returns whether an earlier chain can still be heard.
    pub fn is_replacing(&self) -> bool {
        self.playing.load(Relaxed) != self.generation
    }

    /// Returns the level that the chain's `voicelevel` had found at the player's last block.
    pub fn level(&mut self) -> Option<Level> {
        if self.levels_to_player.consumed() { *self.levels_from_player.read() } else { self.sent_level }
    }

    /// Makes the chain's `voicelevel` continue from the level of another player, whose stream is moving here.
    pub fn set_level(&mut self, level: Level) {
        self.sent_level = Some(level);
        self.levels_to_player.write(self.sent_level);
    }

    /// Changes the chain or the rate. New values are smoothed. Any other change builds a new pipeline on this thread,
    /// which the player fades in.
    pub fn play(&mut self, chain: &[Settings], rate: u32) -> Result<(), Error> {
        let request = Request { rate, ..self.request };
        let same_structure = self.chain.len() == chain.len()
            && self.chain.iter().zip(chain).all(|(old, new)| old.same_structure(new));
        if !same_structure || request != self.request {
            let pipeline = Pipeline::for_request(chain, request)?;
            self.request = request;
            self.latency = pipeline.latency();
            self.generation += 1;
            self.pipelines.write(Some(Tagged { generation: self.generation, value: pipeline }));
            // The write has swapped in a buffer that may hold an old pipeline.
            *self.pipelines.input_buffer_mut() = None;
        } else if self.chain != chain {
            self.values.write(Some(Tagged { generation: self.generation, value: chain.to_vec() }));
        }
        self.chain = chain.to_vec();
        Ok(())
    }
}

impl Player {
    /// Clears all buffered sound, for a stream that has been interrupted. `voicelevel` keeps its level.
    pub fn reset(&mut self) {
        self.pipeline.reset();
        self.frames_until_idle = None;
    }

    /// Returns the latency of the chain that is heard, in frames.
    pub fn latency(&self) -> usize {
        self.pipeline.latency()
    }

    /// Sets the values, for a host that delivers them on the audio thread. The chain must have the playing effects.
    pub fn set_values(&mut self, chain: &[Settings]) {
        self.receive();
        for pipeline in self.pipelines_mut() {
            pipeline.set_values(chain);
        }
    }

    /// Processes as many interleaved frames as both slices hold. Returns whether a replacement has just finished.
    pub fn process(&mut self, input: &[f32], output: &mut [f32]) -> bool {
        let was_playing = self.playing.load(Relaxed);
        self.receive();
        let Format { inputs, outputs, .. } = self.pipeline.format();
        let frames = (input.len() / inputs).min(output.len() / outputs);
        let input = &input[..frames * inputs];
        let output = &mut output[..frames * outputs];
        self.track_silence(input);
        for (input, output) in
            input.chunks(CHUNK_FRAMES * inputs).zip(output.chunks_mut(CHUNK_FRAMES * outputs))
        {
            self.pipeline.process(input, output);
            if let Some((pipeline, crossfade)) = &mut self.incoming {
                let faded_input = &mut self.incoming_input[..input.len()];
                let new_output = &mut self.incoming_output[..output.len()];
                faded_input.copy_from_slice(input);
                crossfade.fade_input_in(faded_input, inputs);
                pipeline.process(faded_input, new_output);
                crossfade.mix(output, new_output, outputs);
            }
        }
        self.playing.load(Relaxed) != was_playing
    }

    fn pipelines_mut(&mut self) -> impl Iterator<Item = &mut Pipeline> {
        self.incoming.iter_mut().map(|(pipeline, _)| pipeline).chain([&mut self.pipeline])
    }

    /// After a long silence the effects start afresh, and a new pipeline needs no crossfade.
    fn track_silence(&mut self, input: &[f32]) {
        let Format { rate, inputs, .. } = self.pipeline.format();
        if input.iter().any(|&sample| sample != 0.0) {
            self.frames_until_idle = Some(self.pipeline.tail() + rate as usize / 2);
        } else if self.frames_until_idle == Some(0) {
            self.reset();
        } else if self.resets_in_silence {
            self.frames_until_idle =
                self.frames_until_idle.map(|frames| frames.saturating_sub(input.len() / inputs));
        }
    }

    /// Takes whatever the remote has sent, and reports back to it.
    fn receive(&mut self) {
        self.finish_crossfade();
        let has_new_pipeline = self.start_crossfade();
        self.finish_crossfade();

        // Values may arrive before their pipeline does, and then wait for it.
        let has_new_values = self.values.update() || has_new_pipeline;
        if let Some(Tagged { generation, value }) = self.values.output_buffer()
            && has_new_values
            && *generation == self.generation
        {
            self.incoming.as_mut().map_or(&mut self.pipeline, |(pipeline, _)| pipeline).set_values(value);
        }
        if self.levels_from_remote.update()
            && let Some(level) = *self.levels_from_remote.output_buffer()
        {
            for pipeline in self.pipelines_mut() {
                pipeline.set_level(level);
            }
        }
        self.levels_to_remote.write(self.pipeline.level());
        if self.incoming.is_none() {
            self.playing.store(self.generation, Relaxed);
        }
    }

    /// Starts to fade in the newest pipeline, unless a crossfade is under way. Returns whether it did.
    fn start_crossfade(&mut self) -> bool {
        if self.incoming.is_some() || !self.pipelines.update() {
            return false;
        }
        if let Some(Tagged { generation, value: mut pipeline }) = self.pipelines.output_buffer_mut().take() {
            pipeline.inherit_level(&self.pipeline);
            let crossfade = Crossfade::real_time(&self.pipeline, &pipeline);
            self.incoming = Some((pipeline, crossfade));
            self.generation = generation;
        }
        true
    }

    /// Retires the old pipeline when the crossfade has ended, or at once while the player is idle.
    fn finish_crossfade(&mut self) {
        let is_idle = self.frames_until_idle.is_none();
        if let Some((pipeline, _)) =
            self.incoming.take_if(|(_, crossfade)| is_idle || crossfade.is_finished())
        {
            let old = replace(&mut self.pipeline, pipeline);
            // This buffer is empty, since the new pipeline was taken from it. So nothing is freed here.
            *self.pipelines.output_buffer_mut() = Some(Tagged { generation: 0, value: old });
            if is_idle {
                self.pipeline.reset();
            }
        }
    }
}
