//! The two groups of cards on the Listen page: one for the effects, and one for the output profile.

use stereofield_chain::Chain;
use stereofield_dsp::effects::{
    binauralenhance, headphoneeq, mono2stereo, stereoupmix, stereowiden, virtualsurround,
};
use stereofield_dsp::params::Param;

use crate::cards::{Card, Cards, Part, SliderParam};
use crate::edit::Edit;
use crate::report::Output;
use crate::taper::Taper;
use crate::text::{tr, tr_format};
use crate::values;

pub struct Group {
    pub entries: Vec<GroupEntry>,
    /// The indices of the entries that are on.
    pub lit: Vec<usize>,
    /// The cards that can be added to those that are on.
    pub combinable: Vec<Card>,
    /// The text that says which devices the choice applies to.
    pub scope: String,
    /// The text that says what the cards that are on do.
    pub summary: String,
    pub sliders: Vec<SliderState>,
    /// The files that the listener can choose, each with its path.
    pub files: Vec<(FileChoice, String)>,
}

/// A file that belongs to a pair of headphones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FileChoice {
    /// The measured room of the `virtualsurround` that has this index in the chain.
    Room(usize),
    Correction,
}

impl FileChoice {
    pub fn param(self) -> &'static Param {
        match self {
            Self::Room(_) => &virtualsurround::INFO.params[virtualsurround::BRIR.0],
            Self::Correction => &headphoneeq::INFO.params[headphoneeq::FILE.0],
        }
    }

    /// Returns the edit that chooses a file, or none for an empty path.
    pub fn edit(self, path: String) -> Edit {
        match self {
            Self::Room(effect) => Edit::Set { effect, id: virtualsurround::BRIR, value: path },
            Self::Correction => Edit::SetCorrection(path),
        }
    }

    /// Returns the files on offer for a chain's output profile, of which `card` is the selected card.
    fn offered(chain: &Chain, card: Option<&Card>) -> Vec<(Self, String)> {
        let last = |info| chain.effects().iter().enumerate().rfind(|(_, effect)| effect.info() == info);
        let room = last(&virtualsurround::INFO)
            .map(|(index, effect)| (Self::Room(index), effect.text(virtualsurround::BRIR)));
        let correction = last(&headphoneeq::INFO).map_or("", |(_, effect)| effect.text(headphoneeq::FILE));
        // Headphones may also play plain stereo.
        let is_possible = card.is_none_or(|card| card.chain.is_empty() || card.takes_correction());
        let correction = (is_possible || !correction.is_empty()).then_some((Self::Correction, correction));
        room.into_iter().chain(correction).map(|(choice, path)| (choice, path.to_owned())).collect()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct GroupEntry {
    pub card: Card,
    /// The reason why the card cannot work on the current device.
    pub warning: Option<String>,
}

#[derive(Debug, PartialEq)]
pub struct SliderState {
    pub param: SliderParam,
    /// The index in the chain of the effect that the slider controls.
    pub effect: usize,
    /// The card's title, if the group has other cards on too.
    pub card: Option<String>,
    pub value: f64,
    pub text: String,
}

pub fn title(part: Part) -> String {
    match part {
        Part::Effects => tr("What to do with the sound?"),
        Part::Profile => tr("What do you listen on?"),
    }
}

/// Returns why a card cannot work on a device with so many channels. 0 means that their number is unknown.
pub(crate) fn channel_warning(card: &Card, channels: usize) -> Option<String> {
    let has = |effect| card.chain.has(effect);
    let needs_stereo =
        [&stereowiden::INFO, &mono2stereo::INFO, &binauralenhance::INFO, &virtualsurround::INFO];
    match channels {
        1 | 2 if has(&stereoupmix::INFO) => Some(tr("This device has too few channels")),
        1 if needs_stereo.into_iter().any(has) => Some(tr("This device is only mono")),
        _ => None,
    }
}

impl Group {
    pub fn new(part: Part, cards: &Cards, chain: &Chain, output: Option<&Output>, plays_file: bool) -> Self {
        let channels = output.map_or(0, |output| output.channels);
        let entry = |card: &Card| GroupEntry { card: card.clone(), warning: channel_warning(card, channels) };
        let selected = cards.selected(part, chain);
        let scope = match (part, output) {
            _ if plays_file => tr("For files"),
            (Part::Effects, Some(output)) if !output.plays_general_effects => {
                tr_format("Only on {0}", &[&output.title])
            }
            (Part::Profile, Some(output)) => tr_format("For {0}", &[&output.title]),
            _ => tr("Everywhere"),
        };
        let lit = cards.lit(part, chain);
        let summary = match selected {
            Some(card) => card.summary.clone(),
            None if lit.len() > 1 => cards.title(part, chain),
            None => tr("Your own effects, which the Chain page shows"),
        };
        let slider = |&(card, effect): &(&Card, Option<usize>)| {
            SliderState::new(card.slider?, effect?, (lit.len() > 1).then(|| card.title.clone()), chain)
        };
        let is_lit = |(_, card): &(usize, &Card)| lit.iter().any(|(other, _)| other == card);
        Self {
            entries: cards.for_part(part).map(entry).collect(),
            lit: cards.for_part(part).enumerate().filter(is_lit).map(|(index, _)| index).collect(),
            combinable: cards
                .combinable(chain)
                .into_iter()
                .filter(|card| card.part == part)
                .cloned()
                .collect(),
            scope,
            summary,
            sliders: lit.iter().filter_map(slider).collect(),
            files: if part == Part::Profile { FileChoice::offered(chain, selected) } else { Vec::new() },
        }
    }
}

impl SliderState {
    fn new(param: SliderParam, effect: usize, card: Option<String>, chain: &Chain) -> Option<Self> {
        let value = chain.effects().get(effect).filter(|effect| effect.applies(param.id))?.get(param.id);
        let shown = if param.taper == Taper::Inverse { 1.0 - value } else { value };
        Some(Self {
            param,
            effect,
            card,
            value,
            text: values::format(&param.effect.params[param.id.0], shown),
        })
    }
}
