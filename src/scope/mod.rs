//! The `stereoscope` element, which turns audio into video. The `stereofield-scope` crate does the drawing.
//!
//! It is not a `GstAudioVisualizer`, because that class skips and repeats samples between pictures.

mod clock;
mod element;

pub use element::register;
