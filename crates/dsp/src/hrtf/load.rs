//! Loads the built-in HRTF or a SOFA file, and caches the result.

use std::panic::catch_unwind;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::SystemTime;
use std::{array, fs};

use super::grid::Cues;
use super::hdf5::DAMAGED;
use super::model::Hrtf;
use super::sofa;
use crate::Error;

const MAX_MEBIBYTES: u64 = 256;
const CACHED_FILES: usize = 8;

/// The KEMAR dummy head, as measured by Bill Gardner and Keith Martin, MIT Media Lab, 1994.
static KEMAR: LazyLock<Arc<Hrtf>> = LazyLock::new(|| {
    let lines = include_str!("kemar.txt").lines().filter(|line| !line.starts_with('#'));
    let rows: Vec<Vec<f32>> = lines.map(|line| line.split(' ').flat_map(str::parse).collect()).collect();
    // The table holds the right ear. The left ear is its mirror image.
    let cues = rows.iter().zip(rows.iter().rev()).map(|(row, mirrored)| Cues {
        right_lead_seconds: row[0] * 1e-6,
        levels_db: [mirrored, row].map(|row| array::from_fn(|band| row[1 + band])),
    });
    Arc::new(Hrtf::new(&cues.collect::<Vec<_>>()))
});

#[derive(PartialEq)]
struct CacheKey {
    path: String,
    size: u64,
    modified: Option<SystemTime>,
}

impl Hrtf {
    /// Returns the HRTF in a SOFA file, or the built-in one for an empty path.
    pub fn load(path: &str) -> Result<Arc<Self>, Error> {
        match path {
            "" => Ok(KEMAR.clone()),
            path => load_file(path).map_err(|cause| Error::Sofa { path: path.to_owned(), cause }),
        }
    }
}

/// The cache saves a host that has checked a file from reading it again when the stream starts or changes its rate.
fn load_file(path: &str) -> Result<Arc<Hrtf>, String> {
    static CACHE: Mutex<Vec<(CacheKey, Arc<Hrtf>)>> = Mutex::new(Vec::new());
    let cache = || CACHE.lock().unwrap_or_else(PoisonError::into_inner);

    let file = fs::metadata(path).map_err(|error| error.to_string())?;
    if !file.is_file() {
        return Err("it is not a regular file".into());
    }
    if file.len() > MAX_MEBIBYTES << 20 {
        return Err(format!("it is larger than the limit of {MAX_MEBIBYTES} MiB"));
    }
    let key = CacheKey { path: path.to_owned(), size: file.len(), modified: file.modified().ok() };
    if let Some((_, hrtf)) = cache().iter().find(|(cached, _)| *cached == key) {
        return Ok(hrtf.clone());
    }
    let bytes = fs::read(path).map_err(|error| error.to_string())?;
    // A panic on a damaged file must not crash the host.
    let parsed = catch_unwind(|| sofa::parse(bytes).map(|cues| Hrtf::new(&cues)));
    let hrtf = Arc::new(parsed.unwrap_or_else(|_| Err(DAMAGED.into()))?);
    let mut cache = cache();
    cache.insert(0, (key, hrtf.clone()));
    cache.truncate(CACHED_FILES);
    Ok(hrtf)
}
