//! The inverse of the Laplacian on a box, on any mesh that is extruded along z, and on any 2D mesh.
//!
//! The operator is A ⊗ M_z + M ⊗ K_z. In the eigenvectors of K_z it falls apart into plane problems A + λ M. It runs in
//! single precision as a preconditioner, so one iteration gains four or five digits.
//!
//! Each rank takes an equal part of the columns along z, and of the planes.

mod dense;
mod factors;
mod panels;
mod probe;
mod rectangle;
mod routes;

use eddyline_kernels::basis::{interpolation_matrix, lobatto_points};
use eddyline_kernels::{LANES, Pack, Real, Store, Sweep, dot};

use self::dense::{Axis, matrix, product, temporary};
use self::factors::Factors;
use self::rectangle::Rectangle;
use self::routes::Routes;
use crate::dg::{Field, Laplace, Space};
use crate::linear::krylov::Preconditioner;
use crate::mesh::{Extrusion, Mesh};
use crate::parallel::{Batches, Scratch};

/// The points of the plane that are transformed along z together.
const WIDTH: usize = 256;
/// A dense eigensolve along one axis takes minutes beyond this.
const MOST_AXIS_POINTS: usize = 4096;
/// So does the factorisation of a plane.
const MOST_PLANE_POINTS: usize = 1 << 20;
/// A transform costs four operations a point for each point along its axis, so multigrid wins beyond this sum.
const CHEAP_AXIS_POINTS: usize = 1024;
/// Up to this many ranks, it pays to solve the planes on fewer of them.
const FEW_RANKS: usize = 4;

/// The solver of the plane problems.
trait Plane: Send + Sync {
    /// Where a node of a cell of the base is in a plane.
    fn place(&self, cell: usize, node: usize) -> usize;
    /// Solves in place for one or two modes that share an eigenvalue, each in an equal part of `planes`.
    fn solve(&self, group: usize, modes: usize, planes: &mut [f32], scratch: Scratch);
}

pub struct FastDiagonalisation {
    z: Axis,
    plane: Box<dyn Plane>,
    /// The first mode of each group that shares an eigenvalue, then the number of modes.
    groups: Vec<usize>,
    /// To and from the Lobatto basis along x and y, if the plane uses it.
    basis: Option<[Sweep<f32>; 2]>,
    routes: Routes,
    /// The residual, the ghosts that this rank's columns need of it, and a zero.
    cells: Vec<Pack<f32>>,
    /// For each `WIDTH` points of the plane, their values at each level or in each mode; then ghosts.
    columns: Vec<f32>,
    /// For each group, room for two planes; then ghosts.
    planes: Vec<f32>,
    over_columns: Batches,
    over_groups: Batches,
}

impl FastDiagonalisation {
    /// The mesh as an extrusion, if it is within this solver's limits.
    pub fn accepts(mesh: &Mesh, degree: usize) -> Option<Extrusion> {
        let extrusion = mesh.as_extrusion()?;
        let plane = extrusion.base.cell_count() * (degree + 1).pow(2);
        let fits = dense_axes(mesh, &extrusion, degree).all(|points| points <= MOST_AXIS_POINTS);
        (fits && (box_edges(mesh).is_some() || plane <= MOST_PLANE_POINTS)).then_some(extrusion)
    }

    /// `None` if the mesh does not suit, or, unless `insist`, if multigrid would be cheaper.
    pub fn new(operator: &Laplace, insist: bool) -> Option<Self> {
        let (space, n) = (&*operator.space, operator.space.basis.nodes_1d());
        let extrusion = Self::accepts(&space.mesh, space.degree)?;
        if !insist && dense_axes(&space.mesh, &extrusion, space.degree).sum::<usize>() > CHEAP_AXIS_POINTS {
            return None;
        }
        let z = Axis::new(operator, &extrusion.edges, extrusion.ends);
        let groups = pair_modes(&z.values);
        if !insist && space.world().size > groups.len().max(FEW_RANKS) {
            return None;
        }
        let shifts: Vec<f64> = groups[..groups.len() - 1].iter().map(|&mode| z.values[mode]).collect();
        let (plane, basis): (Box<dyn Plane>, _) = match box_edges(&space.mesh) {
            Some(edges) => (Box::new(Rectangle::new(operator, edges, &shifts)), None),
            None => {
                let shapes = interpolation_matrix(&lobatto_points(n), &space.basis.rule.points);
                let sweeps = [shapes.transpose(), shapes].map(|matrix| Sweep::new(&matrix, space.batches.isa));
                (Box::new(Factors::new(operator, &extrusion, &shifts, insist)?), Some(sweeps))
            }
        };

        let routes = Routes::new(space, &extrusion, &*plane, &groups);
        let (column_packs, plane_packs) = (z.values.len() * WIDTH / LANES, routes.chunks * WIDTH / LANES);
        let (own_chunks, own_groups) =
            (space.world().local_range(routes.chunks), space.world().local_range(shifts.len()));
        Some(Self {
            cells: vec![Pack::zero(); (routes.from_cells.0.blocks() + 1).div_ceil(LANES)],
            columns: vec![0.0; routes.to_cells.0.blocks().max(routes.to_planes.0.blocks() * WIDTH)],
            planes: vec![0.0; routes.from_planes.0.blocks() * WIDTH],
            over_columns: Batches::new(own_chunks.len(), column_packs, column_packs, space.batches.isa),
            over_groups: Batches::new(own_groups.len(), 4 * plane_packs, plane_packs + 2, space.batches.isa),
            z,
            plane,
            groups,
            basis,
            routes,
        })
    }

    fn take_residual(&mut self, space: &Space, residual: &Field, factor: f64) {
        space.batches.each(
            &mut self.cells[..residual.len()],
            #[inline(always)]
            |batch, cell, mut scratch| {
                for (narrow, &wide) in cell.iter_mut().zip(residual.batch(batch)) {
                    *narrow = (wide * factor).cast();
                }
                if let Some([to_lobatto, _]) = &self.basis {
                    along_plane(to_lobatto, cell, scratch.take(cell.len()));
                }
            },
        );
    }

    fn transform_to_modes(&mut self) {
        let ((halo, sources), own) = (&self.routes.from_cells, self.routes.to_cells.0.own);
        halo.fill(Pack::flatten_mut(&mut self.cells), 1);
        let cells = Pack::flatten(&self.cells);
        self.over_columns.each(&mut self.columns[..own], |chunk, modes, mut scratch| {
            let levels = temporary(&mut scratch, modes.len());
            for (value, &source) in levels.iter_mut().zip(&sources[chunk * modes.len()..]) {
                *value = cells[source as usize];
            }
            product(modes, matrix(levels, WIDTH), self.z.vectors.as_ref());
        });
    }

    fn solve_planes(&mut self, space: &Space) {
        let ((halo, pieces), first) = (&self.routes.to_planes, space.world().local_range(self.groups.len() - 1).start);
        halo.fill(&mut self.columns, WIDTH);
        self.over_groups.each(&mut self.planes[..self.routes.from_planes.0.own * WIDTH], |group, planes, scratch| {
            let modes = [0, 1].map(|end| self.groups[first + group + end] - self.groups[first]);
            copy_pieces(&self.columns, &pieces[modes[0] * self.routes.chunks..modes[1] * self.routes.chunks], planes);
            self.plane.solve(first + group, modes[1] - modes[0], planes, scratch);
        });
    }

    fn transform_to_levels(&mut self) {
        let (halo, pieces) = &self.routes.from_planes;
        halo.fill(&mut self.planes, WIDTH);
        self.over_columns.each(&mut self.columns[..self.routes.to_cells.0.own], |chunk, levels, mut scratch| {
            let modes = temporary(&mut scratch, levels.len());
            copy_pieces(&self.planes, &pieces[chunk * self.z.values.len()..], modes);
            product(levels, matrix(modes, WIDTH), self.z.transposed.as_ref());
        });
        self.routes.to_cells.0.fill(&mut self.columns, 1);
    }
}

fn copy_pieces(source: &[f32], pieces: &[u32], target: &mut [f32]) {
    for (values, &piece) in target.chunks_exact_mut(WIDTH).zip(pieces) {
        values.copy_from_slice(&source[piece as usize * WIDTH..][..WIDTH]);
    }
}

impl Preconditioner for FastDiagonalisation {
    fn apply(&mut self, operator: &Laplace, residual: &Field, norm: f64, result: &mut Field) -> f64 {
        let space = &*operator.space;
        self.take_residual(space, residual, norm.recip());
        self.transform_to_modes();
        self.solve_planes(space);
        self.transform_to_levels();
        let targets = self.routes.to_cells.1.as_chunks().0;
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
                for (wide, narrow) in result.iter_mut().zip(cell) {
                    *wide = narrow.cast() * factor;
                }
                dot(residual.batch(batch), result).sum()
            },
        )
    }
}

fn along_plane<T: Real>(sweep: &Sweep<T>, cell: &mut [Pack<T>], work: &mut [Pack<T>]) {
    sweep.along(0, cell, work, Store::Set);
    sweep.along(1, work, cell, Store::Set);
}

fn box_edges(mesh: &Mesh) -> Option<&[Vec<f64>]> {
    mesh.structured.as_ref()?.edges.as_deref()
}

/// The points along each axis that is diagonalised.
fn dense_axes<'a>(mesh: &'a Mesh, extrusion: &'a Extrusion, degree: usize) -> impl Iterator<Item = usize> {
    let axes = box_edges(mesh).unwrap_or(std::slice::from_ref(&extrusion.edges));
    axes.iter().map(move |edges| edges.len().saturating_sub(1) * (degree + 1))
}

/// Along a periodic axis of even cells, most eigenvalues belong to a sine and a cosine, which can share a factor.
fn pair_modes(values: &[f64]) -> Vec<usize> {
    let is_double = |mode: usize| values.get(mode + 1).is_some_and(|next| next - values[mode] < 1e-8 * next);
    let next = |&mode: &usize| (mode < values.len()).then(|| mode + 1 + usize::from(is_double(mode)));
    std::iter::successors(Some(0), next).collect()
}
