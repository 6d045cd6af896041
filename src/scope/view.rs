//! The values of `stereoscope`'s `view` property.

use gst::glib;

#[derive(Clone, Copy, Default, glib::Enum)]
#[enum_type(name = "GstStereoScopeView")]
pub enum View {
    #[default]
    #[enum_value(name = "Frequency over time, coloured by pan and clarity", nick = "sonogram")]
    Sonogram,
    #[enum_value(name = "Pan by frequency", nick = "azimuth-frequency")]
    AzimuthFrequency,
    #[enum_value(name = "Pan over time", nick = "azimuth-time")]
    AzimuthTime,
    #[enum_value(name = "How much sound lies at each pan", nick = "histogram")]
    Histogram,
    #[enum_value(name = "Mid against side", nick = "goniometer")]
    Goniometer,
    #[enum_value(name = "Pan against the delay between the channels", nick = "azimuth-delay")]
    AzimuthDelay,
}

impl From<View> for stereofield_scope::View {
    fn from(view: View) -> Self {
        match view {
            View::Sonogram => Self::Sonogram,
            View::AzimuthFrequency => Self::AzimuthFrequency,
            View::AzimuthTime => Self::AzimuthTime,
            View::Histogram => Self::Histogram,
            View::Goniometer => Self::Goniometer,
            View::AzimuthDelay => Self::AzimuthDelay,
        }
    }
}
