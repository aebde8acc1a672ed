//! What defines a flow and how it is advanced. A vector has one function for each dimension.

use crate::dg::Function;

#[derive(Clone, Debug)]
pub struct Settings {
    /// Kinematic viscosity, positive.
    pub viscosity: f64,
    /// One for each of the mesh's boundaries, in its order.
    pub boundaries: Vec<Condition>,
    pub forcing: Forcing,
    pub initial: Initial,
    pub exact: Option<Exact>,
    pub time: Stepping,
    pub solver: Solver,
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

#[derive(Clone, Debug)]
pub enum Forcing {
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
    /// A turbulent mean profile with random large eddies; it needs a forcing to set its speed.
    Turbulent {
        seed: u64,
    },
}

#[derive(Clone, Debug)]
pub struct Exact {
    pub velocity: Vec<Function>,
    pub pressure: Option<Function>,
}

#[derive(Clone, Debug)]
pub struct Stepping {
    /// The run lands on this time exactly.
    pub end: f64,
    /// The order of BDF, 1 to 3.
    pub order: usize,
    pub step: Step,
}

#[derive(Clone, Copy, Debug)]
pub enum Step {
    /// Adaptive, at the Courant number Δt k^1.5 max|J⁻¹u| (Krank 2019, eq. 3.22).
    Courant(f64),
    Fixed(f64),
}

impl Step {
    /// A Courant number that is safely stable for BDF of this order.
    pub fn stable(order: usize) -> Self {
        Self::Courant(if order == 2 { 0.2 } else { 0.12 })
    }
}

#[derive(Clone, Debug)]
pub struct Solver {
    pub pressure: PressureSolver,
    /// The factor by which each iterative solve reduces the residual of its extrapolated guess.
    pub tolerance: f64,
    /// ζ of the div-div penalty (Krank 2019, eq. 3.30).
    pub divergence_penalty: f64,
}

impl Default for Solver {
    fn default() -> Self {
        Self { pressure: PressureSolver::Automatic, tolerance: 1e-3, divergence_penalty: 1.0 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PressureSolver {
    /// Direct on a tensor-product box of moderate size, multigrid elsewhere.
    Automatic,
    Multigrid,
    /// Fast diagonalisation, which needs a tensor-product box.
    Direct,
}
