//! The means over the planes of a channel or a half channel, at the resolution of the lines.

use bytemuck::cast_slice_mut;
use eddyline_kernels::Pack;

use crate::closure::xles::grid::XlesGrid;
use crate::flow::PlaneMeans;
use crate::mesh::Point;
use crate::moments::VelocityMoments;
use crate::parallel::{Batches, Reduction};

const CELLS_PER_TASK: usize = 32;

pub struct PlaneAverages {
    /// The directions of u, v and w in the means.
    pub axes: [Point; 3],
    /// Whether the lines start at the upper side.
    pub is_reversed: bool,
    pub means: PlaneMeans,
    /// Whether `means` are those of the present step.
    pub is_current: bool,
    sums: Vec<VelocityMoments>,
}

impl PlaneAverages {
    pub fn new(axes: [Point; 3], is_reversed: bool) -> Self {
        Self { axes, is_reversed, means: PlaneMeans::default(), is_current: false, sums: Vec::new() }
    }

    /// uv is the flux that explains the last step's change of u by eddies, by advection and by the DG field.
    pub fn update(&mut self, xles: &XlesGrid, last_dt: f64) -> &PlaneMeans {
        if std::mem::replace(&mut self.is_current, true) {
            return &self.means;
        }
        let wall_area = xles.stacks.area;
        let (grid, cells) = (&xles.lines.filter.grid, xles.lines.filter.grid.cells());
        self.sums.resize(cells.next_multiple_of(CELLS_PER_TASK), VelocityMoments::default());
        Batches::new(
            cells.div_ceil(CELLS_PER_TASK),
            xles.lines.batches.count * CELLS_PER_TASK,
            0,
            xles.lines.batches.isa,
        )
        .each(
            &mut self.sums[..],
            #[inline(always)]
            |task, planes, _| {
                let (mut sums, mut transport) = ([[Pack::zero(); 5]; CELLS_PER_TASK], [0.0; CELLS_PER_TASK]);
                for batch in 0..xles.lines.batches.count {
                    let (area, (u, w)) =
                        (xles.metrics.areas[batch] / wall_area, xles.lines.velocity.batch(batch).split_at(cells));
                    let along = xles.streamwise[batch];
                    let across = xles.metrics.wall_tangents[batch]
                        .map(|[x, y, z]| x * self.axes[2][0] + y * self.axes[2][1] + z * self.axes[2][2]);
                    for ((cell, sums), transport) in (task * CELLS_PER_TASK..cells).zip(&mut sums).zip(&mut transport) {
                        let (u, w) =
                            (u[cell] * along[0] + w[cell] * along[1], u[cell] * across[0] + w[cell] * across[1]);
                        let v = xles.lines.normal_velocity(batch, cell, Pack::splat(1.0));
                        let (u_part, w_part) = (u * area, w * area);
                        let turnover = xles.lines.turnover_square(batch, cell) * area;
                        let parts = [u_part, w_part, u_part * u + turnover, v * v * area, w_part * w + turnover];
                        for (sum, part) in sums.iter_mut().zip(parts) {
                            *sum += part;
                        }
                        *transport += xles.lines.transport[batch * cells + cell];
                    }
                }
                for ((plane, sums), transport) in planes.iter_mut().zip(sums).zip(transport) {
                    let [u, w, uu, vv, ww] = sums.map(Pack::sum);
                    *plane = VelocityMoments { u, w, uu, vv, ww, uv: transport / wall_area };
                }
            },
        );
        xles.lines.batches.world.reduce(Reduction::Sum(cast_slice_mut(&mut self.sums)));
        self.means.heights.clear();
        self.means.heights.extend(grid.centres());
        self.means.moments.clear();
        self.means.moments.extend(&self.sums[..cells]);
        // So far `uv` holds the change of u. The flux is minus its integral from the wall, over Δt.
        let mut flux = 0.0;
        for (moments, width) in self.means.moments.iter_mut().zip(grid.widths()) {
            let gain = moments.uv * width / last_dt;
            (moments.uv, flux) = (flux - gain / 2.0, flux - gain);
        }
        if self.is_reversed {
            self.means.heights.reverse();
            self.means.heights.iter_mut().for_each(|height| *height = grid.length() - *height);
            self.means.moments.reverse();
            self.means.moments.iter_mut().for_each(|moments| moments.uv = -moments.uv);
        }
        &self.means
    }
}
