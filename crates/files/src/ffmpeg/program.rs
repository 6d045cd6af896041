//! Runs one of FFmpeg's programs beside us, so that Ctrl-C ends every wait for it.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use anyhow::{Result, anyhow, bail, ensure};
use rustix::event::{PollFd, PollFlags, poll};
use rustix::process::Signal;
use stereofield_os::interrupt::Interrupt;

use super::log::Log;
use crate::outcome::{Interrupted, Unwritable};

const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// They are counted, so that the time for which we were suspended is not.
const MAX_POLLS: u32 = 300;
/// With this much room, the decoder, the chain and the encoder seldom wait for each other.
const PIPE_BYTES: usize = 1 << 20;

/// Dropping it ends the program.
pub(crate) struct Program {
    child: Child,
    log: Receiver<Log>,
}

impl Program {
    /// Takes the command, so that our copies of its pipes are closed.
    pub fn start(mut command: Command) -> Result<Self> {
        let (messages, writer) = io::pipe()?;
        // Ctrl-C is for us alone. FFmpeg would take it for the end of the file.
        command.stderr(writer).process_group(0).env_remove("FFREPORT");
        // The log tells FFmpeg's messages from a file's text by their colour codes.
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
        std::thread::spawn(move || sender.send(Log::read(messages)));
        Ok(Self { child, log })
    }

    /// Waits for its end, and fails if it has failed.
    pub fn finish(&mut self, interrupt: &Interrupt) -> Result<Log> {
        let mut log = loop {
            ensure!(!interrupt.happened(), Interrupted);
            match self.log.recv_timeout(POLL_INTERVAL) {
                Err(RecvTimeoutError::Timeout) => {}
                log => break log.unwrap_or_default(),
            }
        };
        let (status, complaints) = (self.child.wait()?, log.complaints());
        ensure!(status.signal() != Some(Signal::XFSZ.as_raw()), Unwritable("File too large".into()));
        if let Some(cause) = log.write_error.take() {
            bail!(Unwritable(if cause.starts_with("No space") { "the disk is full".into() } else { cause }));
        }
        ensure!(!log.lacks_memory, "FFmpeg has run out of memory ({complaints})");
        let is_missing = ["Unknown encoder", "not found for input stream", "no decoder found"];
        match status.success() {
            true => Ok(log),
            false if is_missing.iter().any(|words| complaints.contains(words)) => {
                bail!("this FFmpeg lacks a codec ({complaints}); Debian's package ffmpeg has the usual ones")
            }
            false if complaints.contains("encoder setup failed") => {
                bail!(
                    "Vorbis has no such bit rate for this rate and these channels; try another --quality, or none"
                )
            }
            false if complaints.is_empty() => bail!("FFmpeg has ended with {status}"),
            false => bail!("FFmpeg says: {complaints}"),
        }
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

/// A user may have only so many large pipes, and a small one works too.
fn enlarge(pipe: impl AsFd) {
    let _ = rustix::pipe::fcntl_setpipe_size(pipe, PIPE_BYTES);
}

/// Our end of a pipe to or from a program.
pub(crate) struct Pipe {
    file: File,
    interrupt: Interrupt,
    /// Whether someone else sets the pace, so that standing still is no fault.
    pub may_wait: bool,
}

impl Pipe {
    fn new(end: OwnedFd, interrupt: &Interrupt, may_wait: bool) -> io::Result<Self> {
        enlarge(&end);
        rustix::io::ioctl_fionbio(&end, true)?;
        Ok(Self { file: end.into(), interrupt: interrupt.clone(), may_wait })
    }

    pub fn from_output_of(command: &mut Command, interrupt: &Interrupt) -> io::Result<Self> {
        let (ours, theirs) = io::pipe()?;
        command.stdout(theirs);
        Self::new(ours.into(), interrupt, false)
    }

    /// A second pipe from a program that reads no standard input. It writes to it as `pipe:0`.
    pub fn from_descriptor_0_of(command: &mut Command, interrupt: &Interrupt) -> io::Result<Self> {
        let (ours, theirs) = io::pipe()?;
        command.stdin(theirs);
        Self::new(ours.into(), interrupt, true)
    }

    pub fn to_input_of(command: &mut Command, interrupt: &Interrupt) -> io::Result<Self> {
        let (theirs, ours) = io::pipe()?;
        command.stdin(theirs);
        Self::new(ours.into(), interrupt, true)
    }

    fn patiently(
        &self,
        event: PollFlags,
        mut act: impl FnMut(&File) -> io::Result<usize>,
    ) -> io::Result<usize> {
        let mut glances = 0;
        while !self.interrupt.happened() {
            match act(&self.file) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => glances += u32::from(!self.may_wait),
                done => return done,
            }
            if glances > MAX_POLLS {
                return Err(io::Error::other("FFmpeg has given nothing for 30 seconds"));
            }
            let _ = poll(&mut [PollFd::new(&self.file, event)], POLL_INTERVAL.try_into().ok().as_ref());
        }
        Err(io::Error::other(Interrupted.to_string()))
    }
}

impl Read for Pipe {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.patiently(PollFlags::IN, |mut file| file.read(bytes))
    }
}

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.patiently(PollFlags::OUT, |mut file| file.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
