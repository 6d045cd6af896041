//! Formats the output of `list`.

use stereofield_chain::{NamedChain, presets};
use stereofield_dsp::params::Param;
use stereofield_dsp::{EffectInfo, Settings, effects};

use crate::terminal::warn;

pub fn catalogue() -> String {
    let mut text = "Presets\n".to_owned();
    for preset in presets::ALL.iter() {
        let slider = preset.slider_assignment(&preset.settings());
        text += &format!(
            "  {:<17}{}\n  {:<17}  {slider:<16} {}\n",
            preset.name, preset.summary, "", preset.chain
        );
    }
    // A broken settings file is only a warning here, because the list helps to correct it.
    let user_presets = stereofield_settings::load_user_presets()
        .inspect_err(|error| warn([format!("your own presets cannot be read: {error:#}")]))
        .unwrap_or_default();
    text += if user_presets.is_empty() { "" } else { "\nYour presets\n" };
    for NamedChain { name, chain } in user_presets {
        text += &format!("  {:<16} {}\n", name.escape_debug().to_string(), chain.to_string().escape_debug());
    }
    text += "\nEffects\n";
    text.extend(effects::ALL.iter().map(|info| format!("  {:<17}{}\n", info.name, info.summary)));
    text + "\n`stereofield list EFFECT` shows an effect's settings.\n"
}

pub fn settings(info: &'static EffectInfo) -> String {
    let defaults = Settings::new(info);
    let mut text = format!("{}: {}\n\n", info.name, info.summary);
    for (id, param) in info.rows().filter(|(_, param)| !param.needs_bus) {
        text += &entry(param, &defaults.format(id));
    }
    for alias in info.aliases {
        text += &entry(&alias.param, &alias.param.format(alias.param.default));
    }
    text
}

fn entry(param: &Param, default: &str) -> String {
    let default = if default.is_empty() { "none" } else { default };
    format!("  {:<19}{}\n  {:<19}  {} (default {default})\n", param.name, param.help, "", param.expected())
}
