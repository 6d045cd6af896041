//! Reads a SOFA file (AES69). Each error is a clause that is shown after the file's name.

use std::array::from_fn;

use super::grid::Cues;
use super::hdf5::{Container, Variable};
use super::measurements::{Measurement, Measurements, Position};

/// Returns the cues of every direction of the grid.
pub(super) fn parse(bytes: Vec<u8>) -> Result<Vec<Cues>, String> {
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
    // Some conventions have a dimension for emitters, whose length is 1 in an HRTF.
    let (&[count, 2, taps @ (1..)] | &[count, 2, taps @ (1..), 1] | &[count, 2, 1, taps @ (1..)]) =
        &responses.shape[..]
    else {
        return Err(format!(
            "its Data.IR has the shape {:?}, not directions, two ears, taps",
            responses.shape
        ));
    };
    let [rate] = required("Data.SamplingRate")?.row(0)?;
    let delays = file.variable("Data.Delay")?;
    let mut geometry = Geometry {
        sources: required("SourcePosition")?,
        listeners: file.variable("ListenerPosition")?,
        views: file.variable("ListenerView")?,
        ups: file.variable("ListenerUp")?,
    };
    let read = |geometry: &Geometry, [left, right]: [usize; 2]| {
        let measure = |(row, ears): (usize, _)| {
            let position = geometry.position(row)?;
            let delays = delays.as_ref().map_or(Ok([0.0; 2]), |delays| delays.row(row))?;
            let ears: [&[f32]; 2] = <[f32]>::split_at(ears, taps).into();
            Ok(Measurement {
                position,
                ears: [ears[left], ears[right]],
                delays: [delays[left], delays[right]],
            })
        };
        let all = responses.values.chunks_exact(2 * taps).take(count).enumerate().map(measure);
        Measurements { rate, all: all.collect::<Result<_, String>>()? }.cues()
    };
    let mut cues = read(&geometry, [0, 1]);
    // Many files list the ears' positions in the wrong order, so those are used only if the usual order fails.
    if cues.is_err() && file.variable("ReceiverPosition")?.is_some_and(|ears| is_right_ear_first(&ears)) {
        cues = read(&geometry, [1, 0]).or(cues);
    }
    // Some files give the listener's position, although their source positions are already relative to it.
    if cues.is_err() && geometry.listeners.take().is_some() {
        cues = read(&geometry, [0, 1]).or(cues);
    }
    cues
}

fn is_right_ear_first(ears: &Variable) -> bool {
    let second = ears.values.get(ears.values.len() / 6).copied().unwrap_or_default();
    if is_spherical(ears) { second > 0.0 && ears.values[0].to_radians().sin() < 0.0 } else { second < 0.0 }
}

/// SOFA's axes point to the front, to the left, and up.
type Vector = [f32; 3];

struct Geometry {
    sources: Variable,
    listeners: Option<Variable>,
    views: Option<Variable>,
    ups: Option<Variable>,
}

impl Geometry {
    /// Returns a source's position relative to the listener.
    fn position(&self, row: usize) -> Result<Position, String> {
        let read = |variable: &Option<Variable>, system: &Option<Variable>| {
            let is_spherical = system.as_ref().is_some_and(is_spherical);
            variable.as_ref().map_or(Ok([0.0; 3]), |variable| cartesian(variable, is_spherical, row))
        };
        let source = cartesian(&self.sources, is_spherical(&self.sources), row)?;
        let listener = read(&self.listeners, &self.listeners)?;
        let front = unit(read(&self.views, &self.views)?).unwrap_or([1.0, 0.0, 0.0]);
        // The up vector uses the view's coordinate system.
        let left = unit(cross(read(&self.ups, &self.views)?, front)).or(unit(cross([0.0, 0.0, 1.0], front)));
        let left = left.unwrap_or([0.0, 1.0, 0.0]);
        let offset = from_fn(|axis| source[axis] - listener[axis]);
        let [x, y, z] = [front, left, cross(front, left)].map(|axis| dot(offset, axis));
        // Rounding to a thousandth of a degree keeps a measurement exactly on the grid despite float errors.
        let degrees = |radians: f32| (radians.to_degrees() * 1000.0).round() / 1000.0;
        Ok(Position {
            azimuth: degrees(-y.atan2(x)),
            elevation: degrees(z.atan2(x.hypot(y))),
            distance: dot(offset, offset).sqrt(),
        })
    }
}

fn is_spherical(variable: &Variable) -> bool {
    variable.kind.as_ref().is_some_and(|kind| kind.eq_ignore_ascii_case("spherical"))
}

fn cartesian(variable: &Variable, is_spherical: bool, row: usize) -> Result<Vector, String> {
    let values @ [azimuth, elevation, radius] = variable.row(row)?;
    // Some files give directions without a radius.
    let radius = if radius == 0.0 && variable.name != "ListenerPosition" { 1.0 } else { radius };
    let (left, front) = azimuth.to_radians().sin_cos();
    let (up, horizontal) = elevation.to_radians().sin_cos();
    Ok(if is_spherical {
        [horizontal * front, horizontal * left, up].map(|part| radius * part)
    } else {
        values
    })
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
