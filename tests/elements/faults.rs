//! The field faults, through GStreamer.

use gst::prelude::*;
use gst_audio::{AUDIO_FORMAT_F32, AudioInfo};
use stereofield_dsp::params::Id;
use stereofield_dsp::{EffectInfo, Format, Settings};
use stereofield_testkit::faults::Host;

use crate::rig::*;

struct Element {
    rig: Rig,
    /// What has the effect's properties.
    owner: gst::glib::Object,
    info: &'static EffectInfo,
    format: Format,
}

impl Host for Element {
    fn set(&mut self, id: Id, value: f64) {
        let param = &self.info.params[id.0];
        if self.owner.has_property(param.name) {
            self.owner.set_property_from_str(param.name, &param.format(value));
        }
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

fn start(mut rig: Rig, owner: gst::glib::Object, settings: &Settings, format: Format) -> Box<dyn Host> {
    let audio = AudioInfo::builder(AUDIO_FORMAT_F32, format.rate, format.inputs as u32).build().unwrap();
    rig.harness.set_src_caps(audio.to_caps().unwrap());
    Box::new(Element { rig, owner, info: settings.info(), format })
}

mod alone {
    use super::*;

    fn open(settings: &Settings, format: Format) -> Box<dyn Host> {
        let rig = Rig::without_caps(settings.info().name);
        settings.info().rows().for_each(|(id, param)| set(&rig.element, param.name, &settings.format(id)));
        let owner = rig.element.clone().upcast();
        start(rig, owner, settings, format)
    }

    stereofield_testkit::test_faults!(
        open,
        signals::other_channels_are_only_delayed,
        signals::a_bypass_is_exact_even_over_full_scale
    );
}

mod in_a_chain {
    use stereofield_chain::Chain;
    use stereofield_dsp::Layout;
    use stereofield_dsp::effects::stereowiden::{INFO, RHO};
    use stereofield_dsp::params::{FFT_SIZE, LATENCY_MODE, OVERLAP};
    use stereofield_dsp::plan::{Plan, Request};

    use super::*;

    /// An effect that can share a transform comes after a widener that changes nothing.
    fn open(settings: &Settings, format: Format) -> Box<dyn Host> {
        let mut first = Settings::new(&INFO);
        first.set(RHO, 0.0);
        [LATENCY_MODE, FFT_SIZE, OVERLAP].into_iter().for_each(|id| first.set(id, settings.get(id)));
        let request = Request::new(format.rate, Layout::STEREO, None);
        let shares_stft =
            Plan::new(&[first.clone(), settings.clone()], request).is_ok_and(|plan| plan.stages.len() == 1);
        let first = shares_stft.then_some(first);
        let chain = Chain::from_effects(first.into_iter().chain([settings.clone()]).collect());
        let rig = Rig::launch("stereochain", format.outputs);
        rig.element.set_property("chain", chain.to_string());
        let parts = rig.element.dynamic_cast_ref::<gst::ChildProxy>().unwrap();
        let owner = parts.child_by_index(parts.children_count() - 1).unwrap();
        start(rig, owner, settings, format)
    }

    stereofield_testkit::test_faults!(open);
}
