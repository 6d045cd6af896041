//! Reduces impulse responses, measured at any rate and in any directions, to the cues on our [grid](super::grid).

use std::array;
use std::f32::consts::TAU;

use num_complex::Complex32;

use super::grid::*;
use crate::RATES;
use crate::sofa::Measurement;
use crate::spectral::fft::SingleFft;
use crate::spectral::spectrum::Spectrum;

/// The largest allowed distance from a direction of the grid to the nearest measurement.
const MAX_GAP_DEGREES: f32 = 30.0;
/// The tolerances, in degrees, that are tried when collecting the measurements nearest the horizontal plane.
const ELEVATION_TOLERANCES: [f32; 4] = [2.0, 5.0, 10.0, 20.0];
/// The plausible range of the interaural time difference for a source at the side.
const MAX_LEAD_MICROSECONDS: i16 = 1200;
const MIN_LEAD_SECONDS: f32 = 100e-6;

pub(super) struct Measurements<'a> {
    pub rate: f32,
    pub all: Vec<Measurement<'a>>,
}

impl Measurements<'_> {
    /// Returns the cues of every direction of the grid, or the reason why the set is unusable.
    pub fn cues(&self) -> Result<Vec<Cues>, String> {
        if !RATES.contains(&(self.rate as u32)) {
            return Err(format!("its sample rate of {} Hz is outside 8000 to 768000 Hz", self.rate));
        }
        let ring = self.horizontal_ring();
        // A tenth of a second resolves the lowest band, and holds all of a response except its reverberation.
        let mut fft = SingleFft::new((self.rate as usize / 10).next_power_of_two());
        let cues = (0..DIRECTIONS).map(direction_degrees).map(|degrees| {
            // Missing rear directions use the front's responses, which have the same interaural time difference.
            self.interpolate(&ring, degrees, &mut fft)
                .or_else(|_| self.interpolate(&ring, mirror_to_front(degrees), &mut fft))
        });
        let cues = cues.collect::<Result<Vec<_>, _>>()?;
        let side_lead =
            (cues[3 * DIRECTIONS / 4].right_lead_seconds - cues[DIRECTIONS / 4].right_lead_seconds) / 2.0;
        if !(MIN_LEAD_SECONDS..=2e-6 * f32::from(MAX_LEAD_MICROSECONDS)).contains(&side_lead) {
            let lead_ms = side_lead * 1e3;
            return Err(format!(
                "it is not a plausible head: sound from the side reaches the nearer ear {lead_ms:.2} ms earlier"
            ));
        }
        Ok(cues)
    }

    /// Chooses the ring of near-horizontal measurements with the smallest angular error. The farthest ring wins a tie.
    fn horizontal_ring(&self) -> Vec<&Measurement<'_>> {
        let flattest =
            self.all.iter().map(|measured| measured.position.elevation.abs()).fold(MAX_GAP_DEGREES, f32::min);
        let mut rings = Vec::new();
        for tolerance in ELEVATION_TOLERANCES {
            let mut horizontal = Vec::from_iter(
                self.all.iter().filter(|measured| measured.position.elevation.abs() <= flattest + tolerance),
            );
            horizontal.sort_by(|a, b| b.position.distance.total_cmp(&a.position.distance));
            let mut rest = &horizontal[..];
            while let Some(farthest) = rest.first() {
                let (ring, nearer) = rest.split_at(
                    rest.partition_point(|measured| {
                        measured.position.distance >= 0.9 * farthest.position.distance
                    })
                    .max(1),
                );
                rings.push((widest_gap(ring).max(STEP_DEGREES) + tolerance, ring.to_vec()));
                rest = nearer;
            }
        }
        rings.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, ring)| ring).unwrap_or_default()
    }

    fn interpolate(&self, ring: &[&Measurement], degrees: f32, fft: &mut SingleFft) -> Result<Cues, String> {
        let [Some((gap_left, left)), Some((gap_right, right))] = [-1.0, 1.0].map(|sign: f32| {
            let gaps = ring
                .iter()
                .map(|measured| ((sign * (measured.position.azimuth - degrees)).rem_euclid(360.0), measured));
            gaps.min_by(|a, b| a.0.total_cmp(&b.0))
        }) else {
            return Err("it has no measurements near the horizontal plane".into());
        };
        if gap_left.min(gap_right) > MAX_GAP_DEGREES {
            return Err(format!(
                "it has no horizontal measurement within {MAX_GAP_DEGREES} degrees of azimuth {degrees}"
            ));
        }
        let left = self.analyse(left, fft)?;
        let right = self.analyse(right, fft)?;
        let fraction = gap_left / (gap_left + gap_right).max(1e-6);
        let level =
            |ear: usize, band: usize| lerp(left.levels_db[ear][band], right.levels_db[ear][band], fraction);
        Ok(Cues {
            right_lead_seconds: lerp(left.right_lead_seconds, right.right_lead_seconds, fraction),
            levels_db: [0, 1].map(|ear| array::from_fn(|band| level(ear, band))),
        })
    }

    fn analyse(&self, measurement: &Measurement, fft: &mut SingleFft) -> Result<Cues, String> {
        let size = fft.samples.len();
        let bin_hz = self.rate / size as f32;
        let spectra = measurement.ears.map(|taps| {
            let mut spectrum = Spectrum::new(size / 2 + 1);
            fft.samples.fill(0.0);
            let length = taps.len().min(size);
            fft.samples[..length].copy_from_slice(&taps[..length]);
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

/// Returns the largest angle from a frontal direction to its nearest measurement.
fn widest_gap(ring: &[&Measurement]) -> f32 {
    let apart = |a: f32, b: f32| ((a - b + 180.0).rem_euclid(360.0) - 180.0).abs();
    let gap =
        |degrees| ring.iter().map(|measured| apart(measured.position.azimuth, degrees)).fold(180.0, f32::min);
    (DIRECTIONS / 4..=3 * DIRECTIONS / 4).map(direction_degrees).map(gap).fold(0.0, f32::max)
}

/// Returns the mean level in a third of an octave around each band. Bands above Nyquist repeat the last one below it.
fn levels_db(spectrum: &[Complex32], bin_hz: f32) -> [f32; BANDS] {
    let half_width = (1.0f32 / 6.0).exp2();
    array::from_fn(|band| {
        let middle = (band_hz(band) / bin_hz).min((spectrum.len() - 2) as f32 / half_width);
        let bins = &spectrum[(middle / half_width).ceil() as usize..=(middle * half_width) as usize];
        10.0 * (bins.iter().map(Complex32::norm_sqr).sum::<f32>() / bins.len() as f32).log10()
    })
}

/// Returns the peak of the whitened interaural cross-correlation, to the nearest microsecond.
fn right_lead_seconds([left, right]: &[Vec<Complex32>; 2], bin_hz: f32) -> f32 {
    let band = (0..left.len()).filter(|&bin| DELAY_BAND_HZ.contains(&(bin as f32 * bin_hz)));
    let phases: Vec<_> =
        band.map(|bin| (TAU * bin as f32 * bin_hz, (right[bin] * left[bin].conj()).arg())).collect();
    let fit =
        |lead: i16| phases.iter().map(|(omega, phase)| (phase - omega * f32::from(lead) * 1e-6).cos()).sum();
    let best = |around: i16, reach: i16, step: usize| {
        let fits = (around - reach..=around + reach).step_by(step).map(|lead| (fit(lead), lead));
        fits.max_by(|a: &(f32, i16), b| a.0.total_cmp(&b.0)).map_or(around, |(_, lead)| lead)
    };
    f32::from(best(best(0, MAX_LEAD_MICROSECONDS, 30), 30, 1)) * 1e-6
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sofa::Position;

    /// Makes a measurement every 30 degrees, with all of the delay in `delays`. It is `delay` samples at 90 degrees.
    fn ring(rate: f32, delay: f32) -> Measurements<'static> {
        let measure = |step: i16| {
            let degrees = f32::from(step) * 30.0;
            let delays = [delay * degrees.to_radians().sin(), 0.0];
            let position = Position { azimuth: degrees, elevation: 0.0, distance: 1.0, turn: 0.0 };
            Measurement { position, ears: [&[1.0], &[0.5]], delays }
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
    fn implausible_sets_are_rejected_with_the_cause() {
        let cause = |spoil: fn(&mut Measurement)| {
            let mut set = ring(48_000.0, 30.0);
            for measurement in &mut set.all {
                spoil(measurement);
            }
            set.cues().err().unwrap()
        };
        assert!(cause(|measured| measured.delays = [0.0; 2]).contains("not a plausible head"));
        assert!(cause(|measured| measured.delays.reverse()).contains("not a plausible head"));
        assert!(cause(|measured| measured.position.azimuth = 0.0).contains("within 30 degrees of azimuth"));
        assert!(cause(|measured| measured.position.elevation = 60.0).contains("horizontal plane"));
        assert!(cause(|measured| measured.ears[0] = &[0.0]).contains("silent"));
        assert!(ring(100.0, 0.06).cues().err().unwrap().contains("100 Hz"));
    }
}
