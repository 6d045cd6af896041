//! Generates the Turtle files that describe the plugins to LV2 hosts.

use std::path::Path;
use std::{fs, io};

use stereofield_dsp::Layout;
use stereofield_dsp::params::{Change, Kind, Param};

use crate::ports::{Port, Role, lv2_ports, parameter_uri, paths};
use crate::variants::{self, Variant};

const PREFIXES: &str = "\
@prefix atom: <http://lv2plug.in/ns/ext/atom#> .
@prefix doap: <http://usefulinc.com/ns/doap#> .
@prefix lv2: <http://lv2plug.in/ns/lv2core#> .
@prefix patch: <http://lv2plug.in/ns/ext/patch#> .
@prefix pg: <http://lv2plug.in/ns/ext/port-groups#> .
@prefix props: <http://lv2plug.in/ns/ext/port-props#> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix rsz: <http://lv2plug.in/ns/ext/resize-port#> .
@prefix state: <http://lv2plug.in/ns/ext/state#> .
@prefix units: <http://lv2plug.in/ns/extensions/units#> .
@prefix urid: <http://lv2plug.in/ns/ext/urid#> .
";
/// Hosts take the newest bundle. The minor version is even in a release, and rises when ports are added; the micro
/// version rises with any other change.
const VERSION: &str = "lv2:minorVersion 2 ; lv2:microVersion 0";

/// Writes `manifest.ttl` and `stereofield.ttl`. With the library as `stereofield.so` they make the bundle.
pub fn write(directory: &Path) -> io::Result<()> {
    let file = |entry: fn(Variant) -> String| {
        variants::ALL.iter().fold(PREFIXES.to_owned(), |text, &variant| text + &entry(variant))
    };
    fs::create_dir_all(directory)?;
    fs::write(directory.join("manifest.ttl"), file(manifest_entry))?;
    fs::write(directory.join("stereofield.ttl"), file(plugin))
}

fn manifest_entry(variant: Variant) -> String {
    let uri = variant.lv2_uri();
    format!("\n<{uri}> a lv2:Plugin ; lv2:binary <stereofield.so> ; rdfs:seeAlso <stereofield.ttl> .\n")
}

fn resource(uri: &str, statements: &[String]) -> String {
    format!("\n<{uri}>\n    {} .\n", statements.join(" ;\n    "))
}

fn plugin(variant: Variant) -> String {
    let own = variant.lv2_uri();
    let ports = lv2_ports(variant);
    let ports: Vec<_> = ports.iter().enumerate().map(|(index, each)| port(&own, index, each)).collect();
    let mut statements = vec![
        "a lv2:Plugin, lv2:SpatialPlugin".to_owned(),
        format!("doap:name {}", quoted(&variant.title())),
        "doap:license <https://spdx.org/licenses/MIT>, <https://spdx.org/licenses/CC-BY-SA-4.0>".to_owned(),
        format!("rdfs:comment {}", quoted(variant.info.summary)),
        VERSION.to_owned(),
        "lv2:optionalFeature lv2:hardRTCapable".to_owned(),
        format!("pg:mainInput <{own}#in> ; pg:mainOutput <{own}#out>"),
        format!("lv2:port {}", ports.join(", ")),
    ];
    let mut others =
        group(&own, "in", "Input", variant.input) + &group(&own, "out", "Output", variant.output());
    if paths(variant.info).next().is_some() {
        statements.push("lv2:optionalFeature urid:map, state:mapPath".to_owned());
        statements.push("lv2:extensionData state:interface".to_owned());
    }
    for (_, param) in paths(variant.info) {
        let parameter = parameter_uri(param);
        statements.push(format!("patch:writable <{parameter}>"));
        let description =
            format!("a lv2:Parameter ; rdfs:label {} ; rdfs:range atom:Path", quoted(param.name));
        others += &resource(&parameter, &[description]);
    }
    resource(&own, &statements) + &others
}

fn group(plugin: &str, symbol: &str, direction: &str, layout: Layout) -> String {
    let kind = match layout.channels {
        6 => "FivePointOne",
        8 => "SevenPointOne",
        _ => "Stereo",
    };
    let names = format!("lv2:symbol {} ; lv2:name {}", quoted(symbol), quoted(direction));
    resource(&format!("{plugin}#{symbol}"), &[format!("a pg:{kind}Group, pg:{direction}Group"), names])
}

/// Returns the statements for an audio port's group and channel position, which it derives from the port's name.
fn membership(plugin: &str, port: &Port) -> Option<String> {
    const CHANNELS: [(&str, &str); 8] = [
        ("fl", "left"),
        ("fr", "right"),
        ("fc", "center"),
        ("lfe", "lowFrequencyEffects"),
        ("rl", "rearLeft"),
        ("rr", "rearRight"),
        ("sl", "sideLeft"),
        ("sr", "sideRight"),
    ];
    let (group, position) = port.name.split_once('-')?;
    let (_, channel) = CHANNELS.iter().find(|(ours, _)| *ours == position)?;
    Some(format!("pg:group <{plugin}#{group}> ; lv2:designation pg:{channel}"))
}

fn port(plugin: &str, index: usize, port: &Port) -> String {
    let class = match port.role {
        Role::Input => "a lv2:InputPort, lv2:AudioPort",
        Role::Output => "a lv2:OutputPort, lv2:AudioPort",
        Role::Control(..) => "a lv2:InputPort, lv2:ControlPort",
        Role::Latency => {
            "a lv2:OutputPort, lv2:ControlPort ; lv2:designation lv2:latency ; \
             lv2:portProperty lv2:reportsLatency, lv2:integer ; units:unit units:frame"
        }
        Role::Enabled => {
            "a lv2:InputPort, lv2:ControlPort ; lv2:designation lv2:enabled ; \
             lv2:portProperty lv2:toggled, lv2:connectionOptional ; lv2:default 1 ; lv2:minimum 0 ; lv2:maximum 1"
        }
        Role::Requests => "a lv2:InputPort, atom:AtomPort",
        Role::Replies => "a lv2:OutputPort, atom:AtomPort",
    };
    let names = format!("lv2:symbol {} ; lv2:name {}", quoted(&port.symbol()), quoted(&port.name));
    let mut statements = vec![class.to_owned(), format!("lv2:index {index} ; {names}")];
    match port.role {
        Role::Input | Role::Output => statements.extend(membership(plugin, port)),
        Role::Control(_, param) => statements.extend(control(param)),
        Role::Requests | Role::Replies => statements.push(
            "atom:bufferType atom:Sequence ; atom:supports patch:Message ; lv2:designation lv2:control ; \
             lv2:portProperty lv2:connectionOptional ; rsz:minimumSize 8192"
                .to_owned(),
        ),
        Role::Latency | Role::Enabled => {}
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
