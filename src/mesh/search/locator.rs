//! Point location for very many points, through a spatial index of the cells.

use std::sync::Arc;

use super::index::SpatialIndex;
use super::locate::bounding_box;
use crate::mesh::{Mesh, Point};
use crate::vector::distance;

/// How far outside the mesh a point may lie, in cell diagonals. Two meshes of one curved wall differ by less.
const MARGIN: f64 = 0.1;

pub struct PointLocator {
    pub mesh: Arc<Mesh>,
    lower: Point,
    /// The lower and the upper corner of each cell's bounding box.
    boxes: Vec<(Point, Point)>,
    /// The same boxes, widened by the margin.
    cells: SpatialIndex,
}

impl PointLocator {
    /// Only the mesh's nodes are used.
    pub fn new(mesh: Arc<Mesh>) -> Self {
        let boxes: Vec<_> = (0..mesh.cell_count()).map(|cell| bounding_box(mesh.cell_nodes(cell))).collect();
        let widened = |&(lower, upper): &(Point, Point)| {
            let margin = MARGIN * distance(upper, lower);
            [lower.map(|coordinate| coordinate - margin), upper.map(|coordinate| coordinate + margin)]
        };
        let cells = SpatialIndex::of_boxes(boxes.iter().map(widened));
        Self { lower: bounding_box(&mesh.nodes).0, mesh, boxes, cells }
    }

    /// The lower corner of the mesh's bounding box.
    pub fn corner(&self) -> Point {
        self.lower
    }

    /// As [`Mesh::locate`], but a point may lie outside the mesh by a tenth of a cell's diagonal.
    pub fn locate(&self, point: Point) -> Option<(usize, Point)> {
        self.locate_inside(point).or_else(|| self.mesh.locate_among(self.candidates(point), point, [MARGIN; 2]))
    }

    /// As [`Self::locate`], but `None` for a point that lies outside by more than round-off.
    pub fn locate_inside(&self, point: Point) -> Option<(usize, Point)> {
        let may_hold = |&cell: &usize| {
            let (lower, upper) = self.boxes[cell];
            (0..self.mesh.dimension).all(|axis| (lower[axis]..=upper[axis]).contains(&point[axis]))
        };
        self.mesh.locate_among(self.candidates(point).filter(may_hold), point, [0.0, 1e-9])
    }

    /// As [`Self::locate`], for a point that lies outside by at most `tolerance` cell diagonals.
    pub fn locate_within(&self, point: Point, tolerance: f64) -> Option<(usize, Point)> {
        let margin = if self.mesh.order == 1 { tolerance } else { MARGIN };
        self.locate_inside(point).or_else(|| self.mesh.locate_among(self.candidates(point), point, [margin, tolerance]))
    }

    fn candidates(&self, mut point: Point) -> impl Iterator<Item = usize> {
        point[self.mesh.dimension..].fill(0.0);
        self.cells.within(0.0, point)
    }
}
