//! Changes to the settings file. Each rewrites only the lines that it is about, and then reads the result again.
//!
//! That costs a pass over the file, so a change to many sections is one call.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use anyhow::{Context, Result};
use stereofield_dsp::Settings;

use super::syntax::{assignment, quoted, without_comment, without_label};
use super::{LATEST_VERSION, Line, Meaning, Owner, SettingsFile, USUAL_VERSION, same_name};
use crate::make_paths_absolute;
use stereofield_chain::{Chain, changed_values};

impl SettingsFile {
    /// Gives an owner this chain in place of any other. A device with an empty chain has no effects.
    /// An effect that stays as it was keeps its lines and comments, wherever it moves.
    pub fn set_chain(&mut self, owner: &Owner, chain: &Chain) -> Result<()> {
        let Some(index) = self.position(owner) else {
            return self.add_chains(&[(owner.clone(), chain.clone())]);
        };
        let mut old = Vec::from_iter(self.chains[index].1.effects().iter().zip(self.lines_by_stage(index)));
        let mut lines = Vec::new();
        for stage in chain.effects() {
            match old.iter().position(|&(settings, _)| settings == stage) {
                Some(same) => lines.extend(old.remove(same).1),
                None => lines.extend(stage_lines(owner, stage)),
            }
        }
        self.replace(self.stages_of(index), lines)
    }

    /// Appends a section for each of these owners, who must have none yet.
    pub fn add_chains(&mut self, sections: &[(Owner, Chain)]) -> Result<()> {
        let mut lines = Vec::new();
        for (owner, chain) in sections {
            lines.extend([String::new(), header(owner)]);
            lines.extend(chain.effects().iter().flat_map(|stage| stage_lines(owner, stage)));
        }
        self.append(lines)
    }

    /// As [`set_chain`](Self::set_chain), but if only values differ, the other lines and all comments stay.
    pub fn update_chain(&mut self, owner: &Owner, new: &Chain) -> Result<()> {
        match self.chain_of(owner).and_then(|old| assignments(old, new)) {
            Some(words) if words.is_empty() => Ok(()),
            Some(words) => self.assign(owner, &words),
            None => self.set_chain(owner, new),
        }
    }

    /// Hands the section of each pair's first owner, with its comments, to the second, who must have none yet.
    pub fn change_owners(&mut self, pairs: &[(Owner, Owner)]) -> Result<()> {
        let new_owners: HashMap<usize, &Owner> =
            pairs.iter().filter_map(|(old, new)| Some((self.position(old)?, new))).collect();
        for line in &mut self.lines {
            if let Meaning::Owner(index) = line.meaning
                && let Some(owner) = new_owners.get(&index)
            {
                line.set_statement(&header(owner));
            }
        }
        self.append(Vec::new())
    }

    /// Takes a device's or a preset's section away, if it has one.
    pub fn remove_chain(&mut self, owner: &Owner) -> Result<()> {
        self.remove_chains(std::slice::from_ref(owner))
    }

    /// Takes these devices' and presets' sections away, each with the blank lines above it and the comments within it.
    pub fn remove_chains(&mut self, owners: &[Owner]) -> Result<()> {
        let named = owners.iter().filter(|&owner| *owner != Owner::General);
        let removed: HashSet<usize> = named.filter_map(|owner| self.position(owner)).collect();
        let mut kept: Vec<String> = Vec::new();
        let mut section_start = 0;
        for line in &self.lines {
            match line.meaning {
                Meaning::Owner(index) if removed.contains(&index) => {
                    while kept.pop_if(|text| text.trim().is_empty()).is_some() {}
                    section_start = kept.len();
                }
                Meaning::Stage { chain, .. } if removed.contains(&chain) => kept.truncate(section_start),
                _ => kept.push(line.text.clone()),
            }
        }
        self.replace(0..self.lines.len(), kept)
    }

    /// Applies `EFFECT.NAME=VALUE` words, all or none. With one effect in the chain its name may be left out.
    pub fn assign(&mut self, owner: &Owner, words: &[String]) -> Result<()> {
        let index = self.position(owner).filter(|&index| !self.chains[index].1.is_empty());
        let index = index.context("there is no effect to set; `stereofield enable CHAIN` gives some")?;
        let (mut chain, mut changed) = (self.chains[index].1.clone(), Vec::new());
        for word in words {
            changed.push(chain.assign_named(word)?);
        }
        make_paths_absolute(&mut chain)?;
        chain.check()?;
        for (stage, row) in changed {
            let settings = &chain.effects()[stage];
            let text = assignment(settings.info().params[row.0].name, &settings.format(row));
            let meaning = Meaning::Stage { chain: index, stage, row: Some(row) };
            if let Some(line) = self.lines.iter_mut().rfind(|line| line.meaning == meaning) {
                line.set_statement(&text);
            } else {
                let in_stage = |meaning| matches!(meaning, Meaning::Stage { chain, stage: own, .. } if (chain, own) == (index, stage));
                self.lines
                    .insert(self.after_last(in_stage).unwrap_or(self.lines.len()), Line { text, meaning });
            }
        }
        self.chains[index].1 = chain;
        Ok(())
    }

    /// Puts the rule last, where it wins, in place of any other for the same name.
    pub fn set_rule(&mut self, program: &str, is_included: bool) -> Result<()> {
        let is_same = |line: &Line| matches!(line.meaning, Meaning::Rule(rule) if same_name(&self.rules[rule].program, program));
        self.lines.retain(|line| !is_same(line));
        let line = assignment(if is_included { "include" } else { "exclude" }, program);
        match self.after_last(|meaning| matches!(meaning, Meaning::Applications | Meaning::Rule(_))) {
            Some(end) => self.replace(end..end, vec![line]),
            None => self.append(vec![String::new(), "[applications]".to_owned(), line]),
        }
    }

    fn after_last(&self, matches: impl Fn(Meaning) -> bool) -> Option<usize> {
        self.lines.iter().rposition(|line| matches(line.meaning)).map(|last| last + 1)
    }

    /// The lines of a chain's effects, or the place where they would go.
    fn stages_of(&self, index: usize) -> Range<usize> {
        let is_own = |meaning| matches!(meaning, Meaning::Stage { chain, .. } if chain == index);
        let header = if index == 0 { Meaning::Version } else { Meaning::Owner(index) };
        let end = self.after_last(|meaning| is_own(meaning) || meaning == header).unwrap_or(self.lines.len());
        self.lines
            .iter()
            .position(|line| is_own(line.meaning))
            .map_or(end, |first| self.with_gap_before(first))..end
    }

    /// The lines of each effect of a chain, with the comments and blank lines above them.
    fn lines_by_stage(&self, index: usize) -> Vec<Vec<String>> {
        let mut stages = vec![Vec::new(); self.chains[index].1.len()];
        let mut pending = Vec::new();
        for line in &self.lines[self.stages_of(index)] {
            pending.push(without_label(&line.text).to_owned());
            if let Meaning::Stage { stage, .. } = line.meaning {
                stages[stage].append(&mut pending);
            }
        }
        stages
    }

    fn with_gap_before(&self, line: usize) -> usize {
        self.lines[..line].iter().rposition(|line| !line.text.trim().is_empty()).map_or(0, |last| last + 1)
    }

    /// Adds lines, and raises the version to what they need. That is the whole migration: every other line stays as it is.
    fn append(&mut self, lines: Vec<String>) -> Result<()> {
        self.replace(self.lines.len()..self.lines.len(), lines)?;
        let needed_for = |line: &Line| match line.meaning {
            Meaning::Owner(index) if matches!(self.chains[index].0, Owner::ListenOn(_)) => LATEST_VERSION,
            Meaning::Owner(_) | Meaning::Applications => USUAL_VERSION,
            _ => 1,
        };
        let needed = self.lines.iter().map(needed_for).fold(1, u32::max);
        if self.version < needed
            && let Some(line) = self.lines.iter_mut().find(|line| line.meaning == Meaning::Version)
        {
            line.set_statement(&format!("version = {needed}"));
            self.version = needed;
        }
        Ok(())
    }

    fn replace(&mut self, old: Range<usize>, new: Vec<String>) -> Result<()> {
        let mut lines = Vec::from_iter(self.lines.iter().map(|line| line.text.clone()));
        lines.splice(old, new);
        *self = Self::parse(lines.join("\n") + "\n")?;
        Ok(())
    }
}

fn header(owner: &Owner) -> String {
    match owner {
        Owner::General => String::new(),
        Owner::Device(name) => format!("[device {}]", quoted(name)),
        Owner::ListenOn(name) => format!("[listen-on {}]", quoted(name)),
        Owner::Preset(name) => format!("[preset {}]", quoted(name)),
    }
}

/// The section of one effect. Those of the general chain stand apart, after a blank line.
fn stage_lines(owner: &Owner, stage: &Settings) -> Vec<String> {
    let mut lines = Vec::from_iter((*owner == Owner::General).then(String::new));
    lines.push(format!("[{}]", stage.info().name));
    lines.extend(changed_values(stage).map(|(name, value)| assignment(name, &value)));
    lines
}

/// The `LABEL.NAME=VALUE` words that turn `old` into `new`, if both hold the same effects in the same order.
fn assignments(old: &Chain, new: &Chain) -> Option<Vec<String>> {
    let words = old.effects().iter().zip(new.effects()).enumerate().flat_map(|(index, (was, is))| {
        let changed = is.info().rows().filter(move |&(id, _)| was.format(id) != is.format(id));
        changed.map(move |(id, param)| format!("{}.{}={}", new.label(index), param.name, is.format(id)))
    });
    old.effects()
        .iter()
        .map(Settings::info)
        .eq(new.effects().iter().map(Settings::info))
        .then(|| words.collect())
}

impl Line {
    /// Keeps the comment.
    fn set_statement(&mut self, statement: &str) {
        let length = without_comment(&self.text).trim_end().len();
        self.text.replace_range(..length, statement);
    }
}
