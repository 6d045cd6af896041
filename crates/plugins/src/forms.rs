//! Which plugins there are. A plugin's ports are fixed, so an effect has a form for each layout that it offers.

use std::sync::LazyLock;

use stereofield_dsp::{EffectInfo, Layout, Outputs, Settings, effects};

/// An effect with a fixed number of channels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Form {
    pub info: &'static EffectInfo,
    pub input: Layout,
}

const FIRST_SURROUND: usize = 9;
const NEXT_SURROUND: usize = 14;

/// Every plugin. Hosts may remember a plugin's index, so new ones go last.
pub static ALL: LazyLock<Vec<Form>> = LazyLock::new(|| {
    let surround = |info| [6, 8].map(|channels| Form { info, input: Layout::standard(channels) });
    let mut forms = Vec::from_iter(effects::ALL.iter().copied().map(Form::stereo));
    let first = [&effects::panselect::INFO, &effects::virtualsurround::INFO].map(surround);
    forms.splice(FIRST_SURROUND..FIRST_SURROUND, first.into_iter().flatten());
    forms.splice(NEXT_SURROUND..NEXT_SURROUND, surround(&effects::voicelevel::INFO));
    forms
});

impl Form {
    /// The form that every effect has.
    pub fn stereo(info: &'static EffectInfo) -> Self {
        Self { info, input: Layout::STEREO }
    }

    /// The effect's smallest form with at least so many inputs, or else its largest.
    pub fn for_channels(info: &'static EffectInfo, channels: usize) -> Self {
        let mut forms = ALL.iter().copied().filter(|form| form.info == info);
        let fitting = forms.clone().find(|form| form.input.channels >= channels);
        fitting.or(forms.next_back()).unwrap_or(Self::stereo(info))
    }

    /// "5.1" or "7.1"; nothing for stereo.
    fn surround_name(self) -> Option<String> {
        (self.input != Layout::STEREO).then(|| format!("{}.1", self.input.channels - 1))
    }

    /// The LADSPA label, and the end of the LV2 URI: `panselect`, `panselect51`.
    pub fn label(self) -> String {
        format!("{}{}", self.info.name, self.surround_name().unwrap_or_default().replace('.', ""))
    }

    pub fn title(self) -> String {
        self.surround_name()
            .map_or(self.info.title.to_owned(), |name| format!("{} ({name})", self.info.title))
    }

    /// Where the effect offers several layouts, the one that its defaults prefer.
    pub fn output(self) -> Layout {
        match self.info.outputs {
            Outputs::FrontPair => self.input,
            Outputs::Layouts(layouts) => layouts(&Settings::new(self.info))[0],
        }
    }
}
