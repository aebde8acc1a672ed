//! The points of separation and reattachment: where the mean wall shear stress changes sign.

use crate::archive::Archive;
use crate::dg::Space;
use crate::flow::Flow;
use crate::parallel::Reduction;
use crate::statistics::monitor::{Conclusion, Monitor, MonitorSetup};
use crate::statistics::sampling::WallLoads;
use crate::statistics::sampling::surface::SurfaceNode;
use crate::statistics::uncertainty::{Estimate, Series};
use crate::vector::dot;

/// An attached patch belongs to a bubble if it is shorter than this fraction of the longest stretch of reversed flow.
const LONGEST_PATCH: f64 = 0.15;

pub struct SeparationBubble {
    /// The distinct streamwise coordinates x of the wall's nodes, in ascending order.
    positions: Vec<f64>,
    /// For each of this rank's nodes on that wall: its index, that of its x, and its fraction of the area at that x.
    weights: Vec<(usize, usize, f64)>,
    present: Vec<f64>,
    /// The mean wall shear stress at each x.
    series: Series,
}

impl Monitor for SeparationBubble {
    /// On the parts of a boundary that have the fluid above them, or on all of it that the flow runs along if there are none.
    fn new(setup: &mut MonitorSetup) -> Option<Self> {
        let (boundary, space, walls) = (setup.settings.bubble?, &setup.flow.space, setup.walls);
        let (frame, on_wall) =
            (setup.flow.frame, || walls.nodes.iter().enumerate().filter(|(_, node)| node.boundary == boundary));
        let is_floor = |node: &SurfaceNode| dot(node.normal, frame.0[1]) < -0.1;
        let has_floor = space.world().any(on_wall().any(|(_, node)| is_floor(node)));
        let is_round =
            setup.geometry.homogeneity.axis.is_some_and(|axis| dot(axis.direction, frame.streamwise()).abs() > 0.5);
        let counts = |node: &SurfaceNode| {
            if has_floor && !is_round { is_floor(node) } else { dot(node.normal, frame.streamwise()).abs() < 0.995 }
        };
        let (nodes, x_of) = (
            || on_wall().filter(|(_, node)| counts(node)),
            |node: &SurfaceNode| dot(node.position, frame.streamwise()),
        );
        let mut positions = space.world().all_gather(&nodes().map(|(_, node)| x_of(node)).collect::<Vec<_>>());
        let tolerance = 1e-6 * space.measures.shortest_edge;
        positions.sort_by(f64::total_cmp);
        positions.dedup_by(|later, earlier| *later - *earlier < tolerance);
        let index_of = |x: f64| positions.partition_point(|&index_of| index_of <= x) - 1;
        let mut areas = vec![0.0; positions.len()];
        nodes().for_each(|(_, node)| areas[index_of(x_of(node))] += node.area);
        space.world().reduce(Reduction::Sum(&mut areas));
        let weights = nodes().map(|(at, node)| (at, index_of(x_of(node)), node.area / areas[index_of(x_of(node))]));
        Some(Self { weights: weights.collect(), series: Series::new(positions.len()), present: areas, positions })
    }

    fn checkpoint_averages(&mut self, _: &Space, archive: &mut Archive) {
        archive.checked("bubble", &mut self.series, Series::fits);
    }

    fn average(&mut self, flow: &mut Flow, walls: &WallLoads, weight: f64) {
        self.present.fill(0.0);
        for &(node, position, fraction) in &self.weights {
            self.present[position] += fraction * walls.shear(node, &walls.loads);
        }
        flow.space.world().reduce(Reduction::Sum(&mut self.present));
        self.series.add(weight, &self.present);
    }

    /// There are no results if the mean flow stays attached.
    fn estimates(&self, _: &Flow) -> Vec<(&'static str, Estimate)> {
        let end = |which: usize| {
            self.series.estimate(|shear| {
                bubble_ends(&self.positions, shear).map_or(f64::NAN, |bubble_ends| bubble_ends[which])
            })
        };
        let ends = [("separation", end(0)), ("reattachment", end(1))];
        ends.into_iter().filter(|(_, end)| end.value.is_finite()).collect()
    }

    fn conclude(&mut self, flow: &Flow, conclusion: &mut Conclusion) {
        conclusion.add_averages(self.estimates(flow));
    }
}

/// The ends of the longest stretch of negative shear, joined with its neighbours across short attached patches. A
/// stretch that begins before the first x, as over the crest of a hill, is a bubble of its own.
fn bubble_ends(positions: &[f64], shear: &[f64]) -> Option<[f64; 2]> {
    let zero =
        |at: usize| positions[at] + (positions[at + 1] - positions[at]) * shear[at] / (shear[at] - shear[at + 1]);
    let open = positions.first().copied().filter(|_| shear[0] < 0.0);
    let crossings = (0..positions.len().saturating_sub(1)).filter(|&at| (shear[at] < 0.0) != (shear[at + 1] < 0.0));
    let bounds: Vec<f64> = open.into_iter().chain(crossings.map(zero)).collect();
    let stretches: &[[f64; 2]] = bounds.as_chunks().0;
    let length = |at: &usize| stretches[*at][1] - stretches[*at][0];
    let longest = (0..stretches.len()).max_by(|a, b| length(a).total_cmp(&length(b)))?;
    let ([mut from, mut to], patch) = (stretches[longest], LONGEST_PATCH * length(&longest));
    for &[start, end] in stretches[..longest].iter().rev().filter(|[start, _]| Some(*start) != open) {
        from = if from - end < patch { start } else { from };
    }
    for &[start, end] in &stretches[longest + 1..] {
        to = if start - to < patch { end } else { to };
    }
    Some([from, to])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_attached_patch_belongs_to_the_bubble_and_a_far_one_does_not() {
        let positions: Vec<f64> = (0..40).map(f64::from).collect();
        let shear =
            |reversed: fn(i32) -> bool| (0..40).map(|at| if reversed(at) { -1.0 } else { 3.0 }).collect::<Vec<_>>();
        assert_eq!(
            bubble_ends(&positions, &shear(|at| matches!(at, 0 | 4..=6 | 8..=20 | 33..=34))),
            Some([3.75, 20.25])
        );
        assert_eq!(bubble_ends(&positions, &shear(|at| matches!(at, 0 | 2..=4 | 6 | 9..=35))), Some([1.75, 35.25]));
        assert_eq!(bubble_ends(&positions, &shear(|_| false)), None);
    }
}
