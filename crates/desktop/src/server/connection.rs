//! A connection to PipeWire, which turns the registry's events into a [`Graph`].

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::ffi::CStr;
use std::rc::{Rc, Weak};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use pipewire::context::ContextRc;
use pipewire::core::{CoreRc, PW_ID_CORE};
use pipewire::loop_::Timeout;
use pipewire::main_loop::MainLoopRc;
use pipewire::metadata::Metadata;
use pipewire::node::{NodeChangeMask, NodeState};
use pipewire::properties::PropertiesBox;
use pipewire::registry::{GlobalObject, Registry, RegistryRc};
use pipewire::spa::param::ParamType;
use pipewire::spa::utils::dict::DictRef;
use pipewire::types::ObjectType;

use super::graph::{Client, Format, Graph, Link, NodePort, Properties};
use super::recheck::{Entries, Schedule};
use super::{pipes, pods};

const TIMEOUT: Duration = Duration::from_secs(10);

/// What the callbacks write to.
#[derive(Default)]
struct Shared {
    graph: RefCell<Graph>,
    /// Each object's listener and proxy, in the order in which they must be dropped.
    proxies: RefCell<HashMap<u32, Box<dyn Any>>>,
    /// The session manager's metadata, and what we have been told of it.
    metadata: RefCell<Option<(GlobalObject<PropertiesBox>, Rc<Metadata>)>>,
    entries: RefCell<Entries>,
    rechecks: RefCell<Schedule>,
    last_answer: Cell<Option<i32>>,
    is_lost: Cell<bool>,
}

/// The fields are dropped in this order, the cores last.
pub(crate) struct Connection {
    _listeners: Box<dyn Any>,
    shared: Rc<Shared>,
    registry: RegistryRc,
    core: CoreRc,
    /// For nodes of our own. A client waits for the session manager while it reads the metadata, and the session manager
    /// waits for a client while it sets up that client's node. Through one socket the two could block each other for good.
    pub node_core: CoreRc,
    main_loop: MainLoopRc,
}

/// Before 1.4, only this configuration asks for a real-time thread. Later versions do so by default.
fn configuration() -> PropertiesBox {
    // SAFETY: the library returns a constant string.
    let version = unsafe { CStr::from_ptr(pipewire::sys::pw_get_library_version()) }.to_string_lossy();
    let numbers = Vec::from_iter(version.split('.').flat_map(str::parse::<u32>));
    let mut properties = PropertiesBox::new();
    if numbers < vec![1, 3, 81] {
        properties.insert("config.name", "client-rt.conf");
    }
    properties
}

pub(crate) fn main_loop() -> Result<MainLoopRc> {
    MainLoopRc::new(None).context("cannot load PipeWire's support library")
}

impl Connection {
    /// For a look at the graph.
    pub fn open() -> Result<Self> {
        Self::on(main_loop()?, None)
    }

    /// For processing sound, on a loop that may serve other things too.
    pub fn in_real_time(main_loop: &MainLoopRc) -> Result<Self> {
        Self::on(main_loop.clone(), Some(configuration()))
    }

    /// Returns once the graph is complete.
    pub fn on(main_loop: MainLoopRc, properties: Option<PropertiesBox>) -> Result<Self> {
        let context = ContextRc::new(&main_loop, properties)
            .context("cannot read PipeWire's configuration for clients")?;
        let core = context.connect_rc(None).ok().context("PipeWire is not running")?;
        let node_core = context.connect_rc(None).ok().context("PipeWire is not running")?;
        let (registry, shared) = (core.get_registry_rc()?, Rc::new(Shared::default()));
        let [on_info, on_done, on_error, on_added, on_removed] = [(); 5].map(|()| Rc::clone(&shared));
        let core_listener = (core.add_listener_local())
            .info(move |info| info.version().clone_into(&mut on_info.graph.borrow_mut().version))
            .done(move |id, answer| on_done.last_answer.set(Some(answer.seq()).filter(|_| id == PW_ID_CORE)))
            .error(move |id, _, code, _| {
                on_error.is_lost.set(on_error.is_lost.get() || (id == PW_ID_CORE && code == -libc::EPIPE))
            })
            .register();
        let binder = registry.clone();
        let registry_listener = (registry.add_listener_local())
            .global(move |object| {
                if let Some(proxy) = watch(&on_added, &binder, object) {
                    on_added.proxies.borrow_mut().insert(object.id, proxy);
                }
            })
            .global_remove(move |id| on_removed.forget(id))
            .register();
        let connection = Self {
            _listeners: Box::new((registry_listener, core_listener)),
            shared,
            registry,
            core,
            node_core,
            main_loop,
        };
        // The first answer follows the list of objects, the second their descriptions, and the third the cards' ports.
        (0..3).try_for_each(|_| connection.synchronise())?;
        Ok(connection)
    }

    /// Waits until the server has dealt with all that it has been sent.
    pub fn synchronise(&self) -> Result<()> {
        self.synchronise_while(|| true)
    }

    fn synchronise_while(&self, may_be_answered: impl Fn() -> bool) -> Result<()> {
        let (question, start) = (self.core.sync(0)?.seq(), Instant::now());
        while self.shared.last_answer.get() != Some(question) {
            ensure!(!self.is_lost(), "PipeWire has gone");
            ensure!(may_be_answered(), "the session manager has gone");
            self.wait(Some(TIMEOUT.checked_sub(start.elapsed()).context("PipeWire does not answer")?));
        }
        Ok(())
    }

    /// When [`recheck`](Self::recheck) has work to do.
    pub fn next_recheck(&self) -> Option<Instant> {
        self.shared.rechecks.borrow().next
    }

    /// Catches up on changes to the metadata that PipeWire has dropped, if that is due.
    /// After an error the connection is of no more use.
    pub fn recheck(&self) -> Result<()> {
        if !self.shared.rechecks.borrow_mut().take_due() {
            return Ok(());
        }
        let (id, metadata): (u32, Metadata) = match &*self.shared.metadata.borrow() {
            Some((object, _)) => (object.id, self.registry.bind(object)?),
            None => return Ok(()),
        };
        let actual = Rc::new(RefCell::new(Entries::default()));
        let written = Rc::clone(&actual);
        let _listener = (metadata.add_listener_local())
            .property(move |subject, key, _, value| {
                written.borrow_mut().update(subject, key, value);
                0
            })
            .register();
        // If the metadata goes while it is being read, the server never listens to this socket again.
        let is_there = || self.shared.metadata.borrow().as_ref().is_some_and(|(object, _)| object.id == id);
        self.synchronise_while(is_there)?;
        ensure!(is_there(), "the session manager has gone");
        let changes = self.shared.entries.borrow().changes_to(&actual.borrow());
        for (subject, key, value) in changes {
            self.shared.update_metadata(subject, Some(&key), value.as_deref());
        }
        Ok(())
    }

    /// Returns after some events, or after `timeout`.
    pub fn wait(&self, timeout: Option<Duration>) {
        self.main_loop.loop_().iterate(
            timeout.map_or(Timeout::Infinite, |timeout| Timeout::Finite(timeout + Duration::from_millis(1))),
        );
    }

    pub fn is_lost(&self) -> bool {
        self.shared.is_lost.get()
    }

    /// It must not be held while [waiting](Self::wait).
    pub fn graph(&self) -> std::cell::RefMut<'_, Graph> {
        self.shared.graph.borrow_mut()
    }

    /// Links two ports for as long as the result is kept. The link does not keep either node running.
    pub fn link(&self, (output, input): (u32, u32)) -> Result<pipewire::link::Link> {
        let properties = pipewire::properties::properties! {
            "link.output.port" => output.to_string(),
            "link.input.port" => input.to_string(),
            "link.passive" => "true",
        };
        Ok(self.core.create_object("link-factory", &properties)?)
    }

    pub fn destroy(&self, object: u32) {
        self.registry.destroy_global(object);
    }

    /// Writes an entry of the session manager's metadata, or deletes it.
    pub fn set_metadata(&self, subject: u32, key: &str, kind: &str, value: Option<&str>) {
        if let Some((_, metadata)) = &*self.shared.metadata.borrow() {
            metadata.set_property(subject, key, value.and(Some(kind)), value);
        }
    }
}

impl Shared {
    fn update_metadata(&self, subject: u32, key: Option<&str>, value: Option<&str>) {
        self.entries.borrow_mut().update(subject, key, value);
        self.graph.borrow_mut().update_metadata(subject, key, value);
    }

    fn forget(&self, id: u32) {
        let mut graph = self.graph.borrow_mut();
        graph.remove(id);
        self.proxies.borrow_mut().remove(&id);
        self.entries.borrow_mut().update(id, None, None);
        if self.metadata.borrow_mut().take_if(|(own, _)| own.id == id).is_some() {
            self.entries.take();
            (graph.has_session_manager, graph.default_sink) = (false, None);
            graph.targets.clear();
        }
    }
}

fn edit(shared: &Weak<Shared>, change: impl FnOnce(&mut Graph)) {
    shared.upgrade().inspect(|shared| change(&mut shared.graph.borrow_mut()));
}

/// Other programs' text need not be UTF-8.
fn copied(dictionary: &DictRef) -> Properties {
    dictionary
        .iter_cstr()
        .map(|(key, value)| (key.to_string_lossy().into(), value.to_string_lossy().into()))
        .collect()
}

/// Notes a new object, and returns what listens to it if it can change.
fn watch(shared: &Rc<Shared>, registry: &Registry, object: &GlobalObject<&DictRef>) -> Option<Box<dyn Any>> {
    let (id, properties, weak) = (object.id, copied(object.props?), Rc::downgrade(shared));
    let get = |key| properties.get(key).map(String::as_str);
    let number = |key| get(key)?.parse::<u32>().ok();
    match object.type_ {
        ObjectType::Node => {
            // JACK's programs have no class.
            let class = get("media.class");
            return (class.is_none_or(|class| class.contains("Audio")))
                .then(|| watch_node(weak, registry, object, class == Some("Stream/Output/Audio")))?;
        }
        ObjectType::Client => {
            shared.rechecks.borrow_mut().note_client();
            let client: pipewire::client::Client = registry.bind(object).ok()?;
            let on_info = move |info: &pipewire::client::ClientInfoRef| {
                if let Some(properties) = info.props().map(copied).filter(|properties| !properties.is_empty())
                {
                    edit(&weak, |graph| note_client(graph.clients.entry(id).or_default(), properties));
                }
            };
            return Some(Box::new((client.add_listener_local().info(on_info).register(), client)));
        }
        ObjectType::Device if get("media.class") == Some("Audio/Device") => {
            return watch_card(weak, registry, object);
        }
        ObjectType::Metadata => return watch_metadata(shared, registry, object, get("metadata.name")?),
        ObjectType::Port => {
            let port = NodePort {
                node: number("node.id")?,
                is_input: get("port.direction") == Some("in"),
                index: number("port.id").unwrap_or(id),
                channel: get("audio.channel").unwrap_or_default().to_owned(),
            };
            if get("port.control") != Some("true") {
                shared.graph.borrow_mut().ports.insert(id, port);
            }
        }
        ObjectType::Link => {
            let link = Link {
                from: number("link.output.node")?,
                to: number("link.input.node")?,
                ports: (number("link.output.port")?, number("link.input.port")?),
                maker: number("client.id"),
            };
            shared.graph.borrow_mut().links.insert(id, link);
        }
        _ => {}
    }
    None
}

fn note_client(client: &mut Client, properties: Properties) {
    const PROCESS: &str = "application.process.id";
    if client.properties.get(PROCESS) != properties.get(PROCESS) {
        let process = properties.get(PROCESS).and_then(|id| id.parse().ok());
        client.piped_from = process.map(pipes::upstream_of).unwrap_or_default();
    }
    client.properties = properties;
}

fn watch_node(
    shared: Weak<Shared>,
    registry: &Registry,
    object: &GlobalObject<&DictRef>,
    is_stream: bool,
) -> Option<Box<dyn Any>> {
    let (id, node, for_params) =
        (object.id, registry.bind::<pipewire::node::Node, _>(object).ok()?, shared.clone());
    let listener = (node.add_listener_local())
        .info(move |info| {
            edit(&shared, |graph| {
                let node = graph.nodes.entry(id).or_default();
                if let Some(properties) =
                    info.props().filter(|_| info.change_mask().contains(NodeChangeMask::PROPS))
                {
                    node.properties = copied(properties);
                }
                (node.is_running, node.input_ports) =
                    (matches!(info.state(), NodeState::Running), info.n_input_ports());
            });
        })
        .param(move |_, kind, index, _, pod| {
            edit(&for_params, |graph| {
                let Some((node, pod)) = graph.nodes.get_mut(&id).zip(pod) else { return };
                if kind == ParamType::Props {
                    node.volume = pods::volume(pod).or(node.volume);
                } else if let Some(format) = pods::format(pod)
                    // The first is the one preferred, but the session manager passes a bitstream through if it can.
                    && (index == 0 || node.format.is_none() || format == Format::Encoded)
                {
                    node.format = Some(format);
                }
            });
        })
        .register();
    if is_stream {
        node.subscribe_params(&[ParamType::EnumFormat, ParamType::Props]);
    }
    Some(Box::new((listener, node)))
}

fn watch_card(
    shared: Weak<Shared>,
    registry: &Registry,
    object: &GlobalObject<&DictRef>,
) -> Option<Box<dyn Any>> {
    let (id, card) = (object.id, Rc::new(registry.bind::<pipewire::device::Device, _>(object).ok()?));
    let asker = Rc::downgrade(&card);
    let for_info = shared.clone();
    let listener = (card.add_listener_local())
        .info(move |info| {
            if let Some(form_factor) = info.props().and_then(|it| copied(it).remove("device.form-factor")) {
                edit(&for_info, |graph| graph.cards.entry(id).or_default().form_factor = Some(form_factor));
            }
            // A card lives in the session manager, and its changes reach no subscriber: they must be asked for.
            for kind in [ParamType::EnumRoute, ParamType::Route] {
                asker.upgrade().inspect(|card| card.enum_params(0, Some(kind), 0, u32::MAX));
            }
        })
        .param(move |_, kind, _, _, pod| {
            let Some((index, route)) = pod.and_then(pods::route) else { return };
            edit(&shared, |graph| {
                let card = graph.cards.entry(id).or_default();
                let devices = route.devices.iter().copied();
                match (kind == ParamType::Route, route.is_input) {
                    (true, true) => card.active_inputs.extend(devices.map(|device| (device, route.clone()))),
                    (true, false) => card.active.extend(devices.map(|device| (device, route.name.clone()))),
                    (false, true) => {}
                    (false, false) => drop(card.routes.insert(index, route)),
                }
            });
        })
        .register();
    Some(Box::new((listener, card)))
}

fn watch_metadata(
    shared: &Rc<Shared>,
    registry: &Registry,
    object: &GlobalObject<&DictRef>,
    name: &str,
) -> Option<Box<dyn Any>> {
    let is_default = name == "default";
    let metadata: Rc<Metadata> =
        Rc::new((is_default || name == "settings").then(|| registry.bind(object))?.ok()?);
    let weak = Rc::downgrade(shared);
    let listener = (metadata.add_listener_local())
        .property(move |subject, key, _, value| {
            let rate = value.and_then(|value| value.parse().ok()).filter(|&rate| rate > 0);
            match key {
                _ if is_default => drop(weak.upgrade().inspect(|it| it.update_metadata(subject, key, value))),
                Some("clock.rate") => edit(&weak, |graph| graph.clock_rate = rate),
                Some("clock.force-rate") => edit(&weak, |graph| graph.forced_rate = rate),
                _ => {}
            }
            0
        })
        .register();
    if is_default {
        shared.metadata.replace(Some((object.to_owned(), Rc::clone(&metadata))));
        shared.graph.borrow_mut().has_session_manager = true;
    }
    Some(Box::new((listener, metadata)))
}
