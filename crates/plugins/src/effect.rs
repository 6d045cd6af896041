//! A plugin's effect, whose values arrive on the audio thread and whose structural settings may change while it runs.

use std::slice::from_ref;

use stereofield_chain::realtime::{Player, Remote, Shape};
use stereofield_dsp::Settings;
use stereofield_dsp::params::Id;

use crate::builder::{Builder, MAX_TEXT_BYTES, with_text_capacity};
use crate::ports;
use crate::variants::Variant;

/// [`LiveEffect::process`] takes at most this many frames at once.
pub(crate) const MAX_CHUNK_FRAMES: usize = 256;

pub(crate) struct LiveEffect {
    pub settings: Settings,
    shape: Shape,
    pub player: Player,
    builder: Builder,
    /// The settings at the start, which have the paths that the environment names.
    pub defaults: Settings,
    /// These buffers hold one chunk of the host's audio, interleaved.
    pub input: Vec<f32>,
    pub output: Vec<f32>,
}

impl LiveEffect {
    pub fn new(variant: Variant, rate: u32) -> anyhow::Result<Self> {
        let mut settings = Settings::new(variant.info);
        for (id, variable) in ports::environment_variables(variant.info) {
            match std::env::var(&variable) {
                Ok(text) => settings.set_text(id, &text),
                Err(std::env::VarError::NotPresent) => {}
                Err(error) => anyhow::bail!("{variable}: {error}"),
            }
        }
        let shape = Shape { rate, input: variant.input, output: variant.output() };
        let (remote, mut player) = Remote::new(from_ref(&settings), shape)?;
        player.resets_in_silence = false;
        Ok(Self {
            player,
            defaults: settings.clone(),
            builder: Builder::start(&settings, remote)?,
            settings: with_text_capacity(&settings),
            shape,
            input: vec![0.0; MAX_CHUNK_FRAMES * shape.input.channels],
            output: vec![0.0; MAX_CHUNK_FRAMES * shape.output.channels],
        })
    }

    /// Sets a text parameter without allocating. Text that is longer than any path is ignored.
    pub fn set_text(&mut self, id: Id, text: &str) {
        if text.len() <= MAX_TEXT_BYTES {
            self.settings.set_text(id, text);
        }
    }

    /// Clears all buffered audio, and applies the structural settings at once. This may allocate.
    pub fn activate(&mut self) {
        self.player.reset();
        self.builder.build_now(&self.settings, || self.player.set_values(from_ref(&self.settings)));
    }

    /// Processes the first `frames` of `input` into `output`.
    pub fn process(&mut self, frames: usize) {
        self.builder.request(&self.settings);
        self.player.set_values(from_ref(&self.settings));
        self.player.process(&self.input[..frames * self.shape.input.channels], &mut self.output);
    }
}
