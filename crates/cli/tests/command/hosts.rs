//! Every effect and preset gives the same channels in every host, in mono, stereo, 5.1 and 7.1.
//!
//! It compares the `process` command with a `Player`, which the engine, the C library and the plugins run.

use stereofield_chain::realtime::{Remote, Shape};
use stereofield_chain::{Chain, presets};
use stereofield_dsp::{Layout, effects};
use stereofield_plugins::filter_chain::{Plugins, configuration};
use stereofield_testkit::*;

use crate::folder::Folder;
use crate::support::*;

const FRAMES: usize = SECOND / 4;

fn play_in_real_time(chain: &Chain, inputs: usize, outputs: usize, input: &[f32]) -> Vec<f32> {
    let shape = Shape { rate: RATE, input: Layout::standard(inputs), output: Layout::standard(outputs) };
    let (remote, mut player) = Remote::new(chain.effects(), shape).unwrap();
    let mut output = vec![0.0; (FRAMES + remote.latency()) * outputs];
    player.process(&[input, &vec![0.0; remote.latency() * inputs]].concat(), &mut output);
    output.split_off(remote.latency() * outputs)
}

fn check(inputs: usize, input: &[f32]) {
    let folder = Folder::new();
    for name in effects::ALL.iter().map(|info| info.name).chain(presets::ALL.iter().map(|preset| preset.name))
    {
        let outputs = match name {
            "virtualsurround" | "cinema" => 2,
            "stereoupmix" | "surround" if inputs <= 2 => 6,
            _ => inputs.max(2),
        };
        let processed = process_floats(folder.command("stereofield"), name, inputs, input);
        let chain = Chain::parse_built_in(name).unwrap();
        assert!(processed == play_in_real_time(&chain, inputs, outputs, input), "{name}");

        // A filter-chain file is never mono, and is refused if it would hold no plugin.
        let text = configuration(chain.effects(), Plugins::Lv2, Layout::standard(inputs.max(2)));
        let counts = |text: String| {
            Vec::from_iter(
                text.split("audio.channels = ").skip(1).map(|rest| rest[..1].parse::<usize>().unwrap()),
            )
        };
        assert!(text.map_or(processed == input, |text| counts(text) == [inputs.max(2), outputs]), "{name}");
    }
}

#[test]
fn in_mono() {
    check(1, &speech(0, FRAMES));
}

#[test]
fn in_stereo() {
    check(2, &ensemble(FRAMES));
}

#[test]
fn in_five_one() {
    check(6, &film(6, FRAMES));
}

#[test]
fn in_seven_one() {
    check(8, &film(8, FRAMES));
}

#[test]
fn a_path_with_spaces_works_in_a_chains_text_and_reads_back() {
    let folder = Folder::new();
    std::os::unix::fs::symlink("/usr/share/libmysofa/default.sofa", folder.path("my 'own' head.sofa"))
        .unwrap();
    let text = format!("wide cinema sofa=\"{}\"", folder.path("my 'own' head.sofa").display());
    let chain = Chain::parse_built_in(&text).unwrap();
    assert_eq!(Chain::parse([chain.to_string()], &[]).unwrap(), chain);
    folder.command("stereofield process in.wav out.wav").arg(&text).succeeds();
    assert_eq!(read_floats(&folder.path("out.wav")).len(), duet().len());
}
