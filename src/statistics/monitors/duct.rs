//! A rectangular duct: a box that is periodic along x, with resting walls on its four other sides.

use crate::archive::Archive;
use crate::dg::{Field, Space};
use crate::flow::Flow;
use crate::parallel::Reduction;
use crate::statistics::monitor::{Conclusion, Monitor, MonitorSetup};
use crate::statistics::sampling::WallLoads;
use crate::statistics::table::{ResultTable, TableKind};
use crate::statistics::uncertainty::Series;

const SECTION_COLUMNS: [&str; 5] = ["y", "z", "u", "v", "w"];
/// The places of τ_w and of the bulk velocity in [`Duct::series`].
const STRESS: usize = 0;
const BULK: usize = 1;

pub struct Duct {
    /// The cell edges along each axis.
    edges: Vec<Vec<f64>>,
    viscosity: f64,
    /// The mean stress of the walls, and the bulk velocity.
    series: Series,
}

impl Monitor for Duct {
    fn new(setup: &mut MonitorSetup) -> Option<Self> {
        let flow = setup.has_only_resting_walls.then_some(&*setup.flow)?;
        let lattice = flow.space.mesh.structured.as_ref().filter(|lattice| lattice.periodic == [true, false, false])?;
        let edges = lattice.edges.clone().filter(|edges| edges.len() == 3)?;
        Some(Self { edges, viscosity: flow.settings.viscosity, series: Series::new(2) })
    }

    fn checkpoint_averages(&mut self, _: &Space, archive: &mut Archive) {
        archive.checked("duct", &mut self.series, Series::fits);
    }

    fn average(&mut self, flow: &mut Flow, walls: &WallLoads, weight: f64) {
        self.series.add(weight, &[walls.mean_stress(0), flow.bulk_velocity()]);
    }

    fn history(&self, flow: &mut Flow, walls: &mut WallLoads) -> Vec<(&'static str, f64)> {
        walls.measure(flow);
        vec![("re_tau", self.re_tau(walls.mean_stress(0)))]
    }

    fn conclude(&mut self, flow: &Flow, conclusion: &mut Conclusion) {
        let velocity = conclusion.results.mean_fields.first().map_or(flow.state.velocity(), |(_, velocity)| velocity);
        let (section, series) = (self.section(&flow.space, velocity), &self.series);
        let bulk = series.mean()[BULK].abs();
        if bulk > conclusion.negligible_speed {
            conclusion.add_averages([
                ("re_tau", series.estimate(|mean| self.re_tau(mean[STRESS]))),
                ("bulk_velocity_plus", series.estimate(|mean| mean[BULK].abs() / mean[STRESS].abs().sqrt())),
                ("skin_friction", series.estimate(|mean| 2.0 * mean[STRESS] / (mean[BULK] * mean[BULK].abs()))),
            ]);
            // The largest of many means has no interval.
            let secondary = section.iter().map(|[.., v, w]| v.hypot(*w)).fold(0.0, f64::max);
            conclusion.add_values([("secondary_flow", secondary / bulk)]);
        }
        conclusion.results.tables.push(ResultTable::new(
            TableKind::Profiles,
            &SECTION_COLUMNS,
            section.into_iter().map(Vec::from),
        ));
    }
}

impl Duct {
    /// Re_τ, based on half the shorter side.
    fn re_tau(&self, stress: f64) -> f64 {
        let side = |edges: &Vec<f64>| edges[edges.len() - 1] - edges[0];
        stress.abs().sqrt() * side(&self.edges[1]).min(side(&self.edges[2])) / (2.0 * self.viscosity)
    }

    /// The velocity at the nodes of the lowest quarter of the section: its mean along x, and over the four mirror images.
    fn section(&self, space: &Space, velocity: &Field) -> Vec<[f64; 5]> {
        let (rule, n, points) = (&space.basis.rule, space.basis.nodes_1d(), space.basis.points);
        let counts = [0, 1, 2].map(|axis| self.edges[axis].len() - 1);
        let ([rows, columns], length) =
            ([1, 2].map(|axis| counts[axis] * n), self.edges[0][counts[0]] - self.edges[0][0]);
        let mut means = vec![[0.0; 3]; rows * columns];
        for (cell, slot) in space.layout.own_cells() {
            let [i, j, k] = [cell % counts[0], cell / counts[0] % counts[1], cell / counts[0] / counts[1]];
            for (at, value) in velocity.batch(slot.batch).iter().enumerate() {
                let (node, fraction) = (at % points, (self.edges[0][i + 1] - self.edges[0][i]) / length);
                means[j * n + node / n % n + rows * (k * n + node / n / n)][at / points] +=
                    value[slot.lane] * fraction * rule.weights[node % n];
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
            [position(1, j), position(2, k), fold(0, [1.0, 1.0]), fold(1, [-1.0, 1.0]), fold(2, [1.0, -1.0])]
        };
        (0..columns.div_ceil(2)).flat_map(|k| (0..rows.div_ceil(2)).map(move |j| (j, k))).map(row).collect()
    }
}
