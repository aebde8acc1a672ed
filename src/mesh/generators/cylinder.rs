//! A circular cylinder in a channel.
//!
//! A grid of rectangles has a square hole round the cylinder. An O-grid fills it, blending the circle into the square.

use std::array;
use std::f64::consts::{FRAC_PI_4, TAU};
use std::ops::Range;

use super::plane_mesh::{PlaneMesh, Quad, QuadColumn, Span, TensorGrid};
use super::spacing::{concatenate, geometric, growth_exponent, reversed, uniform};
use crate::mesh::{Mesh, MeshError};

const BOUNDARIES: &[&str] = &["inflow", "outflow", "walls", "cylinder"];
const INFLOW: usize = 0;
const OUTFLOW: usize = 1;
const WALLS: usize = 2;
const CYLINDER: usize = 3;

/// A channel from the origin, with a cylinder along z.
#[derive(Clone, Debug)]
pub struct CylinderDomain {
    /// Rectangles along x and y, counting those of the hole. They must pass [`CylinderDomain::has_enough_cells`].
    pub cells: [usize; 2],
    pub size: [f64; 2],
    pub centre: [f64; 2],
    pub diameter: f64,
    pub span: Option<Span>,
    /// Whether the ends along z are periodic, and not walls.
    pub periodic: bool,
    /// The polynomial degree of the cells' shapes.
    pub order: usize,
}

/// The number of cells in each block.
struct BlockCounts {
    /// Along x and y, the cells before the square and after it.
    margins: [[usize; 2]; 2],
    /// The cells along a side of the square.
    side: usize,
    /// The cells from the circle to the square.
    rings: usize,
}

impl CylinderDomain {
    /// Whether each block gets a cell.
    pub fn has_enough_cells([along, across]: [usize; 2]) -> bool {
        across >= 4 && along >= across
    }

    /// The distance from the centre to the nearest side of the channel; negative outside it.
    pub fn clearance(&self) -> f64 {
        (0..2).map(|axis| self.centre[axis].min(self.size[axis] - self.centre[axis])).fold(f64::INFINITY, f64::min)
    }

    /// The number of cells in the plane.
    pub fn quad_count(&self) -> usize {
        let BlockCounts { side, rings, .. } = self.blocks();
        self.cells[0] * self.cells[1] - side * side + 4 * side * rings
    }

    /// Half the side of the square: a diameter, or half-way from the circle to a side that is nearer.
    fn square_half_width(&self) -> f64 {
        self.diameter.min((self.diameter / 2.0 + self.clearance()) / 2.0)
    }

    /// The lengths before the square and after it.
    fn gaps(&self, axis: usize) -> [f64; 2] {
        [self.centre[axis], self.size[axis] - self.centre[axis]].map(|distance| distance - self.square_half_width())
    }

    /// The counts are rounded on the coarsest mesh that halving reaches, so that doubling `cells` doubles each of them.
    fn blocks(&self) -> BlockCounts {
        let (mut cells, mut scale) = (self.cells, 1);
        while cells.iter().all(|count| count.is_multiple_of(2)) && Self::has_enough_cells(cells.map(|n| n / 2)) {
            (cells, scale) = (cells.map(|count| count / 2), scale * 2);
        }
        let side = cells[1] - (cells[1] + 1) / 4 * 2;
        let spacing = 2.0 * self.square_half_width() / side as f64;
        let margins =
            array::from_fn(|axis| divide_cells(cells[axis] - side, self.gaps(axis), spacing).map(|n| scale * n));
        BlockCounts { margins, side: scale * side, rings: scale * (cells[1] / 2) }
    }

    /// The cell edges along one axis: uniform across the square, and growing geometrically away from it.
    fn edges(&self, axis: usize, blocks: &BlockCounts) -> Vec<f64> {
        let [low, high] = [-1.0, 1.0].map(|sign| self.centre[axis] + sign * self.square_half_width());
        let spacing = (high - low) / blocks.side as f64;
        let away =
            |from: f64, to: f64, count| geometric(from, to, count, growth_exponent((to - from).abs(), count, spacing));
        let [before, after] = blocks.margins[axis];
        concatenate([
            reversed(away(low, 0.0, before)),
            uniform(low, high, blocks.side),
            away(high, self.size[axis], after),
        ])
    }

    /// The rectangles, in columns from the inflow to the outflow.
    fn rectangles(&self, grid: &TensorGrid, [hole_x, hole_y]: &[Range<usize>; 2]) -> Vec<QuadColumn> {
        let [columns, rows] = self.cells;
        let quad = |i: usize, j: usize| {
            let sides = [(i == 0, INFLOW), (i + 1 == columns, OUTFLOW), (j == 0, WALLS), (j + 1 == rows, WALLS)];
            grid.quad([i, j], sides.map(|(is_on, boundary)| is_on.then_some(boundary)))
        };
        let column =
            |i| (0..rows).filter(|j| !(hole_x.contains(&i) && hole_y.contains(j))).map(|j| quad(i, j)).collect();
        (0..columns).map(column).collect()
    }

    /// The O-grid, in columns that run outwards, anticlockwise from the square's lower right corner.
    fn o_grid(&self, grid: &TensorGrid, hole: &[Range<usize>; 2], rings: usize) -> Vec<QuadColumn> {
        let (perimeter, radius) = (perimeter(hole), self.diameter / 2.0);
        // A thickness proportional to the radius keeps the cells' aspect ratio constant.
        let blend = geometric(0.0, 1.0, rings, (self.square_half_width() / radius).ln());
        let vertex = |ring: usize, ray: usize| {
            let ray = ray % perimeter.len();
            if ring == rings { grid.vertex(perimeter[ray]) } else { grid.vertex_count() + ray * rings + ring }
        };
        let node = |ray: usize, fraction: f64, blend: f64| -> [f64; 2] {
            let angle = TAU * (ray as f64 + fraction) / perimeter.len() as f64 - FRAC_PI_4;
            let [from, to] =
                [ray, (ray + 1) % perimeter.len()].map(|ray| [grid.x[perimeter[ray][0]], grid.y[perimeter[ray][1]]]);
            array::from_fn(|axis| {
                let on_circle = self.centre[axis] + radius * [angle.cos(), angle.sin()][axis];
                let on_square = from[axis] + fraction * (to[axis] - from[axis]);
                (1.0 - blend) * on_circle + blend * on_square
            })
        };
        let quad = |ring: usize, ray: usize| {
            let (blends, fractions) =
                (uniform(blend[ring], blend[ring + 1], self.order), uniform(0.0, 1.0, self.order));
            Quad {
                corners: [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(out, round)| vertex(ring + out, ray + round)),
                nodes: fractions
                    .iter()
                    .flat_map(|&fraction| blends.iter().map(move |&blend| node(ray, fraction, blend)))
                    .collect(),
                sides: [(ring == 0).then_some(CYLINDER), None, None, None],
            }
        };
        (0..perimeter.len()).map(|ray| (0..rings).map(|ring| quad(ring, ray)).collect()).collect()
    }
}

/// Divides `total` cells between two gaps. Each next cell goes to the gap whose cells grow faster from `spacing`, or
/// else are larger.
fn divide_cells(total: usize, gaps: [f64; 2], spacing: f64) -> [usize; 2] {
    let need = |gap: f64, count: usize| (growth_exponent(gap, count, spacing) / count as f64, gap / count as f64);
    let mut counts = [1, 1];
    for _ in 2..total {
        counts[usize::from(need(gaps[1], counts[1]) >= need(gaps[0], counts[0]))] += 1;
    }
    counts
}

/// The vertices round a hole, anticlockwise from its lower right corner.
fn perimeter([x, y]: &[Range<usize>; 2]) -> Vec<[usize; 2]> {
    let right = y.clone().map(|j| [x.end, j]);
    let top = x.clone().rev().map(|i| [i + 1, y.end]);
    let left = y.clone().rev().map(|j| [x.start, j + 1]);
    let bottom = x.clone().map(|i| [i, y.start]);
    right.chain(top).chain(left).chain(bottom).collect()
}

impl Mesh {
    /// The mesh around a cylinder. Its boundaries are `inflow` at x = 0, `outflow`, `walls` and `cylinder`.
    pub fn from_cylinder(shape: &CylinderDomain) -> Result<Self, MeshError> {
        let blocks = shape.blocks();
        let grid = TensorGrid { x: shape.edges(0, &blocks), y: shape.edges(1, &blocks), order: shape.order };
        let hole = blocks.margins.map(|[before, _]| before..before + blocks.side);
        let mut columns = shape.o_grid(&grid, &hole, blocks.rings);
        columns.extend(shape.rectangles(&grid, &hole));
        let ends = (!shape.periodic).then_some(WALLS);
        PlaneMesh { order: shape.order, boundaries: BOUNDARIES, columns }.build(shape.span, ends)
    }
}
