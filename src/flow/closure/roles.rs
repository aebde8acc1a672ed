//! The ways in which a closure can enter the equations. No method has a default, so none can be forgotten.
//!
//! Each `checkpoint` saves or restores all that a later step needs, and all that the output shows.

use super::diagnostics::{LineDiagnostics, WallLayer};
use crate::archive::Archive;
use crate::dg::{BoundaryData, DiffusionAxes, Field};
use crate::flow::{Bdf, StepContext, StepError};
use crate::linear::{InitialGuess, SolveError};

/// Adds ∇·(ν_t (∇u + ∇uᵀ)) to the momentum equation, and ∇·(ν_t/Pr_t ∇θ) to that of each scalar.
pub trait EddyViscosityModel: Send + Sync {
    /// ν_t at the nodes, never negative.
    fn eddy_viscosity(&self) -> &Field;

    /// Sets ν_t to suit the initial velocity.
    fn initialise(&mut self, velocity: &Field);

    /// Sets ν_t for the step from tⁿ to tⁿ⁺¹.
    fn update(&mut self, context: &StepContext) -> Result<(), StepError>;

    fn checkpoint(&mut self, archive: &mut Archive);
}

/// Adds −∇·τ to the momentum equation, explicitly, for a subgrid stress τ that depends only on the present velocity.
pub trait SubgridStressModel: Send + Sync {
    fn add_acceleration(&mut self, velocity: &Field, acceleration: &mut Field);
}

/// A closure that knows the wall shear stress τ_w better than the gradient of the DG field does.
pub trait WallModel: Send + Sync {
    /// Sets the first d quantities of each boundary face to the latest τ_w, the force of the fluid on a unit area.
    fn wall_stress(&mut self, faces: &mut Field);
}

/// The DG field slips along the walls, and feels a modelled τ_w as an explicit force.
pub trait WallStressModel: WallModel + WallLayer {
    /// Sets τ_w to suit the initial velocity.
    fn initialise(&mut self, velocity: &Field);

    /// Finds τ_w for a step of length `dt` from the velocity uⁿ at `time`, and adds its effect to `acceleration`. Any step must be
    /// stable.
    fn add_friction(&mut self, velocity: &Field, time: f64, dt: f64, acceleration: &mut Field);

    fn checkpoint(&mut self, archive: &mut Archive);
}

/// In the cells on walls the velocity is a polynomial plus an enrichment ũ (Krank 2019, section 6.3).
pub trait EnrichmentModel: WallModel + WallLayer {
    /// ν_t at the nodes, if the polynomials feel one. A model has it always or never.
    fn eddy_viscosity(&self) -> Option<&Field>;

    /// ũⁿ on each face of each batch. Convection replaces it by the numerical flux in the batches on the boundary.
    fn traces(&mut self) -> &mut Field;

    /// After convection: adds the explicit terms at tⁿ = `time` to `acceleration`, and sets ν_t for the step.
    fn update(&mut self, context: &StepContext, time: f64, acceleration: &mut Field) -> Result<(), StepError>;

    /// Solves the viscous step in the enriched space.
    fn solve_viscous(&mut self, step: ViscousStep) -> Result<(), SolveError>;

    fn checkpoint(&mut self, archive: &mut Archive);
}

/// The closure advances finer fields of its own, and gives the DG field their effect over each step as an increment
/// Δu. The DG field slips along the walls.
pub trait IncrementModel: WallModel + LineDiagnostics {
    /// For each velocity component, the axes along which the DG field still has to diffuse it.
    fn diffusion_axes(&self) -> DiffusionAxes;

    /// The fraction of the adaptive step `dt` that is still stable with the increments.
    fn stable_dt_fraction(&self, dt: f64) -> f64;

    /// Whether the DG field has no equations of its own, and only follows the increments.
    fn stands_alone(&self) -> bool;

    /// Advances the fine fields from tⁿ to tⁿ⁺¹, and sets `increment` to Δu.
    fn advance(&mut self, resolved: &ResolvedForcing, increment: &mut Field);

    /// Gives the fine fields the large scales of the DG velocity: at the start, and after each step.
    fn synchronise(&mut self, velocity: &Field);

    fn scalar_closure(&mut self) -> &mut dyn ScalarClosure;

    fn checkpoint(&mut self, archive: &mut Archive);
}

/// The part of an [`IncrementModel`] that advances the scalars, and supplies their flux through the walls. `scalar`
/// is an index into [`crate::flow::Settings::scalars`].
pub trait ScalarClosure {
    /// The axes along which the DG field still has to diffuse the scalars.
    fn diffusion_axes(&self) -> [bool; 3];

    /// Takes the source q for each later [`IncrementModel::advance`].
    fn set_source(&mut self, scalar: usize, source: &Field);

    /// After that: sets the increment Δθ, and on each wall face the flux into the fluid and then the wall's value.
    fn increment(&mut self, scalar: usize, increment: &mut Field, walls: &mut Field);

    /// Gives the fine field the large scales of the DG field: at the start, and after each step.
    fn synchronise_scalar(&mut self, scalar: usize, values: &Field, is_start: bool);
}

/// The Helmholtz problem of the viscous step, σu − ∇·((1 + ν_t/ν) ∇u) = σû.
pub struct ViscousStep<'a> {
    pub bdf: &'a Bdf,
    /// σ = γ / (ν Δt).
    pub shift: f64,
    /// The velocity's boundary values.
    pub data: &'a BoundaryData,
    /// The factor by which to reduce the residual of `guess`.
    pub tolerance: f64,
    /// û, which may be overwritten.
    pub projected: &'a mut Field,
    pub guess: InitialGuess<'a>,
    pub solution: &'a mut Field,
}

/// The forces on the resolved flow, which the fine fields of an [`IncrementModel`] feel too.
pub struct ResolvedForcing<'a> {
    /// ∇pⁿ.
    pub pressure_gradient: &'a Field,
    /// The given body force and the buoyancy, which add to `uniform_force`.
    pub forces: [Option<&'a Field>; 2],
    pub uniform_force: [f64; 3],
    /// n, the number of steps taken so far.
    pub step: u64,
    pub dt: f64,
    /// tⁿ⁺¹.
    pub time: f64,
}
