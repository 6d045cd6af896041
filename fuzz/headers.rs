//! The audio headers that tell a truncated file, and that of a WAV stream.

#![no_main]

use std::io::Write;

use stereofield_files::truncation::Header;
use stereofield_files::wav;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).unwrap();
    let header = Header::of(&file).unwrap();
    let _ = wav::turn_round(bytes, std::io::sink());
    std::hint::black_box((
        header.is_cut_short(),
        header.is_wav_of_unknown_length(),
        wav::Header::read(bytes).is_ok(),
    ));
});
