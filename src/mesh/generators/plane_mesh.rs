//! A mesh of several blocks, drawn in the x-y plane and extruded along z.

use eddyline_kernels::LANES;

use super::spacing;
use crate::mesh::{Mesh, MeshError, RawMesh};

/// The extent of a 3D mesh along z, from zero.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub cells: usize,
    pub length: f64,
    /// γ of the tanh clustering towards both ends.
    pub stretch: f64,
}

/// A cell of the plane.
pub struct Quad {
    /// The numbers of its vertices, first axis fastest.
    pub corners: [usize; 4],
    /// Its (order + 1)² nodes.
    pub nodes: Vec<[f64; 2]>,
    /// The boundary of each face that lies on one.
    pub sides: [Option<usize>; 4],
}

/// A tensor-product grid, from which blocks of rectangles are cut.
pub struct TensorGrid {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    pub order: usize,
}

impl TensorGrid {
    pub fn vertex(&self, [i, j]: [usize; 2]) -> usize {
        i + self.x.len() * j
    }

    pub fn vertex_count(&self) -> usize {
        self.x.len() * self.y.len()
    }

    pub fn quad(&self, [i, j]: [usize; 2], sides: [Option<usize>; 4]) -> Quad {
        let [x, y] = [&self.x[i..], &self.y[j..]].map(|edges| spacing::uniform(edges[0], edges[1], self.order));
        Quad {
            corners: [[i, j], [i + 1, j], [i, j + 1], [i + 1, j + 1]].map(|corner| self.vertex(corner)),
            nodes: y.iter().flat_map(|&y| x.iter().map(move |&x| [x, y])).collect(),
            sides,
        }
    }
}

/// A line of adjacent quads. Consecutive columns of equal length form a block.
pub type QuadColumn = Vec<Quad>;

/// The quads of the x-y plane, and the names of their boundaries.
pub struct PlaneMesh {
    pub order: usize,
    pub boundaries: &'static [&'static str],
    /// List the curved cells together: then at most one batch mixes them with rectangles, which are cheaper.
    pub columns: Vec<QuadColumn>,
}

/// A cell, as its quad and the index of its layer along z.
type ExtrudedQuad<'a> = (&'a Quad, usize);

impl PlaneMesh {
    /// The mesh, which is 3D if it has a span. Its two ends belong to the boundary `ends`, or else are periodic.
    pub fn build(&self, span: Option<Span>, ends: Option<usize>) -> Result<Mesh, MeshError> {
        let mut raw = RawMesh {
            dimension: if span.is_some() { 3 } else { 2 },
            order: self.order,
            nodes: Vec::new(),
            corners: Vec::new(),
            boundaries: self.boundaries.iter().map(|&name| name.to_owned()).collect(),
            tags: Vec::new(),
        };
        let Some(span) = span else {
            self.cells(1).for_each(|(quad, _)| add_cell(&mut raw, quad, &[0.0], &quad.corners));
            return Mesh::connect(raw);
        };

        let (front, back) = ends.map_or((self.boundaries.len(), self.boundaries.len() + 1), |both| (both, both));
        if ends.is_none() {
            raw.boundaries.extend(["zmin", "zmax"].map(str::to_owned));
        }
        let z = spacing::towards_ends(0.0, span.length, span.cells, span.stretch);
        for (quad, layer) in self.cells(span.cells) {
            let [lower, upper] = [layer, layer + 1].map(|level| quad.corners.map(|vertex| vertex * z.len() + level));
            add_cell(&mut raw, quad, &spacing::uniform(z[layer], z[layer + 1], self.order), &[lower, upper].concat());
            raw.tags.extend((layer == 0).then(|| (lower.to_vec(), front)));
            raw.tags.extend((layer + 1 == span.cells).then(|| (upper.to_vec(), back)));
        }
        let mut mesh = Mesh::connect(raw)?;
        if ends.is_none() {
            mesh.join_periodic(front, back)?;
        }
        Ok(mesh)
    }

    /// The cells in the order of batch and lane. Those that the blocks leave over come last.
    fn cells(&self, layers: usize) -> impl Iterator<Item = ExtrudedQuad<'_>> {
        let (mut batches, mut rest) = (Vec::new(), Vec::new());
        for block in self.columns.chunk_by(|a, b| a.len() == b.len()) {
            distribute_to_lanes(block, layers, &mut batches, &mut rest);
        }
        batches.into_iter().chain(rest)
    }
}

/// Cuts a block into one equal part for each lane, across the layers as far as they divide and then across the columns.
/// The neighbours of a batch are then mostly one other batch. Columns that are left over go to `rest`.
fn distribute_to_lanes<'a>(
    block: &'a [QuadColumn],
    layers: usize,
    batches: &mut Vec<ExtrudedQuad<'a>>,
    rest: &mut Vec<ExtrudedQuad<'a>>,
) {
    let slabs = LANES.min(1 << layers.trailing_zeros());
    let strips = LANES / slabs;
    let (depth, width) = (layers / slabs, block.len() / strips);
    for (column, row) in (0..width).flat_map(|column| (0..block[0].len()).map(move |row| (column, row))) {
        for layer in 0..depth {
            let in_lane = |lane: usize| (&block[lane / slabs * width + column][row], lane % slabs * depth + layer);
            batches.extend((0..LANES).map(in_lane));
        }
    }
    rest.extend(block[strips * width..].iter().flatten().flat_map(|quad| (0..layers).map(move |layer| (quad, layer))));
}

/// Adds the cell that has the nodes of `quad` at each of these heights, and tags its sides.
fn add_cell(raw: &mut RawMesh, quad: &Quad, heights: &[f64], corners: &[usize]) {
    raw.nodes.extend(heights.iter().flat_map(|&z| quad.nodes.iter().map(move |&[x, y]| [x, y, z])));
    raw.corners.extend(corners);
    for (face, boundary) in quad.sides.into_iter().enumerate() {
        let on_face = (0..corners.len()).filter(|corner| corner >> (face / 2) & 1 == face % 2);
        raw.tags.extend(boundary.map(|boundary| (on_face.map(|corner| corners[corner]).collect(), boundary)));
    }
}
