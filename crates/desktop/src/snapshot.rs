//! The current state of the devices, the programs, the settings and the engine.

use anyhow::Result;
use stereofield_chain::Chain;
use stereofield_dsp::plan::{Notice, Plan};
use stereofield_settings::SettingsFile;

use crate::protocol::{self, EngineStatus, FilterStatus, Overview, Request};
use crate::routing::NO_SESSION_MANAGER;
use crate::sections::Sections;
use crate::server::{Connection, Device, Program};
use crate::service::Outage;
use crate::{instance, service};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Disabled,
    /// The service is enabled, but no engine of this version answers.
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

/// Returns `None` unless an engine of this version responds.
pub(crate) fn engine_status() -> Option<EngineStatus> {
    protocol::call(&Request::Status).unwrap_or_default()
}

/// Reads the graph. The engine's copy is preferred, because PipeWire drops changes to the metadata for all other clients
/// while a new one reads it.
pub(crate) fn overview(engine: Option<&mut EngineStatus>) -> Result<Overview> {
    let copy = engine.and_then(|engine| engine.server.take());
    copy.map_or_else(|| Ok(Overview::of(&Connection::open()?.graph())), Ok)
}

pub struct Snapshot {
    pub devices: Vec<Device>,
    pub programs: Vec<Program>,
    /// The settings that the engine is playing, or else the saved ones.
    pub settings: SettingsFile,
    engine: Option<EngineStatus>,
    /// This is `None` if the engine answers, or is not meant to run.
    pub outage: Option<Outage>,
    has_other_version: bool,
    has_session_manager: bool,
}

impl Snapshot {
    pub fn take() -> Result<Self> {
        let mut engine = engine_status();
        let Overview { devices, programs, has_session_manager, .. } = overview(engine.as_mut())?;
        let settings = match &engine {
            Some(engine) => SettingsFile::parse(&engine.settings)?,
            None => SettingsFile::load()?.unwrap_or_default(),
        };
        let has_other_version = instance::check_engine_version().is_err();
        let outage = if engine.is_none() { service::outage() } else { None };
        Ok(Self { devices, programs, settings, engine, outage, has_other_version, has_session_manager })
    }

    pub fn state(&self) -> State {
        match &self.engine {
            Some(EngineStatus { is_on: true, .. }) => State::On,
            Some(_) => State::Off,
            None if self.outage.is_some() => State::Stopped,
            None => State::Disabled,
        }
    }

    /// Returns why a device plays without its effects.
    pub fn problem(&self) -> Option<&str> {
        if self.has_other_version {
            return Some(instance::OTHER_VERSION);
        }
        match (&self.engine, self.outage) {
            (Some(engine), _) => engine.problem.as_deref(),
            (_, Some(Outage::NotResponding)) => {
                Some("the engine does not respond, and may be holding up the sound")
            }
            (_, Some(Outage::Failed)) => {
                Some("the engine has failed; `journalctl --user -u stereofield` says why")
            }
            _ => (!self.has_session_manager).then_some(NO_SESSION_MANAGER),
        }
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
