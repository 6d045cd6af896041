//! A line of the settings file, with what the parser found in it.

use stereofield_dsp::params::Id;

use crate::syntax::{without_comment, without_label};

#[derive(Clone, Debug)]
pub(crate) struct Line {
    pub text: String,
    pub kind: LineKind,
}

/// What a line holds. The numbers are indices of the file's sections, of a section's effects, and of the rules.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum LineKind {
    /// Nothing, or only a comment.
    Blank,
    Version,
    /// The `[device]`, `[listen-on]` or `[preset]` header of a section.
    Header(usize),
    /// An effect's header, or the value of one of its parameters.
    Effect {
        section: usize,
        effect: usize,
        param: Option<Id>,
    },
    /// The `[applications]` header.
    Applications,
    Rule(usize),
}

impl Line {
    /// Returns the line's text with another statement before its comment.
    pub fn with_statement(&self, statement: &str) -> String {
        let length = without_comment(&self.text).trim_end().len();
        format!("{statement}{}", &self.text[length..])
    }
}

/// Sorts the lines of one section by effect. Comments and blank lines go with the statement below them.
pub(crate) fn group_by_effect(lines: &[Line]) -> Vec<Vec<String>> {
    let mut groups: Vec<Vec<String>> = Vec::new();
    let mut pending = Vec::new();
    for line in lines {
        pending.push(without_label(&line.text).to_owned());
        if let LineKind::Effect { effect, .. } = line.kind {
            if effect == groups.len() {
                groups.push(Vec::new());
            }
            groups[effect].append(&mut pending);
        }
    }
    groups
}
