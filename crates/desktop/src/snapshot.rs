//! The current state of the devices, the programs, the settings and the engine.

use anyhow::Result;
use stereofield_chain::Chain;
use stereofield_dsp::plan::{Notice, Plan};
use stereofield_settings::SettingsFile;

use crate::protocol::{self, EngineStatus, FilterStatus, Request};
use crate::sections::Sections;
use crate::server::{Connection, Device, Overview, Program};
use crate::{instance, service};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Disabled,
    /// The service is enabled, but no engine of this version is running.
    Stopped,
    /// The engine is running, with the effects toggled off.
    Off,
    On,
}

/// The chain that one device plays.
pub struct Playing<'a> {
    /// This is `None` if there is no device at all, or the named one is not plugged in.
    pub device: Option<&'a Device>,
    pub chain: Chain,
    /// The running filter, if there is one.
    pub filter: Option<&'a FilterStatus>,
}

impl Playing<'_> {
    /// Returns whether the chain's upmix is left out, because the device has no loudspeakers for it.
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
    /// The settings that the engine is playing, or else the saved ones.
    pub settings: SettingsFile,
    pub(crate) has_session_manager: bool,
    pub(crate) has_filter_chain: bool,
    engine: Option<EngineStatus>,
    has_other_version: bool,
}

impl Snapshot {
    pub fn take() -> Result<Self> {
        let mut snapshot = Self::without_settings()?;
        snapshot.settings = match &snapshot.engine {
            Some(engine) => SettingsFile::parse(&engine.settings)?,
            None => SettingsFile::load()?.unwrap_or_default(),
        };
        Ok(snapshot)
    }

    pub(crate) fn without_settings() -> Result<Self> {
        let mut engine = protocol::call(&Request::Status).unwrap_or_default();
        // The engine's view is preferred, because PipeWire drops changes to the metadata for all other clients while a
        // new one reads it.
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
            has_other_version: instance::check_engine_version().is_err(),
            settings: SettingsFile::default(),
        })
    }

    pub fn state(&self) -> State {
        match &self.engine {
            Some(EngineStatus { is_on: true, .. }) => State::On,
            Some(_) => State::Off,
            None if self.has_other_version || service::starts_at_login().unwrap_or(false) => State::Stopped,
            None => State::Disabled,
        }
    }

    /// Returns why a device plays without its effects.
    pub fn problem(&self) -> Option<&str> {
        if self.has_other_version {
            return Some(instance::OTHER_VERSION);
        }
        self.engine.as_ref()?.problem.as_deref()
    }

    /// Returns what the named device or port plays, or else the default device.
    pub fn playing(&self, name: Option<&str>) -> Result<Playing<'_>> {
        let (device, sections) = Sections::find(name, &self.devices, &self.settings)?;
        let is_active =
            |device: &&Device| Sections::of(device, device.active_port(), &self.settings) == sections;
        let mut filters = self.engine.iter().flat_map(|engine| &engine.filters);
        let filter =
            device.filter(is_active).and_then(|device| filters.find(|filter| filter.device == device.name));
        Ok(Playing { device, chain: sections.played(), filter })
    }
}
