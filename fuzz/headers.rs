//! Fuzzes the truncation checks and the parser of WAV headers.

#![no_main]

use std::io::Write;

use stereofield_files::truncation::RawFile;
use stereofield_files::wav;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).unwrap();
    let raw = RawFile::new(&file).unwrap();
    let _ = wav::convert_to_little_endian(bytes, std::io::sink());
    std::hint::black_box((
        raw.is_truncated(),
        raw.is_wav_of_unknown_length(),
        wav::Header::read(bytes).is_ok(),
    ));
});
