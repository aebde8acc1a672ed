//! The transfers between the two grids, and the coupled solver.

use eddyline_kernels::Isa;
use eddyline_kernels::basis::Quadrature;

use super::*;
use crate::dg::Function;
use crate::dg::testing::{distance, noise, space};
use crate::flow::{Condition, Flow, Forcing, Solver, Step, Stepping};
use crate::mesh::{BoxShape, Mesh};
use crate::parallel::Scratch;

fn column(degree: usize, viscous_length: f64) -> Column {
    Column::new(&[-1.0, -0.7, 0.0, 0.7, 1.0], &Quadrature::gauss(degree + 1), viscous_length, Isa::best())
}

#[test]
fn filtering_a_deconvolution_or_a_polynomial_returns_its_input() {
    for (degree, viscous_length) in (1..=7).flat_map(|degree| [0.1, 2e-4, 1e-7].map(|length| (degree, length))) {
        let column = column(degree, viscous_length);
        let means: Vec<Pack> =
            (0..2 * column.boxes()).map(|at| Pack::from_fn(|lane| ((at * at + lane) as f64).sin())).collect();
        let (mut fine, mut filtered) = (vec![Pack::zero(); 2 * column.grid.cells()], means.clone());
        let error = |filtered: &[Pack]| {
            filtered.iter().zip(&means).map(|(&a, &b)| (a - b).abs().sum()).sum::<f64>() / means.len() as f64
        };
        for ends in [Ends::Zero, Ends::Flat] {
            Scratch::with(200, |scratch| column.deconvolve(&means, ends, &mut fine, scratch));
            column.filter(&fine, &mut filtered);
            assert!(
                filtered.iter().zip(&means).all(|(&a, &b)| (a - b).abs().sum() < 1e-12),
                "degree {degree}, {ends:?}"
            );
        }
        let mut single = vec![Pack::zero(); fine.len()];
        column.polynomial(&means, &mut single);
        column.filter(&single, &mut filtered);
        assert!(error(&filtered) < 1e-6);
    }
}

#[test]
fn deconvolution_restores_a_parabola_and_a_constant() {
    let column = column(3, 1e-3);
    let parabola =
        |cell: &[f64]| Pack::splat(cell[0] + cell[1] - (cell[0].powi(2) + cell[0] * cell[1] + cell[1].powi(2)) / 3.0);
    let profiles =
        [column.grid.faces().windows(2).map(parabola).collect(), vec![Pack::splat(1.0); column.grid.cells()]];
    for (profile, ends) in profiles.map(|profile| profile.repeat(2)).into_iter().zip([Ends::Zero, Ends::Flat]) {
        let (mut means, mut restored) = (vec![Pack::zero(); 2 * column.boxes()], profile.clone());
        column.filter(&profile, &mut means);
        Scratch::with(200, |scratch| column.deconvolve(&means, ends, &mut restored, scratch));
        assert!(restored.iter().zip(&profile).all(|(&a, &b)| (a - b).abs().sum() < 1e-12));
    }
}

/// A channel of half-height one and bulk velocity one, with walls across `normal`.
fn channel(cells: [usize; 3], normal: usize, re_bulk: f64, initial: Initial, end: f64) -> (Arc<Space>, flow::Settings) {
    let size = std::array::from_fn(|axis| if axis == normal { 2.0 } else { [4.0, 2.5, 2.0][axis] });
    let periodic = std::array::from_fn(|axis| axis != normal);
    let mesh = Mesh::from_box(&BoxShape {
        cells: cells.to_vec(),
        origin: [0.0, -1.0, 0.5],
        size,
        stretch: [0.0; 3],
        periodic,
    });
    let settings = flow::Settings {
        viscosity: 1.0 / re_bulk,
        boundaries: vec![Condition::Wall(vec![Function::Constant(0.0); 3]); 2],
        forcing: Forcing::BulkVelocity(1.0),
        initial,
        exact: None,
        time: Stepping { end, order: 2, step: Step::stable(2, 3) },
        solver: Solver::default(),
        estimates: None,
    };
    (space(mesh, 3), settings)
}

fn couple(space: &Arc<Space>, settings: &flow::Settings, odt: &OdtSettings) -> Flow {
    Flow::new(space, settings, Box::new(Xles::new(odt, space, settings).unwrap())).unwrap()
}

#[test]
fn box_means_and_nodal_values_map_one_to_one() {
    for normal in 0..3 {
        let (space, _) = channel([3, 2, 3], normal, 100.0, Initial::Turbulent { seed: 1 }, 1.0);
        let mut boxes = Boxes::new(&space, space.mesh.as_channel().unwrap());
        let velocity = noise(&space, 3, 1);
        boxes.average(&Resolved {
            velocity: &velocity,
            pressure_gradient: &velocity,
            force: None,
            uniform_force: [0.0; 3],
            step: 0,
            dt: 1.0,
        });
        let mut means = boxes.field();
        (0..boxes.layout.batches()).for_each(|batch| boxes.velocity_means(batch, means.batch_mut(batch)));
        let mut restored = velocity.clone();
        for (batch, axis) in
            (0..space.layout.batches()).flat_map(|batch| boxes.channel.tangents.map(|axis| (batch, axis)))
        {
            restored.batch_mut(batch)[64 * axis..][..64].fill(Pack::splat(9.0));
        }
        boxes.set_nodes(&mut means, &mut restored);
        assert!(distance(&restored, &velocity) < 1e-12);
    }
}

#[test]
fn without_eddies_the_coupled_solver_gives_the_laminar_parabola() {
    for normal in [1, 2] {
        let (space, settings) = channel([2, 3, 3], normal, 20.0, Initial::Turbulent { seed: 1 }, 60.0);
        let mut flow = couple(&space, &settings, &OdtSettings { eddy_rate: 0.0, ..OdtSettings::default() });
        while !flow.is_finished() {
            flow.advance().unwrap();
        }
        // The line's 36 cells are second-order accurate.
        assert!((flow.driving_force() / (3.0 / 20.0) - 1.0).abs() < 3e-3, "{}", flow.driving_force());
        let planes = flow.closure.plane_means().unwrap();
        for (y, [u, w, .., uv]) in planes.heights.iter().zip(&planes.moments) {
            assert!(
                (u - 1.5 * y * (2.0 - y)).abs() < 3e-3 && w.abs() < 1e-3 && uv.abs() < 1e-6,
                "y = {y}: {u}, {w}, {uv}"
            );
        }
    }
}

/// Once the flow is stationary, the viscous and the turbulent stress add up to the straight line that the force sets.
#[test]
fn the_mean_momentum_of_a_turbulent_channel_balances() {
    let (space, settings) = channel([4, 4, 4], 1, 10_000.0, Initial::Turbulent { seed: 3 }, 200.0);
    let mut flow = couple(&space, &settings, &OdtSettings::default());
    let mut loads = Field::zeros(space.layout.boundary_faces.len(), 4 * space.basis.face_points);
    let (mut duration, mut force, mut wall, mut sums) = (0.0, 0.0, 0.0, Vec::new());
    while !flow.is_finished() {
        flow.advance().unwrap();
        let dt = if flow.state.time > 50.0 { flow.state.steps[0] } else { continue };
        flow.boundary_loads(&mut loads);
        let face_mean = |face: usize| {
            loads.batch(face).iter().zip(space.basis.face_weights()).map(|(stress, w)| stress.sum() * w).sum::<f64>()
        };
        wall += dt * (0..space.layout.boundary_faces.len()).map(face_mean).sum::<f64>() / 32.0;
        (duration, force) = (duration + dt, force + dt * flow.driving_force());
        let planes = flow.closure.plane_means().unwrap();
        sums.resize(planes.heights.len(), [0.0; 2]);
        sums.iter_mut()
            .zip(&planes.moments)
            .for_each(|(sum, moments)| *sum = [sum[0] + dt * moments[0], sum[1] + dt * moments[5]]);
    }
    assert!((wall / force - 1.0).abs() < 2e-3, "wall stress {wall}, force {force}");
    assert!(((force / duration).sqrt().recip() / 18.4 - 1.0).abs() < 0.08, "the flow is not turbulent");
    let heights = flow.closure.plane_means().unwrap().heights.clone();
    let stress = |cell: usize| {
        let viscous =
            settings.viscosity * (sums[cell + 1][0] - sums[cell - 1][0]) / (heights[cell + 1] - heights[cell - 1]);
        (viscous - sums[cell][1]) / force
    };
    for cell in 1..heights.len() / 2 {
        let folded = (stress(cell) - stress(heights.len() - 1 - cell)) / 2.0;
        assert!((folded - (1.0 - heights[cell])).abs() < 0.03, "y = {}: {folded}", heights[cell]);
    }
}
