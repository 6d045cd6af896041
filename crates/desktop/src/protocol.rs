//! How the command and the panel talk to the engine: one line of JSON each way, over a socket that only the user can reach.

use std::fs::{self, Permissions};
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use stereofield_os::{atomic, paths};

use crate::server::Overview;

const SOCKET: &str = "socket";
/// A settings file of the greatest size, with every character escaped.
const MAX_LINE: u64 = 8 << 20;
const TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Serialize, Deserialize)]
pub(crate) enum Request {
    Status,
    /// The text of a settings file. The answer comes once it can be heard.
    Apply {
        settings: String,
        switches_on: bool,
    },
    Toggle,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct FilterStatus {
    pub device: String,
    pub rate: u32,
    pub latency_frames: usize,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct EngineStatus {
    pub is_on: bool,
    /// The text of the settings that are playing.
    pub settings: String,
    pub filters: Vec<FilterStatus>,
    pub problem: Option<String>,
    /// `None` while PipeWire is not running.
    pub server: Option<Overview>,
}

fn send(mut stream: &UnixStream, message: &impl Serialize) -> Result<()> {
    stream.set_write_timeout(Some(TIMEOUT))?;
    Ok(stream.write_all((serde_json::to_string(message)? + "\n").as_bytes())?)
}

fn receive<T: DeserializeOwned>(stream: &UnixStream) -> Result<T> {
    let mut line = String::new();
    stream.set_read_timeout(Some(TIMEOUT))?;
    BufReader::new(stream.take(MAX_LINE)).read_line(&mut line)?;
    Ok(serde_json::from_str(&line)?)
}

/// `None` if no engine is running.
pub(crate) fn ask(request: &Request) -> Result<Option<EngineStatus>> {
    let Some(stream) = paths::runtime(SOCKET).ok().and_then(|path| UnixStream::connect(path).ok()) else {
        return Ok(None);
    };
    let answer: Result<EngineStatus, String> =
        send(&stream, request).and_then(|()| receive(&stream)).context("the engine does not answer")?;
    answer.map(Some).map_err(|cause| anyhow!(cause))
}

/// A request, and the way back.
pub(crate) struct Call {
    pub request: Request,
    answers: mpsc::Sender<String>,
}

impl Call {
    pub fn answer(self, answer: &Result<EngineStatus, String>) {
        // A caller that has given up needs no answer.
        let _ = serde_json::to_string(answer).map(|line| self.answers.send(line + "\n"));
    }
}

/// Removes the socket when it is dropped.
pub(crate) struct Socket(PathBuf);

impl Drop for Socket {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

/// Each caller gets a thread, so that one which stalls holds up nobody. `notify` is called after each request.
pub(crate) fn serve(notify: impl Fn() + Clone + Send + 'static) -> Result<(Socket, Receiver<Call>)> {
    let (path, (sender, calls)) = (paths::runtime(SOCKET)?, mpsc::channel());
    atomic::remove(&path)?;
    let listener = UnixListener::bind(&path).with_context(|| format!("cannot create {}", path.display()))?;
    fs::set_permissions(&path, Permissions::from_mode(0o600))?;
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let (sender, notify) = (sender.clone(), notify.clone());
            let _ = std::thread::Builder::new().spawn(move || {
                let (answers, answer) = mpsc::channel();
                sender.send(Call { request: receive(&stream).ok()?, answers }).ok()?;
                notify();
                stream.set_write_timeout(Some(TIMEOUT)).ok()?;
                stream.write_all(answer.recv().ok()?.as_bytes()).ok()
            });
        }
    });
    Ok((Socket(path), calls))
}
