//! How a slider's notches map to a parameter's values.

use stereofield_chain::presets::Range;
use stereofield_dsp::effects::voicelevel::MAX_TARGET_LUFS;
use stereofield_dsp::params::{Kind, Param, Scale};

const MIN_AUDIBLE_HZ: f64 = 20.0;
const MAX_AUDIBLE_HZ: f64 = 20_000.0;
const NOTCHES_PER_DECADE: f64 = 20.0;
/// An integer parameter with more values than this gets no slider.
const MAX_INTEGERS: f64 = 1000.0;

const NOTCHES_PER_DB: f64 = 2.0;
const MIN_DB: f64 = -30.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Taper {
    Linear {
        min: f64,
        max: f64,
        step: f64,
    },
    /// `lowest` is the value of the first notch: `min`, or 0 for a band edge that can be off.
    Logarithmic {
        lowest: f64,
        min: f64,
        max: f64,
    },
    /// A gain in even steps of dB. The first notch is silence.
    Gain {
        max: f64,
    },
    /// A value that is added to a gain of 1, in even steps of dB.
    Boost {
        max: f64,
    },
    /// A value from 1 down to 0 in steps of 1%, for a parameter whose lower values give a stronger effect.
    Inverse,
    /// A target in steps of 1 LU. The first notch is 0, for automatic. It lies beside the quietest target, so that
    /// leaving it makes nothing louder.
    Loudness {
        min: f64,
    },
}

impl From<Range> for Taper {
    fn from(range: Range) -> Self {
        match range {
            Range::Percent => Self::Linear { min: 0.0, max: 1.0, step: 0.01 },
            Range::InversePercent => Self::Inverse,
            Range::Decibels { max } => Self::Linear { min: -max, max, step: 1.0 / NOTCHES_PER_DB },
            Range::Gain { max } => Self::Gain { max },
            Range::Lift { max } => Self::Linear { min: 0.0, max, step: 1.0 / NOTCHES_PER_DB },
        }
    }
}

impl Taper {
    /// Returns `None` if a slider does not suit the parameter.
    pub fn of(param: &Param) -> Option<Self> {
        let (min, max) = param.bounds();
        match param.kind {
            Kind::Integer { .. } if max - min <= MAX_INTEGERS => Some(Self::Linear { min, max, step: 1.0 }),
            Kind::Float { .. } if param.scale == Scale::Gain => Some(Self::Gain { max }),
            Kind::Float { .. } if param.scale == Scale::Boost => Some(Self::Boost { max }),
            Kind::Float { .. } if param.scale != Scale::Plain => Some(Self::Linear { min, max, step: 0.01 }),
            Kind::Float { .. } if param.unit == "LUFS" => Some(Self::Loudness { min }),
            Kind::Float { .. } if param.unit == "Hz" && max > MAX_AUDIBLE_HZ => {
                Some(Self::Logarithmic { lowest: min, min: min.max(MIN_AUDIBLE_HZ), max: MAX_AUDIBLE_HZ })
            }
            Kind::Float { .. } if min > 0.0 && max >= 100.0 * min => {
                Some(Self::Logarithmic { lowest: min, min, max })
            }
            Kind::Float { .. } => {
                Some(Self::Linear { min, max, step: 10_f64.powf(((max - min) / 50.0).log10().floor()) })
            }
            _ => None,
        }
    }

    /// Returns the number of the last notch.
    pub fn notches(self) -> f64 {
        match self {
            Self::Linear { max, .. }
            | Self::Logarithmic { max, .. }
            | Self::Gain { max }
            | Self::Boost { max } => self.notch(max).round(),
            Self::Inverse => 100.0,
            Self::Loudness { .. } => self.notch(MAX_TARGET_LUFS),
        }
    }

    pub fn is_centred(self) -> bool {
        matches!(self, Self::Linear { min, max, .. } if min == -max)
    }

    pub fn notch(self, value: f64) -> f64 {
        match self {
            Self::Linear { min, step, .. } => (value - min) / step,
            Self::Logarithmic { min, .. } => NOTCHES_PER_DECADE * (value / min).max(1.0).log10(),
            Self::Gain { .. } => NOTCHES_PER_DB * (20.0 * value.log10() - MIN_DB).max(0.0),
            Self::Boost { .. } => NOTCHES_PER_DB * 20.0 * (1.0 + value).log10(),
            Self::Inverse => 100.0 * (1.0 - value),
            Self::Loudness { .. } if value > MAX_TARGET_LUFS => 0.0,
            Self::Loudness { min } => 1.0 + value - min,
        }
    }

    /// Returns the value at a notch, rounded to a short decimal because it is shown and saved.
    pub fn value(self, notch: f64) -> f64 {
        let shortened = |text: String| text.parse::<f64>().unwrap_or_default();
        let gain = |min_db: f64| 10_f64.powf((min_db + notch.round() / NOTCHES_PER_DB) / 20.0);
        match self {
            // Adding zero turns -0 into 0.
            Self::Linear { min, max, step } => {
                shortened(format!("{:.9}", min + notch.round() * step)).clamp(min, max) + 0.0
            }
            Self::Gain { .. } if notch < 0.5 => 0.0,
            Self::Gain { max } => shortened(format!("{:.4}", gain(MIN_DB))).min(max),
            Self::Boost { max } => shortened(format!("{:.3}", gain(0.0) - 1.0)).min(max),
            Self::Inverse => (100.0 - notch.round()) / 100.0,
            Self::Loudness { .. } if notch < 0.5 => 0.0,
            Self::Loudness { min } => min + notch.round() - 1.0,
            Self::Logarithmic { lowest, .. } if notch < 0.5 => lowest,
            Self::Logarithmic { min, max, .. } => {
                shortened(format!("{:.1e}", min * 10_f64.powf(notch.round() / NOTCHES_PER_DECADE))).min(max)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use stereofield_dsp::effects;

    use super::*;

    #[test]
    fn the_automatic_target_lies_beside_the_quietest() {
        let taper = Taper::of(&effects::voicelevel::INFO.params[effects::voicelevel::TARGET.0]).unwrap();
        assert_eq!([0.0, 1.0, taper.notches()].map(|notch| taper.value(notch)), [0.0, -40.0, -10.0]);
        assert_eq!([0.0, -40.0, -10.0].map(|value| taper.notch(value)), [0.0, 1.0, 31.0]);
    }

    #[test]
    fn every_notch_gives_an_allowed_short_value_above_the_last() {
        for param in effects::ALL.iter().flat_map(|effect| effect.params) {
            let Some(taper) = Taper::of(param) else { continue };
            let first = u32::from(matches!(taper, Taper::Loudness { .. }));
            let values: Vec<_> =
                (first..=taper.notches() as u32).map(|notch| taper.value(notch.into())).collect();
            assert_eq!(values[0], param.bounds().0, "{}", param.name);
            assert!(values.is_sorted_by(|a, b| a < b), "{}: {values:?}", param.name);
            for text in values.iter().map(f64::to_string) {
                assert!(text.len() <= 8 && param.parse(&text).is_ok(), "{}={text}", param.name);
            }
        }
    }
}
