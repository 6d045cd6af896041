//! Processes one file: opens the input, runs the transcoder, and moves the finished output into place.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use stereofield_chain::Chain;
use stereofield_os::atomic::Draft;
use stereofield_os::interrupt::Interrupt;

use crate::container::{Container, Options};
use crate::input::{Input, display_name, is_stdio, resolve_links, temporary_file};
use crate::outcome::{Interrupted, OutputError, Progress, unless_interrupted};
use crate::provenance::{self, Provenance};
use crate::stems::{Stem, stem_names};
use crate::transcode::Transcoder;

/// Writes `output` in the format that its extension names. The file appears only once it is complete.
/// The path `-` means standard input or standard output. Ctrl-C interrupts the work. Returns the warnings.
/// `rest` is the file for what the chain takes away.
pub fn process(
    input: &Path,
    output: &Path,
    rest: Option<&Path>,
    chain: &Chain,
    options: &Options,
    mut progress: impl FnMut(Progress),
) -> Result<Vec<String>> {
    ensure!(
        rest.is_none_or(|rest| resolve_links(rest) != resolve_links(output)),
        "the rest needs a file of its own"
    );
    let options = Options { writes_rest: rest.is_some(), ..options.clone() };
    // Ctrl-C is caught only after opening, so that it can still end a wait for standard input.
    let job = Job::open(input, output, chain, &options, true)?;
    let rest_job = rest.map(|rest| job.for_rest(rest)).transpose()?;
    // A rest that cannot be written fails before the first stem's work.
    rest.filter(|rest| !is_stdio(rest)).map(Draft::new).transpose()?;
    let interrupt = Interrupt::catch()?;
    let mut warnings = job.run(&interrupt, &mut progress)?;
    if let Some(job) = rest_job {
        let mut more = job.run(&interrupt, progress)?;
        more.retain(|warning| !warnings.contains(warning));
        warnings.extend(more);
    }
    Ok(warnings)
}

pub(crate) struct Job<'a> {
    input: Input,
    input_path: &'a Path,
    output: &'a Path,
    transcoder: Transcoder<'a>,
    provenance: Option<Provenance>,
}

impl<'a> Job<'a> {
    /// Checks the options and opens the input. `is_container_explicit` is false if a batch has chosen the format.
    pub fn open(
        path: &'a Path,
        output: &'a Path,
        chain: &'a Chain,
        options: &'a Options,
        is_container_explicit: bool,
    ) -> Result<Self> {
        if options.writes_rest {
            stem_names(chain)?;
        }
        let container = checked_container(output, options)?;
        let may_stream = options.track.is_none() && !container.is_video() && !options.writes_rest;
        let transcoder = Transcoder {
            container,
            chain,
            options,
            is_container_explicit,
            stem: options.writes_rest.then_some(Stem::Kept),
        };
        Self::new(Input::open(path, may_stream)?, path, output, transcoder)
    }

    /// Returns the job that writes to `output` what this one takes away.
    pub fn for_rest(&self, output: &'a Path) -> Result<Self> {
        let container = checked_container(output, self.transcoder.options)
            .with_context(|| format!("cannot write the rest to {}", output.display()))?;
        let input = Input::File(self.input.file().context("the input cannot be read twice")?.try_clone()?);
        Self::new(
            input,
            self.input_path,
            output,
            Transcoder { container, stem: Some(Stem::Rest), ..self.transcoder },
        )
    }

    fn new(input: Input, input_path: &'a Path, output: &'a Path, transcoder: Transcoder<'a>) -> Result<Self> {
        input.refuse_overwriting(output)?;
        let provenance = Provenance::new(input_path, &transcoder.description());
        Ok(Self { input, input_path, output, transcoder, provenance })
    }

    pub fn is_up_to_date(&self) -> bool {
        self.provenance.as_ref().is_some_and(|provenance| provenance.is_up_to_date(self.output))
    }

    pub fn run(self, interrupt: &Interrupt, progress: impl FnMut(Progress)) -> Result<Vec<String>> {
        let Self { input, input_path, output, transcoder, provenance } = self;
        let input_name = display_name(input_path);
        let output_name = if is_stdio(output) { Path::new("standard output") } else { output };
        let cannot_write = || format!("cannot write {}", output_name.display());
        let write = |file| {
            transcoder.run(input, file, interrupt, progress).map_err(|error| {
                let error = unless_interrupted(error, interrupt);
                let is_output = error.is::<OutputError>();
                error.context(if is_output { cannot_write() } else { format!("cannot process {input_name}") })
            })
        };
        if !is_stdio(output) {
            let draft = Draft::new(output)?;
            let mut warnings = write(Some(draft.file.as_file()))?;
            warnings.extend(provenance::commit(draft, provenance.as_ref(), transcoder.options.force)?);
            Ok(warnings)
        } else if transcoder.container == Container::Wav {
            write(None)
        } else {
            let file = temporary_file()?;
            let warnings = write(Some(&file))?;
            send_to_standard_output(&file, interrupt).with_context(cannot_write)?;
            Ok(warnings)
        }
    }
}

fn checked_container(output: &Path, options: &Options) -> Result<Container> {
    let container = options.container(output)?;
    options.check(container)?;
    ensure!(!is_stdio(output) || !io::stdout().is_terminal(), "standard output is a terminal");
    Ok(container)
}

fn send_to_standard_output(mut file: &File, interrupt: &Interrupt) -> Result<()> {
    file.rewind()?;
    let mut output = io::stdout().lock();
    while io::copy(&mut file.take(1 << 16), &mut output)? > 0 {
        ensure!(!interrupt.happened(), Interrupted);
    }
    Ok(output.flush()?)
}
