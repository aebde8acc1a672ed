//! What the time step asks of a closure, and what a closure can tell the statistics and the output.

use crate::archive::Archive;
use crate::dg::{Axes, Field};

/// The resolved flow at the start of a step.
pub struct Resolved<'a> {
    pub velocity: &'a Field,
    /// Of the last step.
    pub pressure_gradient: &'a Field,
    /// The body force is this field, if any, plus `uniform_force`.
    pub force: Option<&'a Field>,
    pub uniform_force: [f64; 3],
    /// The number of steps taken so far.
    pub step: u64,
    pub dt: f64,
}

/// A model of what the DG field does not resolve. The defaults model nothing.
pub trait Closure: Send + Sync {
    /// Whether the closure supplies the friction of the walls, along which the DG field then slips.
    fn owns_walls(&self) -> bool {
        false
    }

    /// The diffusion that is left to the DG field.
    fn diffusion_axes(&self) -> Axes {
        [[true; 3]; 3]
    }

    /// Whether [`Self::advance`] gives an increment.
    fn has_increment(&self) -> bool {
        false
    }

    /// The share of an adaptive step `dt` that is still stable with the closure.
    fn stable_share(&self, _dt: f64) -> f64 {
        1.0
    }

    /// Advances over one step, and sets `increment` to what that adds to the resolved velocity.
    fn advance(&mut self, _resolved: &Resolved, _increment: &mut Field) {}

    /// If it owns the walls: sets the first d quantities of each boundary face to the last step's mean wall stress.
    fn wall_stress(&mut self, _faces: &mut Field) {}

    /// In a plane channel, the latest means at the closure's own resolution.
    fn plane_means(&mut self) -> Option<&PlaneMeans> {
        None
    }

    /// The closure's own fine field, for viewing. Only the root gets it.
    fn stacks(&self) -> Option<Stacks> {
        None
    }

    /// Saves or restores all that a later step needs of this one.
    fn keep(&mut self, _archive: &mut Archive) {}

    /// Reasons to doubt the run so far.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}

/// Implicit large-eddy simulation: the scheme's own dissipation is the only model.
pub struct NoClosure;

impl Closure for NoClosure {}

/// Means over planes parallel to the walls, from wall to wall. v is normal to the walls, and u is the first of the
/// other two components.
#[derive(Clone, Debug, Default, serde::Deserialize, serde::Serialize)]
pub struct PlaneMeans {
    /// The distance of each plane from the first wall.
    pub heights: Vec<f64>,
    /// For each plane: u, w, u², v², w² and uv, which includes the flux of any modelled eddies.
    pub moments: Vec<[f64; 6]>,
}

/// A velocity on a rectilinear grid.
pub struct Stacks {
    pub edges: [Vec<f64>; 3],
    /// Three components for each cell, x fastest.
    pub velocity: Vec<f32>,
}
