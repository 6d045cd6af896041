//! From one file to another.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Read, Seek, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use stereofield_chain::atomic::Draft;
use stereofield_chain::interrupt::Interrupt;
use stereofield_chain::settings_file::SettingsFile;
use stereofield_chain::{Chain, presets};

use crate::container::{Audio, Container, Options};
use crate::encoding::Encoding;
use crate::ffmpeg::Kind;
use crate::film::{Film, Muxing};
use crate::input::{Input, is_dash, name_of, scratch_file};
use crate::loudness::LoudnessMeter;
use crate::outcome::{Interrupted, Outcome, Progress, Unwritable, unless_interrupted};
use crate::provenance::Provenance;
use crate::reader::{Cue, Source, TRUNCATED};
use crate::render::{Renderer, plan};
use crate::tags::Tags;
use crate::truncation::Header;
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
    let job = Job::open(input, output, chain, options)?;
    job.run(&Interrupt::catch()?, progress)
}

pub(crate) struct Job<'a> {
    input: Input,
    input_name: String,
    order: Order<'a>,
    provenance: Provenance,
}

/// What is to be made of the input.
struct Order<'a> {
    output: &'a Path,
    container: Container,
    chain: &'a Chain,
    options: &'a Options,
    /// Whether the user has chosen the format, and so knows that it holds one track.
    is_chosen: bool,
}

impl<'a> Job<'a> {
    pub fn open(path: &Path, output: &'a Path, chain: &'a Chain, options: &'a Options) -> Result<Self> {
        let container = options.container(output)?;
        options.check(container)?;
        ensure!(!is_dash(output) || !io::stdout().is_terminal(), "standard output is a terminal");
        let input = Input::open(path, options.track.is_none() && !container.is_video())?;
        input.refuse_overwriting(output)?;
        let (order, provenance) = (
            Order { output, container, chain, options, is_chosen: true },
            Provenance::new(path, chain, options),
        );
        Ok(Self { input, input_name: name_of(path), order, provenance })
    }

    pub fn in_batch(mut self) -> Self {
        self.order.is_chosen = self.order.options.format.is_some();
        self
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
            warnings.extend(order.commit(draft, &provenance)?);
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
        let encoding = Encoding::new(self.container, self.options.kilobits, depth)?;
        let wanted = Some(encoding.format.layout).filter(|&wanted| wanted != own.layout);
        let mut renderer = Renderer::new(stages, reader.format, wanted)?;

        let render = |command, mut meter: Option<&mut LoudnessMeter>| -> Result<Vec<String>> {
            let mut writer = Writer::start(command, &encoding, rate, interrupt)?;
            let of_chain = renderer.run(&mut reader, progress, |sound| {
                writer.write(sound).map(|()| meter.iter_mut().for_each(|meter| meter.add(sound)))
            })?;
            let of_input = reader.finish(&source, true)?;
            writer.finish().map(|()| [of_input, of_chain, encoding.warnings(own)].concat())
        };
        match (self.container, file) {
            (_, None) => render(writer::wav_stream(&encoding)?, None),
            (Container::Audio(format), Some(file)) => {
                let (tags, mut unread) = Tags::of(&source, interrupt);
                let sounds = source.contents.tracks.iter().filter(|track| track.kind == Kind::Audio).count();
                if !self.is_chosen && (sounds > 1 || source.contents.has_picture()) {
                    unread.push(
                        "only one sound track of it is written; --format mkv keeps the other tracks"
                            .to_owned(),
                    );
                }
                let mut meter =
                    LoudnessMeter::new(Format { rate, ..encoding.format }).filter(|_| tags.has_loudness());
                let warnings = render(writer::sound_file(&source, format, &encoding, file), meter.as_mut())?;
                let overflows = format == Audio::Aiff && file.metadata()?.len() > u64::from(u32::MAX);
                ensure!(!overflows, "the output is over 4 GiB, which AIFF cannot hold; write WAV or FLAC");
                let unwritten =
                    tags.write(file, format, encoding.format.layout, meter.and_then(|meter| meter.finish()));
                Ok([unread, warnings, unwritten.context("cannot write its tags")?].concat())
            }
            (Container::Video(format), Some(file)) => {
                let film = Film {
                    source: &source,
                    format,
                    added_as: self.options.keeps_original.then(|| self.track_name()),
                };
                let Muxing { command, warnings, covers: _covers } =
                    film.muxing(&encoding, file, interrupt)?;
                Ok([render(command, None)?, warnings, film.losses(file, interrupt)?].concat())
            }
        }
    }

    fn track_name(&self) -> String {
        let settings = SettingsFile::load().ok().flatten().unwrap_or_default();
        presets::names_of(self.chain, &settings)
            .map_or_else(|| self.chain.to_string(), |names| names.join(" "))
    }

    /// Returns a notice, if a file had to be moved out of the way.
    fn commit(&self, draft: Draft, provenance: &Provenance) -> Result<Option<String>> {
        let path = draft.destination().to_owned();
        let has_content = fs::metadata(&path).is_ok_and(|file| file.len() > 0);
        let backup = if has_content && !self.options.force && Provenance::of(&path).is_none() {
            Some(draft.commit_with_backup()?)
        } else {
            draft.commit().map(|()| None)?
        };
        // Without a record, the next run only keeps one backup too many.
        let _ = provenance.record(&path);
        let name = self.output.display();
        Ok(backup.map(|backup| format!("{name} was there already, and is kept as {}", backup.display())))
    }
}

fn send_to_standard_output(mut file: &File, interrupt: &Interrupt) -> Result<()> {
    file.rewind()?;
    let mut output = io::stdout().lock();
    while io::copy(&mut file.take(1 << 16), &mut output)? > 0 {
        ensure!(!interrupt.happened(), Interrupted);
    }
    Ok(output.flush()?)
}
