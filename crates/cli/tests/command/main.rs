//! Tests of the command as a user runs it. They share one binary, because each would link all of GStreamer's bindings.

mod analyze;
mod batch;
mod desktop;
mod engine;
mod failures;
mod files;
mod folder;
mod formats;
mod full_scale;
mod gapless;
mod hosts;
mod install;
mod manual;
mod overwriting;
mod parsers;
mod pipes;
mod service;
mod settings;
mod stems;
mod support;
mod system;
mod tags;
mod usage;
mod video;
