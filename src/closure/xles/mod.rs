//! XLES (Glawe 2015): each stack of boxes carries an ODT line, whose box means are those of the DG field.
//!
//! u and w are the components across a line, and v the one along it. `doc/coupling.md` has the equations.

mod advection;
mod diagnostics;
mod diffusion;
mod geometry;
mod grid;
mod hand_over;
mod inflow;
mod lines;
mod moving_walls;
mod requirements;
mod restart;
mod rotation;
mod scalars;
mod sizing;
mod step;
mod subgrid;
mod sublayer;
#[cfg(test)]
mod tests;
mod transfer;

use std::f64::consts::PI;
use std::sync::Arc;

use eddyline_kernels::Pack;

use self::diagnostics::{LineObserver, PlaneAverages};
use self::geometry::Stacks;
use self::grid::{GridContext, XlesGrid};
pub use self::requirements::memory;
use self::step::ObserveBudget;
use self::transfer::BoxFilter;
use crate::archive::Archive;
use crate::closure::{Grids, OdtSettings};
use crate::dg::{DiffusionAxes, Field, Space};
use crate::flow::{
    self, Condition, FineField, FluxSchedule, IncrementModel, Initial, LineDiagnostics, LineSheet, Observation,
    PlaneMeans, ResolvedForcing, ScalarClosure, TimeScheme, UnsuitableCase, WallLaw, WallModel,
};
use crate::mesh::{ALONG, ChordEnd, PlaneLayers, Point};
use crate::odt::BudgetTerms;
use crate::vector::dot;

/// Above this fraction of eddies whose rate passed its bound, the eddy rate is noticeably too low.
const MOST_OVER_BOUND: f64 = 0.05;

pub struct Xles {
    boxes: BoxFilter,
    grids: Vec<XlesGrid>,
    /// For each axis of the cells, whether the DG field diffuses the velocity along it, and whether the scalars.
    velocity_axes: [bool; 3],
    scalar_axes: [bool; 3],
    stands_alone: bool,
    scheme: TimeScheme,
    /// The first estimate of the wall layer.
    law: WallLaw,
    /// ν (π (k + 1) / h)²: the viscous decay rate of the shortest wave in the tallest cell, where the flow is fastest.
    box_damping: f64,
    last_dt: f64,
    /// All eddies so far, and those whose rate passed its bound.
    eddies: [f64; 2],
    /// Only in a plane flow, whose lines are those of the first grid.
    planes: Option<PlaneAverages>,
    observer: Option<LineObserver>,
}

impl Xles {
    pub fn new(settings: &OdtSettings, space: &Arc<Space>, flow: &flow::Settings) -> Result<Self, UnsuitableCase> {
        let (law, cells) = (requirements::check(settings, space, flow)?, space.mesh.cell_count());
        let end = |boundary: usize| match flow.boundaries[boundary] {
            Condition::Wall(_) => ChordEnd::Wall,
            Condition::Symmetry => ChordEnd::Slip,
            Condition::Velocity(_) | Condition::Outflow(_) => ChordEnd::Open,
        };
        let first_ends: &[ChordEnd] = match settings.grids {
            Grids::Walls | Grids::Alone => &[ChordEnd::Wall],
            Grids::All => &[ChordEnd::Wall, ChordEnd::Slip, ChordEnd::Loop],
        };
        let sheets = space.mesh.sheets(first_ends, end);
        if sheets.is_empty() {
            return Err(requirements::without_stacks(settings.grids));
        }
        let mut has_lines = vec![[false; 3]; cells];
        for frame in sheets.iter().flat_map(|sheet| sheet.chords.iter().flatten()) {
            has_lines[frame.cell][frame.axis()] = true;
        }
        let (velocity_axes, scalar_axes) =
            (diffusion::velocity_axes(space, &sheets, &law), diffusion::scalar_axes(&sheets, cells));
        let context = GridContext { settings, flow, law, has_lines, velocity_axes, scalar_axes };

        let (mut boxes, mut grids, mut first_batch) = (BoxFilter::new(space, &sheets), Vec::new(), 0);
        for sheet in sheets {
            let stacks = Stacks::new(space, sheet);
            requirements::check_sheet(&law, &stacks, flow)?;
            let mut grid = XlesGrid::new(&context, &mut boxes, stacks, first_batch);
            if grid.walls.is_none()
                && grid.stacks.walls() > 0
                && matches!(flow.initial, Initial::Turbulent { .. } | Initial::Field(_))
            {
                grid.start_from(&law);
            }
            first_batch += grid.stacks.layout.all_batches;
            grids.push(grid);
        }
        let tallest = |grid: &XlesGrid| grid.stacks.edges.windows(2).map(|cell| cell[1] - cell[0]).fold(0.0, f64::max);
        let tallest_cell = grids.iter().map(tallest).fold(f64::MAX, f64::min);
        Ok(Self {
            velocity_axes,
            scalar_axes,
            stands_alone: settings.grids == Grids::Alone,
            scheme: flow.time.scheme,
            observer: None,
            law,
            box_damping: law.viscosity * (PI * space.basis.nodes_1d() as f64 / tallest_cell).powi(2),
            last_dt: 1.0,
            eddies: [0.0; 2],
            planes: None,
            boxes,
            grids,
        })
    }

    /// Fits the statistics of a channel to lines whose cells have changed.
    fn follow_regrid(&mut self) {
        self.planes.iter_mut().for_each(|planes| planes.is_current = false);
        self.observer = self.observer.take().map(|old| LineObserver::new(&self.grids[0], old.direction, old.from));
    }
}

impl ScalarClosure for Xles {
    fn diffusion_axes(&self) -> [bool; 3] {
        self.scalar_axes
    }

    fn set_source(&mut self, scalar: usize, source: &Field) {
        if !self.grids[0].scalars.forcing.settings[scalar].source.is_zero() {
            self.boxes.average_scalar(source);
            self.grids.iter_mut().for_each(|grid| grid.set_source(&mut self.boxes, scalar));
            self.boxes.release();
        }
    }

    fn increment(&mut self, scalar: usize, increment: &mut Field, walls: &mut Field) {
        for (index, grid) in self.grids.iter_mut().enumerate() {
            grid.scalar_increment(&self.boxes, scalar, self.last_dt, [increment, walls], index == 0);
        }
    }

    fn synchronise_scalar(&mut self, scalar: usize, values: &Field, is_start: bool) {
        self.boxes.average_scalar(values);
        self.grids.iter_mut().for_each(|grid| grid.synchronise_scalar(&mut self.boxes, scalar, is_start));
        self.boxes.release();
    }
}

impl WallModel for Xles {
    fn wall_stress(&mut self, faces: &mut Field) {
        faces.fill(Pack::zero());
        for grid in &mut self.grids {
            grid.routes.add_to_walls(&self.boxes, &mut grid.wall_impulses, self.last_dt.recip(), faces);
        }
    }
}

impl IncrementModel for Xles {
    fn diffusion_axes(&self) -> DiffusionAxes {
        [self.velocity_axes; 3]
    }

    /// If the increment damps a mode by the factor R in a step, convection is stable for (1 + R) / 2 of its usual step.
    ///
    /// Beside a moving wall the lines may be faster than the DG field, which slips.
    fn stable_dt_fraction(&self, dt: f64) -> f64 {
        let has_penalty = self.grids.iter().any(|grid| grid.subgrid.is_some() && grid.setup.hands_over);
        let by_penalty =
            if has_penalty && self.scheme == TimeScheme::Bdf { 1.0 - subgrid::MAX_JUMP_DECAY } else { 1.0 };
        let by_walls = self.grids.iter().filter_map(|grid| Some(grid.walls.as_ref()?.longest_dt / dt));
        by_walls.fold((1.0 + by_penalty * (-self.box_damping * dt).exp()) / 2.0, f64::min)
    }

    fn advance(&mut self, resolved: &ResolvedForcing, increment: &mut Field) {
        let pool = &self.boxes.space.pool;
        if self.grids.iter_mut().map(|grid| grid.adapt(pool)).filter(|&has_new_cells| has_new_cells).count() > 0 {
            self.follow_regrid();
        }
        self.boxes.average_force(resolved);
        for (index, grid) in self.grids.iter_mut().enumerate() {
            let observer = self.observer.as_mut().filter(|_| index == 0);
            let observer = observer.and_then(|observer| observer.begin(grid, resolved).then_some(observer));
            let observe =
                observer.as_deref().map(|observer| |budget: &BudgetTerms, areas| observer.of_budget(budget, areas));
            let (sums, budgets) =
                grid.advance(&mut self.boxes, resolved, observe.as_ref().map(|observe| observe as ObserveBudget));
            if let Some(LineObserver { partial, .. }) = observer {
                *partial = partial.take().into_iter().chain(budgets).reduce(Observation::plus);
            }
            grid.routes.scatter(&self.boxes, &mut grid.increment, increment, index == 0);
            grid.increment.return_to(&self.boxes.space.pool);
            self.eddies = [self.eddies[0] + sums.eddies, self.eddies[1] + sums.over_bound];
        }
        self.boxes.release();
        self.last_dt = resolved.dt;
    }

    fn synchronise(&mut self, velocity: &Field) {
        self.boxes.average_velocity(velocity);
        self.grids.iter_mut().for_each(|grid| grid.synchronise(&mut self.boxes));
        self.boxes.release();
        self.planes.iter_mut().for_each(|planes| planes.is_current = false);
    }

    fn stands_alone(&self) -> bool {
        self.stands_alone
    }

    fn scalar_closure(&mut self) -> &mut dyn ScalarClosure {
        self
    }

    fn checkpoint(&mut self, archive: &mut Archive) {
        let graded_for = self.grids[0].sizing.graded_for;
        for (index, grid) in self.grids.iter_mut().enumerate() {
            grid.checkpoint(index, &self.boxes.space.mesh, archive);
        }
        if self.grids[0].sizing.graded_for != graded_for {
            self.follow_regrid();
        }
        archive.value("lines.last_step", &mut self.last_dt);
        archive.value("lines.eddies", &mut self.eddies);
        if let Some(planes) = self.planes.as_mut().filter(|_| archive.has("lines.planes")) {
            planes.update(&self.grids[0], self.last_dt);
            archive.checked("lines.planes", &mut planes.means, |a, b| {
                (a.heights.len(), a.moments.len()) == (b.heights.len(), b.moments.len())
            });
        }
    }
}

impl LineDiagnostics for Xles {
    fn use_planes(&mut self, layers: &PlaneLayers, axes: [Point; 3]) {
        let grid = &mut self.grids[0];
        let (first, chords) = (grid.stacks.sheet.chords[0][0], &grid.stacks.sheet.chords);
        let lower_face = layers.places[first.cell].1;
        if grid.stacks.walls() > 0
            && first.axis() == lower_face / 2
            && chords.len() * chords[0].len() == layers.places.len()
        {
            let cosine = |tangent: [Pack; 3]| (0..3).fold(Pack::zero(), |sum, c| sum + tangent[c] * axes[0][c]);
            grid.streamwise = grid.metrics.wall_tangents.iter().map(|tangents| tangents.map(cosine)).collect();
            grid.lines.transport = vec![0.0; grid.streamwise.len() * grid.lines.cells()];
            self.planes = Some(PlaneAverages::new(axes, first.ahead[ALONG] == lower_face));
        }
    }

    fn observe_from(&mut self, time: f64) -> Option<Observation> {
        let (planes, grid) = (self.planes.as_ref()?, &self.grids[0]);
        let lanes = grid.streamwise.iter().zip(&grid.stacks.layout.occupied);
        let lacks = |sign: f64| {
            let is_turned =
                lanes.clone().any(|(cosines, &occupied)| (cosines[0] - occupied * sign).abs().largest() > 1e-6);
            grid.stacks.layout.world.any(is_turned)
        };
        let sign = [1.0, -1.0].into_iter().find(|&sign| !lacks(sign))?;
        if grid.stacks.walls() < 2 || planes.is_reversed && grid.lines.scalars.width() > 0 {
            return None;
        }
        let direction = sign * dot(self.law.direction, planes.axes[0]).signum();
        Some(self.observer.insert(LineObserver::new(grid, direction, time)).blank.clone())
    }

    fn observation(&mut self) -> Option<Observation> {
        self.observer.as_mut()?.finish(&self.grids[0], self.last_dt)
    }

    fn plane_means(&mut self) -> Option<&PlaneMeans> {
        Some(self.planes.as_mut()?.update(&self.grids[0], self.last_dt))
    }

    fn sheet(&self, index: usize) -> Option<&dyn LineSheet> {
        self.grids.get(index).map(|grid| grid as _)
    }

    fn record_fluxes(&mut self, schedule: FluxSchedule) {
        self.grids.iter_mut().for_each(|grid| grid.flux_schedule = Some(schedule));
    }

    fn fine_field(&self) -> Option<FineField> {
        diagnostics::fine_field(&self.boxes.space, &self.grids, self.grids[0].is_channel && self.grids.len() == 1)
    }

    fn line_power(&self, wave_numbers: &[f64]) -> Option<Vec<f64>> {
        diagnostics::line_power(&self.grids, wave_numbers)
    }

    fn resolution(&self) -> Vec<(&'static str, f64)> {
        let [eddies, over_bound] = self.eddies;
        let mut figures = diagnostics::resolution(&self.grids, self.last_dt);
        figures.push(("eddies_over_bound_fraction", over_bound / eddies.max(1.0)));
        figures
    }

    fn mesh_warnings(&self) -> Vec<String> {
        diagnostics::mesh_warnings(&self.grids, self.boxes.space.degree)
    }

    fn warnings(&self) -> Vec<String> {
        let [eddies, over_bound] = self.eddies;
        let warning = format!(
            "{:.0}% of the ODT eddies had a rate above the bound of their sampling, so there were too few: the flow is \
             far more vigorous than its wall friction suggests",
            100.0 * over_bound / eddies
        );
        (over_bound > MOST_OVER_BOUND * eddies).then_some(warning).into_iter().collect()
    }
}
