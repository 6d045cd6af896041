//! Measuring and drawing a file's stereo image, in one pass.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use stereofield_dsp::Settings;
use stereofield_dsp::effects::stereoalign;
use stereofield_dsp::internal::Skew;
use stereofield_scope::{Findings, Sheet, Source, Survey};

use crate::input::{Input, name_of};
use crate::outcome::{Progress, unless_interrupted};
use crate::provenance::{self, Provenance};
use crate::reader::{self, Cue};
use crate::render::Renderer;
use stereofield_os::atomic::Draft;
use stereofield_os::interrupt::Interrupt;

pub struct Analysis {
    pub rate: u32,
    /// Of more than two, the front pair is analysed, as that is what the effects process.
    pub channels: u32,
    pub findings: Findings,
    pub warnings: Vec<String>,
}

/// The sheet at `png` appears only once it is complete.
pub fn analyze(input: &Path, png: Option<&Path>, mut progress: impl FnMut(Progress)) -> Result<Analysis> {
    // It may have to be read twice.
    let opened = Input::open(input, false)?;
    if let Some(png) = png {
        opened.refuse_overwriting(png)?;
        // So that `analyze --png *.flac` cannot replace a recording with a picture.
        let is_png = png.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png"));
        ensure!(is_png, "{} does not end in .png", png.display());
    }
    let interrupt = Interrupt::catch()?;
    let draft = png.map(Draft::new).transpose()?;

    let explain = |error: anyhow::Error| {
        unless_interrupted(error, &interrupt).context(format!("cannot analyze {}", name_of(input)))
    };
    let source = reader::Source::new(opened, None, &interrupt).map_err(explain)?;
    let mut pass = |stages: &[Settings], draws: bool| -> Result<_> {
        let mut reader = source.read(Cue::default(), &interrupt)?;
        let (format, mut renderer) = (reader.format, Renderer::new(stages, reader.format, None)?);
        let (mut survey, mut sheet) =
            (Survey::new(format.rate)?, draws.then(|| Sheet::new(format.rate)).transpose()?);
        let channels = renderer.layout.channels;
        renderer.run(&mut reader, &mut progress, |sound| {
            // A lone channel is given twice.
            let front = Vec::from_iter(
                sound.chunks_exact(channels).flat_map(|frame| [frame[0], frame[1 % channels]]),
            );
            survey.push(&front);
            sheet.iter_mut().for_each(|sheet| sheet.push(&front));
            Ok(())
        })?;
        reader.finish(&source, false)?;
        Ok((format, survey, sheet))
    };
    let (format, survey, sheet) = pass(&[], draft.is_some()).map_err(explain)?;
    let mut findings = survey.finish();
    // A skew smears every position, so the sources are looked for again without it.
    if findings.skew.is_some() {
        let (_, aligned, _) = pass(&[Settings::new(&stereoalign::INFO)], false).map_err(explain)?;
        findings.sources = aligned.finish().sources;
        findings.sources.retain(|source| !is_left_over(source, findings.skew));
    }

    let channels = format.layout.channels as u32;
    let mut analysis = Analysis { rate: format.rate, channels, findings, warnings: Vec::new() };
    if let Some((sheet, mut draft)) = sheet.zip(draft) {
        let name = input.file_name().unwrap_or_default().to_string_lossy();
        let figures = analysis.figures().map(|(name, value)| format!("{name} {value}")).join("      ");
        let mut bytes = Vec::new();
        sheet.write_png(&name, &figures, &analysis.findings.sources, &mut bytes)?;
        draft.file.write_all(&bytes).context("cannot write the picture")?;
        analysis.warnings.extend(provenance::commit(
            draft,
            Provenance::new(input, "analyze").as_ref(),
            false,
        )?);
    }
    Ok(analysis)
}

/// Whether a source is only what was heard before `stereoalign` had locked.
fn is_left_over(source: &Source, skew: Option<Skew>) -> bool {
    skew.is_some_and(|Skew { seconds, is_reversed }| {
        let has_its_delay =
            source.delay_ms != 0.0 && (source.delay_ms - 1000.0 * f64::from(seconds)).abs() < 0.02;
        has_its_delay || (is_reversed && (source.pan.abs() > 1.0 || source.delay_ms != 0.0))
    })
}

impl Analysis {
    /// Names and values, for people.
    pub fn figures(&self) -> [(&'static str, String); 4] {
        let Findings { seconds, correlation, clarity, balance_db, .. } = self.findings;
        let balance = |db: f64| match db {
            ..=-0.05 => format!("{:.1} dB to the left", -db),
            0.05.. => format!("{db:.1} dB to the right"),
            _ => "even".to_owned(),
        };
        let or_none = |value: Option<String>| value.unwrap_or_else(|| "none".to_owned());
        [
            ("Length", format!("{seconds:.1} s")),
            ("Correlation", or_none(correlation.map(|correlation| format!("{correlation:.2}")))),
            ("Clarity", or_none(clarity.map(|clarity| format!("{clarity:.2}")))),
            ("Balance", or_none(balance_db.map(balance))),
        ]
    }
}
