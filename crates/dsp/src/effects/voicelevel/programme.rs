//! The gain law of `follow=programme`: gives each song, talk or video a nearly constant gain.
//!
//! The gain follows the mean loudness since the programme began. After the first seconds it may hardly move, so that a song
//! keeps its own swell. A new programme is recognised by a lasting change in loudness, which may be small after a gap.

use super::decibels::{from_decibels, to_decibels};
use super::gated_mean::GatedMean;
use super::law::{Gains, MAX_CUT_DB};
use super::params::{MAX_LIFT, fixed_target};
use crate::fade::{ease, ease_between};
use crate::params::controls::{Controls, smoothing};

/// The automatic target leaves headroom for peaks, and is within the steady cut of most loud songs.
const AUTOMATIC_TARGET_LUFS: f32 = -17.0;
/// With the automatic target, a programme is lowered by at most this, which is the jump if the effect stops.
const STEADY_CUT_DB: f32 = 5.0;
/// A programme is raised as its loudness rises through this range. Anything quieter is the noise of a room.
const AUDIBLE_LUFS: [f32; 2] = [-49.0, -43.0];
const MIN_POWER: f32 = 1e-12;
const UNKNOWN_LUFS: f32 = -70.0;

/// The programme is measured in blocks of a tenth of a second.
const BLOCKS_PER_SECOND: usize = 10;
const BLOCK_SECONDS: f32 = 1.0 / BLOCKS_PER_SECOND as f32;
/// A block under this loudness is silence.
const SILENCE_LUFS: f32 = -56.0;
/// A pause of up to this many blocks counts toward the loudness, as it does in the 400 ms blocks of ITU-R BS.1770.
const MAX_PAUSE_BLOCKS: usize = 3;
/// Hiss and hum change less than this from one block to the next. Each change counts as 1 dB at most.
const MIN_FLUCTUATION_DB: f32 = 0.35;
const FLUCTUATION_SECONDS: f32 = 0.6;
/// Steady sound above this loudness is not taken for hiss.
const MAX_HISS_LUFS: f32 = -27.0;
/// Steady sound keeps the programme's gain, as a held chord must, unless it is this far under the programme.
const MAX_STEADY_DEPTH_DB: f32 = 8.0;

/// A new programme has begun when each of the latest seconds is this much quieter or louder than the old one.
const RECENT_SECONDS: usize = 3;
const QUIETER_DB: f32 = 14.0;
const LOUDER_DB: f32 = 9.0;
/// After a gap of this length and depth, a smaller change is enough.
const GAP_BLOCKS: usize = 8;
const GAP_DEPTH_DB: f32 = 25.0;
const CHANGE_AFTER_GAP_DB: f32 = 4.0;
/// Sound that falls by this much from the first of those seconds to the last is a fade-out, and no new programme.
const FADE_DB: f32 = 2.5;

/// After this much of a programme, its measured loudness must stay within a range of this size.
const SETTLING_SECONDS: f32 = 6.5;
const MAX_DRIFT_DB: f32 = 2.3;
/// A programme that has outlasted most songs is measured again, by its latest minute.
const MAX_PROGRAMME_SECONDS: f32 = 360.0;
const MEMORY_SECONDS: f32 = 60.0;
const RISE_DB_PER_SECOND: f32 = 8.0;
const FALL_DB_PER_SECOND: f32 = 20.0;
const GLIDE_SECONDS: f32 = 0.3;

/// A raised programme's gain is held for this long in silence or hiss, and then fades to unity. It returns quickly.
const HOLD_SECONDS: f32 = 1.5;
const CLOSING_SECONDS: f32 = 1.0;
const OPENING_SECONDS: f32 = 0.025;
/// The limiter leaves this much more room for a swell than it does for dialogue. The room goes as the sound's peak
/// rises through the range above the programme's loudness, because then a louder programme has begun.
const SWELL_DB: f32 = 3.0;
const BURST_DB: [f32; 2] = [13.0, 18.0];
const BURST_SECONDS: f32 = 0.05;
const BURST_FALL_DB_PER_SECOND: f32 = 5.0;

#[derive(Clone, Copy)]
pub(super) struct ProgrammeLaw {
    /// The block that is being measured.
    block: GatedMean,
    last_block_lufs: f32,
    fluctuation_db: f32,
    /// The powers of the programme's latest blocks, oldest first.
    recent: [f32; RECENT_SECONDS * BLOCKS_PER_SECOND],
    /// The number of blocks since the programme was last heard, and since the sound was last above a gap's depth.
    pause_blocks: usize,
    gap_blocks: usize,
    /// A bit for each of the programme's latest blocks, from the newest up, which is set if a gap followed it.
    gaps: u64,
    /// The programme's mean power, and its duration.
    mean: GatedMean,
    seconds: f32,
    /// The programme's loudness, and the lowest and the highest value that it has had since it settled.
    loudness_lufs: f32,
    lowest_lufs: f32,
    highest_lufs: f32,
    /// The time since the programme, or steady sound as loud, was last heard.
    idle_seconds: f32,
    /// The share of a raise that is applied.
    openness: f32,
    /// A fast mean of the power, and its falling peak.
    fast_power: f32,
    burst_power: f32,
    gain_db: f32,
}

impl Default for ProgrammeLaw {
    fn default() -> Self {
        Self {
            block: GatedMean::new(MIN_POWER),
            last_block_lufs: UNKNOWN_LUFS,
            fluctuation_db: 0.0,
            recent: [MIN_POWER; _],
            pause_blocks: usize::MAX,
            gap_blocks: 0,
            gaps: 0,
            mean: GatedMean::new(from_decibels(UNKNOWN_LUFS)),
            seconds: 0.0,
            loudness_lufs: UNKNOWN_LUFS,
            lowest_lufs: UNKNOWN_LUFS,
            highest_lufs: UNKNOWN_LUFS,
            idle_seconds: 0.0,
            openness: 1.0,
            fast_power: MIN_POWER,
            burst_power: MIN_POWER,
            gain_db: 0.0,
        }
    }
}

impl ProgrammeLaw {
    /// Returns the programme's loudness in LUFS.
    pub fn loudness(&self) -> f32 {
        self.loudness_lufs
    }

    /// Returns whether enough of a programme has been heard to act on its loudness.
    fn is_known(&self) -> bool {
        self.seconds >= 1.0
    }

    /// Advances by a hop that has this `power` and lasts `seconds`.
    pub fn update(&mut self, controls: &Controls, power: f32, seconds: f32) -> Gains {
        self.block.add(power + MIN_POWER, seconds, 0.0);
        if self.block.seconds >= BLOCK_SECONDS {
            self.add_block(self.block.value);
            self.block = GatedMean::new(MIN_POWER);
        }
        self.fast_power += smoothing(seconds, BURST_SECONDS) * (power + MIN_POWER - self.fast_power);
        self.burst_power =
            self.fast_power.max(self.burst_power * from_decibels(-BURST_FALL_DB_PER_SECOND * seconds));
        self.update_openness(seconds);

        let (target_lufs, max_cut_db) = match fixed_target(controls) {
            Some(lufs) => (lufs, MAX_CUT_DB),
            None => (AUTOMATIC_TARGET_LUFS, STEADY_CUT_DB),
        };
        let ideal_db = if self.is_known() { target_lufs - self.loudness() } else { 0.0 };
        let max_lift_db = controls.get(MAX_LIFT) * ease_between(self.loudness(), AUDIBLE_LUFS);
        let change = ideal_db.clamp(-max_cut_db, max_lift_db) - self.gain_db;
        let glide = change * smoothing(seconds, GLIDE_SECONDS);
        self.gain_db += glide.clamp(-FALL_DB_PER_SECOND * seconds, RISE_DB_PER_SECOND * seconds);

        let is_burst = ease_between(to_decibels(self.burst_power) + self.gain_db - target_lufs, BURST_DB);
        Gains {
            common_db: self.gain_db.min(self.gain_db * ease(self.openness)),
            lift_db: 0.0,
            limit_lufs: target_lufs + SWELL_DB * (1.0 - is_burst),
            max_cut_db,
        }
    }

    fn update_openness(&mut self, seconds: f32) {
        let has_returned =
            self.is_known() && to_decibels(self.fast_power) > self.loudness() - MAX_STEADY_DEPTH_DB;
        self.idle_seconds = if has_returned { 0.0 } else { self.idle_seconds + seconds };
        let change = if self.idle_seconds > HOLD_SECONDS {
            -seconds / CLOSING_SECONDS
        } else {
            seconds / OPENING_SECONDS
        };
        self.openness = (self.openness + change).clamp(0.0, 1.0);
    }

    fn add_block(&mut self, power: f32) {
        let lufs = to_decibels(power).max(SILENCE_LUFS);
        let step_db = (lufs - self.last_block_lufs).abs().min(1.0);
        self.last_block_lufs = lufs;
        self.fluctuation_db +=
            smoothing(BLOCK_SECONDS, FLUCTUATION_SECONDS) * (step_db + MIN_POWER - self.fluctuation_db);

        let depth_db = self.loudness() - to_decibels(power);
        let is_programme =
            lufs > MAX_HISS_LUFS || lufs > SILENCE_LUFS && self.fluctuation_db > MIN_FLUCTUATION_DB;
        self.gap_blocks = if depth_db > GAP_DEPTH_DB { self.gap_blocks.saturating_add(1) } else { 0 };
        self.gaps |= u64::from(self.gap_blocks >= GAP_BLOCKS);
        self.pause_blocks = if is_programme { 0 } else { self.pause_blocks.saturating_add(1) };
        if is_programme {
            self.idle_seconds = 0.0;
        }
        if self.pause_blocks <= MAX_PAUSE_BLOCKS {
            self.add_to_programme(power);
        }
    }

    fn add_to_programme(&mut self, power: f32) {
        self.recent.rotate_left(1);
        self.recent[self.recent.len() - 1] = power;
        self.gaps <<= 1;
        self.seconds += BLOCK_SECONDS;
        self.mean.add(power, BLOCK_SECONDS, smoothing(BLOCK_SECONDS, MEMORY_SECONDS));
        if self.has_changed() {
            self.seconds = RECENT_SECONDS as f32;
            self.mean = GatedMean { value: mean(&self.recent), seconds: self.seconds };
        } else if self.seconds > MAX_PROGRAMME_SECONDS {
            self.seconds = RECENT_SECONDS as f32;
        }

        let lufs = to_decibels(self.mean.value);
        if self.seconds <= SETTLING_SECONDS {
            self.lowest_lufs = lufs;
            self.highest_lufs = lufs;
        }
        self.loudness_lufs = lufs.max(self.highest_lufs - MAX_DRIFT_DB).min(self.lowest_lufs + MAX_DRIFT_DB);
        self.lowest_lufs = self.lowest_lufs.min(self.loudness_lufs);
        self.highest_lufs = self.highest_lufs.max(self.loudness_lufs);
    }

    /// Returns whether the latest seconds belong to a new programme.
    fn has_changed(&self) -> bool {
        let changes: [f32; RECENT_SECONDS] = std::array::from_fn(|second| {
            to_decibels(mean(&self.recent[second * BLOCKS_PER_SECOND..][..BLOCKS_PER_SECOND]))
                - self.loudness()
        });
        // The gap must lie in the second before the latest ones.
        let follows_gap = (self.gaps >> self.recent.len()) & ((1 << BLOCKS_PER_SECOND) - 1) != 0;
        let [quieter, louder] = if follows_gap { [CHANGE_AFTER_GAP_DB; 2] } else { [QUIETER_DB, LOUDER_DB] };
        let is_fading = changes[0] - changes[RECENT_SECONDS - 1] > FADE_DB;
        let is_quieter = changes.iter().all(|&change| change < -quieter) && !is_fading;
        let is_louder = changes.iter().all(|&change| change > louder);
        self.seconds > RECENT_SECONDS as f32 && (is_quieter || is_louder)
    }
}

fn mean(powers: &[f32]) -> f32 {
    powers.iter().sum::<f32>() / powers.len() as f32
}
