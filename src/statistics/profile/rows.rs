//! The part of a line that lies in the fluid, and the points on it that get a row.

use crate::flow::{Flow, Settings};
use crate::mesh::{Crossing, Link, Mesh, Point, PointLocator};
use crate::statistics::sampling::SheetMap;
use crate::vector::{difference, subtract_scaled};

/// An end of a line moves onto a wall that is within this fraction of its length, as the rounding of a typed coordinate
/// may need. The end of a copy moves by up to the second fraction, since the cells of a round wall are not quite round.
const SNAP: [f64; 2] = [1e-3, 0.06];
/// A point is on a face if its reference coordinate is within this of it.
const ON_FACE: f64 = 1e-6;

/// Where a line meets a wall.
#[derive(Clone, Copy)]
pub struct WallFoot {
    pub t: f64,
    pub cell: usize,
    pub face: usize,
    pub reference: Point,
    pub boundary: usize,
}

pub struct FluidSegment {
    ends: [Point; 2],
    crossings: Vec<Crossing>,
    /// The range of the line's parameter t, from the first to the last point in the fluid.
    range: [f64; 2],
    /// The walls at those two points.
    pub walls: [Option<WallFoot>; 2],
}

impl FluidSegment {
    /// With an `original`, this is a copy of it, which reaches for the walls that the original ends on.
    pub fn new(locator: &PointLocator, settings: &Settings, ends: [Point; 2], original: Option<&Self>) -> Self {
        let reach = |end: usize| original.map_or(SNAP[0], |own| if own.walls[end].is_some() { SNAP[1] } else { 0.0 });
        let limits = original.map_or([0.0, 1.0], |own| own.range);
        let mut crossings = locator.trace(ends, [limits[0] - reach(0), limits[1] + reach(1)]);
        let foot = |crossing: Option<&Crossing>, end: usize| {
            let &Crossing { cell, range, references } = crossing?;
            (0..locator.mesh.faces_per_cell()).find_map(|face| {
                let Link::Boundary(boundary) = locator.mesh.link(cell, face) else { return None };
                let is_on = |end: usize| (references[end][face / 2] - (face % 2) as f64).abs() < ON_FACE;
                (settings.is_wall(boundary) && is_on(end) && !is_on(1 - end)).then_some(WallFoot {
                    t: range[end],
                    cell,
                    face,
                    reference: references[end],
                    boundary,
                })
            })
        };
        // Beyond an end that finds no wall, the line does not go on.
        let mut walls = [foot(crossings.first(), 0), foot(crossings.last(), 1)];
        if original.is_none() && walls.iter().any(Option::is_none) {
            let range =
                [0, 1].map(|end| limits[end] + if walls[end].is_some() { [-SNAP[0], SNAP[0]][end] } else { 0.0 });
            crossings = locator.trace(ends, range);
            walls = [foot(crossings.first(), 0), foot(crossings.last(), 1)];
        }
        let range =
            crossings.first().zip(crossings.last()).map_or(limits, |(first, last)| [first.range[0], last.range[1]]);
        Self { ends, crossings, range, walls }
    }

    /// The cell and the reference coordinates of the point that stands for `t` on the `original`. Walls map to walls.
    pub fn locate(&self, mesh: &Mesh, original: &Self, t: f64) -> Option<(usize, Point)> {
        let [from, to] =
            [0, 1].map(|end| original.walls[end].and(self.walls[end]).map_or(original.range[end], |wall| wall.t));
        let t = from + (t - original.range[0]) * (to - from) / (original.range[1] - original.range[0]);
        let crossing = self.crossings.iter().find(|crossing| (crossing.range[0]..=crossing.range[1]).contains(&t))?;
        let position = subtract_scaled(self.ends[0], t, difference(self.ends[0], self.ends[1]));
        Some((crossing.cell, crossing.reference_at(mesh, t, position)))
    }
}

pub struct RowPlacer<'a> {
    pub flow: &'a Flow,
    pub sheets: &'a [(usize, SheetMap<'a>)],
}

impl RowPlacer<'_> {
    /// In each cell, the finest of: its Gauss points, the cells of the lines through it, and the levels of a wall model.
    pub fn parameters(&self, segment: &FluidSegment) -> Vec<f64> {
        let in_cell = |&Crossing { cell, range: [from, to], references }: &Crossing| {
            // The fractions of the crossing at which a coordinate with these values at its ends passes `points`.
            let passing = |[first, last]: [f64; 2], points: &[f64]| -> Vec<f64> {
                points
                    .iter()
                    .map(|point| (point - first) / (last - first))
                    .filter(|fraction| (0.0..1.0).contains(fraction))
                    .collect()
            };
            let on_lines = self.sheets.iter().flat_map(|(_, map)| {
                let visits = (0..3).filter_map(|axis| map.visit(cell, axis));
                visits.map(|visit| passing(references.map(|at| map.coordinate(visit, at)), map.sheet.grid().centres()))
            });
            let on_levels = self.flow.closure.wall_layer().into_iter().flat_map(|layer| {
                wall_faces(self.flow, cell)
                    .map(|face| passing(references.map(|at| from_face(face, at)), &layer.levels().points))
            });
            let gauss = self.flow.space.basis.rule.points.clone();
            let mut fractions = on_lines.chain(on_levels).chain([gauss]).max_by_key(Vec::len).unwrap_or_default();
            fractions.sort_by(f64::total_cmp);
            fractions.into_iter().map(move |fraction| from + fraction * (to - from))
        };
        // A line that only grazes a cell has no rows there.
        let is_crossed =
            |crossing: &&Crossing| (0..3).any(|c| (crossing.references[0][c] - crossing.references[1][c]).abs() > 1e-3);
        segment.crossings.iter().filter(is_crossed).flat_map(in_cell).collect()
    }
}

/// The faces of a cell that lie on walls.
pub fn wall_faces(flow: &Flow, cell: usize) -> impl Iterator<Item = usize> {
    let mesh = &flow.space.mesh;
    (0..mesh.faces_per_cell())
        .filter(move |&face| matches!(mesh.link(cell, face), Link::Boundary(at) if flow.settings.is_wall(at)))
}

/// The distance of a reference point from a face.
pub fn from_face(face: usize, reference: Point) -> f64 {
    (reference[face / 2] - (face % 2) as f64).abs()
}
