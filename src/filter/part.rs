//! A child object of the chain element, which has the properties of one of its effects. Each effect has a subclass.

use std::sync::{Arc, OnceLock};

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use stereofield_dsp::Settings;

use super::effect::Effect;
use super::element::Filter;
use super::values::Values;

#[derive(Default)]
pub struct Imp {
    values: OnceLock<Arc<Values>>,
}

glib::wrapper! {
    pub struct Part(ObjectSubclass<Imp>) @extends gst::Object;
}

#[glib::object_subclass]
impl ObjectSubclass for Imp {
    const NAME: &'static str = "GstStereofieldPart";
    const ABSTRACT: bool = true;
    type Type = Part;
    type ParentType = gst::Object;
}

impl ObjectImpl for Imp {}
impl GstObjectImpl for Imp {}

// SAFETY: there are no virtual methods of our own to set up.
unsafe impl<T> IsSubclassable<T> for Part
where
    T: GstObjectImpl,
    T::Type: IsA<Part>,
{
}

impl Part {
    /// Creates a part of the effect's `subclass`, and returns it with its values.
    pub fn effect(subclass: glib::Type, name: &str, settings: &Settings) -> Effect {
        let part = glib::Object::builder_with_type(subclass).property("name", name).build();
        let values = Arc::new(Values::new(settings));
        if let Some(part) = part.downcast_ref::<Self>() {
            part.imp().values.get_or_init(|| Arc::clone(&values));
        }
        Effect { values, part: part.downcast().ok() }
    }

    pub fn read(&self, spec: &glib::ParamSpec) -> glib::Value {
        self.imp().values.get().map_or_else(|| spec.default_value().clone(), |values| values.read(spec))
    }

    /// Sets a property. A part that has left its chain only stores the value.
    pub fn write(&self, spec: &glib::ParamSpec, value: &glib::Value) {
        match (self.imp().values.get(), self.parent().and_downcast::<Filter>()) {
            (Some(values), Some(filter)) => filter.imp().write_to(values, self.upcast_ref(), spec, value),
            (Some(values), None) => drop(values.write(spec.name(), value)),
            (None, _) => {}
        }
    }
}
