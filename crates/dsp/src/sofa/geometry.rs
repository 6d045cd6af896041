//! Finds the position of each source in a SOFA file, relative to the listener's head.

use std::array::from_fn;

use super::hdf5::{Container, Variable};

pub(crate) struct Position {
    /// The angle to the right, in degrees.
    pub azimuth: f32,
    /// The angle upward, in degrees.
    pub elevation: f32,
    pub distance: f32,
    /// The angle by which the head is turned from the room's front, in degrees.
    pub turn: f32,
}

pub(super) fn is_right_ear_first(ears: &Variable) -> bool {
    let second = ears.values.get(ears.values.len() / 6).copied().unwrap_or_default();
    if is_spherical(ears) { second > 0.0 && ears.values[0].to_radians().sin() < 0.0 } else { second < 0.0 }
}

/// SOFA's axes point to the front, to the left, and up.
type Vector = [f32; 3];

pub(super) struct Geometry {
    sources: Variable,
    /// The positions of the loudspeakers around the source, if it has several.
    emitters: Option<Variable>,
    listeners: Option<Variable>,
    views: Option<Variable>,
    ups: Option<Variable>,
}

impl Geometry {
    pub fn read(file: &Container, is_listener_placed: bool, emitter_count: usize) -> Result<Self, String> {
        let mut emitters = (emitter_count > 1).then(|| file.required("EmitterPosition")).transpose()?;
        if let Some(Variable { values, .. }) = &mut emitters {
            // The last dimension, if there is one, is that of the measurements, during which loudspeakers stand still.
            let rows = (values.len() / (3 * emitter_count)).max(1);
            *values = values.iter().step_by(rows).copied().collect();
        }
        Ok(Self {
            sources: file.required("SourcePosition")?,
            emitters,
            listeners: file.variable("ListenerPosition")?.filter(|_| is_listener_placed),
            views: file.variable("ListenerView")?,
            ups: file.variable("ListenerUp")?,
        })
    }

    pub fn position(&self, row: usize, emitter: usize) -> Result<Position, String> {
        let read = |variable: &Option<Variable>, system: &Option<Variable>| {
            let is_spherical = system.as_ref().is_some_and(is_spherical);
            variable.as_ref().map_or(Ok([0.0; 3]), |variable| cartesian(variable, is_spherical, row))
        };
        let source = cartesian(&self.sources, is_spherical(&self.sources), row)?;
        let emitter = match &self.emitters {
            Some(emitters) => cartesian(emitters, is_spherical(emitters), emitter)?,
            None => [0.0; 3],
        };
        // Among several loudspeakers, a source without a radius is the origin and not a direction.
        let is_origin = self.emitters.is_some() && self.sources.row(row)? == [0.0; 3];
        let source = if is_origin { [0.0; 3] } else { source };
        let listener = read(&self.listeners, &self.listeners)?;
        let front = unit(read(&self.views, &self.views)?).unwrap_or([1.0, 0.0, 0.0]);
        // The up vector uses the view's coordinate system.
        let left = unit(cross(read(&self.ups, &self.views)?, front)).or(unit(cross([0.0, 0.0, 1.0], front)));
        let left = left.unwrap_or([0.0, 1.0, 0.0]);
        let offset = from_fn(|axis| source[axis] + emitter[axis] - listener[axis]);
        let [x, y, z] = [front, left, cross(front, left)].map(|axis| dot(offset, axis));
        // Rounding to a thousandth of a degree keeps a measurement exactly on the grid despite float errors.
        let degrees = |radians: f32| (radians.to_degrees() * 1000.0).round() / 1000.0;
        Ok(Position {
            azimuth: degrees(-y.atan2(x)),
            elevation: degrees(z.atan2(x.hypot(y))),
            distance: dot(offset, offset).sqrt(),
            turn: degrees(-front[1].atan2(front[0])),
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
