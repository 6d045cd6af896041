//! Opens a file or a pipe. WAV of unknown length is streamed, and any other piped format goes to a temporary file.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::truncation::is_placeholder_length;
use crate::wav::Header;

/// Returns whether `path` is `-`, which stands for standard input or standard output.
pub(crate) fn is_stdio(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub(crate) fn display_name(path: &Path) -> String {
    if is_stdio(path) { "standard input".to_owned() } else { path.display().to_string() }
}

pub(crate) enum Input {
    File(File),
    /// The header has been read from the pipe, and the samples are still to come.
    WavStream(Header, File),
}

impl Input {
    /// Opens `path`. A pipe is read to its end at once, unless it carries WAV of unknown length and `may_stream` is set.
    pub fn open(path: &Path, may_stream: bool) -> Result<Self> {
        let open = || {
            if is_stdio(path) {
                ensure!(!io::stdin().is_terminal(), "it is a terminal");
                return Self::from_pipe(io::stdin().as_fd().try_clone_to_owned()?.into(), may_stream);
            }
            let metadata = fs::metadata(path)?;
            if metadata.file_type().is_fifo() {
                return Self::from_pipe(File::open(path)?, may_stream);
            }
            ensure!(metadata.is_file(), "it is neither a regular file nor a pipe");
            ensure!(metadata.len() > 0, "it is empty");
            Ok(Self::File(File::open(path)?))
        };
        open().with_context(|| format!("cannot read {}", display_name(path)))
    }

    fn from_pipe(mut pipe: File, may_stream: bool) -> Result<Self> {
        let mut start = Vec::new();
        (&pipe).take(12).read_to_end(&mut start)?;
        ensure!(!start.is_empty(), "it is empty");
        if let [b'R', b'I', b'F', b'F', a, b, c, d, b'W', b'A', b'V', b'E'] = start[..]
            && may_stream
            && is_placeholder_length(u32::from_le_bytes([a, b, c, d]).into())
        {
            return Ok(Self::WavStream(Header::read(start.chain(&pipe))?, pipe));
        }
        let mut file = temporary_file()?;
        let copied = file.write_all(&start).and_then(|()| io::copy(&mut pipe, &mut file));
        copied.context("cannot keep it in a temporary file")?;
        Ok(Self::File(file))
    }

    pub fn file(&self) -> Option<&File> {
        if let Self::File(file) = self { Some(file) } else { None }
    }

    pub fn refuse_overwriting(&self, output: &Path) -> Result<()> {
        let file_id = |file: io::Result<fs::Metadata>| file.ok().map(|file| (file.dev(), file.ino()));
        let input_id = self.file().and_then(|file| file_id(file.metadata()));
        let is_same = input_id.is_some() && input_id == file_id(fs::metadata(output));
        ensure!(!is_same, "{} is the input file; write to another name", output.display());
        Ok(())
    }
}

/// Reads lyrics or a list of songs.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    let file = fs::metadata(path)?;
    ensure!(file.is_file(), "it is not a regular file");
    ensure!(file.len() <= 1 << 20, "it is larger than the limit of 1 MiB");
    Ok(encoding_rs::UTF_8.decode(&fs::read(path)?).0.into_owned())
}

/// Returns a file without a name, which disappears even if the process is killed.
pub(crate) fn temporary_file() -> Result<File> {
    tempfile::tempfile().with_context(|| format!("cannot write in {}", std::env::temp_dir().display()))
}

/// Returns the absolute path without symbolic links. The end of the path need not exist.
pub(crate) fn resolve_links(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| match path.parent().zip(path.file_name()) {
        Some((parent, name)) => resolve_links(parent).join(name),
        None => std::env::current_dir().unwrap_or_default().join(path),
    })
}
