//! The window's PipeWire clients, which record the default device's audio and report changes to the graph.

use std::any::Any;
use std::sync::mpsc::{self, Sender, TryRecvError};
use std::thread::{self, JoinHandle};

use anyhow::{Context, Result};
use pipewire::properties::properties;
use pipewire::spa::utils::Direction;
use pipewire::stream::{StreamFlags, StreamRc};
use stereofield_chain::monitor::{Monitor, RATE, Side};
use stereofield_dsp::Layout;

use crate::server::{self, Connection, Graph, OWN_PREFIX, SinkLayout, Target, Waker, pods};

/// A connection on a thread of its own, which ends when this is dropped or PipeWire ends.
pub struct Observer {
    stop: Sender<()>,
    waker: Waker,
    thread: JoinHandle<()>,
}

impl Observer {
    /// Passes the audio before and after the default device's chain to a monitor. It follows the device and the engine.
    pub fn tap(monitor: Monitor) -> Result<Self> {
        Self::start(move |connection, should_run| {
            let mut before = Recorder::default();
            let mut after = Recorder::default();
            while should_run() {
                before.update(connection, Side::Before, &monitor)?;
                after.update(connection, Side::After, &monitor)?;
                connection.wait(None);
            }
            Ok(())
        })
    }

    /// Calls a function when a device, program or filter appears, disappears or changes, and when PipeWire ends.
    pub fn watch(on_change: impl Fn() + Send + 'static) -> Result<Self> {
        Self::start(move |connection, should_run| {
            let summary = || {
                let graph = connection.graph();
                (graph.devices(), graph.programs(), graph.nodes.len())
            };
            let mut previous = summary();
            while should_run() {
                connection.wait(None);
                if std::mem::replace(&mut previous, summary()) != previous || connection.is_lost() {
                    on_change();
                }
            }
            Ok(())
        })
    }

    pub fn has_ended(&self) -> bool {
        self.thread.is_finished()
    }

    /// `work` gets the connection, and a function that returns whether to continue.
    fn start(
        work: impl FnOnce(&Connection, &dyn Fn() -> bool) -> Result<()> + Send + 'static,
    ) -> Result<Self> {
        let (stop, stopped) = mpsc::channel();
        let (report, started) = mpsc::channel();
        let thread = thread::spawn(move || {
            let run = || {
                let main_loop = server::main_loop()?;
                let (waker, _source) = Waker::new(main_loop.loop_())?;
                let connection = Connection::new(main_loop.clone(), None)?;
                let _ = report.send(Ok(waker));
                work(&connection, &|| stopped.try_recv() == Err(TryRecvError::Empty) && !connection.is_lost())
            };
            if let Err(error) = run() {
                let _ = report.send(Err(error));
            }
        });
        Ok(Self { stop, waker: started.recv().context("the listener has ended")??, thread })
    }
}

impl Drop for Observer {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        self.waker.wake();
    }
}

#[derive(Default)]
struct Recorder {
    source: Option<Source>,
    _stream: Option<Box<dyn Any>>,
}

impl Recorder {
    /// Opens a new stream if the side's source has changed.
    fn update(&mut self, connection: &Connection, side: Side, monitor: &Monitor) -> Result<()> {
        let source = source(&connection.graph(), side);
        if source != self.source {
            let stream = source.as_ref().map(|it| record(connection, it, side, monitor.clone()));
            *self = Self { _stream: stream.transpose()?, source };
        }
        Ok(())
    }
}

/// The sink whose monitor carries one side.
#[derive(PartialEq)]
struct Source {
    serial: String,
    layout: Layout,
}

/// Returns `None` while no PCM stream plays to the device, since a link of ours would keep a bitstream from it.
fn source(graph: &Graph, side: Side) -> Option<Source> {
    let device = graph.resolve_device(&Target::Default)?;
    let has_input = |id| graph.upstream(id).any(|(_, stream)| !stream.is_exclusive());
    let is_playing = |id| graph.upstream(id).any(|(_, stream)| stream.is_running);
    let layout = |id| SinkLayout::of(graph, id).map_or(Layout::STEREO, |sink| sink.layout);
    let leads_to_device =
        |id| graph.resolve_device(&Target::Id(id)).is_some_and(|it| graph.path_from(it).contains(&device));
    let filters = graph.nodes_where(|node| node.is_sink() && node.is_ours() && side == Side::Before);
    let filters = filters.map(|(id, _)| id).filter(|&id| has_input(id) && leads_to_device(id));
    // A device has a filter for each layout, and a paused song must not hide a film.
    let sink = filters.max_by_key(|&id| (is_playing(id), layout(id).channels)).unwrap_or(device);
    has_input(device).then(|| Source { serial: graph.nodes[&sink].serial().to_owned(), layout: layout(sink) })
}

fn record(connection: &Connection, source: &Source, side: Side, monitor: Monitor) -> Result<Box<dyn Any>> {
    let layout = source.layout;
    let properties = properties! {
        "media.type" => "Audio",
        "media.class" => "Stream/Input/Audio",
        "node.name" => format!("{OWN_PREFIX}tap"),
        "node.passive" => "true",
        "node.dont-reconnect" => "true",
        "stream.capture.sink" => "true",
        "stream.monitor" => "true",
        "target.object" => &*source.serial,
    };
    let stream = StreamRc::new(connection.node_core.clone(), "stereofield", properties)?;
    let callbacks = stream.add_local_listener::<()>().process(move |stream, ()| {
        while let Some(mut buffer) = stream.dequeue_buffer() {
            if let Some(samples) = pods::samples(&mut buffer) {
                monitor(side, samples, layout);
            }
        }
    });
    let callbacks = callbacks.register()?;
    let flags = StreamFlags::AUTOCONNECT | StreamFlags::MAP_BUFFERS;
    pods::connect(&stream, Direction::Input, flags, layout, Some(RATE))?;
    Ok(Box::new((callbacks, stream)))
}
