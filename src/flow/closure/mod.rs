//! The interface between the time step and a closure.
//!
//! Each way in which a closure can enter the equations is a trait in `roles.rs`, and a variant of [`Closure`] that
//! holds one. The time step matches on the variant, so a model is called for just the role that it implements.

mod diagnostics;
mod observation;
mod roles;

pub use diagnostics::*;
pub use observation::*;
pub use roles::*;

use crate::archive::Archive;
use crate::dg::{DiffusionAxes, Field};
use crate::flow::{StepContext, StepError};

/// The model of what the DG field does not resolve.
pub enum Closure {
    /// DNS or implicit LES: the scheme's own dissipation is the only model.
    None,
    EddyViscosity(Box<dyn EddyViscosityModel>),
    SubgridStress(Box<dyn SubgridStressModel>),
    WallStress {
        wall: Box<dyn WallStressModel>,
        subgrid: Option<Box<dyn EddyViscosityModel>>,
        stress: Option<Box<dyn SubgridStressModel>>,
    },
    Enrichment(Box<dyn EnrichmentModel>),
    Increments(Box<dyn IncrementModel>),
}

impl Closure {
    /// Whether the DG field slips along the walls, since the closure supplies their friction.
    pub fn has_slip_walls(&self) -> bool {
        matches!(self, Self::WallStress { .. } | Self::Increments(_))
    }

    /// ν_t at the nodes.
    pub fn eddy_viscosity(&self) -> Option<&Field> {
        match self {
            Self::None | Self::SubgridStress(_) | Self::Increments(_) => None,
            Self::EddyViscosity(model) => Some(model.eddy_viscosity()),
            Self::WallStress { subgrid, .. } => subgrid.as_ref().map(|model| model.eddy_viscosity()),
            Self::Enrichment(model) => model.eddy_viscosity(),
        }
    }

    /// For each velocity component, the axes along which the DG field diffuses it.
    pub fn diffusion_axes(&self) -> DiffusionAxes {
        if let Self::Increments(model) = self { model.diffusion_axes() } else { [[true; 3]; 3] }
    }

    /// The fraction of the adaptive step `dt` that is still stable with the closure.
    pub fn stable_dt_fraction(&self, dt: f64) -> f64 {
        match self {
            Self::None
            | Self::EddyViscosity(_)
            | Self::SubgridStress(_)
            | Self::WallStress { .. }
            | Self::Enrichment(_) => 1.0,
            Self::Increments(model) => model.stable_dt_fraction(dt),
        }
    }

    /// Whether the DG field has no equations of its own, and only follows the increments.
    pub fn stands_alone(&self) -> bool {
        matches!(self, Self::Increments(model) if model.stands_alone())
    }

    /// Sets the closure's fields to suit the initial velocity.
    pub fn initialise(&mut self, velocity: &Field) {
        match self {
            Self::None | Self::SubgridStress(_) | Self::Enrichment(_) => {}
            Self::EddyViscosity(model) => model.initialise(velocity),
            Self::WallStress { wall, subgrid, .. } => {
                wall.initialise(velocity);
                subgrid.iter_mut().for_each(|model| model.initialise(velocity));
            }
            Self::Increments(model) => model.synchronise(velocity),
        }
    }

    /// Whether [`Self::update`] adds to the acceleration.
    pub fn has_explicit_terms(&self) -> bool {
        matches!(self, Self::SubgridStress(_) | Self::WallStress { .. } | Self::Enrichment(_))
    }

    /// Finds ν_t for the step from `time`, and adds the closure's explicit terms to `acceleration`, which is −∇·(u ⊗ u) at tⁿ, or zero
    /// with Runge-Kutta steps.
    pub fn update(&mut self, context: &StepContext, time: f64, acceleration: &mut Field) -> Result<(), StepError> {
        match self {
            Self::None | Self::Increments(_) => Ok(()),
            Self::EddyViscosity(model) => model.update(context),
            Self::SubgridStress(model) => {
                model.add_acceleration(&context.velocities[0], acceleration);
                Ok(())
            }
            Self::WallStress { wall, subgrid, stress } => {
                wall.add_friction(&context.velocities[0], time, context.bdf.dt, acceleration);
                stress.iter_mut().for_each(|model| model.add_acceleration(&context.velocities[0], acceleration));
                subgrid.as_mut().map_or(Ok(()), |model| model.update(context))
            }
            Self::Enrichment(model) => model.update(context, time, acceleration),
        }
    }

    /// The closure, if it models the flow next to the walls.
    pub fn wall_model(&mut self) -> Option<&mut dyn WallModel> {
        match self {
            Self::None | Self::EddyViscosity(_) | Self::SubgridStress(_) => None,
            Self::WallStress { wall, .. } => Some(&mut **wall),
            Self::Enrichment(model) => Some(&mut **model),
            Self::Increments(model) => Some(&mut **model),
        }
    }

    /// The closure, if it advances the scalars too. Otherwise they get an eddy diffusivity and a wall function.
    pub fn scalar_closure(&mut self) -> Option<&mut dyn ScalarClosure> {
        if let Self::Increments(model) = self { Some(model.scalar_closure()) } else { None }
    }

    /// The modelled profile in the cells on the walls, for the statistics.
    pub fn wall_layer(&self) -> Option<&dyn WallLayer> {
        match self {
            Self::None | Self::EddyViscosity(_) | Self::SubgridStress(_) | Self::Increments(_) => None,
            Self::WallStress { wall, .. } => Some(&**wall),
            Self::Enrichment(model) => Some(&**model),
        }
    }

    /// The closure's own fine fields, for the statistics and the output.
    pub fn lines(&self) -> Option<&dyn LineDiagnostics> {
        if let Self::Increments(model) = self { Some(&**model) } else { None }
    }

    /// The sheets of those lines.
    pub fn sheets(&self) -> impl Iterator<Item = &dyn LineSheet> {
        (0..).map_while(|index| self.lines()?.sheet(index))
    }

    pub fn lines_mut(&mut self) -> Option<&mut dyn LineDiagnostics> {
        if let Self::Increments(model) = self { Some(&mut **model) } else { None }
    }

    /// Saves or restores the closure's state.
    pub fn checkpoint(&mut self, archive: &mut Archive) {
        match self {
            Self::None | Self::SubgridStress(_) => {}
            Self::EddyViscosity(model) => model.checkpoint(archive),
            Self::WallStress { wall, subgrid, .. } => {
                wall.checkpoint(archive);
                subgrid.iter_mut().for_each(|model| model.checkpoint(archive));
            }
            Self::Enrichment(model) => model.checkpoint(archive),
            Self::Increments(model) => model.checkpoint(archive),
        }
    }
}
