//! From a point of a cell to the lines of a sheet that pass it.

use std::collections::BTreeMap;

use crate::dg::Space;
use crate::flow::LineSheet;
use crate::mesh::{ALONG, Frame, Point};

/// A chord, and the number of a cell along it.
pub type ChordVisit = (usize, usize);

pub struct SheetMap<'a> {
    pub sheet: &'a dyn LineSheet,
    space: &'a Space,
    /// By the cell, and the axis of it that the chord runs along.
    visits: BTreeMap<(usize, usize), ChordVisit>,
    /// [`LineSheet::line_numbers`].
    pub lines: Vec<usize>,
}

impl<'a> SheetMap<'a> {
    pub fn new(space: &'a Space, sheet: &'a dyn LineSheet) -> Self {
        let of_chord = |(chord, frames): (usize, &'a Vec<Frame>)| {
            frames.iter().enumerate().map(move |(level, frame)| ((frame.cell, frame.axis()), (chord, level)))
        };
        Self {
            sheet,
            space,
            visits: sheet.chords().chords.iter().enumerate().flat_map(of_chord).collect(),
            lines: sheet.line_numbers(),
        }
    }

    /// The maps of the sheets that start on a wall, each with its index among all sheets.
    pub fn of_walls(space: &'a Space, sheets: impl Iterator<Item = &'a dyn LineSheet>) -> Vec<(usize, Self)> {
        sheets
            .enumerate()
            .filter(|(_, sheet)| sheet.grid().walls() > 0)
            .map(|(index, sheet)| (index, Self::new(space, sheet)))
            .collect()
    }

    /// Of all those sheets' passes through a cell, the one whose wall is nearest to a point, with its place in `maps`.
    pub fn nearest(maps: &[(usize, Self)], cell: usize, reference: Point) -> Option<(usize, ChordVisit)> {
        let visits = maps
            .iter()
            .enumerate()
            .flat_map(|(at, (_, map))| (0..3).filter_map(move |axis| Some((at, map.visit(cell, axis)?))));
        let distance = |&(at, visit): &(usize, ChordVisit)| {
            maps[at].1.sheet.grid().wall_distance(maps[at].1.coordinate(visit, reference))
        };
        visits.min_by(|a, b| (distance(a) as f32).total_cmp(&(distance(b) as f32)))
    }

    pub fn runs_along(&self, axis: usize) -> bool {
        self.visits.keys().any(|key| key.1 == axis)
    }

    pub fn visit(&self, cell: usize, axis: usize) -> Option<ChordVisit> {
        self.visits.get(&(cell, axis)).copied()
    }

    /// The line through a node of a cell, and the number of the node's box on it.
    pub fn box_of(&self, (chord, level): ChordVisit, node: usize) -> (usize, usize) {
        let n = self.space.basis.nodes_1d();
        let [i, j, along] = self.sheet.chords().chords[chord][level].indices(node, n);
        (self.lines[(chord * n + j) * n + i], level * n + along)
    }

    /// The position of a point on the grid of the lines.
    pub fn coordinate(&self, (chord, level): ChordVisit, reference: Point) -> f64 {
        let (grid, n) = (self.sheet.grid(), self.space.basis.nodes_1d());
        let [from, to] = [level, level + 1].map(|level| grid.faces()[grid.box_starts()[level * n]]);
        from + (to - from) * local(self.sheet.chords().chords[chord][level], reference, ALONG)
    }

    /// The four stacks about a point, as indices into [`Self::lines`], with the weights of bilinear interpolation between
    /// their middles. Beyond the sheet's outermost stacks, those stand alone.
    pub fn stacks_about(&self, (chord, level): ChordVisit, reference: Point) -> [(usize, f64); 4] {
        let (sheet, weights, n) = (self.sheet.chords(), &self.space.basis.rule.weights, self.space.basis.nodes_1d());
        let middle = |index: usize| weights[..index].iter().sum::<f64>() + weights[index] / 2.0;
        let neighbours = |chord: usize, direction: usize, position: f64| {
            let above = (0..n).filter(|&index| middle(index) <= position).count();
            let beyond =
                |side: usize, index: usize| sheet.beside[chord][2 * direction + side].map(|other| (other, index));
            let (lower, from) = above
                .checked_sub(1)
                .map_or((beyond(0, n - 1).unwrap_or((chord, 0)), -middle(0)), |at| ((chord, at), middle(at)));
            let (upper, to) = if above < n {
                ((chord, above), middle(above))
            } else {
                (beyond(1, 0).unwrap_or((chord, n - 1)), 1.0 + middle(0))
            };
            [(lower, (to - position) / (to - from)), (upper, (position - from) / (to - from))]
        };
        let [first, second] = [0, 1].map(|direction| local(sheet.chords[chord][level], reference, direction));
        let corners = neighbours(chord, 0, first).map(|((chord, i), along_first)| {
            neighbours(chord, 1, second)
                .map(|((chord, j), along_second)| ((chord * n + j) * n + i, along_first * along_second))
        });
        [corners[0][0], corners[0][1], corners[1][0], corners[1][1]]
    }

    /// The point at which one of those stacks starts.
    pub fn foot(&self, stack: usize) -> Point {
        let (points, n) = (&self.space.basis.rule.points, self.space.basis.nodes_1d());
        let frame = self.sheet.chords().chords[stack / (n * n)][0];
        self.space.mesh.position(frame.cell, frame.reference([points[stack % n], points[stack / n % n], 0.0]))
    }
}

/// A point's coordinate in one of a frame's directions.
fn local(frame: Frame, reference: Point, direction: usize) -> f64 {
    let face = frame.ahead[direction];
    if face % 2 == 1 { reference[face / 2] } else { 1.0 - reference[face / 2] }
}
