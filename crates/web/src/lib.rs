//! The functions that the JavaScript in `web/src` calls. `web/src/exports.d.ts` declares them.
//!
//! An audio worklet has no text decoder and shares no memory with the page. So the page's thread has one instance of this
//! module, which checks chains and words the errors, and each node has another, which only gets chains that are valid.
//! Text and samples pass through two buffers, whose addresses hold until the next call.

mod node;
mod picture;
mod queries;

use std::cell::RefCell;

use serde_json::json;
use stereofield_chain::Chain;

use crate::node::{Node, shape};
use crate::picture::Picture;

#[derive(Default)]
struct Instance {
    text: Vec<u8>,
    samples: Vec<f32>,
    node: Option<Node>,
    picture: Option<Picture>,
}

thread_local! {
    static INSTANCE: RefCell<Instance> = RefCell::default();
}

/// Sizes the buffer for text, and returns its address.
#[unsafe(no_mangle)]
pub extern "C" fn text(length: usize) -> *mut u8 {
    INSTANCE.with_borrow_mut(|Instance { text, .. }| {
        text.resize(length, 0);
        text.as_mut_ptr()
    })
}

/// Sizes the buffer for interleaved samples, and returns its address.
#[unsafe(no_mangle)]
pub extern "C" fn samples(length: usize) -> *mut f32 {
    INSTANCE.with_borrow_mut(|Instance { samples, .. }| {
        samples.resize(length, 0.0);
        samples.as_mut_ptr()
    })
}

/// Replaces the query in the text buffer by its answer, both in JSON, and returns the answer's length.
#[unsafe(no_mangle)]
pub extern "C" fn query() -> usize {
    INSTANCE.with_borrow_mut(|Instance { text, .. }| {
        let answer = queries::answer(text).unwrap_or_else(|error| json!({ "error": format!("{error:#}") }));
        *text = answer.to_string().into_bytes();
        text.len()
    })
}

/// Loads the voice network and the built-in head, which would otherwise hold up the sound at a later change of chain.
#[unsafe(no_mangle)]
pub extern "C" fn preload(rate: u32) {
    if let Ok(chain) = Chain::parse_built_in("karaoke keyshift headphones cinema") {
        drop(Node::new(chain, shape(rate, 2, 2)));
    }
}

/// Starts the node with the chain in the text buffer, or changes to that chain. Returns whether the chain is valid.
#[unsafe(no_mangle)]
pub extern "C" fn play(rate: u32, inputs: usize, outputs: usize, bypass: bool) -> bool {
    INSTANCE.with_borrow_mut(|Instance { text, node, .. }| {
        let Ok(chain) = Chain::parse_built_in(&String::from_utf8_lossy(text)) else { return false };
        let chain = if bypass { chain.bypassed() } else { chain };
        match node {
            Some(node) => node.play(chain).is_ok(),
            None => Node::new(chain, shape(rate, inputs, outputs)).map(|new| *node = Some(new)).is_ok(),
        }
    })
}

/// Processes the frames in the sample buffer, which has no `inputs` while nothing is connected. Returns the output's address.
#[unsafe(no_mangle)]
pub extern "C" fn process(frames: usize, inputs: usize) -> *const f32 {
    INSTANCE.with_borrow_mut(|Instance { samples, node, .. }| {
        node.as_mut().map_or(std::ptr::null(), |node| node.process(samples, frames, inputs).as_ptr())
    })
}

/// Returns the number of input channels that the node's chain is fitted to.
#[unsafe(no_mangle)]
pub extern "C" fn inputs() -> usize {
    INSTANCE.with_borrow(|instance| instance.node.as_ref().map_or(0, Node::inputs))
}

/// Returns the number of bars in each of the picture's histograms.
#[unsafe(no_mangle)]
pub extern "C" fn bars() -> usize {
    picture::BARS.count()
}

/// Measures the stereo sound in the sample buffer, whose first half is from before the chain and whose second half is
/// from after it. Returns the address of the [histograms](Picture::measure), or null for a rate that is not supported.
#[unsafe(no_mangle)]
pub extern "C" fn measure(rate: u32) -> *const f32 {
    INSTANCE.with_borrow_mut(|Instance { samples, picture, .. }| {
        *picture = picture.take().or_else(|| Picture::new(rate).ok());
        picture.as_mut().map_or(std::ptr::null(), |picture| picture.measure(samples).as_ptr())
    })
}
