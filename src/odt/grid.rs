//! The cells of a line, graded from any walls.

use eddyline_kernels::Pack;

/// The growth of the cell width with the distance from the wall.
const GROWTH: f64 = 0.1;

/// The cells of a line, grouped into boxes.
#[derive(Clone, Debug)]
pub struct LineGrid {
    /// On a periodic line these three cover two periods, so that an eddy across the ends is one slice.
    pub(super) faces: Vec<f64>,
    pub(super) widths: Vec<f64>,
    pub(super) centres: Vec<f64>,
    box_starts: Vec<usize>,
    cells: usize,
    walls: usize,
    is_periodic: bool,
}

impl LineGrid {
    /// Cells of width about min(ν/u_τ + wall distance / 10, `widest[b]`) in box `b`.
    ///
    /// `box_faces` ascend from the first wall, and each becomes a face. `viscous_lengths` has ν/u_τ for that wall, and
    /// for any wall at the far end. All lengths must be positive.
    pub fn graded(box_faces: &[f64], widest: &[f64], viscous_lengths: &[f64]) -> Self {
        assert!(!widest.is_empty() && box_faces.len() == widest.len() + 1, "each box needs its widest cell");
        assert!(viscous_lengths.iter().chain(widest).all(|&width| width > 0.0), "cell widths must be positive");
        let (start, end) = (box_faces[0], box_faces[widest.len()]);
        // A free end is graded as the middle of a channel is.
        let walls = [start, if viscous_lengths.len() == 2 { end } else { 2.0 * end - start }];
        let (mut faces, mut box_starts) = (vec![walls[0]], vec![0]);
        for (ends, &widest) in box_faces.windows(2).zip(widest) {
            let finest = [0, viscous_lengths.len() - 1].map(|wall| viscous_lengths[wall].min(widest));
            let grading = Grading { walls, finest, widest };
            let (start, end) = (grading.index(ends[0]), grading.index(ends[1]));
            // The nudge makes a box and its mirror image round the same way at a tie.
            let cells = (end - start + 1e-6).round() as usize;
            faces.extend((1..cells).map(|face| grading.position(start + (end - start) * face as f64 / cells as f64)));
            faces.push(ends[1]);
            box_starts.push(faces.len() - 1);
        }
        Self::from_faces(faces, box_starts, viscous_lengths.len(), false)
    }

    /// Cells of width about `widest[b]` in box `b`, on a line that is periodic, or free of stress at both ends.
    pub fn without_walls(box_faces: &[f64], widest: &[f64], is_periodic: bool) -> Self {
        let Self { mut faces, box_starts, cells, .. } = Self::graded(box_faces, widest, &[f64::INFINITY; 2]);
        for face in (1..=cells).filter(|_| is_periodic) {
            faces.push(faces[face] + faces[cells] - faces[0]);
        }
        Self::from_faces(faces, box_starts, 0, is_periodic)
    }

    fn from_faces(faces: Vec<f64>, box_starts: Vec<usize>, walls: usize, is_periodic: bool) -> Self {
        let widths = faces.windows(2).map(|ends| ends[1] - ends[0]).collect();
        let centres = faces.windows(2).map(|ends| ends[0].midpoint(ends[1])).collect();
        Self { faces, widths, centres, cells: box_starts[box_starts.len() - 1], box_starts, walls, is_periodic }
    }

    /// How many ends are walls. A single wall is the first end.
    pub fn walls(&self) -> usize {
        self.walls
    }

    pub fn is_periodic(&self) -> bool {
        self.is_periodic
    }

    pub fn length(&self) -> f64 {
        self.faces[self.cells] - self.faces[0]
    }

    /// The cell index modulo the length of a periodic line, for `cell` < 2 N.
    #[inline(always)]
    pub fn wrap(&self, cell: usize) -> usize {
        if cell < self.cells { cell } else { cell - self.cells }
    }

    /// The distance of a position from the nearer wall.
    pub fn wall_distance(&self, position: f64) -> f64 {
        let to_far_end = self.faces[self.cells()] - position;
        (position - self.faces[0]).min(if self.walls == 2 { to_far_end } else { f64::INFINITY })
    }

    /// The box that holds a position. On a periodic line that may lie in the next period.
    pub fn box_at(&self, position: f64) -> usize {
        self.box_of(self.wrap(self.faces[1..self.widths.len()].partition_point(|&face| face <= position)))
    }

    /// The box that holds a cell.
    pub fn box_of(&self, cell: usize) -> usize {
        self.box_starts.partition_point(|&start| start <= cell) - 1
    }

    /// The number of cells.
    pub fn cells(&self) -> usize {
        self.cells
    }

    /// The number of boxes.
    pub fn boxes(&self) -> usize {
        self.box_starts.len() - 1
    }

    /// The positions of the faces, both walls included.
    pub fn faces(&self) -> &[f64] {
        &self.faces[..=self.cells]
    }

    /// The widths of the cells.
    pub fn widths(&self) -> &[f64] {
        &self.widths[..self.cells]
    }

    /// The midpoints of the cells.
    pub fn centres(&self) -> &[f64] {
        &self.centres[..self.cells]
    }

    /// The first cell of each box, and then the number of cells.
    pub fn box_starts(&self) -> &[usize] {
        &self.box_starts
    }

    /// The distance between the centres on either side of a face; at a wall, that from the wall to the centre.
    pub fn spacing(&self, face: usize) -> f64 {
        let face = if self.is_periodic { (face + self.cells - 1) % self.cells + 1 } else { face };
        (self.faces[(face + 1).min(self.widths.len())] - self.faces[face.saturating_sub(1)]) / 2.0
    }

    /// Sets `new` to the cell means on this grid of the piecewise linear line that has the cell means `old` on another
    /// grid with the same boxes. It conserves the integral over each box, and adds no extremes.
    pub fn remap(&self, from: &Self, old: &[Pack], new: &mut [Pack]) {
        let (last, zero) = (from.cells - 1, Pack::zero());
        let difference = |face: usize| (old[face] - old[face - 1]) / from.spacing(face);
        let minmod = |a: Pack, b: Pack| a.min(b).max(zero) + a.max(b).min(zero);
        let mut first = 0;
        for (cell, mean) in new.iter_mut().enumerate() {
            let (lower, upper) = (self.faces[cell], self.faces[cell + 1]);
            *mean = zero;
            for source in (first..from.cells).take_while(|&source| from.faces[source] < upper) {
                let (start, end) = (lower.max(from.faces[source]), upper.min(from.faces[source + 1]));
                let is_inner = source > 0 && source < last;
                let slope = if is_inner { minmod(difference(source), difference(source + 1)) } else { zero };
                let value = old[source] + slope * (start.midpoint(end) - from.centres[source]);
                *mean += value * ((end - start) / (upper - lower));
                first = source;
            }
        }
    }
}

/// The map between a position and a continuous cell index ∫ dy / width, which is zero midway between the walls.
struct Grading {
    walls: [f64; 2],
    /// The width of the cells at each wall.
    finest: [f64; 2],
    widest: f64,
}

impl Grading {
    fn index(&self, position: f64) -> f64 {
        let (below, above) = (position - self.walls[0], self.walls[1] - position);
        let wall = usize::from(above < below);
        (self.cells_to_middle(wall) - self.cells_within(wall, below.min(above))).copysign(below - above)
    }

    fn position(&self, index: f64) -> f64 {
        let wall = usize::from(index >= 0.0);
        let cells = self.cells_to_middle(wall) - index.abs();
        let growing = cells.min(self.cells_within(wall, self.growing_depth(wall)));
        let distance = self.finest[wall] * (GROWTH * growing).exp_m1() / GROWTH + (cells - growing) * self.widest;
        [self.walls[0] + distance, self.walls[1] - distance][wall]
    }

    fn cells_within(&self, wall: usize, distance: f64) -> f64 {
        let growing = distance.min(self.growing_depth(wall));
        (GROWTH * growing / self.finest[wall]).ln_1p() / GROWTH + (distance - growing) / self.widest
    }

    fn cells_to_middle(&self, wall: usize) -> f64 {
        self.cells_within(wall, (self.walls[1] - self.walls[0]) / 2.0)
    }

    /// The distance from a wall at which the cells reach their widest.
    fn growing_depth(&self, wall: usize) -> f64 {
        (self.widest - self.finest[wall]) / GROWTH
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::odt::tests::gauss_boxes;

    #[test]
    fn cells_follow_the_grading_and_mirror_each_other() {
        let boxes: Vec<f64> = gauss_boxes().iter().map(|y| y - 1.0).collect();
        for re_tau in [10.0, 180.0, 5186.0, 1e7] {
            let grid = LineGrid::graded(&boxes, &[1.0 / 48.0; 32], &[1.0 / re_tau; 2]);
            for (centre, width) in grid.centres().iter().zip(grid.widths()) {
                let wanted = (1.0 / re_tau + 0.1 * (1.0 - centre.abs())).min(1.0 / 48.0);
                assert!((width / wanted - 1.0).abs() < 0.2, "Re_tau {re_tau}, at {centre}");
            }
            assert!(grid.faces().iter().zip(grid.faces().iter().rev()).all(|(a, b)| (a + b).abs() < 1e-14));
            assert_eq!(grid.box_starts().iter().map(|&cell| grid.faces()[cell]).collect::<Vec<_>>(), boxes);
        }
    }

    #[test]
    fn each_wall_has_its_own_grading_and_a_remap_keeps_the_box_means() {
        let [coarse, fine] =
            [[1e-2; 2], [1e-4, 1e-3]].map(|lengths| LineGrid::graded(&gauss_boxes(), &[1.0 / 48.0; 32], &lengths));
        let (first, last) = (fine.widths()[0], fine.widths()[fine.cells() - 1]);
        assert!((first / 1e-4 - 1.0).abs() < 0.2 && (last / 1e-3 - 1.0).abs() < 0.2, "{first} {last}");
        for (from, to) in [(&coarse, &fine), (&fine, &coarse)] {
            let old: Vec<Pack> = from.centres().iter().map(|y| Pack::splat((9.0 * y).sin())).collect();
            let mut new = vec![Pack::zero(); to.cells()];
            to.remap(from, &old, &mut new);
            let integral = |grid: &LineGrid, values: &[Pack], index: usize| {
                let cells = grid.box_starts()[index]..grid.box_starts()[index + 1];
                cells.map(|cell| values[cell][0] * grid.widths()[cell]).sum::<f64>()
            };
            assert!((0..32).all(|index| (integral(from, &old, index) - integral(to, &new, index)).abs() < 1e-15));
            assert!(to.centres().iter().zip(&new).all(|(y, value)| (value[0] - (9.0 * y).sin()).abs() < 0.06));
        }
    }

    #[test]
    fn each_box_has_its_own_widest_cell_and_at_least_one_cell() {
        let grid = LineGrid::graded(&[3.0, 4.0, 4.001, 6.001], &[0.25, 0.25, 1.0], &[f64::INFINITY; 2]);
        assert_eq!(grid.box_starts(), [0, 4, 5, 7]);
    }
}
