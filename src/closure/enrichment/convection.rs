//! What the enrichment ũ adds to convection. The convecting velocity is the polynomial one, which is solenoidal.
//!
//! The polynomials get the flux of ũ along the lines, and the shapes get the whole flux.

use eddyline_kernels::{Pack, Store, add_scaled};

use super::layer::{Amplitudes, EnrichedLayer};
use super::side_fluxes::SideFluxes;
use crate::closure::wall_cells::{WallFace, weighted_sum};
use crate::dg::Field;
use crate::parallel::Scratch;

/// Sets the faces of each batch on a wall to the newest ũ.
pub fn write_traces(layer: &EnrichedLayer, faces: &mut Field) {
    let (cells, basis) = (&layer.cells, &layer.cells.space.basis);
    cells.batches.each(
        faces.all(),
        #[inline(always)]
        |batch, faces, _| {
            if cells.space.layout.boundaries_of(batch).next().is_some() {
                faces.fill(Pack::zero());
            }
            for (index, wall) in cells.of(batch) {
                for point in 0..basis.face_points {
                    let amplitudes = layer.amplitudes(index, point, layer.coefficients[0].batch(batch));
                    for end in 0..2 {
                        let trace = layer.sum(index, &amplitudes, |shape| shape.ends[end]);
                        for (component, &value) in trace[..basis.dimension].iter().enumerate() {
                            faces[((wall.face ^ end) * basis.dimension + component) * basis.face_points + point] +=
                                value;
                        }
                    }
                }
            }
        },
    );
}

/// Adds to the nodal `acceleration`, and sets that of the coefficients. `face_fluxes` are the numerical fluxes −F*·n at this `time`.
pub fn convect(
    layer: &EnrichedLayer,
    velocity: &Field,
    time: f64,
    (face_fluxes, side_fluxes): (&Field, &SideFluxes),
    acceleration: &mut Field,
    coefficients: &mut Field,
) {
    layer.cells.batches.each(
        (acceleration.all(), coefficients.all()),
        #[inline(always)]
        |batch, (acceleration, coefficients), mut scratch| {
            coefficients.fill(Pack::zero());
            for (index, wall) in layer.cells.of(batch) {
                let face = FaceConvection {
                    layer,
                    index,
                    wall,
                    velocity: velocity.batch(batch),
                    face_fluxes: face_fluxes.batch(batch),
                    side_fluxes,
                    time,
                };
                face.add(acceleration, coefficients, scratch.lend());
            }
        },
    );
}

#[derive(Clone, Copy)]
struct FaceConvection<'a> {
    layer: &'a EnrichedLayer,
    index: usize,
    wall: &'a WallFace,
    velocity: &'a [Pack],
    face_fluxes: &'a [Pack],
    side_fluxes: &'a SideFluxes,
    time: f64,
}

impl FaceConvection<'_> {
    #[inline(always)]
    fn add(&self, acceleration: &mut [Pack], coefficients: &mut [Pack], mut scratch: Scratch) {
        let (Self { layer, index, wall, .. }, space) = (*self, &*self.layer.cells.space);
        let (basis, count) = (&space.basis, space.basis.face_points);
        let (contravariant, width) = (scratch.take(self.velocity.len()), 6 * count);
        space.geometry.nodal.cofactors.group(wall.batch).multiply(self.velocity, contravariant);
        // For η and then each axis along the wall: by shape, component and point.
        let (fluxes, divergence) = (scratch.take(3 * width), scratch.take(width));
        let transports = scratch.take(width).as_chunks_mut::<3>().0.as_chunks_mut().0;
        for (point, transports) in transports.iter_mut().enumerate() {
            let integrals = self.along_line(point, contravariant, acceleration, transports, scratch.lend());
            for (at, &integral) in integrals.as_flattened().as_flattened().iter().enumerate() {
                fluxes[at * count + point] = integral;
            }
        }
        let (rows, wall_parallel) = fluxes.split_at_mut(width);
        for (axis, flux) in wall_parallel.chunks_exact(width).take(basis.dimension - 1).enumerate() {
            basis.derivative.along(axis, flux, divergence, Store::Set);
            add_scaled(rows, -1.0, divergence);
        }
        self.side_fluxes.add((layer, index, wall), self.time, transports, rows, scratch);
        for (point, &weight) in layer.cells.face_weights.iter().enumerate() {
            let mut line = Amplitudes::default();
            for (which, row) in line[..layer.shapes.count()].iter_mut().enumerate() {
                let ends = layer.shape(index, which).ends;
                for (component, row) in row[..basis.dimension].iter_mut().enumerate() {
                    let face_flux = |end: usize| {
                        self.face_fluxes[((wall.face ^ end) * basis.dimension + component) * count + point]
                    };
                    *row =
                        rows[(3 * which + component) * count + point] + ends[0] * face_flux(0) + ends[1] * face_flux(1);
                }
            }
            layer.restrict(index, point, Pack::splat(weight) / wall.volume, &line, coefficients);
        }
    }

    /// Returns ∫ φ′ V u along η, and ∫ φ V u for each other axis, where V is the transport along that axis. Sets
    /// `transports` to ∫ φ² V for those axes.
    #[inline(always)]
    fn along_line(
        &self,
        point: usize,
        contravariant: &[Pack],
        acceleration: &mut [Pack],
        transports: &mut [[Pack; 3]; 2],
        mut scratch: Scratch,
    ) -> [Amplitudes; 3] {
        let (Self { layer, index, wall, .. }, cells, basis) = (*self, &self.layer.cells, &self.layer.cells.space.basis);
        let (dimension, n, normal) = (basis.dimension, basis.nodes_1d(), wall.face / 2);
        let (speeds, nodal, weak) = (scratch.take(3 * n), scratch.take(3 * n), scratch.take(3 * n));
        nodal.fill(Pack::zero());
        weak.fill(Pack::zero());
        for (at, axis) in [normal].into_iter().chain((0..dimension).filter(|&axis| axis != normal)).enumerate() {
            cells.gather(wall, point, &contravariant[axis * basis.points..], &mut speeds[at * n..][..n]);
            cells.gather(wall, point, &self.velocity[at * basis.points..], &mut nodal[at * n..][..n]);
        }
        speeds[..n].iter_mut().for_each(|speed| *speed = *speed * wall.direction());
        let amplitudes = layer.amplitudes(index, point, layer.coefficients[0].batch(wall.batch));
        let mut integrals = [Amplitudes::default(); 3];
        *transports = Default::default();
        for (level, &weight) in cells.levels.weights.iter().enumerate() {
            let (values, enrichment) =
                (cells.values.row(level), layer.sum(index, &amplitudes, |shape| shape.values[level]));
            let mut whole = enrichment;
            whole.iter_mut().zip(nodal.chunks_exact(n)).for_each(|(sum, nodal)| *sum += weighted_sum(values, nodal));
            for (axis, integrals) in integrals[..dimension].iter_mut().enumerate() {
                let speed = weighted_sum(values, &speeds[axis * n..]) * weight;
                for (which, sums) in integrals[..layer.shapes.count()].iter_mut().enumerate() {
                    let shape = layer.shape(index, which);
                    let test = speed * if axis == 0 { shape.derivatives[level] } else { shape.values[level] };
                    sums.iter_mut().zip(whole).for_each(|(sum, carried)| *sum += test * carried);
                    if axis > 0 {
                        transports[which][axis - usize::from(axis <= normal)] += test * shape.values[level];
                    }
                }
                for (weak, enrichment) in weak.chunks_exact_mut(n).zip(enrichment).filter(|_| axis == 0) {
                    let flux = speed * enrichment;
                    weak.iter_mut()
                        .zip(cells.derivatives.row(level))
                        .for_each(|(sum, &derivative)| *sum += flux * derivative);
                }
            }
        }
        let inverse = cells.space.geometry.inverse_jacobian.group(wall.batch);
        for (acceleration, weak) in acceleration.chunks_exact_mut(basis.points).zip(weak.chunks_exact(n)) {
            for ((node, &weak), weight) in
                basis.normal_line(wall.face, point).into_iter().zip(weak).zip(&basis.rule.weights)
            {
                acceleration[node] += weak * inverse.scalar(node) * weight.recip();
            }
        }
        integrals
    }
}
