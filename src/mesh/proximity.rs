//! The distance from any point to some boundaries and to their periodic images.

use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::patch::Patch;
use super::{Link, Mesh, Point};
use crate::vector::{difference, dot};

/// To each side along one period.
const MOST_IMAGES: f64 = 8.0;

pub struct BoundaryDistance {
    patches: Vec<Patch>,
    /// The box round each patch.
    boxes: RTree<GeomWithData<Rectangle<Point>, usize>>,
    /// From the boundaries to each image, nearest first.
    shifts: Vec<Point>,
}

impl BoundaryDistance {
    /// To the boundaries whose index is chosen.
    pub fn new(mesh: &Mesh, is_chosen: impl Fn(usize) -> bool) -> Self {
        let faces = mesh.faces_per_cell();
        let chosen = (0..mesh.links.len()).filter(|&at| matches!(mesh.links[at], Link::Boundary(b) if is_chosen(b)));
        let patches: Vec<_> = chosen.map(|at| Patch::new(mesh, at / faces, at % faces)).collect();
        let boxes = patches.iter().map(Patch::bounds).zip(0..);
        let boxes =
            boxes.map(|([lower, upper], index)| GeomWithData::new(Rectangle::from_corners(lower, upper), index));
        Self { boxes: RTree::bulk_load(boxes.collect()), patches, shifts: image_shifts(mesh) }
    }

    /// Infinite if no boundary is chosen.
    pub fn distance(&self, point: Point) -> f64 {
        if self.patches.is_empty() {
            return f64::INFINITY;
        }
        let mut least = f64::INFINITY;
        for point in self.shifts.iter().map(|&shift| difference(point, shift)) {
            if self.boxes.root().envelope().distance_2(&point) >= least {
                continue;
            }
            for (candidate, bound) in self.boxes.nearest_neighbor_iter_with_distance_2(point) {
                if bound >= least {
                    break;
                }
                least = least.min(self.patches[candidate.data].square_distance(point));
            }
        }
        least.sqrt()
    }
}

/// One image to each side along each period, and more where a sheared mesh is longer than its period.
fn image_shifts(mesh: &Mesh) -> Vec<Point> {
    let mut shifts = vec![[0.0; 3]];
    for shift in mesh.periods.iter().map(|period| period.shift) {
        if shifts.contains(&shift) {
            continue;
        }
        let along = || mesh.nodes.iter().map(|&node| dot(node, shift) / dot(shift, shift));
        let length = along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min);
        let images = (length - 1e-6).ceil().clamp(1.0, MOST_IMAGES) as i32;
        let row = |from: &Point| {
            let from = *from;
            (-images..=images).map(move |image| difference(from, shift.map(|c| c * f64::from(image))))
        };
        shifts = shifts.iter().flat_map(row).collect();
    }
    shifts.sort_by(|&a, &b| dot(a, a).total_cmp(&dot(b, b)));
    shifts
}
