//! What must hold for any text at all. A seeded test and the fuzzer both call this.

use stereofield_chain::Chain;
use stereofield_chain::settings_file::SettingsFile;
use stereofield_desktop::{Plugins, configuration};
use stereofield_dsp::effects::azimuthresample::{INFO, POINTS};
use stereofield_dsp::{Outputs, Settings};

/// Each parser refuses the text, or takes it for something that is written and read back unchanged.
pub fn check(text: &str) {
    as_points(text);
    // Checking a chain would open whatever file that setting names.
    let opens_nothing = !text.to_lowercase().contains("sofa");
    if let Ok(file) = SettingsFile::parse(text) {
        assert_eq!(SettingsFile::parse(&file.text()).unwrap().chain(), file.chain());
        survives_saving(file.chain());
    }
    let Some((first, words)) = text.split_once('\n').filter(|_| opens_nothing) else { return };
    if let Ok(chain) = Chain::parse(first.split('\t')) {
        survives_saving(&chain);
        let _ = configuration(&chain, Plugins::Lv2, &[]);
        let mut file = SettingsFile::new(&chain).unwrap();
        let _ = file.assign(&Vec::from_iter(words.split('\t').map(str::to_owned)));
        assert_eq!(SettingsFile::parse(&file.text()).unwrap().chain(), file.chain());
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
