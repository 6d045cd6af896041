//! The presets as a listener would ask for them.

use std::sync::LazyLock;

use stereofield_chain::Chain;
use stereofield_chain::settings_file::{Owner, SettingsFile};
use stereofield_dsp::effects::{
    binauralenhance, mono2stereo, panselect, stereoupmix, stereowiden, virtualsurround, voicelevel,
};
use stereofield_dsp::params::Id;
use stereofield_dsp::{EffectInfo, Settings};

use crate::sources::is_pick;
use crate::taper::Taper;
use crate::words::{mark, tr};

/// The one setting that says how much.
#[derive(Clone, Copy, PartialEq)]
pub struct Amount {
    pub label: &'static str,
    pub effect: &'static EffectInfo,
    pub id: Id,
    pub taper: Taper,
}

#[derive(Clone, PartialEq)]
pub struct Wish {
    pub title: String,
    pub line: String,
    pub icon: &'static str,
    pub chain: Chain,
    pub amount: Option<Amount>,
    /// Its name in the settings file, if it is the user's own.
    pub own_name: Option<String>,
}

const PERCENT: Taper = Taper::Linear { min: 0.0, max: 1.0, step: 0.01 };

/// In the order of the page.
static BUILT_IN: LazyLock<Vec<Wish>> = LazyLock::new(|| {
    let amount = |label, effect, id, taper| Some(Amount { label, effect, id, taper });
    let sides =
        amount(mark("Spread"), &binauralenhance::INFO, binauralenhance::CENTER_WIDTH, Taper::Remainder);
    let rows = [
        (
            "dialogue",
            mark("Clearer Dialogue"),
            mark("Lifts speech over music and effects"),
            "user-available-symbolic",
            amount(mark("Lift"), &panselect::INFO, panselect::BETA, Taper::Boost { max: 4.62 }),
        ),
        (
            "night",
            mark("Night"),
            mark("Keeps speech at one level, and explosions down"),
            "weather-clear-night-symbolic",
            amount(mark("Strength"), &voicelevel::INFO, voicelevel::STRENGTH, PERCENT),
        ),
        (
            "karaoke",
            mark("Karaoke"),
            mark("Removes the singing, and leaves the band"),
            "microphone-sensitivity-muted-symbolic",
            amount(mark("Strength"), &panselect::INFO, panselect::DEPTH, PERCENT),
        ),
        (
            "vocals",
            mark("Only the Voice"),
            mark("Keeps the voice, and removes the rest"),
            "audio-input-microphone-symbolic",
            amount(mark("Strength"), &panselect::INFO, panselect::FLOOR, Taper::Remainder),
        ),
        (
            "wide",
            mark("Wider"),
            mark("Moves instruments apart, and keeps the centre"),
            "object-flip-horizontal-symbolic",
            amount(mark("Width"), &stereowiden::INFO, stereowiden::RHO, PERCENT),
        ),
        (
            "headphones",
            mark("Headphones"),
            mark("Places music around your head"),
            "audio-headphones-symbolic",
            sides,
        ),
        (
            "cinema",
            mark("Cinema"),
            mark("Plays a film’s surround sound on headphones"),
            "folder-videos-symbolic",
            amount(mark("Room"), &virtualsurround::INFO, virtualsurround::ROOM, PERCENT),
        ),
        (
            "laptop",
            mark("Laptop"),
            mark("Reaches beyond small, close loudspeakers"),
            "computer-symbolic",
            sides,
        ),
        (
            "mono",
            mark("Mono to Stereo"),
            mark("Gives width to mono, and leaves stereo alone"),
            "media-playlist-shuffle-symbolic",
            amount(mark("Width"), &mono2stereo::INFO, mono2stereo::WIDTH, PERCENT),
        ),
        (
            "tape",
            mark("Old Tapes"),
            mark("Lines up channels that are out of step"),
            "media-tape-symbolic",
            None,
        ),
        (
            "surround",
            mark("Surround"),
            mark("Spreads stereo over 5.1 loudspeakers"),
            "audio-speakers-symbolic",
            amount(
                mark("Rear level"),
                &stereoupmix::INFO,
                stereoupmix::SURROUND_GAIN,
                Taper::Gain { max: 4.0 },
            ),
        ),
    ];
    let wish = |(name, title, line, icon, amount)| {
        Some(Wish { title: tr(title), line: tr(line), icon, chain: built_in(name)?, amount, own_name: None })
    };
    rows.into_iter().filter_map(wish).collect()
});

/// Whatever the user's own presets are called.
pub fn built_in(name: &str) -> Option<Chain> {
    Chain::parse_built_in(name).ok()
}

/// The built-in ones, and then the user's own.
pub fn all(settings: &SettingsFile) -> Vec<Wish> {
    let own = settings.chains().iter().filter_map(|(owner, chain)| {
        let Owner::Preset(name) = owner else { return None };
        let line = Vec::from_iter(chain.stages().iter().map(|stage| tr(stage.info().title))).join(", ");
        let title = stereofield_desktop::printable(name);
        Some(Wish {
            title,
            line,
            icon: "starred-symbolic",
            chain: chain.clone(),
            amount: None,
            own_name: Some(name.clone()),
        })
    });
    BUILT_IN.iter().cloned().chain(own).collect()
}

/// The wish that a chain is, or else the one that it is but for the amount and for sources picked in the picture.
pub fn find(wishes: &[Wish], chain: &Chain) -> Option<usize> {
    let is_like = |wish: &Wish| {
        let plain = |chain: &Chain| -> Vec<Settings> {
            let mut stages = Vec::from_iter(chain.stages().iter().filter(|stage| !is_pick(stage)).cloned());
            if let Some(amount) = wish.amount {
                stages
                    .iter_mut()
                    .filter(|stage| stage.info() == amount.effect)
                    .for_each(|stage| stage.set(amount.id, 0.0));
            }
            stages
        };
        plain(&wish.chain) == plain(chain)
    };
    let exact = wishes.iter().rposition(|wish| wish.chain == *chain);
    exact.or_else(|| wishes.iter().take(BUILT_IN.len()).position(is_like))
}

/// What any chain is called.
pub fn title(wishes: &[Wish], chain: &Chain) -> String {
    match find(wishes, chain) {
        Some(index) => wishes[index].title.clone(),
        None if chain.stages().is_empty() => tr("No Effects"),
        None => tr("Custom"),
    }
}

impl Amount {
    /// The stage of the chain that holds it.
    pub fn stage(&self, chain: &Chain) -> Option<usize> {
        chain.stages().iter().position(|stage| stage.info() == self.effect && !is_pick(stage))
    }
}

#[cfg(test)]
mod tests {
    use stereofield_chain::presets;

    use super::*;

    #[test]
    fn every_preset_is_a_wish_that_is_known_again_at_any_amount() {
        let wishes = all(&SettingsFile::default());
        assert_eq!(wishes.len(), presets::all().count());
        for (index, wish) in wishes.iter().enumerate() {
            let mut stages = wish.chain.stages().to_vec();
            if let Some(amount) = wish.amount {
                let stage = &mut stages[amount.stage(&wish.chain).unwrap()];
                assert!(stage.applies(amount.id), "{}", wish.title);
                stage.set(amount.id, amount.taper.value(3.0));
            }
            stages.insert(0, Settings::new(&panselect::INFO));
            assert_eq!(find(&wishes, &Chain::from_stages(stages)), Some(index), "{}", wish.title);
        }
        assert_eq!(find(&wishes, &Chain::parse(["wide", "method=published"]).unwrap()), None);
    }
}
