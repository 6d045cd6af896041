//! Measures each bin's azimuth σ, its magnitude Mag at that azimuth, and its clarity C.
//!
//! This is the azimuth-and-clarity model of G. Presti, G. Haus and D. A. Mauro, "Visualization and Manipulation of Stereophonic
//! Audio Signals by Means of IID and IPD", ICMC|SMC 2014.
//! The left and right channel are two observations of a continuum of azimuths α = pan·π/4.
//! Anti-phase sound lies beyond the loudspeakers. The pans -2 and 2 are the same position, where L = -R.
//!
//! ```
//! use stereofield_dsp::azimuth::AzimuthAnalyzer;
//!
//! let left_only: Vec<f32> = (0..4800).flat_map(|n| [(n as f32 * 0.1).sin(), 0.0]).collect();
//! let mut analyzer = AzimuthAnalyzer::new(48_000)?;
//! let bin = (764.0 / analyzer.bin_hz()).round() as usize;
//! analyzer.push(&left_only, |frame| assert!((frame.pan[bin] + 1.0).abs() < 0.001));
//! # Ok::<(), stereofield_dsp::Error>(())
//! ```

use std::f32::consts::FRAC_2_PI;

use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::hops::HopBuffer;
use crate::spectral::stft::Analyzer;
use crate::{Error, RATES};

/// A very weak channel has no meaningful phase. With this floor, the phase counts half at 46 dB below the other channel.
const PHASE_FLOOR: f32 = 1e-4;

/// The stereo covariance of eight bins, from which σ, Mag and C follow.
///
/// All fields but `power` are divided by the power, so their squares add up to at most 1.
#[derive(Clone, Copy)]
pub(crate) struct StereoImage<S: Simd> {
    /// |L|² + |R|²
    pub power: Lanes<S>,
    /// |R|² - |L|², which is the paper's Re(S·conj M).
    pub balance: Lanes<S>,
    /// 2·Re(L·conj R), which is half of the paper's |M|² - |S|².
    pub in_phase: Lanes<S>,
    /// 2·Im(L·conj R)
    pub quadrature: Lanes<S>,
}

impl<S: Simd> StereoImage<S> {
    #[inline(always)]
    pub fn new(left: Bins<S>, right: Bins<S>) -> Self {
        Self::from_products(left.power(), right.power(), left.times_conjugate(right))
    }

    /// Takes |L|², |R|² and L·conj R, or their means.
    #[inline(always)]
    pub fn from_products(left: Lanes<S>, right: Lanes<S>, cross: Bins<S>) -> Self {
        let power = left + right;
        let share = 1.0 / (power + TINY);
        let cross = cross * (share * 2.0);
        Self { power, balance: (right - left) * share, in_phase: cross.re, quadrature: cross.im }
    }

    /// Returns the share of the power that one panned source explains. It is 0 where Mag is the same at every azimuth.
    #[inline(always)]
    pub fn panned_share(self) -> Lanes<S> {
        self.balance.mul_add(self.balance, self.in_phase * self.in_phase).sqrt()
    }

    /// Returns the azimuth σ at which the magnitude peaks, as a pan from -2 to 2 (equation 3).
    #[inline(always)]
    pub fn pan(self) -> Lanes<S> {
        atan2(self.balance, self.in_phase) * FRAC_2_PI
    }

    /// Returns Mag(σ), the peak of equation 2.
    #[inline(always)]
    pub fn magnitude(self) -> Lanes<S> {
        (self.power * self.panned_share().mul_add(0.5, 0.5)).sqrt()
    }

    /// Returns C = cos²Δφ (equation 4). It tends to 1 where one channel is too weak to have a phase.
    #[inline(always)]
    pub fn clarity(self) -> Lanes<S> {
        let aligned = self.in_phase.mul_add(self.in_phase, PHASE_FLOOR);
        aligned / self.quadrature.mul_add(self.quadrature, aligned)
    }
}

/// One frame's bins, from 0 Hz to Nyquist.
#[derive(Clone, Copy, Debug)]
pub struct Frame<'a> {
    /// The azimuths, as pans from -2 to 2. Anti-phase sound lies beyond ±1.
    pub pan: &'a [f32],
    /// The magnitudes. A full-scale sine peaks near 1.
    pub magnitude: &'a [f32],
    /// The clarities, from 0 (the channels are 90° apart) to 1 (in phase, in anti-phase, or in one channel only).
    pub clarity: &'a [f32],
}

/// The storage behind a [`Frame`].
pub(crate) struct AzimuthBuffers {
    bins: usize,
    pan: Floats,
    magnitude: Floats,
    clarity: Floats,
}

impl AzimuthBuffers {
    pub fn new(bins: usize) -> Self {
        Self { bins, pan: zeros(bins), magnitude: zeros(bins), clarity: zeros(bins) }
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, at: usize, image: StereoImage<S>) {
        store(image.pan(), &mut self.pan, at);
        store(image.magnitude(), &mut self.magnitude, at);
        store(image.clarity(), &mut self.clarity, at);
    }

    pub fn frame(&self) -> Frame<'_> {
        let bins = self.bins;
        Frame { pan: &self.pan[..bins], magnitude: &self.magnitude[..bins], clarity: &self.clarity[..bins] }
    }
}

/// Analyses a stereo stream in half-overlapping frames of about 43 ms. Only `new` allocates.
pub struct AzimuthAnalyzer {
    framing: Framing,
    analyzer: Analyzer,
    hops: HopBuffer,
    azimuths: AzimuthBuffers,
}

impl AzimuthAnalyzer {
    /// Fails for a rate outside [`RATES`].
    pub fn new(rate: u32) -> Result<Self, Error> {
        if !RATES.contains(&rate) {
            return Err(Error::Rate(rate));
        }
        let framing = Framing::balanced(rate);
        let hops = HopBuffer::new(framing.hop);
        let azimuths = AzimuthBuffers::new(framing.bins());
        Ok(Self { framing, analyzer: Analyzer::new(&framing), hops, azimuths })
    }

    /// Returns the length of a [`Frame`]'s slices.
    pub fn bins(&self) -> usize {
        self.framing.bins()
    }

    /// Returns the spacing of the bins.
    pub fn bin_hz(&self) -> f32 {
        self.framing.bin_hz()
    }

    /// Returns the number of samples per channel from one [`Frame`] to the next. A frame spans two hops.
    pub fn hop(&self) -> usize {
        self.framing.hop
    }

    /// Discards all earlier input.
    pub fn reset(&mut self) {
        self.analyzer.reset();
        self.hops.clear();
    }

    /// Takes interleaved stereo of any length, and calls `each` after every hop.
    /// Samples that are not finite count as zero.
    pub fn push(&mut self, mut interleaved: &[f32], mut each: impl FnMut(Frame<'_>)) {
        while self.hops.fill(&mut interleaved) {
            each(self.analyze());
        }
    }

    fn analyze(&mut self) -> Frame<'_> {
        let [left, right] = self.analyzer.push(&self.hops.left, &self.hops.right);
        vectorised!(simd => for at in left.steps() {
            self.azimuths.store(at, StereoImage::new(left.load(simd, at), right.load(simd, at)));
        });
        self.azimuths.frame()
    }
}
