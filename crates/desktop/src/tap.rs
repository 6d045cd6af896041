//! Listens to what goes into the default device's chain and to what the device plays, for a front end to draw,
//! and tells it when the devices and programs change.

use std::any::Any;
use std::sync::mpsc::{self, Sender, TryRecvError};
use std::thread::{self, JoinHandle};

use anyhow::{Context, Result};
use pipewire::properties::properties;
use pipewire::spa::utils::Direction;
use pipewire::stream::{StreamFlags, StreamRc};
use stereofield_chain::monitor::{Monitor, RATE, Side};
use stereofield_dsp::Layout;

use crate::engine::waker::Waker;
use crate::server::pods::Parameter;
use crate::server::{self, Connection, Graph, Node, OWN_PREFIX, Outlet, Target};

/// A connection on a thread of its own, which ends when this is dropped or PipeWire goes.
struct Client {
    stop: Sender<()>,
    waker: Waker,
    thread: JoinHandle<()>,
}

impl Client {
    /// `work` gets the connection, and a function that tells whether to go on.
    fn start(
        work: impl FnOnce(&Connection, &dyn Fn() -> bool) -> Result<()> + Send + 'static,
    ) -> Result<Self> {
        let ((stop, stopped), (report, started)) = (mpsc::channel(), mpsc::channel());
        let thread = thread::spawn(move || {
            let run = || {
                let main_loop = server::main_loop()?;
                let (waker, _source) = Waker::on(main_loop.loop_())?;
                let connection = Connection::on(main_loop.clone(), None)?;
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

impl Drop for Client {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        self.waker.wake();
    }
}

/// It follows the default device and the engine by itself, and ends when it is dropped or PipeWire goes.
pub struct Tap(Client);

impl Tap {
    pub fn start(monitor: Monitor) -> Result<Self> {
        Client::start(move |connection, goes_on| listen(connection, goes_on, &monitor)).map(Self)
    }

    pub fn has_ended(&self) -> bool {
        self.0.thread.is_finished()
    }
}

/// Tells when a device, a program or a filter comes, goes or changes, and when PipeWire itself goes.
pub struct Watch(Client);

impl Watch {
    pub fn start(on_change: impl Fn() + Send + 'static) -> Result<Self> {
        let watch = move |connection: &Connection, goes_on: &dyn Fn() -> bool| {
            let look = || {
                let graph = connection.graph();
                (graph.devices(), graph.programs(), graph.nodes.len())
            };
            let mut seen = look();
            while goes_on() {
                connection.wait(None);
                if std::mem::replace(&mut seen, look()) != seen || connection.is_lost() {
                    on_change();
                }
            }
            Ok(())
        };
        Client::start(watch).map(Self)
    }

    pub fn has_ended(&self) -> bool {
        self.0.thread.is_finished()
    }
}

fn listen(connection: &Connection, goes_on: &dyn Fn() -> bool, monitor: &Monitor) -> Result<()> {
    let mut recorders = [(Side::Before, None, None), (Side::After, None, None)];
    while goes_on() {
        for (side, present, recorder) in &mut recorders {
            let wanted = source(&connection.graph(), *side);
            if wanted != *present {
                *recorder =
                    wanted.as_ref().map(|it| record(connection, it, *side, monitor.clone())).transpose()?;
                *present = wanted;
            }
        }
        connection.wait(None);
    }
    Ok(())
}

/// The sink whose monitor carries one side.
#[derive(PartialEq)]
struct Source {
    serial: String,
    layout: Layout,
}

/// `None` while nothing plays there that could be heard, since a link of ours would keep a bitstream from the device.
fn source(graph: &Graph, side: Side) -> Option<Source> {
    let device = graph.find(&Target::Default)?;
    let is_fed = |id| graph.feeders(id).any(|(_, feeder)| !feeder.is_exclusive());
    let is_playing = |id| graph.feeders(id).any(|(_, feeder)| feeder.is_running);
    let layout = |id| Outlet::of(graph, id).map_or(Layout::STEREO, |outlet| outlet.layout);
    let leads_there = |id| {
        graph.find(&Target::Id(id)).is_some_and(|it| graph.path_from(it, Node::is_virtual).contains(&device))
    };
    let filters =
        graph.nodes.iter().filter(|(_, node)| node.is_sink() && node.is_ours() && side == Side::Before);
    let filters = filters.map(|(&id, _)| id).filter(|&id| is_fed(id) && leads_there(id));
    // A device has a filter for each layout, and a paused song must not hide a film.
    let sink = filters.max_by_key(|&id| (is_playing(id), layout(id).channels)).unwrap_or(device);
    is_fed(device).then(|| Source { serial: graph.nodes[&sink].serial().to_owned(), layout: layout(sink) })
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
            let [data, ..] = buffer.datas_mut() else { continue };
            let (start, size) = (data.chunk().offset() as usize, data.chunk().size() as usize);
            if let Some(samples) =
                data.data().and_then(|bytes| bytemuck::try_cast_slice(bytes.get(start..start + size)?).ok())
            {
                monitor(side, samples, layout);
            }
        }
    });
    let (callbacks, format) = (callbacks.register()?, Parameter::format(layout, Some(RATE))?);
    stream.connect(
        Direction::Input,
        None,
        StreamFlags::AUTOCONNECT | StreamFlags::MAP_BUFFERS,
        &mut [format.pod()?],
    )?;
    Ok(Box::new((callbacks, stream)))
}
