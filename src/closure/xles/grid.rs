//! One XLES grid: the stacks of a sheet, their lines, and the box means that couple them to the DG field.

use eddyline_kernels::{Pack, add_lane_sums, add_scaled};
use serde::{Deserialize, Serialize};

use super::diffusion::BoxDiffusion;
use super::geometry::{StackMetrics, StackShapes, Stacks};
use super::hand_over::RunningMeans;
use super::inflow::LineInflow;
use super::lines::{LineSetup, SheetLines};
use super::moving_walls::MovingWalls;
use super::requirements::friction_range;
use super::rotation::LineRotation;
use super::scalars::GridScalars;
use super::sizing::{LineSizing, Resize};
use super::subgrid::StructureFunctionViscosity;
use super::transfer::{BoxFilter, BoxRoutes, WallConstraint};
use crate::closure::{Grids, OdtSettings};
use crate::dg::Field;
use crate::flow::{self, Condition, FluxSchedule, WallLaw};
use crate::odt::RandomKey;
use crate::parallel::BufferPool;

/// What all grids of a case have in common.
pub struct GridContext<'a> {
    pub settings: &'a OdtSettings,
    pub flow: &'a flow::Settings,
    pub law: WallLaw,
    /// For each cell, whether lines run along each of its axes.
    pub has_lines: Vec<[bool; 3]>,
    /// For each axis of the cells, whether the DG field diffuses the velocity along it, and whether the scalars.
    pub velocity_axes: [bool; 3],
    pub scalar_axes: [bool; 3],
}

/// How often each limiter could act over all steps, and how often it did.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub struct LimiterCounts {
    /// The limit on the Courant number along the lines, in the cells.
    pub cells: f64,
    pub limited_cells: f64,
    /// The limit on the subgrid viscosity, in the boxes.
    pub boxes: f64,
    pub limited_boxes: f64,
}

/// A field over the boxes holds, for each batch of stacks, all boxes of one quantity and then those of the next.
pub struct XlesGrid {
    pub stacks: Stacks,
    pub metrics: StackMetrics,
    pub routes: BoxRoutes,
    pub setup: LineSetup,
    pub sizing: LineSizing,
    pub lines: SheetLines,
    pub scalars: GridScalars,
    /// Each is `None` where the case has no such thing.
    pub walls: Option<MovingWalls>,
    pub inflow: Option<LineInflow>,
    pub rotation: Option<LineRotation>,
    /// The increment δ of the box means of u, w and v. Within a step, u and w hold what they would reach without it.
    /// Its memory is borrowed until it has been scattered to the cells.
    pub increment: Field,
    /// The box means of u, w and v at the start of a step.
    pub box_velocity: Field<f32>,
    /// The box means of the DG field's v, over the stretch σ.
    pub resolved_normal_velocity: Field,
    /// For each batch, the momentum that each end took from u in the last step, and then from w.
    pub wall_impulses: Field,
    /// The [`RunningMeans`] of the hand-over, and the time since they began.
    pub running_means: Field,
    pub running_time: f64,
    /// For each box, the hand-over's factor f and the longest eddy, as [`crate::odt::LineState::large_eddies`].
    pub large_eddies: Field,
    /// `None` without eddies or without a DG field.
    pub subgrid: Option<StructureFunctionViscosity>,
    pub diffusion: BoxDiffusion,
    /// Whether the DG field diffuses along these lines too.
    pub shares_diffusion: bool,
    /// Whether the lines span a plane channel, whose two walls get the same cells.
    pub is_channel: bool,
    /// For each batch, the cosines of u and w with the flow's direction. Empty unless means over planes are taken.
    pub streamwise: Vec<[Pack; 2]>,
    /// The steps in which the eddies' fluxes are kept, if any.
    pub flux_schedule: Option<FluxSchedule>,
    pub limiters: LimiterCounts,
    /// The key of the random numbers of this rank's first batch.
    pub key: RandomKey,
}

impl XlesGrid {
    /// `first_batch` counts the batches of the earlier grids.
    pub fn new(context: &GridContext, boxes: &mut BoxFilter, stacks: Stacks, first_batch: usize) -> Self {
        let (GridContext { settings, flow, law, .. }, space) = (context, boxes.space.clone());
        let (count, height, axis) = (stacks.layout.batches(), stacks.height(), stacks.sheet.chords[0][0].axis());
        let shapes = StackShapes::new(&space, &stacks);
        let is_closed = |boundary: usize| matches!(flow.boundaries[boundary], Condition::Wall(_) | Condition::Symmetry);
        let metrics = StackMetrics::new(&space, &stacks, &shapes, is_closed);
        let setup =
            LineSetup::new(settings, law, &flow.scalars, &space, (&stacks, &metrics), friction_range(law, &stacks));
        let has_subgrid = settings.eddy_rate > 0.0 && settings.grids != Grids::Alone;
        let subgrid = has_subgrid.then(|| {
            StructureFunctionViscosity::new(
                &stacks,
                &shapes,
                &context.has_lines,
                &space.basis.rule,
                law.viscosity,
                flow.time.scheme.step_gain(),
            )
        });
        let (sizing, routes) = (LineSizing::new(law.friction_velocity), BoxRoutes::new(boxes, &stacks));
        let [increment, wall_impulses] = routes.fields(&stacks);
        let scalars =
            GridScalars::new(&space, &flow.scalars, (&stacks, &shapes), &wall_impulses, context.scalar_axes[axis]);
        let normal = shapes.of_line(0)[0].normal();
        let is_channel = first_batch == 0 && stacks.walls() == 2 && space.mesh.plane_layers(normal).is_some();
        let first_batch = first_batch + space.world().local_range(stacks.layout.all_batches).start;
        let hands_over = usize::from(setup.hands_over);
        let mut grid = Self {
            lines: SheetLines::new(&setup, &sizing, &stacks, &metrics, false),
            streamwise: Vec::new(),
            flux_schedule: None,
            walls: MovingWalls::new(&space, flow, &stacks, &shapes),
            inflow: LineInflow::new(&space, flow, &stacks, &shapes),
            rotation: (flow.rotation != [0.0; 3]).then(|| LineRotation::new(flow.rotation, &stacks, &shapes)),
            box_velocity: stacks.neighbours.field(3 * height),
            resolved_normal_velocity: Field::zeros(count, height),
            running_means: Field::zeros(count, hands_over * RunningMeans::width(height)),
            running_time: 0.0,
            large_eddies: Field::zeros(count, hands_over * 2 * height),
            diffusion: BoxDiffusion::new(&stacks, &space.basis.rule),
            shares_diffusion: context.velocity_axes[axis],
            limiters: LimiterCounts::default(),
            key: RandomKey { seed: settings.seed, batch: first_batch as u64, step: 0 },
            stacks,
            metrics,
            routes,
            setup,
            sizing,
            scalars,
            increment,
            wall_impulses,
            subgrid,
            is_channel,
        };
        // Until the first sample, f = 1 and only the limit in boxes holds.
        grid.large_eddies.as_chunks_mut().0.fill([Pack::splat(1.0), Pack::zero()]);
        grid.inflow.iter_mut().for_each(|inflow| inflow.fit(&grid.lines.filter.grid));
        if let Some(walls) = &grid.walls {
            (0..count)
                .for_each(|batch| walls.start(&grid.lines.filter.grid, batch, grid.lines.velocity.batch_mut(batch)));
        }
        grid
    }

    /// Sets the lines to the law of the wall, and the wall stress to match.
    pub fn start_from(&mut self, law: &WallLaw) {
        let grid = &self.lines.filter.grid;
        for (batch, tangents) in self.metrics.wall_tangents.iter().enumerate() {
            for (c, line) in self.lines.velocity.batch_mut(batch).chunks_exact_mut(grid.cells()).enumerate() {
                let cosine = (0..3).fold(Pack::zero(), |sum, axis| sum + tangents[c][axis] * law.direction[axis]);
                line.iter_mut().zip(grid.centres()).for_each(|(u, &y)| *u = cosine * law.speed(grid.wall_distance(y)));
                self.wall_impulses.batch_mut(batch)[2 * c..][..2].fill(cosine * law.friction_velocity.powi(2));
            }
        }
    }

    /// Between steps, sizes the lines for the friction that they have measured. Returns whether their cells changed.
    /// The `pool` makes room for the new cells beside the old.
    pub fn adapt(&mut self, pool: &BufferPool) -> bool {
        if self.stacks.walls() == 0 {
            return false;
        }
        let resize = self.sizing.review(self.setup.friction_range, self.is_channel || self.stacks.walls() == 1);
        match resize {
            Some(Resize::Grid) => {
                pool.clear();
                self.regrid();
            }
            Some(Resize::Sampling) => {
                self.lines.solver = self.setup.solver(&self.lines.filter, self.sizing.sampled_for)
            }
            None => {}
        }
        resize == Some(Resize::Grid)
    }

    /// Moves the lines onto the cells of the present sizing.
    pub fn regrid(&mut self) {
        let has_planes = !self.streamwise.is_empty();
        let mut lines = SheetLines::new(&self.setup, &self.sizing, &self.stacks, &self.metrics, has_planes);
        lines.remap_from(&self.lines);
        self.inflow.iter_mut().for_each(|inflow| inflow.fit(&lines.filter.grid));
        self.lines = lines;
    }

    /// Finds the walls' motion over the step between these times, and takes their v_w out of the explicit advection.
    pub fn move_walls(&mut self, times: [f64; 2]) {
        let (Some(walls), grid) = (&mut self.walls, &self.lines.filter.grid) else { return };
        walls.update(&self.stacks, times);
        self.lines.transpiration.clear();
        self.lines.transpiration.extend(walls.motions.iter().map(|motion| motion.transpiration));
        for (batch, transpiration) in self.lines.transpiration.iter().enumerate() {
            let Some(transpiration) = transpiration else { continue };
            for (v, cells) in
                self.resolved_normal_velocity.batch_mut(batch).iter_mut().zip(grid.box_starts().windows(2))
            {
                *v -= transpiration.at(grid, grid.faces()[cells[0]].midpoint(grid.faces()[cells[1]]));
            }
        }
    }

    /// Adds the advection by v_w, which the DG step supplies, to the box means that would be reached without δ.
    pub fn add_transpiration(&mut self, dt: f64) {
        let (Some(walls), grid) = (&self.walls, &self.lines.filter.grid) else { return };
        self.lines.batches.each(
            (self.increment.all(), self.scalars.increments.all()),
            #[inline(always)]
            |batch, (means, scalar_means), mut scratch| {
                let Some(transpiration) = &walls.motions[batch].transpiration else { return };
                let old = scratch.take(grid.boxes());
                walls.advect_means(grid, transpiration, dt, &mut means[..2 * grid.boxes()], old);
                walls.advect_means(grid, transpiration, dt, scalar_means, old);
            },
        );
    }

    /// u + deconvolve(box(U) − filter(u)): a line keeps its small scales, and takes the DG field's means from `boxes`.
    pub fn synchronise(&mut self, boxes: &mut BoxFilter) {
        self.routes.fetch(boxes, 3);
        let (SheetLines { filter, batches, velocity, transport, .. }, height) = (&mut self.lines, self.stacks.height());
        batches.each(
            (velocity.all(), self.resolved_normal_velocity.all(), &mut transport[..]),
            #[inline(always)]
            |batch, (velocity, normal_velocity, transport), mut scratch| {
                let (resolved, mismatch, change) =
                    (scratch.take(3 * height), scratch.take(2 * height), scratch.take(velocity.len()));
                self.routes.gather(boxes, &self.stacks, batch, resolved);
                filter.filter(velocity, mismatch);
                for (difference, &mean) in mismatch.iter_mut().zip(&*resolved) {
                    *difference = mean - *difference;
                }
                filter.deconvolve(mismatch, WallConstraint::Zero, change, scratch);
                add_scaled(velocity, 1.0, change);
                if let Some(&[along_u, along_w]) = self.streamwise.get(batch) {
                    let ((u, w), area) = (change.split_at_mut(transport.len()), self.metrics.areas[batch]);
                    for (u, &w) in u.iter_mut().zip(&*w) {
                        *u = (*u * along_u + w * along_w) * area;
                    }
                    add_lane_sums(transport, u);
                }
                let stretch = self.metrics.stretch.group(batch);
                for (at, (scaled, &v)) in normal_velocity.iter_mut().zip(&resolved[2 * height..]).enumerate() {
                    *scaled = v / stretch.scalar(at);
                }
            },
        );
    }

    /// As [`Self::synchronise`], for the scalar in `boxes`. At the start the lines take no notice of the walls.
    pub fn synchronise_scalar(&mut self, boxes: &mut BoxFilter, scalar: usize, is_start: bool) {
        self.routes.fetch(boxes, 1);
        let (cells, SheetLines { filter, batches, scalars, .. }) = (self.lines.cells(), &mut self.lines);
        let constraint = if is_start { WallConstraint::Flat } else { self.scalars.forcing.constraints[scalar] };
        batches.each(
            scalars.all(),
            #[inline(always)]
            |batch, values, mut scratch| {
                let (line, change) = (&mut values[scalar * cells..][..cells], scratch.take(cells));
                let (mismatch, own) = (scratch.take(filter.boxes()), scratch.take(filter.boxes()));
                self.routes.gather(boxes, &self.stacks, batch, mismatch);
                filter.filter(line, own);
                add_scaled(mismatch, -1.0, own);
                filter.deconvolve(mismatch, constraint, change, scratch);
                add_scaled(line, 1.0, change);
            },
        );
    }

    /// Takes a scalar's source from `boxes`.
    pub fn set_source(&mut self, boxes: &mut BoxFilter, scalar: usize) {
        self.routes.fetch(boxes, 1);
        let height = self.stacks.height();
        self.lines.batches.each(self.scalars.forcing.sources.all(), |batch, sources, _| {
            self.routes.gather(boxes, &self.stacks, batch, &mut sources[scalar * height..][..height]);
        });
    }

    /// Adds a scalar's increment over the last step to a field, or with `is_first` sets it, and sets its part of `walls`.
    pub fn scalar_increment(
        &mut self,
        boxes: &BoxFilter,
        scalar: usize,
        dt: f64,
        [increment, walls]: [&mut Field; 2],
        is_first: bool,
    ) {
        let (height, scalars) = (self.stacks.height(), &mut self.scalars);
        self.increment.borrow_from(&boxes.space.pool);
        self.lines.batches.each((self.increment.all(), scalars.outgoing_walls.all()), |batch, (means, ends), _| {
            means[..height].copy_from_slice(&scalars.increments.batch(batch)[scalar * height..][..height]);
            ends.copy_from_slice(&scalars.walls.batch(batch)[4 * scalar..][..4]);
        });
        self.routes.scatter(boxes, &mut self.increment, increment, is_first);
        self.increment.return_to(&boxes.space.pool);
        self.routes.set_walls(&boxes.space, &mut scalars.outgoing_walls, [dt.recip(), 1.0], walls);
    }
}
