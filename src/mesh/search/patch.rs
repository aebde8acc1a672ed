//! One curved face as a polynomial, and the distance from a point to it.

use std::array;

use crate::mesh::{Mesh, Point};
use crate::vector::{difference, dot};

const NEWTON_STEPS: usize = 30;
/// The most times that the line search halves a Newton step.
const HALVINGS: i32 = 12;
/// Newton's method stops at a step this short. The distance is stationary there, so its error is of the step's square.
const LAST_STEP: f64 = 1e-8;

/// x(s, t) = Σ c_ij sⁱ tʲ on [−1, 1]². In 2D it does not depend on t.
pub struct FacePatch {
    /// The number of nodes along an edge.
    nodes_1d: usize,
    nodes: Vec<Point>,
    coefficients: Vec<Point>,
}

/// [x, x_s, x_t, x_ss, x_st, x_tt].
type Derivatives = [Point; 6];

impl FacePatch {
    pub fn new(mesh: &Mesh, cell: usize, face: usize) -> Self {
        let nodes_1d = mesh.order + 1;
        let on_face = |node: usize| node / nodes_1d.pow(face as u32 / 2) % nodes_1d == face % 2 * mesh.order;
        let numbered = mesh.cell_nodes(cell).iter().enumerate();
        let nodes: Vec<Point> = numbered.filter(|(node, _)| on_face(*node)).map(|(_, &x)| x).collect();
        let mut coefficients = nodes.clone();
        for (line_stride, stride) in [(nodes_1d, 1), (1, nodes_1d)].into_iter().take(mesh.dimension - 1) {
            (0..nodes.len() / nodes_1d)
                .for_each(|line| to_monomials(&mut coefficients[line * line_stride..], stride, nodes_1d));
        }
        Self { nodes_1d, nodes, coefficients }
    }

    /// Two corners of a box that holds the whole face.
    pub fn bounds(&self) -> [Point; 2] {
        let half_width = |c: usize| self.coefficients[1..].iter().map(|term| term[c].abs()).sum::<f64>();
        [-1.0, 1.0].map(|sign| array::from_fn(|c| self.coefficients[0][c] + sign * half_width(c)))
    }

    /// The least |x − point|², by Newton's method from the nearest node, kept on the face.
    pub fn square_distance(&self, point: Point) -> f64 {
        let square = |x: Point| dot(difference(x, point), difference(x, point));
        let nearest = self.nodes.iter().map(|&x| square(x)).zip(0..).min_by(|a, b| a.0.total_cmp(&b.0));
        let node: usize = nearest.map_or(0, |nearest| nearest.1);
        let mut at = [node % self.nodes_1d, node / self.nodes_1d].map(|index| abscissa(index, self.nodes_1d));
        let mut here = self.derivatives(at);
        for _ in 0..NEWTON_STEPS {
            let step = newton_step(at, &here, point);
            if step[0].abs() + step[1].abs() < LAST_STEP {
                let last = self.derivatives([0, 1].map(|i| (at[i] + step[i]).clamp(-1.0, 1.0)));
                return square(last[0]).min(square(here[0]));
            }
            // Slightly more than fits, so that the step ends on the edge exactly.
            let room = |i: usize| if step[i] == 0.0 { 1.0 } else { (step[i].signum() - at[i]) / step[i] + 1e-6 };
            let longest = room(0).min(room(1)).min(1.0);
            let trial = |halvings: i32| {
                let next = [0, 1].map(|i| (at[i] + step[i] * longest * 0.5f64.powi(halvings)).clamp(-1.0, 1.0));
                Some((next, self.derivatives(next))).filter(|(_, there)| square(there[0]) < square(here[0]))
            };
            let Some(better) = (0..HALVINGS).find_map(trial) else { break };
            (at, here) = better;
        }
        square(here[0])
    }

    fn derivatives(&self, [s, t]: [f64; 2]) -> Derivatives {
        let horner = |[value, derivative, second]: [Point; 3], x: f64, term: Point| -> [Point; 3] {
            let next = |own: Point, factor: f64, lower: Point| array::from_fn(|c| own[c] * x + factor * lower[c]);
            [next(value, 1.0, term), next(derivative, 1.0, value), next(second, 2.0, derivative)]
        };
        let mut along_t = [[[0.0; 3]; 3]; 3];
        for row in self.coefficients.chunks_exact(self.nodes_1d).rev() {
            let along_s = row.iter().rev().fold([[0.0; 3]; 3], |sums, &term| horner(sums, s, term));
            along_t = array::from_fn(|order| horner(along_t[order], t, along_s[order]));
        }
        [along_t[0][0], along_t[1][0], along_t[0][1], along_t[2][0], along_t[1][1], along_t[0][2]]
    }
}

/// The Newton step towards the least distance. A coordinate that would leave the face is held fixed.
fn newton_step(at: [f64; 2], &[x, x_s, x_t, x_ss, x_st, x_tt]: &Derivatives, point: Point) -> [f64; 2] {
    let offset = difference(x, point);
    let gradient = [dot(offset, x_s), dot(offset, x_t)];
    let metric = [dot(x_s, x_s), dot(x_s, x_t), dot(x_t, x_t)];
    let hessian = [metric[0] + dot(offset, x_ss), metric[1] + dot(offset, x_st), metric[2] + dot(offset, x_tt)];
    let solve = |free: [bool; 2], [ss, st, tt]: [f64; 3]| {
        let [(ss, g_s), (tt, g_t)] =
            [(0, ss), (1, tt)].map(|(i, diagonal)| if free[i] { (diagonal, gradient[i]) } else { (1.0, 0.0) });
        let st = if free == [true; 2] { st } else { 0.0 };
        let determinant = ss * tt - st * st;
        (ss > 0.0 && determinant > 0.0).then(|| [st * g_t - tt * g_s, st * g_s - ss * g_t].map(|x| x / determinant))
    };
    // Beyond a centre of curvature the Hessian is indefinite, and Gauss-Newton takes over.
    let step = |free: [bool; 2]| solve(free, hessian).or_else(|| solve(free, metric)).unwrap_or([0.0; 2]);
    let leaves = |i: usize, towards: f64| at[i].abs() == 1.0 && towards * at[i] > 0.0;
    let free = [0, 1].map(|i| metric[2 * i] > 0.0 && !leaves(i, -gradient[i]));
    let first = step(free);
    step([0, 1].map(|i| free[i] && !leaves(i, first[i])))
}

/// The coordinate in [−1, 1] of an equispaced node.
fn abscissa(index: usize, nodes_1d: usize) -> f64 {
    2.0 * index as f64 / (nodes_1d - 1) as f64 - 1.0
}

/// Turns values at equispaced points into monomial coefficients, through divided differences (Björck & Pereyra 1970).
fn to_monomials(line: &mut [Point], stride: usize, nodes_1d: usize) {
    for level in 1..nodes_1d {
        for i in (level..nodes_1d).rev() {
            let width = abscissa(i, nodes_1d) - abscissa(i - level, nodes_1d);
            line[i * stride] = difference(line[i * stride], line[(i - 1) * stride]).map(|rise| rise / width);
        }
    }
    for level in (0..nodes_1d - 1).rev() {
        for i in level..nodes_1d - 1 {
            line[i * stride] =
                difference(line[i * stride], line[(i + 1) * stride].map(|c| c * abscissa(level, nodes_1d)));
        }
    }
}
