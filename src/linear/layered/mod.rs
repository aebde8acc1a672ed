//! The inverse of the Laplacian on a box, on any mesh that is extruded along z, and on any 2D mesh.
//!
//! The operator is A ⊗ M_z + M ⊗ K_z. In the eigenvectors of K_z it falls apart into plane problems A + λ M. It runs in
//! single precision as a preconditioner, so one iteration gains four or five digits.

mod dense;
mod factors;
mod panels;
mod probe;
mod rectangle;

use eddyline_kernels::basis::{lobatto_points, values};
use eddyline_kernels::{LANES, Pack, Real, Store, Sweep, dot};

use self::dense::{Axis, matrix, product, temporary};
use self::factors::Factors;
use self::rectangle::Rectangle;
use super::Preconditioner;
use crate::dg::{Field, Laplace, Space};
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

/// The solver of the plane problems.
trait Plane: Send + Sync {
    /// Where a node of a cell of the base is in a plane.
    fn place(&self, cell: usize, node: usize) -> usize;
    /// Solves in place for one or two modes that share an eigenvalue, each in an equal part of `planes`.
    fn solve(&self, group: usize, modes: usize, planes: &mut [f32], scratch: Scratch);
}

pub struct Layered {
    z: Axis,
    plane: Box<dyn Plane>,
    /// The first mode of each group that shares an eigenvalue, then the number of modes.
    groups: Vec<usize>,
    /// To and from the Lobatto basis along x and y, if the plane uses it.
    basis: Option<[Sweep<f32>; 2]>,
    /// For each value of `columns`, its place in `cells`.
    sources: Vec<u32>,
    /// For each pack of a field, the place of each lane in `columns`.
    targets: Vec<[u32; LANES]>,
    /// The residual, and a pack of zeros.
    cells: Vec<Pack<f32>>,
    /// For each `WIDTH` points of the plane, their values at each level or in each mode.
    columns: Vec<f32>,
    /// For each group, room for two planes.
    planes: Vec<f32>,
    over_columns: Batches,
    over_groups: Batches,
}

impl Layered {
    /// The mesh as an extrusion, if it is within this solver's limits.
    pub fn accepts(mesh: &Mesh, degree: usize) -> Option<Extrusion> {
        let extrusion = mesh.as_extrusion()?;
        let plane = extrusion.base.cell_count() * (degree + 1).pow(2);
        let fits = dense_axes(mesh, &extrusion, degree).all(|points| points <= MOST_AXIS_POINTS);
        (fits && (box_edges(mesh).is_some() || plane <= MOST_PLANE_POINTS)).then_some(extrusion)
    }

    /// `None` if the mesh does not suit, or, unless `insist`, if multigrid would be cheaper.
    pub fn new(operator: &Laplace, insist: bool) -> Option<Self> {
        let (space, n) = (&*operator.space, operator.space.basis.line());
        let extrusion = Self::accepts(&space.mesh, space.degree)?;
        if !insist && dense_axes(&space.mesh, &extrusion, space.degree).sum::<usize>() > CHEAP_AXIS_POINTS {
            return None;
        }
        let z = Axis::new(operator, &extrusion.edges, extrusion.ends);
        let groups = pair_modes(&z.values);
        let shifts: Vec<f64> = groups[..groups.len() - 1].iter().map(|&mode| z.values[mode]).collect();
        let (plane, basis): (Box<dyn Plane>, _) = match box_edges(&space.mesh) {
            Some(edges) => (Box::new(Rectangle::new(operator, edges, &shifts)), None),
            None => {
                let shapes = values(&lobatto_points(n), &space.basis.rule.points);
                let sweeps = [shapes.transpose(), shapes].map(|matrix| Sweep::new(&matrix, space.batches.isa));
                (Box::new(Factors::new(operator, &extrusion, &shifts, insist)?), Some(sweeps))
            }
        };

        let (levels, chunks) = (z.values.len(), (extrusion.base.cell_count() * n * n).div_ceil(WIDTH));
        let (points, packs) = (space.basis.points, space.layout.batches() * space.basis.points);
        let (mut sources, mut targets) =
            (vec![(packs * LANES) as u32; chunks * levels * WIDTH], vec![[0; LANES]; packs]);
        for (slot, &(foot, layer)) in space.layout.slots.iter().zip(&extrusion.places) {
            for node in 0..points {
                let (place, level) = (plane.place(foot, node % (n * n)), layer * n + node / (n * n));
                let (target, pack) =
                    ((place / WIDTH * levels + level) * WIDTH + place % WIDTH, slot.batch * points + node);
                (sources[target], targets[pack][slot.lane]) = ((pack * LANES + slot.lane) as u32, target as u32);
            }
        }
        let (column_packs, plane_packs) = (levels * WIDTH / LANES, chunks * WIDTH / LANES);
        Some(Self {
            cells: vec![Pack::zero(); packs + 1],
            columns: vec![0.0; sources.len()],
            planes: vec![0.0; shifts.len() * 2 * chunks * WIDTH],
            over_columns: Batches::new(chunks, column_packs, column_packs, space.batches.isa),
            over_groups: Batches::new(shifts.len(), 4 * plane_packs, plane_packs + 2, space.batches.isa),
            z,
            plane,
            groups,
            basis,
            sources,
            targets,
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

    fn to_modes(&mut self) {
        let cells = Pack::flatten(&self.cells);
        self.over_columns.each(&mut self.columns[..], |chunk, modes, mut scratch| {
            let levels = temporary(&mut scratch, modes.len());
            for (value, &source) in levels.iter_mut().zip(&self.sources[chunk * modes.len()..]) {
                *value = cells[source as usize];
            }
            product(modes, matrix(levels, WIDTH), self.z.vectors.as_ref());
        });
    }

    fn solve_planes(&mut self) {
        self.over_groups.each(&mut self.planes[..], |group, planes, scratch| {
            let modes = self.groups[group]..self.groups[group + 1];
            for (mode, plane) in modes.clone().zip(planes.chunks_exact_mut(planes.len() / 2)) {
                let pieces = self.columns.chunks_exact(WIDTH).skip(mode).step_by(self.z.values.len());
                plane.chunks_exact_mut(WIDTH).zip(pieces).for_each(|(piece, given)| piece.copy_from_slice(given));
            }
            self.plane.solve(group, modes.len(), planes, scratch);
        });
    }

    fn to_levels(&mut self) {
        let size = self.over_columns.count * WIDTH;
        self.over_columns.each(&mut self.columns[..], |chunk, levels, mut scratch| {
            let modes = temporary(&mut scratch, levels.len());
            let planes = self.groups.windows(2).enumerate().flat_map(|(at, ends)| 2 * at..2 * at + ends[1] - ends[0]);
            for (piece, plane) in modes.chunks_exact_mut(WIDTH).zip(planes) {
                piece.copy_from_slice(&self.planes[plane * size + chunk * WIDTH..][..WIDTH]);
            }
            product(levels, matrix(modes, WIDTH), self.z.transposed.as_ref());
        });
    }
}

impl Preconditioner for Layered {
    fn apply(&mut self, operator: &Laplace, residual: &Field, norm: f64, result: &mut Field) -> f64 {
        let space = &*operator.space;
        self.take_residual(space, residual, norm.recip());
        self.to_modes();
        self.solve_planes();
        self.to_levels();
        space.batches.sum(
            result.all(),
            #[inline(always)]
            |batch, result, mut scratch| {
                let (cell, factor) = (scratch.take(result.len()), space.layout.occupied[batch] * norm);
                for (value, targets) in cell.iter_mut().zip(&self.targets[batch * result.len()..]) {
                    *value = Pack::pick(&self.columns, targets);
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
    mesh.lattice.as_ref()?.edges.as_deref()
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
