//! The smooth deconvolution: the derivative of the cubic spline through the running integral of the box means.

use eddyline_kernels::{Isa, Pack, Tridiagonal};

use super::constraint::WallConstraint;
use crate::odt::LineGrid;
use crate::parallel::Scratch;

pub struct SplineDeconvolution {
    /// For each cell, the weights of its box's lower face value, mean and upper face value.
    weights: Vec<[f64; 3]>,
    /// For each behaviour at a wall, the equations of the face values.
    continuity: [Tridiagonal; 2],
    /// For each box, 3/h: the weight of its mean in those equations.
    mean_weights: Vec<f64>,
    /// On a periodic line, the face values for a one at its ends and zero means.
    seam: Vec<f64>,
    isa: Isa,
}

impl SplineDeconvolution {
    pub fn new(grid: &LineGrid, isa: Isa) -> Self {
        let edges: Vec<f64> = grid.box_starts().iter().map(|&cell| grid.faces()[cell]).collect();
        let widths: Vec<f64> = edges.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let weights = |cell: usize| {
            let owner = grid.box_of(cell);
            let [from, to] = [cell, cell + 1].map(|face| (grid.faces()[face] - edges[owner]) / widths[owner]);
            parabola_means(from, to)
        };
        let continuity = [WallConstraint::Zero, WallConstraint::Flat]
            .map(|constraint| continuity(&widths, given_ends(grid, constraint)));
        let mut seam = vec![Pack::zero(); edges.len()];
        [seam[0], seam[widths.len()]] = [Pack::splat(1.0); 2];
        continuity[0].solve::<1>(isa, &mut seam, &vec![Pack::zero(); edges.len()], 0.0);
        Self {
            weights: (0..grid.cells()).map(weights).collect(),
            mean_weights: widths.iter().map(|width| 3.0 / width).collect(),
            seam: seam.iter().filter(|_| grid.is_periodic()).map(|value| value[0]).collect(),
            continuity,
            isa,
        }
    }

    /// Of one component, or of two in a row.
    #[inline(always)]
    pub fn apply(
        &self,
        grid: &LineGrid,
        means: &[Pack],
        constraint: WallConstraint,
        fine: &mut [Pack],
        mut scratch: Scratch,
    ) {
        let (boxes, given) = (self.mean_weights.len(), given_ends(grid, constraint));
        let [faces, weighted_means] = [(); 2].map(|()| scratch.take(means.len() / boxes * (boxes + 1)));
        faces.fill(Pack::zero());
        for (weighted_means, means) in weighted_means.chunks_exact_mut(boxes + 1).zip(means.chunks_exact(boxes)) {
            let mut below = Pack::zero();
            for ((rhs, &mean), &weight) in weighted_means.iter_mut().zip(means).zip(&self.mean_weights) {
                *rhs = below + mean * weight;
                below = mean * weight;
            }
            weighted_means[boxes] = below;
            for &end in &[0, boxes][..given] {
                weighted_means[end] = Pack::zero();
            }
        }
        let solve = if means.len() == boxes { Tridiagonal::solve::<1> } else { Tridiagonal::solve::<2> };
        solve(&self.continuity[constraint as usize], self.isa, faces, weighted_means, 1.0);
        let components =
            fine.chunks_exact_mut(grid.cells()).zip(means.chunks_exact(boxes)).zip(faces.chunks_exact_mut(boxes + 1));
        for ((fine, means), faces) in components {
            self.join_ends(means, faces);
            for ((range, &mean), faces) in grid.box_starts().windows(2).zip(means).zip(faces.windows(2)) {
                let (lower, upper) = (faces[0], faces[1]);
                for (value, weights) in fine[range[0]..range[1]].iter_mut().zip(&self.weights[range[0]..]) {
                    *value = lower * weights[0] + mean * weights[1] + upper * weights[2];
                }
            }
        }
    }

    /// Gives the ends of a periodic line, which the solve held at zero, the value that makes the derivatives equal there too.
    #[inline(always)]
    fn join_ends(&self, means: &[Pack], faces: &mut [Pack]) {
        let Some(&second) = self.seam.get(1) else { return };
        let (last, after, before) = (means.len() - 1, self.mean_weights[0], self.mean_weights[means.len() - 1]);
        let rhs = (means[0] * 3.0 - faces[1]) * after + (means[last] * 3.0 - faces[last]) * before;
        let value = rhs / ((2.0 + second) * after + (2.0 + self.seam[last]) * before);
        for (face, &share) in faces.iter_mut().zip(&self.seam) {
            *face += value * share;
        }
    }
}

/// How many ends, from the first, have their value held at zero in the solve.
fn given_ends(grid: &LineGrid, constraint: WallConstraint) -> usize {
    match constraint {
        _ if grid.is_periodic() => 2,
        WallConstraint::Zero => grid.walls(),
        WallConstraint::Flat => 0,
    }
}

/// Over a part of [0, 1], the means of the parabolas that are one in their lower value, their mean or their upper value.
fn parabola_means(from: f64, to: f64) -> [f64; 3] {
    let (first, second) = ((from + to) / 2.0, (from * from + from * to + to * to) / 3.0);
    [1.0 - 4.0 * first + 3.0 * second, 6.0 * (first - second), 3.0 * second - 2.0 * first]
}

/// Equal derivatives at each face, for face values s, box means m and widths h:
/// s₋/h₋ + 2 s (1/h₋ + 1/h₊) + s₊/h₊ = 3 (m₋/h₋ + m₊/h₊).
fn continuity(widths: &[f64], given_ends: usize) -> Tridiagonal {
    let mut matrix = Tridiagonal::identity(widths.len() + 1);
    matrix.factorise(|face| {
        let [below, above] = [face.wrapping_sub(1), face].map(|b| widths.get(b).map_or(0.0, |width| width.recip()));
        let is_given = [0, widths.len()][..given_ends].contains(&face);
        if is_given { [0.0, 1.0, 0.0] } else { [below, 2.0 * (below + above), above] }
    });
    matrix
}
