//! Opens an input, and puts the finished output in its place.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use stereofield_chain::Chain;
use stereofield_os::atomic::Draft;
use stereofield_os::interrupt::Interrupt;

use crate::container::{Audio, Container, Options};
use crate::input::{Input, is_dash, name_of, scratch_file};
use crate::order::Order;
use crate::outcome::{Interrupted, Outcome, Progress, Unwritable, unless_interrupted};
use crate::provenance::{self, Provenance};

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
    output: &'a Path,
    order: Order<'a>,
    provenance: Option<Provenance>,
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
        let order = Order { container, chain, options, is_chosen };
        let provenance = Provenance::new(path, &order.description());
        Ok(Self { input, input_name: name_of(path), output, order, provenance })
    }

    pub fn is_finished(&self) -> bool {
        self.provenance.as_ref().is_some_and(|provenance| provenance.is_finished(self.output))
    }

    pub fn run(self, interrupt: &Interrupt, progress: impl FnMut(Progress)) -> Result<Outcome> {
        let Self { input, input_name, output, order, provenance } = self;
        let output_name = if is_dash(output) { Path::new("standard output") } else { output };
        let unwritable = || format!("cannot write {}", output_name.display());
        let write = |file| {
            order.write(input, file, interrupt, progress).map_err(|error| {
                let error = unless_interrupted(error, interrupt);
                let is_output = error.is::<Unwritable>();
                error.context(if is_output { unwritable() } else { format!("cannot process {input_name}") })
            })
        };
        let warnings = if !is_dash(output) {
            let draft = Draft::new(output)?;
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

fn send_to_standard_output(mut file: &File, interrupt: &Interrupt) -> Result<()> {
    file.rewind()?;
    let mut output = io::stdout().lock();
    while io::copy(&mut file.take(1 << 16), &mut output)? > 0 {
        ensure!(!interrupt.happened(), Interrupted);
    }
    Ok(output.flush()?)
}
