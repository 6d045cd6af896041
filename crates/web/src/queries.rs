//! Answers the page's thread: which presets there are, and what a chain means.

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use stereofield_chain::presets::{self, Preset, Range};
use stereofield_chain::{Chain, is_profile_effect};
use stereofield_dsp::internal::Pipeline;
use stereofield_dsp::plan::Plan;

use crate::node::shape;

/// The lowest level on a slider whose gain goes down to silence.
const MIN_GAIN_DB: f64 = -24.0;

/// Answers a query for a chain, or lists the presets if the query names none.
pub(crate) fn answer(query: &[u8]) -> Result<Value> {
    let query: Value = serde_json::from_slice(query)?;
    let Some(text) = query["chain"].as_str() else { return Ok(presets::ALL.iter().map(describe).collect()) };
    let mut chain = Chain::parse_built_in(text)?;
    if let (Some(name), Some(value)) = (query["name"].as_str(), query["value"].as_str()) {
        ensure!(!name.contains('='), "\"{name}\" is not the name of a setting");
        chain.assign(&format!("{name}={value}"))?;
        chain.check()?;
    }
    let number = |key| query[key].as_f64().with_context(|| format!("{key} is not a number"));
    let shape = shape(number("rate")? as u32, number("inputs")? as usize, number("outputs")? as usize);
    let plan = Plan::new(chain.effects(), shape.into())?;
    if query["rehearse"] == true {
        rehearse(&chain, &plan)?;
    }
    let notices = Vec::from_iter(plan.notices.iter().map(ToString::to_string));
    Ok(json!({ "chain": chain.to_string(), "latency": plan.latency(), "notices": notices }))
}

/// Runs a chain for a moment. A browser compiles each function at its first call, for all instances of the module, and
/// the audio thread has no time for that.
fn rehearse(chain: &Chain, plan: &Plan) -> Result<()> {
    let mut pipeline = Pipeline::new(chain.effects(), plan)?;
    let frames = plan.latency() + plan.rate as usize / 10;
    let chirp = (0..frames * plan.input.channels).map(|at| 0.1 * (1e-4 * (at as f32).powi(2)).sin());
    pipeline.process(&Vec::from_iter(chirp), &mut vec![0.0; frames * plan.output().channels]);
    Ok(())
}

fn describe(preset: &Preset) -> Value {
    let settings = preset.settings();
    let (value, unit) = preset.slider_reading(&settings);
    let (min, max) = match preset.slider.range {
        Range::Percent | Range::InversePercent => (0.0, 100.0),
        Range::Decibels { max } => (-max, max),
        Range::Lift { max } => (0.0, max),
        Range::Gain { max } => (MIN_GAIN_DB, (20.0 * max.log10()).floor()),
    };
    json!({
        "name": preset.name,
        "title": preset.title,
        "summary": preset.summary,
        "isProfile": is_profile_effect(settings.info()),
        "slider": {
            "label": preset.slider.label,
            "name": format!("{}.{}", preset.name, preset.slider.word),
            "unit": unit,
            "min": min,
            "max": max,
            "value": value,
        },
    })
}
