//! Means over the planes of Gauss points in a channel. In the cells on the walls, a closure's levels take their place.

use bytemuck::cast_slice_mut;
use eddyline_kernels::{Pack, add_scaled, dot};

use crate::dg::{Field, Slot, Space};
use crate::flow::{Closure, PlaneMeans, WallLayer};
use crate::mesh::{PlaneLayers, Point};
use crate::moments::VelocityMoments;
use crate::parallel::Reduction;
use crate::statistics::geometry::{Section, SectionShape};

const MOMENTS: usize = 6;

pub struct GaussPlanes {
    /// The directions of u, v and w.
    pub axes: [Point; 3],
    edges: Vec<f64>,
    /// This rank's cells, each with its layer and its lower face.
    cells: Vec<(Slot, usize, usize)>,
    /// The axes of the cells that point across the planes in any of them.
    normal_axes: Vec<usize>,
    /// The layers in which the closure's levels stand: the first, and the last if it is on a wall.
    wall_layers: Vec<usize>,
    /// The index of the first plane of each layer of cells, and then the number of planes.
    firsts: Vec<usize>,
    /// The moments' means over each plane of each cell along each of `normal_axes`, and over each level of each
    /// boundary face, times the cell's volume.
    in_cells: Field,
    at_walls: Field,
    face_weights: Vec<f64>,
    pub means: PlaneMeans,
}

impl GaussPlanes {
    pub fn new(space: &Space, section: &Section, layers: &PlaneLayers, closure: &Closure) -> Self {
        let (edges, nodes) = (layers.edges.clone(), &space.basis.rule.points);
        let levels = closure.wall_layer().map(|layer| &layer.levels().points);
        let walls = levels.map_or(0, |_| 1 + usize::from(section.shape == SectionShape::Channel));
        let (wall_layers, mut heights, mut firsts) = ([0, edges.len() - 2][..walls].to_vec(), Vec::new(), vec![0]);
        for (layer, ends) in edges.windows(2).enumerate() {
            let fractions = match levels.zip(wall_layers.iter().position(|&own| own == layer)) {
                Some((levels, 0)) => levels.clone(),
                Some((levels, _)) => levels.iter().rev().map(|level| 1.0 - level).collect(),
                None => nodes.clone(),
            };
            heights.extend(fractions.iter().map(|fraction| ends[0] + fraction * (ends[1] - ends[0])));
            firsts.push(heights.len());
        }
        let normal_axes: Vec<usize> =
            (0..3).filter(|&axis| layers.places.iter().any(|place| place.1 / 2 == axis)).collect();
        let place = |(cell, slot): (usize, Slot)| (slot, layers.places[cell].0, layers.places[cell].1);
        Self {
            axes: section.frame.0,
            cells: space.layout.own_cells().into_iter().map(place).collect(),
            face_weights: space.basis.face_weights(),
            in_cells: Field::zeros(space.layout.batches(), MOMENTS * nodes.len() * normal_axes.len()),
            at_walls: Field::zeros(space.layout.boundary_faces.len(), MOMENTS * levels.map_or(0, Vec::len)),
            means: PlaneMeans { moments: vec![VelocityMoments::default(); heights.len()], heights },
            edges,
            normal_axes,
            wall_layers,
            firsts,
        }
    }

    /// With a `scalar`, it takes the place of u.
    pub fn measure(
        &mut self,
        space: &Space,
        velocity: &Field,
        closure: &Closure,
        scalar: Option<&Field>,
    ) -> &PlaneMeans {
        self.measure_cells(space, velocity, closure.eddy_viscosity(), scalar);
        closure
            .wall_layer()
            .into_iter()
            .for_each(|layer| self.measure_walls(space, velocity, closure.eddy_viscosity(), layer));
        self.means.moments.fill(VelocityMoments::default());
        let (area, width) = (space.volume / self.edges[self.edges.len() - 1], MOMENTS * space.basis.nodes_1d());
        for &(slot, layer, lower_face) in &self.cells {
            let side = self.wall_layers.iter().position(|&own| own == layer);
            let face = side
                .and_then(|side| space.layout.boundary_index[slot.batch * space.layout.faces + (lower_face ^ side)]);
            let (own, is_reversed) = match face {
                Some(face) => (self.at_walls.batch(face), side == Some(1)),
                None => {
                    let first = width * self.normal_axes.partition_point(|&axis| axis < lower_face / 2);
                    (&self.in_cells.batch(slot.batch)[first..][..width], lower_face % 2 == 1)
                }
            };
            let volume = area * (self.edges[layer + 1] - self.edges[layer]);
            for (at, sums) in own.chunks_exact(MOMENTS).enumerate() {
                let plane = if is_reversed { self.firsts[layer + 1] - 1 - at } else { self.firsts[layer] + at };
                let means: &mut [f64] = cast_slice_mut(&mut self.means.moments[plane..=plane]);
                means.iter_mut().zip(sums).for_each(|(mean, sum)| *mean += sum[slot.lane] / volume);
            }
        }
        space.world().reduce(Reduction::Sum(cast_slice_mut(&mut self.means.moments)));
        &self.means
    }

    fn measure_cells(
        &mut self,
        space: &Space,
        velocity: &Field,
        eddy_viscosity: Option<&Field>,
        scalar: Option<&Field>,
    ) {
        let (basis, points, n) = (&space.basis, space.basis.points, space.basis.nodes_1d());
        space.batches.each(
            self.in_cells.all(),
            #[inline(always)]
            |batch, sums, mut scratch| {
                // u, v, w, and the modelled stress −ν_t (∂u/∂y + ∂v/∂x).
                let (values, gradient) = (scratch.take(4 * points), scratch.take(velocity.width()));
                values.fill(Pack::zero());
                let (values, modelled) = values.split_at_mut(3 * points);
                for (component, axis) in values.chunks_exact_mut(points).zip(self.axes) {
                    add_component(component, velocity.batch(batch), axis);
                }
                if let Some(scalar) = scalar {
                    values[..points].copy_from_slice(scalar.batch(batch));
                }
                if let Some(eddy_viscosity) = eddy_viscosity {
                    for (component, axis) in values.chunks_exact(points).zip([self.axes[1], self.axes[0]]) {
                        space.cell_gradient(batch, component, gradient);
                        add_component(modelled, gradient, axis);
                    }
                    modelled
                        .iter_mut()
                        .zip(eddy_viscosity.batch(batch))
                        .for_each(|(strain, &viscosity)| *strain *= -viscosity);
                }
                sums.fill(Pack::zero());
                let jacobian = space.geometry.jacobian.group(batch);
                for (sums, &axis) in sums.chunks_exact_mut(MOMENTS * n).zip(&self.normal_axes) {
                    let stride = n.pow(axis as u32);
                    for (point, &weight) in basis.weights.iter().enumerate() {
                        let plane = point / stride % n;
                        let fraction = jacobian.scalar(point) * (weight / basis.rule.weights[plane]);
                        let vector = [values[point], values[points + point], values[2 * points + point]];
                        add_moments(&mut sums[plane * MOMENTS..], fraction, vector, modelled[point]);
                    }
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
        let (axes, weights) = (self.axes.map(|axis| axis.map(Pack::splat)), &self.face_weights);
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
                let outward = space.geometry.nodal.normals.group(face.batch * space.layout.faces + face.face).row(0);
                // The flux is away from the wall, which on the upper wall is against v.
                let sign = -dot(outward, &axes[1][..outward.len()]) / dot(outward, outward).sqrt();
                for (point, (samples, &weight)) in samples.chunks_exact(levels).zip(weights).enumerate() {
                    let fraction =
                        space.geometry.jacobian.group(face.batch).scalar(space.basis.normal_line(face.face, point)[0])
                            * weight;
                    for (level, [velocity, flux]) in samples.iter().enumerate() {
                        let vector = [dot(velocity, &axes[0]), dot(velocity, &axes[1]), dot(velocity, &axes[2])];
                        add_moments(&mut sums[level * MOMENTS..], fraction, vector, dot(flux, &axes[0]) * sign);
                    }
                }
            },
        );
    }
}

/// Adds the component of a vector field along an axis.
#[inline(always)]
fn add_component(sums: &mut [Pack], vector: &[Pack], axis: Point) {
    for (values, cosine) in vector.chunks_exact(sums.len()).zip(axis) {
        if cosine != 0.0 {
            add_scaled(sums, cosine, values);
        }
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
    use crate::flow::FlowFrame;
    use crate::mesh::{BoxDomain, Mesh};

    #[test]
    fn polynomials_give_their_exact_moments_across_any_axis_of_cells_that_are_turned_at_random() {
        for normal in 0..3 {
            let periodic = [0, 1, 2].map(|axis| axis != normal);
            let shape =
                BoxDomain { cells: vec![3, 2, 5], origin: [-1.0; 3], size: [2.0; 3], stretch: [1.0; 3], periodic };
            let mut mesh = Mesh::from_box(&shape);
            mesh.rotate_cells(1);
            let space = Space::new(Arc::new(mesh), 2, Isa::best());
            let [first, second] = [1, 2].map(|offset| (normal + offset) % 3);
            let mut functions = vec![Function::Constant(3.0); 3];
            functions[first] = Function::Steady(Arc::new(move |x| x[normal] + x[second]));
            functions[normal] = Function::Steady(Arc::new(move |x| 2.0 * x[second]));
            let mut velocity = space.field(3);
            space.interpolate(&functions, 0.0, &mut velocity);

            let frame = FlowFrame([first, normal, second].map(|axis| [0, 1, 2].map(|c| f64::from(c == axis))));
            let layers = space.mesh.plane_layers(frame.0[1]).unwrap();
            let (homogeneity, mirrors) = Default::default();
            let section = Section {
                shape: SectionShape::Channel,
                frame,
                half_height: 1.0,
                across: None,
                homogeneity,
                mirrors,
                layers: None,
            };
            let mut planes = GaussPlanes::new(&space, &section, &layers, &Closure::None);
            let means = planes.measure(&space, &velocity, &Closure::None, None);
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
