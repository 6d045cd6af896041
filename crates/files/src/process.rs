//! From one file to another.

use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::os::fd::AsFd;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use gst_audio::AudioFormat;
use stereofield_chain::Chain;
use stereofield_chain::atomic::Draft;
use stereofield_chain::interrupt::Interrupt;

use crate::container::{Audio, Container, Video};
use crate::encode::{Encoded, Encoding, Sink};
use crate::failure::Unwritable;
use crate::pipe::{self, Input, is_pipe};
use crate::provenance::Provenance;
use crate::source::Source;
use crate::tags::Tags;
use crate::truncation::Header;
use crate::video::Film;
use crate::{Interrupted, Outcome, Progress, open, pipeline, refuse_overwriting};

const TRUNCATED: &str = "it is truncated or damaged, and holds less than its header says; \
    `ffmpeg -i FILE whole.flac` saves what is left";

#[derive(Clone, Default)]
pub struct Options {
    /// An extension, which counts instead of the output's own.
    pub format: Option<String>,
    /// A lossy encoder's rate, in kbit/s.
    pub kilobits: Option<u32>,
    /// A sound track's number, from 1, or its language.
    pub track: Option<String>,
    /// Keeps no backup of the file that the output replaces.
    pub force: bool,
}

impl Options {
    pub(crate) fn container(&self, output: &Path) -> Result<Container> {
        ensure!(
            self.format.is_some() || !is_pipe(output),
            "standard output needs --format, such as --format wav"
        );
        self.format.as_deref().map_or_else(|| Container::of(output), Container::named)
    }

    fn needs_ffmpeg(&self, container: Container) -> bool {
        self.track.is_some() || matches!(container, Container::Video(_))
    }
}

/// Writes `output` in the format that its extension names. It appears only once it is complete.
pub fn process(
    input: &Path,
    output: &Path,
    chain: &Chain,
    interrupt: &Interrupt,
    progress: impl FnMut(Progress),
) -> Result<Outcome> {
    Job::open(input, output, chain, &Options::default())?.run(interrupt, progress)
}

/// The same for the command: Ctrl-C interrupts it, and the path `-` is standard input or output.
pub fn process_with(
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
    output: &'a Path,
    container: Container,
    chain: &'a Chain,
    options: &'a Options,
    provenance: Provenance,
}

impl<'a> Job<'a> {
    pub fn open(path: &Path, output: &'a Path, chain: &'a Chain, options: &'a Options) -> Result<Self> {
        let container = options.container(output)?;
        options.kilobits.map(|kilobits| container.check_bit_rate(kilobits)).transpose()?;
        ensure!(!is_pipe(output) || !io::stdout().is_terminal(), "standard output is a terminal");
        let (input, input_name) = if is_pipe(path) {
            let input = pipe::standard_input(!options.needs_ffmpeg(container));
            (input.context("cannot read standard input")?, "standard input".to_owned())
        } else {
            let file = open(path)?;
            refuse_overwriting(&file, output)?;
            (Input::File(file), path.display().to_string())
        };
        let provenance = Provenance::new(path, chain, options);
        Ok(Self { input, input_name, output, container, chain, options, provenance })
    }

    pub fn run(&self, interrupt: &Interrupt, progress: impl FnMut(Progress)) -> Result<Outcome> {
        pipeline::initialise()?;
        let output_name = if is_pipe(self.output) { Path::new("standard output") } else { self.output };
        let unwritable = || format!("cannot write {}", output_name.display());
        let explain = |error: anyhow::Error| {
            // Ctrl-C also reaches the programs around us, whose end is then no fault.
            let error = if interrupt.happened() { anyhow::Error::msg(Interrupted) } else { error };
            let is_output = error.is::<Unwritable>();
            error.context(if is_output {
                unwritable()
            } else {
                format!("cannot process {}", self.input_name)
            })
        };

        if !is_pipe(self.output) {
            let draft = Draft::new(self.output)?;
            let mut warnings = self.write(draft.file.as_file(), interrupt, progress).map_err(explain)?;
            warnings.extend(self.commit(draft)?);
            Ok(Outcome { warnings })
        } else if self.container == Container::Audio(Audio::Wav) {
            let output = io::stdout();
            let sink = Sink::Pipe { pipe: output.as_fd(), samples: None };
            let encoded =
                self.film().and_then(|film| self.encode(film.as_ref(), sink, false, interrupt, progress));
            Ok(Outcome { warnings: encoded.map_err(explain)?.warnings })
        } else {
            let file = pipe::scratch_file()?;
            let warnings = self.write(&file, interrupt, progress).map_err(explain)?;
            pipe::send_to_standard_output(&file, interrupt).with_context(unwritable)?;
            Ok(Outcome { warnings })
        }
    }

    /// Refuses a truncated input. Returns its tracks, if FFmpeg is to read it.
    fn film(&self) -> Result<Option<Film<'_>>> {
        let Input::File(file) = &self.input else { return Ok(None) };
        ensure!(!Header::of(file)?.is_cut_short(), TRUNCATED);
        self.options
            .needs_ffmpeg(self.container)
            .then(|| Film::open(file, self.options.track.as_deref()))
            .transpose()
    }

    /// Returns the warnings.
    fn write(
        &self,
        file: &File,
        interrupt: &Interrupt,
        progress: impl FnMut(Progress),
    ) -> Result<Vec<String>> {
        let film = self.film()?;
        match self.container {
            Container::Audio(format) => self.write_audio(film.as_ref(), format, file, interrupt, progress),
            Container::Video(format) => self.write_video(
                &film.context("a video needs a file to read")?,
                format,
                file,
                interrupt,
                progress,
            ),
        }
    }

    fn write_audio(
        &self,
        film: Option<&Film>,
        format: Audio,
        file: &File,
        interrupt: &Interrupt,
        progress: impl FnMut(Progress),
    ) -> Result<Vec<String>> {
        let (tags, mut warnings) = match &self.input {
            Input::File(input) => Tags::read(input),
            Input::WavStream(_) => Default::default(),
        };
        let sink = Sink::File { file, format, kilobits: self.options.kilobits };
        let measures_loudness = tags.as_ref().is_none_or(Tags::has_loudness);
        let encoded = self.encode(film, sink, measures_loudness, interrupt, progress)?;
        let overflows = format.ends_at_4_gib() && file.metadata()?.len() > u64::from(u32::MAX);
        ensure!(!overflows, "the output is over 4 GiB, which its format cannot hold; write FLAC");

        let tags = tags.unwrap_or_else(|| Tags::from_gstreamer(&encoded.tags));
        warnings.extend(encoded.warnings);
        warnings.extend(tags.write(file, format, encoded.loudness).context("cannot write its tags")?);
        Ok(warnings)
    }

    fn write_video(
        &self,
        film: &Film,
        format: Video,
        file: &File,
        interrupt: &Interrupt,
        progress: impl FnMut(Progress),
    ) -> Result<Vec<String>> {
        let muxer = film.start_muxer(file, format, self.options.kilobits)?;
        let sink = Sink::Pipe { pipe: muxer.pipe(), samples: Some(AudioFormat::F32le) };
        let encoded = match self.encode(Some(film), sink, false, interrupt, progress) {
            // The muxer has ended early, and knows why.
            Err(error) if error.is::<Unwritable>() => return muxer.finish(interrupt).and(Err(error)),
            encoded => encoded?,
        };
        Ok([encoded.warnings, muxer.finish(interrupt)?].concat())
    }

    fn encode(
        &self,
        film: Option<&Film>,
        sink: Sink,
        measures_loudness: bool,
        interrupt: &Interrupt,
        mut progress: impl FnMut(Progress),
    ) -> Result<Encoded> {
        let encoding = |source, is_from_flac| Encoding {
            source,
            is_from_flac,
            chain: self.chain,
            sink,
            measures_loudness,
        };
        match (film, &self.input) {
            (Some(film), _) => {
                let decoder = film.start_decoder()?;
                let progress =
                    |Progress { position, .. }| progress(Progress { position, duration: film.duration });
                let encoded = encoding(Source::wav_stream(&decoder.sound), false).run(interrupt, progress);
                let mut encoded = encoded.map_err(|error| decoder.program.failure().unwrap_or(error))?;
                encoded.warnings.extend(decoder.program.finish(interrupt)?);
                Ok(encoded)
            }
            (None, Input::WavStream(pipe)) => {
                encoding(Source::wav_stream(pipe), false).run(interrupt, progress)
            }
            (None, Input::File(file)) => {
                let header = Header::of(file)?;
                let encoded = encoding(file.into(), header.is_flac()).run(interrupt, progress)?;
                ensure!(!header.lacks_flac_frames(encoded.frames), TRUNCATED);
                Ok(encoded)
            }
        }
    }

    /// Returns a notice, if a file had to be moved out of the way.
    fn commit(&self, draft: Draft) -> Result<Option<String>> {
        let path = draft.destination().to_owned();
        let has_content = fs::metadata(&path).is_ok_and(|file| file.len() > 0);
        let backup = if has_content && !self.options.force && Provenance::of(&path).is_none() {
            Some(draft.commit_with_backup()?)
        } else {
            draft.commit().map(|()| None)?
        };
        // Without a record, the next run only keeps one backup too many.
        let _ = self.provenance.record(&path);
        let name = self.output.display();
        Ok(backup.map(|backup| format!("{name} was there already, and is kept as {}", backup.display())))
    }
}
