//! A thread that holds a plugin's [`Remote`], since the audio thread may neither build nor free a pipeline.
//!
//! LV2's worker extension does the same, but LADSPA has none, and not every LV2 host offers it.

use std::sync::Arc;
use std::thread::{self, JoinHandle};

use parking_lot::Mutex;
use stereofield_chain::realtime::Remote;
use stereofield_dsp::Settings;

use crate::ports::environment_variables;

/// This is Linux's limit for a path.
pub(crate) const MAX_TEXT_BYTES: usize = 4096;

/// Returns a copy whose text can be replaced without allocating.
pub(crate) fn with_text_capacity(settings: &Settings) -> Settings {
    let mut copy = settings.clone();
    for (id, _) in environment_variables(settings.info()) {
        copy.set_text(id, &" ".repeat(MAX_TEXT_BYTES));
        copy.set_text(id, settings.text(id));
    }
    copy
}

fn copy_values(from: &Settings, to: &mut Settings) {
    for (id, _) in from.info().rows() {
        to.set(id, from.get(id));
        to.set_text(id, from.text(id));
    }
}

struct Request {
    settings: Settings,
    is_pending: bool,
    is_closing: bool,
}

/// A thread that needs both locks must take the remote's first.
struct Shared {
    remote: Mutex<Remote>,
    request: Mutex<Request>,
}

pub(crate) struct Builder {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

impl Builder {
    pub fn start(settings: &Settings, remote: Remote) -> std::io::Result<Self> {
        let request =
            Request { settings: with_text_capacity(settings), is_pending: false, is_closing: false };
        let shared = Arc::new(Shared { remote: remote.into(), request: request.into() });
        let for_thread = Arc::clone(&shared);
        let thread =
            thread::Builder::new().name("stereofield".to_owned()).spawn(move || work(&for_thread))?;
        Ok(Self { shared, thread: Some(thread) })
    }

    /// Asks the thread to build these settings, if their structure is new. If the thread is busy, the next call asks again.
    pub fn request(&self, settings: &Settings) {
        if let Some(mut request) = self.shared.request.try_lock()
            && !request.settings.same_structure(settings)
        {
            copy_values(settings, &mut request.settings);
            request.is_pending = true;
            drop(request);
            self.wake();
        }
    }

    /// Builds these settings now, cancels any request, and calls `fetch` before the thread can continue. This blocks.
    pub fn build_now(&self, settings: &Settings, fetch: impl FnOnce()) {
        let mut remote = self.shared.remote.lock();
        let mut request = self.shared.request.lock();
        copy_values(settings, &mut request.settings);
        request.is_pending = false;
        build(&mut remote, settings);
        fetch();
    }

    fn wake(&self) {
        if let Some(handle) = &self.thread {
            handle.thread().unpark();
        }
    }
}

impl Drop for Builder {
    /// Waits for the thread, as the host may unload its code next.
    fn drop(&mut self) {
        self.shared.request.lock().is_closing = true;
        self.wake();
        if let Some(thread) = self.thread.take() {
            // A panic there has been printed already.
            let _ = thread.join();
        }
    }
}

fn build(remote: &mut Remote, settings: &Settings) {
    if let Err(error) = remote.play(std::slice::from_ref(settings), remote.rate()) {
        eprintln!("stereofield: {error:#}");
    }
}

fn work(shared: &Shared) {
    loop {
        let mut remote = shared.remote.lock();
        let mut request = shared.request.lock();
        if request.is_closing {
            return;
        }
        let settings = std::mem::take(&mut request.is_pending).then(|| request.settings.clone());
        drop(request);
        if let Some(settings) = settings {
            build(&mut remote, &settings);
        } else {
            drop(remote);
            thread::park();
        }
    }
}
