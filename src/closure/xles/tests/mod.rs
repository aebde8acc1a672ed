//! The coupled solver.

mod grids;
mod invariance;
mod limits;
mod transfers;

use super::*;
use crate::dg::Function;
use crate::dg::testing::{distance, noise, scrambled, space, unit_box};
use crate::flow::{Closure, Condition, Flow, ForcingSettings, SolverSettings, TimeSettings, TimeStep};
use crate::mesh::{BoxDomain, HillDomain, Mesh, Span, StepDomain};

fn finish(flow: &mut Flow) {
    while !flow.is_finished() {
        flow.advance().unwrap();
    }
}

/// A channel of half-height one and bulk velocity one, with walls across `normal`.
fn channel(cells: [usize; 3], normal: usize, re_bulk: f64, initial: Initial, end: f64) -> (Arc<Space>, flow::Settings) {
    let size = std::array::from_fn(|axis| if axis == normal { 2.0 } else { [4.0, 2.5, 2.0][axis] });
    let periodic = std::array::from_fn(|axis| axis != normal);
    let mesh = Mesh::from_box(&BoxDomain {
        cells: cells.to_vec(),
        origin: [0.0, -1.0, 0.5],
        size,
        stretch: [0.0; 3],
        periodic,
    });
    let settings = flow::Settings {
        viscosity: 1.0 / re_bulk,
        boundaries: vec![Condition::Wall(vec![Function::Constant(0.0); 3]); 2],
        forcing: ForcingSettings::BulkVelocity([1.0, 0.0, 0.0]),
        initial,
        exact: None,
        time: TimeSettings::bdf(end, 2, TimeStep::stable(2, 3)),
        solver: SolverSettings::default(),
        turbulence: Vec::new(),
        scalars: Vec::new(),
        backflow: Vec::new(),
        rotation: [0.0; 3],
        estimates: None,
    };
    (space(mesh, 3), settings)
}

fn couple(space: &Arc<Space>, settings: &flow::Settings, odt: &OdtSettings) -> Flow {
    let (mut lines, frame) = (Xles::new(odt, space, settings).unwrap(), flow::FlowFrame::of(&space.mesh, settings));
    space
        .mesh
        .plane_layers(frame.0[1])
        .iter()
        .for_each(|layers| flow::LineDiagnostics::use_planes(&mut lines, layers, frame.0));
    Flow::new(space, settings, Closure::Increments(Box::new(lines))).unwrap()
}

/// A flow at rest between these boundaries: walls, unless their names say otherwise.
fn at_rest(
    mesh: Mesh,
    degree: usize,
    viscosity: f64,
    forcing: ForcingSettings,
    end: f64,
) -> (Arc<Space>, flow::Settings) {
    let rest = vec![Function::Constant(0.0); 3];
    let condition = |name: &String| match name.as_str() {
        "top" => Condition::Symmetry,
        "inflow" => Condition::Velocity(rest.clone()),
        "outflow" => Condition::Outflow(Function::Constant(0.0)),
        _ => Condition::Wall(rest.clone()),
    };
    let settings = flow::Settings {
        viscosity,
        boundaries: mesh.boundaries.iter().map(condition).collect(),
        forcing,
        initial: Initial::Velocity(rest.clone()),
        exact: None,
        time: TimeSettings::bdf(end, 2, TimeStep::stable(2, degree)),
        solver: SolverSettings::default(),
        turbulence: Vec::new(),
        scalars: Vec::new(),
        backflow: Vec::new(),
        rotation: [0.0; 3],
        estimates: None,
    };
    (space(mesh, degree), settings)
}

fn hill(cells: Vec<usize>) -> Mesh {
    Mesh::from_hill(&HillDomain { cells, size: [9.0, 3.036, 4.5], stretch: [0.5, 1.0, 0.0], order: 4 })
}

fn step() -> Mesh {
    let span = Some(Span { cells: 2, length: 2.0, stretch: 0.0 });
    let (step_height, inlet_length, inlet_height, outlet_length) = (1.0, 2.0, 2.0, 4.0);
    Mesh::from_step(&StepDomain {
        cells: [6, 3],
        step_height,
        inlet_length,
        inlet_height,
        outlet_length,
        stretch: [0.0; 2],
        span,
    })
    .unwrap()
}

#[test]
fn stacks_stand_on_every_wall_and_carry_the_field_there_and_back() {
    let meshes = [
        (scrambled(unit_box(&[3, 2, 3], [true, false, true], 0.7), 3), vec![9]),
        (scrambled(unit_box(&[3, 2, 4], [false; 3], 0.0), 2), vec![6, 8, 12]),
        (hill(vec![6, 3, 2]), vec![12]),
        (step(), vec![2, 4, 8]),
    ];
    for (mesh, expected) in meshes {
        let (space, settings) = at_rest(mesh, 2, 1e-3, ForcingSettings::None, 1.0);
        let Xles { mut boxes, mut grids, .. } = Xles::new(&OdtSettings::default(), &space, &settings).unwrap();
        let mut counts: Vec<usize> = grids.iter().map(|grid| grid.stacks.sheet.chords.len()).collect();
        counts.sort_unstable();
        assert_eq!(counts, expected);
        // A trip through a sheet projects onto its cells, so a second one changes nothing.
        for grid in &mut grids {
            grid.increment.allocate();
            let mut trip = |velocity: &Field| {
                boxes.average_velocity(velocity);
                for batch in 0..grid.lines.batches.count {
                    grid.routes.gather(&boxes, &grid.stacks, batch, grid.increment.batch_mut(batch));
                }
                let mut result = space.field(3);
                grid.routes.scatter(&boxes, &mut grid.increment, &mut result, true);
                result
            };
            let once = trip(&noise(&space, 3, 1));
            assert!(distance(&once, &space.field(3)) > 0.9 && distance(&trip(&once), &once) < 1e-8);
        }
    }
}

#[test]
fn lines_are_stable_where_fluid_enters_their_sheet() {
    let (space, mut settings) = at_rest(step(), 3, 2e-4, ForcingSettings::None, 15.0);
    settings.boundaries[0] = Condition::Velocity([1.0, 0.0, 0.0].map(Function::Constant).to_vec());
    let mut flow = couple(&space, &settings, &OdtSettings::default());
    finish(&mut flow);
    assert!((0.9..3.0).contains(&flow.measures.max_speed), "{}", flow.measures.max_speed);
}

/// The viscous and the turbulent stress add up to the straight line that the force sets, less the mean acceleration.
#[test]
fn the_mean_momentum_of_a_turbulent_channel_balances() {
    let (space, mut settings) = channel([4, 4, 4], 1, 10_000.0, Initial::Turbulent { seed: 3 }, 200.0);
    settings.time.scheme = TimeScheme::RungeKutta;
    settings.time.step = TimeStep::Cfl(TimeScheme::RungeKutta.stable_cfl(2, 3));
    let mut flow = couple(&space, &settings, &OdtSettings::default());
    let mut loads = Field::zeros(space.layout.boundary_faces.len(), 4 * space.basis.face_points);
    let (mut duration, mut force, mut wall, mut sums) = (0.0, 0.0, 0.0, Vec::new());
    while flow.state.time < 50.0 {
        flow.advance().unwrap();
    }
    let first = flow.closure.lines_mut().unwrap().plane_means().unwrap().moments.clone();
    while !flow.is_finished() {
        flow.advance().unwrap();
        let dt = flow.state.dt_history[0];
        flow.boundary_loads(&mut loads);
        let face_mean = |face: usize| {
            loads.batch(face).iter().zip(space.basis.face_weights()).map(|(stress, w)| stress.sum() * w).sum::<f64>()
        };
        wall += dt * (0..space.layout.boundary_faces.len()).map(face_mean).sum::<f64>() / 32.0;
        (duration, force) = (duration + dt, force + dt * flow.driving_force());
        let planes = flow.closure.lines_mut().unwrap().plane_means().unwrap();
        sums.resize(planes.heights.len(), [0.0; 2]);
        sums.iter_mut()
            .zip(&planes.moments)
            .for_each(|(sum, moments)| *sum = [sum[0] + dt * moments.u, sum[1] + dt * moments.uv]);
    }
    assert!((wall / force - 1.0).abs() < 2e-3, "wall stress {wall}, force {force}");
    assert!(((force / duration).sqrt().recip() / 18.4 - 1.0).abs() < 0.08, "the flow is not turbulent");
    let PlaneMeans { heights, moments: last, .. } = flow.closure.lines_mut().unwrap().plane_means().unwrap();
    let gain = |cell: usize| (last[cell].u - first[cell].u) * (heights[cell + 1] - heights[cell - 1]) / 2.0;
    let stress = |cell: usize| {
        let viscous =
            settings.viscosity * (sums[cell + 1][0] - sums[cell - 1][0]) / (heights[cell + 1] - heights[cell - 1]);
        (viscous - sums[cell][1]) / force
    };
    for cell in 1..heights.len() / 2 {
        let folded = (stress(cell) - stress(heights.len() - 1 - cell)) / 2.0;
        let acceleration = (cell..heights.len() - cell).map(gain).sum::<f64>() / (2.0 * force);
        assert!((folded + acceleration - (1.0 - heights[cell])).abs() < 0.03, "y = {}: {folded}", heights[cell]);
    }
}
