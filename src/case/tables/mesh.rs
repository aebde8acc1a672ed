//! `[mesh]`.

use crate::case::error::Fault;
use crate::case::reader::{Entry, Table};
use crate::mesh::{BoxShape, Mesh};

const MOST_CELLS: u64 = 1 << 21;
const AXES: [(&str, usize); 3] = [("x", 0), ("y", 1), ("z", 2)];

/// Checks the keys of one kind of mesh, and builds it.
type Generator = fn(&Table) -> Result<Mesh, Fault>;

const KINDS: &[(&str, Generator)] = &[("box", read_box)];

/// The mesh, and the degree of the solution on it.
pub fn read(table: &Table) -> Result<(Mesh, usize), Fault> {
    let generate = table.optional("kind", |entry| entry.choice(KINDS))?.unwrap_or(read_box);
    let degree = table.optional("degree", |entry| entry.whole(1..=7))?.unwrap_or(3);
    Ok((generate(table)?, degree as usize))
}

fn read_box(table: &Table) -> Result<Mesh, Fault> {
    table.allow(&["kind", "size", "origin", "stretch", "cells", "periodic", "degree"])?;
    let cells = cells(&table.require("cells", "[8, 8, 8]")?)?;
    let dimension = cells.len();

    let length =
        |entry: &Entry| entry.number_that("positive, from 1e-12 to 1e12", |size| (1e-12..=1e12).contains(&size));
    let size = table.require("size", "[\"2*pi\", 2, \"pi\"]")?.point(dimension, length)?;
    let clustering = |entry: &Entry| entry.number_that("from 0 to 5", |stretch| (0.0..=5.0).contains(&stretch));
    let stretch = table.optional("stretch", |entry| entry.point(dimension, clustering))?.unwrap_or_default();
    let origin = table.optional("origin", |entry| entry.point(dimension, Entry::number))?.unwrap_or_default();
    if (0..dimension).any(|axis| origin[axis].abs() > 1e6 * size[axis]) {
        let cure = "Move the box nearer to zero, or rounding will distort its cells.";
        return Err(table.fault("origin", "is more than a million box sizes from zero", cure));
    }

    let mut periodic = [false; 3];
    for entry in table.optional("periodic", Entry::list)?.unwrap_or_default() {
        periodic[entry.choice(&AXES[..dimension])?] = true;
    }
    Ok(Mesh::from_box(&BoxShape { cells, origin, size, stretch, periodic }))
}

fn cells(entry: &Entry) -> Result<Vec<usize>, Fault> {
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

/// Whether `name` would be a side of the block, were it not periodic.
pub fn is_periodic_side(mesh: &Mesh, name: &str) -> bool {
    let axis = name.strip_suffix("min").or(name.strip_suffix("max"));
    let periodic = mesh.lattice.as_ref().map_or([false; 3], |lattice| lattice.periodic);
    AXES.iter().any(|&(letter, index)| axis == Some(letter) && periodic[index])
}
