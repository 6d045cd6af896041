//! The HDF5 container of a SOFA file. Errors are causes, worded to follow the file's name.

use std::collections::HashMap;

use hdf5_pure::{AttrValue, File};

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
pub(super) const DAMAGED: &str = "it is damaged, or uses a form of HDF5 that cannot be read";
/// A small file can unpack to any size, so each variable has a limit too.
const MAX_MILLION_VALUES: u64 = 64;
/// netCDF fills what was never written with about 1e37.
const UNWRITTEN: f32 = 1e36;

pub(super) struct Container {
    file: File,
    variables: Vec<String>,
}

pub(super) struct Variable {
    pub name: &'static str,
    pub shape: Vec<usize>,
    pub values: Vec<f32>,
    /// Its `Type` attribute.
    pub kind: Option<String>,
}

fn text(attributes: &HashMap<String, AttrValue>, name: &str) -> Option<String> {
    Some(attributes.get(name)?.as_strings()?.concat().trim_matches([' ', '\0']).to_owned())
}

impl Container {
    pub fn open(bytes: Vec<u8>) -> Result<Self, String> {
        check_length(&bytes)?;
        let file = File::from_bytes(bytes).map_err(|_| DAMAGED)?;
        Ok(Self { variables: file.root().datasets().map_err(|_| DAMAGED)?, file })
    }

    pub fn attribute(&self, name: &str) -> Result<Option<String>, String> {
        Ok(text(&self.file.root().attrs().map_err(|_| DAMAGED)?, name))
    }

    /// `None` if it is absent or was never written.
    pub fn variable(&self, name: &'static str) -> Result<Option<Variable>, String> {
        if !self.variables.iter().any(|own| own == name) {
            return Ok(None);
        }
        let damaged = |error| format!("{DAMAGED} ({name}: {error})");
        let dataset = self.file.dataset(name).map_err(damaged)?;
        let shape = dataset.shape().map_err(damaged)?;
        if shape.iter().fold(1, |count: u64, &size| count.saturating_mul(size))
            > MAX_MILLION_VALUES * 1_000_000
        {
            return Err(format!(
                "its {name} is larger than the limit of {MAX_MILLION_VALUES} million values"
            ));
        }
        let values = dataset.read_f32().map_err(damaged)?;
        if values.iter().all(|&value| value > UNWRITTEN) {
            return Ok(None);
        }
        if !values.iter().all(|value| value.abs() < UNWRITTEN) {
            return Err(format!("its {name} has values that are missing or not finite"));
        }
        let kind = text(&dataset.attrs().map_err(damaged)?, "Type");
        Ok(Some(Variable { name, shape: shape.iter().map(|&size| size as usize).collect(), values, kind }))
    }
}

impl Variable {
    /// A variable has a row for each measurement, or one for all.
    pub fn row<const N: usize>(&self, measurement: usize) -> Result<[f32; N], String> {
        match self.values.as_chunks().0 {
            [shared] => Ok(*shared),
            rows => rows.get(measurement).copied().ok_or_else(|| format!("its {} is too short", self.name)),
        }
    }
}

/// Tells a download that broke off from other damage.
fn check_length(bytes: &[u8]) -> Result<(), String> {
    if !bytes.starts_with(SIGNATURE) {
        return Err("it is not a SOFA file".into());
    }
    // Where each version of the superblock has its size of addresses, and its first address.
    let (size_at, addresses_at) = match bytes.get(SIGNATURE.len()) {
        Some(0) => (13, 24),
        Some(1) => (13, 28),
        _ => (9, 12),
    };
    let size = bytes.get(size_at).map_or(8, |&size| usize::from(size));
    let end_address = bytes.get(addresses_at + 2 * size..addresses_at + 3 * size);
    match end_address.map(|address| address.iter().rfold(0, |sum, &byte| sum << 8 | u64::from(byte))) {
        Some(end) if end <= bytes.len() as u64 => Ok(()),
        Some(end) => Err(format!("it is truncated: {} of {end} bytes are there", bytes.len())),
        None => Err("it is truncated within its header".into()),
    }
}
