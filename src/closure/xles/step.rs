//! The time step of one XLES grid, which gives the increment of its box means:
//!
//! δ = filter(uⁿ⁺¹ − uⁿ) − Δt (f − ∇p) − filter(advection of the DG polynomial) + subgrid diffusion.
//!
//! f holds the body force and the Coriolis force. The DG step supplies the two terms that are taken off. What stays
//! of the advection is the cross terms.

use std::sync::PoisonError;

use eddyline_kernels::{Pack, add_lane_sums, add_scaled};

use super::grid::XlesGrid;
use super::hand_over::{HandOver, HandOverSample, RunningMeans, SAMPLE_STRIDE};
use super::lines::SheetLines;
use super::scalars::GridScalars;
use super::sizing::FrictionSums;
use super::sublayer::penalty_factors;
use super::transfer::{BoxFilter, WallConstraint};
use crate::closure::Grids;
use crate::flow::{Observation, ResolvedForcing, ScalarSettings};
use crate::odt::{BudgetTerms, EddyCounters, LineState, RandomKey, ScalarState};

/// Turns the budgets of a batch, whose lines have these fractions of the wall, into an observation.
pub type ObserveBudget<'a> = &'a (dyn Fn(&BudgetTerms, Pack) -> Observation + Sync);

/// What the batches of a step add up: the numbers of [`FrictionSums`], and any observation.
type StepSums = ([f64; 6], Option<Box<Observation>>);

impl XlesGrid {
    /// Advances the lines under the forces in `boxes`, and sets `increment`.
    ///
    /// Returns the sums over all ranks, and with `observe` this rank's part of the budgets.
    pub fn advance(
        &mut self,
        boxes: &mut BoxFilter,
        resolved: &ResolvedForcing,
        observe: Option<ObserveBudget>,
    ) -> (FrictionSums, Option<Observation>) {
        self.routes.fetch(boxes, 2);
        self.increment.borrow_from(&boxes.space.pool);
        self.lines.advection.work_fields().for_each(|field| field.borrow_from(&boxes.space.pool));
        self.filter_start();
        self.move_walls([resolved.time - resolved.dt, resolved.time]);
        let limited = if self.is_coupled() { self.prepare_coupling(resolved.dt) } else { [0.0; 2] };
        let varies = |scalar: &ScalarSettings| scalar.boundaries.iter().any(|side| side.function().is_unsteady());
        self.scalars.forcing.sample_ends(resolved.time, varies);
        self.lines.solver.set_dt(resolved.dt);
        self.running_time += resolved.dt;
        let (own, observation) = self.advance_lines(boxes, resolved, observe);
        self.lines.advection.work_fields().for_each(|field| field.return_to(&boxes.space.pool));
        self.inflow.iter_mut().for_each(|inflow| inflow.advance(&mut self.lines.velocity, resolved.time, resolved.dt));

        let own: [f64; 8] = std::array::from_fn(|at| if at < 6 { own[at] } else { limited[at - 6] });
        let [first, second, first_stretched, second_stretched, eddies, over_bound, limited_cells, limited_boxes] =
            self.lines.batches.world.sums(own);
        let sums = FrictionSums {
            stress: [first, second],
            stretched_stress: [first_stretched, second_stretched],
            eddies,
            over_bound,
        };
        self.sizing.add_step(sums);
        self.limiters.cells += (self.stacks.count() * self.lines.cells()) as f64;
        self.limiters.boxes += (self.stacks.count() * self.stacks.height()) as f64;
        self.limiters.limited_cells += limited_cells;
        self.limiters.limited_boxes += limited_boxes;
        (sums, observation.map(|observation| *observation))
    }

    /// Whether the lines have a DG field beside them, unlike stand-alone ODT.
    fn is_coupled(&self) -> bool {
        self.setup.settings.grids != Grids::Alone
    }

    /// Takes the box means at the start of the step, and sets the field to advect to their DG polynomial.
    fn filter_start(&mut self) {
        let (SheetLines { filter, advection, batches, velocity, scalars, .. }, height) =
            (&mut self.lines, self.stacks.height());
        batches.each(
            ((self.increment.all(), self.scalars.increments.all()), self.box_velocity.all(), advection.start.all()),
            #[inline(always)]
            |batch, ((means, scalar_means), box_velocity, polynomial), _| {
                let (means, normal) = means.split_at_mut(2 * height);
                filter.filter(velocity.stream(batch), means);
                filter.filter(scalars.batch(batch), scalar_means);
                filter.polynomial(means, polynomial);
                normal.fill(Pack::zero());
                for (single, mean) in box_velocity.iter_mut().zip(&*means) {
                    *single = mean.cast();
                }
                let (stretch, scaled) = (self.metrics.stretch.group(batch), self.resolved_normal_velocity.batch(batch));
                for (at, single) in box_velocity[2 * height..].iter_mut().enumerate() {
                    *single = (scaled[at] * stretch.scalar(at)).cast();
                }
            },
        );
    }

    /// Finds the terms of δ that act on the box means alone, advects the scalars, and prepares the advection of u and w.
    ///
    /// Returns in how many of this rank's cells the advection was limited, and in how many boxes the subgrid viscosity.
    fn prepare_coupling(&mut self, dt: f64) -> [f64; 2] {
        let neighbours = &self.stacks.neighbours;
        neighbours.fill_ghosts(&mut self.box_velocity);
        let friction_velocity = if self.stacks.walls() > 0 { self.sizing.sampled_for } else { f64::INFINITY };
        let limited_boxes = self.subgrid.as_mut().map_or(0.0, |subgrid| {
            subgrid.update(
                self.lines.batches,
                neighbours,
                &self.box_velocity,
                &self.large_eddies,
                friction_velocity,
                dt,
            )
        });
        self.lines.advection.prepare(&self.resolved_normal_velocity, dt);
        self.add_box_terms(dt);
        self.scalars.add_box_terms(&mut self.lines, &self.stacks.neighbours, self.subgrid.as_ref(), dt);
        self.add_transpiration(dt);

        let SheetLines { advection, batches, velocity, .. } = &mut self.lines;
        batches.each(
            advection.start.all(),
            #[inline(always)]
            |batch, start, _| {
                for (start, value) in start.iter_mut().zip(velocity.stream(batch)) {
                    *start = value.cast();
                }
            },
        );
        let limited_cells = advection.prepare(&self.resolved_normal_velocity, dt);
        self.scalars.advect(&mut self.lines);
        [limited_cells, limited_boxes]
    }

    /// Puts into `increment` the advection of the DG polynomial, the subgrid diffusion, and the molecular diffusion of
    /// v. The advection must be prepared with that polynomial.
    fn add_box_terms(&mut self, dt: f64) {
        let (lines, height) = (&self.lines, self.stacks.height());
        lines.batches.each(
            self.increment.all(),
            #[inline(always)]
            |batch, increment, mut scratch| {
                let (advected, change) = (scratch.take(2 * lines.cells()), scratch.take(3 * height));
                let (means, normal) = increment.split_at_mut(2 * height);
                lines.advection.change(batch, advected, scratch.lend());
                lines.filter.filter(advected, change);
                add_scaled(means, 1.0, &change[..2 * height]);
                change.fill(Pack::zero());
                if let Some(subgrid) = &self.subgrid {
                    subgrid.add_diffusion(
                        &self.stacks.neighbours,
                        batch,
                        &self.box_velocity,
                        dt,
                        change,
                        scratch.lend(),
                    );
                }
                add_scaled(means, -1.0, &change[..2 * height]);
                normal.copy_from_slice(&change[2 * height..]);
                if !self.shares_diffusion {
                    let (v, stretch) =
                        (&self.box_velocity.batch(batch)[2 * height..], self.metrics.stretch.group(batch));
                    self.diffusion.add_normal_diffusion(v, stretch, dt * self.setup.viscosity, normal, scratch);
                }
            },
        );
    }

    /// Applies the advection, advances the lines by eddies and diffusion, and completes δ.
    fn advance_lines(
        &mut self,
        boxes: &BoxFilter,
        resolved: &ResolvedForcing,
        observe: Option<ObserveBudget>,
    ) -> StepSums {
        let (is_coupled, is_stretched, cells) = (self.is_coupled(), self.setup.is_stretched(), self.lines.cells());
        let SheetLines {
            filter,
            solver,
            advection,
            batches,
            velocity,
            scalars,
            eddy_velocity,
            transport,
            eddy_flux,
            workspaces,
            ..
        } = &mut self.lines;
        let GridScalars { increments: scalar_increments, walls, forcing, .. } = &mut self.scalars;
        let (dt, viscosity, height) = (resolved.dt, self.setup.viscosity, self.stacks.height());
        let hand_over = (self.setup.hands_over && resolved.step.is_multiple_of(SAMPLE_STRIDE)).then_some(HandOver {
            grid: &filter.grid,
            box_widths: &self.stacks.box_widths,
            viscosity,
            largest_eddy: self.setup.settings.largest_eddy,
            friction_velocity: self.sizing.sampled_for,
            dt,
            age: self.running_time,
        });
        let is_recorded = self.flux_schedule.is_some_and(|schedule| schedule.includes(resolved));
        if is_recorded {
            eddy_flux.allocate();
        }
        let eddy_flux = if is_recorded { eddy_flux.all() } else { &mut [] };
        batches.reduce(
            (
                (
                    (velocity.all(), eddy_velocity.all()),
                    self.increment.all(),
                    (self.wall_impulses.all(), &mut transport[..], eddy_flux),
                ),
                (self.running_means.all(), self.large_eddies.all()),
                (scalars.all(), scalar_increments.all(), walls.all()),
            ),
            #[inline(always)]
            |batch, (of_velocity, (running_means, large_eddies), (values, scalar_increments, walls)), mut scratch| {
                let ((velocity, eddy_velocity), increment, (wall_impulses, transport, eddy_flux)) = of_velocity;
                let (momentum_flux, fluxes) = eddy_flux.split_at_mut(usize::from(is_recorded) * 2 * cells);
                fluxes.fill(Pack::zero());
                let (increment, large_eddies) = (&mut increment[..2 * height], large_eddies.as_chunks_mut().0);
                let workspace = &workspaces[rayon::current_thread_index().unwrap_or(0) % workspaces.len()];
                let (workspace, counters) = &mut *workspace.lock().unwrap_or_else(PoisonError::into_inner);
                let (means, force, advected) =
                    (scratch.take(2 * height), scratch.take(2 * cells), scratch.take(2 * cells));
                if is_coupled {
                    advection.change(batch, advected, scratch.lend());
                    for (value, advected) in velocity.iter_mut().zip(&*advected) {
                        *value += advected.cast();
                    }
                } else {
                    advected.fill(Pack::zero());
                }

                self.routes.gather(boxes, &self.stacks, batch, means);
                filter.deconvolve(means, WallConstraint::Flat, force, scratch.lend());
                add_scaled(increment, dt, means);
                let coriolis = scratch.take(if self.rotation.is_some() { 2 * cells } else { 0 });
                if let Some(rotation) = &self.rotation {
                    rotation.force(&filter.grid, batch, velocity, coriolis);
                    add_scaled(force, 1.0, coriolis);
                }
                let (stretch_rows, sources) = (self.metrics.stretch.group(batch), scratch.take(values.len()));
                let stretch = stretch_rows.packs();
                forcing.find_sources(filter, batch, dt, [sources, scalar_increments], scratch.lend());
                let buoyancies = forcing.add_buoyancy(filter, batch, [values, stretch], force, &mut scratch);
                let ends = &forcing.ends[batch * forcing.settings.len()..];
                counters.reset();
                counters.budget = observe.map(|_| BudgetTerms::new(velocity, values));
                let motion = self.walls.as_ref().map(|walls| &walls.motions[batch]);
                let mut state = LineState {
                    velocity,
                    force,
                    eddy_velocity: eddy_velocity.as_chunks_mut().0,
                    stretch: is_stretched.then_some(stretch),
                    curvature: self.metrics.curvature_of(batch),
                    rotation: self.rotation.as_ref().map_or(&[], |rotation| rotation.across(batch)),
                    walls: motion,
                    large_eddies,
                    penalty_factors: RunningMeans::of_walls(running_means)
                        .map(|means| penalty_factors(means, motion, viscosity)),
                    scalars: ScalarState { values, sources, ends, buoyancies, walls, fluxes },
                };
                let key = RandomKey { batch: self.key.batch + batch as u64, step: resolved.step, ..self.key };
                solver.advance(&mut state, key, workspace, counters);
                if let Some(rotation) = &self.rotation {
                    rotation.correct(&filter.grid, batch, dt, [velocity, coriolis, force]);
                    filter.filter(coriolis, means);
                    add_scaled(increment, dt * f64::from(is_coupled), means);
                }

                filter.filter(velocity, means);
                for (increment, &after) in increment.iter_mut().zip(&*means) {
                    *increment = after - *increment;
                }
                if self.shares_diffusion {
                    self.diffusion.add_dg_diffusion(&filter.grid, velocity, stretch, -dt * viscosity, increment);
                }
                forcing.find_increments(filter, &self.diffusion, dt, [values, stretch], scalar_increments, scratch);
                if let Some(hand_over) = hand_over {
                    let (box_velocity, filter_width) =
                        (self.box_velocity.batch(batch), self.metrics.filter_width.group(batch));
                    let sample = HandOverSample {
                        velocity,
                        force,
                        box_velocity,
                        counters,
                        walls: motion,
                        stretch: stretch_rows,
                        filter_width,
                    };
                    hand_over.update(&sample, running_means, large_eddies);
                }

                let area = self.metrics.areas[batch];
                if let Some(&[along_u, along_w]) = self.streamwise.get(batch) {
                    let (changes, (u, w)) = (&mut force[..cells], advected.split_at(cells));
                    for (cell, (change, width)) in changes.iter_mut().zip(filter.grid.widths()).enumerate() {
                        let by_eddies = counters.eddy_gain(cell, 0) * along_u + counters.eddy_gain(cell, 1) * along_w;
                        *change =
                            (u[cell].cast() * along_u + w[cell].cast() * along_w + by_eddies * width.recip()) * area;
                    }
                    transport.fill(0.0);
                    add_lane_sums(transport, changes);
                }
                for (c, kept) in momentum_flux.chunks_exact_mut(cells).enumerate() {
                    kept.iter_mut().zip(&counters.eddy_flux).for_each(|(kept, flux)| *kept = flux[c]);
                }
                let (fraction, end_stretch) = (area / self.stacks.area, [stretch[0], stretch[stretch.len() - 1]]);
                let observation =
                    observe.zip(counters.budget.take()).map(|(observe, budget)| Box::new(observe(&budget, fraction)));
                (record_walls(counters, end_stretch, fraction, dt, wall_impulses), observation)
            },
            |(a, first), (b, second)| {
                let observation = first.zip(second).map(|(first, second)| Box::new(first.plus(*second)));
                (std::array::from_fn(|at| a[at] + b[at]), observation)
            },
        )
    }
}

/// Sets the true impulses on the two ends of a batch, whose lines have these fractions of the wall. Returns its part of
/// the numbers of [`FrictionSums`].
#[inline(always)]
fn record_walls(
    counters: &EddyCounters,
    stretch: [Pack; 2],
    fraction: Pack,
    dt: f64,
    impulses: &mut [Pack],
) -> [f64; 6] {
    let mut sums = [0.0, 0.0, 0.0, 0.0, counters.eddies as f64, counters.over_bound as f64];
    for end in 0..2 {
        let (u, w) = (counters.wall_impulse[end][0] * stretch[end], counters.wall_impulse[end][1] * stretch[end]);
        (impulses[end], impulses[2 + end]) = (u, w);
        let (square, thickening) = ((u * u + w * w) / (dt * dt), stretch[end] * stretch[end]);
        let stretched_square = square * thickening * thickening;
        sums[end] = (square * square * fraction).sum();
        sums[2 + end] = (stretched_square * stretched_square * fraction).sum();
    }
    sums
}
