//! Turns errors and panics into status codes, and stores each thread's latest error message.

use std::cell::{Cell, RefCell};
use std::ffi::{CStr, CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Ok = 0,
    Misuse = 1,
    Refused = 2,
    Fault = 3,
}

/// Only `Refused` holds memory, so the audio thread can fail without allocating.
pub(crate) enum Failure {
    Misuse(&'static CStr),
    Refused(anyhow::Error),
    Fault,
}

impl From<anyhow::Error> for Failure {
    fn from(error: anyhow::Error) -> Self {
        Self::Refused(error)
    }
}

thread_local! {
    static MESSAGE: Cell<*const c_char> = const { Cell::new(c"".as_ptr()) };
    static REFUSAL: RefCell<CString> = RefCell::default();
}

pub(crate) fn message() -> *const c_char {
    MESSAGE.get()
}

pub(crate) fn to_status(body: impl FnOnce() -> Result<(), Failure>) -> Status {
    let (status, message) = match catch_unwind(AssertUnwindSafe(body)).unwrap_or(Err(Failure::Fault)) {
        Ok(()) => return Status::Ok,
        Err(Failure::Misuse(message)) => (Status::Misuse, message.as_ptr()),
        Err(Failure::Fault) => (Status::Fault, c"stereofield has had an internal error".as_ptr()),
        Err(Failure::Refused(error)) => {
            let keep = |owned: &RefCell<CString>| {
                owned.replace(CString::new(format!("{error:#}")).unwrap_or_default());
                owned.borrow().as_ptr()
            };
            (Status::Refused, REFUSAL.try_with(keep).unwrap_or(c"".as_ptr()))
        }
    };
    MESSAGE.set(message);
    status
}
