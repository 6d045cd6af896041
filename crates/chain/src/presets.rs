//! The table of built-in presets, from which the parser, `stereofield list` and the window's cards are made.
//!
//! After a change, `UPDATE_DOCS=1 scripts/test` rewrites the files in `pipelines/` that follow from this table.

/// A built-in preset. The window translates its title, its summary and its slider's label.
#[derive(Debug, PartialEq)]
pub struct Preset {
    /// The word that stands for the preset in a chain.
    pub name: &'static str,
    /// The title of its card in the window.
    pub title: &'static str,
    pub summary: &'static str,
    /// The effects and their settings, as a user would type them.
    pub chain: &'static str,
    /// The name of an icon in the desktop's theme.
    pub icon: &'static str,
    pub slider: Slider,
}

/// The main control of a preset, in the window and in a chain.
#[derive(Debug, PartialEq)]
pub struct Slider {
    pub label: &'static str,
    /// The name under which a chain sets it, as in `karaoke strength=70%`.
    pub word: &'static str,
    /// The name of a parameter of the preset's last effect.
    pub param: &'static str,
    pub range: Range,
}

/// The values that a slider covers, from left to right.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Range {
    /// From 0 to 1.
    Percent,
    /// From 1 to 0, for a parameter whose lower values give a stronger effect.
    InversePercent,
    /// From `-max` to `max`, for a parameter in dB.
    Decibels { max: f64 },
    /// From silence to a linear gain of `max`.
    Gain { max: f64 },
    /// From 0 to `max`, for a parameter in dB.
    Lift { max: f64 },
}

/// The built-in presets, in the order in which they are listed.
pub static ALL: &[Preset] = &[
    Preset {
        name: "dialogue",
        title: "Clearer Dialogue",
        summary: "Lifts speech over music and effects",
        chain: "panselect mode=enhance method=speech beta=1 low-freq=70 high-freq=0",
        icon: "user-available-symbolic",
        slider: Slider { label: "Lift", word: "lift", param: "lift", range: Range::Lift { max: 20.0 } },
    },
    Preset {
        name: "night",
        title: "Night",
        summary: "Keeps speech at one level, and explosions down",
        chain: "voicelevel",
        icon: "weather-clear-night-symbolic",
        slider: Slider { label: "Strength", word: "strength", param: "strength", range: Range::Percent },
    },
    Preset {
        name: "level",
        title: "Even Loudness",
        summary: "Brings videos, adverts and songs to one loudness",
        chain: "voicelevel follow=programme max-lift=24",
        icon: "audio-volume-medium-symbolic",
        slider: Slider { label: "Strength", word: "strength", param: "strength", range: Range::Percent },
    },
    Preset {
        name: "karaoke",
        title: "Karaoke",
        summary: "Turns the singing down, and leaves the band",
        chain: "panselect mode=suppress method=voice low-freq=70 high-freq=0",
        icon: "microphone-sensitivity-muted-symbolic",
        slider: Slider { label: "Strength", word: "strength", param: "depth", range: Range::Percent },
    },
    Preset {
        name: "vocals",
        title: "Only the Voice",
        summary: "Keeps the voice, and turns the rest down",
        chain: "panselect mode=isolate method=voice low-freq=70 high-freq=0",
        icon: "audio-input-microphone-symbolic",
        slider: Slider { label: "Strength", word: "strength", param: "floor", range: Range::InversePercent },
    },
    Preset {
        name: "wide",
        title: "Wider",
        summary: "Moves instruments apart, and keeps the centre",
        chain: "stereowiden rho=0.6",
        icon: "object-flip-horizontal-symbolic",
        slider: Slider { label: "Width", word: "width", param: "rho", range: Range::Percent },
    },
    Preset {
        name: "mono",
        title: "Mono to Stereo",
        summary: "Gives width to mono, and leaves stereo alone",
        chain: "mono2stereo width=0.4 focus=voice focus-smoothing=1",
        icon: "media-playlist-shuffle-symbolic",
        slider: Slider { label: "Width", word: "width", param: "width", range: Range::Percent },
    },
    Preset {
        name: "tape",
        title: "Old Tapes",
        summary: "Lines up channels that are out of step",
        chain: "stereoalign",
        icon: "media-tape-symbolic",
        slider: Slider {
            label: "Right is too loud by",
            word: "balance",
            param: "balance",
            range: Range::Decibels { max: 12.0 },
        },
    },
    Preset {
        name: "headphones",
        title: "Headphones",
        summary: "Places music around your head",
        chain: "binauralenhance output=headphones",
        icon: "audio-headphones-symbolic",
        slider: Slider {
            label: "Spread",
            word: "spread",
            param: "center-width",
            range: Range::InversePercent,
        },
    },
    Preset {
        name: "cinema",
        title: "Cinema",
        summary: "Plays a film’s surround sound on headphones",
        chain: "virtualsurround room=0.3 latency-mode=low",
        icon: "folder-videos-symbolic",
        slider: Slider { label: "Room", word: "room", param: "room", range: Range::Percent },
    },
    Preset {
        name: "laptop",
        title: "Laptop",
        summary: "Reaches beyond small, close loudspeakers",
        chain: "binauralenhance output=speakers speaker-spacing=0.2 low-freq=150",
        icon: "computer-symbolic",
        slider: Slider {
            label: "Spread",
            word: "spread",
            param: "center-width",
            range: Range::InversePercent,
        },
    },
    Preset {
        name: "surround",
        title: "Surround",
        summary: "Spreads stereo over 5.1 loudspeakers",
        chain: "stereoupmix method=voice",
        icon: "view-fullscreen-symbolic",
        slider: Slider {
            label: "Rear level",
            word: "rear-level",
            param: "surround-gain",
            range: Range::Gain { max: 4.0 },
        },
    },
];

/// Returns the built-in preset with this name, in any letter case.
pub fn find(name: &str) -> Option<&'static Preset> {
    ALL.iter().find(|preset| preset.name.eq_ignore_ascii_case(name))
}
