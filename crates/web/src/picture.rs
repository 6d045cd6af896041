//! Measures where the sound sits between the loudspeakers, for the page's picture.

use stereofield_dsp::Error;
use stereofield_dsp::internal::{PanBars, VoiceAnalyzer};

/// The histograms' bars, which are equally spaced from pan -1 to 1.
pub(crate) const BARS: PanBars = PanBars { centre: 60, per_pan: 60.0 };

pub(crate) struct Picture {
    analyzers: [VoiceAnalyzer; 2],
    histograms: [[[f32; BARS.count()]; 2]; 2],
}

impl Picture {
    pub fn new(rate: u32) -> Result<Self, Error> {
        let analyzers = [VoiceAnalyzer::new(rate)?, VoiceAnalyzer::new(rate)?];
        Ok(Self { analyzers, histograms: [[[0.0; _]; _]; _] })
    }

    /// Takes a block of stereo from before the chain, followed by one from after it. Returns two histograms of power for
    /// each: that of the voice, and that of the rest.
    pub fn measure(&mut self, samples: &[f32]) -> &[f32] {
        let sides = samples.chunks(samples.len().div_ceil(2).max(1));
        for ((analyzer, histograms), samples) in
            self.analyzers.iter_mut().zip(&mut self.histograms).zip(sides)
        {
            *histograms = [[0.0; _]; _];
            analyzer.push(samples, |voice, rest| {
                for (histogram, frame) in histograms.iter_mut().zip([voice, rest]) {
                    for bin in BARS.plotted_bins(frame) {
                        if let Some(bar) = bin.bar {
                            histogram[bar] += bin.power * bin.clarity;
                        }
                    }
                }
            });
        }
        self.histograms.as_flattened().as_flattened()
    }
}
