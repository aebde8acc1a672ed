//! Between the boxes of a stack and the cells of its line. Every function takes the two components in a row.

use eddyline_kernels::basis::{Matrix, Quadrature, values};
use eddyline_kernels::{Isa, Pack, Real, Tridiagonal};

use super::boxes::nodes_from_means;
use super::shape::box_faces;
use crate::odt::Grid;
use crate::parallel::Scratch;

/// A line cell is at most this share of the mean box of its DG cell.
const WIDEST_CELL: f64 = 1.0 / 3.0;

/// What a deconvolution does at a wall. At any other end its slope vanishes.
#[derive(Clone, Copy, Debug)]
pub enum Ends {
    /// It vanishes, as a velocity does.
    Zero,
    /// Its slope vanishes, as that of a force may.
    Flat,
}

pub struct Column {
    /// From the first wall.
    pub grid: Grid,
    /// For each face of the line, its position in mean boxes: k + 1 to each DG cell.
    pub ruler: Vec<f64>,
    /// Each cell's share of its box.
    shares: Vec<f64>,
    /// For each cell, the weights of its box's lower face value, mean and upper face value.
    spline: Vec<[f64; 3]>,
    /// For each kind of ends, the equations of the face values.
    continuity: [Tridiagonal; 2],
    /// Three over the width of each box.
    pulls: Vec<f64>,
    /// For each cell, the weights of the box means of its DG cell.
    polynomial: Matrix,
    /// The share of each box of a DG cell in a weak flux through its lower face.
    lift: Vec<f64>,
    isa: Isa,
}

impl Column {
    /// `edges` are those of the DG cells along the line, and `rule` holds their nodes.
    pub fn new(edges: &[f64], rule: &Quadrature, viscous_length: f64, has_far_wall: bool, isa: Isa) -> Self {
        let (n, edges): (usize, Vec<f64>) = (rule.points.len(), edges.iter().map(|edge| edge - edges[0]).collect());
        let faces = box_faces(&edges, rule);
        let widths: Vec<f64> = faces.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let widest: Vec<f64> =
            (0..widths.len()).map(|b| WIDEST_CELL * (edges[b / n + 1] - edges[b / n]) / n as f64).collect();
        let grid = Grid::graded(&faces, &widest, viscous_length, has_far_wall);

        let owner = |cell: usize| grid.box_of(cell.min(grid.cells() - 1));
        let in_dg_cell = |face: usize, dg: usize| (grid.faces()[face] - edges[dg]) / (edges[dg + 1] - edges[dg]);
        let in_box = |face: usize, b: usize| (grid.faces()[face] - faces[b]) / widths[b];
        let node_means = Matrix::from_fn(grid.cells(), n, |cell, node| {
            let [from, to] = [cell, cell + 1].map(|face| in_dg_cell(face, owner(cell) / n));
            mean_of_shapes(rule, from, to)[node]
        });
        let (cuts, at_wall) = (box_faces(&[0.0, 1.0], rule), values(&rule.points, &[0.0]));
        let lift = |b: usize| {
            let shapes = mean_of_shapes(rule, cuts[b], cuts[b + 1]);
            (0..n).map(|node| rule.weights[b] * shapes[node] * at_wall[(0, node)] / rule.weights[node]).sum()
        };
        Self {
            lift: (0..n).map(lift).collect(),
            ruler: (0..=grid.cells())
                .map(|face| n as f64 * ((owner(face) / n) as f64 + in_dg_cell(face, owner(face) / n)))
                .collect(),
            shares: (0..grid.cells()).map(|cell| grid.widths()[cell] / widths[owner(cell)]).collect(),
            spline: (0..grid.cells())
                .map(|cell| parabola_means(in_box(cell, owner(cell)), in_box(cell + 1, owner(cell))))
                .collect(),
            continuity: [Ends::Zero, Ends::Flat].map(|ends| continuity(&widths, ends, has_far_wall)),
            pulls: widths.iter().map(|width| 3.0 / width).collect(),
            polynomial: &node_means * &nodes_from_means(rule),
            grid,
            isa,
        }
    }

    pub fn boxes(&self) -> usize {
        self.pulls.len()
    }

    pub fn box_widths(&self) -> Vec<f64> {
        self.pulls.iter().map(|pull| 3.0 / pull).collect()
    }

    /// Adds to the box means `factor` times what the DG field's own diffusion does to them, as it slips along the walls.
    ///
    /// That is the divergence of the slopes between boxes. The slope that the DG field ignores at a wall acts on every box
    /// of the cell there, and is extrapolated from the first two faces.
    #[inline(always)]
    pub fn add_diffusion(&self, fine: &[Pack], stretch: &[Pack], factor: f64, means: &mut [Pack]) {
        let (stretch, boxes) = (|at: usize| stretch[at.min(stretch.len() - 1)], self.boxes());
        for (fine, means) in fine.chunks_exact(self.grid.cells()).zip(means.chunks_exact_mut(boxes)) {
            // Divided by three, which `pulls` makes up for.
            let flux = |above: usize| {
                let face = self.grid.box_starts()[above];
                (fine[face] - fine[face - 1]) * (factor / (3.0 * self.grid.spacing(face)))
                    / (stretch(above - 1) * stretch(above))
            };
            for above in 1..boxes {
                let flux = flux(above);
                means[above - 1] += flux * self.pulls[above - 1];
                means[above] -= flux * self.pulls[above];
            }
            for end in (0..1 + usize::from(self.grid.has_far_wall())).filter(|_| boxes > 2) {
                let nth = |count: usize| [count, boxes - 1 - count][end];
                let [first, second] = [flux(nth(1) + end), flux(nth(2) + end)];
                let at_wall = (first + (first - second) * (self.pulls[nth(1)] / self.pulls[nth(0)])) * [1.0, -1.0][end];
                for (count, &share) in self.lift.iter().enumerate() {
                    means[nth(count)] += at_wall * (self.pulls[nth(count)] * (share - f64::from(count == 0)));
                }
            }
        }
    }

    /// The mean over each box.
    #[inline(always)]
    pub fn filter<T: Real>(&self, fine: &[Pack<T>], means: &mut [Pack]) {
        for (fine, means) in fine.chunks_exact(self.grid.cells()).zip(means.chunks_exact_mut(self.boxes())) {
            for (mean, range) in means.iter_mut().zip(self.grid.box_starts().windows(2)) {
                let mut sum = Pack::zero();
                for (value, &share) in fine[range[0]..range[1]].iter().zip(&self.shares[range[0]..]) {
                    sum += value.cast() * share;
                }
                *mean = sum;
            }
        }
    }

    /// A smooth line with the given box means: the slope of the cubic spline through their running integral.
    #[inline(always)]
    pub fn deconvolve(&self, means: &[Pack], ends: Ends, fine: &mut [Pack], mut scratch: Scratch) {
        let boxes = self.boxes();
        let (faces, pulls) = (scratch.take(2 * (boxes + 1)), scratch.take(2 * (boxes + 1)));
        faces.fill(Pack::zero());
        for (pulls, means) in pulls.chunks_exact_mut(boxes + 1).zip(means.chunks_exact(boxes)) {
            let mut below = Pack::zero();
            for ((pull, &mean), &weight) in pulls.iter_mut().zip(means).zip(&self.pulls) {
                *pull = below + mean * weight;
                below = mean * weight;
            }
            pulls[boxes] = below;
            if let Ends::Zero = ends {
                (pulls[0], pulls[boxes]) = (Pack::zero(), if self.grid.has_far_wall() { Pack::zero() } else { below });
            }
        }
        self.continuity[ends as usize].solve::<2>(self.isa, faces, pulls, 1.0);
        let components =
            fine.chunks_exact_mut(self.grid.cells()).zip(means.chunks_exact(boxes)).zip(faces.chunks_exact(boxes + 1));
        for ((fine, means), faces) in components {
            for ((range, &mean), faces) in self.grid.box_starts().windows(2).zip(means).zip(faces.windows(2)) {
                let (lower, upper) = (faces[0], faces[1]);
                for (value, weights) in fine[range[0]..range[1]].iter_mut().zip(&self.spline[range[0]..]) {
                    *value = lower * weights[0] + mean * weights[1] + upper * weights[2];
                }
            }
        }
    }

    /// The cell means of the DG polynomial that has the given box means.
    #[inline(always)]
    pub fn polynomial(&self, means: &[Pack], fine: &mut [Pack<f32>]) {
        let (n, starts) = (self.polynomial.columns(), self.grid.box_starts());
        for (fine, means) in fine.chunks_exact_mut(self.grid.cells()).zip(means.chunks_exact(self.boxes())) {
            for (dg, means) in means.chunks_exact(n).enumerate() {
                let cells = starts[dg * n]..starts[dg * n + n];
                for (cell, value) in cells.clone().zip(&mut fine[cells]) {
                    let mut sum = Pack::zero();
                    for (&mean, &weight) in means.iter().zip(self.polynomial.row(cell)) {
                        sum += mean * weight;
                    }
                    *value = sum.cast();
                }
            }
        }
    }
}

/// The mean of each Lagrange polynomial of `rule` over a part of [0, 1].
pub fn mean_of_shapes(rule: &Quadrature, from: f64, to: f64) -> Vec<f64> {
    let points: Vec<f64> = rule.points.iter().map(|point| from + (to - from) * point).collect();
    let weights = Matrix::from_fn(1, points.len(), |_, q| rule.weights[q]);
    (&weights * &values(&rule.points, &points)).row(0).to_vec()
}

/// Over a part of [0, 1], the means of the parabolas that are one in their lower value, their mean or their upper value.
fn parabola_means(from: f64, to: f64) -> [f64; 3] {
    let (first, second) = ((from + to) / 2.0, (from * from + from * to + to * to) / 3.0);
    [1.0 - 4.0 * first + 3.0 * second, 6.0 * (first - second), 3.0 * second - 2.0 * first]
}

/// Equal slopes at each face: s₋/h₋ + 2 s (1/h₋ + 1/h₊) + s₊/h₊ = 3 (m₋/h₋ + m₊/h₊).
fn continuity(widths: &[f64], ends: Ends, has_far_wall: bool) -> Tridiagonal {
    let mut matrix = Tridiagonal::identity(widths.len() + 1);
    matrix.factorise(|face| {
        let [below, above] = [face.wrapping_sub(1), face].map(|b| widths.get(b).map_or(0.0, |width| width.recip()));
        match ends {
            Ends::Zero if face == 0 || (has_far_wall && face == widths.len()) => [0.0, 1.0, 0.0],
            _ => [below, 2.0 * (below + above), above],
        }
    });
    matrix
}
