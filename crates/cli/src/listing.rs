//! What `list`, `enable` and `status` print.

use stereofield_chain::presets;
use stereofield_desktop::Status;
use stereofield_dsp::params::Param;
use stereofield_dsp::{EffectInfo, Settings, effects};

pub fn catalogue() -> String {
    let mut text = "Presets\n".to_owned();
    text.extend(
        presets::all()
            .map(|each| format!("  {:<17}{}\n  {:<17}  {}\n", each.name, each.summary, "", each.chain)),
    );
    text += "\nEffects\n";
    text.extend(effects::ALL.iter().map(|info| format!("  {:<17}{}\n", info.name, info.summary)));
    text + "\n`stereofield list EFFECT` shows an effect's settings.\n"
}

pub fn settings(info: &'static EffectInfo) -> String {
    let defaults = Settings::new(info);
    let entry = |param: &Param, default: String| {
        let default = if default.is_empty() { "none" } else { &default };
        format!(
            "  {:<19}{}\n  {:<19}  {} (default {default})\n",
            param.name,
            param.help,
            "",
            param.expected()
        )
    };
    let mut text = format!("{}: {}\n\n", info.name, info.summary);
    text.extend(
        info.rows()
            .filter(|(_, param)| !param.needs_bus)
            .map(|(id, param)| entry(param, defaults.format(id))),
    );
    text.extend(
        info.aliases.iter().map(|alias| entry(&alias.param, alias.param.format(alias.param.default))),
    );
    text
}

pub fn summary(status: &Status) -> String {
    match status {
        Status::Disabled => "Disabled. `stereofield enable CHAIN` starts it.\n".to_owned(),
        Status::Stopped => {
            "Enabled, but the filter is not running: sound plays unprocessed. `stereofield enable` starts it.\n".to_owned()
        }
        Status::Running { chain, rate, latency_frames, device } => format!(
            "Chain    {chain}\nLatency  {:.1} ms ({latency_frames} frames at {rate} Hz)\nDevice   {}\n",
            1e3 * *latency_frames as f64 / f64::from(*rate),
            device.as_deref().unwrap_or("none linked yet"),
        ),
    }
}

/// The summary, and every value.
pub fn status(status: &Status) -> String {
    let mut text = summary(status);
    let Status::Running { chain, .. } = status else { return text };
    for stage in chain.stages() {
        text += &format!("\n[{}]\n", stage.info().name);
        let rows = stage.info().rows().filter(|(_, param)| !param.needs_bus);
        text.extend(rows.map(|(id, param)| format!("{} = {}\n", param.name, stage.format(id))));
    }
    text
}
