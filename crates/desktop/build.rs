//! Hashes the source of the engine, so that a command can recognise an engine that was built from other code.
//! Only the files' contents count, so every build of one source tree agrees, wherever and whenever it is made.

use std::hash::{DefaultHasher, Hasher};

/// The engine is built from the crates in these folders.
const CRATES: [&str; 5] = ["desktop", "settings", "os", "chain", "dsp"];
/// These are the extensions of their code and data. An editor's backup or a patch's leftovers must not change the hash.
const EXTENSIONS: [&str; 4] = ["rs", "f16", "in", "txt"];

fn main() -> std::io::Result<()> {
    let mut hasher = DefaultHasher::new();
    for name in CRATES {
        let folder = format!("../{name}/src");
        println!("cargo::rerun-if-changed={folder}");
        for entry in walkdir::WalkDir::new(folder).sort_by_file_name() {
            let path = entry?.into_path();
            if path.is_file() && path.extension().is_some_and(|own| EXTENSIONS.iter().any(|it| own == *it)) {
                hasher.write(&std::fs::read(path)?);
            }
        }
    }
    println!("cargo::rustc-env=SOURCE_HASH={:016x}", hasher.finish());
    Ok(())
}
