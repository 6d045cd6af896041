//! The window's widgets. Each is built once, sends the user's actions to the model, and has a `show` method that updates it.

mod accessible;
mod banner;
mod chain;
mod chooser;
mod colour;
mod curve;
mod devices;
mod effect;
mod export;
mod file_row;
mod files;
mod film;
mod input;
mod key;
mod keys;
mod listen;
mod lyrics;
mod menu;
mod pages;
mod picture;
mod setting;
mod slider;
mod slider_row;
mod transport;
mod widgets;
mod window;

pub use chooser::add_files;
pub use window::View;
