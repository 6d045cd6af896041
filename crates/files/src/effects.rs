//! A chain as a GStreamer element.

use anyhow::Result;
use gst::prelude::*;
use gst_audio::{AUDIO_FORMAT_F32, AudioCapsBuilder, AudioChannelPosition, AudioInfo};
use stereofield_chain::Chain;
use stereofield_chain::plan::{Plan, Request};
use stereofield_dsp::{Layout, Settings};

use crate::pipeline::{caps_filter, element};

/// Converts to floats, so that nothing clips between the effects and the encoder.
pub(crate) fn to_floats() -> Result<[gst::Element; 2]> {
    Ok([
        element("audioconvert")?,
        caps_filter(AudioCapsBuilder::new_interleaved().format(AUDIO_FORMAT_F32).build())?,
    ])
}

/// Many files have surround sound without saying which channel is which, so the layout is guessed.
pub(crate) fn chain_element(stages: &[Settings]) -> Result<gst::Element> {
    let chain = element("stereochain guess-layout=true")?;
    set_chain(&chain, stages);
    Ok(chain)
}

pub(crate) fn set_chain(element: &gst::Element, stages: &[Settings]) {
    element.set_property("chain", Chain::from_stages(stages.to_vec()).to_string());
}

pub(crate) fn layout_of(format: &AudioInfo) -> Layout {
    let mask = format
        .positions()
        .and_then(|positions| AudioChannelPosition::positions_to_mask(positions, false).ok());
    Layout { channels: format.channels() as usize, mask: mask.unwrap_or(0) }
}

/// What the user should know of the element's work on this sound. It fails for sound that the element would refuse.
pub(crate) fn notices(stages: &[Settings], format: &AudioInfo) -> Result<Vec<String>> {
    let request = Request { guesses_layout: true, ..Request::new(format.rate(), layout_of(format), None) };
    Ok(Plan::new(stages, request)?.notices.iter().map(ToString::to_string).collect())
}
