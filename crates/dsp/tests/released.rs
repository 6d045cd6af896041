//! Every public item of the first release, used as a caller could use it. Lines may be added here, but none may change.

use std::ops::RangeInclusive;

use stereofield_dsp::azimuth::{AzimuthAnalyzer, Frame};
use stereofield_dsp::effects::*;
use stereofield_dsp::params::{self, Alias, Change, Kind, Param};
use stereofield_dsp::*;

#[test]
fn rows_keep_their_numbers() {
    use params::*;
    let common = [BYPASS, LOW_FREQ, HIGH_FREQ, LATENCY_MODE, FFT_SIZE, OVERLAP, LIMITER];
    assert_eq!(common, [0, 1, 2, 3, 4, 5, 6].map(Id));
    macro_rules! own_rows {
        ($($effect:ident: $($row:ident)*;)*) => {
            let infos = [$(&$effect::INFO),*];
            assert_eq!(ALL[..infos.len()], infos);
            $(for (index, (id, name)) in (7..).zip([$(($effect::$row, stringify!($row))),*]) {
                assert_eq!((id.0, $effect::INFO.params[index].name), (index, &*name.to_lowercase().replace('_', "-")));
            })*
        };
    }
    own_rows! {
        stereowiden: RHO METHOD POST_MESSAGES INTERVAL;
        panselect: MODE PAN XI FLOOR BETA TARGET_PAN METHOD;
        binauralenhance: OUTPUT CENTER_WIDTH HARMONIC_ANGLE PERCUSSIVE_ANGLE LEFT_GAIN CENTER_GAIN RIGHT_GAIN HARMONIC_GAIN
            PERCUSSIVE_GAIN CROSSTALK_CANCEL SPEAKER_SPACING LISTENER_DISTANCE SOFA;
        mono2stereo: WIDTH SIGMA SEED FOCUS FOCUS_SMOOTHING DOMAIN DOWNMIX STEREO_INPUT;
        azimuthmask: PAN_MIN PAN_MAX CLARITY_MIN CLARITY_MAX SOFTNESS INSIDE_GAIN OUTSIDE_GAIN;
        azimuthresample: POINTS ROTATION PHASE_CORRECTION;
        stereoupmix: CENTER_GAIN SURROUND_GAIN LFE_GAIN LFE_FREQ SURROUND_DELAY KEEP_LOUDNESS;
    }
}

#[test]
fn an_effect_describes_itself() {
    let info: &'static EffectInfo = find("panselect").unwrap();
    let EffectInfo { name, title, summary, params, aliases, inputs, outputs, .. } = info;
    let _: ([&&str; 3], &RangeInclusive<usize>) = ([name, title, summary], inputs);
    let layouts = match *outputs {
        Outputs::FrontPair => vec![Layout { channels: 2, mask: 0b11 }],
        Outputs::Layouts(layouts) => layouts(&Settings::new(info)),
    };
    assert_eq!((layouts, info.rows().count()), (vec![Layout::STEREO], params.len()));

    let Alias { param, target, to_target, from_target } = aliases[0];
    let alias = Alias { param, target, to_target, from_target };
    assert_eq!(((alias.to_target)(0.0), (alias.from_target)(0.0), alias.target), (0.0, 0.0, panselect::PAN));
    let Param { name, help, unit, kind, default, change, needs_bus, .. } = param;
    let _: ([&str; 4], f64, bool) = ([name, help, unit, params::PATH], default, needs_bus);
    assert!(match change {
        Change::Smoothed => true,
        Change::Stepped | Change::Structural => false,
    });
    let others = [
        Kind::Integer { min: 0, max: 1 },
        Kind::OneOf(&[1]),
        Kind::Nanoseconds,
        Kind::Bool,
        Kind::Choice(&["a"]),
        Kind::Text { default: "" },
    ];
    assert!(kind == Kind::Float { min: -1.0, max: 1.0 } && !others.contains(&kind));
    assert_eq!((param.bounds(), param.clamp(2.0), param.parse("0.5")), ((-1.0, 1.0), 1.0, Ok(0.5)));
    assert_eq!([param.format(0.5), param.expected()], ["0.5", "-1 to 1"]);
}

#[test]
fn settings_are_read_and_written() {
    let mut settings = Settings::new(&azimuthresample::INFO);
    let () = settings.set(azimuthresample::ROTATION, 9.0);
    settings.set_text(azimuthresample::POINTS, "0");
    assert_eq!(settings.parse("bypass", "on"), Ok(params::BYPASS));
    assert_eq!((settings.get(azimuthresample::ROTATION), settings.text(azimuthresample::POINTS)), (2.0, "0"));
    assert_eq!((settings.format(params::BYPASS), settings.check()), ("true".to_owned(), Ok(())));
    assert!(settings.same_structure(&settings.clone()) && *settings.info() == azimuthresample::INFO);
}

#[test]
fn sound_is_processed() {
    fn sendable<T: Send>(value: T) -> T {
        value
    }
    let (settings, format) =
        (Settings::new(&stereowiden::INFO), Format { rate: 48_000, inputs: 2, outputs: 2 });
    let new = || sendable(Processor::new(&settings, Format::stereo(48_000)).unwrap());
    let mut processor = new();
    let () = processor.set(stereowiden::RHO, 0.0);
    processor.process(&[0.0; 4], &mut [0.0; 4]);
    assert_eq!(
        (processor.format(), processor.latency(), processor.frames_to_next_hop()),
        (format, 2080, 1022)
    );
    assert!(processor.report().is_none() && *processor.settings() != settings);
    processor.reset();

    let (mut aligned, mut output) = (sendable(Aligned::new(processor)), Vec::new());
    aligned.set(stereowiden::RHO, 0.1);
    aligned.push(&[0.0; 4], &mut output);
    assert!(aligned.replace(new()).is_none() && aligned.is_replacing() && aligned.report().is_none());
    for ending in [Ending::Final, Ending::Seam] {
        match ending {
            Ending::Final | Ending::Seam => aligned.drain(ending, &mut output),
        }
    }
    aligned.reset();
    assert_eq!((output.len(), Aligned::after_seam(new()).processor().format()), (4, format));
    let reports = [Report::PanHistograms { before: &[], after: &[], frames: 0 }, Report::Warning("")];
    assert!(matches!(reports, [Report::PanHistograms { .. }, Report::Warning(_)]));
}

#[test]
fn errors_can_be_built_and_shown() {
    let text = String::new;
    let errors: [Box<dyn std::error::Error + Send + Sync>; 6] = [
        Error::UnknownEffect { name: text(), nearest: None },
        Error::UnknownSetting { effect: "", name: text(), nearest: nearest_name("roh", ["rho"]) },
        Error::Value { setting: "", value: text(), expected: text() },
        Error::Rate(*RATES.start()),
        Error::Channels { effect: "", inputs: 1, outputs: 1 },
        Error::Sofa { path: text(), cause: text() },
    ]
    .map(Into::into);
    assert!(errors.iter().all(|error| !error.to_string().is_empty()));
}

#[test]
fn the_helpers_and_the_analyzer_keep_their_forms() {
    assert_eq!((ease(0.5), fade_frames(48_000), stereowiden::warp(0.0, 0.5)), (0.5, 960, 0.0));
    assert_eq!((pan::gains(-1.0), pan::to_index(0.0), pan::from_index(0.0)), ([1.0, 0.0], 0.0, 0.0));
    let mut analyzer = AzimuthAnalyzer::new(48_000).unwrap();
    let mut lengths = Vec::new();
    analyzer.push(&[0.0; 2048], |Frame { pan, magnitude, clarity }| {
        lengths.push(Frame { pan, magnitude, clarity }.pan.len())
    });
    analyzer.reset();
    assert_eq!((lengths, analyzer.hop(), analyzer.bin_hz()), (vec![analyzer.bins()], 1024, 23.4375));
}
