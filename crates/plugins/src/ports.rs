//! The ports of a plugin, which are the same in both formats but for a few that LV2 adds at the end.

use stereofield_dsp::EffectInfo;
use stereofield_dsp::params::{Id, Kind, PATH, Param};

use crate::variants::Variant;

#[derive(Clone, Copy, Debug)]
pub enum Role {
    Input,
    Output,
    Control(Id, &'static Param),
    /// This output gives the latency in frames. PipeWire finds it by its name.
    Latency,
    /// An LV2 host sets this input to 0 to bypass the plugin.
    Enabled,
    /// These LV2 ports carry the messages that set and get a path, and the replies.
    Requests,
    Replies,
}

#[derive(Clone, Debug)]
pub struct Port {
    /// The LADSPA name.
    pub name: String,
    pub role: Role,
}

impl Port {
    /// Returns the LV2 symbol.
    pub fn symbol(&self) -> String {
        self.name.replace('-', "_")
    }
}

/// Returns the inputs, the outputs, the latency and the controls, in that order, so that a new parameter moves no port.
pub fn ports(variant: Variant) -> Vec<Port> {
    let audio =
        |prefix, position: &str, role| Port { name: format!("{prefix}-{}", position.to_lowercase()), role };
    let inputs = variant.input.positions().into_iter().map(|position| audio("in", &position, Role::Input));
    let outputs =
        variant.output().positions().into_iter().map(|position| audio("out", &position, Role::Output));
    let latency = Port { name: "latency".to_owned(), role: Role::Latency };
    let controls = controls(variant.info)
        .map(|(id, param)| Port { name: param.name.to_owned(), role: Role::Control(id, param) });
    inputs.chain(outputs).chain([latency]).chain(controls).collect()
}

/// Appends LV2's own ports. They may move when a parameter is added, since LV2 hosts identify ports by their symbols.
pub fn lv2_ports(variant: Variant) -> Vec<Port> {
    let own = [("enabled", Role::Enabled), ("control", Role::Requests), ("notify", Role::Replies)];
    let own = own.into_iter().take(if paths(variant.info).next().is_some() { 3 } else { 1 });
    ports(variant).into_iter().chain(own.map(|(name, role)| Port { name: name.to_owned(), role })).collect()
}

/// Returns the parameters that name a file.
pub fn paths(info: &EffectInfo) -> impl Iterator<Item = (Id, &'static Param)> + use<> {
    info.rows().filter(|(_, param)| param.unit == PATH)
}

/// Returns the LV2 URI of a parameter that has no port.
pub fn parameter_uri(param: &Param) -> String {
    format!("urn:stereofield:parameter:{}", param.name)
}

/// Returns the parameters that are control ports.
pub fn controls(info: &EffectInfo) -> impl Iterator<Item = (Id, &'static Param)> + use<> {
    info.rows().filter(|(_, param)| !param.needs_bus && !matches!(param.kind, Kind::Text { .. }))
}

/// Returns the parameters that no port can carry, each with the environment variable that does.
pub fn environment_variables(info: &EffectInfo) -> impl Iterator<Item = (Id, String)> + use<> {
    let texts = info.rows().filter(|(_, param)| matches!(param.kind, Kind::Text { .. }));
    texts.map(|(id, param)| (id, format!("STEREOFIELD_{}", param.name.to_uppercase().replace('-', "_"))))
}

/// Converts a port's value to a parameter's. Hosts store only `f32`, and not all of them keep to the range.
pub fn control_value(param: &Param, value: f32) -> f64 {
    match param.kind {
        _ if value == param.default as f32 || value.is_nan() => param.default,
        Kind::Bool => f64::from(value > 0.0),
        _ => param.clamp(value.into()),
    }
}
