//! The moments in time on the lines of one sheet, in the lines' own directions u, w and v.

use eddyline_kernels::{LANES, Pack, add_scaled};

use super::record::{
    self, COVARIANCE, FLUX, MODELLED, MODELLED_FLUX, SCALAR_WIDTH, SCALARS, add_mean, add_scalar, add_velocity,
};
use crate::archive::Archive;
use crate::dg::Field;
use crate::flow::{LineSheet, line_sample};
use crate::mesh::Point;
use crate::odt::LineGrid;
use crate::parallel::Scratch;

/// A row starts as a [`record`] does. From [`MODELLED`] on it has the three modelled parts of a [`line_sample`], and from
/// here on, for each scalar, its record up to the eddies' flux along the line.
const ROW_SCALARS: usize = MODELLED + 3;
const ROW_SCALAR_WIDTH: usize = MODELLED_FLUX + 1;
/// No line has more cells than this.
const MOST_CELLS: usize = 1 << 16;

pub struct LineMoments {
    /// The centres of the cells that the moments are on.
    centres: Vec<f64>,
    boxes: usize,
    /// The packs in a row.
    width: usize,
    /// For each batch of lines: a row for each cell, and then one for the mean over each box.
    rows: Field,
    numbers: Vec<[Option<usize>; LANES]>,
}

impl LineMoments {
    pub fn new(sheet: &dyn LineSheet, scalars: usize) -> Self {
        let (grid, width, numbers) =
            (sheet.grid(), ROW_SCALARS + ROW_SCALAR_WIDTH * scalars, sheet.layout().cells.clone());
        let rows = Field::unallocated(numbers.len(), 0, width * (grid.cells() + grid.boxes()));
        Self { centres: grid.centres().to_vec(), boxes: grid.boxes(), width, rows, numbers }
    }

    /// Adds the lines after a step of length `dt`, with this fraction of the whole weight.
    pub fn add(&mut self, sheet: &dyn LineSheet, dt: f64, fraction: f64) {
        self.follow(sheet);
        let (grid, width) = (sheet.grid(), self.width);
        let sample_width = line_sample::width((width - ROW_SCALARS) / ROW_SCALAR_WIDTH);
        sheet.batches().each(
            self.rows.all(),
            #[inline(always)]
            |batch, rows, mut scratch| {
                let samples = scratch.take(sample_width * (grid.cells() + grid.boxes()));
                let (cells, boxes) = samples.split_at_mut(sample_width * grid.cells());
                sheet.sample(batch, dt, cells, scratch);
                boxes.fill(Pack::zero());
                for (mean, ends) in boxes.chunks_exact_mut(sample_width).zip(grid.box_starts().windows(2)) {
                    let length = grid.faces()[ends[1]] - grid.faces()[ends[0]];
                    for cell in ends[0]..ends[1] {
                        add_scaled(mean, grid.widths()[cell] / length, &cells[cell * sample_width..][..sample_width]);
                    }
                }
                for (row, sample) in rows.chunks_exact_mut(width).zip(samples.chunks_exact(sample_width)) {
                    let excess = add_velocity(row, [sample[0], sample[1], sample[2]], fraction);
                    for part in 0..3 {
                        add_mean(&mut row[MODELLED + part], sample[line_sample::MODELLED + part], fraction);
                    }
                    for (row, pair) in row[ROW_SCALARS..]
                        .chunks_exact_mut(ROW_SCALAR_WIDTH)
                        .zip(sample[line_sample::SCALARS..].chunks_exact(2))
                    {
                        add_scalar(row, pair[0], &excess, fraction);
                        add_mean(&mut row[MODELLED_FLUX], pair[1], fraction);
                    }
                }
            },
        );
    }

    /// Starts from zeros on the cells with these centres.
    fn allocate(&mut self, centres: Vec<f64>) {
        self.rows = Field::zeros(self.numbers.len(), self.width * (centres.len() + self.boxes));
        self.centres = centres;
    }

    /// If the lines have got other cells, interpolates the moments onto those.
    pub fn follow(&mut self, sheet: &dyn LineSheet) {
        let (centres, width) = (sheet.grid().centres(), self.width);
        if !self.rows.is_allocated() {
            self.allocate(centres.to_vec());
        }
        if centres == self.centres {
            return;
        }
        let mut rows = Field::zeros(self.numbers.len(), width * (centres.len() + self.boxes));
        for batch in 0..self.numbers.len() {
            let (old, (cells, boxes)) =
                (self.rows.batch(batch), rows.batch_mut(batch).split_at_mut(width * centres.len()));
            for (row, &centre) in cells.chunks_exact_mut(width).zip(centres) {
                for (cell, weight) in linear_weights(&self.centres, centre) {
                    add_scaled(row, weight, &old[cell * width..][..width]);
                }
            }
            boxes.copy_from_slice(&old[width * self.centres.len()..]);
        }
        (self.centres, self.rows) = (centres.to_vec(), rows);
    }

    pub fn checkpoint(&mut self, name: &str, archive: &mut Archive) {
        archive.checked(&format!("{name}.centres"), &mut self.centres, |stored, _| {
            (2..=MOST_CELLS).contains(&stored.len()) && stored.is_sorted_by(|a, b| a < b)
        });
        if !self.rows.is_allocated() || self.rows.width() != self.width * (self.centres.len() + self.boxes) {
            self.allocate(self.centres.clone());
        }
        archive.field(name, &self.numbers, &mut self.rows);
    }

    /// The row of moments in one cell of a batch.
    pub fn of_cell(&self, batch: usize, cell: usize) -> &[Pack] {
        &self.rows.batch(batch)[cell * self.width..][..self.width]
    }

    /// A row for what the means over a box leave out. The covariances are those of the line about these means, by the law
    /// of total covariance.
    pub fn within_box<'a>(&self, grid: &LineGrid, batch: usize, index: usize, scratch: &mut Scratch<'a>) -> &'a [Pack] {
        let (row, [first, end]) = (scratch.take(self.width), [index, index + 1].map(|at| grid.box_starts()[at]));
        row.copy_from_slice(self.of_cell(batch, self.centres.len() + index));
        let scalars = (ROW_SCALARS..self.width).step_by(ROW_SCALAR_WIDTH).flat_map(|at| at + 1..at + MODELLED_FLUX);
        for at in (COVARIANCE..MODELLED).chain(scalars) {
            row[at] = -row[at];
            for cell in first..end {
                row[at] +=
                    self.of_cell(batch, cell)[at] * (grid.widths()[cell] / (grid.faces()[end] - grid.faces()[first]));
            }
        }
        row
    }

    /// Sets a Cartesian record, which has no pressure, to one lane of a row. `axes` are the directions of u, w and v there.
    pub fn read(row: &[Pack], lane: usize, axes: [Point; 3], record: &mut [f64]) {
        let entry = |at: usize| row[at][lane];
        record.fill(0.0);
        (0..MODELLED).for_each(|at| record[at] = entry(at));
        let [turnover, u_flux, w_flux] = [0, 1, 2].map(|part| entry(MODELLED + part));
        record[MODELLED..MODELLED + 6].copy_from_slice(&[turnover, turnover, turnover, 0.0, w_flux, u_flux]);
        for (scalar, first) in
            record[SCALARS..].chunks_exact_mut(SCALAR_WIDTH).zip((ROW_SCALARS..).step_by(ROW_SCALAR_WIDTH))
        {
            (0..FLUX + 3).for_each(|at| scalar[at] = entry(first + at));
            scalar[MODELLED_FLUX + 2] = entry(first + MODELLED_FLUX);
        }
        record::project(record, transposed(axes));
    }
}

fn transposed(rows: [Point; 3]) -> [Point; 3] {
    [0, 1, 2].map(|c| rows.map(|row| row[c]))
}

/// The two of some ascending points, and their weights, that interpolate or extrapolate linearly to a position.
pub fn linear_weights(points: &[f64], position: f64) -> [(usize, f64); 2] {
    let above = points.partition_point(|&point| point <= position).clamp(1, points.len() - 1);
    let fraction = (position - points[above - 1]) / (points[above] - points[above - 1]);
    [(above - 1, 1.0 - fraction), (above, fraction)]
}
