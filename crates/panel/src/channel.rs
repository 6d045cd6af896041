//! The channel through which every widget and thread sends its messages to the model.

use futures_channel::mpsc::{self, UnboundedReceiver, UnboundedSender};
use stereofield_panel_model::{Action, Message};

#[derive(Clone)]
pub struct Sender(UnboundedSender<Message>);

pub fn channel() -> (Sender, UnboundedReceiver<Message>) {
    let (sender, receiver) = mpsc::unbounded();
    (Sender(sender), receiver)
}

impl Sender {
    pub fn send(&self, message: impl Into<Message>) {
        // Sending fails only after the window has closed.
        let _ = self.0.unbounded_send(message.into());
    }

    /// Returns a callback that sends a fixed action, for a button or a key.
    pub fn callback(&self, action: Action) -> impl Fn() + Clone + use<> {
        let sender = self.clone();
        move || sender.send(action.clone())
    }

    /// Returns a callback that turns its argument into an action and sends that.
    pub fn callback_with<T, F: Fn(T) -> Action>(&self, action: F) -> impl Fn(T) + use<T, F> {
        let sender = self.clone();
        move |value| sender.send(action(value))
    }
}
