//! Diffusion that differs from line to line: ∂u/∂t = ∂/∂y ((ν + ν_S)/σ² ∂u/∂y) + f, for a stretch σ.
//!
//! With blowing or suction it also takes the advection −v_w/σ ∂u/∂y, by central differences.

use eddyline_kernels::Pack;

use super::counters::EddyCounters;
use super::diffusion::UniformDiffusion;
use super::grid::LineGrid;
use super::parameters::OdtParameters;
use super::scalars::ScalarBoundary;
use super::wall_motion::{Transpiration, WallTransfers};

/// The cells of the smallest eddy that a line resolves: two for each copy of the triplet map.
const RESOLVED_EDDY_CELLS: f64 = 6.0;

/// The LU factors of one substep, in every lane.
#[derive(Clone, Debug, Default)]
pub struct VariableDiffusion {
    /// For each cell: the weight of the one below, its width over the pivot, and the weight of the one above.
    rows: Vec<[Pack; 3]>,
    pub transfers: WallTransfers,
    /// On a periodic line, the Sherman-Morrison correction: what each cell gains for a unit jump between the ends.
    seam: Vec<Pack>,
    duration: f64,
}

/// 1 + ν_S/ν at the upper face of a cell, by the ensemble mean closure (Schmidt et al. 2005, eq. 20).
///
/// ν_S = C C_emc l² (|∂u/∂y| + |∂w/∂y|) stands for the eddies shorter than the smallest resolved one, of length l. It takes
/// the viscous penalty as they would, with u_K = 2/27 l ∂u/∂y, and so vanishes where the line is resolved.
#[inline(always)]
pub fn ensemble_mean(parameters: &OdtParameters, grid: &LineGrid, state: &[Pack], cell: usize, stretch: Pack) -> Pack {
    let ((u, w), next) = (state.split_at(grid.cells()), grid.wrap(cell + 1));
    let scale = RESOLVED_EDDY_CELLS.powi(2) * grid.widths()[cell].midpoint(grid.widths()[next]);
    let reynolds = ((u[next] - u[cell]).abs() + (w[next] - w[cell]).abs()) * stretch * (scale / parameters.viscosity);
    // 13.5 = 27/2 turns the Reynolds number of u_K into that of l ∂u/∂y.
    let excess = (reynolds * reynolds - parameters.viscous_penalty * 13.5 * 13.5).max(Pack::zero());
    excess.sqrt() * (parameters.eddy_rate * parameters.ensemble_mean) + 1.0
}

impl VariableDiffusion {
    /// `stretch` has an entry for each box, or one for all. `viscosity_ratio` is the factor on ν above a cell of some stretch,
    /// and `at_start` that at the first end. Where it is zero at an end, the value there is not given.
    #[inline(always)]
    pub fn factorise(
        &mut self,
        grid: &LineGrid,
        uniform: &UniformDiffusion,
        (stretch, transpiration): (&[Pack], Option<&Transpiration>),
        at_start: Pack,
        viscosity_ratio: impl Fn(usize, Pack) -> Pack,
    ) {
        let (starts, last, one) = (grid.box_starts(), stretch.len() - 1, Pack::splat(1.0));
        self.duration = uniform.duration();
        self.rows.clear();
        let at_wall = if grid.is_periodic() { 0.0 } else { self.duration * uniform.conductances[0] };
        let mut below = at_start * at_wall / (stretch[0] * stretch[0]);
        let (mut backward, mut across_seam) = (Pack::zero(), Pack::zero());
        self.transfers = WallTransfers { diffusive: [below; 2], ..WallTransfers::default() };
        let is_given = |transfer: Pack| transfer.map(|transfer| f64::from(transfer > 0.0));
        if let Some(Transpiration([first, _])) = transpiration {
            self.transfers.advective[0] = *first * is_given(below) * self.duration;
            below += self.transfers.advective[0];
        }
        for (index, cells) in starts.windows(2).enumerate() {
            let own = stretch[index.min(last)];
            let next = if grid.is_periodic() && cells[1] == grid.cells() { 0 } else { (index + 1).min(last) };
            let (within, across) = (one / (own * own), one / (own * stretch[next]));
            for cell in cells[0]..cells[1] {
                let mut above = (if cell + 1 == cells[1] { across } else { within })
                    * (viscosity_ratio(cell, own) * (self.duration * uniform.conductances[cell + 1]));
                if grid.is_periodic() && cell + 1 == grid.cells() {
                    across_seam = std::mem::take(&mut above);
                }
                let (width, mut next_below) = (grid.widths()[cell], above);
                if let Some(transpiration) = transpiration {
                    let carried = transpiration.at(grid, grid.faces()[cell + 1]) * self.duration;
                    if cell + 1 < grid.cells() {
                        (above, next_below) = (above - carried.half(), above + carried.half());
                    } else {
                        self.transfers.advective[1] = -carried * is_given(above);
                        above += self.transfers.advective[1];
                    }
                }
                let inverse = one / (below * (one - backward) + above + width);
                backward = above * inverse;
                self.rows.push([below * inverse, inverse * width, backward]);
                below = next_below;
            }
        }
        self.transfers.diffusive[1] = below;
        self.seam.clear();
        if grid.is_periodic() {
            self.join_ends(grid, across_seam);
        }
    }

    /// The formula of Sherman and Morrison, for a flux from the last cell to the first.
    #[inline(always)]
    fn join_ends(&mut self, grid: &LineGrid, transfer: Pack) {
        let (last, mut carried) = (grid.cells() - 1, Pack::zero());
        for (cell, &[forward, own, _]) in self.rows.iter().enumerate() {
            let source = (f64::from(cell == 0) - f64::from(cell == last)) / grid.widths()[cell];
            carried = own * source + forward * carried;
            self.seam.push(carried);
        }
        carried = Pack::zero();
        for (response, &[.., backward]) in self.seam.iter_mut().zip(&self.rows).rev() {
            *response += backward * carried;
            carried = *response;
        }
        let flux = transfer / (transfer * (self.seam[0] - self.seam[last]) + 1.0);
        for response in &mut self.seam {
            *response *= flux;
        }
    }

    /// As [`UniformDiffusion::advance`].
    #[inline(always)]
    pub fn advance(&self, state: &mut [Pack], force: &[Pack], counters: &mut EddyCounters) {
        let cells = self.rows.len();
        let ((u, w), (on_u, on_w)) = (state.split_at_mut(cells), force.split_at(cells));
        let mut carried = [Pack::zero(); 2];
        for (((u, w), (&on_u, &on_w)), &[forward, own, _]) in
            u.iter_mut().zip(&mut *w).zip(on_u.iter().zip(on_w)).zip(&self.rows)
        {
            *u = (*u + on_u * self.duration) * own + forward * carried[0];
            *w = (*w + on_w * self.duration) * own + forward * carried[1];
            carried = [*u, *w];
        }
        carried = [Pack::zero(); 2];
        for ((u, w), &[.., backward]) in u.iter_mut().zip(&mut *w).zip(&self.rows).rev() {
            (*u, *w) = (*u + backward * carried[0], *w + backward * carried[1]);
            carried = [*u, *w];
        }
        let jumps = [u[cells - 1] - u[0], w[cells - 1] - w[0]];
        for ((u, w), &response) in u.iter_mut().zip(&mut *w).zip(&self.seam) {
            (*u, *w) = (*u + response * jumps[0], *w + response * jumps[1]);
        }
        for (impulse, (transfer, cell)) in
            counters.wall_impulse.iter_mut().zip(self.transfers.diffusive.into_iter().zip([0, cells - 1]))
        {
            *impulse = [impulse[0] + u[cell] * transfer, impulse[1] + w[cell] * transfer];
        }
    }

    /// One substep of a scalar, on lines with this stretch at their ends. Gives what diffused in through a unit area of each.
    #[inline(always)]
    pub fn advance_scalar(
        &self,
        grid: &LineGrid,
        line: &mut [Pack],
        source: &[Pack],
        ends: &[ScalarBoundary; 2],
        stretch: [Pack; 2],
    ) -> [Pack; 2] {
        let (outermost, mut inputs) = ([0, line.len() - 1], [Pack::zero(); 2]);
        let WallTransfers { diffusive, advective } = self.transfers;
        for (end, ScalarBoundary { is_dirichlet, given }) in ends.iter().copied().enumerate() {
            inputs[end] = given * (diffusive[end] + (-is_dirichlet + 1.0) * self.duration / stretch[end]);
            line[outermost[end]] += (inputs[end] + given * advective[end]) / grid.widths()[outermost[end]];
        }
        let mut carried = Pack::zero();
        for ((value, &source), &[forward, own, _]) in line.iter_mut().zip(source).zip(&self.rows) {
            carried = (*value + source * self.duration) * own + forward * carried;
            *value = carried;
        }
        carried = Pack::zero();
        for (value, &[.., backward]) in line.iter_mut().zip(&self.rows).rev() {
            carried = *value + backward * carried;
            *value = carried;
        }
        let jump = line[outermost[1]] - line[0];
        for (value, &response) in line.iter_mut().zip(&self.seam) {
            *value += response * jump;
        }
        [0, 1].map(|end| (inputs[end] - diffusive[end] * line[outermost[end]]) * stretch[end])
    }
}
