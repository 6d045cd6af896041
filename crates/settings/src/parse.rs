//! Parses and checks the text of a settings file.

use anyhow::{Context, Result, bail, ensure};
use stereofield_chain::{Chain, MAX_EFFECTS, is_profile_effect, same_name};
use stereofield_dsp::{Settings, effects};

use crate::file::{Owner, Rule, Section, SettingsFile, VERSION};
use crate::line::{Line, LineKind};
use crate::migrate;
use crate::syntax::{self, Statement};

pub(crate) const MAX_BYTES: usize = 1 << 20;

impl SettingsFile {
    /// Parses UTF-8, or UTF-16 with a byte-order mark, and migrates the result to the current format.
    pub fn parse(bytes: impl AsRef<[u8]>) -> Result<Self> {
        ensure!(bytes.as_ref().len() <= MAX_BYTES, "it is larger than the limit of {} MiB", MAX_BYTES >> 20);
        let (text, _, is_malformed) = encoding_rs::UTF_8.decode(bytes.as_ref());
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let mut file = parse_text(&text, is_malformed)?;
        if let Some(migrated) = migrate::move_profiles(&file) {
            file = parse_text(&migrated, false)?;
        }
        check_combined_length(&file)?;
        Ok(file)
    }
}

/// If the text `is_malformed`, the decoder has replaced invalid bytes. That is tolerated in comments only.
fn parse_text(text: &str, is_malformed: bool) -> Result<SettingsFile> {
    let file = SettingsFile { lines: Vec::new(), ..SettingsFile::default() };
    let mut parser = Parser { file, has_version: false, is_in_applications: false };
    for (number, line) in (1..).zip(text.lines()) {
        let statement = syntax::without_comment(line);
        let has_invalid_bytes = is_malformed && statement.contains(char::REPLACEMENT_CHARACTER);
        ensure!(
            !has_invalid_bytes && !statement.contains('\0'),
            "line {number}: this is not UTF-8 text; save the file as UTF-8"
        );
        parser.push_line(line).with_context(|| format!("line {number}"))?;
    }
    ensure!(parser.has_version, "there is no line \"version = {VERSION}\", and no [effect] section");
    Ok(parser.file)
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
        Ok(LineKind::Rule { rule: self.file.rules.len() - 1 })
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
        Ok(LineKind::Header { section })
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
