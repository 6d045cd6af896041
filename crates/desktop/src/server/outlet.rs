//! The sinks that a filter can stand in front of, and the streams that would sound the same through it.

use stereofield_dsp::Layout;

use super::graph::{Format, Graph, Node};
use super::pods::{self, NO_PLACE};

/// PipeWire's PulseAudio server makes this sink while there is no other, and would take ours for another.
const NO_DEVICE: &str = "auto_null";

/// A device, or another program's filter or virtual sink.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Outlet {
    pub id: u32,
    /// The channels that we feed.
    pub layout: Layout,
    /// The port of each of them.
    pub ports: Vec<u32>,
    /// Whether those are all of its channels. Then PipeWire mixes any stream for our sink as it would for this one.
    is_whole: bool,
}

impl Outlet {
    /// `None` for a sink that we do not understand, or that the session manager has yet to set up.
    pub fn of(graph: &Graph, id: u32) -> Option<Self> {
        let (node, ports) = (graph.nodes.get(&id)?, graph.ports_of(id, true));
        let is_set_up = !ports.is_empty() && ports.len() == node.input_ports as usize;
        if !is_set_up || !node.is_sink() || node.name() == NO_DEVICE || node.is_for_a_role() {
            return None;
        }
        let names = Vec::from_iter(ports.iter().map(|(_, port)| &*port.channel));
        let is_numbered = |name: &&str| name.starts_with(NO_PLACE) || ["", "UNK"].contains(name);
        if names.len() > 1 && names.iter().all(is_numbered) {
            // That is where WirePlumber plays stereo.
            let ports = vec![ports[0].0, ports[1].0];
            return Some(Self { id, layout: Layout::STEREO, ports, is_whole: false });
        }
        let exact = if names == ["MONO"] { Some(Layout::standard(1)) } else { pods::layout_of(&names) };
        let mut usual = Layout::standard(8).positions();
        usual.retain(|name| names.contains(&&**name));
        let layout = exact.or_else(|| pods::layout_of(&usual))?;
        let port = |name: &String| ports.iter().find(|(_, port)| port.channel == *name).map(|(id, _)| *id);
        let ports = pods::positions(layout).iter().map(port).collect::<Option<_>>()?;
        Some(Self { id, layout, ports, is_whole: exact.is_some() })
    }

    /// Whether each of a stream's channels would reach the same loudspeakers through a filter, and is meant as
    /// part of a mix. One that is meant for certain loudspeakers is no business of ours.
    pub fn takes(&self, stream: &Node) -> bool {
        let Some(Format::Raw(names)) = &stream.format else { return false };
        let has = |name: &str| names.iter().any(|own| own == name);
        let is_mono = names.len() == 1 && (has("MONO") || has("FC"));
        let is_mix = (has("FL") && has("FR") && !has(NO_PLACE)) || is_mono;
        let fed = pods::positions(self.layout);
        let is_mixed_alike = self.is_whole && !stream.is_set("stream.dont-remix");
        is_mix && (is_mixed_alike || names.iter().all(|name| fed.contains(name)))
    }
}

impl Node {
    /// WirePlumber ducks and corks the streams that it has linked to such a sink, so they must stay there.
    pub fn is_for_a_role(&self) -> bool {
        self.is_set("policy.role-based.target")
    }
}
