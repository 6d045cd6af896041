//! The few drawing operations that the charts need, on top of cairo. Points are `[x, y]` in pixels.

use anyhow::Result;
use cairo::{Context, ImageSurface};

use crate::colour::Pixel;

/// An anchor is the fraction of a text's width that lies to the left of its position.
pub(crate) const START: f64 = 0.0;
pub(crate) const MIDDLE: f64 = 0.5;
pub(crate) const END: f64 = 1.0;

pub(crate) struct Canvas {
    pub context: Context,
    /// The font size in pixels.
    pub em: f64,
}

impl Canvas {
    pub fn new(surface: &ImageSurface, em: f64) -> Result<Self> {
        let context = Context::new(surface)?;
        let mut options = cairo::FontOptions::new()?;
        options.set_antialias(cairo::Antialias::Gray);
        context.set_font_options(&options);
        context.select_font_face("sans-serif", cairo::FontSlant::Normal, cairo::FontWeight::Normal);
        context.set_font_size(em);
        context.set_line_width(1.0);
        Ok(Self { context, em })
    }

    pub fn set_colour(&self, colour: Pixel) {
        let [_, red, green, blue] = colour.to_be_bytes().map(|part| f64::from(part) / 255.0);
        self.context.set_source_rgb(red, green, blue);
    }

    pub fn fill(&self, colour: Pixel, [x, y]: [f64; 2], [width, height]: [f64; 2]) -> Result<()> {
        self.set_colour(colour);
        self.context.rectangle(x.floor(), y.floor(), width.ceil(), height.ceil());
        Ok(self.context.fill()?)
    }

    pub fn line(&self, colour: Pixel, [from_x, from_y]: [f64; 2], [to_x, to_y]: [f64; 2]) -> Result<()> {
        self.set_colour(colour);
        self.context.move_to(from_x, from_y);
        self.context.line_to(to_x, to_y);
        Ok(self.context.stroke()?)
    }

    pub fn text_width(&self, text: &str) -> Result<f64> {
        Ok(self.context.text_extents(text)?.x_advance())
    }

    /// Draws `text` with its anchor at `x`, centred vertically on `y`.
    pub fn text(&self, colour: Pixel, text: &str, anchor: f64, [x, y]: [f64; 2]) -> Result<()> {
        self.set_colour(colour);
        self.context.move_to((x - anchor * self.text_width(text)?).round(), (y + 0.36 * self.em).round());
        self.context.show_text(text)?;
        self.context.new_path();
        Ok(())
    }

    /// Draws a horizontal strip, whose colours `colour_at` gives for the positions from 0 to 1.
    pub fn gradient(&self, [x, y]: [f64; 2], width: f64, colour_at: impl Fn(f32) -> Pixel) -> Result<()> {
        for column in 0..width as usize {
            let colour = colour_at((column as f32 + 0.5) / width as f32);
            self.fill(colour, [x + column as f64, y], [1.0, 0.5 * self.em])?;
        }
        Ok(())
    }
}
