//! The stacks of one sheet of chords: their layout, and their shapes.
//!
//! All lines of a sheet share one grid, whose coordinate measures volume. A line's `stretch` turns that into the distance
//! normal to the mesh surfaces that it crosses.

use eddyline_kernels::basis::Quadrature;
use eddyline_kernels::{LANES, Pack};

use super::shape::{BoxShape, Corners};
use crate::dg::{CoefficientTable, Layout, Space};
use crate::mesh::{ChordSheet, Frame, Link, Mesh, Orientation, StructuredBlock};

pub struct Stacks {
    pub sheet: ChordSheet,
    /// Boxes along an edge of a cell.
    pub n: usize,
    /// The stacks, as the cells of a 2D mesh.
    pub layout: Layout,
    /// Of the first end.
    pub area: f64,
    /// The edges of the cells along the lines.
    pub edges: Vec<f64>,
    /// For each line, its stack's number: by chord, then by its second and first index there.
    order: Vec<usize>,
}

impl Stacks {
    pub fn new(space: &Space, sheet: ChordSheet) -> Self {
        let n = space.basis.nodes_1d();
        let order = order(&sheet, n);
        let mut numbers = vec![0; order.len()];
        order.iter().enumerate().for_each(|(line, &stack)| numbers[stack] = line);
        // A stack with nothing beside it has its inner neighbour on both sides, and so no slope between them. A one-sided
        // slope would be unstable where fluid enters.
        let link = |line: usize, side: usize| {
            let (chord, mut indices) = (order[line] / (n * n), [order[line] % n, order[line] / n % n]);
            let (index, is_ahead) = (indices[side / 2], side % 2 == 1);
            let is_outer = index == if is_ahead { n - 1 } else { 0 };
            let other = if is_outer { sheet.beside[chord][side] } else { Some(chord) };
            indices[side / 2] = (index + if is_ahead == other.is_some() { 1 } else { n - 1 }) % n;
            let cell = numbers[(other.unwrap_or(chord) * n + indices[1]) * n + indices[0]];
            Link::Cell { cell, face: side ^ 1, orientation: Orientation::default() }
        };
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

        let whole = |frame: Frame| Corners::new(&space.mesh, frame, &Quadrature::gauss(1)).shape([0; 3]);
        let area: f64 = sheet.chords.iter().map(|chord| whole(chord[0])).map(|cell| cell.volume / cell.thickness).sum();
        let mut edges = vec![0.0];
        for level in 0..sheet.chords[0].len() {
            edges.push(edges[level] + sheet.chords.iter().map(|chord| whole(chord[level]).volume).sum::<f64>() / area);
        }
        Self { layout: Layout::new(&plane, space.world()), sheet, n, area, edges, order }
    }

    /// The boxes in a stack.
    pub fn height(&self) -> usize {
        (self.edges.len() - 1) * self.n
    }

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

    /// The boxes of a line, from its first end.
    pub fn boxes(&self, space: &Space, line: usize) -> Vec<BoxShape> {
        let (chord, [i, j]) = self.place(line);
        let of_cell = |&frame: &Frame| {
            let corners = Corners::new(&space.mesh, frame, &space.basis.rule);
            (0..self.n).map(move |level| corners.shape([i, j, level]))
        };
        self.sheet.chords[chord].iter().flat_map(of_cell).collect()
    }

    /// The metric of this rank's lines. `widths` are those of the boxes on the shared grid.
    pub fn metric(&self, space: &Space, widths: &[f64], is_closed: impl Fn(usize) -> bool) -> Metric {
        let mut metric = Metric {
            stretch: CoefficientTable::new(1),
            sides: CoefficientTable::new(4),
            feet: Vec::new(),
            areas: Vec::new(),
        };
        for batch in 0..self.layout.batches() {
            let lines = self.layout.cells[batch].map(|line| line.or(self.layout.cells[batch][0]).unwrap_or(0));
            let (boxes, occupied) = (lines.map(|line| self.boxes(space, line)), self.layout.occupied[batch]);
            let is_open = |lane: usize, at: usize, side: usize| {
                let (chord, indices) = self.place(lines[lane]);
                let is_outer = indices[side / 2] == (side % 2) * (self.n - 1);
                !(is_outer && space.mesh.cross(self.sheet.chords[chord][at / self.n], side).is_err_and(&is_closed))
            };
            push_rounded(&mut metric.stretch, widths.len(), 1, |at, _| {
                Pack::from_fn(|lane| boxes[lane][at].thickness / widths[at])
            });
            push_rounded(&mut metric.sides, widths.len(), 4, |at, side| {
                let scale = |lane: usize| {
                    f64::from(is_open(lane, at, side)) * boxes[lane][at].sides[side] / boxes[lane][at].volume
                };
                Pack::from_fn(scale) * occupied * if side % 2 == 0 { 0.25 } else { -0.25 }
            });
            let tangent =
                |which: usize| [0, 1, 2].map(|c| Pack::from_fn(|lane| boxes[lane][0].tangents[which][c]) * occupied);
            metric.feet.push([tangent(0), tangent(1)]);
            metric.areas.push(Pack::from_fn(|lane| boxes[lane][0].volume / boxes[lane][0].thickness) * occupied);
        }
        metric
    }
}

/// Each table has a group for each batch, with a row for each box or one for all.
pub struct Metric {
    pub stretch: CoefficientTable,
    /// For each side, its area over four times the volume: positive behind and negative ahead, and zero where it is closed.
    pub sides: CoefficientTable,
    /// The directions of u and w at the first end.
    pub feet: Vec<[[Pack; 3]; 2]>,
    /// Of the first end.
    pub areas: Vec<Pack>,
}

/// Rounds to single precision, so that equal boxes share their rows.
pub fn push_rounded(table: &mut CoefficientTable, rows: usize, width: usize, entry: impl Fn(usize, usize) -> Pack) {
    let entries: Vec<Pack> = (0..rows * width).map(|at| entry(at / width, at % width).cast::<f32>().cast()).collect();
    let is_uniform = entries.chunks(width).all(|row| row == &entries[..width]);
    table.push(if is_uniform { 1 } else { rows }, |row, at| entries[row * width + at]);
}

/// A rectangle is numbered row by row. Any other sheet is dealt out so that the lines of a batch lie far apart, since they
/// share their candidates for eddies.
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
