//! The profile of a pipe, an annulus, or a channel whose cells do not lie in layers: that along a line from the wall.
//!
//! Its values come from the moments in time. Its intervals come from the DG field at a few distances from the wall.

use super::ProfileScales;
use crate::archive::Archive;
use crate::dg::Slot;
use crate::flow::Flow;
use crate::mesh::{Point, PointLocator};
use crate::parallel::Reduction;
use crate::statistics::averages::{linear_weights, record};
use crate::statistics::geometry::{Isometry, Section, SectionShape};
use crate::statistics::monitor::Conclusion;
use crate::statistics::profile::{ProfileRow, ProfileSampler, ProfileWall, table};
use crate::statistics::sampling::{centre_value, shape_values};
use crate::statistics::uncertainty::Series;
use crate::vector::{difference, distance, dot, scaled, subtract_scaled};

/// The distances at which u is recorded, over the length of the line. They include both places of a centre.
const KNOTS: [f64; 9] = [0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.93, 1.0];
/// The points at each, which are spread over the homogeneous directions.
const POINTS: usize = 34;
/// Their steps in angle, in turns, and along a second period.
const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;

pub struct LineAcross {
    ends: [Point; 2],
    /// For this rank's points: the knot, the cell, and the weight of each node in the knot's mean.
    probes: Vec<(usize, Slot, Vec<f64>)>,
    /// The knot at the centre.
    centre: usize,
    /// u at each knot, and then the wall stress.
    present: Vec<f64>,
    series: Series,
}

impl LineAcross {
    pub fn new(flow: &Flow, section: &Section, ends: [Point; 2]) -> Self {
        let (space, mut probes) = (&*flow.space, Vec::new());
        let (locator, periods) = (PointLocator::new(space.mesh.clone()), &space.mesh.periods);
        for (knot, &fraction) in KNOTS.iter().enumerate() {
            let place = |index: usize| {
                let turns = [index as f64 / POINTS as f64, (index as f64 * GOLDEN_RATIO).fract()];
                let mut at = subtract_scaled(ends[0], fraction, difference(ends[0], ends[1]));
                section
                    .homogeneity
                    .axis
                    .iter()
                    .for_each(|&axis| at = Isometry::rotation(axis, turns[1] * std::f64::consts::TAU).apply(at));
                // Of the two images along each period, one is in the mesh.
                let images = periods.iter().zip(turns).fold(vec![at], |images, (period, turn)| {
                    images
                        .iter()
                        .flat_map(|&at| [turn, turn - 1.0].map(|turn| subtract_scaled(at, -turn, period.shift)))
                        .collect()
                });
                images
                    .iter()
                    .find_map(|&at| locator.locate_inside(at))
                    .or_else(|| images.iter().find_map(|&at| locator.locate(at)))
            };
            let places: Vec<_> = (0..POINTS).filter_map(place).collect();
            for (slot, reference) in
                places.iter().filter_map(|&(cell, reference)| Some((space.layout.slot(cell)?, reference)))
            {
                let weights = shape_values(space, &reference[..space.dimension()])
                    .iter()
                    .map(|shape| shape / places.len() as f64)
                    .collect();
                probes.push((knot, slot, weights));
            }
        }
        let centre = if matches!(section.shape, SectionShape::Channel | SectionShape::Annulus) {
            KNOTS.len() / 2
        } else {
            KNOTS.len() - 1
        };
        Self { ends, probes, centre, present: vec![0.0; KNOTS.len() + 1], series: Series::new(KNOTS.len() + 1) }
    }

    pub fn checkpoint(&mut self, archive: &mut Archive) {
        archive.checked("developed.knots", &mut self.series, Series::fits);
    }

    /// Adds the present flow, and returns its velocity at the centre.
    pub fn add(&mut self, flow: &Flow, stress: f64, weight: f64) -> f64 {
        self.present.fill(0.0);
        for (knot, slot, weights) in &self.probes {
            let components =
                flow.state.velocity().batch(slot.batch).chunks_exact(weights.len()).zip(flow.frame.streamwise());
            for (values, cosine) in components.filter(|(_, cosine)| *cosine != 0.0) {
                self.present[*knot] +=
                    cosine * values.iter().zip(weights).map(|(value, weight)| value[slot.lane] * weight).sum::<f64>();
            }
        }
        flow.space.world().reduce(Reduction::Sum(&mut self.present));
        self.present[KNOTS.len()] = stress;
        self.series.add(weight, &self.present);
        self.present[self.centre]
    }

    /// The rows of [`super::PROFILE_COLUMNS`], and the centre velocity that they give.
    pub fn rows(
        &self,
        flow: &Flow,
        section: &Section,
        scales: ProfileScales,
        conclusion: &Conclusion,
    ) -> (Vec<Vec<f64>>, Option<f64>) {
        let Some(moments) = &conclusion.moments else { return (Vec::new(), None) };
        let ([streamwise, normal, _], [from, to], units) = (section.frame.0, self.ends, scales.units);
        let end = if section.is_folded() { [0, 1, 2].map(|c| from[c].midpoint(to[c])) } else { to };
        let sampler = ProfileSampler::new(flow, &section.homogeneity, section.mirrors.first().copied(), &[[from, end]]);
        let rows = sampler.evaluate(moments, &[flow.state.time]).swap_remove(0).rows;

        let [stress, velocity] = [units.stress, scales.wall_velocity].map(|size| scaled(size, streamwise));
        let (wall, length) =
            (ProfileWall { position: from, normal, stress, stress_rms: 0.0, velocity }, distance(from, to));
        let mean_stress = self.series.mean()[KNOTS.len()];
        let at_knots: Vec<_> = (0..KNOTS.len())
            .map(|knot| {
                self.series.estimate(|mean| {
                    (mean[knot] - scales.wall_velocity) / units.speed() * (mean_stress / mean[KNOTS.len()]).sqrt()
                })
            })
            .collect();
        let in_table = |row: &ProfileRow| {
            let plus = table::in_wall_units(row, &wall, units.viscosity);
            // Below the first knot, the interval shrinks with U⁺.
            let shrinking =
                if row.distance < KNOTS[0] * length { (plus[1] / at_knots[0].value).abs().min(1.0) } else { 1.0 };
            let weights = linear_weights(&KNOTS, (row.distance / length).max(KNOTS[0]));
            let half_width: f64 =
                weights.iter().map(|&(knot, weight)| weight * at_knots[knot].half_width.unwrap_or(f64::NAN)).sum();
            [&[row.distance], &plus[..], &[shrinking * half_width]].concat()
        };
        let point = |row: &ProfileRow| {
            (distance(from, end) - row.distance, dot(record::vector(&row.record, record::VELOCITY), streamwise))
        };
        let centre = match &rows[..] {
            [.., before, last] if section.is_folded() || self.centre + 1 == KNOTS.len() => {
                Some(centre_value(point(last), point(before)))
            }
            _ => None,
        };
        (rows.iter().map(in_table).collect(), centre)
    }
}
