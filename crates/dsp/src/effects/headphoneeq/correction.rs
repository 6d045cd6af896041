//! The filters of a correction file for both ears, and the limits that keep them safe to play.

use std::sync::Arc;

use super::filter::Filter;
use super::parse::parse;
use crate::error::Error;
use crate::user_file::FileReader;

/// A correction whose highest gain is outside this range would make the computer suddenly loud, or silent.
const MAX_GAIN_DB: f64 = 20.0;
const MIN_GAIN_DB: f64 = -40.0;

static READER: FileReader<Correction> = FileReader::new(1, |bytes| {
    let correction = parse(&bytes)?;
    correction.ears.iter().try_for_each(Ear::check_gain)?;
    Ok(correction)
});

#[derive(Debug, Default, PartialEq)]
pub(super) struct Ear {
    pub preamp_db: f64,
    pub filters: Vec<Filter>,
}

#[derive(Debug, Default, PartialEq)]
pub(super) struct Correction {
    /// The left ear and the right one.
    pub ears: [Ear; 2],
}

impl Correction {
    /// Returns the correction in a file, or one that changes nothing for an empty path.
    pub fn load(path: &str) -> Result<Arc<Self>, Error> {
        match path {
            "" => Ok(Arc::default()),
            path => READER.read(path).map_err(|cause| Error::File {
                kind: "equaliser",
                path: path.to_owned(),
                cause,
            }),
        }
    }
}

impl Ear {
    fn check_gain(&self) -> Result<(), String> {
        [44_100.0, 192_000.0].into_iter().try_for_each(|rate| self.check_gain_at(rate))
    }

    fn check_gain_at(&self, rate: f64) -> Result<(), String> {
        let sixth_octaves = (0..=60).map(|step| 20.0 * (f64::from(step) / 6.0).exp2());
        let frequencies = sixth_octaves.chain(self.filters.iter().map(|filter| filter.hz.min(rate / 2.0)));
        let gain_db = |hz| self.filters.iter().map(|filter| filter.gain_db_at(hz, rate)).sum::<f64>();
        let highest = self.preamp_db + frequencies.map(gain_db).fold(f64::MIN, f64::max);
        if highest > MAX_GAIN_DB {
            Err(format!(
                "it raises the sound by {highest:.1} dB, and the limit is {MAX_GAIN_DB}; lower its preamp"
            ))
        } else if highest < MIN_GAIN_DB {
            Err(format!("it lowers all sound by more than {} dB", -MIN_GAIN_DB))
        } else {
            Ok(())
        }
    }
}
