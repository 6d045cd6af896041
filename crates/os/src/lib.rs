//! The services of the operating system that the command and the window share: atomic files, XDG paths and signals.

// Its Rust items serve this workspace, and are no interface for others.
#![doc(hidden)]

pub mod atomic;
pub mod interrupt;
pub mod paths;
