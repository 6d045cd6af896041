//! Binaural room impulse responses (BRIRs): the sound of each loudspeaker at the ears, as measured in a room.
//!
//! They come from [HeSuVi's WAV files](hesuvi) or from [SOFA files](sofa). Each error of those readers is a clause that is
//! shown after the file's name.

mod hesuvi;
mod resample;
mod sofa;

use std::sync::Arc;

use crate::error::Error;
use crate::format::RATES;
use crate::hrtf::loudness;
use crate::layout::{FRONT_DEGREES, Layout, speakers};
use crate::spectral::fft::SingleFft;
use crate::spectral::long_convolver::FilterPair;
use crate::spectral::spectrum::Spectrum;
use crate::user_file::FileReader;
use resample::resampled;

const MAX_SECONDS: usize = 4;
/// The direct sound begins where a response first reaches this share of the highest peak.
const ONSET_SHARE: f32 = 0.1;
/// The angles of a 7.1 layout's loudspeakers, and of the one surround pair of a smaller layout.
const SIDE_DEGREES: f32 = 90.0;
const REAR_DEGREES: f32 = 140.0;
const SURROUND_DEGREES: f32 = 110.0;

static READER: FileReader<Brir> = FileReader::new(256, |bytes| {
    let brir = if sofa::is_sofa(&bytes) { sofa::parse(bytes) } else { hesuvi::parse(&bytes) }?;
    brir.normalised()
});

struct Loudspeaker {
    /// The angle to the right.
    degrees: f32,
    ears: FilterPair,
}

pub(crate) struct Brir {
    rate: u32,
    loudspeakers: Vec<Loudspeaker>,
}

/// Refuses a rate or a length beyond the limits, before the responses are read.
fn check_size(rate: f32, taps: usize) -> Result<u32, String> {
    let whole_rate = rate.round() as u32;
    if !RATES.contains(&whole_rate) {
        return Err(format!("its sample rate of {rate} Hz is outside 8000 to 768000 Hz"));
    }
    if taps > MAX_SECONDS * whole_rate as usize {
        return Err(format!(
            "its responses last {:.2} s, and the limit is {MAX_SECONDS} s",
            taps as f32 / rate
        ));
    }
    Ok(whole_rate)
}

fn degrees_apart(first: f32, second: f32) -> f32 {
    ((first - second + 180.0).rem_euclid(360.0) - 180.0).abs()
}

impl Brir {
    /// Returns the responses in a file, or `None` for an empty path.
    pub fn load(path: &str) -> Result<Option<Arc<Self>>, Error> {
        let error = |cause| Error::File { kind: "room", path: path.to_owned(), cause };
        (!path.is_empty()).then(|| READER.read(path).map_err(error)).transpose()
    }

    /// Returns each channel's responses at `rate`, or `None` for an LFE channel. The earliest sound comes after `lead` taps.
    pub fn responses(&self, layout: Layout, rate: u32, lead: usize) -> Vec<Option<FilterPair>> {
        let is_named_rear = layout.or_standard().mask & speakers::REARS != 0;
        let has_surround_pair =
            self.loudspeakers.iter().any(|loudspeaker| loudspeaker.degrees == SURROUND_DEGREES);
        let onset = self.onset();
        let ratio = f64::from(rate) / f64::from(self.rate);
        let kept = onset.min((lead as f64 / ratio) as usize);
        let delay = lead as f64 - kept as f64 * ratio;
        let response = |degrees: f32| {
            // A file that names its channels plays a rear pair as its own rear pair.
            let is_rear = degrees.abs() == SURROUND_DEGREES && is_named_rear && !has_surround_pair;
            let ears = self.nearest(if is_rear { REAR_DEGREES.copysign(degrees) } else { degrees });
            ears.each_ref()
                .map(|taps| resampled(taps.get(onset - kept..).unwrap_or_default(), self.rate, rate, delay))
        };
        layout.degrees().into_iter().map(|degrees| degrees.map(response)).collect()
    }

    fn nearest(&self, degrees: f32) -> &FilterPair {
        let distance = |loudspeaker: &&Loudspeaker| degrees_apart(loudspeaker.degrees, degrees);
        let nearest = self.loudspeakers.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        &nearest.expect("both readers give loudspeakers").ears
    }

    fn all_responses(&self) -> impl Iterator<Item = &Vec<f32>> {
        self.loudspeakers.iter().flat_map(|loudspeaker| &loudspeaker.ears)
    }

    fn peak(&self) -> f32 {
        self.all_responses().flatten().fold(0.0, |peak, tap| tap.abs().max(peak))
    }

    fn onset(&self) -> usize {
        let threshold = ONSET_SHARE * self.peak();
        self.all_responses()
            .filter_map(|taps| taps.iter().position(|tap| tap.abs() >= threshold))
            .min()
            .unwrap_or(0)
    }

    /// Checks the values, and gives all responses one gain, with which stereo is as loud as without them.
    fn normalised(mut self) -> Result<Self, String> {
        /// A loudspeaker that is 20 dB louder or 40 dB quieter than the front pair cannot have been measured with it.
        const PLAUSIBLE_POWERS: std::ops::RangeInclusive<f32> = 1e-4..=100.0;
        if !self.all_responses().flatten().all(|tap| tap.is_finite()) {
            return Err("it has values that are not finite".into());
        }
        let peak = self.peak();
        if !peak.is_normal() {
            return Err("it is silent".into());
        }
        self.scale(peak.recip());
        let [left, right] = [-FRONT_DEGREES, FRONT_DEGREES].map(|degrees| self.nearest(degrees));
        let centred = [0, 1].map(|ear| Vec::from_iter(left[ear].iter().zip(&right[ear]).map(|(a, b)| a + b)));
        // About half of a mix's power is common to its two channels.
        let front_power = [left, right, &centred].iter().map(|ears| self.loudness(ears)).sum::<f32>() / 4.0;
        let is_plausible =
            |own: &&Loudspeaker| PLAUSIBLE_POWERS.contains(&(self.loudness(&own.ears) / front_power));
        if let Some(Loudspeaker { degrees, .. }) = self.loudspeakers.iter().find(|own| !is_plausible(own)) {
            return Err(format!(
                "its response for {degrees} degrees is silent, or far louder than those in front"
            ));
        }
        self.scale(front_power.sqrt().recip());
        Ok(self)
    }

    /// Multiplies every tap, and removes those that are inaudible and could become denormal.
    fn scale(&mut self, gain: f32) {
        for tap in self.loudspeakers.iter_mut().flat_map(|loudspeaker| &mut loudspeaker.ears).flatten() {
            *tap = if (*tap * gain).abs() < 1e-12 { 0.0 } else { *tap * gain };
        }
    }

    fn loudness(&self, ears: &FilterPair) -> f32 {
        let size = ears[0].len().max(ears[1].len()).max(self.rate as usize / 50).next_power_of_two();
        let mut fft = SingleFft::new(size);
        let spectra = ears.each_ref().map(|taps| {
            let mut spectrum = Spectrum::new(size / 2 + 1);
            fft.samples.fill(0.0);
            fft.samples[..taps.len()].copy_from_slice(taps);
            fft.forward(&mut spectrum);
            spectrum
        });
        loudness(&spectra, self.rate as f32 / size as f32)
    }
}
