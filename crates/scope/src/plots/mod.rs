//! The plot of each view, which accumulates data from the audio and paints it one line of pixels at a time.

mod azimuth_delay;
mod azimuth_frequency;
mod bands;
pub(crate) mod goniometer;
mod histogram;
mod pan_cells;
mod plot;
mod sonogram;
mod timeline;

use stereofield_dsp::azimuth::AzimuthAnalyzer;

use crate::layout::{ChartLayout, View};
use azimuth_delay::AzimuthDelay;
use azimuth_frequency::AzimuthFrequency;
use goniometer::Goniometer;
use histogram::Histogram;
use pan_cells::PanCells;
use plot::Decay;
pub(crate) use plot::{Plot, Target, TimeSpan};
use sonogram::Sonogram;
use timeline::Direction;

pub(crate) fn new(
    layout: &ChartLayout,
    analyzer: &AzimuthAnalyzer,
    rate: u32,
    span: TimeSpan,
) -> Box<dyn Plot> {
    let area = layout.plot;
    let hop_seconds = analyzer.hop() as f32 / rate as f32;
    let time_constant = |seconds| if let TimeSpan::Recent = span { seconds } else { f32::INFINITY };
    let decay = |seconds| Decay::new(time_constant(seconds), hop_seconds);
    match layout.view {
        View::Sonogram => {
            let sonogram = Sonogram::new(area.height, analyzer, hop_seconds);
            timeline::new(sonogram, Direction::Rightward, area, hop_seconds, span)
        }
        View::AzimuthTime => {
            timeline::new(PanCells::new(area.width), Direction::Downward, area, hop_seconds, span)
        }
        View::AzimuthFrequency => Box::new(AzimuthFrequency::new(area, analyzer, decay(0.6))),
        View::Histogram => Box::new(Histogram::new(area.width, decay(1.0))),
        View::Goniometer => Box::new(Goniometer::new(area.width, decay(0.1))),
        View::AzimuthDelay => Box::new(AzimuthDelay::new(area, rate, time_constant(1.0))),
    }
}
