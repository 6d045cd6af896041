//! The names under which the settings store a device, and by which users choose one.
//!
//! A node's name changes with its card's profile, and may change with its USB port. So a setting is stored under the names
//! of the card and the port where that says the same. One that is stored under a node's name also applies to that output's
//! other profiles.

use anyhow::{Result, bail};
use stereofield_chain::same_name;

use super::device::{Device, Port};
use crate::names::printable;

/// The parts of a node's name that tell the profiles of one output apart. Each comes before those that it begins with.
const PROFILE_WORDS: [&str; 11] = [
    "-surround-21",
    "-surround-30",
    "-surround-31",
    "-surround-40",
    "-surround-41",
    "-surround-50",
    "-surround-51",
    "-surround-71",
    "-surround71",
    "-surround",
    "-stereo",
];

/// A device as a whole, or one of its ports.
pub(crate) type Output<'a> = (&'a Device, Option<&'a Port>);

impl Device {
    /// Returns the key under which new settings for this device or port are stored.
    pub fn key(&self, port: Option<&Port>) -> String {
        match (&self.card, self.only_port().or(port)) {
            (Some(card), Some(port)) => format!("{}:{}", card.key, port.name),
            (Some(card), None) if card.is_one_device && !self.ports.is_empty() => card.key.clone(),
            (None, Some(port)) if self.ports.len() > 1 => format!("{}:{}", self.name, port.name),
            _ => self.name.clone(),
        }
    }

    /// Returns the keys that mean this port, or with `None` the whole device. A device with one port is that port.
    pub(crate) fn keys(&self, port: Option<&Port>) -> Vec<String> {
        self.keys_from(&[self.name.clone(), self.description.clone()], &self.card_names(), port)
    }

    /// Returns the keys that count only if none of the [`keys`](Self::keys) has a section.
    pub(crate) fn inherited_keys(&self, port: Option<&Port>) -> Vec<String> {
        let mut keys = self.keys_from(&self.names_in_other_profiles(), &[], port);
        if self.card.is_some() && (port.is_none() || self.ports.len() == 1) {
            keys.extend(self.card_names());
            // A word such as HDMI may have been written by hand, or given while the device was unplugged.
            let words = self.description.split([' ', '(', ')', '/']).filter(|word| !word.is_empty());
            keys.extend(words.map(str::to_owned));
        }
        keys
    }

    fn keys_from(&self, own_names: &[String], card_names: &[String], port: Option<&Port>) -> Vec<String> {
        let is_whole = port.is_none() || self.ports.len() == 1;
        let mut keys = if is_whole { own_names.to_vec() } else { Vec::new() };
        if let Some(port) = self.only_port().or(port) {
            for name in own_names.iter().chain(card_names) {
                keys.extend([&port.name, &port.description].map(|port| format!("{name}:{port}")));
            }
        }
        keys
    }

    fn only_port(&self) -> Option<&Port> {
        if let [only] = &self.ports[..] { Some(only) } else { None }
    }

    fn card_names(&self) -> Vec<String> {
        self.card.iter().flat_map(|card| [card.name.clone(), card.description.clone()]).collect()
    }

    fn names_in_other_profiles(&self) -> Vec<String> {
        let split = |word| self.name.rsplit_once(word).filter(|_| self.card.is_some());
        let Some((start, end)) = PROFILE_WORDS.into_iter().find_map(split) else { return Vec::new() };
        PROFILE_WORDS.iter().map(|word| format!("{start}{word}{end}")).collect()
    }

    /// Returns the device as a whole, and then its ports if there is a choice of them.
    pub fn outputs(&self) -> impl Iterator<Item = (&Self, Option<&Port>)> {
        let ports = self.ports.iter().filter(|_| self.ports.len() > 1).map(Some);
        [None].into_iter().chain(ports).map(move |port| (self, port))
    }

    /// Returns the outputs that a key applies to. With `takes_parts`, a part of a name will do if no whole one does.
    pub(crate) fn matching<'a>(devices: &'a [Self], key: &str, takes_parts: bool) -> Vec<Output<'a>> {
        let with_key = |keys: fn(&Self, Option<&Port>) -> Vec<String>| {
            let has_key = |(device, port): &Output| keys(device, *port).iter().any(|own| same_name(own, key));
            Vec::from_iter(devices.iter().filter_map(|device| device.outputs().find(has_key)))
        };
        let mut found = with_key(Self::keys);
        if found.is_empty() && takes_parts {
            found.extend(devices.iter().flat_map(|device| device.outputs_with_part(key)));
        }
        if found.is_empty() { with_key(Self::inherited_keys) } else { found }
    }

    /// Returns the one output that [matches](Self::matching), if there is one. It is an error if several do.
    pub(crate) fn named<'a>(
        devices: &'a [Self],
        typed: &str,
        takes_parts: bool,
    ) -> Result<Option<Output<'a>>> {
        let mut found = Self::matching(devices, typed, takes_parts);
        if found.len() > 1 {
            let describe = |&(device, port): &Output| {
                let port_title = port.map(|port| format!(": {}", port.description)).unwrap_or_default();
                format!("\"{}\" ({}{port_title})", device.key(port), device.description)
            };
            let list = Vec::from_iter(found.iter().map(describe)).join(", ");
            bail!(printable(&format!("\"{typed}\" fits more than one output; name one of {list}")));
        }
        Ok(found.pop())
    }

    /// Takes a part of the device's name, or of a port's, or one of each as `DEVICE:PORT`. Either may contain colons.
    fn outputs_with_part(&self, typed: &str) -> Vec<Output<'_>> {
        let contains = |name: &String, part: &str| name.to_lowercase().contains(&part.trim().to_lowercase());
        let names = [vec![self.name.clone(), self.description.clone()], self.card_names()].concat();
        let fits_device = |part| names.iter().any(|name| contains(name, part));
        if fits_device(typed) {
            return vec![(self, None)];
        }
        let splits = typed.match_indices(':').filter(|&(at, _)| fits_device(&typed[..at]));
        let parts = Vec::from_iter(splits.map(|(at, _)| &typed[at + 1..]).chain([typed]));
        let fits =
            |port: &&Port| parts.iter().any(|it| contains(&port.name, it) || contains(&port.description, it));
        self.ports.iter().filter(fits).map(|port| (self, (self.ports.len() > 1).then_some(port))).collect()
    }
}
