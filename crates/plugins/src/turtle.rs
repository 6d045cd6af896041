//! The LV2 bundle's description of the plugins.

use std::path::Path;
use std::{fs, io};

use stereofield_dsp::params::{Change, Kind, Param};

use crate::forms::{self, Form};
use crate::lv2::uri;
use crate::ports::{Port, Role, ports};

const PREFIXES: &str = "\
@prefix doap: <http://usefulinc.com/ns/doap#> .
@prefix lv2: <http://lv2plug.in/ns/lv2core#> .
@prefix props: <http://lv2plug.in/ns/ext/port-props#> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix units: <http://lv2plug.in/ns/extensions/units#> .
";

/// Writes `manifest.ttl` and `stereofield.ttl`. With the library as `stereofield.so` they make the bundle.
pub fn write(directory: &Path) -> io::Result<()> {
    let file = |entry: fn(Form) -> String| {
        forms::ALL.iter().fold(PREFIXES.to_owned(), |text, &form| text + &entry(form))
    };
    fs::create_dir_all(directory)?;
    fs::write(directory.join("manifest.ttl"), file(manifest_entry))?;
    fs::write(directory.join("stereofield.ttl"), file(plugin))
}

fn manifest_entry(form: Form) -> String {
    format!(
        "\n<{}> a lv2:Plugin ; lv2:binary <stereofield.so> ; rdfs:seeAlso <stereofield.ttl> .\n",
        uri(form)
    )
}

fn plugin(form: Form) -> String {
    let ports: Vec<_> = ports(form).iter().enumerate().map(|(index, each)| port(index, each)).collect();
    let statements = [
        "a lv2:Plugin, lv2:SpatialPlugin".to_owned(),
        format!("doap:name {}", quoted(&form.title())),
        "doap:license <https://spdx.org/licenses/MIT>".to_owned(),
        format!("rdfs:comment {}", quoted(form.info.summary)),
        "lv2:optionalFeature lv2:hardRTCapable".to_owned(),
        format!("lv2:port {}", ports.join(", ")),
    ];
    format!("\n<{}>\n    {} .\n", uri(form), statements.join(" ;\n    "))
}

fn port(index: usize, port: &Port) -> String {
    let class = match port.role {
        Role::Input => "a lv2:InputPort, lv2:AudioPort",
        Role::Output => "a lv2:OutputPort, lv2:AudioPort",
        Role::Control(..) => "a lv2:InputPort, lv2:ControlPort",
        Role::Latency => {
            "a lv2:OutputPort, lv2:ControlPort ; lv2:designation lv2:latency ; \
             lv2:portProperty lv2:reportsLatency, lv2:integer ; units:unit units:frame"
        }
    };
    let identity = format!(
        "lv2:index {index} ; lv2:symbol {} ; lv2:name {}",
        quoted(&port.symbol()),
        quoted(&port.name)
    );
    let mut statements = vec![class.to_owned(), identity];
    if let Role::Control(_, param) = port.role {
        statements.extend(control(param));
    }
    format!("[\n        {}\n    ]", statements.join(" ;\n        "))
}

fn control(param: &Param) -> Vec<String> {
    let (min, max) = param.bounds();
    let mut statements = vec![
        format!("rdfs:comment {}", quoted(param.help)),
        format!("lv2:default {} ; lv2:minimum {min} ; lv2:maximum {max}", param.default),
    ];
    let (properties, points) = match param.kind {
        Kind::Float { .. } => (None, vec![]),
        Kind::Bool => (Some("lv2:toggled"), vec![]),
        Kind::Choice(names) => (Some("lv2:integer, lv2:enumeration"), (0..names.len() as u32).collect()),
        Kind::OneOf(values) => (Some("lv2:integer, lv2:enumeration"), values.to_vec()),
        _ => (Some("lv2:integer"), vec![]),
    };
    let expensive = (param.change == Change::Structural).then_some("props:expensive");
    statements
        .extend(properties.into_iter().chain(expensive).map(|names| format!("lv2:portProperty {names}")));
    statements.extend(points.into_iter().map(|value| {
        format!("lv2:scalePoint [ rdfs:label {} ; rdf:value {value} ]", quoted(&param.format(value.into())))
    }));
    let units = [("Hz", "hz"), ("m", "m"), ("ms", "ms"), ("s", "s"), ("dB", "db"), ("deg", "degree")];
    let unit = units.iter().find(|(ours, _)| *ours == param.unit);
    statements.extend(unit.map(|(_, theirs)| format!("units:unit units:{theirs}")));
    statements
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}
