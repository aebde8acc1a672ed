//! Diffusion on lines that are each stretched in their own way: ∂u/∂t = ∂/∂y (ν/σ² ∂u/∂y) + f.

use eddyline_kernels::Pack;

use super::diffusion::Diffusion;
use super::{Grid, Tally};

/// The LU factors of one substep, in every lane.
#[derive(Clone, Debug, Default)]
pub struct Stretched {
    /// For each cell: the weight of the one below, the inverse pivot, and the weight of the one above.
    rows: Vec<[Pack; 3]>,
    /// The momentum that each wall takes for a unit velocity beside it.
    transfers: [Pack; 2],
    duration: f64,
}

impl Stretched {
    /// `stretch` has an entry for each box, or one for all.
    #[inline(always)]
    pub fn factorise(&mut self, grid: &Grid, even: &Diffusion, stretch: &[Pack]) {
        let (starts, last) = (grid.box_starts(), stretch.len() - 1);
        self.duration = even.duration();
        self.rows.clear();
        let mut below = Pack::splat(self.duration * even.conductances[0]) / (stretch[0] * stretch[0]);
        let mut backward = Pack::zero();
        self.transfers[0] = below;
        for (owner, cells) in starts.windows(2).enumerate() {
            let own = stretch[owner.min(last)];
            let (within, across) =
                (Pack::splat(1.0) / (own * own), Pack::splat(1.0) / (own * stretch[(owner + 1).min(last)]));
            for cell in cells[0]..cells[1] {
                let above = (if cell + 1 == cells[1] { across } else { within })
                    * (self.duration * even.conductances[cell + 1]);
                let width = grid.widths()[cell];
                let inverse = Pack::splat(1.0) / (below * (Pack::splat(1.0) - backward) + above + width);
                backward = above * inverse;
                self.rows.push([below * inverse, inverse * width, backward]);
                below = above;
            }
        }
        self.transfers[1] = below;
    }

    /// As [`Diffusion::advance`].
    #[inline(always)]
    pub fn advance(&self, state: &mut [Pack], force: &[Pack], tally: &mut Tally) {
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
        for (impulse, (transfer, cell)) in
            tally.wall_impulse.iter_mut().zip(self.transfers.into_iter().zip([0, cells - 1]))
        {
            *impulse = [impulse[0] + u[cell] * transfer, impulse[1] + w[cell] * transfer];
        }
    }
}
