//! Creates and drops the filters, and links each to its device only while something plays through it.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::context::Context;
use super::failures::{Failures, retry_delay};
use super::types::{Fault, FilterState, Step};
use super::volume::with_input_volume;
use crate::server::{Node, Target};

/// An unneeded filter waits at most this long for its streams to leave.
const DROP_TIMEOUT: Duration = Duration::from_secs(2);
/// A filter has played all of its sound within this time after its latency. It is two of the longest usual cycles.
const TAIL: Duration = Duration::from_millis(400);
/// After this many attempts to restore a missing link, the filter counts as failed.
const MAX_LINK_RETRIES: u32 = 3;

#[derive(Default)]
pub(super) struct FilterHistory {
    /// The pairs of ports that we have asked PipeWire to link.
    links: Vec<(u32, u32)>,
    /// The time since which some of those links have been missing.
    missing_since: Option<Instant>,
    link_retries: u32,
    idle_since: Option<Instant>,
    unneeded_since: Option<Instant>,
}

/// The key is the filter's name.
pub(super) type FilterHistories = BTreeMap<String, FilterHistory>;

pub(super) fn route(context: &mut Context, histories: &mut FilterHistories, failures: &mut Failures) {
    let mut required = Vec::from_iter(context.chains.values().flat_map(|it| it.standby_filters()));
    required.append(&mut context.demand.required);
    histories.retain(|name, _| context.filter_named(name).is_some());
    failures.prune(context);
    for filter in context.input.filters {
        let history = histories.entry(filter.spec.name.clone()).or_default();
        history.update(context, filter, failures, required.contains(&filter.spec));
    }
    failures.retry_or_report(context);

    let mut existing = Vec::from_iter(context.input.filters.iter().map(|filter| &filter.spec.name));
    for spec in required.iter().filter(|spec| !failures.contains(spec)) {
        if let Some(device) = context.chain_for(spec).filter(|_| !existing.contains(&&spec.name)) {
            existing.push(&spec.name);
            context.push(Step::CreateFilter(spec.clone(), device.chain.clone()));
        }
    }
}

impl FilterHistory {
    /// Updates an existing filter's links and chain, or drops it.
    fn update(
        &mut self,
        context: &mut Context,
        filter: &FilterState,
        failures: &mut Failures,
        is_required: bool,
    ) {
        let FilterState { spec, .. } = filter;
        let streams = input_streams(context, filter);
        let is_in_use = context.demand.in_use.contains(&spec.name);
        let can_link = self.update_links(context, filter, is_in_use || !streams.is_empty());
        let link_fault = (!can_link).then(|| Fault::Error("PipeWire does not link its filter".to_owned()));
        if let Some(fault) = filter.fault.clone().or(link_fault) {
            failures.insert(spec, fault, context.now);
        }
        let has_failed = failures.contains(spec);
        let is_required = is_required && !has_failed;
        // A filter that a program has chosen by name stays for as long as its device has effects.
        let is_chosen = !streams.is_empty() && !has_failed && context.chain_for(spec).is_some();
        let is_unneeded = !is_required && !is_in_use && !is_chosen;
        self.unneeded_since = is_unneeded.then(|| self.unneeded_since.unwrap_or(context.now));
        // A filter that has lost its device must not keep another device from becoming the default.
        let blocks_default = context.device_ports(filter).is_none()
            && context.graph.resolve(&Target::Default).is_some_and(|(id, _)| id == filter.sink_id);
        let is_drained =
            streams.is_empty() && (self.links.is_empty() || has_failed || filter.chain.is_empty());
        if (blocks_default && !is_required)
            || self.unneeded_since.is_some_and(|since| is_drained || context.has_elapsed(since, DROP_TIMEOUT))
        {
            context.push(Step::DropFilter(spec.name.clone()));
            return;
        }

        let chain = match context.chain_for(spec) {
            _ if context.demand.fading_out.contains(&spec.name) => Vec::new(),
            Some(device) => with_input_volume(&device.chain, &streams),
            None => filter.chain.clone(),
        };
        let has_faded_out = is_unneeded && filter.chain.is_empty();
        if chain != filter.chain && !has_failed && !has_faded_out {
            context.push(Step::SetChain(spec.name.clone(), chain));
        }
        context.decision.is_pending |= filter.is_crossfading || (is_required && !context.is_ready(filter));
    }

    /// Links or unlinks a filter and its device. Returns false if the links cannot be made.
    ///
    /// An idle filter is unlinked, because WirePlumber refuses an exclusive stream a device to which anything is linked.
    fn update_links(&mut self, context: &mut Context, filter: &FilterState, is_active: bool) -> bool {
        let graph = context.graph;
        self.idle_since = (!is_active).then(|| self.idle_since.unwrap_or(context.now));
        let mut exclusive = graph.nodes_where(|node| node.is_exclusive() && node.is_playback());
        let is_exclusive_waiting = exclusive.any(|(id, _)| graph.sink_of(id).is_none());
        let has_tail = !self.links.is_empty()
            && !is_exclusive_waiting
            && self.idle_since.is_some_and(|since| !context.has_elapsed(since, filter.latency + TAIL));
        let links = context.device_ports(filter).filter(|_| is_active || has_tail).unwrap_or_default();
        let exists = |ports: &(u32, u32)| graph.links.values().any(|link| link.ports == *ports);
        if links != self.links || links.iter().all(exists) {
            self.missing_since = None;
            self.link_retries = 0;
            if links == self.links {
                return true;
            }
        } else {
            context.mark_pending();
            if self.link_retries > 0 {
                context.report(format!("the link to {} is missing", filter.spec.device));
            }
            let since = *self.missing_since.get_or_insert(context.now);
            if !context.has_elapsed(since, retry_delay(self.link_retries)) {
                return true;
            } else if self.link_retries == MAX_LINK_RETRIES {
                return false;
            }
            self.missing_since = Some(context.now);
            self.link_retries += 1;
        }
        self.links.clone_from(&links);
        context.push(Step::Link(filter.spec.name.clone(), links));
        true
    }
}

/// Returns the streams that play to a filter, and cuts the links that would double the sound or feed it back.
///
/// Such links appear because a combined sink may play to every sink, and because WirePlumber may send a virtual sink's
/// own output to its filter when no device is left.
fn input_streams<'a>(context: &mut Context<'a>, filter: &FilterState) -> Vec<&'a Node> {
    let graph = context.graph;
    let is_device = |sink| graph.sink_key(sink) == filter.spec.device;
    let reaches_device = |(id, node): (u32, &Node)| {
        is_device(id) || (node.is_playback() && graph.downstream(id).any(|(sink, _)| is_device(sink)))
    };
    let mut streams = Vec::new();
    for (&id, link) in graph.links.iter().filter(|(_, link)| link.to == filter.sink_id) {
        let Some(stream) = graph.nodes.get(&link.from).filter(|stream| !stream.is_ours()) else { continue };
        let group = stream.link_group().filter(|_| graph.diverted_to(link.from).is_none());
        let is_forwarding = group.is_some() && !graph.forwarded_sinks(stream).is_empty();
        if is_forwarding && graph.nodes_where(|node| node.link_group() == group).any(reaches_device) {
            context.push(Step::Unlink(id));
        } else {
            streams.push(stream);
        }
    }
    streams
}
