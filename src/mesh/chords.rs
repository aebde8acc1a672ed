//! Chords and sheets of a hex mesh. A chord is a chain of cells, each joined to the next through opposite faces, that
//! ends on the boundary or closes on itself. A sheet is a set of chords that lie side by side.

use std::collections::HashMap;

use super::{Link, Mesh};

/// The direction along a chord. Directions 0 and 1 are across it.
pub const ALONG: usize = 2;

/// A cell, with local directions that follow a chord whatever the cell's own reference axes are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Frame {
    pub cell: usize,
    /// For each local direction, the face of the cell that it points to.
    pub ahead: [usize; 3],
}

impl Frame {
    /// The cell's own axis that the chord runs along.
    pub fn axis(self) -> usize {
        self.ahead[ALONG] / 2
    }

    /// The cell's face on a local side. Side `2 * direction` lies behind, and side `2 * direction + 1` ahead.
    pub fn face(self, side: usize) -> usize {
        self.ahead[side / 2] ^ (1 - side % 2)
    }

    /// The cell's own index of the point that has these indices in the local directions, with `n` points along an edge.
    pub fn point(self, indices: [usize; 3], n: usize) -> usize {
        let term = |(index, face): (usize, usize)| [n - 1 - index, index][face % 2] * n.pow(face as u32 / 2);
        indices.into_iter().zip(self.ahead).map(term).sum()
    }

    /// The cell's reference coordinates of the point that has these coordinates in the local directions.
    pub fn reference(self, local: [f64; 3]) -> [f64; 3] {
        let mut reference = [0.0; 3];
        self.ahead.into_iter().zip(local).for_each(|(face, at)| reference[face / 2] = [1.0 - at, at][face % 2]);
        reference
    }

    /// The inverse of [`Self::point`].
    pub fn indices(self, point: usize, n: usize) -> [usize; 3] {
        self.ahead.map(|face| (face, point / n.pow(face as u32 / 2) % n)).map(|(face, i)| [n - 1 - i, i][face % 2])
    }
}

/// The boundary condition at an end of a chord.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChordEnd {
    Wall,
    /// A symmetry plane: no flow through it, and no friction.
    Slip,
    /// An inflow or an outflow.
    Open,
    /// The chord is periodic, and continues at its other end.
    Loop,
}

/// Chords that lie side by side, with the same number of cells and the same kinds of ends.
#[derive(Clone, Debug)]
pub struct ChordSheet {
    /// The cells of each chord, from its first end to its last.
    pub chords: Vec<Vec<Frame>>,
    /// For each chord, its neighbour on each of the four local sides, if that is in this sheet with the same
    /// directions.
    pub beside: Vec<[Option<usize>; 4]>,
    /// If the chords form a rectangle, their number along directions 0 and 1. They are then numbered with direction 0
    /// fastest.
    pub counts: Option<[usize; 2]>,
    pub ends: [ChordEnd; 2],
}

impl Mesh {
    /// The sheets of all chords that start at one of these `first_ends`, in that order and each chord once. `kind`
    /// gives the kind of end for the index of a boundary.
    pub fn sheets(&self, first_ends: &[ChordEnd], kind: impl Fn(usize) -> ChordEnd) -> Vec<ChordSheet> {
        let (mut sheets, mut is_taken) = (Vec::new(), vec![false; 3 * self.cell_count()]);
        for (&first_end, index) in first_ends.iter().flat_map(|end| (0..self.links.len()).map(move |at| (end, at))) {
            let (cell, face) = (index / 6, index % 6);
            let [first, second] = face_axes(face).map(|axis| 2 * axis + 1);
            let seed = Frame { cell, ahead: [first, second, face ^ 1] };
            if !is_taken[3 * cell + face / 2]
                && let Some((chord, far_end)) = self.chord(seed, first_end, &kind)
            {
                sheets.push(self.grow_sheet(chord, [first_end, far_end], &kind, &mut is_taken));
            }
        }
        sheets
    }

    /// The frame of the neighbour across a local side, or else the index of the boundary there.
    pub fn cross(&self, frame: Frame, side: usize) -> Result<Frame, usize> {
        let own = frame.face(side);
        let (cell, face, orientation) = match self.link(frame.cell, own) {
            Link::Cell { cell, face, orientation } => (cell, face, orientation),
            Link::Boundary(boundary) => return Err(boundary),
        };
        let carry = |ahead: usize| match face_axes(own).iter().position(|&axis| axis == ahead / 2) {
            None => face ^ (side % 2),
            Some(i) => {
                2 * face_axes(face)[i ^ usize::from(orientation.swapped)]
                    + ((ahead % 2) ^ usize::from(orientation.reversed[i]))
            }
        };
        Ok(Frame { cell, ahead: frame.ahead.map(carry) })
    }

    /// The chord that starts at `first_frame`, and its far end. `None` unless `first_end` lies behind that frame, or if
    /// the chord closes on itself with a twist.
    fn chord(
        &self,
        first_frame: Frame,
        first_end: ChordEnd,
        kind: &impl Fn(usize) -> ChordEnd,
    ) -> Option<(Vec<Frame>, ChordEnd)> {
        if self.cross(first_frame, 2 * ALONG).map_or_else(kind, |_| ChordEnd::Loop) != first_end {
            return None;
        }
        let mut chord = vec![first_frame];
        loop {
            match self.cross(chord[chord.len() - 1], 2 * ALONG + 1) {
                Ok(next) if (next.cell, next.axis()) != (first_frame.cell, first_frame.axis()) => chord.push(next),
                Ok(next) => return (next == first_frame).then_some((chord, ChordEnd::Loop)),
                Err(boundary) => return (first_end != ChordEnd::Loop).then(|| (chord, kind(boundary))),
            }
        }
    }

    /// The sheet around the chord `first`, by breadth-first search. `is_taken` marks each axis of each cell that is in
    /// a sheet.
    fn grow_sheet(
        &self,
        first: Vec<Frame>,
        ends: [ChordEnd; 2],
        kind: &impl Fn(usize) -> ChordEnd,
        is_taken: &mut [bool],
    ) -> ChordSheet {
        let parallel_chord = |chord: &[Frame], side: usize| {
            let (other, far_end) = self.chord(self.cross(chord[0], side).ok()?, ends[0], kind)?;
            let is_parallel = chord.iter().map(|&frame| self.cross(frame, side)).eq(other.iter().copied().map(Ok));
            (is_parallel && far_end == ends[1]).then_some(other)
        };
        let mut take = |chord: &[Frame]| {
            let is_free = !is_taken[3 * chord[0].cell + chord[0].axis()];
            chord.iter().for_each(|frame| is_taken[3 * frame.cell + frame.axis()] = true);
            is_free
        };
        take(&first);
        let (mut numbers, mut chords, mut beside) = (HashMap::from([(first[0], 0)]), vec![first], Vec::new());
        while beside.len() < chords.len() {
            let own = beside.len();
            beside.push([0, 1, 2, 3].map(|side| {
                let other = parallel_chord(&chords[own], side)?;
                if take(&other) {
                    numbers.insert(other[0], chords.len());
                    chords.push(other.clone());
                }
                numbers.get(&other[0]).copied()
            }));
        }
        ChordSheet { chords, beside, counts: None, ends }.numbered_by_rows()
    }
}

impl ChordSheet {
    /// The same sheet, numbered row by row if it is a rectangle.
    fn numbered_by_rows(self) -> Self {
        let walk = |start: usize, side: usize| {
            let next = |&chord: &usize| self.beside[chord][side].filter(|&next| next != start);
            std::iter::successors(Some(start), next).take(self.chords.len()).collect::<Vec<_>>()
        };
        let first = |start: usize, side: usize| {
            walk(start, side).pop().filter(|&last| self.beside[last][side].is_none()).unwrap_or(start)
        };
        let rows: Vec<Vec<usize>> = walk(first(first(0, 0), 2), 3).into_iter().map(|start| walk(start, 1)).collect();
        let (order, mut numbers) = (rows.concat(), vec![usize::MAX; self.chords.len()]);
        order.iter().enumerate().for_each(|(number, &chord)| numbers[chord] = number);
        if order.len() != numbers.len()
            || numbers.contains(&usize::MAX)
            || rows.iter().any(|row| row.len() != rows[0].len())
        {
            return self;
        }
        Self {
            chords: order.iter().map(|&chord| self.chords[chord].clone()).collect(),
            beside: order
                .iter()
                .map(|&chord| self.beside[chord].map(|other| other.map(|other| numbers[other])))
                .collect(),
            counts: Some([rows[0].len(), rows.len()]),
            ..self
        }
    }
}

/// The two reference axes along a face.
fn face_axes(face: usize) -> [usize; 2] {
    [[1, 2], [0, 2], [0, 1]][face / 2]
}
