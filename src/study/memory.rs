//! Whether a case fits in this machine.

use std::fmt;

use sysinfo::System;

use super::Machine;
use crate::case::{Case, CaseError};
use crate::closure;

/// For fields, solvers, averages and output on a box.
const BYTES_PER_POINT: u64 = 700;
/// For the mesh and its metric terms, which count at low degrees.
const BYTES_PER_CELL: u64 = 2000;

/// An amount of memory.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Bytes(pub u64);

impl fmt::Display for Bytes {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.0 as f64 / 1e6 {
            megabytes @ ..1e3 => write!(formatter, "{} MB", megabytes.ceil()),
            megabytes => write!(formatter, "{:.1} GB", megabytes / 1e3),
        }
    }
}

/// An estimate of what one rank needs, or a refusal if those on this machine need more than is free.
pub fn check(case: &Case, machine: Machine) -> Result<Bytes, CaseError> {
    let (cells, dimension) = (case.mesh.cell_count() as u64, case.mesh.dimension);
    let closure = closure::memory(&case.closure, &case.mesh, case.degree);
    let shared = closure.saturating_add(of_flow(cells, dimension, case.degree).0) / machine.world.size as u64;
    let needed = Bytes(shared + size_of_val(&case.mesh.nodes[..]) as u64 + size_of_val(&case.mesh.links[..]) as u64);
    let Some(shortage) = shortage(Bytes(needed.0 * machine.neighbours as u64)) else { return Ok(needed) };
    let problem = format!("makes {} points, {shortage}", points(cells, dimension, case.degree));
    Err(case.refuse("mesh.cells", problem, "Use fewer cells or a lower mesh.degree, or free some memory."))
}

/// An estimate for a flow with no closure.
pub fn of_flow(cells: u64, dimension: usize, degree: usize) -> Bytes {
    Bytes(points(cells, dimension, degree) * BYTES_PER_POINT + cells * BYTES_PER_CELL)
}

/// The end of a refusal, if this is more than is free.
pub fn shortage(needed: Bytes) -> Option<String> {
    let available = available().filter(|&available| needed > available)?;
    Some(format!("which need about {needed} of memory; {available} is free"))
}

fn points(cells: u64, dimension: usize, degree: usize) -> u64 {
    cells * (degree as u64 + 1).pow(dimension as u32)
}

/// Within a container's limit, if there is one. `None` where the system does not tell.
fn available() -> Option<Bytes> {
    let mut system = System::new();
    system.refresh_memory();
    if system.total_memory() == 0 {
        return None;
    }
    // A container's own count of free memory leaves out the file cache, which it would give up.
    let allowed = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory.saturating_sub(limits.rss));
    Some(system.available_memory().min(allowed)).filter(|&bytes| bytes > 0).map(Bytes)
}
