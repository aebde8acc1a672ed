//! The solver against exact flows.

use std::f64::consts::{PI, TAU};

use super::*;
use crate::archive::Archive;
use crate::dg::testing::{function, scrambled, space, unit_box};
use crate::dg::{Field, Function};
use crate::mesh::{Mesh, Point};

/// The decaying vortex of Krank 2019, eqs. 3.45 and 3.46.
fn vortex(viscosity: f64) -> Exact {
    let decay = move |time: f64| (-TAU * TAU * viscosity * time).exp();
    Exact {
        velocity: vec![
            function(move |[_, y, _], t| -(TAU * y).sin() * decay(t)),
            function(move |[x, ..], t| (TAU * x).sin() * decay(t)),
        ],
        pressure: Some(function(move |[x, y, _], t| -(TAU * x).cos() * (TAU * y).cos() * decay(2.0 * t))),
    }
}

/// A decaying Arnold-Beltrami-Childress flow, whose vorticity is parallel to its velocity.
fn beltrami(viscosity: f64) -> Exact {
    let component = move |axis: usize, at: Point, time: f64| {
        let (next, last) = ((axis + 1) % 3, (axis + 2) % 3);
        let amplitudes = [0.5, 0.4, 0.7];
        (amplitudes[last] * (PI * at[last]).sin() + amplitudes[next] * (PI * at[next]).cos())
            * (-PI * PI * viscosity * time).exp()
    };
    Exact {
        velocity: (0..3).map(|axis| function(move |at, time| component(axis, at, time))).collect(),
        pressure: Some(function(move |at, time| (0..3).map(|axis| -component(axis, at, time).powi(2) / 2.0).sum())),
    }
}

/// The exact velocity on every side but the second, which is an outflow.
fn exact_settings(mesh: &Mesh, order: usize, end: f64, steps: usize) -> Settings {
    let viscosity = 0.025;
    let exact = if mesh.dimension == 2 { vortex(viscosity) } else { beltrami(viscosity) };
    let mut boundaries = vec![Condition::Velocity(exact.velocity.clone()); mesh.boundaries.len()];
    boundaries[1] = Condition::Outflow(exact.pressure.clone().unwrap());
    Settings {
        viscosity,
        boundaries,
        forcing: ForcingSettings::None,
        initial: Initial::Exact,
        exact: Some(exact),
        time: TimeSettings::bdf(end, order, TimeStep::Fixed(end / steps as f64)),
        solver: SolverSettings { tolerance: 1e-8, ..SolverSettings::default() },
        turbulence: Vec::new(),
        scalars: Vec::new(),
        backflow: Vec::new(),
        rotation: [0.0; 3],
        estimates: None,
    }
}

fn finish(mesh: Mesh, degree: usize, settings: &Settings) -> Result<Flow, StepError> {
    let mut flow = Flow::new(&space(mesh, degree), settings, Closure::None)?;
    while !flow.is_finished() {
        flow.advance()?;
    }
    Ok(flow)
}

fn errors(mesh: Mesh, degree: usize, order: usize, end: f64, steps: usize) -> [f64; 2] {
    let settings = exact_settings(&mesh, order, end, steps);
    let (flow, exact) = (finish(mesh, degree, &settings).unwrap(), settings.exact.unwrap());
    [
        flow.space.relative_error(flow.state.velocity(), &exact.velocity, end, false),
        flow.space.relative_error(flow.state.pressure(), exact.pressure.as_slice(), end, false),
    ]
}

fn assert_order(name: &str, [coarse, fine]: [[f64; 2]; 2], expected: [f64; 2]) {
    let orders = [0, 1].map(|quantity| (coarse[quantity] / fine[quantity]).log2());
    println!("{name}: errors {:.2e} {:.2e}, orders {orders:.2?}", fine[0], fine[1]);
    assert!(orders[0] > expected[0] && orders[1] > expected[1], "{name}: orders {orders:.2?}");
}

#[test]
fn the_error_falls_at_order_k_plus_one_in_2d() {
    for (degree, cells) in [(1, 16), (2, 8), (3, 8), (4, 4), (5, 4), (6, 4), (7, 2)] {
        let results =
            [cells, 2 * cells].map(|cells| errors(unit_box(&[cells; 2], [false; 3], 0.0), degree, 3, 0.05, 200));
        assert_order(&format!("degree {degree}"), results, [degree as f64 + 0.7, degree as f64 - 0.3]);
    }
}

#[test]
fn the_error_falls_at_order_k_plus_one_in_3d() {
    for (degree, cells, curved) in [(2, 3, false), (3, 2, false), (4, 2, false), (2, 5, true), (3, 4, true)] {
        let results = [cells, 2 * cells].map(|cells| {
            let mesh = unit_box(&[cells; 3], [false; 3], 0.0);
            errors(if curved { scrambled(mesh, degree + 1) } else { mesh }, degree, 3, 0.1, 50)
        });
        assert_order(&format!("degree {degree}, curved {curved}"), results, [degree as f64 + 0.7, degree as f64 - 0.3]);
    }
}

#[test]
fn the_error_falls_at_the_order_of_the_bdf() {
    for order in 1..=3 {
        let results = [50, 100].map(|steps| errors(unit_box(&[6; 2], [false; 3], 0.0), 7, order, 0.25, steps));
        assert_order(&format!("BDF{order}"), results, [order as f64 - 0.2, order.min(2) as f64 - 0.2]);
    }
}

/// An eddy viscosity that does not change.
struct Given(Field);

impl EddyViscosityModel for Given {
    fn eddy_viscosity(&self) -> &Field {
        &self.0
    }

    fn initialise(&mut self, _: &Field) {}

    fn update(&mut self, _: &StepContext) -> Result<(), StepError> {
        Ok(())
    }

    fn checkpoint(&mut self, _: &mut Archive) {}
}

#[test]
fn a_viscosity_that_varies_keeps_the_orders() {
    // The force cancels the divergence of the vortex's shear stress under ν_t = (3 + 2 sin(x + 2y)) / 100.
    let viscosity = |[x, y, _]: Point| [0.03 + 0.02 * (x + 2.0 * y).sin(), 0.02 * (x + 2.0 * y).cos()];
    let force = move |axis: usize| {
        function(move |at @ [x, y, _], t| {
            let ([value, derivative], strain) = (viscosity(at), TAU * ((TAU * x).cos() - (TAU * y).cos()));
            let along = [(2.0, (TAU * y).sin()), (1.0, -(TAU * x).sin())][axis];
            -(along.0 * derivative * strain + value * TAU * TAU * along.1) * (-TAU * TAU * 0.025 * t).exp()
        })
    };
    let errors = |cells: usize, degree: usize, order: usize, steps: usize| {
        let mesh = scrambled(unit_box(&[cells; 2], [false; 3], 0.0), degree + 1);
        let mut settings = exact_settings(&mesh, order, 0.05, steps);
        (settings.boundaries[1], settings.forcing) =
            (settings.boundaries[0].clone(), ForcingSettings::BodyForce(vec![force(0), force(1)]));
        let (space, exact) = (space(mesh, degree), settings.exact.clone().unwrap());
        let mut given = Given(space.field(1));
        space.interpolate(&[function(move |at, _| viscosity(at)[0])], 0.0, &mut given.0);
        let mut flow = Flow::new(&space, &settings, Closure::EddyViscosity(Box::new(given))).unwrap();
        (0..steps).for_each(|_| flow.advance().unwrap());
        [
            space.relative_error(flow.state.velocity(), &exact.velocity, 0.05, false),
            space.relative_error(flow.state.pressure(), exact.pressure.as_slice(), 0.05, true),
        ]
    };
    for degree in 2..=4 {
        let results = [8, 16].map(|cells| errors(cells, degree, 3, 100));
        assert_order(&format!("degree {degree}"), results, [degree as f64 + 0.7, degree as f64 - 0.3]);
    }
    assert_order("BDF2", [10, 20].map(|steps| errors(6, 7, 2, steps)), [1.8, 1.8]);
}

#[test]
fn a_uniform_stream_is_kept_on_curved_and_rotated_cells() {
    for (cells, degree) in [(&[4, 3][..], 4), (&[3, 3, 3], 1), (&[3, 4, 3], 3), (&[3, 3, 3], 5)] {
        let mesh = scrambled(unit_box(cells, [false, true, false], 0.5), 6);
        let stream = [1.0, 0.5, -0.3].map(Function::Constant)[..cells.len()].to_vec();
        let mut settings = exact_settings(&mesh, 2, 0.05, 25);
        settings.boundaries.fill(Condition::Velocity(stream.clone()));
        settings.boundaries[1] = Condition::Outflow(Function::Constant(0.0));
        (settings.exact, settings.initial) = (None, Initial::Velocity(stream.clone()));
        let flow = finish(mesh, degree, &settings).unwrap();
        let mut expected = flow.space.field(cells.len());
        flow.space.interpolate(&stream, 0.0, &mut expected);
        let error = crate::dg::testing::distance(flow.state.velocity(), &expected);
        println!("{cells:?}, degree {degree}: {error:.1e}");
        assert!(error < 1e-12);
    }
}

/// Plane Couette flow, in a box that is turned against the axes.
#[test]
fn moving_walls_and_symmetry_planes_work_in_any_direction() {
    let mut mesh = unit_box(&[2, 2, 2], [false; 3], 0.0);
    let turn = |[x, y, z]: Point| [0.6 * x - 0.8 * z, y, 0.8 * x + 0.6 * z];
    mesh.nodes.iter_mut().for_each(|node| *node = turn(*node));
    mesh.rotate_cells(2);
    let along =
        |speed: fn(f64) -> f64| turn([1.0, 0.0, 0.0]).map(|c| function(move |[_, y, _], _| c * speed(y))).to_vec();
    let mut settings = exact_settings(&mesh, 2, 6.0, 300);
    let (inflow, outflow) = (Condition::Velocity(along(|y| y)), Condition::Outflow(Function::Constant(0.0)));
    let (floor, lid) = (Condition::Wall(along(|_| 0.0)), Condition::Wall(along(|_| 1.0)));
    settings.boundaries = vec![inflow, outflow, floor, lid, Condition::Symmetry, Condition::Symmetry];
    (settings.viscosity, settings.exact, settings.initial) = (0.5, None, Initial::Velocity(along(|y| y * y)));
    let flow = finish(mesh, 2, &settings).unwrap();
    assert!(flow.space.relative_error(flow.state.velocity(), &along(|y| y), 0.0, false) < 1e-8);
}

/// A row of strong vortices leaves a slow stream, so fluid re-enters through much of the outflow.
#[test]
fn an_outflow_survives_backflow() {
    let mesh = unit_box(&[6, 6], [false, true, false], 0.0);
    let mut settings = exact_settings(&mesh, 2, 8.0, 1);
    let u = function(|[x, y, _], _| 0.2 + 2.0 * (PI * x / 2.0).sin().powi(2) * (TAU * y).cos());
    let v = function(|[x, y, _], _| -0.5 * (PI * x).sin() * (TAU * y).sin());
    settings.boundaries = vec![
        Condition::Velocity([0.2, 0.0].map(Function::Constant).to_vec()),
        Condition::Outflow(Function::Constant(0.0)),
    ];
    (settings.viscosity, settings.exact, settings.initial) = (1e-4, None, Initial::Velocity(vec![u, v]));
    (settings.time.step, settings.solver) = (TimeStep::stable(2, 4), SolverSettings::default());
    let mut flow = Flow::new(&space(mesh, 4), &settings, Closure::None).unwrap();
    let start = flow.measures.kinetic_energy;
    while !flow.is_finished() {
        flow.advance().unwrap();
        assert!(flow.measures.kinetic_energy < 1.05 * start, "at time {}", flow.state.time);
    }
}

/// The test of Krank 2019, section 3.4.2: the vortex on 4 x 4 cells of degree 2, with steps far below the CFL limit.
#[test]
fn small_steps_need_a_stabilised_projection() {
    let error = |projection: ProjectionVariant, divergence_penalty: f64, steps: usize| {
        let mesh = unit_box(&[4, 4], [false; 3], 0.0);
        let mut settings = exact_settings(&mesh, 1, 0.25, steps);
        settings.solver =
            SolverSettings { projection, divergence_penalty, tolerance: 1e-5, ..SolverSettings::default() };
        let exact = vortex(settings.viscosity).velocity;
        finish(mesh, 2, &settings)
            .map_or(f64::INFINITY, |flow| flow.space.relative_error(flow.state.velocity(), &exact, 0.25, false))
    };
    use ProjectionVariant::*;
    // The first is the scheme with no remedy.
    let variants = [
        (V3a, 0.0, false),
        (V1, 1.0, false),
        (V2, 1.0, true),
        (V3a, 1.0, true),
        (V3b, 1.0, false),
        (V3c, 1.0, true),
        (V4, 1.0, true),
    ];
    for (variant, penalty, is_stable) in variants {
        let [long, short] = [25, 2500].map(|steps| error(variant, penalty, steps));
        println!("{variant:?}, penalty {penalty}: {long:.1e} at a step of 1e-2, {short:.1e} at 1e-4");
        assert!(long < 0.1 && if is_stable { short < 1.05 * long } else { short > 10.0 * long }, "{variant:?}");
    }
}

fn channel(forcing: ForcingSettings) -> (Mesh, Settings) {
    let rest = vec![Function::Constant(0.0); 2];
    let settings = Settings {
        viscosity: 0.1,
        boundaries: vec![Condition::Wall(rest.clone()), Condition::Symmetry],
        forcing,
        initial: Initial::Velocity(rest),
        exact: None,
        time: TimeSettings::bdf(90.0, 2, TimeStep::stable(2, 2)),
        solver: SolverSettings::default(),
        turbulence: Vec::new(),
        scalars: Vec::new(),
        backflow: Vec::new(),
        rotation: [0.0; 3],
        estimates: None,
    };
    (unit_box(&[2, 3], [true, false, false], 1.0), settings)
}

#[test]
fn either_forcing_takes_a_half_channel_from_rest_to_the_parabola() {
    for forcing in [
        ForcingSettings::BulkVelocity([1.0, 0.0, 0.0]),
        ForcingSettings::BodyForce([0.3, 0.0].map(Function::Constant).to_vec()),
    ] {
        let (mesh, settings) = channel(forcing);
        let mut flow = finish(mesh, 2, &settings).unwrap();
        let parabola = [function(|[_, y, _], _| 1.5 * y * (2.0 - y)), Function::Constant(0.0)];
        assert!(flow.space.relative_error(flow.state.velocity(), &parabola, 0.0, false) < 1e-8);
        assert!((flow.driving_force() - 0.3).abs() < 1e-8 && (flow.bulk_velocity() - 1.0).abs() < 1e-8);

        let faces = flow.space.layout.boundary_faces.clone();
        let mut loads = crate::dg::Field::zeros(faces.len(), 3 * flow.space.basis.face_points);
        flow.boundary_loads(&mut loads);
        for (index, face) in faces.iter().enumerate() {
            face.lanes().for_each(|(lane, boundary)| {
                assert!((loads.batch(index)[1][lane] - [0.3, 0.0][boundary]).abs() < 1e-7)
            });
        }
    }
}

#[test]
fn an_unstable_step_and_a_nan_are_reported() {
    let mesh = unit_box(&[8, 8], [false; 3], 0.0);
    let mut settings = exact_settings(&mesh, 2, 50.0, 100);
    (settings.viscosity, settings.initial) = (1e-6, Initial::Velocity(vortex(0.0).velocity));
    assert!(matches!(finish(mesh, 3, &settings), Err(StepError::BlowUp { .. })));

    let (mesh, settings) =
        channel(ForcingSettings::BodyForce(vec![function(|_, time| (1.0 - time).sqrt()), Function::Constant(0.0)]));
    assert!(matches!(finish(mesh, 2, &settings), Err(StepError::NotFinite)));
}

#[test]
fn the_controller_reaches_its_flow_rate_in_creeping_flow() {
    let (mesh, mut settings) = channel(ForcingSettings::BulkVelocity([1.0, 0.0, 0.0]));
    (settings.viscosity, settings.time.end) = (1e3, 10.0);
    assert!((finish(mesh, 2, &settings).unwrap().bulk_velocity() - 1.0).abs() < 1e-6);
}

#[test]
fn a_flow_may_decay_to_nothing() {
    let (mesh, mut settings) = channel(ForcingSettings::None);
    (settings.viscosity, settings.initial) = (10.0, Initial::Velocity(vortex(0.0).velocity));
    settings.time = TimeSettings::bdf(40.0, 2, TimeStep::Fixed(0.02));
    assert!(finish(mesh, 2, &settings).unwrap().measures.max_speed < 1e-100);
}

#[test]
fn a_pressure_difference_drives_poiseuille_flow() {
    let (_, mut settings) = channel(ForcingSettings::None);
    let [inlet, outlet] = [0.3, 0.0].map(|pressure| Condition::Outflow(Function::Constant(pressure)));
    settings.boundaries.splice(0..0, [inlet, outlet]);
    let flow = finish(unit_box(&[2, 2], [false; 3], 0.0), 2, &settings).unwrap();
    let parabola = [function(|[_, y, _], _| 1.5 * y * (2.0 - y)), Function::Constant(0.0)];
    assert!(flow.space.relative_error(flow.state.velocity(), &parabola, 0.0, false) < 1e-6);
}

/// Stokes's second problem, so slow that the CFL condition allows steps of many periods.
#[test]
fn the_step_follows_data_that_change() {
    let (_, mut settings) = channel(ForcingSettings::None);
    let wave = function(|[_, y, _], t| 1e-4 * (-12.0 * y).exp() * (TAU * t - 12.0 * y).sin());
    let layer = vec![wave, Function::Constant(0.0)];
    (settings.viscosity, settings.time.end) = (PI / 144.0, 20.0);
    (settings.boundaries[0], settings.initial) = (Condition::Wall(layer.clone()), Initial::Velocity(layer.clone()));
    let flow = finish(unit_box(&[1, 6], [true, false, false], 0.0), 4, &settings).unwrap();
    assert!(flow.space.relative_error(flow.state.velocity(), &layer, 20.0, false) < 0.01);
}

#[test]
fn boundary_data_must_conserve_mass() {
    let (mesh, mut settings) = channel(ForcingSettings::None);
    let blowing = |speed: Function| Condition::Velocity(vec![Function::Constant(0.0), speed]);
    settings.boundaries[0] = blowing(Function::Constant(1.0));
    assert_eq!(check(&space(mesh.clone(), 2), &settings).unwrap_err().key, "boundary");
    settings.boundaries[1] = blowing(Function::Constant(1.0));
    assert!(check(&space(mesh.clone(), 2), &settings).is_ok());
    (settings.boundaries[1], settings.time.end) = (blowing(function(|_, time| 1.0 + time)), 0.2);
    assert!(finish(mesh, 2, &settings).unwrap().warnings()[0].contains("do not conserve mass"));
}

#[test]
fn an_adaptive_step_above_its_limit_is_noticed() {
    let warnings = |step: TimeStep| {
        let (_, mut settings) = channel(ForcingSettings::None);
        let stream = vec![Function::Constant(1.0), function(|[x, ..], _| 0.1 * (TAU * x).sin())];
        (settings.viscosity, settings.boundaries, settings.initial) = (1e-5, Vec::new(), Initial::Velocity(stream));
        settings.time = TimeSettings::bdf(3.0, 2, step);
        finish(unit_box(&[6, 2], [true; 3], 0.0), 3, &settings).unwrap().warnings().concat()
    };
    assert_eq!(warnings(TimeStep::stable(2, 3)), "");
    assert!(warnings(TimeStep::Cfl(0.5)).contains("Lower time.cfl"));
}

#[test]
fn the_friction_estimate_ignores_gravity_and_sees_a_force_that_starts_later() {
    let (mesh, settings) =
        channel(ForcingSettings::BodyForce(vec![function(|_, time| 4.0 * time.min(1.0)), Function::Constant(-9.81)]));
    let law = WallLaw::estimate(&space(mesh, 2), &settings);
    assert!((law.friction_velocity - 2.0).abs() < 1e-12 && law.direction == [1.0, 0.0, 0.0]);
}
