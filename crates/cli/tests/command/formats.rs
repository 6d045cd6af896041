//! A bypass gives what FFmpeg decodes, in a seeded choice of containers, codecs, layouts and rates.

use std::fs;

use stereofield_testkit::*;

use crate::folder::Folder;

const BYPASS: &str = "stereowiden bypass=true";
const ANY: &str = "mono stereo 2.1 3.0 4.0 quad 5.0(side) 5.1 5.1(side) 6.1 7.1";
const VORBIS: &str = "mono stereo 3.0 quad 5.1 6.1 7.1";
const DOLBY: &str = "mono stereo 2.1 4.0 5.1(side)";
const ALL_RATES: &str = "8000 22050 44100 48000 96000";
/// The extension, FFmpeg's codec, and the layouts and rates that it takes.
const INPUTS: [(&str, &str, &str, &str); 25] = [
    ("wav", "pcm_u8", ANY, ALL_RATES),
    ("wav", "pcm_s24le", ANY, ALL_RATES),
    ("wav", "adpcm_ms", "mono stereo", ALL_RATES),
    ("w64", "pcm_f32le", ANY, ALL_RATES),
    ("aiff", "pcm_s16be", ANY, ALL_RATES),
    ("caf", "pcm_s24be", ANY, ALL_RATES),
    ("caf", "alac", "mono stereo 5.1", ALL_RATES),
    ("au", "pcm_mulaw", "mono stereo", ALL_RATES),
    ("flac", "flac", ANY, ALL_RATES),
    ("oga", "flac", "stereo 5.1(side) 7.1", ALL_RATES),
    ("wv", "wavpack", ANY, ALL_RATES),
    ("tta", "tta", "mono stereo", ALL_RATES),
    ("m4a", "alac", "mono stereo 4.0 5.1", ALL_RATES),
    ("aac", "aac", "mono stereo 5.1 7.1", ALL_RATES),
    ("mp3", "libmp3lame", "mono stereo", "8000 22050 44100"),
    ("mp2", "mp2", "mono stereo", "32000 48000"),
    ("ogg", "libvorbis", VORBIS, "22050 44100"),
    ("opus", "libopus", VORBIS, "48000"),
    ("wma", "wmav2", "mono stereo", "44100 48000"),
    ("ac3", "ac3", DOLBY, "32000 48000"),
    ("eac3", "eac3", DOLBY, "44100 48000"),
    ("dts", "dca", "stereo 5.1(side)", "48000"),
    ("mka", "truehd", "stereo 5.1(side)", "48000 96000"),
    ("mka", "flac", ANY, ALL_RATES),
    ("ts", "ac3", DOLBY, "48000"),
];

/// The same for every run.
fn pick(words: &str, seed: usize) -> &str {
    let words = Vec::from_iter(words.split(' '));
    words[(noise(seed as u64, 1.0, 1)[0].abs() * 1e4) as usize % words.len()]
}

/// Low enough for the subwoofer's channel.
fn hz(channel: usize) -> f64 {
    40.0 + 10.0 * channel as f64
}

fn speakers(layout: &str) -> Vec<&str> {
    let names = match layout {
        "mono" => "FC",
        "stereo" => "FL FR",
        "2.1" => "FL FR LFE",
        "3.0" => "FL FR FC",
        "4.0" => "FL FR FC BC",
        "quad" => "FL FR BL BR",
        "5.0" => "FL FR FC BL BR",
        "5.0(side)" => "FL FR FC SL SR",
        "5.1" => "FL FR FC LFE BL BR",
        "5.1(side)" => "FL FR FC LFE SL SR",
        "6.1" => "FL FR FC LFE BC SL SR",
        "7.1" => "FL FR FC LFE BL BR SL SR",
        _ => panic!("an unexpected layout: {layout}"),
    };
    names.split(' ').collect()
}

/// A tone of its own in each channel, as `name`.
fn write_tones(folder: &Folder, layout: &str, options: &str, name: &str) {
    let tones = Vec::from_iter((0..speakers(layout).len()).map(|channel| sine(hz(channel), 0.2, SECOND + 1)));
    fs::write(folder.path("raw"), to_bytes(&interleave(&tones))).unwrap();
    folder
        .run(&format!("ffmpeg -y -f f32le -ar 48000 -ch_layout {layout} -i raw -strict -2 {options} {name}"));
}

/// The rate and the layout that FFmpeg decodes to, with its guess where the file names none.
fn format_of(folder: &Folder, name: &str) -> (String, String) {
    let log = folder.warnings(&format!("ffmpeg -i {name} -af ashowinfo -frames:a 1 -f null -"));
    let value = |key: &str| log.split_once(key).unwrap().1.split(' ').next().unwrap().to_owned();
    (value(" rate:"), value(" chlayout:"))
}

#[test]
fn every_sample_and_loudspeaker_is_read_as_ffmpeg_reads_it() {
    let folder = Folder::new();
    for (seed, (extension, codec, layouts, rates)) in INPUTS.iter().enumerate() {
        let (name, written, rate) = (format!("a.{extension}"), pick(layouts, seed), pick(rates, seed + 100));
        let case = format!("{codec} in {extension}, {written} at {rate}");
        write_tones(&folder, written, &format!("-c:a {codec} -ar {rate}"), &name);
        assert_eq!(
            folder.warnings(&format!("stereofield process --force {name} out.wav {BYPASS}")),
            "",
            "{case}"
        );
        let ((rate, mut layout), mut expected) = (format_of(&folder, &name), folder.decode(&name));
        // Some formats name no loudspeakers.
        if layout == "0" {
            layout = written.to_owned();
        }
        if layout == "mono" {
            (layout, expected) = ("stereo".into(), interleave(&[expected.clone(), expected]));
        }
        assert_eq!(format_of(&folder, "out.wav"), (rate, layout), "{case}");
        let found = folder.decode("out.wav");
        // The effects treat what is below any recording's noise as silence.
        let is_same =
            found.len() == expected.len() && found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-9);
        assert!(is_same, "{case}: {} samples for {}", found.len(), expected.len());
    }
}

#[test]
fn no_format_loses_or_misplaces_a_channel_and_each_change_is_said() {
    let folder = Folder::new();
    for (seed, layout) in ANY.split(' ').skip(2).enumerate() {
        write_tones(&folder, layout, "-c:a pcm_s24le", "a.wav");
        for extension in ["flac", "opus", "m4a", pick("aiff ogg", seed), pick("mkv mp4 webm", seed)] {
            let (name, case) = (format!("out.{extension}"), format!("{layout} in {extension}"));
            let warnings = folder.warnings(&format!("stereofield process --force a.wav {name} {BYPASS}"));
            let ((_, new_layout), sound) = (format_of(&folder, &name), folder.decode(&name));
            let (old, new) = (speakers(layout), speakers(&new_layout));
            assert_eq!(warnings.is_empty(), old.len() == new.len(), "{case}: {warnings}");
            for (index, speaker) in old.iter().enumerate() {
                let has_it =
                    |place: &usize| tone(&channel(&sound, *place, new.len()), hz(index)).norm() > 0.1;
                let found = Vec::from_iter((0..new.len()).filter(has_it).map(|place| new[place])).join(" ");
                let expected = match *speaker {
                    own if new.contains(&own) => own.to_owned(),
                    "BC" => "BL BR".to_owned(),
                    own if own.starts_with('S') => own.replace('S', "B"),
                    own => own.replace('B', "S"),
                };
                assert_eq!(found, expected, "{case}, as {new_layout}");
            }
        }
    }
}

#[test]
fn alac_stays_alac_unless_a_bit_rate_is_given() {
    let folder = Folder::new();
    folder.run("ffmpeg -i in.wav -c:a alac a.m4a");
    for (rest, codec) in [("a.m4a", "alac"), ("a.m4a --quality 128", "aac"), ("in.wav", "aac")] {
        folder.run(&format!("stereofield process {rest} out.m4a wide"));
        assert_has(&folder.run("ffprobe -show_streams out.m4a"), &format!("codec_name={codec}\n"));
    }
}
