//! Reduces a SOFA file to the cues of an HRTF.

use super::grid::Cues;
use super::measurements::Measurements;
use crate::sofa::Sofa;

/// Returns the cues of every direction of the grid, or a clause that is shown after the file's name.
pub(super) fn parse(bytes: Vec<u8>) -> Result<Vec<Cues>, String> {
    let file = Sofa::open(bytes)?;
    let responses = file.responses()?;
    let read = |is_listener_placed, swaps_ears| {
        let mut all = file.measurements(&responses, is_listener_placed)?;
        for measurement in all.iter_mut().filter(|_| swaps_ears) {
            measurement.ears.reverse();
            measurement.delays.reverse();
        }
        Measurements { rate: file.rate, all }.cues()
    };
    let mut cues = read(true, false);
    // Many files list the ears' positions in the wrong order, so those are used only if the usual order fails.
    if cues.is_err() && file.lists_right_ear_first()? {
        cues = read(true, true).or(cues);
    }
    // Some files give the listener's position, although their source positions are already relative to it.
    cues.or_else(|cause| read(false, false).map_err(|_| cause))
}
