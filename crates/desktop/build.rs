//! Hashes the source of the engine, so that a command can recognise an engine that was built from other code.

use std::hash::{DefaultHasher, Hasher};

/// The engine is built from the crates in these folders.
const CRATES: [&str; 5] = ["desktop", "settings", "os", "chain", "dsp"];

fn main() -> std::io::Result<()> {
    let mut hasher = DefaultHasher::new();
    for name in CRATES {
        let folder = format!("../{name}/src");
        println!("cargo::rerun-if-changed={folder}");
        for entry in walkdir::WalkDir::new(folder).sort_by_file_name() {
            let entry = entry?;
            if entry.file_type().is_file() {
                hasher.write(&std::fs::read(entry.path())?);
            }
        }
    }
    println!("cargo::rustc-env=SOURCE_HASH={:016x}", hasher.finish());
    Ok(())
}
