//! Finds the sections of the settings file that apply to a device.

use anyhow::{Result, ensure};
use stereofield_chain::Chain;
use stereofield_settings::{Owner, Section, SettingsFile};

use crate::names;
use crate::server::{Device, Output, Port};

/// The constructor of one kind of a device's section: [`Owner::Device`] or [`Owner::ListenOn`].
pub(crate) type OwnerKind = fn(String) -> Owner;

/// The sections that make up the chain of one device or port.
#[derive(Clone, Copy, PartialEq)]
pub struct Sections<'a> {
    /// The device's own effects, or else the general chain.
    pub effects: &'a Section,
    /// The device's output profile, which replaces any at the end of `effects`.
    pub listen_on: Option<&'a Section>,
    /// Whether the device is a virtual microphone with no section of its own. It then plays no effects.
    pub is_exempt: bool,
}

impl<'a> Sections<'a> {
    pub(crate) fn general(settings: &'a SettingsFile) -> Self {
        Self { effects: &settings.sections()[0], listen_on: None, is_exempt: false }
    }

    /// Returns the sections of a port, or with `None` those of the device as a whole.
    pub fn of(device: &Device, port: Option<&Port>, settings: &'a SettingsFile) -> Self {
        let effects = find_section(device, port, Owner::Device, settings);
        let listen_on = find_section(device, port, Owner::ListenOn, settings);
        Self {
            effects: effects.unwrap_or(Self::general(settings).effects),
            listen_on,
            is_exempt: device.is_virtual_microphone && effects.is_none() && listen_on.is_none(),
        }
    }

    /// Looks up a device or port by name, or with `None` the default device, and returns it with its sections.
    /// A named device that is not plugged in is an error, unless the settings have a section for it.
    pub fn find<'d>(
        name: Option<&str>,
        devices: &'d [Device],
        settings: &'a SettingsFile,
    ) -> Result<(Option<&'d Device>, Self)> {
        let found = match name {
            Some(name) => find_output(name, devices, settings)?,
            None => devices.iter().find(|device| device.is_default).map(|device| (device, None)),
        };
        if let Some((device, port)) = found {
            return Ok((Some(device), Self::of(device, port.or(device.active_port()), settings)));
        }
        let Some(name) = name else { return Ok((None, Self::general(settings))) };
        let sections = Self::of_absent(name, settings);
        ensure!(sections != Self::general(settings), names::no_such_device(name, devices));
        Ok((None, sections))
    }

    /// Returns the sections that are stored under a key, or `None` if it applies to a device that is plugged in.
    pub fn unplugged(key: &str, devices: &[Device], settings: &'a SettingsFile) -> Option<Self> {
        Device::matching(devices, key, false).is_empty().then(|| Self::of_absent(key, settings))
    }

    fn of_absent(key: &str, settings: &'a SettingsFile) -> Self {
        Self::of(
            &Device { name: key.to_owned(), description: key.to_owned(), ..Device::default() },
            None,
            settings,
        )
    }

    pub(crate) fn profile(&self) -> Chain {
        self.listen_on.unwrap_or(self.effects).chain.parts().profile
    }

    /// Returns the effects followed by the output profile, even if the device is exempt.
    pub(crate) fn combined(&self) -> Chain {
        self.effects.chain.parts().effects.then(&self.profile())
    }

    /// Returns the chain that the device plays.
    pub fn played(&self) -> Chain {
        if self.is_exempt { Chain::default() } else { self.combined() }
    }
}

/// Returns the output that a user means by a name, or `None` if it is not plugged in.
pub(crate) fn find_output<'d>(
    name: &str,
    devices: &'d [Device],
    settings: &SettingsFile,
) -> Result<Option<Output<'d>>> {
    ensure!(!name.trim().is_empty(), "the device's name is empty; `stereofield devices` shows them");
    let is_stored =
        settings.last_section([Owner::Device, Owner::ListenOn].map(|kind| kind(name.to_owned()))).is_some();
    // The stored name of an absent node, which has dots, may well be a part of another node's.
    Device::named(devices, name, !(is_stored && name.contains(['.', ':'])))
}

/// Returns the port's section, or else the device's, or else one that all the devices behind a virtual sink agree on.
fn find_section<'a>(
    device: &Device,
    port: Option<&Port>,
    kind: OwnerKind,
    settings: &'a SettingsFile,
) -> Option<&'a Section> {
    let own = |port| {
        let last = |keys: Vec<String>| settings.last_section(keys.into_iter().map(kind));
        last(device.keys(port)).or_else(|| last(device.inherited_keys(port)))
    };
    let shared = || {
        let mut sections =
            device.backing_devices.iter().map(|it| find_section(it, it.active_port(), kind, settings));
        let first = sections.next()??;
        sections.all(|other| other.is_some_and(|other| other.chain == first.chain)).then_some(first)
    };
    port.and_then(|port| own(Some(port))).or_else(|| own(None)).or_else(shared)
}
