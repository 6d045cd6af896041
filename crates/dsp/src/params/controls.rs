//! Parameter values as an effect sees them: smoothed, one step a hop.

use crate::Settings;
use crate::params::{Change, Choice, Id};

const GLIDE_SECONDS: f32 = 0.025;

/// The share of the remaining way that a one-pole smoother covers in one step.
pub(crate) fn smoothing(step_seconds: f32, time_constant_seconds: f32) -> f32 {
    1.0 - (-step_seconds / time_constant_seconds).exp()
}

pub(crate) struct Controls {
    pub targets: Settings,
    current: Vec<f64>,
    glide: f32,
    started: bool,
    first_hop: bool,
}

impl Controls {
    pub fn new(settings: &Settings, hop_seconds: f32) -> Self {
        Self {
            targets: settings.clone(),
            current: settings.info().rows().map(|(id, _)| settings.get(id)).collect(),
            glide: smoothing(hop_seconds, GLIDE_SECONDS),
            started: false,
            first_hop: true,
        }
    }

    /// Makes the next step jump to the targets: there is no earlier sound to glide from.
    pub fn reset(&mut self) {
        self.started = false;
    }

    pub fn advance(&mut self) {
        self.first_hop = !std::mem::replace(&mut self.started, true);
        let glide = f64::from(self.glide());
        for ((id, param), current) in self.targets.info().rows().zip(&mut self.current) {
            let target = self.targets.get(id);
            let far = (target - *current).abs() > 1e-5 * target.abs().max(0.1);
            let glides = far && glide < 1.0 && param.change == Change::Smoothed;
            *current = if glides { *current + glide * (target - *current) } else { target };
        }
    }

    /// This hop's smoothing step, for effects that fade something of their own; 1 after a reset.
    pub fn glide(&self) -> f32 {
        if self.first_hop { 1.0 } else { self.glide }
    }

    /// Moves a value of the effect's own one hop toward `target`, and in the end onto it.
    pub fn glide_toward(&self, value: f32, target: f32) -> f32 {
        let left_to_go = (1.0 - self.glide()) * (value - target);
        if left_to_go.abs() < 1e-6 { target } else { target + left_to_go }
    }

    /// This hop's step for a fade of many values, of which the share `unsettled` is left. The last step is 1.
    pub fn settle(&self, unsettled: &mut f32) -> f32 {
        let step = if *unsettled < 1e-4 { 1.0 } else { self.glide() };
        *unsettled *= 1.0 - step;
        step
    }

    /// Whether only silence came before this hop: after a reset, or a pause longer than the effect's tail.
    pub fn is_first_hop(&self) -> bool {
        self.first_hop
    }

    pub fn get(&self, id: Id) -> f32 {
        self.current[id.0] as f32
    }

    pub fn is_on(&self, id: Id) -> bool {
        self.current[id.0] != 0.0
    }

    pub fn choice<C: Choice>(&self) -> C {
        C::from_index(self.current[C::ID.0])
    }
}
