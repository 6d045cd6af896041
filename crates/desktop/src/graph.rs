//! What PipeWire holds at one moment, as `pw-dump` tells it.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use serde_json::Value;

use crate::filter_chain::{OUTPUT, SINK};
use crate::tool;

/// The default output that the user chose, which the session manager remembers.
pub(crate) const CHOSEN_SINK: &str = "default.configured.audio.sink";
/// The default output in force.
pub(crate) const DEFAULT_SINK: &str = "default.audio.sink";

pub(crate) struct Graph {
    objects: BTreeMap<u64, Value>,
}

impl Graph {
    pub fn read() -> Result<Self> {
        let dump = tool::run("pw-dump", &[]).context("PipeWire is not running, or cannot be reached")?;
        let mut objects = BTreeMap::new();
        // What changes during the dump follows as further arrays.
        for batch in serde_json::Deserializer::from_str(&dump).into_iter::<Vec<Value>>() {
            let batch = batch.context("cannot read the output of pw-dump")?;
            objects.extend(batch.into_iter().filter_map(|object| Some((object["id"].as_u64()?, object))));
        }
        Ok(Self { objects })
    }

    fn all(&self, kind: &str) -> impl Iterator<Item = &Value> {
        let is_kind = move |name: &str| name.strip_prefix("PipeWire:Interface:") == Some(kind);
        self.objects.values().filter(move |object| object["type"].as_str().is_some_and(is_kind))
    }

    fn node(&self, name: &str) -> Option<&Value> {
        self.all("Node").find(|node| node["info"]["props"]["node.name"] == name)
    }

    pub fn node_id(&self, name: &str) -> Option<u64> {
        self.node(name)?["id"].as_u64()
    }

    fn metadata(&self, name: &str) -> Option<&Value> {
        self.all("Metadata").find(|metadata| metadata["props"]["metadata.name"] == name)
    }

    fn entry(&self, metadata: &str, key: &str) -> Option<&Value> {
        let entries = self.metadata(metadata)?["metadata"].as_array()?;
        entries.iter().find(|entry| entry["key"] == key).map(|entry| &entry["value"])
    }

    pub fn has_session_manager(&self) -> bool {
        self.metadata("default").is_some()
    }

    /// Whether the session manager puts filters before the default device by itself: WirePlumber 0.5.
    pub fn has_smart_filters(&self) -> bool {
        // Its "filters" metadata would tell, but `pw-dump` leaves that out while it is empty.
        self.metadata("schema-sm-settings").is_some()
    }

    /// The node name under [`CHOSEN_SINK`] or [`DEFAULT_SINK`].
    pub fn sink(&self, key: &str) -> Option<&str> {
        self.entry("default", key)?["name"].as_str()
    }

    /// Whether both ends of the filter are ready to be linked.
    pub fn has_filter(&self) -> bool {
        let has_ports = |id| self.all("Port").any(|port| port["info"]["props"]["node.id"] == id);
        [SINK, OUTPUT].iter().all(|name| self.node_id(name).is_some_and(has_ports))
    }

    /// The ids of a node's `"input"` or `"output"` ports, in the order of its channels.
    pub fn ports(&self, node: &str, direction: &str) -> Vec<u64> {
        let Some(node) = self.node_id(node) else { return Vec::new() };
        let is_wanted = |info: &Value| info["props"]["node.id"] == node && info["direction"] == direction;
        let mut ports: Vec<_> = self.all("Port").filter(|port| is_wanted(&port["info"])).collect();
        ports.sort_by_key(|port| port["info"]["props"]["port.id"].as_u64());
        ports.iter().filter_map(|port| port["id"].as_u64()).collect()
    }

    /// The ports that feed an input port.
    pub fn linked_to(&self, input: u64) -> Vec<u64> {
        let links = self.all("Link").map(|link| &link["info"]).filter(|link| link["input-port-id"] == input);
        links.filter_map(|link| link["output-port-id"].as_u64()).collect()
    }

    pub fn rate(&self) -> Option<u32> {
        let rate = |key| self.entry("settings", key)?.as_u64().filter(|&rate| rate > 0);
        rate("clock.force-rate").or_else(|| rate("clock.rate"))?.try_into().ok()
    }

    /// The loudspeakers of a node that sound is played to.
    pub fn positions(&self, node: &str) -> Vec<String> {
        let name = |id| self.objects.get(&id)?["info"]["props"]["audio.channel"].as_str();
        let is_word = |name: &&str| name.chars().all(|letter| letter.is_ascii_alphanumeric());
        self.ports(node, "input").into_iter().filter_map(name).filter(is_word).map(str::to_owned).collect()
    }

    /// A property of the node that the filter plays to.
    pub fn device(&self, property: &str) -> Option<&str> {
        let output = self.node_id(OUTPUT)?;
        let links = self.all("Link").filter(|link| link["info"]["output-node-id"] == output);
        let mut nodes = links.filter_map(|link| self.objects.get(&link["info"]["input-node-id"].as_u64()?));
        // A recorder may listen there too.
        let is_device = |node: &&Value| {
            node["info"]["props"]["media.class"].as_str().is_some_and(|class| class.starts_with("Audio/"))
        };
        nodes.find(is_device)?["info"]["props"][property].as_str()
    }

    /// The filter's controls in the graph's order, each as `node:name`.
    pub fn controls(&self) -> Vec<(&str, f32)> {
        let sets = self.node(SINK).and_then(|node| node["info"]["params"]["Props"].as_array());
        let lists = sets.into_iter().flatten().filter_map(|set| set["params"].as_array());
        // PipeWire 1.4 may list them more than once, the newest last.
        lists.map(|list| controls_in(list)).rfind(|controls| !controls.is_empty()).unwrap_or_default()
    }
}

/// From a list in which names and values alternate. Names without a colon are PipeWire's own.
fn controls_in(list: &[Value]) -> Vec<(&str, f32)> {
    let controls = list.as_chunks().0.iter().filter_map(|[name, value]| {
        let value = value.as_f64().or(value.as_bool().map(f64::from))?;
        Some((name.as_str().filter(|name| name.contains(':'))?, value as f32))
    });
    controls.collect()
}
