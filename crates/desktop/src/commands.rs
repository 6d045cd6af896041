//! What the command and the panel can do. Each changes the settings file, and then tells the engine if one is running.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use stereofield_chain::plan::Plan;
use stereofield_chain::settings_file::{Owner, SettingsFile};
use stereofield_chain::{Chain, paths, presets};
use stereofield_dsp::Settings;

use crate::instance::{self, acquire_lock, wait_for};
use crate::protocol::{self, Request};
use crate::{Snapshot, engine, names, saved, service};

/// What the user should know about a command that has worked.
pub type Notes = Vec<String>;

/// A file that appears for a moment after each command, so that a front end need not poll.
pub fn change_marker() -> Result<PathBuf> {
    paths::runtime("changed")
}

/// Shows the marker when it is dropped, since even a command that fails may have changed something.
struct Announcement;

impl Drop for Announcement {
    fn drop(&mut self) {
        let _ = change_marker().map(|path| fs::write(&path, "").and_then(|()| fs::remove_file(&path)));
    }
}

/// Refuses what a file can take but a device cannot.
fn check(chain: &Chain) -> Result<()> {
    chain.stages().iter().try_for_each(Settings::check)?;
    Plan::in_stereo(chain.stages()).map(drop)
}

/// The section for a device's name as the user typed it, with a note if no such device is there.
fn owner_of(name: &str, server: &Snapshot, settings: &SettingsFile, notes: &mut Notes) -> Result<Owner> {
    ensure!(!name.trim().is_empty(), "the device's name is empty; `stereofield devices` shows them");
    let full_name = |key: &str| {
        server.devices.iter().find_map(|device| match device.port_called(key) {
            Some(port) => Some(format!("{}:{}", device.name, port.name)),
            None => device.is_called(key).then(|| device.name.clone()),
        })
    };
    let Some(wanted) = full_name(name) else {
        notes.push(format!(
            "{}. It is remembered all the same.",
            names::no_such_device(name, &server.devices)
        ));
        return Ok(Owner::Device(name.to_owned()));
    };
    // It may have been remembered by its description, while it was away.
    let mut owners = settings.chains().iter().map(|(owner, _)| owner);
    let earlier =
        owners.rfind(|owner| matches!(owner, Owner::Device(key) if full_name(key).as_ref() == Some(&wanted)));
    Ok(earlier.cloned().unwrap_or(Owner::Device(wanted)))
}

/// Saves, and returns whether an engine was there to play it.
fn save_and_apply(settings: &SettingsFile) -> Result<bool> {
    settings.save()?;
    Ok(protocol::ask(&Request::Apply { settings: settings.text(), switches_on: false })?.is_some())
}

/// Gives a device, or all that have no chain of their own, this chain, and starts the engine.
/// Without a chain, a device returns to the general one. A settings file that cannot be read is moved aside, not overwritten.
pub fn enable(mut chain: Option<Chain>, device: Option<&str>) -> Result<Notes> {
    let _announcement = Announcement;
    chain.iter_mut().try_for_each(Chain::anchor_paths)?;
    let (_lock, mut notes) = (acquire_lock()?, Notes::new());
    let loaded =
        if chain.is_some() { SettingsFile::load().map(Option::unwrap_or_default) } else { Ok(saved()?) };
    let server = Snapshot::of_server()?;
    ensure!(server.has_session_manager, "PipeWire has no session manager; start WirePlumber");
    let is_running = instance::engine_id().is_some();
    ensure!(
        is_running || !server.has_filter_chain,
        "a filter named \"stereofield\" has been started by hand; stop it first"
    );

    let mut settings = loaded.as_ref().map_or_else(|_| SettingsFile::default(), Clone::clone);
    let owner = device.map_or(Ok(Owner::General), |name| owner_of(name, &server, &settings, &mut notes))?;
    match &chain {
        Some(chain) => check(chain).and_then(|()| settings.set_chain(&owner, chain))?,
        None if device.is_some() => {
            // A device that is not there is forgotten, not remembered.
            if settings.chain_of(&owner).is_some() {
                notes.clear();
            }
            settings.remove_chain(&owner)?
        }
        None => {
            let played = Vec::from_iter(
                settings.chains().iter().filter(|(owner, _)| !matches!(owner, Owner::Preset(_))),
            );
            ensure!(played.iter().any(|(_, chain)| !chain.stages().is_empty()), crate::NOTHING_SAVED);
            played.iter().try_for_each(|(_, chain)| check(chain))?;
        }
    }
    if chain.is_some()
        && owner == Owner::General
        && let Some((Owner::Device(name), _)) = server.default_device().map(|device| device.chain(&settings))
    {
        notes.push(format!("{name:?} keeps its own chain; add `--device {name:?}` to change that one"));
    }
    if loaded.is_err() {
        notes.push(format!(
            "the earlier settings could not be read, and are now {}",
            set_aside(SettingsFile::path()?)?.display()
        ));
    }
    if chain.is_some() || device.is_some() {
        settings.save()?;
    }
    notes.extend(start(&settings)?);
    Ok(notes)
}

/// Returns the engine's problem, if it has one.
fn start(settings: &SettingsFile) -> Result<Option<String>> {
    let request = Request::Apply { settings: settings.text(), switches_on: true };
    if let Ok(Some(status)) = protocol::ask(&request) {
        return service::install().map(|_| status.problem);
    }
    // One that does not answer is from an earlier release, or hangs.
    service::stop()?;
    let started = service::start().and_then(|mut started| {
        wait_for("the engine to start", || started.check().and_then(|()| protocol::ask(&request)))
    });
    // The first failure is the one to report.
    started.map(|status| status.problem).inspect_err(|_| drop(service::stop()))
}

fn set_aside(path: PathBuf) -> Result<PathBuf> {
    let mut names = (1..).map(|number| path.with_added_extension(format!("old{number}")));
    let free = names.find(|name| !name.exists()).context("no name is free")?;
    fs::rename(&path, &free).with_context(|| format!("cannot move {}", path.display()))?;
    Ok(free)
}

/// Ends the engine, and keeps it from starting at login. The settings stay.
pub fn disable() -> Result<()> {
    let _announcement = Announcement;
    let _lock = acquire_lock();
    service::stop()?;
    // Without PipeWire there is nothing to put back.
    let _ = engine::clean_up();
    Ok(())
}

/// Changes the saved settings, which may not exist yet. PipeWire need not be running.
fn edit(
    change: impl FnOnce(&mut SettingsFile, &Snapshot, &mut Notes) -> Result<()>,
) -> Result<(bool, Notes)> {
    let _announcement = Announcement;
    let (_lock, mut notes) = (acquire_lock()?, Notes::new());
    let mut settings = SettingsFile::load()?.unwrap_or_default();
    let mut server = Snapshot::of_server().unwrap_or_default();
    server.settings = settings.clone();
    change(&mut settings, &server, &mut notes)?;
    Ok((save_and_apply(&settings)?, notes))
}

/// Takes the effects off one device.
pub fn disable_device(name: &str) -> Result<Notes> {
    edit(|settings, server, notes| {
        settings.set_chain(&owner_of(name, server, settings, notes)?, &Chain::default())
    })
    .map(|(_, notes)| notes)
}

/// Gives a device a chain of its own, or with `None` takes it away, without starting the engine.
pub fn set_device_chain(name: &str, chain: Option<&Chain>) -> Result<Notes> {
    chain.into_iter().filter(|chain| !chain.stages().is_empty()).try_for_each(check)?;
    let changed = edit(|settings, server, notes| {
        let owner = owner_of(name, server, settings, notes)?;
        match chain {
            Some(chain) => settings.set_chain(&owner, chain),
            None => settings.remove_chain(&owner),
        }
    });
    changed.map(|(_, notes)| notes)
}

/// Keeps any chain as a preset of the user's own, in place of one with the same name.
pub fn set_preset(name: &str, chain: &Chain) -> Result<()> {
    presets::check_name(name)?;
    chain.check()?;
    edit(|settings, _, _| settings.set_chain(&Owner::Preset(name.to_owned()), chain)).map(drop)
}

/// Deletes a preset of the user's own. Devices that play it keep their copy.
pub fn remove_preset(name: &str) -> Result<()> {
    edit(|settings, _, _| settings.remove_chain(&Owner::Preset(name.to_owned()))).map(drop)
}

/// Applies `EFFECT.NAME=VALUE` words to a device's chain. Returns whether an engine was running to take them.
/// A named device that plays another's chain gets a copy of its own.
pub fn set(words: &[String], device: Option<&str>) -> Result<(bool, Notes)> {
    saved()?;
    edit(|settings, server, notes| {
        let playing = server.playing(device).or_else(|_| server.playing(None))?;
        let owner =
            device.map_or(Ok(playing.owner.clone()), |name| owner_of(name, server, settings, notes))?;
        if settings.chain_of(&owner).is_none() {
            settings.set_chain(
                &owner,
                if playing.device.is_some_and(|_| server.playing(device).is_ok()) {
                    playing.chain
                } else {
                    server.settings.chain()
                },
            )?;
        }
        settings.assign(&owner, words)?;
        settings.chain_of(&owner).map_or(Ok(()), check)
    })
}

/// Replaces the chain that the default device plays, whoever owns it, without starting the engine.
pub fn replace_chain(chain: &Chain) -> Result<()> {
    check(chain)?;
    edit(|settings, server, _| settings.set_chain(&server.playing(None)?.owner, chain)).map(drop)
}

/// Says whether a program is processed, by its name or its binary.
pub fn set_included(program: &str, is_included: bool) -> Result<Notes> {
    ensure!(!program.trim().is_empty(), "the program's name is empty; `stereofield apps` shows them");
    let changed = edit(|settings, server, notes| {
        if !server.programs.iter().any(|playing| playing.is_called(program)) {
            notes.push(format!(
                "{}. It is remembered all the same.",
                names::no_such_program(program, &server.programs)
            ));
        }
        settings.set_rule(program, is_included)
    });
    changed.map(|(_, notes)| notes)
}

/// Keeps a device's chain as a preset of the user's own.
pub fn save_preset(name: &str, device: Option<&str>) -> Result<Notes> {
    presets::check_name(name)?;
    let changed = edit(|settings, server, notes| {
        let running = Snapshot::take().ok();
        let chain = running.as_ref().unwrap_or(server).playing(device)?.chain;
        if chain.stages().is_empty() {
            bail!("there is no chain to save; `stereofield enable CHAIN` gives one");
        }
        let owner = Owner::Preset(name.to_owned());
        notes.extend(
            settings.chain_of(&owner).filter(|&old| old != chain).map(|old| format!("the preset was: {old}")),
        );
        settings.set_chain(&owner, chain)
    });
    changed.map(|(_, notes)| notes)
}

/// Fades the effects off or on, and returns whether they are on. If no engine is running, it starts one.
pub fn toggle() -> Result<bool> {
    let _announcement = Announcement;
    match protocol::ask(&Request::Toggle)? {
        Some(status) => Ok(status.is_on),
        None => enable(None, None).map(|_| true),
    }
}
