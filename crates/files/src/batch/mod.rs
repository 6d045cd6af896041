//! Processes many files in parallel, one on each core.

mod plan;
mod search;

use std::collections::BTreeMap;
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
use crate::outcome::{Interrupted, Progress};
use crate::process::Job;
use crate::sidecars;
use crate::stems::{GENERAL_NAMES, stem_names};
use plan::Task;
pub use search::originals;

pub enum Event<'a> {
    /// `files` is the number of finished files, plus the finished fraction of those in progress.
    Progress {
        files: f64,
        total: usize,
    },
    Warning {
        input: &'a Path,
        text: &'a str,
    },
    /// This event follows the file's warnings. `result` holds the path of the output.
    Finished {
        input: &'a Path,
        result: Result<&'a Path, &'a Error>,
    },
}

#[derive(Default)]
pub struct Report {
    pub processed: usize,
    pub skipped: usize,
    /// Each error names its file.
    pub failures: Vec<Error>,
}

/// Processes files and folders into the folder `into`. A file that fails does not stop the others.
pub fn run(
    inputs: &[PathBuf],
    into: &Path,
    chain: &Chain,
    options: &Options,
    on_event: impl Fn(Event) + Sync,
) -> Result<Report> {
    if let Some(format) = &options.format {
        options.check(Container::from_extension(format)?)?;
    }
    let stems = options.writes_rest.then(|| stem_names(chain)).transpose()?;
    let on_hidden = |input: &Path| {
        on_event(Event::Warning { input, text: "it is hidden, so it is left out; name it to process it" })
    };
    let tasks = plan::batch_tasks(inputs, into, options.format.as_deref(), stems, &on_hidden);
    ensure!(!tasks.is_empty(), "there is no sound or video file to process");
    fs::create_dir_all(into).with_context(|| format!("cannot create {}", into.display()))?;
    // A killed run may have left drafts in folders that this run does not write to.
    let entries = WalkDir::new(into).same_file_system(true).into_iter();
    for folder in entries.filter_entry(|entry| entry.depth() == 0 || entry.file_type().is_dir()).flatten() {
        atomic::remove_abandoned_drafts(folder.path());
    }
    run_tasks(tasks, |_| (chain, options.clone()), &Interrupt::catch()?, on_event)
}

/// A file to export, with its own chain and audio track.
#[derive(Debug, PartialEq)]
pub struct Item {
    pub input: PathBuf,
    pub chain: Chain,
    pub track: Option<String>,
}

/// Writes a processed copy of each file under an unused name, in `folder` or else beside the file.
pub fn export(
    items: &[Item],
    folder: Option<&Path>,
    options: &Options,
    interrupt: &Interrupt,
    on_event: impl Fn(Event) + Sync,
) -> Result<Report> {
    // A chain that has no rest fails later, where the error is reported with its file.
    let stems = |chain| options.writes_rest.then(|| stem_names(chain).unwrap_or(GENERAL_NAMES));
    let inputs = Vec::from_iter(items.iter().map(|item| (&*item.input, stems(&item.chain))));
    let by_input = BTreeMap::from_iter(items.iter().map(|item| (&*item.input, item)));
    let settings_for = |input: &Path| {
        let item = by_input[input];
        (&item.chain, Options { track: item.track.clone(), ..options.clone() })
    };
    run_tasks(
        plan::export_tasks(&inputs, folder, options.format.as_deref()),
        settings_for,
        interrupt,
        on_event,
    )
}

fn run_tasks<'a>(
    tasks: Vec<Result<Task>>,
    settings_for: impl Fn(&Path) -> (&'a Chain, Options) + Sync,
    interrupt: &Interrupt,
    on_event: impl Fn(Event) + Sync,
) -> Result<Report> {
    let total = tasks.len();
    let files_done = Mutex::new(0.0);
    let queue = Mutex::new(tasks.into_iter().enumerate());
    let results = Mutex::new(BTreeMap::new());
    let next_task = || queue.lock().next().filter(|_| !interrupt.happened());
    let worker = || {
        while let Some((index, task)) = next_task() {
            let mut fraction_done = 0.0;
            let mut on_progress = |fraction: f64| {
                let mut files = files_done.lock();
                *files += fraction - fraction_done;
                fraction_done = fraction;
                on_event(Event::Progress { files: *files, total });
            };
            let result = task.and_then(|task| {
                let input = &task.input;
                let (chain, options) = settings_for(input);
                let result = process(&task, chain, &options, interrupt, &mut on_progress);
                for text in result.iter().flatten().flatten() {
                    on_event(Event::Warning { input, text });
                }
                if result.is_ok() || !interrupt.happened() {
                    on_event(Event::Finished { input, result: result.as_ref().map(|_| &*task.output) });
                }
                result
            });
            on_progress(1.0);
            results.lock().insert(index, result);
        }
    };
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from).min(total) {
            scope.spawn(worker);
        }
    });
    ensure!(!interrupt.happened(), Interrupted);

    let mut report = Report::default();
    for result in results.into_inner().into_values() {
        match result {
            Ok(Some(_)) => report.processed += 1,
            Ok(None) => report.skipped += 1,
            Err(error) => report.failures.push(error),
        }
    }
    Ok(report)
}

/// Processes one file. Returns its warnings, or `None` if its output is up to date.
fn process(
    Task { input, output, is_rest }: &Task,
    chain: &Chain,
    options: &Options,
    interrupt: &Interrupt,
    mut on_fraction_done: impl FnMut(f64),
) -> Result<Option<Vec<String>>> {
    let name = input.display().to_string();
    // Every error must name its input, even one that is about the output.
    let name_input = |error: Error| {
        if error.to_string().contains(&name) {
            error
        } else {
            error.context(format!("cannot process {name}"))
        }
    };
    // In a library of mixed formats, each option applies only to the files that support it.
    let container = options.container(output).map_err(name_input)?;
    let options = Options {
        kbps: options.kbps.filter(|_| container.kbps_range().is_some()),
        keeps_original: options.keeps_original && container.is_video(),
        ..options.clone()
    };
    let job = Job::open(input, output, chain, &options, options.format.is_some()).map_err(name_input)?;
    let job = if *is_rest { job.for_rest(output).map_err(name_input)? } else { job };
    let copy_sidecars = || sidecars::copy(input, output, options.force).map_err(name_input);
    if !options.force && job.is_up_to_date() {
        // The words may have been added or corrected since.
        return copy_sidecars().map(|warnings| (!warnings.is_empty()).then_some(warnings));
    }
    let folder = output.parent().unwrap_or(output);
    let created = fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()));
    created.map_err(name_input)?;
    let progress = |Progress { position, duration }| {
        if let Some(duration) = duration.filter(|duration| !duration.is_zero()) {
            on_fraction_done(position.div_duration_f64(duration).min(1.0));
        }
    };
    let warnings = job.run(interrupt, progress).map_err(name_input)?;
    Ok(Some([warnings, copy_sidecars()?].concat()))
}
