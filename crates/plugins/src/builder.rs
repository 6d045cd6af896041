//! A thread that holds a plugin's [`Remote`], since the audio thread may neither build nor free a runner.

use std::sync::Arc;
use std::thread::{self, JoinHandle};

use parking_lot::Mutex;
use stereofield_chain::realtime::Remote;
use stereofield_dsp::Settings;

use crate::ports::variables;

/// Linux's limit for a path.
pub(crate) const MAX_TEXT: usize = 4096;

/// A copy whose text can be replaced without allocating.
pub(crate) fn with_room_for_text(settings: &Settings) -> Settings {
    let mut roomy = settings.clone();
    for (id, _) in variables(settings.info()) {
        roomy.set_text(id, &" ".repeat(MAX_TEXT));
        roomy.set_text(id, settings.text(id));
    }
    roomy
}

fn copy_values(from: &Settings, to: &mut Settings) {
    for (id, _) in from.info().rows() {
        to.set(id, from.get(id));
        to.set_text(id, from.text(id));
    }
}

struct Order {
    settings: Settings,
    is_new: bool,
    is_closing: bool,
}

/// Whoever needs both locks takes the remote's first.
struct Shared {
    remote: Mutex<Remote>,
    order: Mutex<Order>,
}

pub(crate) struct Builder {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

impl Builder {
    pub fn start(settings: &Settings, remote: Remote) -> std::io::Result<Self> {
        let order = Order { settings: with_room_for_text(settings), is_new: false, is_closing: false };
        let shared = Arc::new(Shared { remote: remote.into(), order: order.into() });
        let theirs = Arc::clone(&shared);
        let thread = thread::Builder::new().name("stereofield".to_owned()).spawn(move || work(&theirs))?;
        Ok(Self { shared, thread: Some(thread) })
    }

    /// Has these settings built, if their structure is new. It never waits, and may leave that to the next call.
    pub fn order(&self, wanted: &Settings) {
        if let Some(mut order) = self.shared.order.try_lock()
            && !order.settings.same_structure(wanted)
        {
            copy_values(wanted, &mut order.settings);
            order.is_new = true;
            drop(order);
            self.wake();
        }
    }

    /// Builds them in place of any order, and calls `fetch` before the thread can do more. Not for the audio thread.
    pub fn build_now(&self, wanted: &Settings, fetch: impl FnOnce()) {
        let (mut remote, mut order) = (self.shared.remote.lock(), self.shared.order.lock());
        copy_values(wanted, &mut order.settings);
        order.is_new = false;
        play(&mut remote, wanted);
        fetch();
    }

    fn wake(&self) {
        self.thread.iter().for_each(|handle| handle.thread().unpark());
    }
}

impl Drop for Builder {
    /// Waits for the thread, as the host may unload its code next.
    fn drop(&mut self) {
        self.shared.order.lock().is_closing = true;
        self.wake();
        if let Some(thread) = self.thread.take() {
            // A panic there has been printed already.
            let _ = thread.join();
        }
    }
}

fn play(remote: &mut Remote, settings: &Settings) {
    if let Err(error) = remote.play(std::slice::from_ref(settings), remote.shape().rate) {
        eprintln!("stereofield: {error:#}");
    }
}

fn work(shared: &Shared) {
    loop {
        let (mut remote, mut order) = (shared.remote.lock(), shared.order.lock());
        if order.is_closing {
            return;
        }
        let settings = std::mem::take(&mut order.is_new).then(|| order.settings.clone());
        drop(order);
        if let Some(settings) = settings {
            play(&mut remote, &settings);
        } else {
            drop(remote);
            thread::park();
        }
    }
}
