//! The SIPG penalty parameter τ, and the assembled 1D SIPG matrix that fast diagonalisation inverts.

use eddyline_kernels::Pack;
use eddyline_kernels::basis::{Matrix, Quadrature, derivative_matrix, interpolation_matrix};

use crate::dg::faces::{BoundaryKind, Mirror, Traces};
use crate::dg::space::{Basis, CoefficientRows, CoefficientTable, Space, outward_sign};
use crate::parallel::Scratch;

/// 2 (k + 1)², the ratio of τ to the largest G_nn of the two cells at a face.
pub fn penalty_factor(nodes_1d: usize) -> f64 {
    2.0 * (nodes_1d * nodes_1d) as f64
}

/// `scale` τ times the area element, at each point of each face of each batch.
///
/// G_nn is the largest on the line of nodes normal to the face, so the operator on an extruded mesh is separable.
pub fn penalties(space: &Space, scale: f64) -> CoefficientTable {
    let (basis, n) = (&space.basis, space.basis.nodes_1d());
    let mut stiffness_traces =
        Traces::new(space, 1, Mirror::new(space, &vec![BoundaryKind::Neumann; space.mesh.boundaries.len()]));
    stiffness_traces
        .write(space, |batch, faces, _| max_normal_stiffness(basis, space.geometry.stiffness.group(batch), faces));
    let mut table = CoefficientTable::new(1);
    for (batch, face) in (0..space.layout.batches()).flat_map(|b| (0..space.layout.faces).map(move |face| (b, face))) {
        Scratch::with(basis.face_points, |mut scratch| {
            let (inner, outer) = stiffness_traces.pair(space, batch, face, None, &mut scratch);
            let penalty_at = |point: usize| inner[point].max(outer[point]) * (scale * penalty_factor(n));
            let is_uniform = (1..basis.face_points).all(|point| penalty_at(point) == penalty_at(0));
            table.push(if is_uniform { 1 } else { basis.face_points }, |point, _| penalty_at(point));
        });
    }
    stiffness_traces.release(space);
    table
}

/// Sets each point of each face to the largest G_nn on the line of nodes that ends there.
#[inline(always)]
pub fn max_normal_stiffness(basis: &Basis, stiffness: CoefficientRows, faces: &mut [Pack]) {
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

/// The SIPG matrix of −d²/dx² on a row of cells with these widths. Without `ends`, the row is periodic.
pub fn sipg_matrix_1d(
    rule: &Quadrature,
    widths: &[f64],
    ends: Option<[BoundaryKind; 2]>,
    penalty_scale: f64,
) -> Matrix {
    let n = rule.points.len();
    let size = n * widths.len();
    let derivative = derivative_matrix(&rule.points, &rule.points);
    let (value, end_derivative) =
        (interpolation_matrix(&rule.points, &[0.0, 1.0]), derivative_matrix(&rule.points, &[0.0, 1.0]));
    let mut entries = vec![0.0; size * size];
    for (cell, width) in widths.iter().enumerate() {
        for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
            let product = |q: usize| rule.weights[q] * derivative[(q, i)] * derivative[(q, j)];
            entries[(cell * n + i) * size + cell * n + j] += (0..n).map(product).sum::<f64>() / width;
        }
    }
    // Adds τ[v][u] − [v]{∂u} − {∂v}[u] for one face, given as (cell, side) of the one or two cells that touch it.
    let mut add_face = |sides: &[(usize, usize)]| {
        let average_weight = 1.0 / sides.len() as f64;
        let narrowest = sides.iter().map(|side| widths[side.0]).fold(f64::INFINITY, f64::min);
        let penalty = 2.0 * average_weight * penalty_scale * penalty_factor(n) / narrowest;
        let shapes = sides.iter().flat_map(|&(cell, side)| (0..n).map(move |node| (cell, side, node)));
        let shapes: Vec<(usize, f64, f64)> = shapes
            .map(|(cell, side, node)| {
                let jump = outward_sign(side) * value[(side, node)];
                (cell * n + node, jump, average_weight * end_derivative[(side, node)] / widths[cell])
            })
            .collect();
        for (&(i, jump_i, derivative_i), &(j, jump_j, derivative_j)) in
            shapes.iter().flat_map(|a| shapes.iter().map(move |b| (a, b)))
        {
            entries[i * size + j] += penalty * jump_i * jump_j - jump_i * derivative_j - derivative_i * jump_j;
        }
    };
    let last = widths.len() - 1;
    (0..last).for_each(|cell| add_face(&[(cell, 1), (cell + 1, 0)]));
    match ends {
        None => add_face(&[(last, 1), (0, 0)]),
        Some(boundary_kinds) => {
            let dirichlet = boundary_kinds
                .into_iter()
                .zip([(0, 0), (last, 1)])
                .filter(|(kind, _)| *kind == BoundaryKind::Dirichlet);
            dirichlet.for_each(|(_, side)| add_face(&[side]));
        }
    }
    Matrix::from_fn(size, size, |i, j| entries[i * size + j])
}
