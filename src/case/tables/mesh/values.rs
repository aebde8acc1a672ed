//! Readers for the values that several kinds of mesh share.

use super::{MAX_CELLS, MAX_STRETCH, keys};
use crate::case::error::KeyError;
use crate::case::reader::{TableReader, ValueReader};
use crate::mesh::Point;

/// The limit on the nodes of all cells' shapes, which take 24 bytes each.
const MAX_NODES: u64 = 1 << 26;

/// `mesh.cells`: one count for each axis.
pub fn cells(entry: &ValueReader) -> Result<Vec<usize>, KeyError> {
    let dimension = entry.list()?.len();
    if !(2..=3).contains(&dimension) {
        return Err(entry.error(format!("needs 2 or 3 entries, but has {dimension}"), "Give one count for each axis."));
    }
    let counts = entry.vector(dimension, |count| count.integer(1..=MAX_CELLS))?;
    let total = counts.iter().copied().fold(1, u64::saturating_mul);
    if total > MAX_CELLS {
        let problem = format!("makes {total} cells, and the limit is {MAX_CELLS}");
        return Err(entry.error(problem, "Use fewer cells, of a higher mesh.degree if need be."));
    }
    Ok(counts.into_iter().map(|count| count as usize).collect())
}

/// Refuses a curved mesh whose shapes would have more than [`MAX_NODES`] nodes.
pub fn check_curved_cells(table: &TableReader, total: usize, dimension: usize, order: usize) -> Result<(), KeyError> {
    let limit = MAX_CELLS.min(MAX_NODES / (order as u64 + 1).pow(dimension as u32));
    if total as u64 > limit {
        let problem = format!("makes {total} cells, and the limit for a curved mesh of this degree is {limit}");
        return Err(table.error(keys::CELLS, problem, "Use fewer cells."));
    }
    Ok(())
}

pub fn length(entry: &ValueReader) -> Result<f64, KeyError> {
    entry.number_that("positive, from 1e-12 to 1e12", |size| (1e-12..=1e12).contains(&size))
}

/// γ of a tanh clustering.
pub fn clustering(entry: &ValueReader) -> Result<f64, KeyError> {
    entry.number_that("from 0 to 8", |stretch| (0.0..=MAX_STRETCH).contains(&stretch))
}

/// `mesh.stretch`: one γ for each axis.
pub fn stretch(table: &TableReader, dimension: usize) -> Result<Point, KeyError> {
    Ok(table.optional(keys::STRETCH, |entry| entry.point(dimension, clustering))?.unwrap_or_default())
}
