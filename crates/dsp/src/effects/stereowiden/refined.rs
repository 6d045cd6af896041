//! The refined method, which moves sources separately even when they share a bin.
//!
//! It learns the directions of the sources as the music plays. Where those directions explain a bin, `unmix`
//! splits the bin between them. Elsewhere, and until any are known, `pair` treats the bin as two unknown sources.
//! Each gives a 2×2 matrix for the bin's mid and side, and the two are blended by how well the directions fit.

use super::cells::Cells;
use super::covariance::{Covariance, Matrix, Point};
use super::directions::{Directions, MAX_SOURCES};
use super::pair::{self, Pair};
use super::unmix::{Unmixer, Usual};
use crate::effect::SpectralContext;
use crate::params::controls::smoothing;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

const SHORT_TERM_SECONDS: f32 = 0.010;
/// Long enough for chance correlations between sources to average out.
const LONG_TERM_SECONDS: f32 = 0.4;
/// For how long a bin remembers which sources it has held: about a note.
const USUAL_SECONDS: f32 = 0.2;

/// The way from a covariance to a matrix is one long chain of results that wait for each other. Taking each step for
/// this many vectors in turn gives the processor other work meanwhile.
const BATCH: usize = 12;

/// What is kept of a vector of cells.
#[derive(Clone, Copy, Default)]
struct Memory {
    short_term: Covariance,
    long_term: Covariance,
    usual: Usual,
}

/// A vector of cells in the present frame.
#[derive(Clone, Copy)]
struct Observed<S: Simd> {
    power: Lanes<S>,
    point: Point<S>,
    /// How far the learned directions are trusted.
    trust: Lanes<S>,
}

pub(super) struct Refined {
    cells: Vec<Cells>,
    memories: Vec<Memory>,
    directions: Directions,
    unmixer: Unmixer,
    /// The ρ that the unmixer was made for, or `None` if the directions have changed since.
    unmixer_rho: Option<f32>,
}

impl Refined {
    pub fn new(framing: &Framing) -> Self {
        let cells = Vec::from_iter(Cells::all(framing));
        Self {
            memories: vec![Memory::default(); cells.len()],
            cells,
            directions: Directions::new(),
            unmixer: Unmixer::default(),
            unmixer_rho: None,
        }
    }

    pub fn reset(&mut self) {
        self.memories.fill(Memory::default());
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
        let [short_step, long_step, usual_step] = [SHORT_TERM_SECONDS, LONG_TERM_SECONDS, USUAL_SECONDS]
            .map(|constant| smoothing(context.seconds, constant));
        let (unmixer, directions) = (&self.unmixer, &mut self.directions);
        vectorised!(simd => {
            let zero = Lanes::splat(simd, 0.0);
            let mut observed = [Observed { power: zero, point: Point { x: zero, y: zero }, trust: zero }; BATCH];
            let mut matrices = [[zero; 4]; BATCH];
            let mut scratch = Scratch { pans: [zero; BATCH], pairs: [Pair::unmoved(zero); BATCH], variances: [[zero; MAX_SOURCES]; BATCH] };
            for (cells, memories) in self.cells.chunks(BATCH).zip(self.memories.chunks_mut(BATCH)) {
                for ((cells, memory), observed) in cells.iter().zip(&mut *memories).zip(&mut observed) {
                    let products = cells.products(simd, context.analysis);
                    let (power, point) = memory.short_term.update(products, short_step);
                    let trust = unmixer.trust(memory.long_term.update(products, long_step).1);
                    *observed = Observed { power, point, trust };
                }
                let observed = &observed[..cells.len()];
                scratch.find_pans(observed, cells, directions);
                scratch.move_pairs(rho, observed, &mut matrices);
                scratch.unmix(unmixer, observed, memories, usual_step, &mut matrices);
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

/// What a batch carries from step to step.
struct Scratch<S: Simd> {
    pans: [Lanes<S>; BATCH],
    pairs: [Pair<S>; BATCH],
    variances: [[Lanes<S>; MAX_SOURCES]; BATCH],
}

impl<S: Simd> Scratch<S> {
    #[inline(always)]
    fn find_pans(&mut self, observed: &[Observed<S>], cells: &[Cells], directions: &mut Directions) {
        for (pan, observed) in self.pans.iter_mut().zip(observed) {
            *pan = observed.point.pan();
        }
        for ((&pan, observed), cells) in self.pans.iter().zip(observed).zip(cells) {
            if cells.votes && directions.is_counting() {
                directions.count(observed.power, observed.point, pan);
            }
        }
    }

    /// Writes the matrices that assume two unknown sources.
    #[inline(always)]
    fn move_pairs(&mut self, rho: f32, observed: &[Observed<S>], matrices: &mut [Matrix<S>; BATCH]) {
        for ((pair, &pan), observed) in self.pairs.iter_mut().zip(&self.pans).zip(observed) {
            *pair = Pair::warped(rho, observed.point, pan);
        }
        for ((matrix, &pair), observed) in matrices.iter_mut().zip(&self.pairs).zip(observed) {
            *matrix = pair::matrix(pair, observed.point);
        }
    }

    /// Blends in the matrices that split the cells between the known sources, as far as those are trusted.
    #[inline(always)]
    fn unmix(
        &mut self,
        unmixer: &Unmixer,
        observed: &[Observed<S>],
        memories: &mut [Memory],
        step: f32,
        matrices: &mut [Matrix<S>; BATCH],
    ) {
        let (mut trusted, mut count) = ([0; BATCH], 0);
        for (index, observed) in observed.iter().enumerate() {
            trusted[count] = index;
            count += usize::from(unmixer.is_ready() & observed.trust.simd_gt(0.0).any_true());
        }
        for &index in &trusted[..count] {
            self.variances[index] = unmixer.start(observed[index].power.simd, &memories[index].usual);
        }
        for &index in &trusted[..count] {
            unmixer.update(&mut self.variances[index], observed[index].point, false);
        }
        // Two plain updates would leave a lone source partly with its neighbours, and so short of its place.
        for &index in &trusted[..count] {
            unmixer.update(&mut self.variances[index], observed[index].point, true);
        }
        for &index in &trusted[..count] {
            unmixer.finish(
                &mut self.variances[index],
                observed[index].power,
                &mut memories[index].usual,
                step,
            );
        }
        for &index in &trusted[..count] {
            for (pair, split) in matrices[index].iter_mut().zip(unmixer.matrix(&self.variances[index])) {
                *pair = (split - *pair).mul_add(observed[index].trust, *pair);
            }
        }
    }
}
