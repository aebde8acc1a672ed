//! A rectangular duct: a box that is periodic along x, with resting walls on its four other sides.

use super::series::{Estimate, Series};
use crate::archive::Archive;
use crate::dg::{Field, Space};
use crate::flow::Flow;
use crate::parallel::Reduction;

pub const SECTION_COLUMNS: [&str; 5] = ["y", "z", "u", "v", "w"];

pub struct Duct {
    /// The cell edges along each axis.
    edges: Vec<Vec<f64>>,
    viscosity: f64,
    /// The mean stress of the walls, and the bulk velocity.
    series: Series,
}

impl Duct {
    pub fn new(flow: &Flow) -> Option<Self> {
        let lattice = flow.space.mesh.structured.as_ref().filter(|lattice| lattice.periodic == [true, false, false])?;
        let edges = lattice.edges.clone().filter(|edges| edges.len() == 3)?;
        Some(Self { edges, viscosity: flow.settings.viscosity, series: Series::new(2) })
    }

    pub fn checkpoint(&mut self, archive: &mut Archive) {
        archive.checked("duct", &mut self.series, Series::fits);
    }

    pub fn add(&mut self, flow: &Flow, weight: f64, stress: f64) {
        self.series.add(weight, &[stress, flow.bulk_velocity()]);
    }

    /// On half the shorter side.
    pub fn re_tau(&self, stress: f64) -> f64 {
        let side = |edges: &Vec<f64>| edges[edges.len() - 1] - edges[0];
        stress.abs().sqrt() * side(&self.edges[1]).min(side(&self.edges[2])) / (2.0 * self.viscosity)
    }

    /// `section` is that of [`Self::section`]. Nothing, if the bulk velocity is below `negligible`.
    pub fn results(&self, section: &[Vec<f64>], negligible: f64) -> Vec<(&'static str, Estimate)> {
        let bulk = self.series.mean()[1].abs();
        let secondary = section.iter().map(|row| row[3].hypot(row[4])).fold(0.0, f64::max);
        let results = [
            ("re_tau", self.series.estimate(|mean| self.re_tau(mean[0]))),
            ("bulk_velocity_plus", self.series.estimate(|mean| mean[1].abs() / mean[0].abs().sqrt())),
            ("skin_friction", self.series.estimate(|mean| 2.0 * mean[0] / (mean[1] * mean[1].abs()))),
            ("secondary_flow", Estimate::single(secondary / bulk)),
        ];
        results.into_iter().filter(|_| bulk > negligible).collect()
    }

    /// The velocity at the nodes of the lowest quarter of the section: its mean along x, and over the four mirror images.
    pub fn section(&self, space: &Space, velocity: &Field) -> Vec<Vec<f64>> {
        let (rule, n, points) = (&space.basis.rule, space.basis.nodes_1d(), space.basis.points);
        let counts = [0, 1, 2].map(|axis| self.edges[axis].len() - 1);
        let ([rows, columns], length) =
            ([1, 2].map(|axis| counts[axis] * n), self.edges[0][counts[0]] - self.edges[0][0]);
        let mut means = vec![[0.0; 3]; rows * columns];
        for (cell, slot) in space.layout.own_cells() {
            let [i, j, k] = [cell % counts[0], cell / counts[0] % counts[1], cell / counts[0] / counts[1]];
            for (at, value) in velocity.batch(slot.batch).iter().enumerate() {
                let (node, share) = (at % points, (self.edges[0][i + 1] - self.edges[0][i]) / length);
                means[j * n + node / n % n + rows * (k * n + node / n / n)][at / points] +=
                    value[slot.lane] * share * rule.weights[node % n];
            }
        }
        space.world().reduce(Reduction::Sum(means.as_flattened_mut()));
        let position = |axis: usize, index: usize| {
            let edges = &self.edges[axis][index / n..];
            edges[0] + (edges[1] - edges[0]) * rule.points[index % n]
        };
        let row = |(j, k): (usize, usize)| {
            let [near, above, beside, far] =
                [(j, k), (rows - 1 - j, k), (j, columns - 1 - k), (rows - 1 - j, columns - 1 - k)]
                    .map(|(j, k)| means[j + rows * k]);
            let fold = |c: usize, [a, b]: [f64; 2]| (near[c] + a * above[c] + b * beside[c] + a * b * far[c]) / 4.0;
            vec![position(1, j), position(2, k), fold(0, [1.0, 1.0]), fold(1, [-1.0, 1.0]), fold(2, [1.0, -1.0])]
        };
        (0..columns.div_ceil(2)).flat_map(|k| (0..rows.div_ceil(2)).map(move |j| (j, k))).map(row).collect()
    }
}
