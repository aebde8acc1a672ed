//! A scalar's mean flux and value on each boundary, and its Nusselt numbers.

use eddyline_kernels::Pack;

use crate::archive::Archive;
use crate::flow::Flow;
use crate::parallel::Reduction;
use crate::statistics::sampling::surface::{self, SurfaceNode};
use crate::statistics::table::{ResultTable, TableKind};
use crate::statistics::uncertainty::{Estimate, Series};
use crate::vector::dot;

/// The places in a record of the volume means of θ, u θ and the streamwise u, of τ_w, and of θ at the centre of a channel.
const MEAN: usize = 0;
const MEAN_TIMES_U: usize = 1;
const U: usize = 2;
const STRESS: usize = 3;
const CENTRE: usize = 4;
/// The number of these entries. The mean flux and value of each boundary follow.
const OVERALL: usize = 5;

pub struct ScalarFluxes {
    index: usize,
    pub name: String,

    nodes: Vec<SurfaceNode>,
    areas: Vec<f64>,
    /// The walls that are not insulated.
    conducting: Vec<usize>,
    /// The time average of `record`.
    series: Series,
    /// The present values: [`OVERALL`] entries, and then the mean flux and value of each boundary.
    record: Vec<f64>,
}

impl ScalarFluxes {
    pub fn new(flow: &Flow, index: usize) -> Self {
        let (space, scalar) = (&*flow.space, &flow.scalars.each[index]);
        let (areas, sides) = (space.measures.boundary_areas.clone(), &scalar.settings.boundaries);
        let width = OVERALL + 2 * areas.len();
        Self {
            index,
            name: scalar.settings.name.clone(),

            nodes: surface::nodes(space, |_| true),
            conducting: (0..areas.len()).filter(|&at| flow.settings.is_wall(at) && !sides[at].is_insulated()).collect(),
            areas,
            series: Series::new(width),
            record: vec![0.0; width],
        }
    }

    pub fn checkpoint(&mut self, archive: &mut Archive) {
        archive.checked(&format!("integral.scalar.{}.series", self.name), &mut self.series, Series::fits);
    }

    /// Adds the present flow for the time `weight`. The centre value is that of a channel, or else zero.
    pub fn add(&mut self, flow: &Flow, weight: f64, [stress, centre]: [f64; 2]) {
        let (space, scalar) = (&*flow.space, &flow.scalars.each[self.index]);

        let [total, flow_of_scalar] = space.batches.sums((), |batch, (), _| {
            let (values, velocity): (&[Pack], _) = (scalar.values().batch(batch), flow.state.velocity().batch(batch));
            let components =
                velocity.chunks_exact(values.len()).zip(flow.frame.streamwise()).filter(|(_, cosine)| *cosine != 0.0);
            let flux = components.map(|(u, cosine)| cosine * space.integrate(batch, |at| values[at] * u[at]).sum());
            [space.integrate(batch, |at| values[at]).sum(), flux.sum()]
        });
        let (overall, sides) = self.record.split_at_mut(OVERALL);
        let speed = dot(flow.measures.mean_velocity, flow.frame.streamwise());
        overall.copy_from_slice(&[total / space.volume, flow_of_scalar / space.volume, speed, stress, centre]);
        sides.fill(0.0);
        for node in &self.nodes {
            for (mean, part) in sides[2 * node.boundary..].iter_mut().zip(node.pair(&scalar.walls)) {
                *mean += part * node.area / self.areas[node.boundary];
            }
        }
        space.world().reduce(Reduction::Sum(sides));
        self.series.add(weight, &self.record);
    }

    /// The mean flux into the fluid through a boundary, and the mean value there.
    pub fn flux_and_value(&self, boundary: usize) -> [f64; 2] {
        flux_and_value(&self.series.mean(), boundary)
    }

    /// Between a hot and a cold wall, Nu = Q L / (A D Δθ), with A their mean area and L = V / A. In any other closed
    /// flow it is on the hydraulic diameter and the difference to the bulk value.
    pub fn results(&self, flow: &Flow, has_wall_units: bool, has_centre: bool) -> Vec<(&'static str, Estimate)> {
        let (diffusivity, volume) = (flow.settings.scalars[self.index].diffusivity, flow.space.volume);
        let (area, overall) = (self.conducting.iter().map(|&wall| self.areas[wall]).sum::<f64>(), self.series.mean());
        let mut results = Vec::new();
        let mut add = |name, f: &dyn Fn(&[f64]) -> f64| results.push((name, self.series.estimate(f)));
        if let [first, second] = self.conducting[..]
            && flux_and_value(&overall, first)[0] * flux_and_value(&overall, second)[0] < 0.0
        {
            let [hot, cold] = if flux_and_value(&overall, first)[0] > 0.0 { [first, second] } else { [second, first] };
            let nusselt = |mean: &[f64], wall: usize| {
                let difference = flux_and_value(mean, hot)[1] - flux_and_value(mean, cold)[1];
                (flux_and_value(mean, wall)[0] * self.areas[wall]).abs() * volume
                    / ((area / 2.0).powi(2) * diffusivity * difference)
            };
            add("nusselt", &|mean| (nusselt(mean, hot) + nusselt(mean, cold)) / 2.0);
            add("nusselt_hot", &|mean| nusselt(mean, hot));
            add("nusselt_cold", &|mean| nusselt(mean, cold));
        } else if !self.conducting.is_empty() && flow.settings.is_closed() {
            let on_walls = |mean: &[f64]| {
                [0, 1].map(|at| {
                    self.conducting.iter().map(|&wall| flux_and_value(mean, wall)[at] * self.areas[wall] / area).sum()
                })
            };
            let has_mean_flow = flow.has_bulk_velocity() && overall[U].abs() > 1e-3 * flow.measures.max_speed;
            let resistance = |mean: &[f64], inner: f64| {
                let [flux, value]: [f64; 2] = on_walls(mean);
                (value - inner) / flux
            };
            let to_bulk =
                |mean: &[f64]| resistance(mean, if has_mean_flow { mean[MEAN_TIMES_U] / mean[U] } else { mean[MEAN] });
            let walls = (0..self.areas.len()).filter(|&at| flow.settings.is_wall(at));
            let diameter = 4.0 * volume / walls.map(|wall| self.areas[wall]).sum::<f64>();
            add("nusselt", &|mean| diameter / (diffusivity * to_bulk(mean)));
            if has_wall_units && has_centre {
                add("centre_scalar_plus", &|mean| resistance(mean, mean[CENTRE]) * mean[STRESS].abs().sqrt());
            }
            if has_wall_units {
                add("transfer_coefficient_plus", &|mean| (to_bulk(mean) * mean[STRESS].abs().sqrt()).recip());
            }
        }
        results.retain(|(_, estimate)| estimate.value.is_finite());
        results
    }
}

fn flux_and_value(record: &[f64], boundary: usize) -> [f64; 2] {
    [record[OVERALL + 2 * boundary], record[OVERALL + 2 * boundary + 1]]
}

/// A row for each scalar and boundary.
pub fn table(scalars: &[ScalarFluxes], boundaries: &[String]) -> ResultTable {
    let rows = scalars.iter().flat_map(|own| {
        boundaries.iter().enumerate().map(move |(at, boundary)| {
            let [flux, value] = [0, 1].map(|part| own.series.estimate(|mean| flux_and_value(mean, at)[part]));
            let numbers = vec![own.areas[at], flux.value, flux.half_width.unwrap_or(f64::NAN), value.value];
            (vec![own.name.clone(), boundary.clone()], numbers)
        })
    });
    ResultTable::named(
        TableKind::ScalarFluxes,
        &["scalar", "boundary", "area", "flux", "flux_uncertainty", "value"],
        rows,
    )
}
