//! A head's horizontal plane, free of any sample rate: minimum-phase responses and a delay between the ears.
//!
//! Each ear is equalised by its own frontal response, so sound from straight ahead passes unchanged.

pub(crate) mod crosstalk;
pub(crate) mod fir;
mod hdf5;
mod measurements;
mod sofa;

use std::array;
use std::f32::consts::{LN_10, PI, TAU};
use std::ops::RangeInclusive;
use std::sync::{Arc, LazyLock};

use crate::Error;
use crate::simd::*;
use crate::spectral::fft::SingleFft;
use crate::spectral::spectrum::Spectrum;

/// Every five degrees from -180 over the left and the front to 180.
const DIRECTIONS: usize = 73;
const STEP_DEGREES: f32 = 5.0;
/// Sixth octaves from 250 Hz to 16 kHz.
const BANDS: usize = 37;
const LOWEST_BAND_HZ: f32 = 250.0;
/// Where the delay between the ears is measured.
const DELAY_BAND_HZ: RangeInclusive<f32> = 300.0..=3000.0;

/// Responses are kept at this many equal steps from 0 to 24 kHz, and are level beyond.
const STEPS: usize = 256;
const STEP_HZ: f32 = 24_000.0 / STEPS as f32;
/// A notch in the frontal response must not become a peak in all the others.
const LEVELS_DB: RangeInclusive<f32> = -30.0..=9.0;

fn direction_degrees(direction: usize) -> f32 {
    direction as f32 * STEP_DEGREES - 180.0
}

/// The mirror image of a direction behind the listener; any other stays.
fn in_front(degrees: f32) -> f32 {
    degrees.signum() * degrees.abs().min(180.0 - degrees.abs())
}

fn band_hz(band: usize) -> f32 {
    LOWEST_BAND_HZ * (band as f32 / 6.0).exp2()
}

/// What was measured from one direction.
#[derive(Clone, Copy)]
struct Cues {
    pub right_lead_seconds: f32,
    /// The left ear, then the right.
    pub levels_db: [[f32; BANDS]; 2],
}

/// The logarithm of a frequency response, which can be interpolated without comb filtering.
struct Ear {
    nepers: Vec<f32>,
    radians: Vec<f32>,
}

struct Direction {
    ears: [Ear; 2],
    /// What the minimum phases leave of the measured delay.
    right_lead_seconds: f32,
}

pub(crate) struct Hrtf(Vec<Direction>);

impl Hrtf {
    fn new(cues: &[Cues]) -> Self {
        let mut fft = SingleFft::new(2 * STEPS);
        let direction = |(index, own): (usize, &Cues)| {
            // Just behind an ear, sound takes two ways round the head, and the measured delay may be that of the longer.
            let in_front = (in_front(direction_degrees(index)) + 180.0) / STEP_DEGREES;
            let most = cues[in_front as usize].right_lead_seconds.abs();
            let own = Cues { right_lead_seconds: own.right_lead_seconds.max(-most).min(most), ..*own };
            Direction::new(&own, &cues[DIRECTIONS / 2], &mut fft)
        };
        Self(cues.iter().enumerate().map(direction).collect())
    }

    /// The head in a SOFA file, or the built-in one for an empty path.
    pub fn load(path: &str) -> Result<Arc<Self>, Error> {
        match path {
            "" => Ok(Self::built_in()),
            path => sofa::load(path).map_err(|cause| Error::Sofa { path: path.to_owned(), cause }),
        }
    }

    /// The KEMAR measured by Bill Gardner and Keith Martin, MIT Media Lab, 1994.
    fn built_in() -> Arc<Self> {
        static KEMAR: LazyLock<Arc<Hrtf>> = LazyLock::new(|| {
            let lines = include_str!("kemar.txt").lines().filter(|line| !line.starts_with('#'));
            let rows: Vec<Vec<f32>> =
                lines.map(|line| line.split(' ').flat_map(str::parse).collect()).collect();
            let cues = rows.iter().zip(rows.iter().rev()).map(|(row, mirrored)| Cues {
                right_lead_seconds: row[0] * 1e-6,
                levels_db: [mirrored, row].map(|row| array::from_fn(|band| row[1 + band])),
            });
            Arc::new(Hrtf::new(&cues.collect::<Vec<_>>()))
        });
        KEMAR.clone()
    }

    /// Writes both ears' responses to a source. The nearer ear has no delay.
    pub fn frequency_response(&self, degrees: f32, bin_hz: f32, responses: &mut [Spectrum; 2]) {
        let (direction, turn) = between((degrees + 180.0) / STEP_DEGREES, DIRECTIONS);
        let (from, to) = (&self.0[direction], &self.0[direction + 1]);
        let right_lead = lerp(from.right_lead_seconds, to.right_lead_seconds, turn);
        for (ear, response) in responses.iter_mut().enumerate() {
            let delay_seconds = [right_lead, -right_lead][ear].max(0.0);
            let (from, to) = (&from.ears[ear], &to.ears[ear]);
            for (bin, (nepers, radians)) in response.re.iter_mut().zip(response.im.iter_mut()).enumerate() {
                let hz = bin as f32 * bin_hz;
                let (step, share) = between(hz / STEP_HZ, STEPS + 1);
                let at_hz = |values: &[f32]| lerp(values[step], values[step + 1], share);
                *nepers = lerp(at_hz(&from.nepers), at_hz(&to.nepers), turn);
                *radians = lerp(at_hz(&from.radians), at_hz(&to.radians), turn) - TAU * hz * delay_seconds;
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
        nepers.iter_mut().flatten().for_each(|level| *level -= excess);
        let ears = nepers.map(|nepers| Ear { radians: minimum_phase(&nepers, fft), nepers });
        let measured = own.right_lead_seconds - front.right_lead_seconds;
        Self { right_lead_seconds: measured - right_lead_seconds(&ears), ears }
    }
}

/// A head casts no shadow at 0 Hz, so the level runs to nothing below the lowest band.
fn equalised_nepers(own_db: &[f32; BANDS], front_db: &[f32; BANDS]) -> Vec<f32> {
    let db = |band: usize| (own_db[band] - front_db[band]).clamp(*LEVELS_DB.start(), *LEVELS_DB.end());
    let level = |step: usize| {
        let ratio = step as f32 * STEP_HZ / LOWEST_BAND_HZ;
        let (band, share) = between(6.0 * ratio.max(1.0).log2(), BANDS);
        lerp(db(band), db(band + 1), share) * ratio.min(1.0) * LN_10 / 20.0
    };
    (0..=STEPS).map(level).collect()
}

/// The power of both ears together for pink noise up to 12 kHz: a stand-in for loudness.
fn pink_power(nepers: &[Vec<f32>; 2]) -> f32 {
    let steps = 1..=STEPS / 2;
    let power = |step: usize| nepers.iter().map(|ear| (2.0 * ear[step]).exp()).sum::<f32>() / step as f32;
    steps.clone().map(power).sum::<f32>() / steps.map(|step| 1.0 / step as f32).sum::<f32>()
}

/// By folding the real cepstrum onto positive times.
fn minimum_phase(nepers: &[f32], fft: &mut SingleFft) -> Vec<f32> {
    let mut spectrum = Spectrum::new(nepers.len());
    spectrum.re[..nepers.len()].copy_from_slice(nepers);
    fft.inverse(&spectrum);
    fft.samples[STEPS..].fill(0.0);
    fft.forward(&mut spectrum);
    spectrum.im.iter().map(|sum| sum / STEPS as f32).collect()
}

/// The least-squares slope of the phase between the ears.
fn right_lead_seconds([left, right]: &[Ear; 2]) -> f32 {
    let band = (0..STEPS).filter(|&step| DELAY_BAND_HZ.contains(&(step as f32 * STEP_HZ)));
    let moment: f32 = band.clone().map(|step| step as f32 * (right.radians[step] - left.radians[step])).sum();
    moment / (TAU * STEP_HZ * band.map(|step| (step * step) as f32).sum::<f32>())
}

/// For real parts up to 4.
#[inline(always)]
fn exponential<S: Simd>(logarithm: Bins<S>) -> Bins<S> {
    let turns = logarithm.im * (1.0 / TAU);
    let (im, re) = sin_cos((turns - turns.round_ties_even()) * PI);
    let half_way = Bins { re, im };
    half_way * half_way * (exp_negative(logarithm.re - 4.0) * 4f32.exp())
}

/// The entry of a table of `length` before `position`, and the share of the way to the next.
fn between(position: f32, length: usize) -> (usize, f32) {
    let index = (position as usize).min(length - 2);
    (index, (position - index as f32).clamp(0.0, 1.0))
}

fn lerp(from: f32, to: f32, share: f32) -> f32 {
    from + share * (to - from)
}
