//! Advection on the stack grid, which is coarse across the lines and fine along them.
//!
//! Central differences, and a third-order Runge-Kutta step with the transporting velocity frozen. The velocity along
//! the lines follows from continuity. Only a change is computed, so single precision is enough.

use eddyline_kernels::{Isa, LANES, Pack};

use super::boxes::Boxes;
use super::by_line;
use crate::dg::{Field, Neighbours};
use crate::odt::Grid;
use crate::parallel::{Batches, Scratch};

/// The velocity along a line is held to this many cells a step, for stability.
const HIGHEST_COURANT: f32 = 0.8;

/// The velocities that carry one cell: inwards through its four sides, over twice the stack's width; then half the
/// velocity through its upper face.
type Transport = [Pack<f32>; 5];

pub struct Advection {
    stencil: Stencil,
    batches: Batches,
    /// For each cell of each batch.
    transport: Vec<Transport>,
    stages: [Field<f32>; 2],
}

struct Stencil {
    isa: Isa,
    neighbours: Vec<Neighbours>,
    /// For each batch, one over four times the stacks' width along each tangent.
    scales: Vec<[Pack<f32>; 2]>,
    cells: Vec<Cell>,
}

#[derive(Clone, Copy)]
struct Cell {
    width: f32,
    inverse_width: f32,
    /// The height of its upper face over that of the channel.
    level: f32,
    /// The narrower of it and the next, or zero at the wall.
    gap: f32,
}

impl Advection {
    pub fn new(boxes: &Boxes, grid: &Grid, batches: Batches) -> Self {
        let widths = grid.widths();
        let cell = |cell: usize| Cell {
            width: widths[cell] as f32,
            inverse_width: widths[cell].recip() as f32,
            level: (grid.faces()[cell + 1] / grid.faces()[grid.cells()]) as f32,
            gap: widths.get(cell + 1).map_or(0.0, |next| next.min(widths[cell]) as f32),
        };
        let scales = |&lines| [0, 1].map(|tangent| by_line(lines, |line| 0.25 / boxes.width(line, tangent)).cast());
        let stencil = Stencil {
            isa: batches.isa,
            neighbours: boxes.layout.neighbours.clone(),
            scales: boxes.layout.cells.iter().map(scales).collect(),
            cells: (0..grid.cells()).map(cell).collect(),
        };
        let stages = [(); 2].map(|()| Field::zeros(batches.count, 2 * grid.cells()));
        Self { stencil, batches, transport: vec![Transport::default(); batches.count * grid.cells()], stages }
    }

    /// Replaces u by Δt A (u + Δt A (u + Δt A u / 3) / 2), where A u = −(u·∇) u.
    pub fn replace_by_change(&mut self, dt: f64, field: &mut Field<f32>) {
        let (stencil, [first, second], dt) = (&self.stencil, &mut self.stages, dt as f32);
        self.batches.each(
            (first.all(), &mut self.transport[..]),
            #[inline(always)]
            |batch, (result, transport), mut scratch| {
                let (own, around) = (field.batch(batch), stencil.around(field, batch, &mut scratch));
                stencil.find_transport(batch, own, around, dt, transport);
                stencil.advect(transport, own, around, dt / 3.0, Some(own), result);
            },
        );
        let transport = |batch: usize| &self.transport[batch * stencil.cells.len()..][..stencil.cells.len()];
        self.batches.each(
            second.all(),
            #[inline(always)]
            |batch, result, mut scratch| {
                let around = stencil.around(first, batch, &mut scratch);
                stencil.advect(
                    transport(batch),
                    first.batch(batch),
                    around,
                    dt / 2.0,
                    Some(field.batch(batch)),
                    result,
                );
            },
        );
        self.batches.each(
            field.all(),
            #[inline(always)]
            |batch, result, mut scratch| {
                stencil.advect(
                    transport(batch),
                    second.batch(batch),
                    stencil.around(second, batch, &mut scratch),
                    dt,
                    None,
                    result,
                );
            },
        );
    }

    /// The last field's velocity along the lines, at the centre of a cell.
    #[inline(always)]
    pub fn normal_velocity(&self, batch: usize, cell: usize) -> Pack {
        let at = batch * self.stencil.cells.len() + cell;
        (if cell == 0 { self.transport[at][4] } else { self.transport[at][4] + self.transport[at - 1][4] }).cast()
    }
}

/// The lines before and after a batch's own along the first tangent, then along the second.
type Around<'a> = [&'a [Pack<f32>]; 4];

impl Stencil {
    #[inline(always)]
    fn around<'a, 's: 'a>(&self, field: &'a Field<f32>, batch: usize, scratch: &mut Scratch<'s>) -> Around<'a> {
        let mut around = Around::default();
        for (side, neighbours) in around.iter_mut().zip(&self.neighbours[4 * batch..]) {
            *side = match neighbours {
                Neighbours::Aligned(face) => field.batch(face / 4),
                Neighbours::Scattered(sources) => {
                    let gathered = scratch.take(field.width());
                    let lanes: [_; LANES] =
                        sources.map(|(face, lane, _)| (field.batch(face as usize / 4), usize::from(lane)));
                    eddyline_kernels::gather_lanes(self.isa, lanes, gathered);
                    gathered
                }
            };
        }
        around
    }

    #[inline(always)]
    fn find_transport(&self, batch: usize, own: &[Pack<f32>], around: Around, dt: f32, transport: &mut [Transport]) {
        let (count, scales) = (self.cells.len(), self.scales[batch]);
        let mut rising = Pack::zero();
        for (at, (transport, cell)) in transport.iter_mut().zip(&self.cells).enumerate() {
            let (u, w) = (own[at], own[count + at]);
            let (west, east) = ((u + around[0][at]) * scales[0], -(u + around[1][at]) * scales[0]);
            let (south, north) = ((w + around[2][count + at]) * scales[1], -(w + around[3][count + at]) * scales[1]);
            rising += ((west + east) + (south + north)) * cell.width;
            *transport = [west, east, south, north, rising];
        }
        // The box means are solenoidal only in the DG sense, so what would leave through the far wall is spread out.
        for (transport, cell) in transport.iter_mut().zip(&self.cells) {
            let limit = Pack::splat(0.5 * HIGHEST_COURANT * cell.gap / dt);
            transport[4] = (transport[4] - rising * cell.level).min(limit).max(-limit);
        }
    }

    /// base + `time` A u, for both components.
    #[inline(always)]
    fn advect<'a>(
        &self,
        transport: &[Transport],
        own: &'a [Pack<f32>],
        around: Around<'a>,
        time: f32,
        base: Option<&'a [Pack<f32>]>,
        result: &mut [Pack<f32>],
    ) {
        let count = self.cells.len();
        for first in [0, count] {
            let part = |values: &'a [Pack<f32>]| &values[first..][..count];
            let (own, west, east, south, north) =
                (part(own), part(around[0]), part(around[1]), part(around[2]), part(around[3]));
            let (base, transport, result) = (base.map(part), &transport[..count], &mut result[first..][..count]);
            let mut below = Pack::zero();
            for at in 0..count {
                let (value, speeds) = (own[at], &transport[at]);
                let above = speeds[4] * (own[(at + 1).min(count - 1)] - value);
                let across = (speeds[0] * (west[at] - value) + speeds[1] * (east[at] - value))
                    + (speeds[2] * (south[at] - value) + speeds[3] * (north[at] - value));
                let change = (across - (below + above) * self.cells[at].inverse_width) * time;
                result[at] = if let Some(base) = base { base[at] + change } else { change };
                below = above;
            }
        }
    }
}
