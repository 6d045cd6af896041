//! Tests `meson install` and its removal. It installs what `scripts/test` has built, to save a build of its own.

use std::fs;
use std::path::Path;

use stereofield_testkit::*;

use crate::folder::Folder;
use crate::support::*;

#[test]
fn meson_installs_working_parts_under_destdir_and_takes_them_away() {
    let folder = Folder::new();
    fs::write(folder.path("built.ini"), "[binaries]\ncargo = 'true'\n").unwrap();
    let setup = "meson setup --native-file built.ini --buildtype debug --prefix /opt/a --libdir lib build";
    folder.command(setup).arg(concat!(env!("CARGO_MANIFEST_DIR"), "/../..")).succeeds();
    let target = Path::new(STEREOFIELD).ancestors().nth(2).unwrap();
    folder
        .command("meson install -C build")
        .env("CARGO_TARGET_DIR", target)
        .env("DESTDIR", folder.path("root"))
        .succeeds();

    let prefix = folder.path("root/opt/a");
    folder.run("root/opt/a/bin/stereofield process in.wav out.wav stereowiden");
    assert!(error_db(&read_floats(&folder.path("out.wav")), &render("stereowiden", &duet())) < -100.0);
    assert_has(
        &folder.run("gst-inspect-1.0 root/opt/a/lib/gstreamer-1.0/libgststereofield.so"),
        &format!("{} elements", stereofield_dsp::effects::ALL.len() + 2),
    );
    let mut lv2 = folder.command("lv2apply -i in.wav -o lv2.wav urn:stereofield:panselect");
    lv2.env("LV2_PATH", prefix.join("lib/lv2")).succeeds();
    let unit = fs::read_to_string(prefix.join("share/systemd/user/stereofield.service")).unwrap();
    assert_has(&unit, "\"/opt/a/bin/stereofield\" run");

    let flags = folder
        .command("pkg-config --libs")
        .arg("stereofield")
        .env("PKG_CONFIG_PATH", prefix.join("lib/pkgconfig"))
        .succeeds();
    assert_has(&flags, "-L/opt/a/lib -lstereofield_c");
    assert!(prefix.join("include/stereofield.h").exists() && prefix.join("lib/libstereofield_c.a").exists());

    assert_states_both_licences(&folder, &prefix);

    folder.run("ninja -C build uninstall");
    assert!(!prefix.exists());
}

/// Checks that each part that holds the weights names their licence, and that their credits are installed.
fn assert_states_both_licences(folder: &Folder, prefix: &Path) {
    let read = |name: &str| fs::read_to_string(prefix.join(name)).unwrap();
    for description in [
        folder.run("gst-inspect-1.0 root/opt/a/lib/gstreamer-1.0/libgststereofield.so"),
        folder.command("analyseplugin").arg(prefix.join("lib/ladspa/stereofield.so")).succeeds(),
        read("include/stereofield.h"),
        read("share/metainfo/org.stereofield.Panel.metainfo.xml"),
    ] {
        assert_has(&description, "MIT AND CC-BY-SA-4.0");
    }
    assert_has(&read("lib/lv2/stereofield.lv2/stereofield.ttl"), "licenses/CC-BY-SA-4.0>");
    assert_has(&read("share/doc/stereofield/LICENSE"), "licenses/by-sa/4.0");
    for author in ["VocalSet", "Bill Gardner"] {
        assert_has(&read("share/doc/stereofield/CREDITS.md"), author);
    }
    assert_has(&read("share/doc/stereofield/sources.tsv"), "Josh Woodward");
}
