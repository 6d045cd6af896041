//! Reads the HDF5 container of a SOFA file. Each error is a clause that is shown after the file's name.

use std::collections::HashMap;

use hdf5_pure::{AttrValue, File};

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
const DAMAGED: &str = "it is damaged, or uses a form of HDF5 that cannot be read";
/// A small file can decompress to any size, so each variable has a limit too.
const MAX_MILLION_VALUES: u64 = 64;
/// netCDF fills unwritten entries with about 1e37, so anything above this value is missing.
const FILL_VALUE: f32 = 1e36;

pub(super) struct Container {
    file: File,
    variables: Vec<String>,
}

pub(super) struct Variable {
    pub name: &'static str,
    pub values: Vec<f32>,
    /// The `Type` attribute, which names the coordinate system.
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

    /// Returns a variable's sizes, without reading its values.
    pub fn shape(&self, name: &str) -> Result<Vec<usize>, String> {
        let dataset = self.file.dataset(name).map_err(|_| format!("it has no {name}"))?;
        Ok(dataset.shape().map_err(|_| DAMAGED)?.into_iter().map(|size| size as usize).collect())
    }

    pub fn required(&self, name: &'static str) -> Result<Variable, String> {
        self.variable(name)?.ok_or_else(|| format!("it has no {name}"))
    }

    /// Returns `None` if the variable is absent or was never written.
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
        if values.iter().all(|&value| value > FILL_VALUE) {
            return Ok(None);
        }
        if !values.iter().all(|value| value.abs() < FILL_VALUE) {
            return Err(format!("its {name} has values that are missing or not finite"));
        }
        let kind = text(&dataset.attrs().map_err(damaged)?, "Type");
        Ok(Some(Variable { name, values, kind }))
    }
}

impl Variable {
    /// Returns a measurement's row. A variable may also have a single row that all measurements share.
    pub fn row<const N: usize>(&self, measurement: usize) -> Result<[f32; N], String> {
        match self.values.as_chunks().0 {
            [shared] => Ok(*shared),
            rows => rows.get(measurement).copied().ok_or_else(|| format!("its {} is too short", self.name)),
        }
    }
}

pub(crate) fn is_hdf5(bytes: &[u8]) -> bool {
    bytes.starts_with(SIGNATURE)
}

/// Detects a truncated file, so that an interrupted download gets a message of its own.
fn check_length(bytes: &[u8]) -> Result<(), String> {
    if !is_hdf5(bytes) {
        return Err("it is not a SOFA file".into());
    }
    // The offsets of the address size and of the first address depend on the superblock's version.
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
