//! Files for the effects that read one. They are written beside the test's program, and shared by all its tests.

use std::path::Path;
use std::sync::LazyLock;

use crate::{RATE, interleave, noise, to_bytes};

/// The path of a short room in HeSuVi's format.
pub static ROOM_FILE: LazyLock<String> =
    LazyLock::new(|| shared_file("room.wav", &float_wav(RATE, &room(RATE, RATE as usize * 3 / 10))));

/// The path of a mild headphone correction.
pub static EQUALISER_FILE: LazyLock<String> = LazyLock::new(|| {
    let lines = [
        "Preamp: -0.5 dB",
        "Filter 1: ON LSC Fc 105 Hz Gain 4.0 dB Q 0.70",
        "Filter 2: ON PK Fc 900 Hz Gain -3.0 dB Q 2.00",
        "Filter 3: ON HSC Fc 9000 Hz Gain 3.0 dB Q 0.70",
    ];
    shared_file("ParametricEQ.txt", lines.join("\n").as_bytes())
});

/// Replaces `$ROOM` and `$EQUALISER` in a description by the paths of those files.
pub fn with_files(description: &str) -> String {
    description.replace("$ROOM", &ROOM_FILE).replace("$EQUALISER", &EQUALISER_FILE)
}

/// Other test programs may be reading the file, so it is replaced in one step.
fn shared_file(name: &str, contents: &[u8]) -> String {
    let path = std::env::current_exe().expect("the test's own path").with_file_name(name);
    let draft =
        tempfile::NamedTempFile::new_in(path.parent().unwrap_or(Path::new("."))).expect("a writable folder");
    std::fs::write(&draft, contents).expect("room for the file");
    draft.persist(&path).expect("a writable folder");
    path.to_str().expect("a path in UTF-8").to_owned()
}

/// Returns 14 responses in HeSuVi's order. Each is a pulse, which is later and weaker at the far ear, and decaying noise.
pub fn room(rate: u32, frames: usize) -> Vec<Vec<f32>> {
    let response = |channel: usize| {
        let decay = |(frame, sample): (usize, f32)| sample * (-5.0 * frame as f32 / frames as f32).exp();
        let mut taps =
            Vec::from_iter(noise(channel as u64, 0.005, frames).into_iter().enumerate().map(decay));
        let is_far = channel % 7 % 2 == 1;
        taps[if is_far { rate as usize / 4000 } else { 0 }] = if is_far { 0.2 } else { 0.5 };
        taps
    };
    (0..14).map(response).collect()
}

/// Returns a WAV file of floats.
pub fn float_wav(rate: u32, channels: &[Vec<f32>]) -> Vec<u8> {
    let data = to_bytes(&interleave(channels));
    let frame_bytes = 4 * channels.len() as u32;
    let format = [16, 3 | (channels.len() as u32) << 16, rate, rate * frame_bytes, frame_bytes | 32 << 16];
    let format = format.map(u32::to_le_bytes).concat();
    let [whole, samples] = [36, 0].map(|header| (header + data.len() as u32).to_le_bytes());
    [&b"RIFF"[..], &whole, b"WAVEfmt ", &format, b"data", &samples, &data].concat()
}
