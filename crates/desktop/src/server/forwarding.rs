//! Follows sound through other programs' filters and virtual sinks, so that it is processed only once.

use super::graph::Graph;
use super::objects::Node;

impl Graph {
    /// Returns the `media.class` for a new sink of ours.
    ///
    /// A combined sink may open a stream to each new `Audio/Sink`. PipeWire 0.3.65 can run that stream before it has
    /// been set up, which crashes the PulseAudio server. Only the combined sink ignores a duplex node.
    pub fn class_for_own_sink(&self) -> &'static str {
        let is_combined = |sink: &Node| sink.link_group().is_some_and(|group| group.starts_with("combine"));
        let could_crash = self.version.starts_with("0.") && self.sinks().any(|(_, sink)| is_combined(sink));
        if could_crash { "Audio/Duplex" } else { "Audio/Sink" }
    }

    /// Returns a node's process id and binary. The binary is needed because sandboxes reuse process ids.
    fn process_of<'a>(&'a self, node: &'a Node) -> Option<(u32, Option<&'a str>)> {
        let id = self.property(node, "application.process.id")?.parse().ok()?;
        Some((id, self.property(node, "application.process.binary")))
    }

    /// Returns whether `input` shares the link group of `output`, or else belongs to a process that is piped to it.
    pub(super) fn is_input_of(&self, input: &Node, output: &Node) -> bool {
        if output.link_group().is_some() {
            return input.link_group() == output.link_group();
        }
        let piped = self.client_of(output).zip(self.process_of(input));
        piped.is_some_and(|(client, (process, _))| client.piped_from.contains(&process))
    }

    /// Returns the sinks whose sound a stream forwards, as the output of a filter, virtual sink or crossover does.
    pub fn forwarded_sinks(&self, stream: &Node) -> Vec<u32> {
        let has_group = stream.link_group().is_some();
        let process = self.process_of(stream).filter(|_| !has_group);
        let is_input = |node: &Node| {
            self.is_input_of(node, stream) || (process.is_some() && self.process_of(node) == process)
        };
        let mut sinks = Vec::new();
        for (id, node) in self.nodes_where(|node| !node.is_ours() && is_input(node)) {
            if node.is_sink() && has_group {
                sinks.push(id);
            } else if node.class() == "Stream/Input/Audio" && !node.is_set("stream.monitor") {
                sinks.extend(self.upstream(id).filter(|(_, source)| source.is_sink()).map(|(id, _)| id));
            }
        }
        // Streams to a role's sink are left alone, so their sound is processed as it leaves that sink.
        sinks.retain(|sink| !self.nodes[sink].is_role_sink());
        sinks
    }

    /// Returns `sink` and all sinks that its sound reaches through virtual sinks, the nearest first.
    pub fn path_from(&self, sink: u32) -> Vec<u32> {
        let streams = self.nodes_where(|node| node.is_playback() && !node.is_ours());
        let streams = Vec::from_iter(streams.map(|(id, node)| (id, self.forwarded_sinks(node))));
        let mut path = vec![sink];
        let mut index = 0;
        while let Some(&current) = path.get(index) {
            for (stream, forwarded) in &streams {
                if forwarded.contains(&current) && self.nodes[&current].is_virtual() {
                    path.extend(self.sink_of(*stream).filter(|next| !path.contains(next)));
                }
            }
            index += 1;
        }
        path
    }
}
