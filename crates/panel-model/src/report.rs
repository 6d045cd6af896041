//! The state of the sound server and of the settings file, as the worker reports it to the model.

use anyhow::Result;
use stereofield_chain::{Chain, NamedChain};
use stereofield_desktop::{Device, Port, Sections, Snapshot, State, printable};
use stereofield_settings::{Owner, SettingsFile};

use crate::programs::{ProgramRow, program_rows};

pub struct Report {
    /// The number of requests that had been carried out when the report was made.
    pub requests_done: usize,
    /// An error or a note from the requests since the last report.
    pub notice: Option<String>,
    pub server: Result<Server, String>,
    pub saved: Result<Saved, String>,
    /// The reason why the system's sound cannot be recorded for the picture.
    pub monitor_error: Option<String>,
}

/// The parts of the settings file that the window needs even without a sound server.
#[derive(Default)]
pub struct Saved {
    pub exists: bool,
    pub general: Chain,
    pub presets: Vec<NamedChain>,
}

pub struct Server {
    pub state: State,
    pub problem: Option<String>,
    /// The chain that the default device plays.
    pub chain: Chain,
    pub latency_ms: Option<usize>,
    /// The devices, each followed by its ports if it has several.
    pub outputs: Vec<Output>,
    pub programs: Vec<ProgramRow>,
}

#[derive(Clone, Default)]
pub struct Output {
    /// The output's name in the settings file.
    pub key: String,
    pub title: String,
    /// Whether this is a device whose ports are listed as outputs of their own.
    pub has_ports: bool,
    pub is_in_use: bool,
    /// The number of channels, or 0 if it is unknown.
    pub channels: usize,
    pub chain: Chain,
    /// Whether the effects are set for exactly this output, and not inherited.
    pub has_own_effects: bool,
    pub plays_general_effects: bool,
}

impl Saved {
    pub fn load() -> Result<Self> {
        let Some(settings) = SettingsFile::load()? else { return Ok(Self::default()) };
        Ok(Self { exists: true, general: settings.chain().clone(), presets: settings.presets() })
    }
}

impl Server {
    pub fn of(snapshot: &Snapshot) -> Self {
        let playing = snapshot.playing(None).ok();
        let settings = &snapshot.settings;
        let outputs = snapshot
            .devices
            .iter()
            .flat_map(Device::outputs)
            .map(|(device, port)| Output::of(device, port, settings));
        let filter = playing.as_ref().and_then(|playing| playing.filter);
        Self {
            state: snapshot.state(),
            problem: snapshot.problem().map(printable),
            latency_ms: filter.map(|filter| filter.latency_ms() as usize),
            chain: playing.map(|playing| playing.chain).unwrap_or_default(),
            outputs: outputs.collect(),
            programs: program_rows(&snapshot.programs, settings.rules()),
        }
    }

    /// Returns the port that is in use, or the device if it has no choice of ports.
    pub fn current_output(&self) -> Option<&Output> {
        self.outputs.iter().rfind(|output| output.is_in_use)
    }
}

impl Output {
    fn of(device: &Device, port: Option<&Port>, settings: &SettingsFile) -> Self {
        let has_ports = port.is_none() && device.ports.len() > 1;
        let sections = Sections::of(device, port.or(device.active_port().filter(|_| !has_ports)), settings);
        let inherited = port.map_or(&Owner::General, |_| &Sections::of(device, None, settings).effects.owner);
        let title = match port {
            Some(port) => format!("{}: {}", device.description, port.description),
            None => device.description.clone(),
        };
        Self {
            key: device.key(port),
            title: printable(&title),
            has_ports,
            is_in_use: device.is_default && port.is_none_or(|port| port.is_active),
            channels: device.channels,
            chain: sections.played(),
            has_own_effects: sections.effects.owner != *inherited,
            plays_general_effects: sections.effects.owner == Owner::General,
        }
    }
}
