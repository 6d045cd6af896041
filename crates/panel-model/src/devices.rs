//! The rows of the Devices page that set each device's effects and output profile.

use crate::cards::{Cards, Part};
use crate::groups::channel_warning;
use crate::message::Request;
use crate::report::Output;
use crate::text::{tr, tr_format};

/// A menu of the effects or the output profiles for one device or port.
pub struct OutputRow {
    pub title: String,
    /// The label of each option, and the request that choosing it sends.
    pub options: Vec<(String, Request)>,
    pub selected: usize,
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
        let chain =
            if part == Part::Profile { card.profile_after(&output.chain) } else { part.of(&card.chain) };
        options.push((card.title.clone(), request(chain)));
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cards::built_in;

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
