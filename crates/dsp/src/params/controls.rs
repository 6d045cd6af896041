//! Parameter values as an effect sees them, smoothed by one step in each hop.

use super::param::{Change, Id};
use super::settings::Settings;
use super::table::Choice;

const SMOOTHING_SECONDS: f32 = 0.025;

/// Returns the coefficient of a one-pole smoother: the share of the remaining distance that it covers in one step.
pub(crate) fn smoothing(step_seconds: f32, time_constant_seconds: f32) -> f32 {
    1.0 - (-step_seconds / time_constant_seconds).exp()
}

struct Control {
    current: f64,
    target: f64,
}

pub(crate) struct Controls {
    values: Vec<Control>,
    coefficient: f32,
    has_started: bool,
    is_first_hop: bool,
}

impl Controls {
    pub fn new(settings: &Settings, hop_seconds: f32) -> Self {
        let control = |(id, _)| Control { current: settings.get(id), target: settings.get(id) };
        Self {
            values: settings.info().rows().map(control).collect(),
            coefficient: smoothing(hop_seconds, SMOOTHING_SECONDS),
            has_started: false,
            is_first_hop: true,
        }
    }

    /// Makes the next step jump to the settings, because there is no earlier sound that a jump could disturb.
    pub fn reset(&mut self) {
        self.has_started = false;
    }

    /// Moves every value one hop toward `settings`.
    pub fn advance(&mut self, settings: &Settings) {
        self.is_first_hop = !self.has_started;
        self.has_started = true;
        let step = f64::from(self.step());
        for ((id, param), Control { current, target }) in settings.info().rows().zip(&mut self.values) {
            *target = settings.get(id);
            let is_far = (*target - *current).abs() > 1e-5 * target.abs().max(0.1);
            let is_smoothed = is_far && step < 1.0 && param.change == Change::Smoothed;
            *current = if is_smoothed { *current + step * (*target - *current) } else { *target };
        }
    }

    /// Returns this hop's smoothing coefficient, which is 1 after a reset.
    pub fn step(&self) -> f32 {
        if self.is_first_hop { 1.0 } else { self.coefficient }
    }

    /// Moves a value of the effect's own one hop toward `target`. The value arrives exactly.
    pub fn smooth(&self, value: f32, target: f32) -> f32 {
        let remaining = (1.0 - self.step()) * (value - target);
        if remaining.abs() < 1e-6 { target } else { target + remaining }
    }

    /// Advances a fade of many values, of which the share `remaining` is left, and returns this hop's coefficient. The
    /// last coefficient is 1.
    pub fn fade_step(&self, remaining: &mut f32) -> f32 {
        let step = if *remaining < 1e-4 { 1.0 } else { self.step() };
        *remaining *= 1.0 - step;
        step
    }

    /// Returns whether this hop follows a reset, or a silence longer than the effect's tail.
    pub fn is_first_hop(&self) -> bool {
        self.is_first_hop
    }

    pub fn get(&self, id: Id) -> f32 {
        self.values[id.0].current as f32
    }

    /// Returns a value without smoothing.
    pub fn target(&self, id: Id) -> f32 {
        self.values[id.0].target as f32
    }

    pub fn is_on(&self, id: Id) -> bool {
        self.values[id.0].current != 0.0
    }

    pub fn choice<C: Choice>(&self) -> C {
        C::from_index(self.values[C::ID.0].current)
    }
}
