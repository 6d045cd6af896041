//! Listens to what goes into the default device's chain and to what the device plays, for a front end to draw.

use std::any::Any;
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::thread::{self, JoinHandle};

use anyhow::{Context, Result};
use pipewire::properties::properties;
use pipewire::spa::utils::Direction;
use pipewire::stream::{StreamFlags, StreamRc};
use stereofield_chain::listener::{Listener, RATE, Side};
use stereofield_dsp::Layout;

use crate::engine::waker::Waker;
use crate::server::pods::Parameter;
use crate::server::{self, Connection, Graph, OWN_PREFIX, Target};

/// It follows the default device and the engine by itself, and ends when it is dropped or PipeWire goes.
pub struct Tap {
    stop: Sender<()>,
    waker: Waker,
    thread: JoinHandle<()>,
}

impl Tap {
    pub fn start(listener: Listener) -> Result<Self> {
        let ((stop, stopped), (report, started)) = (mpsc::channel(), mpsc::channel());
        let thread = thread::spawn(move || {
            if let Err(error) = listen(&listener, &stopped, |waker| drop(report.send(Ok(waker)))) {
                let _ = report.send(Err(error));
            }
        });
        Ok(Self { stop, waker: started.recv().context("the listener has ended")??, thread })
    }

    pub fn has_ended(&self) -> bool {
        self.thread.is_finished()
    }
}

impl Drop for Tap {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        self.waker.wake();
    }
}

fn listen(listener: &Listener, stopped: &Receiver<()>, on_start: impl FnOnce(Waker)) -> Result<()> {
    let main_loop = server::main_loop()?;
    let (waker, _source) = Waker::on(main_loop.loop_())?;
    let connection = Connection::on(main_loop.clone(), None)?;
    on_start(waker);
    let mut recorders = [(Side::Before, None, None), (Side::After, None, None)];
    while stopped.try_recv() == Err(TryRecvError::Empty) && !connection.is_lost() {
        for (side, serial, recorder) in &mut recorders {
            let wanted = source(&connection.graph(), *side);
            if wanted != *serial {
                *recorder = wanted
                    .as_ref()
                    .map(|serial| record(&connection, serial, *side, listener.clone()))
                    .transpose()?;
                *serial = wanted;
            }
        }
        connection.wait(None);
    }
    Ok(())
}

/// The serial number of the sink whose monitor carries one side.
fn source(graph: &Graph, side: Side) -> Option<String> {
    let device = graph.nodes.get(&graph.find(&Target::Default)?)?;
    let filter = graph.node_named(&format!("{OWN_PREFIX}{}", device.name())).filter(|_| side == Side::Before);
    let filter = filter.filter(|(id, _)| graph.input_ports.values().any(|(node, _)| node == id));
    Some(filter.map_or(device, |(_, sink)| sink).serial().to_owned())
}

fn record(connection: &Connection, serial: &str, side: Side, listener: Listener) -> Result<Box<dyn Any>> {
    let properties = properties! {
        "media.type" => "Audio",
        "media.class" => "Stream/Input/Audio",
        "node.name" => format!("{OWN_PREFIX}tap"),
        "node.passive" => "true",
        "node.dont-reconnect" => "true",
        "stream.capture.sink" => "true",
        "stream.monitor" => "true",
        "target.object" => serial,
    };
    let stream = StreamRc::new(connection.node_core.clone(), "stereofield", properties)?;
    let callbacks = stream.add_local_listener::<()>().process(move |stream, ()| {
        while let Some(mut buffer) = stream.dequeue_buffer() {
            let [data, ..] = buffer.datas_mut() else { continue };
            let (start, size) = (data.chunk().offset() as usize, data.chunk().size() as usize);
            if let Some(samples) =
                data.data().and_then(|bytes| bytemuck::try_cast_slice(bytes.get(start..start + size)?).ok())
            {
                listener(side, samples);
            }
        }
    });
    let (callbacks, format) = (callbacks.register()?, Parameter::format(Layout::STEREO, Some(RATE))?);
    stream.connect(
        Direction::Input,
        None,
        StreamFlags::AUTOCONNECT | StreamFlags::MAP_BUFFERS,
        &mut [format.pod()?],
    )?;
    Ok(Box::new((callbacks, stream)))
}
