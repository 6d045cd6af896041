//! Buffers of floats that are aligned and padded, so that loops can work on whole vectors only.

use std::ops::{Deref, DerefMut};

use aligned_vec::{AVec, ConstAlign};
use fearless_simd::Simd;

use super::lanes::{LANES, Lanes, load, smooth};

/// Floats that start on a cache line, so that no vector straddles two lines.
#[derive(Clone)]
pub(crate) struct Floats(AVec<f32, ConstAlign<64>>);

impl Floats {
    pub fn zeroed(length: usize) -> Self {
        Self(AVec::from_iter(64, std::iter::repeat_n(0.0, length)))
    }
}

impl Deref for Floats {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        &self.0
    }
}

impl DerefMut for Floats {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut self.0
    }
}

/// One vector that is kept from frame to frame.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(crate) struct StoredLanes(pub [f32; LANES]);

impl StoredLanes {
    pub fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> Lanes<S> {
        load(simd, &self.0, 0)
    }

    /// See [`smooth`].
    #[inline(always)]
    pub fn smooth<S: Simd>(&mut self, value: Lanes<S>, step: f32) -> Lanes<S> {
        smooth(&mut self.0, 0, value, step)
    }
}

/// Returns at least `length` zeros, padded to whole vectors.
pub(crate) fn zeros(length: usize) -> Floats {
    Floats::zeroed(length.next_multiple_of(LANES))
}

/// Long copies are made in chunks of this many floats. For longer chunks glibc would use `rep movsb`, which is
/// several times slower on AMD.
pub(crate) const COPY_CHUNK: usize = 480;

pub(crate) fn copy(from: &[f32], to: &mut [f32]) {
    for (to, from) in to.chunks_mut(COPY_CHUNK).zip(from.chunks(COPY_CHUNK)) {
        to.copy_from_slice(from);
    }
}
