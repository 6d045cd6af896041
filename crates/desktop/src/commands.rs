//! What the command and the panel can do. Each changes the settings file, and then tells the engine if one is running.

use std::fs;
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use stereofield_chain::plan::Plan;
use stereofield_chain::{Chain, check_preset_name, is_profile_effect};
use stereofield_dsp::Settings;
use stereofield_os::paths;
use stereofield_settings::{Owner, SettingsFile, make_paths_absolute};

use crate::editor::Editor;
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
    chain.effects().iter().try_for_each(Settings::check)?;
    Plan::in_stereo(chain.effects()).map(drop)
}

/// Saves, and returns whether an engine was there to play it.
fn save_and_apply(settings: &SettingsFile) -> Result<bool> {
    settings.save()?;
    match protocol::ask(&Request::Apply { settings: settings.text(), switches_on: false }) {
        Ok(status) => Ok(status.is_some()),
        // One from an earlier release cannot read all that we can.
        Err(_) => start(settings).map(|_| true),
    }
}

/// Gives a device, or all that have no chain of their own, this chain, and starts the engine.
/// Without a chain, a device returns to the general one.
pub fn enable(mut chain: Option<Chain>, device: Option<&str>) -> Result<Notes> {
    chain.iter_mut().try_for_each(make_paths_absolute)?;
    chain.iter().try_for_each(check)?;
    let load = if chain.is_some() { saved_or_new } else { saved };
    edit_and_start(load, |editor| match (&chain, device) {
        (Some(chain), _) => editor.give_chain(device, chain),
        (None, Some(device)) => editor.take_chain(device),
        (None, None) => editor.settings.played_chains().try_for_each(check),
    })
}

/// Says what a device, or else the present one, is listened on, and starts the engine.
pub fn listen_on(mut fitting: Chain, device: Option<&str>) -> Result<Notes> {
    make_paths_absolute(&mut fitting)?;
    check_profile(&fitting)?;
    edit_and_start(saved_or_new, |editor| editor.set_profile(device, &fitting))
}

fn check_profile(fitting: &Chain) -> Result<()> {
    if let Some(stray) =
        fitting.effects().iter().map(Settings::info).find(|effect| !is_profile_effect(effect))
    {
        bail!(
            "{} says what to do with the sound, not what you listen on; give it to `stereofield enable`",
            stray.name
        );
    }
    check(fitting)
}

/// A file with a mistake is an error, so that no command replaces what the user has written.
fn saved_or_new() -> Result<SettingsFile> {
    Ok(SettingsFile::load()?.unwrap_or_default())
}

fn edit_and_start(
    load: fn() -> Result<SettingsFile>,
    change: impl FnOnce(&mut Editor) -> Result<()>,
) -> Result<Notes> {
    let _announcement = Announcement;
    let _lock = acquire_lock()?;
    let earlier = load()?;
    let server = Snapshot::of_server()?;
    ensure!(server.has_session_manager, "PipeWire has no session manager; start WirePlumber");
    let is_running = instance::engine_id().is_some();
    ensure!(
        is_running || !server.has_filter_chain,
        "a filter named \"stereofield\" has been started by hand; stop it first"
    );

    let mut editor = Editor::new(earlier.clone(), &server.devices);
    change(&mut editor)?;
    let Editor { settings, mut notes, .. } = editor;
    if settings.text() != earlier.text() || SettingsFile::load()?.is_none() {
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

/// Ends the engine, and keeps it from starting at login. The settings stay.
pub fn disable() -> Result<()> {
    let _announcement = Announcement;
    let _lock = acquire_lock();
    service::stop()?;
    // Without PipeWire there is nothing to put back.
    let _ = engine::clean_up();
    Ok(())
}

/// Changes the saved settings, which may not exist yet. PipeWire need not be running. Returns whether an engine is.
fn edit(change: impl FnOnce(&mut Editor, &Snapshot) -> Result<()>) -> Result<(bool, Notes)> {
    let _announcement = Announcement;
    let _lock = acquire_lock()?;
    let settings = saved_or_new()?;
    let server = Snapshot::of_server().unwrap_or_default();
    let mut editor = Editor::new(settings, &server.devices);
    change(&mut editor, &server)?;
    Ok((save_and_apply(&editor.settings)?, editor.notes))
}

fn edit_with_notes(change: impl FnOnce(&mut Editor) -> Result<()>) -> Result<Notes> {
    edit(|editor, _| change(editor)).map(|(_, notes)| notes)
}

/// Takes the effects off one device.
pub fn disable_device(name: &str) -> Result<Notes> {
    edit_with_notes(|editor| editor.give_chain(Some(name), &Chain::default()))
}

/// Says what is done with the sound, without starting the engine.
/// If it `is_shared`, it also reaches the devices whose own chain says only what they are.
pub fn set_effects(wish: &Chain, is_shared: bool) -> Result<Notes> {
    check(wish)?;
    edit_with_notes(|editor| {
        editor.set_effects(wish)?;
        if is_shared { editor.share_wish() } else { Ok(()) }
    })
}

/// Gives a device a wish of its own, or with `None` takes it away, without starting the engine.
pub fn set_device_effects(device: &str, wish: Option<&Chain>) -> Result<Notes> {
    wish.into_iter().try_for_each(check)?;
    edit_with_notes(|editor| editor.set_device_effects(device, wish))
}

/// As [`listen_on`], without starting the engine.
pub fn set_profile(device: Option<&str>, fitting: &Chain) -> Result<Notes> {
    check_profile(fitting)?;
    edit_with_notes(|editor| editor.set_profile(device, fitting))
}

/// Keeps any chain as a preset of the user's own, in place of one with the same name.
pub fn set_preset(name: &str, chain: &Chain) -> Result<Notes> {
    check_preset_name(name)?;
    chain.check()?;
    edit_with_notes(|editor| editor.settings.set_chain(&Owner::Preset(name.to_owned()), chain))
}

/// Deletes a preset of the user's own. Devices that play it keep their copy.
pub fn remove_preset(name: &str) -> Result<Notes> {
    edit_with_notes(|editor| editor.settings.remove_chain(&Owner::Preset(name.to_owned())))
}

/// Applies `EFFECT.NAME=VALUE` words to a device's chain. Returns whether an engine was running to take them.
pub fn set(words: &[String], device: Option<&str>) -> Result<(bool, Notes)> {
    saved()?;
    edit(|editor, _| editor.assign(device, words).and_then(|changed| check(&changed)))
}

/// Says whether a program is processed, by its name or its binary.
pub fn set_included(program: &str, is_included: bool) -> Result<Notes> {
    ensure!(!program.trim().is_empty(), "the program's name is empty; `stereofield apps` shows them");
    let changed = edit(|editor, server| {
        if !server.programs.iter().any(|playing| playing.is_called(program)) {
            editor.note_absence(names::no_such_program(program, &server.programs));
        }
        editor.settings.set_rule(program, is_included)
    });
    changed.map(|(_, notes)| notes)
}

/// Keeps a device's chain as a preset of the user's own.
pub fn save_preset(name: &str, device: Option<&str>) -> Result<Notes> {
    check_preset_name(name)?;
    edit_with_notes(|editor| {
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
    let _announcement = Announcement;
    match protocol::ask(&Request::Toggle)? {
        Some(status) => Ok(status.is_on),
        None => enable(None, None).map(|_| true),
    }
}
