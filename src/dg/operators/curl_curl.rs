//! ∇×∇×u on boundary faces, for the rotational form of the pressure condition (Krank 2019, eqs. 3.4 and 3.16).

use eddyline_kernels::Pack;

use crate::dg::faces::{BoundaryData, BoundaryKind};
use crate::dg::space::{Field, Space};
use crate::parallel::Scratch;

/// Sets `result` to `data`, plus ∇×(μ ∇×u) on Dirichlet boundaries, where u = Σ weight × field over `terms`.
///
/// μ = 1 + factor × field for the `variable_part`, as with an eddy viscosity over ν; without one, μ = 1.
pub fn add_curl_curl(
    space: &Space,
    boundary_kinds: &[BoundaryKind],
    terms: &[(f64, &Field)],
    variable_part: Option<(f64, &Field)>,
    data: &BoundaryData,
    result: &mut BoundaryData,
) {
    let (basis, faces) = (&space.basis, &space.layout.boundary_faces);
    let width = basis.dimension * basis.face_points;
    space.batches.over(faces.len()).each(
        result.all(),
        #[inline(always)]
        |index, result, mut scratch| {
            let face = &faces[index];
            result.copy_from_slice(data.batch(index));
            let is_dirichlet = Pack::from_fn(|lane| {
                f64::from(face.boundaries[lane].is_some_and(|b| boundary_kinds[b] == BoundaryKind::Dirichlet))
            });
            if is_dirichlet.sum() == 0.0 {
                return;
            }
            let (vector, both_faces) = (scratch.take(basis.dimension * basis.points), scratch.take(2 * width));
            vector.fill(Pack::zero());
            for &(weight, field) in terms {
                for (sum, &value) in vector.iter_mut().zip(field.batch(face.batch)) {
                    *sum += value * weight;
                }
            }
            curl_curl(space, face.batch, variable_part, vector, scratch);
            basis.trace.to_faces(face.face / 2, vector, both_faces, width);
            for (sum, &value) in result.iter_mut().zip(&both_faces[face.face % 2 * width..][..width]) {
                *sum += is_dirichlet * value;
            }
        },
    );
}

/// Replaces u by Σ_j ∂_j (μ (∂_i u_j − ∂_j u_i)), with the vorticity interpolated at the nodes.
#[inline(always)]
fn curl_curl(
    space: &Space,
    batch: usize,
    variable_part: Option<(f64, &Field)>,
    vector: &mut [Pack],
    mut scratch: Scratch,
) {
    let (dimension, points) = (space.dimension(), space.basis.points);
    let (gradients, vorticity, derivatives) =
        (scratch.take(dimension * vector.len()), scratch.take(points), scratch.take(vector.len()));
    space.cell_gradients(batch, vector, gradients);
    vector.fill(Pack::zero());
    for j in 1..dimension {
        for i in 0..j {
            for (point, vorticity) in vorticity.iter_mut().enumerate() {
                *vorticity =
                    gradients[(j * dimension + i) * points + point] - gradients[(i * dimension + j) * points + point];
            }
            if let Some((factor, field)) = variable_part {
                vorticity
                    .iter_mut()
                    .zip(field.batch(batch))
                    .for_each(|(vorticity, &value)| *vorticity *= value * factor + 1.0);
            }
            space.cell_gradient(batch, vorticity, derivatives);
            for point in 0..points {
                vector[i * points + point] += derivatives[j * points + point];
                vector[j * points + point] -= derivatives[i * points + point];
            }
        }
    }
}
