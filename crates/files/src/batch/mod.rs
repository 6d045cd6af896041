//! Many files at once, one on each core.

mod plan;
mod search;

use std::fs;
use std::path::{Path, PathBuf};
use std::thread;

use anyhow::{Context, Error, Result, ensure};
use parking_lot::Mutex;
use stereofield_chain::Chain;
use stereofield_os::atomic;
use stereofield_os::interrupt::Interrupt;
use walkdir::WalkDir;

use crate::container::{Container, Options};
use crate::outcome::{Interrupted, Outcome, Progress};
use crate::process::Job;
use plan::Task;
pub use search::originals;

pub enum Event<'a> {
    /// `files` counts the finished parts of those in work, too.
    Progress {
        files: f64,
        total: usize,
    },
    Warning {
        input: &'a Path,
        text: &'a str,
    },
    /// It comes after the file's warnings, and holds the output.
    Finished {
        input: &'a Path,
        result: Result<&'a Path, &'a Error>,
    },
}

#[derive(Default)]
pub struct Report {
    pub processed: usize,
    pub skipped: usize,
    /// Each names its file.
    pub failures: Vec<Error>,
}

/// Goes on past a file that fails.
pub fn run(
    inputs: &[PathBuf],
    into: &Path,
    chain: &Chain,
    options: &Options,
    tell: impl Fn(Event) + Sync,
) -> Result<Report> {
    let container = options.format.as_deref().map(Container::named).transpose()?;
    container.map(|container| options.check(container)).transpose()?;
    let left_out = |input: &Path| {
        tell(Event::Warning { input, text: "it is hidden, so it is left out; name it to process it" })
    };
    let tasks = plan::plan(inputs, into, options.format.as_deref(), &left_out);
    ensure!(!tasks.is_empty(), "there is no sound or video file to process");
    fs::create_dir_all(into).with_context(|| format!("cannot create {}", into.display()))?;
    // A run that was killed may have been at work in a folder where this one has nothing to do.
    let folders = WalkDir::new(into)
        .same_file_system(true)
        .into_iter()
        .filter_entry(|it| it.depth() == 0 || it.file_type().is_dir());
    folders.flatten().for_each(|folder| atomic::remove_abandoned_drafts(folder.path()));

    run_tasks(tasks, chain, options, &Interrupt::catch()?, tell)
}

/// Writes a copy of each file under a name that is free, in a folder or else beside it.
pub fn export(
    inputs: &[PathBuf],
    folder: Option<&Path>,
    chain: &Chain,
    options: &Options,
    interrupt: &Interrupt,
    tell: impl Fn(Event) + Sync,
) -> Result<Report> {
    run_tasks(plan::copies(inputs, folder, options.format.as_deref()), chain, options, interrupt, tell)
}

fn run_tasks(
    tasks: Vec<Result<Task>>,
    chain: &Chain,
    options: &Options,
    interrupt: &Interrupt,
    tell: impl Fn(Event) + Sync,
) -> Result<Report> {
    let (total, files_done) = (tasks.len(), Mutex::new(0.0));
    let (queue, results) = (Mutex::new(tasks.into_iter().enumerate()), Mutex::new(Vec::new()));
    let next = || queue.lock().next().filter(|_| !interrupt.happened());
    let work = || {
        while let Some((index, task)) = next() {
            let mut counted = 0.0;
            let mut reach = |part: f64| {
                let mut files = files_done.lock();
                *files += part - std::mem::replace(&mut counted, part);
                tell(Event::Progress { files: *files, total });
            };
            let result = task.and_then(|task| {
                let (outcome, input) = (process(&task, chain, options, interrupt, &mut reach), &*task.input);
                let warnings = outcome.iter().flatten().flat_map(|outcome| &outcome.warnings);
                warnings.for_each(|text| tell(Event::Warning { input, text }));
                if outcome.is_ok() || !interrupt.happened() {
                    tell(Event::Finished { input, result: outcome.as_ref().map(|_| &*task.output) });
                }
                outcome.map(|outcome| outcome.is_some())
            });
            reach(1.0);
            results.lock().push((index, result));
        }
    };
    let cores = thread::available_parallelism().map_or(1, usize::from);
    thread::scope(|scope| (0..cores.min(total)).for_each(|_| drop(scope.spawn(work))));
    ensure!(!interrupt.happened(), Interrupted);

    let (mut results, mut report) = (std::mem::take(&mut *results.lock()), Report::default());
    results.sort_by_key(|(index, _)| *index);
    for (_, result) in results {
        match result {
            Ok(true) => report.processed += 1,
            Ok(false) => report.skipped += 1,
            Err(error) => report.failures.push(error),
        }
    }
    Ok(report)
}

/// `None` if the output is finished already. `reach` is told the part that is done.
fn process(
    Task { input, output }: &Task,
    chain: &Chain,
    options: &Options,
    interrupt: &Interrupt,
    mut reach: impl FnMut(f64),
) -> Result<Option<Outcome>> {
    let name = input.display().to_string();
    // Every failure must be traceable to its input, also one that is about the output.
    let blame = |error: Error| {
        if error.to_string().contains(&name) {
            error
        } else {
            error.context(format!("cannot process {name}"))
        }
    };
    // A library of mixed formats takes each option for the files that it fits.
    let container = options.container(output).map_err(blame)?;
    let options = Options {
        kbps: options.kbps.filter(|_| container.bit_rates().is_some()),
        keeps_original: options.keeps_original && container.is_video(),
        ..options.clone()
    };
    let job = Job::open(input, output, chain, &options, options.format.is_some()).map_err(blame)?;
    if !options.force && job.is_finished() {
        return Ok(None);
    }
    let folder = output.parent().unwrap_or(output);
    fs::create_dir_all(folder)
        .with_context(|| format!("cannot create {}", folder.display()))
        .map_err(blame)?;
    let progress = |Progress { position, duration }| {
        if let Some(duration) = duration.filter(|duration| !duration.is_zero()) {
            reach(position.div_duration_f64(duration).min(1.0));
        }
    };
    job.run(interrupt, progress).map(Some).map_err(blame)
}
