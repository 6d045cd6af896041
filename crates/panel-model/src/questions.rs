//! What the first page shows for each of its two questions.

use stereofield_chain::Chain;
use stereofield_dsp::effects::{binauralenhance, mono2stereo, stereoupmix, stereowiden, virtualsurround};

use crate::answers::{Amount, Answer, Answers, Question};
use crate::report::Output;
use crate::taper::Taper;
use crate::values;
use crate::words::{fill, tr};

#[derive(Clone, Debug, PartialEq)]
pub struct Card {
    pub answer: Answer,
    /// Why it cannot work on this device.
    pub objection: Option<String>,
}

#[derive(Debug, PartialEq)]
pub struct Slider {
    pub amount: Amount,
    pub stage: usize,
    pub value: f64,
    pub text: String,
}

pub struct Section {
    pub cards: Vec<Card>,
    pub chosen: Option<usize>,
    /// Where the answer holds.
    pub scope: String,
    /// What the chosen card does.
    pub line: String,
    pub slider: Option<Slider>,
}

pub fn title(question: Question) -> String {
    match question {
        Question::Wish => tr("What to do with the sound?"),
        Question::Fitting => tr("What do you listen on?"),
    }
}

/// For a device with so many channels, of which 0 means that nobody knows.
pub(crate) fn objection(answer: &Answer, channels: usize) -> Option<String> {
    let has = |effect| [&answer.parts.effects, &answer.parts.profile].iter().any(|part| part.has(effect));
    let needs_a_pair =
        [&stereowiden::INFO, &mono2stereo::INFO, &binauralenhance::INFO, &virtualsurround::INFO];
    match channels {
        1 | 2 if has(&stereoupmix::INFO) => Some(tr("This device has too few channels")),
        1 if needs_a_pair.into_iter().any(has) => Some(tr("This device is only mono")),
        _ => None,
    }
}

impl Section {
    /// `is_for_a_file` if the answers steer a file, and not the system.
    pub(crate) fn new(
        question: Question,
        answers: &Answers,
        chain: &Chain,
        output: Option<&Output>,
        is_for_a_file: bool,
    ) -> Self {
        let channels = output.map_or(0, |output| output.channels);
        let card = |answer: &Answer| Card { answer: answer.clone(), objection: objection(answer, channels) };
        let given = answers.given(question, chain);
        let scope = match (question, output) {
            _ if is_for_a_file => tr("Only for the files"),
            (Question::Wish, Some(output)) if !output.follows_listener => {
                fill("Only on {0}", &[&output.title])
            }
            (Question::Fitting, Some(output)) => fill("For {0}", &[&output.title]),
            _ => tr("Everywhere"),
        };
        Self {
            cards: answers.to(question).map(card).collect(),
            chosen: answers
                .to(question)
                .position(|answer| given.is_some_and(|given| std::ptr::eq(given, answer))),
            scope,
            line: given
                .map_or_else(|| tr("Your own effects, which the Chain page shows"), |it| it.line.clone()),
            slider: given.and_then(|answer| Slider::new(answer.amount?, chain)),
        }
    }
}

impl Slider {
    fn new(amount: Amount, chain: &Chain) -> Option<Self> {
        let stage = amount.stage(chain)?;
        let value = chain.effects()[stage].get(amount.id);
        let shown = if amount.taper == Taper::Remainder { 1.0 - value } else { value };
        Some(Self { amount, stage, value, text: values::show(&amount.effect.params[amount.id.0], shown) })
    }
}
