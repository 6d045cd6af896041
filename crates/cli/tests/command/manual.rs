//! Checks the examples and the links in the README and the manual.

use std::fs;
use std::path::{Path, PathBuf};

use stereofield_chain::Chain;

fn pages() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let manual = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let paths = manual.filter(|path| path.is_file()).chain([root.join("README.md")]);
    paths.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

#[test]
fn every_chain_in_an_example_is_valid() {
    let mut checked = 0;
    for line in pages().iter().flat_map(|(_, text)| text.lines()) {
        let with_files = line.replace("=room.wav", "=$ROOM").replace("=ParametricEQ.txt", "=$EQUALISER");
        let line = stereofield_testkit::with_files(&with_files);
        let words = Vec::from_iter(
            line.split_whitespace()
                .take_while(|&word| !["#", "\\"].contains(&word) && !word.starts_with("--")),
        );
        if let ["stereofield", "enable" | "listen-on" | "config", chain @ ..]
        | ["stereofield", "play", _, chain @ ..]
        | ["stereofield", "process", _, _, chain @ ..] = &words[..]
        {
            assert!(
                matches!(chain, [] | ["nothing" | "loudspeakers"]) || Chain::parse(chain, &[]).is_ok(),
                "{line}"
            );
            checked += 1;
        }
    }
    assert!(checked > 10);
}

#[test]
fn every_link_leads_to_a_file() {
    for (path, text) in pages() {
        let targets = text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for target in targets.filter(|target| !target.is_empty() && !target.starts_with("http")) {
            assert!(path.with_file_name(target).exists(), "{}: {target}", path.display());
        }
    }
}
