//! Draws the panorama and the warping curve.

use gtk::cairo::Context;
use stereofield_chain::listener::Side;
use stereofield_dsp::effects::stereowiden::warp;
use stereofield_scope::Error;
use stereofield_scope::pen::{END, MIDDLE, Pen, Pixel, START};

use crate::panorama::{BARS, PLACES};

const BACKGROUND: Pixel = 0x17_1a1f;
const GRID: Pixel = 0x3b_4047;
const TEXT: Pixel = 0xd9_dbe0;
const AIM: Pixel = 0x8c_eb8c;
const BEFORE: Pixel = 0x4d_99ff;
const AFTER: Pixel = 0xff_9933;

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
pub struct Plot {
    pen: Pen,
    width: f64,
    height: f64,
}

impl Plot {
    pub fn new(cairo: &Context, width: i32, height: i32) -> Result<Self, Error> {
        Ok(Self { pen: Pen::on(cairo.clone(), 13.0)?, width: width.into(), height: height.into() })
    }

    pub fn panorama(&self, side: Side, heights: &[f32; PLACES], aim: Option<f64>) -> Result<(), Error> {
        let (title, colour) = match side {
            Side::Before => ("Before", BEFORE),
            Side::After => ("After", AFTER),
        };
        self.axes(title, colour, ["left -1", "-0.5", "0", "0.5", "1 right"])?;
        if heights.iter().all(|&height| height == 0.0) {
            self.pen.write(TEXT, "Nothing is playing", MIDDLE, self.point((0.0, 0.5)))?;
        } else {
            let outline =
                heights.iter().enumerate().map(|(bar, &height)| (BARS.pan(bar as f32).into(), height.into()));
            let closed = [(-1.0, 0.0)].into_iter().chain(outline).chain([(1.0, 0.0)]);
            self.pen.polygon(colour, closed.map(|point| self.point(point)))?;
        }
        let Some(pan) = aim else { return Ok(()) };
        self.line([(pan, 0.0), (pan, 1.0)], AIM, 2.0)?;
        let [x, _] = self.point((pan, 1.0));
        self.pen.write(AIM, "panselect", MIDDLE, [x.max(SIDE_MARGIN + 90.0), TOP_MARGIN / 2.0])
    }

    pub fn curve(&self, rho: f64) -> Result<(), Error> {
        let labels = ["-1", "-0.5", "0", "0.5", "1"];
        self.axes(&format!("Warping curve, ρ = {rho}"), TEXT, labels)?;
        let height = |pan: f64| (pan + 1.0) / 2.0;
        for (pan, label) in TICKS.into_iter().zip(labels) {
            self.line([(-1.0, height(pan)), (1.0, height(pan))], GRID, 1.0)?;
            let [x, y] = self.point((-1.0, height(pan)));
            self.pen.write(AFTER, label, END, [x - 6.0, y])?;
        }
        self.line([(-1.0, 0.0), (1.0, 1.0)], GRID, 1.0)?;
        let pans = (-200..=200).map(|step| f64::from(step) / 200.0);
        self.line(pans.map(|pan| (pan, height(warp(pan, rho)))), TEXT, 2.0)?;
        let ([left, top], [right, bottom]) = (self.point((-1.0, 1.0)), self.point((1.0, 0.0)));
        self.pen.write(AFTER, "pan after", START, [left + 6.0, top + 12.0])?;
        self.pen.write(BEFORE, "pan before", END, [right - 6.0, bottom - 12.0])
    }

    fn axes(&self, title: &str, colour: Pixel, labels: [&str; 5]) -> Result<(), Error> {
        self.pen.fill(BACKGROUND, [0.0; 2], [self.width, self.height])?;
        self.pen.write(colour, title, START, [SIDE_MARGIN, TOP_MARGIN / 2.0])?;
        for (pan, label) in TICKS.into_iter().zip(labels) {
            self.line([(pan, 0.0), (pan, 1.0)], GRID, 1.0)?;
            let [x, y] = self.point((pan, 0.0));
            self.pen.write(TEXT, label, MIDDLE, [x, y + BOTTOM_MARGIN / 2.0])?;
        }
        self.line([(-1.0, 0.0), (1.0, 0.0)], GRID, 1.0)
    }

    fn point(&self, (pan, height): (f64, f64)) -> [f64; 2] {
        [
            SIDE_MARGIN + (pan + 1.0) / 2.0 * (self.width - 2.0 * SIDE_MARGIN),
            TOP_MARGIN + (1.0 - height) * (self.height - TOP_MARGIN - BOTTOM_MARGIN),
        ]
    }

    fn line(
        &self,
        points: impl IntoIterator<Item = (f64, f64)>,
        colour: Pixel,
        width: f64,
    ) -> Result<(), Error> {
        self.pen.line(colour, width, points.into_iter().map(|point| self.point(point)))
    }
}
