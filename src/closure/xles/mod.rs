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
use super::{OdtSettings, Unsuitable};
use crate::dg::{Axes, Field, Space};
use crate::flow::{self, Closure, Initial, PlaneMeans, Resolved, Stacks, WallLaw};
use crate::odt::{Key, Lines, Physics, Tally, Workspace};
use crate::parallel::Batches;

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
    /// The lines in single precision, then their change by advection.
    advected: Field<f32>,
    /// The same for the DG polynomial on the lines' cells.
    advected_polynomial: Field<f32>,
    /// For each batch, of the last step. Its change of u counts all transport but diffusion.
    tallies: Vec<Tally>,
    /// One for each thread.
    workspaces: Vec<Mutex<Workspace>>,
    last_step: f64,
    /// All eddies so far, and those whose rate passed its bound.
    eddies: [f64; 2],
    planes: PlaneMeans,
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
        let batches = Batches::new(count, cells, 16 * cells, space.batches.isa);
        let tallest_cell = boxes.edges().windows(2).map(|cell| cell[1] - cell[0]).fold(0.0, f64::max);
        let mut xles = Self {
            advection: Advection::new(&boxes, &column.grid, batches),
            batches,
            seed: settings.seed,
            box_damping: law.viscosity * (PI * space.basis.line() as f64 / tallest_cell).powi(2),
            velocity: Field::zeros(count, 2 * cells),
            means: Field::zeros(count, 2 * column.boxes()),
            advected: Field::zeros(count, 2 * cells),
            advected_polynomial: Field::zeros(count, 2 * cells),
            tallies: vec![Tally::new(cells); count],
            workspaces: (0..rayon::current_num_threads()).map(|_| Mutex::new(Workspace::new(cells))).collect(),
            last_step: 0.0,
            eddies: [0.0; 2],
            planes: PlaneMeans::default(),
            plane_sums: Vec::new(),
            boxes,
            column,
            lines,
        };
        if let Initial::Turbulent { .. } = flow.initial {
            xles.start_from(&law);
        }
        Ok(xles)
    }

    fn start_from(&mut self, law: &WallLaw) {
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

    /// u += deconvolve(box(U) − filter(u)): a line keeps its small scales, and takes the DG field's means.
    fn synchronise(&mut self) {
        let (column, cells) = (&self.column, self.column.grid.cells());
        self.batches.each(
            (
                (self.velocity.all(), self.means.all()),
                (self.advected.all(), self.advected_polynomial.all()),
                &mut self.tallies[..],
            ),
            #[inline(always)]
            |batch, ((velocity, means), (copy, polynomial), tally), mut scratch| {
                self.boxes.velocity_means(batch, means);
                let (gap, change) = (scratch.take(means.len()), scratch.take(velocity.len()));
                column.filter(velocity, gap);
                for (gap, &mean) in gap.iter_mut().zip(&*means) {
                    *gap = mean - *gap;
                }
                column.deconvolve(gap, Ends::Zero, change, scratch);
                for ((value, copy), &change) in velocity.iter_mut().zip(copy).zip(&*change) {
                    *value += change;
                    *copy = value.cast();
                }
                column.polynomial(means, polynomial);
                tally[0].reset();
                tally[0].eddy_change.copy_from_slice(&change[..cells]);
            },
        );
    }

    /// Applies the advection, advances the lines, and leaves in `means` their change of box means less the forcing.
    fn advance_lines(&mut self, resolved: &Resolved) {
        let (column, cells) = (&self.column, self.column.grid.cells());
        let [eddies, over_bound] = self.batches.sums(
            (self.velocity.all(), self.means.all(), &mut self.tallies[..]),
            #[inline(always)]
            |batch, (velocity, means, tally), mut scratch| {
                let (tally, coarse, fine) = (&mut tally[0], scratch.take(means.len()), scratch.take(velocity.len()));
                // The DG field advects its own polynomial, so only the cross terms may reach the box means.
                column.filter(self.advected_polynomial.batch(batch), coarse);
                column.deconvolve(coarse, Ends::Zero, fine, scratch.lend());
                for ((change, value), &advected) in
                    fine.iter_mut().zip(velocity.iter_mut()).zip(self.advected.batch(batch))
                {
                    *change = advected.cast() - *change;
                    *value += *change;
                }
                add_scaled(&mut tally.eddy_change, 1.0, &fine[..cells]);

                self.boxes.force_means(batch, coarse);
                column.deconvolve(coarse, Ends::Flat, fine, scratch.lend());
                add_scaled(means, resolved.dt, coarse);
                let workspace = &self.workspaces[rayon::current_thread_index().unwrap_or(0) % self.workspaces.len()];
                let key = Key { seed: self.seed, batch: batch as u64, step: resolved.step };
                self.lines.advance(
                    velocity,
                    fine,
                    key,
                    &mut workspace.lock().unwrap_or_else(PoisonError::into_inner),
                    tally,
                );

                column.filter(velocity, coarse);
                for (mean, &after) in means.iter_mut().zip(&*coarse) {
                    *mean = after - *mean;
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
        self.synchronise();
        self.advection.replace_by_change(resolved.dt, &mut self.advected_polynomial);
        self.advection.replace_by_change(resolved.dt, &mut self.advected);
        self.lines.set_step(resolved.dt);
        self.advance_lines(resolved);
        self.boxes.to_nodes(&self.means, increment);
        self.last_step = resolved.dt;
    }

    fn wall_stress(&self, faces: &mut Field) {
        self.write_wall_stress(faces);
    }

    fn plane_means(&mut self) -> Option<&PlaneMeans> {
        self.average_planes();
        Some(&self.planes)
    }

    fn stacks(&self) -> Option<Stacks> {
        Some(self.stack_grid())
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
