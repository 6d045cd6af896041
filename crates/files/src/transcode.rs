//! Decodes an input, runs the chain, encodes the result, and verifies the output.

use std::fs::File;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use ebur128::EbuR128;
use stereofield_chain::Chain;
use stereofield_dsp::params::PATH;
use stereofield_os::interrupt::Interrupt;
use stereofield_settings::SettingsFile;

use crate::container::{Container, Options};
use crate::damage::{Strictness, TRUNCATED};
use crate::decoder::Decoder;
use crate::encoder::{self, Encoder};
use crate::encoding::{Encoding, Quality};
use crate::headroom;
use crate::input::Input;
use crate::media::Media;
use crate::outcome::Progress;
use crate::provenance::fingerprint;
use crate::remux::{Remux, metadata_warnings};
use crate::render::{Renderer, plan};
use crate::stems::Stem;
use crate::tags::Tags;
use crate::truncation::RawFile;
use crate::verify::TrackCounts;
use crate::wav::PcmFormat;

const MAX_PASSES: usize = 6;

pub(crate) struct Transcoder<'a> {
    pub container: Container,
    pub chain: &'a Chain,
    pub options: &'a Options,
    /// Whether the user has chosen the container, and so accepts what it cannot hold.
    pub is_container_explicit: bool,
    /// The part that is written, if the input is being split.
    pub stem: Option<Stem>,
}

impl Transcoder<'_> {
    /// Returns a text of everything that determines the output, apart from the input and the program's version.
    pub fn description(&self) -> String {
        let Self { container, chain, options, is_container_explicit, stem } = self;
        let mut files = Vec::new();
        for effect in chain.effects() {
            let paths = effect.info().rows().filter(|(_, param)| param.unit == PATH);
            files.extend(paths.map(|(id, _)| fingerprint(Path::new(effect.text(id)))));
        }
        let quality = options.kbps.map(|kbps| (kbps, is_container_explicit));
        // A change to this text makes a batch keep a backup of each output that it has written before.
        let container = format!("{}({container:?})", if container.is_video() { "Video" } else { "Audio" });
        let stem = stem.map(|stem| format!(" {stem:?}")).unwrap_or_default();
        format!(
            "{chain} {files:?} {container} {quality:?} {:?} {}{stem}",
            options.track, options.keeps_original
        )
    }

    /// Writes to `output`, or without one streams WAV to standard output. Returns the warnings.
    ///
    /// Another pass follows if the input gains channels or rate in mid-file, or if a lossy encoder overshoots.
    pub fn run(
        &self,
        input: Input,
        output: Option<&File>,
        interrupt: &Interrupt,
        mut progress: impl FnMut(Progress),
    ) -> Result<Vec<String>> {
        let mut media = self.open(input, interrupt)?;
        let mut next_headroom_db = None;
        let mut passes_left = if media.input.file().is_some() { MAX_PASSES } else { 1 };
        loop {
            passes_left -= 1;
            let mut pass = EncodingPass::new(self, &media, next_headroom_db, &mut progress)?;
            let written = match output {
                Some(output) if self.container.is_video() => pass.write_video(output)?,
                Some(output) => pass.write_audio(output)?,
                None => {
                    pass.encode(encoder::start_wav_stream(&pass.encoding)?, None)?;
                    return Ok(pass.warnings);
                }
            };
            let EncodingPass { decoder, renderer, headroom_db, mut warnings, .. } = pass;
            if passes_left > 0 && media.forced_format.is_none() && decoder.wider_format.is_some() {
                media.forced_format = decoder.wider_format;
                continue;
            }
            let Some(headroom_db) = headroom_db else { return Ok(warnings) };
            let Some(db) = headroom::overshoot_db(&written, renderer.meter.peak)? else {
                return Ok(warnings);
            };
            if passes_left == 0 {
                warnings
                    .push(format!("the encoder lifts its peaks {db:.1} dB too high; try a higher --quality"));
                return Ok(warnings);
            }
            next_headroom_db = Some(headroom::increased_db(headroom_db, renderer.meter.peak, db));
        }
    }

    fn open(&self, input: Input, interrupt: &Interrupt) -> Result<Media> {
        if let Some(file) = input.file() {
            ensure!(!RawFile::new(file)?.is_truncated(), TRUNCATED);
        }
        let mut media = Media::open(input, self.options.track.as_deref(), interrupt)?;
        let has_other_tracks = media.info.tracks.iter().filter(|track| !track.is_cover()).count() > 1;
        media.keeps_timeline |=
            self.container.is_video() && (has_other_tracks || self.options.keeps_original);
        media.scan_packets()?;
        Ok(media)
    }

    /// Keeps a lossless input lossless, unless the user has asked for another container or for a bit rate.
    fn quality(&self, media: &Media) -> Quality {
        let is_same_container =
            self.options.kbps.is_none() && self.container.can_keep_lossless_from(media.info.demuxer());
        match media.track() {
            Some(track) if track.is_lossless() && (is_same_container || !self.is_container_explicit) => {
                Quality::Lossless { is_flac: track.codec == "flac" }
            }
            _ => self.options.kbps.map_or(Quality::Default, Quality::Kbps),
        }
    }

    /// Returns the title of an added track, which is the chain's presets or else its text.
    fn track_title(&self) -> String {
        let settings = SettingsFile::load().ok().flatten().unwrap_or_default();
        let presets = settings.preset_names(self.chain);
        let title = presets.map_or_else(|| without_folders(self.chain).to_string(), |names| names.join(" "));
        if self.stem == Some(Stem::Rest) { format!("rest of {title}") } else { title }
    }
}

/// Reduces the paths in a chain to file names, so that a shared video does not reveal the user's folders.
fn without_folders(chain: &Chain) -> Chain {
    let mut effects = chain.effects().to_vec();
    for effect in &mut effects {
        for (id, _) in effect.info().rows().filter(|(_, param)| param.unit == PATH) {
            let name = effect.text(id).rsplit('/').next().unwrap_or_default().to_owned();
            effect.set_text(id, &name);
        }
    }
    Chain::from_effects(effects)
}

/// One run of the decoder, the chain and the encoder over the whole input.
struct EncodingPass<'a> {
    transcoder: &'a Transcoder<'a>,
    media: &'a Media,
    progress: &'a mut dyn FnMut(Progress),
    decoder: Decoder,
    renderer: Renderer,
    encoding: Encoding,
    /// The headroom is `None` unless the codec is lossy and the limiter is on.
    headroom_db: Option<f32>,
    warnings: Vec<String>,
}

impl<'a> EncodingPass<'a> {
    /// Starts the decoder and chooses the encoding. Without `headroom_db`, a lossy output gets the initial one.
    fn new(
        transcoder: &'a Transcoder,
        media: &'a Media,
        headroom_db: Option<f32>,
        progress: &'a mut dyn FnMut(Progress),
    ) -> Result<Self> {
        let decoder = Decoder::start(media, None)?;
        let effects = transcoder.chain.effects();
        let layout = plan(effects, decoder.format.rate, decoder.format.layout, None)?.output();
        let mut processed = PcmFormat { layout, ..decoder.format };
        // A video's lossy track needs no more than 16 bits, and FLAC would be twice as large with 24.
        let is_lossy_input = processed.is_float && media.track().is_some_and(|track| !track.is_lossless());
        if is_lossy_input && transcoder.container.is_video() {
            processed = PcmFormat { bits: 16, is_float: false, ..processed };
        }
        let encoding = Encoding::new(transcoder.container, transcoder.quality(media), processed)?;
        let encoded_layout = encoding.format.layout;
        let adapted = (encoded_layout != layout).then_some(encoded_layout);
        let mut renderer = match transcoder.stem {
            Some(stem) => Renderer::for_stem(stem, effects, decoder.format, adapted)?,
            None => Renderer::new(effects, decoder.format, adapted)?,
        };
        let is_stream = media.input.file().is_none();
        let initial_db = headroom::initial_db(transcoder.options.kbps, encoded_layout.channels, is_stream);
        let headroom_db =
            (encoding.is_lossy() && renderer.has_limiter()).then(|| headroom_db.unwrap_or(initial_db));
        if let Some(db) = headroom_db {
            renderer.set_headroom(db);
        }
        let warnings = encoding.warnings(processed);
        Ok(Self { transcoder, media, progress, decoder, renderer, encoding, headroom_db, warnings })
    }

    /// Sends all the processed audio to the FFmpeg that `command` starts.
    fn encode(&mut self, command: Command, mut meter: Option<&mut EbuR128>) -> Result<()> {
        let mut encoder =
            Encoder::start(command, &self.encoding, self.decoder.format.rate, &self.media.interrupt)?;
        let chain_warnings = self.renderer.run(&mut self.decoder, &mut *self.progress, |samples| {
            encoder.write(samples)?;
            if let Some(meter) = &mut meter {
                meter.add_frames_f32(samples)?;
            }
            Ok(())
        })?;
        let input_warnings = self.decoder.finish(self.media, Strictness::Strict)?;
        self.warnings.splice(..0, input_warnings.into_iter().chain(chain_warnings));
        encoder.finish()
    }

    /// Writes an audio file with the input's tags, and returns it as read back.
    fn write_audio(&mut self, output: &File) -> Result<Media> {
        let container = self.transcoder.container;
        let mut tags = Tags::from_media(self.media, &mut self.warnings);
        let info = &self.media.info;
        if !self.transcoder.is_container_explicit && (info.audio_tracks().count() > 1 || info.has_video()) {
            self.warnings
                .push("only one sound track of it is written; --format mkv keeps the other tracks".into());
        }
        let layout = self.encoding.format.layout;
        let mut meter = tags.loudness_meter(self.decoder.format.rate, layout);
        let command = encoder::audio_file_command(self.media, container, &self.encoding, output);
        self.encode(command, meter.as_mut())?;
        let overflows = container == Container::Aiff && output.metadata()?.len() > u64::from(u32::MAX);
        ensure!(!overflows, "the output is over 4 GiB, which AIFF cannot hold; write WAV or FLAC");
        if let Some(meter) = meter {
            tags.add_loudness(&meter, container == Container::Opus);
        }
        self.warnings.extend(tags.write(output, container, layout).context("cannot write its tags")?);
        TrackCounts::AUDIO_ONLY.verify(output, self.decoder.progress().position, &self.media.interrupt)
    }

    /// Writes a video with the input's other tracks, and returns it as read back.
    fn write_video(&mut self, output: &File) -> Result<Media> {
        let added_title = self.transcoder.options.keeps_original.then(|| self.transcoder.track_title());
        let remux = Remux::new(self.media, self.transcoder.container, added_title, &self.encoding, output)?;
        self.encode(remux.command, None)?;
        let written = remux.tracks.verify(output, self.decoder.progress().position, &self.media.interrupt)?;
        self.warnings.extend(remux.warnings);
        self.warnings.extend(metadata_warnings(&self.media.info, &written.info));
        Ok(written)
    }
}
