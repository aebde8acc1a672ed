//! What a turbulence model supplies to work on the enriched velocity.

use eddyline_kernels::Pack;

use super::layer::EnrichedLayer;
use crate::archive::Archive;
use crate::dg::Field;
use crate::flow::{StepContext, StepError};
use crate::parallel::Scratch;

/// The usual [`EnrichedTurbulenceModel::relaxation`], at which the shapes follow the resolved eddies.
pub const RELAXATION: f64 = 0.2;

pub trait EnrichedTurbulenceModel: Send + Sync {
    /// A factor on the interior penalty on the boundary.
    const WALL_PENALTY: f64 = 1.0;

    /// Whether ν_t carries momentum through the top of the wall cells.
    const CROSSES_TOP: bool = true;

    /// The under-relaxation with which the shapes follow the latest wall stress in each step.
    fn relaxation(&self) -> f64 {
        RELAXATION
    }

    /// ν_t at the nodes, if the polynomials feel one.
    fn eddy_viscosity(&self) -> Option<&Field>;

    /// Sets ν_t for the step from tⁿ to tⁿ⁺¹, and adds any explicit terms to `acceleration`.
    fn update(
        &mut self,
        context: &StepContext,
        layer: &EnrichedLayer,
        acceleration: &mut Field,
    ) -> Result<(), StepError>;

    /// Sets the viscosities at each level of each line of the wall face `index`.
    fn viscosities(&self, layer: &EnrichedLayer, index: usize, result: &mut [ViscosityRatios], scratch: Scratch);

    /// Saves or restores all that a later step needs.
    fn checkpoint(&mut self, archive: &mut Archive);
}

/// (ν + ν_t) / ν as a 2 × 2 matrix, by rows. The velocity is a polynomial plus the law of the wall: a row is the
/// equation of one of these parts, and a column is the part whose gradient the viscosity multiplies.
pub type ViscosityRatios = [Pack; 4];
