//! The way that sound takes through other programs, so that it meets the effects once.

use super::graph::{Graph, Node};

impl Node {
    /// Whether it is a sink that is not heard itself.
    pub fn is_virtual(&self) -> bool {
        self.is_set("node.virtual")
            || ["node.link-group", "pulse.module.id"].iter().any(|key| self.get(key).is_some())
    }
}

impl Graph {
    /// Returns the `media.class` for a new sink of ours.
    ///
    /// A combined sink may open a stream to each new `Audio/Sink`. PipeWire 0.3.65 can run that stream before it has
    /// been set up, which crashes the PulseAudio server. A duplex node is a sink to all but the combined sink.
    pub fn class_for_own_sink(&self) -> &'static str {
        let is_combined =
            |sink: &Node| sink.get("node.link-group").is_some_and(|it| it.starts_with("combine"));
        let could_crash = self.version.starts_with("0.") && self.sinks().any(|(_, sink)| is_combined(sink));
        if could_crash { "Audio/Duplex" } else { "Audio/Sink" }
    }

    /// The sinks whose sound a stream passes on, as the output of a filter, a virtual sink or a crossover does.
    pub fn sources_of(&self, stream: &Node) -> Vec<u32> {
        let group = stream.get("node.link-group");
        let process = |node| {
            let id = self.property(node, "application.process.id")?.parse::<u32>().ok()?;
            // Sandboxes number their processes alike.
            Some((id, self.property(node, "application.process.binary")))
        };
        let piped_from = self.client_of(stream).map_or(&[][..], |client| &client.piped_from);
        let is_its_input = |node| match (group, process(node)) {
            (Some(_), _) => Node::get(node, "node.link-group") == group,
            (None, Some(own)) => process(stream) == Some(own) || piped_from.contains(&own.0),
            (None, None) => false,
        };
        let mut sources = Vec::new();
        for (&id, node) in self.nodes.iter().filter(|(_, node)| !node.is_ours() && is_its_input(node)) {
            if node.is_sink() && group.is_some() {
                sources.push(id);
            } else if node.get("media.class") == Some("Stream/Input/Audio") && !node.is_set("stream.monitor")
            {
                sources.extend(self.feeders(id).filter(|(_, feeder)| feeder.is_sink()).map(|(id, _)| id));
            }
        }
        // What plays to a role's sink is left alone, and meets the effects on its way out.
        sources.retain(|source| !self.nodes[source].is_for_a_role());
        sources
    }

    /// A sink, and then the sinks that its sound is passed on to, the nearest first. Only those that
    /// `passes_on` are followed further.
    pub fn path_from(&self, sink: u32, passes_on: fn(&Node) -> bool) -> Vec<u32> {
        let streams = self.nodes.iter().filter(|(_, node)| node.is_playback() && !node.is_ours());
        let streams = Vec::from_iter(streams.map(|(&id, node)| (id, self.sources_of(node))));
        let (mut path, mut at) = (vec![sink], 0);
        while let Some(&last) = path.get(at) {
            for (stream, _) in
                streams.iter().filter(|(_, sources)| sources.contains(&last) && passes_on(&self.nodes[&last]))
            {
                path.extend(self.sink_of(*stream).filter(|next| !path.contains(next)));
            }
            at += 1;
        }
        path
    }
}
