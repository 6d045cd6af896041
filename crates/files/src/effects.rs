//! A chain as a row of GStreamer elements.

use anyhow::Result;
use gst::prelude::*;
use gst_audio::{AUDIO_FORMAT_F32, AudioCapsBuilder};
use stereofield_chain::passes_untouched;
use stereofield_dsp::params::Kind;
use stereofield_dsp::{Outputs, Settings};

use crate::pipeline::{caps_filter, element};

/// Who chooses among the layouts that an effect offers.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum LayoutChooser {
    /// It gets the one that it prefers. An encoder would take the fewest channels.
    Effect,
    Downstream,
}

/// Converts to floats, so that nothing clips between effects, and to the channels that the next element takes.
pub(crate) fn to_floats() -> Result<[gst::Element; 2]> {
    Ok([
        element("audioconvert")?,
        caps_filter(AudioCapsBuilder::new_interleaved().format(AUDIO_FORMAT_F32).build())?,
    ])
}

/// The stages that apply to sound with so many channels, and what the user should know about that.
pub(crate) fn stages_for(stages: &[Settings], mut channels: usize) -> (Vec<Settings>, Vec<String>) {
    let (mut applied, mut notices) = (Vec::new(), Vec::new());
    for stage in stages {
        let info = stage.info();
        if passes_untouched(stage, channels) {
            notices.push(format!(
                "the sound has {channels} channels already, so {} leaves it as it is",
                info.name
            ));
            continue;
        }
        let most = *info.inputs.end();
        if channels > most {
            notices.push(format!(
                "{channels} channels are mixed down to {most}, as {} takes no more",
                info.name
            ));
        }
        channels = match info.outputs {
            Outputs::FrontPair => channels.clamp(*info.inputs.start(), most),
            Outputs::Layouts(layouts) => layouts(stage)[0].channels,
        };
        applied.push(stage.clone());
    }
    (applied, notices)
}

/// The elements to be linked one after another, and those of them that are the effects.
pub(crate) struct Row {
    pub elements: Vec<gst::Element>,
    pub effects: Vec<gst::Element>,
}

impl Row {
    /// The first two elements are always [`to_floats`].
    pub fn new(stages: &[Settings], chooser: LayoutChooser) -> Result<Self> {
        let mut row = Self { elements: to_floats()?.into(), effects: Vec::new() };
        for stage in stages {
            if !row.effects.is_empty() {
                row.elements.extend(to_floats()?);
            }
            let effect = element(stage.info().name)?;
            configure(&effect, stage);
            row.elements.push(effect.clone());
            row.effects.push(effect);
            if let (LayoutChooser::Effect, Outputs::Layouts(layouts)) = (chooser, stage.info().outputs) {
                let channels = layouts(stage)[0].channels as i32;
                row.elements.push(caps_filter(AudioCapsBuilder::new().channels(channels).build())?);
            }
        }
        Ok(row)
    }
}

pub(crate) fn configure(element: &gst::Element, stage: &Settings) {
    for (id, param) in stage.info().rows() {
        match param.kind {
            // Writing text rebuilds a running effect, even if the text is the same.
            Kind::Text { .. } if element.property::<String>(param.name) == stage.text(id) => {}
            Kind::Text { .. } => element.set_property(param.name, stage.text(id)),
            _ => element.set_property_from_str(param.name, &stage.format(id)),
        }
    }
}
