//! Turns checks into one test for each effect.

/// `test_every_effect!(SUBJECT; MODULE::CHECK, ...)` calls each check with `SUBJECT(description)`, where the
/// description names an effect and settings under which it is active. `also { NAME: DESCRIPTION, }` before the checks
/// adds subjects.
#[macro_export]
macro_rules! test_every_effect {
    (@effects $subject:expr; $checks:tt $($name:ident: $description:literal,)*) => {
        $(mod $name {
            use super::*;
            $crate::test_every_effect!(@checks $subject; $description $checks);
        })*

        #[test]
        fn no_effect_is_left_out() {
            for info in stereofield_dsp::effects::ALL {
                assert!([$(stringify!($name)),*].contains(&info.name), "{}", info.name);
            }
        }
    };
    (@checks $subject:expr; $description:literal {$($module:ident::$check:ident,)*}) => {
        $(#[test]
        fn $check() {
            $module::$check($subject($description));
        })*
    };
    ($subject:expr; also {$($more:tt)*} $($checks:tt)*) => {
        $crate::test_every_effect!(@effects $subject; {$($checks)*}
            $($more)*
            stereowiden: "stereowiden rho=0.6",
            stereowiden_published: "stereowiden rho=0.6 method=published",
            panselect: "panselect mode=repan pan=0.3 target-pan=-0.5",
            panselect_published: "panselect mode=enhance pan=0.3 method=published",
            panselect_voice: "panselect mode=repan pan=0.3 target-pan=-0.5 floor=0.2 method=voice",
            mono2stereo: "mono2stereo stereo-input=downmix",
            mono2stereo_published: "mono2stereo stereo-input=downmix method=published",
            mono2stereo_tonalness: "mono2stereo stereo-input=downmix focus=tonalness",
            mono2stereo_voice: "mono2stereo stereo-input=downmix focus=voice",
            binauralenhance: "binauralenhance center-width=0.05 percussive-gain=0.7",
            azimuthmask: "azimuthmask pan-min=-0.2 inside-gain=1.2 outside-gain=0.5",
            azimuthresample: "azimuthresample rotation=0.3 phase-correction=0.5",
            stereoupmix: "stereoupmix lfe-gain=0.5",
            stereoupmix_voice: "stereoupmix lfe-gain=0.5 method=voice",
            virtualsurround: "virtualsurround room=0.01",
            virtualsurround_brir: "virtualsurround brir=$ROOM",
            stereoalign: "stereoalign delay=0.03 balance=2",
            voicelevel: "voicelevel target=-27 strength=0.7",
            voicelevel_programme: "voicelevel target=-36 strength=0.7 follow=programme",
            headphoneeq: "headphoneeq file=$EQUALISER",
            keyshift: "keyshift semitones=-2",
        );
    };
    ($subject:expr; $($checks:tt)*) => {
        $crate::test_every_effect!($subject; also {} $($checks)*);
    };
}
