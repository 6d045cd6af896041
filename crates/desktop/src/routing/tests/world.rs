//! A graph that is built by hand, in which the steps take effect and nothing else happens by itself.

use std::time::{Duration, Instant};

use stereofield_chain::Chain;
use stereofield_settings::{Owner, SettingsFile};

use crate::routing::*;
use crate::server::{Client, DEVICE_KEY, Format, Graph, Link, Node, NodePort, pods};

const WIREPLUMBER: u32 = 1;

pub struct World {
    pub graph: Graph,
    pub settings: SettingsFile,
    pub filters: Vec<FilterState>,
    pub memory: Memory,
    pub last: Decision,
    /// The name and the request of each stand-in, the latest last.
    pub stand_ins: Vec<(String, Request)>,
    now: Instant,
    last_id: u32,
}

impl World {
    /// The stereo device "desk" is the default, and has its filter for the chain `wide`.
    pub fn new() -> Self {
        let mut world = Self {
            graph: Graph { has_session_manager: true, default_sink: Some("desk".into()), ..Graph::default() },
            settings: SettingsFile::default(),
            filters: Vec::new(),
            memory: Memory::default(),
            last: Decision::default(),
            stand_ins: Vec::new(),
            now: Instant::now(),
            last_id: WIREPLUMBER,
        };
        let properties = [("wireplumber.daemon".to_owned(), "true".to_owned())].into();
        world.graph.clients.insert(WIREPLUMBER, Client { properties, piped_from: Vec::new() });
        world.set_chain(None, "wide");
        world.plug("desk", "FL FR", "");
        world
    }

    /// With "music" playing through the filter, and its stand-in linked.
    pub fn playing() -> Self {
        let mut world = Self::new();
        world.play_on("music", "desk");
        world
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

    /// The properties are words such as `node.exclusive=true`.
    pub fn add(&mut self, name: &str, places: &str, is_input: bool, properties: &str) -> u32 {
        let id = self.next_id();
        let words = format!("node.name={name} object.serial={} {properties}", 1000 + id);
        let pairs = words.split_whitespace().flat_map(|word| word.split_once('='));
        let mut node = Node { is_running: true, ..Node::default() };
        node.properties.extend(pairs.map(|(key, value)| (key.to_owned(), value.to_owned())));
        for (index, channel) in (0..).zip(places.split_whitespace()) {
            let port = self.next_id();
            self.graph
                .ports
                .insert(port, NodePort { node: id, is_input, index, channel: channel.to_owned() });
            node.input_ports += u32::from(is_input);
        }
        node.format =
            node.is_playback().then(|| Format::Raw(places.split_whitespace().map(Into::into).collect()));
        self.graph.nodes.insert(id, node);
        id
    }

    pub fn plug(&mut self, name: &str, places: &str, properties: &str) {
        self.add(name, places, true, &format!("media.class=Audio/Sink {properties}"));
        self.step();
    }

    pub fn start(&mut self, name: &str, places: &str, properties: &str) -> u32 {
        self.add(
            name,
            places,
            false,
            &format!("media.class=Stream/Output/Audio node.autoconnect=true {properties}"),
        )
    }

    /// Starts a stream, and does all that WirePlumber would do if it belonged on this sink.
    pub fn play_on(&mut self, name: &str, sink: &str) {
        self.start(name, "FL FR", "");
        self.place(name, sink);
        self.step();
        self.obey(name);
        self.step();
        self.wait(0.2);
        self.answer(sink);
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

    /// As a patch bay does.
    pub fn wire(&mut self, from: &str, to: &str) -> u32 {
        let id = self.next_id();
        self.graph
            .links
            .insert(id, Link { from: self.id(from), to: self.id(to), ports: (0, 0), maker: None });
        id
    }

    /// As WirePlumber does.
    pub fn place(&mut self, stream: &str, sink: &str) {
        self.cut(stream);
        let id = self.wire(stream, sink);
        self.graph.links.entry(id).and_modify(|link| link.maker = Some(WIREPLUMBER));
    }

    /// Links the latest stand-in.
    pub fn answer(&mut self, sink: &str) {
        self.place(&self.stand_ins.last().unwrap().0.clone(), sink);
    }

    /// Links a stream to where it has been sent.
    pub fn obey(&mut self, stream: &str) {
        self.place(stream, &self.sent(stream).unwrap());
    }

    pub fn sent(&self, stream: &str) -> Option<String> {
        self.graph.diverted_to(self.id(stream)).map(str::to_owned)
    }

    pub fn filter(&mut self, name: &str) -> &mut FilterState {
        self.filters.iter_mut().find(|filter| filter.spec.name == name).unwrap_or_else(|| panic!("no {name}"))
    }

    pub fn filter_names(&self) -> Vec<&str> {
        self.filters.iter().map(|filter| &*filter.spec.name).collect()
    }

    /// The names of our nodes that are linked to a sink.
    pub fn holders_of(&self, sink: &str) -> Vec<&str> {
        let ours = self.graph.feeders(self.id(sink)).filter(|(_, node)| node.is_ours());
        let mut names = Vec::from_iter(ours.map(|(_, node)| node.name()));
        names.dedup();
        names
    }

    /// Lets time pass, and decides at each deadline that comes. Fades are over by then.
    pub fn wait(&mut self, seconds: f64) -> Vec<Step> {
        let end = self.now + Duration::from_secs_f64(seconds);
        let was_fading =
            self.filters.iter_mut().fold(false, |any, it| any | std::mem::take(&mut it.is_replacing));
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
            self.last = route(&Scene { graph, settings, is_on: true, filters, now: *now }, &mut self.memory);
            if self.last.steps.is_empty() {
                return taken;
            }
            let steps = std::mem::take(&mut self.last.steps);
            steps.iter().cloned().for_each(|step| self.take(step));
            taken.extend(steps);
            assert!(taken.len() < 50, "the steps never end: {taken:?}");
        }
    }

    fn take(&mut self, step: Step) {
        match step {
            Step::MakeFilter(spec, chain) => {
                let [takes, gives] =
                    [spec.input, spec.output].map(|layout| pods::positions(layout).join(" "));
                let properties = format!("media.class=Audio/Sink {DEVICE_KEY}={}", spec.outlet);
                let sink = self.add(&spec.name, &takes, true, &properties);
                let output = self.start(&format!("{}.output", spec.name), &gives, "");
                let latency = Duration::from_millis(43);
                self.filters.push(FilterState {
                    spec,
                    sink,
                    output,
                    chain,
                    is_replacing: false,
                    latency,
                    fault: None,
                });
            }
            Step::Play(name, chain) => {
                let filter = self.filter(&name);
                (filter.chain, filter.is_replacing) = (chain, true);
            }
            Step::Link(name, pairs) => {
                self.cut(&format!("{name}.output"));
                for ports in pairs {
                    let (id, [from, to]) =
                        (self.next_id(), [ports.0, ports.1].map(|it| self.graph.ports[&it].node));
                    self.graph.links.insert(id, Link { from, to, ports, maker: None });
                }
            }
            Step::DropFilter(name) => {
                [format!("{name}.output"), name.clone()].iter().for_each(|node| self.remove(node));
                self.filters.retain(|filter| filter.spec.name != name);
            }
            Step::MakeStandIn(name, request) => {
                self.start(&name, "FL FR", "");
                self.stand_ins.push((name, request));
            }
            Step::DropStandIn(name) => {
                self.remove(&name);
                self.stand_ins.retain(|(own, _)| *own != name);
            }
            Step::Divert(stream, sink) => {
                self.graph.update_metadata(stream, Some("target.object"), Some(&sink))
            }
            Step::Cut(link) => drop(self.graph.links.remove(&link)),
            Step::GiveBack(stream, target) => {
                let targets = self.graph.targets.entry(stream).or_default();
                targets.diverted_to = None;
                targets.chosen = target.or(targets.chosen.take());
            }
            Step::ChooseDefault(name) => self.graph.default_sink = Some(name),
        }
    }
}
