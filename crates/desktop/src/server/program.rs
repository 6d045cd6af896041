//! The programs that are playing, and the reasons why one may not be processed.

use serde::{Deserialize, Serialize};
use stereofield_chain::{PROCESSED_KEY, same_name};
use stereofield_settings::Rule;

use super::graph::Graph;
use super::objects::{DEVICE_KEY, Node};
use super::sink_layout::SinkLayout;

/// The binaries that play through a chain of their own. Through ALSA, their streams cannot carry [`PROCESSED_KEY`].
const OWN_PLAYERS: [&str; 2] = ["stereofield", "stereofield-panel"];

/// A reason to leave a stream alone, whatever the settings say.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum SkipReason {
    HasOwnChain,
    MakesOwnLinks,
    IsExclusive,
    /// WirePlumber would ignore our target, or end the stream together with our sink.
    RefusesToMove,
    IsWiredByHand,
    ForwardsAnotherSink,
    UnknownOutput,
    UnknownChannels,
}

impl SkipReason {
    pub fn description(self) -> &'static str {
        match self {
            Self::HasOwnChain => "it applies the effects itself",
            Self::MakesOwnLinks => "it makes its own links, as JACK programs do",
            Self::IsExclusive => "it sends a bitstream, or wants the device to itself",
            Self::RefusesToMove => "it refuses to be moved",
            Self::IsWiredByHand => "it has been wired by hand",
            Self::ForwardsAnotherSink => "it passes on the sound of another output, whose chain counts",
            Self::UnknownOutput => "effects cannot be put in front of its output",
            Self::UnknownChannels => "its channels are meant for certain loudspeakers",
        }
    }
}

/// One stream of a program.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Program {
    pub(crate) id: u32,
    pub name: String,
    pub binary: Option<String>,
    node_name: String,
    pub is_call: bool,
    /// Whether the stream is a loopback from a microphone.
    pub is_microphone: bool,
    pub skip_reason: Option<SkipReason>,
    pub is_running: bool,
    /// Whether the stream is linked to one of our filters.
    pub is_processed: bool,
}

impl Program {
    fn of(graph: &Graph, id: u32, node: &Node) -> Self {
        let get = |key| graph.property(node, key);
        // Loopbacks all share the application name of the server that hosts them.
        let application = get("application.name").filter(|_| node.link_group().is_none());
        Self {
            id,
            name: application.unwrap_or(node.name()).to_owned(),
            binary: get("application.process.binary").map(str::to_owned),
            node_name: node.name().to_owned(),
            is_call: graph.is_call(node),
            // An echo canceller records a microphone too, but plays the sound of its sink.
            is_microphone: graph.carries_microphone(id) && graph.forwarded_sinks(node).is_empty(),
            skip_reason: graph.skip_reason(id, graph.sink_of(id)),
            is_running: node.is_running,
            is_processed: graph.downstream(id).any(|(_, sink)| sink.get(DEVICE_KEY).is_some()),
        }
    }

    pub fn has_name(&self, name: &str) -> bool {
        let names = [Some(&self.name), self.binary.as_ref(), Some(&self.node_name)];
        names.into_iter().flatten().any(|own| same_name(own, name))
    }

    /// Returns whether the rules let this stream be processed. Calls and microphones need a rule that includes them.
    pub fn is_included(&self, rules: &[Rule]) -> bool {
        let rule = rules.iter().rfind(|rule| self.has_name(&rule.program));
        rule.map_or(!self.is_call && !self.is_microphone, |rule| rule.is_included)
    }
}

impl Graph {
    /// Returns every playback stream but ours, and every other node that plays to a sink, as a JACK program does.
    pub fn programs(&self) -> Vec<Program> {
        let plays = |id, node: &Node| {
            let is_device = node.class().starts_with("Audio/");
            node.is_playback() || (!is_device && self.downstream(id).any(|(_, peer)| peer.is_sink()))
        };
        let nodes = self.nodes.iter().filter(|&(&id, node)| !node.is_ours() && plays(id, node));
        nodes.map(|(&id, node)| Program::of(self, id, node)).collect()
    }

    /// Returns the reason why a stream cannot be processed. Without `sink`, the reasons that depend on it are skipped.
    pub fn skip_reason(&self, stream: u32, sink: Option<u32>) -> Option<SkipReason> {
        let node = self.nodes.get(&stream)?;
        let refuses_to_move = if node.is_fixed() {
            // Such a stream is moved just after its start, which would break a short sound in two.
            node.get("media.role").is_some_and(|role| same_name(role, "notification"))
        } else {
            node.is_set("node.dont-move") || node.is_set("node.dont-fallback")
        };
        let binary = self.property(node, "application.process.binary").unwrap_or_default();
        // A program that records the very sink that it plays to is sharing the screen, say, and is no filter.
        let is_forwarding = |source: &u32| {
            node.link_group().is_some() || sink.is_none_or(|sink| !self.path_from(sink).contains(source))
        };
        let reason = match sink.map(|sink| SinkLayout::of(self, sink)) {
            _ if OWN_PLAYERS.contains(&binary) || node.is_set(PROCESSED_KEY) => SkipReason::HasOwnChain,
            _ if node.is_exclusive() => SkipReason::IsExclusive,
            _ if self.forwarded_sinks(node).iter().any(is_forwarding) => SkipReason::ForwardsAnotherSink,
            _ if !node.is_playback() || !node.is_set("node.autoconnect") => SkipReason::MakesOwnLinks,
            _ if refuses_to_move => SkipReason::RefusesToMove,
            _ if node.is_fixed() && self.has_unusual_links(stream) => SkipReason::UnknownChannels,
            _ if !node.is_fixed() && self.is_wired_by_hand(stream) => SkipReason::IsWiredByHand,
            Some(None) => SkipReason::UnknownOutput,
            Some(Some(sink)) if node.format.is_some() && !sink.accepts(node) => SkipReason::UnknownChannels,
            _ => return None,
        };
        Some(reason)
    }

    /// Returns whether a client other than WirePlumber has linked a stream to a sink. It is false under other session managers.
    fn is_wired_by_hand(&self, stream: u32) -> bool {
        let is_manager = |id: &u32| {
            self.clients.get(id).is_some_and(|client| client.properties.contains_key("wireplumber.daemon"))
        };
        let to_sinks = |to| self.nodes.get(to).is_some_and(Node::is_sink);
        let mut links = self.links.values().filter(|link| link.from == stream && to_sinks(&link.to));
        self.clients.keys().any(is_manager) && links.any(|link| !link.owner.as_ref().is_some_and(is_manager))
    }
}
