//! The gain law of `follow=speech`: tracks the loudness of the speech and of the background, and derives a gain for each.

use super::contrast::Contrast;
use super::decibels::{from_decibels, to_decibels};
use super::even::EvenMeter;
use super::law::{Gains, bounded_rise};
use super::params::{MAX_LIFT, fixed_target};
use super::reference::Reference;
use super::singer::SingerFilter;
use super::speech::SpeechMeter;
use crate::effect::Powers;
use crate::fade::ease_between;
use crate::params::controls::{Controls, smoothing};

const MIN_POWER: f32 = 1e-12;
/// A loud background is held at this level relative to the target, just under where the limiter would modulate it.
const MAX_BACKGROUND_DB: f32 = -0.5;
const FAST_BACKGROUND_SECONDS: f32 = 0.2;
const SLOW_BACKGROUND_SECONDS: f32 = 1.0;
/// The background's peak falls quickly after a short event, and slowly after a loud scene that has lasted.
const PEAK_FALL_DB_PER_SECOND: [f32; 2] = [20.0, 4.0];
const LOUD_SCENE_SECONDS: [f32; 2] = [0.5, 2.0];
/// The background is ducked if it is less than this far under the speech.
const MIN_MARGIN_DB: f32 = 18.0;
const MAX_DUCK_DB: f32 = 9.0;
/// A background under this loudness is ducked in full even without a reference, because its return cannot be loud.
const QUIET_BACKGROUND_LUFS: [f32; 2] = [-27.0, -23.0];
/// A frame is singing if that exceeds the speech by this share of its power.
const MIN_SINGING_SHARE: f32 = 0.3;
const CONVERSATION_ATTACK_SECONDS: f32 = 0.1;
const CONVERSATION_RELEASE_SECONDS: f32 = 2.0;
/// The largest gain of the speech over the background. More would only raise the network's errors.
const MAX_LIFT_DB: f32 = 24.0;
const TARGET_SMOOTHING_SECONDS: f32 = 0.1;

/// The gains of the two parts of the sound, in decibels.
struct PartGains {
    speech: f32,
    background: f32,
}

#[derive(Clone, Copy, Default)]
pub(super) struct DialogueLaw {
    reference: Reference,
    /// The reference's target after smoothing. It is `None` before the first hop.
    target_lufs: Option<f32>,
    contrast: Contrast,
    singer: SingerFilter,
    speech: SpeechMeter,
    /// The power of everything but speech: a fast mean, the falling peak of that mean, and a slow mean.
    fast_background: f32,
    peak_background: f32,
    slow_background: f32,
    /// The time for which the background has lately been above the target.
    loud_seconds: f32,
    /// The speech activity from 0 to 1, held through the pauses between sentences so that the background does not pump.
    conversation: f32,
    even: EvenMeter,
}

impl DialogueLaw {
    /// Returns the loudness of the latest speech in LUFS.
    pub fn loudness(&self) -> f32 {
        self.speech.loudness()
    }

    /// Resets everything but the reference.
    pub fn end_scene(&mut self) {
        *self = Self { reference: self.reference, ..Self::default() };
    }

    /// Advances by a hop that lasts `seconds`. The voice network has found `powers`, and the channels that it does not
    /// analyse have `unanalysed_power`.
    pub fn update(
        &mut self,
        controls: &Controls,
        powers: Powers,
        unanalysed_power: f32,
        seconds: f32,
    ) -> Gains {
        let contrast = self.contrast.update(powers, seconds);
        let powers = self.singer.apply(powers, contrast, seconds);
        let target_lufs = self.update_target(controls, powers.total() + unanalysed_power, contrast, seconds);
        let target_power = from_decibels(target_lufs);
        self.speech.update(powers, target_power, seconds);
        self.update_background(powers.background + unanalysed_power + MIN_POWER, target_power, seconds);
        self.update_conversation(powers, seconds);
        let gains = self.gains(target_lufs, controls);

        // Without contrast, the whole gets the gain that it would get if there were no speech in it.
        self.even.update(powers.speech, powers.background + unanalysed_power, target_power, seconds);
        let level = self.peak_background.max(self.even.power());
        let headroom = target_lufs + MAX_BACKGROUND_DB - to_decibels(level + MIN_POWER);
        let even_db = headroom.clamp(-gains.max_cut_db, 0.0) - self.even.rise_db(gains.lift_db);
        Gains { common_db: even_db + contrast * (gains.common_db - even_db), ..gains }
    }

    /// Advances the reference by `seconds` of a programme with this `power`, and returns the smoothed target in LUFS.
    fn update_target(&mut self, controls: &Controls, power: f32, contrast: f32, seconds: f32) -> f32 {
        if let Some(setting) = fixed_target(controls) {
            self.reference
                .set_fixed(setting, if self.target_lufs.is_some() { seconds } else { f32::INFINITY });
        } else {
            let cut_db = -self.ideal_gains(self.reference.target_lufs, controls).background;
            self.reference.update(&self.speech, power, contrast, cut_db, seconds);
        }
        let target = self.target_lufs.get_or_insert(self.reference.target_lufs);
        *target += smoothing(seconds, TARGET_SMOOTHING_SECONDS) * (self.reference.target_lufs - *target);
        *target
    }

    fn update_background(&mut self, power: f32, target_power: f32, seconds: f32) {
        let bounded = bounded_rise(power, self.fast_background, target_power);
        self.fast_background +=
            smoothing(seconds, FAST_BACKGROUND_SECONDS) * (bounded - self.fast_background);
        self.slow_background +=
            smoothing(seconds, SLOW_BACKGROUND_SECONDS) * (bounded - self.slow_background);

        let change = if power > target_power { seconds } else { -seconds / 4.0 };
        self.loud_seconds = (self.loud_seconds + change).clamp(0.0, 1.5 * LOUD_SCENE_SECONDS[1]);
        let [quick, slow] = PEAK_FALL_DB_PER_SECOND;
        let fall = quick + (slow - quick) * ease_between(self.loud_seconds, LOUD_SCENE_SECONDS);
        self.peak_background =
            self.fast_background.max(self.peak_background * from_decibels(-fall * seconds));
    }

    fn update_conversation(&mut self, powers: Powers, seconds: f32) {
        let activity = self.speech.activity() + MIN_POWER;
        // A voice that is not taken for speech must not be ducked with the background.
        let is_singing = powers.singing > powers.speech + MIN_SINGING_SHARE * powers.total();
        let time_constant = if activity < self.conversation && !is_singing {
            CONVERSATION_RELEASE_SECONDS
        } else {
            CONVERSATION_ATTACK_SECONDS
        };
        self.conversation += smoothing(seconds, time_constant) * (activity - self.conversation);
    }

    /// Returns the gains that would bring the speech to the target, and keep the background under it.
    fn ideal_gains(&self, target_lufs: f32, controls: &Controls) -> PartGains {
        let max_lift = controls.get(MAX_LIFT) * self.speech.clarity();
        let speech = (target_lufs - self.speech.loudness()).min(max_lift) * self.speech.confidence();
        let headroom = target_lufs + MAX_BACKGROUND_DB - to_decibels(self.peak_background);
        PartGains { speech, background: speech.min(0.0).min(headroom) }
    }

    /// Returns the ideal gains within the reference's limit, with the background ducked under speech.
    fn gains(&self, target_lufs: f32, controls: &Controls) -> Gains {
        let min_gain = -self.reference.allowed_cut_db();
        let ideal = self.ideal_gains(target_lufs, controls);
        let speech = ideal.speech.max(min_gain);
        let background = ideal.background.max(min_gain);

        let margin = (self.speech.loudness() + speech) - (to_decibels(self.slow_background) + background);
        let quietness = 1.0 - ease_between(to_decibels(self.peak_background), QUIET_BACKGROUND_LUFS);
        let max_duck = (background - min_gain).max(MAX_DUCK_DB * quietness).min(MAX_DUCK_DB);
        let duck = (MIN_MARGIN_DB - margin).min(max_duck).max(0.0);
        let lift = (speech - background + duck).min(MAX_LIFT_DB);
        Gains {
            common_db: background - duck * self.conversation,
            lift_db: lift * self.conversation,
            limit_lufs: target_lufs,
            max_cut_db: self.reference.allowed_cut_db(),
        }
    }
}
