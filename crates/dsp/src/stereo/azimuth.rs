//! Where each bin's sound lies (σ), how strong it is there (Mag), and how clearly (C).
//!
//! After the azimuth-and-clarity model of G. Presti, G. Haus and D. A. Mauro, "Visualization and Manipulation of Stereophonic
//! Audio Signals by Means of IID and IPD", ICMC|SMC 2014.
//! The left and right channel are two observations of a continuum of azimuths α = pan·π/4.
//! Beyond the loudspeakers lies anti-phase sound; pans of -2 and 2 are the same place, L = -R.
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
use crate::spectral::hops::Hops;
use crate::spectral::stft::Analyzer;
use crate::{Error, RATES};

/// A channel 46 dB under the other has half lost the meaning of its phase.
const FAINT: f32 = 1e-4;

/// Eight bins' power, and three shares of it whose squares sum to one at most. σ, Mag and C follow from them.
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

    /// From |L|², |R|² and L·conj R, or from their means.
    #[inline(always)]
    pub fn from_products(left: Lanes<S>, right: Lanes<S>, cross: Bins<S>) -> Self {
        let power = left + right;
        let share = 1.0 / (power + TINY);
        let cross = cross * (share * 2.0);
        Self { power, balance: (right - left) * share, in_phase: cross.re, quadrature: cross.im }
    }

    /// The share of the power that one panned source explains: 0 where Mag is the same at every azimuth.
    #[inline(always)]
    pub fn panned_share(self) -> Lanes<S> {
        self.balance.mul_add(self.balance, self.in_phase * self.in_phase).sqrt()
    }

    /// Equation 3: the azimuth σ at which the magnitude peaks, as a pan from -2 to 2.
    #[inline(always)]
    pub fn pan(self) -> Lanes<S> {
        atan2(self.balance, self.in_phase) * FRAC_2_PI
    }

    /// Equation 2 at its peak: Mag(σ).
    #[inline(always)]
    pub fn magnitude(self) -> Lanes<S> {
        (self.power * self.panned_share().mul_add(0.5, 0.5)).sqrt()
    }

    /// Equation 4: C = cos²Δφ, tending to 1 where one channel is too faint to have a phase.
    #[inline(always)]
    pub fn clarity(self) -> Lanes<S> {
        let aligned = self.in_phase.mul_add(self.in_phase, FAINT);
        aligned / self.quadrature.mul_add(self.quadrature, aligned)
    }
}

/// One frame's bins, from 0 Hz to Nyquist.
#[derive(Clone, Copy, Debug)]
pub struct Frame<'a> {
    /// From -2 to 2; beyond ±1 lies anti-phase sound.
    pub pan: &'a [f32],
    /// A full-scale sine peaks near 1.
    pub magnitude: &'a [f32],
    /// From 0 (the channels are 90° apart) to 1 (in phase, in anti-phase, or in one channel only).
    pub clarity: &'a [f32],
}

/// Room for a [`Frame`].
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
    hops: Hops,
    azimuths: AzimuthBuffers,
}

impl AzimuthAnalyzer {
    /// Fails for a rate outside [`RATES`].
    pub fn new(rate: u32) -> Result<Self, Error> {
        if !RATES.contains(&rate) {
            return Err(Error::Rate(rate));
        }
        let framing = Framing::balanced(rate);
        let (hops, azimuths) = (Hops::new(framing.hop), AzimuthBuffers::new(framing.bins()));
        Ok(Self { framing, analyzer: Analyzer::new(&framing), hops, azimuths })
    }

    /// The length of a [`Frame`]'s slices.
    pub fn bins(&self) -> usize {
        self.framing.bins()
    }

    /// The distance between two bins.
    pub fn bin_hz(&self) -> f32 {
        self.framing.bin_hz()
    }

    /// The samples per channel from one [`Frame`] to the next. A frame spans two hops.
    pub fn hop(&self) -> usize {
        self.framing.hop
    }

    /// Forgets all sound heard so far.
    pub fn reset(&mut self) {
        self.analyzer.reset();
        self.hops.clear();
    }

    /// Takes any number of left and right pairs, and calls `each` whenever they complete a hop.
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
