//! The limited multilevel deconvolution (Glawe 2015, section 3.6.1), for boxes with any number of uneven cells.
//!
//! Each level halves every part of the line that has more than one cell. The halves lie on a straight line through the
//! part's mean, whose slope is iterated from the values at its two faces.

use eddyline_kernels::Pack;

use super::constraint::WallConstraint;
use crate::odt::LineGrid;
use crate::parallel::Scratch;

const ITERATIONS: usize = 4;

pub struct Multilevel {
    levels: Vec<Vec<Interval>>,
}

#[derive(Clone, Copy)]
struct Interval {
    width: f64,
    /// From its centre to those of its halves: zeros if it is one cell.
    offsets: [f64; 2],
}

/// The parts of one level, and what is known of them.
struct BisectionLevel<'a> {
    parts: &'a [Interval],
    means: &'a [Pack],
    is_periodic: bool,
    /// How many ends, from the first, are held at zero.
    zero_ends: usize,
}

impl Multilevel {
    pub fn new(grid: &LineGrid) -> Self {
        let (faces, mut starts, mut levels) = (grid.faces(), grid.box_starts().to_vec(), Vec::new());
        while starts.len() <= grid.cells() {
            let (mut parts, mut finer) = (Vec::new(), vec![0]);
            for cells in starts.windows(2) {
                let (lower, upper) = (faces[cells[0]], faces[cells[1]]);
                let gap = |face: &usize| (faces[*face] - lower.midpoint(upper)).abs();
                let cut = (cells[0] + 1..cells[1]).min_by(|a, b| gap(a).total_cmp(&gap(b)));
                let offsets = cut.map_or([0.0; 2], |cut| [upper, lower].map(|end| (faces[cut] - end) / 2.0));
                parts.push(Interval { width: upper - lower, offsets });
                finer.extend(cut.into_iter().chain([cells[1]]));
            }
            levels.push(parts);
            starts = finer;
        }
        Self { levels }
    }

    /// Of any number of components in a row.
    pub fn apply(
        &self,
        grid: &LineGrid,
        means: &[Pack],
        constraint: WallConstraint,
        fine: &mut [Pack],
        mut scratch: Scratch,
    ) {
        let (cells, boxes) = (grid.cells(), grid.box_starts().len() - 1);
        let (coarse, derivatives, earlier) = (scratch.take(cells), scratch.take(cells), scratch.take(cells));
        let zero_ends = if matches!(constraint, WallConstraint::Zero) { grid.walls() } else { 0 };
        for (fine, means) in fine.chunks_exact_mut(cells).zip(means.chunks_exact(boxes)) {
            fine[..boxes].copy_from_slice(means);
            for parts in &self.levels {
                coarse.copy_from_slice(fine);
                let level = BisectionLevel { parts, means: coarse, is_periodic: grid.is_periodic(), zero_ends };
                for iteration in 0..ITERATIONS {
                    earlier.copy_from_slice(derivatives);
                    let known = (iteration > 0).then_some(&*earlier);
                    (0..parts.len()).for_each(|at| derivatives[at] = level.derivative(at, known));
                }
                let halves = parts.iter().enumerate().flat_map(|(at, part)| {
                    let (mean, derivative) = (coarse[at], level.limit(at, derivatives));
                    part.offsets
                        .map(|offset| mean + derivative * offset)
                        .into_iter()
                        .take(1 + usize::from(part.offsets[1] > 0.0))
                });
                fine.iter_mut().zip(halves).for_each(|(value, half)| *value = half);
            }
        }
    }
}

impl BisectionLevel<'_> {
    /// The value nearest to one side of a part, and its distance from that side. Without derivatives it is the mean.
    fn within(&self, at: usize, side: usize, derivatives: Option<&[Pack]>) -> (Pack, f64) {
        let (Interval { width, offsets }, mean) = (self.parts[at], self.means[at]);
        derivatives.map_or((mean, width / 2.0), |derivatives| {
            (mean + derivatives[at] * offsets[side], width / 2.0 - offsets[side].abs())
        })
    }

    /// As [`Self::within`], across that side.
    fn beyond(&self, at: usize, side: usize, derivatives: Option<&[Pack]>) -> (Pack, f64) {
        let count = self.parts.len();
        match at == [0, count - 1][side] && !self.is_periodic {
            true if side < self.zero_ends => (Pack::zero(), 0.0),
            true => self.within(at, side, derivatives),
            false => self.within((at + [count - 1, 1][side]) % count, 1 - side, derivatives),
        }
    }

    /// From face values that are interpolated between the nearest known ones (eqs. 126-133).
    fn derivative(&self, at: usize, derivatives: Option<&[Pack]>) -> Pack {
        let [lower, upper] = [0, 1].map(|side| {
            let ((own, near), (other, far)) = (self.within(at, side, derivatives), self.beyond(at, side, derivatives));
            (own * far + other * near) / (near + far)
        });
        (upper - lower) / self.parts[at].width
    }

    /// Where the means are monotone and the halves would not be, the smaller one-sided derivative takes over (eq. 135).
    fn limit(&self, at: usize, derivatives: &[Pack]) -> Pack {
        let rise = |side: usize, derivatives: Option<&[Pack]>| {
            let ((own, near), (other, far)) = (self.within(at, side, derivatives), self.beyond(at, side, derivatives));
            (other - own) * ([-1.0, 1.0][side] / (near + far))
        };
        let (coarse, fine) =
            ([rise(0, None), rise(1, None)], [rise(0, Some(derivatives)), derivatives[at], rise(1, Some(derivatives))]);
        Pack::from_fn(|lane| {
            let [below, above] = [coarse[0][lane], coarse[1][lane]];
            let turns = below * above >= 0.0 && fine.iter().any(|rise| rise[lane] * (below + above) < 0.0);
            match turns || below * above == 0.0 {
                true if below.abs() < above.abs() => below,
                true => above,
                false => derivatives[at][lane],
            }
        })
    }
}
