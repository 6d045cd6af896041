//! Where a view's plot lies in its picture.

use crate::{View, axis};

/// In pixels from the top left.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Area {
    pub left: usize,
    pub top: usize,
    pub width: usize,
    pub height: usize,
}

impl Area {
    pub(crate) fn x(&self, position: f32) -> f64 {
        self.left as f64 + f64::from(position) * self.width as f64
    }

    pub(crate) fn y(&self, position: f32) -> f64 {
        self.top as f64 + f64::from(1.0 - position) * self.height as f64
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    pub view: View,
    pub width: usize,
    pub height: usize,
    pub plot: Area,
    /// The size of text. A picture too small for any is all plot.
    pub(crate) em: Option<f64>,
}

impl Layout {
    pub fn new(view: View, width: usize, height: usize) -> Self {
        let em = (width as f64 / 60.0).min(height as f64 / 44.0).round().max(9.0);
        Self::with_text(view, width, height, (width >= 200 && height >= 120).then_some(em))
    }

    pub(crate) fn with_text(view: View, width: usize, height: usize, em: Option<f64>) -> Self {
        let (width, height) = (width.max(1), height.max(1));
        let margins = match view {
            View::Sonogram => [4.8, 2.0, 2.6, 5.4],
            View::Goniometer => [3.0, 3.0, 4.0, 1.0],
            _ => [4.8, 2.0, 2.6, 3.8],
        };
        let [left, right, top, bottom] = margins.map(|ems| (ems * em.unwrap_or(0.0)) as usize);
        let mut plot = Area { left, top, width: width - left - right, height: height - top - bottom };
        if view == View::Goniometer {
            let side = plot.width.min(plot.height);
            let (left, top) = (left + (plot.width - side) / 2, top + (plot.height - side) / 2);
            plot = Area { left, top, width: side, height: side };
        }
        Self { view, width, height, plot, em }
    }

    /// The pan at a column of the picture, in the views with a horizontal pan axis.
    pub fn pan_at(&self, x: usize) -> f32 {
        axis::pan_at((x as f32 + 0.5 - self.plot.left as f32) / self.plot.width as f32)
    }
}
