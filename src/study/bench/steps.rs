//! Whole time steps of turbulent flows, and of ODT lines alone.

use eddyline_kernels::{Isa, LANES, Pack};

use super::workload::Workload;
use crate::case::{self, Case};
use crate::closure::OdtSettings;
use crate::mesh::{HillDomain, Mesh};
use crate::odt::{EddyCounters, EddyLimits, LineGrid, LineSolver, LineState, LineWorkspace, OdtParameters, RandomKey};
use crate::study::{Machine, Run, TimeLoop};

/// Enough for the step to reach its full length, and for the lines to fill with eddies.
const STARTING_STEPS: usize = 40;
const ENDLESS: &str = "time.end=1e9";

/// The built-in channel, on these cells.
pub fn channel(cells: [usize; 3], isa: Isa) -> Option<Workload> {
    steps(&case::load_built_in("channel", &[ENDLESS.to_owned(), format!("mesh.cells={cells:?}")]).ok()?, isa)
}

/// The built-in channel at Re_τ = 1000 with DDES, on one mesh with this `closure.enrichment`.
pub fn ddes(enrichment: &str, isa: Isa) -> Option<Workload> {
    let law = format!("closure.enrichment={enrichment}");
    let changes = [ENDLESS, "constants.re_bulk=20000", "closure.model=ddes", "mesh.stretch=[0,1.15,0]", &law];
    steps(&case::load_built_in("channel", &changes.map(str::to_owned)).ok()?, isa)
}

/// The periodic hill at Re 10595, with no closure.
pub fn hill(cells: [usize; 3], multigrid: bool, isa: Isa) -> Option<Workload> {
    let solver = format!("solver.pressure={}", if multigrid { "multigrid" } else { "auto" });
    let changes = [ENDLESS, "constants.re_bulk=10595", "closure.model=none", &solver].map(str::to_owned);
    let mut case = case::load_built_in("channel", &changes).ok()?;
    let shape = HillDomain { cells: cells.to_vec(), size: [9.0, 3.036, 4.5], stretch: [0.0, 1.2, 0.0], order: 4 };
    case.mesh = Mesh::from_hill(&shape).into();
    steps(&case, isa)
}

/// The built-in `odt-channel` with its statistics, over ten times h/u_τ.
pub fn lines_alone(isa: Isa) -> Option<Workload> {
    const TURNOVERS: usize = 10;
    const TURNOVER: f64 = 18.65;
    let case = case::load_built_in("odt-channel", &[ENDLESS, "statistics.start=0"].map(str::to_owned)).ok()?;
    let mut flow = Run::prepare(&case, Machine::alone(isa), None).ok()?.flow;
    let mut time_loop = TimeLoop::new(&case, &mut flow);
    let repeat = move || {
        let end = flow.state.time + TURNOVERS as f64 * TURNOVER;
        while flow.state.time < end {
            time_loop.step(&mut flow).ok()?;
        }
        Some(0)
    };
    Some(Workload { size: TURNOVERS, repeat: Box::new(repeat) })
}

fn steps(case: &Case, isa: Isa) -> Option<Workload> {
    let mut flow = Run::prepare(case, Machine::alone(isa), None).ok()?.flow;
    (0..STARTING_STEPS).try_for_each(|_| flow.advance()).ok()?;
    let size = flow.space.point_count();
    let repeat = move || {
        let before = flow.pressure_iterations;
        flow.advance().ok().map(|()| flow.pressure_iterations - before)
    };
    Some(Workload { size, repeat: Box::new(repeat) })
}

/// Substeps of one batch of lines in a channel at Re_τ = 5200, on one thread.
pub fn lines(isa: Isa) -> Option<Workload> {
    const RE_TAU: f64 = 5200.0;
    const SUBSTEPS: usize = 1000;
    let OdtSettings { eddy_rate, viscous_penalty, seed, .. } = OdtSettings::default();
    let parameters = OdtParameters {
        viscosity: 1.0 / RE_TAU,
        friction_velocity: 1.0,
        eddy_rate,
        ensemble_mean: 0.0,
        viscous_penalty,
        buoyancy: 0.0,
    };
    let grid = LineGrid::graded(&[0.0, 2.0], &[1.0 / 48.0], &[1.0 / RE_TAU; 2]);
    let cells = grid.cells();
    let profile = grid.centres().iter().map(|&y| Pack::splat((RE_TAU * y.min(2.0 - y)).ln_1p() / 0.35));
    let mut state: Vec<Pack> = profile.chain(vec![Pack::zero(); cells]).collect();
    let force = [vec![Pack::splat(1.0); cells], vec![Pack::zero(); cells]].concat();
    let mut lines = LineSolver::new(grid.clone(), parameters, EddyLimits::plain(grid.faces(), 1.0), isa);
    lines.set_dt(SUBSTEPS as f64 * LineSolver::LONGEST_SUBSTEP / RE_TAU);
    let (mut workspace, mut counters, mut step) = (LineWorkspace::new(cells), EddyCounters::new(cells), 0);
    let repeat = move || {
        step += 1;
        lines.advance(
            &mut LineState::new(&mut state, &force),
            RandomKey { seed, batch: 0, step },
            &mut workspace,
            &mut counters,
        );
        Some(0)
    };
    Some(Workload { size: SUBSTEPS * cells * LANES, repeat: Box::new(repeat) })
}
