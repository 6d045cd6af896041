//! One chain in front of one device: a sink that programs are sent to, and a stream that plays the result.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::Result;
use pipewire::link::{Link, LinkListener, LinkState};
use pipewire::properties::PropertiesBox;
use pipewire::spa::sys::{SPA_PARAM_Latency, SPA_PROP_channelVolumes, SPA_PROP_mute, SPA_PROP_volume};
use pipewire::spa::utils::Direction;
use pipewire::stream::{StreamFlags, StreamListener, StreamRc, StreamState};
use stereofield_chain::realtime::{Remote, Shape};
use stereofield_dsp::{Layout, RATES, Settings};

use super::audio::Audio;
use super::waker::Waker;
use super::watchdog::Watchdog;
use crate::protocol::FilterStatus;
use crate::routing::{FilterState, Spec};
use crate::server::pods::{self, Latency, Parameter};
use crate::server::{Connection, DEVICE_KEY, Graph};

/// What the streams' callbacks leave for [`Filter::update`].
struct News {
    downstream: RefCell<Latency>,
    volume_was_changed: Cell<bool>,
    fault: RefCell<Option<String>>,
}

pub(super) struct Filter {
    pub links: Vec<(LinkListener, Link)>,
    _listeners: Box<dyn Any>,
    sink: StreamRc,
    output: StreamRc,
    pub spec: Spec,
    /// The next [update](Self::update) plays it.
    pub chain: Vec<Settings>,
    pub remote: Remote,
    rate: Arc<AtomicU32>,
    news: Rc<News>,
    announced: Option<Latency>,
    pub watchdog: Watchdog,
}

fn stream(connection: &Connection, sink: &str, layout: Layout, own: &[(&str, &str)]) -> Result<StreamRc> {
    let positions = pods::positions(layout).join(",");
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
        graph: &Graph,
        spec: &Spec,
        chain: Vec<Settings>,
        waker: &Waker,
    ) -> Result<Self> {
        let (name, shape) =
            (&spec.name, Shape { rate: graph.rate(), input: spec.input, output: spec.output });
        let (remote, player) = Remote::new(&chain, shape)?;
        let channels = if shape.input.channels <= 2 {
            String::new()
        } else {
            format!(", {} channels", shape.input.channels)
        };
        let device = graph.node_named(&spec.outlet).and_then(|(_, sink)| sink.get("node.description"));
        let description = format!("stereofield for {}{channels}", device.unwrap_or(&spec.outlet));
        let sink_properties = [
            ("media.class", graph.class_for_own_sink()),
            ("node.name", name),
            ("node.description", &description),
            (DEVICE_KEY, &spec.outlet),
            // The device stays the default, and so keeps the volume keys.
            ("priority.session", "-1000"),
        ];
        let output_name = format!("{name}.output");
        let output_properties = [
            ("media.class", "Stream/Output/Audio"),
            ("node.name", &output_name),
            ("node.description", &description),
            ("node.passive", "true"),
        ];
        let sink = stream(connection, name, shape.input, &sink_properties)?;
        let output = stream(connection, name, shape.output, &output_properties)?;

        let rate = Arc::new(AtomicU32::new(shape.rate));
        let news = Rc::new(News {
            downstream: Latency::none().into(),
            volume_was_changed: false.into(),
            fault: None.into(),
        });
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
            links: Vec::new(),
            _listeners: Box::new(listeners),
            sink,
            output,
            spec: spec.clone(),
            chain,
            remote,
            rate,
            news,
            announced: None,
            watchdog,
        };
        let flags = StreamFlags::MAP_BUFFERS | StreamFlags::RT_PROCESS;
        let [taken, given] = [shape.input, shape.output].map(|layout| Parameter::format(layout, None));
        // The session manager does not link the output. We do, so that it can neither stray nor hold a device.
        filter.output.connect(Direction::Output, None, flags | StreamFlags::TRIGGER, &mut [given?.pod()?])?;
        filter.sink.connect(
            Direction::Input,
            None,
            flags | StreamFlags::AUTOCONNECT,
            &mut [taken?.pod()?],
        )?;
        Ok(filter)
    }

    pub fn status(&self) -> FilterStatus {
        let (rate, latency_frames) = (self.remote.shape().rate, self.remote.latency());
        FilterStatus { device: self.spec.outlet.clone(), rate, latency_frames }
    }

    /// Replaces the links to the device. One that cannot be made is missed in the graph.
    pub fn link(&mut self, connection: &Connection, ports: &[(u32, u32)]) {
        self.links.clear();
        for link in ports.iter().flat_map(|&ports| connection.link(ports)) {
            let news = Rc::clone(&self.news);
            let listener = link.add_listener_local().info(move |info| {
                if let LinkState::Error(cause) = info.state() {
                    news.fault.replace(Some(format!("the link to it has failed: {cause}")));
                }
            });
            self.links.push((listener.register(), link));
        }
    }

    /// Plays the chain at the graph's rate, tells the programs how late it is, and says how things stand.
    pub fn update(&mut self, graph: &Graph) -> FilterState {
        let (sink, output) = (self.sink.node_id(), self.output.node_id());
        let is_running = |id| graph.nodes.get(&id).is_some_and(|node| node.is_running);
        let is_linked = graph.peers(output).next().is_some();
        let is_fed = is_linked
            && is_running(sink)
            && graph.feeders(sink).any(|(_, it)| it.is_running && !it.is_ours());
        let has_ended =
            |it: &&StreamRc| matches!(it.state(), StreamState::Error(_) | StreamState::Unconnected);
        let fault = if self.news.fault.borrow().is_some() {
            None
        } else if self.watchdog.has_stalled(is_fed, Instant::now()) {
            Some("PipeWire does not run its filter".to_owned())
        } else if [&self.sink, &self.output].iter().any(has_ended) {
            Some("PipeWire has ended its filter".to_owned())
        } else {
            self.play(graph).err().map(|error| format!("{error:#}"))
        };
        fault.into_iter().for_each(|fault| drop(self.news.fault.replace(Some(fault))));
        FilterState {
            spec: self.spec.clone(),
            sink,
            output,
            chain: self.chain.clone(),
            is_replacing: self.remote.is_replacing() && is_running(sink) && is_linked,
            latency: Duration::from_secs(self.remote.latency() as u64) / self.remote.shape().rate,
            fault: self.news.fault.borrow().clone(),
        }
    }

    fn play(&mut self, graph: &Graph) -> Result<()> {
        self.remote.play(&self.chain, self.rate.load(Relaxed).clamp(*RATES.start(), *RATES.end()))?;
        let latency = self.news.downstream.borrow().clone().plus(self.remote.latency());
        // Newer versions forget the delay when the session manager gives the sink its ports.
        let has_ports = graph.ports_of(self.sink.node_id(), true).len() == self.spec.input.channels;
        if has_ports && self.announced.as_ref() != Some(&latency) {
            self.sink.update_params(&mut [latency.parameter()?.pod()?])?;
            self.announced = Some(latency);
        }
        // A volume on our nodes would be lost when they go, and the sound would jump.
        if self.news.volume_was_changed.take() {
            for (stream, layout) in [(&self.sink, self.spec.input), (&self.output, self.spec.output)] {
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
