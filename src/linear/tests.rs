//! The pressure solvers against each other, and their iteration counts.

use std::sync::Arc;

use eddyline_kernels::add_scaled;

use super::multigrid::Multigrid;
use super::*;
use crate::dg::testing::{bent, distance, noise, scrambled, space, unit_box};
use crate::dg::{BoundaryKind, Field, Laplace, Space};
use crate::mesh::{CylinderDomain, HillDomain, Mesh, Span};

fn solve(mut solver: Poisson, space: &Arc<Space>, boundary_kinds: &[BoundaryKind], tolerance: f64) -> (Field, usize) {
    let mut solution = space.field(1);
    let iterations = solver.solve(None, tolerance, &mut noise(space, 1, 7), &mut solution).unwrap();
    if !boundary_kinds.contains(&BoundaryKind::Dirichlet) {
        space.remove_mean(&mut solution);
    }
    (solution, iterations)
}

/// With as many levels as the mesh allows.
fn multigrid_iterations(space: &Arc<Space>, first: BoundaryKind) -> usize {
    let mut boundary_kinds = vec![BoundaryKind::Neumann; space.mesh.boundaries.len()];
    boundary_kinds[0] = first;
    let operator = Laplace::new(space, 1, &boundary_kinds, 1.0);
    let multigrid = Box::new(Multigrid::new(&operator, 30));
    solve(Poisson::with(operator, multigrid), space, &boundary_kinds, 1e-10).1
}

fn hill(cells: Vec<usize>, stretch: f64) -> Mesh {
    Mesh::from_hill(&HillDomain { cells, size: [9.0, 3.036, 4.5], stretch: [0.0, stretch, 0.0], order: 4 })
}

fn cylinder(cells: [usize; 2], layers: Option<usize>) -> Mesh {
    let span = layers.map(|cells| Span { cells, length: 0.41, stretch: 0.0 });
    let shape =
        CylinderDomain { cells, size: [2.2, 0.41], centre: [0.2, 0.2], diameter: 0.1, span, periodic: false, order: 4 };
    Mesh::from_cylinder(&shape).unwrap()
}

fn assert_direct_agrees_with_multigrid(name: &str, mesh: Mesh, degree: usize) {
    let space = space(mesh, degree);
    for last in [BoundaryKind::Neumann, BoundaryKind::Dirichlet] {
        let mut boundary_kinds = vec![BoundaryKind::Neumann; space.mesh.boundaries.len()];
        *boundary_kinds.last_mut().unwrap() = last;
        let solution = |choice, tolerance| {
            solve(Poisson::new(&space, &boundary_kinds, choice, 1.0), &space, &boundary_kinds, tolerance)
        };
        let (iterated, _) = solution(PressureSolver::Multigrid, 1e-10);
        let size = distance(&iterated, &space.field(1));
        let (one_pass, iterations) = solution(PressureSolver::Direct, 1e-3);
        assert!(iterations == 1 && distance(&one_pass, &iterated) < 1e-5 * size, "{name}, {last:?}: {iterations}");
        assert!(distance(&solution(PressureSolver::Direct, 1e-10).0, &iterated) < 1e-8 * size, "{name}, {last:?}");
    }
}

#[test]
fn the_direct_solver_agrees_with_multigrid_on_boxes() {
    let boxes: [(&[usize], usize); 5] = [(&[7, 5], 4), (&[1, 2], 1), (&[4, 5, 3], 3), (&[1, 1, 2], 6), (&[2, 3, 4], 2)];
    for (index, (cells, degree)) in boxes.into_iter().enumerate() {
        assert_direct_agrees_with_multigrid(
            &format!("{cells:?}"),
            unit_box(cells, [true, false, index == 4], 1.2),
            degree,
        );
    }
}

#[test]
fn the_direct_solver_agrees_with_multigrid_on_plane_and_extruded_meshes() {
    let plane = |cells: &[usize]| scrambled(unit_box(cells, [true, false, false], 0.5), 3);
    assert_direct_agrees_with_multigrid("scrambled", plane(&[5, 4]), 4);
    assert_direct_agrees_with_multigrid("one cell across", plane(&[1, 3]), 2);
    assert_direct_agrees_with_multigrid("hill", hill(vec![8, 4, 4], 1.5), 3);
    assert_direct_agrees_with_multigrid("hill, one layer", hill(vec![8, 3, 1], 0.0), 2);
    assert_direct_agrees_with_multigrid("cylinder", cylinder([8, 4], Some(3)), 3);
    assert!(!PressureSolver::Direct.suits(&space(bent(unit_box(&[2; 3], [false; 3], 0.0), 2), 2)));
}

#[test]
fn the_viscous_solve_gains_its_tolerance_on_any_guess() {
    let space = space(scrambled(unit_box(&[3; 3], [true, false, false], 0.8), 3), 3);
    let mut solver = Helmholtz::new(
        &space,
        3,
        &[BoundaryKind::Dirichlet, BoundaryKind::Reflect, BoundaryKind::Neumann, BoundaryKind::Dirichlet],
        [[true; 3]; 3],
    );
    let data = Field::zeros(space.layout.boundary_faces.len(), 6 * space.basis.face_points);
    let mut solve = |shift: f64, tolerance: f64, guess: &Field| {
        let guess = |batch: usize, values: &mut [_]| values.copy_from_slice(guess.batch(batch));
        let mut solution = space.field(3);
        solver.solve(shift, &data, tolerance, &mut noise(&space, 3, 1), &guess, &mut solution).unwrap();
        solution
    };
    let from_exact = |mut field: Field, exact: &Field| {
        add_scaled(&mut field, -1.0, exact);
        space.batches.sum((), |batch, (), _| space.squared_norm(batch, field.batch(batch)).sum()).sqrt()
    };
    for (shift, error) in [1e5, 1e6, 1e7, 1e9].into_iter().flat_map(|shift| [(shift, 1.0), (shift, 1e-6)]) {
        let exact = solve(shift, 1e-13, &space.field(3));
        let mut guess = exact.clone();
        add_scaled(&mut guess, error, &noise(&space, 3, 2));
        let gain = from_exact(solve(shift, 1e-3, &guess), &exact) / from_exact(guess, &exact);
        assert!(gain < 2e-3, "shift {shift}, error {error}: {gain}");
    }
}

#[test]
fn multigrid_iterations_do_not_grow_with_the_mesh() {
    let families: [(usize, usize, [usize; 3]); 7] = [
        (2, 1, [8, 30, 64]),
        (2, 4, [8, 17, 48]),
        (2, 7, [4, 8, 24]),
        (3, 2, [4, 9, 16]),
        (3, 3, [4, 8, 12]),
        (3, 4, [4, 6, 8]),
        (3, 5, [3, 5, 8]),
    ];
    let meshes = [
        ("box", (|mesh| mesh) as fn(_) -> _, BoundaryKind::Neumann, 10),
        ("box", |mesh| mesh, BoundaryKind::Dirichlet, 10),
        ("bent", |mesh| bent(mesh, 3), BoundaryKind::Neumann, 20),
        ("scrambled", |mesh| scrambled(mesh, 3), BoundaryKind::Dirichlet, 20),
    ];
    for (dimension, degree, sizes) in families {
        for (name, shape, kind, limit) in meshes {
            let counts = sizes.map(|size| {
                let mesh = unit_box(&vec![size; dimension], [true, false, false], 0.0);
                multigrid_iterations(&space(shape(mesh), degree), kind)
            });
            println!("{dimension}D, degree {degree}, {name}, {kind:?}: {counts:?}");
            assert!(counts.iter().all(|&count| count <= limit) && counts[2] <= counts[1] + 1);
        }
    }
}

#[test]
fn multigrid_iterations_stay_bounded_on_the_generated_meshes() {
    type MeshFamily<'a> = (&'a str, &'a dyn Fn(usize) -> Mesh, [usize; 3]);
    let families: [MeshFamily; 6] = [
        ("2D hill", &|n| hill(vec![16 * n, 8 * n], 0.0), [1, 2, 4]),
        ("2D hill, stretched", &|n| hill(vec![16 * n, 8 * n], 1.5), [1, 2, 4]),
        ("3D hill", &|n| hill(vec![8 * n, 4 * n, 4 * n], 0.0), [1, 2, 3]),
        ("3D hill, stretched", &|n| hill(vec![8 * n, 4 * n, 4 * n], 1.5), [1, 2, 3]),
        ("2D cylinder", &|n| cylinder([12 * n, 4 * n], None), [1, 2, 4]),
        ("3D cylinder", &|n| cylinder([12 * n, 4 * n], Some(3 * n)), [1, 2, 3]),
    ];
    for (name, mesh, sizes) in families {
        let counts = sizes.map(|size| {
            let space = space(mesh(size), 3);
            let kind = |name: &String| if name == "outflow" { BoundaryKind::Dirichlet } else { BoundaryKind::Neumann };
            let boundary_kinds: Vec<BoundaryKind> = space.mesh.boundaries.iter().map(kind).collect();
            solve(Poisson::new(&space, &boundary_kinds, PressureSolver::Multigrid, 1.0), &space, &boundary_kinds, 1e-10)
                .1
        });
        println!("{name}: {counts:?}");
        assert!(counts.iter().all(|&count| count <= 20) && counts[2] <= counts[1] + 1, "{name}");
    }
}
