//! Which sections of the settings file a device plays.

use anyhow::{Result, ensure};
use stereofield_chain::Chain;
use stereofield_settings::{Owner, SettingsFile};

use crate::names;
use crate::server::{Device, Port};

type Section = (Owner, Chain);
/// [`Owner::Device`] or [`Owner::ListenOn`].
pub(crate) type Kind = fn(String) -> Owner;

#[derive(Clone, Copy, PartialEq)]
pub struct Sections<'a> {
    /// The device's own chain, or the general one.
    pub chain: &'a Section,
    pub listen_on: Option<&'a Section>,
    /// Whether the device is a virtual microphone with no section of its own. It then plays no effects.
    pub is_exempt: bool,
}

impl<'a> Sections<'a> {
    pub(crate) fn general(settings: &'a SettingsFile) -> Self {
        Self { chain: &settings.chains()[0], listen_on: None, is_exempt: false }
    }

    pub fn of(device: &Device, port: Option<&Port>, settings: &'a SettingsFile) -> Self {
        let own = section_of(device, port, Owner::Device, settings);
        let listen_on = section_of(device, port, Owner::ListenOn, settings);
        Self {
            chain: own.unwrap_or(Self::general(settings).chain),
            listen_on,
            is_exempt: device.is_virtual_microphone && own.is_none() && listen_on.is_none(),
        }
    }

    /// For the device or port with this name, or else for the default device. One that is absent must be in the settings.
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

    pub fn played(&self) -> Chain {
        match self.listen_on {
            Some((_, fitting)) => self.chain.1.parts().effects.then(fitting),
            None if self.is_exempt => Chain::default(),
            None => self.chain.1.clone(),
        }
    }
}

/// The name in a section's header, if it is of this kind.
pub(crate) fn key_in(owner: &Owner, kind: Kind) -> Option<&str> {
    owner.output().filter(|&key| kind(key.to_owned()) == *owner)
}

/// The port's own, or else the device's, or else the one that all the devices behind it have.
fn section_of<'a>(
    device: &Device,
    port: Option<&Port>,
    kind: Kind,
    settings: &'a SettingsFile,
) -> Option<&'a Section> {
    let names = [&device.name, &device.description];
    let of_port = port.and_then(|port| {
        let keys = names.map(|name| [&port.name, &port.description].map(|port| format!("{name}:{port}")));
        let own = keys.into_iter().flatten().filter(|key| device.port_called(key) == Some(port));
        settings.last_section(own.map(kind))
    });
    let mut behind = device.behind.iter().map(|it| section_of(it, it.active_port(), kind, settings));
    let shared = || {
        let first = behind.next()??;
        behind.all(|other| other.is_some_and(|(_, chain)| *chain == first.1)).then_some(first)
    };
    of_port.or_else(|| settings.last_section(names.map(|name| kind(name.clone())))).or_else(shared)
}
