//! Listens to the objects in PipeWire's registry, and copies their state into a [`Graph`].

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use pipewire::metadata::Metadata;
use pipewire::node::{NodeChangeMask, NodeState};
use pipewire::properties::PropertiesBox;
use pipewire::registry::{GlobalObject, Registry};
use pipewire::spa::param::ParamType;
use pipewire::spa::utils::dict::DictRef;
use pipewire::types::ObjectType;

use super::graph::Graph;
use super::metadata::{Entries, RefreshSchedule};
use super::objects::{Format, Link, NodePort, Properties};
use super::{pipes, pods};

type Global<'a> = GlobalObject<&'a DictRef>;
/// An object's listener and proxy, in the order in which they must be dropped.
type Subscription = Box<dyn Any>;
type SharedGraph = Rc<RefCell<Graph>>;

/// Our copy of the server's state, which the listeners write to.
#[derive(Default)]
pub(super) struct Mirror {
    pub graph: SharedGraph,
    /// The sequence number of the latest `sync` that the server has completed.
    pub last_done: Cell<Option<i32>>,
    pub is_lost: Cell<bool>,
    /// WirePlumber's metadata object, and the entries that we have received from it.
    pub metadata: RefCell<Option<(GlobalObject<PropertiesBox>, Rc<Metadata>)>>,
    pub entries: RefCell<Entries>,
    pub refreshes: RefCell<RefreshSchedule>,
    subscriptions: RefCell<HashMap<u32, Subscription>>,
}

impl Mirror {
    /// Records a new object, and subscribes to it if it can change. Objects that we have no use for are ignored.
    pub fn add(self: &Rc<Self>, registry: &Registry, object: &Global) -> Option<()> {
        let properties = to_properties(object.props?);
        let get = |key| properties.get(key).map(String::as_str);
        let number = |key| get(key)?.parse::<u32>().ok();
        let class = get("media.class");
        let graph = Rc::clone(&self.graph);
        let subscription = match object.type_ {
            // JACK programs have no class.
            ObjectType::Node if class.is_none_or(|class| class.contains("Audio")) => {
                watch_node(graph, registry, object)?
            }
            ObjectType::Client => {
                self.refreshes.borrow_mut().note_client();
                watch_client(graph, registry, object)?
            }
            ObjectType::Device if class == Some("Audio/Device") => watch_card(graph, registry, object)?,
            ObjectType::Metadata if get("metadata.name")? == "default" => {
                self.watch_defaults(registry, object)?
            }
            ObjectType::Metadata if get("metadata.name")? == "settings" => {
                watch_clock(graph, registry, object)?
            }
            ObjectType::Port if get("port.control") != Some("true") => {
                let port = NodePort {
                    node: number("node.id")?,
                    is_input: get("port.direction") == Some("in"),
                    index: number("port.id").unwrap_or(object.id),
                    channel: get("audio.channel").unwrap_or_default().to_owned(),
                };
                graph.borrow_mut().ports.insert(object.id, port);
                return Some(());
            }
            ObjectType::Link => {
                let link = Link {
                    from: number("link.output.node")?,
                    to: number("link.input.node")?,
                    ports: (number("link.output.port")?, number("link.input.port")?),
                    owner: number("client.id"),
                };
                graph.borrow_mut().links.insert(object.id, link);
                return Some(());
            }
            _ => return None,
        };
        self.subscriptions.borrow_mut().insert(object.id, subscription);
        Some(())
    }

    pub fn remove(&self, id: u32) {
        let mut graph = self.graph.borrow_mut();
        graph.remove(id);
        self.subscriptions.borrow_mut().remove(&id);
        self.entries.borrow_mut().update(id, None, None);
        if self.metadata.borrow_mut().take_if(|(object, _)| object.id == id).is_some() {
            self.entries.take();
            graph.has_session_manager = false;
            graph.default_sink = None;
            graph.targets.clear();
        }
    }

    pub fn update_metadata(&self, subject: u32, key: Option<&str>, value: Option<&str>) {
        self.entries.borrow_mut().update(subject, key, value);
        self.graph.borrow_mut().update_metadata(subject, key, value);
    }

    fn watch_defaults(self: &Rc<Self>, registry: &Registry, object: &Global) -> Option<Subscription> {
        let metadata: Rc<Metadata> = Rc::new(registry.bind(object).ok()?);
        let mirror = Rc::downgrade(self);
        let listener = metadata.add_listener_local().property(move |subject, key, _, value| {
            if let Some(mirror) = mirror.upgrade() {
                mirror.update_metadata(subject, key, value);
            }
            0
        });
        self.metadata.replace(Some((object.to_owned(), Rc::clone(&metadata))));
        self.graph.borrow_mut().has_session_manager = true;
        Some(Box::new((listener.register(), metadata)))
    }
}

/// Copies a dictionary. The conversion is lossy, because other programs' text need not be UTF-8.
fn to_properties(dictionary: &DictRef) -> Properties {
    let entries = dictionary.iter_cstr();
    entries.map(|(key, value)| (key.to_string_lossy().into(), value.to_string_lossy().into())).collect()
}

fn watch_client(graph: SharedGraph, registry: &Registry, object: &Global) -> Option<Subscription> {
    const PROCESS: &str = "application.process.id";
    let id = object.id;
    let proxy: pipewire::client::Client = registry.bind(object).ok()?;
    let listener = proxy.add_listener_local().info(move |info| {
        let Some(properties) = info.props().map(to_properties).filter(|it| !it.is_empty()) else { return };
        let mut graph = graph.borrow_mut();
        let client = graph.clients.entry(id).or_default();
        if client.properties.get(PROCESS) != properties.get(PROCESS) {
            let process = properties.get(PROCESS).and_then(|id| id.parse().ok());
            client.piped_from = process.map(pipes::upstream_of).unwrap_or_default();
        }
        client.properties = properties;
    });
    Some(Box::new((listener.register(), proxy)))
}

fn watch_node(graph: SharedGraph, registry: &Registry, object: &Global) -> Option<Subscription> {
    let id = object.id;
    let proxy: pipewire::node::Node = registry.bind(object).ok()?;
    let for_info = Rc::clone(&graph);
    let listener = proxy.add_listener_local().info(move |info| {
        let mut graph = for_info.borrow_mut();
        let node = graph.nodes.entry(id).or_default();
        if let Some(properties) = info.props().filter(|_| info.change_mask().contains(NodeChangeMask::PROPS))
        {
            node.properties = to_properties(properties);
        }
        node.is_running = matches!(info.state(), NodeState::Running);
        node.input_ports = info.n_input_ports();
    });
    let listener = listener.param(move |_, kind, index, _, pod| {
        let mut graph = graph.borrow_mut();
        let Some((node, pod)) = graph.nodes.get_mut(&id).zip(pod) else { return };
        if kind == ParamType::Props {
            node.volume = pods::volume(pod).or(node.volume);
            node.has_default_downmix = pods::has_default_downmix(pod).or(node.has_default_downmix);
        } else if let Some(format) = pods::format(pod)
            // The stream prefers its first format, but WirePlumber passes a bitstream through if it can.
            && (index == 0 || node.format.is_none() || format == Format::Encoded)
        {
            node.format = Some(format);
        }
    });
    let listener = listener.register();
    if object.props?.get("media.class") == Some("Stream/Output/Audio") {
        proxy.subscribe_params(&[ParamType::EnumFormat, ParamType::Props]);
    }
    Some(Box::new((listener, proxy)))
}

fn watch_card(graph: SharedGraph, registry: &Registry, object: &Global) -> Option<Subscription> {
    let id = object.id;
    let proxy: Rc<pipewire::device::Device> = Rc::new(registry.bind(object).ok()?);
    let weak_proxy = Rc::downgrade(&proxy);
    let for_info = Rc::clone(&graph);
    let listener = proxy.add_listener_local().info(move |info| {
        if let Some(properties) = info.props().map(to_properties).filter(|it| !it.is_empty()) {
            for_info.borrow_mut().cards.entry(id).or_default().properties = properties;
        }
        // A card lives in WirePlumber, and its routes reach no subscriber, so we request them after each change.
        let Some(proxy) = weak_proxy.upgrade() else { return };
        proxy.enum_params(0, Some(ParamType::EnumRoute), 0, u32::MAX);
        proxy.enum_params(0, Some(ParamType::Route), 0, u32::MAX);
    });
    let listener = listener.param(move |_, kind, _, _, pod| {
        let Some((index, route)) = pod.and_then(pods::route) else { return };
        let mut graph = graph.borrow_mut();
        let card = graph.cards.entry(id).or_default();
        if kind == ParamType::Route {
            let active = if route.is_input { &mut card.active_inputs } else { &mut card.active_outputs };
            active.extend(route.devices.iter().map(|&device| (device, route.clone())));
        } else if !route.is_input {
            card.routes.insert(index, route);
        }
    });
    Some(Box::new((listener.register(), proxy)))
}

fn watch_clock(graph: SharedGraph, registry: &Registry, object: &Global) -> Option<Subscription> {
    let proxy: Metadata = registry.bind(object).ok()?;
    let listener = proxy.add_listener_local().property(move |_, key, _, value| {
        let rate = value.and_then(|value| value.parse().ok()).filter(|&rate| rate > 0);
        match key {
            Some("clock.rate") => graph.borrow_mut().clock_rate = rate,
            Some("clock.force-rate") => graph.borrow_mut().forced_rate = rate,
            _ => {}
        }
        0
    });
    Some(Box::new((listener.register(), proxy)))
}
