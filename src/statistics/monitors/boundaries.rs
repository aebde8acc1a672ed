//! The mean force on each boundary, and the flow through it and through each period.

use eddyline_kernels::basis::{Matrix, interpolation_matrix};

use crate::archive::Archive;
use crate::dg::{Function, Space};
use crate::flow::{Condition, Flow};
use crate::mesh::{Mesh, Point};
use crate::parallel::Reduction;
use crate::statistics::monitor::{Conclusion, Monitor, MonitorSetup};
use crate::statistics::sampling::WallLoads;
use crate::statistics::sampling::surface::{self, SurfaceNode};
use crate::statistics::table::{ResultTable, TableKind};
use crate::statistics::uncertainty::Series;
use crate::vector::{dot, subtract_scaled};

/// The quantities of one boundary. In the table, each is followed by its uncertainty.
const QUANTITIES: [&str; 5] = ["force_x", "force_y", "force_z", "flow_rate", "stress"];
const FLOW_RATE: usize = 3;
const STRESS: usize = 4;

pub struct BoundaryTotals {
    /// This rank's nodes on all boundaries, and whether fluid may pass each.
    nodes: Vec<(SurfaceNode, bool)>,
    /// The nodes' Lagrange polynomials at the two ends of an axis.
    ends: Matrix,
    /// The quantities of each boundary, and then the volume mean of the velocity.
    present: Vec<f64>,
    series: Series,
    is_averaged: bool,
}

impl Monitor for BoundaryTotals {
    fn new(setup: &mut MonitorSetup) -> Option<Self> {
        let (space, settings) = (&*setup.flow.space, &setup.flow.settings);
        let is_open = |node: &SurfaceNode| match &settings.boundaries[node.boundary] {
            Condition::Wall(velocity) => !velocity.iter().all(Function::is_zero),
            Condition::Symmetry => false,
            Condition::Velocity(_) | Condition::Outflow(_) => true,
        };
        let width = QUANTITIES.len() * space.mesh.boundaries.len() + 3;
        (width > 3).then(|| Self {
            nodes: surface::nodes(space, |_| true).into_iter().map(|node| (node.clone(), is_open(&node))).collect(),
            ends: interpolation_matrix(&space.basis.rule.points, &[0.0, 1.0]),
            present: vec![0.0; width],
            series: Series::new(width),
            is_averaged: setup.start.is_some(),
        })
    }

    /// F = ∮ (p n + τ), with n pointing out of the fluid.
    fn average(&mut self, flow: &mut Flow, walls: &WallLoads, weight: f64) {
        let space = &*flow.space;
        let (totals, mean_velocity) = self.present.split_at_mut(QUANTITIES.len() * space.mesh.boundaries.len());
        totals.fill(0.0);
        for (node, is_open) in &self.nodes {
            let ((friction, pressure), totals) =
                (node.load(space.dimension(), &walls.loads), &mut totals[QUANTITIES.len() * node.boundary..]);
            (0..3).for_each(|c| totals[c] += node.area * (friction[c] + pressure * node.normal[c]));
            if *is_open {
                totals[FLOW_RATE] += node.area * dot(node.trace(space, &self.ends, flow.state.velocity()), node.normal);
            }
        }
        space.world().reduce(Reduction::Sum(totals));
        totals
            .chunks_exact_mut(QUANTITIES.len())
            .enumerate()
            .for_each(|(at, totals)| totals[STRESS] = walls.stress_of(at));
        mean_velocity.copy_from_slice(&flow.measures.mean_velocity);
        self.series.add(weight, &self.present);
    }

    fn checkpoint_averages(&mut self, _: &Space, archive: &mut Archive) {
        if self.is_averaged && archive.has("boundaries") {
            archive.checked("boundaries", &mut self.series, Series::fits);
        }
    }

    fn conclude(&mut self, flow: &Flow, conclusion: &mut Conclusion) {
        let (space, mesh) = (&*flow.space, &*flow.space.mesh);
        let with_interval = |value: &dyn Fn(&[f64]) -> f64| {
            let estimate = self.series.estimate(value);
            [estimate.value, estimate.half_width.unwrap_or(f64::NAN)]
        };
        let of_boundary = |(boundary, name): (usize, &String)| {
            let quantities = (0..QUANTITIES.len()).flat_map(|at| match at {
                STRESS if !flow.settings.is_wall(boundary) => [f64::NAN; 2],
                _ => with_interval(&|mean| mean[QUANTITIES.len() * boundary + at]),
            });
            (vec![name.clone()], [space.measures.boundary_areas[boundary]].into_iter().chain(quantities).collect())
        };
        let of_period = |(index, _): (usize, Point)| {
            let (period, mut numbers) = (&mesh.periods[index], vec![f64::NAN; 1 + 2 * QUANTITIES.len()]);
            let rate = |mean: &[f64]| {
                space.volume * period_coordinate(mesh, index, std::array::from_fn(|c| mean[mean.len() - 3 + c]))
            };
            numbers[0] = period.faces.iter().map(|&(cell, face)| mesh.face_area(cell, face)).sum();
            numbers[1 + 2 * FLOW_RATE..][..2].copy_from_slice(&with_interval(&rate));
            (vec![period.names.iter().map(|[_, second]| &second[..]).collect::<Vec<_>>().join("+")], numbers)
        };
        let periods = mesh.period_basis().into_iter().filter(|_| flow.settings.is_closed());
        let rows = mesh.boundaries.iter().enumerate().map(of_boundary).chain(periods.map(of_period));
        let mut table = ResultTable::named(
            TableKind::Boundaries,
            &["boundary", "area"],
            rows.filter(|_| self.series.duration() > 0.0),
        );
        table.columns.extend(QUANTITIES.iter().flat_map(|name| [name.to_string(), format!("{name}_uncertainty")]));
        conclusion.results.tables.push(table);
    }
}

/// The coefficient of one period's shift in a vector. In a closed domain ∫ u dV = Σ Qᵢ shiftᵢ, with the flow rates Qᵢ.
fn period_coordinate(mesh: &Mesh, wanted: usize, mut vector: Point) -> f64 {
    for (index, axis) in mesh.period_basis().into_iter().rev() {
        let coefficient = dot(vector, axis) / dot(mesh.periods[index].shift, axis);
        if index == wanted {
            return coefficient;
        }
        vector = subtract_scaled(vector, coefficient, mesh.periods[index].shift);
    }
    0.0
}
