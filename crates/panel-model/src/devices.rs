//! The rows of the Devices page.

use stereofield_desktop::SkipReason;

use crate::cards::{Cards, Part};
use crate::groups::channel_warning;
use crate::message::Request;
use crate::report::{Output, Program};
use crate::text::{tr, tr_format};

/// A menu of the effects or the output profiles for one device or port.
#[derive(Clone, Debug, PartialEq)]
pub struct OutputRow {
    pub title: String,
    /// The label of each option, and the request that choosing it sends.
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

pub(crate) fn output_rows(part: Part, outputs: &[Output], cards: &Cards) -> Vec<OutputRow> {
    // A sound card's jack and its loudspeakers need different profiles, so the card as a whole gets no row for that.
    let outputs = outputs.iter().filter(|output| part == Part::Effects || !output.has_ports);
    outputs.map(|output| output_row(part, output, cards)).collect()
}

fn output_row(part: Part, output: &Output, cards: &Cards) -> OutputRow {
    let request = |chain| match part {
        Part::Effects => Request::SetDeviceEffects { output: output.key.clone(), chain: Some(chain) },
        Part::Profile => Request::SetProfile { output: Some(output.key.clone()), chain },
    };
    let inherits = part == Part::Effects && !output.has_own_effects;
    let current = cards.selected(part, &output.chain);
    let title = cards.title(part, &output.chain);

    let mut options = Vec::new();
    let mut selected = 0;
    if part == Part::Effects {
        options.push((tr("Default"), Request::SetDeviceEffects { output: output.key.clone(), chain: None }));
    }
    for card in cards.for_part(part) {
        if !inherits && current == Some(card) {
            selected = options.len();
        }
        options.push((card.title.clone(), request(part.of(&card.chain))));
    }
    if !inherits && current.is_none() {
        selected = options.len();
        options.push((title.clone(), request(part.of(&output.chain))));
    }
    let notes = [
        output.is_in_use.then(|| tr("In use")),
        inherits.then(|| tr_format("Default: {0}", &[&title])),
        current.and_then(|card| channel_warning(card, output.channels)),
    ];
    let subtitle = Vec::from_iter(notes.into_iter().flatten()).join(" · ");
    OutputRow { title: output.title.clone(), options, selected, subtitle }
}

/// Returns one row for each name, although a program may have several streams.
pub(crate) fn program_rows(programs: &[Program]) -> Vec<ProgramRow> {
    let mut programs = Vec::from_iter(programs.iter().filter(|program| !program.name.trim().is_empty()));
    programs.sort_by_key(|program| (&program.name, program.skip_reason.is_some()));
    programs.dedup_by(|a, b| a.name == b.name);
    let row = |program: &Program| ProgramRow {
        name: program.name.clone(),
        is_on: program.skip_reason.is_none() && program.is_included,
        can_be_switched: program.skip_reason.is_none(),
        subtitle: match program.skip_reason {
            _ if program.is_processed => tr("Plays through the effects"),
            Some(reason) => explanation(reason),
            _ if program.is_microphone => tr("A microphone is left alone, unless you switch it on"),
            _ if program.is_call => tr("Calls are left alone, unless you switch them on"),
            _ => tr("Plays without effects"),
        },
    };
    programs.into_iter().map(row).collect()
}

fn explanation(reason: SkipReason) -> String {
    match reason {
        SkipReason::HasOwnChain => tr("It applies the effects itself"),
        SkipReason::MakesOwnLinks => tr("It makes its own connections, so it cannot have effects"),
        SkipReason::IsExclusive => tr("It wants the device to itself, so it cannot have effects"),
        SkipReason::RefusesToMove => tr("It insists on its device, so it cannot have effects"),
        SkipReason::IsWiredByHand => tr("It has been connected by hand, so it is left alone"),
        SkipReason::ForwardsAnotherSink => {
            tr("It passes on the sound of another output, whose effects count")
        }
        SkipReason::UnknownOutput => tr("Effects cannot be put in front of its output"),
        SkipReason::UnknownChannels => tr("It plays to certain loudspeakers, so it is left alone"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cards::built_in;

    #[test]
    fn a_microphone_is_said_to_be_left_alone_and_can_be_switched_on() {
        let loopback = Program {
            name: "loopback".into(),
            is_included: false,
            is_processed: false,
            is_call: false,
            is_microphone: true,
            skip_reason: None,
        };
        let row = program_rows(&[loopback]).remove(0);
        assert!(!row.is_on && row.can_be_switched);
        assert_eq!(row.subtitle, "A microphone is left alone, unless you switch it on");
    }

    #[test]
    fn a_row_shows_its_own_choice_or_the_one_that_it_inherits() {
        let output = |text, has_own_effects| Output {
            chain: built_in(text),
            has_own_effects,
            channels: 2,
            ..Output::default()
        };
        let outputs =
            [output("night surround", false), output("wide method=published", true), output("", true)];
        let shown = |part| {
            let rows = output_rows(part, &outputs, &Cards::new(&[]));
            Vec::from_iter(rows.iter().map(|row| format!("{}|{}", row.options[row.selected].0, row.subtitle)))
        };
        assert_eq!(shown(Part::Effects), ["Default|Default: Night", "Custom|", "Nothing|"]);
        assert_eq!(
            shown(Part::Profile),
            ["Surround|This device has too few channels", "Loudspeakers|", "Loudspeakers|"]
        );
    }
}
