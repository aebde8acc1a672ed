//! The h-multigrid levels: linear elements on a structured mesh, each with half the cells of the last along every axis.
//!
//! The coarse matrix is the Galerkin product PᵀA P with the prolongation P, so the mesh may be curved or graded.

use eddyline_kernels::{Isa, Pack};

use super::chebyshev::{ChebyshevStep, apply_step};
use super::level::{LevelVectors, MultigridLevel};
use super::nodes::{CHUNK, ContinuousNodes, chunks, padded_packs};
use super::sparse::SparseMatrix;
use crate::dg::Space;
use crate::parallel::Batches;

/// The vertices of a structured mesh.
pub struct StructuredNodes {
    cells: [usize; 3],
    periodic: [bool; 3],
    /// The indices (i, j, k) of each unknown.
    indices: Vec<[usize; 3]>,
}

impl StructuredNodes {
    /// `None` if the mesh is not structured. `nodes` must be of degree one.
    pub fn new(space: &Space, nodes: &ContinuousNodes) -> Option<Self> {
        let structured = space.mesh.structured.as_ref()?;
        let (cells, periodic) = (structured.counts, structured.periodic);
        let mut indices = vec![[0; 3]; nodes.count + 1];
        for cell in 0..space.mesh.cell_count() {
            let first = [cell % cells[0], cell / cells[0] % cells[1], cell / cells[0] / cells[1]];
            for corner in 0..nodes.points {
                let index =
                    |axis: usize| (first[axis] + (corner >> axis & 1)) % (cells[axis] + usize::from(!periodic[axis]));
                indices[nodes.corner(space.layout.global_slot(cell), corner)] = [0, 1, 2].map(index);
            }
        }
        indices.pop();
        Some(Self { cells, periodic, indices })
    }

    /// The prolongation from every second vertex, and those vertices. `None` once no axis has more than two cells.
    pub fn coarsen(&self) -> Option<(SparseMatrix, Self)> {
        let cells = self.cells.map(|count| if count > 2 { count.div_ceil(2) } else { count });
        // The two coarse nodes beside a fine one, which are the same where it is kept.
        let parents = |axis: usize, index: usize| match () {
            () if cells[axis] == self.cells[axis] => [index; 2],
            () if index == self.cells[axis] => [cells[axis]; 2],
            () => [index / 2, index.div_ceil(2) % (cells[axis] + usize::from(!self.periodic[axis]))],
        };
        let parent =
            |vertex: &[usize; 3], corner: usize| [0, 1, 2].map(|axis| parents(axis, vertex[axis])[corner >> axis & 1]);
        let kept = self.indices.iter().filter(|vertex| parent(vertex, 0) == parent(vertex, 7));
        let mut indices: Vec<[usize; 3]> = kept.map(|vertex| parent(vertex, 0)).collect();
        indices.sort_unstable();
        let entries = self.indices.iter().enumerate().flat_map(|(row, vertex)| {
            let indices = &indices;
            (0..8).filter_map(move |corner| Some((row, indices.binary_search(&parent(vertex, corner)).ok()?, 0.125)))
        });
        let prolongation = SparseMatrix::from_entries(self.indices.len(), indices.len(), entries);
        (cells != self.cells).then_some((prolongation, Self { cells, periodic: self.periodic, indices }))
    }
}

pub struct AssembledLevel {
    matrix: SparseMatrix,
    inverse_diagonal: Vec<Pack<f32>>,
    prolongation: SparseMatrix,
    restriction: SparseMatrix,
    residual: Vec<Pack<f32>>,
    chunks: Batches,
}

impl AssembledLevel {
    pub fn new(matrix: SparseMatrix, prolongation: SparseMatrix, isa: Isa) -> Self {
        let residual = vec![Pack::zero(); padded_packs(matrix.rows())];
        let mut inverse_diagonal = residual.clone();
        for (row, _, value) in matrix.entries().filter(|(row, column, _)| row == column) {
            Pack::flatten_mut(&mut inverse_diagonal)[row] = value.recip() as f32;
        }
        let (chunks, restriction) = (chunks(matrix.rows(), isa), prolongation.transpose());
        Self { matrix, inverse_diagonal, prolongation, restriction, residual, chunks }
    }

    fn compute_residual(&mut self, vectors: &LevelVectors) {
        self.chunks.each(&mut self.residual[..], |chunk, residual, _| {
            for (at, residual) in residual.iter_mut().enumerate() {
                *residual = vectors.rhs[chunk * CHUNK + at] - self.matrix.product(chunk, at, &vectors.solution);
            }
        });
    }
}

impl MultigridLevel for AssembledLevel {
    fn packs(&self) -> usize {
        self.residual.len()
    }

    fn smoothing(&self) -> (usize, f64) {
        (4, 16.0)
    }

    fn smooth_step(&mut self, step: ChebyshevStep, vectors: &mut LevelVectors) {
        match step.from_zero {
            true => self.residual.copy_from_slice(&vectors.rhs),
            false => self.compute_residual(vectors),
        }
        self.residual.iter_mut().zip(&self.inverse_diagonal).for_each(|(residual, &inverse)| *residual *= inverse);
        apply_step(step, &mut vectors.solution, &mut vectors.update, &self.residual);
    }

    fn restrict(&mut self, vectors: &LevelVectors, coarse: &mut [Pack<f32>]) {
        self.compute_residual(vectors);
        self.chunks.over(coarse.len() / CHUNK).each(coarse, |chunk, coarse, _| {
            coarse
                .iter_mut()
                .enumerate()
                .for_each(|(at, sum)| *sum = self.restriction.product(chunk, at, &self.residual));
        });
    }

    fn prolong(&mut self, coarse: &[Pack<f32>], solution: &mut [Pack<f32>]) {
        self.chunks.each(solution, |chunk, solution, _| {
            solution.iter_mut().enumerate().for_each(|(at, sum)| *sum += self.prolongation.product(chunk, at, coarse));
        });
    }
}
