//! Draws the panorama and the warping curve.

use gtk::cairo::{Context, Error, FontSlant, FontWeight};
use stereofield_cli::listener::Side;
use stereofield_dsp::effects::stereowiden::warp;

use crate::panorama::{PLACES, pan_of};

type Colour = [f64; 3];

const BACKGROUND: Colour = [0.09, 0.10, 0.12];
const GRID: Colour = [0.23, 0.25, 0.28];
const TEXT: Colour = [0.85, 0.86, 0.88];
const AIM: Colour = [0.55, 0.92, 0.55];
const BEFORE: Colour = [0.3, 0.6, 1.0];
const AFTER: Colour = [1.0, 0.6, 0.2];

/// In pixels, for the labels.
const SIDE_MARGIN: f64 = 40.0;
const TOP_MARGIN: f64 = 32.0;
const BOTTOM_MARGIN: f64 = 26.0;
const TICKS: [f64; 5] = [-1.0, -0.5, 0.0, 0.5, 1.0];

/// The pan under a pixel column.
pub fn pan_at(x: f64, width: i32) -> f64 {
    (2.0 * (x - SIDE_MARGIN) / (f64::from(width) - 2.0 * SIDE_MARGIN) - 1.0).clamp(-1.0, 1.0)
}

/// A plot whose horizontal axis is the pan, and whose vertical one runs from 0 to 1.
pub struct Plot<'a> {
    cairo: &'a Context,
    width: f64,
    height: f64,
}

impl<'a> Plot<'a> {
    pub fn new(cairo: &'a Context, width: i32, height: i32) -> Self {
        Self { cairo, width: width.into(), height: height.into() }
    }

    pub fn panorama(&self, side: Side, heights: &[f32; PLACES], aim: Option<f64>) -> Result<(), Error> {
        let (title, colour) = match side {
            Side::Before => ("Before", BEFORE),
            Side::After => ("After", AFTER),
        };
        self.axes(title, colour, ["left -1", "-0.5", "0", "0.5", "1 right"])?;
        if heights.iter().all(|&height| height == 0.0) {
            self.text("Nothing is playing", self.point(0.0, 0.5), 0.5, TEXT)?;
        } else {
            let outline = heights.iter().enumerate().map(|(place, &height)| (pan_of(place), height.into()));
            self.trace([(-1.0, 0.0)].into_iter().chain(outline).chain([(1.0, 0.0)]));
            self.cairo.set_source_rgb(colour[0], colour[1], colour[2]);
            self.cairo.fill()?;
        }
        let Some(pan) = aim else { return Ok(()) };
        self.line([(pan, 0.0), (pan, 1.0)], AIM, 2.0)?;
        let x = self.point(pan, 1.0).0;
        self.text("panselect", (x.max(SIDE_MARGIN + 90.0), TOP_MARGIN - 10.0), 0.5, AIM)
    }

    pub fn curve(&self, rho: f64) -> Result<(), Error> {
        let labels = ["-1", "-0.5", "0", "0.5", "1"];
        self.axes(&format!("Warping curve, ρ = {rho}"), TEXT, labels)?;
        let height = |pan: f64| (pan + 1.0) / 2.0;
        for (pan, label) in TICKS.into_iter().zip(labels) {
            self.line([(-1.0, height(pan)), (1.0, height(pan))], GRID, 1.0)?;
            let (x, y) = self.point(-1.0, height(pan));
            self.text(label, (x - 6.0, y + 4.0), 1.0, AFTER)?;
        }
        self.line([(-1.0, 0.0), (1.0, 1.0)], GRID, 1.0)?;
        let pans = (-200..=200).map(|step| f64::from(step) / 200.0);
        self.line(pans.map(|pan| (pan, height(warp(pan, rho)))), TEXT, 2.0)?;
        let ((left, top), (right, bottom)) = (self.point(-1.0, 1.0), self.point(1.0, 0.0));
        self.text("pan after", (left + 6.0, top + 17.0), 0.0, AFTER)?;
        self.text("pan before", (right - 6.0, bottom - 8.0), 1.0, BEFORE)
    }

    fn axes(&self, title: &str, colour: Colour, labels: [&str; 5]) -> Result<(), Error> {
        self.cairo.set_source_rgb(BACKGROUND[0], BACKGROUND[1], BACKGROUND[2]);
        self.cairo.paint()?;
        self.cairo.set_font_size(13.0);
        self.cairo.select_font_face("sans-serif", FontSlant::Normal, FontWeight::Bold);
        self.text(title, (SIDE_MARGIN, TOP_MARGIN - 10.0), 0.0, colour)?;
        self.cairo.select_font_face("sans-serif", FontSlant::Normal, FontWeight::Normal);
        for (pan, label) in TICKS.into_iter().zip(labels) {
            self.line([(pan, 0.0), (pan, 1.0)], GRID, 1.0)?;
            let (x, y) = self.point(pan, 0.0);
            self.text(label, (x, y + 18.0), 0.5, TEXT)?;
        }
        self.line([(-1.0, 0.0), (1.0, 0.0)], GRID, 1.0)
    }

    fn point(&self, pan: f64, height: f64) -> (f64, f64) {
        (
            SIDE_MARGIN + (pan + 1.0) / 2.0 * (self.width - 2.0 * SIDE_MARGIN),
            TOP_MARGIN + (1.0 - height) * (self.height - TOP_MARGIN - BOTTOM_MARGIN),
        )
    }

    fn trace(&self, points: impl IntoIterator<Item = (f64, f64)>) {
        self.cairo.new_path();
        for (x, y) in points.into_iter().map(|(pan, height)| self.point(pan, height)) {
            self.cairo.line_to(x, y);
        }
    }

    fn line(
        &self,
        points: impl IntoIterator<Item = (f64, f64)>,
        colour: Colour,
        width: f64,
    ) -> Result<(), Error> {
        self.trace(points);
        self.cairo.set_source_rgb(colour[0], colour[1], colour[2]);
        self.cairo.set_line_width(width);
        self.cairo.stroke()
    }

    /// `alignment` is the share of the text that lies left of `x`.
    fn text(&self, text: &str, (x, y): (f64, f64), alignment: f64, colour: Colour) -> Result<(), Error> {
        self.cairo.set_source_rgb(colour[0], colour[1], colour[2]);
        self.cairo.move_to(x - alignment * self.cairo.text_extents(text)?.x_advance(), y);
        self.cairo.show_text(text)
    }
}
