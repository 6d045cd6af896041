//! Decides what the engine does next. It is a function of plain data, and touches neither PipeWire nor a clock.
//!
//! WirePlumber chooses each stream's device. We put a filter in front of that device, and divert the stream to it through
//! WirePlumber's metadata. The devices stay the defaults, so they keep their volume and mute. If the engine dies,
//! WirePlumber moves the streams back.
//!
//! We do not use WirePlumber 0.5's smart filters. One for a device cannot let a call or an excluded program pass. It also
//! displaces a general equaliser, catches exclusive streams, moves numbered channels and holds a link when idle.
//!
//! [`route`] first finds each device's chain ([`chains`]) and each stream's device ([`target`]), then moves the
//! [`streams`], and then creates, links and drops the [`filters`] that they need.

mod chains;
mod context;
mod failures;
mod filters;
mod streams;
mod target;
#[cfg(test)]
mod tests;
mod types;
mod volume;

use crate::server::{DEVICE_KEY, Target};
use context::Context;
use failures::Failures;
use filters::FilterHistories;
use streams::Streams;
pub(crate) use types::{Decision, Fault, FilterSpec, FilterState, Input, ProbeSpec, Step};

pub(crate) const NO_SESSION_MANAGER: &str = "PipeWire has no session manager; start WirePlumber";

/// The state that routing keeps between decisions, because the graph does not show it.
#[derive(Default)]
pub(crate) struct History {
    streams: Streams,
    filters: FilterHistories,
    pub failures: Failures,
}

impl History {
    /// Makes the next decision retry all that has failed, and restore the links that have been cut.
    pub fn retry(&mut self) {
        self.failures.clear();
        self.streams.retry();
    }
}

/// Returns the next steps toward what the settings ask for. Call it after every event, and after taking any step.
pub(crate) fn route(input: &Input, history: &mut History) -> Decision {
    let graph = input.graph;
    let mut context = Context::new(input);
    if !graph.has_session_manager {
        // The next session manager would set up our nodes' ports again, and some versions then leave them silent.
        history.streams.clear(&mut context);
        for filter in input.filters {
            context.push(Step::DropFilter(filter.spec.name.clone()));
        }
        history.filters.clear();
        history.failures.clear();
        context.mark_pending();
        context.report(NO_SESSION_MANAGER.to_owned());
        return context.decision;
    }
    // A user who selects a filter as the output means its device, which must keep the volume keys.
    if graph.resolve(&Target::Default).is_some_and(|(_, sink)| sink.get(DEVICE_KEY).is_some())
        && let Some(device) = graph.resolve_device(&Target::Default)
    {
        context.decision.steps.push(Step::SetDefault(graph.nodes[&device].name().to_owned()));
    }
    // Streams come first, to be ahead of WirePlumber. It takes longer to link a stream than we take to link its filter.
    history.streams.route(&mut context, &history.failures);
    filters::route(&mut context, &mut history.filters, &mut history.failures);
    context.decision
}
