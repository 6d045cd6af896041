//! Sends each stream to the filter on its way, and gives it back without a jump in level.

use std::time::{Duration, Instant};

use super::way::Way;
use super::{FilterState, Memory, Round, Spec, Step};
use crate::server::{Obstacle, Program, Target};

/// WirePlumber, too, can miss a change to the metadata. A stream that has not moved is sent again after these times.
const REMINDERS: [Duration; 3] = [Duration::from_secs(1), Duration::from_secs(2), Duration::from_secs(5)];
/// The longest that a leaving stream waits for its effects to fade.
const TIMEOUT: Duration = Duration::from_secs(3);
/// With a filter's delay, this is long enough for a newcomer's sound to have come through.
const SETTLING: Duration = Duration::from_millis(300);

#[derive(Default)]
pub(super) struct Record {
    pub way: Way,
    /// The serial number of the sink on the way to which we have given up, and why.
    given_up: Option<(Option<String>, &'static str)>,
    /// Since when it has not been where it was sent, and how often it has been sent again.
    sent_at: Option<Instant>,
    reminders: usize,
    /// The filter that it has reached, when, and by how many links.
    arrival: Option<(String, Instant, usize)>,
    leaving_since: Option<Instant>,
    is_to_be_mended: bool,
}

impl Record {
    pub fn retry(&mut self) {
        (self.given_up, self.reminders, self.is_to_be_mended) = (None, 0, true);
    }
}

enum Wish {
    Through(Spec),
    /// For this reason, on its way to this sink.
    Alone(String, Option<u32>),
    /// WirePlumber has yet to decide.
    Stay,
}

/// What the streams need of the filters.
#[derive(Default)]
pub(super) struct Uses {
    /// Filters that must exist.
    pub wanted: Vec<Spec>,
    /// The names of those that streams have been sent to.
    pub taken: Vec<String>,
    /// Those that all their streams are leaving, and that are to fade to no effects and no delay.
    pub fading: Vec<String>,
}

/// One stream in this round.
struct Stream<'a> {
    program: &'a Program,
    wish: &'a Wish,
    /// The filter that it is linked to.
    host: Option<&'a FilterState>,
}

impl Stream<'_> {
    fn is_in(&self, filter: &FilterState) -> bool {
        self.host.is_some_and(|host| host.spec == filter.spec)
    }
}

pub(super) fn route(round: &mut Round, memory: &mut Memory) -> Uses {
    let (graph, programs) = (round.graph, round.graph.programs());
    let serial = |program: &Program| graph.nodes[&program.id].serial().to_owned();
    let mut earlier = std::mem::take(&mut memory.streams);
    let mut records =
        Vec::from_iter(programs.iter().map(|it| earlier.remove(&serial(it)).unwrap_or_default()));
    earlier.values_mut().for_each(|gone| gone.way.dismiss(round));

    let wishes =
        Vec::from_iter(programs.iter().zip(&mut records).map(|(it, own)| wish(round, it, own, memory)));
    let filters = round.scene.filters;
    let streams = Vec::from_iter(programs.iter().zip(&wishes).map(|(program, wish)| {
        let host = filters.iter().find(|filter| graph.peers(program.id).any(|(id, _)| id == filter.sink));
        Stream { program, wish, host }
    }));
    let mut uses = Uses::default();
    for (stream, record) in streams.iter().zip(&mut records) {
        let Program { id, name, .. } = stream.program;
        uses.taken.extend(graph.diverted_to(*id).map(str::to_owned));
        let verdict = match stream.wish {
            Wish::Through(spec) => {
                enter(round, stream, record, spec, &mut uses);
                format!("goes through {}", spec.name)
            }
            Wish::Alone(reason, sink) => {
                leave(round, stream, record, *sink, &streams, &mut uses);
                format!("is left alone: {reason}")
            }
            Wish::Stay => "stays as it is, until WirePlumber places it".to_owned(),
        };
        record.is_to_be_mended = false;
        round.decision.verdicts.insert(*id, format!("{name} {verdict}"));
    }
    memory.streams = programs.iter().map(serial).zip(records).collect();
    uses
}

fn wish(round: &mut Round, program: &Program, record: &mut Record, memory: &mut Memory) -> Wish {
    let (graph, id) = (round.graph, program.id);
    let (node, is_diverted) = (&graph.nodes[&id], graph.diverted_to(id).is_some());
    if graph.chosen_for(id).is_some_and(|target| *target != Target::Default) {
        memory.moved_programs.insert(program.name.clone());
    }
    // We may hear late of a device that WirePlumber has remembered.
    let is_foreseeable = graph.chosen_for(id).is_some() || !memory.moved_programs.contains(&program.name);
    let finding = record.way.find(round, id, is_foreseeable, record.reminders > 0);
    let serial = finding.sink.map(|sink| graph.nodes[&sink].serial().to_owned());
    record.given_up.take_if(|(earlier, _)| serial.is_some() && *earlier != serial);
    let offer = finding.sink.and_then(|sink| round.offers.0.get(&sink));
    let spec = offer.map(|offer| offer.spec_for(node));
    let reason = match graph.obstacle(id, finding.sink) {
        // Giving it back would make links that its owner has cut.
        Some(Obstacle::IsWiredByHand)
            if is_diverted && !program.is_processed && !round.offers.0.is_empty() =>
        {
            record.way.dismiss(round);
            return Wish::Stay;
        }
        Some(obstacle) => Some(obstacle.reason()),
        None if !program.is_included(round.scene.settings.rules()) => Some(match program {
            Program { is_microphone: true, .. } => "it is a microphone",
            Program { is_call: true, .. } => "it is a call",
            _ => "it is excluded",
        }),
        None if round.offers.0.is_empty() || (finding.sink.is_some() && spec.is_none()) => {
            Some("its output has no effects")
        }
        None if spec.as_ref().is_some_and(|spec| memory.filters.has_failed(spec)) => {
            Some("its filter has failed")
        }
        None => None,
    };
    if reason.is_none() && record.given_up.is_none() {
        if node.format.is_none() || (spec.is_none() && !is_diverted) {
            record.way.dismiss(round);
            return Wish::Stay;
        }
        if record.way.follow(round, id, finding, &mut memory.stand_ins_made) {
            round.decision.is_underway |= !finding.is_sure;
            return spec.filter(|_| finding.is_sure).map_or(Wish::Stay, Wish::Through);
        }
        record.given_up = Some((serial, "WirePlumber places it by a rule that cannot be followed"));
    }
    if !is_diverted {
        record.way.dismiss(round);
    }
    let failure = record.given_up.as_ref().map(|(_, cause)| *cause).filter(|_| reason.is_none());
    round
        .decision
        .problems
        .extend(failure.map(|cause| format!("{} plays without effects: {cause}", program.name)));
    Wish::Alone(reason.or(failure).unwrap_or_default().to_owned(), finding.sink)
}

fn give_back(round: &mut Round, stream: u32, record: &mut Record) {
    round.take(Step::GiveBack(stream, record.way.new_target(round.graph, stream)));
    (record.sent_at, record.arrival) = (Some(round.scene.now), None);
}

/// Whether it is time to send a stream again that has not moved. `None` after the last time.
fn is_overdue(round: &mut Round, record: &mut Record) -> Option<bool> {
    let pause = *REMINDERS.get(record.reminders)?;
    let is_overdue = round.has_passed(*record.sent_at.get_or_insert(round.scene.now), pause);
    record.reminders += usize::from(is_overdue);
    round.decision.is_underway = true;
    Some(is_overdue)
}

fn enter(round: &mut Round, stream: &Stream, record: &mut Record, spec: &Spec, uses: &mut Uses) {
    record.leaving_since = None;
    move_to(round, stream, record, spec, uses);
}

fn move_to(round: &mut Round, stream: &Stream, record: &mut Record, spec: &Spec, uses: &mut Uses) {
    let (graph, Program { id, name, .. }) = (round.graph, stream.program);
    let diverted_to = graph.diverted_to(*id);
    uses.wanted.push(spec.clone());
    let filter = round.filter_named(&spec.name);
    if filter.is_some_and(|filter| filter.spec != *spec || filter.fault.is_some()) {
        // That one must go first, and WirePlumber pauses the players of a sink that goes.
        round.decision.is_underway = true;
        return diverted_to.into_iter().for_each(|_| give_back(round, *id, record));
    }
    // Between two filters with the same chain, a stream moves without a gap or an echo.
    let is_early = |host: &FilterState| host.is_replacing && host.spec != *spec;
    let Some(filter) = filter.filter(|it| round.is_ready(it) && !stream.host.is_some_and(is_early)) else {
        return round.decision.is_underway = true;
    };
    if diverted_to != Some(&spec.name) {
        // One that was given back to be mended must leave first, or WirePlumber would see no change.
        let given_back_at = record.sent_at.filter(|_| record.reminders > 0 && stream.is_in(filter));
        if given_back_at.is_some_and(|since| !round.has_passed(since, REMINDERS[0])) {
            return round.decision.is_underway = true;
        }
        round.take(Step::Divert(*id, spec.name.clone()));
        uses.taken.push(spec.name.clone());
        return (record.sent_at, record.arrival) = (Some(round.scene.now), None);
    }
    let links = graph.peers(*id).filter(|(peer, _)| *peer == filter.sink).count();
    if links > 0 && record.arrival.as_ref().is_none_or(|(_, _, most)| links >= *most) {
        let since = record.arrival.take().map_or(round.scene.now, |(_, since, _)| since);
        (record.arrival, record.sent_at, record.reminders) =
            (Some((spec.name.clone(), since, links)), None, 0);
    } else if record.arrival.is_some() && record.is_to_be_mended {
        record.reminders = 1;
        give_back(round, *id, record);
    } else if record.arrival.is_some() {
        // Whoever has cut the link may be about to make another, so it is not mended unasked.
        if round.has_passed(*record.sent_at.get_or_insert(round.scene.now), REMINDERS[0]) {
            let problem = format!("a link of {name} has been cut; `stereofield enable` mends it");
            round.decision.problems.push(problem);
        }
    } else {
        match is_overdue(round, record) {
            // Writing the same value again would tell nobody.
            Some(true) => give_back(round, *id, record),
            Some(false) => {}
            None => {
                let outlet =
                    round.offers.for_filter(spec).map(|it| graph.nodes[&it.outlet.id].serial().to_owned());
                record.given_up = Some((outlet, "WirePlumber does not move it"));
                give_back(round, *id, record);
            }
        }
    }
}

/// A stream that went straight to the device would be heard together with its own delayed end, up to 6 dB louder.
/// So its filter first fades to no effects and no delay. If others stay there, it leaves through a filter of its own.
fn leave(
    round: &mut Round,
    stream: &Stream,
    record: &mut Record,
    sink: Option<u32>,
    all: &[Stream],
    uses: &mut Uses,
) {
    let (graph, id, now) = (round.graph, stream.program.id, round.scene.now);
    let diverted_to = graph.diverted_to(id);
    let has_come_by_itself =
        diverted_to.is_none() && stream.host.is_some() && stream.program.obstacle.is_none();
    if has_come_by_itself && graph.chosen_for(id).is_none() && record.way.new_target(graph, id).is_some() {
        return give_back(round, id, record);
    }
    if diverted_to.is_none() && (stream.host.is_none() || record.leaving_since.is_none()) {
        return (record.leaving_since, record.sent_at, record.reminders) = (None, None, 0);
    }
    let since = *record.leaving_since.get_or_insert(now);
    let is_heard = |host: &&FilterState| {
        host.fault.is_none() && sink.map(|it| graph.key_of(it)).as_ref() == Some(&host.spec.outlet)
    };
    let is_leaving = |other: &Stream| matches!(other.wish, Wish::Alone(..));
    let is_bound_for = |other: &Stream, host: &FilterState| {
        other.is_in(host) || graph.diverted_to(other.program.id) == Some(&host.spec.name)
    };
    let host = stream.host.filter(is_heard);
    let others_stay =
        host.is_some_and(|host| all.iter().any(|other| is_bound_for(other, host) && !is_leaving(other)));
    let Some(diverted_to) = diverted_to else {
        uses.fading
            .extend(host.filter(|host| host.chain.is_empty() && !others_stay).map(|it| it.spec.name.clone()));
        if let (Some(true), Some(host)) = (is_overdue(round, record), stream.host) {
            round.take(Step::Divert(id, host.spec.name.clone()));
        }
        return;
    };
    let Some(host) = host.filter(|_| !round.has_passed(since, TIMEOUT)) else {
        // Between the two filters it is linked to neither for a moment.
        let is_between =
            stream.host.is_none() && graph.sink_of(id).is_none() && diverted_to.ends_with(".leaving");
        if is_between && !round.has_passed(since, TIMEOUT) {
            return round.decision.is_underway = true;
        }
        return give_back(round, id, record);
    };
    round.decision.is_underway = true;
    let exit = host.spec.exit();
    if others_stay || diverted_to == exit.name {
        // One that is fading already must go first.
        if round.filter_named(&exit.name).is_none_or(|exit| !exit.chain.is_empty()) {
            move_to(round, stream, record, &exit, uses);
        }
        return;
    }
    let arrived_at = record.arrival.get_or_insert((host.spec.name.clone(), now, 0)).1;
    if host.chain.is_empty() || round.has_passed(arrived_at, SETTLING + host.latency) {
        uses.fading.push(host.spec.name.clone());
    }
    if host.chain.is_empty() && !host.is_replacing {
        give_back(round, id, record);
    }
}
