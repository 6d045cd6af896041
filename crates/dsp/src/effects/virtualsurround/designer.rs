//! Designs the filters from each channel to the ears and into the room.
//!
//! Each channel is as loud as in a standard downmix. The HRTF is equalised to the front, so the centre channel keeps
//! its timbre. A phantom centre between the front pair would not: the two paths to each ear cancel near 2 kHz, and add
//! up in the bass. So both of those channels get the same equaliser, which leaves the interaural differences unchanged.

use std::f32::consts::{FRAC_1_SQRT_2, SQRT_2};
use std::ops::RangeInclusive;
use std::sync::Arc;

use num_complex::Complex32;

use super::params::{CENTER_GAIN, LFE_GAIN, OUTPUT, Output, ROOM, SPEAKER_ANGLE};
use super::room;
use super::sizes::Sizes;
use crate::fade::fade_frames;
use crate::hrtf::crosstalk::CrosstalkCanceller;
use crate::hrtf::fir::FirDesigner;
use crate::hrtf::{Hrtf, loudness};
use crate::layout::{FRONT_DEGREES, Layout};
use crate::mix::stereo_downmix;
use crate::params::controls::Controls;
use crate::params::{HIGH_FREQ, Id, LOW_FREQ};
use crate::spectral::band::Band;
use crate::spectral::convolver::Convolver;
use crate::spectral::spectrum::Spectrum;

/// The allowed gains of the phantom centre. A tolerance means less colouring of a sound that is in one channel alone.
const PHANTOM_GAIN: RangeInclusive<f32> = 0.93..=1.09;
/// The power of the reflections at `room=1`, relative to the direct sound's. At 0.3 the ears are then as coherent as
/// at 1.5 m from a loudspeaker in a real room.
const MAX_ROOM_POWER: f32 = 1.05;
/// The LFE channel should hold nothing above 120 Hz, and anything that is there is not meant to be heard.
const LFE_CUTOFF_HZ: f32 = 220.0;
const FILTER_PARAMS: [Id; 7] = [OUTPUT, ROOM, CENTER_GAIN, LFE_GAIN, SPEAKER_ANGLE, LOW_FREQ, HIGH_FREQ];

pub(super) struct FilterDesigner {
    hrtf: Arc<Hrtf>,
    /// The direction of each channel's loudspeaker, or `None` for the LFE.
    degrees: Vec<Option<f32>>,
    downmix: Vec<[f32; 2]>,
    /// The values of `FILTER_PARAMS` for which the filters were designed.
    values: Option<[f32; FILTER_PARAMS.len()]>,
    /// New filters could not take effect until the last crossfade is over, so none are designed before then.
    pub fade_hops: usize,
    hops_to_wait: usize,
    bin_hz: f32,
    band: Band,
    canceller: CrosstalkCanceller,
    /// The responses, indexed by channel and then by ear.
    responses: Vec<[Spectrum; 2]>,
    filter: Spectrum,
    fir_designer: FirDesigner,
}

fn bin_of(spectrum: &Spectrum, bin: usize) -> Complex32 {
    Complex32::new(spectrum.re[bin], spectrum.im[bin])
}

fn scale(ears: &mut [Spectrum; 2], bin: usize, gain: f32) {
    for ear in ears {
        ear.set(bin, gain * ear.re[bin], gain * ear.im[bin]);
    }
}

/// Writes the response from the LFE channel to one ear, which is a Butterworth low-pass.
pub(super) fn lfe_response(bin_hz: f32, ear: &mut Spectrum) {
    for bin in 0..ear.re.len() {
        let ratio = bin as f32 * bin_hz / LFE_CUTOFF_HZ;
        let response = FRAC_1_SQRT_2 / Complex32::new(1.0 - ratio * ratio, SQRT_2 * ratio);
        ear.set(bin, response.re, response.im);
    }
}

impl FilterDesigner {
    pub fn new(sizes: &Sizes, layout: Layout, hrtf: Arc<Hrtf>) -> Self {
        let bins = sizes.bins();
        let bin_hz = sizes.bin_hz();
        let degrees = layout.degrees();
        Self {
            hrtf,
            downmix: stereo_downmix(layout),
            responses: vec![Spectrum::pair(bins); degrees.len()],
            degrees,
            values: None,
            fade_hops: fade_frames(sizes.rate).div_ceil(sizes.hop),
            hops_to_wait: 0,
            bin_hz,
            band: Band::new(bins, bin_hz),
            canceller: CrosstalkCanceller::new(bins, bin_hz),
            filter: Spectrum::new(bins),
            fir_designer: FirDesigner::new(sizes.taps, sizes.lead),
        }
    }

    pub fn reset(&mut self) {
        self.hops_to_wait = 0;
    }

    /// Gives the convolver new filters if a control has changed.
    pub fn update(&mut self, controls: &Controls, convolver: &mut Convolver) {
        let values = Some(FILTER_PARAMS.map(|id| controls.get(id)));
        self.hops_to_wait = self.hops_to_wait.saturating_sub(1);
        if self.values != values && self.hops_to_wait == 0 {
            self.values = values;
            self.hops_to_wait = self.fade_hops;
            self.band.jump(controls);
            self.place_loudspeakers(controls);
            self.equalise_front_pair();
            for channel in 0..self.degrees.len() {
                self.set_filters(controls, channel, convolver);
            }
        }
    }

    /// Computes each channel's responses at unit loudness. The LFE gets a low-pass in place of an HRTF.
    fn place_loudspeakers(&mut self, controls: &Controls) {
        let bin_hz = self.bin_hz;
        let bins = self.filter.re.len();
        self.canceller.set_speaker_angle(&self.hrtf, controls.get(SPEAKER_ANGLE));
        for (ears, degrees) in self.responses.iter_mut().zip(&self.degrees) {
            let Some(degrees) = *degrees else {
                for ear in ears {
                    lfe_response(bin_hz, ear);
                }
                continue;
            };
            self.hrtf.frequency_response(degrees, bin_hz, ears);
            // Between two loudspeakers, a centred source is heard in front as it is.
            if controls.choice::<Output>() == Output::Speakers && degrees != 0.0 {
                self.canceller.cancel(1.0, ears);
            }
            let gain = loudness(ears, bin_hz).sqrt().recip();
            for bin in 0..bins {
                scale(ears, bin, gain);
            }
        }
    }

    fn equalise_front_pair(&mut self) {
        let ([Some(left), Some(FRONT_DEGREES), ..], [from_left, from_right, ..]) =
            (&self.degrees[..], &mut self.responses[..])
        else {
            return;
        };
        if *left != -FRONT_DEGREES {
            return;
        }
        for bin in 0..self.filter.re.len() {
            let power =
                |ear: usize| (bin_of(&from_left[ear], bin) + bin_of(&from_right[ear], bin)).norm_sqr();
            let phantom = ((power(0) + power(1)) / 2.0).sqrt().max(0.25);
            let gain = phantom.clamp(*PHANTOM_GAIN.start(), *PHANTOM_GAIN.end()) / phantom;
            scale(from_left, bin, gain);
            scale(from_right, bin, gain);
        }
    }

    /// Sets a channel's filters to the ears and to the room. Outside the band, it gets the gains of the downmix.
    fn set_filters(&mut self, controls: &Controls, channel: usize, convolver: &mut Convolver) {
        let downmix = self.downmix[channel];
        let (gain, level, room_power) = match self.degrees[channel] {
            None => (controls.get(LFE_GAIN), 1.0, 0.0),
            Some(0.0) => (controls.get(CENTER_GAIN), 1.0, controls.get(ROOM)),
            Some(_) => (1.0, downmix[0].hypot(downmix[1]), controls.get(ROOM)),
        };
        let room_power = MAX_ROOM_POWER * room_power;
        // The direct sound makes way for the reflections where the room has any, which keeps the timbre.
        let bin_hz = self.bin_hz;
        let normalisation =
            |bin: usize| (1.0 + room_power * room::power_at(bin as f32 * bin_hz)).sqrt().recip();
        for (side, (ear, downmix)) in self.responses[channel].iter().zip(downmix).enumerate() {
            for (bin, weight) in self.band.weights().iter().enumerate() {
                let response = gain
                    * (bin_of(ear, bin) * level * normalisation(bin) * weight + downmix * (1.0 - weight));
                self.filter.set(bin, response.re, response.im);
            }
            convolver.set_filter(channel, side, self.fir_designer.design(&self.filter));
            for (bin, weight) in self.band.weights().iter().enumerate() {
                self.filter.set(bin, gain * normalisation(bin) * room_power.sqrt() * downmix * weight, 0.0);
            }
            convolver.set_filter(channel, 2 + side, self.fir_designer.design(&self.filter));
        }
    }
}
