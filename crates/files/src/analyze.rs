//! Measures a file's stereo image, and draws its overview as a PNG file.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use stereofield_dsp::Settings;
use stereofield_dsp::effects::stereoalign;
use stereofield_dsp::internal::Skew;
use stereofield_os::atomic::Draft;
use stereofield_os::interrupt::Interrupt;
use stereofield_scope::{Findings, ImageAnalyzer, Overview, Source};

use crate::damage::Strictness;
use crate::decoder::Decoder;
use crate::input::{Input, display_name};
use crate::media::Media;
use crate::outcome::{Progress, unless_interrupted};
use crate::provenance::{self, Provenance};
use crate::render::Renderer;

pub struct Analysis {
    pub rate: u32,
    /// The file's number of channels. Only the front pair is analysed, because that is what the effects process.
    pub channels: u32,
    pub findings: Findings,
    pub warnings: Vec<String>,
}

/// Analyses the file at `path`. The picture at `png` appears only once it is complete.
pub fn analyze(path: &Path, png: Option<&Path>, mut progress: impl FnMut(Progress)) -> Result<Analysis> {
    // The input may be read twice, so it cannot be streamed.
    let input = Input::open(path, false)?;
    if let Some(png) = png {
        input.refuse_overwriting(png)?;
        // Otherwise `analyze --png *.flac` would replace a recording with a picture.
        let is_png = png.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png"));
        ensure!(is_png, "{} does not end in .png", png.display());
    }
    let interrupt = Interrupt::catch()?;
    let draft = png.map(Draft::new).transpose()?;

    let name_input = |error: anyhow::Error| {
        unless_interrupted(error, &interrupt).context(format!("cannot analyze {}", display_name(path)))
    };
    let media = Media::open(input, None, &interrupt).map_err(name_input)?;
    let (mut analysis, overview) =
        measure(&media, &[], draft.is_some(), &mut progress).map_err(name_input)?;
    // A skew smears every position, so a second pass finds the sources with the skew removed.
    if let Some(skew) = analysis.findings.skew {
        let aligner = [Settings::new(&stereoalign::INFO)];
        let (aligned, _) = measure(&media, &aligner, false, progress).map_err(name_input)?;
        analysis.findings.sources = aligned.findings.sources;
        analysis.findings.sources.retain(|source| !is_skew_residue(source, skew));
    }

    if let Some((overview, mut draft)) = overview.zip(draft) {
        let title = path.file_name().unwrap_or_default().to_string_lossy();
        let subtitle = analysis.figures().map(|(name, value)| format!("{name} {value}")).join("      ");
        let bytes = overview.into_png(&title, &subtitle, &analysis.findings.sources);
        draft
            .file
            .write_all(&bytes.context("cannot draw the picture")?)
            .context("cannot write the picture")?;
        let provenance = Provenance::new(path, "analyze");
        analysis.warnings.extend(provenance::commit(draft, provenance.as_ref(), false)?);
    }
    Ok(analysis)
}

/// Decodes the whole file, runs it through `effects`, and measures the front pair of the result.
fn measure(
    media: &Media,
    effects: &[Settings],
    draws_overview: bool,
    progress: impl FnMut(Progress),
) -> Result<(Analysis, Option<Overview>)> {
    let mut decoder = Decoder::start(media, None)?;
    let format = decoder.format;
    let mut renderer = Renderer::new(effects, format, None)?;
    let mut analyzer = ImageAnalyzer::new(format.rate)?;
    let mut overview = draws_overview.then(|| Overview::new(format.rate)).transpose()?;
    let channels = renderer.output_layout.channels;
    renderer.run(&mut decoder, progress, |samples| {
        // A mono channel is used for both sides.
        let pairs = samples.chunks_exact(channels).flat_map(|frame| [frame[0], frame[1 % channels]]);
        let front = Vec::from_iter(pairs);
        analyzer.push(&front);
        if let Some(overview) = &mut overview {
            overview.push(&front);
        }
        Ok(())
    })?;
    decoder.finish(media, Strictness::Lenient)?;
    let channels = format.layout.channels as u32;
    let analysis =
        Analysis { rate: format.rate, channels, findings: analyzer.finish(), warnings: Vec::new() };
    Ok((analysis, overview))
}

/// Returns whether a source comes only from the start of the file, before `stereoalign` had locked.
fn is_skew_residue(source: &Source, skew: Skew) -> bool {
    let is_delayed = source.delay_ms != 0.0;
    let has_skew_delay = is_delayed && (source.delay_ms - 1000.0 * f64::from(skew.seconds)).abs() < 0.02;
    has_skew_delay || (skew.is_reversed && (source.pan.abs() > 1.0 || is_delayed))
}

impl Analysis {
    /// Returns the names and formatted values of the main measurements.
    pub fn figures(&self) -> [(&'static str, String); 4] {
        let Findings { seconds, correlation, clarity, balance_db, .. } = self.findings;
        let balance = |db: f64| match db {
            ..=-0.05 => format!("{:.1} dB to the left", -db),
            0.05.. => format!("{db:.1} dB to the right"),
            _ => "even".to_owned(),
        };
        let two_decimals = |value: f64| format!("{value:.2}");
        [
            ("Length", format!("{seconds:.1} s")),
            ("Correlation", correlation.map_or("none".into(), two_decimals)),
            ("Clarity", clarity.map_or("none".into(), two_decimals)),
            ("Balance", balance_db.map_or("none".into(), balance)),
        ]
    }
}
