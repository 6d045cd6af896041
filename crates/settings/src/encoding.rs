//! Reads text as editors really save it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The lines of a file in UTF-8, UTF-16 or Latin-1, with any kind of line end.
pub(super) fn lines(bytes: &[u8]) -> Vec<String> {
    // The file opens with ASCII, so without a byte-order mark a zero among the first two bytes tells UTF-16.
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [0, 1..=127, ..] => (UTF_16BE, 0),
        [1..=127, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    let text: String = if encoding == UTF_8 {
        // Line by line, since one Latin-1 letter in a comment must not spoil a name in UTF-8 elsewhere.
        let line = |line| match std::str::from_utf8(line) {
            Ok(text) => text.into(),
            Err(_) => WINDOWS_1252.decode_without_bom_handling(line).0,
        };
        bytes[mark..].split_inclusive(|byte| b"\r\n".contains(byte)).map(line).collect()
    } else {
        encoding.decode_without_bom_handling(&bytes[mark..]).0.into()
    };
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\u{1a}']);
    text.replace("\r\n", "\n").replace('\r', "\n").lines().map(str::to_owned).collect()
}
