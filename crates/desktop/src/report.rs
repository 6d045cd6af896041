//! Describes the graph and the log for a bug report. It reads no property that could hold the title of what is playing.

use std::collections::BTreeMap;

use crate::log_file;
use crate::server::{Connection, Format, Graph, Node};

const LOG_LINES: usize = 60;
/// These are the node properties that affect routing.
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

fn describe_node(graph: &Graph, id: u32, node: &Node) -> String {
    let ports = graph.ports_of(id, node.is_sink());
    let channels = match &node.format {
        Some(Format::Encoded) => "a bitstream".to_owned(),
        Some(Format::Raw(names)) => names.join(" "),
        None => Vec::from_iter(ports.iter().map(|(_, port)| &*port.channel)).join(" "),
    };
    let state = if node.is_running { "running" } else { "idle" };
    let mut words = vec![format!("  {id} {} [{channels}] {state}", node.name())];
    words.extend(PROPERTIES.iter().filter_map(|key| Some(format!("{key}={}", node.get(key)?))));
    words.extend(graph.user_target(id).map(|target| format!("chosen={target:?}")));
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
    lines.extend(graph.nodes_where(Node::is_sink).map(|(id, node)| describe_node(graph, id, node)));
    lines.extend([String::new(), "Streams".to_owned()]);
    for (id, node) in graph.nodes_where(|node| !node.is_sink()) {
        if node.is_playback() || graph.downstream(id).next().is_some() {
            lines.push(describe_node(graph, id, node));
        }
    }
    lines.extend([String::new(), "Links".to_owned()]);
    let mut links = BTreeMap::<_, Vec<_>>::new();
    for link in graph.links.values() {
        let channel = |port| graph.ports.get(&port).map_or("?", |port| &port.channel);
        let ends = format!("{}>{}", channel(link.ports.0), channel(link.ports.1));
        links.entry((link.from, link.to)).or_default().push(ends);
    }
    let name = |id| format!("{id} {}", graph.nodes.get(&id).map_or("?", Node::name));
    for ((from, to), channels) in links {
        lines.push(format!("  {} -> {}: {}", name(from), name(to), channels.join(" ")));
    }
    lines
}

/// Returns lines with the server's versions, sinks, streams and links, and the engine's latest decisions.
pub fn report() -> Vec<String> {
    let graph = Connection::open().map(|connection| graph_lines(&connection.graph()));
    let mut lines = graph.unwrap_or_else(|error| vec![format!("{error:#}")]);
    lines.extend([String::new(), "Latest decisions".to_owned()]);
    lines.extend(log_file::last_lines(LOG_LINES).iter().map(|line| format!("  {line}")));
    lines
}
