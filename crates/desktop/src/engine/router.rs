//! Takes the steps that the [routing](crate::routing) decides on, and logs them.

use std::collections::BTreeMap;
use std::time::Instant;

use log::{debug, info, warn};
use pipewire::stream::StreamRc;
use stereofield_chain::Chain;
use stereofield_settings::SettingsFile;

use super::filter::Filter;
use super::levels::Levels;
use super::stand_in::stand_in;
use super::waker::Waker;
use crate::protocol::FilterStatus;
use crate::routing::{self, Decision, Memory, Scene, Step};
use crate::server::{Connection, Graph, Target};

/// A step can make the next one possible at once, but only so often.
const MAX_ROUNDS: usize = 4;

#[derive(Default)]
pub(super) struct Router {
    /// By their names.
    filters: BTreeMap<String, Filter>,
    stand_ins: BTreeMap<String, StreamRc>,
    levels: Levels,
    memory: Memory,
    last: Decision,
}

impl Router {
    /// Whether everything is where it should be, as of the last [`update`](Self::update).
    pub fn is_settled(&self) -> bool {
        !self.last.is_underway
    }

    pub fn has_filters(&self) -> bool {
        !self.filters.is_empty()
    }

    /// Those that play come first, and then those with the fewest channels.
    pub fn statuses(&self) -> Vec<FilterStatus> {
        let mut filters = Vec::from_iter(self.filters.values());
        filters.sort_by_key(|filter| (filter.links.is_empty(), filter.spec.input.channels));
        filters.into_iter().map(Filter::status).collect()
    }

    pub fn problem(&self) -> Option<String> {
        let mut problems = self.last.problems.clone();
        problems.dedup();
        (!problems.is_empty()).then(|| problems.join("; "))
    }

    pub fn forget_failures(&mut self) {
        self.memory.forget_failures();
    }

    pub fn retry(&mut self) {
        self.memory.retry();
    }

    /// When to [update](Self::update) even if nothing happens.
    pub fn deadline(&self) -> Option<Instant> {
        let watchdogs = self.filters.values().filter_map(|filter| filter.watchdog.deadline());
        watchdogs.filter(|deadline| *deadline > Instant::now()).chain(self.last.deadline).min()
    }

    /// Takes the next steps toward what the settings ask for. Call it after every event.
    pub fn update(&mut self, connection: &Connection, settings: &SettingsFile, is_on: bool, waker: &Waker) {
        let mut graph = connection.graph();
        self.levels.update(&graph, &self.filters);
        for _ in 0..MAX_ROUNDS {
            let filters = Vec::from_iter(self.filters.values_mut().map(|filter| filter.update(&graph)));
            let scene = Scene { graph: &graph, settings, is_on, filters: &filters, now: Instant::now() };
            let mut decision = routing::route(&scene, &mut self.memory);
            self.log_news(&decision);
            let steps = std::mem::take(&mut decision.steps);
            let is_done = steps.iter().all(|step| matches!(step, Step::ChooseDefault(_)));
            self.last = decision;
            steps.into_iter().for_each(|step| self.take(step, connection, &mut graph, waker));
            if is_done {
                return;
            }
        }
        self.last.deadline = Some(Instant::now());
    }

    fn log_news(&self, decision: &Decision) {
        let verdicts =
            decision.verdicts.iter().filter(|(id, verdict)| self.last.verdicts.get(id) != Some(verdict));
        verdicts.for_each(|(id, verdict)| info!("stream {id}: {verdict}"));
        let problems = decision.problems.iter().filter(|problem| !self.last.problems.contains(problem));
        problems.for_each(|problem| warn!("{problem}"));
    }

    fn take(&mut self, step: Step, connection: &Connection, graph: &mut Graph, waker: &Waker) {
        match step {
            Step::MakeFilter(spec, chain) => {
                info!("making {}: {}", spec.name, Chain::from_effects(chain.clone()));
                match Filter::new(connection, graph, &spec, chain, waker) {
                    Ok(filter) => drop(self.filters.insert(spec.name, filter)),
                    Err(error) => self.memory.note_failure(&spec, &format!("{error:#}"), Instant::now()),
                }
            }
            Step::Play(name, chain) => {
                debug!("{name} plays \"{}\"", Chain::from_effects(chain.clone()));
                self.filters.entry(name).and_modify(|filter| filter.chain = chain);
            }
            Step::Link(name, ports) => {
                debug!("{name} links the ports {ports:?}");
                self.filters.entry(name).and_modify(|filter| filter.link(connection, &ports));
            }
            Step::Cut(link) => {
                info!("cutting link {link}, which would double the sound or feed it back");
                connection.destroy(link);
                graph.links.remove(&link);
            }
            Step::DropFilter(name) => {
                info!("dropping {name}");
                self.filters.remove(&name);
            }
            Step::MakeStandIn(name, request) => {
                debug!("making {name}: {request:?}");
                match stand_in(connection, &name, &request) {
                    Ok(stream) => drop(self.stand_ins.insert(name, stream)),
                    Err(error) => warn!("cannot make {name}: {error:#}"),
                }
            }
            Step::DropStandIn(name) => {
                debug!("dropping {name}");
                self.stand_ins.remove(&name);
            }
            Step::Divert(stream, sink) => {
                debug!("sending stream {stream} to {sink}");
                self.levels.carry(stream, &sink, &self.filters);
                divert(connection, graph, stream, Some(&sink));
            }
            Step::GiveBack(stream, target) => {
                debug!("giving stream {stream} back");
                if target.is_some() {
                    graph.targets.entry(stream).or_default().chosen = target;
                }
                divert(connection, graph, stream, None);
            }
            Step::ChooseDefault(device) => {
                debug!("choosing {device} in place of our sink");
                let choice = serde_json::json!({ "name": device }).to_string();
                connection.set_metadata(0, "default.configured.audio.sink", "Spa:String:JSON", Some(&choice));
            }
        }
    }
}

/// Sends a stream to one of our sinks, or gives it back to the session manager.
///
/// WirePlumber remembers a program's target if it is given by number. Ours is given by name, so nothing of ours is
/// remembered. That makes it forget the user's choice, which is therefore written again, under the key that ranks lower.
fn divert(connection: &Connection, graph: &mut Graph, stream: u32, sink: Option<&str>) {
    let targets = graph.targets.entry(stream).or_default();
    targets.diverted_to = sink.map(str::to_owned);
    let chosen = targets.chosen.clone();
    let device =
        chosen.as_ref().filter(|&target| *target != Target::Default).and_then(|target| graph.find(target));
    let write = |key, value: Option<&str>| connection.set_metadata(stream, key, "Spa:Id", value);
    if chosen.is_some() {
        write("target.node", None);
    }
    if sink.is_some() {
        connection.set_metadata(stream, "target.object", "Spa:String", sink);
        device.inspect(|id| write("target.node", Some(&id.to_string())));
        return;
    }
    let value = match chosen {
        Some(Target::Object(key)) => Some(key),
        Some(Target::Default) => Some("-1".to_owned()),
        Some(Target::Id(_)) | None => {
            device.and_then(|id| graph.nodes.get(&id)).map(|node| node.serial().to_owned())
        }
    };
    write("target.object", value.as_deref());
}
