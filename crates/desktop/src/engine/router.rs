//! Keeps a filter in front of each device that has a chain, and sends each program through the right one.
//!
//! The devices stay the defaults, so they keep their volume and mute. A stream is diverted through the session manager's
//! metadata, to the filter of the device that it would have played on. If we die, the session manager moves it back.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use stereofield_chain::plan::places_channels;
use stereofield_chain::realtime::Shape;
use stereofield_chain::settings_file::SettingsFile;
use stereofield_dsp::params::BYPASS;
use stereofield_dsp::{Layout, Settings};

use super::filter::{Filter, sink_name};
use super::waker::Waker;
use crate::protocol::FilterStatus;
use crate::server::{Connection, DEVICE_KEY, Device, Graph, Program, Target};

/// The longest that a filter waits for a stream to leave it, and the pause before a failed one is tried again.
const PATIENCE: Duration = Duration::from_secs(2);
/// The session manager, too, can miss a change to the metadata. A stream that has not moved is sent again after these times.
const REMINDERS: [Duration; 3] = [Duration::from_secs(1), Duration::from_secs(2), Duration::from_secs(5)];

const SEVEN_ONE: Layout = Layout::standard(8);

/// A filter that should exist.
#[derive(Clone)]
struct Plan {
    device: Device,
    input: Layout,
    output: Layout,
    chain: Vec<Settings>,
}

#[derive(Default)]
pub(super) struct Router {
    filters: Vec<Filter>,
    /// By sink: when it failed, and why.
    failures: HashMap<String, (Instant, String)>,
    /// By sink: since when it has been letting streams go.
    releasing: HashMap<String, Instant>,
    /// By stream that is not yet where it was sent: since when, and how often it has been sent again.
    underway: HashMap<u32, (Instant, usize)>,
    is_settled: bool,
}

/// The layout in which a stream enters its device's chain. Stereo stays stereo, so that it can be upmixed.
/// Surround sound is fitted to the device first, unless the chain itself places the channels.
fn input_for(program: &Program, plan: &Plan) -> Layout {
    match program.layout.filter(|layout| layout.channels > 2) {
        None => Layout::STEREO,
        Some(layout) if places_channels(&plan.chain) && layout.channels <= SEVEN_ONE.channels => layout,
        Some(_) => plan.output,
    }
}

fn plans(graph: &Graph, programs: &[Program], settings: &SettingsFile, is_on: bool) -> HashMap<String, Plan> {
    let mut plans = HashMap::new();
    for device in graph.devices() {
        let mut chain = device.chain(settings).1.stages().to_vec();
        let Some(output) = device.layout.filter(|_| !chain.is_empty()) else { continue };
        chain.iter_mut().filter(|_| !is_on).for_each(|stage| stage.set(BYPASS, 1.0));
        // A game that follows its device's layout needs a 7.1 device to choose, before it plays.
        let for_games = places_channels(&chain).then_some(SEVEN_ONE);
        let plan = Plan { device, input: Layout::STEREO, output, chain };
        let playing = programs.iter().filter(|program| program.device == Some(plan.device.id));
        for input in
            playing.map(|program| input_for(program, &plan)).chain([Layout::STEREO, output]).chain(for_games)
        {
            plans.insert(sink_name(&plan.device, input), Plan { input, ..plan.clone() });
        }
    }
    plans
}

/// The sink that a stream should play to, if any of ours.
fn sink_for(program: &Program, plans: &HashMap<String, Plan>, settings: &SettingsFile) -> Option<String> {
    let plan = plans.values().find(|plan| Some(plan.device.id) == program.device)?;
    (program.is_movable && program.is_included(settings.rules()))
        .then(|| sink_name(&plan.device, input_for(program, plan)))
}

impl Router {
    /// Whether everything is where it should be, as of the last [`update`](Self::update).
    pub fn is_settled(&self) -> bool {
        self.is_settled
    }

    pub fn has_filters(&self) -> bool {
        !self.filters.is_empty()
    }

    pub fn statuses(&self) -> Vec<FilterStatus> {
        let stereo = self.filters.iter().filter(|filter| filter.shape().input == Layout::STEREO);
        let status = |filter: &Filter| FilterStatus {
            device: filter.device.name.clone(),
            rate: filter.shape().rate,
            latency_frames: filter.latency(),
        };
        stereo.map(status).collect()
    }

    pub fn problem(&self) -> Option<String> {
        self.failures.values().map(|(_, cause)| cause.clone()).next()
    }

    pub fn forget_failures(&mut self) {
        self.failures.clear();
    }

    /// When to [update](Self::update) even if nothing happens.
    pub fn deadline(&self) -> Option<Instant> {
        let starts = self.releasing.values().chain(self.failures.values().map(|(since, _)| since));
        let reminders =
            self.underway.values().filter_map(|(since, count)| Some(*since + *REMINDERS.get(*count)?));
        starts
            .map(|since| *since + PATIENCE)
            .chain(reminders)
            .chain(self.filters.iter().filter_map(|filter| filter.watchdog.deadline()))
            .filter(|deadline| *deadline > Instant::now())
            .min()
    }

    /// Takes the next step toward what the settings ask for. Call it after every event.
    pub fn update(&mut self, connection: &Connection, settings: &SettingsFile, is_on: bool, waker: &Waker) {
        let mut graph = connection.graph();
        graph.let_streams_follow_the_default();
        keep_a_device_the_default(connection, &graph);
        let programs = graph.programs();
        let plans = plans(&graph, &programs, settings, is_on);
        let wishes = Vec::from_iter(
            programs.into_iter().map(|program| (sink_for(&program, &plans, settings), program)),
        );
        self.is_settled = graph.has_session_manager;
        // The next session manager would set the nodes' ports up again, and some versions leave them silent then.
        if !graph.has_session_manager {
            self.filters.clear();
        }
        self.update_filters(&graph, &plans, &wishes);
        self.add_filters(connection, &graph, &plans, waker);
        let mut were_underway = std::mem::take(&mut self.underway);
        for (wish, program) in wishes {
            let filter = self
                .filters
                .iter()
                .find(|filter| Some(&filter.name) == wish.as_ref() && filter.is_ready(&graph));
            let has_arrived = filter.map_or(!program.is_processed, |filter| {
                graph.peers(program.id).any(|peer| peer == filter.sink_id())
            });
            self.is_settled &= has_arrived;
            let diverted_to = graph.targets.get(&program.id).and_then(|targets| targets.diverted_to.as_ref());
            let is_fading = |old: &Filter| {
                Some(&old.name) == diverted_to
                    && self.releasing.get(&old.name).is_some_and(|since| since.elapsed() < PATIENCE)
                    && old.is_replacing(&graph)
            };
            let sink = filter.map(|filter| &*filter.name);
            if diverted_to.map(String::as_str) != sink {
                if graph.has_session_manager && !self.filters.iter().any(is_fading) {
                    divert(connection, &mut graph, program.id, sink);
                }
            } else if !has_arrived {
                let (since, mut count) = were_underway.remove(&program.id).unwrap_or((Instant::now(), 0));
                if REMINDERS.get(count).is_some_and(|&pause| since.elapsed() >= pause) {
                    remind(connection, &mut graph, program.id, sink);
                    count += 1;
                }
                self.underway.insert(program.id, (since, count));
            }
        }
    }

    fn update_filters(
        &mut self,
        graph: &Graph,
        plans: &HashMap<String, Plan>,
        wishes: &[(Option<String>, Program)],
    ) {
        let devices = graph.devices();
        self.failures.retain(|name, _| plans.contains_key(name));
        for mut filter in std::mem::take(&mut self.filters) {
            let is_same = |device: &Device| {
                device.serial == filter.device.serial
                    && device.layout.is_none_or(|layout| layout == filter.shape().output)
            };
            // One that is dropped here is made anew if it is needed.
            if !devices.iter().any(is_same) || filter.has_stalled(graph) {
                continue;
            }
            let plan = plans.get(&filter.name);
            let guests = || {
                wishes
                    .iter()
                    .filter(|(_, program)| graph.peers(program.id).any(|peer| peer == filter.sink_id()))
            };
            // A stream that went straight to the device would be heard together with its own delayed end, up to 6 dB
            // louder. So the filter first fades to no effects and no delay.
            let releases = guests().any(|(wish, program)| {
                wish.as_ref() != Some(&filter.name) && program.device == Some(filter.device.id)
            });
            let has_guests = guests().next().is_some();
            if !releases {
                self.releasing.remove(&filter.name);
            }
            let is_releasing = releases
                && self.releasing.entry(filter.name.clone()).or_insert_with(Instant::now).elapsed()
                    < PATIENCE;
            let chain = plan.filter(|_| !is_releasing).map_or(&[][..], |plan| &plan.chain);
            let failure = if filter.is_broken() {
                Some("PipeWire has ended the filter".to_owned())
            } else {
                filter.update(chain, graph).err().map(|error| format!("{error:#}"))
            };
            if let Some(cause) = failure {
                self.fail(&filter.name, &filter.device, &cause);
            } else if plan.is_some() || (has_guests && is_releasing) {
                self.is_settled &= filter.is_ready(graph) && !is_releasing && !filter.is_replacing(graph);
                self.filters.push(filter);
            }
        }
        self.releasing.retain(|name, _| self.filters.iter().any(|filter| filter.name == *name));
    }

    fn add_filters(
        &mut self,
        connection: &Connection,
        graph: &Graph,
        plans: &HashMap<String, Plan>,
        waker: &Waker,
    ) {
        for (name, Plan { device, input, output, chain }) in plans {
            let has_just_failed =
                self.failures.get(name).is_some_and(|(since, _)| since.elapsed() < PATIENCE);
            if has_just_failed
                || !graph.has_session_manager
                || self.filters.iter().any(|filter| filter.name == *name)
            {
                continue;
            }
            match Filter::new(
                connection,
                device,
                chain,
                Shape { rate: graph.rate(), input: *input, output: *output },
                waker,
            ) {
                Ok(filter) => {
                    self.failures.remove(name);
                    self.filters.push(filter);
                    self.is_settled = false;
                }
                Err(error) => self.fail(name, device, &format!("{error:#}")),
            }
        }
    }

    fn fail(&mut self, sink: &str, device: &Device, cause: &str) {
        let message = format!("{} plays without effects: {cause}", device.name.escape_debug());
        if self
            .failures
            .insert(sink.to_owned(), (Instant::now(), message.clone()))
            .is_none_or(|(_, earlier)| earlier != message)
        {
            eprintln!("stereofield: {message}");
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

/// Writing the same value again tells nobody, so the stream is first sent to where it is.
fn remind(connection: &Connection, graph: &mut Graph, stream: u32, sink: Option<&str>) {
    let peer = graph.peers(stream).find_map(|peer| graph.nodes.get(&peer));
    let present = peer.filter(|peer| peer.get(DEVICE_KEY).is_some()).map(|peer| peer.name().to_owned());
    divert(connection, graph, stream, present.as_deref());
    divert(connection, graph, stream, sink);
}

/// Someone who chooses one of our sinks as the output means its device, which must have the volume keys.
fn keep_a_device_the_default(connection: &Connection, graph: &Graph) {
    let default = graph.default_sink.as_ref().and_then(|name| graph.node_named(name));
    if let Some(device) =
        default.and_then(|(_, sink)| sink.get(DEVICE_KEY)).filter(|name| graph.node_named(name).is_some())
    {
        let choice = serde_json::json!({ "name": device }).to_string();
        connection.set_metadata(0, "default.configured.audio.sink", "Spa:String:JSON", Some(&choice));
    }
}
