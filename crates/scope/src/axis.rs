//! The scales of the plots' axes, and their ticks and labels.
//!
//! A scale maps a value, such as a pan or a frequency, to a position. Positions run from 0 at a plot's left or bottom
//! edge to 1 at the opposite edge.

use stereofield_dsp::internal::DelayMap;

/// The share of the pan axis, at each end, into which the anti-phase pans from 1 to 2 are squeezed.
pub(crate) const ANTI_PHASE: f32 = 0.1;
/// The share of the pan axis that lies between the centre and one loudspeaker.
pub(crate) const PAN_UNIT: f32 = 0.5 - ANTI_PHASE;

const MIN_HZ: f32 = 40.0;
const MAX_HZ: f32 = 20_000.0;

pub(crate) fn position_of_pan(pan: f32) -> f32 {
    let inside = pan.clamp(-1.0, 1.0);
    0.5 + inside * PAN_UNIT + (pan - inside) * ANTI_PHASE
}

pub(crate) fn pan_at(position: f32) -> f32 {
    let inside = position.clamp(ANTI_PHASE, 1.0 - ANTI_PHASE);
    (inside - 0.5) / PAN_UNIT + (position - inside) / ANTI_PHASE
}

pub(crate) fn hz_at(position: f32) -> f32 {
    MIN_HZ * (MAX_HZ / MIN_HZ).powf(position)
}

#[derive(Clone, Copy)]
pub(crate) enum Axis {
    Pan,
    Frequency,
    Delay,
    /// The times at the two ends of the axis, in seconds.
    Time(f32, f32),
    /// The height, as a share of the highest peak.
    Share,
}

/// The position of a histogram's highest peak, which leaves room for labels.
pub(crate) const PEAK_POSITION: f32 = 0.9;

impl Axis {
    /// Returns the position and label of each tick, on an axis that has room for about `max_ticks`.
    pub fn ticks(self, max_ticks: f32) -> Vec<(f32, String)> {
        match self {
            Self::Pan => {
                let steps =
                    [10, 5, 2].into_iter().find(|&steps| steps as f32 <= max_ticks * PAN_UNIT).unwrap_or(1);
                let pans = (-steps..=steps).map(|step| step as f32 / steps as f32).chain([-2.0, 2.0]);
                let label = |pan: f32| match pan {
                    -1.0 => "-1 L".to_owned(),
                    1.0 => "1 R".to_owned(),
                    _ => pan.to_string(),
                };
                pans.map(|pan| (position_of_pan(pan), label(pan))).collect()
            }
            Self::Frequency => [50, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000]
                .into_iter()
                .skip(usize::from(max_ticks < 8.0))
                .step_by(if max_ticks < 8.0 { 3 } else { 1 })
                .map(|hz| {
                    let label = if hz < 1000 { format!("{hz} Hz") } else { format!("{} kHz", hz / 1000) };
                    ((hz as f32 / MIN_HZ).log(MAX_HZ / MIN_HZ), label)
                })
                .collect(),
            Self::Delay => {
                let steps = if max_ticks < 9.0 { 2 } else { 4 };
                let shares = (-steps..=steps).map(|step| step as f32 / steps as f32);
                shares
                    .map(|share| (0.5 + share / 2.0, format!("{} ms", share * DelayMap::MAX_MILLISECONDS)))
                    .collect()
            }
            Self::Time(start, end) => time_ticks(start, end, max_ticks),
            Self::Share => {
                let steps = if max_ticks < 5.0 { 1 } else { 4 };
                let shares = (0..=steps).map(|step| step as f32 / steps as f32);
                shares.map(|share| (share * PEAK_POSITION, format!("{}%", share * 100.0))).collect()
            }
        }
    }
}

fn time_ticks(start: f32, end: f32, max_ticks: f32) -> Vec<(f32, String)> {
    let min_step = (end - start).abs() / max_ticks.clamp(1.0, 12.0);
    let round_steps = [0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 60.0, 120.0, 300.0, 600.0, 1800.0];
    let step =
        round_steps.into_iter().find(|&step| step >= min_step).unwrap_or((min_step / 3600.0).ceil() * 3600.0);
    let counts = (start.min(end) / step).ceil() as i32..=(start.max(end) / step).floor() as i32;
    let label = |seconds: f32| match step {
        ..1.0 => format!("{seconds:.1} s"),
        ..60.0 => format!("{seconds} s"),
        ..3600.0 => format!("{} min", seconds / 60.0),
        _ => format!("{} h", seconds / 3600.0),
    };
    let times = counts.map(|count| count as f32 * step);
    times.map(|time| ((time - start) / (end - start), label(time))).collect()
}
