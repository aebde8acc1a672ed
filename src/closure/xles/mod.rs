//! XLES: a stack of boxes from wall to wall carries an ODT line, whose box means are those of the DG field.
//!
//! The lines hold the two components along the walls. `doc/method.md` has the equations of a step.

mod advection;
mod boxes;
mod column;
mod report;
mod requirements;
#[cfg(test)]
mod tests;

use std::f64::consts::PI;
use std::sync::{Arc, Mutex, PoisonError};

use eddyline_kernels::{Pack, add_scaled};

use self::advection::Advection;
use self::boxes::Boxes;
use self::column::{Column, Ends};
pub use self::requirements::memory;
use super::OdtSettings;
use crate::archive::Archive;
use crate::dg::{Axes, Field, Space};
use crate::flow::{self, Closure, Initial, PlaneMeans, Resolved, Stacks, Unsuitable, WallLaw};
use crate::odt::{Key, Lines, Physics, Tally, Workspace};
use crate::parallel::{Batches, Route};

/// Above this share of eddies whose rate passed its bound, the rate is noticeably short.
const MOST_OVER_BOUND: f64 = 0.05;

/// A field over line cells holds, for each batch of lines, all cells of u and then all of w.
pub struct Xles {
    boxes: Boxes,
    column: Column,
    lines: Lines,
    advection: Advection,
    /// The loop over batches of lines.
    batches: Batches,
    seed: u64,
    /// The viscous decay rate of the shortest wave on the boxes in the core, where the flow is fastest.
    box_damping: f64,
    velocity: Field,
    /// The box means of the DG velocity, and after the step what the lines added to them.
    means: Field,
    /// The box means that the lines lack, less the advection that the DG field does itself.
    corrections: Field,
    /// For each batch, the momentum that each wall took from u in the last step, and then from w.
    wall_impulses: Field,
    to_walls: Route,
    /// For each cell of each batch, its part in the last step's mean change of u by all transport but diffusion.
    transport: Vec<f64>,
    /// One for each thread.
    workspaces: Vec<Mutex<(Workspace, Tally)>>,
    last_step: f64,
    /// All eddies so far, and those whose rate passed its bound.
    eddies: [f64; 2],
    /// Of the last step, once they have been asked for.
    planes: PlaneMeans,
    has_planes: bool,
    plane_sums: Vec<[f64; 6]>,
}

impl Xles {
    pub fn new(settings: &OdtSettings, space: &Arc<Space>, flow: &flow::Settings) -> Result<Self, Unsuitable> {
        let (channel, law) = requirements::check(settings, space, flow)?;
        let boxes = Boxes::new(space, channel);
        let column = Column::new(boxes.edges(), &space.basis.rule, law.viscous_length(), space.batches.isa);
        let physics = Physics {
            viscosity: law.viscosity,
            friction_velocity: law.friction_velocity,
            eddy_rate: settings.eddy_rate,
            viscous_penalty: settings.viscous_penalty,
        };
        let lines = Lines::new(column.grid.clone(), physics, &column.ruler, settings.largest_eddy, space.batches.isa);
        let (count, cells) = (boxes.layout.batches(), column.grid.cells());
        let batches = Batches::new(count, column.boxes(), 16 * cells, space.batches.isa).across(space.world());
        let to_walls = boxes.route_to_walls();
        let tallest_cell = boxes.edges().windows(2).map(|cell| cell[1] - cell[0]).fold(0.0, f64::max);
        let mut xles = Self {
            advection: Advection::new(&boxes, &column.grid, batches),
            batches,
            seed: settings.seed,
            box_damping: law.viscosity * (PI * space.basis.line() as f64 / tallest_cell).powi(2),
            velocity: Field::zeros(count, 2 * cells),
            means: boxes.field(),
            corrections: Field::zeros(count, 2 * column.boxes()),
            wall_impulses: Field::with_ghosts(count, to_walls.ghost_batches(), 4),
            to_walls,
            transport: vec![0.0; count * cells],
            workspaces: (0..rayon::current_num_threads())
                .map(|_| Mutex::new((Workspace::new(cells), Tally::new(cells))))
                .collect(),
            last_step: 1.0,
            eddies: [0.0; 2],
            planes: PlaneMeans::default(),
            has_planes: false,
            plane_sums: Vec::new(),
            boxes,
            column,
            lines,
        };
        if let Initial::Turbulent { .. } | Initial::Field(_) = flow.initial {
            xles.start_from(&law);
        }
        Ok(xles)
    }

    /// Sets the lines to the law of the wall, and the wall stress to match.
    fn start_from(&mut self, law: &WallLaw) {
        let stress =
            self.boxes.channel.tangents.map(|axis| Pack::splat(law.direction[axis] * law.friction_velocity.powi(2)));
        self.wall_impulses.iter_mut().enumerate().for_each(|(at, impulse)| *impulse = stress[at / 2 % 2]);
        let (grid, channel) = (&self.column.grid, &self.boxes.channel);
        self.batches.each(self.velocity.all(), |batch, velocity, _| {
            for (line, axis) in velocity.chunks_exact_mut(grid.cells()).zip(channel.tangents) {
                for (value, &y) in line.iter_mut().zip(grid.centres()) {
                    *value = self.boxes.layout.occupied[batch]
                        * (law.direction[axis] * law.speed(y.min(channel.height() - y)));
                }
            }
        });
    }

    /// The DG field advects its own polynomial. The box means of that change on the stack grid are therefore taken
    /// off the lines', which leaves them only the cross terms.
    fn advect_polynomial(&mut self, dt: f64) {
        self.batches.each(
            (self.means.all(), self.advection.start.all()),
            #[inline(always)]
            |batch, (means, polynomial), _| {
                self.boxes.velocity_means(batch, means);
                self.column.polynomial(means, polynomial);
            },
        );
        self.advection.prepare(dt);
        self.batches.each(
            self.corrections.all(),
            #[inline(always)]
            |batch, corrections, mut scratch| {
                let change = scratch.take(self.velocity.width());
                self.advection.change(batch, change, scratch);
                self.column.filter(change, corrections);
            },
        );
    }

    /// u + deconvolve(box(U) − filter(u)): a line keeps its small scales, and takes the DG field's means.
    ///
    /// That is what is advected. The lines themselves get the correction along with the advection.
    fn synchronise(&mut self) {
        self.batches.each(
            (self.corrections.all(), self.advection.start.all()),
            #[inline(always)]
            |batch, (corrections, synchronised), mut scratch| {
                let velocity = self.velocity.batch(batch);
                let (gaps, change) = (scratch.take(corrections.len()), scratch.take(velocity.len()));
                self.column.filter(velocity, gaps);
                for ((gap, &mean), correction) in gaps.iter_mut().zip(self.means.batch(batch)).zip(corrections) {
                    *gap = mean - *gap;
                    *correction = *gap - *correction;
                }
                self.column.deconvolve(gaps, Ends::Zero, change, scratch);
                for ((synchronised, &value), &change) in synchronised.iter_mut().zip(velocity).zip(&*change) {
                    *synchronised = (value + change).cast();
                }
            },
        );
    }

    /// Applies the advection, advances the lines, and leaves in `means` their change of box means less the forcing.
    fn advance_lines(&mut self, resolved: &Resolved) {
        let (column, cells) = (&self.column, self.column.grid.cells());
        let first = self.batches.world.part(self.boxes.layout.all_batches).start;
        let [eddies, over_bound] = self.batches.sums(
            (self.velocity.all(), self.means.all(), (self.wall_impulses.all(), &mut self.transport[..])),
            #[inline(always)]
            |batch, (velocity, means, (wall_impulse, transport)), mut scratch| {
                let workspace = &self.workspaces[rayon::current_thread_index().unwrap_or(0) % self.workspaces.len()];
                let (workspace, tally) = &mut *workspace.lock().unwrap_or_else(PoisonError::into_inner);
                let (coarse, fine, advected) =
                    (scratch.take(means.len()), scratch.take(2 * cells), scratch.take(2 * cells));
                self.advection.change(batch, advected, scratch.lend());
                column.deconvolve(self.corrections.batch(batch), Ends::Zero, fine, scratch.lend());
                for ((change, value), &advected) in fine.iter_mut().zip(velocity.iter_mut()).zip(&*advected) {
                    *change += advected.cast();
                    *value += *change;
                }
                tally.reset();
                tally.eddy_change.copy_from_slice(&fine[..cells]);

                self.boxes.force_means(batch, coarse);
                column.deconvolve(coarse, Ends::Flat, fine, scratch.lend());
                add_scaled(means, resolved.dt, coarse);
                self.lines.advance(
                    velocity,
                    fine,
                    Key { seed: self.seed, batch: (first + batch) as u64, step: resolved.step },
                    workspace,
                    tally,
                );

                column.filter(velocity, coarse);
                for (mean, &after) in means.iter_mut().zip(&*coarse) {
                    *mean = after - *mean;
                }
                let [[lower_u, lower_w], [upper_u, upper_w]] = tally.wall_impulse;
                wall_impulse.copy_from_slice(&[lower_u, upper_u, lower_w, upper_w]);
                for (sum, &change) in transport.iter_mut().zip(&tally.eddy_change) {
                    // The first synchronisation fills the lines, and is no transport.
                    *sum = if resolved.step == 0 { 0.0 } else { (change * self.boxes.areas[batch]).sum() };
                }
                [tally.eddies as f64, tally.over_bound as f64]
            },
        );
        self.eddies = [self.eddies[0] + eddies, self.eddies[1] + over_bound];
    }
}

impl Closure for Xles {
    fn owns_walls(&self) -> bool {
        true
    }

    /// The lines diffuse their two components along themselves.
    fn diffusion_axes(&self) -> Axes {
        let normal = self.boxes.channel.normal;
        std::array::from_fn(|component| std::array::from_fn(|axis| axis != normal || component == normal))
    }

    fn has_increment(&self) -> bool {
        true
    }

    /// If the lines damp a mode by the factor R in a step, convection is stable for (1 + R) / 2 of its usual step.
    fn stable_share(&self, dt: f64) -> f64 {
        (1.0 + (-self.box_damping * dt).exp()) / 2.0
    }

    fn advance(&mut self, resolved: &Resolved, increment: &mut Field) {
        self.boxes.average(resolved);
        self.advect_polynomial(resolved.dt);
        self.synchronise();
        self.advection.prepare(resolved.dt);
        self.lines.set_step(resolved.dt);
        self.advance_lines(resolved);
        self.boxes.set_nodes(&mut self.means, increment);
        (self.last_step, self.has_planes) = (resolved.dt, false);
    }

    fn wall_stress(&mut self, faces: &mut Field) {
        self.write_wall_stress(faces);
    }

    fn plane_means(&mut self) -> Option<&PlaneMeans> {
        self.average_planes();
        Some(&self.planes)
    }

    fn stacks(&self) -> Option<Stacks> {
        self.stack_grid()
    }

    fn keep(&mut self, archive: &mut Archive) {
        self.average_planes();
        archive.field("lines.velocity", &self.boxes.layout.cells, &mut self.velocity);
        archive.field("lines.wall_impulse", &self.boxes.layout.cells, &mut self.wall_impulses);
        archive.value("lines.last_step", &mut self.last_step);
        archive.value("lines.eddies", &mut self.eddies);
        let is_alike =
            |a: &PlaneMeans, b: &PlaneMeans| a.heights.len() == b.heights.len() && a.moments.len() == b.moments.len();
        archive.checked("lines.planes", &mut self.planes, is_alike);
    }

    fn warnings(&self) -> Vec<String> {
        let [eddies, over_bound] = self.eddies;
        let warning = format!(
            "{:.0}% of the ODT eddies had a rate above the bound of their sampling, so there were too few: the flow is \
             far more vigorous than its forcing suggests",
            100.0 * over_bound / eddies
        );
        (over_bound > MOST_OVER_BOUND * eddies).then_some(warning).into_iter().collect()
    }
}

/// A pack of a quantity that is given for each line of a batch; zero in empty lanes.
fn by_line(lines: [Option<usize>; eddyline_kernels::LANES], value: impl Fn(usize) -> f64) -> Pack {
    Pack::from_fn(|lane| lines[lane].map_or(0.0, &value))
}
