//! Runs `ffmpeg` or `ffprobe` as a child process, and turns its log into an error if it fails.

use std::io::{self, ErrorKind};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};

use anyhow::{Result, anyhow, bail, ensure};
use rustix::process::Signal;
use stereofield_os::interrupt::Interrupt;

use super::log::Log;
use super::pipe::{POLL_INTERVAL, Pipe};
use crate::outcome::{Interrupted, OutputError};

const MISSING_CODEC_ERRORS: [&str; 3] = ["Unknown encoder", "not found for input stream", "no decoder found"];

/// A running child process, which is killed when this is dropped.
pub(crate) struct Subprocess {
    child: Child,
    log: Receiver<Log>,
    interrupt: Interrupt,
}

impl Subprocess {
    /// Starts `command`. It is consumed, so that our copies of the child's ends of its pipes are closed.
    pub fn spawn(mut command: Command, interrupt: &Interrupt) -> Result<Self> {
        let (stderr, writer) = io::pipe()?;
        // A process group of its own keeps Ctrl-C from FFmpeg, which would take it for the end of the input.
        command.stderr(writer).process_group(0).env_remove("FFREPORT");
        // `Log` needs the colour codes to tell FFmpeg's messages from a file's tags.
        command.env("AV_LOG_FORCE_COLOR", "1").env_remove("AV_LOG_FORCE_NOCOLOR").env_remove("NO_COLOR");
        let child = command.spawn().map_err(|error| {
            let name = command.get_program().display();
            match error.kind() {
                ErrorKind::NotFound => {
                    anyhow!("files are read and written by {name}: install ffmpeg (Debian's name)")
                }
                _ => anyhow!("cannot run {name}: {error}"),
            }
        })?;
        let (sender, log) = mpsc::channel();
        std::thread::spawn(move || sender.send(Log::read(stderr)));
        Ok(Self { child, log, interrupt: interrupt.clone() })
    }

    /// Starts `command`, and also returns its standard output.
    pub fn spawn_piped(mut command: Command, interrupt: &Interrupt) -> Result<(Self, Pipe)> {
        let stdout = Pipe::from_stdout(&mut command, interrupt)?;
        Ok((Self::spawn(command, interrupt)?, stdout))
    }

    /// Waits for the process to exit. Returns its log, or an error if it has failed.
    pub fn wait(&mut self) -> Result<Log> {
        let mut log = loop {
            ensure!(!self.interrupt.happened(), Interrupted);
            match self.log.recv_timeout(POLL_INTERVAL) {
                Err(RecvTimeoutError::Timeout) => {}
                log => break log.unwrap_or_default(),
            }
        };
        let status = self.child.wait()?;
        let errors = log.error_summary();
        ensure!(status.signal() != Some(Signal::XFSZ.as_raw()), OutputError("File too large".into()));
        if let Some(cause) = log.write_error.take() {
            bail!(OutputError(if cause.starts_with("No space") { "the disk is full".into() } else { cause }));
        }
        ensure!(!log.ran_out_of_memory, "FFmpeg has run out of memory ({errors})");
        if status.success() {
            return Ok(log);
        }
        if MISSING_CODEC_ERRORS.iter().any(|words| errors.contains(words)) {
            bail!("this FFmpeg lacks a codec ({errors}); Debian's package ffmpeg has the usual ones");
        }
        ensure!(
            !errors.contains("encoder setup failed"),
            "Vorbis has no such bit rate for this rate and these channels; try another --quality, or none"
        );
        ensure!(!errors.is_empty(), "FFmpeg has ended with {status}");
        bail!("FFmpeg says: {errors}")
    }
}

impl Drop for Subprocess {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
