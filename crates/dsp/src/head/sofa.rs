//! Reads a SOFA file (AES69). Errors are causes, worded to follow the file's name.

use std::fs;
use std::panic::catch_unwind;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use sofar::hdf::{self, DataObject, ParsedHdf};

use super::Head;
use super::measurements::{Measurement, Measurements};

const MOST_MEBIBYTES: u64 = 256;
const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
const DAMAGED: &str = "it is damaged, or uses a form of HDF5 that cannot be read";
const CACHED_FILES: usize = 8;

/// A path, a size and a time of change.
type Version = (String, u64, Option<SystemTime>);

/// Remembers the last few heads, so that a host which has checked a file does not read it again
/// when the stream starts or changes its rate.
pub(super) fn load(path: &str) -> Result<Arc<Head>, String> {
    static CACHE: Mutex<Vec<(Version, Arc<Head>)>> = Mutex::new(Vec::new());
    let cache = || CACHE.lock().unwrap_or_else(PoisonError::into_inner);

    let file = fs::metadata(path).map_err(|error| error.to_string())?;
    if !file.is_file() {
        return Err("it is not a regular file".into());
    }
    if file.len() > MOST_MEBIBYTES << 20 {
        return Err(format!("it is larger than the limit of {MOST_MEBIBYTES} MiB"));
    }
    let version = (path.to_owned(), file.len(), file.modified().ok());
    if let Some((_, head)) = cache().iter().find(|(cached, _)| *cached == version) {
        return Ok(head.clone());
    }
    let bytes = fs::read(path).map_err(|error| error.to_string())?;
    check_container(&bytes)?;
    // The HDF5 parser panics on some damaged files.
    let head = Arc::new(catch_unwind(|| parse(&bytes)).unwrap_or_else(|_| Err(DAMAGED.into()))?);
    let mut cache = cache();
    cache.insert(0, (version, head.clone()));
    cache.truncate(CACHED_FILES);
    Ok(head)
}

fn check_container(bytes: &[u8]) -> Result<(), String> {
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

fn parse(bytes: &[u8]) -> Result<Head, String> {
    let file = hdf::parse_with_children(bytes).map_err(|_| DAMAGED)?;
    if attribute(&file.root, "Conventions") != Some("SOFA") {
        return Err("it is HDF5, but not a SOFA file".into());
    }
    let convention = attribute(&file.root, "SOFAConventions").unwrap_or("unnamed");
    if !convention.contains("HRIR") && convention != "GeneralFIR" {
        return Err(format!("it holds {convention} data, not head-related impulse responses"));
    }
    let required = |name| Variable::read(&file, name)?.ok_or_else(|| format!("it has no {name}"));
    let responses = required("Data.IR")?;
    let &[count, 2, taps @ (1..)] = &responses.shape[..] else {
        return Err(format!(
            "its Data.IR has the shape {:?}, not directions, two ears, taps",
            responses.shape
        ));
    };
    let (sources, rate) = (required("SourcePosition")?, required("Data.SamplingRate")?.row::<1>(0)?[0]);
    let (views, delays) = (Variable::read(&file, "ListenerView")?, Variable::read(&file, "Data.Delay")?);

    let mut all = Vec::new();
    for (row, ears) in responses.values.chunks_exact(2 * taps).take(count).enumerate() {
        let [azimuth, elevation, distance] = sources.spherical(row)?;
        let facing = views.as_ref().map_or(Ok([0.0; 3]), |views| views.spherical(row))?[0];
        all.push(Measurement {
            // SOFA counts azimuth to the left.
            degrees: facing - azimuth,
            elevation,
            distance,
            ears: [&ears[..taps], &ears[taps..]],
            delays: delays.as_ref().map_or(Ok([0.0; 2]), |delays| delays.row(row))?,
        });
    }
    Ok(Head::new(&Measurements { rate, all }.cues()?))
}

fn attribute<'a>(object: &'a DataObject, name: &str) -> Option<&'a str> {
    object.parsed_attributes.iter().find(|attribute| attribute.name == name)?.value.as_deref()
}

struct Variable {
    name: &'static str,
    shape: Vec<usize>,
    values: Vec<f32>,
    is_spherical: bool,
}

impl Variable {
    /// `None` if it is absent or was never written.
    fn read(file: &ParsedHdf, name: &'static str) -> Result<Option<Self>, String> {
        const FLOAT_CLASS: u8 = 1;
        let object = file.get_child(name).transpose().map_err(|_| format!("{DAMAGED} (in {name})"))?;
        let Some(object) = object.filter(|object| !object.data.is_empty()) else { return Ok(None) };
        let values: Vec<f32> = match (object.dt.class_and_version & 0xf, object.dt.size) {
            (FLOAT_CLASS, 8) => {
                object.data.as_chunks().0.iter().map(|&x| f64::from_le_bytes(x) as f32).collect()
            }
            (FLOAT_CLASS, 4) => object.data.as_chunks().0.iter().map(|&x| f32::from_le_bytes(x)).collect(),
            _ => return Err(format!("its {name} is not in floating point")),
        };
        if !values.iter().all(|value| value.is_finite()) {
            return Err(format!("its {name} has values that are not finite"));
        }
        let shape = object.ds.dimension_size.iter().map(|&size| size as usize).collect();
        Ok(Some(Self { name, shape, values, is_spherical: attribute(&object, "Type") == Some("spherical") }))
    }

    /// A variable has a row for each measurement, or one for all.
    fn row<const N: usize>(&self, measurement: usize) -> Result<[f32; N], String> {
        match self.values.as_chunks().0 {
            [shared] => Ok(*shared),
            rows => rows.get(measurement).copied().ok_or_else(|| format!("its {} is too short", self.name)),
        }
    }

    /// Azimuth and elevation in degrees, and distance.
    fn spherical(&self, measurement: usize) -> Result<[f32; 3], String> {
        let row @ [x, y, z] = self.row(measurement)?;
        let level = x.hypot(y);
        Ok(if self.is_spherical {
            row
        } else {
            [y.atan2(x).to_degrees(), z.atan2(level).to_degrees(), level.hypot(z)]
        })
    }
}
