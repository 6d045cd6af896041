//! The engine's log, which goes to standard error and to a rotating file in the session's folder.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::Result;
use env_logger::Env;
use stereofield_os::paths;

use crate::names::printable;

const LOG: &str = "log";
/// When the log has passed this size, it is renamed to `log.1`, and replaces the earlier file of that name.
const MAX_BYTES: u64 = 127 << 10;

/// Opens the log for a new engine's standard error, so that it shows why that engine did not start.
pub(crate) fn open() -> Result<File> {
    Ok(File::options().create(true).append(true).open(paths::runtime(LOG)?)?)
}

pub(crate) fn last_lines(count: usize) -> Vec<String> {
    let text = paths::runtime(LOG).map(|path| read(&path)).unwrap_or_default();
    let lines = Vec::from_iter(text.lines());
    lines[lines.len().saturating_sub(count)..].iter().map(|&line| line.to_owned()).collect()
}

fn read(path: &Path) -> String {
    let parts = [&path.with_extension("1"), path].map(|path| fs::read(path).unwrap_or_default());
    String::from_utf8_lossy(&parts.concat()).into_owned()
}

/// Opens the file for each line, so that the log continues if someone deletes it.
fn append(path: &Path, line: &str) -> io::Result<()> {
    if fs::metadata(path).is_ok_and(|file| file.len() > MAX_BYTES) {
        fs::rename(path, path.with_extension("1"))?;
    }
    File::options().create(true).append(true).open(path)?.write_all(line.as_bytes())
}

/// Starts to log the routing decisions, and with `RUST_LOG=debug` each step too.
pub(crate) fn start() -> Result<()> {
    let path = paths::runtime(LOG)?;
    let identity = |file: fs::Metadata| (file.dev(), file.ino());
    let is_stderr = fs::metadata("/proc/self/fd/2").ok().map(identity) == Some(identity(open()?.metadata()?));
    env_logger::Builder::from_env(Env::default().default_filter_or("info"))
        .format(move |out, record| {
            let text = printable(&record.args().to_string());
            let line = format!("{} {:<5} {text}\n", out.timestamp_millis(), record.level());
            if !is_stderr {
                out.write_all(line.as_bytes())?;
            }
            // The line must reach standard error even if the disk is full.
            append(&path, &line).or(Ok(()))
        })
        .try_init()?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_log_keeps_its_latest_lines_whole() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(LOG);
        let lines = Vec::from_iter((0..100_000).map(|number| format!("{number:09}\n")));
        for line in &lines {
            append(&path, line).unwrap();
        }
        let text = read(&path);
        assert!((100 << 10..=256 << 10).contains(&text.len()));
        assert!(text.len().is_multiple_of(10) && lines.concat().ends_with(&text));
    }

    #[test]
    fn the_log_continues_after_its_files_have_been_deleted() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(LOG);
        let long_line = "x".repeat(MAX_BYTES as usize + 1);
        for _ in 0..2 {
            append(&path, &long_line).unwrap();
            append(&path, "last").unwrap();
            assert!(read(&path) == format!("{long_line}last"));
            fs::remove_file(path.with_extension("1")).unwrap();
            fs::remove_file(&path).unwrap();
        }
    }
}
