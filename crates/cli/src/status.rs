//! Formats the output of `status`, `devices` and `apps`.

use std::collections::BTreeSet;

use anyhow::Result;
use serde_json::{Map, Value, json};
use stereofield_chain::Chain;
use stereofield_desktop::{
    Device, FilterStatus, Outage, Playing, Program, Sections, Snapshot, State, printable,
};
use stereofield_dsp::Settings;
use stereofield_dsp::params::{Id, Kind};
use stereofield_settings::Owner;

/// Takes a snapshot, unless the engine is of another version and so cannot report its state.
pub fn snapshot() -> Result<Snapshot> {
    stereofield_desktop::check_engine_version()?;
    Snapshot::take()
}

/// Joins and escapes lines. All output goes through this, because names come from other programs.
fn join_lines(lines: impl IntoIterator<Item = String>) -> String {
    lines.into_iter().map(|line| printable(line.trim_end()) + "\n").collect()
}

fn describe_chain(chain: &Chain) -> String {
    if chain.is_empty() { "no effects".to_owned() } else { chain.to_string() }
}

/// Says why no engine plays, and what to do about it.
fn without_engine(snapshot: &Snapshot) -> Vec<String> {
    const START: &str = "`stereofield enable` starts it.";
    const JOURNAL: &str = "`journalctl --user -u stereofield` shows its log.";
    let sentences: &[&str] = match snapshot.outage {
        None => &["Disabled. `stereofield enable CHAIN` starts it."],
        Some(Outage::NotRunning) => {
            &["Enabled, but the engine is not running: sound plays unprocessed.", START]
        }
        Some(Outage::Stopped) => {
            &["Enabled, but the engine is not running: sound plays unprocessed.", START, JOURNAL]
        }
        Some(Outage::Restarting) => {
            &["The engine is restarting: sound plays unprocessed meanwhile.", JOURNAL]
        }
        Some(Outage::Failed) => &["The engine has failed: sound plays unprocessed.", JOURNAL, START],
        Some(Outage::NotResponding) => &[
            "The engine does not respond, and programs that play through it may be silent.",
            "`stereofield enable` restarts it, and `stereofield disable` ends it.",
        ],
    };
    let is_explained = matches!(snapshot.outage, Some(Outage::Failed | Outage::NotResponding));
    let problem = snapshot.problem().filter(|_| !is_explained).map(|problem| format!("Problem  {problem}"));
    [sentences.join(" ")].into_iter().chain(problem).collect()
}

pub fn summary(snapshot: &Snapshot, playing: &Playing) -> String {
    let mut lines = match snapshot.state() {
        State::Disabled | State::Stopped => return join_lines(without_engine(snapshot)),
        State::Off => vec!["The effects are off. `stereofield toggle` switches them on.".to_owned()],
        State::On => Vec::new(),
    };
    lines.extend(
        snapshot.settings.preset_words(&playing.chain).map(|names| format!("Preset   {}", names.join(" "))),
    );
    lines.push(format!("Chain    {}", describe_chain(&playing.chain)));
    if let Some(filter) = playing.filter {
        let FilterStatus { latency_frames, rate, .. } = filter;
        lines.push(format!("Latency  {:.1} ms ({latency_frames} frames at {rate} Hz)", filter.latency_ms()));
    }
    let device = playing.device.map_or("none plugged in", |device| &device.description);
    lines.push(format!("Device   {device}"));
    lines.extend(
        playing.device.and_then(Device::active_port).map(|port| format!("Port     {}", port.description)),
    );
    if playing.skips_upmix() {
        lines.push("Note     The upmix is skipped, because this device has no surround channels.".to_owned());
    }
    lines.extend(snapshot.problem().map(|problem| format!("Problem  {problem}")));
    join_lines(lines)
}

/// Returns the summary, followed by `all` values or by those that differ from the defaults.
pub fn text(snapshot: &Snapshot, playing: &Playing, all: bool) -> String {
    let mut lines = Vec::new();
    let is_running = matches!(snapshot.state(), State::On | State::Off);
    for (index, effect) in playing.chain.effects().iter().enumerate().filter(|_| is_running) {
        let defaults = Settings::new(effect.info());
        let is_shown = |id| all || effect.format(id) != defaults.format(id);
        let rows = effect.info().rows().filter(|(id, param)| !param.needs_bus && is_shown(*id));
        lines.extend([String::new(), format!("[{}]", playing.chain.label(index))]);
        lines.extend(rows.map(|(id, param)| format!("{} = {}", param.name, effect.format(id))));
    }
    summary(snapshot, playing) + &join_lines(lines)
}

pub fn json(snapshot: &Snapshot, playing: &Playing) -> String {
    let value = |effect: &Settings, id: Id| match effect.info().params[id.0].kind {
        Kind::Bool => Value::from(effect.get(id) != 0.0),
        Kind::Choice(_) | Kind::Text { .. } => effect.format(id).into(),
        Kind::Float { .. } => effect.get(id).into(),
        _ => (effect.get(id) as u64).into(),
    };
    let describe = |(index, effect): (usize, &Settings)| {
        let rows = effect.info().rows().filter(|(_, param)| !param.needs_bus);
        let settings: Map<_, _> =
            rows.map(|(id, param)| (param.name.to_owned(), value(effect, id))).collect();
        json!({ "name": effect.info().name, "label": playing.chain.label(index), "settings": settings })
    };
    let report = json!({
        "state": format!("{:?}", snapshot.state()).to_lowercase(),
        "device": playing.device.map(|device| &device.name),
        "port": playing.device.and_then(Device::active_port).map(|port| &port.name),
        "chain": playing.chain.to_string(),
        "presets": snapshot.settings.preset_names(&playing.chain),
        "effects": Vec::from_iter(playing.chain.effects().iter().enumerate().map(describe)),
        "rate": playing.filter.map(|filter| filter.rate),
        "latency_frames": playing.filter.map(|filter| filter.latency_frames),
        "problem": snapshot.problem(),
    });
    format!("{report:#}\n")
}

/// Returns the text for a bug report. It works without PipeWire, and with settings that cannot be read.
pub fn report(device: Option<&str>) -> String {
    let status = snapshot().and_then(|snapshot| {
        let status = text(&snapshot, &snapshot.playing(device)?, false);
        Ok(format!("{status}\nDevices\n{}\nPrograms\n{}", devices(&snapshot), programs(&snapshot)))
    });
    let status = status.unwrap_or_else(|error| join_lines([format!("{error:#}")]));
    let graph_and_log = join_lines(stereofield_desktop::report());
    format!("stereofield {}\n{status}\n{graph_and_log}", stereofield_desktop::VERSION)
}

fn titled(name: &str, detail: &str, gap: &str) -> String {
    if name == detail { name.to_owned() } else { format!("{name}{gap}({detail})") }
}

pub fn devices(snapshot: &Snapshot) -> String {
    let settings = &snapshot.settings;
    let mut lines = Vec::new();
    let describe = |sections: Sections| {
        let origin = match (&sections.effects.owner, sections.listen_on) {
            _ if sections.is_exempt => " (it serves as a microphone)",
            (Owner::General, None) => " (the general chain)",
            (Owner::General, Some(_)) => " (the general chain, with this device's output profile)",
            _ => "",
        };
        describe_chain(&sections.played()) + origin
    };
    let mark = |is_marked| if is_marked { '*' } else { ' ' };
    for device in &snapshot.devices {
        let title = titled(&device.name, &device.description, "  ");
        lines.push(format!("{} {title}", mark(device.is_default)));
        if device.ports.is_empty() {
            lines.push(format!("    {}", describe(Sections::of(device, None, settings))));
        }
        for port in &device.ports {
            let title = titled(&device.key(Some(port)), &port.description, "  ");
            lines.push(format!("  {} {title}", mark(port.is_active)));
            lines.push(format!("      {}", describe(Sections::of(device, Some(port), settings))));
        }
    }
    let keys = BTreeSet::from_iter(settings.sections().iter().filter_map(|section| section.owner.output()));
    for key in keys {
        if let Some(sections) = Sections::unplugged(key, &snapshot.devices, settings) {
            lines.extend([format!("  {key}  (not plugged in)"), format!("    {}", describe(sections))]);
        }
    }
    if lines.is_empty() { "There is no device.\n".to_owned() } else { join_lines(lines) }
}

pub fn programs(snapshot: &Snapshot) -> String {
    let rules = snapshot.settings.rules();
    let has_rule = |program: &Program| rules.iter().any(|rule| program.has_name(&rule.program));
    let state = |program: &Program| match (program.is_included(rules), program.skip_reason) {
        _ if program.is_processed && snapshot.state() == State::On => "processed".to_owned(),
        (false, _) if program.is_included(&[]) || has_rule(program) => "excluded".to_owned(),
        (false, _) if program.is_microphone => "excluded: a microphone".to_owned(),
        (false, _) => "excluded: a call".to_owned(),
        (true, Some(reason)) => format!("left alone: {}", reason.description()),
        (true, None) => "no effects".to_owned(),
    };
    let mut lines = Vec::new();
    for program in &snapshot.programs {
        let title = titled(&program.name, program.binary.as_ref().unwrap_or(&program.name), " ");
        lines.push(format!("{title:<32} {}", state(program)));
    }
    if lines.is_empty() {
        lines.push("Nothing is playing.".to_owned());
    }
    for rule in rules.iter().filter(|rule| !snapshot.programs.iter().any(|it| it.has_name(&rule.program))) {
        let state = if rule.is_included { "included" } else { "excluded" };
        lines.push(format!("{:<32} {state}, not playing", rule.program));
    }
    join_lines(lines)
}
