//! Changes the pitch, and keeps the tempo and the stereo image.
//!
//! J. Laroche and M. Dolson, "New Phase-Vocoder Techniques for Pitch-Shifting, Harmonizing and Other Exotic Effects",
//! WASPAA 1999.
//!
//! Each frame's spectrum is cut into [`regions`], one around each peak. The [`shifter`] moves each region to its new
//! frequency as a whole. All channels get the same move and the same turn of phase, so nothing between them changes.

mod regions;
mod shifter;

use crate::effect::{Factory, Group, Instance, TimeContext, TimeEffect, Timing};
use crate::params::{
    EffectInfo, FFT_SIZE, HIGH_FREQ, LOW_FREQ, LatencyMode, OVERLAP, Param, Settings, parameters,
};
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::spectral::stft::{Analyzer, Synthesizer};
use shifter::Shifter;

parameters! {
    band_hz: [0.0, 0.0];
    SEMITONES: Param::float("semitones", [-12.0, 12.0], 0.0, "How far the pitch rises; 12 is an octave").unit("semitones")
        .label("Key"),
}

/// The effect's description, from which its [`Settings`](crate::Settings) are made.
pub static INFO: EffectInfo = EffectInfo {
    name: "keyshift",
    title: "Key changer",
    summary: "Changes the key of a song, and keeps its tempo",
    params: PARAMS,
    applies: |_, id| id != LOW_FREQ && id != HIGH_FREQ,
    ..EffectInfo::DEFAULT
};

pub(crate) static FACTORY: Factory = Factory {
    groups: |_| &[Group::All],
    timing: |settings, rate, _| {
        let framing = framing(settings, rate);
        Timing::time(framing.hop, framing.delay())
    },
    build: |settings, context| {
        Ok(Instance::Time(Box::new(KeyShift::new(framing(settings, context.rate), context.input.channels))))
    },
};

/// Fewer frames could not tell a peak's frequency from the advance of its phase.
const MIN_OVERLAP: usize = 4;

/// Returns the framing. A frame must hold several periods of a bass note, so even that of the low mode is long.
fn framing(settings: &Settings, rate: u32) -> Framing {
    let max_milliseconds = match settings.choice() {
        LatencyMode::Low => 40,
        LatencyMode::Balanced => 80,
        LatencyMode::Quality => 120,
    };
    let fast_sizes = (4..20).flat_map(|power| [1, 3, 5, 9, 15, 27].map(|factor| factor << power));
    let size = match settings.get(FFT_SIZE) as usize {
        0 => fast_sizes.filter(|size| 1000 * size <= max_milliseconds * rate as usize).max().unwrap_or(256),
        size => size,
    };
    Framing { rate, size, span: size, hop: size / (settings.get(OVERLAP) as usize).max(MIN_OVERLAP) }
}

struct KeyShift {
    size: usize,
    /// One analyser for each pair of channels.
    analyzers: Vec<Analyzer>,
    spectra: Vec<Spectrum>,
    shifter: Shifter,
    synthesizer: Synthesizer,
}

impl KeyShift {
    fn new(framing: Framing, channels: usize) -> Self {
        let Framing { size, hop, .. } = framing;
        // A Hann window has far lower side lobes than the usual sine, and they would become peaks of their own.
        let hann = || (0..size).map(|n| framing.hann(n) as f32);
        let overlap_gain = hann().map(|weight| weight * weight).sum::<f32>() / hop as f32;
        // The last bit can decide whether a bin is a peak, and with that a partial's phase for as long as it lasts.
        let analyzer =
            || Analyzer::with_window(hann().map(|weight| weight / size as f32).collect()).reproducible();
        Self {
            size,
            analyzers: (0..channels.div_ceil(2)).map(|_| analyzer()).collect(),
            spectra: vec![Spectrum::new(framing.bins()); channels],
            shifter: Shifter::new(&framing, channels),
            synthesizer: Synthesizer::with_window(
                &framing,
                channels,
                hann().map(|weight| 0.5 * weight / overlap_gain).collect(),
            ),
        }
    }
}

impl TimeEffect for KeyShift {
    fn tail(&self) -> usize {
        2 * self.size
    }

    fn reset(&mut self) {
        self.analyzers.iter_mut().for_each(Analyzer::reset);
        self.shifter.reset();
        self.synthesizer.reset();
    }

    fn is_active(&self, settings: &Settings) -> bool {
        settings.get(SEMITONES) != 0.0
    }

    fn process(&mut self, context: TimeContext, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        for ((analyzer, hops), spectra) in
            self.analyzers.iter_mut().zip(input.chunks(2)).zip(self.spectra.chunks_mut(2))
        {
            for (spectrum, analysed) in spectra.iter_mut().zip(analyzer.push(&hops[0], &hops[hops.len() - 1]))
            {
                spectrum.copy_from(analysed);
            }
        }
        let ratio = (f64::from(context.controls.get(SEMITONES)) / 12.0).exp2() as f32;
        self.synthesizer.push(self.shifter.shift(&self.spectra, ratio), output);
    }
}
