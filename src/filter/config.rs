//! The effect or the chain that a filter's properties describe, from which its pipeline is built.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::{Result, bail};
use gst_audio::AudioInfo;
use parking_lot::Mutex;
use stereofield_chain::realtime::Shape;
use stereofield_dsp::internal::Pipeline;
use stereofield_dsp::plan::{Notice, Plan, Request};
use stereofield_dsp::{EffectInfo, Format, Layout, Settings};

use super::caps;
use super::effect::Effect;
use super::values::Values;

pub struct Config {
    is_chain: bool,
    effects: Mutex<Arc<[Effect]>>,
    /// The error in a `chain` property that was set before the element started.
    pub parse_error: Mutex<Option<String>>,
    pub bypasses_all: AtomicBool,
    pub guesses_layout: AtomicBool,
}

/// A new pipeline, with the effects that it was built from. The configuration may have others by the time that it runs.
pub struct Prepared {
    pub pipeline: Pipeline,
    pub effects: Arc<[Effect]>,
}

fn settings_of(effects: &[Effect]) -> Vec<Settings> {
    effects.iter().map(|effect| effect.values.settings()).collect()
}

impl Config {
    /// Creates the configuration of one effect, or of an empty chain for `None`.
    pub fn new(effect: Option<&'static EffectInfo>) -> Self {
        let own =
            effect.map(|effect| Effect { values: Arc::new(Values::new(&Settings::new(effect))), part: None });
        Self {
            is_chain: effect.is_none(),
            effects: Mutex::new(own.into_iter().collect()),
            parse_error: Mutex::default(),
            bypasses_all: AtomicBool::default(),
            guesses_layout: AtomicBool::default(),
        }
    }

    pub fn effects(&self) -> Arc<[Effect]> {
        Arc::clone(&self.effects.lock())
    }

    pub fn set_effects(&self, effects: Arc<[Effect]>) {
        *self.effects.lock() = effects;
    }

    pub fn settings(&self) -> Vec<Settings> {
        settings_of(&self.effects())
    }

    pub fn check(&self) -> Result<()> {
        if let Some(error) = &*self.parse_error.lock() {
            bail!("{error}");
        }
        Ok(self.effects().iter().try_for_each(|effect| effect.values.check())?)
    }

    /// Returns the caps that the other pad can have when the pad in `direction` has `caps`.
    pub fn transform_caps(&self, direction: gst::PadDirection, caps: &gst::Caps) -> gst::Caps {
        if self.is_chain {
            caps::transform_for_chain(caps)
        } else {
            caps::transform_for_effect(&self.settings()[0], direction, caps)
        }
    }

    /// Returns the layout that a chain gives for fixed input caps, when nothing downstream restricts it.
    pub fn chain_output(&self, input: &gst::Caps) -> Option<Layout> {
        let input = AudioInfo::from_caps(input).ok().filter(|_| self.is_chain)?;
        let request = Request::new(input.rate(), caps::layout_of(&input), None);
        Some(self.plan(&self.settings(), request).ok()?.output())
    }

    fn plan(&self, chain: &[Settings], request: Request) -> Result<Plan> {
        Ok(Plan::new(chain, Request { guesses_layout: self.guesses_layout.load(Relaxed), ..request })?)
    }

    pub fn build(&self, shape: Shape) -> Result<(Prepared, Vec<Notice>)> {
        self.check()?;
        let effects = self.effects();
        let chain = settings_of(&effects);
        let plan = if self.is_chain {
            self.plan(&chain, shape.into())?
        } else {
            let format =
                Format { rate: shape.rate, inputs: shape.input.channels, outputs: shape.output.channels };
            Plan::single(&chain[0], format, shape.input.mask)?
        };
        Ok((Prepared { pipeline: Pipeline::new(&chain, &plan)?, effects }, plan.notices))
    }
}
