//! Operators and solvers on the unit cube, with homogeneous Dirichlet conditions.

use std::sync::Arc;

use eddyline_kernels::{Isa, Pack};

use super::workload::Workload;
use crate::dg::{BoundaryKind, Convection, Field, Function, Laplace, Operator, Space};
use crate::linear::{Poisson, PressureSolver};
use crate::mesh::{BoxDomain, Mesh};

const BOUNDARY_KINDS: [BoundaryKind; 6] = [BoundaryKind::Dirichlet; 6];
/// The amplitude of the distortion that curves the cells.
const BEND: f64 = 0.05;
/// The factor by which a solve reduces its residual.
const TOLERANCE: f64 = 1e-12;

fn cube(cells: [usize; 3], degree: usize, curved: bool, isa: Isa) -> Arc<Space> {
    let shape =
        BoxDomain { cells: cells.to_vec(), origin: [0.0; 3], size: [1.0; 3], stretch: [0.0; 3], periodic: [false; 3] };
    let mesh = Mesh::from_box(&shape);
    Space::new(Arc::new(if curved { mesh.mapped(degree, |point| shape.bend(BEND, point)) } else { mesh }), degree, isa)
}

/// A smooth field to apply the operators to: one plane wave in every component.
fn waves(space: &Space, components: usize) -> Field {
    let wave = Function::Steady(Arc::new(|[x, y, z]| (7.0 * x + 5.0 * y - 3.0 * z).sin()));
    let mut field = space.field(components);
    space.interpolate(&vec![wave; components], 0.0, &mut field);
    field
}

pub fn laplacian(cells: [usize; 3], degree: usize, curved: bool, isa: Isa) -> Option<Workload> {
    let space = cube(cells, degree, curved, isa);
    let (mut operator, field, mut result) =
        (Laplace::new(&space, 1, &BOUNDARY_KINDS, 1.0), waves(&space, 1), space.field(1));
    let repeat = move || {
        operator.apply(&field, &mut result);
        Some(0)
    };
    Some(Workload { size: space.point_count(), repeat: Box::new(repeat) })
}

pub fn convection(curved: bool, isa: Isa) -> Option<Workload> {
    let space = cube([16; 3], 3, curved, isa);
    let (mut operator, field, mut result) =
        (Convection::new(&space, &BOUNDARY_KINDS), waves(&space, 3), space.field(3));
    let repeat = move || {
        operator.apply(&field, None, &mut result);
        Some(0)
    };
    Some(Workload { size: space.point_count(), repeat: Box::new(repeat) })
}

pub fn multigrid(curved: bool, isa: Isa) -> Option<Workload> {
    Some(solve(cube([16; 3], 4, curved, isa), PressureSolver::Multigrid))
}

pub fn direct(isa: Isa) -> Option<Workload> {
    Some(solve(cube([16; 3], 4, false, isa), PressureSolver::Direct))
}

/// −∇²u = 1, from zero.
fn solve(space: Arc<Space>, choice: PressureSolver) -> Workload {
    let (mut solver, size) = (Poisson::new(&space, &BOUNDARY_KINDS, choice, 1.0), space.point_count());
    let (mut source, mut solution) = (space.field(1), space.field(1));
    let repeat = move || {
        space.batches.each((source.all(), solution.all()), |batch, (source, solution), _| {
            solution.fill(Pack::zero());
            source.fill(space.layout.occupied[batch]);
            space.multiply_by_mass(batch, 1.0, source);
        });
        solver.solve(None, TOLERANCE, &mut source, &mut solution).ok().map(|iterations| iterations as u64)
    };
    Workload { size, repeat: Box::new(repeat) }
}
