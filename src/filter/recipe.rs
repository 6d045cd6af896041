//! What a filter is to run, by its properties: one effect on the channels that it offers, or a chain by its plan.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::{Result, bail};
use gst_audio::AudioInfo;
use parking_lot::Mutex;
use stereofield_chain::plan::{Notice, Plan, Request};
use stereofield_chain::realtime::Shape;
use stereofield_dsp::internal::Runner;
use stereofield_dsp::{EffectInfo, Format, Layout, Processor, Settings};

use super::caps;
use super::stages::{Running, Stage};
use super::values::Values;

pub struct Recipe {
    is_chain: bool,
    stages: Mutex<Arc<[Stage]>>,
    /// Why the text of a chain that has not started cannot be used.
    pub fault: Mutex<Option<String>>,
    pub bypasses_all: AtomicBool,
    pub guesses_layout: AtomicBool,
}

fn settings_of(stages: &[Stage]) -> Vec<Settings> {
    stages.iter().map(|stage| stage.values.settings()).collect()
}

impl Recipe {
    /// Of an effect, or else of an empty chain.
    pub fn new(effect: Option<&'static EffectInfo>) -> Self {
        let own =
            effect.map(|effect| Stage { values: Arc::new(Values::new(&Settings::new(effect))), part: None });
        Self {
            is_chain: effect.is_none(),
            stages: Mutex::new(own.into_iter().collect()),
            fault: Mutex::default(),
            bypasses_all: AtomicBool::default(),
            guesses_layout: AtomicBool::default(),
        }
    }

    pub fn stages(&self) -> Arc<[Stage]> {
        Arc::clone(&self.stages.lock())
    }

    pub fn set_stages(&self, stages: Arc<[Stage]>) {
        *self.stages.lock() = stages;
    }

    pub fn settings(&self) -> Vec<Settings> {
        settings_of(&self.stages())
    }

    pub fn check(&self) -> Result<()> {
        if let Some(fault) = &*self.fault.lock() {
            bail!("{fault}");
        }
        Ok(self.stages().iter().try_for_each(|stage| stage.values.check())?)
    }

    /// What the other pad can do when the pad in `direction` has `caps`.
    pub fn across(&self, direction: gst::PadDirection, caps: &gst::Caps) -> gst::Caps {
        if self.is_chain {
            caps::across_chain(caps)
        } else {
            caps::across(&self.settings()[0], direction, caps)
        }
    }

    /// The layout that a chain gives by itself, from fixed caps.
    pub fn chain_output(&self, input: &gst::Caps) -> Option<Layout> {
        let input = AudioInfo::from_caps(input).ok().filter(|_| self.is_chain)?;
        Some(
            self.plan(&self.settings(), Request::new(input.rate(), caps::layout_of(&input), None))
                .ok()?
                .route
                .output,
        )
    }

    fn plan(&self, chain: &[Settings], request: Request) -> Result<Plan> {
        Plan::new(chain, Request { guesses_layout: self.guesses_layout.load(Relaxed), ..request })
    }

    pub fn build(&self, shape: Shape) -> Result<(Running, Vec<Notice>)> {
        self.check()?;
        let stages = self.stages();
        let chain = settings_of(&stages);
        let (runner, notices) = if self.is_chain {
            let plan = self.plan(&chain, shape.into())?;
            (Runner::new(&chain, &plan.route)?, plan.notices)
        } else {
            let format =
                Format { rate: shape.rate, inputs: shape.input.channels, outputs: shape.output.channels };
            (Processor::with_channel_mask(&chain[0], format, shape.input.mask)?.into(), Vec::new())
        };
        Ok((Running { runner, stages }, notices))
    }
}
