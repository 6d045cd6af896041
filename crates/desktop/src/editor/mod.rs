//! Decides which sections of the settings file a change goes to.
//!
//! Effects go to the general chain, unless a device has its own. An output profile always stays with its device.

#[cfg(test)]
mod card_tests;
#[cfg(test)]
mod tests;

use anyhow::{Result, ensure};
use stereofield_chain::{Chain, Parts, is_profile_effect, same_name};
use stereofield_dsp::Settings;
use stereofield_settings::{Owner, Section, SettingsFile, make_paths_absolute};

use crate::names;
use crate::sections::{OwnerKind, Sections, find_output};
use crate::server::{DUMMY_SINK, Device, Output, Port};

/// Messages for the user about a command that has succeeded.
pub type Notes = Vec<String>;

/// Changes settings in memory. A `device` argument names a device or a port as the user typed it.
pub(crate) struct Editor<'a> {
    pub settings: SettingsFile,
    pub notes: Notes,
    /// The devices that are plugged in.
    devices: &'a [Device],
}

impl<'a> Editor<'a> {
    pub fn new(settings: SettingsFile, devices: &'a [Device]) -> Self {
        Self { settings, notes: Vec::new(), devices }
    }

    /// Adds a note that a device or program is absent, but that its setting has been stored.
    pub fn note_absence(&mut self, absence: String) {
        self.notes.push(format!("{absence}. It is remembered all the same."));
    }

    /// Returns the sections that the named device plays, or with `None` those of the default device.
    pub fn sections(&self, device: Option<&str>) -> Result<Sections<'_>> {
        Sections::find(device, self.devices, &self.settings).map(|(_, sections)| sections)
    }

    /// Sets the whole chain of a device, or with `None` the general chain.
    pub fn set_chain(&mut self, device: Option<&str>, chain: &Chain) -> Result<()> {
        let Parts { effects, profile } = chain.parts();
        if let Some(device) = device {
            let device = &self.key_to_store(device)?;
            self.settings.set_chain(&self.owner(Owner::Device, device), &effects)?;
            // An empty chain switches off everything on the device, including its profile.
            let sets_profile = !profile.is_empty() || chain.is_empty();
            return if sets_profile { self.override_profile(device, &profile) } else { Ok(()) };
        }
        self.settings.set_chain(&Owner::General, chain)?;
        if let Owner::Device(name) = &self.sections(None)?.effects.owner {
            self.notes.push(format!(
                "{name:?} keeps its own chain; add `--device {name:?}` to change that one, or give only that to drop it"
            ));
        } else if let Some(device) = self.default_key()
            && !profile.is_empty()
        {
            self.override_profile(&device, &profile)?;
        }
        Ok(())
    }

    /// Returns a device to the general chain. Its output profile stays.
    pub fn remove_chain(&mut self, device: &str) -> Result<()> {
        let named = Owner::Device(device.to_owned());
        let key = match self.key_of(device) {
            // A stored word may have come to fit several devices.
            Err(_) if self.settings.chain_of(&named).is_some() => return self.settings.remove_chain(&named),
            key => key?,
        };
        let absence = self.sections(Some(device)).err().map(|absence| absence.to_string());
        self.notes.extend(absence);
        self.settings.remove_chains(&self.stored_owners(Owner::Device, &key))?;

        let left = self.sections_or_general(Some(device));
        let shared = left.effects.owner.output().filter(|&other| self.resolve(other).is_none());
        let notes = [
            shared.map(|other| {
                format!("the chain of {other:?} still applies; `--device {other:?}` removes that")
            }),
            left.listen_on
                .map(|_| format!("{device:?} keeps its output profile; `stereofield listen-on` sets it")),
        ];
        self.notes.extend(notes.into_iter().flatten());
        Ok(())
    }

    /// Sets the effects that the default device plays, which are the general ones unless it has its own.
    pub fn set_effects(&mut self, effects: &Chain) -> Result<()> {
        let Section { owner, chain } = self.sections(None)?.effects.clone();
        self.settings.update_chain(&owner, &effects.then(&chain.parts().profile))
    }

    /// Gives a device effects of its own, or with `None` returns it to the general ones. Its output profile stays.
    pub fn set_device_effects(&mut self, device: &str, effects: Option<&Chain>) -> Result<()> {
        let device = &*self.key_of(device)?;
        let own_keys = self.sections_of_kind(Owner::Device).map(|(key, _)| key);
        let keys = [device].into_iter().chain(own_keys.filter(|key| self.is_within(key, device)));
        let profiles = Vec::from_iter(keys.map(|key| (key.to_owned(), self.profile_of(key))));
        match effects {
            Some(effects) => self.settings.update_chain(&self.owner(Owner::Device, device), effects)?,
            None => self.settings.remove_chains(&self.stored_owners(Owner::Device, device))?,
        }
        // The default profile applies only along with the general effects, so the device may have gained or lost it.
        // A profile that is restored for the device must not spread to its ports that have effects of their own.
        profiles.iter().try_for_each(|(key, profile)| self.ensure_profile(key, profile))
    }

    /// Sets the output profile of the named device, or else of the default one. With no device, it sets the default profile.
    pub fn set_profile(&mut self, device: Option<&str>, profile: &Chain) -> Result<()> {
        let named = device.map(|typed| self.key_to_store(typed)).transpose()?;
        let Some(device) = named.or_else(|| self.default_key()) else {
            self.notes.push(
                "no device is plugged in, so this is the profile of all that have none of their own"
                    .to_owned(),
            );
            let general = self.settings.chain().parts().effects.then(profile);
            return self.settings.update_chain(&Owner::General, &general);
        };
        self.settings.update_chain(&self.owner(Owner::ListenOn, &device), profile)?;
        // A profile for a whole device replaces those of its ports.
        let mut ports = Vec::new();
        for (key, section) in self.sections_of_kind(Owner::ListenOn) {
            if self.is_within(key, &device) && !self.is_within(&device, key) {
                ports.push(section.owner.clone());
            }
        }
        self.settings.remove_chains(&ports)?;

        let effects = self.sections_or_general(Some(&device)).effects.chain.parts().effects;
        if let Some(info) = effects.effects().iter().map(Settings::info).find(|info| is_profile_effect(info))
            && !profile.is_empty()
        {
            self.notes.push(format!("{} plays as well, since it is not at the end of the chain", info.name));
        }
        Ok(())
    }

    /// Applies `EFFECT.NAME=VALUE` words to the chain that a device plays, and returns the result. One bad word changes
    /// nothing. If a named device inherits the part that changes, it gets a copy of its own.
    pub fn assign(&mut self, device: Option<&str>, words: &[String]) -> Result<Chain> {
        let key = device.map(|typed| self.key_to_store(typed)).transpose()?;
        let device = key.as_deref();
        let mut chain = self.sections_or_general(device).combined();
        ensure!(!chain.is_empty(), "there is no effect to set; `stereofield enable CHAIN` gives some");
        let old = chain.parts();
        for word in words {
            chain.assign_named(word)?;
        }
        make_paths_absolute(&mut chain)?;
        chain.check()?;

        let new = chain.parts();
        if let Some(device) = device {
            if new.effects != old.effects {
                self.set_device_effects(device, Some(&new.effects))?;
            }
            if new.profile != old.profile {
                self.settings.update_chain(&self.owner(Owner::ListenOn, device), &new.profile)?;
            }
        } else if let Some(owner) = self.sections(None)?.listen_on.map(|section| section.owner.clone()) {
            self.set_effects(&new.effects)?;
            self.settings.update_chain(&owner, &new.profile)?;
        } else {
            self.settings.update_chain(&self.sections(None)?.effects.owner.clone(), &chain)?;
        }
        Ok(chain)
    }

    /// Makes a device and its ports play `profile`, and adds a note for each other profile that this replaces.
    fn override_profile(&mut self, device: &str, profile: &Chain) -> Result<()> {
        let mut replaced = Vec::new();
        let mut notes = Vec::new();
        for (key, section) in self.sections_of_kind(Owner::ListenOn) {
            if section.chain != *profile && self.is_within(key, device) {
                notes.push(format!(
                    "this replaces the output profile of {key:?}; `stereofield listen-on` sets it"
                ));
                replaced.push(section.owner.clone());
            }
        }
        self.notes.extend(notes);
        self.settings.remove_chains(&replaced)?;
        self.ensure_profile(device, profile)
    }

    /// Stores a profile for a device, unless it has or inherits that profile already.
    fn ensure_profile(&mut self, device: &str, profile: &Chain) -> Result<()> {
        if self.profile_of(device) == *profile {
            return Ok(());
        }
        self.settings.set_chain(&self.owner(Owner::ListenOn, device), profile)
    }

    /// Returns the profile of exactly what `device` names: for a whole device, that is not its active port's.
    fn profile_of(&self, device: &str) -> Chain {
        match self.resolve(device) {
            Some((device, port)) => Sections::of(device, port, &self.settings).profile(),
            None => self.sections_or_general(Some(device)).profile(),
        }
    }

    /// Returns the sections that a device plays, or would play once it is plugged in.
    fn sections_or_general(&self, device: Option<&str>) -> Sections<'_> {
        self.sections(device).unwrap_or(Sections::general(&self.settings))
    }

    /// Returns the sections of one kind, each with its device's key.
    fn sections_of_kind(&self, kind: OwnerKind) -> impl Iterator<Item = (&str, &Section)> {
        self.settings.sections().iter().filter_map(move |section| {
            let key = section.owner.output()?;
            (kind(key.to_owned()) == section.owner).then_some((key, section))
        })
    }

    /// Returns the owner of a device's section of this kind, whether or not the section exists.
    fn owner(&self, kind: OwnerKind, key: &str) -> Owner {
        let Some((device, port)) = self.resolve(key) else { return kind(key.to_owned()) };
        // It may have been stored under another of its names, of which the last one counts.
        let own_keys = device.keys(port);
        let stored = self.stored_owners(kind, key).into_iter();
        let is_own =
            |owner: &Owner| own_keys.iter().any(|own| owner.output().is_some_and(|it| same_name(own, it)));
        stored.max_by_key(is_own).unwrap_or_else(|| kind(device.key(port)))
    }

    /// Returns the owners of the sections of this kind that are for this device or port, and for no other.
    fn stored_owners(&self, kind: OwnerKind, key: &str) -> Vec<Owner> {
        let is_same = |other: &str| self.is_within(other, key) && self.is_within(key, other);
        let own = self.sections_of_kind(kind).filter(|(other, _)| is_same(other));
        own.map(|(_, section)| section.owner.clone()).collect()
    }

    /// Returns the key for a name that the user has typed.
    fn key_of(&self, typed: &str) -> Result<String> {
        let output = find_output(typed, self.devices, &self.settings)?;
        Ok(output.map_or_else(|| typed.to_owned(), |(device, port)| self.unique_key(device, port)))
    }

    /// Works like [`key_of`](Self::key_of) for a device that is to get a setting, and notes if that is not plugged in.
    fn key_to_store(&mut self, typed: &str) -> Result<String> {
        let is_dummy = [DUMMY_SINK, "Dummy Output"].iter().any(|name| same_name(name, typed));
        ensure!(!is_dummy, "{typed} only stands in while there is no device, so it has no settings");
        let key = self.key_of(typed)?;
        if self.resolve(&key).is_none() {
            self.note_absence(names::no_such_device(typed, self.devices));
        }
        Ok(key)
    }

    /// Returns an output's key. A card may have one port on two devices, and then only the device's name tells them apart.
    fn unique_key(&self, device: &Device, port: Option<&Port>) -> String {
        let key = device.key(port);
        if self.resolve(&key).is_some() { key } else { device.keys(port).swap_remove(0) }
    }

    /// Returns the key of the default device, with its active port if it has several.
    fn default_key(&self) -> Option<String> {
        let device = self.devices.iter().find(|device| device.is_default)?;
        Some(self.unique_key(device, device.active_port().filter(|_| device.ports.len() > 1)))
    }

    /// Returns the output that a key stands for, or `None` unless exactly one such is plugged in.
    fn resolve(&self, key: &str) -> Option<Output<'a>> {
        Device::named(self.devices, key, false).ok().flatten()
    }

    /// Returns whether `key` means the same device or port as `outer`, or one of its ports.
    fn is_within(&self, key: &str, outer: &str) -> bool {
        match (self.resolve(key), self.resolve(outer)) {
            (Some((device, port)), Some((whole, outer_port))) => {
                std::ptr::eq(device, whole) && outer_port.is_none_or(|outer_port| port == Some(outer_port))
            }
            _ => format!("{key}:").to_lowercase().starts_with(&format!("{outer}:").to_lowercase()),
        }
    }
}
