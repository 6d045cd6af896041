//! The window's model: its `state`, how messages `update` it, its handling of `files`, and the view's `queries`.

mod files;
mod queries;
mod state;
#[cfg(test)]
mod tests;
mod update;

pub use state::{Model, Playback};
