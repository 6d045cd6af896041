//! The settings file: the general chain, what each device is and plays, the user's presets, and the programs that are
//! left alone.
//!
//! Effects are sections, with a line for each setting. Those at the top are the general chain, which is all that version 1
//! of the format has. Later ones belong to the `[device "name"]`, `[listen-on "name"]` or `[preset "name"]` section above
//! them.

// Its Rust items serve this workspace, and are no interface for others.
#![doc(hidden)]
#![forbid(unsafe_code)]

mod editing;
mod encoding;
mod syntax;
mod user;

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use stereofield_dsp::effects;
use stereofield_dsp::params::Id;

use stereofield_chain::{
    Chain, MAX_EFFECTS, Match, NamedChain, built_in_chains, find_presets, is_profile_effect, same_name,
};
use stereofield_os::{atomic, paths};

pub use user::{load_user_presets, make_paths_absolute, parse_chain};

use syntax::Statement;

/// A file says no higher a version than its sections need, so that an earlier release still reads it.
const USUAL_VERSION: u32 = 2;
/// It adds `[listen-on]`.
const LATEST_VERSION: u32 = 3;
const MAX_MEBIBYTES: u64 = 1;

/// Whose a chain is.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Owner {
    /// Every device that has no chain of its own.
    General,
    /// `NAME` or `NAME:PORT`.
    Device(String),
    /// Named as a device is. Its chain takes the place of the [fitting](crate::Parts) of whatever the device plays.
    ListenOn(String),
    Preset(String),
}

impl Owner {
    /// The device or port, if the section is about one.
    pub fn output(&self) -> Option<&str> {
        if let Self::Device(name) | Self::ListenOn(name) = self { Some(name) } else { None }
    }

    fn to_lowercase(&self) -> Self {
        match self {
            Self::General => Self::General,
            Self::Device(name) => Self::Device(name.to_lowercase()),
            Self::ListenOn(name) => Self::ListenOn(name.to_lowercase()),
            Self::Preset(name) => Self::Preset(name.to_lowercase()),
        }
    }
}

/// Whether a program is processed. Of the rules that match one, the last counts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rule {
    pub program: String,
    pub is_included: bool,
}

/// What a line says. The numbers index the chains, their stages, and the rules.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Meaning {
    Nothing,
    Version,
    Owner(usize),
    Stage { chain: usize, stage: usize, row: Option<Id> },
    Applications,
    Rule(usize),
}

#[derive(Clone, Debug)]
struct Line {
    text: String,
    meaning: Meaning,
}

/// Keeps its text, so that a change leaves the user's comments and order alone.
#[derive(Clone, Debug)]
pub struct SettingsFile {
    version: u32,
    /// The general chain comes first.
    chains: Vec<(Owner, Chain)>,
    /// The index in `chains` of each owner, by its name in lower case.
    positions: HashMap<Owner, usize>,
    rules: Vec<Rule>,
    lines: Vec<Line>,
}

impl Default for SettingsFile {
    fn default() -> Self {
        let lines = [
            (
                "# Effects apply from the top down. `stereofield list EFFECT` shows their settings."
                    .to_owned(),
                Meaning::Nothing,
            ),
            ("# After editing, run `stereofield enable`.".to_owned(), Meaning::Nothing),
            (format!("version = {USUAL_VERSION}"), Meaning::Version),
        ];
        let lines = lines.map(|(text, meaning)| Line { text, meaning }).into();
        Self {
            version: USUAL_VERSION,
            chains: vec![(Owner::General, Chain::default())],
            positions: HashMap::from([(Owner::General, 0)]),
            rules: Vec::new(),
            lines,
        }
    }
}

impl SettingsFile {
    pub fn path() -> Result<PathBuf> {
        paths::config("stereofield/settings.conf")
    }

    /// A file with only a general chain.
    pub fn new(chain: &Chain) -> Result<Self> {
        let mut file = Self::default();
        file.set_chain(&Owner::General, chain)?;
        Ok(file)
    }

    /// `None` if nothing has been saved, or the file is blank.
    pub fn load() -> Result<Option<Self>> {
        let (path, mut bytes) = (Self::path()?, Vec::new());
        let file = match File::open(&path)
            .and_then(|file| file.take((MAX_MEBIBYTES << 20) + 1).read_to_end(&mut bytes))
        {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            Ok(_) if bytes.trim_ascii().is_empty() => return Ok(None),
            read => read.map_err(Into::into).and_then(|_| Self::parse(&bytes)),
        };
        file.map(Some).with_context(|| path.display().to_string())
    }

    pub fn save(&self) -> Result<()> {
        atomic::write(&Self::path()?, &self.text())
    }

    pub fn text(&self) -> String {
        self.lines.iter().flat_map(|line| [&line.text, "\n"]).collect()
    }

    /// The general chain, which may be empty.
    pub fn chain(&self) -> &Chain {
        &self.chains[0].1
    }

    pub fn chains(&self) -> &[(Owner, Chain)] {
        &self.chains
    }

    pub fn chain_of(&self, owner: &Owner) -> Option<&Chain> {
        self.position(owner).map(|index| &self.chains[index].1)
    }

    /// Returns the section that stands last in the file, of those that these owners have.
    pub fn last_section(&self, owners: impl IntoIterator<Item = Owner>) -> Option<&(Owner, Chain)> {
        let last = owners.into_iter().filter_map(|owner| self.position(&owner)).max()?;
        Some(&self.chains[last])
    }

    /// Those that devices play, which are all but the presets.
    pub fn played_chains(&self) -> impl Iterator<Item = &Chain> {
        self.chains.iter().filter(|(owner, _)| !matches!(owner, Owner::Preset(_))).map(|(_, chain)| chain)
    }

    /// Returns the user's own presets.
    pub fn presets(&self) -> Vec<NamedChain> {
        let presets = self.chains.iter().filter_map(|(owner, chain)| match owner {
            Owner::Preset(name) => Some(NamedChain { name: name.clone(), chain: chain.clone() }),
            _ => None,
        });
        presets.collect()
    }

    /// Returns the names of the presets, built in or the user's own, that make up exactly this chain.
    pub fn preset_names(&self, chain: &Chain) -> Option<Vec<String>> {
        let presets = Vec::from_iter(built_in_chains().chain(self.presets()));
        let found = find_presets(chain, presets.iter().map(|preset| &preset.chain), Match::Exact)?;
        Some(found.into_iter().map(|index| presets[index].name.clone()).collect())
    }

    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    fn position(&self, owner: &Owner) -> Option<usize> {
        self.positions.get(&owner.to_lowercase()).copied()
    }

    pub fn parse(bytes: impl AsRef<[u8]>) -> Result<Self> {
        ensure!(
            bytes.as_ref().len() as u64 <= MAX_MEBIBYTES << 20,
            "it is larger than the limit of {MAX_MEBIBYTES} MiB"
        );
        let (mut file, mut in_applications) =
            (Self { version: 0, lines: Vec::new(), ..Self::default() }, false);
        for (number, text) in (1..).zip(encoding::lines(bytes.as_ref())) {
            let meaning =
                file.read_line(&text, &mut in_applications).with_context(|| format!("line {number}"))?;
            file.lines.push(Line { text, meaning });
        }
        ensure!(file.version > 0, "there is no line \"version = {USUAL_VERSION}\", and no [effect] section");
        file.check_joined_length()?;
        Ok(file)
    }

    /// Which wish meets which `[listen-on]` section depends on the devices, so any two must fit in one chain.
    fn check_joined_length(&self) -> Result<()> {
        let wish = self.played_chains().map(|chain| chain.parts().effects.len()).max().unwrap_or(0);
        for (owner, fitting) in &self.chains {
            if let Owner::ListenOn(name) = owner {
                ensure!(
                    wish + fitting.len() <= MAX_EFFECTS,
                    "a chain holds at most {MAX_EFFECTS} effects, with those for what you listen on at {name:?}"
                );
            }
        }
        Ok(())
    }

    fn read_line(&mut self, line: &str, in_applications: &mut bool) -> Result<Meaning> {
        let Some(statement) = syntax::read(line)? else { return Ok(Meaning::Nothing) };
        let chain = self.chains.len() - 1;
        match statement {
            Statement::Assignment { name, value } if self.version == 0 && same_name(name, "version") => {
                let known =
                    (1..=LATEST_VERSION).find(|&version| value.trim().parse() == Ok(f64::from(version)));
                self.version = known.with_context(|| {
                    format!(
                        "this stereofield reads format versions up to {LATEST_VERSION}, not {}",
                        value.escape_debug()
                    )
                })?;
                Ok(Meaning::Version)
            }
            _ if self.version == 0 => bail!("the file must open with \"version = {USUAL_VERSION}\""),
            Statement::Section { kind, name } => {
                self.read_section(&kind.to_lowercase(), name, in_applications)
            }
            Statement::Assignment { name, value } if *in_applications => {
                let is_included = same_name(name, "include");
                ensure!(
                    is_included || same_name(name, "exclude"),
                    "[applications] takes exclude = NAME and include = NAME"
                );
                self.rules.push(Rule { program: value, is_included });
                Ok(Meaning::Rule(self.rules.len() - 1))
            }
            Statement::Assignment { name, value } => {
                let (stage, row) = self.chains[chain].1.assign(&format!("{name}={value}"))?;
                Ok(Meaning::Stage { chain, stage, row: Some(row) })
            }
        }
    }

    fn read_section(
        &mut self,
        kind: &str,
        name: Option<String>,
        in_applications: &mut bool,
    ) -> Result<Meaning> {
        let owner = match (kind, name) {
            ("applications", None) => {
                *in_applications = true;
                return Ok(Meaning::Applications);
            }
            ("device", Some(name)) => Owner::Device(name),
            ("preset", Some(name)) => Owner::Preset(name),
            ("listen-on", Some(name)) => Owner::ListenOn(name),
            ("device" | "listen-on" | "preset", None) => bail!("write it as [{kind} \"NAME\"]"),
            (_, Some(_)) => bail!("only [device], [listen-on] and [preset] take a name"),
            (effect, None) => {
                let info = effects::find(effect)?;
                ensure!(
                    !*in_applications,
                    "[{effect}] must come before [applications], or after a [device] or [preset]"
                );
                let chain = self.chains.len() - 1;
                ensure!(
                    is_profile_effect(info) || !matches!(self.chains[chain].0, Owner::ListenOn(_)),
                    "[{effect}] is not for certain loudspeakers or for headphones, so it cannot follow [listen-on]"
                );
                self.chains[chain].1.push(stereofield_dsp::Settings::new(info))?;
                return Ok(Meaning::Stage { chain, stage: self.chains[chain].1.len() - 1, row: None });
            }
        };
        ensure!(self.position(&owner).is_none(), "there is a section for this {kind} already");
        *in_applications = false;
        self.positions.insert(owner.to_lowercase(), self.chains.len());
        self.chains.push((owner, Chain::default()));
        Ok(Meaning::Owner(self.chains.len() - 1))
    }
}
