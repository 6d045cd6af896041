//! How things are at one moment: the devices, the programs, the settings and the engine.

use anyhow::Result;
use stereofield_chain::Chain;
use stereofield_chain::plan::{Notice, Plan};
use stereofield_settings::SettingsFile;

use crate::protocol::{self, EngineStatus, Request};
use crate::server::{Connection, Device, Overview, Program};
use crate::{Sections, service};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Disabled,
    /// Enabled, but the engine has ended.
    Stopped,
    /// Running, with the effects toggled off.
    Off,
    On,
}

/// What one device plays.
pub struct Playing<'a> {
    /// `None` if there is no device at all, or the one that was named is not plugged in.
    pub device: Option<&'a Device>,
    pub chain: Chain,
    /// The rate that is running, and the delay in frames at that rate.
    pub timing: Option<(u32, usize)>,
}

impl Playing<'_> {
    /// Whether the chain's upmix is left out, because the device has no loudspeakers for it.
    pub fn skips_upmix(&self) -> bool {
        let plan = Plan::in_stereo(self.chain.effects());
        self.device.is_some_and(|device| (1..=2).contains(&device.channels))
            && plan.is_ok_and(|plan| plan.notices.contains(&Notice::UpmixSkipped))
    }
}

#[derive(Default)]
pub struct Snapshot {
    pub devices: Vec<Device>,
    pub programs: Vec<Program>,
    /// Those that the engine plays, or else the saved ones.
    pub settings: SettingsFile,
    pub(crate) has_session_manager: bool,
    pub(crate) has_filter_chain: bool,
    engine: Option<EngineStatus>,
}

impl Snapshot {
    pub fn take() -> Result<Self> {
        let mut snapshot = Self::of_server()?;
        snapshot.settings = match &snapshot.engine {
            Some(engine) => SettingsFile::parse(&engine.settings)?,
            None => SettingsFile::load()?.unwrap_or_default(),
        };
        Ok(snapshot)
    }

    /// Without the settings.
    pub(crate) fn of_server() -> Result<Self> {
        let mut engine = protocol::ask(&Request::Status).unwrap_or_default();
        // The engine's view is used if there is one. While a new client reads the metadata, PipeWire drops its changes
        // for all the others.
        let Overview { devices, programs, has_session_manager, has_filter_chain } =
            match engine.as_mut().and_then(|engine| engine.server.take()) {
                Some(overview) => overview,
                None => Connection::open()?.graph().overview(),
            };
        Ok(Self {
            devices,
            programs,
            has_session_manager,
            has_filter_chain,
            engine,
            settings: SettingsFile::default(),
        })
    }

    pub fn state(&self) -> State {
        match &self.engine {
            Some(EngineStatus { is_on: true, .. }) => State::On,
            Some(_) => State::Off,
            None if service::starts_at_login().unwrap_or(false) => State::Stopped,
            None => State::Disabled,
        }
    }

    /// Why a device plays without its effects.
    pub fn problem(&self) -> Option<&str> {
        self.engine.as_ref()?.problem.as_deref()
    }

    /// On the device or port with this name, or else on the default device.
    pub fn playing(&self, name: Option<&str>) -> Result<Playing<'_>> {
        let (device, sections) = Sections::find(name, &self.devices, &self.settings)?;
        let is_heard =
            |device: &&Device| Sections::of(device, device.active_port(), &self.settings) == sections;
        let mut filters = self.engine.iter().flat_map(|engine| &engine.filters);
        let filter =
            device.filter(is_heard).and_then(|device| filters.find(|filter| filter.device == device.name));
        Ok(Playing {
            device,
            chain: sections.played(),
            timing: filter.map(|filter| (filter.rate, filter.latency_frames)),
        })
    }
}
