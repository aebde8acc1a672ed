//! Where the mean flow leaves a wall, and where it comes back.

use super::series::{Estimate, Series};
use super::walls::WallLoads;
use crate::archive::Archive;
use crate::dg::Space;
use crate::parallel::Reduction;

/// An attached patch lies within a bubble if it is shorter than this share of the longest reversed stretch.
const LONGEST_PATCH: f64 = 0.15;

pub struct Bubble {
    /// The x of each place along the wall, in ascending order.
    places: Vec<f64>,
    /// For each of this rank's wall nodes that counts: its number, its place, and its share of the area there.
    shares: Vec<(usize, usize, f64)>,
    present: Vec<f64>,
    /// Of the shear at each place.
    series: Series,
}

impl Bubble {
    /// On the parts of a boundary that have the fluid above them.
    pub fn new(space: &Space, walls: &WallLoads, boundary: usize) -> Self {
        let nodes =
            || walls.nodes.iter().enumerate().filter(|(_, node)| node.boundary == boundary && node.normal[1] < -0.1);
        let mut places = space.world().all_gather(&nodes().map(|(_, node)| node.position[0]).collect::<Vec<_>>());
        let tolerance = 1e-6 * space.measures.shortest_edge;
        places.sort_by(f64::total_cmp);
        places.dedup_by(|later, earlier| *later - *earlier < tolerance);
        let place = |x: f64| places.partition_point(|&place| place <= x) - 1;
        let mut areas = vec![0.0; places.len()];
        nodes().for_each(|(_, node)| areas[place(node.position[0])] += node.area);
        space.world().reduce(Reduction::Sum(&mut areas));
        let shares =
            nodes().map(|(at, node)| (at, place(node.position[0]), node.area / areas[place(node.position[0])]));
        Self { shares: shares.collect(), series: Series::new(places.len()), present: areas, places }
    }

    pub fn checkpoint(&mut self, archive: &mut Archive) {
        archive.checked("bubble", &mut self.series, Series::fits);
    }

    pub fn add(&mut self, space: &Space, walls: &WallLoads, weight: f64) {
        self.present.fill(0.0);
        self.shares.iter().for_each(|&(node, place, share)| {
            self.present[place] += share * walls.shear(&walls.nodes[node], &walls.loads)
        });
        space.world().reduce(Reduction::Sum(&mut self.present));
        self.series.add(weight, &self.present);
    }

    /// Nothing, if the mean flow stays attached.
    pub fn results(&self) -> Vec<(&'static str, Estimate)> {
        let end =
            |which: usize| self.series.estimate(|shear| ends(&self.places, shear).map_or(f64::NAN, |ends| ends[which]));
        [("separation", end(0)), ("reattachment", end(1))]
            .into_iter()
            .filter(|(_, end)| end.value.is_finite())
            .collect()
    }
}

/// The ends of the longest stretch of reversed shear, with all that short attached patches part from it. A stretch that
/// reaches in from before the wall's first place, as over the crest of a hill, is a bubble of its own.
fn ends(places: &[f64], shear: &[f64]) -> Option<[f64; 2]> {
    let zero = |at: usize| places[at] + (places[at + 1] - places[at]) * shear[at] / (shear[at] - shear[at + 1]);
    let open = places.first().copied().filter(|_| shear[0] < 0.0);
    let crossings = (0..places.len().saturating_sub(1)).filter(|&at| (shear[at] < 0.0) != (shear[at + 1] < 0.0));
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
        let places: Vec<f64> = (0..40).map(f64::from).collect();
        let shear =
            |reversed: fn(i32) -> bool| (0..40).map(|at| if reversed(at) { -1.0 } else { 3.0 }).collect::<Vec<_>>();
        assert_eq!(ends(&places, &shear(|at| matches!(at, 0 | 4..=6 | 8..=20 | 33..=34))), Some([3.75, 20.25]));
        assert_eq!(ends(&places, &shear(|at| matches!(at, 0 | 2..=4 | 6 | 9..=35))), Some([1.75, 35.25]));
        assert_eq!(ends(&places, &shear(|_| false)), None);
    }
}
