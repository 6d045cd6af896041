//! Streams that forbid reconnecting, as those of Qt's players do. We call them fixed.
//!
//! WirePlumber links such a stream once, never moves it, and ends it when that sink goes away. So it must never learn of
//! our sink. It links the stream to the device, and the engine then replaces those links, which WirePlumber does not notice.

use super::graph::Graph;
use super::objects::Node;

/// This entry of a fixed stream's metadata names the filter that it has been linked to. WirePlumber ignores it, and it
/// outlives a crash, so that the next engine finds the stream.
pub(crate) const FILTER_KEY: &str = "stereofield.filter";
/// This entry holds the serial number of the sink that WirePlumber has linked a fixed stream to.
pub(crate) const FIXED_SINK_KEY: &str = "stereofield.fixed-sink";

impl Node {
    pub fn is_fixed(&self) -> bool {
        self.is_set("node.dont-reconnect")
    }
}

impl Graph {
    /// Returns the sink that a fixed stream belongs on, once it has been linked.
    pub fn fixed_sink(&self, stream: u32) -> Option<u32> {
        if self.diverted_to(stream).is_some() { self.noted_sink(stream) } else { self.sink_of(stream) }
    }

    /// Returns the sink that a fixed stream's [`FIXED_SINK_KEY`] names, if it still exists.
    pub fn noted_sink(&self, stream: u32) -> Option<u32> {
        let serial = self.targets.get(&stream)?.fixed_sink.as_ref()?;
        self.sinks().find(|(_, sink)| sink.serial() == serial).map(|(id, _)| id)
    }

    /// Pairs each of a stream's ports with the sink's port for the same channel. Returns `None` if one has none.
    pub fn matching_ports(&self, stream: u32, sink: u32) -> Option<Vec<(u32, u32)>> {
        let inputs = self.ports_of(sink, true);
        let input = |channel| inputs.iter().find(|(_, port)| port.channel == channel).map(|(id, _)| *id);
        let outputs = self.ports_of(stream, false);
        outputs.iter().map(|(id, port)| Some((*id, input(&*port.channel)?))).collect()
    }

    /// Returns the ids of a stream's links to sinks, with the ports that they join.
    pub fn links_to_sinks(&self, stream: u32) -> Vec<(u32, (u32, u32))> {
        let is_sink = |id| self.nodes.get(&id).is_some_and(Node::is_sink);
        let links = self.links.iter().filter(|(_, link)| link.from == stream && is_sink(link.to));
        links.map(|(&id, link)| (id, link.ports)).collect()
    }

    /// Returns whether a fixed stream has other links than one for each channel, to one sink. We could not restore those.
    pub(super) fn has_unusual_links(&self, stream: u32) -> bool {
        let Some((sink, _)) = self.downstream(stream).find(|(_, node)| node.is_sink() && !node.is_ours())
        else {
            return false;
        };
        let links = self.links_to_sinks(stream);
        self.matching_ports(stream, sink).is_none_or(|pairs| {
            pairs.len() != links.len() || links.iter().any(|(_, ports)| !pairs.contains(ports))
        })
    }
}
