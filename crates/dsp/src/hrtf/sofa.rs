//! Reads a SOFA file (AES69). Errors are causes, worded to follow the file's name.

use std::array::from_fn;
use std::fs;
use std::panic::catch_unwind;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use super::Hrtf;
use super::hdf5::{Container, DAMAGED, Variable};
use super::measurements::{Measurement, Measurements};

const MAX_MEBIBYTES: u64 = 256;
const CACHED_FILES: usize = 8;

/// A path, a size and a time of change.
type Version = (String, u64, Option<SystemTime>);

/// Remembers the last few heads, so that a host which has checked a file does not read it again
/// when the stream starts or changes its rate.
pub(super) fn load(path: &str) -> Result<Arc<Hrtf>, String> {
    static CACHE: Mutex<Vec<(Version, Arc<Hrtf>)>> = Mutex::new(Vec::new());
    let cache = || CACHE.lock().unwrap_or_else(PoisonError::into_inner);

    let file = fs::metadata(path).map_err(|error| error.to_string())?;
    if !file.is_file() {
        return Err("it is not a regular file".into());
    }
    if file.len() > MAX_MEBIBYTES << 20 {
        return Err(format!("it is larger than the limit of {MAX_MEBIBYTES} MiB"));
    }
    let version = (path.to_owned(), file.len(), file.modified().ok());
    if let Some((_, head)) = cache().iter().find(|(cached, _)| *cached == version) {
        return Ok(head.clone());
    }
    let bytes = fs::read(path).map_err(|error| error.to_string())?;
    // A parser's panic on a damaged file must not end the host.
    let head = Arc::new(catch_unwind(|| parse(bytes)).unwrap_or_else(|_| Err(DAMAGED.into()))?);
    let mut cache = cache();
    cache.insert(0, (version, head.clone()));
    cache.truncate(CACHED_FILES);
    Ok(head)
}

fn parse(bytes: Vec<u8>) -> Result<Hrtf, String> {
    let file = Container::open(bytes)?;
    if file.attribute("Conventions")?.as_deref() != Some("SOFA") {
        return Err("it is HDF5, but not a SOFA file".into());
    }
    let convention = file.attribute("SOFAConventions")?.unwrap_or_else(|| "unnamed".into());
    if !convention.contains("HRIR") && !convention.starts_with("GeneralFIR") {
        return Err(format!(
            "it holds {} data, not head-related impulse responses",
            convention.escape_debug()
        ));
    }
    let required = |name| file.variable(name)?.ok_or_else(|| format!("it has no {name}"));
    let responses = required("Data.IR")?;
    // Some conventions have a dimension for emitters, of which a head has one.
    let (&[count, 2, taps @ (1..)] | &[count, 2, taps @ (1..), 1] | &[count, 2, 1, taps @ (1..)]) =
        &responses.shape[..]
    else {
        return Err(format!(
            "its Data.IR has the shape {:?}, not directions, two ears, taps",
            responses.shape
        ));
    };
    let (rate, delays) = (required("Data.SamplingRate")?.row::<1>(0)?[0], file.variable("Data.Delay")?);
    let mut geometry = Geometry {
        sources: required("SourcePosition")?,
        listeners: file.variable("ListenerPosition")?,
        views: file.variable("ListenerView")?,
        ups: file.variable("ListenerUp")?,
    };
    let read = |geometry: &Geometry, [left, right]: [usize; 2]| {
        let measure = |(row, ears): (usize, _)| {
            let [degrees, elevation, distance] = geometry.direction(row)?;
            let delays = delays.as_ref().map_or(Ok([0.0; 2]), |delays| delays.row(row))?;
            let ears: [&[f32]; 2] = <[f32]>::split_at(ears, taps).into();
            Ok(Measurement {
                degrees,
                elevation,
                distance,
                ears: [ears[left], ears[right]],
                delays: [delays[left], delays[right]],
            })
        };
        let all = responses.values.chunks_exact(2 * taps).take(count).enumerate().map(measure);
        Measurements { rate, all: all.collect::<Result<_, String>>()? }.cues()
    };
    let mut cues = read(&geometry, [0, 1]);
    // Many files name the ears' positions in the wrong order, so these count only if the responses agree.
    if cues.is_err() && file.variable("ReceiverPosition")?.is_some_and(|ears| is_right_ear_first(&ears)) {
        cues = read(&geometry, [1, 0]).or(cues);
    }
    // Some state where the listener stood, but give the sources as seen from there.
    if cues.is_err() && geometry.listeners.take().is_some() {
        cues = read(&geometry, [0, 1]).or(cues);
    }
    Ok(Hrtf::new(&cues?))
}

fn is_right_ear_first(ears: &Variable) -> bool {
    let second = ears.values.get(ears.values.len() / 6).copied().unwrap_or_default();
    if is_spherical(ears) { second > 0.0 && ears.values[0].to_radians().sin() < 0.0 } else { second < 0.0 }
}

/// To the front, to the left, and up.
type Vector = [f32; 3];

struct Geometry {
    sources: Variable,
    listeners: Option<Variable>,
    views: Option<Variable>,
    ups: Option<Variable>,
}

impl Geometry {
    /// A source as the listener meets it: degrees to the right, degrees up, and distance.
    fn direction(&self, row: usize) -> Result<[f32; 3], String> {
        let read = |variable: &Option<Variable>, system: &Option<Variable>| {
            let is_spherical = system.as_ref().is_some_and(is_spherical);
            variable.as_ref().map_or(Ok([0.0; 3]), |variable| cartesian(variable, is_spherical, row))
        };
        let (source, listener) = (
            cartesian(&self.sources, is_spherical(&self.sources), row)?,
            read(&self.listeners, &self.listeners)?,
        );
        let front = unit(read(&self.views, &self.views)?).unwrap_or([1.0, 0.0, 0.0]);
        // The view's coordinate system is that of the up vector too.
        let left = unit(cross(read(&self.ups, &self.views)?, front)).or(unit(cross([0.0, 0.0, 1.0], front)));
        let left = left.unwrap_or([0.0, 1.0, 0.0]);
        let offset = from_fn(|axis| source[axis] - listener[axis]);
        let [x, y, z] = [front, left, cross(front, left)].map(|axis| dot(offset, axis));
        // Rounding must not move a measurement off a direction that it was made from.
        let degrees = |radians: f32| (radians.to_degrees() * 1000.0).round() / 1000.0;
        Ok([degrees(-y.atan2(x)), degrees(z.atan2(x.hypot(y))), dot(offset, offset).sqrt()])
    }
}

fn is_spherical(variable: &Variable) -> bool {
    variable.kind.as_ref().is_some_and(|kind| kind.eq_ignore_ascii_case("spherical"))
}

fn cartesian(variable: &Variable, is_spherical: bool, row: usize) -> Result<Vector, String> {
    let values @ [azimuth, elevation, radius] = variable.row(row)?;
    // Some sets give directions alone.
    let radius = if radius == 0.0 && variable.name != "ListenerPosition" { 1.0 } else { radius };
    let ((left, front), (up, level)) = (azimuth.to_radians().sin_cos(), elevation.to_radians().sin_cos());
    Ok(if is_spherical { [level * front, level * left, up].map(|share| radius * share) } else { values })
}

fn dot(a: Vector, b: Vector) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn cross(a: Vector, b: Vector) -> Vector {
    from_fn(|axis| a[(axis + 1) % 3] * b[(axis + 2) % 3] - a[(axis + 2) % 3] * b[(axis + 1) % 3])
}

fn unit(vector: Vector) -> Option<Vector> {
    let length = dot(vector, vector).sqrt();
    (length > 1e-4).then(|| vector.map(|part| part / length))
}
