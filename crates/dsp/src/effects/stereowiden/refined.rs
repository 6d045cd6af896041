//! The refined method, which moves sources separately even when they share a bin.
//!
//! It learns the directions of the sources as the music plays. Where those directions explain a bin, `unmix`
//! splits the bin between them. Elsewhere, and until any are known, `pair` treats the bin as two unknown sources.
//! Each gives a 2×2 matrix for the bin's mid and side, and the two are blended by how well the directions fit.

use super::cells::CellVector;
use super::covariance::{Covariance, Matrix, Point};
use super::directions::{DirectionEstimator, MAX_SOURCES};
use super::pair::{self, SourcePair};
use super::unmix::{MeanPowers, Unmixer};
use crate::effect::SpectralContext;
use crate::params::controls::smoothing;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

const SHORT_TERM_SECONDS: f32 = 0.010;
/// This is long enough for chance correlations between sources to average out.
const LONG_TERM_SECONDS: f32 = 0.4;
/// Each source's power in a cell is averaged over about the length of a note.
const MEAN_POWER_SECONDS: f32 = 0.2;

/// The steps from a covariance to a matrix form one long dependency chain. Running each step on this many vectors in
/// turn lets the processor overlap them.
const BATCH: usize = 12;

/// The running means of a vector of cells.
#[derive(Clone, Copy, Default)]
struct CellState {
    short_term: Covariance,
    long_term: Covariance,
    mean_powers: MeanPowers,
}

/// The measurements of a vector of cells in the current frame.
#[derive(Clone, Copy)]
struct Observation<S: Simd> {
    power: Lanes<S>,
    point: Point<S>,
    /// How well the learned directions explain each cell, from 0 to 1.
    confidence: Lanes<S>,
}

pub(super) struct Refined {
    cells: Vec<CellVector>,
    states: Vec<CellState>,
    directions: DirectionEstimator,
    unmixer: Unmixer,
    /// The ρ that the unmixer was made for, or `None` if the directions have changed since.
    unmixer_rho: Option<f32>,
}

impl Refined {
    pub fn new(framing: &Framing) -> Self {
        let cells = Vec::from_iter(CellVector::all(framing));
        Self {
            states: vec![CellState::default(); cells.len()],
            cells,
            directions: DirectionEstimator::new(),
            unmixer: Unmixer::default(),
            unmixer_rho: None,
        }
    }

    pub fn reset(&mut self) {
        self.states.fill(CellState::default());
        self.directions.reset();
        self.unmixer_rho = None;
    }

    pub fn widen(
        &mut self,
        rho: f32,
        context: SpectralContext,
        input: &[Spectrum; 2],
        output: &mut [Spectrum],
    ) {
        if self.unmixer_rho.replace(rho) != Some(rho) {
            self.unmixer = Unmixer::new(self.directions.pans(), rho);
        }
        let short_step = smoothing(context.seconds, SHORT_TERM_SECONDS);
        let long_step = smoothing(context.seconds, LONG_TERM_SECONDS);
        let mean_step = smoothing(context.seconds, MEAN_POWER_SECONDS);
        let unmixer = &self.unmixer;
        let directions = &mut self.directions;
        vectorised!(simd => {
            let zero = Lanes::splat(simd, 0.0);
            let origin = Point { x: zero, y: zero };
            let mut observed = [Observation { power: zero, point: origin, confidence: zero }; BATCH];
            let mut matrices = [[zero; 4]; BATCH];
            let mut scratch = Scratch {
                pans: [zero; BATCH],
                pairs: [SourcePair::unmoved(zero); BATCH],
                variances: [[zero; MAX_SOURCES]; BATCH],
            };
            for (cells, states) in self.cells.chunks(BATCH).zip(self.states.chunks_mut(BATCH)) {
                for ((cells, state), observed) in cells.iter().zip(&mut *states).zip(&mut observed) {
                    let products = cells.products(simd, context.analysis);
                    let (power, point) = state.short_term.update(products, short_step);
                    let (_, long_term_point) = state.long_term.update(products, long_step);
                    let confidence = unmixer.confidence(long_term_point);
                    *observed = Observation { power, point, confidence };
                }
                let observed = &observed[..cells.len()];
                scratch.find_pans(observed, cells, directions);
                scratch.move_pairs(rho, observed, &mut matrices);
                scratch.unmix(unmixer, observed, states, mean_step, &mut matrices);
                for (cells, &matrix) in cells.iter().zip(&matrices) {
                    cells.apply(matrix, input, output);
                }
            }
        });
        if self.directions.advance(context.seconds) {
            self.unmixer_rho = None;
        }
    }
}

/// The intermediate results of a batch.
struct Scratch<S: Simd> {
    pans: [Lanes<S>; BATCH],
    pairs: [SourcePair<S>; BATCH],
    variances: [[Lanes<S>; MAX_SOURCES]; BATCH],
}

impl<S: Simd> Scratch<S> {
    #[inline(always)]
    fn find_pans(
        &mut self,
        observed: &[Observation<S>],
        cells: &[CellVector],
        directions: &mut DirectionEstimator,
    ) {
        for (pan, observed) in self.pans.iter_mut().zip(observed) {
            *pan = observed.point.pan();
        }
        for ((&pan, observed), cells) in self.pans.iter().zip(observed).zip(cells) {
            if cells.votes && directions.takes_votes() {
                directions.vote(observed.power, observed.point, pan);
            }
        }
    }

    /// Writes the matrices that assume two unknown sources.
    #[inline(always)]
    fn move_pairs(&mut self, rho: f32, observed: &[Observation<S>], matrices: &mut [Matrix<S>; BATCH]) {
        for ((pair, &pan), observed) in self.pairs.iter_mut().zip(&self.pans).zip(observed) {
            *pair = SourcePair::warped(rho, observed.point, pan);
        }
        for ((matrix, &pair), observed) in matrices.iter_mut().zip(&self.pairs).zip(observed) {
            *matrix = pair::matrix(pair, observed.point);
        }
    }

    /// Blends in the matrices that split the cells between the known sources, in proportion to the confidence.
    #[inline(always)]
    fn unmix(
        &mut self,
        unmixer: &Unmixer,
        observed: &[Observation<S>],
        states: &mut [CellState],
        step: f32,
        matrices: &mut [Matrix<S>; BATCH],
    ) {
        // The vectors with any confidence are listed first, so that the loops below need no branches.
        let mut active = [0; BATCH];
        let mut count = 0;
        for (index, observed) in observed.iter().enumerate() {
            active[count] = index;
            count += usize::from(unmixer.is_ready() & observed.confidence.simd_gt(0.0).any_true());
        }
        let active = &active[..count];
        for &index in active {
            self.variances[index] = unmixer.start(observed[index].power.simd, &states[index].mean_powers);
        }
        for &index in active {
            unmixer.update(&mut self.variances[index], observed[index].point, false);
        }
        // Two plain updates would leave part of a lone source with its neighbours, so that it moved too little.
        for &index in active {
            unmixer.update(&mut self.variances[index], observed[index].point, true);
        }
        for &index in active {
            unmixer.finish(
                &mut self.variances[index],
                observed[index].power,
                &mut states[index].mean_powers,
                step,
            );
        }
        for &index in active {
            for (pair, split) in matrices[index].iter_mut().zip(unmixer.matrix(&self.variances[index])) {
                *pair = (split - *pair).mul_add(observed[index].confidence, *pair);
            }
        }
    }
}
