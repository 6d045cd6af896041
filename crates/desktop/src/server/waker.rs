//! Wakes the main loop from another thread, or from a signal handler.

use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::Arc;

use pipewire::loop_::{IoSource, Loop};
use pipewire::spa::support::system::IoFlags;

#[derive(Clone)]
pub(crate) struct Waker(Arc<UnixStream>);

impl Waker {
    /// Returns a waker, which works until the returned source is dropped.
    pub fn new(main_loop: &Loop) -> io::Result<(Self, IoSource<'_, UnixStream>)> {
        let (writer, reader) = UnixStream::pair()?;
        writer.set_nonblocking(true)?;
        reader.set_nonblocking(true)?;
        let source = main_loop.add_io(reader, IoFlags::IN, |reader| drop(reader.read(&mut [0; 256])));
        Ok((Self(Arc::new(writer)), source))
    }

    /// Wakes the loop without blocking. If the socket is full, the loop is about to wake anyway.
    pub fn wake(&self) {
        let _ = (&*self.0).write(&[0]);
    }

    pub fn wake_on_signal(&self, signal: i32) -> io::Result<()> {
        signal_hook::low_level::pipe::register(signal, self.0.try_clone()?).map(drop)
    }
}
