//! The pressure solvers against each other, and their iteration counts.

use std::sync::Arc;

use super::multigrid::Multigrid;
use super::*;
use crate::dg::testing::{bent, distance, noise, scrambled, space, unit_box};
use crate::dg::{Field, Laplace, Rule, Space};

fn solve(mut solver: Poisson, space: &Arc<Space>, rules: &[Rule], tolerance: f64) -> (Field, usize) {
    let mut solution = space.field(1);
    let iterations = solver.solve(None, tolerance, &mut noise(space, 1, 7), &mut solution).unwrap();
    if !rules.contains(&Rule::Dirichlet) {
        space.remove_mean(&mut solution);
    }
    (solution, iterations)
}

/// With as many levels as the mesh allows.
fn multigrid_iterations(space: &Arc<Space>, first: Rule) -> usize {
    let mut rules = vec![Rule::Neumann; space.mesh.boundaries.len()];
    rules[0] = first;
    let operator = Laplace::new(space, 1, &rules, 1.0);
    let multigrid = Box::new(Multigrid::new(&operator, 30));
    solve(Poisson::with(operator, multigrid), space, &rules, 1e-10).1
}

#[test]
fn fast_diagonalisation_is_direct_and_agrees_with_multigrid() {
    let boxes: [(&[usize], usize); 4] = [(&[7, 5], 4), (&[1, 2], 1), (&[4, 5, 3], 3), (&[1, 1, 2], 6)];
    for ((cells, degree), last) in boxes.into_iter().flat_map(|case| [(case, Rule::Neumann), (case, Rule::Dirichlet)]) {
        let space = space(unit_box(cells, [true, false, false], 1.2), degree);
        let mut rules = vec![Rule::Neumann; space.mesh.boundaries.len()];
        rules[1] = last;
        let solution = |choice, tolerance| solve(Poisson::new(&space, &rules, choice, 1.0), &space, &rules, tolerance);
        let (iterated, _) = solution(PressureSolver::Multigrid, 1e-10);
        let size = distance(&iterated, &space.field(1));
        let (one_pass, iterations) = solution(PressureSolver::Direct, 0.1);
        assert!(iterations == 1 && distance(&one_pass, &iterated) < 1e-5 * size, "{cells:?}");
        assert!(distance(&solution(PressureSolver::Direct, 1e-10).0, &iterated) < 1e-8 * size, "{cells:?}");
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
        ("box", (|mesh| mesh) as fn(_) -> _, Rule::Neumann, 10),
        ("box", |mesh| mesh, Rule::Dirichlet, 10),
        ("bent", |mesh| bent(mesh, 3), Rule::Neumann, 20),
        ("scrambled", |mesh| scrambled(mesh, 3), Rule::Dirichlet, 20),
    ];
    for (dimension, degree, sizes) in families {
        for (name, shape, rule, most) in meshes {
            let counts = sizes.map(|size| {
                let mesh = unit_box(&vec![size; dimension], [true, false, false], 0.0);
                multigrid_iterations(&space(shape(mesh), degree), rule)
            });
            println!("{dimension}D, degree {degree}, {name}, {rule:?}: {counts:?}");
            assert!(counts.iter().all(|&count| count <= most) && counts[2] <= counts[1] + 1);
        }
    }
}
