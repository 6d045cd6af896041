//! Finds the channels of a sink that a filter can feed, and the streams that would play the same through that filter.

use stereofield_dsp::Layout;

use super::graph::Graph;
use super::objects::{Format, Node};
use super::pods::{self, UNPOSITIONED};

/// The PulseAudio server creates this dummy sink while there is no other. A filter's sink would make it go away.
pub(crate) const DUMMY_SINK: &str = "auto_null";

/// The inputs of a device, or of another program's filter or virtual sink.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SinkLayout {
    pub id: u32,
    /// The channels that we feed.
    pub layout: Layout,
    /// The port id of each of those channels.
    pub ports: Vec<u32>,
    /// Whether those are all of the sink's channels. If so, PipeWire mixes a stream for our filter as it would for the sink.
    is_complete: bool,
}

impl SinkLayout {
    /// Returns `None` for a sink that we do not understand, or that WirePlumber has yet to set up.
    pub fn of(graph: &Graph, id: u32) -> Option<Self> {
        let node = graph.nodes.get(&id)?;
        let ports = graph.ports_of(id, true);
        let is_set_up = !ports.is_empty() && ports.len() == node.input_ports as usize;
        if !is_set_up || !node.is_sink() || node.name() == DUMMY_SINK || node.is_role_sink() {
            return None;
        }
        let names = Vec::from_iter(ports.iter().map(|(_, port)| &*port.channel));
        let is_numbered = |name: &&str| name.starts_with(UNPOSITIONED) || ["", "UNK"].contains(name);
        if names.len() > 1 && names.iter().all(is_numbered) {
            // WirePlumber plays stereo on the first two of such channels.
            let ports = vec![ports[0].0, ports[1].0];
            return Some(Self { id, layout: Layout::STEREO, ports, is_complete: false });
        }
        let exact = if names == ["MONO"] { Some(Layout::standard(1)) } else { pods::layout_of(&names) };
        let mut usual = Layout::standard(8).positions();
        usual.retain(|name| names.contains(&&**name));
        let layout = exact.or_else(|| pods::layout_of(&usual))?;
        let port = |name: &String| ports.iter().find(|(_, port)| port.channel == *name).map(|(id, _)| *id);
        let ports = pods::positions(layout).iter().map(port).collect::<Option<_>>()?;
        Some(Self { id, layout, ports, is_complete: exact.is_some() })
    }

    /// Returns whether a stream is a mix whose channels would all reach the same loudspeakers through a filter.
    /// A stream that is meant for particular loudspeakers is left alone.
    pub fn accepts(&self, stream: &Node) -> bool {
        let Some(Format::Raw(names)) = &stream.format else { return false };
        let has = |name: &str| names.iter().any(|own| own == name);
        let is_mono = names.len() == 1 && (has("MONO") || has("FC"));
        let is_mix = (has("FL") && has("FR") && !has(UNPOSITIONED)) || is_mono;
        let fed = pods::positions(self.layout);
        let is_mixed_alike = self.is_complete && !stream.is_set("stream.dont-remix");
        is_mix && (is_mixed_alike || names.iter().all(|name| fed.contains(name)))
    }
}
