//! Follows a shell's pipes backwards, to see that a player is fed by a recorder.

use std::fs;
use std::path::PathBuf;

/// A pipeline is followed through at most this many processes.
const MAX_DEPTH: usize = 8;

fn pipe(process: u32, descriptor: u32) -> Option<PathBuf> {
    let target = fs::read_link(format!("/proc/{process}/fd/{descriptor}")).ok()?;
    target.to_str()?.starts_with("pipe:").then_some(target)
}

/// Returns the processes whose standard output reaches this one's standard input, directly or through others.
pub(super) fn upstream_of(process: u32) -> Vec<u32> {
    let mut found = Vec::new();
    let mut readers = vec![process];
    for _ in 0..MAX_DEPTH {
        let pipes = Vec::from_iter(readers.iter().filter_map(|&reader| pipe(reader, 0)));
        if pipes.is_empty() {
            break;
        }
        let all = fs::read_dir("/proc").into_iter().flatten().flatten();
        let all = all.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
        readers = all.filter(|&writer| pipe(writer, 1).is_some_and(|pipe| pipes.contains(&pipe))).collect();
        found.extend(&readers);
    }
    found
}

#[cfg(test)]
mod tests {
    use std::process::{Command, Stdio};

    use super::*;

    #[test]
    fn every_process_of_a_pipeline_is_found() {
        let cat = |input: Stdio| Command::new("cat").stdin(input).stdout(Stdio::piped()).spawn().unwrap();
        let mut first = cat(Stdio::piped());
        let mut second = cat(first.stdout.take().unwrap().into());
        let third = cat(second.stdout.take().unwrap().into());
        let found = upstream_of(third.id());
        assert!(found.contains(&first.id()) && found.contains(&second.id()) && !found.contains(&third.id()));
        assert!(!upstream_of(first.id()).contains(&second.id()));
        for mut child in [first, second, third] {
            child.wait().unwrap();
        }
    }
}
