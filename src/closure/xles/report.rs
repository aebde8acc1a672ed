//! What the lines tell the statistics and the output.

use eddyline_kernels::{LANES, Pack};

use super::Xles;
use super::boxes::box_faces;
use crate::dg::Field;
use crate::flow::Stacks;
use crate::parallel::{Batches, Reduction};

const CELLS_PER_TASK: usize = 32;

impl Xles {
    /// Each node of a wall face gets the stress of the stack that stands on its box.
    pub(super) fn write_wall_stress(&mut self, faces: &mut Field) {
        let (space, face_points) = (&self.boxes.space, self.boxes.space.basis.face_points);
        self.to_walls.fill(self.wall_impulses.whole_mut());
        space.batches.over(space.layout.boundary_faces.len()).each(faces.all(), |index, stress, _| {
            let boundaries = space.layout.boundary_faces[index].boundaries;
            let rate = Pack::from_fn(|lane| boundaries[lane].map_or(0.0, |_| self.last_step.recip()));
            stress[..3 * face_points].fill(Pack::zero());
            for (component, axis) in self.boxes.channel.tangents.into_iter().enumerate() {
                let stress = &mut stress[axis * face_points..][..face_points];
                self.to_walls.pick(self.wall_impulses.whole(), component, index * face_points, rate, stress);
            }
        });
    }

    /// uv is the flux that explains the last step's change of u by eddies, by advection and by the DG field.
    pub(super) fn average_planes(&mut self) {
        if std::mem::replace(&mut self.has_planes, true) {
            return;
        }
        let (grid, cells) = (&self.column.grid, self.column.grid.cells());
        self.plane_sums.resize(cells.next_multiple_of(CELLS_PER_TASK), [0.0; 6]);
        Batches::new(cells.div_ceil(CELLS_PER_TASK), self.batches.count * CELLS_PER_TASK, 0, self.batches.isa).each(
            &mut self.plane_sums[..],
            #[inline(always)]
            |task, planes, _| {
                let (mut sums, mut transport) = ([[Pack::zero(); 5]; CELLS_PER_TASK], [0.0; CELLS_PER_TASK]);
                for batch in 0..self.batches.count {
                    let (area, (u, w)) = (self.boxes.areas[batch], self.velocity.batch(batch).split_at(cells));
                    for ((cell, sums), transport) in (task * CELLS_PER_TASK..cells).zip(&mut sums).zip(&mut transport) {
                        let (u, v, w) = (u[cell], self.advection.normal_velocity(batch, cell), w[cell]);
                        let (u_part, w_part) = (u * area, w * area);
                        for (sum, part) in sums.iter_mut().zip([u_part, w_part, u_part * u, v * v * area, w_part * w]) {
                            *sum += part;
                        }
                        *transport += self.transport[batch * cells + cell];
                    }
                }
                for ((plane, sums), transport) in planes.iter_mut().zip(sums).zip(transport) {
                    let [u, w, uu, vv, ww] = sums.map(Pack::sum);
                    *plane = [u, w, uu, vv, ww, transport];
                }
            },
        );
        self.batches.world.reduce(Reduction::Sum(self.plane_sums.as_flattened_mut()));
        self.planes.heights.clear();
        self.planes.heights.extend(grid.centres());
        self.planes.moments.clear();
        self.planes.moments.extend(&self.plane_sums[..cells]);
        let mut flux = 0.0;
        for (moments, width) in self.planes.moments.iter_mut().zip(grid.widths()) {
            let gain = moments[5] * width / self.last_step;
            (moments[5], flux) = (flux - gain / 2.0, flux - gain);
        }
    }

    pub(super) fn stack_grid(&self) -> Option<Stacks> {
        let (channel, grid, layout) = (&self.boxes.channel, &self.column.grid, &self.boxes.layout);
        let of_batch = |batch: usize| {
            let normal = (0..grid.cells()).map(move |cell| self.advection.normal_velocity(batch, cell));
            self.velocity.batch(batch).iter().copied().chain(normal).map(Pack::cast::<f32>)
        };
        let lines = layout.world.collect(Pack::flatten(&(0..layout.batches()).flat_map(of_batch).collect::<Vec<_>>()));
        if !layout.world.is_root() {
            return None;
        }
        let edges: [Vec<f64>; 3] = std::array::from_fn(|axis| match axis == channel.normal {
            true => grid.faces().iter().map(|face| face + channel.edges[axis][0]).collect(),
            false => box_faces(&channel.edges[axis], &self.boxes.space.basis.rule),
        });
        let stride = |axis: usize| edges[..axis].iter().map(|edges| edges.len() - 1).product::<usize>();
        let mut velocity = vec![0.0; 3 * stride(3)];
        for line in 0..stride(3) / grid.cells() {
            let ([i, j], [first, second], slot) =
                (self.boxes.indices(line), channel.tangents, layout.global_slot(line));
            for (part, axis) in [first, second, channel.normal].into_iter().enumerate() {
                for cell in 0..grid.cells() {
                    let at = 3 * (i * stride(first) + j * stride(second) + cell * stride(channel.normal));
                    velocity[at + axis] = lines[((3 * slot.batch + part) * grid.cells() + cell) * LANES + slot.lane];
                }
            }
        }
        Some(Stacks { edges, velocity })
    }
}
