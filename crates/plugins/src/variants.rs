//! The list of plugins. A plugin's ports are fixed, so an effect has a variant for each layout that it offers.

use std::sync::LazyLock;

use stereofield_dsp::{EffectInfo, Layout, Outputs, Settings, effects};

/// An effect with a fixed number of channels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Variant {
    pub info: &'static EffectInfo,
    pub input: Layout,
}

/// The surround variants are inserted at these indices, which they have had since they were released.
const FIRST_SURROUND: usize = 9;
const NEXT_SURROUND: usize = 14;

/// Every plugin. Hosts may remember a plugin's index, so new ones go last.
pub static ALL: LazyLock<Vec<Variant>> = LazyLock::new(|| {
    let surround = |info| [6, 8].map(|channels| Variant { info, input: Layout::standard(channels) });
    let mut variants = Vec::from_iter(effects::ALL.iter().copied().map(Variant::stereo));
    let first = [&effects::panselect::INFO, &effects::virtualsurround::INFO].map(surround);
    variants.splice(FIRST_SURROUND..FIRST_SURROUND, first.into_iter().flatten());
    variants.splice(NEXT_SURROUND..NEXT_SURROUND, surround(&effects::voicelevel::INFO));
    variants.extend(surround(&effects::keyshift::INFO));
    variants
});

impl Variant {
    /// Returns the variant that every effect has.
    pub fn stereo(info: &'static EffectInfo) -> Self {
        Self { info, input: Layout::STEREO }
    }

    /// Returns the effect's smallest variant with at least so many inputs, or else its largest.
    pub fn for_channels(info: &'static EffectInfo, channels: usize) -> Self {
        let mut variants = ALL.iter().copied().filter(|variant| variant.info == info);
        let smallest = variants.clone().find(|variant| variant.input.channels >= channels);
        smallest.or(variants.next_back()).unwrap_or(Self::stereo(info))
    }

    /// Returns "5.1" or "7.1", or `None` for stereo.
    fn surround_name(self) -> Option<String> {
        (self.input != Layout::STEREO).then(|| format!("{}.1", self.input.channels - 1))
    }

    /// Returns the LADSPA label, such as `panselect` or `panselect51`.
    pub fn label(self) -> String {
        format!("{}{}", self.info.name, self.surround_name().unwrap_or_default().replace('.', ""))
    }

    pub fn lv2_uri(self) -> String {
        format!("urn:stereofield:{}", self.label())
    }

    pub fn title(self) -> String {
        self.surround_name()
            .map_or(self.info.title.to_owned(), |name| format!("{} ({name})", self.info.title))
    }

    /// Returns the output layout. If the effect offers several, it is the one that the default settings prefer.
    pub fn output(self) -> Layout {
        match self.info.outputs {
            Outputs::FrontPair => self.input,
            Outputs::Layouts(layouts) => layouts(&Settings::new(self.info))[0],
        }
    }
}
