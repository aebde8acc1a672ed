//! Means of the DG field over the planes of Gauss points in a channel.

use eddyline_kernels::Pack;

use crate::dg::{Field, Slot, Space};
use crate::flow::PlaneMeans;
use crate::mesh::Channel;
use crate::parallel::Reduction;

const MOMENTS: usize = 6;

pub struct GaussPlanes {
    channel: Channel,
    cells: Vec<(usize, Slot)>,
    /// The volume that each plane stands for.
    volumes: Vec<f64>,
    /// The moments' integrals over each plane of each cell.
    in_cells: Field,
    means: PlaneMeans,
}

impl GaussPlanes {
    pub fn new(space: &Space, channel: Channel) -> Self {
        let (edges, rule) = (&channel.edges[channel.normal], &space.basis.rule);
        let area = space.volume / channel.height();
        let (mut heights, mut volumes) = (Vec::new(), Vec::new());
        for layer in edges.windows(2) {
            let thickness = layer[1] - layer[0];
            heights.extend(rule.points.iter().map(|point| layer[0] - edges[0] + point * thickness));
            volumes.extend(rule.weights.iter().map(|weight| weight * thickness * area));
        }
        let in_cells = Field::zeros(space.layout.batches(), MOMENTS * space.basis.line());
        let means = PlaneMeans { moments: vec![[0.0; MOMENTS]; heights.len()], heights };
        Self { channel, cells: space.layout.own_cells(), volumes, in_cells, means }
    }

    pub fn measure(&mut self, space: &Space, velocity: &Field) -> &PlaneMeans {
        let Channel { normal, tangents, counts, .. } = self.channel;
        let (line, points) = (space.basis.line(), space.basis.points);
        let stride = line.pow(normal as u32);
        space.batches.each(
            self.in_cells.all(),
            #[inline(always)]
            |batch, integrals, _| {
                integrals.fill(Pack::zero());
                let (cell, jacobian) = (velocity.batch(batch), space.geometry.jacobian.group(batch));
                for (point, &weight) in space.basis.weights.iter().enumerate() {
                    let component = |axis: usize| cell.get(axis * points + point).copied().unwrap_or(Pack::zero());
                    let (u, v, w) = (component(tangents[0]), component(normal), component(tangents[1]));
                    let (plane, volume) = (point / stride % line, jacobian.scalar(point) * weight);
                    let moments = [u, w, u * u, v * v, w * w, u * v];
                    for (integral, moment) in integrals[plane * MOMENTS..].iter_mut().zip(moments) {
                        *integral += moment * volume;
                    }
                }
            },
        );

        self.means.moments.fill([0.0; MOMENTS]);
        let cell_stride: usize = counts[..normal].iter().product();
        for &(cell, slot) in &self.cells {
            let first = cell / cell_stride % counts[normal] * line;
            for (plane, integrals) in (first..).zip(self.in_cells.batch(slot.batch).chunks(MOMENTS)) {
                for (mean, integral) in self.means.moments[plane].iter_mut().zip(integrals) {
                    *mean += integral[slot.lane] / self.volumes[plane];
                }
            }
        }
        space.world().reduce(Reduction::Sum(self.means.moments.as_flattened_mut()));
        &self.means
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use approx::assert_abs_diff_eq;
    use eddyline_kernels::Isa;

    use super::*;
    use crate::dg::Function;
    use crate::mesh::{BoxShape, Mesh};

    #[test]
    fn polynomials_give_their_exact_moments_across_any_axis() {
        for normal in 0..3 {
            let periodic = [0, 1, 2].map(|axis| axis != normal);
            let shape =
                BoxShape { cells: vec![3, 2, 5], origin: [-1.0; 3], size: [2.0; 3], stretch: [1.0; 3], periodic };
            let space = Space::new(Arc::new(Mesh::from_box(&shape)), 2, Isa::best());
            let channel = space.mesh.as_channel().unwrap();
            let [first, second] = channel.tangents;
            let mut functions = vec![Function::Constant(3.0); 3];
            functions[first] = Function::Steady(Arc::new(move |x| x[normal] + x[second]));
            functions[normal] = Function::Steady(Arc::new(move |x| 2.0 * x[second]));
            let mut velocity = space.field(3);
            space.interpolate(&functions, 0.0, &mut velocity);

            let mut planes = GaussPlanes::new(&space, channel);
            let means = planes.measure(&space, &velocity);
            assert_eq!(means.heights.len(), 3 * shape.cells[normal]);
            for (height, moments) in means.heights.iter().zip(&means.moments) {
                let y = height - 1.0;
                let exact = [y, 3.0, y * y + 1.0 / 3.0, 4.0 / 3.0, 9.0, 2.0 / 3.0];
                assert_abs_diff_eq!(moments[..], exact[..], epsilon = 1e-12);
            }
        }
    }
}
