//! The engine's log: a file of bounded size in the session's folder, and standard error.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use anyhow::Result;
use env_logger::{Env, Target};
use stereofield_os::paths;

use crate::printable;

/// When the file is full, its older half goes.
const MAX_BYTES: u64 = 256 << 10;

pub(crate) fn path() -> Result<PathBuf> {
    paths::runtime("log")
}

/// For a writer beside the engine's own, such as its standard error.
pub(crate) fn open() -> Result<File> {
    Ok(File::options().create(true).append(true).open(path()?)?)
}

pub(crate) fn last_lines(count: usize) -> Vec<String> {
    let bytes = path().ok().and_then(|path| fs::read(path).ok()).unwrap_or_default();
    let text = String::from_utf8_lossy(&bytes);
    let lines = Vec::from_iter(text.lines());
    lines[lines.len().saturating_sub(count)..].iter().map(|&line| line.to_owned()).collect()
}

struct Bounded {
    path: PathBuf,
    /// Opened for appending.
    file: File,
    echoes: bool,
}

impl Write for Bounded {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if self.echoes {
            let _ = io::stderr().write_all(line);
        }
        if self.file.metadata()?.len() + line.len() as u64 > MAX_BYTES {
            let old = fs::read(&self.path).unwrap_or_default();
            let newer = old[old.len() / 2..].splitn(2, |&byte| byte == b'\n').nth(1).unwrap_or_default();
            self.file.set_len(0)?;
            self.file.write_all(newer)?;
        }
        self.file.write_all(line).map(|()| line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Decisions are logged, and with `RUST_LOG=debug` each step too.
pub(crate) fn start() -> Result<()> {
    let (path, file) = (path()?, open()?);
    let identity = |file: fs::Metadata| (file.dev(), file.ino());
    let echoes = fs::metadata("/proc/self/fd/2").ok().map(identity) != file.metadata().ok().map(identity);
    env_logger::Builder::from_env(Env::default().default_filter_or("info"))
        .format(|out, record| {
            let (time, text) = (out.timestamp_millis(), printable(&record.args().to_string()));
            writeln!(out, "{time} {:<5} {text}", record.level())
        })
        .target(Target::Pipe(Box::new(Bounded { path, file, echoes })))
        .try_init()?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_log_keeps_its_latest_lines_whole() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("log");
        let file = File::options().create(true).append(true).open(&path).unwrap();
        let mut log = Bounded { path: path.clone(), file, echoes: false };
        (0..100_000).for_each(|number| log.write_all(format!("{number:09}\n").as_bytes()).unwrap());
        let text = fs::read_to_string(path).unwrap();
        assert!((100 << 10..=256 << 10).contains(&text.len()));
        assert!(
            text.lines().rev().zip((0..100_000).rev()).all(|(line, number)| line == format!("{number:09}"))
        );
    }
}
