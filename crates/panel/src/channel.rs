//! The one way to the model. Messages wait their turn, so none is lost, whichever thread sends it and when.

use futures_channel::mpsc::{self, UnboundedReceiver, UnboundedSender};
use stereofield_panel_model::{Action, Message};

#[derive(Clone)]
pub struct Sender(UnboundedSender<Message>);

pub fn channel() -> (Sender, UnboundedReceiver<Message>) {
    let (sender, inbox) = mpsc::unbounded();
    (Sender(sender), inbox)
}

impl Sender {
    pub fn send(&self, message: impl Into<Message>) {
        // Fails only once the window has closed.
        let _ = self.0.unbounded_send(message.into());
    }

    /// For a button or a key.
    pub fn sends(&self, action: Action) -> impl Fn() + Clone + use<> {
        let sender = self.clone();
        move || sender.send(action.clone())
    }
}
