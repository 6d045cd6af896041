//! The settings file: the general chain, each device's effects and output profile, the user's presets, and the rules
//! that exclude programs.
//!
//! ```ini
//! version = 3
//! [stereowiden]            # Effects at the top are the general chain.
//! rho = 0.4
//! [listen-on "card:jack"]  # Later effects belong to the device, listen-on or preset header above them.
//! [virtualsurround]
//! ```

// Its Rust items serve this workspace, and are no interface for others.
#![doc(hidden)]
#![forbid(unsafe_code)]

mod edit;
mod file;
mod line;
mod migrate;
mod parse;
mod storage;
mod syntax;
mod user_chain;

pub use file::{Owner, Rule, Section, SettingsFile};
pub use user_chain::{load_user_presets, make_paths_absolute, parse_chain};
