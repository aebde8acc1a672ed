//! What defines a flow and how it is advanced. A vector has one function for each dimension.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Spectrum, TimeScheme};
use crate::dg::{BoundaryKind, Field, Function};
pub use crate::linear::PressureSolver;

#[derive(Clone, Debug)]
pub struct Settings {
    /// Kinematic viscosity, positive.
    pub viscosity: f64,
    /// One for each of the mesh's boundaries, in its order.
    pub boundaries: Vec<Condition>,
    pub turbulence: Vec<InflowTurbulence>,
    pub backflow: Vec<BackflowVelocity>,
    pub scalars: Vec<ScalarSettings>,
    pub forcing: ForcingSettings,
    /// Ω, the angular velocity of the frame.
    pub rotation: [f64; 3],
    pub initial: Initial,
    pub exact: Option<Exact>,
    pub time: TimeSettings,
    pub solver: SolverSettings,
    /// On a restart, the estimates that the run made at its start.
    pub estimates: Option<Estimates>,
}

impl Settings {
    /// An unforced fluid within these boundaries.
    #[cfg(test)]
    pub fn at_rest(viscosity: f64, boundaries: Vec<Condition>) -> Self {
        Self {
            viscosity,
            boundaries,
            turbulence: Vec::new(),
            scalars: Vec::new(),
            backflow: Vec::new(),
            rotation: [0.0; 3],
            forcing: ForcingSettings::None,
            initial: Initial::MeanProfile,
            exact: None,
            time: TimeSettings::bdf(1.0, 2, TimeStep::Fixed(0.1)),
            solver: SolverSettings::default(),
            estimates: None,
        }
    }

    pub fn is_wall(&self, boundary: usize) -> bool {
        matches!(self.boundaries[boundary], Condition::Wall(_))
    }

    /// Whether there is no inflow or outflow boundary. Fluid may still pass a wall.
    pub fn is_closed(&self) -> bool {
        self.boundaries.iter().all(|side| matches!(side, Condition::Wall(_) | Condition::Symmetry))
    }

    /// Whether every wall is given a velocity of zero.
    pub fn walls_rest(&self) -> bool {
        let moves = |side: &Condition| matches!(side, Condition::Wall(given) if !given.iter().all(Function::is_zero));
        !self.boundaries.iter().any(moves)
    }
}

/// What a run estimates at its start. They depend on the end time, so a restart reads them back and does not make them
/// anew.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Estimates {
    /// u_τ, as in [`super::WallLaw`].
    pub friction_velocity: f64,
    /// The default Δt over the one in use.
    pub step_ratio: f64,
    /// |b| Δθ, the largest difference in buoyant acceleration.
    #[serde(default)]
    pub buoyancy: f64,
}

impl Estimates {
    /// Their name in a checkpoint.
    pub const NAME: &str = "estimates";
}

/// A boundary condition of the flow.
#[derive(Clone, Debug)]
pub enum Condition {
    /// No slip on a wall with this velocity, whose normal part is blowing or suction.
    Wall(Vec<Function>),
    /// A given velocity.
    Velocity(Vec<Function>),
    /// A given pressure, and no viscous stress unless an exact solution supplies it.
    Outflow(Function),
    /// No flow through it and no shear along it.
    Symmetry,
}

impl Condition {
    /// The kind of condition that it sets on the velocity, and the kind that it sets on the pressure.
    pub fn boundary_kinds(&self) -> (BoundaryKind, BoundaryKind) {
        match self {
            Self::Wall(_) | Self::Velocity(_) => (BoundaryKind::Dirichlet, BoundaryKind::Neumann),
            Self::Outflow(_) => (BoundaryKind::Neumann, BoundaryKind::Dirichlet),
            Self::Symmetry => (BoundaryKind::Reflect, BoundaryKind::Neumann),
        }
    }
}

/// The velocity of any fluid that enters through a [`Condition::Outflow`].
#[derive(Clone, Debug)]
pub struct BackflowVelocity {
    pub boundary: usize,
    pub velocity: Vec<Function>,
}

/// Random fluctuations on top of a boundary's given velocity.
#[derive(Clone, Debug)]
pub struct InflowTurbulence {
    pub boundary: usize,
    /// The r.m.s. of each component, which does not change with time.
    pub intensity: Vec<Function>,
    /// ⟨uv⟩, ⟨vw⟩ and ⟨uw⟩, which do not change either. Any that are left out are zero.
    pub shear_stress: Vec<Function>,
    /// The integral length across the flow.
    pub length: f64,
    /// That along the flow, over `length`.
    pub elongation: f64,
    pub seed: u64,
}

/// A transported scalar: ∂θ/∂t + u·∇θ = D ∇²θ + q. Its buoyancy adds b θ to the force per unit mass.
#[derive(Clone, Debug)]
pub struct ScalarSettings {
    pub name: String,
    /// D, positive.
    pub diffusivity: f64,
    /// Pr_t: the eddy viscosity over the eddy diffusivity.
    pub turbulent_prandtl: f64,
    pub initial: Function,
    /// The values of another run, on this run's space, which replace `initial`.
    pub earlier: Option<Arc<Field>>,
    /// q.
    pub source: Function,
    /// b.
    pub buoyancy: [f64; 3],
    /// One for each of the mesh's boundaries.
    pub boundaries: Vec<ScalarCondition>,
}

impl ScalarSettings {
    /// |b|.
    pub fn buoyant_acceleration(&self) -> f64 {
        self.buoyancy.iter().fold(0.0, |length, part| part.hypot(length))
    }

    pub fn is_buoyant(&self) -> bool {
        self.buoyant_acceleration() > 0.0
    }
}

#[derive(Clone, Debug)]
pub enum ScalarCondition {
    Value(Function),
    /// The diffusive flux into the fluid.
    Flux(Function),
}

impl ScalarCondition {
    pub fn function(&self) -> &Function {
        let (Self::Value(function) | Self::Flux(function)) = self;
        function
    }

    pub fn is_insulated(&self) -> bool {
        matches!(self, Self::Flux(flux) if flux.is_zero())
    }
}

#[derive(Clone, Debug)]
pub enum ForcingSettings {
    None,
    /// A uniform force along this vector holds the mean velocity through the periodic sides at its length.
    BulkVelocity([f64; 3]),
    /// A force per unit mass.
    BodyForce(Vec<Function>),
}

/// The initial condition of the velocity.
#[derive(Clone, Debug)]
pub enum Initial {
    /// The exact solution, which also supplies the earlier steps that BDF needs.
    Exact,
    Velocity(Vec<Function>),
    /// The velocity of another run, on this run's space.
    Field(Arc<Field>),
    /// A turbulent mean profile with random large eddies; it needs a forcing to set its speed.
    Turbulent {
        seed: u64,
    },
    /// The turbulent mean profile alone.
    MeanProfile,
    /// Isotropic turbulence of random phases, in a periodic cube.
    Spectrum {
        spectrum: Spectrum,
        seed: u64,
        /// The time for which the flow develops before the start, with that spectrum held.
        spin_up: f64,
    },
}

/// An exact solution.
#[derive(Clone, Debug)]
pub struct Exact {
    pub velocity: Vec<Function>,
    pub pressure: Option<Function>,
}

#[derive(Clone, Debug)]
pub struct TimeSettings {
    /// The run lands on this time exactly.
    pub end: f64,
    pub scheme: TimeScheme,
    /// The order of the scheme, 1 to 3, which is also the number of time levels that it needs.
    pub order: usize,
    pub step: TimeStep,
    /// Further times that a step must end on, in ascending order: those of the spectra.
    pub output_times: Vec<f64>,
}

impl TimeSettings {
    pub fn bdf(end: f64, order: usize, step: TimeStep) -> Self {
        Self { end, scheme: TimeScheme::Bdf, order, step, output_times: Vec::new() }
    }

    /// The order of the BDF that takes the step.
    pub fn bdf_order(&self) -> usize {
        if self.scheme == TimeScheme::Bdf { self.order } else { 1 }
    }

    /// Whether `time` ≥ `target`, but for round-off.
    pub fn has_reached(time: f64, target: f64) -> bool {
        time >= target * (1.0 - 1e-9)
    }

    pub fn is_same_time(first: f64, second: f64) -> bool {
        Self::has_reached(first, second) && Self::has_reached(second, first)
    }

    /// The first time after `time` that a step must end on.
    pub fn next_output_time(&self, time: f64) -> f64 {
        let next = self.output_times.iter().copied().find(|&output_time| !Self::has_reached(time, output_time));
        next.filter(|&output_time| !Self::has_reached(output_time, self.end)).unwrap_or(self.end)
    }
}

/// How Δt is chosen.
#[derive(Clone, Copy, Debug)]
pub enum TimeStep {
    /// Adaptive, at the CFL number Δt k^1.5 max Σ_d |u·∇ξ_d|: Krank's eq. 3.22, summed over the axes.
    Cfl(f64),
    Fixed(f64),
}

#[cfg(test)]
impl TimeStep {
    /// The adaptive step that is safely stable for BDF of this order, at this degree.
    pub fn stable(order: usize, degree: usize) -> Self {
        Self::Cfl(TimeScheme::Bdf.stable_cfl(order, degree))
    }
}

#[derive(Clone, Debug)]
pub struct SolverSettings {
    pub projection: ProjectionVariant,
    pub pressure: PressureSolver,
    /// The factor by which each iterative solve reduces the residual of its extrapolated guess.
    pub tolerance: f64,
    /// ζ* of the div-div penalty (Krank 2019, eq. 3.31).
    pub divergence_penalty: f64,
    /// The dissipation of the convective flux, over that of the upwind flux.
    pub upwinding: f64,
}

impl Default for SolverSettings {
    fn default() -> Self {
        Self {
            projection: ProjectionVariant::V3c,
            pressure: PressureSolver::Automatic,
            tolerance: 1e-3,
            divergence_penalty: 1.0,
            upwinding: 1.0,
        }
    }
}

/// The forms of the projection (Krank 2019, section 3.4.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProjectionVariant {
    /// The pressure's interior penalty grows as the step shrinks.
    V1,
    /// The divergence of the old velocities is left out of the pressure's source.
    V2,
    /// The div-div penalty.
    V3a,
    /// V3a, with the divergence integrated by parts.
    V3b,
    /// V3b, with the pressure gradient integrated by parts.
    V3c,
    /// V3c, with a penalty on the velocity's jumps.
    V4,
}
