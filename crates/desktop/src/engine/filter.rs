//! One chain in front of one device: a sink that programs are sent to, and a stream that plays the result.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use anyhow::Result;
use pipewire::properties::PropertiesBox;
use pipewire::spa::sys::{SPA_PARAM_Latency, SPA_PROP_channelVolumes, SPA_PROP_mute, SPA_PROP_volume};
use pipewire::spa::utils::Direction;
use pipewire::stream::{StreamFlags, StreamListener, StreamRc, StreamState};
use stereofield_chain::realtime::{Remote, Shape};
use stereofield_dsp::{Layout, RATES, Settings};

use super::audio::Audio;
use super::waker::Waker;
use super::watchdog::Watchdog;
use crate::server::pods::{Latency, Parameter};
use crate::server::{Connection, DEVICE_KEY, Device, Graph, OWN_PREFIX};

/// What the streams' callbacks leave for [`Filter::update`].
struct News {
    downstream: RefCell<Latency>,
    volume_was_changed: Cell<bool>,
}

pub(super) struct Filter {
    _listeners: Box<dyn Any>,
    sink: StreamRc,
    output: StreamRc,
    pub name: String,
    pub device: Device,
    remote: Remote,
    rate: Arc<AtomicU32>,
    news: Rc<News>,
    announced: Option<Latency>,
    pub watchdog: Watchdog,
}

/// The name of the sink that takes this layout for this device.
pub(super) fn sink_name(device: &Device, input: Layout) -> String {
    let layout = match input {
        Layout::STEREO => String::new(),
        Layout { channels: 6 | 8, .. } if input == Layout::standard(input.channels) => {
            format!(".{}.1", input.channels - 1)
        }
        _ => format!(".{}", input.positions().join("-")),
    };
    format!("{OWN_PREFIX}{}{layout}", device.name)
}

fn stream(connection: &Connection, sink: &str, layout: Layout, own: &[(&str, &str)]) -> Result<StreamRc> {
    let positions = layout.positions().join(",");
    let common = [
        ("media.type", "Audio"),
        ("node.group", sink),
        ("node.link-group", sink),
        ("node.virtual", "true"),
        ("audio.position", &positions),
        // The effects still hold sound when the last program stops. The session manager suspends idle nodes soon after.
        ("node.pause-on-idle", "false"),
        ("resample.disable", "true"),
        ("channelmix.upmix", "false"),
        ("state.restore-props", "false"),
        ("state.restore-target", "false"),
    ];
    let mut properties = PropertiesBox::new();
    common.iter().chain(own).for_each(|&(key, value)| properties.insert(key, value));
    Ok(StreamRc::new(connection.node_core.clone(), sink, properties)?)
}

impl Filter {
    pub fn new(
        connection: &Connection,
        device: &Device,
        chain: &[Settings],
        shape: Shape,
        waker: &Waker,
    ) -> Result<Self> {
        let (remote, player) = Remote::new(chain, shape)?;
        let name = sink_name(device, shape.input);
        let channels = if shape.input == Layout::STEREO {
            String::new()
        } else {
            format!(", {} channels", shape.input.channels)
        };
        let description = format!("stereofield for {}{channels}", device.description);
        let sink_properties = [
            ("media.class", "Audio/Sink"),
            ("node.name", &name),
            ("node.description", &description),
            (DEVICE_KEY, &device.name),
            // The device stays the default, and so keeps the volume keys.
            ("priority.session", "-1000"),
        ];
        let output_name = format!("{name}.output");
        let output_properties = [
            ("media.class", "Stream/Output/Audio"),
            ("node.name", &output_name),
            ("node.description", &description),
            ("target.object", &device.serial),
            ("node.passive", "true"),
            // If the device goes, this must not play on another.
            ("node.dont-reconnect", "true"),
            ("node.dont-move", "true"),
            ("node.dont-fallback", "true"),
        ];
        let sink = stream(connection, &name, shape.input, &sink_properties)?;
        let output = stream(connection, &name, shape.output, &output_properties)?;

        let rate = Arc::new(AtomicU32::new(shape.rate));
        let news = Rc::new(News { downstream: Latency::none().into(), volume_was_changed: false.into() });
        // Both callbacks come on the real-time thread, one after the other, so the lock is always free.
        let audio = Arc::new(Mutex::new(Audio::new(player, shape, Arc::clone(&rate), waker.clone())));
        let watchdog = Watchdog::default();
        let has_run = Arc::clone(&watchdog.has_run);
        let (taker, follower) = (Arc::clone(&audio), output.clone());
        // That thread has listeners of its own, so that it shares no closure with this one.
        let listeners = [
            sink.add_local_listener::<()>()
                .process(move |sink, ()| {
                    taker.try_lock().into_iter().for_each(|mut audio| audio.take(sink));
                    // It fails while the output is not ready, and then this cycle's sound is dropped.
                    let _ = follower.trigger_process();
                })
                .register()?,
            output
                .add_local_listener::<()>()
                .process(move |output, ()| {
                    has_run.store(true, Relaxed);
                    audio.try_lock().into_iter().for_each(|mut audio| audio.give(output));
                })
                .register()?,
            listen(&sink, &news, false)?,
            listen(&output, &news, true)?,
        ];
        let filter = Self {
            _listeners: Box::new(listeners),
            sink,
            output,
            name,
            device: device.clone(),
            remote,
            rate,
            news,
            announced: None,
            watchdog,
        };
        let flags = StreamFlags::AUTOCONNECT | StreamFlags::MAP_BUFFERS | StreamFlags::RT_PROCESS;
        let [taken, given] = [shape.input, shape.output].map(|layout| Parameter::format(layout, None));
        filter.output.connect(Direction::Output, None, flags | StreamFlags::TRIGGER, &mut [given?.pod()?])?;
        filter.sink.connect(Direction::Input, None, flags, &mut [taken?.pod()?])?;
        Ok(filter)
    }

    pub fn shape(&self) -> Shape {
        self.remote.shape()
    }

    pub fn latency(&self) -> usize {
        self.remote.latency()
    }

    pub fn sink_id(&self) -> u32 {
        self.sink.node_id()
    }

    /// Whether an earlier chain can still be heard.
    pub fn is_replacing(&self, graph: &Graph) -> bool {
        self.remote.is_replacing() && graph.nodes.get(&self.sink_id()).is_some_and(|sink| sink.is_running)
    }

    /// Whether sound that is sent here would reach the device.
    pub fn is_ready(&self, graph: &Graph) -> bool {
        let ports = graph.input_ports.values().filter(|(node, _)| *node == self.sink_id()).count();
        ports == self.shape().input.channels && graph.peers(self.output.node_id()).next().is_some()
    }

    /// Whether a program plays to it, and it has never been scheduled since.
    pub fn has_stalled(&mut self, graph: &Graph) -> bool {
        let is_running = |id: &u32| graph.nodes.get(id).is_some_and(|node| node.is_running);
        let is_fed = graph
            .links
            .values()
            .any(|(from, to)| *to == self.sink_id() && is_running(from) && is_running(to));
        self.watchdog.has_stalled(is_fed, Instant::now())
    }

    /// As when the session manager has removed one of the nodes.
    pub fn is_broken(&self) -> bool {
        [&self.sink, &self.output]
            .iter()
            .any(|stream| matches!(stream.state(), StreamState::Error(_) | StreamState::Unconnected))
    }

    /// Plays this chain at the graph's rate, and tells the programs how late it is.
    pub fn update(&mut self, chain: &[Settings], graph: &Graph) -> Result<()> {
        self.remote.play(chain, self.rate.load(Relaxed).clamp(*RATES.start(), *RATES.end()))?;
        let latency = self.news.downstream.borrow().clone().plus(self.latency());
        // Newer versions forget the delay when the session manager gives the sink its ports.
        if self.is_ready(graph) && self.announced.as_ref() != Some(&latency) {
            self.sink.update_params(&mut [latency.parameter()?.pod()?])?;
            self.announced = Some(latency);
        }
        // A volume on our nodes would be lost when they go, and the sound would jump.
        if self.news.volume_was_changed.take() {
            for (stream, layout) in [(&self.sink, self.shape().input), (&self.output, self.shape().output)] {
                let unity = [
                    (SPA_PROP_channelVolumes, vec![1.0; layout.channels]),
                    (SPA_PROP_volume, vec![1.0]),
                    (SPA_PROP_mute, vec![0.0]),
                ];
                unity.iter().for_each(|(control, values)| set_control(stream, *control, values));
            }
        }
        Ok(())
    }
}

/// The binding's `set_control` leaves out the zero that ends this function's arguments.
fn set_control(stream: &StreamRc, control: u32, values: &[f32]) {
    // SAFETY: the stream is live, the values are only read, and the list of controls ends with a zero.
    unsafe {
        pipewire::sys::pw_stream_set_control(
            stream.as_raw_ptr(),
            control,
            values.len() as u32,
            values.as_ptr().cast_mut(),
            0_u32,
        )
    };
}

fn listen(stream: &StreamRc, news: &Rc<News>, is_output: bool) -> Result<StreamListener<()>> {
    let (for_latency, for_volume) = (Rc::clone(news), Rc::clone(news));
    let listener = stream.add_local_listener::<()>().param_changed(move |_, (), id, pod| {
        if let Some(latency) =
            pod.filter(|_| is_output && id == SPA_PARAM_Latency).and_then(Latency::toward_outputs)
        {
            for_latency.downstream.replace(latency);
        }
    });
    let listener = listener.control_info(move |_, (), id, control| {
        // SAFETY: PipeWire passes a control that is valid during the call, with as many values as it says.
        let values = unsafe {
            control
                .as_ref()
                .filter(|it| it.n_values > 0)
                .map(|it| std::slice::from_raw_parts(it.values, it.n_values as usize))
        };
        let unity = if id == SPA_PROP_mute { 0.0 } else { 1.0 };
        if [SPA_PROP_channelVolumes, SPA_PROP_volume, SPA_PROP_mute].contains(&id)
            && values.unwrap_or_default().iter().any(|&value| value != unity)
        {
            for_volume.volume_was_changed.set(true);
        }
    });
    Ok(listener.register()?)
}

impl Drop for Filter {
    /// The real-time thread must be done with the streams before their listeners go.
    fn drop(&mut self) {
        let _ = self.sink.disconnect();
        let _ = self.output.disconnect();
    }
}
