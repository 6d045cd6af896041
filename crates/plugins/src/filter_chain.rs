//! Writes a chain as a configuration for PipeWire's filter-chain module.

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use stereofield_chain::Chain;
use stereofield_dsp::effects::headphoneeq;
use stereofield_dsp::params::{BYPASS, Kind, LIMITER};
use stereofield_dsp::plan::{Plan, Request, renders_surround};
use stereofield_dsp::{Layout, Outputs, Settings};

use crate::ports::{Port, Role, environment_variables, ports};
use crate::variants::Variant;

/// One plugin in the graph.
struct Node {
    name: String,
    variant: Variant,
    settings: Settings,
}

/// The parallel plugins that run one effect.
struct EffectNodes {
    nodes: Vec<Node>,
    input: Layout,
    output: Layout,
}

impl EffectNodes {
    /// The first plugin does the work. Channels that it has no ports for pass in pairs through bypassed copies, which
    /// delay them by just as much at any rate. The equaliser is for all channels, so its copies work too.
    fn new(name: String, settings: &Settings, input: Layout) -> Self {
        let info = settings.info();
        let variant = Variant::for_channels(info, input.channels);
        let mut bypassed = settings.clone();
        if *info != headphoneeq::INFO {
            bypassed.set(BYPASS, 1.0);
            bypassed.set(LIMITER, 0.0);
        }
        let copy = |pair| Node {
            name: format!("{name}-{pair}"),
            variant: Variant::stereo(info),
            settings: bypassed.clone(),
        };
        let mut nodes = Vec::from_iter((variant.input.channels / 2..input.channels / 2).map(copy));
        let output = if nodes.is_empty() { variant.output() } else { input };
        nodes.insert(0, Node { name, variant, settings: settings.clone() });
        Self { nodes, input, output }
    }
}

/// Plans the chain at any rate, since the choice of plugins does not depend on it.
fn plan(chain: &[Settings], input: Layout) -> Result<Plan> {
    Ok(Plan::new(chain, Request::new(48_000, input, None))?)
}

/// Returns the plugins for each effect. The second instance of an effect is called `NAME_2`.
fn effect_nodes(chain: &[Settings], input: Layout) -> Result<Vec<EffectNodes>> {
    let labelled = Chain::from_effects(chain.to_vec());
    let mut effects = Vec::new();
    for stage in plan(chain, input)?.stages {
        let mut layout = stage.takes;
        // The upmixer's plugin takes only stereo, so it cannot look for silent channels.
        for &index in stage.effects.iter().skip(stage.upmixes_if_padded.into()) {
            let nodes = EffectNodes::new(labelled.label(index).replace(':', "_"), &chain[index], layout);
            layout = nodes.output;
            effects.push(nodes);
        }
    }
    Ok(effects)
}

/// Returns 7.1 for a chain that renders surround sound to two channels without upmixing first, and otherwise stereo.
pub fn usual_input(chain: &[Settings]) -> Layout {
    let surround = Layout::standard(8);
    let takes_it = renders_surround(chain) && plan(chain, surround).is_ok_and(|plan| plan.notices.is_empty());
    if takes_it { surround } else { Layout::STEREO }
}

#[derive(Clone, Copy)]
pub enum Plugins {
    Ladspa,
    Lv2,
}

impl Plugins {
    fn port_name(self, port: &Port) -> String {
        match self {
            Self::Ladspa => port.name.clone(),
            Self::Lv2 => port.symbol(),
        }
    }

    /// Returns a node's audio ports, as the graph addresses them.
    fn addresses(self, node: &Node, wanted: fn(&Role) -> bool) -> Vec<String> {
        let ports = ports(node.variant).into_iter().filter(|port| wanted(&port.role));
        ports.map(|port| format!("\"{}:{}\"", node.name, self.port_name(&port))).collect()
    }

    fn node(self, Node { name, variant, settings }: &Node) -> String {
        let plugin = match self {
            Self::Ladspa => format!("type = ladspa  plugin = \"stereofield\"  label = {}", variant.label()),
            Self::Lv2 => format!("type = lv2  plugin = \"{}\"", variant.lv2_uri()),
        };
        let controls = ports(*variant).into_iter().filter_map(|port| {
            let Role::Control(id, param) = port.role else { return None };
            let key = match param.kind {
                Kind::Choice(names) => {
                    let numbered = (0..).zip(names).map(|(index, name)| format!("{index} {name}"));
                    format!("  # {}", Vec::from_iter(numbered).join(", "))
                }
                _ => String::new(),
            };
            Some(format!("    \"{}\" = {}{key}", self.port_name(&port), settings.get(id) as f32))
        });
        let lines = [format!("{{ name = {name}  {plugin}  control = {{")].into_iter().chain(controls);
        indented(lines.chain(["} }".to_owned()]))
    }
}

fn indented(lines: impl Iterator<Item = String>) -> String {
    lines.map(|line| format!("                {line}\n")).collect()
}

/// Returns the names and values of the environment variables that carry the text parameters.
fn environment(chain: &[Settings]) -> Vec<(String, &str)> {
    let variables = chain
        .iter()
        .flat_map(|effect| environment_variables(effect.info()).map(|(id, name)| (name, effect.text(id))));
    variables.collect()
}

/// Refuses a chain that works in GStreamer but not as plugins.
fn check(chain: &[Settings]) -> Result<()> {
    let variables = environment(chain);
    for (name, value) in &variables {
        let is_shared = variables.iter().all(|(other, other_value)| other != name || other_value == value);
        ensure!(
            is_shared,
            "plugins read {name} from their environment, so a chain can have only one value for it"
        );
    }
    for effect in chain {
        let info = effect.info();
        let outputs = Variant::stereo(info).output().channels;
        if let Outputs::Layouts(layouts) = info.outputs {
            let fits = layouts(effect).iter().any(|layout| layout.channels == outputs);
            ensure!(
                fits,
                "as a plugin {} has {outputs} outputs, which these settings do not give",
                info.name
            );
        }
    }
    Ok(())
}

/// Returns a whole configuration for `pipewire -c`. Every value is written, as LADSPA's defaults are coarse.
pub fn configuration(chain: &[Settings], plugins: Plugins, input: Layout) -> Result<String> {
    check(chain)?;
    let effects = effect_nodes(chain, input)?;
    let (first, last) =
        effects.first().zip(effects.last()).context("this chain leaves surround sound as it is")?;
    let addresses = |effect: &EffectNodes, wanted| {
        Vec::from_iter(effect.nodes.iter().flat_map(|node| plugins.addresses(node, wanted)))
    };
    let inputs = |effect| addresses(effect, |role| matches!(role, Role::Input));
    let outputs = |effect| addresses(effect, |role| matches!(role, Role::Output));
    let links = effects.windows(2).flat_map(|pair| outputs(&pair[0]).into_iter().zip(inputs(&pair[1])));
    let links = indented(links.map(|(output, input)| format!("{{ output = {output}  input = {input} }}")));
    let nodes: String =
        effects.iter().flat_map(|effect| &effect.nodes).map(|node| plugins.node(node)).collect();
    let inputs = inputs(first).join(" ");
    let outputs = outputs(last).join(" ");
    let input_count = first.input.channels;
    let input_positions = first.input.positions().join(" ");
    let output_count = last.output.channels;
    let output_positions = last.output.positions().join(" ");
    // WirePlumber restores volumes by this name, and would mute the channels that another layout lacked.
    let layout = if (input_count, output_count) == (2, 2) {
        String::new()
    } else {
        format!(", {input_count} to {output_count} channels")
    };
    let needed = environment(chain).into_iter().filter(|(_, value)| !value.is_empty());
    let needed: String = needed
        .map(|(name, value)| format!("# Set {name} to {} in its environment.\n", Value::from(value)))
        .collect();
    // The first four modules let the filter run as a client of its own. Debian 12 installs no base file for that.
    // A node that paused when its last player left would cut off what the effects still hold.
    Ok(format!(
        r#"# Run as a process of its own: pipewire -c /absolute/path/of/this/file
{needed}context.properties = {{ log.level = 2 }}
context.spa-libs = {{
    audio.convert.* = audioconvert/libspa-audioconvert
    support.* = support/libspa-support
}}
context.modules = [
    {{ name = libpipewire-module-rt  args = {{ }}  flags = [ ifexists nofail ] }}
    {{ name = libpipewire-module-protocol-native }}
    {{ name = libpipewire-module-client-node }}
    {{ name = libpipewire-module-adapter }}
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
            node.name = "stereofield"
            media.class = Audio/Sink
            node.pause-on-idle = false
            audio.channels = {input_count}
            audio.position = [ {input_positions} ]
            filter.smart = true
            filter.smart.name = "stereofield"
        }}
        playback.props = {{
            node.name = "stereofield.output"
            node.passive = true
            node.pause-on-idle = false
            audio.channels = {output_count}
            audio.position = [ {output_positions} ]
            state.restore-target = false
        }}
    }} }}
]
"#
    ))
}
