//! From impulse responses at any rate and on any grid to the cues of a [`Hrtf`](super::Hrtf).

use std::array;
use std::f32::consts::TAU;

use num_complex::Complex32;

use super::{
    BANDS, Cues, DELAY_BAND_HZ, DIRECTIONS, STEP_DEGREES, band_hz, direction_degrees, in_front, lerp,
};
use crate::RATES;
use crate::spectral::fft::SingleFft;
use crate::spectral::spectrum::Spectrum;

/// How far the nearest measurement may be from a direction that is needed.
const MAX_GAP_DEGREES: f32 = 30.0;
/// Measurements may count as level if they are this much higher or lower than the most level one.
const LEVEL_DEGREES: [f32; 4] = [2.0, 5.0, 10.0, 20.0];
/// No head delays sound by more, or from the side by less.
const MAX_LEAD_MICROSECONDS: i16 = 1200;
const MIN_LEAD_SECONDS: f32 = 100e-6;

pub(super) struct Measurement<'a> {
    /// Positive to the right.
    pub degrees: f32,
    pub elevation: f32,
    pub distance: f32,
    pub ears: [&'a [f32]; 2],
    /// In samples, on top of any delay within `ears`.
    pub delays: [f32; 2],
}

pub(super) struct Measurements<'a> {
    pub rate: f32,
    pub all: Vec<Measurement<'a>>,
}

impl Measurements<'_> {
    /// The cues of each of the head's directions, or why there are none.
    pub fn cues(&self) -> Result<Vec<Cues>, String> {
        if !RATES.contains(&(self.rate as u32)) {
            return Err(format!("its sample rate of {} Hz is outside 8000 to 768000 Hz", self.rate));
        }
        let ring = self.horizontal_ring();
        // A tenth of a second resolves the lowest band, and holds all of a response but its room.
        let mut fft = SingleFft::new((self.rate as usize / 10).next_power_of_two());
        let cues = (0..DIRECTIONS).map(direction_degrees).map(|degrees| {
            // A set without a rear half lends it the front's responses, which have the right delay between the ears.
            self.interpolate(&ring, degrees, &mut fft)
                .or_else(|_| self.interpolate(&ring, in_front(degrees), &mut fft))
        });
        let cues = cues.collect::<Result<Vec<_>, _>>()?;
        let side_lead =
            (cues[3 * DIRECTIONS / 4].right_lead_seconds - cues[DIRECTIONS / 4].right_lead_seconds) / 2.0;
        if !(MIN_LEAD_SECONDS..=2e-6 * f32::from(MAX_LEAD_MICROSECONDS)).contains(&side_lead) {
            let lead_ms = side_lead * 1e3;
            return Err(format!(
                "it is no head: sound from the side reaches the nearer ear {lead_ms:.2} ms earlier"
            ));
        }
        Ok(cues)
    }

    /// The level measurements that leave the least error in direction, at the greatest distance that does as well.
    fn horizontal_ring(&self) -> Vec<&Measurement<'_>> {
        let flattest = self.all.iter().map(|one| one.elevation.abs()).fold(MAX_GAP_DEGREES, f32::min);
        let mut rings = Vec::new();
        for tolerance in LEVEL_DEGREES {
            let mut level =
                Vec::from_iter(self.all.iter().filter(|one| one.elevation.abs() <= flattest + tolerance));
            level.sort_by(|a, b| b.distance.total_cmp(&a.distance));
            let mut rest = &level[..];
            while let Some(farthest) = rest.first() {
                let (ring, nearer) =
                    rest.split_at(rest.partition_point(|one| one.distance >= 0.9 * farthest.distance).max(1));
                rings.push((widest_gap(ring).max(STEP_DEGREES) + tolerance, ring.to_vec()));
                rest = nearer;
            }
        }
        rings.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, ring)| ring).unwrap_or_default()
    }

    fn interpolate(&self, ring: &[&Measurement], degrees: f32, fft: &mut SingleFft) -> Result<Cues, String> {
        let [Some((gap_left, left)), Some((gap_right, right))] = [-1.0, 1.0].map(|turn: f32| {
            let gaps = ring.iter().map(|one| ((turn * (one.degrees - degrees)).rem_euclid(360.0), one));
            gaps.min_by(|a, b| a.0.total_cmp(&b.0))
        }) else {
            return Err("it has no measurements near the horizontal plane".into());
        };
        if gap_left.min(gap_right) > MAX_GAP_DEGREES {
            return Err(format!(
                "it has no level measurement within {MAX_GAP_DEGREES} degrees of azimuth {degrees}"
            ));
        }
        let (left, right) = (self.analyse(left, fft)?, self.analyse(right, fft)?);
        let share = gap_left / (gap_left + gap_right).max(1e-6);
        let level =
            |ear: usize, band: usize| lerp(left.levels_db[ear][band], right.levels_db[ear][band], share);
        Ok(Cues {
            right_lead_seconds: lerp(left.right_lead_seconds, right.right_lead_seconds, share),
            levels_db: [0, 1].map(|ear| array::from_fn(|band| level(ear, band))),
        })
    }

    fn analyse(&self, measurement: &Measurement, fft: &mut SingleFft) -> Result<Cues, String> {
        let size = fft.samples.len();
        let bin_hz = self.rate / size as f32;
        let spectra = measurement.ears.map(|taps| {
            let mut spectrum = Spectrum::new(size / 2 + 1);
            fft.samples.fill(0.0);
            fft.samples.iter_mut().zip(taps).for_each(|(sample, tap)| *sample = *tap);
            fft.forward(&mut spectrum);
            (0..size / 2).map(|bin| Complex32::new(spectrum.re[bin], spectrum.im[bin])).collect::<Vec<_>>()
        });
        let levels_db = spectra.each_ref().map(|spectrum| levels_db(spectrum, bin_hz));
        if !levels_db.as_flattened().iter().all(|level| level.is_finite()) {
            return Err("one of its responses is silent or overflows".into());
        }
        let stated_lead = (measurement.delays[0] - measurement.delays[1]) / self.rate;
        Ok(Cues { right_lead_seconds: right_lead_seconds(&spectra, bin_hz) + stated_lead, levels_db })
    }
}

/// How far a direction in the front half can be from the nearest measurement.
fn widest_gap(ring: &[&Measurement]) -> f32 {
    let apart = |a: f32, b: f32| ((a - b + 180.0).rem_euclid(360.0) - 180.0).abs();
    let gap = |degrees| ring.iter().map(|one| apart(one.degrees, degrees)).fold(180.0, f32::min);
    (DIRECTIONS / 4..=3 * DIRECTIONS / 4).map(direction_degrees).map(gap).fold(0.0, f32::max)
}

/// The mean power in a third of an octave around each band. Bands past the top repeat the last one.
fn levels_db(spectrum: &[Complex32], bin_hz: f32) -> [f32; BANDS] {
    let half_width = (1.0f32 / 6.0).exp2();
    array::from_fn(|band| {
        let middle = (band_hz(band) / bin_hz).min((spectrum.len() - 2) as f32 / half_width);
        let bins = &spectrum[(middle / half_width).ceil() as usize..=(middle * half_width) as usize];
        10.0 * (bins.iter().map(Complex32::norm_sqr).sum::<f32>() / bins.len() as f32).log10()
    })
}

/// The peak of the ears' whitened cross-correlation, to a microsecond.
fn right_lead_seconds([left, right]: &[Vec<Complex32>; 2], bin_hz: f32) -> f32 {
    let band = (0..left.len()).filter(|&bin| DELAY_BAND_HZ.contains(&(bin as f32 * bin_hz)));
    let phases: Vec<_> =
        band.map(|bin| (TAU * bin as f32 * bin_hz, (right[bin] * left[bin].conj()).arg())).collect();
    let fit =
        |lead: i16| phases.iter().map(|(speed, phase)| (phase - speed * f32::from(lead) * 1e-6).cos()).sum();
    let best = |around: i16, reach: i16, step: usize| {
        let fits = (around - reach..=around + reach).step_by(step).map(|lead| (fit(lead), lead));
        fits.max_by(|a: &(f32, i16), b| a.0.total_cmp(&b.0)).map_or(around, |(_, lead)| lead)
    };
    f32::from(best(best(0, MAX_LEAD_MICROSECONDS, 30), 30, 1)) * 1e-6
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every 30 degrees, with all of its delay stated apart: `delay` samples from the very side.
    fn ring(rate: f32, delay: f32) -> Measurements<'static> {
        let measure = |step: i16| {
            let degrees = f32::from(step) * 30.0;
            let delays = [delay * degrees.to_radians().sin(), 0.0];
            Measurement { degrees, elevation: 0.0, distance: 1.0, ears: [&[1.0], &[0.5]], delays }
        };
        Measurements { rate, all: (0..12).map(measure).collect() }
    }

    #[test]
    fn stated_delays_are_honoured_and_interpolated_at_any_rate() {
        for rate in [8000.0, 44_100.0, 192_000.0] {
            let cues = ring(rate, 600e-6 * rate).cues().unwrap();
            for (direction, microseconds) in [(18, -600.0), (33, -150.0), (36, 0.0), (42, 300.0), (66, 300.0)]
            {
                assert!((cues[direction].right_lead_seconds * 1e6 - microseconds).abs() < 2.0);
            }
            assert!(cues[5].levels_db[1].iter().all(|db| (db + 6.02).abs() < 0.01));
        }
    }

    #[test]
    fn sets_that_are_no_head_are_refused_with_the_cause() {
        let cause = |spoil: fn(&mut Measurement)| {
            let mut set = ring(48_000.0, 30.0);
            set.all.iter_mut().for_each(spoil);
            set.cues().err().unwrap()
        };
        assert!(cause(|one| one.delays = [0.0; 2]).contains("no head"));
        assert!(cause(|one| one.delays.reverse()).contains("no head"));
        assert!(cause(|one| one.degrees = 0.0).contains("within 30 degrees of azimuth"));
        assert!(cause(|one| one.elevation = 60.0).contains("horizontal plane"));
        assert!(cause(|one| one.ears[0] = &[0.0]).contains("silent"));
        assert!(ring(100.0, 0.06).cues().err().unwrap().contains("100 Hz"));
    }
}
