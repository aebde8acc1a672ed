//! The budgets, spectra and histograms of the lines in a plane channel. They cost about a step, so few steps are observed.

use std::f64::consts::{PI, TAU};

use eddyline_kernels::{Pack, dot};

use super::column::AtWall;
use super::layer::Layer;
use crate::flow::{ModeMoments, Observation, ResolvedForcing, TotalChange, WallLaw};
use crate::odt::Ledger;
use crate::parallel::{Reduction, Scratch};

/// The steps between observations lie in this range, and otherwise grow as the lines over the upper bound.
const STRIDES: [usize; 2] = [4, 32];

pub struct Observer {
    pub blank: Observation,
    from: f64,
    stride: u64,
    viscosity: f64,
    /// For each wave and each of its two parts, the weight of each cell.
    waves: Vec<f64>,
    /// Of the present step so far.
    pub partial: Option<Observation>,
}

impl Observer {
    pub fn new(layer: &Layer, law: &WallLaw, from: f64) -> Self {
        let grid = &layer.column.grid;
        let stress = law.friction_velocity.powi(2) * law.direction.iter().sum::<f64>().signum();
        let blank = Observation::blank(grid.faces(), layer.scalars.drivers.settings.len(), stress);
        // Hann's window, with a mean square of one, fades out the wall layers.
        let weights = |row: usize| {
            grid.centres().iter().zip(grid.widths()).map(move |(y, width)| {
                let (share, wave) = (y / grid.length(), (row / 2 + 1) as f64);
                let window = (8.0f64 / 3.0).sqrt() * (PI * share).sin().powi(2);
                window * (TAU * wave * share - PI / 2.0 * (row % 2) as f64).cos() * width / grid.length()
            })
        };
        Self {
            waves: (0..2 * blank.wave_count()).flat_map(weights).collect(),
            stride: (layer.stacks.count() / STRIDES[1]).clamp(STRIDES[0], STRIDES[1]) as u64,
            viscosity: law.viscosity,
            partial: None,
            blank,
            from,
        }
    }

    /// Whether this step is to be observed.
    pub fn begin(&mut self, layer: &Layer, resolved: &ResolvedForcing) -> bool {
        let is_due = resolved.step.is_multiple_of(self.stride) && resolved.time - resolved.dt >= self.from;
        self.partial =
            is_due.then(|| self.over_lines(layer, |batch, share, sums, _| add_state(layer, batch, -share, sums)));
        is_due
    }

    /// After the lines have been synchronised.
    pub fn finish(&mut self, layer: &Layer, dt: f64) -> Option<Observation> {
        let mut whole = self.partial.take()?.plus(self.over_lines(layer, |batch, share, sums, scratch| {
            add_state(layer, batch, share, sums);
            add_moments(layer, batch, share * dt, sums, scratch);
            self.add_waves(layer, batch, share * dt, sums);
            self.add_stresses(layer, batch, share * dt, sums);
        }));
        whole.parts().into_iter().for_each(|part| layer.batches.world.reduce(Reduction::Sum(part)));
        Some(Observation { duration: dt, ..whole })
    }

    /// `add` gets each batch with the shares of its lines in the wall.
    fn over_lines(&self, layer: &Layer, add: impl Fn(usize, Pack, &mut Observation, Scratch) + Sync) -> Observation {
        let of_batch = |batch: usize, (), scratch: Scratch| {
            let mut sums = self.blank.clone();
            add(batch, layer.metric.areas[batch] / layer.stacks.area, &mut sums, scratch);
            sums
        };
        self.blank.clone().plus(layer.batches.reduce((), of_batch, Observation::plus))
    }

    fn add_waves(&self, layer: &Layer, batch: usize, weight: Pack, sums: &mut Observation) {
        let (cells, count) = (layer.column.grid.cells(), sums.wave_count().max(1));
        let lines = layer
            .velocity
            .batch(batch)
            .chunks_exact(cells)
            .chain(layer.scalars.values.batch(batch).chunks_exact(cells));
        for (line, sums) in lines.zip(sums.waves.chunks_exact_mut(count)) {
            layer.batches.isa.run(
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

    fn add_stresses(&self, layer: &Layer, batch: usize, weight: Pack, sums: &mut Observation) {
        let grid = &layer.column.grid;
        for cell in [0, grid.cells() - 1] {
            let stress = layer.velocity.batch(batch)[cell] * (2.0 * self.viscosity / grid.widths()[cell]);
            for (stress, weight) in stress.lanes.into_iter().zip(weight.half().lanes) {
                sums.stresses[self.blank.stress_bin(stress)] += weight;
                sums.stress_moments.mean += weight * stress;
                sums.stress_moments.square += weight * stress * stress;
            }
        }
    }
}

/// What a batch whose lines have these shares of the wall did in [`crate::odt::Lines::advance`].
pub fn of_ledger(blank: &Observation, ledger: &Ledger, share: Pack) -> Observation {
    let mut sums = blank.clone();
    for (sums, entries) in sums.ledger.iter_mut().zip(&ledger.cells) {
        *sums = entries.map(|entry| (entry * share).sum());
    }
    for (sums, entries) in sums.scalars.iter_mut().zip(&ledger.scalars) {
        [sums.eddy_change, sums.diffusion_change] = entries.map(|entry| (entry * share).sum());
    }
    for &(lane, middle, size) in &ledger.eddies {
        sums.eddies[blank.class(middle.min(blank.length() - middle)) * blank.classes() + blank.class(size)] +=
            share[lane];
    }
    sums
}

/// Adds what the changes are differences of.
fn add_state(layer: &Layer, batch: usize, share: Pack, sums: &mut Observation) {
    let (u, w) = layer.velocity.batch(batch).split_at(sums.changes.len());
    for ((sums, &u), &w) in sums.changes.iter_mut().zip(u).zip(w) {
        *sums = TotalChange { velocity: (u * share).sum(), energy: ((u * u + w * w).half() * share).sum() };
    }
    for (sums, &value) in sums.scalars.iter_mut().zip(layer.scalars.values.batch(batch)) {
        sums.total_change = (value * share).sum();
    }
}

fn add_moments(layer: &Layer, batch: usize, weight: Pack, sums: &mut Observation, mut scratch: Scratch) {
    let (column, cells) = (&layer.column, layer.column.grid.cells());
    let (normal, means, smooth) = (scratch.take(cells), scratch.take(column.boxes()), scratch.take(cells));
    normal.iter_mut().enumerate().for_each(|(cell, value)| *value = layer.advection.normal_velocity(batch, cell));
    let (u, w) = layer.velocity.batch(batch).split_at(cells);
    for (component, line) in [u, normal, w].into_iter().enumerate() {
        column.filter(line, means);
        column.deconvolve(means, AtWall::Zero, smooth, scratch.lend());
        for (sums, (&whole, &resolved)) in sums.moments.iter_mut().zip(line.iter().zip(&*smooth)) {
            for (sums, value) in [(&mut sums.total, whole), (&mut sums.resolved, resolved)] {
                [sums.mean[component], sums.square[component]] =
                    [value, value * value].map(|value| (value * weight).sum());
            }
        }
    }
    for (sums, &value) in sums.scalars.iter_mut().zip(layer.scalars.values.batch(batch)) {
        [sums.mean, sums.square] = [value, value * value].map(|value| (value * weight).sum());
    }
}
