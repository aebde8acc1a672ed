//! The distance from any point to some boundaries and to their periodic images.

use super::index::SpatialIndex;
use super::patch::FacePatch;
use crate::mesh::{Link, Mesh, Point};
use crate::vector::{difference, dot};

/// The most periodic images that are searched in either direction along one period.
const MAX_IMAGES: f64 = 8.0;

pub struct BoundaryDistance {
    patches: Vec<FacePatch>,
    /// The bounding box of each patch.
    boxes: SpatialIndex,
    /// The translations to the periodic images, shortest first, starting with zero.
    shifts: Vec<Point>,
}

impl BoundaryDistance {
    /// The distance to the boundaries whose index `is_chosen`.
    pub fn new(mesh: &Mesh, is_chosen: impl Fn(usize) -> bool) -> Self {
        let faces = mesh.faces_per_cell();
        let chosen = (0..mesh.links.len()).filter(|&at| matches!(mesh.links[at], Link::Boundary(b) if is_chosen(b)));
        let patches: Vec<_> = chosen.map(|at| FacePatch::new(mesh, at / faces, at % faces)).collect();
        let boxes = SpatialIndex::of_boxes(patches.iter().map(FacePatch::bounds));
        Self { patches, boxes, shifts: image_shifts(mesh) }
    }

    /// The distance from a point; infinite if no boundary is chosen.
    pub fn distance(&self, point: Point) -> f64 {
        if self.patches.is_empty() {
            return f64::INFINITY;
        }
        let mut least = f64::INFINITY;
        for point in self.shifts.iter().map(|&shift| difference(point, shift)) {
            if self.boxes.square_distance_to_bounds(point) >= least {
                continue;
            }
            for (candidate, bound) in self.boxes.nearest_first(point) {
                if bound >= least {
                    break;
                }
                least = least.min(self.patches[candidate].square_distance(point));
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
        let images = (length - 1e-6).ceil().clamp(1.0, MAX_IMAGES) as i32;
        let row = |from: &Point| {
            let from = *from;
            (-images..=images).map(move |image| difference(from, shift.map(|c| c * f64::from(image))))
        };
        shifts = shifts.iter().flat_map(row).collect();
    }
    shifts.sort_by(|&a, &b| dot(a, a).total_cmp(&dot(b, b)));
    shifts
}
