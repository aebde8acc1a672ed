//! Locating very many points, through a grid of bins.

use std::array;
use std::sync::Arc;

use super::locate::bounding_box;
use super::{Mesh, Point};

/// How far outside the mesh a point may lie, in cell diagonals. Two meshes of one curved wall differ by less.
const REACH: f64 = 0.1;

pub struct PointLocator {
    pub mesh: Arc<Mesh>,
    lower: Point,
    extent: Point,
    /// Along each axis.
    count: usize,
    /// The cells that may hold a point of each bin.
    bins: Vec<Vec<u32>>,
    /// The lowest and highest corner of each cell's bounding box.
    boxes: Vec<(Point, Point)>,
}

impl PointLocator {
    /// Only the mesh's nodes are used.
    pub fn new(mesh: Arc<Mesh>) -> Self {
        let (lower, upper) = bounding_box(&mesh.nodes);
        let count = (mesh.cell_count() as f64).powf((mesh.dimension as f64).recip()).ceil() as usize;
        let (extent, bins) =
            (array::from_fn(|axis| upper[axis] - lower[axis]), vec![Vec::new(); count.pow(mesh.dimension as u32)]);
        let boxes = (0..mesh.cell_count()).map(|cell| bounding_box(mesh.cell_nodes(cell))).collect();
        let mut finder = Self { mesh, lower, extent, count, bins, boxes };
        for cell in 0..finder.mesh.cell_count() {
            let (lower, upper) = finder.boxes[cell];
            let [from, to] = [(lower, -REACH), (upper, REACH)]
                .map(|(corner, margin)| finder.bin(array::from_fn(|c| corner[c] + margin * (upper[c] - lower[c]))));
            for (j, k) in (from[2]..=to[2]).flat_map(|k| (from[1]..=to[1]).map(move |j| (j, k))) {
                (from[0]..=to[0]).for_each(|i| finder.bins[i + count * (j + count * k)].push(cell as u32));
            }
        }
        finder
    }

    /// The least coordinates of the mesh.
    pub fn corner(&self) -> Point {
        self.lower
    }

    /// The lengths of the mesh along the axes.
    pub fn extent(&self) -> Point {
        self.extent
    }

    /// As [`Mesh::locate`].
    pub fn locate(&self, point: Point) -> Option<(usize, Point)> {
        self.locate_inside(point).or_else(|| self.mesh.locate_among(self.candidates(point), point, [REACH; 2]))
    }

    /// With no allowance for a point just outside.
    pub fn locate_inside(&self, point: Point) -> Option<(usize, Point)> {
        let may_hold = |&cell: &usize| {
            let (lower, upper) = self.boxes[cell];
            (0..self.mesh.dimension).all(|axis| (lower[axis]..=upper[axis]).contains(&point[axis]))
        };
        self.mesh.locate_among(self.candidates(point).filter(may_hold), point, [0.0, 1e-9])
    }

    fn candidates(&self, point: Point) -> impl Iterator<Item = usize> + Clone {
        let [i, j, k] = self.bin(point);
        self.bins[i + self.count * (j + self.count * k)].iter().map(|&cell| cell as usize)
    }

    fn bin(&self, point: Point) -> [usize; 3] {
        let index = |axis: usize| ((point[axis] - self.lower[axis]) / self.extent[axis] * self.count as f64) as usize;
        array::from_fn(|axis| if axis < self.mesh.dimension { index(axis).min(self.count - 1) } else { 0 })
    }
}
