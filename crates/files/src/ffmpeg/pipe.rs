//! A pipe to or from a subprocess. Reads and writes poll, so that Ctrl-C or a timeout can end them.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::OwnedFd;
use std::process::Command;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, poll};
use stereofield_os::interrupt::Interrupt;

use crate::outcome::Interrupted;

pub(super) const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// The timeout counts polls and not seconds, so that it does not run while the process is suspended.
const MAX_POLLS: u32 = 300;
/// With buffers of this size, the decoder, the chain and the encoder seldom wait for each other.
const BUFFER_BYTES: usize = 1 << 20;

pub(crate) struct Pipe {
    file: File,
    interrupt: Interrupt,
    /// Whether a stall is an error. It is not where another program sets the pace.
    pub has_timeout: bool,
}

impl Pipe {
    fn new(end: OwnedFd, interrupt: &Interrupt, has_timeout: bool) -> io::Result<Self> {
        // The kernel limits each user's large pipes, and a small one works too.
        let _ = rustix::pipe::fcntl_setpipe_size(&end, BUFFER_BYTES);
        rustix::io::ioctl_fionbio(&end, true)?;
        Ok(Self { file: end.into(), interrupt: interrupt.clone(), has_timeout })
    }

    pub(super) fn from_stdout(command: &mut Command, interrupt: &Interrupt) -> io::Result<Self> {
        let (reader, writer) = io::pipe()?;
        command.stdout(writer);
        Self::new(reader.into(), interrupt, true)
    }

    /// Returns a second output pipe for an FFmpeg that reads no standard input. FFmpeg writes to it as `pipe:0`.
    pub fn from_descriptor_0(command: &mut Command, interrupt: &Interrupt) -> io::Result<Self> {
        let (reader, writer) = io::pipe()?;
        command.stdin(writer);
        Self::new(reader.into(), interrupt, false)
    }

    pub fn to_stdin(command: &mut Command, interrupt: &Interrupt) -> io::Result<Self> {
        let (reader, writer) = io::pipe()?;
        command.stdin(reader);
        Self::new(writer.into(), interrupt, false)
    }

    /// Repeats `transfer` for as long as it would block, and waits for `event` in between.
    fn retry(
        &self,
        event: PollFlags,
        mut transfer: impl FnMut(&File) -> io::Result<usize>,
    ) -> io::Result<usize> {
        let mut polls = 0;
        while !self.interrupt.happened() {
            match transfer(&self.file) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => polls += u32::from(self.has_timeout),
                result => return result,
            }
            if polls > MAX_POLLS {
                return Err(io::Error::other("FFmpeg has given nothing for 30 seconds"));
            }
            let _ = poll(&mut [PollFd::new(&self.file, event)], POLL_INTERVAL.try_into().ok().as_ref());
        }
        Err(io::Error::other(Interrupted.to_string()))
    }
}

impl Read for Pipe {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.retry(PollFlags::IN, |mut file| file.read(bytes))
    }
}

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.retry(PollFlags::OUT, |mut file| file.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
