//! The refined method. Where the directions learned so far explain a bin, it is split between them;
//! elsewhere, and until there are any, it is taken for a pair of sources.

use super::covariance::Covariance;
use super::directions::Directions;
use super::pair;
use super::unmix::Unmixer;
use crate::framing::Framing;
use crate::simd::*;
use crate::spectrum::Spectrum;

const SHORT_TERM_SECONDS: f32 = 0.010;
/// Long enough for chance correlations between sources to average out.
const LONG_TERM_SECONDS: f32 = 0.2;

pub(super) struct Refined {
    short_term: Covariance,
    long_term: Covariance,
    directions: Directions,
    unmixer: Unmixer,
    /// What the unmixer was made for; `None` when the directions have changed.
    unmixer_rho: Option<f32>,
}

impl Refined {
    pub fn new(framing: &Framing) -> Self {
        Self {
            short_term: Covariance::new(framing, SHORT_TERM_SECONDS),
            long_term: Covariance::new(framing, LONG_TERM_SECONDS),
            directions: Directions::new(framing),
            unmixer: Unmixer::default(),
            unmixer_rho: None,
        }
    }

    pub fn reset(&mut self) {
        self.short_term.reset();
        self.long_term.reset();
        self.directions.reset();
        self.unmixer_rho = None;
    }

    pub fn widen(&mut self, rho: f32, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        if self.unmixer_rho.replace(rho) != Some(rho) {
            self.unmixer = Unmixer::new(self.directions.pans(), rho);
        }
        let counted_bins = self.directions.bins_wanted();
        vectorised!(simd => for at in input[0].steps() {
            let (left, right) = (input[0].load(simd, at), input[1].load(simd, at));
            let (mid, side) = (right + left, right - left);
            let (power, point) = self.short_term.follow(at, mid, side);
            let (_, long_term_point) = self.long_term.follow(at, mid, side);
            if at < counted_bins {
                self.directions.count(power, point);
            }
            let [mut new_mid, mut new_side] = pair::widen(rho, point, [mid, side]);
            let trust = self.unmixer.trust(long_term_point);
            if self.unmixer.is_ready() && trust.simd_gt(0.0).any_true() {
                let [split_mid, split_side] = self.unmixer.widen(point, [mid, side]);
                new_mid = new_mid + (split_mid - new_mid) * trust;
                new_side = new_side + (split_side - new_side) * trust;
            }
            output[0].store(at, (new_mid - new_side) * 0.5);
            output[1].store(at, (new_mid + new_side) * 0.5);
        });
        if self.directions.advance() {
            self.unmixer_rho = None;
        }
    }
}
