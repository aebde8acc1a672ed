//! The inverse of the Laplacian by fast diagonalisation (Lynch, Rice & Thomas 1964), on any 2D mesh and on any
//! extruded one. z stands for the direction of the extrusion.
//!
//! The operator is A ⊗ M_z + M ⊗ K_z, for the stiffness and mass matrices A and M of the plane and K_z and M_z along z.
//! In the eigenvectors of K_z it decouples into the plane problems A + λ M. On a box those are diagonalised too, and
//! elsewhere they are factorised. It runs in single precision as a preconditioner, so one iteration gains four or five
//! digits.
//!
//! Each rank takes an equal part of the columns along z, and of the planes.

mod cholesky_planes;
mod dense;
mod panels;
mod plane;
mod probe;
mod separable_planes;
mod transposes;

use eddyline_kernels::basis::{interpolation_matrix, lobatto_points};
use eddyline_kernels::{LANES, Pack, Sweep, dot};

use self::cholesky_planes::CholeskyPlanes;
use self::dense::{AxisEigenbasis, matrix, product, scratch_values};
use self::plane::{CHUNK_POINTS, PlaneSolver, along_plane};
use self::separable_planes::SeparablePlanes;
use self::transposes::Transposes;
use crate::dg::{Field, Laplace, Space};
use crate::linear::krylov::Preconditioner;
use crate::mesh::{Extrusion, Mesh};
use crate::parallel::Batches;

/// A dense eigensolve along one axis takes minutes beyond this.
const MAX_AXIS_POINTS: usize = 4096;
/// The Cholesky factorisation of a plane takes minutes beyond this many points.
const MAX_PLANE_POINTS: usize = 1 << 20;
/// Multigrid is faster once the points along the diagonalised axes sum to more than this, since the cost of a dense
/// transform per point grows with its length.
const CHEAP_AXIS_POINTS: usize = 1024;
/// Up to this many ranks, the solver pays even if some ranks get no plane.
const FEW_RANKS: usize = 4;

pub struct FastDiagonalisation {
    z: AxisEigenbasis,
    plane: Box<dyn PlaneSolver>,
    /// Modes that share an eigenvalue form a group. This holds the first mode of each group, and then the number of
    /// modes.
    groups: Vec<usize>,
    /// To and from the Lobatto basis along x and y, if the plane uses it.
    basis: Option<[Sweep<f32>; 2]>,
    transposes: Transposes,
    /// The residual in the layout of a field, then its ghost values, then a zero for padding.
    cells: Vec<Pack<f32>>,
    /// By chunk of the plane, then level or mode along z, then point; then ghosts.
    columns: Vec<f32>,
    /// Two planes for each group; then ghosts.
    planes: Vec<f32>,
    over_columns: Batches,
    over_groups: Batches,
}

impl FastDiagonalisation {
    /// The mesh as an extrusion, if it is within this solver's limits.
    pub fn accepts(mesh: &Mesh, degree: usize) -> Option<Extrusion> {
        let extrusion = mesh.as_extrusion()?;
        let plane = extrusion.base.cell_count() * (degree + 1).pow(2);
        let fits = dense_axes(mesh, &extrusion, degree).all(|points| points <= MAX_AXIS_POINTS);
        (fits && (box_edges(mesh).is_some() || plane <= MAX_PLANE_POINTS)).then_some(extrusion)
    }

    /// `None` if the mesh is no extrusion within the limits or, without `force`, if multigrid would be cheaper.
    pub fn new(operator: &Laplace, force: bool) -> Option<Self> {
        let (space, n) = (&*operator.space, operator.space.basis.nodes_1d());
        let extrusion = Self::accepts(&space.mesh, space.degree)?;
        if !force && dense_axes(&space.mesh, &extrusion, space.degree).sum::<usize>() > CHEAP_AXIS_POINTS {
            return None;
        }
        let z = AxisEigenbasis::new(operator, &extrusion.edges, extrusion.ends);
        let groups = pair_modes(&z.values);
        if !force && space.world().size > groups.len().max(FEW_RANKS) {
            return None;
        }
        let shifts: Vec<f64> = groups[..groups.len() - 1].iter().map(|&mode| z.values[mode]).collect();
        let (plane, basis): (Box<dyn PlaneSolver>, _) = match box_edges(&space.mesh) {
            Some(edges) => (Box::new(SeparablePlanes::new(operator, edges, &shifts)), None),
            None => {
                let shapes = interpolation_matrix(&lobatto_points(n), &space.basis.rule.points);
                let sweeps = [shapes.transpose(), shapes].map(|matrix| Sweep::new(&matrix, space.batches.isa));
                (Box::new(CholeskyPlanes::new(operator, &extrusion, &shifts, force)?), Some(sweeps))
            }
        };

        let transposes = Transposes::new(space, &extrusion, &*plane, &groups);
        let (column_packs, plane_packs) =
            (z.values.len() * CHUNK_POINTS / LANES, transposes.chunks * CHUNK_POINTS / LANES);
        let (own_chunks, own_groups) =
            (space.world().local_range(transposes.chunks), space.world().local_range(shifts.len()));
        Some(Self {
            cells: vec![Pack::zero(); (transposes.from_cells.0.blocks() + 1).div_ceil(LANES)],
            columns: vec![0.0; transposes.to_cells.0.blocks().max(transposes.to_planes.0.blocks() * CHUNK_POINTS)],
            planes: vec![0.0; transposes.from_planes.0.blocks() * CHUNK_POINTS],
            over_columns: Batches::new(own_chunks.len(), column_packs, column_packs, space.batches.isa),
            over_groups: Batches::new(own_groups.len(), 4 * plane_packs, plane_packs + 2, space.batches.isa),
            z,
            plane,
            groups,
            basis,
            transposes,
        })
    }

    /// Copies `factor` times the residual to `cells`, in the basis of the plane solver.
    fn take_residual(&mut self, space: &Space, residual: &Field, factor: f64) {
        space.batches.each(
            &mut self.cells[..residual.len()],
            #[inline(always)]
            |batch, cell, mut scratch| {
                for (single, &double) in cell.iter_mut().zip(residual.batch(batch)) {
                    *single = (double * factor).cast();
                }
                if let Some([to_lobatto, _]) = &self.basis {
                    along_plane(to_lobatto, cell, scratch.take(cell.len()));
                }
            },
        );
    }

    fn transform_to_modes(&mut self) {
        let ((halo, sources), own) = (&self.transposes.from_cells, self.transposes.to_cells.0.own);
        halo.fill(Pack::flatten_mut(&mut self.cells), 1);
        let cells = Pack::flatten(&self.cells);
        self.over_columns.each(&mut self.columns[..own], |chunk, modes, mut scratch| {
            let levels = scratch_values(&mut scratch, modes.len());
            for (value, &source) in levels.iter_mut().zip(&sources[chunk * modes.len()..]) {
                *value = cells[source as usize];
            }
            product(modes, matrix(levels, CHUNK_POINTS), self.z.vectors.as_ref());
        });
    }

    fn solve_planes(&mut self, space: &Space) {
        let ((halo, chunk_indices), first) =
            (&self.transposes.to_planes, space.world().local_range(self.groups.len() - 1).start);
        halo.fill(&mut self.columns, CHUNK_POINTS);
        self.over_groups.each(
            &mut self.planes[..self.transposes.from_planes.0.own * CHUNK_POINTS],
            |group, planes, scratch| {
                let modes = [0, 1].map(|end| self.groups[first + group + end] - self.groups[first]);
                copy_chunks(
                    &self.columns,
                    &chunk_indices[modes[0] * self.transposes.chunks..modes[1] * self.transposes.chunks],
                    planes,
                );
                self.plane.solve(first + group, modes[1] - modes[0], planes, scratch);
            },
        );
    }

    fn transform_to_levels(&mut self) {
        let (halo, chunk_indices) = &self.transposes.from_planes;
        halo.fill(&mut self.planes, CHUNK_POINTS);
        self.over_columns.each(&mut self.columns[..self.transposes.to_cells.0.own], |chunk, levels, mut scratch| {
            let modes = scratch_values(&mut scratch, levels.len());
            copy_chunks(&self.planes, &chunk_indices[chunk * self.z.values.len()..], modes);
            product(levels, matrix(modes, CHUNK_POINTS), self.z.transposed.as_ref());
        });
        self.transposes.to_cells.0.fill(&mut self.columns, 1);
    }
}

fn copy_chunks(source: &[f32], chunk_indices: &[u32], target: &mut [f32]) {
    for (values, &chunk) in target.chunks_exact_mut(CHUNK_POINTS).zip(chunk_indices) {
        values.copy_from_slice(&source[chunk as usize * CHUNK_POINTS..][..CHUNK_POINTS]);
    }
}

impl Preconditioner for FastDiagonalisation {
    fn apply(&mut self, operator: &Laplace, residual: &Field, norm: f64, result: &mut Field) -> f64 {
        let space = &*operator.space;
        self.take_residual(space, residual, norm.recip());
        self.transform_to_modes();
        self.solve_planes(space);
        self.transform_to_levels();
        let targets = self.transposes.to_cells.1.as_chunks().0;
        space.batches.sum(
            result.all(),
            #[inline(always)]
            |batch, result, mut scratch| {
                let (cell, factor) = (scratch.take(result.len()), space.layout.occupied[batch] * norm);
                for (value, targets) in cell.iter_mut().zip(&targets[batch * result.len()..]) {
                    *value = Pack::gather(&self.columns, targets);
                }
                if let Some([_, to_gauss]) = &self.basis {
                    along_plane(to_gauss, cell, scratch.take(cell.len()));
                }
                for (double, single) in result.iter_mut().zip(cell) {
                    *double = single.cast() * factor;
                }
                dot(residual.batch(batch), result).sum()
            },
        )
    }
}

/// The cell edges along each axis, if the mesh is a tensor-product box.
fn box_edges(mesh: &Mesh) -> Option<&[Vec<f64>]> {
    mesh.structured.as_ref()?.edges.as_deref()
}

/// The number of points along each axis that is diagonalised.
fn dense_axes<'a>(mesh: &'a Mesh, extrusion: &'a Extrusion, degree: usize) -> impl Iterator<Item = usize> {
    let axes = box_edges(mesh).unwrap_or(std::slice::from_ref(&extrusion.edges));
    axes.iter().map(move |edges| edges.len().saturating_sub(1) * (degree + 1))
}

/// The groups of modes. Along a periodic axis of uniform cells most eigenvalues are double, for a sine and a cosine,
/// which can share one Cholesky factor.
fn pair_modes(values: &[f64]) -> Vec<usize> {
    let is_double = |mode: usize| values.get(mode + 1).is_some_and(|next| next - values[mode] < 1e-8 * next);
    let next = |&mode: &usize| (mode < values.len()).then(|| mode + 1 + usize::from(is_double(mode)));
    std::iter::successors(Some(0), next).collect()
}
