//! A connection to PipeWire, which keeps a [`Graph`] up to date and sends our changes to the server.

use std::any::Any;
use std::cell::{RefCell, RefMut};
use std::ffi::CStr;
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use pipewire::context::ContextRc;
use pipewire::core::{CoreRc, PW_ID_CORE};
use pipewire::loop_::Timeout;
use pipewire::main_loop::MainLoopRc;
use pipewire::metadata::Metadata;
use pipewire::properties::{PropertiesBox, properties};
use pipewire::registry::RegistryRc;

use super::graph::Graph;
use super::metadata::Entries;
use super::registry::Mirror;

const TIMEOUT: Duration = Duration::from_secs(10);

/// The order of the fields matters, because the cores must be dropped after everything that uses them.
pub(crate) struct Connection {
    _listeners: Box<dyn Any>,
    mirror: Rc<Mirror>,
    registry: RegistryRc,
    core: CoreRc,
    /// A second socket, for our own nodes. A client waits for WirePlumber while it reads the metadata, and WirePlumber
    /// waits for a client while it sets up that client's node. On one socket the two could deadlock.
    pub node_core: CoreRc,
    main_loop: MainLoopRc,
}

pub(crate) fn main_loop() -> Result<MainLoopRc> {
    MainLoopRc::new(None).context("cannot load PipeWire's support library")
}

impl Connection {
    /// Connects in order to read the graph.
    pub fn open() -> Result<Self> {
        Self::new(main_loop()?, None)
    }

    /// Connects with a real-time thread, in order to process audio.
    pub fn open_realtime(main_loop: &MainLoopRc) -> Result<Self> {
        // SAFETY: the library returns a constant string.
        let version = unsafe { CStr::from_ptr(pipewire::sys::pw_get_library_version()) }.to_string_lossy();
        let version = Vec::from_iter(version.split('.').flat_map(str::parse::<u32>));
        // Since 1.4, every client gets such a thread.
        let config = (version < vec![1, 3, 81]).then(|| properties! { "config.name" => "client-rt.conf" });
        Self::new(main_loop.clone(), config)
    }

    /// Connects, and returns once the graph is complete.
    pub fn new(main_loop: MainLoopRc, properties: Option<PropertiesBox>) -> Result<Self> {
        let context = ContextRc::new(&main_loop, properties)
            .context("cannot read PipeWire's configuration for clients")?;
        let core = context.connect_rc(None).ok().context("PipeWire is not running")?;
        let node_core = context.connect_rc(None).ok().context("PipeWire is not running")?;
        let registry = core.get_registry_rc()?;
        let mirror = Rc::new(Mirror::default());
        let [on_info, on_done, on_error, on_added, on_removed] = std::array::from_fn(|_| Rc::clone(&mirror));
        let core_listener = (core.add_listener_local())
            .info(move |info| info.version().clone_into(&mut on_info.graph.borrow_mut().version))
            .done(move |id, sequence| on_done.last_done.set((id == PW_ID_CORE).then(|| sequence.seq())))
            .error(move |id, _, code, _| {
                on_error.is_lost.update(|lost| lost || (id == PW_ID_CORE && code == -libc::EPIPE))
            })
            .register();
        let binder = registry.clone();
        let registry_listener = (registry.add_listener_local())
            .global(move |object| _ = on_added.add(&binder, object))
            .global_remove(move |id| on_removed.remove(id))
            .register();
        let _listeners = Box::new((registry_listener, core_listener));
        let connection = Self { _listeners, mirror, registry, core, node_core, main_loop };
        // The first round trip brings the list of objects, the second their properties, and the third the cards' routes.
        for _ in 0..3 {
            connection.sync()?;
        }
        Ok(connection)
    }

    /// Waits until the server has handled all that we have sent.
    pub fn sync(&self) -> Result<()> {
        self.sync_while(|| true)
    }

    fn sync_while(&self, has_session_manager: impl Fn() -> bool) -> Result<()> {
        let sequence = self.core.sync(0)?.seq();
        let start = Instant::now();
        while self.mirror.last_done.get() != Some(sequence) {
            ensure!(!self.is_lost(), "PipeWire has gone");
            ensure!(has_session_manager(), "the session manager has gone");
            self.wait(Some(TIMEOUT.checked_sub(start.elapsed()).context("PipeWire does not respond")?));
        }
        Ok(())
    }

    /// Returns when [`refresh_metadata`](Self::refresh_metadata) is next due.
    pub fn next_refresh(&self) -> Option<Instant> {
        self.mirror.refreshes.borrow().next
    }

    /// Reads the metadata again if that is due, to catch up on the changes that PipeWire has dropped.
    /// After an error the connection is unusable.
    pub fn refresh_metadata(&self) -> Result<()> {
        if !self.mirror.refreshes.borrow_mut().take_due() {
            return Ok(());
        }
        let (id, metadata): (u32, Metadata) = match &*self.mirror.metadata.borrow() {
            Some((object, _)) => (object.id, self.registry.bind(object)?),
            None => return Ok(()),
        };
        let actual = Rc::new(RefCell::new(Entries::default()));
        let received = Rc::clone(&actual);
        let listener = metadata.add_listener_local().property(move |subject, key, _, value| {
            received.borrow_mut().update(subject, key, value);
            0
        });
        let _listener = listener.register();
        // If the metadata disappears while it is being read, the server never listens to this socket again.
        let exists = || self.mirror.metadata.borrow().as_ref().is_some_and(|(object, _)| object.id == id);
        self.sync_while(exists)?;
        ensure!(exists(), "the session manager has gone");
        let changes = self.mirror.entries.borrow().changes_to(&actual.borrow());
        for (subject, key, value) in changes {
            self.mirror.update_metadata(subject, Some(&key), value.as_deref());
        }
        Ok(())
    }

    /// Handles the next events, or returns after `timeout`.
    pub fn wait(&self, timeout: Option<Duration>) {
        // The loop rounds down to milliseconds, and must not wake before a deadline.
        let timeout = timeout.map(|timeout| timeout + Duration::from_millis(1));
        self.main_loop.loop_().iterate(timeout.map_or(Timeout::Infinite, Timeout::Finite));
    }

    pub fn is_lost(&self) -> bool {
        self.mirror.is_lost.get()
    }

    /// Borrows the graph. The borrow must end before the next [`wait`](Self::wait).
    pub fn graph(&self) -> RefMut<'_, Graph> {
        self.mirror.graph.borrow_mut()
    }

    /// Links two ports until the result is dropped. The link is passive, so it keeps neither node running.
    pub fn link(&self, ports: (u32, u32)) -> Result<pipewire::link::Link> {
        self.create_link(ports, "link.passive")
    }

    /// Links two ports for as long as both exist, even after this connection has ended.
    pub fn link_for_good(&self, ports: (u32, u32)) -> Result<()> {
        self.create_link(ports, "object.linger").map(drop)
    }

    fn create_link(&self, (output, input): (u32, u32), flag: &str) -> Result<pipewire::link::Link> {
        let properties = properties! {
            "link.output.port" => output.to_string(),
            "link.input.port" => input.to_string(),
            flag => "true",
        };
        Ok(self.core.create_object("link-factory", &properties)?)
    }

    pub fn destroy(&self, object: u32) {
        self.registry.destroy_global(object);
    }

    /// Writes an entry of WirePlumber's metadata, or deletes it if `value` is `None`.
    pub fn set_metadata(&self, subject: u32, key: &str, kind: &str, value: Option<&str>) {
        if let Some((_, metadata)) = &*self.mirror.metadata.borrow() {
            metadata.set_property(subject, key, value.and(Some(kind)), value);
        }
    }
}
