//! Boundary conditions by the mirror principle (Krank 2019, section 3.3.1): the ghost trace is R u⁻ + 2 data.
//!
//! Slopes are taken along each side's own outward normal, so one R serves values and slopes.

use eddyline_kernels::{Pack, Real};

use crate::dg::space::{Field, Space};

/// R, on one boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BoundaryKind {
    /// −I: the value is given.
    Dirichlet,
    /// I: the slope is given.
    Neumann,
    /// I − 2nnᵀ: a vector's normal part is Dirichlet, and the rest Neumann.
    Reflect,
}

/// For each boundary face: the given value of each component, then minus its given slope times the area element.
///
/// Whatever the rule does not prescribe is zero.
pub type BoundaryData = Field;

#[derive(Clone, Debug)]
pub struct Mirror<T: Real = f64> {
    /// For each boundary face, the weights of the inner trace and of the neighbour's: ∓1 and 0 on the boundary.
    weights: Vec<[Pack<T>; 2]>,
    /// For each boundary face, the unit normals by component, zero in lanes that do not reflect; empty if none does.
    normals: Vec<Vec<Pack<T>>>,
    face_points: usize,
}

impl<T: Real> Mirror<T> {
    /// `rules` has one entry for each of the mesh's boundaries.
    pub fn new(space: &Space, rules: &[BoundaryKind]) -> Self {
        let face_points = space.basis.face_points;
        let (mut weights, mut normals) = (Vec::new(), Vec::new());
        for face in &space.layout.boundary_faces {
            let lanes_with = |rule: BoundaryKind| {
                Pack::from_fn(|lane| f64::from(face.boundaries[lane].map(|b| rules[b]) == Some(rule)))
            };
            let outside = Pack::from_fn(|lane| f64::from(face.boundaries[lane].is_some()));
            weights.push(
                [outside - lanes_with(BoundaryKind::Dirichlet) * 2.0, Pack::splat(1.0) - outside].map(Pack::cast),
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

    /// Sets the lanes of `traces` that lie on the boundary to the ghosts of `inner`.
    #[inline(always)]
    pub fn apply(&self, face: usize, data: Option<&BoundaryData>, inner: &[Pack<T>], traces: &mut [Pack<T>]) {
        let ([sign, kept], normals, two) = (self.weights[face], &self.normals[face], T::of(2.0));
        for (trace, &inner) in traces.iter_mut().zip(inner) {
            *trace = *trace * kept + inner * sign;
        }
        if !normals.is_empty() {
            for vector in traces.chunks_exact_mut(normals.len()) {
                for point in 0..self.face_points {
                    let components = (point..normals.len()).step_by(self.face_points);
                    let mut across = Pack::zero();
                    for at in components.clone() {
                        across += vector[at] * normals[at];
                    }
                    for at in components {
                        vector[at] -= across * normals[at] * two;
                    }
                }
            }
        }
        if let Some(data) = data {
            for (trace, given) in traces.iter_mut().zip(data.batch(face)) {
                *trace += given.cast() * two;
            }
        }
    }
}
