//! A round pipe, as an O-grid about a core of rounded squares.

use std::f64::consts::FRAC_PI_4;

use super::plane_mesh::{PlaneMesh, Quad, Span};
use super::spacing::{towards_start, uniform};
use crate::mesh::{Mesh, MeshError};

/// How far the core's outline is bent from a square towards a circle, which evens out the angles at its corners.
const CORE_ROUNDING: f64 = 0.5;

/// A pipe about the z axis, periodic along it. Its only boundary is `wall`.
#[derive(Clone, Debug)]
pub struct PipeDomain {
    /// Cells along a quarter of the circumference, which is also a side of the core, and from the core to the wall.
    pub cells: [usize; 2],
    pub diameter: f64,
    /// γ of the tanh clustering towards the wall.
    pub stretch: f64,
    pub span: Span,
    /// The polynomial degree of the cells' shapes.
    pub order: usize,
}

impl PipeDomain {
    /// The number of cells in a cross-section.
    pub fn quad_count(&self) -> usize {
        self.cells[0] * (self.cells[0] + 4 * self.cells[1])
    }

    /// The point of the wall at s from −1 to 1 along the quarter about +x.
    fn on_wall(&self, s: f64) -> [f64; 2] {
        [(FRAC_PI_4 * s).cos(), (FRAC_PI_4 * s).sin()].map(|part| part * self.diameter / 2.0)
    }

    /// The same on the core's outline. Without stretch, the cells along a radius are about equally thick.
    fn on_core(&self, s: f64) -> [f64; 2] {
        let [side, rings] = self.cells.map(|count| count as f64);
        let (fraction, square) = (side / (side + 1.6 * rings), self.on_wall(1.0)[0]);
        [0, 1].map(|c| fraction * (CORE_ROUNDING * self.on_wall(s)[c] + (1.0 - CORE_ROUNDING) * square * [1.0, s][c]))
    }

    /// The transfinite interpolation of that outline, on [−1, 1]².
    fn in_core(&self, [s, t]: [f64; 2]) -> [f64; 2] {
        let ([right, top], corner) = ([t, s].map(|along| self.on_core(along)), self.on_core(1.0)[0]);
        [s * (right[0] - corner) + top[1], t * (top[0] - corner) + right[1]]
    }
}

impl Mesh {
    pub fn from_pipe(shape: &PipeDomain) -> Result<Self, MeshError> {
        let PipeDomain { cells: [side, rings], order, .. } = *shape;
        let (edges, depths) = (uniform(-1.0, 1.0, side), towards_start(0.0, 1.0, rings, shape.stretch));
        let nodes = |first: &[f64], second: &[f64], place: &dyn Fn([f64; 2]) -> [f64; 2]| {
            let [first, second] = [first, second].map(|edges| uniform(edges[0], edges[1], order));
            second.iter().flat_map(|&b| first.iter().map(move |&a| place([a, b]))).collect()
        };
        let core_vertex = |[i, j]: [usize; 2]| i + (side + 1) * j;
        // Rays count anticlockwise from the core's lower right corner, and rings inwards from the wall.
        let vertex = |ray: usize, ring: usize| {
            let (ray, at) = (ray % (4 * side), ray % side);
            let on_core = [[side, at], [side - at, side], [0, side - at], [at, 0]][ray / side];
            if ring == rings { core_vertex(on_core) } else { (side + 1).pow(2) + ray * rings + ring }
        };
        let ring_quad = |ray: usize, ring: usize| Quad {
            corners: [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(round, inwards)| vertex(ray + round, ring + inwards)),
            nodes: nodes(&edges[ray % side..], &depths[ring..], &|[s, depth]| {
                let [x, y] = [0, 1].map(|c| (1.0 - depth) * shape.on_wall(s)[c] + depth * shape.on_core(s)[c]);
                [[x, y], [-y, x], [-x, -y], [y, -x]][ray / side]
            }),
            sides: [None, None, (ring == 0).then_some(0), None],
        };
        let core_quad = |i: usize, j: usize| Quad {
            corners: [[i, j], [i + 1, j], [i, j + 1], [i + 1, j + 1]].map(core_vertex),
            nodes: nodes(&edges[i..], &edges[j..], &|at| shape.in_core(at)),
            sides: [None; 4],
        };
        let rays = (0..4 * side).map(|ray| (0..rings).map(|ring| ring_quad(ray, ring)).collect());
        let columns = rays.chain((0..side).map(|i| (0..side).map(|j| core_quad(i, j)).collect())).collect();
        PlaneMesh { order, boundaries: &["wall"], columns }.build(Some(shape.span), None)
    }
}
