//! Gives each input an output of its own.

use std::collections::HashSet;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::search::{COPY_SUFFIX, media_in, real};
use crate::input::is_dash;
use crate::kinds::extension_like;
use crate::provenance::Provenance;

pub(super) struct Task {
    pub input: PathBuf,
    pub output: PathBuf,
}

/// The tasks, and an error for each place that cannot be searched. `left_out` is told of what is hidden.
pub(super) fn plan(
    arguments: &[PathBuf],
    into: &Path,
    format: Option<&str>,
    left_out: &dyn Fn(&Path),
) -> Vec<Result<Task>> {
    let real_into = fs::canonicalize(into).ok();
    let found = arguments
        .iter()
        .flat_map(|argument| search(argument, arguments.len() > 1, real_into.as_deref(), left_out));
    // A link gets an output of its own, but a name that is given twice does not.
    let mut names = HashSet::new();
    let mut is_new = |task: &Task| std::path::absolute(&task.input).map_or(true, |name| names.insert(name));
    let mut tasks = Vec::from_iter(found.filter(|task| task.as_ref().map_or(true, &mut is_new)));
    let inputs = HashSet::<_>::from_iter(tasks.iter().flatten().map(|task| real(&task.input)));

    let mut taken = HashSet::new();
    for task in tasks.iter_mut().flatten() {
        let mut wanted = into.join(&task.output);
        wanted.set_extension(extension(&task.input, format));
        let own = real(&task.input);
        let is_free = |output: &PathBuf| {
            let path = real(output);
            // Writing onto its own input is refused later, with the reason.
            let is_other_input = path != own && inputs.contains(&path);
            let is_others = Provenance::of(output).is_some_and(|made| !made.comes_from(&task.input));
            !is_other_input && !is_others && claim(&mut taken, output)
        };
        task.output = (1..u32::MAX).map(|number| numbered(&wanted, number)).find(is_free).unwrap_or(wanted);
    }
    tasks
}

/// The outputs are relative. A folder's own name is part of them if it is one argument of several.
fn search(
    argument: &Path,
    keeps_name: bool,
    into: Option<&Path>,
    left_out: &dyn Fn(&Path),
) -> Vec<Result<Task>> {
    if !argument.is_dir() {
        let name = argument.file_name().with_context(|| format!("cannot read {}", argument.display()));
        // A file may be called "-".
        let input = if is_dash(argument) { Path::new(".").join(argument) } else { argument.into() };
        return vec![name.map(|name| Task { input, output: name.into() })];
    }
    let name = argument.file_name().filter(|_| keeps_name).map(PathBuf::from).unwrap_or_default();
    let task = |input: PathBuf| Ok(Task { output: name.join(input.strip_prefix(argument)?), input });
    media_in(argument, into, left_out).map(|input| task(input?)).collect()
}

fn extension(input: &Path, format: Option<&str>) -> OsString {
    format.map_or_else(|| extension_like(input).into(), |format| format.to_lowercase().into())
}

/// `song.flac` becomes `song-stereofield.flac`, or `song-stereofield-2.flac` if that name is taken.
pub(super) fn copies(inputs: &[PathBuf], folder: Option<&Path>, format: Option<&str>) -> Vec<Result<Task>> {
    let mut taken = HashSet::new();
    let task = |input: &PathBuf| {
        let (folder, extension) =
            (folder.or(input.parent()).unwrap_or(Path::new("")), extension(input, format));
        let mut names = (1..).map(|number| {
            let mut name = input.file_stem().unwrap_or_default().to_owned();
            name.push(if number == 1 {
                format!("{COPY_SUFFIX}.")
            } else {
                format!("{COPY_SUFFIX}-{number}.")
            });
            name.push(&extension);
            folder.join(name)
        });
        let is_free = |path: &PathBuf| path.symlink_metadata().is_err() && claim(&mut taken, path);
        Ok(Task { input: input.clone(), output: names.find(is_free).context("no name is free")? })
    };
    inputs.iter().map(task).collect()
}

/// Whether no other task has the output yet. Some file systems ignore the case of letters.
fn claim(taken: &mut HashSet<String>, output: &Path) -> bool {
    taken.insert(real(output).to_string_lossy().to_lowercase())
}

/// `song.flac`, `song (2).flac` and so on.
fn numbered(path: &Path, number: u32) -> PathBuf {
    if number == 1 {
        return path.into();
    }
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!(" ({number})."));
    name.push(path.extension().unwrap_or_default());
    path.with_file_name(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_takes_the_name_of_no_file_that_is_there_and_of_no_other_copy() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name: &str| folder.path().join(name);
        fs::write(at("a.b-stereofield.wav"), "").unwrap();
        let outputs = |folder: Option<&Path>, format| {
            Vec::from_iter(
                copies(&[at("a.b.wav"), at("a.b.mp3")], folder, format)
                    .into_iter()
                    .map(|it| it.unwrap().output),
            )
        };
        assert_eq!(outputs(None, None), ["a.b-stereofield-2.wav", "a.b-stereofield.mp3"].map(at));
        assert_eq!(
            outputs(Some(&at("out")), Some("flac")),
            ["out/a.b-stereofield.flac", "out/a.b-stereofield-2.flac"].map(at)
        );
    }
}
