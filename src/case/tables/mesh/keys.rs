//! The keys that the generators share.

use super::{MOST_CELLS, STRONGEST_CLUSTERING};
use crate::case::error::Fault;
use crate::case::reader::{Entry, Table};
use crate::mesh::Point;

/// The nodes of all cells' shapes, which take 24 bytes each.
const MOST_NODES: u64 = 1 << 26;

/// One count for each axis.
pub fn cells(entry: &Entry) -> Result<Vec<usize>, Fault> {
    let dimension = entry.list()?.len();
    if !(2..=3).contains(&dimension) {
        return Err(entry.fault(format!("needs 2 or 3 entries, but has {dimension}"), "Give one count for each axis."));
    }
    let counts = entry.vector(dimension, |count| count.whole(1..=MOST_CELLS))?;
    let total = counts.iter().copied().fold(1, u64::saturating_mul);
    if total > MOST_CELLS {
        let problem = format!("makes {total} cells, and the limit is {MOST_CELLS}");
        return Err(entry.fault(problem, "Use fewer cells, of a higher mesh.degree if need be."));
    }
    Ok(counts.into_iter().map(|count| count as usize).collect())
}

/// Refuses more curved cells than their shapes have room for.
pub fn check_curved_cells(table: &Table, total: usize, dimension: usize, order: usize) -> Result<(), Fault> {
    let limit = MOST_CELLS.min(MOST_NODES / (order as u64 + 1).pow(dimension as u32));
    if total as u64 > limit {
        let problem = format!("makes {total} cells, and the limit for a curved mesh of this degree is {limit}");
        return Err(table.fault("cells", problem, "Use fewer cells."));
    }
    Ok(())
}

pub fn length(entry: &Entry) -> Result<f64, Fault> {
    entry.number_that("positive, from 1e-12 to 1e12", |size| (1e-12..=1e12).contains(&size))
}

/// γ of a tanh clustering.
pub fn clustering(entry: &Entry) -> Result<f64, Fault> {
    entry.number_that("from 0 to 8", |stretch| (0.0..=STRONGEST_CLUSTERING).contains(&stretch))
}

/// One γ for each axis.
pub fn stretch(table: &Table, dimension: usize) -> Result<Point, Fault> {
    Ok(table.optional("stretch", |entry| entry.point(dimension, clustering))?.unwrap_or_default())
}
