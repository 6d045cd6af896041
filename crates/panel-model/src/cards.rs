//! The cards of the Listen page: one for each preset, and one for "no effects" in each part of the chain.

use stereofield_chain::{Chain, NamedChain, built_in_chains, presets, same_name};
use stereofield_desktop::printable;
use stereofield_dsp::effects::{binauralenhance, headphoneeq, keyshift, virtualsurround};
use stereofield_dsp::params::{BYPASS, Id, Kind, LATENCY_MODE};
use stereofield_dsp::{EffectInfo, Settings};

use crate::sources::Selection;
use crate::taper::Taper;
use crate::text::tr;

/// One of the two parts of a chain, which the user chooses separately.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    Effects,
    Profile,
}

impl Part {
    pub const BOTH: [Self; 2] = [Self::Effects, Self::Profile];

    /// Returns this part of `chain`.
    pub fn of(self, chain: &Chain) -> Chain {
        match self {
            Self::Effects => chain.parts().effects,
            Self::Profile => chain.parts().profile,
        }
    }

    /// Returns the part under which a preset with this chain is listed.
    fn for_preset(chain: &Chain) -> Self {
        if !chain.is_empty() && chain.parts().effects.is_empty() { Self::Profile } else { Self::Effects }
    }
}

/// The parameter that a card's slider controls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SliderParam {
    pub label: &'static str,
    pub effect: &'static EffectInfo,
    pub id: Id,
    pub taper: Taper,
}

impl SliderParam {
    fn new(preset: &presets::Preset) -> Self {
        let presets::Slider { label, range, .. } = preset.slider;
        Self { label, effect: preset.settings().info(), id: preset.slider_row().0, taper: range.into() }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Card {
    pub part: Part,
    pub title: String,
    pub summary: String,
    pub icon: &'static str,
    /// The preset's chain. Only a user's preset can have both parts.
    pub chain: Chain,
    pub slider: Option<SliderParam>,
    /// The preset's name in the settings file, if it is the user's own.
    pub user_preset: Option<String>,
}

impl Card {
    /// Makes a card that has no slider, and is not the user's own.
    fn new(part: Part, title: String, summary: String, icon: &'static str, chain: Chain) -> Self {
        Self { part, title, summary, icon, chain, slider: None, user_preset: None }
    }

    /// Returns whether this is a built-in card for headphones, after which a headphone correction can play.
    pub(crate) fn takes_correction(&self) -> bool {
        let is_for_headphones = |effect: &Settings| {
            *effect.info() == virtualsurround::INFO
                || *effect.info() == binauralenhance::INFO
                    && effect.format(binauralenhance::OUTPUT) == "headphones"
        };
        self.user_preset.is_none() && self.chain.effects().iter().any(is_for_headphones)
    }

    /// Returns the output profile that choosing this card gives to a device that plays `old`.
    pub(crate) fn profile_after(&self, old: &Chain) -> Chain {
        let mut correction = old.parts().profile.effects().to_vec();
        correction.retain(|effect| self.takes_correction() && is_correction(effect));
        self.chain.parts().profile.then(&Chain::from_effects(correction))
    }
}

fn is_correction(effect: &Settings) -> bool {
    *effect.info() == headphoneeq::INFO
}

/// All cards, in the order of the page.
#[derive(Default)]
pub struct Cards(Vec<Card>);

impl Cards {
    pub fn new(user_presets: &[NamedChain]) -> Self {
        let empty = |part, title, summary, icon| Card::new(part, title, summary, icon, Chain::default());
        let mut cards = vec![
            empty(Part::Effects, tr("Nothing"), tr("Plays the mix as it is"), "action-unavailable-symbolic"),
            empty(
                Part::Profile,
                tr("Loudspeakers"),
                tr("Ordinary loudspeakers need no help"),
                "audio-speakers-symbolic",
            ),
        ];
        for (preset, NamedChain { chain, .. }) in presets::ALL.iter().zip(built_in_chains()) {
            let slider = Some(SliderParam::new(preset));
            let card =
                Card::new(Part::for_preset(&chain), tr(preset.title), tr(preset.summary), preset.icon, chain);
            cards.push(Card { slider, ..card });
        }
        for NamedChain { name, chain } in user_presets {
            let summary =
                Vec::from_iter(chain.effects().iter().map(|effect| tr(effect.info().title))).join(", ");
            let card = Card::new(
                Part::for_preset(chain),
                printable(name),
                summary,
                "starred-symbolic",
                chain.clone(),
            );
            cards.push(Card { user_preset: Some(name.clone()), ..card });
        }
        Self(cards)
    }

    /// Returns the user's preset of this name, in any letter case.
    pub fn user_preset(&self, name: &str) -> Option<&Card> {
        self.0.iter().find(|card| card.user_preset.as_ref().is_some_and(|own| same_name(own, name)))
    }

    pub fn for_part(&self, part: Part) -> impl DoubleEndedIterator<Item = &Card> {
        self.0.iter().filter(move |card| card.part == part)
    }

    /// Returns the cards that are on in one part of `chain`. A built-in one comes with the index of its effect.
    ///
    /// A user's preset must match exactly. A built-in card matches an effect whatever its numbers are.
    pub fn lit(&self, part: Part, chain: &Chain) -> Vec<(&Card, Option<usize>)> {
        let effects = part.of(chain);
        let own = |chain: &Chain| {
            self.for_part(part).rfind(|card| card.user_preset.is_some() && card.chain == *chain)
        };
        // A user's preset may hold both parts, and is then listed with the effects.
        let whole = match part {
            _ if effects.is_empty() => self.for_part(part).next(),
            Part::Effects => own(chain).or_else(|| own(&effects)),
            Part::Profile => own(&effects),
        };
        if let Some(card) = whole {
            return vec![(card, None)];
        }
        let first = if part == Part::Effects { 0 } else { chain.len() - effects.len() };
        let with_card = |(index, effect)| Some((self.built_in_for(part, effect)?, Some(index)));
        (first..).zip(effects.effects()).filter_map(with_card).collect()
    }

    fn built_in_for(&self, part: Part, effect: &Settings) -> Option<&Card> {
        self.for_part(part).find(|card| {
            card.user_preset.is_none() && card.chain.effects().iter().map(modes).eq([modes(effect)])
        })
    }

    /// Returns the effects that no card stands for, apart from those that have a control of their own.
    fn without_card(&self, part: Part, chain: &Chain) -> Vec<Settings> {
        let is_one_preset = matches!(self.lit(part, chain)[..], [(_, None)]);
        let has_control = |effect: &Settings| {
            *effect.info() == keyshift::INFO || part == Part::Profile && is_correction(effect)
        };
        let mut effects = part.of(chain).effects().to_vec();
        effects.retain(|effect| {
            !is_one_preset && !has_control(effect) && self.built_in_for(part, effect).is_none()
        });
        effects
    }

    /// Returns the one card that stands for a part of `chain`, even if positions have been picked in the picture too.
    pub fn selected(&self, part: Part, chain: &Chain) -> Option<&Card> {
        let [(card, _)] = self.lit(part, chain)[..] else { return None };
        let is_pick = |effect: &Settings| Selection::of(effect) == Some(Selection::Position);
        self.without_card(part, chain).iter().all(is_pick).then_some(card)
    }

    /// Returns the built-in cards that can join the effects of `chain`. Two of one effect would work against each other.
    pub fn combinable(&self, chain: &Chain) -> Vec<&Card> {
        let lit = self.lit(Part::Effects, chain);
        let is_new = |card: &&Card| {
            card.slider.is_some_and(|slider| lit.iter().all(|(other, _)| !other.chain.has(slider.effect)))
        };
        self.for_part(Part::Effects).filter(|_| !Part::Effects.of(chain).is_empty()).filter(is_new).collect()
    }

    /// Returns whether a card and its slider can recreate this part of the chain, so that replacing it needs no undo.
    pub fn can_recreate(&self, part: Part, chain: &Chain) -> bool {
        let Some(card) = self.selected(part, chain) else { return false };
        let without_slider = |chain: &Chain| -> Vec<Settings> {
            let mut effects = part.of(chain).effects().to_vec();
            for effect in &mut effects {
                if let Some(slider) = card.slider.filter(|slider| slider.effect == effect.info()) {
                    effect.set(slider.id, 0.0);
                }
            }
            effects
        };
        without_slider(&card.chain) == without_slider(chain)
    }

    /// Returns the titles of the cards that are on, and "Custom" for any other effects.
    pub fn title(&self, part: Part, chain: &Chain) -> String {
        let mut titles = Vec::from_iter(self.lit(part, chain).iter().map(|(card, _)| card.title.clone()));
        if titles.is_empty() || !self.without_card(part, chain).is_empty() {
            titles.push(tr("Custom"));
        }
        titles.join(" + ")
    }
}

/// Returns an effect's name, with the values of its bypass and of its choices other than `latency-mode`.
fn modes(effect: &Settings) -> (&'static str, Vec<f64>) {
    let is_mode = |id, kind: &Kind| id == BYPASS || (id != LATENCY_MODE && matches!(kind, Kind::Choice(_)));
    let modes = effect.info().rows().filter(|&(id, param)| is_mode(id, &param.kind));
    (effect.info().name, modes.map(|(id, _)| effect.get(id)).collect())
}

/// Parses a chain for a test, in which an empty text means no effects.
#[cfg(test)]
pub(crate) fn built_in(text: &str) -> Chain {
    if text.is_empty() { Chain::default() } else { Chain::parse_built_in(text).unwrap() }
}

#[cfg(test)]
mod tests {
    use stereofield_dsp::effects::panselect;

    use super::*;

    #[test]
    fn every_preset_has_a_card_with_a_slider_and_is_recognised_at_any_strength() {
        let cards = Cards::new(&[]);
        for preset in presets::ALL {
            let chain = built_in(preset.name);
            let part = Part::for_preset(&chain);
            let card = cards.selected(part, &chain).unwrap();
            assert_eq!(card.title, preset.title);
            let slider = card.slider.unwrap();
            let mut effects = chain.effects().to_vec();
            let effect = &mut effects[0];
            assert!(effect.applies(slider.id), "{}", preset.name);
            effect.set(slider.id, slider.taper.value(3.0));
            effects.insert(0, Settings::new(&panselect::INFO));
            assert_eq!(cards.selected(part, &Chain::from_effects(effects)), Some(card));
        }
    }

    #[test]
    fn each_part_of_a_chain_selects_a_card() {
        let user_presets = [("mine", "night laptop"), ("my-head", "cinema room=0.9")];
        let cards = Cards::new(
            &user_presets.map(|(name, text)| NamedChain { name: name.into(), chain: built_in(text) }),
        );
        for (text, expected) in [
            ("karaoke headphones", ["Karaoke", "Headphones"]),
            ("dialogue latency-mode=low laptop speaker-spacing=0.3", ["Clearer Dialogue", "Laptop"]),
            ("cinema", ["Nothing", "Cinema"]),
            ("cinema headphoneeq", ["Nothing", "Cinema"]),
            ("headphoneeq", ["Nothing", "Custom"]),
            ("karaoke wide", ["Karaoke + Wider", "Loudspeakers"]),
            ("karaoke keyshift semitones=2", ["Karaoke", "Loudspeakers"]),
            ("wide method=published surround", ["Custom", "Surround"]),
            ("panselect pan=0.5", ["Custom", "Loudspeakers"]),
            ("headphones wide", ["Wider + Custom", "Loudspeakers"]),
            ("night laptop", ["mine", "Laptop"]),
            ("night cinema room=0.9", ["Night", "my-head"]),
        ] {
            assert_eq!(Part::BOTH.map(|part| cards.title(part, &built_in(text))), expected, "{text}");
        }
    }
}
