//! Checks the dither of outputs with few bits, and the headroom that lossy encoders get.

use stereofield_testkit::*;

use crate::folder::{BYPASS, Folder};
use crate::support::*;

/// Returns a file's true peak in dBTP, measured with FFmpeg's resampler at four times the rate.
fn true_peak_db(folder: &Folder, name: &str) -> f64 {
    let line = format!("ffmpeg -i {name} -af aformat=flt,aresample=192000 -f f32le -");
    amplitude_db(peak(&from_bytes(&folder.command(&line).prints())).into())
}

/// Returns a folder whose `in.wav` is dense music, clipped softly at this level.
fn master(level: f32) -> Folder {
    let folder = Folder::new();
    let music = music(SECOND);
    let drive = 8.0 / peak(&music);
    write_floats(
        &folder.path("in.wav"),
        2,
        &Vec::from_iter(music.iter().map(|sample| level * (drive * sample).tanh())),
    );
    folder
}

#[test]
fn processed_sound_is_dithered_to_16_or_8_bits_and_silence_stays_silent() {
    let folder = Folder::new();
    for (codec, output, step) in
        [("pcm_s16le", "out.mkv", 0.5_f32.powi(15)), ("pcm_u8", "out.wav", 0.5_f32.powi(7))]
    {
        let tone = panned(&sine(1000.0, 17.0 * f64::from(step), SECOND), 0.0);
        write_floats(&folder.path("in.wav"), 2, &[tone, vec![0.0; SECOND]].concat());
        folder.run(&format!("ffmpeg -y -i in.wav -c:a {codec} a.wav"));
        folder
            .run(&format!("stereofield process a.wav {output} azimuthmask inside-gain=0.1 outside-gain=0.1"));
        let error = mix(&[folder.decode(output), scaled(&folder.decode("a.wav"), -0.1)]);
        let error = scaled(&error, 1.0 / step);
        // Rounding adds 1/12 of a squared step, and triangular dither 2/12. Samples that need no rounding get neither.
        let power = energy(&error[..2 * SECOND]) / (2 * SECOND) as f64;
        assert!((0.18..0.27).contains(&power), "{codec}: {power}");
        assert_eq!(peak(&error[5 * SECOND / 2..]), 0.0, "{codec}");
    }
}

#[test]
fn a_loud_master_stays_within_full_scale_after_lossy_encoding() {
    let folder = master(0.97);
    folder.run("ffmpeg -f lavfi -i color=s=32x32:d=1 -i in.wav -c:v mpeg4 -c:a flac film.mkv");
    for (input, output, options) in [
        ("in.wav", "out.mp3", ""),
        ("in.wav", "out.ogg", "--quality 64"),
        ("in.wav", "out.opus", "--quality 16"),
        ("film.mkv", "out.mp4", "--quality 32"),
    ] {
        assert_eq!(folder.warnings(&format!("stereofield process {input} {output} wide {options}")), "");
        let db = true_peak_db(&folder, output);
        assert!((-3.0..=0.1).contains(&db), "{output}: {db}");
    }
    folder.shell("ffmpeg -i in.wav -f wav - | stereofield process - piped.opus wide").succeeds();
    assert!(true_peak_db(&folder, "piped.opus") <= 0.1);
}

#[test]
fn headroom_leaves_quieter_sound_a_bypass_and_a_chain_without_limiter_alone() {
    for (level, chain) in [(0.4, "stereowiden"), (0.97, BYPASS), (0.97, "stereowiden limiter=false")] {
        let folder = master(level);
        folder.run(&format!("stereofield process in.wav out.wav {chain}"));
        folder.run(&format!("stereofield process in.wav out.mp3 {chain} --quality 64"));
        folder.run("ffmpeg -i out.wav -b:a 64k plain.mp3");
        let decoded = folder.decode_all(["out.mp3", "plain.mp3"]);
        assert!(level_db(&decoded[0].samples, &decoded[1].samples).abs() < 0.02, "{chain}");
    }
}

#[test]
fn a_loud_sound_that_is_too_short_to_measure_is_still_written() {
    let folder = Folder::new();
    write_floats(&folder.path("in.wav"), 2, &[0.9, 0.9]);
    assert_eq!(folder.warnings("stereofield process in.wav out.mp4 stereowiden"), "");
}
