//! The parameters that all effects have, and the macro with which an effect declares its table.

use super::param::{Change, Id, Kind, Param};

/// The common parameter that fades to the unprocessed signal.
pub const BYPASS: Id = Id(0);
/// The common parameter that sets the lower edge of the processed band.
pub const LOW_FREQ: Id = Id(1);
/// The common parameter that sets the upper edge of the processed band.
pub const HIGH_FREQ: Id = Id(2);
/// The common parameter that trades latency for quality.
pub const LATENCY_MODE: Id = Id(3);
/// The common parameter that overrides the frame size.
pub const FFT_SIZE: Id = Id(4);
/// The common parameter that overrides the number of overlapping frames.
pub const OVERLAP: Id = Id(5);
/// The common parameter that keeps the output within full scale.
pub const LIMITER: Id = Id(6);
pub(crate) const COMMON_COUNT: usize = 7;

choice!(pub(crate) LatencyMode at LATENCY_MODE {
    Low = "low": "about 6 ms, for games and calls",
    Balanced = "balanced": "about 43 ms in most effects, for music and films",
    Quality = "quality": "about 86 ms in most effects, with the finest frequency resolution",
});

/// Returns the parameters that begin every table, with the effect's default band.
pub(crate) const fn common(band_hz: [f64; 2]) -> [Param; COMMON_COUNT] {
    // An edge cannot be smoothed, because 0 means that there is none. `Band` crossfades its weights instead.
    const fn edge(name: &'static str, default: f64, help: &'static str) -> Param {
        Param::float(name, [0.0, 384_000.0], default, help).unit("Hz").change(Change::Stepped)
    }
    const fn expert(name: &'static str, values: &'static [u32], help: &'static str) -> Param {
        Param::new(name, Kind::OneOf(values), 0.0, help).change(Change::Structural)
    }
    [
        Param::switch("bypass", "Fade to the unprocessed signal, at the same latency").label("Bypass"),
        edge("low-freq", band_hz[0], "Lower edge of the processed band; 0 for none")
            .label("Lowest frequency")
            .rare(),
        edge("high-freq", band_hz[1], "Upper edge of the processed band; 0 for none")
            .label("Highest frequency")
            .rare(),
        Param::choice("latency-mode", "Trades delay for quality")
            .label("Delay")
            .options(&["Short", "Balanced", "Best quality"])
            .rare()
            .choices(LatencyMode::NAMES, LatencyMode::HELP)
            .default_index(LatencyMode::Balanced as usize)
            .change(Change::Structural),
        expert("fft-size", &[0, 256, 512, 1024, 2048, 4096, 8192, 16384], "Frame size; 0 takes the mode's")
            .label("Frame size")
            .rare(),
        expert("overlap", &[0, 2, 4, 8], "Frames that overlap; 0 takes the mode's").label("Overlap").rare(),
        Param::switch("limiter", "Keep the output's true peaks within full scale")
            .default_index(1)
            .label("Prevent clipping")
            .rare(),
    ]
}

/// Declares an effect's table, `PARAMS`, which begins with the common parameters. Each of the effect's own parameters
/// also gets an [`Id`] constant, and a `Key` in `keys`. Plugin ports follow this order, so new parameters go last.
///
/// A row that reads `MODE as Mode { Add = "add": "what it does", .. }: Param::choice(..)` also declares that enum, which
/// the effect gets from `controls.choice::<Mode>()`.
macro_rules! parameters {
    (band_hz: $band:expr; $($id:ident $(as $choice:ident { $($variant:ident = $name:literal: $help:literal,)* })?: $param:expr,)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Row { $($id),* }
        $(
            #[doc = concat!("The index of `", stringify!($id), "` in [`INFO`].")]
            pub const $id: $crate::params::Id = $crate::params::Id($crate::params::COMMON_COUNT + Row::$id as usize);
            $($crate::params::choice!(pub(super) $choice at $id { $($variant = $name: $help,)* });)?
        )*
        const PARAMS: &[$crate::params::Param] = &{
            let [a, b, c, d, e, f, g] = $crate::params::common($band);
            [a, b, c, d, e, f, g, $($param $(.choices($choice::NAMES, $choice::HELP))?),*]
        };
        /// The effect's own parameters, for `try_set`.
        pub mod keys {
            $(
                #[doc = concat!("The key of [`", stringify!($id), "`](super::", stringify!($id), ").")]
                pub const $id: $crate::params::Key =
                    $crate::params::Key::new(super::INFO.name, super::PARAMS[super::$id.0].name, super::$id);
            )*
        }
    };
}
pub(crate) use parameters;

/// An enum whose variants are the names of a choice parameter, in order.
pub(crate) trait Choice: Copy + 'static {
    const ID: Id;
    const ALL: &[Self];

    fn from_index(index: f64) -> Self {
        Self::ALL[(index as usize).min(Self::ALL.len() - 1)]
    }
}

/// Declares the enum of a choice parameter.
macro_rules! choice {
    ($visibility:vis $choice:ident at $id:ident { $($variant:ident = $name:literal: $help:literal,)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        $visibility enum $choice { $($variant),* }

        impl $choice {
            const NAMES: &[&str] = &[$($name),*];
            const HELP: &[&str] = &[$($help),*];
        }

        impl $crate::params::Choice for $choice {
            const ID: $crate::params::Id = $id;
            const ALL: &[Self] = &[$(Self::$variant),*];
        }
    };
}
pub(crate) use choice;
