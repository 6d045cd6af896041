//! The GStreamer plugin.
