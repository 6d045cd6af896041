//! One effect of a chain, as an object with that effect's properties. Each effect has a subclass.

use std::sync::{Arc, OnceLock};

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use stereofield_dsp::Settings;

use super::values::Values;
use super::{Effect, Filter};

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
    /// `subclass` is that of the effect.
    pub fn effect(subclass: glib::Type, name: &str, settings: &Settings) -> Effect {
        let part = glib::Object::builder_with_type(subclass).property("name", name).build();
        let values = Arc::new(Values::new(settings));
        part.downcast_ref::<Self>().map(|part| part.imp().values.get_or_init(|| Arc::clone(&values)));
        Effect { values, part: part.downcast().ok() }
    }

    pub fn read(&self, spec: &glib::ParamSpec) -> glib::Value {
        self.imp().values.get().map_or_else(|| spec.default_value().clone(), |values| values.read(spec))
    }

    /// A part that has left its chain still holds the value.
    pub fn write(&self, spec: &glib::ParamSpec, value: &glib::Value) {
        match (self.imp().values.get(), self.parent().and_downcast::<Filter>()) {
            (Some(values), Some(filter)) => filter.imp().write_to(values, self.upcast_ref(), spec, value),
            (Some(values), None) => drop(values.write(spec.name(), value)),
            (None, _) => {}
        }
    }
}
