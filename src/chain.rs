//! The `stereochain` element: a whole chain in one property, with each effect as a child.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, LazyLock};

use anyhow::Result;
use gst::glib;
use gst::prelude::*;
use gst::subclass::ElementMetadata;
use gst_base::subclass::BaseTransformMode;
use gst_base::subclass::prelude::*;
use parking_lot::Mutex;
use stereofield_chain::Chain;
use stereofield_dsp::Settings;

use crate::elements;
use crate::filter::{self, Effect, Filter, Part};

#[derive(Default)]
pub struct Imp {
    written: Mutex<Written>,
}

/// The last accepted value of the `chain` property, as text and parsed.
#[derive(Default)]
struct Written {
    text: String,
    chain: Chain,
}

glib::wrapper! {
    pub struct Element(ObjectSubclass<Imp>)
        @extends Filter, gst_base::BaseTransform, gst::Element, gst::Object, @implements gst::ChildProxy;
}

pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    gst::Element::register(Some(plugin), "stereochain", gst::Rank::NONE, Element::static_type())
}

#[glib::object_subclass]
impl ObjectSubclass for Imp {
    const NAME: &'static str = "GstStereoChain";
    type Type = Element;
    type ParentType = Filter;
    type Interfaces = (gst::ChildProxy,);
}

fn parse(text: &str) -> Result<Chain> {
    if text.trim().is_empty() { Ok(Chain::default()) } else { Chain::parse_built_in(text) }
}

/// Returns the child object of each effect.
fn parts(effects: &[Effect]) -> impl Iterator<Item = &gst::Object> {
    effects.iter().filter_map(|effect| effect.part.as_ref())
}

impl Imp {
    fn filter(&self) -> Filter {
        self.obj().clone().upcast()
    }

    fn release(&self, part: &gst::Object) {
        // SAFETY: this only forgets the parent, which holds no reference of its own. It fails if that is done already.
        let _ = unsafe { part.unset_parent(&*self.obj()) };
    }

    /// Returns the text as it was written, unless a child's value has been changed since.
    fn text(&self) -> String {
        let current = Chain::from_effects(self.filter().imp().config.settings());
        let written = self.written.lock();
        if current == written.chain { written.text.clone() } else { current.to_string() }
    }

    /// Sets the chain. Invalid text is refused while playing, and is otherwise reported when the element starts.
    fn set_text(&self, text: &str) {
        let filter = self.filter();
        let filter = filter.imp();
        let chain = match parse(text) {
            Err(error) if filter.is_started() => return filter.refuse(&error),
            parsed => {
                *filter.config.parse_error.lock() = parsed.as_ref().err().map(|error| format!("{error:#}"));
                parsed.unwrap_or_default()
            }
        };
        let old = filter.config.effects();
        let has_same_effects =
            old.iter().map(|effect| effect.values.info).eq(chain.effects().iter().map(Settings::info));
        let is_accepted = if has_same_effects {
            self.change_values(&old, chain.effects())
        } else {
            self.change_parts(old, &chain)
        };
        if is_accepted {
            *self.written.lock() = Written { text: text.to_owned(), chain };
        }
    }

    /// Gives the existing children new values, so that numbers glide. Returns whether the change was accepted.
    fn change_values(&self, effects: &[Effect], chain: &[Settings]) -> bool {
        let old = self.filter().imp().config.settings();
        let assign = |chain: &[Settings]| {
            for (effect, settings) in effects.iter().zip(chain) {
                effect.values.assign(settings);
            }
        };
        assign(chain);
        let has_same_structure = old.iter().zip(chain).all(|(old, new)| old.same_structure(new));
        if !has_same_structure && !self.filter().imp().rebuild() {
            assign(&old);
            return false;
        }
        for (part, (old, new)) in parts(effects).zip(old.iter().zip(chain)) {
            for (_, param) in new.info().rows().filter(|&(id, _)| old.format(id) != new.format(id)) {
                part.notify(param.name);
            }
        }
        true
    }

    /// Replaces all children. Returns whether the change was accepted.
    fn change_parts(&self, old: Arc<[Effect]>, chain: &Chain) -> bool {
        let effect = |(index, settings): (usize, &Settings)| {
            Part::effect(elements::part_type(settings.info()), &chain.label(index), settings)
        };
        let new = Arc::from_iter(chain.effects().iter().enumerate().map(effect));
        let filter = self.filter();
        filter.imp().config.set_effects(Arc::clone(&new));
        if !filter.imp().rebuild() {
            filter.imp().config.set_effects(old);
            return false;
        }
        for part in parts(&old) {
            self.release(part);
            self.obj().child_removed(part, &part.name());
        }
        for part in parts(&new) {
            // SAFETY: the config keeps the part alive, and it is released above or in `dispose`.
            if unsafe { part.set_parent(&filter) }.is_ok() {
                self.obj().child_added(part, &part.name());
            }
        }
        true
    }
}

impl ObjectImpl for Imp {
    fn properties() -> &'static [glib::ParamSpec] {
        static SPECS: LazyLock<[glib::ParamSpec; 4]> = LazyLock::new(|| {
            [
                glib::ParamSpecString::builder("chain")
                    .blurb("Presets and effects, each followed by its settings, as in \"karaoke wide rho=0.8\"")
                    .default_value("")
                    .mutable_playing()
                    .build(),
                glib::ParamSpecBoolean::builder("bypass")
                    .blurb("Fade every effect to the unprocessed signal, at the same latency")
                    .mutable_playing()
                    .controllable()
                    .build(),
                glib::ParamSpecBoolean::builder("guess-layout")
                    .blurb("Take 3 to 8 channels without positions for the standard layout, instead of leaving them alone")
                    .mutable_playing()
                    .build(),
                filter::latency_spec(),
            ]
        });
        &*SPECS
    }

    fn set_property(&self, _id: usize, value: &glib::Value, spec: &glib::ParamSpec) {
        let filter = self.filter();
        let is_on = value.get().unwrap_or(false);
        let config = &filter.imp().config;
        match spec.name() {
            "chain" => self.set_text(value.get::<Option<&str>>().ok().flatten().unwrap_or_default()),
            "bypass" => config.bypasses_all.store(is_on, Relaxed),
            _ => {
                let was_on = config.guesses_layout.swap(is_on, Relaxed);
                if was_on != is_on && !filter.imp().rebuild() {
                    config.guesses_layout.store(was_on, Relaxed);
                }
            }
        }
    }

    fn property(&self, _id: usize, spec: &glib::ParamSpec) -> glib::Value {
        let filter = self.filter();
        match spec.name() {
            "chain" => self.text().to_value(),
            "bypass" => filter.imp().config.bypasses_all.load(Relaxed).to_value(),
            "guess-layout" => filter.imp().config.guesses_layout.load(Relaxed).to_value(),
            _ => filter.imp().read(spec),
        }
    }

    fn dispose(&self) {
        for part in parts(&self.obj().upcast_ref::<Filter>().imp().config.effects()) {
            self.release(part);
        }
    }
}

impl GstObjectImpl for Imp {}

impl ElementImpl for Imp {
    fn metadata() -> Option<&'static ElementMetadata> {
        static METADATA: LazyLock<ElementMetadata> = LazyLock::new(|| {
            let summary =
                "Runs a chain of stereofield's presets and effects, with as little delay as they allow";
            ElementMetadata::new("Stereo effect chain", "Filter/Effect/Audio", summary, crate::AUTHORS)
        });
        Some(&METADATA)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: LazyLock<[gst::PadTemplate; 2]> = LazyLock::new(|| filter::pad_templates(None));
        &*TEMPLATES
    }
}

impl BaseTransformImpl for Imp {
    const MODE: BaseTransformMode = BaseTransformMode::NeverInPlace;
    const PASSTHROUGH_ON_SAME_CAPS: bool = false;
    const TRANSFORM_IP_ON_PASSTHROUGH: bool = false;
}

impl ChildProxyImpl for Imp {
    fn child_by_index(&self, index: u32) -> Option<glib::Object> {
        parts(&self.filter().imp().config.effects()).nth(index as usize).map(|part| part.clone().upcast())
    }

    fn children_count(&self) -> u32 {
        self.filter().imp().config.effects().len() as u32
    }
}
