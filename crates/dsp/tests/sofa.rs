//! Tests SOFA files in the forms that people's tools write. `sofa_forms.py` makes them with Python's netCDF4.

use std::process::Command;

use stereofield_dsp::Format;
use stereofield_testkit::*;

#[test]
fn every_form_of_one_head_gives_its_delay_between_the_ears() {
    let folder = tempfile::tempdir().unwrap();
    Command::new("/usr/bin/python3")
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/sofa_forms.py"))
        .current_dir(&folder)
        .succeeds();
    let paths = Vec::from_iter(std::fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path()));
    assert_eq!(paths.len(), 14);
    // The sources are the side left at 90 degrees, and the rear right at 140 degrees, whose sine is 0.64.
    let cases = [("sofa", 6, 24), ("sofa", 5, -16), ("brir", 6, 24), ("brir", 5, -16)];
    for (path, (setting, source, lead)) in paths.iter().flat_map(|path| cases.map(|case| (path, case))) {
        let mut input = vec![0.0; 8 * 1000];
        input[8 * 300 + source] = 1.0;
        let description = format!("virtualsurround room=0 {setting}={}", path.display());
        let output = render_as(&description, Format { rate: RATE, inputs: 8, outputs: 2 }, &input);
        let arrival = |ear: usize| {
            (0..1000)
                .max_by(|a: &usize, b: &usize| output[2 * a + ear].total_cmp(&output[2 * b + ear]))
                .unwrap() as i32
        };
        assert_eq!(arrival(1) - arrival(0), lead, "{setting}={}", path.display());
    }
}
