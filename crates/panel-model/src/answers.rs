//! The presets as a listener would ask for them: each answers one of two questions.

use std::sync::LazyLock;

use stereofield_chain::{Chain, NamedChain, Parts};
use stereofield_desktop::printable;
use stereofield_dsp::effects::{
    binauralenhance, mono2stereo, panselect, stereoalign, stereoupmix, stereowiden, virtualsurround,
    voicelevel,
};
use stereofield_dsp::params::{BYPASS, Id, Kind, LATENCY_MODE};
use stereofield_dsp::{EffectInfo, Settings};

use crate::sources::Source;
use crate::taper::Taper;
use crate::words::{mark, tr};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Question {
    /// What to do with the sound.
    Wish,
    /// What it is listened on.
    Fitting,
}

impl Question {
    pub const BOTH: [Self; 2] = [Self::Wish, Self::Fitting];

    pub fn part(self, parts: &Parts) -> &Chain {
        if self == Self::Wish { &parts.effects } else { &parts.profile }
    }
}

/// The one setting that says how much.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Amount {
    pub label: &'static str,
    pub effect: &'static EffectInfo,
    pub id: Id,
    pub taper: Taper,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    pub question: Question,
    pub title: String,
    pub line: String,
    pub icon: &'static str,
    /// Only a preset of the user's own can have both parts.
    pub parts: Parts,
    pub amount: Option<Amount>,
    /// Its name in the settings file, if it is the user's own.
    pub own_name: Option<String>,
}

const PERCENT: Taper = Taper::Linear { min: 0.0, max: 1.0, step: 0.01 };

/// In the order of the page.
static BUILT_IN: LazyLock<Vec<Answer>> = LazyLock::new(|| {
    let amount = |label, effect, id, taper| Some(Amount { label, effect, id, taper });
    let sides =
        amount(mark("Spread"), &binauralenhance::INFO, binauralenhance::CENTER_WIDTH, Taper::Remainder);
    let wishes = [
        ("", mark("Nothing"), mark("Plays the mix as it is"), "action-unavailable-symbolic", None),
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
            mark("Turns the singing down, and leaves the band"),
            "microphone-sensitivity-muted-symbolic",
            amount(mark("Strength"), &panselect::INFO, panselect::DEPTH, PERCENT),
        ),
        (
            "vocals",
            mark("Only the Voice"),
            mark("Keeps the voice, and turns the rest down"),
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
            amount(
                mark("Right is too loud by"),
                &stereoalign::INFO,
                stereoalign::BALANCE,
                Taper::Linear { min: -12.0, max: 12.0, step: 0.5 },
            ),
        ),
    ];
    let fittings = [
        (
            "",
            mark("Loudspeakers"),
            mark("Ordinary loudspeakers need no help"),
            "audio-speakers-symbolic",
            None,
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
            "surround",
            mark("Surround"),
            mark("Spreads stereo over 5.1 loudspeakers"),
            "view-fullscreen-symbolic",
            amount(
                mark("Rear level"),
                &stereoupmix::INFO,
                stereoupmix::SURROUND_GAIN,
                Taper::Gain { max: 4.0 },
            ),
        ),
    ];
    let rows = wishes
        .map(|row| (Question::Wish, row))
        .into_iter()
        .chain(fittings.map(|row| (Question::Fitting, row)));
    let answer = |(question, (name, title, line, icon, amount))| {
        let parts = built_in(name).parts();
        Answer { question, title: tr(title), line: tr(line), icon, parts, amount, own_name: None }
    };
    rows.map(answer).collect()
});

/// Whatever the user's own presets are called. No words give no effects.
pub(crate) fn built_in(words: &str) -> Chain {
    Chain::parse_built_in(words).unwrap_or_default()
}

/// The built-in answers, and then the user's own.
#[derive(Clone)]
pub struct Answers(Vec<Answer>);

impl Answers {
    pub fn with(presets: &[NamedChain]) -> Self {
        let own = presets.iter().map(|NamedChain { name, chain }| Answer {
            question: if chain.is_profile() { Question::Fitting } else { Question::Wish },
            title: printable(name),
            line: Vec::from_iter(chain.effects().iter().map(|stage| tr(stage.info().title))).join(", "),
            icon: "starred-symbolic",
            parts: chain.parts(),
            amount: None,
            own_name: Some(name.clone()),
        });
        Self(BUILT_IN.iter().cloned().chain(own).collect())
    }

    pub fn to(&self, question: Question) -> impl DoubleEndedIterator<Item = &Answer> {
        self.0.iter().filter(move |answer| answer.question == question)
    }

    pub fn own(&self) -> impl Iterator<Item = (&str, Chain)> {
        self.0
            .iter()
            .filter_map(|it| Some((it.own_name.as_deref()?, it.parts.effects.then(&it.parts.profile))))
    }

    /// The answer that a chain gives, or else the one that it gives but for its numbers and for what is picked in the picture.
    pub fn given(&self, question: Question, chain: &Chain) -> Option<&Answer> {
        let parts = chain.parts();
        let part = question.part(&parts);
        let is_exact = |answer: &&Answer| {
            question.part(&answer.parts) == part
                && (answer.parts.profile.is_empty() || answer.parts.profile == parts.profile)
        };
        let like = |ignored: &[Source]| {
            let is_kept =
                |stage: &&Settings| Source::of(stage).is_none_or(|source| !ignored.contains(&source));
            let kept = Vec::from_iter(part.effects().iter().filter(is_kept).cloned());
            self.to(question).find(|answer| {
                let own = question.part(&answer.parts).effects();
                answer.amount.is_some() && own.iter().map(modes).eq(kept.iter().map(modes))
            })
        };
        let exact = self.to(question).rfind(is_exact);
        exact.or_else(|| like(&[Source::Place])).or_else(|| like(&[Source::Place, Source::Voice]))
    }

    /// Whether a card and its slider can give that part of the chain again.
    pub fn can_rebuild(&self, question: Question, chain: &Chain) -> bool {
        self.given(question, chain).is_some_and(|answer| {
            let cleared = |parts: &Parts| {
                let mut stages = question.part(parts).effects().to_vec();
                if let Some(Amount { effect, id, .. }) = answer.amount {
                    stages
                        .iter_mut()
                        .filter(|stage| stage.info() == effect)
                        .for_each(|stage| stage.set(id, 0.0));
                }
                stages
            };
            cleared(&answer.parts) == cleared(&chain.parts())
        })
    }

    /// What a chain's part is called.
    pub fn title(&self, question: Question, chain: &Chain) -> String {
        self.given(question, chain).map_or_else(|| tr("Custom"), |answer| answer.title.clone())
    }
}

/// An effect, and the settings that say what kind of thing it does.
fn modes(stage: &Settings) -> (&'static EffectInfo, Vec<f64>) {
    let is_a_mode = |id, kind| id == BYPASS || (id != LATENCY_MODE && matches!(kind, Kind::Choice(_)));
    let rows = stage.info().rows().filter(|&(id, param)| is_a_mode(id, param.kind));
    (stage.info(), rows.map(|(id, _)| stage.get(id)).collect())
}

impl Amount {
    /// The stage of the chain that holds it.
    pub fn stage(&self, chain: &Chain) -> Option<usize> {
        let holds =
            |stage: &Settings| stage.info() == self.effect && Source::of(stage) != Some(Source::Place);
        chain.effects().iter().rposition(holds)
    }
}

#[cfg(test)]
mod tests {
    use stereofield_chain::presets;

    use super::*;

    fn titles(answers: &Answers, words: &str) -> [String; 2] {
        Question::BOTH.map(|question| answers.title(question, &Chain::parse_built_in(words).unwrap()))
    }

    #[test]
    fn every_preset_is_an_answer_with_a_slider_and_is_known_again_at_any_amount() {
        let answers = Answers::with(&[]);
        for preset in presets::ALL.iter() {
            let chain = built_in(preset.name);
            let question = if chain.is_profile() { Question::Fitting } else { Question::Wish };
            let answer = answers.given(question, &chain).unwrap();
            let (amount, mut stages) = (answer.amount.unwrap(), chain.effects().to_vec());
            let stage = &mut stages[amount.stage(&chain).unwrap()];
            assert!(stage.applies(amount.id), "{}", preset.name);
            stage.set(amount.id, amount.taper.value(3.0));
            stages.insert(0, Settings::new(&panselect::INFO));
            assert_eq!(answers.given(question, &Chain::from_effects(stages)), Some(answer));
        }
    }

    #[test]
    fn a_chain_answers_both_questions() {
        let own = [("mine", "night laptop"), ("my-head", "cinema room=0.9")];
        let answers = Answers::with(
            &own.map(|(name, words)| NamedChain { name: name.to_owned(), chain: built_in(words) }),
        );
        for (words, expected) in [
            ("karaoke headphones", ["Karaoke", "Headphones"]),
            ("dialogue latency-mode=low laptop speaker-spacing=0.3", ["Clearer Dialogue", "Laptop"]),
            ("cinema", ["Nothing", "Cinema"]),
            ("karaoke wide", ["Wider", "Loudspeakers"]),
            ("wide method=published surround", ["Custom", "Surround"]),
            ("panselect pan=0.5", ["Custom", "Loudspeakers"]),
            ("headphones wide", ["Custom", "Loudspeakers"]),
            ("night laptop", ["mine", "Laptop"]),
            ("night cinema room=0.9", ["Night", "my-head"]),
        ] {
            assert_eq!(titles(&answers, words), expected, "{words}");
        }
    }
}
