//! The command as a user runs it. One binary, as each would link all of GStreamer's bindings.

mod analyze;
mod desktop;
mod engine;
mod failures;
mod files;
mod folder;
mod install;
mod manual;
mod parsers;
mod settings;
mod support;
mod system;
mod usage;
