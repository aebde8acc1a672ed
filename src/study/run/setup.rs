//! A case, checked and set up.

use std::sync::Arc;

use eddyline_kernels::LANES;

use super::machine::Machine;
use super::memory::{self, Bytes};
use crate::case::{Case, CaseError};
use crate::closure;
use crate::dg::Space;
use crate::flow::{self, Estimates, Flow, Settings};
use crate::mesh::Point;
use crate::parallel::World;
use crate::study::restart::transfer;
use crate::study::{RunError, agree};

/// A case that has passed every check, at its initial state. Use it within the thread pool that is to do the work.
pub struct Run<'a> {
    pub case: &'a Case,
    pub flow: Flow,
    /// An estimate, for one rank.
    pub memory: Bytes,
    /// The cell of each probe, and its reference coordinates there.
    pub(super) probes: Vec<(usize, Point)>,
    pub warnings: Vec<String>,
}

impl<'a> Run<'a> {
    /// Checks the case and sets it up. Writes nothing.
    ///
    /// With the `estimates` of an earlier run, the state is to be restored, and `initial.from` is not read.
    pub fn prepare(case: &'a Case, machine: Machine, estimates: Option<Estimates>) -> Result<Self, RunError> {
        check_ranks(case, machine.world)?;
        let memory = agree(machine.world, memory::check(case, machine))?;
        let probes = locate_probes(case)?;
        let space = Space::distributed(machine.world, Arc::clone(&case.mesh), case.degree, machine.isa);
        let (mut settings, mut warnings) = (Settings { estimates, ..case.flow.clone() }, Vec::new());
        if let Some(folder) = case.start_from.as_ref().filter(|_| estimates.is_none()) {
            warnings = transfer::start_from(case, folder, &space, &mut settings)?;
        }
        let closure = flow::check(&space, &settings)
            .and_then(|()| closure::build(&case.closure, &space, &settings))
            .map_err(|unsuitable| case.refuse(unsuitable.key, unsuitable.problem, unsuitable.hint))?;
        warnings.extend(closure.lines().iter().flat_map(|lines| lines.mesh_warnings()));
        let diverged = |reason| RunError::diverged(0, 0.0, reason, settings.time.step);
        let mut flow = Flow::new(&space, &settings, closure).map_err(diverged)?;
        if estimates.is_none() {
            flow.spin_up().map_err(diverged)?;
        }
        Ok(Self { case, flow, memory, probes, warnings })
    }
}

fn check_ranks(case: &Case, world: World) -> Result<(), CaseError> {
    let (cells, ranks) = (case.mesh.cell_count(), world.size);
    match cells.div_ceil(LANES) {
        most if ranks > most => Err(case.refuse(
            "mesh",
            format!("has {cells} cells, too few for {ranks} ranks"),
            format!("Use at most {most}."),
        )),
        _ => Ok(()),
    }
}

fn locate_probes(case: &Case) -> Result<Vec<(usize, Point)>, CaseError> {
    let outside = |index: usize| {
        let range = |axis: usize| {
            let along = || case.mesh.nodes.iter().map(|node| node[axis]);
            let (least, most) = (along().fold(f64::MAX, f64::min), along().fold(f64::MIN, f64::max));
            format!("{} from {} to {}", ["x", "y", "z"][axis], least as f32, most as f32)
        };
        let ranges: Vec<_> = (0..case.mesh.dimension).map(range).collect();
        let hint = format!("Move it into the fluid. The mesh spans {}.", ranges.join(", "));
        case.refuse(&format!("output.probes[{index}]"), "lies outside the mesh", hint)
    };
    let probes = case.output.probes.iter().enumerate();
    probes.map(|(index, &point)| case.mesh.locate(point).ok_or_else(|| outside(index))).collect()
}
