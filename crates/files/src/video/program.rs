//! Runs one of FFmpeg's programs beside us.

use std::fs::File;
use std::io::{ErrorKind, Read, Seek};
use std::os::fd::AsRawFd;
use std::process::{Child, Command};
use std::sync::Mutex;
use std::time::Duration;

use anyhow::{Error, Result, anyhow, ensure};
use stereofield_chain::interrupt::Interrupt;

use crate::Interrupted;
use crate::pipe::scratch_file;
use crate::pipeline::lock;

const MOST_LINES: usize = 3;

/// A name for one of our open files. The user's own name could be taken for an option or a URL.
pub(super) fn location(file: &File) -> String {
    format!("/proc/{}/fd/{}", std::process::id(), file.as_raw_fd())
}

/// Dropping it ends the program.
pub(crate) struct Program {
    child: Mutex<Child>,
    messages: File,
}

impl Program {
    /// Takes the command, so that our copies of its pipes are closed.
    pub(super) fn start(mut command: Command) -> Result<Self> {
        let messages = scratch_file()?;
        let child = command.stderr(messages.try_clone()?).spawn().map_err(|error| {
            let name = command.get_program().display();
            match error.kind() {
                ErrorKind::NotFound => {
                    anyhow!("videos and --track need {name}: install ffmpeg (Debian's name)")
                }
                _ => anyhow!("cannot run {name}: {error}"),
            }
        })?;
        Ok(Self { child: Mutex::new(child), messages })
    }

    /// Why it has failed, if it has.
    pub fn failure(&self) -> Option<Error> {
        let status = lock(&self.child).try_wait().ok()?.filter(|status| !status.success())?;
        Some(anyhow!("FFmpeg says: {}", self.messages().unwrap_or_else(|| status.to_string())))
    }

    /// Waits for its end, and returns what it complained of meanwhile.
    pub fn finish(&self, interrupt: &Interrupt) -> Result<Option<String>> {
        while lock(&self.child).try_wait()?.is_none() {
            ensure!(!interrupt.happened(), Interrupted);
            std::thread::sleep(Duration::from_millis(10));
        }
        self.wait()
    }

    /// The same for a program that takes no time.
    pub(super) fn wait(&self) -> Result<Option<String>> {
        lock(&self.child).wait()?;
        self.failure().map_or_else(|| Ok(self.messages().map(|text| format!("FFmpeg says: {text}"))), Err)
    }

    fn messages(&self) -> Option<String> {
        let (mut file, mut bytes) = (&self.messages, Vec::new());
        file.rewind().and_then(|()| file.take(4096).read_to_end(&mut bytes)).ok()?;
        let text = String::from_utf8_lossy(&bytes);
        // A line may start with the part that speaks and its address, in brackets.
        let lines = text.lines().map(|line| line.split_once("] ").map_or(line, |(_, rest)| rest).trim());
        Some(Vec::from_iter(lines.take(MOST_LINES)).join("; ")).filter(|text| !text.is_empty())
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        let mut child = lock(&self.child);
        let _ = child.kill().and_then(|()| child.wait());
    }
}
