//! A plugin's effect, whose values arrive on the audio thread and whose structural settings may change while it runs.

use std::error::Error;
use std::slice::from_ref;

use stereofield_chain::realtime::{Player, Remote, Shape};
use stereofield_dsp::Settings;
use stereofield_dsp::params::Id;

use crate::builder::{Builder, MAX_TEXT, with_room_for_text};
use crate::forms::Form;
use crate::ports;

/// The most frames that [`Engine::process`] takes at once.
pub(crate) const CHUNK: usize = 256;

pub(crate) struct Engine {
    wanted: Settings,
    shape: Shape,
    player: Player,
    builder: Builder,
    /// The host's frames, interleaved.
    pub input: Vec<f32>,
    pub output: Vec<f32>,
}

impl Engine {
    pub fn new(form: Form, rate: u32) -> Result<Self, Box<dyn Error>> {
        let mut wanted = Settings::new(form.info);
        for (id, variable) in ports::variables(form.info) {
            match std::env::var(&variable) {
                Ok(text) => wanted.set_text(id, &text),
                Err(std::env::VarError::NotPresent) => {}
                Err(error) => return Err(format!("{variable}: {error}").into()),
            }
        }
        let shape = Shape { rate, input: form.input, output: form.output() };
        let (remote, mut player) = Remote::new(from_ref(&wanted), shape)?;
        player.resets_in_silence = false;
        Ok(Self {
            player,
            builder: Builder::start(&wanted, remote)?,
            wanted: with_room_for_text(&wanted),
            shape,
            input: vec![0.0; CHUNK * shape.input.channels],
            output: vec![0.0; CHUNK * shape.output.channels],
        })
    }

    pub fn latency(&self) -> usize {
        self.player.latency()
    }

    pub fn set(&mut self, id: Id, value: f64) {
        self.wanted.set(id, value);
    }

    pub fn text(&self, id: Id) -> &str {
        self.wanted.text(id)
    }

    /// Does not allocate, and so ignores text that is longer than any path.
    pub fn set_text(&mut self, id: Id, text: &str) {
        if text.len() <= MAX_TEXT {
            self.wanted.set_text(id, text);
        }
    }

    /// Forgets all sound, and takes up structural settings at once. May allocate.
    pub fn activate(&mut self) {
        self.player.reset();
        self.builder.build_now(&self.wanted, || self.player.set_values(from_ref(&self.wanted)));
    }

    /// Turns the first `frames` of `input` into those of `output`.
    pub fn process(&mut self, frames: usize) {
        self.builder.order(&self.wanted);
        self.player.set_values(from_ref(&self.wanted));
        self.player.process(&self.input[..frames * self.shape.input.channels], &mut self.output);
    }
}
