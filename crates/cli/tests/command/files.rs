//! Checks the audio that `stereofield process` writes, with FFmpeg as an independent reader and writer.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;

use stereofield_testkit::*;

use crate::folder::{BYPASS, Folder};
use crate::support::*;

#[test]
fn a_chain_gives_its_effects_in_order_at_the_same_length() {
    let folder = Folder::new();
    write_floats(&folder.path("tone.wav"), 2, &tones(&[(1000.0, 0.0)], SECOND));
    folder
        .run("stereofield process tone.wav out.wav panselect mode=repan target-pan=0.2 stereowiden rho=0.6");
    let output = read_floats(&folder.path("out.wav"));
    // The widening curve takes 0.2 to 0.5, and would have left the centre where it was.
    assert!(output.len() == 2 * SECOND && (tone_pan(&output, 1000.0) - 0.5).abs() < 0.01);
}

#[test]
fn rate_depth_and_every_bit_survive_a_bypass() {
    let folder = Folder::new();
    let cases = [
        ("u8.wav", "-c:a pcm_u8 -ar 11025"),
        ("s16.wav", "-c:a pcm_s16le -ar 44100"),
        ("s24.wav", "-c:a pcm_s24le -ar 96000"),
        ("s24.flac", "-sample_fmt s32 -ar 88200"),
        ("s16.aiff", ""),
    ];
    folder.run(&format!(
        "ffmpeg -i in.wav {}",
        cases.map(|(name, options)| format!("{options} {name}")).join(" ")
    ));
    let entries = "stream=codec_name,sample_rate,bits_per_raw_sample";
    let format = |name: &str| folder.run(&format!("ffprobe -show_entries {entries} {name}"));
    for (name, _) in cases {
        folder.run(&format!("stereofield process {name} out-{name} {BYPASS}"));
        assert_eq!(format(&format!("out-{name}")), format(name));
    }
    folder.assert_same_audio(cases.map(|(name, _)| [format!("out-{name}"), name.to_owned()]));
}

#[test]
fn mono_reaches_both_sides_and_surround_keeps_its_channels() {
    let folder = Folder::new();
    let mono = melody(1, 220.0, SECOND / 2);
    write_floats(&folder.path("mono.wav"), 1, &mono);
    folder.run("stereofield process mono.wav out.wav stereowiden");
    assert!(error_db(&folder.decode("out.wav"), &interleave(&[mono.clone(), mono])) < -80.0);

    let surround =
        interleave(&Vec::from_iter((1..=6).map(|index| sine(200.0 * f64::from(index), 0.2, SECOND / 2))));
    write_floats(&folder.path("plain.wav"), 6, &surround);
    folder.run("ffmpeg -i plain.wav -c:a pcm_f32le surround.wav");
    folder.run("stereofield process surround.wav out.wav stereowiden rho=-0.5");
    folder.run("stereofield process surround.wav out.mp3 stereowiden");
    assert_has(&folder.run("ffprobe -show_entries stream=channels out.mp3"), "channels=2");
    let format = stereofield_dsp::Format { rate: RATE, inputs: 6, outputs: 6 };
    assert!(
        error_db(&folder.decode("out.wav"), &render_as("stereowiden rho=-0.5", format, &surround)) < -100.0
    );
}

#[test]
fn unusual_wav_files_are_read_correctly() {
    let folder = Folder::new();
    folder.run("ffmpeg -i in.wav -af pan=FL|c0=c0 -c:a pcm_s24le left.wav -c:a pcm_mulaw mulaw.wav");
    write_floats(&folder.path("three.wav"), 3, &noise(1, 0.5, 15));
    let left = folder.decode("left.wav");
    for (name, expected) in [
        ("left.wav", interleave(&[left.clone(), left])),
        ("mulaw.wav", folder.decode("mulaw.wav")),
        ("three.wav", noise(1, 0.5, 15)),
    ] {
        folder.run(&format!("stereofield process {name} out.wav stereowiden bypass=true"));
        assert!(folder.decode("out.wav") == expected, "{name}");
    }
}

#[test]
fn big_endian_wav_and_24_bits_in_four_bytes_are_read() {
    let folder = Folder::new();
    let steps = [0x12_3456, -0x65_4321, 1, -0x80_0000_i32];
    let expected = steps.map(|step| step as f32 / 0x80_0000 as f32);
    let mut big = wav(1, 2, 3, 24, &steps.map(|step| step.to_be_bytes()[1..].to_vec()).concat());
    big[3] = b'X';
    for field in [4..8, 16..20, 20..22, 22..24, 24..28, 28..32, 32..34, 34..36, 40..44] {
        big[field].reverse();
    }
    let mut padded = wav(0xfffe, 2, 4, 32, &steps.map(|step| (step << 8).to_le_bytes()).concat());
    padded.splice(36..36, *b"\x16\0\x18\0\x03\0\0\0\x01\0\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71");
    // The extension adds 24 bytes to the sizes of the file and of its format chunk.
    padded[4] += 24;
    padded[16] += 24;
    for bytes in [big, padded] {
        folder.write("odd.wav", bytes);
        folder.run("stereofield process odd.wav out.wav stereowiden bypass=true");
        assert_eq!(folder.decode("out.wav"), expected);
    }
}

/// The files are sparse, and take no disk space.
#[test]
fn a_wav_file_is_read_past_2_gib_and_past_a_placeholder_length() {
    let folder = Folder::new();
    let length = (1_u32 << 31) + (1 << 20);
    for declared in [length, 0x7fff_ffff - 36] {
        let mut header = wav(3, 2, 8, 64, &[]);
        header[4..8].copy_from_slice(&(declared + 36).to_le_bytes());
        header[40..].copy_from_slice(&declared.to_le_bytes());
        folder.write("long.wav", header);
        let file = fs::File::options().append(true).open(folder.path("long.wav")).unwrap();
        file.set_len(u64::from(length) + 44).unwrap();
        let count =
            folder.shell("stereofield process long.wav - stereowiden --format wav | wc -c").succeeds();
        assert_eq!(count.trim(), (length + 44).to_string());
    }
}

#[test]
fn any_file_name_works() {
    let folder = Folder::new();
    for name in ["a b ! \"c\" 'd' é%20\\.wav".as_bytes(), b"latin-1 \xe9.wav"].map(OsStr::from_bytes) {
        folder.command("stereofield process in.wav").arg(name).arg("wide").succeeds();
        folder.command("stereofield process").arg(name).args(["out.wav", "wide"]).succeeds();
        assert_eq!(read_floats(&folder.path("out.wav")).len(), duet().len());
    }
}

#[test]
fn clipping_is_warned_of_unless_the_limiter_prevents_it() {
    let folder = Folder::new();
    let warnings = |limiter: &str| {
        let output = folder
            .command("stereofield process --force in.wav out.flac panselect mode=enhance beta=15")
            .arg(limiter)
            .output();
        String::from_utf8(output.unwrap().stderr).unwrap()
    };
    assert_has(&warnings("limiter=false"), "samples clip");
    assert_eq!(warnings("limiter=true"), "");
}

/// Each entry is FFmpeg's options for a file of an ordinary format, and ends in the file's name.
const ORDINARY: [&str; 12] = [
    "a.mp3",
    "-map 0 a.ogg",
    "a.opus",
    "a.flac",
    "a.aiff",
    "a.wav",
    "-rf64 always rf64.wav",
    "-c:a pcm_s32le s32.wav",
    "-c:a pcm_f64le f64.wav",
    "-movflags faststart a.m4a",
    "-map 1 -map 0 -c:v mpeg4 -movflags faststart film.mp4",
    "-map 1 -map 0 -c:v mpeg4 -c:a ac3 film.mkv",
];

#[test]
fn ordinary_files_are_widened_whole_and_refused_when_truncated() {
    let folder = Folder::new();
    write_floats(
        &folder.path("in.wav"),
        2,
        &mix(&[tones(&[(1000.0, 0.2)], 4 * SECOND), noise(1, 1e-3, 8 * SECOND)]),
    );
    let outputs = ORDINARY.join(" ");
    folder.run(&format!("ffmpeg -i in.wav -f lavfi -i color=s=32x32:d=4 {outputs}"));
    let names = ORDINARY.map(|options| options.rsplit(' ').next().unwrap());
    for name in names {
        let output = format!("{name}.out.wav");
        folder.run(&format!("stereofield process {name} {output} stereowiden rho=0.6"));
        let written = folder.read(&output);
        let whole = folder.read(name);
        folder.write(name, &whole[..whole.len() * 3 / 4]);
        assert_has(
            &folder.command(&format!("stereofield process {name} {output} wide")).fails(),
            "truncated",
        );
        assert!(folder.read(&output) == written && !folder.has_draft(), "{name}");
    }
    for (name, output) in names.iter().zip(folder.decode_all(names.map(|name| format!("{name}.out.wav")))) {
        // Matroska does not say how far AC-3 is padded, and FFmpeg's encoder drops as much as it delays.
        let frames = output.samples.len() / 2;
        assert!((4 * SECOND - 256..4 * SECOND + 3000).contains(&frames), "{name}: {frames}");
        assert!((tone_pan(&output.samples, 1000.0) - 0.5).abs() < 0.03, "{name}");
    }
}

#[test]
fn every_link_of_a_chained_file_reaches_every_format() {
    let folder = Folder::new();
    folder.run("ffmpeg -i in.wav a.ogg -ar 22050 -serial_offset 9 b.ogg");
    let links = ["a.ogg", "b.ogg"].map(|name| folder.read(name));
    folder.write("chain.ogg", links.concat());
    // FFmpeg 8 and later stop at a link with another rate. The file is then refused, and not cut short.
    if folder.warnings("ffmpeg -i chain.ogg -f null -").contains("Sample rate change is not supported") {
        assert_has(
            &folder.command("stereofield process chain.ogg out.wav wide").fails(),
            "cannot read it to its end",
        );
        return assert!(!folder.path("out.wav").exists());
    }
    let names = ["out.wav", "out.flac", "out.ogg", "out.opus", "out.mp3"];
    for name in names {
        let warnings = folder.warnings(&format!("stereofield process chain.ogg {name} wide"));
        assert_has(&warnings, "warning: its rate or channels change");
    }
    for (name, output) in names.iter().zip(folder.decode_all(names)) {
        let frames = output.samples.len() / 2;
        assert!(frames.abs_diff(SECOND) < 2500, "{name}: {frames}");
    }
}

#[test]
fn sound_that_gains_channels_or_rate_in_mid_file_keeps_them() {
    let folder = Folder::new();
    write_floats(&folder.path("in.wav"), 2, &tones(&[(15_000.0, -1.0)], SECOND / 2));
    folder.run("ffmpeg -i in.wav -ac 1 -ar 22050 jingle.mp3 song.mp3");
    folder
        .shell(
            "cat jingle.mp3 <(ffmpeg -i song.mp3 -c copy -id3v2_version 0 -write_xing 0 -f mp3 -) >both.mp3",
        )
        .succeeds();
    folder.run("stereofield process both.mp3 out.wav stereowiden bypass=true");
    assert_has(&folder.run("ffprobe -show_streams out.wav"), "sample_rate=48000");
    let output = folder.decode("out.wav");
    assert!(tone_pan(&output[output.len() - SECOND / 2..], 15_000.0) < -0.95);
}

#[test]
fn a_flac_file_that_ends_between_frames_is_truncated_unless_it_is_an_excerpt() {
    let folder = Folder::new();
    folder.run("ffmpeg -i in.wav album.flac");
    let starts = folder.run("ffprobe -show_entries packet=pos -of csv=p=0 album.flac");
    let last_frame: usize = starts.lines().last().unwrap().parse().unwrap();
    let whole = folder.read("album.flac");
    for length in [last_frame, last_frame + 3, whole.len() - 1] {
        folder.write("cut.flac", &whole[..length]);
        assert_has(&folder.command("stereofield process cut.flac out.wav wide").fails(), "truncated");
    }
    folder.run("ffmpeg -i album.flac -ss 0.15 -t 0.2 -c copy track.flac");
    folder.run("stereofield process track.flac out.wav wide");
    assert_eq!(folder.decode("out.wav").len(), folder.decode("track.flac").len());
}

#[test]
fn tags_neither_hide_nor_mimic_a_truncation() {
    let folder = Folder::new();
    folder.run(&format!("ffmpeg -i in.wav a.m4a -metadata comment={} a.mp3", "long".repeat(9000)));
    let m4a = folder.read("a.m4a");
    let mp3 = folder.read("a.mp3");
    fs::write(folder.path("a.m4a"), [&m4a, &b"TAGtitle"[..], &[0; 120]].concat()).unwrap();
    folder.run("stereofield process a.m4a out.wav wide");
    folder.write("a.mp3", &mp3[..mp3.len() - 2000]);
    assert_has(&folder.command("stereofield process a.mp3 out.wav wide").fails(), "truncated");
}

#[test]
fn a_file_written_to_a_pipe_is_not_taken_for_truncated() {
    let folder = Folder::new();
    for format in ["wav", "flac", "matroska", "mp3"] {
        let bytes = folder.command(&format!("ffmpeg -i in.wav -f {format} -")).prints();
        folder.write("piped", bytes);
        folder.run("stereofield process piped out.wav wide");
        assert!(folder.decode("out.wav").len() >= duet().len() - 3000, "{format}");
    }
}

#[test]
fn an_effects_own_warning_is_passed_on() {
    let folder = Folder::new();
    write_floats(&folder.path("mono.wav"), 1, &melody(1, 220.0, 2 * SECOND));
    let output = folder.command("stereofield process mono.wav out.wav panselect").output().unwrap();
    assert_has(&String::from_utf8_lossy(&output.stderr), "warning: The sound is mono");
}

#[test]
fn surround_sound_is_not_upmixed_again_and_a_downmix_is_announced() {
    let folder = Folder::new();
    write_floats(&folder.path("plain.wav"), 6, &noise(1, 0.2, 6 * SECOND / 4));
    folder.run("ffmpeg -i plain.wav -c:a pcm_s16le film.wav");
    let input = folder.decode("film.wav");
    for chain in ["surround", "mono", "mono surround wide bypass=true"] {
        let warnings = folder.warnings(&format!("stereofield process film.wav out.wav {chain}"));
        assert_has(&warnings, "has 6 channels already");
        assert!(folder.decode("out.wav") == input, "{chain}");
    }
    assert_has(
        &folder.warnings("stereofield process film.wav out.wav azimuthresample points=0"),
        "6 channels are mixed down to 2",
    );
    assert_has(&folder.warnings("stereofield process film.wav out.mp3 surround"), "cannot hold 6 channels");
}

#[test]
fn surround_with_side_channels_stays_surround_in_lossy_formats() {
    let folder = Folder::new();
    let hz = |index: usize| 50.0 + 10.0 * index as f64;
    let sound = interleave(&Vec::from_iter((0..6).map(|index| sine(hz(index), 0.2, SECOND))));
    folder.write("raw", to_bytes(&sound));
    folder.run(
        "ffmpeg -f f32le -ar 48000 -channel_layout 5.1(side) -i raw side.wav -af pan=2.1|c0=c0|c1=c1 odd.wav",
    );
    for name in ["out.ogg", "out.opus", "out.m4a"] {
        folder.run(&format!("stereofield process side.wav {name} surround"));
        let output = folder.decode(name);
        assert!((0..6).all(|index| tone(&channel(&output, index, 6), hz(index)).norm() > 0.15), "{name}");
    }
    assert_has(&folder.warnings("stereofield process odd.wav out.ogg wide"), "3 channels, so it has 6");
}

#[test]
fn a_surround_wav_file_names_its_loudspeakers() {
    let folder = Folder::new();
    let layouts = ["quad", "5.1", "5.1(side)", "7.1"];
    let outputs = layouts.map(|layout| format!("-af pan={layout}|FL=FL|FR=FR {layout}.wav"));
    folder.run(&format!("ffmpeg -i in.wav {}", outputs.join(" ")));
    for layout in layouts {
        folder.run(&format!("stereofield process --force {layout}.wav out.wav stereowiden"));
        let found = folder.run("ffprobe -v error -show_entries stream=channel_layout -of csv=p=0 out.wav");
        assert_eq!(found.trim(), layout);
    }
}
