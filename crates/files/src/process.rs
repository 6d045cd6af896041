//! From one file to another.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, Write};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use stereofield_chain::atomic::Draft;
use stereofield_chain::interrupt::Interrupt;
use stereofield_chain::settings_file::SettingsFile;
use stereofield_chain::{Chain, presets};
use stereofield_dsp::params::PATH;

use crate::container::{Audio, Container, Options};
use crate::encoding::{Encoding, Quality};
use crate::film::{Film, Muxing};
use crate::input::{Input, is_dash, name_of, scratch_file};
use crate::loudness::LoudnessMeter;
use crate::outcome::{Interrupted, Outcome, Progress, Unwritable, unless_interrupted};
use crate::provenance::{self, Provenance, fingerprint};
use crate::reader::{Cue, Source, TRUNCATED};
use crate::render::{Renderer, plan};
use crate::tags::Tags;
use crate::truncation::Header;
use crate::verify::{Tracks, verify};
use crate::wav::Format;
use crate::writer::{self, Writer};

/// Writes `output` in the format that its extension names. It appears only once it is complete.
/// Ctrl-C interrupts it, and the path `-` is standard input or output.
pub fn process(
    input: &Path,
    output: &Path,
    chain: &Chain,
    options: &Options,
    progress: impl FnMut(Progress),
) -> Result<Outcome> {
    // Ctrl-C is caught only afterwards, so that it ends the wait for standard input.
    let job = Job::open(input, output, chain, options, true)?;
    job.run(&Interrupt::catch()?, progress)
}

pub(crate) struct Job<'a> {
    input: Input,
    input_name: String,
    order: Order<'a>,
    provenance: Option<Provenance>,
}

/// What is to be made of the input.
struct Order<'a> {
    output: &'a Path,
    container: Container,
    chain: &'a Chain,
    options: &'a Options,
    /// Whether the user has chosen the format, and so knows what it cannot hold.
    is_chosen: bool,
}

impl<'a> Job<'a> {
    /// `is_chosen` is false if a batch has picked the output's format.
    pub fn open(
        path: &Path,
        output: &'a Path,
        chain: &'a Chain,
        options: &'a Options,
        is_chosen: bool,
    ) -> Result<Self> {
        let container = options.container(output)?;
        options.check(container)?;
        ensure!(!is_dash(output) || !io::stdout().is_terminal(), "standard output is a terminal");
        let input = Input::open(path, options.track.is_none() && !container.is_video())?;
        input.refuse_overwriting(output)?;
        let order = Order { output, container, chain, options, is_chosen };
        let provenance = Provenance::new(path, &order.description());
        Ok(Self { input, input_name: name_of(path), order, provenance })
    }

    pub fn is_finished(&self) -> bool {
        self.provenance.as_ref().is_some_and(|provenance| provenance.is_finished(self.order.output))
    }

    pub fn run(self, interrupt: &Interrupt, progress: impl FnMut(Progress)) -> Result<Outcome> {
        let Self { input, input_name, order, provenance } = self;
        let output_name = if is_dash(order.output) { Path::new("standard output") } else { order.output };
        let unwritable = || format!("cannot write {}", output_name.display());
        let write = |file| {
            order.write(input, file, interrupt, progress).map_err(|error| {
                let error = unless_interrupted(error, interrupt);
                let is_output = error.is::<Unwritable>();
                error.context(if is_output { unwritable() } else { format!("cannot process {input_name}") })
            })
        };
        let warnings = if !is_dash(order.output) {
            let draft = Draft::new(order.output)?;
            let mut warnings = write(Some(draft.file.as_file()))?;
            warnings.extend(provenance::commit(draft, provenance.as_ref(), order.options.force)?);
            warnings
        } else if order.container == Container::Audio(Audio::Wav) {
            write(None)?
        } else {
            let file = scratch_file()?;
            let warnings = write(Some(&file))?;
            send_to_standard_output(&file, interrupt).with_context(unwritable)?;
            warnings
        };
        Ok(Outcome { warnings })
    }
}

impl Order<'_> {
    /// Without a file, WAV flows to standard output. Returns the warnings.
    fn write(
        &self,
        input: Input,
        file: Option<&File>,
        interrupt: &Interrupt,
        progress: impl FnMut(Progress),
    ) -> Result<Vec<String>> {
        ensure!(
            !input.file().map(Header::of).transpose()?.is_some_and(|header| header.is_cut_short()),
            TRUNCATED
        );
        let mut source = Source::new(input, self.options.track.as_deref(), interrupt)?;
        let has_others = source.contents.tracks.iter().filter(|track| !track.is_cover()).count() > 1;
        source.keeps_timeline |= self.container.is_video() && (has_others || self.options.keeps_original);
        source.scan(interrupt)?;
        let mut reader = source.read(Cue::default(), interrupt)?;
        let (stages, Format { rate, layout, .. }) = (self.chain.stages(), reader.format);
        let own = Format { layout: plan(stages, rate, layout, None)?.route.output, ..reader.format };
        let is_lossy = source.track().is_some_and(|track| own.is_float && !track.is_lossless());
        // A film's lossy track needs no more than 16 bits, and FLAC would be twice as large with 24.
        let depth = if is_lossy && self.container.is_video() {
            Format { bits: 16, is_float: false, ..own }
        } else {
            own
        };
        let encoding = Encoding::new(self.container, self.quality(&source), depth)?;
        let wanted = Some(encoding.format.layout).filter(|&wanted| wanted != own.layout);
        let mut renderer = Renderer::new(stages, reader.format, wanted)?;

        let render = |command, mut meter: Option<&mut LoudnessMeter>| -> Result<(Vec<String>, Duration)> {
            let mut writer = Writer::start(command, &encoding, rate, interrupt)?;
            let of_chain = renderer.run(&mut reader, progress, |sound| {
                writer.write(sound).map(|()| meter.iter_mut().for_each(|meter| meter.add(sound)))
            })?;
            let of_input = reader.finish(&source, true)?;
            writer.finish()?;
            Ok(([of_input, of_chain, encoding.warnings(own)].concat(), reader.progress().position))
        };
        match (self.container, file) {
            (_, None) => Ok(render(writer::wav_stream(&encoding)?, None)?.0),
            (Container::Audio(format), Some(file)) => {
                let (tags, mut unread) = Tags::of(&source, interrupt);
                let sounds = source.contents.sounds().count();
                if !self.is_chosen && (sounds > 1 || source.contents.has_picture()) {
                    unread.push(
                        "only one sound track of it is written; --format mkv keeps the other tracks"
                            .to_owned(),
                    );
                }
                let mut meter =
                    LoudnessMeter::new(Format { rate, ..encoding.format }).filter(|_| tags.has_loudness());
                let (warnings, length) =
                    render(writer::sound_file(&source, format, &encoding, file), meter.as_mut())?;
                let overflows = format == Audio::Aiff && file.metadata()?.len() > u64::from(u32::MAX);
                ensure!(!overflows, "the output is over 4 GiB, which AIFF cannot hold; write WAV or FLAC");
                let unwritten =
                    tags.write(file, format, encoding.format.layout, meter.and_then(|meter| meter.finish()));
                let unwritten = unwritten.context("cannot write its tags")?;
                verify(file, Tracks::ONE_SOUND, length, interrupt)?;
                Ok([unread, warnings, unwritten].concat())
            }
            (Container::Video(format), Some(file)) => {
                let film = Film {
                    source: &source,
                    format,
                    added_as: self.options.keeps_original.then(|| self.track_name()),
                };
                let Muxing { command, warnings, covers: _covers, tracks } =
                    film.muxing(&encoding, file, interrupt)?;
                let (of_sound, length) = render(command, None)?;
                let written = verify(file, tracks, length, interrupt)?;
                Ok([of_sound, warnings, film.losses(&written)].concat())
            }
        }
    }

    /// A lossless file stays lossless, unless the user has asked for another kind of file or for a bit rate.
    fn quality(&self, source: &Source) -> Quality {
        let keeps_kind =
            self.options.kilobits.is_none() && self.container.is_family(source.contents.demuxer());
        match source.track().filter(|track| track.is_lossless() && (keeps_kind || !self.is_chosen)) {
            Some(track) => Quality::Lossless { is_flac: track.codec == "flac" },
            None => self.options.kilobits.map_or(Quality::Usual, Quality::Kilobits),
        }
    }

    /// Describes all that decides the output, besides the input and the program.
    fn description(&self) -> String {
        let Self { container, chain, options, is_chosen, .. } = self;
        let files = chain.stages().iter().flat_map(|stage| {
            let paths = stage.info().rows().filter(|(_, param)| param.unit == PATH);
            paths.map(|(id, _)| fingerprint(Path::new(stage.text(id))))
        });
        let files = Vec::from_iter(files);
        let quality = options.kilobits.map(|kilobits| (kilobits, is_chosen));
        format!("{chain} {files:?} {container:?} {quality:?} {:?} {}", options.track, options.keeps_original)
    }

    fn track_name(&self) -> String {
        let settings = SettingsFile::load().ok().flatten().unwrap_or_default();
        let presets = presets::names_of(self.chain, &settings);
        presets.map_or_else(|| without_folders(self.chain).to_string(), |names| names.join(" "))
    }
}

/// Returns the chain with the bare names of its files, so that a film does not tell others where they lie.
fn without_folders(chain: &Chain) -> Chain {
    let mut stages = chain.stages().to_vec();
    for stage in &mut stages {
        for (id, _) in stage.info().rows().filter(|(_, param)| param.unit == PATH) {
            let name = stage.text(id).rsplit('/').next().unwrap_or_default().to_owned();
            stage.set_text(id, &name);
        }
    }
    Chain::from_stages(stages)
}

fn send_to_standard_output(mut file: &File, interrupt: &Interrupt) -> Result<()> {
    file.rewind()?;
    let mut output = io::stdout().lock();
    while io::copy(&mut file.take(1 << 16), &mut output)? > 0 {
        ensure!(!interrupt.happened(), Interrupted);
    }
    Ok(output.flush()?)
}
