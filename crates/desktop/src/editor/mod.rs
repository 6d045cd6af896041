//! Where in the settings file each answer goes. The wish follows the listener, and the fitting stays with the device.

#[cfg(test)]
mod tests;

use std::collections::HashSet;

use anyhow::{Result, ensure};
use stereofield_chain::{Chain, is_profile_effect};
use stereofield_dsp::Settings;
use stereofield_settings::{Owner, SettingsFile};

use crate::names;
use crate::sections::{Kind, Sections, key_in};
use crate::server::Device;

/// Messages for the user about a command that has succeeded.
pub type Notes = Vec<String>;

/// Changes settings in memory, for the devices that are plugged in now.
pub(crate) struct Editor<'a> {
    pub settings: SettingsFile,
    pub notes: Notes,
    devices: &'a [Device],
}

impl<'a> Editor<'a> {
    pub fn new(settings: SettingsFile, devices: &'a [Device]) -> Self {
        Self { settings, notes: Notes::new(), devices }
    }

    pub fn note_absence(&mut self, absence: String) {
        self.notes.push(format!("{absence}. It is remembered all the same."));
    }

    /// Of the named device, or else of the default one.
    pub fn sections(&self, device: Option<&str>) -> Result<Sections<'_>> {
        Sections::find(device, self.devices, &self.settings).map(|(_, sections)| sections)
    }

    /// What a device plays, or would play once it is plugged in.
    fn sections_or_general(&self, device: Option<&str>) -> Sections<'_> {
        self.sections(device).unwrap_or(Sections::general(&self.settings))
    }

    /// The port that the listener hears now.
    fn present_key(&self) -> Option<String> {
        self.devices.iter().find(|device| device.is_default).map(|device| device.key(device.present_port()))
    }

    /// `None` if no such device is plugged in.
    fn full_name(&self, key: &str) -> Option<String> {
        Device::find(self.devices, key).map(|(device, port)| device.key(port))
    }

    /// The one spelling that all names of a device or port share. A port's begins with its device's.
    fn canonical(&self, key: &str) -> String {
        self.full_name(key).unwrap_or_else(|| key.to_owned()).to_lowercase() + ":"
    }

    /// Whether `key` names this device or port, or a port of this device.
    fn is_within(&self, key: &str, device: &str) -> bool {
        self.canonical(key).starts_with(&self.canonical(device))
    }

    /// The same for any of many devices, given by their [canonical](Self::canonical) names.
    fn is_within_any(&self, key: &str, devices: &HashSet<String>) -> bool {
        let key = self.canonical(key);
        key.match_indices(':').any(|(end, _)| devices.contains(&key[..=end]))
    }

    fn keys(&self, kind: Kind) -> Vec<String> {
        self.settings
            .chains()
            .iter()
            .filter_map(|(owner, _)| key_in(owner, kind).map(str::to_owned))
            .collect()
    }

    /// The section for a device's name as the user typed it.
    fn owner(&self, kind: Kind, name: &str) -> Result<Owner> {
        ensure!(!name.trim().is_empty(), "the device's name is empty; `stereofield devices` shows them");
        let Some(wanted) = self.full_name(name) else { return Ok(kind(name.to_owned())) };
        // It may have been remembered by its description, while it was away.
        let earlier = self.keys(kind).into_iter().rfind(|key| self.full_name(key).as_ref() == Some(&wanted));
        Ok(kind(earlier.unwrap_or(wanted)))
    }

    /// The same, with a note if no such device is there.
    fn owner_to_remember(&mut self, kind: Kind, name: &str) -> Result<Owner> {
        if self.full_name(name).is_none() {
            self.note_absence(names::no_such_device(name, self.devices));
        }
        self.owner(kind, name)
    }

    /// Gives a whole chain to a device, or to all that have none of their own.
    pub fn give_chain(&mut self, device: Option<&str>, chain: &Chain) -> Result<()> {
        let owner = device.map_or(Ok(Owner::General), |name| self.owner_to_remember(Owner::Device, name))?;
        self.settings.set_chain(&owner, chain)?;
        if let (None, (Owner::Device(name), _)) = (device, self.sections(None)?.chain) {
            let note = format!(
                "{name:?} keeps its own chain; add `--device {name:?}` to change that one, or give only that to drop it"
            );
            self.notes.push(note);
            return Ok(());
        }
        // A chain that says what it is heard on must be heard so, and so must a device's silence.
        let fitting = chain.parts().profile;
        let is_explicit = !fitting.is_empty() || (device.is_some() && chain.is_empty());
        match device.map(str::to_owned).or_else(|| self.present_key()) {
            Some(key) if is_explicit => self.overrule_listen_on(&key, &fitting),
            _ => Ok(()),
        }
    }

    fn overrule_listen_on(&mut self, device: &str, fitting: &Chain) -> Result<()> {
        let differs = |answer: &Chain| answer != fitting;
        let mut forgotten = Vec::new();
        for key in self.keys(Owner::ListenOn) {
            if self.is_within(&key, device)
                && self.settings.chain_of(&Owner::ListenOn(key.clone())).is_some_and(differs)
            {
                self.notes.push(format!(
                    "what you listen on at {key:?} is forgotten; `stereofield listen-on` sets it"
                ));
                forgotten.push(Owner::ListenOn(key));
            }
        }
        self.settings.remove_chains(&forgotten)?;
        // A port may still inherit one.
        if self.sections_or_general(Some(device)).listen_on.is_some_and(|(_, answer)| differs(answer)) {
            self.settings.set_chain(&self.owner(Owner::ListenOn, device)?, fitting)?;
        }
        Ok(())
    }

    /// Returns a device to the general chain.
    pub fn take_chain(&mut self, device: &str) -> Result<()> {
        let owner = self.owner(Owner::Device, device)?;
        self.notes.extend(self.sections(Some(device)).err().map(|absence| absence.to_string()));
        self.settings.remove_chain(&owner)
    }

    /// Changes the wish of the chain that the listener hears, which is the general one unless the device has its own.
    pub fn set_effects(&mut self, wish: &Chain) -> Result<()> {
        if let (Owner::Device(key), own) = self.sections(None)?.chain.clone()
            && own.is_profile()
        {
            self.dissolve(&[key])?;
        }
        let (owner, old) = self.sections(None)?.chain.clone();
        self.write_wish(&owner, wish, &old.parts().profile)
    }

    /// A chain of nothing but a fitting says what its device is, and should not hold the general wish off.
    pub fn share_wish(&mut self) -> Result<()> {
        let mut keys = self.keys(Owner::Device);
        keys.retain(|key| self.settings.chain_of(&Owner::Device(key.clone())).is_some_and(Chain::is_profile));
        if self.sections(None)?.chain.0 == Owner::General { self.dissolve(&keys) } else { Ok(()) }
    }

    fn write_wish(&mut self, owner: &Owner, wish: &Chain, fitting: &Chain) -> Result<()> {
        let chain = wish.then(fitting);
        self.settings.update_chain(owner, &chain)?;
        // A device's own wish for nothing must not be taken for such a chain.
        if let (Owner::Device(key), true) = (owner, chain.is_profile()) {
            self.dissolve(std::slice::from_ref(key))?;
            self.settings.set_chain(owner, wish)?;
        }
        Ok(())
    }

    /// Takes these devices' own chains away. Each of them, and each of their ports, keeps its fitting.
    fn dissolve(&mut self, keys: &[String]) -> Result<()> {
        let dissolved: HashSet<&String> = keys.iter().collect();
        let devices = keys.iter().map(|key| self.canonical(key)).collect();
        let answered = self.keys(Owner::ListenOn).iter().map(|key| self.canonical(key)).collect();
        let is_unanswered = |key: &str| match Device::find(self.devices, key) {
            Some((device, port)) => Sections::of(device, port, &self.settings).listen_on.is_none(),
            None => !self.is_within_any(key, &answered),
        };
        let mut unanswered = self.keys(Owner::Device);
        unanswered.retain(|key| self.is_within_any(key, &devices) && is_unanswered(key));
        let mut renamed = Vec::new();
        let mut added = Vec::new();
        for key in unanswered {
            let (own, listen_on) = (Owner::Device(key.clone()), Owner::ListenOn(key.clone()));
            let parts = self.settings.chain_of(&own).map(Chain::parts).unwrap_or_default();
            if dissolved.contains(&key) && parts.effects.is_empty() {
                renamed.push((own, listen_on));
            } else {
                added.push((listen_on, parts.profile));
            }
        }
        self.settings.change_owners(&renamed)?;
        self.settings.add_chains(&added)?;
        self.settings.remove_chains(&Vec::from_iter(keys.iter().cloned().map(Owner::Device)))
    }

    /// Gives a device a wish of its own, or with `None` lets it follow the listener. Its fitting stays.
    pub fn set_device_effects(&mut self, device: &str, wish: Option<&Chain>) -> Result<()> {
        let owner = self.owner(Owner::Device, device)?;
        let Some(wish) = wish else {
            return self.dissolve(&Vec::from_iter(owner.output().map(str::to_owned)));
        };
        let old = self.settings.chain_of(&owner).unwrap_or(&self.sections_or_general(Some(device)).chain.1);
        self.write_wish(&owner, wish, &old.parts().profile)
    }

    /// For the named device, or else the present one. If there is none, it ends the general chain.
    pub fn set_profile(&mut self, device: Option<&str>, fitting: &Chain) -> Result<()> {
        let Some(key) = device.map(str::to_owned).or_else(|| self.present_key()) else {
            return self
                .settings
                .update_chain(&Owner::General, &self.settings.chain().parts().effects.then(fitting));
        };
        let owner = self.owner_to_remember(Owner::ListenOn, &key)?;
        // What is said of a whole device holds for its ports.
        let mut ports = self.keys(Owner::ListenOn);
        ports.retain(|port| self.is_within(port, &key) && !self.is_within(&key, port));
        self.settings.remove_chains(&Vec::from_iter(ports.into_iter().map(Owner::ListenOn)))?;
        let wish = self.sections_or_general(Some(&key)).chain.1.parts().effects;
        let earlier = wish
            .effects()
            .iter()
            .map(Settings::info)
            .find(|effect| is_profile_effect(effect) && !fitting.is_empty());
        self.notes.extend(
            earlier.map(|it| format!("{} plays as well, since it is not at the end of the chain", it.name)),
        );
        self.settings.update_chain(&owner, fitting)
    }

    /// Applies `EFFECT.NAME=VALUE` words to what a device plays, and returns that.
    /// A named device that plays another's section gets a copy of its own.
    pub fn assign(&mut self, device: Option<&str>, words: &[String]) -> Result<Chain> {
        let sections = self.sections_or_general(device);
        let mut changes: Vec<(Kind, _, Vec<String>)> =
            vec![(Owner::Device, sections.chain.clone(), words.into())];
        if let Some(listen_on) = sections.listen_on {
            let [for_wish, for_fitting] = sort_words(words, sections)?;
            changes[0].2 = for_wish;
            changes.push((Owner::ListenOn, listen_on.clone(), for_fitting));
        }
        for (kind, (played, chain), words) in changes.into_iter().filter(|(.., words)| !words.is_empty()) {
            let owner = device.map_or(Ok(played), |name| self.owner_to_remember(kind, name))?;
            if self.settings.chain_of(&owner).is_none() {
                self.settings.set_chain(&owner, &chain)?;
            }
            self.settings.assign(&owner, &words)?;
        }
        Ok(self.sections(device)?.played())
    }
}

/// The words for the wish and those for the fitting, each with the label that its effect has in its own section.
fn sort_words(words: &[String], sections: Sections) -> Result<[Vec<String>; 2]> {
    let (mut played, mut sorted) = (sections.played(), [Vec::new(), Vec::new()]);
    let parts = played.parts();
    for word in words {
        let (stage, id) = played.assign_named(word)?;
        let (list, label) = match stage.checked_sub(parts.effects.len()) {
            None => (&mut sorted[0], parts.effects.label(stage)),
            Some(stage) => (&mut sorted[1], parts.profile.label(stage)),
        };
        let settings = &played.effects()[stage];
        list.push(format!("{label}.{}={}", settings.info().params[id.0].name, settings.format(id)));
    }
    Ok(sorted)
}
