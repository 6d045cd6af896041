//! A chain as a configuration for PipeWire's filter-chain module.

use anyhow::{Result, ensure};
use serde_json::Value;
use stereofield_dsp::params::Kind;
use stereofield_dsp::{Outputs, Settings};
use stereofield_plugins::lv2;
use stereofield_plugins::ports::{INPUTS, Port, Role, output_positions, ports, variables};

use crate::Chain;

/// The node that applications play to.
pub(crate) const SINK: &str = "stereofield";
/// The node that plays to the device.
pub(crate) const OUTPUT: &str = "stereofield.output";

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

    /// A stage's audio ports, as the graph addresses them.
    fn addresses(self, stage: &Settings, wanted: fn(&Role) -> bool) -> Vec<String> {
        let ports = ports(stage.info()).into_iter().filter(|port| wanted(&port.role));
        ports.map(|port| format!("\"{}:{}\"", stage.info().name, self.port_name(&port))).collect()
    }

    fn node(self, stage: &Settings) -> String {
        let name = stage.info().name;
        let plugin = match self {
            Self::Ladspa(library) => {
                format!("type = ladspa  plugin = {}  label = {name}", Value::from(library))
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
pub fn configuration(chain: &Chain, plugins: Plugins) -> Result<String> {
    chain.check()?;
    check(chain)?;
    let stages = chain.stages();
    let inputs = |stage| plugins.addresses(stage, |role| matches!(role, Role::Input));
    let outputs = |stage| plugins.addresses(stage, |role| matches!(role, Role::Output));
    let links = stages.windows(2).flat_map(|pair| outputs(&pair[0]).into_iter().zip(inputs(&pair[1])));
    let links = indented(links.map(|(output, input)| format!("{{ output = {output}  input = {input} }}")));
    let nodes: String = stages.iter().map(|stage| plugins.node(stage)).collect();
    let (first, last) = (&stages[0], &stages[stages.len() - 1]);
    let (inputs, outputs) = (inputs(first).join(" "), outputs(last).join(" "));
    let positions = output_positions(last.info());
    let (channels, positions) = (positions.len(), positions.join(" "));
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
        media.name = "stereofield"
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
            audio.channels = {INPUTS}
            audio.position = [ FL FR ]
            filter.smart = true
            filter.smart.name = "{SINK}"
        }}
        playback.props = {{
            node.name = "{OUTPUT}"
            node.passive = true
            audio.channels = {channels}
            audio.position = [ {positions} ]
            state.restore-target = false
        }}
    }} }}
]
"#
    ))
}
