//! Checks that a bypass gives what FFmpeg decodes, for a seeded choice of containers, codecs, layouts and rates.

use stereofield_testkit::*;

use crate::folder::{BYPASS, Folder};

const ANY: &str = "mono stereo 2.1 3.0 4.0 quad 5.0(side) 5.1 5.1(side) 6.1 7.1";
const VORBIS: &str = "mono stereo 3.0 quad 5.1 6.1 7.1";
const DOLBY: &str = "mono stereo 2.1 4.0 5.1(side)";
const ALL_RATES: &str = "8000 22050 44100 48000 96000";
/// Each input has an extension, a codec, and the layouts and rates that the codec supports.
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

/// Picks one of `words`. The choice is the same in every run.
fn pick(words: &str, seed: usize) -> &str {
    let words = Vec::from_iter(words.split(' '));
    words[(noise(seed as u64, 1.0, 1)[0].abs() * 1e4) as usize % words.len()]
}

/// Returns the frequency of a channel's tone, which is low enough for the LFE channel.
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
        // FFmpeg 8 and later read its own AIFF files back with the second name.
        "7.1" | "8 channels (FL+FR+FC+LFE+SL+SR+BL+BR)" => "FL FR FC LFE BL BR SL SR",
        _ => panic!("an unexpected layout: {layout}"),
    };
    names.split(' ').collect()
}

/// A file with a different tone in each channel.
struct ToneFile<'a> {
    name: String,
    layout: &'a str,
    /// The options for FFmpeg's encoder.
    options: String,
}

fn write_tones(folder: &Folder, files: &[ToneFile]) {
    let mut inputs = String::new();
    let mut outputs = String::new();
    for (index, ToneFile { name, layout, options }) in files.iter().enumerate() {
        let tones = (0..speakers(layout).len()).map(|channel| sine(hz(channel), 0.2, SECOND + 1));
        folder.write(&format!("{index}.raw"), to_bytes(&interleave(&Vec::from_iter(tones))));
        inputs += &format!(" -f f32le -ar 48000 -ch_layout {layout} -i {index}.raw");
        outputs += &format!(" -map {index} -strict -2 {options} {name}");
    }
    folder.run(&format!("ffmpeg{inputs}{outputs}"));
}

#[test]
fn every_sample_and_loudspeaker_is_read_as_ffmpeg_reads_it() {
    let folder = Folder::new();
    let files =
        Vec::from_iter(INPUTS.iter().enumerate().map(|(seed, (extension, codec, layouts, rates))| {
            ToneFile {
                name: format!("{seed}.{extension}"),
                layout: pick(layouts, seed),
                options: format!("-c:a {codec} -ar {}", pick(rates, seed + 100)),
            }
        }));
    write_tones(&folder, &files);
    for ToneFile { name, .. } in &files {
        assert_eq!(folder.warnings(&format!("stereofield process {name} {name}.wav {BYPASS}")), "", "{name}");
    }
    let inputs = folder.decode_all(files.iter().map(|file| &file.name));
    let outputs = folder.decode_all(files.iter().map(|file| format!("{}.wav", file.name)));
    for ((file, mut expected), found) in files.iter().zip(inputs).zip(outputs) {
        let case = format!("{} in {} with {}", file.name, file.layout, file.options);
        // Some formats name no loudspeakers.
        if expected.layout.ends_with("channels") {
            expected.layout = file.layout.to_owned();
        }
        if expected.layout == "mono" {
            expected.layout = "stereo".into();
            expected.samples = interleave(&[expected.samples.clone(), expected.samples]);
        }
        assert_eq!((found.rate, found.layout), (expected.rate, expected.layout), "{case}");
        assert_eq!(found.samples.len(), expected.samples.len(), "{case}");
        // The effects treat what is below any recording's noise as silence.
        assert!(found.samples.iter().zip(&expected.samples).all(|(a, b)| (a - b).abs() < 1e-9), "{case}");
    }
}

#[test]
fn no_format_loses_or_misplaces_a_channel_and_each_change_is_reported() {
    let folder = Folder::new();
    let file = |layout| ToneFile { name: format!("{layout}.wav"), layout, options: "-c:a pcm_s24le".into() };
    let files = Vec::from_iter(ANY.split(' ').skip(2).map(file));
    write_tones(&folder, &files);
    for (seed, ToneFile { name: input, layout, .. }) in files.iter().enumerate() {
        let extensions = ["flac", "opus", "m4a", pick("aiff ogg", seed), pick("mkv mp4 webm", seed)];
        let names = extensions.map(|extension| format!("{layout}.{extension}"));
        let process = |name| folder.warnings(&format!("stereofield process {input} {name} {BYPASS}"));
        let warnings = names.each_ref().map(process);
        for ((name, warnings), output) in names.iter().zip(warnings).zip(folder.decode_all(&names)) {
            let old = speakers(layout);
            let new = speakers(&output.layout);
            assert_eq!(warnings.is_empty(), old.len() == new.len(), "{name}: {warnings}");
            let channels =
                Vec::from_iter((0..new.len()).map(|index| channel(&output.samples, index, new.len())));
            for (index, speaker) in old.iter().enumerate() {
                let has_tone = |position: &usize| tone(&channels[*position], hz(index)).norm() > 0.1;
                let found =
                    Vec::from_iter((0..new.len()).filter(has_tone).map(|position| new[position])).join(" ");
                let expected = match *speaker {
                    name if new.contains(&name) => name.to_owned(),
                    "BC" => "BL BR".to_owned(),
                    name if name.starts_with('S') => name.replace('S', "B"),
                    name => name.replace('B', "S"),
                };
                assert_eq!(found, expected, "{name}, as {}", output.layout);
            }
        }
    }
}

#[test]
fn alac_stays_alac_unless_a_bit_rate_is_given() {
    let folder = Folder::new();
    folder.run("ffmpeg -i in.wav -c:a alac a.m4a");
    for (input, codec) in [("a.m4a", "alac"), ("a.m4a --quality 128", "aac"), ("in.wav", "aac")] {
        folder.run(&format!("stereofield process {input} out.m4a wide"));
        assert_has(&folder.run("ffprobe -show_streams out.m4a"), &format!("codec_name={codec}\n"));
    }
}
