//! The separator and the renderer as one set of complex gains, for the [low-latency mode](crate::low_latency).
//!
//! Each source's gains are multiplied by the response of its position, and summed. So no source is synthesised or
//! convolved by itself, which would cost too much in every short hop.

use std::sync::Arc;

use super::placement::Placement;
use super::separator::{Separator, has_unequal_gains};
use super::sizes::{SIDE_SOURCES, SIGNALS};
use crate::effect::{Needs, SpectralContext, SpectralEffect};
use crate::hrtf::Hrtf;
use crate::params::controls::{Controls, smoothing};
use crate::params::{FFT_SIZE, LatencyMode, OVERLAP, Settings};
use crate::simd::*;
use crate::spectral::framing::{Framing, scaled_size};
use crate::spectral::spectrum::Spectrum;

/// The number of hops for which the gains are reused. A click is shorter, so a separate percussive gain disables that.
const HOLD_HOPS: usize = 4;
/// The time constant with which a source moves to a new position, and the time after which it has arrived.
const SMOOTHING_SECONDS: f32 = 0.02;
const SETTLING_SECONDS: f32 = 0.25;

/// Returns the framing for the low-latency mode, or `None` in another mode or with `fft-size` or `overlap` set.
pub(super) fn framing(settings: &Settings, rate: u32) -> Option<Framing> {
    let is_default = settings.get(FFT_SIZE) == 0.0 && settings.get(OVERLAP) == 0.0;
    let applies = is_default && settings.choice::<LatencyMode>() == LatencyMode::Low;
    applies.then(|| Framing { size: scaled_size(1024, rate), ..Framing::new(settings, rate) })
}

pub(super) struct Combined {
    separator: Separator,
    signals: Vec<Spectrum>,
    placement: Placement,
    /// The placement's responses after smoothing.
    responses: [[Spectrum; 2]; SIDE_SOURCES],
    fade_seconds_left: f32,
}

impl Combined {
    pub fn new(framing: &Framing, hrtf: Arc<Hrtf>) -> Self {
        let placement = Placement::new(hrtf, framing.size, framing.rate);
        Self {
            separator: Separator::new(framing, 0),
            signals: vec![Spectrum::new(framing.bins()); SIGNALS],
            responses: placement.responses.clone(),
            placement,
            fade_seconds_left: 0.0,
        }
    }

    fn update_responses(&mut self, controls: &Controls, seconds: f32) {
        if self.placement.update(controls) {
            self.fade_seconds_left = SETTLING_SECONDS;
        }
        if self.fade_seconds_left == 0.0 {
            return;
        }
        self.fade_seconds_left =
            if controls.is_first_hop() { 0.0 } else { (self.fade_seconds_left - seconds).max(0.0) };
        let step = if self.fade_seconds_left == 0.0 { 1.0 } else { smoothing(seconds, SMOOTHING_SECONDS) };
        let pairs = self.responses.as_flattened_mut().iter_mut().zip(self.placement.responses.as_flattened());
        vectorised!(simd => for (current, target) in pairs {
            for at in target.steps() {
                current.store(at, current.load(simd, at) * (1.0 - step) + target.load(simd, at) * step);
            }
        });
    }
}

impl SpectralEffect for Combined {
    fn reset(&mut self) {
        self.separator.reset();
    }

    fn prepare(&mut self, controls: &Controls) -> Needs {
        self.separator.prepare(controls);
        Needs { voice: None, hold_hops: Some(if has_unequal_gains(controls) { 1 } else { HOLD_HOPS }) }
    }

    fn process(&mut self, context: SpectralContext, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        // The first frame has as much weight in the running means as a frame after a full interval.
        let seconds = context.seconds * if context.controls.is_first_hop() { HOLD_HOPS as f32 } else { 1.0 };
        self.separator.process(SpectralContext { seconds, ..context }, input, &mut self.signals);
        self.update_responses(context.controls, context.seconds);
        let (direct, sources) = self.signals.split_at(2);
        let (real_parts, imaginary_parts) = output.split_at_mut(2);
        let ears = real_parts.iter_mut().zip(imaginary_parts).enumerate();
        vectorised!(simd => for (ear, (real_part, imaginary_part)) in ears {
            for at in real_part.steps() {
                let zero = Lanes::splat(simd, 0.0);
                let mut real = direct[ear].load(simd, at);
                let mut imaginary = Bins { re: zero, im: zero };
                for (source, responses) in sources.iter().zip(&self.responses) {
                    let source = source.load(simd, at);
                    let response = responses[ear].load(simd, at);
                    real = real + source * response.re;
                    imaginary = imaginary + source * response.im;
                }
                real_part.store(at, real);
                imaginary_part.store(at, imaginary);
            }
        });
    }
}
