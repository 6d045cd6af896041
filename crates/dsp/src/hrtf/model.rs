//! An HRTF in the horizontal plane, modelled as a minimum-phase response for each ear and a delay between the ears.
//!
//! The model does not depend on the sample rate. Each ear is equalised by its own frontal response, so sound from
//! straight ahead passes unchanged.

use std::f32::consts::{LN_10, PI, TAU};
use std::ops::RangeInclusive;

use super::grid::*;
use crate::simd::*;
use crate::spectral::fft::SingleFft;
use crate::spectral::spectrum::Spectrum;

/// Responses are stored at this many equal steps from 0 to 24 kHz, and are flat above that.
const STEPS: usize = 256;
const STEP_HZ: f32 = 24_000.0 / STEPS as f32;
/// Equalised levels are limited, or a notch in the frontal response would become a peak in all the others.
const LEVEL_RANGE_DB: RangeInclusive<f32> = -30.0..=9.0;

/// The logarithm of a frequency response, which can be interpolated without comb filtering.
struct LogResponse {
    nepers: Vec<f32>,
    radians: Vec<f32>,
}

struct Direction {
    ears: [LogResponse; 2],
    /// The part of the measured delay that the minimum-phase responses do not already contain.
    right_lead_seconds: f32,
}

pub(crate) struct Hrtf(Vec<Direction>);

impl Hrtf {
    /// Takes the cues of all [`DIRECTIONS`].
    pub(super) fn new(cues: &[Cues]) -> Self {
        let mut fft = SingleFft::new(2 * STEPS);
        let direction = |(index, own): (usize, &Cues)| {
            // From just behind an ear, sound takes two paths around the head, and the measured delay may be the longer path's.
            let mirrored = (mirror_to_front(direction_degrees(index)) + 180.0) / STEP_DEGREES;
            let max_lead = cues[mirrored as usize].right_lead_seconds.abs();
            let own =
                Cues { right_lead_seconds: own.right_lead_seconds.max(-max_lead).min(max_lead), ..*own };
            Direction::new(&own, &cues[DIRECTIONS / 2], &mut fft)
        };
        Self(cues.iter().enumerate().map(direction).collect())
    }

    /// Writes both ears' responses to a source at this angle. The nearer ear has no delay.
    pub fn frequency_response(&self, degrees: f32, bin_hz: f32, responses: &mut [Spectrum; 2]) {
        let (direction, toward_next) = table_position((degrees + 180.0) / STEP_DEGREES, DIRECTIONS);
        let from = &self.0[direction];
        let to = &self.0[direction + 1];
        let right_lead = lerp(from.right_lead_seconds, to.right_lead_seconds, toward_next);
        for (ear, response) in responses.iter_mut().enumerate() {
            let delay_seconds = [right_lead, -right_lead][ear].max(0.0);
            let from = &from.ears[ear];
            let to = &to.ears[ear];
            for (bin, (nepers, radians)) in response.re.iter_mut().zip(response.im.iter_mut()).enumerate() {
                let hz = bin as f32 * bin_hz;
                let (step, fraction) = table_position(hz / STEP_HZ, STEPS + 1);
                let at_hz = |values: &[f32]| lerp(values[step], values[step + 1], fraction);
                *nepers = lerp(at_hz(&from.nepers), at_hz(&to.nepers), toward_next);
                *radians =
                    lerp(at_hz(&from.radians), at_hz(&to.radians), toward_next) - TAU * hz * delay_seconds;
            }
            vectorised!(simd => for at in response.steps() {
                response.store(at, exponential(response.load(simd, at)));
            });
        }
    }
}

impl Direction {
    fn new(own: &Cues, front: &Cues, fft: &mut SingleFft) -> Self {
        let mut nepers = [0, 1].map(|ear| equalised_nepers(&own.levels_db[ear], &front.levels_db[ear]));
        let excess = pink_power(&nepers).ln() / 2.0;
        for level in nepers.iter_mut().flatten() {
            *level -= excess;
        }
        let ears = nepers.map(|nepers| LogResponse { radians: minimum_phase(&nepers, fft), nepers });
        let measured = own.right_lead_seconds - front.right_lead_seconds;
        Self { right_lead_seconds: measured - right_lead_seconds(&ears), ears }
    }
}

/// Returns an ear's level relative to the front. A head casts no shadow at 0 Hz, so the level tends to 0 dB there.
fn equalised_nepers(own_db: &[f32; BANDS], front_db: &[f32; BANDS]) -> Vec<f32> {
    let db =
        |band: usize| (own_db[band] - front_db[band]).clamp(*LEVEL_RANGE_DB.start(), *LEVEL_RANGE_DB.end());
    let level = |step: usize| {
        let ratio = step as f32 * STEP_HZ / LOWEST_BAND_HZ;
        let (band, fraction) = table_position(6.0 * ratio.max(1.0).log2(), BANDS);
        lerp(db(band), db(band + 1), fraction) * ratio.min(1.0) * LN_10 / 20.0
    };
    (0..=STEPS).map(level).collect()
}

/// Approximates loudness by the total power at both ears for pink noise up to 12 kHz.
fn pink_power(nepers: &[Vec<f32>; 2]) -> f32 {
    let steps = 1..=STEPS / 2;
    let power = |step: usize| nepers.iter().map(|ear| (2.0 * ear[step]).exp()).sum::<f32>() / step as f32;
    steps.clone().map(power).sum::<f32>() / steps.map(|step| 1.0 / step as f32).sum::<f32>()
}

/// Computes the minimum phase by folding the real cepstrum onto positive times.
fn minimum_phase(nepers: &[f32], fft: &mut SingleFft) -> Vec<f32> {
    let mut spectrum = Spectrum::new(nepers.len());
    spectrum.re[..nepers.len()].copy_from_slice(nepers);
    fft.inverse(&spectrum);
    fft.samples[STEPS..].fill(0.0);
    fft.forward(&mut spectrum);
    spectrum.im.iter().map(|sum| sum / STEPS as f32).collect()
}

/// Returns the delay from a least-squares fit to the interaural phase difference.
fn right_lead_seconds([left, right]: &[LogResponse; 2]) -> f32 {
    let band = (0..STEPS).filter(|&step| DELAY_BAND_HZ.contains(&(step as f32 * STEP_HZ)));
    let moment: f32 = band.clone().map(|step| step as f32 * (right.radians[step] - left.radians[step])).sum();
    moment / (TAU * STEP_HZ * band.map(|step| (step * step) as f32).sum::<f32>())
}

/// Returns the complex exponential, for real parts up to 4.
#[inline(always)]
fn exponential<S: Simd>(logarithm: Bins<S>) -> Bins<S> {
    let turns = logarithm.im * (1.0 / TAU);
    let (im, re) = sin_cos((turns - turns.round_ties_even()) * PI);
    let half_angle = Bins { re, im };
    half_angle * half_angle * (exp_negative(logarithm.re - 4.0) * 4f32.exp())
}

/// Splits `position` into an index of a table of `length` entries and a fraction, for linear interpolation.
fn table_position(position: f32, length: usize) -> (usize, f32) {
    let index = (position as usize).min(length - 2);
    (index, (position - index as f32).clamp(0.0, 1.0))
}
