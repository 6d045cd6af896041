//! Opens a file or a pipe. WAV of unknown length flows through as it comes; other formats need a file to seek in.

use std::fs::{self, File};
use std::io::{self, Cursor, IsTerminal, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::truncation::is_placeholder;
use crate::wav::{Format, Header};

pub(crate) fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub(crate) fn name_of(path: &Path) -> String {
    if is_dash(path) { "standard input".to_owned() } else { path.display().to_string() }
}

pub(crate) enum Input {
    File(File),
    /// Its format, its header, and the pipe from which the samples come.
    WavStream(Format, Vec<u8>, File),
}

impl Input {
    /// Reads a pipe to its end, unless it carries WAV of unknown length and that may be read as it comes.
    pub fn open(path: &Path, may_stream: bool) -> Result<Self> {
        let open = || {
            if is_dash(path) {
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
        open().with_context(|| format!("cannot read {}", name_of(path)))
    }

    fn from_pipe(mut pipe: File, may_stream: bool) -> Result<Self> {
        let mut start = Vec::new();
        (&pipe).take(12).read_to_end(&mut start)?;
        ensure!(!start.is_empty(), "it is empty");
        if let [b'R', b'I', b'F', b'F', a, b, c, d, b'W', b'A', b'V', b'E'] = start[..]
            && may_stream
            && is_placeholder(u32::from_le_bytes([a, b, c, d]).into())
        {
            let mut kept = Keeping(Cursor::new(start).chain(&pipe), Vec::new());
            let (format, header) = (Header::read(&mut kept)?.format, kept.1);
            return Ok(Self::WavStream(format, header, pipe));
        }
        let mut file = scratch_file()?;
        let copied = file.write_all(&start).and_then(|()| io::copy(&mut pipe, &mut file));
        copied.context("cannot keep it in a temporary file")?;
        Ok(Self::File(file))
    }

    pub fn file(&self) -> Option<&File> {
        if let Self::File(file) = self { Some(file) } else { None }
    }

    pub fn refuse_overwriting(&self, output: &Path) -> Result<()> {
        let identity = |file: io::Result<fs::Metadata>| file.ok().map(|file| (file.dev(), file.ino()));
        let own = self.file().and_then(|file| identity(file.metadata()));
        let is_same = own.is_some() && own == identity(fs::metadata(output));
        ensure!(!is_same, "{} is the input file; write to another name", output.display());
        Ok(())
    }
}

/// A reader, and all that has been read from it.
struct Keeping<R>(R, Vec<u8>);

impl<R: Read> Read for Keeping<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.0.read(bytes).inspect(|&length| self.1.extend(&bytes[..length]))
    }
}

/// It has no name, so nothing stays behind.
pub(crate) fn scratch_file() -> Result<File> {
    tempfile::tempfile().with_context(|| format!("cannot write in {}", std::env::temp_dir().display()))
}
