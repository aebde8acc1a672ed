//! The subgrid viscosity of the box means: the mean effect of the eddies that no line carries.
//!
//! Real eddies mix in all directions, and those of a line only along it. Across the lines, and along them where the
//! hand-over has switched the large eddies off, the box means therefore diffuse with the viscosity of the
//! structure-function model (Métais & Lesieur 1992), in its form for planes parallel to a wall:
//!
//! ν_d = min(Δ_d, Δ) max(0, q − ν/Δ),    q = c √F₂.
//!
//! Δ_d is the mean spacing in direction d, and Δ the geometric mean of the three. F₂ is the mean square of the velocity's
//! difference from the neighbouring stacks, each weighted by (Δ/Δ_d)^⅔. It vanishes in a parallel flow. A direction in
//! which other lines run is left to those.
//!
//! The DG field's jumps between the cells of a stack get the interior penalty of that viscosity, 2 (k + 1)² ν_d / h. The
//! upwind flux hardly damps them, since little fluid crosses those faces.

use eddyline_kernels::Pack;
use eddyline_kernels::basis::Quadrature;

use super::geometry::{BoxShape, StackNeighbours, StackShapes, Stacks, push_rounded};
use super::transfer::FaceWeights;
use crate::dg::{CoefficientRows, CoefficientTable, Field};
use crate::parallel::{Batches, Scratch};

/// The model's constant c. It is calibrated on the wake of the channel and on the periodic hill.
const STRUCTURE_FUNCTION: f64 = 0.11;
/// The model stands for the eddies of a wall layer, so q is held to this multiple of u_τ. In a free shear layer, where
/// the upwind flux does more of the damping, it keeps this share of its value.
const WALL_LAYER_LIMIT: (f64, f32) = (0.24, 1.0 / 3.0);
/// The most that ν_d Δt / width² may be in a step of BDF, for stability.
const MAX_DIFFUSION_NUMBER: f64 = 1.0 / 64.0;
/// The most of a jump that the penalty may take in a step of BDF. It adds to the damping by the upwind flux, which is close to
/// the limit of stability.
pub const MAX_JUMP_DECAY: f64 = 0.1;

/// The entries of a row of [`StructureFunctionViscosity::coefficients`].
mod entry {
    /// Three: for u's, w's and the line's direction, the conductance of the box for c √F₂ = 1.
    pub const CONDUCTANCE: usize = 0;
    /// Two: for u's and w's direction, the weight in F₂ of each of its two neighbours.
    pub const WEIGHT: usize = 3;
    /// ν/Δ.
    pub const VISCOUS_SPEED: usize = 5;
    pub const VOLUME: usize = 6;
    pub const COUNT: usize = 7;
}

pub struct StructureFunctionViscosity {
    /// A group for each batch, with a row for each box.
    coefficients: CoefficientTable<f32>,
    /// For each batch and side, ones in the lanes that have a stack there.
    has_neighbour: Vec<[Pack<f32>; 4]>,
    /// ν_d times area over width: for each batch and each of the three directions, that of each box.
    conductances: Field<f32>,
    boxes: usize,
    face: FaceWeights,
    /// 2 (k + 1)² times the thickness of the box on a face over that of its cell.
    penalty: f64,
    /// [`crate::flow::TimeScheme::step_gain`], by which the limits on a step grow.
    step_gain: f64,
}

impl StructureFunctionViscosity {
    /// `has_lines` tells for each cell along which of its axes lines run.
    pub fn new(
        stacks: &Stacks,
        shapes: &StackShapes,
        has_lines: &[[bool; 3]],
        rule: &Quadrature,
        viscosity: f64,
        step_gain: f64,
    ) -> Self {
        let (mut coefficients, mut has_neighbour) = (CoefficientTable::new(entry::COUNT), Vec::new());
        for (batch, &occupied) in stacks.layout.occupied.iter().enumerate() {
            let (lines, boxes) = (stacks.lines_of(batch), shapes.of_batch(batch));
            let rows_of = |lane: usize| -> Vec<_> {
                let row = |(at, shape): (usize, &BoxShape)| {
                    let frame = stacks.frame(lines[lane], at / stacks.n);
                    coefficient_row(shape, [0, 1].map(|d| !has_lines[frame.cell][frame.ahead[d] / 2]), viscosity)
                };
                boxes[lane].iter().enumerate().map(row).collect()
            };
            let rows: Vec<_> = (0..lines.len()).map(rows_of).collect();
            push_rounded(&mut coefficients, stacks.height(), entry::COUNT, &|at, entry| {
                Pack::from_fn(|lane| rows[lane][at][entry])
            });
            let linked = |side: usize| Pack::from_fn(|lane| f64::from(stacks.has_neighbour(lines[lane], side)));
            has_neighbour.push([0, 1, 2, 3].map(|side| (linked(side) * occupied).cast()));
        }
        let boxes = stacks.height();
        Self {
            coefficients: coefficients.cast(),
            has_neighbour,
            conductances: stacks.neighbours.field(3 * boxes),
            boxes,
            step_gain,
            face: FaceWeights::new(rule),
            penalty: 2.0 * (stacks.n * stacks.n) as f64 * rule.weights[0],
        }
    }

    /// Finds ν_d from the box means of the three components, whose ghosts must be filled.
    ///
    /// `large_eddies` is that of the hand-over, or empty. Returns in how many boxes of this rank stability limited ν_d.
    pub fn update(
        &mut self,
        batches: Batches,
        neighbours: &StackNeighbours,
        velocity: &Field<f32>,
        large_eddies: &Field,
        friction_velocity: f64,
        dt: f64,
    ) -> f64 {
        let (boxes, coefficients) = (self.boxes, &self.coefficients);
        let limit = Pack::splat((WALL_LAYER_LIMIT.0 * friction_velocity) as f32);
        let limited = batches.reduce(
            self.conductances.all(),
            #[inline(always)]
            |batch, conductances, mut scratch| {
                let (own, rows, structure_function) =
                    (velocity.batch(batch), coefficients.group(batch), scratch.take(boxes));
                structure_function.fill(Pack::<f32>::zero());
                for side in (0..4).filter(|side| rows.uses(entry::WEIGHT + side / 2)) {
                    let other = neighbours.beside(velocity, batch, side, 0..3 * boxes, &mut scratch);
                    for (at, sum) in structure_function.iter_mut().enumerate() {
                        let [u, w, v] = [at, boxes + at, 2 * boxes + at];
                        let (u, w, v) = (other[u] - own[u], other[w] - own[w], other[v] - own[v]);
                        *sum += (u * u + w * w + v * v) * rows.entry(at, entry::WEIGHT + side / 2);
                    }
                }
                let (factors, mut limited) = (large_eddies.batch(batch).as_chunks::<2>().0, Pack::zero());
                for (at, structure_function) in structure_function.iter().enumerate() {
                    let row = rows.row(at);
                    let speed = structure_function.sqrt() * STRUCTURE_FUNCTION as f32;
                    let speed = speed.min(limit).max(speed * WALL_LAYER_LIMIT.1);
                    let speed = (speed - row[entry::VISCOUS_SPEED]).max(Pack::zero());
                    // 1 − f along the lines, or zero where there is no hand-over.
                    let along = factors.get(at).map_or(Pack::zero(), |&[factor, _]| (-factor + 1.0).cast());
                    let (most, mut excess) =
                        (row[entry::VOLUME] * (MAX_DIFFUSION_NUMBER * self.step_gain / dt) as f32, Pack::zero());
                    for (d, speed) in [speed, speed, speed * along].into_iter().enumerate() {
                        let conductance = speed * row[entry::CONDUCTANCE + d];
                        (conductances[d * boxes + at], excess) =
                            (conductance.min(most), excess.max(conductance - most));
                    }
                    limited += excess.map(|excess: f32| f32::from(excess > 0.0));
                }
                f64::from(limited.sum())
            },
            |a, b| a + b,
        );
        neighbours.fill_ghosts(&mut self.conductances);
        limited
    }

    /// Adds to `change` one explicit step of the diffusion of a batch's box means, whose ghosts must be filled.
    ///
    /// `means` may hold any number of quantities. The flux through a face is that of the two half boxes in series.
    #[inline(always)]
    pub fn add_diffusion(
        &self,
        neighbours: &StackNeighbours,
        batch: usize,
        means: &Field<f32>,
        dt: f64,
        change: &mut [Pack],
        mut scratch: Scratch,
    ) {
        let (boxes, own, conductances) = (self.boxes, means.batch(batch), self.conductances.batch(batch));
        let (rows, gains) = (self.coefficients.group(batch), scratch.take(own.len()));
        gains.fill(Pack::<f32>::zero());
        for side in (0..4).filter(|side| rows.uses(entry::CONDUCTANCE + side / 2)) {
            let (range, mut scratch) = (side / 2 * boxes..(side / 2 + 1) * boxes, scratch.lend());
            let other = neighbours.beside(means, batch, side, 0..own.len(), &mut scratch);
            let beyond = neighbours.beside(&self.conductances, batch, side, range.clone(), &mut scratch);
            let in_series = scratch.take(boxes);
            for ((conductance, &near), &far) in in_series.iter_mut().zip(&conductances[range]).zip(beyond) {
                *conductance = harmonic_mean(near, far) * self.has_neighbour[batch][side];
            }
            for (gains, first) in gains.chunks_exact_mut(boxes).zip((0..).step_by(boxes)) {
                let pairs = other[first..].iter().zip(&own[first..]);
                for ((gain, &conductance), (&other, &own)) in gains.iter_mut().zip(&*in_series).zip(pairs) {
                    *gain += conductance * (other - own);
                }
            }
        }
        self.add_along_lines(batch, own, dt, gains);
        let scales = scratch.take(boxes);
        for (at, scale) in scales.iter_mut().enumerate() {
            *scale = Pack::splat(dt as f32) / rows.entry(at, entry::VOLUME);
        }
        for (change, gains) in change.chunks_exact_mut(boxes).zip(gains.chunks_exact(boxes)) {
            for ((change, &gain), &scale) in change.iter_mut().zip(gains).zip(&*scales) {
                *change += (gain * scale).cast();
            }
        }
    }

    /// Sets `fluxes` to those of a batch's box `means` through the upper face of each box, times the area of the stack.
    #[inline(always)]
    pub fn fluxes_along_lines(&self, batch: usize, means: &[Pack<f32>], dt: f64, fluxes: &mut [Pack<f32>]) {
        fluxes.fill(Pack::zero());
        self.add_along_lines(batch, means, dt, fluxes);
        for line in fluxes.chunks_exact_mut(self.boxes) {
            let mut flux = Pack::zero();
            for gain in line {
                flux -= *gain;
                *gain = flux;
            }
        }
    }

    /// Adds to the `gains` of a batch's boxes the diffusion of its `means` along the lines.
    #[inline(always)]
    fn add_along_lines(&self, batch: usize, means: &[Pack<f32>], dt: f64, gains: &mut [Pack<f32>]) {
        let conductances = &self.conductances.batch(batch)[2 * self.boxes..];
        let quantities = means.len() / self.boxes;
        for (at, pair) in conductances.windows(2).enumerate() {
            let conductance = harmonic_mean(pair[0], pair[1]);
            for place in (0..quantities).map(|quantity| quantity * self.boxes + at) {
                let flux = conductance * (means[place + 1] - means[place]);
                (gains[place], gains[place + 1]) = (gains[place] + flux, gains[place + 1] - flux);
            }
        }
        self.penalise_jumps(conductances, self.coefficients.group(batch), means, dt, gains);
    }

    /// The volume of one box of a batch.
    #[inline(always)]
    pub fn volume(&self, batch: usize, at: usize) -> Pack {
        self.coefficients.group(batch).entry(at, entry::VOLUME).cast()
    }

    /// Adds to the `gains` of a batch's boxes the penalty on the jumps of its `means` along the lines.
    #[inline(always)]
    fn penalise_jumps(
        &self,
        conductances: &[Pack<f32>],
        rows: CoefficientRows<f32>,
        means: &[Pack<f32>],
        dt: f64,
        gains: &mut [Pack<f32>],
    ) {
        let FaceWeights { trace, lift } = &self.face;
        for face in (trace.len()..self.boxes).step_by(trace.len()) {
            let volume = rows.entry(face - 1, entry::VOLUME).min(rows.entry(face, entry::VOLUME));
            let penalty = harmonic_mean(conductances[face - 1], conductances[face]) * self.penalty as f32;
            let penalty = penalty.min(volume * (MAX_JUMP_DECAY * self.step_gain / (self.penalty * dt)) as f32);
            for above in (face..means.len()).step_by(self.boxes) {
                let mut jump = Pack::zero();
                for (offset, &weight) in trace.iter().enumerate() {
                    jump += (means[above + offset] - means[above - 1 - offset]) * weight as f32;
                }
                for (offset, &fraction) in lift.iter().enumerate() {
                    let flux = penalty * jump * fraction as f32;
                    gains[above - 1 - offset] += flux;
                    gains[above + offset] -= flux;
                }
            }
        }
    }
}

/// The row of [`entry`] for one box. `is_free` tells for u's and w's direction whether no line runs along it.
fn coefficient_row(shape: &BoxShape, is_free: [bool; 2], viscosity: f64) -> [f64; entry::COUNT] {
    let (BoxShape { spacings, widths, thickness, volume, .. }, free) = (*shape, is_free.map(f64::from));
    let (size, directions) = (spacings.iter().product::<f64>().cbrt(), free[0] + free[1]);
    let conductance = |d: usize, width: f64| spacings[d].min(size) * volume / (width * width);
    // The sheets that cross in a cell each take their part of the direction that none of them runs along.
    let across = [0, 1].map(|d| free[d] * conductance(d, widths[d]) / (3.0 - directions));
    let weights = [0, 1].map(|d| free[d] * (size / spacings[d]).powf(2.0 / 3.0) / (2.0 * directions.max(1.0)));
    [across[0], across[1], conductance(2, thickness), weights[0], weights[1], viscosity / size, volume]
}

#[inline(always)]
fn harmonic_mean(a: Pack<f32>, b: Pack<f32>) -> Pack<f32> {
    a * (b / (a + b + f32::MIN_POSITIVE)) * 2.0
}
