//! The lines on one sheet of stacks, and their step.

use std::sync::{Mutex, PoisonError};

use eddyline_kernels::{Pack, add_scaled};

use super::advection::{Advection, drifts};
use super::boxes::Boxes;
use super::column::{AtWall, Column};
use super::routes::Routes;
use super::stacks::{Metric, Stacks};
use crate::closure::OdtSettings;
use crate::dg::Field;
use crate::flow::{Resolved, WallLaw};
use crate::odt::{Key, Lines, Physics, Reach, Tally, Workspace};
use crate::parallel::Batches;

/// A field over line cells holds, for each batch of lines, all cells of u and then all of w.
pub struct Layer {
    pub stacks: Stacks,
    pub routes: Routes,
    pub metric: Metric,
    pub column: Column,
    pub advection: Advection,
    /// The loop over batches of lines.
    pub batches: Batches,
    pub velocity: Field,
    /// The box means at the start of a step, and after it what the lines added to them.
    pub means: Field,
    /// For each batch, the momentum that each wall took from u in the last step, and then from w.
    pub wall_impulses: Field,
    /// For each cell of each batch, its part in the last step's change of u by all transport but diffusion.
    pub transport: Vec<f64>,
    /// Whether the DG field diffuses along these lines too, so that their own diffusion between boxes is not handed over.
    pub shares_diffusion: bool,
    lines: Lines,
    is_stretched: bool,
    /// That of this rank's first batch.
    key: Key,
    /// Minus the box means of the advection that the DG field does itself.
    corrections: Field,
    /// One for each thread.
    workspaces: Vec<Mutex<(Workspace, Tally)>>,
}

impl Layer {
    /// `first_batch` counts those of earlier sheets, and `is_closed` tells whether nothing passes a boundary.
    pub fn new(
        settings: &OdtSettings,
        law: &WallLaw,
        boxes: &mut Boxes,
        stacks: Stacks,
        first_batch: usize,
        is_closed: impl Fn(usize) -> bool,
    ) -> Self {
        let space = boxes.space.clone();
        let (world, isa) = (space.world(), space.batches.isa);
        let column =
            Column::new(settings, &stacks.edges, stacks.sheet.ends, &space.basis.rule, law.viscous_length(), isa);
        let (count, cells) = (stacks.layout.batches(), column.grid.cells());
        let metric = stacks.metric(&space, &column.widths, is_closed);
        let stretches = || (0..count).flat_map(|batch| metric.stretch.group(batch).packs());
        let [least, most] = world.largest(
            [-1.0, 1.0].map(|sign| stretches().map(|&stretch| (stretch * sign).largest()).fold(f64::MIN, f64::max)),
        );
        let physics = Physics {
            viscosity: law.viscosity,
            friction_velocity: law.friction_velocity,
            eddy_rate: settings.eddy_rate,
            viscous_penalty: settings.viscous_penalty,
            ensemble_mean: settings.ensemble_mean,
        };
        let reach = Reach { ruler: &column.ruler, largest_eddy: settings.largest_eddy, stretch: [-least, most] };
        let batches = Batches::new(count, column.boxes(), 20 * cells, isa).across(world);
        let routes = Routes::new(boxes, &stacks);
        let [means, wall_impulses] = routes.fields(&stacks);
        Self {
            lines: Lines::new(column.grid.clone(), physics, reach, isa),
            is_stretched: (least, most) != (-1.0, 1.0),
            advection: Advection::new(&stacks, &metric.sides, &column.grid, batches),
            key: Key {
                seed: settings.seed,
                batch: (first_batch + world.part(stacks.layout.all_batches).start) as u64,
                step: 0,
            },
            velocity: Field::zeros(count, 2 * cells),
            corrections: Field::zeros(count, 2 * column.boxes()),
            transport: vec![0.0; count * cells],
            workspaces: (0..rayon::current_num_threads())
                .map(|_| Mutex::new((Workspace::new(cells), Tally::new(cells))))
                .collect(),
            shares_diffusion: false,
            stacks,
            routes,
            metric,
            column,
            batches,
            means,
            wall_impulses,
        }
    }

    /// Sets the lines to the law of the wall, and the wall stress to match.
    pub fn start_from(&mut self, law: &WallLaw) {
        let grid = &self.column.grid;
        self.batches.each((self.velocity.all(), self.wall_impulses.all()), |batch, (velocity, impulses), _| {
            for (tangent, line) in velocity.chunks_exact_mut(grid.cells()).enumerate() {
                let foot = self.metric.feet[batch][tangent];
                let share = (0..3).fold(Pack::zero(), |sum, c| sum + foot[c] * law.direction[c]);
                line.iter_mut()
                    .zip(grid.centres())
                    .for_each(|(value, &y)| *value = share * law.speed(grid.wall_distance(y)));
                impulses[2 * tangent..][..2].fill(share * law.friction_velocity.powi(2));
            }
        });
    }

    /// u + deconvolve(box(U) − filter(u)): a line keeps its small scales, and takes the DG field's means from `boxes`.
    pub fn synchronise(&mut self, boxes: &mut Boxes) {
        self.routes.fetch(boxes);
        let (column, height) = (&self.column, self.column.boxes());
        self.batches.each(
            (self.velocity.all(), self.advection.drift.all(), &mut self.transport[..]),
            #[inline(always)]
            |batch, (velocity, drift, transport), mut scratch| {
                let wanted = scratch.take((2 + usize::from(drifts(self.stacks.sheet.ends))) * height);
                let (gaps, change) = (scratch.take(2 * height), scratch.take(velocity.len()));
                self.routes.gather(boxes, &self.stacks, batch, wanted);
                column.filter(velocity, gaps);
                for (gap, &mean) in gaps.iter_mut().zip(&*wanted) {
                    *gap = mean - *gap;
                }
                column.deconvolve(gaps, AtWall::Zero, change, scratch);
                add_scaled(velocity, 1.0, change);
                for (sum, &change) in transport.iter_mut().zip(&*change) {
                    *sum += (change * self.metric.areas[batch]).sum();
                }
                let stretch = self.metric.stretch.group(batch);
                for (at, (drift, &along)) in drift.iter_mut().zip(&wanted[2 * height..]).enumerate() {
                    *drift = along / stretch.scalar(at);
                }
            },
        );
    }

    /// Under the forces in `boxes`. Leaves the increment in `means`.
    ///
    /// Returns the number of eddies, and of those whose rate passed its bound.
    pub fn advance(&mut self, boxes: &mut Boxes, resolved: &Resolved) -> [f64; 2] {
        self.routes.fetch(boxes);
        self.advect_polynomial(resolved.dt);
        self.batches.each(
            self.advection.start.all(),
            #[inline(always)]
            |batch, start, _| {
                for (start, value) in start.iter_mut().zip(self.velocity.stream(batch)) {
                    *start = value.cast();
                }
            },
        );
        self.advection.prepare(resolved.dt);
        self.lines.set_step(resolved.dt);
        self.advance_lines(boxes, resolved)
    }

    /// The DG field advects its own polynomial. The box means of that change on the stack grid are therefore taken
    /// off the lines', which leaves them only the cross terms.
    fn advect_polynomial(&mut self, dt: f64) {
        self.batches.each(
            (self.means.all(), self.advection.start.all()),
            #[inline(always)]
            |batch, (means, polynomial), _| {
                self.column.filter(self.velocity.stream(batch), means);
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
                for correction in corrections {
                    *correction = -*correction;
                }
            },
        );
    }

    /// Applies the advection, advances the lines, and leaves in `means` their change of box means less the forcing.
    fn advance_lines(&mut self, boxes: &Boxes, resolved: &Resolved) -> [f64; 2] {
        let (column, cells) = (&self.column, self.column.grid.cells());
        self.batches.sums(
            (self.velocity.all(), self.means.all(), (self.wall_impulses.all(), &mut self.transport[..])),
            #[inline(always)]
            |batch, (velocity, means, (wall_impulse, transport)), mut scratch| {
                let workspace = &self.workspaces[rayon::current_thread_index().unwrap_or(0) % self.workspaces.len()];
                let (workspace, tally) = &mut *workspace.lock().unwrap_or_else(PoisonError::into_inner);
                let (coarse, fine, advected) =
                    (scratch.take(means.len()), scratch.take(2 * cells), scratch.take(2 * cells));
                self.advection.change(batch, advected, scratch.lend());
                column.deconvolve(self.corrections.batch(batch), AtWall::Zero, fine, scratch.lend());
                for ((change, value), &advected) in fine.iter_mut().zip(velocity.iter_mut()).zip(&*advected) {
                    *change += advected.cast();
                    *value += *change;
                }
                tally.reset();
                tally.eddy_change.copy_from_slice(&fine[..cells]);

                self.routes.gather(boxes, &self.stacks, batch, coarse);
                column.deconvolve(coarse, AtWall::Flat, fine, scratch.lend());
                add_scaled(means, resolved.dt, coarse);
                let stretch = self.metric.stretch.group(batch);
                let key = Key { batch: self.key.batch + batch as u64, step: resolved.step, ..self.key };
                self.lines.advance(velocity, fine, self.is_stretched.then_some(stretch.packs()), key, workspace, tally);

                column.filter(velocity, coarse);
                for (mean, &after) in means.iter_mut().zip(&*coarse) {
                    *mean = after - *mean;
                }
                if self.shares_diffusion {
                    column.add_diffusion(velocity, stretch.packs(), -resolved.dt * self.lines.viscosity(), means);
                }
                let (lower, upper) = (stretch.scalar(0), stretch.scalar(stretch.count() - 1));
                let [[lower_u, lower_w], [upper_u, upper_w]] = tally.wall_impulse;
                wall_impulse.copy_from_slice(&[lower_u * lower, upper_u * upper, lower_w * lower, upper_w * upper]);
                for (sum, &change) in transport.iter_mut().zip(&tally.eddy_change) {
                    *sum = (change * self.metric.areas[batch]).sum();
                }
                [tally.eddies as f64, tally.over_bound as f64]
            },
        )
    }
}
