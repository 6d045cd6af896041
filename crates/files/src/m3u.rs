//! Reads and writes .m3u lists of local files.

use std::io::Write;
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result};
use gst::glib;
use stereofield_os::atomic::Draft;

use crate::input::read_text;

pub fn is_list(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| ["m3u", "m3u8"].iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

/// Returns the list's files in its order, and an error for each entry that is not on this computer.
pub fn read(list: &Path) -> Result<Vec<Result<PathBuf>>> {
    let text = read_text(list).with_context(|| format!("cannot read {}", list.display()))?;
    let entry = |line: &str| {
        if line.contains("://") {
            let path = glib::filename_from_uri(line).ok().map(|(path, _)| path);
            path.with_context(|| format!("{} is not a file on this computer", line.escape_debug()))
        } else {
            // Lists from Windows separate folders with backslashes.
            Ok(list.with_file_name(line.replace('\\', "/")))
        }
    };
    let lines = text.split(['\r', '\n']).map(str::trim);
    Ok(lines.filter(|line| !line.is_empty() && !line.starts_with('#')).map(entry).collect())
}

/// Writes a list. Files in or below its folder get relative paths, so that the folder can be moved.
pub fn write(list: &Path, files: &[PathBuf]) -> Result<()> {
    let mut text = "#EXTM3U\n".to_owned();
    let folder = path::absolute(list)?.with_file_name("");
    for file in files {
        let file = path::absolute(file)?;
        let is_plain = |line: &&str| {
            *line == line.trim() && !line.starts_with('#') && !line.contains(['\r', '\n', '\\'])
        };
        match file.strip_prefix(&folder).unwrap_or(&file).to_str().filter(is_plain) {
            Some(line) => text += line,
            None => text += &glib::filename_to_uri(&file, None)?,
        }
        text += "\n";
    }
    let mut draft = Draft::new(list)?;
    draft.file.write_all(text.as_bytes()).with_context(|| format!("cannot write {}", list.display()))?;
    draft.commit()
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_list_from_windows_gives_its_local_files() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name: &str| folder.path().join(name);
        let text = "\u{feff}#EXTM3U\r\n#EXTINF:9,A\r\nDisc\\é.mp3\r\n\r\n/b.flac \r\nfile:///c%20d.ogg\r\nhttp://radio.example/e";
        fs::write(at("list.m3u"), text).unwrap();
        let entries = Vec::from_iter(read(&at("list.m3u")).unwrap().into_iter().map(Result::ok));
        assert_eq!(entries, [Some(at("Disc/é.mp3")), Some("/b.flac".into()), Some("/c d.ogg".into()), None]);
    }

    #[test]
    fn any_name_survives_a_list() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name: &str| folder.path().join(name);
        let files =
            ["a/b.flac", "#1.mp3", "two\nlines.ogg", "back\\slash.wav", " space.wav", "/else/where.opus"]
                .map(at);
        write(&at("list.m3u"), &files).unwrap();
        assert!(fs::read_to_string(at("list.m3u")).unwrap().starts_with("#EXTM3U\na/b.flac\n"));
        assert_eq!(Vec::from_iter(read(&at("list.m3u")).unwrap().into_iter().flatten()), files);
    }
}
