//! The field faults, through GStreamer.

use gst::prelude::*;
use gst_audio::{AUDIO_FORMAT_F32, AudioInfo};
use stereofield_dsp::params::Id;
use stereofield_dsp::{EffectInfo, Format, Settings};
use stereofield_testkit::faults::Host;

use crate::rig::*;

struct Element {
    rig: Rig,
    info: &'static EffectInfo,
    format: Format,
}

impl Host for Element {
    fn set(&mut self, id: Id, value: f64) {
        let param = &self.info.params[id.0];
        self.rig.element.set_property_from_str(param.name, &param.format(value));
    }

    fn latency(&self) -> usize {
        self.rig.latency()
    }

    /// What the element holds back shows as silence before its output.
    fn run(&mut self, input: &[f32]) -> Vec<f32> {
        self.rig.harness.push(buffer(input, None, gst::BufferFlags::empty())).unwrap();
        let output = samples(&self.rig.pull());
        let held = input.len() / self.format.inputs * self.format.outputs - output.len();
        [vec![0.0; held], output].concat()
    }

    fn finish(&mut self) -> Vec<f32> {
        let tail = samples(&self.rig.finish());
        [vec![0.0; self.latency() * self.format.outputs - tail.len()], tail].concat()
    }

    fn interrupt(&mut self) {
        self.rig.flush();
    }
}

fn open(settings: &Settings, format: Format) -> Box<dyn Host> {
    let info = settings.info();
    let mut rig = Rig::without_caps(info.name);
    info.rows().for_each(|(id, param)| rig.element.set_property_from_str(param.name, &settings.format(id)));
    let audio = AudioInfo::builder(AUDIO_FORMAT_F32, format.rate, format.inputs as u32).build().unwrap();
    rig.harness.set_src_caps(audio.to_caps().unwrap());
    Box::new(Element { rig, info, format })
}

stereofield_testkit::test_faults!(open, signals::other_channels_are_only_delayed);
