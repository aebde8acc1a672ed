//! What the time step asks of a closure, and what a closure can tell the statistics and the output.

use eddyline_kernels::Pack;
use eddyline_kernels::basis::Quadrature;

use super::{Bdf, Observation, StepError};
use crate::archive::Archive;
use crate::dg::{BoundaryData, DiffusionAxes, Field};
use crate::linear::{InitialGuess, SolveError};
use crate::parallel::{Batches, Scratch};

/// The flow at the outset of a step.
pub struct Outset<'a> {
    pub bdf: &'a Bdf,
    /// Newest first.
    pub velocities: &'a [Field],
}

/// The viscous step: σu − ∇·((1 + ν_t/ν) ∇u) = σû.
pub struct Diffusion<'a> {
    pub bdf: &'a Bdf,
    pub shift: f64,
    pub data: &'a BoundaryData,
    pub tolerance: f64,
    /// û, which may be overwritten.
    pub given: &'a mut Field,
    pub guess: InitialGuess<'a>,
    pub solution: &'a mut Field,
}

/// What drives the resolved flow at the start of a step.
pub struct Resolved<'a> {
    /// Of the last step.
    pub pressure_gradient: &'a Field,
    /// The body force is the sum of these fields and of `uniform_force`.
    pub forces: [Option<&'a Field>; 2],
    pub uniform_force: [f64; 3],
    /// The number of steps taken so far.
    pub step: u64,
    pub dt: f64,
    /// At the end of the step.
    pub time: f64,
}

/// A model of what the DG field does not resolve. The defaults model nothing.
pub trait Closure: Send + Sync {
    /// Whether the closure supplies the friction of the walls, along which the DG field then slips.
    fn owns_walls(&self) -> bool {
        false
    }

    /// The diffusion that is left to the DG field.
    fn diffusion_axes(&self) -> DiffusionAxes {
        [[true; 3]; 3]
    }

    /// ν_t at the nodes, never negative. A closure has it always or never.
    fn eddy_viscosity(&self) -> Option<&Field> {
        None
    }

    /// Sets its own fields to suit the initial velocity.
    fn start(&mut self, _velocity: &Field) {}

    /// Sets the eddy viscosity for a step. `acceleration` is the convection of the newest velocity; what is added to it
    /// is extrapolated with it.
    fn update(&mut self, _outset: &Outset, _acceleration: &mut Field) -> Result<(), StepError> {
        Ok(())
    }

    /// Whether the velocity is more than a polynomial in the cells on walls. The closure then takes the viscous step.
    fn enriches(&self) -> bool {
        false
    }

    /// If it enriches: for each face of a batch, what that adds to the newest velocity. Before [`Self::update`], the
    /// batches on the boundary get their convective fluxes back in its place.
    fn enriched_traces(&mut self) -> Option<&mut Field> {
        None
    }

    /// If it enriches: the viscous step.
    fn diffuse(&mut self, _diffusion: Diffusion) -> Result<(), SolveError> {
        Ok(())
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

    /// If it has an increment, takes in the resolved velocity: that of the start, and then that after each step.
    fn settle(&mut self, _velocity: &Field) {}

    /// Whether the DG field only follows the increments, with no equations of its own.
    fn stands_alone(&self) -> bool {
        false
    }

    /// If it moves the scalars itself. Otherwise they get the eddy viscosity and a wall function.
    fn carrier(&mut self) -> Option<&mut dyn Carrier> {
        None
    }

    /// In a plane channel, has some of the steps after this time observed. Gives a blank observation, if it can.
    fn observe_from(&mut self, _time: f64) -> Option<Observation> {
        None
    }

    /// That of the step just taken, if it was observed.
    fn observation(&mut self) -> Option<Observation> {
        None
    }

    /// If it owns or enriches the walls: sets the first d quantities of each boundary face to the latest stress.
    fn wall_stress(&mut self, _faces: &mut Field) {}

    /// What it knows of the flow between a wall and the far side of the first cell.
    fn wall_layer(&self) -> Option<&dyn WallLayer> {
        None
    }

    /// In a plane channel, the latest means at the closure's own resolution.
    fn plane_means(&mut self) -> Option<&PlaneMeans> {
        None
    }

    /// On a mesh with upright lines, where the closure has values of its own above each of these x.
    fn sections(&self, _stations: &[f64]) -> Option<Vec<Section>> {
        None
    }

    /// For each level of each section, the means along z of the velocity in its direction, and of the square of that.
    fn section_moments(&self, _sections: &[Section], _moments: &mut [[f64; 2]]) {}

    /// For each wave number k, the mean of |∫ u exp(−iks) ds / L|² over closed lines and their two components.
    ///
    /// It is NaN where the lines do not resolve k.
    fn line_power(&self, _wave_numbers: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// The closure's own fine field, for viewing. Only the root gets it.
    fn fine_field(&self) -> Option<FineField> {
        None
    }

    /// Saves or restores all that a later step needs of this one.
    fn keep(&mut self, _archive: &mut Archive) {}

    /// Reasons to doubt the run so far.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}

/// A closure with increments for the scalars, which owns their flux through the walls. Each call names one by its index.
pub trait Carrier {
    /// The diffusion that is left to the DG field.
    fn diffusion_axes(&self) -> [bool; 3];

    /// Before [`Closure::advance`].
    fn take_source(&mut self, scalar: usize, source: &Field);

    /// After it: sets what that added, and on each wall face the flux into the fluid and then the value.
    fn hand_over(&mut self, scalar: usize, increment: &mut Field, walls: &mut Field);

    /// As [`Closure::settle`].
    fn settle_scalar(&mut self, scalar: usize, values: &Field, is_start: bool);
}

/// The flow along the lines of nodes that cross the cells on walls.
pub trait WallLayer: Sync {
    /// The levels on a line, as shares of the way from the wall to the opposite face.
    fn levels(&self) -> &Quadrature;

    /// The loop over boundary faces, with scratch memory for the samples of one.
    fn faces(&self) -> Batches;

    /// Sets, at each level of each line of a boundary face, the velocity and then the modelled flux of momentum away from
    /// the wall. `cell` is the nodal velocity of the face's batch. Only the lanes on a wall have a meaning.
    fn sample(&self, face: usize, cell: &[Pack], samples: &mut [[Pack; 6]], scratch: Scratch);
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

/// The closure's values above one station.
#[derive(Clone, Debug)]
pub struct Section {
    /// Shares of the way from the lower wall to the upper.
    pub levels: Vec<f64>,
    /// At each level, the x and y of the unit vector along which the closure knows the velocity.
    pub directions: Vec<[f64; 2]>,
    /// For the closure: a column of its own, and the share of the next one.
    pub columns: (usize, f64),
}

/// The velocity and the scalars at some places.
pub struct FineField {
    pub places: Places,
    pub velocity: Vec<[f32; 3]>,
    pub scalars: Vec<Vec<f32>>,
}

pub enum Places {
    /// The cells of a rectilinear grid, x fastest.
    Grid { edges: [Vec<f64>; 3] },
    /// The points of some lines, which have these numbers of points.
    Lines { lengths: Vec<usize>, positions: Vec<[f32; 3]> },
}
