//! The rows of the Devices page that say which programs are processed.

use stereofield_desktop::{Program, SkipReason};
use stereofield_settings::Rule;

use crate::text::tr;

pub struct ProgramRow {
    pub name: String,
    pub is_on: bool,
    pub can_be_switched: bool,
    pub subtitle: String,
}

/// Returns one row for each name, although a program may have several streams.
pub(crate) fn program_rows(programs: &[Program], rules: &[Rule]) -> Vec<ProgramRow> {
    let mut programs = Vec::from_iter(programs.iter().filter(|program| !program.name.trim().is_empty()));
    programs.sort_by_key(|program| (&program.name, program.skip_reason.is_some()));
    programs.dedup_by(|a, b| a.name == b.name);
    let row = |program: &Program| ProgramRow {
        name: program.name.clone(),
        is_on: program.skip_reason.is_none() && program.is_included(rules),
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

    #[test]
    fn a_microphone_is_said_to_be_left_alone_and_can_be_switched_on() {
        let mut loopback = Program::default();
        loopback.name = "loopback".into();
        loopback.is_microphone = true;
        let row = program_rows(&[loopback], &[]).remove(0);
        assert!(!row.is_on && row.can_be_switched);
        assert_eq!(row.subtitle, "A microphone is left alone, unless you switch it on");
    }
}
