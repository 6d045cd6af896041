//! Finds a batch's inputs, and gives each an output of its own.

use std::collections::HashSet;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use walkdir::{DirEntry, WalkDir};

use crate::input::is_dash;
use crate::kinds::{extension_like, is_media, is_named_as_media};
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
        wanted.set_extension(
            format.map_or_else(|| extension_like(&task.input).into(), |it| OsString::from(it.to_lowercase())),
        );
        let own = real(&task.input);
        let is_free = |output: &PathBuf| {
            let path = real(output);
            // Writing onto its own input is refused later, with the reason.
            let is_other_input = path != own && inputs.contains(&path);
            let is_others =
                Provenance::of(output).is_some_and(|made| made.input != own && made.input.exists());
            // Some file systems ignore the case of letters.
            !is_other_input && !is_others && taken.insert(path.to_string_lossy().to_lowercase())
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
    let is_wanted = |entry: &DirEntry| {
        // Albums are called "...And So On" and ".5" too.
        let name = entry.file_name().as_encoded_bytes();
        let is_hidden = matches!(name, [b'.', b'_' | b'a'..=b'z' | b'A'..=b'Z', ..]);
        let is_output = into.is_some_and(|into| {
            let path = real(entry.path());
            path == into || (real(argument) == into && Provenance::of(&path).is_some())
        });
        // macOS leaves a `._song.mp3` beside each song, and our own drafts are hidden too.
        let is_litter = name.starts_with(b"._") || name.starts_with(b".stereofield-");
        let mut within = WalkDir::new(entry.path()).into_iter().flatten();
        if entry.depth() > 0
            && is_hidden
            && !is_output
            && !is_litter
            && within.any(|it| is_named_as_media(it.path()))
        {
            left_out(entry.path());
        }
        entry.depth() == 0 || !(is_hidden || is_output)
    };
    let entries =
        WalkDir::new(argument).follow_links(true).sort_by_file_name().into_iter().filter_entry(is_wanted);
    let task = |entry: walkdir::Result<DirEntry>| match entry {
        Ok(entry) if entry.file_type().is_dir() || !is_media(entry.path()) => None,
        Ok(entry) => {
            let output = name.join(entry.path().strip_prefix(argument).ok()?);
            Some(Ok(Task { input: entry.into_path(), output }))
        }
        // What a link to a folder above holds is found anyway.
        Err(error) => Some(Err(anyhow!("cannot read {}: {}", error.path()?.display(), error.io_error()?))),
    };
    entries.filter_map(task).collect()
}

/// Without symbolic links, as far as the path exists.
fn real(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| match path.parent().zip(path.file_name()) {
        Some((parent, name)) => real(parent).join(name),
        None => std::env::current_dir().unwrap_or_default().join(path),
    })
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
