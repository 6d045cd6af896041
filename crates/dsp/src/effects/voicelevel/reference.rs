//! Finds the target from the programme, unless one is set, and limits how far a steady programme is turned down.
//!
//! The listener sets the volume by what comes out. Whatever is taken off a steady programme therefore returns as a
//! blast when the effect is switched off or its host crashes. So a deep cut is allowed only for sound that rises above
//! a reference, and only until it has lasted long enough to count as a new programme. The reference is dialogue that has
//! been heard, or failing that, some seconds of sound with the level and the pauses of a film's dialogue.

use super::decibels;
use super::speech::Speech;
use crate::fade::ease_between;
use crate::params::controls::smoothing;
use crate::simd::TINY;

/// The loudness of ordinary dialogue in a film. Quieter dialogue is raised to it.
const MIN_TARGET_LUFS: f32 = -27.0;
/// Louder dialogue is held this far under its own loudness.
const DIALOGUE_CUT_DB: f32 = 1.0;
/// The most by which a programme without dialogue is turned down.
const STEADY_CUT_DB: f32 = 4.0;
const MAX_CUT_DB: f32 = 90.0;
/// This much clear speech makes a reference.
const DIALOGUE_SECONDS: f32 = 1.2;
/// The network misses some voices. So any sound counts a little as dialogue, if its loudness lies between these edges
/// and it has pauses. The quiet opening of a song has none.
const QUIET_EDGES_LUFS: [[f32; 2]; 2] = [[-44.0, -40.0], [-23.0, -21.0]];
const QUIET_WEIGHT: f32 = 0.4;
const LOUDNESS_SECONDS: f32 = 1.0;
/// A frame is a pause if it has less than this share of the mean power. Speech pauses for over a tenth of its time.
const PAUSE_POWER: f32 = 0.03;
const PAUSE_SHARES: [f32; 2] = [0.03, 0.08];
const PAUSES_SECONDS: f32 = 2.0;
/// Speech is forgotten at this share of the rate at which it is counted, so that the network's mistakes do not add up.
const FORGETTING: f32 = 0.15;
/// A cut deeper than the steady one is kept for this long, and then released.
const HOLD_SECONDS: f32 = 20.0;
const RELEASE_DB_PER_SECOND: f32 = 0.5;
const ENGAGE_DB_PER_SECOND: f32 = 60.0;
/// Dialogue at the target shows that the programme goes on, so it renews the hold this many times as fast as a lull.
const RENEWAL: f32 = 10.0;
/// The target follows quieter dialogue down at this rate.
const FALL_DB_PER_SECOND: f32 = 0.2;

#[derive(Clone, Copy)]
pub(super) struct Reference {
    /// The loudness at which speech is to be held, in LUFS.
    pub target: f32,
    /// The most by which the sound may be turned down, in decibels.
    pub max_cut: f32,
    /// Running means of the programme's power, and of the share of the time for which it pauses.
    power: f32,
    pauses: f32,
    /// The seconds of clear speech, until they make a reference.
    spoken: f32,
    /// The seconds for which a deep cut has been wanted, less those for which it has not.
    loud_for: f32,
    /// The deepest recent cut, from which a release begins.
    peak_cut: f32,
}

impl Default for Reference {
    fn default() -> Self {
        Self {
            target: MIN_TARGET_LUFS,
            max_cut: STEADY_CUT_DB,
            power: 0.0,
            pauses: 0.0,
            spoken: 0.0,
            loud_for: 0.0,
            peak_cut: 0.0,
        }
    }
}

impl Reference {
    /// A target that the user has set holds whatever the programme is.
    pub fn fix(&mut self, target: f32, seconds: f32) {
        let max_cut = MAX_CUT_DB.min(self.max_cut + ENGAGE_DB_PER_SECOND * seconds);
        *self = Self { target, max_cut, ..Self::default() };
    }

    /// From 0 to 1: whether the programme has the level and the pauses of dialogue, whatever the network says.
    fn is_like_dialogue(&mut self, power: f32, seconds: f32) -> f32 {
        self.power += smoothing(seconds, LOUDNESS_SECONDS) * (power + TINY - self.power);
        let is_pause = f32::from(power < PAUSE_POWER * self.power);
        self.pauses += smoothing(seconds, PAUSES_SECONDS) * (is_pause + TINY - self.pauses);
        let loudness = decibels(self.power + TINY);
        let is_quiet =
            ease_between(loudness, QUIET_EDGES_LUFS[0]) - ease_between(loudness, QUIET_EDGES_LUFS[1]);
        is_quiet * ease_between(self.pauses, PAUSE_SHARES)
    }

    /// Moves on by `seconds`. The programme has a `power`, and holding the target would take a `cut` in decibels.
    pub fn follow(&mut self, speech: &Speech, power: f32, cut: f32, seconds: f32) {
        let dialogue = speech.is_dialogue();
        if self.spoken < DIALOGUE_SECONDS {
            let evidence = dialogue.max(QUIET_WEIGHT * self.is_like_dialogue(power, seconds));
            self.spoken = (self.spoken + seconds * (evidence - FORGETTING)).max(0.0);
            self.target = MIN_TARGET_LUFS.max(speech.loudness() - DIALOGUE_CUT_DB);
            self.max_cut = STEADY_CUT_DB.max(self.max_cut - ENGAGE_DB_PER_SECOND * seconds);
            return;
        }
        let lowest = speech.loudness().clamp(MIN_TARGET_LUFS, self.target.max(MIN_TARGET_LUFS));
        self.target = lowest.max(self.target - FALL_DB_PER_SECOND * dialogue * seconds);

        let change = if cut > STEADY_CUT_DB { seconds } else { -seconds * (1.0 + RENEWAL * dialogue) };
        self.loud_for = (self.loud_for + change).clamp(0.0, 1.5 * HOLD_SECONDS);
        let release = RELEASE_DB_PER_SECOND * seconds;
        self.peak_cut = cut.max(self.peak_cut - release);
        if self.loud_for > HOLD_SECONDS {
            self.max_cut = self.peak_cut.min(self.max_cut - release);
        } else if self.loud_for < HOLD_SECONDS / 2.0 {
            self.max_cut = MAX_CUT_DB.min(self.max_cut + ENGAGE_DB_PER_SECOND * seconds);
        }
        if self.max_cut <= STEADY_CUT_DB {
            *self = Self { target: self.target, ..Self::default() };
        }
    }
}
