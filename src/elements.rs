//! Declares an element class and a [`Part`] class for each effect. All behaviour is in their parent classes.

use std::sync::LazyLock;

use gst::glib;
use gst::prelude::*;
use gst_base::subclass::prelude::*;
use stereofield_dsp::{EffectInfo, effects};

use crate::filter::{self, Filter, Part};

macro_rules! elements {
    ($($effect:ident: $type_name:literal,)*) => {
        $(mod $effect {
            use super::*;

            #[derive(Default)]
            pub struct Imp;

            glib::wrapper! {
                pub struct Element(ObjectSubclass<Imp>)
                    @extends Filter, gst_base::BaseTransform, gst::Element, gst::Object;
            }

            #[glib::object_subclass]
            impl ObjectSubclass for Imp {
                const NAME: &'static str = $type_name;
                type Type = Element;
                type ParentType = Filter;

                fn class_init(class: &mut Self::Class) {
                    filter::set_effect(class.as_mut(), &effects::$effect::INFO);
                }
            }

            impl ObjectImpl for Imp {
                fn properties() -> &'static [glib::ParamSpec] {
                    static SPECS: LazyLock<Vec<glib::ParamSpec>> =
                        LazyLock::new(|| {
                            let own = filter::param_specs(&effects::$effect::INFO, $type_name, |_| true);
                            own.into_iter().chain([filter::latency_spec()]).collect()
                        });
                    &SPECS
                }

                fn set_property(&self, _id: usize, value: &glib::Value, spec: &glib::ParamSpec) {
                    self.obj().upcast_ref::<Filter>().imp().write(spec, value);
                }

                fn property(&self, _id: usize, spec: &glib::ParamSpec) -> glib::Value {
                    self.obj().upcast_ref::<Filter>().imp().read(spec)
                }
            }

            impl GstObjectImpl for Imp {}

            impl ElementImpl for Imp {
                fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
                    static METADATA: LazyLock<gst::subclass::ElementMetadata> = LazyLock::new(|| {
                        let info = &effects::$effect::INFO;
                        gst::subclass::ElementMetadata::new(info.title, "Filter/Effect/Audio", info.summary, crate::AUTHORS)
                    });
                    Some(&METADATA)
                }

                fn pad_templates() -> &'static [gst::PadTemplate] {
                    static TEMPLATES: LazyLock<[gst::PadTemplate; 2]> =
                        LazyLock::new(|| filter::pad_templates(Some(&effects::$effect::INFO)));
                    &*TEMPLATES
                }
            }

            impl BaseTransformImpl for Imp {
                const MODE: gst_base::subclass::BaseTransformMode = gst_base::subclass::BaseTransformMode::NeverInPlace;
                const PASSTHROUGH_ON_SAME_CAPS: bool = false;
                const TRANSFORM_IP_ON_PASSTHROUGH: bool = false;
            }

            #[derive(Default)]
            pub struct PartImp;

            glib::wrapper! {
                pub struct OwnPart(ObjectSubclass<PartImp>) @extends Part, gst::Object;
            }

            #[glib::object_subclass]
            impl ObjectSubclass for PartImp {
                const NAME: &'static str = concat!($type_name, "Part");
                type Type = OwnPart;
                type ParentType = Part;
            }

            impl ObjectImpl for PartImp {
                fn properties() -> &'static [glib::ParamSpec] {
                    static SPECS: LazyLock<Vec<glib::ParamSpec>> =
                        LazyLock::new(|| filter::param_specs(&effects::$effect::INFO, $type_name, |param| !param.needs_bus));
                    &SPECS
                }

                fn set_property(&self, _id: usize, value: &glib::Value, spec: &glib::ParamSpec) {
                    self.obj().upcast_ref::<Part>().write(spec, value);
                }

                fn property(&self, _id: usize, spec: &glib::ParamSpec) -> glib::Value {
                    self.obj().upcast_ref::<Part>().read(spec)
                }
            }

            impl GstObjectImpl for PartImp {}
        })*

        pub fn part_type(effect: &EffectInfo) -> glib::Type {
            $(if *effect == effects::$effect::INFO {
                return $effect::OwnPart::static_type();
            })*
            unreachable!("every effect is listed here")
        }

        pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
            $(gst::Element::register(
                Some(plugin),
                effects::$effect::INFO.name,
                gst::Rank::NONE,
                $effect::Element::static_type(),
            )?;)*
            Ok(())
        }
    };
}

elements! {
    stereowiden: "GstStereoWiden",
    panselect: "GstPanSelect",
    binauralenhance: "GstBinauralEnhance",
    mono2stereo: "GstMono2Stereo",
    azimuthmask: "GstAzimuthMask",
    azimuthresample: "GstAzimuthResample",
    stereoupmix: "GstStereoUpmix",
    virtualsurround: "GstVirtualSurround",
    stereoalign: "GstStereoAlign",
    voicelevel: "GstVoiceLevel",
    headphoneeq: "GstHeadphoneEq",
    keyshift: "GstKeyShift",
}
