//! The ports of a plugin, which are the same in both formats but for a few that LV2 adds at the end.

use stereofield_dsp::EffectInfo;
use stereofield_dsp::params::{Id, Kind, PATH, Param};

use crate::forms::Form;

#[derive(Clone, Copy, Debug)]
pub enum Role {
    Input,
    Output,
    Control(Id, &'static Param),
    /// The delay in frames. PipeWire looks for it by its name.
    Latency,
    /// LV2 only: the host's own bypass, at 0.
    Enabled,
    /// LV2 only: the messages that set and ask for a path, and the answers to them.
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
    /// The LV2 symbol.
    pub fn symbol(&self) -> String {
        self.name.replace('-', "_")
    }
}

/// The ports in index order: inputs, outputs, latency, controls. A new parameter thus moves no port.
pub fn ports(form: Form) -> Vec<Port> {
    let audio =
        |prefix, position: &str, role| Port { name: format!("{prefix}-{}", position.to_lowercase()), role };
    let inputs = form.input.positions().into_iter().map(|position| audio("in", &position, Role::Input));
    let outputs = form.output().positions().into_iter().map(|position| audio("out", &position, Role::Output));
    let latency = Port { name: "latency".to_owned(), role: Role::Latency };
    let controls = controls(form.info)
        .map(|(id, param)| Port { name: param.name.to_owned(), role: Role::Control(id, param) });
    inputs.chain(outputs).chain([latency]).chain(controls).collect()
}

/// LV2 hosts know ports by their symbols, so these may move when a parameter is added.
pub fn lv2_ports(form: Form) -> Vec<Port> {
    let own = [("enabled", Role::Enabled), ("control", Role::Requests), ("notify", Role::Replies)];
    let own = own.into_iter().take(if path(form.info).is_some() { 3 } else { 1 });
    ports(form).into_iter().chain(own.map(|(name, role)| Port { name: name.to_owned(), role })).collect()
}

/// The parameter that names a file, if the effect has one.
pub fn path(info: &EffectInfo) -> Option<(Id, &'static Param)> {
    info.rows().find(|(_, param)| param.unit == PATH)
}

/// The parameters that are control ports.
pub fn controls(info: &EffectInfo) -> impl Iterator<Item = (Id, &'static Param)> + use<> {
    info.rows().filter(|(_, param)| !param.needs_bus && !matches!(param.kind, Kind::Text { .. }))
}

/// The parameters that no port can carry, each with the environment variable that does.
pub fn variables(info: &EffectInfo) -> impl Iterator<Item = (Id, String)> + use<> {
    let texts = info.rows().filter(|(_, param)| matches!(param.kind, Kind::Text { .. }));
    texts.map(|(id, param)| (id, format!("STEREOFIELD_{}", param.name.to_uppercase().replace('-', "_"))))
}

/// What a port's value means. Hosts hold only `f32`, and not all of them keep to the range.
pub fn control_value(param: &Param, value: f32) -> f64 {
    match param.kind {
        _ if value == param.default as f32 || value.is_nan() => param.default,
        Kind::Bool => f64::from(value > 0.0),
        _ => param.clamp(value.into()),
    }
}
