//! What defines a flow and how it is advanced. A vector has one function for each dimension.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Spectrum;
use crate::dg::{BoundaryKind, Field, Function};
pub use crate::linear::PressureSolver;

#[derive(Clone, Debug)]
pub struct Settings {
    /// Kinematic viscosity, positive.
    pub viscosity: f64,
    /// One for each of the mesh's boundaries, in its order.
    pub boundaries: Vec<Condition>,
    pub turbulence: Vec<InflowTurbulence>,
    pub scalars: Vec<ScalarSettings>,
    pub forcing: ForcingSettings,
    pub initial: Initial,
    pub exact: Option<Exact>,
    pub time: TimeSettings,
    pub solver: SolverSettings,
    /// Those of the run that this one carries on.
    pub estimates: Option<Estimates>,
}

impl Settings {
    pub fn is_wall(&self, boundary: usize) -> bool {
        matches!(self.boundaries[boundary], Condition::Wall(_))
    }

    /// Whether no fluid enters or leaves.
    pub fn is_closed(&self) -> bool {
        self.boundaries.iter().all(|side| matches!(side, Condition::Wall(_) | Condition::Symmetry))
    }

    /// Whether every wall is given a velocity of zero.
    pub fn walls_rest(&self) -> bool {
        let moves = |side: &Condition| matches!(side, Condition::Wall(given) if !given.iter().all(Function::is_zero));
        !self.boundaries.iter().any(moves)
    }
}

/// What a run judges from its start and its end time, and then holds to.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Estimates {
    pub friction_velocity: f64,
    /// The stable step over the one in use.
    pub step_ratio: f64,
    /// As [`super::WallLaw::buoyancy`].
    #[serde(default)]
    pub buoyancy: f64,
}

impl Estimates {
    /// Their name in an archive.
    pub const NAME: &str = "estimates";
}

#[derive(Clone, Debug)]
pub enum Condition {
    /// No slip on a wall with this velocity.
    Wall(Vec<Function>),
    /// A given velocity.
    Velocity(Vec<Function>),
    /// A given pressure, and no viscous stress unless an exact solution supplies it.
    Outflow(Function),
    /// No flow through it and no shear along it.
    Symmetry,
}

impl Condition {
    /// For the velocity and for the pressure.
    pub fn rules(&self) -> (BoundaryKind, BoundaryKind) {
        match self {
            Self::Wall(_) | Self::Velocity(_) => (BoundaryKind::Dirichlet, BoundaryKind::Neumann),
            Self::Outflow(_) => (BoundaryKind::Neumann, BoundaryKind::Dirichlet),
            Self::Symmetry => (BoundaryKind::Reflect, BoundaryKind::Neumann),
        }
    }
}

/// Random fluctuations on top of a boundary's given velocity.
#[derive(Clone, Debug)]
pub struct InflowTurbulence {
    pub boundary: usize,
    /// The r.m.s. of each component, which does not change with time.
    pub intensity: Vec<Function>,
    /// The integral length.
    pub length: f64,
    pub seed: u64,
}

/// ∂θ/∂t + u·∇θ = D ∇²θ + q. It adds b θ to the force on a unit mass.
#[derive(Clone, Debug)]
pub struct ScalarSettings {
    pub name: String,
    /// D, positive.
    pub diffusivity: f64,
    /// The eddy viscosity over the eddy diffusivity.
    pub turbulent_prandtl: f64,
    pub initial: Function,
    /// The values of another run, on this run's space, which replace `initial`.
    pub earlier: Option<Arc<Field>>,
    pub source: Function,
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
    /// By diffusion, into the fluid.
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
    /// A uniform force along x holds the mean velocity through the periodic x sides at this value.
    BulkVelocity(f64),
    /// A force per unit mass.
    BodyForce(Vec<Function>),
}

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
    /// The same without its eddies.
    MeanProfile,
    /// Isotropic turbulence of random phases, in a periodic cube.
    Spectrum {
        spectrum: Spectrum,
        seed: u64,
    },
}

#[derive(Clone, Debug)]
pub struct Exact {
    pub velocity: Vec<Function>,
    pub pressure: Option<Function>,
}

#[derive(Clone, Debug)]
pub struct TimeSettings {
    /// The run lands on this time exactly.
    pub end: f64,
    /// The order of BDF, 1 to 3.
    pub order: usize,
    pub step: TimeStep,
    /// Further times to land on, ascending: those of the spectra.
    pub output_times: Vec<f64>,
}

impl TimeSettings {
    /// Times that differ by round-off are the same.
    pub fn has_reached(time: f64, target: f64) -> bool {
        time >= target * (1.0 - 1e-9)
    }

    pub fn is_same_time(first: f64, second: f64) -> bool {
        Self::has_reached(first, second) && Self::has_reached(second, first)
    }

    /// The next time to land on.
    pub fn target(&self, time: f64) -> f64 {
        let next = self.output_times.iter().copied().find(|&landing| !Self::has_reached(time, landing));
        next.filter(|&landing| !Self::has_reached(landing, self.end)).unwrap_or(self.end)
    }
}

#[derive(Clone, Copy, Debug)]
pub enum TimeStep {
    /// Adaptive, at the Courant number Δt k^1.5 max Σ_d |u·∇ξ_d|: Krank's eq. 3.22, summed over the axes.
    Cfl(f64),
    Fixed(f64),
}

impl TimeStep {
    /// The default Courant number over the linear limit.
    pub const SAFETY: f64 = 0.85;

    /// A Courant number that is safely stable for this order of BDF and degree k.
    ///
    /// Upwind DG's largest eigenvalue is about 3 (k + ½)^1.5 cells crossed, and extrapolated BDF2 and BDF3 are stable
    /// to 4/3 and 20/21 on the real axis. BDF1 is stable only by dissipation, so it gets a much shorter step.
    pub fn stable_cfl(order: usize, degree: usize) -> f64 {
        let limit = [0.5, 4.0 / 3.0, 20.0 / 21.0][order.clamp(1, 3) - 1];
        Self::SAFETY * limit / 3.0 * (degree as f64 / (degree as f64 + 0.5)).powf(1.5)
    }

    pub fn stable(order: usize, degree: usize) -> Self {
        Self::Cfl(Self::stable_cfl(order, degree))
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
}

impl Default for SolverSettings {
    fn default() -> Self {
        Self {
            projection: ProjectionVariant::V3c,
            pressure: PressureSolver::Automatic,
            tolerance: 1e-3,
            divergence_penalty: 1.0,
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
