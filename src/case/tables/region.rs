//! Sample points of the mesh or of a boundary, at which a field of the case is checked to be finite before the run.

use crate::case::error::KeyError;
use crate::case::reader::ValueReader;
use crate::dg::Function;
use crate::mesh::{Link, Mesh, Point, format_point};

const MAX_SAMPLES: usize = 1000;

/// The reference coordinates of a cell's sample. They avoid its centre, where a removable singularity such as that of
/// sin(r)/r tends to lie.
const SAMPLE_POINT: Point = [0.41, 0.47, 0.57];

/// A part of the mesh on which fields are given, with some points at which to try them.
pub struct Region {
    pub dimension: usize,
    samples: Vec<Point>,
}

impl Region {
    pub fn interior(mesh: &Mesh) -> Self {
        Self::new(mesh, (0..mesh.cell_count()).collect(), |cell| position(mesh, cell, SAMPLE_POINT))
    }

    pub fn boundary(mesh: &Mesh, index: usize) -> Self {
        let links = (0..mesh.links.len()).filter(|&link| mesh.links[link] == Link::Boundary(index));
        Self::new(mesh, links.collect(), |link| {
            let (cell, face) = (link / mesh.faces_per_cell(), link % mesh.faces_per_cell());
            let mut reference = SAMPLE_POINT;
            reference[face / 2] = (face % 2) as f64;
            position(mesh, cell, reference)
        })
    }

    fn new(mesh: &Mesh, places: Vec<usize>, point: impl Fn(usize) -> Point) -> Self {
        // An odd stride does not alias with rows of 2ⁿ cells.
        let stride = places.len().div_ceil(MAX_SAMPLES) | 1;
        Self { dimension: mesh.dimension, samples: places.into_iter().step_by(stride).map(point).collect() }
    }

    /// One of its points as text, to tell the user where it lies.
    pub fn sample_position(&self) -> String {
        format_point(self.samples.first().copied().unwrap_or_default())
    }

    /// Reads a scalar field that is given on this region.
    pub fn scalar(&self, entry: &ValueReader) -> Result<Function, KeyError> {
        entry.field(&self.samples)
    }

    /// Reads a vector field that is given on this region.
    pub fn vector(&self, entry: &ValueReader) -> Result<Vec<Function>, KeyError> {
        entry.vector(self.dimension, |component| self.scalar(component))
    }

    pub fn zero_vector(&self) -> Vec<Function> {
        vec![Function::Constant(0.0); self.dimension]
    }
}

/// The position of a reference point of a cell, extrapolated linearly from a corner. On a face that is normal to an
/// axis, that coordinate is exact.
fn position(mesh: &Mesh, cell: usize, reference: Point) -> Point {
    let nodes = mesh.cell_nodes(cell);
    let reach = |axis: usize| mesh.order * (mesh.order + 1).pow(axis as u32);
    let free = || (0..mesh.dimension).filter(|&axis| reference[axis] < 1.0);
    let corner: usize = (0..mesh.dimension).filter(|&axis| reference[axis] == 1.0).map(reach).sum();
    std::array::from_fn(|i| {
        let along = |axis: usize| reference[axis] * (nodes[corner + reach(axis)][i] - nodes[corner][i]);
        nodes[corner][i] + free().map(along).sum::<f64>()
    })
}
