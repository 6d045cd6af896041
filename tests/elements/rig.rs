//! An element in a harness, fed and read as `f32`.

use std::sync::Once;

use gst::prelude::*;
use gst_audio::{AUDIO_FORMAT_F32, AudioFormat, AudioInfo};
use stereofield_chain::Chain;
use stereofield_dsp::internal::Pipeline;
use stereofield_dsp::plan::{Plan, Request};
use stereofield_dsp::{Aligned, Ending, Layout, Settings};
use stereofield_testkit::*;

pub const TONE_HZ: f64 = 443.0;

pub fn init() {
    static INIT: Once = Once::new();
    INIT.call_once(|| {
        gst::init().unwrap();
        gststereofield::plugin_register_static().unwrap();
    });
}

/// A description is an element with its properties, or this and then effects with commas between them, which each get
/// the settings that follow.
pub const CHAIN: &str = "stereochain ";

pub fn stages(description: &str) -> Vec<Settings> {
    let description = description.strip_prefix(CHAIN).unwrap_or(description);
    let (effects, more) = description.split_once(' ').unwrap_or((description, ""));
    effects.split(',').map(|effect| settings(&format!("{effect} {more}"))).collect()
}

pub fn launch_text(description: &str) -> String {
    if description.starts_with(CHAIN) {
        format!("{CHAIN}chain=\"{}\"", Chain::from_effects(stages(description)))
    } else {
        with_files(description)
    }
}

/// What the element runs, without the element.
pub fn bare_pipeline(description: &str, rate: u32) -> Pipeline {
    Pipeline::for_request(&stages(description), Request::new(rate, Layout::STEREO, None)).unwrap()
}

pub fn bare_output(description: &str, input: &[f32]) -> Vec<f32> {
    render_with(bare_pipeline(description, RATE), input)
}

/// Each part by itself, except that a leveller keeps its level from one to the next.
pub fn bare_parts(description: &str, parts: &[&[f32]]) -> Vec<Vec<f32>> {
    let mut leveller =
        description.contains("voicelevel").then(|| Aligned::new(bare_pipeline(description, RATE)));
    let render = |part: &&[f32]| {
        let Some(leveller) = &mut leveller else { return bare_output(description, part) };
        let mut output = Vec::new();
        leveller.push(part, &mut output);
        leveller.drain(Ending::Final, &mut output);
        output
    };
    parts.iter().map(render).collect()
}

/// On an effect's element, or on each of a chain's parts.
pub fn set(element: &impl IsA<gst::Object>, name: &str, value: &str) {
    match element.as_ref().dynamic_cast_ref::<gst::ChildProxy>() {
        Some(chain) => (0..chain.children_count())
            .for_each(|index| chain.child_by_index(index).unwrap().set_property_from_str(name, value)),
        None => element.as_ref().set_property_from_str(name, value),
    }
}

pub fn steady_tone(frames: usize) -> Vec<f32> {
    panned(&sine(TONE_HZ, 0.5, frames), 0.3)
}

pub fn time(frames: usize) -> gst::ClockTime {
    gst::ClockTime::from_nseconds((frames as f64 * 1e9 / f64::from(RATE)).round() as u64)
}

pub fn stereo_caps(format: AudioFormat, rate: u32) -> gst::Caps {
    AudioInfo::builder(format, rate, 2).build().unwrap().to_caps().unwrap()
}

pub fn buffer(samples: &[f32], pts: Option<gst::ClockTime>, flags: gst::BufferFlags) -> gst::Buffer {
    let mut buffer = gst::Buffer::from_mut_slice(to_bytes(samples));
    buffer.make_mut().set_pts(pts);
    buffer.make_mut().set_flags(flags);
    buffer
}

pub fn bytes(buffers: &[gst::Buffer]) -> Vec<u8> {
    buffers.iter().flat_map(|buffer| buffer.map_readable().unwrap().to_vec()).collect()
}

pub fn samples(buffers: &[gst::Buffer]) -> Vec<f32> {
    from_bytes(&bytes(buffers))
}

pub fn segment() -> gst::Event {
    gst::event::Segment::new(&gst::FormattedSegment::<gst::ClockTime>::new())
}

pub struct Rig {
    pub harness: gst_check::Harness,
    pub element: gst::Element,
    pub bus: gst::Bus,
    pub outputs: usize,
    /// The timestamp of the next frame fed, in frames.
    pub position: usize,
}

impl Drop for Rig {
    /// An unread message refers to the element, which refers to the bus. That cycle would keep the bus's sockets open.
    fn drop(&mut self) {
        self.bus.set_flushing(true);
    }
}

impl Rig {
    pub fn without_caps(description: &str) -> Self {
        let plan = Plan::new(&stages(description), Request::new(RATE, Layout::STEREO, None)).unwrap();
        Self::launch(&launch_text(description), plan.output().channels)
    }

    pub fn launch(text: &str, outputs: usize) -> Self {
        init();
        let (element, bus) = (gst::parse::launch(text).unwrap(), gst::Bus::new());
        element.set_bus(Some(&bus));
        let mut harness = gst_check::Harness::with_element(&element, Some("sink"), Some("src"));
        harness.play();
        Self { harness, element, bus, outputs, position: 0 }
    }

    pub fn new(description: &str) -> Self {
        let mut rig = Self::without_caps(description);
        rig.harness.set_src_caps(stereo_caps(AUDIO_FORMAT_F32, RATE));
        rig
    }

    pub fn latency(&self) -> usize {
        self.element.property::<u32>("latency") as usize
    }

    pub fn push(&mut self, stereo: &[f32], flags: gst::BufferFlags) {
        let mut buffer = buffer(stereo, Some(time(self.position)), flags);
        buffer.make_mut().set_offset(self.position as u64);
        self.position += stereo.len() / 2;
        self.harness.push(buffer).unwrap();
    }

    pub fn feed(&mut self, stereo: &[f32], block_frames: usize) {
        stereo.chunks(2 * block_frames).for_each(|block| self.push(block, gst::BufferFlags::empty()));
    }

    pub fn send(&mut self, event: gst::Event) {
        assert!(self.harness.push_event(event));
    }

    pub fn flush(&mut self) {
        for event in [gst::event::FlushStart::new(), gst::event::FlushStop::new(true), segment()] {
            self.send(event);
        }
    }

    pub fn pull(&mut self) -> Vec<gst::Buffer> {
        std::iter::from_fn(|| self.harness.try_pull()).collect()
    }

    pub fn finish(&mut self) -> Vec<gst::Buffer> {
        self.send(gst::event::Eos::new());
        self.pull()
    }

    pub fn frames(&self, buffers: &[gst::Buffer]) -> usize {
        buffers.iter().map(|buffer| buffer.size()).sum::<usize>() / (4 * self.outputs)
    }
}
