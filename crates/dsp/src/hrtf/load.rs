//! Loads the built-in HRTF or a SOFA file.

use std::array;
use std::sync::{Arc, LazyLock};

use super::grid::Cues;
use super::model::Hrtf;
use super::sofa;
use crate::Error;
use crate::user_file::FileReader;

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

static READER: FileReader<Hrtf> =
    FileReader::new(256, |bytes| sofa::parse(bytes).map(|cues| Hrtf::new(&cues)));

impl Hrtf {
    /// Returns the HRTF in a SOFA file, or the built-in one for an empty path.
    pub fn load(path: &str) -> Result<Arc<Self>, Error> {
        match path {
            "" => Ok(KEMAR.clone()),
            path => READER.read(path).map_err(|cause| Error::Sofa { path: path.to_owned(), cause }),
        }
    }
}
