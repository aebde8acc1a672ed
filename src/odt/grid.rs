//! The cells of a line, graded from any walls.

/// The growth of the cell width with the distance from the wall.
const GROWTH: f64 = 0.1;

/// The cells of a line, grouped into boxes.
#[derive(Clone, Debug)]
pub struct Grid {
    /// On a loop, these three run around it twice, so that an eddy across the seam is one slice.
    pub(super) faces: Vec<f64>,
    pub(super) widths: Vec<f64>,
    pub(super) centres: Vec<f64>,
    box_starts: Vec<usize>,
    cells: usize,
    walls: usize,
    is_loop: bool,
}

impl Grid {
    /// Cells of width about min(`viscous_length` + wall distance / 10, `widest[b]`) in box `b`.
    ///
    /// `box_faces` ascend from the wall, and each becomes a face. All lengths must be positive.
    pub fn graded(box_faces: &[f64], widest: &[f64], viscous_length: f64, has_far_wall: bool) -> Self {
        assert!(!widest.is_empty() && box_faces.len() == widest.len() + 1, "each box needs its widest cell");
        assert!(viscous_length > 0.0 && widest.iter().all(|&width| width > 0.0), "cell widths must be positive");
        let (start, end) = (box_faces[0], box_faces[widest.len()]);
        // A free end is graded as the middle of a channel is.
        let walls = [start, if has_far_wall { end } else { 2.0 * end - start }];
        let (mut faces, mut box_starts) = (vec![walls[0]], vec![0]);
        for (ends, &widest) in box_faces.windows(2).zip(widest) {
            let grading = Grading { walls, finest: viscous_length.min(widest), widest };
            let (start, end) = (grading.index(ends[0]), grading.index(ends[1]));
            // The nudge makes a box and its mirror image round the same way at a tie.
            let cells = (end - start + 1e-6).round() as usize;
            faces.extend((1..cells).map(|face| grading.position(start + (end - start) * face as f64 / cells as f64)));
            faces.push(ends[1]);
            box_starts.push(faces.len() - 1);
        }
        Self::from_faces(faces, box_starts, 1 + usize::from(has_far_wall), false)
    }

    /// Cells of width about `widest[b]` in box `b`, on a line that is closed, or free of stress at both ends.
    pub fn without_walls(box_faces: &[f64], widest: &[f64], is_loop: bool) -> Self {
        let Self { mut faces, box_starts, cells, .. } = Self::graded(box_faces, widest, f64::INFINITY, true);
        for face in (1..=cells).filter(|_| is_loop) {
            faces.push(faces[face] + faces[cells] - faces[0]);
        }
        Self::from_faces(faces, box_starts, 0, is_loop)
    }

    fn from_faces(faces: Vec<f64>, box_starts: Vec<usize>, walls: usize, is_loop: bool) -> Self {
        let widths = faces.windows(2).map(|ends| ends[1] - ends[0]).collect();
        let centres = faces.windows(2).map(|ends| ends[0].midpoint(ends[1])).collect();
        Self { faces, widths, centres, cells: box_starts[box_starts.len() - 1], box_starts, walls, is_loop }
    }

    /// How many ends are walls. A single wall is the first end.
    pub fn walls(&self) -> usize {
        self.walls
    }

    pub fn is_loop(&self) -> bool {
        self.is_loop
    }

    pub fn length(&self) -> f64 {
        self.faces[self.cells] - self.faces[0]
    }

    /// The cell on the first lap that a cell of the first two laps is.
    #[inline(always)]
    pub fn wrap(&self, cell: usize) -> usize {
        if cell < self.cells { cell } else { cell - self.cells }
    }

    pub fn wall_distance(&self, position: f64) -> f64 {
        let to_far_end = self.faces[self.cells()] - position;
        (position - self.faces[0]).min(if self.walls == 2 { to_far_end } else { f64::INFINITY })
    }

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
        let face = if self.is_loop { (face + self.cells - 1) % self.cells + 1 } else { face };
        (self.faces[(face + 1).min(self.widths.len())] - self.faces[face.saturating_sub(1)]) / 2.0
    }
}

/// The map between a position and a continuous cell index ∫ dy / width, which is zero midway between the walls.
struct Grading {
    walls: [f64; 2],
    finest: f64,
    widest: f64,
}

impl Grading {
    fn index(&self, position: f64) -> f64 {
        let (below, above) = (position - self.walls[0], self.walls[1] - position);
        (self.cells_to_middle() - self.cells_within(below.min(above))).copysign(below - above)
    }

    fn position(&self, index: f64) -> f64 {
        let cells = self.cells_to_middle() - index.abs();
        let growing = cells.min(self.cells_within(self.growing_depth()));
        let distance = self.finest * (GROWTH * growing).exp_m1() / GROWTH + (cells - growing) * self.widest;
        if index < 0.0 { self.walls[0] + distance } else { self.walls[1] - distance }
    }

    fn cells_within(&self, distance: f64) -> f64 {
        let growing = distance.min(self.growing_depth());
        (GROWTH * growing / self.finest).ln_1p() / GROWTH + (distance - growing) / self.widest
    }

    fn cells_to_middle(&self) -> f64 {
        self.cells_within((self.walls[1] - self.walls[0]) / 2.0)
    }

    /// The wall distance at which the cells reach their widest.
    fn growing_depth(&self) -> f64 {
        (self.widest - self.finest) / GROWTH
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
            let grid = Grid::graded(&boxes, &[1.0 / 48.0; 32], 1.0 / re_tau, true);
            for (centre, width) in grid.centres().iter().zip(grid.widths()) {
                let wanted = (1.0 / re_tau + 0.1 * (1.0 - centre.abs())).min(1.0 / 48.0);
                assert!((width / wanted - 1.0).abs() < 0.2, "Re_tau {re_tau}, at {centre}");
            }
            assert!(grid.faces().iter().zip(grid.faces().iter().rev()).all(|(a, b)| (a + b).abs() < 1e-14));
            assert_eq!(grid.box_starts().iter().map(|&cell| grid.faces()[cell]).collect::<Vec<_>>(), boxes);
        }
    }

    #[test]
    fn each_box_has_its_own_widest_cell_and_at_least_one_cell() {
        let grid = Grid::graded(&[3.0, 4.0, 4.001, 6.001], &[0.25, 0.25, 1.0], f64::INFINITY, true);
        assert_eq!(grid.box_starts(), [0, 4, 5, 7]);
    }
}
