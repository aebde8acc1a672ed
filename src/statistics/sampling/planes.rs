//! Means over the planes of Gauss points in a channel. In the cells on the walls, a closure's levels take their place.

use bytemuck::cast_slice_mut;
use eddyline_kernels::Pack;

use super::modelled_stress::add_modelled_shear;
use crate::dg::{Field, Slot, Space};
use crate::flow::{Closure, PlaneMeans, WallLayer};
use crate::mesh::Channel;
use crate::moments::VelocityMoments;
use crate::parallel::Reduction;

const MOMENTS: usize = 6;

pub struct GaussPlanes {
    channel: Channel,
    cells: Vec<(usize, Slot)>,
    /// The index of the first plane of each layer of cells, and then the number of planes.
    firsts: Vec<usize>,
    /// The moments' means over each plane of each cell, and over each level of each boundary face, times its volume.
    in_cells: Field,
    at_walls: Field,
    face_weights: Vec<f64>,
    pub means: PlaneMeans,
}

impl GaussPlanes {
    pub fn new(space: &Space, channel: Channel, closure: &Closure) -> Self {
        let (edges, nodes) = (&channel.edges[channel.normal], &space.basis.rule.points);
        let levels = closure.wall_layer().map(|layer| &layer.levels().points);
        let (mut heights, mut firsts) = (Vec::new(), vec![0]);
        for (row, ends) in edges.windows(2).enumerate() {
            let fractions = match levels {
                Some(levels) if row == 0 => levels.clone(),
                Some(levels) if row + 2 == edges.len() => levels.iter().rev().map(|level| 1.0 - level).collect(),
                _ => nodes.clone(),
            };
            heights.extend(fractions.iter().map(|fraction| ends[0] - edges[0] + fraction * (ends[1] - ends[0])));
            firsts.push(heights.len());
        }
        Self {
            channel,
            cells: space.layout.own_cells(),
            firsts,
            face_weights: space.basis.face_weights(),
            in_cells: Field::zeros(space.layout.batches(), MOMENTS * nodes.len()),
            at_walls: Field::zeros(space.layout.boundary_faces.len(), MOMENTS * levels.map_or(0, Vec::len)),
            means: PlaneMeans { moments: vec![VelocityMoments::default(); heights.len()], heights },
        }
    }

    pub fn measure(&mut self, space: &Space, velocity: &Field, closure: &Closure) -> &PlaneMeans {
        self.measure_cells(space, velocity, closure.eddy_viscosity());
        closure
            .wall_layer()
            .into_iter()
            .for_each(|layer| self.measure_walls(space, velocity, closure.eddy_viscosity(), layer));
        self.means.moments.fill(VelocityMoments::default());
        let Channel { normal, counts, ref edges, .. } = self.channel;
        let (cell_stride, area) = (counts[..normal].iter().product::<usize>(), space.volume / self.channel.height());
        for &(cell, slot) in &self.cells {
            let row = cell / cell_stride % counts[normal];
            let wall =
                [0, counts[normal] - 1].iter().position(|&end| end == row).filter(|_| closure.wall_layer().is_some());
            let face =
                wall.and_then(|side| space.layout.boundary_index[slot.batch * space.layout.faces + 2 * normal + side]);
            let own = face.map_or(self.in_cells.batch(slot.batch), |face| self.at_walls.batch(face));
            let volume = area * (edges[normal][row + 1] - edges[normal][row]);
            let means: &mut [f64] = cast_slice_mut(&mut self.means.moments[self.firsts[row]..]);
            means.iter_mut().zip(own).for_each(|(mean, part)| *mean += part[slot.lane] / volume);
        }
        space.world().reduce(Reduction::Sum(cast_slice_mut(&mut self.means.moments)));
        &self.means
    }

    fn measure_cells(&mut self, space: &Space, velocity: &Field, eddy_viscosity: Option<&Field>) {
        let (&Channel { normal, tangents, .. }, basis) = (&self.channel, &space.basis);
        let stride = basis.nodes_1d().pow(normal as u32);
        space.batches.each(
            self.in_cells.all(),
            #[inline(always)]
            |batch, sums, mut scratch| {
                let (cell, modelled) = (velocity.batch(batch), scratch.take(basis.points));
                sums.fill(Pack::zero());
                modelled.fill(Pack::zero());
                add_modelled_shear(space, batch, cell, eddy_viscosity, [tangents[0], normal], modelled, scratch);
                let jacobian = space.geometry.jacobian.group(batch);
                for (point, &weight) in basis.weights.iter().enumerate() {
                    let component = |axis: usize| cell.get(axis * basis.points + point).copied().unwrap_or_default();
                    let (plane, vector) =
                        (point / stride % basis.nodes_1d(), [tangents[0], normal, tangents[1]].map(component));
                    let fraction = jacobian.scalar(point) * (weight / basis.rule.weights[plane]);
                    add_moments(&mut sums[plane * MOMENTS..], fraction, vector, modelled[point]);
                }
            },
        );
    }

    fn measure_walls(
        &mut self,
        space: &Space,
        velocity: &Field,
        eddy_viscosity: Option<&Field>,
        layer: &dyn WallLayer,
    ) {
        let (&Channel { normal, tangents: [along, across], .. }, weights) = (&self.channel, &self.face_weights);
        layer.faces().each(
            self.at_walls.all(),
            #[inline(always)]
            |index, sums, mut scratch| {
                let (face, levels) = (&space.layout.boundary_faces[index], sums.len() / MOMENTS);
                let samples = scratch.take(6 * levels * weights.len());
                samples.fill(Pack::zero());
                let samples = samples.as_chunks_mut().0.as_chunks_mut().0;
                layer.sample(index, velocity.batch(face.batch), eddy_viscosity, samples, scratch);
                sums.fill(Pack::zero());
                for (samples, &weight) in samples.chunks_exact(levels).zip(weights) {
                    let fraction = space.geometry.jacobian.group(face.batch).scalar(0) * weight;
                    for (level, [velocity, flux]) in samples.iter().enumerate() {
                        let (plane, sign) = [(level, 1.0), (levels - 1 - level, -1.0)][face.face % 2];
                        let vector = [velocity[along], velocity[normal], velocity[across]];
                        add_moments(&mut sums[plane * MOMENTS..], fraction, vector, flux[along] * sign);
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn add_moments(sums: &mut [Pack], fraction: Pack, [u, v, w]: [Pack; 3], modelled: Pack) {
    for (sum, moment) in sums.iter_mut().zip([u, w, u * u, v * v, w * w, u * v + modelled]) {
        *sum += moment * fraction;
    }
}

/// The value at a channel's centre: the a of u = a + b d² through two points (d, u), where d is the distance from it.
pub fn centre_value((near, inner): (f64, f64), (far, outer): (f64, f64)) -> f64 {
    inner + (inner - outer) * near * near / (far * far - near * near)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use approx::assert_abs_diff_eq;
    use eddyline_kernels::Isa;

    use super::*;
    use crate::dg::Function;
    use crate::flow::Closure;
    use crate::mesh::{BoxDomain, Mesh};

    #[test]
    fn polynomials_give_their_exact_moments_across_any_axis() {
        for normal in 0..3 {
            let periodic = [0, 1, 2].map(|axis| axis != normal);
            let shape =
                BoxDomain { cells: vec![3, 2, 5], origin: [-1.0; 3], size: [2.0; 3], stretch: [1.0; 3], periodic };
            let space = Space::new(Arc::new(Mesh::from_box(&shape)), 2, Isa::best());
            let channel = space.mesh.as_channel().unwrap();
            let [first, second] = channel.tangents;
            let mut functions = vec![Function::Constant(3.0); 3];
            functions[first] = Function::Steady(Arc::new(move |x| x[normal] + x[second]));
            functions[normal] = Function::Steady(Arc::new(move |x| 2.0 * x[second]));
            let mut velocity = space.field(3);
            space.interpolate(&functions, 0.0, &mut velocity);

            let mut planes = GaussPlanes::new(&space, channel, &Closure::None);
            let means = planes.measure(&space, &velocity, &Closure::None);
            assert_eq!(means.heights.len(), 3 * shape.cells[normal]);
            for (height, moments) in means.heights.iter().zip(&means.moments) {
                let y = height - 1.0;
                let exact = [y, 3.0, y * y + 1.0 / 3.0, 4.0 / 3.0, 9.0, 2.0 / 3.0];
                assert_abs_diff_eq!(
                    [moments.u, moments.w, moments.uu, moments.vv, moments.ww, moments.uv][..],
                    exact[..],
                    epsilon = 1e-12
                );
            }
        }
    }
}
