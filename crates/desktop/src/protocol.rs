//! The protocol between the engine and the command or the window. A request and its reply are one line of JSON each, on a
//! socket that only the user can open. Both ends must be of the same [version](instance::VERSION).

use std::fs::{self, Permissions};
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use stereofield_os::{atomic, paths};

use crate::instance;
use crate::server::{Device, Graph, Program, Waker};

const SOCKET: &str = "socket";
/// A line can hold the largest settings file, with every character escaped.
const MAX_LINE_BYTES: u64 = 8 << 20;
const TIMEOUT: Duration = Duration::from_secs(30);
/// The engine answers a request for its status at once, unless it hangs.
const STATUS_TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Serialize, Deserialize)]
pub(crate) enum Request {
    Status,
    /// Applies the text of a settings file. The reply comes once the change is audible.
    Apply {
        settings: String,
        switches_on: bool,
    },
    Toggle,
}

#[derive(Serialize, Deserialize)]
pub struct FilterStatus {
    pub device: String,
    pub rate: u32,
    pub latency_frames: usize,
}

impl FilterStatus {
    pub fn latency_ms(&self) -> f64 {
        1e3 * self.latency_frames as f64 / f64::from(self.rate)
    }
}

/// The part of the graph that the command and the window need.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Overview {
    pub devices: Vec<Device>,
    pub programs: Vec<Program>,
    pub has_session_manager: bool,
    /// Whether the user has started a filter-chain file from `stereofield config`.
    pub has_filter_chain: bool,
}

impl Overview {
    pub fn of(graph: &Graph) -> Self {
        Self {
            devices: graph.devices(),
            programs: graph.programs(),
            has_session_manager: graph.has_session_manager,
            has_filter_chain: graph.node_named("stereofield").is_some(),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct EngineStatus {
    pub is_on: bool,
    /// The text of the settings that are playing.
    pub settings: String,
    pub filters: Vec<FilterStatus>,
    pub problem: Option<String>,
    /// This is `None` while PipeWire is not running.
    pub server: Option<Overview>,
}

type Reply = Result<EngineStatus, String>;

fn send(mut stream: &UnixStream, message: &impl Serialize) -> Result<()> {
    stream.set_write_timeout(Some(TIMEOUT))?;
    Ok(stream.write_all((serde_json::to_string(message)? + "\n").as_bytes())?)
}

fn receive<T: DeserializeOwned>(stream: &UnixStream, timeout: Duration) -> Result<T> {
    let mut line = String::new();
    stream.set_read_timeout(Some(timeout))?;
    BufReader::new(stream.take(MAX_LINE_BYTES)).read_line(&mut line)?;
    Ok(serde_json::from_str(&line)?)
}

/// Sends a request to the engine, and returns its status afterwards, or `None` if no engine is running.
pub(crate) fn call(request: &Request) -> Result<Option<EngineStatus>> {
    instance::check_engine_version()?;
    let Some(stream) = paths::runtime(SOCKET).ok().and_then(|path| UnixStream::connect(path).ok()) else {
        return Ok(None);
    };
    let timeout = if matches!(request, Request::Status) { STATUS_TIMEOUT } else { TIMEOUT };
    let reply = send(&stream, request).and_then(|()| receive::<Reply>(&stream, timeout));
    let reply = reply.context("the engine does not respond; `stereofield enable` restarts it")?;
    reply.map(Some).map_err(|cause| anyhow!(cause))
}

/// A request that the engine has received and has yet to reply to.
pub(crate) struct Call {
    pub request: Request,
    replies: mpsc::Sender<Reply>,
}

impl Call {
    pub fn reply(self, reply: Reply) {
        // A client that has given up needs no reply.
        let _ = self.replies.send(reply);
    }
}

/// Accepts requests, and wakes the engine after each. Every client gets a thread, so that a stalled one blocks no other.
/// The socket is removed when the returned guard is dropped.
pub(crate) fn serve(waker: Waker) -> Result<(impl Drop, Receiver<Call>)> {
    let path = paths::runtime(SOCKET)?;
    let (sender, calls) = mpsc::channel();
    atomic::remove(&path)?;
    let listener = UnixListener::bind(&path).with_context(|| format!("cannot create {}", path.display()))?;
    fs::set_permissions(&path, Permissions::from_mode(0o600))?;
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let sender = sender.clone();
            let waker = waker.clone();
            let _ = std::thread::Builder::new().spawn(move || {
                let (replies, reply) = mpsc::channel();
                sender.send(Call { request: receive(&stream, TIMEOUT).ok()?, replies }).ok()?;
                waker.wake();
                send(&stream, &reply.recv().ok()?).ok()
            });
        }
    });
    Ok((scopeguard::guard(path, |path| _ = fs::remove_file(path)), calls))
}
