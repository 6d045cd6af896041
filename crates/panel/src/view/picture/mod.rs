//! The live picture: the panorama, the plots beside it, and what the pointer and the keys do there.

mod frame;
mod input;
mod insets;
mod menu;
mod panorama;
mod plot;

use std::rc::Rc;

use stereofield_panel_model::picture::Picture;

use crate::channel::Sender;
pub use panorama::PictureView;

pub fn new(picture: Picture, sender: &Sender) -> Rc<PictureView> {
    let view = PictureView::new(picture, sender);
    view.connect_pointer();
    view.connect_keys();
    view
}
