//! A chain as a GStreamer element.

use anyhow::Result;
use gst::prelude::*;
use gst_audio::{AUDIO_FORMAT_F32, AudioCapsBuilder};
use gststereofield::layout_of;
use stereofield_chain::Chain;
use stereofield_chain::plan::{Plan, Request};
use stereofield_dsp::Settings;

use crate::pipeline::{caps_filter, element, format_at};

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

/// What the user should know of a running element's work on its present sound.
pub(crate) fn notices(element: &gst::Element, stages: &[Settings]) -> Option<Vec<String>> {
    let [input, output] = ["sink", "src"].map(|name| format_at(&element.static_pad(name)?));
    let request = Request::new(input.as_ref()?.rate(), layout_of(&input?), output.as_ref().map(layout_of));
    let plan = Plan::new(stages, Request { guesses_layout: true, ..request }).ok()?;
    Some(plan.notices.iter().map(ToString::to_string).collect())
}
