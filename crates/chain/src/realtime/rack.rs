//! A chain's processors in a row, between two layouts of loudspeakers.

use std::collections::VecDeque;

use anyhow::{Result, ensure};
use stereofield_dsp::{Format, Layout, Outputs, Processor, Settings};

use super::remix::Remix;

/// The most frames that [`Rack::process`] takes at once.
pub(super) const CHUNK: usize = 512;
const MOST_CHANNELS: usize = 8;

/// What a host gives and takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub rate: u32,
    pub input: Layout,
    pub output: Layout,
}

struct Stage {
    /// Its place in the chain.
    index: usize,
    processor: Processor,
    /// The channels that come in.
    channels: usize,
    /// For a stereo effect in surround sound: the channels beyond the front pair, waiting out its latency.
    others: VecDeque<f32>,
}

impl Stage {
    fn process(&mut self, input: &[f32], output: &mut [f32]) -> usize {
        let (format, frames) = (self.processor.format(), input.len() / self.channels);
        if format.inputs == self.channels {
            self.processor.process(input, &mut output[..frames * format.outputs]);
            return frames * format.outputs;
        }
        for (input, output) in input.chunks_exact(self.channels).zip(output.chunks_exact_mut(self.channels)) {
            self.processor.process(&input[..2], &mut output[..2]);
            for (new, old) in input[2..].iter().zip(&mut output[2..]) {
                *old = self.others.pop_front().unwrap_or_default();
                self.others.push_back(*new);
            }
        }
        input.len()
    }
}

/// Only [`new`](Self::new) allocates. Without effects it passes the sound at once.
pub struct Rack {
    shape: Shape,
    stages: Vec<Stage>,
    remix: Remix,
    buffers: [Vec<f32>; 2],
}

impl Rack {
    pub fn new(chain: &[Settings], shape: Shape) -> Result<Self> {
        let (mut layout, mut stages) = (shape.input, Vec::new());
        let skipped = usize::from(shape.output == Layout::STEREO && crate::ends_in_upmix(chain));
        for (index, settings) in chain[..chain.len() - skipped].iter().enumerate() {
            let (info, channels) = (settings.info(), layout.channels);
            if crate::passes_untouched(settings, channels) {
                continue;
            }
            let takes = if info.inputs.contains(&channels) { layout } else { Layout::STEREO };
            let gives = match info.outputs {
                Outputs::FrontPair => takes,
                Outputs::Layouts(layouts) => {
                    let offered = layouts(settings);
                    *offered
                        .iter()
                        .find(|offer| offer.channels == shape.output.channels)
                        .unwrap_or(&offered[0])
                }
            };
            ensure!(
                gives.mask != 0,
                "{} gives {} channels without positions, which no device has",
                info.name,
                gives.channels
            );
            let format = Format { rate: shape.rate, inputs: takes.channels, outputs: gives.channels };
            let processor = Processor::with_channel_mask(settings, format, takes.mask)?;
            let others = vec![0.0; (channels - takes.channels) * processor.latency()].into();
            stages.push(Stage { index, processor, channels, others });
            if takes == layout {
                layout = gives;
            }
        }
        let buffers = [(); 2].map(|()| vec![0.0; CHUNK * MOST_CHANNELS]);
        Ok(Self { shape, stages, remix: Remix::new(layout, shape.output), buffers })
    }

    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// In frames.
    pub fn latency(&self) -> usize {
        self.stages.iter().map(|stage| stage.processor.latency()).sum()
    }

    pub(super) fn reset(&mut self) {
        for stage in &mut self.stages {
            stage.processor.reset();
            stage.others.iter_mut().for_each(|sample| *sample = 0.0);
        }
    }

    /// Takes the numbers of a chain that has the same structure.
    pub(super) fn set_values(&mut self, chain: &[Settings]) {
        for stage in &mut self.stages {
            if let Some(settings) = chain.get(stage.index) {
                settings.info().rows().for_each(|(id, _)| stage.processor.set(id, settings.get(id)));
            }
        }
    }

    /// Interleaved, and at most [`CHUNK`] frames.
    pub(super) fn process(&mut self, input: &[f32], output: &mut [f32]) {
        let [mut from, mut to] = self.buffers.each_mut();
        let mut length = None;
        for stage in &mut self.stages {
            length = Some(stage.process(length.map_or(input, |length| &from[..length]), to));
            std::mem::swap(&mut from, &mut to);
        }
        self.remix.apply(length.map_or(input, |length| &from[..length]), output);
    }
}
