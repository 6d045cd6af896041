//! Measures the output's integrated loudness according to EBU R 128, and replaces the input's ReplayGain tags.

use ebur128::{Channel, EbuR128, Mode};
use lofty::tag::ItemKey;
use stereofield_dsp::Layout;

use super::model::{Tags, text_item};

const REPLAY_GAIN_LUFS: f64 = -18.0;
const R128_LUFS: f64 = -23.0;

impl Tags {
    /// Returns a meter for the output if the input had loudness tags.
    pub fn loudness_meter(&self, rate: u32, layout: Layout) -> Option<EbuR128> {
        let meter = EbuR128::new(layout.channels as u32, rate, Mode::I | Mode::SAMPLE_PEAK);
        let mut meter = meter.ok().filter(|_| self.has_loudness())?;
        for (index, position) in (0..).zip(layout.positions()) {
            let weighted_as = match &*position {
                "LFE" | "LFE2" => Channel::Unused,
                "RL" | "RR" | "SL" | "SR" => Channel::LeftSurround,
                _ => Channel::Center,
            };
            meter.set_channel(index, weighted_as).ok()?;
        }
        Some(meter)
    }

    /// Adds the track's loudness. Opus has its own tag for it, and RFC 7845 advises against ReplayGain beside it.
    pub fn add_loudness(&mut self, meter: &EbuR128, is_opus: bool) {
        // Silence, and audio shorter than 0.4 s, have no loudness.
        let Some(lufs) = meter.loudness_global().ok().filter(|lufs| lufs.is_finite()) else { return };
        if !is_opus {
            let gain_db = REPLAY_GAIN_LUFS - lufs;
            let peaks = (0..meter.channels()).filter_map(|channel| meter.sample_peak(channel).ok());
            let peak = peaks.fold(0.0, f64::max);
            self.items.push(text_item(ItemKey::ReplayGainTrackGain, format!("{gain_db:.2} dB")));
            self.items.push(text_item(ItemKey::ReplayGainTrackPeak, format!("{peak:.6}")));
        }
        if is_opus || self.had_r128_gain {
            let steps = ((R128_LUFS - lufs) * 256.0).round() as i16;
            self.items.push(text_item(ItemKey::R128TrackGain, steps.to_string()));
        }
    }
}
