//! Gives each input of a batch an output path that no other input uses.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::search::{EXPORT_SUFFIX, find_media};
use crate::file_types::output_extension;
use crate::input::{is_stdio, resolve_links};
use crate::provenance::Provenance;

pub(super) struct Task {
    pub input: PathBuf,
    pub output: PathBuf,
    /// Whether the output is what the chain takes away.
    pub is_rest: bool,
}

/// The names of what a chain keeps and takes away, if both are written.
pub(super) type Stems = Option<[&'static str; 2]>;

/// Returns one task, or one for each stem with the stem's name at the end of its output's.
fn split(input: &Path, output: PathBuf, stems: Stems) -> Vec<Task> {
    let task = |output, is_rest| Task { input: input.into(), output, is_rest };
    let Some(names) = stems else { return vec![task(output, false)] };
    names
        .iter()
        .zip([false, true])
        .map(|(name, is_rest)| task(with_suffix(&output, &format!("-{name}")), is_rest))
        .collect()
}

/// Returns a task for each file, and an error for each path that cannot be searched.
/// `on_hidden` is called for the hidden files and folders that are skipped.
pub(super) fn batch_tasks(
    arguments: &[PathBuf],
    into: &Path,
    format: Option<&str>,
    stems: Stems,
    on_hidden: &dyn Fn(&Path),
) -> Vec<Result<Task>> {
    let resolved_into = fs::canonicalize(into).ok();
    let mut tasks = Vec::new();
    for argument in arguments {
        tasks.extend(expand(argument, arguments.len() > 1, resolved_into.as_deref(), on_hidden));
    }
    // A link gets an output of its own, but a path that is given twice does not.
    let mut seen = HashSet::new();
    tasks.retain(|task| {
        let path = task.as_ref().ok().and_then(|task| std::path::absolute(&task.input).ok());
        path.is_none_or(|path| seen.insert(path))
    });
    let inputs: HashSet<_> = tasks.iter().flatten().map(|task| resolve_links(&task.input)).collect();

    let place = |task: Result<Task>| match task {
        Ok(Task { input, output, .. }) => {
            let output = into.join(output).with_extension(extension(&input, format));
            split(&input, output, stems).into_iter().map(Ok).collect()
        }
        Err(error) => vec![Err(error)],
    };
    let mut tasks = Vec::from_iter(tasks.into_iter().flat_map(place));

    let mut reserved = HashSet::new();
    for task in tasks.iter_mut().flatten() {
        let first_choice = task.output.clone();
        let input = resolve_links(&task.input);
        let is_free = |output: &PathBuf| {
            let path = resolve_links(output);
            // A task that would overwrite its own input fails later, with a message that says so.
            let is_other_input = path != input && inputs.contains(&path);
            let is_other_output =
                Provenance::read(output).is_some_and(|record| !record.has_input(&task.input));
            !is_other_input && !is_other_output && reserve(&mut reserved, output)
        };
        let numbered = (2..u32::MAX).map(|number| with_suffix(&first_choice, &format!(" ({number})")));
        let mut candidates = [first_choice.clone()].into_iter().chain(numbered);
        task.output = candidates.find(is_free).unwrap_or_else(|| first_choice.clone());
    }
    tasks
}

/// Returns the tasks for one argument, with relative outputs. With `keeps_name`, they include a folder's own name.
fn expand(
    argument: &Path,
    keeps_name: bool,
    into: Option<&Path>,
    on_hidden: &dyn Fn(&Path),
) -> Vec<Result<Task>> {
    if !argument.is_dir() {
        let name = argument.file_name().with_context(|| format!("cannot read {}", argument.display()));
        // In a batch, "-" is a file and not standard input.
        let input = if is_stdio(argument) { Path::new(".").join(argument) } else { argument.into() };
        return vec![name.map(|name| Task { input, output: name.into(), is_rest: false })];
    }
    let name = argument.file_name().filter(|_| keeps_name).map(PathBuf::from).unwrap_or_default();
    let task =
        |input: PathBuf| Ok(Task { output: name.join(input.strip_prefix(argument)?), input, is_rest: false });
    find_media(argument, into, on_hidden).map(|input| task(input?)).collect()
}

/// Returns tasks in which `song.flac` becomes `song-stereofield.flac`, or `song-stereofield-2.flac` if that exists.
pub(super) fn export_tasks(
    inputs: &[(&Path, Stems)],
    folder: Option<&Path>,
    format: Option<&str>,
) -> Vec<Result<Task>> {
    let place = |&(input, stems): &(&Path, Stems)| {
        let folder = folder.or(input.parent()).unwrap_or(Path::new(""));
        let path =
            folder.join(input.file_name().unwrap_or_default()).with_extension(extension(input, format));
        split(input, path, stems)
    };
    let mut reserved = HashSet::new();
    let name = |task: Task| {
        let first_choice = with_suffix(&task.output, EXPORT_SUFFIX);
        let numbered = (2..u32::MAX).map(|number| with_suffix(&first_choice, &format!("-{number}")));
        let is_free = |path: &PathBuf| path.symlink_metadata().is_err() && reserve(&mut reserved, path);
        let output = [first_choice.clone()].into_iter().chain(numbered).find(is_free);
        Ok(Task { output: output.context("no name is free")?, ..task })
    };
    inputs.iter().flat_map(place).map(name).collect()
}

fn extension(input: &Path, format: Option<&str>) -> OsString {
    format.map_or_else(|| output_extension(input).into(), |format| format.to_lowercase().into())
}

/// Reserves `output`, and returns false if another task has it. Case is ignored, as some file systems ignore it.
fn reserve(reserved: &mut HashSet<String>, output: &Path) -> bool {
    reserved.insert(resolve_links(output).to_string_lossy().to_lowercase())
}

/// Inserts `suffix` before the extension of `path`.
fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let parts = [path.file_stem(), Some(OsStr::new(suffix)), Some(OsStr::new(".")), path.extension()];
    path.with_file_name(OsString::from_iter(parts.into_iter().flatten()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_export_avoids_the_names_of_existing_files_and_of_other_exports() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name: &str| folder.path().join(name);
        fs::write(at("a.b-stereofield.wav"), "").unwrap();
        let outputs = |folder: Option<&Path>, format| {
            let tasks = export_tasks(&[(&at("a.b.wav"), None), (&at("a.b.mp3"), None)], folder, format);
            Vec::from_iter(tasks.into_iter().map(|task| task.unwrap().output))
        };
        assert_eq!(outputs(None, None), ["a.b-stereofield-2.wav", "a.b-stereofield.mp3"].map(at));
        assert_eq!(
            outputs(Some(&at("out")), Some("flac")),
            ["out/a.b-stereofield.flac", "out/a.b-stereofield-2.flac"].map(at)
        );
    }
}
