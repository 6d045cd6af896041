//! Measuring and drawing a file's stereo image, in one pass.

use std::io::Write;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, Result, ensure};
use gst::prelude::*;
use gst_audio::{AUDIO_FORMAT_F32, AudioCapsBuilder, AudioInfo};
use stereofield_dsp::Settings;
use stereofield_dsp::effects::stereoalign;
use stereofield_dsp::internal::Skew;
use stereofield_scope::{Findings, Sheet, Source, Survey};

use crate::pipeline::{self, caps_filter, element};
use crate::{Progress, joiner, open, refuse_overwriting};
use stereofield_chain::atomic::Draft;
use stereofield_chain::interrupt::Interrupt;
use stereofield_chain::listener::pair;

pub struct Analysis {
    pub rate: u32,
    /// Of more than two, the front pair is analysed, as that is what the effects process.
    pub channels: u32,
    pub findings: Findings,
}

struct Listeners {
    format: AudioInfo,
    survey: Survey,
    sheet: Option<Sheet>,
}

impl Listeners {
    fn new(format: AudioInfo, draws: bool) -> Result<Self> {
        let sheet = draws.then(|| Sheet::new(format.rate())).transpose()?;
        Ok(Self { survey: Survey::new(format.rate())?, sheet, format })
    }

    fn hear(&mut self, bytes: &[u8], channels: usize) {
        let front = pair(bytes, channels, 0);
        self.survey.push(&front);
        self.sheet.iter_mut().for_each(|sheet| sheet.push(&front));
    }
}

/// The sheet at `png` appears only once it is complete.
pub fn analyze(input: &Path, png: Option<&Path>, mut progress: impl FnMut(Progress)) -> Result<Analysis> {
    let source = open(input)?;
    if let Some(png) = png {
        refuse_overwriting(&source, png)?;
        // So that `analyze --png *.flac` cannot replace a recording with a picture.
        let is_png = png.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png"));
        ensure!(is_png, "{} does not end in .png", png.display());
    }
    pipeline::initialise()?;
    let interrupt = Interrupt::catch()?;
    let draft = png.map(Draft::new).transpose()?;

    let context = || format!("cannot analyze {}", input.display());
    let mut pass = |stages: &[Settings], draws: bool| {
        let filter = caps_filter(AudioCapsBuilder::new_interleaved().format(AUDIO_FORMAT_F32).build())?;
        joiner::join_at(&filter)?;
        let sink = element("fakesink")?;
        let closing = vec![filter, sink.clone()];
        let heard = listen(&sink.static_pad("sink").context("fakesink has no sink pad")?, draws);
        pipeline::run(&source, stages, &interrupt, closing, |_| Ok(()), &mut progress)?;
        heard.lock().unwrap_or_else(PoisonError::into_inner).take().context("it holds no audio")?
    };
    let Listeners { format, survey, sheet } = pass(&[], draft.is_some()).with_context(context)?;
    let mut findings = survey.finish();
    // A skew smears every position, so the sources are looked for again without it.
    if findings.skew.is_some() {
        let aligned = pass(&[Settings::new(&stereoalign::INFO)], false).with_context(context)?;
        findings.sources = aligned.survey.finish().sources;
        findings.sources.retain(|source| !is_left_over(source, findings.skew));
    }

    let analysis = Analysis { rate: format.rate(), channels: format.channels(), findings };
    if let Some((sheet, mut draft)) = sheet.zip(draft) {
        let name = input.file_name().unwrap_or_default().to_string_lossy();
        let figures = analysis.figures().map(|(name, value)| format!("{name} {value}")).join("      ");
        let mut bytes = Vec::new();
        sheet.write_png(&name, &figures, &analysis.findings.sources, &mut bytes)?;
        draft.file.write_all(&bytes).context("cannot write the picture")?;
        draft.commit()?;
    }
    Ok(analysis)
}

/// Whether a source is only what was heard before `stereoalign` had locked.
fn is_left_over(source: &Source, skew: Option<Skew>) -> bool {
    skew.is_some_and(|Skew { seconds, is_reversed }| {
        let has_its_delay = source.delay != 0.0 && (source.delay - 1000.0 * f64::from(seconds)).abs() < 0.02;
        has_its_delay || (is_reversed && (source.pan.abs() > 1.0 || source.delay != 0.0))
    })
}

/// The listeners start with the first buffer, when the rate is known.
fn listen(pad: &gst::Pad, draws: bool) -> Arc<Mutex<Option<Result<Listeners>>>> {
    let heard = Arc::new(Mutex::new(None));
    let shared = Arc::clone(&heard);
    pad.add_probe(gst::PadProbeType::BUFFER, move |pad, info| {
        let format = pad.current_caps().and_then(|caps| AudioInfo::from_caps(&caps).ok());
        if let Some((format, bytes)) = format.zip(info.buffer().and_then(|buffer| buffer.map_readable().ok()))
        {
            let channels = format.channels() as usize;
            let mut heard = shared.lock().unwrap_or_else(PoisonError::into_inner);
            if let Ok(listeners) = heard.get_or_insert_with(|| Listeners::new(format, draws)) {
                listeners.hear(&bytes, channels);
            }
        }
        gst::PadProbeReturn::Ok
    });
    heard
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
