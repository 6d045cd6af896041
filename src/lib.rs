//! The stereofield GStreamer plugin, which offers the effects of `stereofield-dsp` as elements.
//!
//! Applications that link it call [`plugin_register_static`] after `gst::init`.

mod about;
mod chain;
mod elements;
mod filter;
#[cfg(feature = "scope")]
mod scope;

use std::sync::LazyLock;

use about::{AUTHORS, LOG};
// Only this workspace's crates use it.
#[doc(hidden)]
pub use filter::layout_of;

fn register(plugin: &gst::Plugin) -> Result<(), gst::glib::BoolError> {
    LazyLock::force(&LOG);
    #[cfg(feature = "scope")]
    scope::register(plugin)?;
    chain::register(plugin)?;
    elements::register(plugin)
}

gst::plugin_define!(
    stereofield,
    env!("CARGO_PKG_DESCRIPTION"),
    register,
    concat!(env!("CARGO_PKG_VERSION"), "-", env!("COMMIT_ID")),
    // GStreamer's list of licences lacks this one. Since 1.18.3 it only notes that in its debug log.
    env!("CARGO_PKG_LICENSE"),
    env!("CARGO_PKG_NAME"),
    env!("CARGO_PKG_NAME"),
    "Unknown package origin",
    env!("BUILD_REL_DATE")
);
