//! Makes an output of an input: decodes, runs the chain, encodes, and checks the result.

use std::fs::File;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use stereofield_chain::Chain;
use stereofield_dsp::params::PATH;
use stereofield_os::interrupt::Interrupt;
use stereofield_settings::SettingsFile;

use crate::container::{Audio, Container, Options, Video};
use crate::encoding::{Encoding, Quality};
use crate::ffmpeg::Contents;
use crate::film::{Film, Muxing};
use crate::headroom::{Headroom, overshoot_db};
use crate::input::Input;
use crate::loudness::LoudnessMeter;
use crate::outcome::Progress;
use crate::provenance::fingerprint;
use crate::reader::{Cue, Reader, Source, TRUNCATED};
use crate::render::{Renderer, plan};
use crate::tags::Tags;
use crate::truncation::Header;
use crate::verify::{Tracks, verify};
use crate::wav::Format;
use crate::writer::{self, Writer};

const MAX_PASSES: usize = 6;

/// What is to be made of the input.
pub(crate) struct Order<'a> {
    pub container: Container,
    pub chain: &'a Chain,
    pub options: &'a Options,
    /// Whether the user has chosen the format, and so knows what it cannot hold.
    pub is_chosen: bool,
}

impl Order<'_> {
    /// Describes all that decides the output, besides the input and the program.
    pub fn description(&self) -> String {
        let Self { container, chain, options, is_chosen } = self;
        let files = chain.effects().iter().flat_map(|stage| {
            let paths = stage.info().rows().filter(|(_, param)| param.unit == PATH);
            paths.map(|(id, _)| fingerprint(Path::new(stage.text(id))))
        });
        let files = Vec::from_iter(files);
        let quality = options.kbps.map(|kbps| (kbps, is_chosen));
        format!("{chain} {files:?} {container:?} {quality:?} {:?} {}", options.track, options.keeps_original)
    }

    /// Without a file, WAV flows to standard output. Returns the warnings.
    ///
    /// A file is written again if the input has turned out to grow in rate or channels, or the encoder has overshot.
    pub fn write(
        &self,
        input: Input,
        file: Option<&File>,
        interrupt: &Interrupt,
        mut progress: impl FnMut(Progress),
    ) -> Result<Vec<String>> {
        let mut source = self.open(input, interrupt)?;
        let Some(file) = file else {
            let mut pass = Pass::new(self, &source, None, interrupt)?;
            pass.render(writer::wav_stream(&pass.encoding)?, None, &mut progress)?;
            return Ok(pass.warnings);
        };
        let mut headroom = None;
        let mut passes_left = if source.input.file().is_some() { MAX_PASSES } else { 1 };
        loop {
            passes_left -= 1;
            let mut pass = Pass::new(self, &source, headroom, interrupt)?;
            let (contents, tracks) = match self.container {
                Container::Audio(format) => pass.write_sound(format, file, &mut progress)?,
                Container::Video(format) => pass.write_film(format, file, &mut progress)?,
            };
            let Pass { reader, renderer, headroom: tried, mut warnings, .. } = pass;
            if passes_left > 0 && source.widest.is_none() && reader.widest.is_some() {
                source.widest = reader.widest;
                continue;
            }
            let Some(tried) = tried else { return Ok(warnings) };
            match overshoot_db(file, contents, tracks.processed, renderer.peak(), interrupt)? {
                Some(db) if passes_left > 0 => headroom = Some(tried.after(renderer.peak(), db)),
                Some(db) => {
                    warnings.push(format!(
                        "the encoder lifts its peaks {db:.1} dB too high; try a higher --quality"
                    ));
                    return Ok(warnings);
                }
                None => return Ok(warnings),
            }
        }
    }

    fn open(&self, input: Input, interrupt: &Interrupt) -> Result<Source> {
        let header = input.file().map(Header::of).transpose()?;
        ensure!(!header.is_some_and(|header| header.is_cut_short()), TRUNCATED);
        let mut source = Source::new(input, self.options.track.as_deref(), interrupt)?;
        let has_others = source.contents.tracks.iter().filter(|track| !track.is_cover()).count() > 1;
        source.keeps_timeline |= self.container.is_video() && (has_others || self.options.keeps_original);
        source.scan(interrupt)?;
        Ok(source)
    }

    /// A lossless file stays lossless, unless the user has asked for another kind of file or for a bit rate.
    fn quality(&self, source: &Source) -> Quality {
        let keeps_kind = self.options.kbps.is_none() && self.container.is_family(source.contents.demuxer());
        match source.track().filter(|track| track.is_lossless() && (keeps_kind || !self.is_chosen)) {
            Some(track) => Quality::Lossless { is_flac: track.codec == "flac" },
            None => self.options.kbps.map_or(Quality::Usual, Quality::Kilobits),
        }
    }

    fn track_name(&self) -> String {
        let settings = SettingsFile::load().ok().flatten().unwrap_or_default();
        let presets = settings.preset_names(self.chain);
        presets.map_or_else(|| without_folders(self.chain).to_string(), |names| names.join(" "))
    }
}

/// Returns the chain with the bare names of its files, so that a film does not tell others where they lie.
fn without_folders(chain: &Chain) -> Chain {
    let mut stages = chain.effects().to_vec();
    for stage in &mut stages {
        for (id, _) in stage.info().rows().filter(|(_, param)| param.unit == PATH) {
            let name = stage.text(id).rsplit('/').next().unwrap_or_default().to_owned();
            stage.set_text(id, &name);
        }
    }
    Chain::from_effects(stages)
}

/// One run through the input.
struct Pass<'a> {
    order: &'a Order<'a>,
    source: &'a Source,
    interrupt: &'a Interrupt,
    reader: Reader,
    renderer: Renderer,
    encoding: Encoding,
    /// Only a lossy output behind a working limiter has any.
    headroom: Option<Headroom>,
    warnings: Vec<String>,
}

impl<'a> Pass<'a> {
    /// Without a `headroom`, a lossy output gets the first one to try.
    fn new(
        order: &'a Order,
        source: &'a Source,
        headroom: Option<Headroom>,
        interrupt: &'a Interrupt,
    ) -> Result<Self> {
        let reader = source.read(Cue::default(), interrupt)?;
        let stages = order.chain.effects();
        let layout = plan(stages, reader.format.rate, reader.format.layout, None)?.output();
        let own = Format { layout, ..reader.format };
        let is_lossy = source.track().is_some_and(|track| own.is_float && !track.is_lossless());
        // A film's lossy track needs no more than 16 bits, and FLAC would be twice as large with 24.
        let depth = if is_lossy && order.container.is_video() {
            Format { bits: 16, is_float: false, ..own }
        } else {
            own
        };
        let encoding = Encoding::new(order.container, order.quality(source), depth)?;
        let wanted = Some(encoding.format.layout).filter(|&wanted| wanted != own.layout);
        let mut renderer = Renderer::new(stages, reader.format, wanted)?;
        let is_stream = source.input.file().is_none();
        let first = Headroom::first(order.options.kbps, encoding.format.layout.channels, is_stream);
        let headroom = (encoding.is_lossy() && renderer.limits()).then(|| headroom.unwrap_or(first));
        if let Some(headroom) = headroom {
            renderer.set_ceiling(headroom.ceiling());
        }
        let warnings = encoding.warnings(own);
        Ok(Self { order, source, interrupt, reader, renderer, encoding, headroom, warnings })
    }

    /// Sends all the processed sound to an encoder.
    fn render(
        &mut self,
        encoder: Command,
        mut meter: Option<&mut LoudnessMeter>,
        progress: impl FnMut(Progress),
    ) -> Result<()> {
        let mut writer = Writer::start(encoder, &self.encoding, self.reader.format.rate, self.interrupt)?;
        let of_chain = self.renderer.run(&mut self.reader, progress, |sound| {
            writer.write(sound).map(|()| meter.iter_mut().for_each(|meter| meter.add(sound)))
        })?;
        let of_input = self.reader.finish(self.source, true)?;
        self.warnings.splice(..0, of_input.into_iter().chain(of_chain));
        writer.finish()
    }

    fn write_sound(
        &mut self,
        format: Audio,
        file: &File,
        progress: impl FnMut(Progress),
    ) -> Result<(Contents, Tracks)> {
        let (tags, unread) = Tags::of(self.source, self.interrupt);
        self.warnings.extend(unread);
        let contents = &self.source.contents;
        if !self.order.is_chosen && (contents.sounds().count() > 1 || contents.has_picture()) {
            self.warnings
                .push("only one sound track of it is written; --format mkv keeps the other tracks".into());
        }
        let metered = Format { rate: self.reader.format.rate, ..self.encoding.format };
        let mut meter = LoudnessMeter::new(metered).filter(|_| tags.has_loudness());
        self.render(writer::sound_file(self.source, format, &self.encoding, file), meter.as_mut(), progress)?;
        let overflows = format == Audio::Aiff && file.metadata()?.len() > u64::from(u32::MAX);
        ensure!(!overflows, "the output is over 4 GiB, which AIFF cannot hold; write WAV or FLAC");
        let unwritten = tags.write(file, format, metered.layout, meter.and_then(|meter| meter.finish()));
        self.warnings.extend(unwritten.context("cannot write its tags")?);
        let written = verify(file, Tracks::ONE_SOUND, self.reader.progress().position, self.interrupt)?;
        Ok((written, Tracks::ONE_SOUND))
    }

    fn write_film(
        &mut self,
        format: Video,
        file: &File,
        progress: impl FnMut(Progress),
    ) -> Result<(Contents, Tracks)> {
        let added_as = self.order.options.keeps_original.then(|| self.order.track_name());
        let film = Film { source: self.source, format, added_as };
        let Muxing { command, warnings, covers: _covers, tracks } =
            film.muxing(&self.encoding, file, self.interrupt)?;
        self.render(command, None, progress)?;
        let written = verify(file, tracks, self.reader.progress().position, self.interrupt)?;
        self.warnings.extend(warnings);
        self.warnings.extend(film.losses(&written));
        Ok((written, tracks))
    }
}
