//! The model of Spalart and Allmaras, and delayed detached-eddy simulation (Krank 2019, chapter 5).
//!
//! Its terms are taken from the start of a step, with an implicit part that keeps the destruction stable.

mod terms;

use std::sync::Arc;

use eddyline_kernels::Pack;

use self::terms::{PointState, ddes_length, eddy_viscosity_ratio};
use super::enrichment::{EnrichedLayer, EnrichedTurbulenceModel, RELAXATION, ViscosityRatios};
use super::law::KARMAN;
use super::wall_cells::matrix_times;
use crate::archive::Archive;
use crate::dg::{BoundaryKind, Field, Space, wall_distance};
use crate::flow::{
    AdvectionDiffusion, Condition, EddyViscosityModel, Settings, StepContext, StepError, TransportTerms, WallLaw,
};
use crate::parallel::Scratch;

/// ν̃/ν at an inflow, which makes boundary layers turbulent from their start.
const FREE_STREAM: f64 = 3.0;
/// The largest ν̃ of the start, over u_τ times the depth of the layer, or with DDES times the spacing of the nodes.
const STARTING_LEVELS: [f64; 2] = [0.09, 0.05];
/// In an enriched cell, the inner solution bounds ν̃ up to this many times the height of the first node.
const UNRESOLVED_HEIGHT: f64 = 1.5;
/// The relaxation of the enrichment without DDES. At the usual one, shapes and stress oscillate in a separated flow.
const STEADY_RELAXATION: f64 = 0.02;

pub struct SpalartAllmaras {
    space: Arc<Space>,
    viscosity: f64,
    /// d, the distance to the nearest wall.
    distance: Field,
    /// For DDES, the filter width Δ: the longest edge of each cell over k + 1.
    spacing: Option<Field>,
    /// The equation of ν̃.
    transport: AdvectionDiffusion,
    terms: TransportTerms,
    eddy_viscosity: Field,
}

impl SpalartAllmaras {
    pub fn new(space: &Arc<Space>, flow: &Settings, is_detached: bool) -> Self {
        let kind_of = |condition: &Condition| match condition {
            Condition::Wall(_) | Condition::Velocity(_) => BoundaryKind::Dirichlet,
            Condition::Outflow(_) | Condition::Symmetry => BoundaryKind::Neumann,
        };
        let boundary_kinds: Vec<BoundaryKind> = flow.boundaries.iter().map(kind_of).collect();
        let mut transport =
            AdvectionDiffusion::new(space, &boundary_kinds, [true; 3], flow.time.order, flow.solver.tolerance);
        for (index, face) in space.layout.boundary_faces.iter().enumerate() {
            let is_inflow = |boundary: usize| matches!(flow.boundaries[boundary], Condition::Velocity(_));
            let inflow = Pack::from_fn(|lane| f64::from(face.boundaries[lane].is_some_and(is_inflow)));
            transport.boundary.batch_mut(index)[..space.basis.face_points]
                .fill(inflow * (FREE_STREAM * flow.viscosity));
        }
        let mut model = Self {
            space: space.clone(),
            viscosity: flow.viscosity,
            distance: wall_distance(space, |boundary| flow.is_wall(boundary)),
            spacing: is_detached.then(|| spacing(space)),
            transport,
            terms: TransportTerms::zeros(space),
            eddy_viscosity: space.field(1),
        };
        model.start_from(&WallLaw::estimate(space, flow));
        model
    }

    /// Sets the initial ν̃ to κ u_τ y, levelling off away from the wall.
    fn start_from(&mut self, law: &WallLaw) {
        let friction = if law.depth.is_finite() { law.friction_velocity } else { 0.0 };
        self.space.batches.each(self.transport.history[0].all(), |batch, nu_tilde, _| {
            let scale = match &self.spacing {
                None => Pack::splat(STARTING_LEVELS[0] * law.depth),
                Some(spacing) => spacing[batch] * STARTING_LEVELS[1],
            };
            let level = (scale * friction).map(|level| level.max(FREE_STREAM * self.viscosity));
            for (nu_tilde, &distance) in nu_tilde.iter_mut().zip(self.distance.batch(batch)) {
                let rise = if friction > 0.0 { distance * (KARMAN * friction) / level } else { distance };
                *nu_tilde = rise.map(f64::tanh) * level * self.space.layout.occupied[batch];
            }
        });
        let (newest, older) = self.transport.history.split_at_mut(1);
        older.iter_mut().for_each(|field| field.copy_from_slice(&newest[0]));
        self.find_eddy_viscosity();
    }

    /// Evaluates the diffusivity, the source and the sink of ν̃ from uⁿ, including any enrichment in `layer`.
    fn find_terms(&mut self, velocity: &Field, layer: Option<&EnrichedLayer>) {
        let (space, TransportTerms { diffusivity, source, sink }) = (&*self.space, &mut self.terms);
        let (points, dimension, viscosity) = (space.basis.points, space.dimension(), self.viscosity);
        layer.map_or(space.batches, |layer| layer.cells.batches).each(
            (diffusivity.all(), source.all(), sink.all()),
            #[inline(always)]
            |batch, (diffusivity, source, sink), mut scratch| {
                let (gradients, nu_tilde_gradient) =
                    (scratch.take(dimension * velocity.width()), scratch.take(velocity.width()));
                let nu_tilde = self.transport.scalar().batch(batch);
                space.cell_gradients(batch, velocity.batch(batch), gradients);
                layer.iter().for_each(|layer| layer.add_gradients(batch, gradients, scratch.lend()));
                space.cell_gradient(batch, nu_tilde, nu_tilde_gradient);
                for point in 0..points {
                    let entry = |i: usize, j: usize| gradients[(i * dimension + j) * points + point];
                    // |∇ν̃|², |∇u|² and |ω|².
                    let [mut gradient_square, mut velocity_gradient_square, mut vorticity_square] = [Pack::zero(); 3];
                    for i in 0..dimension {
                        gradient_square +=
                            nu_tilde_gradient[i * points + point] * nu_tilde_gradient[i * points + point];
                        for j in 0..dimension {
                            velocity_gradient_square += entry(i, j) * entry(i, j);
                            vorticity_square += (entry(i, j) - entry(j, i)) * entry(i, j);
                        }
                    }
                    let mut length = self.distance.batch(batch)[point];
                    if let Some(spacing) = &self.spacing {
                        let total_viscosity = self.eddy_viscosity.batch(batch)[point] + viscosity;
                        length = ddes_length(length, spacing[batch], total_viscosity, velocity_gradient_square.sqrt());
                    }
                    let (nu_tilde, vorticity) = (nu_tilde[point], vorticity_square.abs().sqrt());
                    let [diffusion, rate, sink_rate] =
                        PointState { viscosity, nu_tilde, gradient_square, vorticity, length }.terms();
                    (diffusivity[point], source[point], sink[point]) =
                        (diffusion, rate + sink_rate * nu_tilde, sink_rate);
                }
            },
        );
    }

    fn find_eddy_viscosity(&mut self) {
        self.space.batches.each(
            self.eddy_viscosity.all(),
            #[inline(always)]
            |batch, eddy_viscosity, _| {
                for (value, &nu_tilde) in eddy_viscosity.iter_mut().zip(self.transport.scalar().batch(batch)) {
                    *value = eddy_viscosity_ratio(nu_tilde / self.viscosity) * self.viscosity;
                }
            },
        );
    }

    fn step(&mut self, context: &StepContext, layer: Option<&EnrichedLayer>) -> Result<(), StepError> {
        self.find_terms(&context.velocities[0], layer);
        self.transport.advance(context, &self.terms).map_err(StepError::in_solver("Spalart-Allmaras"))?;
        self.find_eddy_viscosity();
        Ok(())
    }
}

/// The filter width Δ of each cell (Krank 2019, section 5.1.2).
fn spacing(space: &Space) -> Field {
    let longest = |cell: usize| {
        let extent = |axis: usize| {
            let end = |side: f64| space.mesh.position(cell, [0, 1, 2].map(|d| if d == axis { side } else { 0.5 }));
            end(0.0).into_iter().zip(end(1.0)).fold(0.0, |length, (from, to)| (to - from).hypot(length))
        };
        (0..space.dimension()).map(extent).fold(0.0, f64::max) / space.basis.nodes_1d() as f64
    };
    let mut spacing = Field::zeros(space.layout.batches(), 1);
    for (pack, cells) in spacing.iter_mut().zip(&space.layout.cells) {
        *pack = Pack::from_fn(|lane| cells[lane].map_or(1.0, longest));
    }
    spacing
}

impl EddyViscosityModel for SpalartAllmaras {
    fn eddy_viscosity(&self) -> &Field {
        &self.eddy_viscosity
    }

    /// The initial ν̃ follows from the estimated friction, not from the velocity.
    fn initialise(&mut self, _: &Field) {}

    fn update(&mut self, context: &StepContext) -> Result<(), StepError> {
        self.step(context, None)
    }

    fn checkpoint(&mut self, archive: &mut Archive) {
        self.transport.checkpoint("sa.working_viscosity", archive);
        self.find_eddy_viscosity();
    }
}

impl EnrichedTurbulenceModel for SpalartAllmaras {
    fn relaxation(&self) -> f64 {
        if self.spacing.is_some() { RELAXATION } else { STEADY_RELAXATION }
    }

    fn eddy_viscosity(&self) -> Option<&Field> {
        Some(&self.eddy_viscosity)
    }

    fn checkpoint(&mut self, archive: &mut Archive) {
        EddyViscosityModel::checkpoint(self, archive);
    }

    fn update(&mut self, context: &StepContext, layer: &EnrichedLayer, _: &mut Field) -> Result<(), StepError> {
        self.step(context, Some(layer))
    }

    /// ν̃ is a polynomial down to the wall, but ν_t is not.
    ///
    /// The nodes cannot see a layer that is thinner than the first of them, as behind an inflow. About that height, ν̃ is
    /// therefore at least the model's inner solution κ u_τ y, which falls off again as a parabola.
    #[inline(always)]
    fn viscosities(&self, layer: &EnrichedLayer, index: usize, result: &mut [ViscosityRatios], mut scratch: Scratch) {
        let (cells, Some(wall)) = (&layer.cells, &layer.cells.faces[index]) else { return };
        let (line, levels) = (scratch.take(self.space.basis.nodes_1d()), scratch.take(cells.level_count()));
        let unresolved = UNRESOLVED_HEIGHT * self.space.basis.rule.points[0];
        for (point, result) in result.chunks_exact_mut(levels.len()).enumerate() {
            cells.gather(wall, point, self.transport.scalar().batch(wall.batch), line);
            matrix_times(&cells.values, line, levels);
            for ((result, &nu_tilde), &level) in result.iter_mut().zip(&*levels).zip(&cells.levels.points) {
                let inner = layer.thickness_plus[index] * (KARMAN * level * (1.0 - level / unresolved));
                *result = [eddy_viscosity_ratio((nu_tilde * self.viscosity.recip()).max(inner)) + 1.0; 4];
            }
        }
    }
}
