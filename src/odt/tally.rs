//! What a batch of lines did, for statistics and budgets.

use eddyline_kernels::Pack;

use super::Ledger;

/// Sums over the steps of one batch since the last reset.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tally {
    /// Candidate eddies, each of which was tried on every lane.
    pub trials: u64,
    /// Accepted eddies, over all lanes.
    pub eddies: u64,
    /// Accepted eddies whose rate was above its bound, and which therefore occur too seldom.
    pub over_bound: u64,
    /// The momentum that each wall took, ∫ τ dt, as `[wall][component]`. It has the sign of the flow beside the wall.
    pub wall_impulse: [[Pack; 2]; 2],
    /// The change that eddies made to u in each cell.
    pub eddy_change: Vec<Pack>,
    /// The energy ∫ (u² + w²) / 2 dy lost in averaging eddies onto the cells.
    pub averaging_loss: Pack,
    /// It is kept up if the caller has opened one.
    pub ledger: Option<Ledger>,
}

impl Tally {
    /// An empty tally for lines of this many cells.
    pub fn new(cells: usize) -> Self {
        Self { eddy_change: vec![Pack::zero(); cells], ..Self::default() }
    }

    /// Sets every sum to zero.
    pub fn reset(&mut self) {
        self.eddy_change.fill(Pack::zero());
        *self = Self { eddy_change: std::mem::take(&mut self.eddy_change), ..Self::default() };
    }
}
