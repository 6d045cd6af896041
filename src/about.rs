//! The author line and the debug category that all elements share.

use std::sync::LazyLock;

pub const AUTHORS: &str = "The stereofield contributors";

/// `GST_DEBUG=stereofield*:5` shows this category.
pub static LOG: LazyLock<gst::DebugCategory> = LazyLock::new(|| {
    gst::DebugCategory::new("stereofield", gst::DebugColorFlags::empty(), Some("stereofield elements"))
});
