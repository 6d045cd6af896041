//! What `status`, `devices` and `apps` print.

use std::collections::BTreeSet;

use serde_json::{Map, Value, json};
use stereofield_chain::Chain;
use stereofield_desktop::{Device, Playing, Program, Sections, Snapshot, State, printable};
use stereofield_dsp::Settings;
use stereofield_dsp::params::{Id, Kind};
use stereofield_settings::Owner;

/// Every line goes through this, as names come from other programs.
fn printed(lines: impl IntoIterator<Item = String>) -> String {
    lines.into_iter().map(|line| printable(line.trim_end()) + "\n").collect()
}

fn words(chain: &Chain) -> String {
    if chain.is_empty() { "no effects".to_owned() } else { chain.to_string() }
}

pub fn summary(snapshot: &Snapshot, playing: &Playing) -> String {
    let mut lines = match snapshot.state() {
        State::Disabled => return "Disabled. `stereofield enable CHAIN` starts it.\n".to_owned(),
        State::Stopped => {
            return "Enabled, but the engine is not running: sound plays unprocessed. `stereofield enable` starts it.\n".to_owned();
        }
        State::Off => vec!["The effects are off. `stereofield toggle` switches them on.".to_owned()],
        State::On => Vec::new(),
    };
    lines.extend(
        snapshot.settings.preset_names(&playing.chain).map(|names| format!("Preset   {}", names.join(" "))),
    );
    lines.push(format!("Chain    {}", words(&playing.chain)));
    lines.extend(playing.timing.map(|(rate, frames)| {
        format!("Latency  {:.1} ms ({frames} frames at {rate} Hz)", 1e3 * frames as f64 / f64::from(rate))
    }));
    lines
        .push(format!("Device   {}", playing.device.map_or("none plugged in", |device| &device.description)));
    if playing.skips_upmix() {
        lines.push("Note     The upmix is skipped, because this device has no surround channels.".to_owned());
    }
    lines.extend(snapshot.problem().map(|problem| format!("Problem  {problem}")));
    printed(lines)
}

/// The summary, and the values: all of them, or those that differ from the defaults.
pub fn text(snapshot: &Snapshot, playing: &Playing, all: bool) -> String {
    let mut lines = Vec::new();
    let is_running = matches!(snapshot.state(), State::On | State::Off);
    for (index, stage) in playing.chain.effects().iter().enumerate().filter(|_| is_running) {
        let defaults = Settings::new(stage.info());
        let rows = stage
            .info()
            .rows()
            .filter(|(id, param)| !param.needs_bus && (all || stage.format(*id) != defaults.format(*id)));
        lines.extend([String::new(), format!("[{}]", playing.chain.label(index))]);
        lines.extend(rows.map(|(id, param)| format!("{} = {}", param.name, stage.format(id))));
    }
    summary(snapshot, playing) + &printed(lines)
}

pub fn json(snapshot: &Snapshot, playing: &Playing) -> String {
    let value = |stage: &Settings, id: Id| match stage.info().params[id.0].kind {
        Kind::Bool => Value::from(stage.get(id) != 0.0),
        Kind::Choice(_) | Kind::Text { .. } => stage.format(id).into(),
        Kind::Float { .. } => stage.get(id).into(),
        _ => (stage.get(id) as u64).into(),
    };
    let effect = |(index, stage): (usize, &Settings)| {
        let rows = stage.info().rows().filter(|(_, param)| !param.needs_bus);
        let settings: Map<_, _> = rows.map(|(id, param)| (param.name.to_owned(), value(stage, id))).collect();
        json!({ "name": stage.info().name, "label": playing.chain.label(index), "settings": settings })
    };
    let report = json!({
        "state": format!("{:?}", snapshot.state()).to_lowercase(),
        "device": playing.device.map(|device| &device.name),
        "port": playing.device.and_then(Device::active_port).map(|port| &port.name),
        "chain": playing.chain.to_string(),
        "presets": snapshot.settings.preset_names(&playing.chain),
        "effects": Vec::from_iter(playing.chain.effects().iter().enumerate().map(effect)),
        "rate": playing.timing.map(|(rate, _)| rate),
        "latency_frames": playing.timing.map(|(_, frames)| frames),
        "problem": snapshot.problem(),
    });
    format!("{report:#}\n")
}

/// What a bug report needs. It works without PipeWire, and with settings that cannot be read.
pub fn report(device: Option<&str>) -> String {
    let status = Snapshot::take().and_then(|snapshot| {
        let parts =
            [text(&snapshot, &snapshot.playing(device)?, false), devices(&snapshot), programs(&snapshot)];
        Ok(format!("{}\nDevices\n{}\nPrograms\n{}", parts[0], parts[1], parts[2]))
    });
    let status = status.unwrap_or_else(|error| printed([format!("{error:#}")]));
    format!("stereofield {}\n{status}\n{}", env!("CARGO_PKG_VERSION"), printed(stereofield_desktop::report()))
}

pub fn devices(snapshot: &Snapshot) -> String {
    let (settings, mut lines) = (&snapshot.settings, Vec::new());
    let described = |sections: Sections| {
        let origin = match (&sections.chain.0, sections.listen_on) {
            _ if sections.is_exempt => " (it serves as a microphone)",
            (Owner::General, None) => " (the general chain)",
            (Owner::General, Some(_)) => " (the general chain, for what you listen on here)",
            _ => "",
        };
        words(&sections.played()) + origin
    };
    let mark = |is_marked| if is_marked { '*' } else { ' ' };
    let titled = |name: &str, description: &str| {
        if name == description { name.to_owned() } else { format!("{name}  ({description})") }
    };
    for device in &snapshot.devices {
        lines.push(format!("{} {}", mark(device.is_default), titled(&device.name, &device.description)));
        if device.ports.is_empty() {
            lines.push(format!("    {}", described(Sections::of(device, None, settings))));
        }
        for port in &device.ports {
            lines.push(format!(
                "  {} {}",
                mark(port.is_active),
                titled(&device.key(Some(port)), &port.description)
            ));
            lines.push(format!("      {}", described(Sections::of(device, Some(port), settings))));
        }
    }
    let keys = BTreeSet::from_iter(settings.chains().iter().filter_map(|(owner, _)| owner.output()));
    for key in keys {
        if let Ok((None, sections)) = Sections::find(Some(key), &snapshot.devices, settings) {
            lines.extend([format!("  {key}  (not plugged in)"), format!("    {}", described(sections))]);
        }
    }
    if lines.is_empty() { "There is no device.\n".to_owned() } else { printed(lines) }
}

pub fn programs(snapshot: &Snapshot) -> String {
    let rules = snapshot.settings.rules();
    let verdict = |program: &Program| match (program.is_included(rules), program.obstacle) {
        _ if program.is_processed && snapshot.state() == State::On => "processed".to_owned(),
        (false, _)
            if program.is_included(&[]) || rules.iter().any(|rule| program.is_called(&rule.program)) =>
        {
            "excluded".to_owned()
        }
        (false, _) if program.is_microphone => "excluded: a microphone".to_owned(),
        (false, _) => "excluded: a call".to_owned(),
        (true, Some(obstacle)) => format!("left alone: {}", obstacle.reason()),
        (true, None) => "no effects".to_owned(),
    };
    let line = |program: &Program| {
        let binary = program
            .binary
            .as_ref()
            .filter(|&binary| *binary != program.name)
            .map(|binary| format!(" ({binary})"));
        format!("{:<32} {}", program.name.clone() + &binary.unwrap_or_default(), verdict(program))
    };
    let mut lines = Vec::from_iter(snapshot.programs.iter().map(line));
    if lines.is_empty() {
        lines.push("Nothing is playing.".to_owned());
    }
    let absent =
        rules.iter().filter(|rule| !snapshot.programs.iter().any(|program| program.is_called(&rule.program)));
    lines.extend(absent.map(|rule| {
        format!(
            "{:<32} {}, not playing",
            rule.program,
            if rule.is_included { "included" } else { "excluded" }
        )
    }));
    printed(lines)
}
