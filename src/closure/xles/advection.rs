//! Advection on the stack grid, which is coarse across the lines and fine along them.
//!
//! The change over a step is Δt A (u + Δt A (u + Δt A u / 3) / 2), where A u = −(u·∇) u by central differences with
//! the transporting velocity frozen. The velocity along the lines follows from continuity. Memory traffic sets the
//! cost, and only a change is computed, so it runs in single precision.

use std::array::from_fn;

use eddyline_kernels::{Isa, Pack};

use super::geometry::{StackNeighbours, Stacks};
use crate::dg::{CoefficientRows, CoefficientTable, Field};
use crate::mesh::ChordEnd;
use crate::odt::LineGrid;
use crate::parallel::{Batches, Scratch};

/// The velocity along a line is held to this many cells a step, for stability.
const MAX_CFL: f32 = 0.8;

type Line<'a> = &'a [Pack<f32>];

pub struct LineAdvection {
    /// The u and w to advect, which also carry themselves.
    pub start: Field<f32>,
    /// A scalar to advect, then its change, and room for a Runge-Kutta stage. Empty without scalars.
    pub scalar_stages: [Field<f32>; 3],
    stencil: AdvectionStencil,
    batches: Batches,
    dt: f32,
    /// Half the velocity through the upper face of each cell, in units of the grid: v / 2σ.
    half_face_velocity: Field<f32>,
    /// The first two Runge-Kutta stages.
    stages: [Field<f32>; 2],
}

struct AdvectionStencil {
    isa: Isa,
    neighbours: StackNeighbours,
    /// As [`super::geometry::StackMetrics::sides`].
    scales: CoefficientTable<f32>,
    cells: Vec<LineCell>,
    /// One over the length of a periodic line.
    inverse_period: Option<f32>,
    /// If the far end is open, the first cell of each box, and then the number of cells.
    box_starts_if_open: Option<Vec<usize>>,
}

#[derive(Clone, Copy)]
struct LineCell {
    width: f32,
    inverse_width: f32,
    /// The box that holds it.
    box_index: usize,
    /// The height of its upper face over that of the line, or over that of its box if the far end is open.
    height_fraction: f32,
    /// The width of the narrower of it and the next cell, or zero at an end.
    cfl_width: f32,
}

impl LineAdvection {
    pub fn new(
        stacks: &Stacks,
        scales: &CoefficientTable,
        grid: &LineGrid,
        batches: Batches,
        has_scalars: bool,
    ) -> Self {
        let (widths, faces, is_open) = (grid.widths(), grid.faces(), stacks.sheet.ends[1] == ChordEnd::Open);
        let height_fraction = |cell: usize| {
            let [first, last] =
                if is_open { [0, 1].map(|end| grid.box_starts()[grid.box_of(cell) + end]) } else { [0, grid.cells()] };
            (faces[cell + 1] - faces[first]) / (faces[last] - faces[first])
        };
        let cell = |cell: usize| LineCell {
            width: widths[cell] as f32,
            inverse_width: widths[cell].recip() as f32,
            box_index: grid.box_of(cell),
            height_fraction: height_fraction(cell) as f32,
            cfl_width: widths
                .get(if grid.is_periodic() { grid.wrap(cell + 1) } else { cell + 1 })
                .map_or(0.0, |next| next.min(widths[cell]) as f32),
        };
        let stencil = AdvectionStencil {
            isa: batches.isa,
            neighbours: StackNeighbours::new(&stacks.layout, batches.isa),
            scales: scales.cast(),
            cells: (0..grid.cells()).map(cell).collect(),
            inverse_period: grid.is_periodic().then(|| grid.length().recip() as f32),
            box_starts_if_open: is_open.then(|| grid.box_starts().to_vec()),
        };
        let [start, first, second] = [(); 3].map(|()| stencil.neighbours.unallocated_field(2 * grid.cells()));
        Self {
            start,
            scalar_stages: [(); 3]
                .map(|()| stencil.neighbours.unallocated_field(usize::from(has_scalars) * grid.cells())),
            stencil,
            batches,
            dt: 0.0,
            half_face_velocity: Field::zeros(batches.count, grid.cells()),
            stages: [first, second],
        }
    }

    /// The fields that hold values only within a step, and borrow their memory for it.
    pub fn work_fields(&mut self) -> impl Iterator<Item = &mut Field<f32>> {
        [&mut self.start].into_iter().chain(&mut self.stages).chain(&mut self.scalar_stages)
    }

    /// Takes the first two stages from `start`. `resolved` is the DG field's v/σ in each box, for open and periodic
    /// lines.
    ///
    /// Returns in how many of this rank's cells v was limited.
    pub fn prepare(&mut self, resolved: &Field, dt: f64) -> f64 {
        self.dt = dt as f32;
        self.stencil.neighbours.fill_ghosts(&mut self.start);
        let (stencil, [first, second], start, dt) = (&self.stencil, &mut self.stages, &self.start, self.dt);
        let limited = self.batches.reduce(
            (first.all(), self.half_face_velocity.all()),
            #[inline(always)]
            |batch, (result, normal), mut scratch| {
                let sides = stencil.sides(start, batch, &mut scratch);
                let limited = stencil.integrate_continuity(&sides, resolved.batch(batch), dt, normal);
                stencil.advect::<2>(&sides, normal, [start, start], [1.0, dt / 3.0], result, scratch);
                f64::from(limited)
            },
            |a, b| a + b,
        );
        stencil.neighbours.fill_ghosts(first);
        self.batches.each(second.all(), |batch, result, mut scratch| {
            let (sides, normal) = (stencil.sides(start, batch, &mut scratch), self.half_face_velocity.batch(batch));
            stencil.advect::<2>(&sides, normal, [start, first], [1.0, dt / 2.0], result, scratch);
        });
        stencil.neighbours.fill_ghosts(second);
        limited
    }

    /// The last stage: the change of one batch.
    pub fn change(&self, batch: usize, result: &mut [Pack<f32>], mut scratch: Scratch) {
        let sides = self.stencil.sides(&self.start, batch, &mut scratch);
        let fields = [&self.start, &self.stages[1]];
        self.stencil.advect::<2>(&sides, self.half_face_velocity.batch(batch), fields, [0.0, self.dt], result, scratch);
    }

    /// Sets the second of `scalar_stages` to the change of the scalar in the first, under the prepared velocity.
    pub fn advect_scalar(&mut self) {
        let [scalar, first, second] = &mut self.scalar_stages;
        let stage = |fields: [&Field<f32>; 2], weights: [f32; 2], result: &mut Field<f32>| {
            self.batches.each(result.all(), |batch, result, mut scratch| {
                let sides = self.stencil.sides(&self.start, batch, &mut scratch);
                self.stencil.advect::<1>(
                    &sides,
                    self.half_face_velocity.batch(batch),
                    fields,
                    weights,
                    result,
                    scratch,
                );
            });
        };
        self.stencil.neighbours.fill_ghosts(scalar);
        stage([scalar, scalar], [1.0, self.dt / 3.0], first);
        self.stencil.neighbours.fill_ghosts(first);
        stage([scalar, first], [1.0, self.dt / 2.0], second);
        self.stencil.neighbours.fill_ghosts(second);
        stage([scalar, second], [0.0, self.dt], first);
    }

    /// v/σ from the continuity of the last prepared field, at the centre of a cell.
    #[inline(always)]
    pub fn normal_velocity(&self, batch: usize, cell: usize) -> Pack {
        let half_face_velocity = self.half_face_velocity.batch(batch);
        (half_face_velocity[cell] + half_face_velocity[cell.checked_sub(1).unwrap_or(half_face_velocity.len() - 1)])
            .cast()
    }
}

/// The velocities that carry a batch across its lines.
struct LateralVelocities<'a> {
    batch: usize,
    u: Line<'a>,
    w: Line<'a>,
    /// u of the stacks before and after along the first tangent, then w along the second.
    beside: [Line<'a>; 4],
    scales: CoefficientRows<'a, f32>,
}

impl LateralVelocities<'_> {
    /// The velocities into a cell through its four sides, over twice the stack's width.
    #[inline(always)]
    fn inflows(&self, cell: usize, box_index: usize) -> [Pack<f32>; 4] {
        let (scales, u, w, beside) = (&self.scales.row(box_index)[..4], self.u[cell], self.w[cell], &self.beside);
        [
            (u + beside[0][cell]) * scales[0],
            (u + beside[1][cell]) * scales[1],
            (w + beside[2][cell]) * scales[2],
            (w + beside[3][cell]) * scales[3],
        ]
    }
}

impl AdvectionStencil {
    /// One component of the lines on one side of a batch's own.
    fn beside<'a, 's: 'a>(
        &self,
        field: &'a Field<f32>,
        batch: usize,
        side: usize,
        component: usize,
        scratch: &mut Scratch<'s>,
    ) -> Line<'a> {
        let cells = self.cells.len();
        self.neighbours.beside(field, batch, side, component * cells..(component + 1) * cells, scratch)
    }

    fn sides<'a, 's: 'a>(
        &'a self,
        start: &'a Field<f32>,
        batch: usize,
        scratch: &mut Scratch<'s>,
    ) -> LateralVelocities<'a> {
        let (u, w) = start.batch(batch).split_at(self.cells.len());
        let beside = [0, 1, 2, 3].map(|side| self.beside(start, batch, side, side / 2, scratch));
        LateralVelocities { batch, u, w, beside, scales: self.scales.group(batch) }
    }

    /// Sets `normal` to v/2 on the upper faces, from ∇·u = 0. Returns in how many cells it was limited.
    #[inline(always)]
    fn integrate_continuity(
        &self,
        sides: &LateralVelocities,
        resolved: &[Pack],
        dt: f32,
        normal: &mut [Pack<f32>],
    ) -> f32 {
        let mut total = Pack::zero();
        for (at, (normal, cell)) in normal.iter_mut().zip(&self.cells).enumerate() {
            let [west, east, south, north] = sides.inflows(at, cell.box_index);
            total += ((west + east) + (south + north)) * cell.width;
            *normal = total;
        }
        // The box means are solenoidal only in the DG sense, so what would leave through a closed end is spread out.
        // Towards an open end that error would add up, so the faces of the boxes take the DG velocity.
        if let Some(starts) = &self.box_starts_if_open {
            let mut error_below = Pack::zero();
            for (at, cells) in starts.windows(2).enumerate() {
                let wanted = (resolved[at] + resolved[(at + 1).min(resolved.len() - 1)]) * 0.25;
                let error = normal[cells[1] - 1] - wanted.cast();
                for (normal, cell) in normal[cells[0]..cells[1]].iter_mut().zip(&self.cells[cells[0]..]) {
                    *normal -= error_below + (error - error_below) * cell.height_fraction;
                }
                error_below = error;
            }
            total = Pack::zero();
        }
        // On a periodic line continuity leaves a constant free. It gives v the mean of the DG field's.
        let mut offset = Pack::zero();
        if let Some(inverse_period) = self.inverse_period {
            for (&normal, cell) in normal.iter().zip(&self.cells) {
                offset += (resolved[cell.box_index].half().cast() - normal + total * cell.height_fraction)
                    * (cell.width * inverse_period);
            }
        }
        let mut limited = Pack::zero();
        for (normal, cell) in normal.iter_mut().zip(&self.cells) {
            let limit = Pack::splat(cell.cfl_width * (0.5 * MAX_CFL / dt));
            let unlimited = *normal - total * cell.height_fraction + offset;
            *normal = unlimited.min(limit).max(-limit);
            if cell.cfl_width > 0.0 {
                limited += unlimited.abs().zip(limit, |speed, limit| f32::from(speed > limit));
            }
        }
        // Without this barrier the compiler splits all these loops into single lanes.
        std::hint::black_box(limited).sum()
    }

    /// `start_weight` times `start`, plus `time` times A applied to `field`, for N components.
    fn advect<const N: usize>(
        &self,
        sides: &LateralVelocities,
        normal: Line,
        [start, field]: [&Field<f32>; 2],
        [start_weight, time]: [f32; 2],
        result: &mut [Pack<f32>],
        mut scratch: Scratch,
    ) {
        let beside: [[Line; 4]; N] = from_fn(|component| {
            [0, 1, 2, 3].map(|side| self.beside(field, sides.batch, side, component, &mut scratch))
        });
        self.isa.run_fused(
            #[inline(always)]
            |fused| {
                // Equal lengths spare the loop its bounds checks.
                let (cells, count) = (&self.cells[..], self.cells.len());
                let sides = LateralVelocities {
                    u: &sides.u[..count],
                    w: &sides.w[..count],
                    beside: truncated(sides.beside, count),
                    ..*sides
                };
                let (mut own, mut start, mut beside) =
                    ([field.batch(sides.batch); N], [start.batch(sides.batch); N], beside);
                let (normal, last, mut below) = (&normal[..count], count - 1, [Pack::zero(); N]);
                for component in 0..N {
                    own[component] = &own[component][component * count..][..count];
                    start[component] = &start[component][component * count..][..count];
                    beside[component] = truncated(beside[component], count);
                    // Unless the line is periodic, v vanishes on its last face.
                    below[component] = normal[last] * (own[component][0] - own[component][last]);
                }
                for at in 0..count {
                    let inflows = sides.inflows(at, cells[at].box_index);
                    for component in 0..N {
                        let value = own[component][at];
                        let above = normal[at] * (own[component][if at < last { at + 1 } else { 0 }] - value);
                        let mut rate = (below[component] + above) * -cells[at].inverse_width;
                        for (&inflow, line) in inflows.iter().zip(&beside[component]) {
                            rate = fused.mul_add(inflow, line[at] - value, rate);
                        }
                        result[component * count + at] =
                            fused.mul_add(rate, Pack::splat(time), start[component][at] * start_weight);
                        below[component] = above;
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn truncated<'a>([a, b, c, d]: [Line<'a>; 4], count: usize) -> [Line<'a>; 4] {
    [&a[..count], &b[..count], &c[..count], &d[..count]]
}
