//! Runs an effect from a description such as `"stereowiden rho=0.6"`.

use stereofield_dsp::internal::Pipeline;
use stereofield_dsp::{Aligned, Ending, Format, Outputs, Processor, Settings, effects};

use crate::{EQUALISER_FILE, RATE, with_files};

/// Parses a description, which may name [test files](with_files).
#[track_caller]
pub fn settings(description: &str) -> Settings {
    let description = with_files(description);
    let mut words = description.split_whitespace();
    let mut settings =
        Settings::new(effects::find(words.next().expect("an effect")).expect("a known effect"));
    for word in words {
        let (name, value) = word.split_once('=').expect("name=value");
        settings.parse(name, value).expect("a valid setting");
    }
    settings
}

/// Returns the format with stereo input and the effect's preferred output layout.
pub fn preferred_format(settings: &Settings, rate: u32) -> Format {
    match settings.info().outputs {
        Outputs::FrontPair => Format::stereo(rate),
        Outputs::Layouts(layouts) => Format { rate, inputs: 2, outputs: layouts(settings)[0].channels },
    }
}

#[track_caller]
pub fn processor(description: &str, rate: u32) -> Processor {
    let settings = settings(description);
    Processor::new(&settings, preferred_format(&settings, rate)).expect("a supported format")
}

/// Returns the whole output, aligned with the input.
pub fn render_with(processor: impl AsRef<Pipeline> + AsMut<Pipeline>, input: &[f32]) -> Vec<f32> {
    let mut stream = Aligned::new(processor);
    let mut output = Vec::new();
    stream.push(input, &mut output);
    stream.drain(Ending::Final, &mut output);
    output
}

#[track_caller]
pub fn render_as(description: &str, format: Format, input: &[f32]) -> Vec<f32> {
    render_with(Processor::new(&settings(description), format).expect("a supported format"), input)
}

/// Renders stereo input at 48 kHz.
#[track_caller]
pub fn render(description: &str, input: &[f32]) -> Vec<f32> {
    render_with(processor(description, RATE), input)
}

/// Describes the effect at its defaults, except where those would leave it idle on stereo input.
pub fn working(effect: &str) -> String {
    match effect {
        "mono2stereo" => format!("{effect} stereo-input=downmix"),
        "stereoalign" => format!("{effect} delay=0.1"),
        "keyshift" => format!("{effect} semitones=-2"),
        "headphoneeq" => format!("{effect} file={}", *EQUALISER_FILE),
        _ => effect.to_owned(),
    }
}
