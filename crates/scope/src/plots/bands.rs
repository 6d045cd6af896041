//! Maps the evenly spaced bins of a spectrum to the rows of a logarithmic frequency axis.
//!
//! Each row is a weighted group of bins. In the bass several rows share a bin, and in the treble a row covers many.

use stereofield_dsp::azimuth::AzimuthAnalyzer;

use crate::axis::hz_at;

/// The bins of one row, each with its weight.
pub(super) type Band = Vec<(usize, f32)>;

/// Returns the bands of `count` rows, from the top down. Their weights are triangles at least a bin wide, which
/// interpolate between bins in the bass and miss no bin in the treble.
pub(super) fn bands(count: usize, analyzer: &AzimuthAnalyzer) -> Vec<Band> {
    let bin_at = |row: f32| hz_at(1.0 - row / count as f32) / analyzer.bin_hz();
    let band = |row: f32| {
        let centre = bin_at(row + 0.5);
        let radius = (bin_at(row) - bin_at(row + 1.0)).max(1.0);
        let bins =
            (centre - radius).ceil() as usize..((centre + radius).ceil() as usize).min(analyzer.bins());
        bins.map(|bin| (bin, (1.0 - (bin as f32 - centre).abs() / radius).max(0.0))).collect()
    };
    (0..count).map(|row| band(row as f32)).collect()
}
