//! The graph and the log in words, for a bug report. No property that could hold a title is read.

use std::collections::BTreeMap;

use anyhow::Result;

use crate::log_file;
use crate::server::{Connection, Format, Graph, Node};

const DECISIONS: usize = 60;
/// Those that say where a node's sound goes.
const PROPERTIES: [&str; 14] = [
    "device.api",
    "device.intended-roles",
    "priority.session",
    "filter.smart",
    "media.role",
    "client.api",
    "node.link-group",
    "target.object",
    "node.target",
    "node.autoconnect",
    "node.exclusive",
    "node.dont-reconnect",
    "node.dont-move",
    "stream.dont-remix",
];

fn described(graph: &Graph, id: u32, node: &Node) -> String {
    let ports = graph.ports_of(id, node.is_sink());
    let channels = match &node.format {
        Some(Format::Encoded) => "a bitstream".to_owned(),
        Some(Format::Raw(names)) => names.join(" "),
        None => Vec::from_iter(ports.iter().map(|(_, port)| &*port.channel)).join(" "),
    };
    let state = if node.is_running { "running" } else { "idle" };
    let mut words = vec![format!("  {id} {} [{channels}] {state}", node.name())];
    words.extend(PROPERTIES.iter().filter_map(|key| Some(format!("{key}={}", node.get(key)?))));
    words.extend(graph.chosen_for(id).map(|target| format!("chosen={target:?}")));
    words.extend(graph.diverted_to(id).map(|sink| format!("sent-to={sink}")));
    words.join(" ")
}

fn graph_lines(graph: &Graph) -> Vec<String> {
    let mut clients = graph.clients.values().map(|client| &client.properties);
    let manager = clients.find(|properties| properties.contains_key("wireplumber.daemon"));
    let version = manager.map(|it| it.get("application.version").map_or("older than 0.5", String::as_str));
    let mut lines = vec![
        format!("PipeWire {} at {} Hz", graph.version, graph.rate()),
        format!("WirePlumber {}", version.unwrap_or("is not running")),
        String::new(),
        format!("Sinks (the default is {})", graph.default_sink.as_deref().unwrap_or("none")),
    ];
    let nodes = |is_wanted: &dyn Fn(u32, &Node) -> bool| {
        let nodes = graph.nodes.iter().filter(|&(&id, node)| is_wanted(id, node));
        Vec::from_iter(nodes.map(|(&id, node)| described(graph, id, node)))
    };
    lines.extend(nodes(&|_, node| node.is_sink()));
    lines.extend([String::new(), "Streams".to_owned()]);
    lines.extend(nodes(&|id, node| {
        !node.is_sink() && (node.is_playback() || graph.peers(id).next().is_some())
    }));
    lines.extend([String::new(), "Links".to_owned()]);
    let mut links = BTreeMap::<_, Vec<_>>::new();
    for link in graph.links.values() {
        let channel = |port| graph.ports.get(&port).map_or("?", |port| &port.channel);
        let ends = format!("{}>{}", channel(link.ports.0), channel(link.ports.1));
        links.entry((link.from, link.to)).or_default().push(ends);
    }
    let name = |id| format!("{id} {}", graph.nodes.get(&id).map_or("?", Node::name));
    lines.extend(
        links.iter().map(|(&(from, to), all)| format!("  {} -> {}: {}", name(from), name(to), all.join(" "))),
    );
    lines
}

/// The server's versions, sinks, streams and links, and the engine's latest decisions.
pub fn report() -> Vec<String> {
    let graph: Result<_> = Connection::open().map(|connection| graph_lines(&connection.graph()));
    let mut lines = graph.unwrap_or_else(|error| vec![format!("{error:#}")]);
    lines.extend([String::new(), "Latest decisions".to_owned()]);
    lines.extend(log_file::last_lines(DECISIONS).iter().map(|line| format!("  {line}")));
    lines
}
