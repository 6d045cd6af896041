//! Edits the settings file. Each edit rewrites only the lines that it concerns, and then parses the result again.
//!
//! That costs a pass over the whole file, so a change to many sections must be one call.

use std::collections::HashSet;
use std::ops::Range;

use anyhow::Result;
use stereofield_chain::{Chain, changed_values, same_name};
use stereofield_dsp::Settings;

use crate::file::{Owner, SettingsFile};
use crate::line::{Line, LineKind, group_by_effect};
use crate::syntax::assignment;

impl SettingsFile {
    /// Makes a file that has only a general chain.
    pub fn new(chain: &Chain) -> Result<Self> {
        let mut file = Self::default();
        file.set_chain(&Owner::General, chain)?;
        Ok(file)
    }

    /// Replaces an owner's chain, or adds a section for it. An unchanged effect keeps its comments, wherever it moves.
    pub fn set_chain(&mut self, owner: &Owner, chain: &Chain) -> Result<()> {
        let Some(section) = self.index_of(owner) else {
            let mut lines = vec![String::new(), owner.header()];
            lines.extend(chain.effects().iter().flat_map(|effect| effect_lines(owner, effect)));
            return self.append(lines);
        };
        let range = self.effects_range(section);
        let old_effects = self.sections[section].chain.effects();
        let mut old = Vec::from_iter(old_effects.iter().zip(group_by_effect(&self.lines[range.clone()])));
        let mut lines = Vec::new();
        for effect in chain.effects() {
            match old.iter().position(|&(settings, _)| settings == effect) {
                Some(unchanged) => {
                    let (_, kept) = old.remove(unchanged);
                    lines.extend(kept);
                }
                None => lines.extend(effect_lines(owner, effect)),
            }
        }
        self.splice(range, lines)
    }

    /// Works like [`set_chain`](Self::set_chain), but if only values differ, it changes only their lines.
    pub fn update_chain(&mut self, owner: &Owner, chain: &Chain) -> Result<()> {
        let section =
            self.index_of(owner).filter(|&index| self.sections[index].chain.has_same_effects(chain));
        let Some(section) = section else { return self.set_chain(owner, chain) };
        let old_chain = std::mem::replace(&mut self.sections[section].chain, chain.clone());
        for (effect, (old, new)) in old_chain.effects().iter().zip(chain.effects()).enumerate() {
            for (id, param) in new.info().rows().filter(|&(id, _)| old.format(id) != new.format(id)) {
                let text = assignment(param.name, &new.format(id));
                let kind = LineKind::Effect { section, effect, param: Some(id) };
                if let Some(line) = self.lines.iter_mut().rfind(|line| line.kind == kind) {
                    line.text = line.with_statement(&text);
                } else {
                    self.lines.insert(self.end_of_effect(section, effect), Line { text, kind });
                }
            }
        }
        Ok(())
    }

    /// Removes a device's or a preset's section, if there is one.
    pub fn remove_chain(&mut self, owner: &Owner) -> Result<()> {
        self.remove_chains(std::slice::from_ref(owner))
    }

    /// Removes the sections of these devices and presets, each with its comments and the blank lines above it.
    pub fn remove_chains(&mut self, owners: &[Owner]) -> Result<()> {
        let named = owners.iter().filter(|&owner| *owner != Owner::General);
        let removed: HashSet<usize> = named.filter_map(|owner| self.index_of(owner)).collect();
        let mut kept: Vec<String> = Vec::new();
        let mut section_start = 0;
        for line in &self.lines {
            match line.kind {
                LineKind::Header(section) if removed.contains(&section) => {
                    while kept.pop_if(|text| text.trim().is_empty()).is_some() {}
                    section_start = kept.len();
                }
                LineKind::Effect { section, .. } if removed.contains(&section) => {
                    kept.truncate(section_start)
                }
                _ => kept.push(line.text.clone()),
            }
        }
        self.splice(0..self.lines.len(), kept)
    }

    /// Adds a rule at the end, where it takes precedence, and removes any other rule for the same name.
    pub fn set_rule(&mut self, program: &str, is_included: bool) -> Result<()> {
        self.lines.retain(|line| match line.kind {
            LineKind::Rule(rule) => !same_name(&self.rules[rule].program, program),
            _ => true,
        });
        let line = assignment(if is_included { "include" } else { "exclude" }, program);
        match self.after_last(|kind| matches!(kind, LineKind::Applications | LineKind::Rule(_))) {
            Some(end) => self.splice(end..end, vec![line]),
            None => self.append(vec![String::new(), "[applications]".to_owned(), line]),
        }
    }

    /// Returns the index after the last line of a matching kind.
    fn after_last(&self, matches: impl Fn(LineKind) -> bool) -> Option<usize> {
        self.lines.iter().rposition(|line| matches(line.kind)).map(|last| last + 1)
    }

    fn end_of_effect(&self, section_index: usize, effect_index: usize) -> usize {
        let end = self.after_last(|kind| match kind {
            LineKind::Effect { section, effect, .. } => section == section_index && effect == effect_index,
            _ => false,
        });
        end.unwrap_or(self.lines.len())
    }

    /// Returns the lines of a section's effects with the blank lines above them, or the empty range where they would go.
    fn effects_range(&self, index: usize) -> Range<usize> {
        let is_effect = |kind| matches!(kind, LineKind::Effect { section, .. } if section == index);
        let header = if index == 0 { LineKind::Version } else { LineKind::Header(index) };
        let end = self.after_last(|kind| is_effect(kind) || kind == header).unwrap_or(self.lines.len());
        let Some(first) = self.lines.iter().position(|line| is_effect(line.kind)) else { return end..end };
        let blank_lines = self.lines[..first].iter().rev().take_while(|line| line.text.trim().is_empty());
        first - blank_lines.count()..end
    }

    fn append(&mut self, lines: Vec<String>) -> Result<()> {
        self.splice(self.lines.len()..self.lines.len(), lines)
    }

    /// Replaces a range of lines, unless the result does not parse.
    fn splice(&mut self, range: Range<usize>, replacement: Vec<String>) -> Result<()> {
        let mut lines = Vec::from_iter(self.lines.iter().map(|line| line.text.clone()));
        lines.splice(range, replacement);
        *self = Self::parse(lines.join("\n") + "\n")?;
        Ok(())
    }
}

/// Returns the lines of one effect. In the general chain, a blank line comes first.
fn effect_lines(owner: &Owner, effect: &Settings) -> Vec<String> {
    let mut lines = Vec::from_iter((*owner == Owner::General).then(String::new));
    lines.push(format!("[{}]", effect.info().name));
    lines.extend(changed_values(effect).map(|(name, value)| assignment(name, &value)));
    lines
}
