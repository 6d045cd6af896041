//! Checks what the plots show, and what the analyzer finds.

use stereofield_scope::{Channels, ChartLayout, Findings, ImageAnalyzer, Overview, Scope, Source, View};
use stereofield_testkit::*;

const VIEWS: [View; 5] =
    [View::Sonogram, View::AzimuthFrequency, View::AzimuthTime, View::Histogram, View::Goniometer];
const PANS: [f64; 4] = [-0.7, -0.25, 0.2, 0.6];

/// The RGB pixels of a plot, without its axes.
struct Picture {
    layout: ChartLayout,
    rows: Vec<Vec<[u8; 3]>>,
}

impl Picture {
    fn of(view: View, samples: &[f32]) -> Self {
        let layout = ChartLayout::new(view, 640, 360);
        let mut scope = Scope::new(layout, RATE).unwrap();
        let mut bytes = vec![0; 4 * 640 * 360];
        scope.push(samples);
        scope.draw(&mut bytes, 4 * 640);
        let colour = |pixel: &[u8; 4]| [16, 8, 0].map(|shift| (u32::from_ne_bytes(*pixel) >> shift) as u8);
        let rows = bytes.as_chunks().0.chunks(640).skip(layout.plot.top).take(layout.plot.height);
        let rows = rows.map(|row| row[layout.plot.left..][..layout.plot.width].iter().map(colour).collect());
        Self { layout, rows: rows.collect() }
    }

    /// Returns x, y and the colour of each pixel that is brighter than the grid.
    fn lit(&self) -> Vec<(usize, usize, [u8; 3])> {
        let pixels = self
            .rows
            .iter()
            .enumerate()
            .flat_map(|(y, row)| row.iter().enumerate().map(move |(x, rgb)| (x, y, *rgb)));
        pixels.filter(|(_, _, rgb)| rgb.iter().any(|&part| part > 70)).collect()
    }

    fn mean(&self, of: impl Fn(usize, usize, [f64; 3]) -> f64) -> f64 {
        let lit = self.lit();
        assert!(lit.len() > 10, "{:?} is empty", self.layout.view);
        lit.iter().map(|&(x, y, rgb)| of(x, y, rgb.map(f64::from))).sum::<f64>() / lit.len() as f64
    }

    fn saturation(&self) -> f64 {
        self.mean(|_, _, [red, green, blue]| 1.0 - red.min(green).min(blue) / red.max(green).max(blue))
    }

    /// Returns the pans at which a histogram is highest within 0.08, and at least a tenth of the plot high.
    fn peaks(&self) -> Vec<f64> {
        let mut heights = vec![0; self.layout.plot.width];
        for (x, _, _) in self.lit() {
            heights[x] += 1;
        }
        let is_peak = |x: &usize| {
            let is_top = (1..18).all(|by| heights[x - by] < heights[*x] && heights[x + by] <= heights[*x]);
            is_top && heights[*x] > self.rows.len() / 10
        };
        (18..heights.len() - 18)
            .filter(is_peak)
            .map(|x| self.layout.pan_at(self.layout.plot.left + x).into())
            .collect()
    }
}

/// Returns four voices at once, with interleaved partials. None is in unison, which would be a fifth source.
fn quartet(pans: [f64; 4]) -> Vec<f32> {
    let partials: Vec<_> = (0..12).map(|n| (310.0 + 437.0 * n as f64, pans[n % 4])).collect();
    scaled(&tones(&partials, 4 * SECOND), 0.3)
}

fn analyze(samples: &[f32]) -> Findings {
    let mut analyzer = ImageAnalyzer::new(RATE).unwrap();
    for chunk in samples.chunks(1234) {
        analyzer.push(chunk);
    }
    analyzer.finish()
}

#[track_caller]
fn assert_pans(found: &[f64], wanted: &[f64]) {
    let all_near = found.iter().zip(wanted).all(|(found, wanted)| (found - wanted).abs() <= 0.03);
    assert!(all_near && found.len() == wanted.len(), "{found:?} is not {wanted:?}");
}

/// Three noises that take turns in short bursts, at their own pans and delays in ms.
const DELAYED_SOURCES: [(f64, f64); 3] = [(-0.4, 0.5), (0.0, 0.0), (0.0, -0.75)];

fn delayed_sources() -> Vec<f32> {
    let source = |(index, &(pan, milliseconds)): (usize, &(f64, f64))| {
        let bursts = noise(index as u64, 0.3, 3 * SECOND).into_iter().enumerate();
        let mono = Vec::from_iter(
            bursts.map(|(n, sample)| if n / 6000 % 3 == index { sample } else { 0.1 * sample }),
        );
        skewed(&panned(&mono, pan), 48.0 * milliseconds, 1.0)
    };
    mix(&Vec::from_iter(DELAYED_SOURCES.iter().enumerate().map(source)))
}

#[test]
fn sources_are_found_by_their_delay_too() {
    let mut analyzer = ImageAnalyzer::new(RATE).unwrap();
    analyzer.push(&delayed_sources());
    let findings = analyzer.finish();
    assert!(findings.sources.len() == DELAYED_SOURCES.len() && findings.skew.is_none(), "{findings:?}");
    for (pan, delay) in DELAYED_SOURCES {
        let is_it =
            |source: &Source| (source.pan - pan).abs() < 0.04 && (source.delay_ms - delay).abs() < 0.015;
        assert!(findings.sources.iter().any(is_it), "{findings:?}");
    }
}

#[test]
fn a_delayed_source_is_a_spot_at_its_pan_and_delay() {
    let picture = Picture::of(View::AzimuthDelay, &skewed(&panned(&noise(1, 0.5, SECOND), -0.5), 48.0, 1.0));
    let (x, y, _) = picture
        .lit()
        .into_iter()
        .max_by_key(|(_, _, pixel)| pixel.iter().map(|&part| u32::from(part)).sum::<u32>())
        .unwrap();
    let plot = picture.layout.plot;
    assert!(
        (picture.layout.pan_at(plot.left + x) + 0.5).abs() < 0.04
            && (y as f64 / plot.height as f64 - 0.25).abs() < 0.02
    );
}

#[test]
fn left_is_red_and_right_is_blue_in_every_view() {
    for view in VIEWS {
        let [left, right] = [-1.0, 1.0].map(|pan| {
            let picture = Picture::of(view, &panned(&noise(1, 0.5, SECOND), pan));
            picture.mean(|_, _, [red, _, blue]| (red - blue) / (red + blue))
        });
        // The grey labels on the goniometer dilute its mean.
        assert!(left > 0.1 && right < -0.1, "{view:?}: {left}, {right}");
    }
}

#[test]
fn diffuse_sound_is_grey_and_a_source_is_vivid() {
    let diffuse = Picture::of(View::Sonogram, &noise(1, 0.5, 6 * SECOND)).saturation();
    let source = Picture::of(View::Sonogram, &panned(&noise(1, 0.5, SECOND), 0.3)).saturation();
    assert!(diffuse < 0.15 && source > 0.8, "{diffuse}, {source}");
}

#[test]
fn silence_is_dark_even_after_sound_and_broken_samples() {
    let broken = vec![f32::NAN, f32::INFINITY, f32::MAX, -1e30];
    let ended = [noise(1, 0.5, SECOND), broken, vec![0.0; 60 * SECOND]].concat();
    for view in VIEWS {
        let empty = Picture::of(view, &[]).lit();
        // The goniometer has labels on its face.
        assert!(empty.len() < if view == View::Goniometer { 300 } else { 1 }, "{view:?}");
        assert_eq!(Picture::of(view, &ended).lit().len(), empty.len(), "{view:?}");
    }
}

#[test]
fn a_tone_is_drawn_at_its_pan_and_on_a_logarithmic_scale() {
    for (hz, pan) in [(300.0, -0.5), (3000.0, 0.8), (9000.0, 1.5)] {
        // It fades in, as a click would be everywhere.
        let swell = sine(hz, 0.01, SECOND).into_iter().enumerate().map(|(n, x)| x * n as f32 / SECOND as f32);
        let tone = panned(&swell.collect::<Vec<_>>(), pan);
        for view in [View::Sonogram, View::AzimuthFrequency] {
            let picture = Picture::of(view, &tone);
            let height = 1.0 - picture.mean(|_, y, _| y as f64 + 0.5) / picture.rows.len() as f64;
            assert!((height - (hz / 40.0).log(500.0)).abs() < 0.03, "{view:?}, {hz} Hz: {height}");
        }
        for view in [View::AzimuthFrequency, View::AzimuthTime, View::Histogram] {
            let picture = Picture::of(view, &tone);
            let layout = picture.layout;
            assert_pans(&[picture.mean(|x, _, _| layout.pan_at(layout.plot.left + x).into())], &[pan]);
        }
    }
}

#[test]
fn the_newest_sound_is_at_the_right_or_the_bottom() {
    let late = [vec![0.0; 24 * SECOND], panned(&noise(1, 0.5, SECOND / 2), 0.0)].concat();
    let [sonogram, pans] = [View::Sonogram, View::AzimuthTime].map(|view| Picture::of(view, &late));
    assert!(sonogram.mean(|x, _, _| x as f64) > 0.9 * sonogram.layout.plot.width as f64);
    assert!(pans.mean(|_, y, _| y as f64) > 0.9 * pans.layout.plot.height as f64);
}

#[test]
fn the_histogram_peaks_at_the_sources_and_follows_the_warp() {
    assert_pans(&Picture::of(View::Histogram, &quartet(PANS)).peaks(), &PANS);
    let rho = 0.4;
    let warped = PANS.map(|pan| pan * (1.0 + rho) / (2.0 * rho * pan.abs() + 1.0 - rho));
    let widened = render(&format!("stereowiden rho={rho}"), &quartet(PANS));
    assert_pans(&Picture::of(View::Histogram, &widened).peaks(), &warped);
}

#[test]
fn every_size_is_filled_and_its_padding_left_alone() {
    for view in VIEWS {
        for (width, height) in [(1, 1), (2, 3), (199, 50), (200, 120), (201, 999), (2001, 121)] {
            let mut scope = Scope::new(ChartLayout::new(view, width, height), 8000).unwrap();
            scope.push(&noise(1, 1.5, 4000));
            let stride = 4 * width + 4;
            let mut bytes = [1, 2, 3, 4].repeat(stride / 4 * height);
            scope.draw(&mut bytes, stride);
            let untouched = bytes.as_chunks().0.iter().filter(|pixel| **pixel == [1, 2, 3, 4]);
            assert_eq!(untouched.count(), height, "{view:?} at {width}x{height}");
        }
    }
}

#[test]
fn four_sources_are_found_even_in_noise_and_at_the_loudspeakers() {
    for pans in [PANS, [-1.0, 0.0, 0.15, 1.0], [-1.5, -0.5, 0.5, 2.0]] {
        let findings = analyze(&mix(&[quartet(pans), noise(9, 0.003, 8 * SECOND)]));
        assert_pans(&findings.sources.iter().map(|source| source.pan).collect::<Vec<_>>(), &pans);
    }
}

#[test]
fn diffuse_sound_has_no_source_no_correlation_and_half_clarity() {
    for seconds in [0.2, 1.0, 10.0] {
        let findings = analyze(&noise(3, 0.3, 2 * (seconds * SECOND as f64) as usize));
        assert_eq!((findings.sources, findings.channels), (vec![], Channels::Stereo));
        assert!(findings.correlation.unwrap().abs() < 0.03 && (findings.clarity.unwrap() - 0.5).abs() < 0.03);
    }
}

#[test]
fn one_source_has_the_balance_of_the_pan_law_whatever_the_offset() {
    let findings = analyze(&panned(&noise(1, 0.3, SECOND), 0.5));
    assert!(findings.clarity.unwrap() > 0.99 && findings.sources[0].share > 0.99);
    let offset: Vec<_> = panned(&noise(1, 0.3, SECOND), 0.5).iter().map(|x| x + 0.1).collect();
    // tan 67.5° is 1 + √2.
    for findings in [findings, analyze(&offset)] {
        assert!((findings.balance_db.unwrap() - 7.656).abs() < 0.01 && findings.correlation.unwrap() > 0.999);
    }
}

#[test]
fn an_overview_spans_a_recording_longer_than_it_has_pixels() {
    // 6250 frames, so the time slices are merged twice. The first quarter is on the left.
    let rate = 8000;
    let mut overview = Overview::new(rate).unwrap();
    for pan in [-1.0, 1.0, 1.0, 1.0] {
        overview.push(&panned(&noise(1, 0.5, 300_000), pan));
    }
    let png = overview.into_png("title", "", &[]).unwrap();
    let mut surface = cairo::ImageSurface::create_from_png(&mut png.as_slice()).unwrap();
    let width = surface.width() as usize;
    let bytes = surface.data().unwrap();
    let row = bytes.as_chunks().0[300 * width..][..width]
        .iter()
        .map(|pixel| u32::from_ne_bytes(*pixel).to_be_bytes());
    let red = row.clone().filter(|[_, red, _, blue]| red / 2 > *blue).count() as f64;
    let blue = row.filter(|[_, red, _, blue]| blue / 2 > *red).count() as f64;
    assert!((red / (red + blue) - 0.25).abs() < 0.01, "{red}, {blue}");
}

#[test]
fn widened_instruments_are_found_at_their_warped_pans() {
    let found = analyze(&render("stereowiden rho=0.6", &ensemble(8 * SECOND))).sources;
    // Equation 19 for -0.6, -0.2, 0 and 0.4.
    for warped in [-6.0 / 7.0, -0.5, 0.0, 8.0 / 11.0] {
        assert!(found.iter().any(|source| (source.pan - warped).abs() < 0.01), "{warped}: {found:?}");
    }
}
