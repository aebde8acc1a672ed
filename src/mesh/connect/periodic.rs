//! Joins two boundaries that are translations of each other.

use std::array;

use super::face::{Face, orientations};
use super::nearby::Nearby;
use super::{Defect, MeshError};
use crate::mesh::{Link, Mesh, Orientation, Period, Point, StructuredBlock};
use crate::vector::{difference, distance, norm};

/// The round-off in a mesher's coordinates, relative to the period.
const ROUND_OFF: f64 = 1e-8;

type Pair = (Face, Face, Orientation);

impl Mesh {
    /// Makes a period of two boundaries, and removes both from [`Mesh::boundaries`]. A lattice survives if they are
    /// opposite sides of it. The period points up its main axis, whichever side is named first. A fault leaves the
    /// mesh as it was.
    pub fn join_periodic(&mut self, first: usize, second: usize) -> Result<(), MeshError> {
        let [here, there] = [first, second].map(|boundary| self.boundary_faces(boundary));
        let shift = difference(self.middle(&there), self.middle(&here));
        let unpaired = |face: Face, side: usize, partner: usize| {
            let [side, partner] = [side, partner].map(|boundary| self.boundaries[boundary].clone());
            self.fault(face, Defect::Unpaired { side, partner })
        };

        let centres = Nearby::new(there.iter().map(|&face| self.face_centre(face)));
        let mut free = vec![true; there.len()];
        let mut pairs = Vec::with_capacity(here.len());
        for &face in &here {
            let centre = self.face_centre(face);
            let (at, orientation) = centres
                .within(self.tolerance(face, shift), array::from_fn(|c| centre[c] + shift[c]))
                .filter(|&at| free[at])
                .find_map(|at| Some((at, self.meeting(face, there[at], shift)?)))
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
        self.structured = self.structured.take().and_then(|lattice| wrapped(lattice, &pairs));
        let [first, second] = [first, second].map(|boundary| self.boundaries[boundary].clone());
        self.add_period(if shift[main_axis(shift)] > 0.0 {
            Period { shift, faces: here, names: vec![[first, second]] }
        } else {
            Period { shift: shift.map(|component| -component), faces: there, names: vec![[second, first]] }
        });
        self.drop_empty_boundaries();
        Ok(())
    }

    /// Keeps one period for each shift, in the order of the axes.
    fn add_period(&mut self, mut new: Period) {
        let noise = 10.0 * ROUND_OFF * norm(new.shift);
        // A shift along an axis must have exact zeros along the others.
        new.shift = new.shift.map(|component| if component.abs() < noise { 0.0 } else { component });
        if let Some(period) = self.periods.iter_mut().find(|old| distance(old.shift, new.shift) < noise) {
            period.faces.extend(new.faces);
            period.names.extend(new.names);
        } else {
            self.periods.push(new);
            self.periods.sort_by_key(|period| main_axis(period.shift));
        }
    }

    /// How far a node of this face may be from its partner.
    fn tolerance(&self, face: Face, shift: Point) -> f64 {
        1e-4 * self.face_width(face) + ROUND_OFF * norm(shift)
    }

    fn boundary_faces(&self, boundary: usize) -> Vec<Face> {
        self.faces().filter(|&(cell, face)| self.link(cell, face) == Link::Boundary(boundary)).collect()
    }

    /// The centre of the box around some faces.
    fn middle(&self, faces: &[Face]) -> Point {
        let nodes: Vec<_> = faces.iter().flat_map(|&face| self.face_nodes(face)).collect();
        array::from_fn(|c| {
            let along = || nodes.iter().map(|node| node[c]);
            0.5 * (along().fold(f64::INFINITY, f64::min) + along().fold(f64::NEG_INFINITY, f64::max))
        })
    }

    /// The orientation in which the shift takes every node of one face to a node of the other.
    pub(super) fn meeting(&self, here: Face, there: Face, shift: Point) -> Option<Orientation> {
        let (own, other) = (self.face_nodes(here), self.face_nodes(there));
        let tolerance = self.tolerance(here, shift);
        orientations(self.dimension, here.1, there.1).find(|turn| {
            own.iter().enumerate().all(|(at, &node)| {
                distance(difference(other[turn.apply(at, self.order + 1)], node), shift) <= tolerance
            })
        })
    }
}

/// The first axis along which a shift is about as long as along any.
fn main_axis(shift: Point) -> usize {
    shift.iter().position(|component| component.abs() > 0.55 * norm(shift)).unwrap_or(0)
}

/// The lattice with one more axis that wraps round, if the pairs are just those that do so.
fn wrapped(mut lattice: StructuredBlock, pairs: &[Pair]) -> Option<StructuredBlock> {
    let axis = pairs.first()?.0.1 / 2;
    let span = (lattice.counts[axis] - 1) * lattice.counts[..axis].iter().product::<usize>();
    let wraps = |&(here, there, orientation): &Pair| {
        (here.1 / 2, there.1, here.0.abs_diff(there.0), orientation) == (axis, here.1 ^ 1, span, Orientation::default())
    };
    lattice.periodic[axis] = true;
    let whole = pairs.len() * lattice.counts[axis] == lattice.counts.iter().product::<usize>();
    (whole && pairs.iter().all(wraps)).then_some(lattice)
}
