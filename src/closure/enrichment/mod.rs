//! Function enrichment (Krank 2019, section 6.3 and chapter 8): in the cells on walls, the velocity space also holds a
//! law of the wall times a polynomial. `doc/closures.md` has the equations.

mod convection;
mod layer;
mod line;
mod model;
mod shapes;
mod side_fluxes;
#[cfg(test)]
mod tests;
mod viscous;

use std::sync::Arc;

use eddyline_kernels::basis::Quadrature;
use eddyline_kernels::{Pack, combine};

pub use self::layer::{EnrichedLayer, MIN_THICKNESS_PLUS};
pub use self::model::{EnrichedTurbulenceModel, RELAXATION, ViscosityRatios};
use self::side_fluxes::SideFluxes;
use self::viscous::EnrichedViscous;
use super::EnrichmentSettings;
use super::wall_cells::{WallCells, weighted_sum};
use crate::archive::Archive;
use crate::dg::{Field, Space};
use crate::flow::{
    EnrichmentModel, Settings, StepContext, StepError, UnsuitableCase, ViscousStep, WallLayer, WallLayerSample,
    WallModel,
};
use crate::linear::{BiCgStab, SolveError};
use crate::parallel::{Batches, Scratch};

pub struct Enriched<M> {
    model: M,
    viscous: EnrichedViscous,
    side_fluxes: SideFluxes,
    solver: BiCgStab,
    /// The latest viscous force on each boundary face.
    stress: Field,
    /// For each face of a batch: ũ, and then the convective flux.
    faces: Field,
    /// The right-hand side and the solution of the viscous step.
    system: [Field; 2],
    spare_table: Field,
}

impl<M: EnrichedTurbulenceModel> Enriched<M> {
    pub fn new(
        model: M,
        settings: EnrichmentSettings,
        space: &Arc<Space>,
        flow: &Settings,
    ) -> Result<Self, UnsuitableCase> {
        let layer = EnrichedLayer::new(WallCells::new(space, flow)?, settings, flow.time.order);
        let (basis, estimate) = (&space.basis, layer.cells.estimate);
        let mut stress = Field::zeros(layer.cells.faces.len(), basis.dimension * basis.face_points);
        for (index, wall) in
            layer.cells.faces.iter().enumerate().filter_map(|(index, wall)| Some((index, wall.as_ref()?)))
        {
            for (at, value) in stress.batch_mut(index).iter_mut().enumerate() {
                *value = wall.mask * (estimate.friction_velocity.powi(2) * estimate.direction[at / basis.face_points]);
            }
        }
        let unknowns =
            Field::zeros(space.layout.batches(), basis.dimension * basis.points + layer.coefficients[0].width());
        let boundary_kinds: Vec<_> = flow.boundaries.iter().map(|condition| condition.boundary_kinds().0).collect();
        Ok(Self {
            model,
            solver: BiCgStab::new(&unknowns),
            faces: Field::zeros(space.layout.batches(), space.layout.faces * stress.width()),
            stress,
            system: [unknowns.clone(), unknowns],
            side_fluxes: SideFluxes::new(&layer, flow),
            spare_table: layer.spare_table(),
            viscous: EnrichedViscous::new(layer, &boundary_kinds),
        })
    }
}

impl<M: EnrichedTurbulenceModel> WallModel for Enriched<M> {
    fn wall_stress(&mut self, faces: &mut Field) {
        for index in 0..self.viscous.layer.cells.faces.len() {
            faces.batch_mut(index)[..self.stress.width()].copy_from_slice(self.stress.batch(index));
        }
    }
}

impl<M: EnrichedTurbulenceModel> EnrichmentModel for Enriched<M> {
    fn eddy_viscosity(&self) -> Option<&Field> {
        self.model.eddy_viscosity()
    }

    fn update(&mut self, context: &StepContext, time: f64, acceleration: &mut Field) -> Result<(), StepError> {
        let layer = &mut self.viscous.layer;
        layer.convections.rotate_right(1);
        let mut newest = std::mem::take(&mut layer.convections[0]);
        self.side_fluxes.exchange(layer);
        let fluxes = (&self.faces, &self.side_fluxes);
        convection::convect(layer, &context.velocities[0], time, fluxes, acceleration, &mut newest);
        self.side_fluxes.release(&layer.cells.space);
        layer.convections[0] = newest;
        self.model.update(context, layer, acceleration)?;
        layer.adapt_to_stress(&self.stress, self.model.relaxation(), &mut self.spare_table);
        Ok(())
    }

    fn traces(&mut self) -> &mut Field {
        convection::write_traces(&self.viscous.layer, &mut self.faces);
        &mut self.faces
    }

    /// The pressure and the body force are polynomials, and do not act on the shapes.
    fn solve_viscous(&mut self, step: ViscousStep) -> Result<(), SolveError> {
        let ViscousStep { bdf, shift, data, tolerance, projected, guess, solution } = step;
        self.viscous.update(&self.model, shift);
        let (layer, width, [residual, unknowns]) = (&self.viscous.layer, projected.width(), &mut self.system);
        layer.cells.batches.each(
            (residual.all(), unknowns.all()),
            #[inline(always)]
            |batch, (residual, unknowns), _| {
                residual[..width].copy_from_slice(projected.batch(batch));
                layer.cells.space.multiply_by_mass(batch, shift, &mut residual[..width]);
                let histories = [(&layer.coefficients, bdf.alpha), (&layer.convections, bdf.beta.map(|b| b * bdf.dt))];
                let terms = histories.iter().flat_map(|(history, weights)| weights.iter().zip(*history));
                combine(&mut residual[width..], terms.map(|(weight, field)| (weight / bdf.gamma, field.batch(batch))));
                layer.multiply_by_mass(batch, shift, &mut residual[width..]);
                guess(batch, &mut unknowns[..width]);
                let earlier = layer.coefficients.iter().map(|field| field.batch(batch));
                combine(&mut unknowns[width..], bdf.beta.into_iter().zip(earlier));
            },
        );
        self.solver.solve(&mut self.viscous, data, tolerance, residual, unknowns)?;
        self.viscous.boundary_stress(unknowns, data, &mut self.stress);

        let EnrichedLayer { cells, coefficients, .. } = &mut self.viscous.layer;
        coefficients.rotate_right(1);
        cells.batches.each((solution.all(), coefficients[0].all()), |batch, (nodal, coefficients), _| {
            nodal.copy_from_slice(&unknowns.batch(batch)[..width]);
            coefficients.copy_from_slice(&unknowns.batch(batch)[width..]);
        });
        Ok(())
    }

    fn checkpoint(&mut self, archive: &mut Archive) {
        self.model.checkpoint(archive);
        self.viscous.layer.checkpoint(archive);
        archive.field("enrichment.stress", &self.viscous.laplace.space.layout.boundary_numbers(), &mut self.stress);
    }
}

impl<M: EnrichedTurbulenceModel> WallLayer for Enriched<M> {
    fn levels(&self) -> &Quadrature {
        &self.viscous.layer.cells.levels
    }

    fn faces(&self) -> Batches {
        self.viscous.layer.cells.over_faces()
    }

    fn sample(
        &self,
        index: usize,
        cell: &[Pack],
        _: Option<&Field>,
        samples: &mut [WallLayerSample],
        mut scratch: Scratch,
    ) {
        let (layer, cells) = (&self.viscous.layer, &self.viscous.layer.cells);
        let (basis, levels, Some(wall)) = (&cells.space.basis, cells.level_count(), &cells.faces[index]) else {
            return;
        };
        cells.batches.isa.run(
            #[inline(always)]
            || {
                let (viscosities, line) =
                    (scratch.take(4 * samples.len()).as_chunks_mut().0, scratch.take(basis.nodes_1d()));
                self.model.viscosities(layer, index, viscosities, scratch);
                for (point, samples) in samples.chunks_exact_mut(levels).enumerate() {
                    let amplitudes = layer.amplitudes(index, point, layer.coefficients[0].batch(wall.batch));
                    let scale = Pack::splat(-cells.estimate.viscosity) / wall.thickness[point];
                    for (component, scalar) in cell.chunks_exact(basis.points).enumerate() {
                        cells.gather(wall, point, scalar, line);
                        for (level, ([velocity, flux], ratios)) in
                            samples.iter_mut().zip(&viscosities[point * levels..]).enumerate()
                        {
                            let [mut value, mut derivative, mut law] = [
                                weighted_sum(cells.values.row(level), line),
                                weighted_sum(cells.derivatives.row(level), line),
                                Pack::zero(),
                            ];
                            for (which, vector) in amplitudes[..layer.shapes.count()].iter().enumerate() {
                                let shape = layer.shape(index, which);
                                value += vector[component] * shape.values[level];
                                derivative += vector[component] * shape.derivatives[level];
                                law += vector[component] * shape.law_derivatives[level];
                            }
                            velocity[component] = value;
                            flux[component] =
                                ((ratios[0] - 1.0) * (derivative - law) + (ratios[1] - 1.0) * law) * scale;
                        }
                    }
                }
            },
        );
    }
}
