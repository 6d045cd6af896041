//! Properties of the parsers that must hold for any text. A seeded test and the fuzzer both check them.

use stereofield_chain::Chain;
use stereofield_dsp::effects::azimuthresample::{INFO, POINTS};
use stereofield_dsp::{Layout, Outputs, Settings};
use stereofield_plugins::filter_chain::{Plugins, configuration};
use stereofield_settings::{Owner, SettingsFile};

/// Checks that each parser either refuses the text, or parses it into something that survives a round trip.
pub fn check(text: &str) {
    as_points(text);
    as_name(text);
    // Checking a chain would open whatever file that setting names.
    let opens_nothing = !text.to_lowercase().contains("sofa");
    if let Ok(file) = SettingsFile::parse(text) {
        assert_eq!(SettingsFile::parse(file.text()).unwrap().chain(), file.chain());
        survives_saving(file.chain());
    }
    let Some((first, words)) = text.split_once('\n').filter(|_| opens_nothing) else { return };
    if let Ok(chain) = Chain::parse(first.split('\t'), &[]) {
        survives_saving(&chain);
        assert_eq!(Chain::parse([chain.to_string()], &[]).unwrap(), chain);
        let _ = configuration(chain.effects(), Plugins::Lv2, Layout::STEREO);
        let mut file = SettingsFile::new(&chain).unwrap();
        let mut changed = chain.clone();
        if words.split('\t').all(|word| changed.assign_named(word).is_ok()) && changed.check().is_ok() {
            file.update_chain(&Owner::General, &changed).unwrap();
        }
        assert_eq!(SettingsFile::parse(file.text()).unwrap().chain(), file.chain());
    }
}

fn survives_saving(chain: &Chain) {
    assert_eq!(SettingsFile::new(chain).unwrap().chain(), chain);
}

fn as_points(text: &str) {
    let mut settings = Settings::new(&INFO);
    settings.set_text(POINTS, text);
    if let (Ok(()), Outputs::Layouts(layouts)) = (settings.check(), INFO.outputs) {
        let channels = layouts(&settings)[0].channels;
        assert!(channels == text.split(',').count() && channels <= 8);
    }
}

fn as_name(text: &str) {
    let mut file = SettingsFile::default();
    let device = Owner::Device(text.to_owned());
    file.set_chain(&device, &Chain::default()).and_then(|()| file.set_rule(text, false)).unwrap();
    assert!(file.sections()[1].owner == device && file.rules()[0].program == text);
}
