//! Levels of linear elements on a lattice, each with half the cells of the last along every axis.
//!
//! The coarse matrix is PᵀA P, so the lattice may be curved or graded.

use eddyline_kernels::{Isa, Pack};

use super::nodes::{CHUNK, Nodes, chunks, padded_packs};
use super::sparse::Sparse;
use super::{Level, Relaxation, Vectors, advance};
use crate::dg::Space;
use crate::parallel::Batches;

/// Where the unknowns are on a lattice.
pub struct LatticeNodes {
    cells: [usize; 3],
    periodic: [bool; 3],
    places: Vec<[usize; 3]>,
}

impl LatticeNodes {
    /// None if the mesh is not a lattice. `nodes` are of degree one.
    pub fn new(space: &Space, nodes: &Nodes) -> Option<Self> {
        let lattice = space.mesh.structured.as_ref()?;
        let (cells, periodic) = (lattice.counts, lattice.periodic);
        let mut places = vec![[0; 3]; nodes.count + 1];
        for cell in 0..space.mesh.cell_count() {
            let first = [cell % cells[0], cell / cells[0] % cells[1], cell / cells[0] / cells[1]];
            for corner in 0..nodes.points {
                let index =
                    |axis: usize| (first[axis] + (corner >> axis & 1)) % (cells[axis] + usize::from(!periodic[axis]));
                places[nodes.corner(space.layout.global_slot(cell), corner)] = [0, 1, 2].map(index);
            }
        }
        places.pop();
        Some(Self { cells, periodic, places })
    }

    /// Linear interpolation from every second node, and those nodes. None once no axis has more than two cells.
    pub fn coarsen(&self) -> Option<(Sparse, Self)> {
        let cells = self.cells.map(|count| if count > 2 { count.div_ceil(2) } else { count });
        // The two coarse nodes beside a fine one, which are the same where it is kept.
        let parents = |axis: usize, index: usize| match () {
            () if cells[axis] == self.cells[axis] => [index; 2],
            () if index == self.cells[axis] => [cells[axis]; 2],
            () => [index / 2, index.div_ceil(2) % (cells[axis] + usize::from(!self.periodic[axis]))],
        };
        let parent =
            |place: &[usize; 3], corner: usize| [0, 1, 2].map(|axis| parents(axis, place[axis])[corner >> axis & 1]);
        let kept = self.places.iter().filter(|place| parent(place, 0) == parent(place, 7));
        let mut places: Vec<[usize; 3]> = kept.map(|place| parent(place, 0)).collect();
        places.sort_unstable();
        let entries = self.places.iter().enumerate().flat_map(|(row, place)| {
            let places = &places;
            (0..8).filter_map(move |corner| Some((row, places.binary_search(&parent(place, corner)).ok()?, 0.125)))
        });
        let prolongation = Sparse::from_entries(self.places.len(), places.len(), entries);
        (cells != self.cells).then_some((prolongation, Self { cells, periodic: self.periodic, places }))
    }
}

pub struct Assembled {
    matrix: Sparse,
    inverse_diagonal: Vec<Pack<f32>>,
    prolongation: Sparse,
    restriction: Sparse,
    residual: Vec<Pack<f32>>,
    chunks: Batches,
}

impl Assembled {
    pub fn new(matrix: Sparse, prolongation: Sparse, isa: Isa) -> Self {
        let residual = vec![Pack::zero(); padded_packs(matrix.rows())];
        let mut inverse_diagonal = residual.clone();
        for (row, _, value) in matrix.entries().filter(|(row, column, _)| row == column) {
            Pack::flatten_mut(&mut inverse_diagonal)[row] = value.recip() as f32;
        }
        let (chunks, restriction) = (chunks(matrix.rows(), isa), prolongation.transpose());
        Self { matrix, inverse_diagonal, prolongation, restriction, residual, chunks }
    }

    fn compute_residual(&mut self, vectors: &Vectors) {
        self.chunks.each(&mut self.residual[..], |chunk, residual, _| {
            for (at, residual) in residual.iter_mut().enumerate() {
                *residual = vectors.rhs[chunk * CHUNK + at] - self.matrix.product(chunk, at, &vectors.solution);
            }
        });
    }
}

impl Level for Assembled {
    fn length(&self) -> usize {
        self.residual.len()
    }

    fn smoothing(&self) -> (usize, f64) {
        (4, 16.0)
    }

    fn relax(&mut self, relaxation: Relaxation, vectors: &mut Vectors) {
        match relaxation.from_zero {
            true => self.residual.copy_from_slice(&vectors.rhs),
            false => self.compute_residual(vectors),
        }
        self.residual.iter_mut().zip(&self.inverse_diagonal).for_each(|(residual, &inverse)| *residual *= inverse);
        advance(relaxation, &mut vectors.solution, &mut vectors.update, &self.residual);
    }

    fn restrict(&mut self, vectors: &Vectors, coarse: &mut [Pack<f32>]) {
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
