//! A filter runs one chain in front of one device. It has a sink for the programs, and a stream that plays the result.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use parking_lot::Mutex;
use pipewire::core::CoreRc;
use pipewire::link::{Link, LinkListener, LinkState};
use pipewire::properties::PropertiesBox;
use pipewire::spa::sys::{SPA_PARAM_Latency, SPA_PROP_channelVolumes, SPA_PROP_mute, SPA_PROP_volume};
use pipewire::spa::utils::Direction;
use pipewire::stream::{StreamFlags, StreamListener, StreamRc, StreamState};
use pipewire::sys::pw_stream_set_control;
use stereofield_chain::realtime::{Remote, Shape};
use stereofield_dsp::plan::Request;
use stereofield_dsp::{Layout, RATES, Settings};

use super::audio::{AudioCallback, Shared};
use super::stall::StallDetector;
use crate::protocol::FilterStatus;
use crate::routing::{Fault, FilterSpec, FilterState};
use crate::server::pods::{self, Latency};
use crate::server::{Connection, DEVICE_KEY, Graph, Waker};

/// PipeWire's own downmix plays the LFE in each front channel with this gain, so ours does too.
const DOWNMIX_LFE_GAIN: f32 = 0.5 * std::f32::consts::FRAC_1_SQRT_2;

/// The streams' callbacks record their events here for [`Filter::update`].
#[derive(Default)]
struct Events {
    downstream: RefCell<Latency>,
    volume_was_changed: Cell<bool>,
    fault: RefCell<Option<String>>,
}

pub(super) struct Filter {
    pub links: Vec<(LinkListener, Link)>,
    _listeners: Box<dyn Any>,
    sink: StreamRc,
    output: StreamRc,
    pub spec: FilterSpec,
    /// The chain that the next [update](Self::update) applies.
    pub chain: Vec<Settings>,
    pub remote: Remote,
    shared: Arc<Shared>,
    events: Rc<Events>,
    reported_latency: Option<Latency>,
    pub stall_detector: StallDetector,
}

/// Creates one of a filter's two streams, with the `own` properties that distinguish it.
fn create_stream(core: &CoreRc, sink: &str, layout: Layout, own: &[(&str, &str)]) -> Result<StreamRc> {
    let positions = pods::positions(layout).join(",");
    let common = [
        ("media.type", "Audio"),
        ("node.group", sink),
        ("node.link-group", sink),
        ("node.virtual", "true"),
        ("audio.position", &positions),
        // The effects still hold audio when the last program stops. WirePlumber suspends idle nodes soon after.
        ("node.pause-on-idle", "false"),
        ("resample.disable", "true"),
        ("channelmix.upmix", "false"),
        ("state.restore-props", "false"),
        ("state.restore-target", "false"),
    ];
    let mut properties = PropertiesBox::new();
    for &(key, value) in common.iter().chain(own) {
        properties.insert(key, value);
    }
    Ok(StreamRc::new(core.clone(), sink, properties)?)
}

impl Filter {
    pub fn new(
        connection: &Connection,
        graph: &Graph,
        spec: &FilterSpec,
        chain: Vec<Settings>,
        waker: &Waker,
    ) -> Result<Self> {
        let name = &spec.name;
        let shape = Shape { rate: graph.rate(), input: spec.input, output: spec.output };
        let request = Request { downmix_lfe_gain: DOWNMIX_LFE_GAIN, ..shape.into() };
        let (remote, player) = Remote::new(&chain, request)?;
        let device = graph.node_named(&spec.device).and_then(|(_, sink)| sink.get("node.description"));
        let mut description = format!("stereofield for {}", device.unwrap_or(&spec.device));
        if shape.input.channels > 2 {
            description += &format!(", {} channels", shape.input.channels);
        }
        let sink_properties = [
            ("media.class", graph.class_for_own_sink()),
            ("node.name", name),
            ("node.description", &description),
            (DEVICE_KEY, &spec.device),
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
        let sink = create_stream(&connection.node_core, name, shape.input, &sink_properties)?;
        let output = create_stream(&connection.node_core, name, shape.output, &output_properties)?;

        let shared = Arc::new(Shared { rate: shape.rate.into(), is_overloaded: false.into() });
        let events = Rc::new(Events::default());
        let audio =
            AudioCallback::new(player, request, shape.output.channels, Arc::clone(&shared), waker.clone())?;
        // Both callbacks come on the real-time thread, one after the other, so the lock is always free.
        let audio = Arc::new(Mutex::new(audio));
        let stall_detector = StallDetector::default();
        let has_run = Arc::clone(&stall_detector.has_run);
        let sink_audio = Arc::clone(&audio);
        let triggered = output.clone();
        // The real-time thread has listeners of its own, so that it shares no closure with this one.
        let on_input = sink.add_local_listener::<()>().process(move |sink, ()| {
            if let Some(mut audio) = sink_audio.try_lock() {
                audio.process_input(sink);
            }
            // This fails while the output is not ready, and then the cycle's audio is dropped.
            let _ = triggered.trigger_process();
        });
        let on_output = output.add_local_listener::<()>().process(move |output, ()| {
            has_run.store(true, Relaxed);
            if let Some(mut audio) = audio.try_lock() {
                audio.write_output(output);
            }
        });
        let listeners = [
            on_input.register()?,
            on_output.register()?,
            listen(&sink, &events, false)?,
            listen(&output, &events, true)?,
        ];
        let filter = Self {
            links: Vec::new(),
            _listeners: Box::new(listeners),
            sink,
            output,
            spec: spec.clone(),
            chain,
            remote,
            shared,
            events,
            reported_latency: None,
            stall_detector,
        };
        let flags = StreamFlags::MAP_BUFFERS | StreamFlags::RT_PROCESS;
        // We link the output ourselves, so that WirePlumber cannot move it and it holds no idle device.
        pods::connect(&filter.output, Direction::Output, flags | StreamFlags::TRIGGER, shape.output, None)?;
        pods::connect(&filter.sink, Direction::Input, flags | StreamFlags::AUTOCONNECT, shape.input, None)?;
        Ok(filter)
    }

    pub fn status(&self) -> FilterStatus {
        let rate = self.remote.rate();
        FilterStatus { device: self.spec.device.clone(), rate, latency_frames: self.remote.latency() }
    }

    /// Replaces the links to the device. Routing notices in the graph if one could not be made.
    pub fn link(&mut self, connection: &Connection, ports: &[(u32, u32)]) {
        self.links.clear();
        for link in ports.iter().flat_map(|&ports| connection.link(ports)) {
            let events = Rc::clone(&self.events);
            let listener = link.add_listener_local().info(move |info| {
                if let LinkState::Error(cause) = info.state() {
                    events.fault.replace(Some(format!("the link to it has failed: {cause}")));
                }
            });
            self.links.push((listener.register(), link));
        }
    }

    /// Applies the chain at the graph's rate, reports the latency to the programs, and returns the filter's state.
    pub fn update(&mut self, graph: &Graph) -> FilterState {
        let sink_id = self.sink.node_id();
        let output_id = self.output.node_id();
        let is_running = graph.nodes.get(&sink_id).is_some_and(|node| node.is_running)
            && graph.downstream(output_id).next().is_some();
        let has_input = graph.upstream(sink_id).any(|(_, node)| node.is_running && !node.is_ours());
        let has_failed = self.events.fault.borrow().is_some();
        if !has_failed && let Err(error) = self.apply(graph, is_running && has_input) {
            self.events.fault.replace(Some(format!("{error:#}")));
        }
        let is_overloaded = self.shared.is_overloaded.load(Relaxed);
        FilterState {
            spec: self.spec.clone(),
            sink_id,
            output_id,
            chain: self.chain.clone(),
            is_crossfading: self.remote.is_replacing() && is_running,
            latency: Duration::from_secs(self.remote.latency() as u64) / self.remote.rate(),
            fault: if is_overloaded {
                Some(Fault::Overload)
            } else {
                self.events.fault.borrow().clone().map(Fault::Error)
            },
        }
    }

    fn apply(&mut self, graph: &Graph, is_playing: bool) -> Result<()> {
        ensure!(
            !self.stall_detector.has_stalled(is_playing, Instant::now()),
            "PipeWire does not run its filter"
        );
        let has_ended =
            |it: &StreamRc| matches!(it.state(), StreamState::Error(_) | StreamState::Unconnected);
        ensure!(!has_ended(&self.sink) && !has_ended(&self.output), "PipeWire has ended its filter");
        self.remote.play(&self.chain, self.shared.rate.load(Relaxed).clamp(*RATES.start(), *RATES.end()))?;
        let latency = self.events.downstream.borrow().clone().plus(self.remote.latency());
        // Newer versions forget the latency when WirePlumber gives the sink its ports.
        let has_ports = graph.ports_of(self.sink.node_id(), true).len() == self.spec.input.channels;
        if has_ports && self.reported_latency.as_ref() != Some(&latency) {
            latency.report(&self.sink)?;
            self.reported_latency = Some(latency);
        }
        // A volume on our nodes would be lost when they go, and the sound would jump.
        if self.events.volume_was_changed.take() {
            for (stream, layout) in [(&self.sink, self.spec.input), (&self.output, self.spec.output)] {
                set_control(stream, SPA_PROP_channelVolumes, &vec![1.0; layout.channels]);
                set_control(stream, SPA_PROP_volume, &[1.0]);
                set_control(stream, SPA_PROP_mute, &[0.0]);
            }
        }
        Ok(())
    }
}

/// Calls PipeWire directly, because the binding's `set_control` omits the zero that must end the arguments.
fn set_control(stream: &StreamRc, control: u32, values: &[f32]) {
    let count = values.len() as u32;
    // SAFETY: the stream is live, the values are only read, and the list of controls ends with a zero.
    unsafe { pw_stream_set_control(stream.as_raw_ptr(), control, count, values.as_ptr().cast_mut(), 0_u32) };
}

/// Records changes to a stream's volume, and to the output's downstream latency.
fn listen(stream: &StreamRc, events: &Rc<Events>, is_output: bool) -> Result<StreamListener<()>> {
    let for_latency = Rc::clone(events);
    let for_volume = Rc::clone(events);
    let listener = stream.add_local_listener::<()>().param_changed(move |_, (), id, pod| {
        if let Some(latency) = pod.filter(|_| is_output && id == SPA_PARAM_Latency).and_then(Latency::parse) {
            for_latency.downstream.replace(latency);
        }
    });
    let listener = listener.control_info(move |_, (), id, control| {
        // SAFETY: PipeWire passes a control that is valid during the call, with as many values as it says.
        let values = match unsafe { control.as_ref() } {
            Some(it) if it.n_values > 0 => unsafe {
                std::slice::from_raw_parts(it.values, it.n_values as usize)
            },
            _ => return,
        };
        let unity = if id == SPA_PROP_mute { 0.0 } else { 1.0 };
        if [SPA_PROP_channelVolumes, SPA_PROP_volume, SPA_PROP_mute].contains(&id)
            && values.iter().any(|&value| value != unity)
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
