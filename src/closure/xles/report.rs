//! What the lines tell the statistics and the output.

use eddyline_kernels::Pack;

use super::Xles;
use super::boxes::box_faces;
use crate::dg::Field;
use crate::flow::Stacks;
use crate::parallel::Batches;

const CELLS_PER_TASK: usize = 32;

impl Xles {
    /// Each node of a wall face gets the stress of the stack that stands on its box.
    pub(super) fn write_wall_stress(&self, faces: &mut Field) {
        let (space, channel) = (&self.boxes.space, &self.boxes.channel);
        let (face_points, rate) = (space.basis.face_points, self.last_step.recip());
        let n = space.basis.line();
        let per_row = self.boxes.faces[0].len() - 1;
        space.batches.over(space.layout.boundary_faces.len()).each(faces.all(), |index, stress, _| {
            let face = &space.layout.boundary_faces[index];
            stress[..3 * face_points].fill(Pack::zero());
            for (lane, cell) in space.layout.lanes(face.batch).filter(|&(lane, _)| face.boundaries[lane].is_some()) {
                let (first, _) = self.boxes.place(cell, 0);
                for (i, j) in (0..n).flat_map(|j| (0..n).map(move |i| (i, j))) {
                    let slot = self.boxes.layout.slots[first + i + per_row * j];
                    for (impulse, axis) in self.wall_impulses[slot.batch][face.face % 2].iter().zip(channel.tangents) {
                        stress[axis * face_points + i + n * j][lane] = impulse[slot.lane] * rate;
                    }
                }
            }
        });
    }

    /// uv is the flux that explains the last step's change of u by eddies, by advection and by the DG field.
    pub(super) fn average_planes(&mut self) {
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

    pub(super) fn stack_grid(&self) -> Stacks {
        let (channel, grid) = (&self.boxes.channel, &self.column.grid);
        let edges: [Vec<f64>; 3] = std::array::from_fn(|axis| match axis == channel.normal {
            true => grid.faces().iter().map(|face| face + channel.edges[axis][0]).collect(),
            false => box_faces(&channel.edges[axis], &self.boxes.space.basis.rule),
        });
        let stride = |axis: usize| edges[..axis].iter().map(|edges| edges.len() - 1).product::<usize>();
        let mut velocity = vec![0.0; 3 * stride(3)];
        for (line, slot) in self.boxes.layout.slots.iter().enumerate() {
            let ([i, j], [first, second]) = (self.boxes.indices(line), channel.tangents);
            let (u, w) = self.velocity.batch(slot.batch).split_at(grid.cells());
            for cell in 0..grid.cells() {
                let at = 3 * (i * stride(first) + j * stride(second) + cell * stride(channel.normal));
                for (axis, values) in [
                    (first, u[cell]),
                    (second, w[cell]),
                    (channel.normal, self.advection.normal_velocity(slot.batch, cell)),
                ] {
                    velocity[at + axis] = values[slot.lane] as f32;
                }
            }
        }
        Stacks { edges, velocity }
    }
}
