//! The rows of the Devices page.

use stereofield_desktop::Obstacle;

use crate::Request;
use crate::answers::{Answers, Question};
use crate::questions::objection;
use crate::report::{Output, Program};
use crate::words::{fill, tr};

/// A device's answer to one question.
#[derive(Clone, Debug, PartialEq)]
pub struct OutputRow {
    pub title: String,
    /// The words of each, and what choosing it asks for.
    pub options: Vec<(String, Request)>,
    pub selected: usize,
    pub subtitle: String,
}

pub struct ProgramRow {
    pub name: String,
    pub is_on: bool,
    pub can_be_switched: bool,
    pub subtitle: String,
}

pub(crate) fn output_rows(question: Question, outputs: &[Output], answers: &Answers) -> Vec<OutputRow> {
    // A card's jack and its loudspeakers are never the same kind of thing.
    let outputs = outputs.iter().filter(|output| question == Question::Wish || !output.has_ports);
    outputs.map(|output| output_row(question, output, answers)).collect()
}

fn output_row(question: Question, output: &Output, answers: &Answers) -> OutputRow {
    let request = |chain| match question {
        Question::Wish => Request::OwnWish { output: output.key.clone(), chain },
        Question::Fitting => {
            Request::Fitting { output: Some(output.key.clone()), chain: chain.unwrap_or_default() }
        }
    };
    let inherits = question == Question::Wish && !output.has_own_chain;
    let (given, title) = (answers.given(question, &output.chain), answers.title(question, &output.chain));
    let mut options = Vec::from_iter((question == Question::Wish).then(|| (tr("Default"), request(None))));
    let mut selected = 0;
    for answer in answers.to(question) {
        if !inherits && given == Some(answer) {
            selected = options.len();
        }
        options.push((answer.title.clone(), request(Some(question.part(&answer.parts).clone()))));
    }
    if !inherits && given.is_none() {
        selected = options.len();
        options.push((title.clone(), request(Some(question.part(&output.chain.parts()).clone()))));
    }
    let notes = [
        output.is_in_use.then(|| tr("In use")),
        inherits.then(|| fill("Default: {0}", &[&title])),
        given.and_then(|answer| objection(answer, output.channels)),
    ];
    let subtitle = Vec::from_iter(notes.into_iter().flatten()).join(" · ");
    OutputRow { title: output.title.clone(), options, selected, subtitle }
}

/// One for each name, since a program may have several streams.
pub(crate) fn program_rows(programs: &[Program]) -> Vec<ProgramRow> {
    let mut programs = Vec::from_iter(programs.iter().filter(|program| !program.name.trim().is_empty()));
    programs.sort_by_key(|program| (&program.name, program.obstacle.is_some()));
    programs.dedup_by(|a, b| a.name == b.name);
    let row = |program: &Program| ProgramRow {
        name: program.name.clone(),
        is_on: program.obstacle.is_none() && program.is_included,
        can_be_switched: program.obstacle.is_none(),
        subtitle: match program.obstacle {
            _ if program.is_processed => tr("Plays through the effects"),
            Some(obstacle) => explained(obstacle),
            _ if program.is_microphone => tr("A microphone is left alone, unless you switch it on"),
            _ if program.is_call => tr("Calls are left alone, unless you switch them on"),
            _ => tr("Plays without effects"),
        },
    };
    programs.into_iter().map(row).collect()
}

fn explained(obstacle: Obstacle) -> String {
    match obstacle {
        Obstacle::HasOwnChain => tr("It applies the effects itself"),
        Obstacle::MakesOwnLinks => tr("It makes its own connections, so it cannot have effects"),
        Obstacle::IsExclusive => tr("It wants the device to itself, so it cannot have effects"),
        Obstacle::RefusesToMove => tr("It insists on its device, so it cannot have effects"),
        Obstacle::IsWiredByHand => tr("It has been connected by hand, so it is left alone"),
        Obstacle::PassesSoundOn => tr("It passes on the sound of another output, whose effects count"),
        Obstacle::UnknownOutput => tr("Effects cannot be put in front of its output"),
        Obstacle::UnknownChannels => tr("It plays to certain loudspeakers, so it is left alone"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::answers::built_in;

    #[test]
    fn a_microphone_is_said_to_be_left_alone_and_can_be_switched_on() {
        let loopback = Program {
            name: "loopback".into(),
            is_included: false,
            is_processed: false,
            is_call: false,
            is_microphone: true,
            obstacle: None,
        };
        let row = program_rows(&[loopback]).remove(0);
        assert!(!row.is_on && row.can_be_switched);
        assert_eq!(row.subtitle, "A microphone is left alone, unless you switch it on");
    }

    #[test]
    fn a_row_shows_its_own_answer_or_the_one_that_it_inherits() {
        let output = |words, has_own_chain| Output {
            chain: built_in(words),
            has_own_chain,
            channels: 2,
            ..Output::default()
        };
        let outputs =
            [output("night surround", false), output("wide method=published", true), output("", true)];
        let shown = |question| {
            let rows = output_rows(question, &outputs, &Answers::with(&[]));
            Vec::from_iter(rows.iter().map(|row| format!("{}|{}", row.options[row.selected].0, row.subtitle)))
        };
        assert_eq!(shown(Question::Wish), ["Default|Default: Night", "Custom|", "Nothing|"]);
        assert_eq!(
            shown(Question::Fitting),
            ["Surround|This device has too few channels", "Loudspeakers|", "Loudspeakers|"]
        );
    }
}
