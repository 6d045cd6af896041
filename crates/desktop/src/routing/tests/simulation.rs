//! A simulated graph, in which routing's steps take effect. Each test plays the part of WirePlumber itself.

use std::time::{Duration, Instant};

use stereofield_chain::Chain;
use stereofield_settings::{Owner, SettingsFile};

use crate::routing::*;
use crate::server::{
    Client, DEVICE_KEY, FILTER_KEY, FIXED_SINK_KEY, Format, Graph, Link, Node, NodePort, pods,
};

const WIREPLUMBER: u32 = 1;

pub struct Simulation {
    pub graph: Graph,
    pub settings: SettingsFile,
    pub filters: Vec<FilterState>,
    pub history: History,
    pub last: Decision,
    /// The probes, in the order of their creation.
    pub probes: Vec<(String, ProbeSpec)>,
    now: Instant,
    last_id: u32,
}

impl Simulation {
    /// Returns a graph whose default device is the stereo sink "desk", with a filter for the chain `wide`.
    pub fn new() -> Self {
        let mut sim = Self {
            graph: Graph { has_session_manager: true, default_sink: Some("desk".into()), ..Graph::default() },
            settings: SettingsFile::default(),
            filters: Vec::new(),
            history: History::default(),
            last: Decision::default(),
            probes: Vec::new(),
            now: Instant::now(),
            last_id: WIREPLUMBER,
        };
        let properties = [("wireplumber.daemon".to_owned(), "true".to_owned())].into();
        sim.graph.clients.insert(WIREPLUMBER, Client { properties, piped_from: Vec::new() });
        sim.set_chain(None, "wide");
        sim.plug("desk", "FL FR", "");
        sim
    }

    /// Also starts the stream "music", diverts it and links its probe.
    pub fn playing() -> Self {
        let mut sim = Self::new();
        sim.play_on("music", "desk");
        sim
    }

    pub fn set_chain(&mut self, device: Option<&str>, words: &str) {
        let chain = if words.is_empty() { Chain::default() } else { Chain::parse_built_in(words).unwrap() };
        let owner = device.map_or(Owner::General, |name| Owner::Device(name.to_owned()));
        self.settings.set_chain(&owner, &chain).unwrap();
    }

    fn next_id(&mut self) -> u32 {
        self.last_id += 1;
        self.last_id
    }

    pub fn id(&self, name: &str) -> u32 {
        self.graph.node_named(name).unwrap_or_else(|| panic!("there is no {name}")).0
    }

    /// Adds a node. The properties are words such as `node.exclusive=true`.
    pub fn add(&mut self, name: &str, positions: &str, is_input: bool, properties: &str) -> u32 {
        let id = self.next_id();
        let words = format!("node.name={name} object.serial={} {properties}", 1000 + id);
        let pairs = words.split_whitespace().flat_map(|word| word.split_once('='));
        let mut node = Node { is_running: true, has_default_downmix: Some(true), ..Node::default() };
        node.properties.extend(pairs.map(|(key, value)| (key.to_owned(), value.to_owned())));
        for (index, channel) in (0..).zip(positions.split_whitespace()) {
            let port = self.next_id();
            self.graph
                .ports
                .insert(port, NodePort { node: id, is_input, index, channel: channel.to_owned() });
            node.input_ports += u32::from(is_input);
        }
        node.format =
            node.is_playback().then(|| Format::Raw(positions.split_whitespace().map(Into::into).collect()));
        self.graph.nodes.insert(id, node);
        id
    }

    pub fn plug(&mut self, name: &str, positions: &str, properties: &str) {
        self.add(name, positions, true, &format!("media.class=Audio/Sink {properties}"));
        self.step();
    }

    pub fn start(&mut self, name: &str, positions: &str, properties: &str) -> u32 {
        self.add(
            name,
            positions,
            false,
            &format!("media.class=Stream/Output/Audio node.autoconnect=true {properties}"),
        )
    }

    /// Starts a stream, and does all that WirePlumber would do if it belonged on this sink.
    pub fn play_on(&mut self, name: &str, sink: &str) {
        self.start(name, "FL FR", "");
        self.autoconnect(name, sink);
        self.step();
        self.follow_diversion(name);
        self.step();
        self.wait(0.2);
        self.link_probe(sink);
        self.step();
    }

    pub fn remove(&mut self, name: &str) {
        let id = self.id(name);
        self.graph.remove(id);
        self.graph.links.retain(|_, link| link.from != id && link.to != id);
        self.graph.ports.retain(|_, port| port.node != id);
    }

    pub fn cut(&mut self, from: &str) {
        let from = self.id(from);
        self.graph.links.retain(|_, link| link.from != from);
    }

    /// Adds a link as a patch bay does.
    pub fn link_by_hand(&mut self, from: &str, to: &str) -> u32 {
        let id = self.next_id();
        self.graph
            .links
            .insert(id, Link { from: self.id(from), to: self.id(to), ports: (0, 0), owner: None });
        id
    }

    /// Replaces a stream's links as WirePlumber does.
    pub fn autoconnect(&mut self, stream: &str, sink: &str) {
        self.cut(stream);
        let id = self.link_by_hand(stream, sink);
        self.graph.links.entry(id).and_modify(|link| link.owner = Some(WIREPLUMBER));
    }

    /// Replaces a stream's links by one for each channel.
    pub fn link_channels(&mut self, from: u32, to: u32) {
        self.graph.links.retain(|_, link| link.from != from);
        for ports in self.graph.matching_ports(from, to).unwrap() {
            let id = self.next_id();
            self.graph.links.insert(id, Link { from, to, ports, owner: None });
        }
    }

    /// Links the latest probe.
    pub fn link_probe(&mut self, sink: &str) {
        self.autoconnect(&self.probes.last().unwrap().0.clone(), sink);
    }

    /// Links a stream to where it has been sent.
    pub fn follow_diversion(&mut self, stream: &str) {
        self.autoconnect(stream, &self.diverted_to(stream).unwrap());
    }

    pub fn diverted_to(&self, stream: &str) -> Option<String> {
        self.graph.diverted_to(self.id(stream)).map(str::to_owned)
    }

    pub fn filter(&mut self, name: &str) -> &mut FilterState {
        self.filters.iter_mut().find(|filter| filter.spec.name == name).unwrap_or_else(|| panic!("no {name}"))
    }

    pub fn filter_names(&self) -> Vec<&str> {
        self.filters.iter().map(|filter| &*filter.spec.name).collect()
    }

    pub fn own_nodes_linked_to(&self, sink: &str) -> Vec<&str> {
        let ours = self.graph.upstream(self.id(sink)).filter(|(_, node)| node.is_ours());
        let mut names = Vec::from_iter(ours.map(|(_, node)| node.name()));
        names.dedup();
        names
    }

    /// Lets time pass, and decides at each deadline that comes. Fades are over by then.
    pub fn wait(&mut self, seconds: f64) -> Vec<Step> {
        let end = self.now + Duration::from_secs_f64(seconds);
        let mut was_fading = false;
        for filter in &mut self.filters {
            was_fading |= std::mem::take(&mut filter.is_crossfading);
        }
        let mut steps = if was_fading { self.step() } else { Vec::new() };
        while let Some(deadline) = self.last.deadline.filter(|&deadline| deadline <= end) {
            self.now = deadline;
            steps.extend(self.step());
        }
        self.now = end;
        steps
    }

    /// Decides until no step is left, and returns all that were taken.
    pub fn step(&mut self) -> Vec<Step> {
        let mut taken = Vec::new();
        loop {
            let Self { graph, settings, filters, now, .. } = self;
            self.last = route(&Input { graph, settings, is_on: true, filters, now: *now }, &mut self.history);
            if self.last.steps.is_empty() {
                return taken;
            }
            let steps = std::mem::take(&mut self.last.steps);
            for step in &steps {
                self.take(step.clone());
            }
            taken.extend(steps);
            assert!(taken.len() < 50, "the steps never end: {taken:?}");
        }
    }

    fn take(&mut self, step: Step) {
        match step {
            Step::CreateFilter(spec, chain) => {
                let inputs = pods::positions(spec.input).join(" ");
                let outputs = pods::positions(spec.output).join(" ");
                let properties = format!("media.class=Audio/Sink {DEVICE_KEY}={}", spec.device);
                let sink_id = self.add(&spec.name, &inputs, true, &properties);
                let output_id = self.start(&format!("{}.output", spec.name), &outputs, "");
                let latency = Duration::from_millis(43);
                self.filters.push(FilterState {
                    spec,
                    sink_id,
                    output_id,
                    chain,
                    is_crossfading: false,
                    latency,
                    fault: None,
                });
            }
            Step::SetChain(name, chain) => {
                let filter = self.filter(&name);
                filter.chain = chain;
                filter.is_crossfading = true;
            }
            Step::Link(name, pairs) => {
                self.cut(&format!("{name}.output"));
                for ports in pairs {
                    let id = self.next_id();
                    let from = self.graph.ports[&ports.0].node;
                    let to = self.graph.ports[&ports.1].node;
                    self.graph.links.insert(id, Link { from, to, ports, owner: None });
                }
            }
            Step::DropFilter(name) => {
                self.remove(&format!("{name}.output"));
                self.remove(&name);
                self.filters.retain(|filter| filter.spec.name != name);
            }
            Step::CreateProbe(name, spec) => {
                self.start(&name, "FL FR", "");
                self.probes.push((name, spec));
            }
            Step::DropProbe(name) => {
                self.remove(&name);
                self.probes.retain(|(own, _)| *own != name);
            }
            Step::NoteSink(stream, serial) => {
                self.graph.update_metadata(stream, Some(FIXED_SINK_KEY), Some(&serial))
            }
            Step::Divert(stream, sink) if self.graph.nodes[&stream].is_fixed() => {
                self.graph.update_metadata(stream, Some(FILTER_KEY), Some(&sink));
                self.link_channels(stream, self.id(&sink));
            }
            Step::Release(stream, _) if self.graph.nodes[&stream].is_fixed() => {
                self.graph.update_metadata(stream, Some(FILTER_KEY), None);
                self.graph.links.retain(|_, link| link.from != stream);
                if let Some(sink) = self.graph.noted_sink(stream) {
                    self.link_channels(stream, sink);
                }
            }
            Step::Divert(stream, sink) => {
                self.graph.update_metadata(stream, Some("target.object"), Some(&sink))
            }
            Step::Unlink(link) => drop(self.graph.links.remove(&link)),
            Step::Release(stream, target) => {
                let targets = self.graph.targets.entry(stream).or_default();
                targets.diverted_to = None;
                targets.user_target = target.or(targets.user_target.take());
            }
            Step::SetDefault(name) => self.graph.default_sink = Some(name),
        }
    }
}
