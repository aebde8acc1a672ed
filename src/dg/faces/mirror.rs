//! Boundary conditions by the mirror principle (Krank 2019, section 3.3.1): the ghost trace is u⁺ = R u⁻ + 2 data.
//!
//! Derivatives are taken along each side's own outward normal, so the same R applies to values and derivatives.

use eddyline_kernels::{Pack, Real};

use crate::dg::space::{Field, Space};

/// What a boundary prescribes, and so its mirror matrix R.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BoundaryKind {
    /// The value: R = −I.
    Dirichlet,
    /// The normal derivative: R = I.
    Neumann,
    /// A vector's normal component, and the normal derivatives of its tangential ones: R = I − 2nnᵀ.
    Reflect,
}

/// For each boundary face: the prescribed value of each component, and then its prescribed −∂ₙu times the area element.
///
/// Whatever the [`BoundaryKind`] does not prescribe is zero.
pub type BoundaryData = Field;

/// R for every boundary face.
#[derive(Clone, Debug)]
pub struct Mirror<T: Real = f64> {
    /// For each boundary face, the weights of u⁻ and of the neighbour's trace in u⁺: (∓1, 0) in lanes on the boundary,
    /// and (0, 1) in the others.
    weights: Vec<[Pack<T>; 2]>,
    /// For each boundary face, the unit normals by component, zero in lanes that do not reflect; empty if none does.
    normals: Vec<Vec<Pack<T>>>,
    face_points: usize,
}

impl<T: Real> Mirror<T> {
    /// `boundary_kinds` has one entry for each of the mesh's boundaries.
    pub fn new(space: &Space, boundary_kinds: &[BoundaryKind]) -> Self {
        let face_points = space.basis.face_points;
        let (mut weights, mut normals) = (Vec::new(), Vec::new());
        for face in &space.layout.boundary_faces {
            let lanes_with = |kind: BoundaryKind| {
                Pack::from_fn(|lane| f64::from(face.boundaries[lane].map(|b| boundary_kinds[b]) == Some(kind)))
            };
            let on_boundary = Pack::from_fn(|lane| f64::from(face.boundaries[lane].is_some()));
            weights.push(
                [on_boundary - lanes_with(BoundaryKind::Dirichlet) * 2.0, Pack::splat(1.0) - on_boundary]
                    .map(Pack::cast),
            );
            let reflects = lanes_with(BoundaryKind::Reflect);
            let rows = space.geometry.nodal.normals.group(face.batch * space.layout.faces + face.face);
            let unit = |at: usize| {
                let normal = rows.row(at % face_points);
                let area = normal.iter().fold(Pack::zero(), |sum, &entry| sum + entry * entry).sqrt();
                (normal[at / face_points] / area * reflects).cast()
            };
            let count = if reflects.sum() > 0.0 { space.dimension() * face_points } else { 0 };
            normals.push((0..count).map(unit).collect());
        }
        Self { weights, normals, face_points }
    }

    /// In the lanes of the boundary face `face` that lie on the boundary, sets `traces` to the ghost trace of `inner`.
    #[inline(always)]
    pub fn apply(&self, face: usize, data: Option<&BoundaryData>, inner: &[Pack<T>], traces: &mut [Pack<T>]) {
        let ([sign, interior], normals, two) = (self.weights[face], &self.normals[face], T::of(2.0));
        for (trace, &inner) in traces.iter_mut().zip(inner) {
            *trace = *trace * interior + inner * sign;
        }
        if !normals.is_empty() {
            for vector in traces.chunks_exact_mut(normals.len()) {
                for point in 0..self.face_points {
                    let components = (point..normals.len()).step_by(self.face_points);
                    let mut normal_part = Pack::zero();
                    for at in components.clone() {
                        normal_part += vector[at] * normals[at];
                    }
                    for at in components {
                        vector[at] -= normal_part * normals[at] * two;
                    }
                }
            }
        }
        if let Some(data) = data {
            for (trace, prescribed) in traces.iter_mut().zip(data.batch(face)) {
                *trace += prescribed.cast() * two;
            }
        }
    }
}
