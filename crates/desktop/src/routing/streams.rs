//! Diverts each stream to the filter of its device, and releases it again without a jump in level.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use super::context::Context;
use super::failures::Failures;
use super::target::TargetTracker;
use super::types::{FilterSpec, FilterState, Step};
use crate::server::{Program, SkipReason, Target};

/// WirePlumber can miss a change to the metadata, so a stream that has not moved is sent again after these times.
const RETRY_DELAYS: [Duration; 3] = [Duration::from_secs(1), Duration::from_secs(2), Duration::from_secs(5)];
/// A leaving stream waits at most this long for its effects to fade out.
const FADE_TIMEOUT: Duration = Duration::from_secs(3);
/// A new stream's sound has come through a filter within this time plus the filter's latency.
const SETTLING_TIME: Duration = Duration::from_millis(300);
/// WirePlumber has finished linking a fixed stream this long after it has passed on our note about it.
const LINKING_TIME: Duration = Duration::from_millis(30);
/// The name of the temporary filter through which a stream leaves a shared filter ends in this.
const EXIT_SUFFIX: &str = ".leaving";

/// The route that a stream should take.
enum Goal {
    Process(FilterSpec),
    /// The stream should play directly to `sink`.
    Skip {
        reason: &'static str,
        sink: Option<u32>,
    },
    /// WirePlumber has yet to place the stream.
    Wait,
}

/// A stream during one decision.
struct Stream<'a> {
    program: &'a Program,
    goal: Goal,
    /// The filter that the stream is linked to.
    filter: Option<&'a FilterState>,
}

impl Stream<'_> {
    fn is_linked_to(&self, filter: &FilterState) -> bool {
        self.filter.is_some_and(|own| own.spec == filter.spec)
    }
}

/// The reason why we have stopped diverting a stream. It holds until the stream goes to another sink.
struct Abandoned {
    sink_serial: Option<String>,
    cause: &'static str,
}

#[derive(Default)]
struct StreamHistory {
    tracker: TargetTracker,
    abandoned: Option<Abandoned>,
    /// The time since which the stream has not been where it was sent.
    sent_at: Option<Instant>,
    retries: usize,
    /// The time at which the stream reached its filter, and the most links that it has had there.
    arrived_at: Option<Instant>,
    max_links: usize,
    leaving_since: Option<Instant>,
    /// The serial number of the sink that we have noted for a fixed stream, and the time at which that note came back.
    noted_sink: Option<String>,
    noted_at: Option<Instant>,
    /// Whether the user has asked for cut links to be restored.
    may_relink: bool,
}

#[derive(Default)]
pub(super) struct Streams {
    /// The key is the stream's serial number.
    histories: BTreeMap<String, StreamHistory>,
    probes_created: u64,
    /// The programs that the user has moved. WirePlumber restores their device when they next play.
    moved_programs: BTreeSet<String>,
}

impl Streams {
    pub fn retry(&mut self) {
        for history in self.histories.values_mut() {
            history.abandoned = None;
            history.retries = 0;
            history.may_relink = true;
        }
    }

    /// Forgets all streams, and drops their probes.
    pub fn clear(&mut self, context: &mut Context) {
        for mut history in std::mem::take(&mut self.histories).into_values() {
            history.tracker.reset(context);
        }
    }

    pub fn route(&mut self, context: &mut Context, failures: &Failures) {
        let graph = context.graph;
        let programs = graph.programs();
        let serial = |program: &Program| graph.nodes[&program.id].serial().to_owned();
        let mut histories =
            Vec::from_iter(programs.iter().map(|it| self.histories.remove(&serial(it)).unwrap_or_default()));
        // The histories that remain belong to streams that have ended.
        self.clear(context);

        let mut streams = Vec::new();
        for (program, history) in programs.iter().zip(&mut histories) {
            let is_linked =
                |filter: &&FilterState| graph.downstream(program.id).any(|(id, _)| id == filter.sink_id);
            let goal = self.choose_goal(context, program, history, failures);
            streams.push(Stream { program, goal, filter: context.input.filters.iter().find(is_linked) });
        }
        for (stream, mut history) in streams.iter().zip(histories) {
            let Program { id, name, .. } = stream.program;
            context.demand.in_use.extend(graph.diverted_to(*id).map(str::to_owned));
            let note = match &stream.goal {
                Goal::Process(spec) => {
                    history.leaving_since = None;
                    history.move_to(context, stream, spec);
                    format!("{name} goes through {}", spec.name)
                }
                Goal::Skip { reason, sink } => {
                    history.leave(context, stream, *sink, &streams);
                    format!("{name} is left alone: {reason}")
                }
                Goal::Wait => format!("{name} waits for WirePlumber to place it"),
            };
            context.decision.stream_notes.insert(*id, note);
            history.may_relink = false;
            self.histories.insert(serial(stream.program), history);
        }
    }

    fn choose_goal(
        &mut self,
        context: &mut Context,
        program: &Program,
        history: &mut StreamHistory,
        failures: &Failures,
    ) -> Goal {
        let graph = context.graph;
        let node = &graph.nodes[&program.id];
        let is_diverted = graph.diverted_to(program.id).is_some();
        let user_target = graph.user_target(program.id);
        if user_target.is_some_and(|target| *target != Target::Default) {
            self.moved_programs.insert(program.name.clone());
        }
        // The target that WirePlumber restores for a moved program may reach us late.
        let may_predict = user_target.is_some() || !self.moved_programs.contains(&program.name);
        let placement = history.tracker.locate(context, program.id, may_predict, history.retries > 0);
        let sink = placement.sink;
        let sink_serial = sink.map(|sink| graph.nodes[&sink].serial().to_owned());
        history.abandoned.take_if(|earlier| sink_serial.is_some() && earlier.sink_serial != sink_serial);
        let spec = sink.and_then(|sink| context.chains.get(&sink)).map(|device| device.filter_for(node));
        let has_chains = !context.chains.is_empty();
        let is_included = program.is_included(context.input.settings.rules());

        let mut reason = match graph.skip_reason(program.id, sink) {
            // Releasing the stream would restore links that the user has cut.
            Some(SkipReason::IsWiredByHand) if is_diverted && !program.is_processed && has_chains => {
                history.tracker.reset(context);
                return Goal::Wait;
            }
            Some(reason) => Some(reason.description()),
            None if node.is_fixed() && is_diverted && sink.is_none() => Some("its device has gone"),
            None if !is_included && program.is_microphone => Some("it is a microphone"),
            None if !is_included && program.is_call => Some("it is a call"),
            None if !is_included => Some("it is excluded"),
            None if !has_chains || (sink.is_some() && spec.is_none()) => Some("its output has no effects"),
            None if spec.as_ref().is_some_and(|spec| failures.contains(spec)) => {
                Some("its filter has failed")
            }
            None => None,
        };
        if reason.is_none() && history.abandoned.is_none() {
            if node.format.is_none() || (spec.is_none() && !is_diverted) {
                history.tracker.reset(context);
                return Goal::Wait;
            }
            if node.is_fixed() {
                let is_ready =
                    sink.is_some_and(|sink| is_diverted || history.note_sink(context, program, sink));
                return match spec {
                    Some(spec) if is_ready => Goal::Process(spec),
                    _ => Goal::Wait,
                };
            }
            if history.tracker.track(context, program.id, placement, &mut self.probes_created) {
                context.decision.is_pending |= !placement.is_expected;
                return spec.filter(|_| placement.is_expected).map_or(Goal::Wait, Goal::Process);
            }
            let cause = "WirePlumber places it by a rule that cannot be followed";
            history.abandoned = Some(Abandoned { sink_serial, cause });
        }
        if !is_diverted {
            history.tracker.reset(context);
        }
        if let (None, Some(Abandoned { cause, .. })) = (reason, &history.abandoned) {
            context.report(format!("{} plays without effects: {cause}", program.name));
            reason = Some(cause);
        }
        Goal::Skip { reason: reason.unwrap_or_default(), sink }
    }
}

impl StreamHistory {
    fn send(&mut self, context: &mut Context, step: Step) {
        context.push(step);
        self.sent_at = Some(context.now);
        self.arrived_at = None;
        self.max_links = 0;
    }

    fn release(&mut self, context: &mut Context, stream: u32) {
        self.send(context, Step::Release(stream, self.tracker.release_target(context.graph, stream)));
    }

    /// Notes a fixed stream's sink, and returns whether its links may now be replaced.
    ///
    /// WirePlumber ends the stream if a link goes while it is still making it. The note passes through WirePlumber, so
    /// when that is back, it has seen the stream run.
    fn note_sink(&mut self, context: &mut Context, program: &Program, sink: u32) -> bool {
        let serial = context.graph.nodes[&sink].serial();
        if context.graph.noted_sink(program.id) == Some(sink) {
            let is_done = context.has_elapsed(*self.noted_at.get_or_insert(context.now), LINKING_TIME);
            context.decision.is_pending |= !is_done;
            return is_done;
        }
        if program.is_running && self.noted_sink.as_deref() != Some(serial) {
            self.noted_sink = Some(serial.to_owned());
            context.push(Step::NoteSink(program.id, serial.to_owned()));
        }
        context.decision.is_pending |= program.is_running;
        false
    }

    /// Returns whether it is time to send a stream again that has not moved, or `None` after the last retry.
    fn is_retry_due(&mut self, context: &mut Context) -> Option<bool> {
        let delay = *RETRY_DELAYS.get(self.retries)?;
        let is_due = context.has_elapsed(*self.sent_at.get_or_insert(context.now), delay);
        self.retries += usize::from(is_due);
        context.mark_pending();
        Some(is_due)
    }

    /// Takes the next step in moving a stream to the filter `spec`.
    fn move_to(&mut self, context: &mut Context, stream: &Stream, spec: &FilterSpec) {
        let id = stream.program.id;
        let diverted_to = context.graph.diverted_to(id);
        context.demand.required.push(spec.clone());
        let filter = context.filter_named(&spec.name);
        if filter.is_some_and(|filter| filter.spec != *spec || filter.fault.is_some()) {
            // The old filter of that name must go first, and WirePlumber pauses the players of a sink that disappears.
            if diverted_to.is_some() {
                self.release(context, id);
            }
            return context.mark_pending();
        }
        // A stream moves without a gap or an echo only between filters with the same chain, so a crossfade must end first.
        let is_crossfading = stream.filter.is_some_and(|own| own.is_crossfading && own.spec != *spec);
        let Some(filter) = filter.filter(|filter| context.is_ready(filter) && !is_crossfading) else {
            return context.mark_pending();
        };
        // WirePlumber does not link a fixed stream that an earlier engine has left.
        let is_orphan = context.graph.nodes[&id].is_fixed() && self.sent_at.or(self.arrived_at).is_none();
        if diverted_to == Some(&spec.name) && !is_orphan {
            return self.check_links(context, stream.program, filter);
        }
        // A stream that was released for a retry must leave first, or WirePlumber would see no change.
        let released_at = self.sent_at.filter(|_| self.retries > 0 && stream.is_linked_to(filter));
        if released_at.is_some_and(|time| !context.has_elapsed(time, RETRY_DELAYS[0])) {
            return context.mark_pending();
        }
        self.send(context, Step::Divert(id, spec.name.clone()));
        context.demand.in_use.push(spec.name.clone());
    }

    /// Checks that a diverted stream has reached its filter, and that none of its links has been cut since.
    fn check_links(&mut self, context: &mut Context, program: &Program, filter: &FilterState) {
        let Program { id, name, .. } = program;
        let links = context.graph.downstream(*id).filter(|(sink, _)| *sink == filter.sink_id).count();
        if links > 0 && links >= self.max_links {
            self.arrived_at.get_or_insert(context.now);
            self.max_links = links;
            self.sent_at = None;
            self.retries = 0;
        } else if self.arrived_at.is_some() && self.may_relink {
            self.retries = 1;
            self.release(context, *id);
        } else if self.arrived_at.is_some() {
            // Whoever has cut the link may be about to make another, so it is restored only on request.
            if context.has_elapsed(*self.sent_at.get_or_insert(context.now), RETRY_DELAYS[0]) {
                context.report(format!("a link of {name} has been cut; `stereofield enable` restores it"));
            }
        } else {
            match self.is_retry_due(context) {
                // Writing the same target again would raise no event, so the stream is released first.
                Some(true) => self.release(context, *id),
                Some(false) => {}
                None => {
                    let device = context.chain_for(&filter.spec);
                    let sink_serial = device.map(|it| context.graph.nodes[&it.sink.id].serial().to_owned());
                    self.abandoned = Some(Abandoned { sink_serial, cause: "WirePlumber does not move it" });
                    self.release(context, *id);
                }
            }
        }
    }

    /// Takes the next step in returning a stream from its filter to `sink`.
    ///
    /// A stream that went straight to the device would overlap its own delayed tail, and be up to 6 dB louder. So its
    /// filter first fades to no effects and no latency. If other streams stay, it leaves through a filter of its own.
    fn leave(&mut self, context: &mut Context, stream: &Stream, sink: Option<u32>, all: &[Stream]) {
        let graph = context.graph;
        let id = stream.program.id;
        let diverted_to = graph.diverted_to(id);
        let has_named_filter =
            diverted_to.is_none() && stream.filter.is_some() && stream.program.skip_reason.is_none();
        if has_named_filter
            && graph.user_target(id).is_none()
            && self.tracker.release_target(graph, id).is_some()
        {
            return self.release(context, id);
        }
        if diverted_to.is_none() && (stream.filter.is_none() || self.leaving_since.is_none()) {
            self.leaving_since = None;
            self.sent_at = None;
            self.retries = 0;
            return;
        }
        let since = *self.leaving_since.get_or_insert(context.now);
        // A fade is needed only if the filter works, and plays to the device that the stream returns to.
        let device = sink.map(|sink| graph.sink_key(sink));
        let filter =
            stream.filter.filter(|it| it.fault.is_none() && device.as_ref() == Some(&it.spec.device));
        let is_shared = filter.is_some_and(|filter| {
            let mut staying = all.iter().filter(|other| !matches!(other.goal, Goal::Skip { .. }));
            staying.any(|it| {
                it.is_linked_to(filter) || graph.diverted_to(it.program.id) == Some(&filter.spec.name)
            })
        });
        let Some(diverted_to) = diverted_to else {
            // The stream has been released, but WirePlumber has yet to move it.
            let faded = filter.filter(|filter| filter.chain.is_empty() && !is_shared);
            context.demand.fading_out.extend(faded.map(|filter| filter.spec.name.clone()));
            if let (Some(true), Some(filter)) = (self.is_retry_due(context), stream.filter) {
                context.push(Step::Divert(id, filter.spec.name.clone()));
            }
            return;
        };
        context.mark_pending();
        let Some(filter) = filter.filter(|_| !context.has_elapsed(since, FADE_TIMEOUT)) else {
            // While a stream moves to its exit filter, it is linked to nothing for a moment.
            let is_moving =
                stream.filter.is_none() && graph.sink_of(id).is_none() && diverted_to.ends_with(EXIT_SUFFIX);
            if !is_moving || context.has_elapsed(since, FADE_TIMEOUT) {
                self.release(context, id);
            }
            return;
        };
        let exit = FilterSpec { name: filter.spec.name.clone() + EXIT_SUFFIX, ..filter.spec.clone() };
        if is_shared || diverted_to == exit.name {
            // An exit filter that is fading out another stream must go first.
            if context.filter_named(&exit.name).is_none_or(|exit| !exit.chain.is_empty()) {
                self.move_to(context, stream, &exit);
            }
            return;
        }
        let arrived_at = *self.arrived_at.get_or_insert(context.now);
        if filter.chain.is_empty() || context.has_elapsed(arrived_at, SETTLING_TIME + filter.latency) {
            context.demand.fading_out.push(filter.spec.name.clone());
        }
        if filter.chain.is_empty() && !filter.is_crossfading {
            self.release(context, id);
        }
    }
}
