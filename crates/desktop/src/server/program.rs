//! The programs that are playing, and where each would play without us.

use serde::{Deserialize, Serialize};
use stereofield_chain::settings_file::{Rule, same_name};
use stereofield_dsp::Layout;

use super::DEVICE_KEY;
use super::graph::{Graph, Node, Target};

/// The property of a stream that has been through a chain of its own, such as the panel's player.
pub const PROCESSED_KEY: &str = "stereofield.processed";

/// One stream of a program.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Program {
    pub(crate) id: u32,
    pub name: String,
    pub binary: Option<String>,
    node_name: String,
    pub is_call: bool,
    /// A stream that may not be moved would be ended with our sink, so it is left alone.
    pub is_movable: bool,
    pub is_running: bool,
    /// Whether it is linked to one of our sinks.
    pub is_processed: bool,
    /// `None` for mono, and for channels without places, which count as stereo.
    #[serde(skip)]
    pub(crate) layout: Option<Layout>,
    /// The node that it would play to without us.
    pub(crate) device: Option<u32>,
}

impl Program {
    fn of(graph: &Graph, id: u32, node: &Node) -> Self {
        let client = node.get("client.id").and_then(|client| graph.clients.get(&client.parse().ok()?));
        let get = |key| node.get(key).or_else(|| client?.get(key).map(String::as_str));
        let chosen = graph.targets.get(&id).and_then(|targets| targets.chosen.clone());
        let is_fixed = ["node.dont-reconnect", "node.dont-move", "node.dont-fallback", "node.exclusive"]
            .iter()
            .any(|key| node.is_set(key));
        Self {
            id,
            name: get("application.name").unwrap_or(node.name()).to_owned(),
            binary: get("application.process.binary").map(str::to_owned),
            node_name: node.name().to_owned(),
            is_call: get("media.role")
                .is_some_and(|role| same_name(role, "communication") || same_name(role, "phone")),
            is_movable: node.is_set("node.autoconnect") && !is_fixed,
            is_running: node.is_running,
            is_processed: graph
                .peers(id)
                .any(|peer| graph.nodes.get(&peer).is_some_and(|sink| sink.get(DEVICE_KEY).is_some())),
            layout: node.layout,
            device: chosen
                .or_else(|| requested(node))
                .and_then(|target| graph.find(&target))
                .or_else(|| graph.find(&Target::Default)),
        }
    }

    pub fn is_called(&self, name: &str) -> bool {
        [Some(&self.name), self.binary.as_ref(), Some(&self.node_name)]
            .into_iter()
            .flatten()
            .any(|own| same_name(own, name))
    }

    /// Calls are left alone unless a rule includes them.
    pub fn is_included(&self, rules: &[Rule]) -> bool {
        rules
            .iter()
            .rfind(|rule| self.is_called(&rule.program))
            .map_or(!self.is_call, |rule| rule.is_included)
    }
}

/// The device that the program itself has named.
fn requested(node: &Node) -> Option<Target> {
    let by_id = |value: &str| value.parse().map_or_else(|_| Target::Object(value.to_owned()), Target::Id);
    node.get("target.object")
        .map(|value| Target::Object(value.to_owned()))
        .or_else(|| node.get("node.target").map(by_id))
}

impl Graph {
    /// The outputs of filters do not count: what they play has been through a device's chain already.
    /// Nor do streams with [`PROCESSED_KEY`].
    pub fn programs(&self) -> Vec<Program> {
        let is_program = |node: &Node| {
            node.get("media.class") == Some("Stream/Output/Audio")
                && node.get("node.link-group").is_none()
                && !node.is_set(PROCESSED_KEY)
        };
        self.nodes
            .iter()
            .filter(|(_, node)| is_program(node))
            .map(|(&id, node)| Program::of(self, id, node))
            .collect()
    }

    /// WirePlumber lets a stream that has named the default device follow the default from then on. It does not see
    /// that for streams that go to us.
    pub fn let_streams_follow_the_default(&mut self) {
        let Some(default) = self.find(&Target::Default) else { return };
        let names_it =
            |id: &u32| requested(&self.nodes[id]).is_some_and(|target| self.find(&target) == Some(default));
        for id in Vec::from_iter(self.programs().iter().map(|program| program.id).filter(names_it)) {
            self.targets.entry(id).or_default().chosen.get_or_insert(Target::Default);
        }
    }
}
