//! Reads the impulse responses in a SOFA file (AES69). Each error is a clause that is shown after the file's name.

mod geometry;
mod hdf5;

pub(crate) use geometry::Position;
use geometry::{Geometry, is_right_ear_first};
use hdf5::Container;
pub(crate) use hdf5::is_hdf5 as is_sofa;

/// The parts of the names of the conventions that hold impulse responses for directions.
const CONVENTIONS: [&str; 5] = ["HRIR", "BRIR", "DRIR", "SRIR", "GeneralFIR"];

pub(crate) struct Measurement<'a> {
    pub position: Position,
    pub ears: [&'a [f32]; 2],
    /// Each ear's delay in samples, in addition to any delay within its response.
    pub delays: [f32; 2],
}

/// The samples of all responses, by measurement, ear and emitter.
pub(crate) struct Responses(Vec<f32>);

pub(crate) struct Sofa {
    file: Container,
    pub rate: f32,
    pub taps: usize,
    /// The number of loudspeakers in each measurement.
    pub emitters: usize,
    /// Whether the emitters are the last dimension of the responses, after the taps.
    interleaves_emitters: bool,
}

impl Sofa {
    /// Reads the sizes, but not yet the responses.
    pub fn open(bytes: Vec<u8>) -> Result<Self, String> {
        let file = Container::open(bytes)?;
        if file.attribute("Conventions")?.as_deref() != Some("SOFA") {
            return Err("it is HDF5, but not a SOFA file".into());
        }
        let convention = file.attribute("SOFAConventions")?.unwrap_or_else(|| "unnamed".into());
        if !CONVENTIONS.iter().any(|known| convention.contains(known)) {
            return Err(format!(
                "it holds {} data, not head-related impulse responses",
                convention.escape_debug()
            ));
        }
        // The conventions disagree on the order of the taps and the emitters, of which there are far fewer.
        let (taps, emitters, interleaves_emitters) = match file.shape("Data.IR")?[..] {
            [_, 2, taps @ (1..)] => (taps, 1, false),
            [_, 2, first @ (1..), second @ (1..)] => (first.max(second), first.min(second), first > second),
            ref shape => {
                return Err(format!("its Data.IR has the shape {shape:?}, not directions, two ears, taps"));
            }
        };
        let [rate] = file.required("Data.SamplingRate")?.row(0)?;
        Ok(Self { file, rate, taps, emitters, interleaves_emitters })
    }

    pub fn responses(&self) -> Result<Responses, String> {
        let mut values = self.file.required("Data.IR")?.values;
        if self.interleaves_emitters && self.emitters > 1 {
            for ear in values.chunks_exact_mut(self.taps * self.emitters) {
                let by_emitter =
                    (0..self.emitters).flat_map(|emitter| ear.iter().skip(emitter).step_by(self.emitters));
                let by_emitter = Vec::from_iter(by_emitter.copied());
                ear.copy_from_slice(&by_emitter);
            }
        }
        Ok(Responses(values))
    }

    /// Returns a measurement for each row and emitter. Unless `is_listener_placed`, the listener's position is ignored.
    pub fn measurements<'a>(
        &self,
        responses: &'a Responses,
        is_listener_placed: bool,
    ) -> Result<Vec<Measurement<'a>>, String> {
        let Self { taps, emitters, .. } = *self;
        let geometry = Geometry::read(&self.file, is_listener_placed, emitters)?;
        let delays = self.file.variable("Data.Delay")?.map_or(Vec::new(), |delays| delays.values);
        let mut all = Vec::new();
        for (row, values) in responses.0.chunks_exact(2 * emitters * taps).enumerate() {
            for emitter in 0..emitters {
                let indices = [emitter, emitters + emitter];
                // All rows may share one row of delays.
                let delay =
                    |index: usize| delays.get((2 * emitters * row + index) % delays.len().max(1)).copied();
                all.push(Measurement {
                    position: geometry.position(row, emitter)?,
                    ears: indices.map(|index| &values[index * taps..][..taps]),
                    delays: indices.map(|index| delay(index).unwrap_or(0.0)),
                });
            }
        }
        Ok(all)
    }

    pub fn lists_right_ear_first(&self) -> Result<bool, String> {
        Ok(self.file.variable("ReceiverPosition")?.is_some_and(|ears| is_right_ear_first(&ears)))
    }
}
