//! Links the C example statically and dynamically, and runs it under valgrind.

use std::fs::{self, File};
use std::process::Command;

use stereofield_testkit::*;

#[test]
fn the_example_gives_the_effect_and_is_clean_under_valgrind() {
    let folder = tempfile::tempdir().unwrap();
    let source = env!("CARGO_MANIFEST_DIR");
    let library =
        |extension| std::env::current_exe().unwrap().with_file_name(format!("libstereofield_c.{extension}"));
    fs::write(folder.path().join("in"), to_bytes(&duet())).unwrap();
    for (extension, runner) in [("a", "env"), ("so", "valgrind -q --error-exitcode=9 --leak-check=full")] {
        Command::new("cc")
            .args(["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-I", source])
            .arg(format!("{source}/example.c"))
            .arg(library(extension))
            .args(["-lm", "-o", "example"])
            .current_dir(&folder)
            .succeeds();
        let mut run = Command::new("env");
        run.args(runner.split(' ')).args(["./example", "wide rho=0.3"]).current_dir(&folder);
        let output = from_bytes(&run.stdin(File::open(folder.path().join("in")).unwrap()).prints());
        let output = &output[2 * processor("stereowiden", RATE).latency()..];
        assert!(
            error_db(output, &render("stereowiden rho=0.3", &duet())[..output.len()]) < -90.0,
            "{extension}"
        );
    }
    let refusal = Command::new("./example").arg("wid").current_dir(&folder).fails();
    assert!(refusal.contains("did you mean \"wide\"?"), "{refusal}");
}
