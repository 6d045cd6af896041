//! Parses and checks the text of a settings file.

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::{UTF_8, WINDOWS_1252};
use stereofield_chain::{Chain, MAX_EFFECTS, is_profile_effect, same_name};
use stereofield_dsp::{Settings, effects};

use crate::file::{Owner, Rule, Section, SettingsFile, VERSION};
use crate::line::{Line, LineKind};
use crate::migrate;
use crate::syntax::{self, Statement};

pub(crate) const MAX_BYTES: usize = 1 << 20;

impl SettingsFile {
    /// Parses a file, and migrates it to the current format if that keeps its meaning and stays within the limits.
    pub fn parse(bytes: impl AsRef<[u8]>) -> Result<Self> {
        ensure!(bytes.as_ref().len() <= MAX_BYTES, "it is larger than the limit of {} MiB", MAX_BYTES >> 20);
        let file = Self { lines: Vec::new(), ..Self::default() };
        let mut parser = Parser { file, has_version: false, is_in_applications: false };
        for (number, line) in (1..).zip(decode(bytes.as_ref())?.lines()) {
            parser.push_line(line).with_context(|| format!("line {number}"))?;
        }
        ensure!(parser.has_version, "there is no line \"version = {VERSION}\", and no [effect] section");
        check_combined_length(&parser.file)?;
        let migrated = migrate::move_profiles(&parser.file).and_then(|text| Self::parse(text).ok());
        Ok(migrated.unwrap_or(parser.file))
    }
}

/// Decodes UTF-8, Latin-1, or UTF-16 with a byte-order mark. A mixture is refused, since saving it would lose letters.
fn decode(bytes: &[u8]) -> Result<String> {
    let is_latin_1 = bytes.utf8_chunks().all(|chunk| chunk.valid().is_ascii());
    let (text, _, is_malformed) = if is_latin_1 { WINDOWS_1252 } else { UTF_8 }.decode(bytes);
    // Some editors end a file with zeros or with Ctrl+Z.
    let text = text.trim_end_matches(['\0', '\u{1a}']).replace("\r\n", "\n").replace('\r', "\n");
    let is_invalid = |line: &str| {
        syntax::without_comment(line).contains('\0')
            || (is_malformed && line.contains(char::REPLACEMENT_CHARACTER))
    };
    match text.lines().position(is_invalid) {
        Some(index) => bail!("line {}: this is not UTF-8 text; save the file as UTF-8", index + 1),
        None => Ok(text),
    }
}

/// Which effects meet which output profile depends on the devices that are plugged in, so every pair must fit in a chain.
fn check_combined_length(file: &SettingsFile) -> Result<()> {
    let max_effects = file.played_chains().map(|chain| chain.parts().effects.len()).max().unwrap_or(0);
    for Section { owner, chain } in file.sections() {
        if let Owner::ListenOn(key) = owner {
            ensure!(
                max_effects + chain.len() <= MAX_EFFECTS,
                "a chain holds at most {MAX_EFFECTS} effects, including the output profile of {key:?}"
            );
        }
    }
    Ok(())
}

struct Parser {
    file: SettingsFile,
    has_version: bool,
    /// Whether the last header was `[applications]`.
    is_in_applications: bool,
}

impl Parser {
    fn push_line(&mut self, text: &str) -> Result<()> {
        let kind = match syntax::parse_line(text)? {
            None => LineKind::Blank,
            Some(statement) if !self.has_version => self.read_version(statement)?,
            Some(Statement::Header { kind, name }) => self.read_header(&kind.to_lowercase(), name)?,
            Some(Statement::Assignment { name, value }) if self.is_in_applications => {
                self.read_rule(name, value)?
            }
            Some(Statement::Assignment { name, value }) => {
                let section = self.file.sections.len() - 1;
                let (effect, param) = self.file.sections[section].chain.assign(&format!("{name}={value}"))?;
                LineKind::Effect { section, effect, param: Some(param) }
            }
        };
        let mut line = Line { text: text.to_owned(), kind };
        if kind == LineKind::Version {
            // Each version of the format only adds kinds of section, so an older file is a valid current one.
            line.text = line.with_statement(&format!("version = {VERSION}"));
        }
        self.file.lines.push(line);
        Ok(())
    }

    fn read_version(&mut self, statement: Statement) -> Result<LineKind> {
        let value = match statement {
            Statement::Assignment { name, value } if same_name(name, "version") => value,
            _ => bail!("the file must open with \"version = {VERSION}\""),
        };
        ensure!(
            (1..=VERSION).any(|version| value.trim().parse() == Ok(f64::from(version))),
            "this stereofield reads format versions up to {VERSION}, not {}",
            value.escape_debug()
        );
        self.has_version = true;
        Ok(LineKind::Version)
    }

    fn read_rule(&mut self, name: &str, program: String) -> Result<LineKind> {
        let is_included = same_name(name, "include");
        ensure!(
            is_included || same_name(name, "exclude"),
            "[applications] takes exclude = NAME and include = NAME"
        );
        self.file.rules.push(Rule { program, is_included });
        Ok(LineKind::Rule(self.file.rules.len() - 1))
    }

    fn read_header(&mut self, kind: &str, name: Option<String>) -> Result<LineKind> {
        let owner = match (kind, name) {
            ("applications", None) => {
                self.is_in_applications = true;
                return Ok(LineKind::Applications);
            }
            ("device", Some(key)) => Owner::Device(key),
            ("listen-on", Some(key)) => Owner::ListenOn(key),
            ("preset", Some(name)) => Owner::Preset(name),
            ("device" | "listen-on" | "preset", None) => bail!("write it as [{kind} \"NAME\"]"),
            (_, Some(_)) => bail!("only [device], [listen-on] and [preset] take a name"),
            (effect, None) => return self.read_effect(effect),
        };
        let section = self.file.sections.len();
        let earlier = self.file.indices.insert(owner.to_lowercase(), section);
        ensure!(earlier.is_none(), "there is a section for this {kind} already");
        self.file.sections.push(Section { owner, chain: Chain::default() });
        self.is_in_applications = false;
        Ok(LineKind::Header(section))
    }

    fn read_effect(&mut self, name: &str) -> Result<LineKind> {
        let info = effects::find(name)?;
        ensure!(
            !self.is_in_applications,
            "[{name}] must come before [applications], or after a [device] or [preset]"
        );
        let section = self.file.sections.len() - 1;
        let Section { owner, chain } = &mut self.file.sections[section];
        ensure!(
            is_profile_effect(info) || !matches!(owner, Owner::ListenOn(_)),
            "[{name}] is not part of an output profile, so it cannot follow [listen-on]"
        );
        chain.push(Settings::new(info))?;
        Ok(LineKind::Effect { section, effect: chain.len() - 1, param: None })
    }
}
