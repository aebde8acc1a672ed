//! What a batch of lines did, for the coupling and the statistics.

use eddyline_kernels::Pack;

use super::budget::BudgetTerms;

/// Sums over the steps of one batch since the last reset.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct EddyCounters {
    /// Candidate eddies, each of which was tried on every lane.
    pub trials: u64,
    /// Accepted eddies, over all lanes.
    pub eddies: u64,
    /// Accepted eddies whose rate was above its bound, and which therefore occur too seldom.
    pub over_bound: u64,
    /// The momentum that each wall took, ∫ τ dt, as `[wall][component]`. It has the sign of the flow beside the wall.
    pub wall_impulse: [[Pack; 2]; 2],
    /// For each cell, the momentum of u and of w that eddies carried through its upper face, towards the far end.
    pub eddy_flux: Vec<[Pack; 2]>,
    /// The energy ∫ (u² + w²) / 2 dy lost in averaging eddies onto the cells.
    pub averaging_loss: Pack,
    /// The budgets are summed only if the caller has put them here.
    pub budget: Option<BudgetTerms>,
}

impl EddyCounters {
    /// Zeros, for lines of this many cells.
    pub fn new(cells: usize) -> Self {
        Self { eddy_flux: vec![Default::default(); cells], ..Self::default() }
    }

    /// Sets every sum to zero.
    pub fn reset(&mut self) {
        self.eddy_flux.fill(Default::default());
        *self = Self { eddy_flux: std::mem::take(&mut self.eddy_flux), ..Self::default() };
    }

    /// The momentum of u or w that the eddies brought into a cell.
    #[inline(always)]
    pub fn eddy_gain(&self, cell: usize, component: usize) -> Pack {
        let below = cell.checked_sub(1).unwrap_or(self.eddy_flux.len() - 1);
        self.eddy_flux[below][component] - self.eddy_flux[cell][component]
    }
}
