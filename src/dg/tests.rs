//! Properties that the operators must have on any mesh.

use std::sync::Arc;

use eddyline_kernels::{Isa, Pack, dot};

use super::testing::{bent, distance, function, noise, scrambled, space, unit_box};
use super::*;

/// Straight, bent and scrambled meshes in 2D and 3D, with full and part-filled batches.
fn spaces(periodic: [bool; 3]) -> impl Iterator<Item = Arc<Space>> {
    let cases: [(&[usize], usize); 6] =
        [(&[5, 3], 1), (&[4, 4], 4), (&[3, 3], 7), (&[4, 2, 2], 2), (&[3, 3, 3], 3), (&[2, 3, 3], 5)];
    cases.into_iter().flat_map(move |(cells, degree)| {
        let mesh = unit_box(cells, periodic, 0.8);
        [space(mesh.clone(), degree), space(bent(mesh.clone(), 4), degree), space(scrambled(mesh, 3), degree)]
    })
}

fn boundary_kinds(space: &Space, cycle: &[BoundaryKind]) -> Vec<BoundaryKind> {
    cycle.iter().copied().cycle().take(space.mesh.boundaries.len()).collect()
}

fn apply(operator: &mut Laplace, field: &Field) -> Field {
    let mut result = field.clone();
    operator.apply(field, &mut result);
    result
}

fn inner_product(space: &Space, a: &Field, b: &Field) -> f64 {
    let points = space.basis.points;
    space.batches.sum((), |batch, (), _| {
        let products =
            |point: usize| (point..a.width()).step_by(points).map(|at| a.batch(batch)[at] * b.batch(batch)[at]);
        space.integrate(batch, |point| products(point).fold(Pack::zero(), |sum, product| sum + product)).sum()
    })
}

#[test]
fn the_laplacian_is_symmetric_and_positive() {
    for space in spaces([true, false, false]) {
        let mut operator = Laplace::new(
            &space,
            space.dimension(),
            &boundary_kinds(&space, &[BoundaryKind::Reflect, BoundaryKind::Dirichlet, BoundaryKind::Neumann]),
            1.0,
        );
        let [a, b] = [1, 2].map(|seed| noise(&space, space.dimension(), seed));
        for shift in [0.0, 30.0] {
            operator.shift = shift;
            let (of_a, of_b) = (apply(&mut operator, &a), apply(&mut operator, &b));
            let energy = dot(&a, &of_a).sum();
            assert!(energy > 0.0 && (dot(&b, &of_a).sum() - dot(&a, &of_b).sum()).abs() < 1e-13 * energy);
        }
    }
}

#[test]
fn the_gradient_is_minus_the_adjoint_of_the_divergence() {
    for space in spaces([true, false, false]) {
        let (velocity, pressure) = (noise(&space, space.dimension(), 1), noise(&space, 1, 2));
        let (mut gradient, mut divergence) = (velocity.clone(), pressure.clone());
        let velocity_kinds =
            boundary_kinds(&space, &[BoundaryKind::Reflect, BoundaryKind::Neumann, BoundaryKind::Dirichlet]);
        let pressure_kinds =
            boundary_kinds(&space, &[BoundaryKind::Neumann, BoundaryKind::Dirichlet, BoundaryKind::Neumann]);
        Divergence::new(&space, &velocity_kinds).apply(&velocity, JumpFaces::All, None, 1.0, &mut divergence);
        PressureGradient::new(&space, &pressure_kinds).apply(&pressure, JumpFaces::All, None, &mut gradient);
        assert!((dot(&pressure, &divergence).sum() + inner_product(&space, &velocity, &gradient)).abs() < 1e-12);
    }
}

#[test]
fn convection_conserves_momentum_and_keeps_a_uniform_stream() {
    for space in spaces([true; 3]) {
        let mut convection = Convection::new(&space, &[]);
        let (mut stream, mut result) = (space.field(space.dimension()), space.field(space.dimension()));
        space.interpolate(&[0.7, -0.4, 0.2].map(Function::Constant), 0.0, &mut stream);
        convection.apply(&stream, None, &mut result);
        assert!(distance(&result, &space.field(space.dimension())) < 1e-10);
        convection.apply(&noise(&space, space.dimension(), 1), None, &mut result);
        assert!(inner_product(&space, &stream, &result).abs() < 1e-13);
    }
}

#[test]
fn the_div_div_solve_satisfies_its_weak_form() {
    for space in spaces([false; 3]) {
        let (dimension, points, penalty) = (space.dimension(), space.basis.points, 0.02);
        let (given, test) = (noise(&space, dimension, 1), noise(&space, dimension, 2));
        let (solver, mut solved) = (DivDiv::new(&space), given.clone());
        space
            .batches
            .each(solved.all(), |batch, cell, scratch| solver.solve(batch, Pack::splat(penalty), 1e-12, cell, scratch));
        let divergence = |field: &Field| {
            let mut result = space.field(1);
            space.batches.each(result.all(), |batch, result, mut scratch| {
                let gradient = scratch.take(dimension * points);
                for (axis, component) in field.batch(batch).chunks(points).enumerate() {
                    space.cell_gradient(batch, component, gradient);
                    result.iter_mut().zip(&gradient[axis * points..]).for_each(|(sum, &derivative)| *sum += derivative);
                }
            });
            result
        };
        let left = inner_product(&space, &test, &solved)
            + penalty * inner_product(&space, &divergence(&test), &divergence(&solved));
        assert!((left - inner_product(&space, &test, &given)).abs() < 1e-10);
    }
}

#[test]
fn every_instruction_set_agrees_with_the_portable_path() {
    for (dimension, degree) in (2..=3).flat_map(|dimension| (1..=7).map(move |degree| (dimension, degree))) {
        let mesh = Arc::new(bent(unit_box(&[3, 2, 2][..dimension], [true, false, false], 0.0), 2));
        let results = |isa: Isa| {
            let space = Space::new(mesh.clone(), degree, isa);
            let (walls, velocity) = (boundary_kinds(&space, &[BoundaryKind::Dirichlet]), noise(&space, dimension, 1));
            let (mut convection, mut divergence, mut gradient) = (velocity.clone(), space.field(1), velocity.clone());
            Convection::new(&space, &walls).apply(&velocity, None, &mut convection);
            Divergence::new(&space, &walls).apply(&velocity, JumpFaces::All, None, 1.0, &mut divergence);
            PressureGradient::new(&space, &walls).apply(&divergence, JumpFaces::All, None, &mut gradient);
            [convection, gradient, apply(&mut Laplace::new(&space, dimension, &walls, 1.0), &velocity)]
        };
        let (portable, zero) =
            (results(Isa::Portable), Field::zeros(2, dimension * (degree + 1).pow(dimension as u32)));
        for isa in Isa::available() {
            for (result, expected) in results(isa).iter().zip(&portable) {
                assert!(
                    distance(result, expected) < 1e-11 * distance(expected, &zero),
                    "{}, degree {degree}",
                    isa.name()
                );
            }
        }
    }
}

#[test]
fn unsteady_functions_are_brought_to_a_new_time_as_if_interpolated_anew() {
    let space = space(unit_box(&[3, 2, 2], [false; 3], 1.0), 2);
    let functions = [
        Function::Steady(Arc::new(|[x, y, _]| x * y)),
        Function::Uniform(Arc::new(f64::cos)),
        function(|[x, y, z], t| (x + 2.0 * y - z * t).sin()),
    ];
    let (mut updated, mut fresh) = (space.unallocated_field(3), space.field(3));
    space.update_interpolant(&functions, 0.0, &mut updated);
    space.update_interpolant(&functions, 0.7, &mut updated);
    space.interpolate(&functions, 0.7, &mut fresh);
    assert!(updated[..] == fresh[..]);
}

/// The central flux is common to all, and the jumps' term is linear in the upwinding.
#[test]
fn the_dissipation_of_the_convective_flux_is_proportional_to_the_upwinding() {
    let space = space(unit_box(&[3; 2], [true, true, false], 0.0), 2);
    let (mut velocity, wave) = (space.field(2), |s: f64| (2.0 * std::f64::consts::TAU * s).sin());
    space.interpolate(&[Function::Constant(1.0), function(move |[x, ..], _| 1e-3 * wave(x))], 0.0, &mut velocity);
    let [central, upwind, doubled] = [0.0, 1.0, 2.0].map(|upwinding| {
        let mut rate = space.field(2);
        Convection::new(&space, &[]).with_upwinding(upwinding).apply(&velocity, None, &mut rate);
        space.batches.sum((), |batch, (), _| {
            let [v, rate] = [&velocity, &rate].map(|field| &field.batch(batch)[space.basis.points..]);
            space.integrate(batch, |point| v[point] * rate[point]).sum()
        })
    });
    assert!(upwind < 0.0 && (central / upwind).abs() < 1e-6, "{central} {upwind}");
    assert!((doubled / upwind - 2.0).abs() < 1e-6, "{doubled} {upwind}");
}
