//! The stacks of one sheet of chords: their layout, and their shapes.
//!
//! All lines of a sheet share one grid, whose coordinate measures volume. A line's `stretch` turns that into the distance
//! normal to the mesh surfaces that it crosses.

use std::sync::OnceLock;

use eddyline_kernels::LANES;
use eddyline_kernels::basis::Quadrature;

use super::neighbours::StackNeighbours;
use super::shape::{BoxCorners, BoxFrame, BoxShape, box_faces};
use crate::dg::{Layout, Space};
use crate::mesh::{ALONG, ChordEnd, ChordSheet, Frame, Link, Mesh, Orientation, StructuredBlock};

pub struct Stacks {
    pub sheet: ChordSheet,
    /// The boxes along an edge of a cell: k + 1.
    pub n: usize,
    /// The stacks, as the cells of a 2D mesh.
    pub layout: Layout,
    pub neighbours: StackNeighbours,
    /// The area of the first end.
    pub area: f64,
    /// The edges of the DG cells, and the widths of the boxes, on the grid of the lines.
    pub edges: Vec<f64>,
    pub box_widths: Vec<f64>,
    /// The depth of the layer on a wall: the mean true length of the lines, or half of that between two walls.
    pub depth: f64,
    pub wall_box: MeanWallBox,
    /// For each line, its stack's number: by chord, then by its second and first index there.
    order: Vec<usize>,
}

/// The boxes at the first end of a sheet, in the mean over its area.
#[derive(Clone, Copy)]
pub struct MeanWallBox {
    /// [`BoxShape::filter_width`].
    pub filter_width: f64,
    pub thickness: f64,
    /// The longer of the two spacings along the wall, over the shorter.
    pub aspect_ratio: f64,
}

impl Stacks {
    pub fn new(space: &Space, sheet: ChordSheet) -> Self {
        let n = space.basis.nodes_1d();
        let order = order(&sheet, n);
        let mut numbers = vec![0; order.len()];
        order.iter().enumerate().for_each(|(line, &stack)| numbers[stack] = line);
        // A stack with nothing beside it has its inner neighbour on both sides, and so no derivative across it. A one-sided
        // difference would be unstable where fluid enters.
        let link = |line: usize, side: usize| {
            let (chord, mut indices) = (order[line] / (n * n), [order[line] % n, order[line] / n % n]);
            let (index, is_ahead) = (indices[side / 2], side % 2 == 1);
            let is_outer = index == if is_ahead { n - 1 } else { 0 };
            let other = if is_outer { sheet.beside[chord][side] } else { Some(chord) };
            indices[side / 2] = (index + if is_ahead == other.is_some() { 1 } else { n - 1 }) % n;
            let cell = numbers[(other.unwrap_or(chord) * n + indices[1]) * n + indices[0]];
            Link::Cell { cell, face: side ^ 1, orientation: Orientation::default() }
        };
        // A 2D mesh with a cell for each stack gives the lines their batches and their halo. It needs no nodes.
        let plane = Mesh {
            dimension: 2,
            order: 1,
            nodes: Vec::new(),
            links: (0..4 * order.len()).map(|at| link(at / 4, at % 4)).collect(),
            boundaries: Vec::new(),
            periods: Vec::new(),
            structured: sheet.counts.map(|[i, j]| StructuredBlock {
                counts: [i * n, j * n, 1],
                periodic: [false; 3],
                edges: None,
            }),
        };

        let cell_shape = |&frame: &Frame| BoxCorners::new(&space.mesh, frame, &Quadrature::gauss(1)).shape([0; 3]);
        let on_wall: Vec<BoxShape> = sheet.chords.iter().map(|chord| cell_shape(&chord[0])).collect();
        let areas: Vec<f64> = on_wall.iter().map(|cell| cell.volume / cell.thickness).collect();
        let area: f64 = areas.iter().sum();
        let mean = |cells: &[BoxShape], value: fn(&BoxShape) -> f64| {
            cells.iter().zip(&areas).map(|(cell, area)| value(cell) * area).sum::<f64>() / area
        };
        let (mut edges, mut length) = (vec![0.0], 0.0);
        for level in 0..sheet.chords[0].len() {
            let cells: Vec<BoxShape> = sheet.chords.iter().map(|chord| cell_shape(&chord[level])).collect();
            edges.push(edges[level] + cells.iter().map(|cell| cell.volume).sum::<f64>() / area);
            length += mean(&cells, |cell| cell.thickness);
        }
        let layout = Layout::new(&plane, space.world());
        Self {
            neighbours: StackNeighbours::new(&layout, space.batches.isa),
            box_widths: box_faces(&edges, &space.basis.rule).windows(2).map(|faces| faces[1] - faces[0]).collect(),
            depth: if sheet.ends[1] == ChordEnd::Wall { length / 2.0 } else { length },
            wall_box: MeanWallBox {
                filter_width: mean(&on_wall, BoxShape::filter_width) / n as f64,
                thickness: mean(&on_wall, |cell| cell.thickness) * space.basis.rule.weights[0],
                aspect_ratio: mean(&on_wall, |&BoxShape { widths: [a, b], .. }| a.max(b) / a.min(b)),
            },
            layout,
            sheet,
            n,
            area,
            edges,
            order,
        }
    }

    /// How many ends are walls. A single wall is the first end.
    pub fn walls(&self) -> usize {
        self.sheet.ends.iter().filter(|&&end| end == ChordEnd::Wall).count()
    }

    /// The boundary at an end of a chord, if it is a wall.
    pub fn wall_at(&self, mesh: &Mesh, chord: usize, end: usize) -> Option<usize> {
        let frames = &self.sheet.chords[chord];
        let boundary = mesh.cross(frames[end * (frames.len() - 1)], 2 * ALONG + end).err();
        boundary.filter(|_| self.sheet.ends[end] == ChordEnd::Wall)
    }

    /// The length of the lines on their grid.
    pub fn length(&self) -> f64 {
        self.edges[self.edges.len() - 1]
    }

    /// The boxes in a stack.
    pub fn height(&self) -> usize {
        (self.edges.len() - 1) * self.n
    }

    /// The number of stacks, on all ranks.
    pub fn count(&self) -> usize {
        self.order.len()
    }

    /// The chord of a line, and its two indices across the chord.
    pub fn place(&self, line: usize) -> (usize, [usize; 2]) {
        let (stack, n) = (self.order[line], self.n);
        (stack / (n * n), [stack % n, stack / n % n])
    }

    /// The inverse of [`Self::place`], for every line in the order of chord, then second and first index.
    pub fn lines(&self) -> Vec<usize> {
        let mut lines = vec![0; self.count()];
        self.order.iter().enumerate().for_each(|(line, &stack)| lines[stack] = line);
        lines
    }

    /// The line in each lane of a batch. An empty lane repeats the first.
    pub fn lines_of(&self, batch: usize) -> [usize; LANES] {
        self.layout.cells[batch].map(|line| line.or(self.layout.cells[batch][0]).unwrap_or(0))
    }

    /// The cell that a line passes at this level from its first end.
    pub fn frame(&self, line: usize, level: usize) -> Frame {
        self.sheet.chords[self.place(line).0][level]
    }

    /// Whether a side of a line's stack is a side of its chord.
    pub fn is_outer(&self, line: usize, side: usize) -> bool {
        self.place(line).1[side / 2] == side % 2 * (self.n - 1)
    }

    /// Whether another stack of the sheet lies on a side of a line's.
    pub fn has_neighbour(&self, line: usize, side: usize) -> bool {
        !self.is_outer(line, side) || self.sheet.beside[self.place(line).0][side].is_some()
    }
}

/// Gives the shapes of the boxes of a sheet. It keeps the corners of each chord that was asked for, so drop it soon.
pub struct StackShapes<'a> {
    space: &'a Space,
    stacks: &'a Stacks,
    corners: Vec<OnceLock<Vec<BoxCorners>>>,
}

impl<'a> StackShapes<'a> {
    pub fn new(space: &'a Space, stacks: &'a Stacks) -> Self {
        Self { space, stacks, corners: stacks.sheet.chords.iter().map(|_| OnceLock::new()).collect() }
    }

    /// The boxes of a line from its first end, each as the corners of its cell and its indices there.
    fn boxes(&self, line: usize) -> impl Iterator<Item = (&BoxCorners, [usize; 3])> {
        let ((chord, [i, j]), n) = (self.stacks.place(line), self.stacks.n);
        let of_cell = |&frame: &Frame| BoxCorners::new(&self.space.mesh, frame, &self.space.basis.rule);
        let cells = self.corners[chord].get_or_init(|| self.stacks.sheet.chords[chord].iter().map(of_cell).collect());
        cells.iter().flat_map(move |corners| (0..n).map(move |level| (corners, [i, j, level])))
    }

    pub fn frames_of_line(&self, line: usize) -> impl Iterator<Item = BoxFrame> {
        self.boxes(line).map(|(corners, indices)| corners.frame(indices))
    }

    /// The shapes of a line's boxes, from its first end.
    pub fn of_line(&self, line: usize) -> Vec<BoxShape> {
        self.boxes(line).map(|(corners, indices)| corners.shape(indices)).collect()
    }

    /// Those of each of [`Stacks::lines_of`].
    pub fn of_batch(&self, batch: usize) -> [Vec<BoxShape>; LANES] {
        self.stacks.lines_of(batch).map(|line| self.of_line(line))
    }
}

/// The stack of each line. A rectangle is numbered row by row. Any other sheet is dealt out so that the lines of a
/// batch lie far apart, since they share their candidates for eddies.
fn order(sheet: &ChordSheet, n: usize) -> Vec<usize> {
    let count = sheet.chords.len() * n * n;
    let Some([row, _]) = sheet.counts else {
        let batches = count.div_ceil(LANES);
        return (0..batches * LANES)
            .map(|place| place % LANES * batches + place / LANES)
            .filter(|&stack| stack < count)
            .collect();
    };
    let stack = |[i, j]: [usize; 2]| ((i / n + row * (j / n)) * n + j % n) * n + i % n;
    (0..count).map(|line| stack([line % (row * n), line / (row * n)])).collect()
}
