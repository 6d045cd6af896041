//! The contents of the settings file, and the queries on them.

use std::collections::HashMap;

use stereofield_chain::{Chain, NamedChain, adjusted_presets, built_in_chains, find_presets};

use crate::line::{Line, LineKind};
use crate::syntax::quoted;

/// The version of the format that is written. Earlier ones are migrated when they are read.
pub(crate) const VERSION: u32 = 3;

/// What a section's chain is for. A device's key is `NAME` or `NAME:PORT`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Owner {
    /// The chain of all devices that have no effects of their own. If it ends in an output profile, that is the default.
    General,
    /// A device's own effects, which end in an output profile only in an older file that could not be migrated.
    Device(String),
    /// A device's output profile.
    ListenOn(String),
    Preset(String),
}

impl Owner {
    /// Returns the key of the device or port, if the section is about one.
    pub fn output(&self) -> Option<&str> {
        if let Self::Device(key) | Self::ListenOn(key) = self { Some(key) } else { None }
    }

    /// Returns the line that opens the section.
    pub(crate) fn header(&self) -> String {
        match self {
            Self::General => String::new(),
            Self::Device(key) => format!("[device {}]", quoted(key)),
            Self::ListenOn(key) => format!("[listen-on {}]", quoted(key)),
            Self::Preset(name) => format!("[preset {}]", quoted(name)),
        }
    }

    pub(crate) fn to_lowercase(&self) -> Self {
        match self {
            Self::General => Self::General,
            Self::Device(key) => Self::Device(key.to_lowercase()),
            Self::ListenOn(key) => Self::ListenOn(key.to_lowercase()),
            Self::Preset(name) => Self::Preset(name.to_lowercase()),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Section {
    pub owner: Owner,
    pub chain: Chain,
}

/// A rule that says whether a program is processed. The last rule that matches a program counts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rule {
    pub program: String,
    pub is_included: bool,
}

/// A parsed settings file. It keeps its text, so that an edit preserves the user's comments and order.
#[derive(Clone, Debug)]
pub struct SettingsFile {
    /// The sections in the file's order. The first is the general chain.
    pub(crate) sections: Vec<Section>,
    /// The index in `sections` of each owner, with names in lower case.
    pub(crate) indices: HashMap<Owner, usize>,
    pub(crate) rules: Vec<Rule>,
    pub(crate) lines: Vec<Line>,
}

impl Default for SettingsFile {
    fn default() -> Self {
        let comment = |text: &str| Line { text: format!("# {text}"), kind: LineKind::Blank };
        Self {
            sections: vec![Section { owner: Owner::General, chain: Chain::default() }],
            indices: HashMap::from([(Owner::General, 0)]),
            rules: Vec::new(),
            lines: vec![
                comment("Effects apply from the top down. `stereofield list EFFECT` shows their settings."),
                comment("After editing, run `stereofield enable`."),
                Line { text: format!("version = {VERSION}"), kind: LineKind::Version },
            ],
        }
    }
}

impl SettingsFile {
    pub fn text(&self) -> String {
        self.lines.iter().flat_map(|line| [&line.text, "\n"]).collect()
    }

    /// Returns the general chain, which may be empty.
    pub fn chain(&self) -> &Chain {
        &self.sections[0].chain
    }

    /// Returns all sections, beginning with the general chain's.
    pub fn sections(&self) -> &[Section] {
        &self.sections
    }

    pub fn chain_of(&self, owner: &Owner) -> Option<&Chain> {
        self.index_of(owner).map(|index| &self.sections[index].chain)
    }

    /// Returns the last section in the file that belongs to one of these owners.
    pub fn last_section(&self, owners: impl IntoIterator<Item = Owner>) -> Option<&Section> {
        let last = owners.into_iter().filter_map(|owner| self.index_of(&owner)).max()?;
        Some(&self.sections[last])
    }

    /// Returns the chains that devices play, which are all but the presets.
    pub fn played_chains(&self) -> impl Iterator<Item = &Chain> {
        let played = self.sections.iter().filter(|section| !matches!(section.owner, Owner::Preset(_)));
        played.map(|section| &section.chain)
    }

    /// Returns the user's own presets.
    pub fn presets(&self) -> Vec<NamedChain> {
        let presets = self.sections.iter().filter_map(|Section { owner, chain }| match owner {
            Owner::Preset(name) => Some(NamedChain { name: name.clone(), chain: chain.clone() }),
            _ => None,
        });
        presets.collect()
    }

    /// Returns the names of the presets, built in or the user's own, that make up exactly this chain.
    pub fn preset_names(&self, chain: &Chain) -> Option<Vec<String>> {
        find_presets(chain, &Vec::from_iter(built_in_chains().chain(self.presets())))
    }

    /// Works like [`preset_names`](Self::preset_names), but also knows a preset whose slider has been moved.
    pub fn preset_words(&self, chain: &Chain) -> Option<Vec<String>> {
        find_presets(
            chain,
            &Vec::from_iter(built_in_chains().chain(self.presets()).chain(adjusted_presets(chain))),
        )
    }

    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    pub(crate) fn index_of(&self, owner: &Owner) -> Option<usize> {
        self.indices.get(&owner.to_lowercase()).copied()
    }
}
