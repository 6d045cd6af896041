//! The remembered chain: a section for each effect, in order, with a line for each setting.

use std::path::PathBuf;
use std::{fs, io};

use anyhow::{Context, Result, bail, ensure};
use stereofield_dsp::params::Id;
use stereofield_dsp::{Settings, effects};

use crate::chain::changes;
use crate::{Chain, atomic, paths};

const VERSION: &str = "1";

/// Keeps its text, so that a change leaves the user's comments and order alone.
#[derive(Clone, Debug)]
pub struct SettingsFile {
    chain: Chain,
    lines: Vec<Line>,
}

#[derive(Clone, Debug)]
struct Line {
    text: String,
    /// The stage that the line opens or belongs to, and the row that it sets.
    subject: Option<(usize, Option<Id>)>,
}

impl SettingsFile {
    pub fn path() -> Result<PathBuf> {
        paths::config("stereofield/settings.conf")
    }

    pub fn new(chain: &Chain) -> Result<Self> {
        let mut text = format!(
            "# Effects apply from the top down. `stereofield list EFFECT` shows their settings.\n\
             # After editing, run `stereofield enable`.\nversion = {VERSION}\n"
        );
        for stage in chain.stages() {
            text += &format!("\n[{}]\n", stage.info().name);
            text.extend(changes(stage).map(|(name, value)| assignment(name, &value) + "\n"));
        }
        Self::parse(&text)
    }

    /// `None` if nothing has been saved.
    pub fn load() -> Result<Option<Self>> {
        let path = Self::path()?;
        let file = match fs::read_to_string(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            text => text.map_err(Into::into).and_then(|text| Self::parse(&text)),
        };
        file.map(Some).with_context(|| path.display().to_string())
    }

    pub fn save(&self) -> Result<()> {
        atomic::write(&Self::path()?, &self.text())
    }

    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    pub fn text(&self) -> String {
        self.lines.iter().flat_map(|line| [&line.text, "\n"]).collect()
    }

    pub fn parse(text: &str) -> Result<Self> {
        let (mut chain, mut lines, mut versioned) = (Chain::default(), Vec::new(), false);
        for (number, text) in (1..).zip(text.trim_start_matches('\u{feff}').lines()) {
            let subject =
                read_line(text, &mut chain, &mut versioned).with_context(|| format!("line {number}"))?;
            lines.push(Line { text: text.to_owned(), subject });
        }
        ensure!(!chain.stages().is_empty(), "there is no [effect] section");
        Ok(Self { chain, lines })
    }

    /// Applies `EFFECT.NAME=VALUE` words, all or none. With one effect in the chain its name may be left out.
    pub fn assign(&mut self, words: &[String]) -> Result<()> {
        let (mut chain, mut changed) = (self.chain.clone(), Vec::new());
        for word in words {
            let names_effect = word.split('=').next().is_some_and(|key| key.contains('.'));
            ensure!(names_effect || chain.stages().len() == 1, "write \"{word}\" as EFFECT.NAME=VALUE");
            changed.push(chain.assign(word)?);
        }
        chain.anchor_paths()?;
        chain.check()?;
        changed.into_iter().for_each(|(index, id)| self.rewrite(index, &chain.stages()[index], id));
        self.chain = chain;
        Ok(())
    }

    fn rewrite(&mut self, index: usize, stage: &Settings, id: Id) {
        let (text, subject) =
            (assignment(stage.info().params[id.0].name, &stage.format(id)), Some((index, Some(id))));
        if let Some(line) = self.lines.iter_mut().rfind(|line| line.subject == subject) {
            let content = without_comment(&line.text).trim_end().len();
            line.text.replace_range(..content, &text);
        } else {
            let in_section = |line: &Line| line.subject.is_some_and(|(stage, _)| stage == index);
            let end = self.lines.iter().rposition(in_section).map_or(self.lines.len(), |last| last + 1);
            self.lines.insert(end, Line { text, subject });
        }
    }
}

/// Text that the syntax would change is written as a JSON string.
fn assignment(name: &str, value: &str) -> String {
    if value.contains(|c: char| c.is_whitespace() || c.is_control() || "#\"".contains(c)) {
        return format!("{name} = {}", serde_json::Value::from(value));
    }
    format!("{name} = {value}")
}

fn without_comment(line: &str) -> &str {
    let (mut quoted, mut escaped) = (false, false);
    for (position, character) in line.char_indices() {
        match character {
            '#' if !quoted => return &line[..position],
            '"' if !escaped => quoted = !quoted,
            _ => {}
        }
        escaped = character == '\\' && !escaped;
    }
    line
}

fn read_line(line: &str, chain: &mut Chain, versioned: &mut bool) -> Result<Option<(usize, Option<Id>)>> {
    let line = without_comment(line).trim();
    if line.is_empty() {
        return Ok(None);
    }
    let pair = line.split_once('=').map(|(name, value)| (name.trim(), value.trim()));
    if !std::mem::replace(versioned, true) {
        let version = pair.filter(|(name, _)| name.eq_ignore_ascii_case("version"));
        let (_, version) =
            version.with_context(|| format!("the file must open with \"version = {VERSION}\""))?;
        ensure!(version == VERSION, "this stereofield reads format version {VERSION}, not {version}");
        return Ok(None);
    }
    if let Some(name) = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        chain.push(effects::find(name.trim())?)?;
        return Ok(Some((chain.stages().len() - 1, None)));
    }
    let Some((name, value)) = pair else { bail!("\"{line}\" is neither [effect] nor name = value") };
    let value = match value.starts_with('"') {
        true => {
            serde_json::from_str(value).ok().with_context(|| format!("{value} is not properly quoted"))?
        }
        false => value.to_owned(),
    };
    let (index, id) = chain.assign(&format!("{name}={value}"))?;
    Ok(Some((index, Some(id))))
}
