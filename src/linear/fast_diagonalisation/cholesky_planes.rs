//! The plane problems of any extrusion, by one sparse Cholesky factor for each eigenvalue along z.

use eddyline_kernels::Isa;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::supernodal::SupernodalLltRef;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, SymbolicSupernodalParams};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Par, Side};
use rayon::prelude::*;

use super::panels::{Panels, SupernodePattern};
use super::plane::PlaneSolver;
use super::probe::{self, MatrixEntry};
use crate::dg::{BoundaryKind, Laplace};
use crate::mesh::Extrusion;
use crate::parallel::Scratch;

/// With more factor entries than this for each point of the mesh, reading them takes longer than multigrid.
const MAX_ENTRIES_PER_POINT: usize = 200;
/// Relaxed supernodes: those of up to this many columns are merged if that adds at most this fraction of zeros.
const AMALGAMATION: [(usize, f64); 2] = [(8, 0.15), (usize::MAX, 0.02)];

pub struct CholeskyPlanes {
    /// The index of each unknown in the order of elimination.
    permutation: Vec<u32>,
    cell_points: usize,
    pattern: SupernodePattern,
    /// The factors of this rank's groups of modes, of which `first` is the first.
    factors: Vec<Panels>,
    first: usize,
    isa: Isa,
}

impl CholeskyPlanes {
    /// `shifts` holds the eigenvalue λ of each group. `None` if a factorisation fails or, without `force`, if the
    /// factors would be too large.
    pub fn new(operator: &Laplace, extrusion: &Extrusion, shifts: &[f64], force: bool) -> Option<Self> {
        let (entries, cell_points) = (probe::entries(operator, extrusion), operator.space.basis.nodes_1d().pow(2));
        let size = extrusion.base.cell_count() * cell_points;
        let is_singular = !operator.boundary_kinds.contains(&BoundaryKind::Dirichlet);
        let matrix = |group: usize| {
            // Doubling one diagonal entry makes the singular matrix definite, and fixes the free constant.
            let value = |entry: &MatrixEntry| match is_singular && group == 0 {
                true => entry.stiffness * if entry.row == 0 { 2.0 } else { 1.0 },
                false => entry.stiffness + shifts[group] * entry.mass,
            };
            let triplet = |entry: &MatrixEntry| Triplet::new(entry.row as u32, entry.column as u32, value(entry));
            SparseColMat::try_new_from_triplets(size, size, &entries.iter().map(triplet).collect::<Vec<_>>()).ok()
        };
        let parameters = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
            supernodal_params: SymbolicSupernodalParams { relax: Some(&AMALGAMATION) },
            ..Default::default()
        };
        let structure = factorize_symbolic_cholesky(matrix(0)?.symbolic(), Side::Lower, Default::default(), parameters);
        let structure = structure.ok()?;
        let SymbolicCholeskyRaw::Supernodal(supernodes) = structure.raw() else { return None };
        let pattern = SupernodePattern::new(supernodes);
        if !force && pattern.entries() * shifts.len() > MAX_ENTRIES_PER_POINT * operator.space.point_count() {
            return None;
        }
        let factor = |group: usize| {
            let values = factorise(&structure, &matrix(group)?)?;
            Some(Panels::new(SupernodalLltRef::new(supernodes, &values), &pattern))
        };
        let own = operator.space.world().local_range(shifts.len());
        let factors: Option<_> = own.clone().into_par_iter().map(factor).collect();
        let has_failed = operator.space.world().any(factors.is_none());
        Some(Self {
            permutation: structure.perm()?.arrays().1.to_vec(),
            factors: factors.filter(|_| !has_failed)?,
            first: own.start,
            isa: operator.space.batches.isa,
            cell_points,
            pattern,
        })
    }
}

fn factorise(structure: &SymbolicCholesky<u32>, matrix: &SparseColMat<u32, f64>) -> Option<Vec<f64>> {
    let mut values = vec![0.0; structure.len_val()];
    let mut memory = MemBuffer::new(structure.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()));
    let (matrix, stack) = (matrix.as_ref(), MemStack::new(&mut memory));
    structure
        .factorize_numeric_llt(
            &mut values,
            matrix,
            Side::Lower,
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        )
        .ok()?;
    Some(values)
}

impl PlaneSolver for CholeskyPlanes {
    fn index(&self, cell: usize, node: usize) -> usize {
        self.permutation[cell * self.cell_points + node] as usize
    }

    fn solve(&self, group: usize, modes: usize, planes: &mut [f32], scratch: Scratch) {
        let (factor, (first, second)) = (&self.factors[group - self.first], planes.split_at_mut(planes.len() / 2));
        self.isa.run_fused(
            #[inline(always)]
            |fused| match modes {
                1 => factor.solve(&self.pattern, fused, [first], scratch),
                _ => factor.solve(&self.pattern, fused, [first, second], scratch),
            },
        );
    }
}
