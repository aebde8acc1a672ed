//! The lines on one sheet of stacks, and their step.

use std::sync::{Mutex, PoisonError};

use eddyline_kernels::{Pack, add_scaled};

use super::advection::{Advection, drifts};
use super::boxes::Boxes;
use super::column::{AtWall, Column};
use super::observer::{Observer, of_ledger};
use super::routes::Routes;
use super::scalars::LineScalars;
use super::stacks::{Metric, Stacks};
use crate::closure::{Grids, OdtSettings};
use crate::dg::Field;
use crate::flow::{Observation, ResolvedForcing, ScalarSettings, WallLaw};
use crate::odt::{Contents, Key, Ledger, Lines, Physics, Reach, Scalars, Tally, Workspace};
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
    pub scalars: LineScalars,
    /// For one scalar, what `wall_impulses` is for the velocity.
    scalar_ends: Field,
    lines: Lines,
    /// Whether the lines are advected.
    is_coupled: bool,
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
        scalars: &[ScalarSettings],
        boxes: &mut Boxes,
        stacks: Stacks,
        first_batch: usize,
        is_closed: impl Fn(usize) -> bool,
    ) -> Self {
        let space = boxes.space.clone();
        let (world, isa) = (space.world(), space.batches.isa);
        // The conductive sublayer is thinner than the viscous one by the cube root of the Schmidt number.
        let thinnest = scalars.iter().map(|scalar| (scalar.diffusivity / law.viscosity).cbrt()).fold(1.0, f64::min);
        let finest = thinnest * law.viscous_length();
        let column = Column::new(settings, &stacks.edges, stacks.sheet.ends, &space.basis.rule, finest, isa);
        let (count, cells) = (stacks.layout.batches(), column.grid.cells());
        let metric = stacks.metric(&space, &column.widths, is_closed);
        let stretches = || (0..count).flat_map(|batch| metric.stretch.group(batch).packs());
        let [least, most] = world.maxima(
            [-1.0, 1.0].map(|sign| stretches().map(|&stretch| (stretch * sign).largest()).fold(f64::MIN, f64::max)),
        );
        let physics = Physics {
            viscosity: law.viscosity,
            friction_velocity: law.friction_velocity,
            eddy_rate: settings.eddy_rate,
            viscous_penalty: settings.viscous_penalty,
            ensemble_mean: settings.ensemble_mean,
            buoyancy: law.buoyancy,
        };
        let reach = Reach { ruler: &column.ruler, largest_eddy: settings.largest_eddy, stretch: [-least, most] };
        let batches = Batches::new(count, column.boxes(), (20 + 3 * scalars.len()) * cells, isa).across(world);
        let routes = Routes::new(boxes, &stacks);
        let [means, wall_impulses] = routes.fields(&stacks);
        let (mut lines, advection) = (
            Lines::new(column.grid.clone(), physics, reach, isa),
            Advection::new(&stacks, &metric.sides, &column.grid, batches),
        );
        lines.diffusivities = scalars.iter().map(|scalar| scalar.diffusivity).collect();
        Self {
            lines,
            is_coupled: settings.grids != Grids::Alone,
            scalars: LineScalars::new(&space, scalars, &stacks, &column, &advection),
            scalar_ends: wall_impulses.clone(),
            is_stretched: (least, most) != (-1.0, 1.0),
            advection,
            key: Key {
                seed: settings.seed,
                batch: (first_batch + world.local_range(stacks.layout.all_batches).start) as u64,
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

    /// As [`Self::synchronise`], for the scalar in `boxes`. At the start the lines take no notice of the walls.
    pub fn synchronise_scalar(&mut self, boxes: &mut Boxes, scalar: usize, is_start: bool) {
        self.routes.fetch(boxes);
        let (column, cells) = (&self.column, self.column.grid.cells());
        let at_wall = if is_start { AtWall::Flat } else { self.scalars.drivers.at_wall[scalar] };
        self.batches.each(
            self.scalars.values.all(),
            #[inline(always)]
            |batch, values, mut scratch| {
                let (line, change) = (&mut values[scalar * cells..][..cells], scratch.take(cells));
                let (gaps, own) = (scratch.take(column.boxes()), scratch.take(column.boxes()));
                self.routes.gather(boxes, &self.stacks, batch, gaps);
                column.filter(line, own);
                add_scaled(gaps, -1.0, own);
                column.deconvolve(gaps, at_wall, change, scratch);
                add_scaled(line, 1.0, change);
            },
        );
    }

    /// Takes a scalar's source from `boxes`.
    pub fn set_source(&mut self, boxes: &mut Boxes, scalar: usize) {
        self.routes.fetch(boxes);
        let height = self.column.boxes();
        self.batches.each(self.scalars.drivers.sources.all(), |batch, sources, _| {
            self.routes.gather(boxes, &self.stacks, batch, &mut sources[scalar * height..][..height]);
        });
    }

    /// Adds a scalar's increment over the last step to a field, or with `is_first` sets it, and sets its part of `walls`.
    pub fn hand_over(
        &mut self,
        boxes: &Boxes,
        scalar: usize,
        dt: f64,
        [increment, walls]: [&mut Field; 2],
        is_first: bool,
    ) {
        let height = self.column.boxes();
        self.batches.each((self.means.all(), self.scalar_ends.all()), |batch, (means, ends), _| {
            means[..height].copy_from_slice(&self.scalars.means.batch(batch)[scalar * height..][..height]);
            ends.copy_from_slice(&self.scalars.walls.batch(batch)[4 * scalar..][..4]);
        });
        self.routes.scatter(boxes, &mut self.means, increment, is_first);
        self.routes.set_walls(&boxes.space, &mut self.scalar_ends, [dt.recip(), 1.0], walls);
    }

    /// Under the forces in `boxes`. Leaves the increment in `means`, and adds to any observation.
    ///
    /// Returns the number of eddies, and of those whose rate passed its bound.
    pub fn advance(
        &mut self,
        boxes: &mut Boxes,
        resolved: &ResolvedForcing,
        observer: Option<&mut Observer>,
    ) -> [f64; 2] {
        self.routes.fetch(boxes);
        if self.is_coupled {
            self.advect_polynomial(resolved.dt);
            self.scalars.advect_polynomials(self.batches, &self.column, &self.advection);
            self.prepare_advection(resolved.dt);
            self.scalars.advect(self.batches, &self.column, &self.advection);
        } else {
            self.batches.each((self.means.all(), self.scalars.means.all()), |batch, (means, of_scalars), _| {
                self.column.filter(self.velocity.batch(batch), means);
                self.column.filter(self.scalars.values.batch(batch), of_scalars);
            });
        }
        let varies = |scalar: &ScalarSettings| scalar.boundaries.iter().any(|side| side.function().is_unsteady());
        self.scalars.drivers.sample_ends(resolved.time, varies);
        self.lines.set_step(resolved.dt);
        let (counts, seen) = self.advance_lines(boxes, resolved, observer.as_ref().map(|observer| &observer.blank));
        if let Some(Observer { partial, .. }) = observer {
            *partial = partial.take().into_iter().chain(seen.map(|seen| *seen)).reduce(Observation::plus);
        }
        self.batches.world.sums(counts)
    }

    fn prepare_advection(&mut self, dt: f64) {
        self.batches.each(
            self.advection.start.all(),
            #[inline(always)]
            |batch, start, _| {
                for (start, value) in start.iter_mut().zip(self.velocity.stream(batch)) {
                    *start = value.cast();
                }
            },
        );
        self.advection.prepare(dt);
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
    fn advance_lines(&mut self, boxes: &Boxes, resolved: &ResolvedForcing, blank: Option<&Observation>) -> Outcome {
        let (column, cells, dt) = (&self.column, self.column.grid.cells(), resolved.dt);
        let LineScalars { values, means: scalar_means, walls, drivers, .. } = &mut self.scalars;
        self.batches.reduce(
            (
                (self.velocity.all(), self.means.all()),
                (self.wall_impulses.all(), &mut self.transport[..]),
                (values.all(), scalar_means.all(), walls.all()),
            ),
            #[inline(always)]
            |batch, ((velocity, means), (wall_impulse, transport), (values, scalar_means, walls)), mut scratch| {
                let workspace = &self.workspaces[rayon::current_thread_index().unwrap_or(0) % self.workspaces.len()];
                let (workspace, tally) = &mut *workspace.lock().unwrap_or_else(PoisonError::into_inner);
                let (coarse, fine) = (scratch.take(means.len()), scratch.take(2 * cells));
                tally.reset();
                if self.is_coupled {
                    let advected = scratch.take(2 * cells);
                    self.advection.change(batch, advected, scratch.lend());
                    column.deconvolve(self.corrections.batch(batch), AtWall::Zero, fine, scratch.lend());
                    for ((change, value), &advected) in fine.iter_mut().zip(velocity.iter_mut()).zip(&*advected) {
                        *change += advected.cast();
                        *value += *change;
                    }
                    tally.eddy_change.copy_from_slice(&fine[..cells]);
                }

                self.routes.gather(boxes, &self.stacks, batch, coarse);
                column.deconvolve(coarse, AtWall::Flat, fine, scratch.lend());
                add_scaled(means, dt, coarse);
                let (stretch, sources) = (self.metric.stretch.group(batch).packs(), scratch.take(values.len()));
                drivers.find_sources(column, batch, dt, [sources, scalar_means], scratch.lend());
                let lifts = drivers.add_buoyancy(column, batch, [values, stretch], fine, &mut scratch);
                let ends = &drivers.ends[batch * drivers.settings.len()..];
                tally.ledger = blank.map(|_| Ledger::open(velocity, values));
                let mut contents = Contents {
                    velocity,
                    force: fine,
                    stretch: self.is_stretched.then_some(stretch),
                    scalars: Scalars { values, sources, ends, lifts, walls },
                };
                let key = Key { batch: self.key.batch + batch as u64, step: resolved.step, ..self.key };
                self.lines.advance(&mut contents, key, workspace, tally);

                column.filter(velocity, coarse);
                for (mean, &after) in means.iter_mut().zip(&*coarse) {
                    *mean = after - *mean;
                }
                if self.shares_diffusion {
                    column.add_diffusion(velocity, stretch, -dt * self.lines.viscosity(), means);
                }
                drivers.find_increments(column, dt, [values, stretch], scalar_means, scratch);
                let (lower, upper, area) = (stretch[0], stretch[stretch.len() - 1], self.metric.areas[batch]);
                let [[lower_u, lower_w], [upper_u, upper_w]] = tally.wall_impulse;
                wall_impulse.copy_from_slice(&[lower_u * lower, upper_u * upper, lower_w * lower, upper_w * upper]);
                for (sum, &change) in transport.iter_mut().zip(&tally.eddy_change) {
                    *sum = (change * area).sum();
                }
                let seen = blank.zip(tally.ledger.take());
                let seen = seen.map(|(blank, ledger)| Box::new(of_ledger(blank, &ledger, area / self.stacks.area)));
                ([tally.eddies as f64, tally.over_bound as f64], seen)
            },
            |(a, first), (b, second)| {
                ([a[0] + b[0], a[1] + b[1]], first.zip(second).map(|(first, second)| Box::new(first.plus(*second))))
            },
        )
    }
}

/// The two counts of eddies, and what was observed.
type Outcome = ([f64; 2], Option<Box<Observation>>);
