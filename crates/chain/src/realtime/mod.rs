//! A chain in a real-time host.
//!
//! A [`Rack`] is the chain's processors in a row. The audio thread plays one through a [`Player`], while another
//! thread changes its values, or replaces it, through the matching [`Remote`].

mod player;
mod rack;
mod remix;

pub use player::{Player, Remote};
pub use rack::{Rack, Shape};
