//! Reads the files that settings name. Each error is a clause that is shown after the file's name.

use std::fs;
use std::panic::catch_unwind;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

const CACHED_FILES: usize = 8;

#[derive(PartialEq)]
struct Version {
    path: String,
    size: u64,
    modified: Option<SystemTime>,
}

/// One kind of file. Its cache saves a host that has checked a file from parsing it again when the stream starts.
pub(crate) struct FileReader<T> {
    max_mebibytes: u64,
    parse: fn(Vec<u8>) -> Result<T, String>,
    cache: Mutex<Vec<(Version, Arc<T>)>>,
}

impl<T> FileReader<T> {
    pub const fn new(max_mebibytes: u64, parse: fn(Vec<u8>) -> Result<T, String>) -> Self {
        Self { max_mebibytes, parse, cache: Mutex::new(Vec::new()) }
    }

    pub fn read(&self, path: &str) -> Result<Arc<T>, String> {
        let Self { max_mebibytes, parse, .. } = *self;
        let cache = || self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        let file = fs::metadata(path).map_err(|error| error.to_string())?;
        if !file.is_file() {
            return Err("it is not a regular file".into());
        }
        if file.len() > max_mebibytes << 20 {
            return Err(format!("it is larger than the limit of {max_mebibytes} MiB"));
        }
        let version = Version { path: path.to_owned(), size: file.len(), modified: file.modified().ok() };
        if let Some((_, contents)) = cache().iter().find(|(cached, _)| *cached == version) {
            return Ok(contents.clone());
        }
        let bytes = fs::read(path).map_err(|error| error.to_string())?;
        // A library's panic on a damaged file must not crash the host.
        let contents =
            Arc::new(catch_unwind(|| parse(bytes)).unwrap_or_else(|_| Err("it is damaged".into()))?);
        let mut cache = cache();
        cache.insert(0, (version, contents.clone()));
        cache.truncate(CACHED_FILES);
        Ok(contents)
    }
}
