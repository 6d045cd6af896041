//! Other programs, run without a shell and never for long.

use std::io::{self, Read};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};

/// Far longer than anything takes that is going to work.
const PATIENCE: Duration = Duration::from_secs(15);

/// Asks until there is an answer.
pub(crate) fn wait_for<T>(what: &str, mut answer: impl FnMut() -> Result<Option<T>>) -> Result<T> {
    let (start, mut pause) = (Instant::now(), Duration::from_millis(2));
    while start.elapsed() < PATIENCE {
        if let Some(answer) = answer()? {
            return Ok(answer);
        }
        thread::sleep(pause);
        pause = (2 * pause).min(Duration::from_millis(50));
    }
    bail!("gave up waiting for {what}")
}

/// Runs a program to its end and returns what it printed.
pub(crate) fn run(program: &str, arguments: &[&str]) -> Result<String> {
    fn collect(pipe: Option<impl Read + Send + 'static>) -> impl FnOnce() -> String {
        let reader = thread::spawn(move || {
            let mut bytes = Vec::new();
            pipe.map(|mut pipe| pipe.read_to_end(&mut bytes));
            String::from_utf8_lossy(&bytes).into_owned()
        });
        || reader.join().unwrap_or_default()
    }
    let mut child = Dependent::spawn(
        Command::new(program).args(arguments).stdout(Stdio::piped()).stderr(Stdio::piped()),
    )?;
    let (output, errors) = (collect(child.0.stdout.take()), collect(child.0.stderr.take()));
    let status = wait_for(program, || Ok(child.0.try_wait()?))?;
    ensure!(status.success(), "{program} failed: {}", errors().trim());
    Ok(output())
}

/// A child that ends when it is dropped, or when the thread that started it is killed.
pub(crate) struct Dependent(pub Child);

impl Dependent {
    pub fn spawn(command: &mut Command) -> Result<Self> {
        // SAFETY: `prctl` is a bare system call, which is allowed between fork and exec.
        unsafe {
            command.pre_exec(|| match libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL) {
                0 => Ok(()),
                _ => Err(io::Error::last_os_error()),
            });
        }
        let child = command.stdin(Stdio::null()).spawn();
        child.map(Self).with_context(|| format!("cannot run {}", command.get_program().display()))
    }
}

impl Drop for Dependent {
    fn drop(&mut self) {
        // Fails only if the child has ended already.
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}
