//! The views, and the position of each view's plot within its picture.

use crate::axis;

/// The margin that holds the labels of a vertical axis, in multiples of the font size.
pub(crate) const LEFT_MARGIN_EM: f64 = 4.8;

/// The views are also the values of `stereoscope`'s `view` property.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, glib::Enum)]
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

/// A rectangle, in pixels from the top left.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rect {
    pub left: usize,
    pub top: usize,
    pub width: usize,
    pub height: usize,
}

impl Rect {
    pub(crate) fn x(&self, position: f32) -> f64 {
        self.left as f64 + f64::from(position) * self.width as f64
    }

    pub(crate) fn y(&self, position: f32) -> f64 {
        self.top as f64 + f64::from(1.0 - position) * self.height as f64
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ChartLayout {
    pub view: View,
    pub width: usize,
    pub height: usize,
    pub plot: Rect,
    /// The font size in pixels. It is `None` if the picture is too small for text, and the plot then fills it.
    pub(crate) em: Option<f64>,
}

impl ChartLayout {
    pub fn new(view: View, width: usize, height: usize) -> Self {
        let em = (width as f64 / 60.0).min(height as f64 / 44.0).round().max(9.0);
        Self::with_text(view, width, height, (width >= 200 && height >= 120).then_some(em))
    }

    pub(crate) fn with_text(view: View, width: usize, height: usize, em: Option<f64>) -> Self {
        let width = width.max(1);
        let height = height.max(1);
        let margins = match view {
            View::Sonogram => [LEFT_MARGIN_EM, 2.0, 2.6, 5.4],
            View::Goniometer => [3.0, 3.0, 4.0, 1.0],
            _ => [LEFT_MARGIN_EM, 2.0, 2.6, 3.8],
        };
        let [left, right, top, bottom] = margins.map(|ems| (ems * em.unwrap_or(0.0)) as usize);
        let mut plot = Rect { left, top, width: width - left - right, height: height - top - bottom };
        if view == View::Goniometer {
            let side = plot.width.min(plot.height);
            plot.left += (plot.width - side) / 2;
            plot.top += (plot.height - side) / 2;
            plot = Rect { width: side, height: side, ..plot };
        }
        Self { view, width, height, plot, em }
    }

    /// Returns the pan at a column of the picture, in the views with a horizontal pan axis.
    pub fn pan_at(&self, x: usize) -> f32 {
        axis::pan_at((x as f32 + 0.5 - self.plot.left as f32) / self.plot.width as f32)
    }
}
