//! The audio headers that tell a truncated file.

#![no_main]

use std::io::Write;

use stereofield_files::truncation::Header;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).unwrap();
    let header = Header::of(&file).unwrap();
    std::hint::black_box((header.is_cut_short(), header.lacks_flac_frames(0)));
});
