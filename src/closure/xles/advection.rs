//! Advection on the stack grid, which is coarse across the lines and fine along them.
//!
//! The change over a step is Δt A (u + Δt A (u + Δt A u / 3) / 2), where A u = −(u·∇) u by central differences with
//! the transporting velocity frozen. The velocity along the lines follows from continuity. Memory traffic sets the
//! cost, and only a change is computed, so it runs in single precision.

use std::array::from_fn;

use eddyline_kernels::{Isa, LANES, Pack, gather_lanes, permute_lanes};

use super::stacks::Stacks;
use crate::dg::{CoefficientRows, CoefficientTable, Field, Neighbours};
use crate::mesh::ChordEnd;
use crate::odt::Grid;
use crate::parallel::{Batches, Halo, Scratch};

/// The velocity along a line is held to this many cells a step, for stability.
const HIGHEST_COURANT: f32 = 0.8;

type Line<'a> = &'a [Pack<f32>];

/// Whether fluid may pass the far end of such lines, which then take the velocity along them from the DG field too.
pub fn drifts(ends: [ChordEnd; 2]) -> bool {
    matches!(ends[1], ChordEnd::Loop | ChordEnd::Open)
}

pub struct Advection {
    /// The field to advect.
    pub start: Field<f32>,
    /// If the lines drift, the DG velocity along them in each box.
    pub drift: Field,
    stencil: Stencil,
    batches: Batches,
    dt: f32,
    /// Half the velocity through the upper face of each cell.
    rising: Field<f32>,
    stages: [Field<f32>; 2],
}

struct Stencil {
    isa: Isa,
    neighbours: Vec<Neighbours>,
    /// Of whole batches, one for each side that lies on another rank.
    halo: Halo,
    /// As [`super::stacks::Metric::sides`].
    scales: CoefficientTable<f32>,
    cells: Vec<Cell>,
    /// One over the length of a loop.
    inverse_lap: Option<f32>,
    /// If the far end is open, the first cell of each box, and then the number of cells.
    open_boxes: Option<Vec<usize>>,
}

#[derive(Clone, Copy)]
struct Cell {
    width: f32,
    inverse_width: f32,
    /// Its box.
    owner: usize,
    /// The height of its upper face over that of the line, or over that of its box if the far end is open.
    level: f32,
    /// The narrower of it and the next, or zero at an end.
    gap: f32,
}

impl Advection {
    pub fn new(stacks: &Stacks, scales: &CoefficientTable, grid: &Grid, batches: Batches) -> Self {
        let (widths, faces, is_open) = (grid.widths(), grid.faces(), stacks.sheet.ends[1] == ChordEnd::Open);
        let level = |cell: usize| {
            let [first, last] =
                if is_open { [0, 1].map(|end| grid.box_starts()[grid.box_of(cell) + end]) } else { [0, grid.cells()] };
            (faces[cell + 1] - faces[first]) / (faces[last] - faces[first])
        };
        let cell = |cell: usize| Cell {
            width: widths[cell] as f32,
            inverse_width: widths[cell].recip() as f32,
            owner: grid.box_of(cell),
            level: level(cell) as f32,
            gap: widths
                .get(if grid.is_loop() { grid.wrap(cell + 1) } else { cell + 1 })
                .map_or(0.0, |next| next.min(widths[cell]) as f32),
        };
        let stencil = Stencil {
            isa: batches.isa,
            neighbours: stacks.layout.neighbours.clone(),
            halo: stacks.layout.halo.of_groups(4),
            scales: scales.cast(),
            cells: (0..grid.cells()).map(cell).collect(),
            inverse_lap: grid.is_loop().then(|| grid.length().recip() as f32),
            open_boxes: is_open.then(|| grid.box_starts().to_vec()),
        };
        let [start, first, second] =
            [(); 3].map(|()| Field::with_ghosts(batches.count, stencil.halo.ghosts, 2 * grid.cells()));
        Self {
            start,
            drift: Field::zeros(batches.count, usize::from(drifts(stacks.sheet.ends)) * stacks.height()),
            stencil,
            batches,
            dt: 0.0,
            rising: Field::zeros(batches.count, grid.cells()),
            stages: [first, second],
        }
    }

    /// Takes the first two stages from `start`.
    pub fn prepare(&mut self, dt: f64) {
        self.dt = dt as f32;
        self.stencil.fill_ghosts(&mut self.start);
        let (stencil, [first, second], start, dt) = (&self.stencil, &mut self.stages, &self.start, self.dt);
        self.batches.each(
            (first.all(), self.rising.all()),
            #[inline(always)]
            |batch, (result, rising), mut scratch| {
                let sides = stencil.sides(start, batch, &mut scratch);
                stencil.find_rising(&sides, self.drift.batch(batch), dt, rising);
                stencil.advect::<2>(&sides, rising, [start, start], [1.0, dt / 3.0], result, scratch);
            },
        );
        stencil.fill_ghosts(first);
        self.batches.each(second.all(), |batch, result, mut scratch| {
            let sides = stencil.sides(start, batch, &mut scratch);
            stencil.advect::<2>(&sides, self.rising.batch(batch), [start, first], [1.0, dt / 2.0], result, scratch);
        });
        stencil.fill_ghosts(second);
    }

    /// The last stage: the change of one batch.
    pub fn change(&self, batch: usize, result: &mut [Pack<f32>], mut scratch: Scratch) {
        let sides = self.stencil.sides(&self.start, batch, &mut scratch);
        let fields = [&self.start, &self.stages[1]];
        self.stencil.advect::<2>(&sides, self.rising.batch(batch), fields, [0.0, self.dt], result, scratch);
    }

    /// Room for a scalar and two stages.
    pub fn scalar_fields(&self) -> [Field<f32>; 3] {
        [(); 3].map(|()| Field::with_ghosts(self.batches.count, self.stencil.halo.ghosts, self.stencil.cells.len()))
    }

    /// Sets the second field to the change of the scalar in the first, under the prepared velocity.
    pub fn carry(&self, [scalar, first, second]: &mut [Field<f32>; 3]) {
        let stage = |fields: [&Field<f32>; 2], weights: [f32; 2], result: &mut Field<f32>| {
            self.batches.each(result.all(), |batch, result, mut scratch| {
                let sides = self.stencil.sides(&self.start, batch, &mut scratch);
                self.stencil.advect::<1>(&sides, self.rising.batch(batch), fields, weights, result, scratch);
            });
        };
        self.stencil.fill_ghosts(scalar);
        stage([scalar, scalar], [1.0, self.dt / 3.0], first);
        self.stencil.fill_ghosts(first);
        stage([scalar, first], [1.0, self.dt / 2.0], second);
        self.stencil.fill_ghosts(second);
        stage([scalar, second], [0.0, self.dt], first);
    }

    /// The last field's velocity along the lines, at the centre of a cell.
    #[inline(always)]
    pub fn normal_velocity(&self, batch: usize, cell: usize) -> Pack {
        let rising = self.rising.batch(batch);
        (rising[cell] + rising[cell.checked_sub(1).unwrap_or(rising.len() - 1)]).cast()
    }
}

/// What carries a batch across its lines.
struct Sides<'a> {
    batch: usize,
    u: Line<'a>,
    w: Line<'a>,
    /// u of the stacks before and after along the first tangent, then w along the second.
    beside: [Line<'a>; 4],
    scales: CoefficientRows<'a, f32>,
}

impl Sides<'_> {
    /// The velocities into a cell through its four sides, over twice the stack's width.
    #[inline(always)]
    fn inflows(&self, cell: usize, owner: usize) -> [Pack<f32>; 4] {
        let (scales, u, w, beside) = (&self.scales.row(owner)[..4], self.u[cell], self.w[cell], &self.beside);
        [
            (u + beside[0][cell]) * scales[0],
            (u + beside[1][cell]) * scales[1],
            (w + beside[2][cell]) * scales[2],
            (w + beside[3][cell]) * scales[3],
        ]
    }
}

impl Stencil {
    fn fill_ghosts(&self, field: &mut Field<f32>) {
        let block = field.width() * LANES;
        self.halo.fill(Pack::flatten_mut(field.whole_mut()), block);
    }

    /// One component of the lines on one side of a batch's own.
    fn beside<'a, 's: 'a>(
        &self,
        field: &'a Field<f32>,
        batch: usize,
        side: usize,
        component: usize,
        scratch: &mut Scratch<'s>,
    ) -> Line<'a> {
        let holder = |face: usize| (face / 4).min(self.halo.own) + face.saturating_sub(4 * self.halo.own);
        let line = |face: usize| &field.batch(holder(face))[component * self.cells.len()..][..self.cells.len()];
        match &self.neighbours[4 * batch + side] {
            Neighbours::Aligned(face) => line(*face),
            Neighbours::Permuted(face, lanes) => {
                let permuted = scratch.take(self.cells.len());
                permute_lanes(self.isa, line(*face), lanes, permuted);
                permuted
            }
            Neighbours::Scattered(sources) => {
                let gathered = scratch.take(self.cells.len());
                gather_lanes(sources.map(|(face, lane, _)| (line(face as usize), usize::from(lane))), gathered);
                gathered
            }
        }
    }

    fn sides<'a, 's: 'a>(&'a self, start: &'a Field<f32>, batch: usize, scratch: &mut Scratch<'s>) -> Sides<'a> {
        let (u, w) = start.batch(batch).split_at(self.cells.len());
        let beside = [0, 1, 2, 3].map(|side| self.beside(start, batch, side, side / 2, scratch));
        Sides { batch, u, w, beside, scales: self.scales.group(batch) }
    }

    #[inline(always)]
    fn find_rising(&self, sides: &Sides, drift: &[Pack], dt: f32, rising: &mut [Pack<f32>]) {
        let mut total = Pack::zero();
        for (at, (rising, cell)) in rising.iter_mut().zip(&self.cells).enumerate() {
            let [west, east, south, north] = sides.inflows(at, cell.owner);
            total += ((west + east) + (south + north)) * cell.width;
            *rising = total;
        }
        // The box means are solenoidal only in the DG sense, so what would leave through a closed end is spread out.
        // Towards an open end that error would add up, so the faces of the boxes take the DG velocity.
        if let Some(starts) = &self.open_boxes {
            let mut error_below = Pack::zero();
            for (at, cells) in starts.windows(2).enumerate() {
                let wanted = (drift[at] + drift[(at + 1).min(drift.len() - 1)]) * 0.25;
                let error = rising[cells[1] - 1] - wanted.cast();
                for (rising, cell) in rising[cells[0]..cells[1]].iter_mut().zip(&self.cells[cells[0]..]) {
                    *rising -= error_below + (error - error_below) * cell.level;
                }
                error_below = error;
            }
            total = Pack::zero();
        }
        let mut offset = Pack::zero();
        if let Some(inverse_lap) = self.inverse_lap {
            for (&rising, cell) in rising.iter().zip(&self.cells) {
                offset += (drift[cell.owner].half().cast() - rising + total * cell.level) * (cell.width * inverse_lap);
            }
        }
        for (rising, cell) in rising.iter_mut().zip(&self.cells) {
            let limit = Pack::splat(cell.gap * (0.5 * HIGHEST_COURANT / dt));
            *rising = (*rising - total * cell.level + offset).min(limit).max(-limit);
        }
    }

    /// `kept` times `start`, plus `time` times A applied to `field`, for N components.
    fn advect<const N: usize>(
        &self,
        sides: &Sides,
        rising: Line,
        [start, field]: [&Field<f32>; 2],
        [kept, time]: [f32; 2],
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
                let sides =
                    Sides { u: &sides.u[..count], w: &sides.w[..count], beside: cut(sides.beside, count), ..*sides };
                let (mut own, mut start, mut beside) =
                    ([field.batch(sides.batch); N], [start.batch(sides.batch); N], beside);
                let (rising, last, mut below) = (&rising[..count], count - 1, [Pack::zero(); N]);
                for component in 0..N {
                    own[component] = &own[component][component * count..][..count];
                    start[component] = &start[component][component * count..][..count];
                    beside[component] = cut(beside[component], count);
                    // Unless the line is a loop, nothing rises through its last face.
                    below[component] = rising[last] * (own[component][0] - own[component][last]);
                }
                for at in 0..count {
                    let inflows = sides.inflows(at, cells[at].owner);
                    for component in 0..N {
                        let value = own[component][at];
                        let above = rising[at] * (own[component][if at < last { at + 1 } else { 0 }] - value);
                        let mut rate = (below[component] + above) * -cells[at].inverse_width;
                        for (&inflow, line) in inflows.iter().zip(&beside[component]) {
                            rate = fused.mul_add(inflow, line[at] - value, rate);
                        }
                        result[component * count + at] =
                            fused.mul_add(rate, Pack::splat(time), start[component][at] * kept);
                        below[component] = above;
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn cut<'a>([a, b, c, d]: [Line<'a>; 4], count: usize) -> [Line<'a>; 4] {
    [&a[..count], &b[..count], &c[..count], &d[..count]]
}
