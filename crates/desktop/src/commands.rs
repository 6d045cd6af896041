//! The operations that the command and the window share. Each changes the settings file, and then sends it to the engine
//! if one is running.

use std::fs;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use stereofield_chain::{Chain, check_preset_name, is_profile_effect};
use stereofield_dsp::Settings;
use stereofield_dsp::plan::Plan;
use stereofield_os::paths;
use stereofield_settings::{Owner, SettingsFile, make_paths_absolute};

use crate::editor::{Editor, Notes};
use crate::engine::{self, saved_settings};
use crate::instance::{self, lock_commands, wait_for};
use crate::protocol::{self, Overview, Request};
use crate::routing::NO_SESSION_MANAGER;
use crate::server::{Connection, Graph};
use crate::snapshot::{Snapshot, engine_status, overview};
use crate::{names, service, switch};

/// Returns the path of a file that appears for a moment after each command, so that the window need not poll.
pub fn change_marker() -> Result<PathBuf> {
    paths::runtime("changed")
}

/// Returns a guard that touches the marker when dropped, since even a command that fails may have changed something.
fn change_notifier() -> impl Drop {
    let touch = |path| fs::write(&path, "").and_then(|()| fs::remove_file(&path));
    scopeguard::guard((), move |()| _ = change_marker().map(touch))
}

/// Refuses a chain that works on files but not on a device.
fn check(chain: &Chain) -> Result<()> {
    chain.effects().iter().try_for_each(Settings::check)?;
    Plan::in_stereo(chain.effects())?;
    Ok(())
}

/// Sets a device's chain, or else the general chain, and starts the engine. Without a chain, a device returns to the
/// general one.
pub fn enable(mut chain: Option<Chain>, device: Option<&str>) -> Result<Notes> {
    if let Some(chain) = &mut chain {
        make_paths_absolute(chain)?;
        check(chain)?;
    } else {
        saved_settings()?;
    }
    edit_and_start(|editor| match (&chain, device) {
        (Some(chain), _) => editor.set_chain(device, chain),
        (None, Some(device)) => editor.remove_chain(device),
        (None, None) => editor.settings.played_chains().try_for_each(check),
    })
}

/// Sets the output profile of the named device, or else of the current one, and starts the engine.
pub fn listen_on(mut profile: Chain, device: Option<&str>) -> Result<Notes> {
    make_paths_absolute(&mut profile)?;
    check_profile(&profile)?;
    edit_and_start(|editor| editor.set_profile(device, &profile))
}

fn check_profile(profile: &Chain) -> Result<()> {
    for effect in profile.effects().iter().map(Settings::info) {
        ensure!(
            is_profile_effect(effect),
            "{} is an effect and not an output profile; give it to `stereofield enable`",
            effect.name
        );
    }
    check(profile)
}

fn edit_and_start(change: impl FnOnce(&mut Editor) -> Result<()>) -> Result<Notes> {
    let _notifier = change_notifier();
    let _lock = lock_commands()?;
    // A file with a mistake is an error, so that no command replaces the user's text.
    let earlier = SettingsFile::load()?;
    let mut engine = engine_status();
    let mut server = overview(engine.as_mut())?;
    if !server.has_session_manager {
        server = await_session_manager()?;
    }
    let is_running = instance::engine_pid().is_some();
    ensure!(
        is_running || !server.has_filter_chain,
        "a filter named \"stereofield\" has been started by hand; stop it first"
    );

    let mut editor = Editor::new(earlier.clone().unwrap_or_default(), &server.devices);
    change(&mut editor)?;
    let Editor { settings, mut notes, .. } = editor;
    if earlier.is_none_or(|earlier| earlier.text() != settings.text()) {
        settings.save()?;
    }
    notes.extend(start(&settings, engine.is_some())?);
    Ok(notes)
}

/// Waits for WirePlumber and its first device. Socket activation starts it only when PipeWire gets its first client.
fn await_session_manager() -> Result<Overview> {
    let connection = Connection::open()?;
    let wait_until = |seconds, is_done: fn(&Graph) -> bool| {
        let end = Instant::now() + Duration::from_secs(seconds);
        while !is_done(&connection.graph()) && !connection.is_lost() && Instant::now() < end {
            connection.wait(Some(end.saturating_duration_since(Instant::now())));
        }
    };
    wait_until(if service::is_starting_session_manager() { 60 } else { 3 }, |graph| {
        graph.has_session_manager
    });
    ensure!(connection.graph().has_session_manager, NO_SESSION_MANAGER);
    wait_until(5, |graph| graph.devices().iter().any(|device| device.is_default));
    // A card's ports come after its device.
    connection.sync()?;
    Ok(Overview::of(&connection.graph()))
}

/// Applies the settings, after starting the engine if that is needed. Returns the engine's problem, if it has one.
fn start(settings: &SettingsFile, has_responded: bool) -> Result<Option<String>> {
    let request = Request::Apply { settings: settings.text(), switches_on: true };
    if has_responded && let Ok(Some(status)) = protocol::call(&request) {
        return service::install().map(|_| status.problem);
    }
    // An engine that is still running hangs, or is of another version. It releases its streams as it stops.
    service::stop()?;
    let started = service::start().and_then(|mut child| {
        wait_for("the engine to start", || {
            service::check_started(child.as_mut()).and_then(|()| protocol::call(&request))
        })
    });
    // The installed command has been upgraded since this window was opened, say. Its engine plays the saved settings.
    ensure!(
        instance::check_engine_version().is_ok(),
        "the engine has started, but it is of another version than this program; if there has been an upgrade, \
         restart this program"
    );
    // If stopping fails too, the first error is the one to report.
    started.map(|status| status.problem).inspect_err(|_| drop(service::stop()))
}

/// Stops the engine, and keeps it from starting at login. The settings stay.
pub fn disable() -> Result<()> {
    let _notifier = change_notifier();
    let _lock = lock_commands();
    service::stop()?;
    // Without PipeWire there is nothing to restore.
    let _ = engine::clean_up();
    switch::store(true)?;
    service::opt_out()
}

/// Changes the saved settings, even without PipeWire, and sends them to the engine if one is running.
fn edit(change: impl FnOnce(&mut Editor) -> Result<()>) -> Result<Notes> {
    let _notifier = change_notifier();
    let _lock = lock_commands()?;
    instance::check_engine_version()?;
    let settings = SettingsFile::load()?.unwrap_or_default();
    let server = overview(engine_status().as_mut()).unwrap_or_default();
    let mut editor = Editor::new(settings, &server.devices);
    change(&mut editor)?;
    editor.settings.save()?;
    protocol::call(&Request::Apply { settings: editor.settings.text(), switches_on: false })?;
    Ok(editor.notes)
}

/// Takes the effects off one device.
pub fn disable_device(name: &str) -> Result<Notes> {
    edit(|editor| editor.set_chain(Some(name), &Chain::default()))
}

/// Sets the effects that precede the output profile, without starting the engine.
pub fn set_effects(effects: &Chain) -> Result<Notes> {
    check(effects)?;
    edit(|editor| editor.set_effects(effects))
}

/// Sets a device's own effects, or with `None` removes them, without starting the engine.
pub fn set_device_effects(device: &str, effects: Option<&Chain>) -> Result<Notes> {
    effects.into_iter().try_for_each(check)?;
    edit(|editor| editor.set_device_effects(device, effects))
}

/// Sets an output profile as [`listen_on`] does, but without starting the engine.
pub fn set_profile(device: Option<&str>, profile: &Chain) -> Result<Notes> {
    check_profile(profile)?;
    edit(|editor| editor.set_profile(device, profile))
}

/// Saves a chain as a user preset, and replaces any preset of that name.
pub fn set_preset(name: &str, chain: &Chain) -> Result<Notes> {
    check_preset_name(name)?;
    chain.check()?;
    edit(|editor| editor.settings.set_chain(&Owner::Preset(name.to_owned()), chain))
}

/// Deletes a user preset. Devices that play it keep their copy.
pub fn remove_preset(name: &str) -> Result<Notes> {
    edit(|editor| editor.settings.remove_chain(&Owner::Preset(name.to_owned())))
}

/// Applies `EFFECT.NAME=VALUE` words to a device's chain. Returns whether an engine was running to take them.
pub fn set(words: &[String], device: Option<&str>) -> Result<(bool, Notes)> {
    saved_settings()?;
    let notes = edit(|editor| check(&editor.assign(device, words)?))?;
    Ok((instance::engine_pid().is_some(), notes))
}

/// Includes or excludes a program, by its name or its binary.
pub fn set_included(program: &str, is_included: bool) -> Result<Notes> {
    ensure!(!program.trim().is_empty(), "the program's name is empty; `stereofield apps` shows them");
    let server = overview(engine_status().as_mut()).unwrap_or_default();
    edit(|editor| {
        if !server.programs.iter().any(|playing| playing.has_name(program)) {
            editor.note_absence(names::no_such_program(program, &server.programs));
        }
        editor.settings.set_rule(program, is_included)
    })
}

/// Saves a device's chain as a user preset.
pub fn save_preset(name: &str, device: Option<&str>) -> Result<Notes> {
    check_preset_name(name)?;
    edit(|editor| {
        let chain = match Snapshot::take() {
            Ok(running) => running.playing(device)?.chain,
            Err(_) => editor.sections(device)?.played(),
        };
        ensure!(!chain.is_empty(), "there is no chain to save; `stereofield enable CHAIN` gives one");
        let owner = Owner::Preset(name.to_owned());
        let old = editor.settings.chain_of(&owner).filter(|&old| *old != chain);
        editor.notes.extend(old.map(|old| format!("the preset was: {old}")));
        editor.settings.set_chain(&owner, &chain)
    })
}

/// Fades the effects off or on, and returns whether they are on. If no engine is running, it starts one.
pub fn toggle() -> Result<bool> {
    let _notifier = change_notifier();
    match protocol::call(&Request::Toggle)? {
        Some(status) => Ok(status.is_on),
        None => enable(None, None).map(|_| true),
    }
}
