//! Finds the sections of the settings file that apply to a device.

use anyhow::{Result, ensure};
use stereofield_chain::Chain;
use stereofield_settings::{Owner, Section, SettingsFile};

use crate::names;
use crate::server::{Device, Port};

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
            Some(name) => Device::find(devices, name),
            None => devices.iter().find(|device| device.is_default).map(|device| (device, None)),
        };
        if let Some((device, port)) = found {
            return Ok((Some(device), Self::of(device, port.or(device.active_port()), settings)));
        }
        let Some(name) = name else { return Ok((None, Self::general(settings))) };
        let absent = Device { name: name.to_owned(), description: name.to_owned(), ..Device::default() };
        let sections = Self::of(&absent, None, settings);
        ensure!(sections != Self::general(settings), names::no_such_device(name, devices));
        Ok((None, sections))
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

/// Returns the port's section, or else the device's, or else one that all the devices behind a virtual sink agree on.
fn find_section<'a>(
    device: &Device,
    port: Option<&Port>,
    kind: OwnerKind,
    settings: &'a SettingsFile,
) -> Option<&'a Section> {
    let names = [&device.name, &device.description];
    let of_port = port.and_then(|port| {
        let keys = names.map(|name| [&port.name, &port.description].map(|port| format!("{name}:{port}")));
        let own_keys = keys.into_iter().flatten().filter(|key| device.port_named(key) == Some(port));
        settings.last_section(own_keys.map(kind))
    });
    let of_device = || settings.last_section(names.map(|name| kind(name.clone())));
    let shared = || {
        let mut sections =
            device.backing_devices.iter().map(|it| find_section(it, it.active_port(), kind, settings));
        let first = sections.next()??;
        sections.all(|other| other.is_some_and(|other| other.chain == first.chain)).then_some(first)
    };
    of_port.or_else(of_device).or_else(shared)
}
