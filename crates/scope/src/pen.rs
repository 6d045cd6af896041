//! The few drawing operations that every plot needs, on top of cairo.

use cairo::{Context, ImageSurface};

use crate::Error;
pub use crate::colour::Pixel;

/// Which part of a text lies at its x.
pub const START: f64 = 0.0;
pub const MIDDLE: f64 = 0.5;
pub const END: f64 = 1.0;

pub struct Pen {
    pub context: Context,
    pub em: f64,
}

impl Pen {
    pub fn new(surface: &ImageSurface, em: f64) -> Result<Self, Error> {
        Self::on(Context::new(surface)?, em)
    }

    /// Draws through a context that someone else has set up, such as a window's.
    pub fn on(context: Context, em: f64) -> Result<Self, Error> {
        let mut options = cairo::FontOptions::new()?;
        options.set_antialias(cairo::Antialias::Gray);
        context.set_font_options(&options);
        context.select_font_face("sans-serif", cairo::FontSlant::Normal, cairo::FontWeight::Normal);
        context.set_font_size(em);
        context.set_line_width(1.0);
        Ok(Self { context, em })
    }

    pub fn set_colour(&self, ink: Pixel) {
        let [_, red, green, blue] = ink.to_be_bytes().map(|part| f64::from(part) / 255.0);
        self.context.set_source_rgb(red, green, blue);
    }

    pub fn fill(&self, ink: Pixel, [x, y]: [f64; 2], [width, height]: [f64; 2]) -> Result<(), Error> {
        self.set_colour(ink);
        self.context.rectangle(x.floor(), y.floor(), width.ceil(), height.ceil());
        Ok(self.context.fill()?)
    }

    /// Replaces the path with straight lines through `points`.
    fn trace(&self, ink: Pixel, points: impl IntoIterator<Item = [f64; 2]>) {
        self.set_colour(ink);
        self.context.new_path();
        points.into_iter().for_each(|[x, y]| self.context.line_to(x, y));
    }

    pub fn line(
        &self,
        ink: Pixel,
        width: f64,
        points: impl IntoIterator<Item = [f64; 2]>,
    ) -> Result<(), Error> {
        self.trace(ink, points);
        self.context.set_line_width(width);
        Ok(self.context.stroke()?)
    }

    pub fn polygon(&self, ink: Pixel, points: impl IntoIterator<Item = [f64; 2]>) -> Result<(), Error> {
        self.trace(ink, points);
        Ok(self.context.fill()?)
    }

    pub fn width_of(&self, text: &str) -> Result<f64, Error> {
        Ok(self.context.text_extents(text)?.x_advance())
    }

    /// Vertically centred on `y`.
    pub fn write(&self, ink: Pixel, text: &str, anchor: f64, [x, y]: [f64; 2]) -> Result<(), Error> {
        self.set_colour(ink);
        self.context.move_to((x - anchor * self.width_of(text)?).round(), (y + 0.36 * self.em).round());
        self.context.show_text(text)?;
        self.context.new_path();
        Ok(())
    }

    /// A strip of the colours at positions from 0 to 1.
    pub fn ramp(&self, [x, y]: [f64; 2], width: f64, colour: impl Fn(f32) -> Pixel) -> Result<(), Error> {
        (0..width as usize).try_for_each(|step| {
            let ink = colour((step as f32 + 0.5) / width as f32);
            self.fill(ink, [x + step as f64, y], [1.0, 0.5 * self.em])
        })
    }
}
