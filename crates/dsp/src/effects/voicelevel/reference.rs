//! Finds the target from the programme, unless one is set, and limits how far a steady programme is turned down.
//!
//! The listener sets the volume by the output. Any attenuation of a steady programme therefore becomes a jump in
//! loudness when the effect is switched off or its host crashes. So a deep cut is allowed only for sound that rises
//! above a reference, and only until it has lasted long enough to count as a new programme. The reference is detected
//! dialogue or, failing that, some seconds of sound with the level and the pauses of a film's dialogue.

use super::decibels::to_decibels;
use super::gated_mean::GatedMean;
use super::law::MAX_CUT_DB;
use super::speech::SpeechMeter;
use crate::fade::ease_between;
use crate::params::controls::smoothing;
use crate::simd::TINY;

/// The loudness of ordinary dialogue in a film. Quieter dialogue is raised to it.
const MIN_TARGET_LUFS: f32 = -27.0;
/// Louder dialogue is held this far under its own loudness.
const DIALOGUE_CUT_DB: f32 = 1.0;
/// The largest attenuation of a programme without dialogue.
const STEADY_CUT_DB: f32 = 4.0;
/// This much dialogue establishes a reference.
const DIALOGUE_SECONDS: f32 = 1.2;
/// The network misses some voices. So any sound counts a little as dialogue, if its loudness lies between these edges
/// and it has pauses. The quiet opening of a song has none.
const QUIET_EDGES_LUFS: [[f32; 2]; 2] = [[-44.0, -40.0], [-23.0, -21.0]];
const QUIET_WEIGHT: f32 = 0.4;
const LOUDNESS_SECONDS: f32 = 1.5;
/// A frame is a pause if it has less than this share of the mean power. Speech pauses for over a tenth of its time.
const PAUSE_POWER: f32 = 0.03;
const PAUSE_SHARES: [f32; 2] = [0.03, 0.08];
const PAUSE_SHARE_SECONDS: f32 = 2.0;
/// The count of dialogue leaks at this share of the rate at which it grows, so that the network's errors do not add up.
const LEAK_RATE: f32 = 0.15;
/// A cut deeper than the steady one is kept for this long, and then released.
const HOLD_SECONDS: f32 = 20.0;
const RELEASE_DB_PER_SECOND: f32 = 0.5;
const ENGAGE_DB_PER_SECOND: f32 = 60.0;
/// Dialogue at the target shows that the programme continues, so it renews the hold this much faster than a lull does.
const RENEWAL_FACTOR: f32 = 10.0;
/// The target follows quieter dialogue down at this rate.
const FALL_DB_PER_SECOND: f32 = 0.1;

#[derive(Clone, Copy)]
pub(super) struct Reference {
    /// The loudness at which speech is to be held, in LUFS.
    pub target_lufs: f32,
    /// The largest attenuation that a loud programme may get.
    max_cut_db: f32,
    /// The running means of the programme's power, and of the share of the time for which it pauses.
    power: GatedMean,
    pause_share: f32,
    /// The amount of dialogue so far. It stops counting once the reference is established.
    dialogue_seconds: f32,
    /// The time for which a deep cut has been needed, less the time for which it has not.
    deep_cut_seconds: f32,
    /// The deepest recent cut, from which a release begins.
    peak_cut_db: f32,
}

impl Default for Reference {
    fn default() -> Self {
        Self {
            target_lufs: MIN_TARGET_LUFS,
            max_cut_db: STEADY_CUT_DB,
            power: GatedMean::new(0.0),
            pause_share: 0.0,
            dialogue_seconds: 0.0,
            deep_cut_seconds: 0.0,
            peak_cut_db: 0.0,
        }
    }
}

impl Reference {
    /// Takes a target that the user has set, which holds whatever the programme is.
    pub fn set_fixed(&mut self, target_lufs: f32, seconds: f32) {
        let max_cut_db = MAX_CUT_DB.min(self.max_cut_db + ENGAGE_DB_PER_SECOND * seconds);
        *self = Self { target_lufs, max_cut_db, ..Self::default() };
    }

    /// Returns the largest attenuation that is allowed. A programme near the target gets no more than its mean loudness
    /// needs, so that without a reference its gain does not follow its beats.
    pub fn allowed_cut_db(&self) -> f32 {
        let needed_db = to_decibels(self.power.value + TINY) - self.target_lufs;
        self.max_cut_db - (STEADY_CUT_DB - needed_db.clamp(0.0, STEADY_CUT_DB))
    }

    /// Returns how much the programme's level and pauses resemble dialogue, from 0 to 1. It ignores the network.
    fn dialogue_likeness(&mut self, power: f32, seconds: f32) -> f32 {
        let is_pause = f32::from(power < PAUSE_POWER * self.power.value);
        self.pause_share += smoothing(seconds, PAUSE_SHARE_SECONDS) * (is_pause + TINY - self.pause_share);
        let loudness = to_decibels(self.power.value + TINY);
        let quietness =
            ease_between(loudness, QUIET_EDGES_LUFS[0]) - ease_between(loudness, QUIET_EDGES_LUFS[1]);
        quietness * ease_between(self.pause_share, PAUSE_SHARES)
    }

    /// Advances by `seconds`. The programme has a `power` and a [`contrast`](super::contrast), and holding the target
    /// would take a cut of `cut_db`.
    pub fn update(&mut self, speech: &SpeechMeter, power: f32, contrast: f32, cut_db: f32, seconds: f32) {
        self.power.add(power + TINY, seconds, smoothing(seconds, LOUDNESS_SECONDS));
        let dialogue = contrast * speech.dialogue_activity();
        if self.dialogue_seconds < DIALOGUE_SECONDS {
            let evidence = dialogue.max(QUIET_WEIGHT * self.dialogue_likeness(power, seconds));
            self.dialogue_seconds = (self.dialogue_seconds + seconds * (evidence - LEAK_RATE)).max(0.0);
            self.target_lufs =
                MIN_TARGET_LUFS + contrast * (speech.loudness() - DIALOGUE_CUT_DB - MIN_TARGET_LUFS).max(0.0);
            self.max_cut_db = STEADY_CUT_DB.max(self.max_cut_db - ENGAGE_DB_PER_SECOND * seconds);
            return;
        }
        let min_target = speech.loudness().clamp(MIN_TARGET_LUFS, self.target_lufs.max(MIN_TARGET_LUFS));
        self.target_lufs = min_target.max(self.target_lufs - FALL_DB_PER_SECOND * dialogue * seconds);

        let change =
            if cut_db > STEADY_CUT_DB { seconds } else { -seconds * (1.0 + RENEWAL_FACTOR * dialogue) };
        self.deep_cut_seconds = (self.deep_cut_seconds + change).clamp(0.0, 1.5 * HOLD_SECONDS);
        let release = RELEASE_DB_PER_SECOND * seconds;
        self.peak_cut_db = cut_db.max(self.peak_cut_db - release);
        if self.deep_cut_seconds > HOLD_SECONDS {
            self.max_cut_db = self.peak_cut_db.min(self.max_cut_db - release);
        } else if self.deep_cut_seconds < HOLD_SECONDS / 2.0 {
            self.max_cut_db = MAX_CUT_DB.min(self.max_cut_db + ENGAGE_DB_PER_SECOND * seconds);
        }
        if self.max_cut_db <= STEADY_CUT_DB {
            *self = Self { target_lufs: self.target_lufs, power: self.power, ..Self::default() };
        }
    }
}
