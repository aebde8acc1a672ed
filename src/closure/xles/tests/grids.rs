//! Lines in all three directions.

use super::*;
use crate::closure::Deconvolution;
use crate::dg::testing::function;

pub fn all_grids() -> OdtSettings {
    OdtSettings { grids: Grids::All, ..OdtSettings::default() }
}

/// In the unit cube.
pub fn periodic_flow(
    cells: [usize; 3],
    viscosity: f64,
    start: Vec<Function>,
    end: f64,
) -> (Arc<Space>, flow::Settings) {
    let (space, settings) = at_rest(unit_box(&cells, [true; 3], 0.0), 3, viscosity, ForcingSettings::None, end);
    (space, flow::Settings { initial: Initial::Velocity(start), ..settings })
}

/// Checks every grid against the DG field after each step.
struct Checked(Xles);

impl WallModel for Checked {
    fn wall_stress(&mut self, faces: &mut Field) {
        self.0.wall_stress(faces);
    }
}

impl LineDiagnostics for Checked {}

impl IncrementModel for Checked {
    fn stable_dt_fraction(&self, _: f64) -> f64 {
        1.0
    }

    fn stands_alone(&self) -> bool {
        false
    }

    fn scalar_closure(&mut self) -> &mut dyn ScalarClosure {
        &mut self.0
    }

    fn checkpoint(&mut self, _: &mut Archive) {}
    fn diffusion_axes(&self) -> DiffusionAxes {
        IncrementModel::diffusion_axes(&self.0)
    }

    fn advance(&mut self, resolved: &ResolvedForcing, increment: &mut Field) {
        self.0.advance(resolved, increment);
    }

    fn synchronise(&mut self, velocity: &Field) {
        self.0.synchronise(velocity);
        self.0.boxes.average_velocity(velocity);
        assert_eq!(self.0.grids.len(), 3);
        for grid in &self.0.grids {
            let [mut wanted, mut found] =
                [(); 2].map(|()| Field::zeros(grid.lines.batches.count, grid.increment.width()));
            for batch in 0..grid.lines.batches.count {
                grid.routes.gather(&self.0.boxes, &grid.stacks, batch, wanted.batch_mut(batch));
                found.batch_mut(batch).copy_from_slice(wanted.batch(batch));
                grid.lines.filter.filter(grid.lines.velocity.batch(batch), found.batch_mut(batch));
            }
            assert!(wanted.iter().any(|mean| mean.abs().sum() > 0.1) && distance(&wanted, &found) < 1e-12);
        }
    }
}

#[test]
fn after_each_step_every_grid_filters_to_the_box_means() {
    let flat = channel([3, 4, 3], 1, 2e4, Initial::Turbulent { seed: 1 }, 3.0);
    let mut curved = at_rest(hill(vec![8, 4, 2]), 3, 1e-4, ForcingSettings::BulkVelocity([1.0, 0.0, 0.0]), 3.0);
    curved.1.initial = Initial::Turbulent { seed: 1 };
    for ((space, settings), deconvolution) in [(flat, Deconvolution::Multilevel), (curved, Deconvolution::Smooth)] {
        let xles = Xles::new(&OdtSettings { deconvolution, ..all_grids() }, &space, &settings).unwrap();
        let mut flow = Flow::new(&space, &settings, Closure::Increments(Box::new(Checked(xles)))).unwrap();
        finish(&mut flow);
        assert!(flow.measures.max_speed < 2.5, "{}", flow.measures.max_speed);
    }
}

/// Glawe's test of the coupled advection (2015, section 3.6.2): a stream along x carries w, which lives on the x and the
/// y grid. It is a long wave, and on the x grid also one that is shorter than two boxes.
#[test]
fn a_stream_carries_a_long_wave_on_all_grids_and_a_short_one_on_its_own() {
    let (long, short) = (|x: f64| (2.0 * PI * x).sin(), |x: f64| 0.2 * (32.0 * PI * x).sin());
    let end = 1.0 / 64.0 + 1.0 / 16.0;
    for deconvolution in [Deconvolution::Smooth, Deconvolution::Multilevel] {
        let start = vec![Function::Constant(1.0), Function::Constant(0.0), function(move |x, _| long(x[0]))];
        let (space, mut settings) = periodic_flow([4, 1, 1], 1e-12, start, end);
        settings.time.step = TimeStep::Fixed(end / 100.0);
        let odt = OdtSettings { deconvolution, eddy_rate: 0.0, line_cells: 24, ..all_grids() };
        let mut xles = Xles::new(&odt, &space, &settings).unwrap();
        let lines::SheetLines { velocity, filter: line_filter, .. } = &mut xles.grids[0].lines;
        let cells = line_filter.grid.cells();
        for w in velocity.chunks_exact_mut(cells).skip(1).step_by(2) {
            w.iter_mut().zip(line_filter.grid.centres()).for_each(|(w, &x)| *w = Pack::splat(long(x) + short(x)));
        }
        // The box means of the short wave belong to the DG field.
        let mut start = space.field(3);
        let grid = &mut xles.grids[0];
        grid.increment.allocate();
        (0..grid.lines.batches.count)
            .for_each(|at| grid.lines.filter.filter(grid.lines.velocity.batch(at), grid.increment.batch_mut(at)));
        grid.routes.scatter(&xles.boxes, &mut grid.increment, &mut start, true);
        start.batch_mut(0)[..64].fill(space.layout.occupied[0]);
        settings.initial = Initial::Field(Arc::new(start));

        let mut flow = Flow::new(&space, &settings, Closure::Increments(Box::new(xles))).unwrap();
        finish(&mut flow);
        let Some(FineField { places: crate::flow::FineGeometry::Lines { positions, .. }, velocity, .. }) =
            flow.closure.lines().unwrap().fine_field()
        else {
            panic!("no lines")
        };
        let wave = |shape: &dyn Fn(f64) -> f64| {
            let pairs =
                || positions.iter().zip(&velocity).take(cells).map(|(x, u)| (shape(f64::from(x[0]) - end), u[2]));
            pairs().map(|(shape, w)| shape * f64::from(w)).sum::<f64>()
                / pairs().map(|pair| pair.0 * pair.0).sum::<f64>()
        };
        let (long, short) = (wave(&long), wave(&short));
        println!("{deconvolution:?}: {long}, {short}");
        assert!((long - 1.0).abs() < 0.01 && (short - 1.0).abs() < 0.25, "{deconvolution:?}: {long}, {short}");
    }
}

#[test]
fn three_grids_conserve_momentum_and_pass_energy_to_the_lines() {
    let wave = |axis: usize| {
        function(move |x, _| 0.3 + (2.0 * PI * x[(axis + 1) % 3]).sin() * (2.0 * PI * x[(axis + 2) % 3]).cos())
    };
    let (space, settings) = periodic_flow([3; 3], 1e-5, (0..3).map(wave).collect(), 1.0);
    let mut flow = couple(&space, &settings, &OdtSettings { line_cells: 6, ..all_grids() });
    let (energy, short_waves) = (flow.measures.kinetic_energy, [2.0 * PI * 15.0]);
    let before = flow.closure.lines().unwrap().line_power(&short_waves).unwrap()[0];
    finish(&mut flow);
    // The lines are advected in single precision.
    let drift = flow.measures.mean_velocity[0] - 0.3;
    assert!(drift.abs() < 20.0 * f64::from(f32::EPSILON), "{drift}");
    assert!(flow.measures.kinetic_energy < 0.9 * energy);
    assert!(flow.closure.lines().unwrap().line_power(&short_waves).unwrap()[0] > 100.0 * before);
}
