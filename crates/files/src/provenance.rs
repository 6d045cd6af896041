//! Tells our own outputs from files that must be kept, and finished work from work that is still to do.
//!
//! Each output has a record in an extended attribute, or in the user's state folder where the file system has
//! none. It holds the output's size and time, so a file that anyone has changed since is no longer ours.

use std::fs::{self, Metadata};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::Result;
use rustix::fs::{XattrFlags, getxattr, setxattr};
use stereofield_chain::{Chain, paths};
use stereofield_dsp::params::PATH;

use crate::container::Options;

const ATTRIBUTE: &str = "user.stereofield";
const LONGEST_RECORD: usize = 8192;

#[derive(PartialEq)]
pub(crate) struct Provenance {
    /// Stands for the state of all that makes the output: the input, the chain and its files, the options and this program.
    recipe: u64,
    /// Empty for a pipe.
    pub input: PathBuf,
}

impl Provenance {
    pub fn new(input: &Path, chain: &Chain, options: &Options) -> Self {
        let input = fs::canonicalize(input).unwrap_or_default();
        let named = chain.stages().iter().flat_map(|stage| {
            stage
                .info()
                .rows()
                .filter(|(_, param)| param.unit == PATH)
                .map(|(id, _)| PathBuf::from(stage.text(id)))
        });
        let files = [input.clone(), "/proc/self/exe".into()].into_iter().chain(named);
        let states = Vec::from_iter(files.map(|path| fs::metadata(path).ok().map(|file| state(&file))));
        let options = (options.kilobits, &options.track, options.keeps_original);
        Self { recipe: hash((states, env!("CARGO_PKG_VERSION"), chain.to_string(), options)), input }
    }

    /// `None` unless the file is as we wrote it.
    pub fn of(output: &Path) -> Option<Self> {
        let state = state(&fs::metadata(output).ok()?);
        let parse = |record: &[u8]| {
            let (recipe, input) = record.strip_prefix(state.as_bytes())?.split_at_checked(16)?;
            let recipe = u64::from_str_radix(str::from_utf8(recipe).ok()?, 16).ok()?;
            Some(Self { recipe, input: std::ffi::OsString::from_vec(input.into()).into() })
        };
        let mut record = [0; LONGEST_RECORD];
        let attribute = getxattr(output, ATTRIBUTE, &mut record).ok().and_then(|size| parse(&record[..size]));
        attribute.or_else(|| parse(&fs::read(state_file(output).ok()?).ok()?))
    }

    pub fn record(&self, output: &Path) -> Result<()> {
        let numbers = format!("{}{:016x}", state(&fs::metadata(output)?), self.recipe);
        let record = [numbers.as_bytes(), self.input.as_os_str().as_bytes()].concat();
        if setxattr(output, ATTRIBUTE, &record, XattrFlags::empty()).is_err() {
            let path = state_file(output)?;
            path.parent().map(fs::create_dir_all).transpose()?;
            fs::write(path, record)?;
        }
        Ok(())
    }
}

fn state(file: &Metadata) -> String {
    format!("{} {}.{:09} ", file.len(), file.mtime(), file.mtime_nsec())
}

fn state_file(output: &Path) -> Result<PathBuf> {
    paths::state(&format!("stereofield/written/{:016x}", hash(fs::canonicalize(output)?)))
}

/// Another compiler may hash differently. That only makes a batch do its work again.
fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
