//! Chooses a response for each loudspeaker from a SOFA file (AES69).

use super::{Brir, Loudspeaker, REAR_DEGREES, SIDE_DEGREES, SURROUND_DEGREES, check_size, degrees_apart};
use crate::layout::FRONT_DEGREES;
pub(super) use crate::sofa::is_sofa;
use crate::sofa::{Measurement, Sofa};

/// A file must have a measurement this near to each front loudspeaker. Any other loudspeaker takes the nearest.
const MAX_FRONT_ERROR_DEGREES: f32 = 20.0;
/// Where a head was turned among several loudspeakers, each degree of its turn counts as this much error.
const TURN_WEIGHT: f32 = 0.5;
/// Among measurements from one direction, the farthest is best, up to this distance.
const MAX_METRES: f32 = 2.0;

pub(super) fn parse(bytes: Vec<u8>) -> Result<Brir, String> {
    let file = Sofa::open(bytes)?;
    let rate = check_size(file.rate, file.taps)?;
    let responses = file.responses()?;
    let turn_weight = if file.emitters > 1 { TURN_WEIGHT } else { 0.0 };
    let choose = |is_listener_placed| {
        let all = file.measurements(&responses, is_listener_placed)?;
        choose_loudspeakers(&all, turn_weight, rate)
    };
    // Some files give the listener's position, although their source positions are already relative to it.
    let mut loudspeakers = choose(true).or_else(|_| choose(false))?;
    if has_swapped_ears(&loudspeakers) {
        for loudspeaker in &mut loudspeakers {
            loudspeaker.ears.reverse();
        }
    }
    Ok(Brir { rate, loudspeakers })
}

fn choose_loudspeakers(all: &[Measurement], turn_weight: f32, rate: u32) -> Result<Vec<Loudspeaker>, String> {
    let pairs =
        [FRONT_DEGREES, SIDE_DEGREES, SURROUND_DEGREES, REAR_DEGREES].map(|degrees| [-degrees, degrees]);
    let choose = |degrees: f32| {
        let error =
            |it: &Measurement| degrees_apart(it.position.azimuth, degrees) + it.position.elevation.abs();
        let cost = |it: &&Measurement| {
            error(it) + turn_weight * it.position.turn.abs() - it.position.distance.min(MAX_METRES)
        };
        let nearest = all.iter().min_by(|a, b| cost(a).total_cmp(&cost(b)));
        let nearest = nearest
            .filter(|nearest| degrees.abs() != FRONT_DEGREES || error(nearest) <= MAX_FRONT_ERROR_DEGREES)
            .ok_or(format!(
                "it has no measurement within {MAX_FRONT_ERROR_DEGREES} degrees of a front loudspeaker"
            ))?;
        let delays = nearest.delays.map(|delay| delay.round().max(0.0) as usize);
        check_size(rate as f32, nearest.ears[0].len().saturating_add(delays[0].max(delays[1])))?;
        Ok(Loudspeaker {
            degrees,
            ears: [0, 1].map(|ear| [&vec![0.0; delays[ear]], nearest.ears[ear]].concat()),
        })
    };
    [0.0, 180.0].into_iter().chain(pairs.into_iter().flatten()).map(choose).collect()
}

/// Returns whether the loudspeakers are louder at the far ear. Published files have that fault, whatever they say of the ears.
fn has_swapped_ears(loudspeakers: &[Loudspeaker]) -> bool {
    let right_lead = |Loudspeaker { degrees, ears }: &Loudspeaker| {
        let [left, right] =
            ears.each_ref().map(|taps| taps.iter().map(|&tap| f64::from(tap).powi(2)).sum::<f64>());
        f64::from(degrees.to_radians().sin()) * (right - left) / (right + left)
    };
    loudspeakers.iter().map(right_lead).sum::<f64>() < -0.5
}
