//! A processor whose structural settings may change while it runs.

use std::error::Error;

use stereofield_dsp::internal::Successor;
use stereofield_dsp::params::Id;
use stereofield_dsp::{Format, Processor, Settings};

use crate::builder::{Builder, MOST_TEXT, with_room_for_text};
use crate::forms::Form;
use crate::ports;

/// The most frames that [`Engine::process`] takes at once.
pub(crate) const CHUNK: usize = 256;

pub(crate) struct Engine {
    wanted: Settings,
    current: Processor,
    successor: Option<Successor<Processor>>,
    replaced: Option<Processor>,
    builder: Builder,
    /// The host's frames, interleaved.
    pub input: Vec<f32>,
    pub output: Vec<f32>,
    successor_output: Vec<f32>,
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
        let (format, wanted) = (form.format(rate), with_room_for_text(&wanted));
        Ok(Self {
            current: Processor::new(&wanted, format)?,
            successor: None,
            replaced: None,
            builder: Builder::start(&wanted, format)?,
            wanted,
            input: vec![0.0; CHUNK * format.inputs],
            output: vec![0.0; CHUNK * format.outputs],
            successor_output: vec![0.0; CHUNK * format.outputs],
        })
    }

    pub fn latency(&self) -> usize {
        self.current.latency()
    }

    pub fn set(&mut self, id: Id, value: f64) {
        self.wanted.set(id, value);
        self.current.set(id, value);
        if let Some(successor) = &mut self.successor {
            successor.next.set(id, value);
        }
    }

    pub fn text(&self, id: Id) -> &str {
        self.wanted.text(id)
    }

    /// Does not allocate, and so ignores text that is longer than any path.
    pub fn set_text(&mut self, id: Id, text: &str) {
        if text.len() <= MOST_TEXT {
            self.wanted.set_text(id, text);
        }
    }

    /// Forgets all sound, and takes up structural settings at once. May allocate.
    pub fn activate(&mut self) {
        let mut previous = None;
        if !self.current.settings().same_structure(&self.wanted) {
            match Processor::new(&self.wanted, self.current.format()) {
                Ok(processor) => previous = Some(std::mem::replace(&mut self.current, processor)),
                Err(error) => eprintln!("stereofield: {error}"),
            }
        }
        let successor = self.successor.take().map(|successor| successor.next);
        self.builder.restart(&self.wanted, previous.into_iter().chain(successor));
        self.current.reset();
    }

    /// Turns the first `frames` of `input` into those of `output`.
    pub fn process(&mut self, frames: usize) {
        self.change_structure_if_due();
        let Format { inputs, outputs, .. } = self.current.format();
        let (input, output) = (&mut self.input[..frames * inputs], &mut self.output[..frames * outputs]);
        self.current.process(input, output);

        let Some(successor) = &mut self.successor else { return };
        successor.fade_input_in(input, inputs);
        successor.next.process(input, &mut self.successor_output);
        successor.mix(output, &self.successor_output, outputs);
        if let Some(done) = self.successor.take_if(|successor| successor.has_taken_over()) {
            self.replaced = Some(std::mem::replace(&mut self.current, done.next));
        }
    }

    /// One change at a time: the next is ordered when the last has been handed back.
    fn change_structure_if_due(&mut self) {
        if self.replaced.is_some() {
            self.builder.retire(&mut self.replaced);
        } else if self.successor.is_none()
            && !self.current.settings().same_structure(&self.wanted)
            && let Some(mut processor) = self.builder.fetch(&self.wanted)
        {
            self.wanted.info().rows().for_each(|(id, _)| processor.set(id, self.wanted.get(id)));
            let (rate, latency) = (processor.format().rate, processor.latency());
            self.successor = Some(Successor::after_filling(processor, rate, latency));
        }
    }
}
