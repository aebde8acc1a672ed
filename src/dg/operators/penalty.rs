//! The interior penalty, and the 1D matrices of the Laplacian that fast diagonalisation inverts.

use eddyline_kernels::Pack;
use eddyline_kernels::basis::{Matrix, Quadrature, derivative_matrix, interpolation_matrix};

use crate::dg::faces::{BoundaryKind, Mirror, Traces};
use crate::dg::space::{Basis, CoefficientRows, CoefficientTable, Space, outward_sign};
use crate::parallel::Scratch;

/// τ over the largest G_nn of the two cells, for a basis with `line` nodes along an edge.
pub fn penalty_factor(line: usize) -> f64 {
    2.0 * (line * line) as f64
}

/// `scale` times τ times the area element, at each point of each face of a batch.
///
/// G_nn is the largest along the line of nodes behind the point, so the operator on an extruded mesh is separable.
pub fn penalties(space: &Space, scale: f64) -> CoefficientTable {
    let (basis, n) = (&space.basis, space.basis.nodes_1d());
    let mut own = Traces::new(space, 1, Mirror::new(space, &vec![BoundaryKind::Neumann; space.mesh.boundaries.len()]));
    own.write(space, |batch, faces, _| largest_behind(basis, space.geometry.stiffness.group(batch), faces));
    let mut table = CoefficientTable::new(1);
    for (batch, face) in (0..space.layout.batches()).flat_map(|b| (0..space.layout.faces).map(move |face| (b, face))) {
        Scratch::with(basis.face_points, |mut scratch| {
            let (inner, outer) = own.both(space, batch, face, None, &mut scratch);
            let shared = |point: usize| inner[point].max(outer[point]) * (scale * penalty_factor(n));
            let is_uniform = (1..basis.face_points).all(|point| shared(point) == shared(0));
            table.push(if is_uniform { 1 } else { basis.face_points }, |point, _| shared(point));
        });
    }
    own.release(space);
    table
}

/// The largest G_nn on the line behind each point of each face.
#[inline(always)]
pub fn largest_behind(basis: &Basis, stiffness: CoefficientRows, faces: &mut [Pack]) {
    for (axis, pair) in faces.chunks_exact_mut(2 * basis.face_points).enumerate() {
        for point in 0..basis.face_points {
            let mut largest = Pack::zero();
            for &node in &basis.normal_line(2 * axis, point)[..basis.nodes_1d()] {
                largest = largest.max(stiffness.entry(node, axis));
            }
            (pair[point], pair[basis.face_points + point]) = (largest, largest);
        }
    }
}

/// The matrix of −d²/dx² on a line of cells with these widths. Without `ends`, the line is periodic.
pub fn line_matrix(rule: &Quadrature, widths: &[f64], ends: Option<[BoundaryKind; 2]>, penalty_scale: f64) -> Matrix {
    let n = rule.points.len();
    let size = n * widths.len();
    let derivative = derivative_matrix(&rule.points, &rule.points);
    let (value, slope) =
        (interpolation_matrix(&rule.points, &[0.0, 1.0]), derivative_matrix(&rule.points, &[0.0, 1.0]));
    let mut entries = vec![0.0; size * size];
    for (cell, width) in widths.iter().enumerate() {
        for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
            let product = |q: usize| rule.weights[q] * derivative[(q, i)] * derivative[(q, j)];
            entries[(cell * n + i) * size + cell * n + j] += (0..n).map(product).sum::<f64>() / width;
        }
    }
    // A face, as the cells that touch it and the side of each that does.
    let mut add_face = |sides: &[(usize, usize)]| {
        let share = 1.0 / sides.len() as f64;
        let narrowest = sides.iter().map(|side| widths[side.0]).fold(f64::INFINITY, f64::min);
        let penalty = 2.0 * share * penalty_scale * penalty_factor(n) / narrowest;
        let shapes = sides.iter().flat_map(|&(cell, side)| (0..n).map(move |node| (cell, side, node)));
        let shapes: Vec<(usize, f64, f64)> = shapes
            .map(|(cell, side, node)| {
                let jump = outward_sign(side) * value[(side, node)];
                (cell * n + node, jump, share * slope[(side, node)] / widths[cell])
            })
            .collect();
        for (&(i, jump_i, slope_i), &(j, jump_j, slope_j)) in
            shapes.iter().flat_map(|a| shapes.iter().map(move |b| (a, b)))
        {
            entries[i * size + j] += penalty * jump_i * jump_j - jump_i * slope_j - slope_i * jump_j;
        }
    };
    let last = widths.len() - 1;
    (0..last).for_each(|cell| add_face(&[(cell, 1), (cell + 1, 0)]));
    match ends {
        None => add_face(&[(last, 1), (0, 0)]),
        Some(rules) => {
            let given = rules.into_iter().zip([(0, 0), (last, 1)]).filter(|(rule, _)| *rule == BoundaryKind::Dirichlet);
            given.for_each(|(_, side)| add_face(&[side]));
        }
    }
    Matrix::from_fn(size, size, |i, j| entries[i * size + j])
}
