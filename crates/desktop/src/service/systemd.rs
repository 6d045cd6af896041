//! Talks to the user's systemd through `systemctl`.

use std::process::Command;

use anyhow::{Context, Result, ensure};
use stereofield_os::paths;

/// Returns the standard output.
pub(super) fn systemctl(arguments: &[&str]) -> Result<String> {
    let output =
        Command::new("systemctl").arg("--user").args(arguments).output().context("cannot run systemctl")?;
    ensure!(output.status.success(), "systemctl failed: {}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

pub(super) fn has_systemd() -> bool {
    paths::session().is_ok_and(|session| session.join("systemd").is_dir())
        && systemctl(&["show-environment"]).is_ok()
}

/// A unit's properties, as lines of `NAME=VALUE`.
#[derive(Default)]
pub(super) struct UnitState(String);

impl UnitState {
    pub fn of(unit: &str) -> Self {
        Self(
            systemctl(&["show", "--property=LoadState,ActiveState,UnitFileState,Job", unit])
                .unwrap_or_default(),
        )
    }

    fn get(&self, name: &str) -> &str {
        super::files::value_of(&self.0, name)
    }

    pub fn exists(&self) -> bool {
        self.get("LoadState") == "loaded"
    }

    /// Returns whether the unit starts at login, by the user's choice or by the administrator's.
    pub fn is_enabled(&self) -> bool {
        self.get("UnitFileState").starts_with("enabled")
    }

    pub fn activity(&self) -> &str {
        self.get("ActiveState")
    }

    /// Returns whether the unit is running, starting, or waiting for its turn to start.
    pub fn is_wanted_now(&self) -> bool {
        self.activity().starts_with("activ") || !self.get("Job").is_empty()
    }
}
