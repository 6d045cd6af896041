//! The abstract transform that runs any effect or chain, and keeps GStreamer's rules for a filter with latency.

mod caps;
mod config;
mod effect;
mod imp;
mod messages;
mod metas;
mod part;
mod properties;
mod samples;
mod stream;
mod timeline;
mod values;

use gst::glib;
use gst_base::subclass::prelude::*;
use stereofield_dsp::EffectInfo;

pub use caps::{layout_of, pad_templates};
pub use effect::Effect;
pub use part::Part;
pub use properties::{latency_spec, param_specs};

glib::wrapper! {
    pub struct Filter(ObjectSubclass<imp::Filter>) @extends gst_base::BaseTransform, gst::Element, gst::Object;
}

#[repr(C)]
pub struct Class {
    parent: gst_base::ffi::GstBaseTransformClass,
    /// `None` for the chain.
    effect: Option<&'static EffectInfo>,
}

// SAFETY: the struct is `repr(C)` and starts with the parent's class, as GObject requires.
unsafe impl ClassStruct for Class {
    type Type = imp::Filter;
}

// SAFETY: there are no virtual methods of our own to set up.
unsafe impl<T> IsSubclassable<T> for Filter
where
    T: BaseTransformImpl,
    T::Type: glib::object::IsA<Filter>,
{
}

/// An effect's subclass calls this from its `class_init`.
pub fn set_effect(class: &mut glib::Class<Filter>, effect: &'static EffectInfo) {
    class.as_mut().effect = Some(effect);
}
