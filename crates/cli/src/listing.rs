//! What `list` prints.

use stereofield_chain::{NamedChain, presets};
use stereofield_dsp::params::Param;
use stereofield_dsp::{EffectInfo, Settings, effects};

pub fn catalogue() -> String {
    let mut text = "Presets\n".to_owned();
    text.extend(
        presets::ALL
            .iter()
            .map(|each| format!("  {:<17}{}\n  {:<17}  {}\n", each.name, each.summary, "", each.chain)),
    );
    // The rest of the list helps to mend a file that cannot be read.
    let own = stereofield_settings::load_user_presets()
        .inspect_err(|error| eprintln!("stereofield: warning: your own presets cannot be read: {error:#}"))
        .unwrap_or_default();
    text += if own.is_empty() { "" } else { "\nYour presets\n" };
    text.extend(own.iter().map(|NamedChain { name, chain }| {
        format!("  {:<16} {}\n", name.escape_debug().to_string(), chain.to_string().escape_debug())
    }));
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
