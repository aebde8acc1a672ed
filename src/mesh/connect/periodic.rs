//! Joins two boundaries that are translations of each other.

use std::array;

use super::error::{Defect, MeshError};
use super::face::{CellFace, orientations};
use crate::mesh::search::SpatialIndex;
use crate::mesh::{Link, Mesh, Orientation, Period, Point, StructuredBlock};
use crate::vector::{difference, distance, norm};

/// The round-off in a mesher's coordinates, relative to the period.
const ROUND_OFF: f64 = 1e-8;

type FacePair = (CellFace, CellFace, Orientation);

impl Mesh {
    /// Makes two boundaries a periodic pair, and removes both from [`Mesh::boundaries`].
    ///
    /// A structured mesh stays structured if they are its opposite sides. The shift is positive along its main axis,
    /// whichever side is named first. An error leaves the mesh as it was.
    pub fn join_periodic(&mut self, first: usize, second: usize) -> Result<(), MeshError> {
        let [here, there] = [first, second].map(|boundary| self.boundary_faces(boundary));
        let shift = difference(self.bounding_box_centre(&there), self.bounding_box_centre(&here));
        let unpaired = |face: CellFace, side: usize, partner: usize| {
            let [side, partner] = [side, partner].map(|boundary| self.boundaries[boundary].clone());
            self.error(face, Defect::Unpaired { side, partner })
        };

        let centres = SpatialIndex::of_points(there.iter().map(|&face| self.face_centre(face)));
        let mut free = vec![true; there.len()];
        let mut pairs = Vec::with_capacity(here.len());
        for &face in &here {
            let centre = self.face_centre(face);
            let (at, orientation) = centres
                .within(self.tolerance(face, shift), array::from_fn(|c| centre[c] + shift[c]))
                .filter(|&at| free[at])
                .find_map(|at| Some((at, self.matching_orientation(face, there[at], shift)?)))
                .ok_or_else(|| unpaired(face, first, second))?;
            free[at] = false;
            pairs.push((face, there[at], orientation));
        }
        if let Some(at) = free.iter().position(|&free| free) {
            return Err(unpaired(there[at], second, first));
        }

        for &(here, there, orientation) in &pairs {
            self.join(here, there, orientation);
        }
        self.structured = self.structured.take().and_then(|structured| made_periodic(structured, &pairs));
        let [first, second] = [first, second].map(|boundary| self.boundaries[boundary].clone());
        self.add_period(if shift[main_axis(shift)] > 0.0 {
            Period { shift, faces: here, names: vec![[first, second]] }
        } else {
            Period { shift: shift.map(|component| -component), faces: there, names: vec![[second, first]] }
        });
        self.drop_empty_boundaries();
        Ok(())
    }

    /// Adds a period, or merges it into one with the same shift. Periods stay sorted by their main axis.
    fn add_period(&mut self, mut new: Period) {
        let tolerance = 10.0 * ROUND_OFF * norm(new.shift);
        // A shift along an axis must have exact zeros along the others.
        new.shift = new.shift.map(|component| if component.abs() < tolerance { 0.0 } else { component });
        if let Some(period) = self.periods.iter_mut().find(|old| distance(old.shift, new.shift) < tolerance) {
            period.faces.extend(new.faces);
            period.names.extend(new.names);
        } else {
            self.periods.push(new);
            self.periods.sort_by_key(|period| main_axis(period.shift));
        }
    }

    /// How far a node of this face may be from its partner.
    fn tolerance(&self, face: CellFace, shift: Point) -> f64 {
        1e-4 * self.face_width(face) + ROUND_OFF * norm(shift)
    }

    fn boundary_faces(&self, boundary: usize) -> Vec<CellFace> {
        self.faces().filter(|&(cell, face)| self.link(cell, face) == Link::Boundary(boundary)).collect()
    }

    /// The centre of the box around some faces.
    fn bounding_box_centre(&self, faces: &[CellFace]) -> Point {
        let nodes: Vec<_> = faces.iter().flat_map(|&face| self.face_nodes(face)).collect();
        array::from_fn(|c| {
            let along = || nodes.iter().map(|node| node[c]);
            0.5 * (along().fold(f64::INFINITY, f64::min) + along().fold(f64::NEG_INFINITY, f64::max))
        })
    }

    /// The orientation in which the shift takes every node of one face to a node of the other.
    pub(super) fn matching_orientation(&self, here: CellFace, there: CellFace, shift: Point) -> Option<Orientation> {
        let (own, other) = (self.face_nodes(here), self.face_nodes(there));
        let tolerance = self.tolerance(here, shift);
        orientations(self.dimension, here.1, there.1).find(|turn| {
            own.iter().enumerate().all(|(at, &node)| {
                distance(difference(other[turn.apply(at, self.order + 1)], node), shift) <= tolerance
            })
        })
    }
}

/// The first axis that has a large part of the shift. Every vector has a component of at least 0.577 of its length.
fn main_axis(shift: Point) -> usize {
    shift.iter().position(|component| component.abs() > 0.55 * norm(shift)).unwrap_or(0)
}

/// The block with one more periodic axis, if the pairs join exactly its two sides across that axis.
fn made_periodic(mut structured: StructuredBlock, pairs: &[FacePair]) -> Option<StructuredBlock> {
    let axis = pairs.first()?.0.1 / 2;
    let span = (structured.counts[axis] - 1) * structured.counts[..axis].iter().product::<usize>();
    let wraps = |&(here, there, orientation): &FacePair| {
        (here.1 / 2, there.1, here.0.abs_diff(there.0), orientation) == (axis, here.1 ^ 1, span, Orientation::default())
    };
    structured.periodic[axis] = true;
    let whole = pairs.len() * structured.counts[axis] == structured.counts.iter().product::<usize>();
    (whole && pairs.iter().all(wraps)).then_some(structured)
}
