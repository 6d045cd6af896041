//! A chain as a configuration for PipeWire's filter-chain module.

use anyhow::{Result, ensure};
use serde_json::Value;
use stereofield_dsp::params::{BYPASS, Kind, LIMITER};
use stereofield_dsp::{Outputs, Settings};
use stereofield_plugins::lv2;
use stereofield_plugins::ports::{INPUTS, Port, Role, output_positions, ports, variables};

use crate::Chain;

/// The node that applications play to.
pub(crate) const SINK: &str = "stereofield";
/// The node that plays to the device.
pub(crate) const OUTPUT: &str = "stereofield.output";

/// One plugin in the graph. Pair 0 is the front pair; the others pass through bypassed copies of the chain,
/// which delay them by just as much at any rate.
pub(crate) struct Node {
    pub name: String,
    pub settings: Settings,
}

pub(crate) fn nodes(chain: &Chain, pair: usize) -> Vec<Node> {
    let node = |stage: &Settings| {
        let (mut name, mut settings) = (stage.info().name.to_owned(), stage.clone());
        if pair > 0 {
            name += &format!("-{pair}");
            settings.set(BYPASS, 1.0);
            settings.set(LIMITER, 0.0);
        }
        Node { name, settings }
    };
    chain.stages().iter().map(node).collect()
}

/// The loudspeakers of a device, beyond its front pair, that a filter with this chain must carry.
pub(crate) fn other_positions(chain: &Chain, device: &[String]) -> Vec<String> {
    let (front, others): (Vec<_>, _) = device.iter().cloned().partition(|name| name == "FL" || name == "FR");
    let fills_them = chain.stages().iter().any(|stage| output_positions(stage.info()).len() != INPUTS);
    if front.len() == INPUTS && !fills_them { others } else { Vec::new() }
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
        let ports = ports(node.settings.info()).into_iter().filter(|port| wanted(&port.role));
        ports.map(|port| format!("\"{}:{}\"", node.name, self.port_name(&port))).collect()
    }

    fn node(self, Node { name, settings: stage }: &Node) -> String {
        let plugin = match self {
            Self::Ladspa(library) => {
                format!("type = ladspa  plugin = {}  label = {}", Value::from(library), stage.info().name)
            }
            Self::Lv2 => format!("type = lv2  plugin = \"{}\"", lv2::uri(stage.info())),
        };
        let controls = ports(stage.info()).into_iter().filter_map(|port| {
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
pub(crate) fn environment(chain: &Chain) -> Vec<(String, String)> {
    let of_stage = |stage: &Settings| {
        variables(stage.info()).map(|(id, name)| (name, stage.text(id).to_owned())).collect::<Vec<_>>()
    };
    chain.stages().iter().flat_map(of_stage).collect()
}

/// Refuses what GStreamer can do with a chain but plugins cannot.
pub(crate) fn check(chain: &Chain) -> Result<()> {
    for (position, stage) in (1..).zip(chain.stages()) {
        let (info, outputs) = (stage.info(), output_positions(stage.info()).len());
        let is_last = position == chain.stages().len();
        ensure!(outputs == INPUTS || is_last, "{} has {outputs} outputs, so it must come last", info.name);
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
/// The channels at `others` are only delayed.
pub fn configuration(chain: &Chain, plugins: Plugins, others: &[String]) -> Result<String> {
    chain.check()?;
    check(chain)?;
    let rows: Vec<_> = (0..=others.len().div_ceil(2)).map(|pair| nodes(chain, pair)).collect();
    let inputs = |node| plugins.addresses(node, |role| matches!(role, Role::Input));
    let outputs = |node| plugins.addresses(node, |role| matches!(role, Role::Output));
    let links = rows.iter().flat_map(|row| row.windows(2));
    let links = links.flat_map(|pair| outputs(&pair[0]).into_iter().zip(inputs(&pair[1])));
    let links = indented(links.map(|(output, input)| format!("{{ output = {output}  input = {input} }}")));
    let nodes: String = rows.iter().flatten().map(|node| plugins.node(node)).collect();
    let last = chain.stages().len() - 1;
    let taken = [&["FL".to_owned(), "FR".to_owned()], others].concat();
    let given = [&output_positions(chain.stages()[last].info()), others].concat();
    let inputs = Vec::from_iter(rows.iter().flat_map(|row| inputs(&row[0])).take(taken.len())).join(" ");
    let outputs = Vec::from_iter(rows.iter().flat_map(|row| outputs(&row[last])).take(given.len())).join(" ");
    let [(taken_count, taken), (given_count, given)] =
        [taken, given].map(|names| (names.len(), names.join(" ")));
    // WirePlumber restores volumes by this name, and would mute the channels that another layout lacked.
    let layout = if given_count == INPUTS {
        String::new()
    } else {
        format!(", {taken_count} to {given_count} channels")
    };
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
            audio.channels = {taken_count}
            audio.position = [ {taken} ]
            filter.smart = true
            filter.smart.name = "{SINK}"
        }}
        playback.props = {{
            node.name = "{OUTPUT}"
            node.passive = true
            audio.channels = {given_count}
            audio.position = [ {given} ]
            state.restore-target = false
        }}
    }} }}
]
"#
    ))
}
