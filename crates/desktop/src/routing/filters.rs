//! Makes and drops the filters, and links one to its sink only while something plays through it.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::streams::Uses;
use super::volume::with_input_volume;
use super::{FilterState, Round, Spec, Step};
use crate::server::{Node, Outlet, Target, pods};

/// The longest that a filter waits for streams to leave it.
const TIMEOUT: Duration = Duration::from_secs(2);
/// After its delay, a filter has given all of the last sound within this time: two of the longest usual cycles.
const TAIL: Duration = Duration::from_millis(400);
/// What has failed is tried again after this long, then twice as long, and so on.
const FIRST_RETRY: Duration = Duration::from_millis(500);
const MAX_DOUBLINGS: u32 = 7;
/// If a link cannot be made at so many tries, the streams are given back.
const MAX_TRIES: u32 = 3;

#[derive(Default)]
struct Record {
    /// The pairs of ports that we have asked for.
    links: Vec<(u32, u32)>,
    /// Since when some are missing, and how often they have been asked for again.
    missing: Option<(Instant, u32)>,
    idle_since: Option<Instant>,
    unwanted_since: Option<Instant>,
}

struct Failure {
    spec: Spec,
    cause: String,
    count: u32,
    /// `None` once it is being tried again.
    at: Option<Instant>,
}

/// By the name of the filter.
#[derive(Default)]
pub(super) struct Records {
    records: BTreeMap<String, Record>,
    failures: BTreeMap<String, Failure>,
}

impl Records {
    pub fn forget_failures(&mut self) {
        self.failures.clear();
    }

    pub fn has_failed(&self, spec: &Spec) -> bool {
        self.failures.get(&spec.name).is_some_and(|failure| failure.at.is_some())
    }

    pub fn note_failure(&mut self, spec: &Spec, cause: &str, now: Instant) {
        if !self.has_failed(spec) {
            let count = self.failures.get(&spec.name).map_or(0, |earlier| earlier.count + 1);
            let failure = Failure { spec: spec.clone(), cause: cause.to_owned(), count, at: Some(now) };
            self.failures.insert(spec.name.clone(), failure);
        }
    }
}

fn retry_pause(count: u32) -> Duration {
    FIRST_RETRY * (1 << count.min(MAX_DOUBLINGS))
}

impl Round<'_> {
    /// The pairs of ports that join a filter to its sink, if both have theirs.
    fn ports(&self, filter: &FilterState) -> Option<Vec<(u32, u32)>> {
        let (graph, spec) = (self.graph, &filter.spec);
        let (sink, _) = graph.sinks().find(|&(id, _)| graph.key_of(id) == spec.outlet)?;
        let outlet = Outlet::of(graph, sink).filter(|outlet| outlet.layout == spec.output)?;
        let own = graph.ports_of(filter.output, false);
        let port = |name: &String| own.iter().find(|(_, port)| port.channel == *name).map(|(id, _)| *id);
        pods::positions(spec.output)
            .iter()
            .zip(outlet.ports)
            .map(|(name, to)| Some((port(name)?, to)))
            .collect()
    }

    /// Whether sound that is sent here can reach the sink.
    pub(super) fn is_ready(&self, filter: &FilterState) -> bool {
        self.graph.ports_of(filter.sink, true).len() == filter.spec.input.channels
            && self.ports(filter).is_some()
    }
}

pub(super) fn route(round: &mut Round, memory: &mut Records, uses: &Uses) {
    let (scene, now) = (round.scene, round.scene.now);
    let mut wanted = Vec::from_iter(round.offers.0.values().flat_map(|offer| offer.ready_made()));
    wanted.extend(uses.wanted.iter().cloned());
    memory.records.retain(|name, _| round.filter_named(name).is_some());
    memory.failures.retain(|_, failure| round.offers.for_filter(&failure.spec).is_some());

    for filter in scene.filters {
        let (spec, name) = (&filter.spec, &filter.spec.name);
        let record = memory.records.entry(name.clone()).or_default();
        let guests = admit(round, filter);
        let is_taken = uses.taken.contains(name);
        let is_linked = link(round, filter, record, &guests, is_taken);
        if let Some(cause) =
            filter.fault.as_deref().or((!is_linked).then_some("PipeWire does not link its filter"))
        {
            memory.note_failure(spec, cause, now);
        }
        let has_failed = memory.has_failed(spec) || filter.fault.is_some();
        let is_wanted = wanted.contains(spec) && !has_failed;
        let record = memory.records.entry(name.clone()).or_default();
        // One that a program has named stays for as long as its sink has effects.
        let is_named = !guests.is_empty() && !has_failed && round.offers.for_filter(spec).is_some();
        // Without a device of its own, it must not keep another from becoming the default.
        let is_in_the_way = round.ports(filter).is_none()
            && round.graph.named_by(&Target::Default).is_some_and(|(id, _)| id == filter.sink);
        let may_go = !is_wanted && !is_taken && !is_named;
        record.unwanted_since = may_go.then(|| record.unwanted_since.unwrap_or(now));
        let is_over = |round: &mut Round, since| {
            (guests.is_empty() && (record.links.is_empty() || has_failed || filter.chain.is_empty()))
                || round.has_passed(since, TIMEOUT)
        };
        if (is_in_the_way && !is_wanted) || record.unwanted_since.is_some_and(|since| is_over(round, since)) {
            round.take(Step::DropFilter(name.clone()));
            continue;
        }
        let chain = match round.offers.for_filter(spec) {
            _ if uses.fading.contains(name) => Vec::new(),
            Some(offer) => with_input_volume(&offer.chain, &guests),
            None => filter.chain.clone(),
        };
        let is_spent = may_go && filter.chain.is_empty();
        if chain != filter.chain && !has_failed && !is_spent {
            round.take(Step::Play(name.clone(), chain));
        }
        round.decision.is_underway |= filter.is_replacing || (is_wanted && !round.is_ready(filter));
    }

    for failure in memory.failures.values_mut() {
        if round.filter_named(&failure.spec.name).is_none() {
            failure.at.take_if(|at| round.has_passed(*at, retry_pause(failure.count)));
        }
        if failure.at.is_some() {
            let problem = format!("{} plays without effects: {}", failure.spec.outlet, failure.cause);
            round.decision.problems.push(problem);
        }
    }
    let mut names = Vec::from_iter(scene.filters.iter().map(|filter| &filter.spec.name));
    for spec in wanted.iter().filter(|spec| !memory.has_failed(spec)) {
        if let Some(offer) = round.offers.for_filter(spec).filter(|_| !names.contains(&&spec.name)) {
            names.push(&spec.name);
            round.take(Step::MakeFilter(spec.clone(), offer.chain.clone()));
        }
    }
}

/// The streams that play to a filter. Links that would double the sound, or feed it back, are cut.
///
/// A combined sink may play to every sink that there is. And with no device left, WirePlumber may send a virtual
/// sink's own output to us.
fn admit<'a>(round: &mut Round<'a>, filter: &FilterState) -> Vec<&'a Node> {
    let (graph, mut guests) = (round.graph, Vec::new());
    let is_outlet = |sink| graph.key_of(sink) == filter.spec.outlet;
    for (&id, link) in graph.links.iter().filter(|(_, link)| link.to == filter.sink) {
        let Some(guest) = graph.nodes.get(&link.from).filter(|guest| !guest.is_ours()) else { continue };
        let group = guest.get("node.link-group").filter(|_| graph.diverted_to(link.from).is_none());
        let is_there = |(&member, node): (&u32, &Node)| {
            node.get("node.link-group") == group
                && (is_outlet(member)
                    || graph.peers(member).any(|(sink, _)| node.is_playback() && is_outlet(sink)))
        };
        if group.is_some() && !graph.sources_of(guest).is_empty() && graph.nodes.iter().any(is_there) {
            round.take(Step::Cut(id));
        } else {
            guests.push(guest);
        }
    }
    guests
}

/// Returns false if the links cannot be made.
///
/// WirePlumber refuses a bitstream or an exclusive stream a device to which anything is linked, so idle filters are not.
fn link(
    round: &mut Round,
    filter: &FilterState,
    record: &mut Record,
    guests: &[&Node],
    is_taken: bool,
) -> bool {
    let (graph, now) = (round.graph, round.scene.now);
    let is_used = is_taken || !guests.is_empty();
    record.idle_since = (!is_used).then(|| record.idle_since.unwrap_or(now));
    let is_awaited = graph
        .nodes
        .iter()
        .any(|(&id, it)| it.is_exclusive() && it.is_playback() && graph.sink_of(id).is_none());
    let has_tail = !record.links.is_empty()
        && !is_awaited
        && record.idle_since.is_some_and(|since| !round.has_passed(since, filter.latency + TAIL));
    let wanted = round.ports(filter).filter(|_| is_used || has_tail).unwrap_or_default();
    let exists = |ports: &(u32, u32)| graph.links.values().any(|link| link.ports == *ports);
    if wanted != record.links {
        record.missing = None;
    } else if wanted.iter().all(exists) {
        record.missing = None;
        return true;
    } else {
        let (since, tries) = *record.missing.get_or_insert((now, 0));
        round.decision.is_underway = true;
        if tries > 0 {
            round.decision.problems.push(format!("the link to {} is missing", filter.spec.outlet));
        }
        if !round.has_passed(since, retry_pause(tries)) {
            return true;
        } else if tries == MAX_TRIES {
            return false;
        }
        record.missing = Some((now, tries + 1));
    }
    record.links.clone_from(&wanted);
    round.take(Step::Link(filter.spec.name.clone(), wanted));
    true
}
