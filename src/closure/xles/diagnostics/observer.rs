//! The budgets, spectra and histograms of the lines in a plane channel. They cost about a step, so few steps are observed.

use std::f64::consts::{PI, TAU};

use eddyline_kernels::{Pack, dot};

use crate::closure::xles::grid::XlesGrid;
use crate::closure::xles::transfer::WallConstraint;
use crate::flow::{ModeMoments, Observation, ResolvedForcing, TotalChange};
use crate::odt::BudgetTerms;
use crate::parallel::{Reduction, Scratch};

/// The least and the most steps between observations.
const STRIDES: [usize; 2] = [4, 32];
/// Within that range, the stride grows by one step for this many lines.
const LINES_PER_STRIDE: usize = 32;

pub struct LineObserver {
    /// An observation of zero duration.
    pub blank: Observation,
    /// The time from which steps are observed.
    pub from: f64,
    /// The sign of the mean flow along u.
    pub direction: f64,
    stride: u64,
    viscosity: f64,
    /// For each Fourier mode along the line, the weight of each cell in its cosine part, and then in its sine part.
    waves: Vec<f64>,
    /// What was observed of the present step so far.
    pub partial: Option<Observation>,
}

impl LineObserver {
    pub fn new(xles: &XlesGrid, direction: f64, from: f64) -> Self {
        let grid = &xles.lines.filter.grid;
        let stress = xles.sizing.graded_for[0].powi(2) * direction;
        let blank = Observation::blank(grid.faces(), xles.scalars.forcing.settings.len(), stress);
        // Hann's window, with a mean square of one, fades out the wall layers.
        let weights = |row: usize| {
            grid.centres().iter().zip(grid.widths()).map(move |(y, width)| {
                let (fraction, wave) = (y / grid.length(), (row / 2 + 1) as f64);
                let window = (8.0f64 / 3.0).sqrt() * (PI * fraction).sin().powi(2);
                window * (TAU * wave * fraction - PI / 2.0 * (row % 2) as f64).cos() * width / grid.length()
            })
        };
        Self {
            waves: (0..2 * blank.wave_count()).flat_map(weights).collect(),
            stride: (xles.stacks.count() / LINES_PER_STRIDE).clamp(STRIDES[0], STRIDES[1]) as u64,
            viscosity: xles.setup.viscosity,
            partial: None,
            blank,
            from,
            direction,
        }
    }

    /// Whether this step is to be observed.
    pub fn begin(&mut self, xles: &XlesGrid, resolved: &ResolvedForcing) -> bool {
        let is_due = resolved.step.is_multiple_of(self.stride) && resolved.time - resolved.dt >= self.from;
        self.partial =
            is_due.then(|| self.over_lines(xles, |batch, fraction, sums, _| add_state(xles, batch, -fraction, sums)));
        is_due
    }

    /// Completes the observation of a step, over all ranks. Call it after the lines have been synchronised.
    pub fn finish(&mut self, xles: &XlesGrid, dt: f64) -> Option<Observation> {
        let mut whole = self.partial.take()?.plus(self.over_lines(xles, |batch, fraction, sums, scratch| {
            add_state(xles, batch, fraction, sums);
            add_moments(xles, batch, fraction * dt, sums, scratch);
            self.add_waves(xles, batch, fraction * dt, sums);
            self.add_stresses(xles, batch, fraction * dt, sums);
        }));
        whole.parts().into_iter().for_each(|part| xles.lines.batches.world.reduce(Reduction::Sum(part)));
        Some(Observation { duration: dt, ..whole })
    }

    /// `add` gets each batch with the fraction of the wall's area that each of its lines stands on.
    fn over_lines(&self, xles: &XlesGrid, add: impl Fn(usize, Pack, &mut Observation, Scratch) + Sync) -> Observation {
        let of_batch = |batch: usize, (), scratch: Scratch| {
            let mut sums = self.blank.clone();
            add(batch, xles.metrics.areas[batch] / xles.stacks.area, &mut sums, scratch);
            sums
        };
        self.blank.clone().plus(xles.lines.batches.reduce((), of_batch, Observation::plus))
    }

    fn add_waves(&self, xles: &XlesGrid, batch: usize, weight: Pack, sums: &mut Observation) {
        let (cells, count) = (xles.lines.filter.grid.cells(), sums.wave_count().max(1));
        let lines = xles
            .lines
            .velocity
            .batch(batch)
            .chunks_exact(cells)
            .chain(xles.lines.scalars.batch(batch).chunks_exact(cells));
        for (line, sums) in lines.zip(sums.waves.chunks_exact_mut(count)) {
            xles.lines.batches.isa.run(
                #[inline(always)]
                || {
                    for (weights, sums) in self.waves.chunks_exact(2 * cells).zip(sums) {
                        let mut parts = [Pack::zero(); 2];
                        for ((&value, &cosine), &sine) in line.iter().zip(weights).zip(&weights[cells..]) {
                            parts = [parts[0] + value * cosine, parts[1] + value * sine];
                        }
                        let [cosine, sine, power] =
                            [parts[0], parts[1], dot(&parts, &parts)].map(|value| (value * weight).sum());
                        *sums = ModeMoments { cosine, sine, power };
                    }
                },
            );
        }
    }

    /// Adds τ_w along u, at both walls, to its histogram and its moments.
    fn add_stresses(&self, xles: &XlesGrid, batch: usize, weight: Pack, sums: &mut Observation) {
        let grid = &xles.lines.filter.grid;
        for cell in [0, grid.cells() - 1] {
            let stress = xles.lines.velocity.batch(batch)[cell] * (2.0 * self.viscosity / grid.widths()[cell]);
            for (stress, weight) in stress.lanes.into_iter().zip(weight.half().lanes) {
                sums.stresses[self.blank.stress_bin(stress)] += weight;
                sums.stress_moments.mean += weight * stress;
                sums.stress_moments.square += weight * stress * stress;
            }
        }
    }

    /// What a batch whose lines have these fractions of the wall did in [`crate::odt::LineSolver::advance`].
    pub fn of_budget(&self, budget: &BudgetTerms, fraction: Pack) -> Observation {
        let (blank, mut sums) = (&self.blank, self.blank.clone());
        for (sums, entries) in sums.ledger.iter_mut().zip(&budget.cells) {
            *sums = entries.map(|entry| (entry * fraction).sum());
        }
        for (sums, entries) in sums.scalars.iter_mut().zip(&budget.scalars) {
            [sums.eddy_change, sums.diffusion_change] = entries.map(|entry| (entry * fraction).sum());
        }
        for &(lane, middle, size) in &budget.eddies {
            sums.eddies[blank.class(middle.min(blank.length() - middle)) * blank.classes() + blank.class(size)] +=
                fraction[lane];
        }
        sums
    }
}

/// Sets u, its energy and the scalars. A step's changes are these at its end, less these at its start.
fn add_state(xles: &XlesGrid, batch: usize, fraction: Pack, sums: &mut Observation) {
    let (u, w) = xles.lines.velocity.batch(batch).split_at(sums.changes.len());
    for ((sums, &u), &w) in sums.changes.iter_mut().zip(u).zip(w) {
        *sums = TotalChange { velocity: (u * fraction).sum(), energy: ((u * u + w * w).half() * fraction).sum() };
    }
    for (sums, &value) in sums.scalars.iter_mut().zip(xles.lines.scalars.batch(batch)) {
        sums.total_change = (value * fraction).sum();
    }
}

/// Sets the first two moments of u, v and w, whole and resolved, and those of the scalars.
fn add_moments(xles: &XlesGrid, batch: usize, weight: Pack, sums: &mut Observation, mut scratch: Scratch) {
    let (filter, cells) = (&xles.lines.filter, xles.lines.filter.grid.cells());
    let (normal, means, smooth) = (scratch.take(cells), scratch.take(filter.boxes()), scratch.take(cells));
    normal
        .iter_mut()
        .enumerate()
        .for_each(|(cell, value)| *value = xles.lines.normal_velocity(batch, cell, Pack::splat(1.0)));
    let (u, w) = xles.lines.velocity.batch(batch).split_at(cells);
    for (component, line) in [u, normal, w].into_iter().enumerate() {
        filter.filter(line, means);
        filter.deconvolve(means, WallConstraint::Zero, smooth, scratch.lend());
        for (sums, (&whole, &resolved)) in sums.moments.iter_mut().zip(line.iter().zip(&*smooth)) {
            for (sums, value) in [(&mut sums.total, whole), (&mut sums.resolved, resolved)] {
                [sums.mean[component], sums.square[component]] =
                    [value, value * value].map(|value| (value * weight).sum());
            }
        }
    }
    for (cell, sums) in sums.moments.iter_mut().enumerate() {
        let turnover = (xles.lines.turnover_square(batch, cell) * weight).sum();
        sums.total.square[0] += turnover;
        sums.total.square[2] += turnover;
    }
    for (sums, &value) in sums.scalars.iter_mut().zip(xles.lines.scalars.batch(batch)) {
        [sums.mean, sums.square] = [value, value * value].map(|value| (value * weight).sum());
    }
}
