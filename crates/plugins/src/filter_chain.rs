//! A chain as a configuration for PipeWire's filter-chain module.

use anyhow::{Result, ensure};
use serde_json::Value;
use stereofield_dsp::params::{BYPASS, Kind, LIMITER};
use stereofield_dsp::{Layout, Outputs, Settings};

use crate::forms::Form;
use crate::lv2;
use crate::ports::{Port, Role, ports, variables};

/// The node that applications play to.
const SINK: &str = "stereofield";
/// The node that plays to the device.
const OUTPUT: &str = "stereofield.output";

/// One plugin in the graph.
struct Node {
    name: String,
    form: Form,
    settings: Settings,
}

/// The plugins that carry one stage, side by side. The first does the work. Channels that it has no ports for pass
/// in pairs through bypassed copies, which delay them by just as much at any rate.
fn nodes(stage: &Settings, others: &[String]) -> Vec<Node> {
    let (info, channels) = (stage.info(), 2 + others.len());
    let has_centre = others.first().is_some_and(|position| position == "FC");
    let form = Form::for_channels(info, if has_centre { channels } else { 2 });
    let mut bypassed = stage.clone();
    bypassed.set(BYPASS, 1.0);
    bypassed.set(LIMITER, 0.0);
    let copy = |pair| Node {
        name: format!("{}-{pair}", info.name),
        form: Form::stereo(info),
        settings: bypassed.clone(),
    };
    let copies = (form.input.channels / 2..channels.div_ceil(2)).map(copy);
    [Node { name: info.name.to_owned(), form, settings: stage.clone() }].into_iter().chain(copies).collect()
}

/// What a filter needs to be a PipeWire client of its own. Debian 12 installs no such base file.
const BASE_MODULES: &str = "    { name = libpipewire-module-rt  args = { }  flags = [ ifexists nofail ] }
    { name = libpipewire-module-protocol-native }
    { name = libpipewire-module-client-node }
    { name = libpipewire-module-adapter }";

#[derive(Clone, Copy)]
pub enum Plugins<'a> {
    /// The library's name on `LADSPA_PATH`, without `.so`.
    Ladspa(&'a str),
    Lv2,
}

impl Plugins<'_> {
    fn port_name(self, port: &Port) -> String {
        match self {
            Self::Ladspa(_) => port.name.clone(),
            Self::Lv2 => port.symbol(),
        }
    }

    /// A node's audio ports, as the graph addresses them.
    fn addresses(self, node: &Node, wanted: fn(&Role) -> bool) -> Vec<String> {
        let ports = ports(node.form).into_iter().filter(|port| wanted(&port.role));
        ports.map(|port| format!("\"{}:{}\"", node.name, self.port_name(&port))).collect()
    }

    fn node(self, Node { name, form, settings: stage }: &Node) -> String {
        let plugin = match self {
            Self::Ladspa(library) => {
                format!("type = ladspa  plugin = {}  label = {}", Value::from(library), form.label())
            }
            Self::Lv2 => format!("type = lv2  plugin = \"{}\"", lv2::uri(*form)),
        };
        let controls = ports(*form).into_iter().filter_map(|port| {
            let Role::Control(id, param) = port.role else { return None };
            let key = match param.kind {
                Kind::Choice(names) => {
                    let numbered: Vec<_> =
                        (0..).zip(names).map(|(index, name)| format!("{index} {name}")).collect();
                    format!("  # {}", numbered.join(", "))
                }
                _ => String::new(),
            };
            Some(format!("    \"{}\" = {}{key}", self.port_name(&port), stage.get(id) as f32))
        });
        let lines = [format!("{{ name = {name}  {plugin}  control = {{")].into_iter().chain(controls);
        indented(lines.chain(["} }".to_owned()]))
    }
}

fn indented(lines: impl Iterator<Item = String>) -> String {
    lines.map(|line| format!("                {line}\n")).collect()
}

/// The variables that carry what ports cannot.
fn environment(chain: &[Settings]) -> Vec<(String, String)> {
    let of_stage = |stage: &Settings| {
        variables(stage.info()).map(|(id, name)| (name, stage.text(id).to_owned())).collect::<Vec<_>>()
    };
    chain.iter().flat_map(of_stage).collect()
}

/// Refuses what GStreamer can do with a chain but plugins cannot.
fn check(chain: &[Settings]) -> Result<()> {
    for (position, stage) in (1..).zip(chain) {
        let (info, outputs) = (stage.info(), Form::stereo(stage.info()).output().channels);
        let is_last = position == chain.len();
        ensure!(outputs == 2 || is_last, "{} has {outputs} outputs, so it must come last", info.name);
        if let Outputs::Layouts(layouts) = info.outputs {
            let fits = layouts(stage).iter().any(|layout| layout.channels == outputs);
            ensure!(
                fits,
                "as a plugin {} has {outputs} outputs, which these settings do not give",
                info.name
            );
        }
    }
    Ok(())
}

/// A whole configuration for `pipewire -c`. Every value is written, as LADSPA's defaults are coarse.
pub fn configuration(chain: &[Settings], plugins: Plugins, input: Layout) -> Result<String> {
    check(chain)?;
    let fills_them = chain.iter().any(|stage| Form::stereo(stage.info()).output().channels != 2);
    ensure!(
        !fills_them || input == Layout::STEREO,
        "this chain makes surround sound, so it takes only stereo"
    );
    let others = &input.positions()[2..];
    let stages: Vec<_> = chain.iter().map(|stage| nodes(stage, others)).collect();
    let last = &stages[stages.len() - 1];
    let taken = [&["FL".to_owned(), "FR".to_owned()], others].concat();
    let given = [&Form::stereo(last[0].form.info).output().positions(), others].concat();
    let addresses = |stage: &[Node], wanted, count| {
        Vec::from_iter(stage.iter().flat_map(|node| plugins.addresses(node, wanted)).take(count))
    };
    let inputs = |stage| addresses(stage, |role| matches!(role, Role::Input), taken.len());
    let outputs = |stage| addresses(stage, |role| matches!(role, Role::Output), given.len());
    let links = stages.windows(2).flat_map(|pair| outputs(&pair[0]).into_iter().zip(inputs(&pair[1])));
    let links = indented(links.map(|(output, input)| format!("{{ output = {output}  input = {input} }}")));
    let nodes: String = stages.iter().flatten().map(|node| plugins.node(node)).collect();
    let (inputs, outputs) = (inputs(&stages[0]).join(" "), outputs(last).join(" "));
    let [(taken_count, taken), (given_count, given)] =
        [taken, given].map(|names| (names.len(), names.join(" ")));
    // A node that paused when its last player left would cut off what the effects still hold.
    // WirePlumber restores volumes by this name, and would mute the channels that another layout lacked.
    let layout =
        if given_count == 2 { String::new() } else { format!(", {taken_count} to {given_count} channels") };
    let needed = environment(chain).into_iter().filter(|(_, value)| !value.is_empty());
    let needed: String = needed
        .map(|(name, value)| format!("# Set {name} to {} in its environment.\n", Value::from(value)))
        .collect();
    Ok(format!(
        r#"# Run as a process of its own: pipewire -c /absolute/path/of/this/file
{needed}context.properties = {{ log.level = 2 }}
context.spa-libs = {{
    audio.convert.* = audioconvert/libspa-audioconvert
    support.* = support/libspa-support
}}
context.modules = [
{BASE_MODULES}
    {{ name = libpipewire-module-filter-chain  args = {{
        node.description = "stereofield"
        media.name = "stereofield{layout}"
        filter.graph = {{
            nodes = [
{nodes}            ]
            links = [
{links}            ]
            inputs = [ {inputs} ]
            outputs = [ {outputs} ]
        }}
        capture.props = {{
            node.name = "{SINK}"
            media.class = Audio/Sink
            node.pause-on-idle = false
            audio.channels = {taken_count}
            audio.position = [ {taken} ]
            filter.smart = true
            filter.smart.name = "{SINK}"
        }}
        playback.props = {{
            node.name = "{OUTPUT}"
            node.passive = true
            node.pause-on-idle = false
            audio.channels = {given_count}
            audio.position = [ {given} ]
            state.restore-target = false
        }}
    }} }}
]
"#
    ))
}
