//! A thread that builds and frees processors, which the audio thread may not do.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};

use stereofield_dsp::{Format, Processor, Settings};

use crate::ports::variables;

/// One processor that has been replaced, one that came too late, and room to spare.
const RETIRED_CAPACITY: usize = 4;

/// Linux's limit for a path.
pub(crate) const MOST_TEXT: usize = 4096;

/// A copy whose text can be replaced without allocating.
pub(crate) fn with_room_for_text(settings: &Settings) -> Settings {
    let mut roomy = settings.clone();
    for (id, _) in variables(settings.info()) {
        roomy.set_text(id, &" ".repeat(MOST_TEXT));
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

struct Mailbox {
    /// What was last ordered.
    order: Settings,
    order_is_new: bool,
    built: Option<Processor>,
    retired: Vec<Processor>,
    closing: bool,
}

pub(crate) struct Builder {
    mailbox: Arc<Mutex<Mailbox>>,
    thread: Option<JoinHandle<()>>,
}

impl Builder {
    pub fn start(settings: &Settings, format: Format) -> std::io::Result<Self> {
        let mailbox = Arc::new(Mutex::new(Mailbox {
            order: with_room_for_text(settings),
            order_is_new: false,
            built: None,
            retired: Vec::with_capacity(RETIRED_CAPACITY),
            closing: false,
        }));
        let shared = Arc::clone(&mailbox);
        let thread =
            thread::Builder::new().name("stereofield".to_owned()).spawn(move || work(&shared, format))?;
        Ok(Self { mailbox, thread: Some(thread) })
    }

    /// Orders a processor for `wanted` on the first call, and hands it over on a later one. Never waits.
    pub fn fetch(&self, wanted: &Settings) -> Option<Processor> {
        let mut mailbox = self.mailbox.try_lock().ok()?;
        if mailbox.order.same_structure(wanted) {
            return mailbox.built.take_if(|built| built.settings().same_structure(wanted));
        }
        copy_values(wanted, &mut mailbox.order);
        mailbox.order_is_new = true;
        drop(mailbox);
        self.wake();
        None
    }

    /// Takes a replaced processor to be freed, or leaves it for the next call. Never waits.
    pub fn retire(&self, processor: &mut Option<Processor>) {
        if let Ok(mut mailbox) = self.mailbox.try_lock()
            && mailbox.retired.len() < RETIRED_CAPACITY
        {
            mailbox.retired.extend(processor.take());
            drop(mailbox);
            self.wake();
        }
    }

    /// Drops any order, as `current` now plays, and takes processors to be freed. Not for the audio thread.
    pub fn restart(&self, current: &Settings, replaced: impl Iterator<Item = Processor>) {
        let mut mailbox = lock(&self.mailbox);
        copy_values(current, &mut mailbox.order);
        mailbox.order_is_new = false;
        mailbox.retired.extend(replaced);
        drop(mailbox);
        self.wake();
    }

    fn wake(&self) {
        self.thread.iter().for_each(|handle| handle.thread().unpark());
    }
}

impl Drop for Builder {
    /// Waits for the thread, as the host may unload its code next.
    fn drop(&mut self) {
        lock(&self.mailbox).closing = true;
        self.wake();
        if let Some(thread) = self.thread.take() {
            // A panic there has been printed already.
            let _ = thread.join();
        }
    }
}

fn lock(mailbox: &Mutex<Mailbox>) -> MutexGuard<'_, Mailbox> {
    mailbox.lock().unwrap_or_else(PoisonError::into_inner)
}

fn work(shared: &Mutex<Mailbox>, format: Format) {
    loop {
        let mut mailbox = lock(shared);
        if mailbox.closing {
            return;
        }
        mailbox.retired.clear();
        let order = std::mem::take(&mut mailbox.order_is_new).then(|| mailbox.order.clone());
        drop(mailbox);
        match order.map(|settings| Processor::new(&settings, format)) {
            Some(Ok(processor)) => lock(shared).built = Some(processor),
            Some(Err(error)) => eprintln!("stereofield: {error}"),
            None => thread::park(),
        }
    }
}
