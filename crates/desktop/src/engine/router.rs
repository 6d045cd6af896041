//! Carries out the steps that [routing](crate::routing) decides on, and logs them.

use std::collections::BTreeMap;
use std::time::Instant;

use log::{debug, info, warn};
use pipewire::stream::StreamRc;
use stereofield_chain::Chain;
use stereofield_dsp::effects::voicelevel::Level;
use stereofield_settings::SettingsFile;

use super::filter::Filter;
use super::probe::create_probe;
use crate::protocol::FilterStatus;
use crate::routing::{self, Decision, Fault, History, Input, Step};
use crate::server::{Connection, FILTER_KEY, FIXED_SINK_KEY, Graph, Node, Target, Waker};

/// A step can make the next one possible at once. After this many rounds, the loop handles its events first.
const MAX_ROUNDS: usize = 4;

/// A leveller's level moves with a stream to another filter, as when headphones are plugged in.
struct StreamLevel {
    /// The name of the filter that the stream was last sent to.
    filter: String,
    /// A copy of that filter's level, since the filter goes with its device.
    level: Option<Level>,
}

#[derive(Default)]
pub(super) struct Router {
    /// Filters and probes are stored by their node names.
    pub filters: BTreeMap<String, Filter>,
    probes: BTreeMap<String, StreamRc>,
    /// The key is the stream's id.
    levels: BTreeMap<u32, StreamLevel>,
    pub history: History,
    pub last: Decision,
}

impl Router {
    /// Lists the filters. Those that are playing come first, and then those with the fewest channels.
    pub fn statuses(&self) -> Vec<FilterStatus> {
        let mut filters = Vec::from_iter(self.filters.values());
        filters.sort_by_key(|filter| (filter.links.is_empty(), filter.spec.input.channels));
        filters.into_iter().map(Filter::status).collect()
    }

    /// Returns when to [update](Self::update) even without an event.
    pub fn deadline(&self) -> Option<Instant> {
        let stalls = self.filters.values().filter_map(|filter| filter.stall_detector.deadline());
        stalls.filter(|deadline| *deadline > Instant::now()).chain(self.last.deadline).min()
    }

    /// Takes the next steps toward what the settings ask for. Call it after every event.
    pub fn update(&mut self, connection: &Connection, settings: &SettingsFile, is_on: bool, waker: &Waker) {
        let mut graph = connection.graph();
        self.levels.retain(|stream, _| graph.nodes.contains_key(stream));
        for StreamLevel { filter, level } in self.levels.values_mut() {
            *level = self.filters.get_mut(filter).and_then(|filter| filter.remote.level()).or(*level);
        }
        for _ in 0..MAX_ROUNDS {
            let filters = Vec::from_iter(self.filters.values_mut().map(|filter| filter.update(&graph)));
            let input = Input { graph: &graph, settings, is_on, filters: &filters, now: Instant::now() };
            let mut decision = routing::route(&input, &mut self.history);
            self.log_changes(&decision);
            let steps = std::mem::take(&mut decision.steps);
            let is_done = steps.iter().all(|step| matches!(step, Step::SetDefault(_)));
            self.last = decision;
            for step in steps {
                self.execute(step, connection, &mut graph, waker);
            }
            if is_done {
                return;
            }
        }
        self.last.deadline = Some(Instant::now());
    }

    fn log_changes(&self, decision: &Decision) {
        for (id, note) in &decision.stream_notes {
            if self.last.stream_notes.get(id) != Some(note) {
                info!("stream {id}: {note}");
            }
        }
        for problem in decision.problems.iter().filter(|problem| !self.last.problems.contains(problem)) {
            warn!("{problem}");
        }
    }

    fn execute(&mut self, step: Step, connection: &Connection, graph: &mut Graph, waker: &Waker) {
        match step {
            Step::CreateFilter(spec, chain) => {
                info!("creating {}: {}", spec.name, Chain::from_effects(chain.clone()));
                match Filter::new(connection, graph, &spec, chain, waker) {
                    Ok(filter) => drop(self.filters.insert(spec.name, filter)),
                    Err(error) => self.history.failures.insert(
                        &spec,
                        Fault::Error(format!("{error:#}")),
                        Instant::now(),
                    ),
                }
            }
            Step::SetChain(name, chain) => {
                debug!("{name} plays \"{}\"", Chain::from_effects(chain.clone()));
                self.filters.entry(name).and_modify(|filter| filter.chain = chain);
            }
            Step::Link(name, ports) => {
                debug!("{name} links the ports {ports:?}");
                self.filters.entry(name).and_modify(|filter| filter.link(connection, &ports));
            }
            Step::Unlink(link) => {
                info!("cutting link {link}, which would double the sound or feed it back");
                connection.destroy(link);
                graph.links.remove(&link);
            }
            Step::DropFilter(name) => {
                info!("dropping {name}");
                self.filters.remove(&name);
            }
            Step::CreateProbe(name, spec) => {
                debug!("creating {name}: {spec:?}");
                match create_probe(connection, &name, &spec) {
                    Ok(stream) => drop(self.probes.insert(name, stream)),
                    Err(error) => warn!("cannot create {name}: {error:#}"),
                }
            }
            Step::DropProbe(name) => {
                debug!("dropping {name}");
                self.probes.remove(&name);
            }
            Step::Divert(stream, sink) => {
                debug!("diverting stream {stream} to {sink}");
                let level = self.levels.get(&stream).and_then(|earlier| earlier.level);
                if let Some((filter, level)) = self.filters.get_mut(&sink).zip(level) {
                    filter.remote.set_level(level);
                }
                divert(connection, graph, stream, Some(&sink));
                self.levels.insert(stream, StreamLevel { filter: sink, level });
            }
            Step::NoteSink(stream, serial) => {
                debug!("stream {stream} is fixed to sink {serial}");
                connection.set_metadata(stream, FIXED_SINK_KEY, "Spa:String", Some(&serial));
            }
            Step::Release(stream, target) => {
                debug!("releasing stream {stream}");
                if target.is_some() {
                    graph.targets.entry(stream).or_default().user_target = target;
                }
                divert(connection, graph, stream, None);
            }
            Step::SetDefault(device) => {
                debug!("making {device} the default in place of its filter");
                let choice = serde_json::json!({ "name": device }).to_string();
                connection.set_metadata(0, "default.configured.audio.sink", "Spa:String:JSON", Some(&choice));
            }
        }
    }
}

/// Diverts a stream to the filter `sink`, or releases it to WirePlumber if that is `None`.
///
/// WirePlumber remembers a program's target if it is given by number. Ours is given by name, so nothing of ours is
/// remembered. That makes it forget the user's target, which is therefore written again, under the key that ranks lower.
fn divert(connection: &Connection, graph: &mut Graph, stream: u32, sink: Option<&str>) {
    if graph.nodes.get(&stream).is_some_and(Node::is_fixed) {
        return relink(connection, graph, stream, sink);
    }
    let targets = graph.targets.entry(stream).or_default();
    targets.diverted_to = sink.map(str::to_owned);
    let user_target = targets.user_target.clone();
    let device = user_target
        .as_ref()
        .filter(|&target| *target != Target::Default)
        .and_then(|target| graph.resolve_device(target));
    let write = |key, value: Option<&str>| connection.set_metadata(stream, key, "Spa:Id", value);
    if user_target.is_some() {
        write("target.node", None);
    }
    if sink.is_some() {
        connection.set_metadata(stream, "target.object", "Spa:String", sink);
        if let Some(id) = device {
            write("target.node", Some(&id.to_string()));
        }
        return;
    }
    let value = match user_target {
        Some(Target::Object(key)) => Some(key),
        Some(Target::Default) => Some("-1".to_owned()),
        Some(Target::Id(_)) | None => {
            device.and_then(|id| graph.nodes.get(&id)).map(|node| node.serial().to_owned())
        }
    };
    write("target.object", value.as_deref());
}

/// Links a fixed stream to the filter `sink`, or back to its device if that is `None`.
fn relink(connection: &Connection, graph: &mut Graph, stream: u32, sink: Option<&str>) {
    let to = sink.map_or(graph.noted_sink(stream), |name| graph.node_named(name).map(|(id, _)| id));
    let mut missing = to.and_then(|to| graph.matching_ports(stream, to)).unwrap_or_default();
    // The entry is set first and cleared last, so that it marks any stream that a crash has left without links.
    if sink.is_some() {
        connection.set_metadata(stream, FILTER_KEY, "Spa:String", sink);
    }
    for (link, ports) in graph.links_to_sinks(stream) {
        let is_to_filter = graph.nodes[&graph.links[&link].to].is_ours();
        if missing.extract_if(.., |wanted| *wanted == ports).count() == 0 && (sink.is_some() || is_to_filter)
        {
            connection.destroy(link);
            graph.links.remove(&link);
        }
    }
    for ports in missing {
        if let Err(error) = connection.link_for_good(ports) {
            warn!("cannot link stream {stream}: {error:#}");
        }
    }
    if sink.is_none() {
        connection.set_metadata(stream, FILTER_KEY, "Spa:String", None);
    }
    graph.targets.entry(stream).or_default().diverted_to = sink.map(str::to_owned);
}
