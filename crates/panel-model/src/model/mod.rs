//! The window's model: its `state`, how messages `update` it, its `player` and `export`, and the view's `queries`.

mod export;
mod player;
mod queries;
mod state;
#[cfg(test)]
mod tests;
mod update;

pub use state::{Model, Playback};
