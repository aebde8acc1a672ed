//! Whether a case fits in this machine.

use std::fmt;
use std::path::Path;

use sysinfo::System;

use super::cgroup;
use super::machine::Machine;
use crate::case::{Case, CaseError, CaseSize, MeshClass};
use crate::closure;
use crate::mesh::{Link, Point};

/// The bytes at each node for fields, solvers, geometry and output, fitted to the peak memory of whole runs.
fn bytes_per_point(size: CaseSize) -> u64 {
    match size.class {
        MeshClass::Box => 560,
        // The direct solver factorises such a plane whole.
        MeshClass::Extruded if size.dimension == 2 && size.points() <= 1 << 20 => 3300,
        MeshClass::Extruded => 860,
        MeshClass::General => 1090,
    }
}

/// What a set of averages adds at each node, for the flow and for each scalar, and what writing them adds for each point
/// of the VTK cells.
const BYTES_PER_AVERAGED_POINT: [u64; 2] = [150, 64];
const BYTES_PER_WRITTEN_POINT: u64 = 50;

/// For the faces and the layout, which count at low degrees.
const BYTES_PER_CELL: u64 = 2000;

/// What a scalar needs at each point. Each scalar also adds half of the closure's memory, at most.
const BYTES_PER_SCALAR: u64 = 160;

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
    let size = CaseSize::of(&case.mesh, case.degree);
    let windows = case.statistics_start.map_or(0, |_| 1 + case.statistics.cycle.map_or(0, |cycle| cycle.phases as u64));
    // Profiles need the moments even without a window. A flow that is not in a box may have a profile of its own.
    let moments = windows.max(u64::from(!case.statistics.profiles.is_empty() || size.class != MeshClass::Box));
    let closure = closure::memory(&case.closure, &case.mesh, case.degree, moments);
    let scalars = (case.flow.scalars.len() as u64).saturating_mul(size.points() * BYTES_PER_SCALAR + closure / 2);
    let written_points = CaseSize { degree: size.degree.max(size.order), ..size }.points();
    let of_one_set = BYTES_PER_AVERAGED_POINT[0] + BYTES_PER_AVERAGED_POINT[1] * case.flow.scalars.len() as u64;
    let averages = size.points().saturating_mul(of_one_set * windows);
    let averages = averages.saturating_add(windows.min(1) * written_points * BYTES_PER_WRITTEN_POINT);
    let needed = of_rank(size, closure.saturating_add(scalars).saturating_add(averages), machine.world.size);
    let shortage = shortage(Bytes(needed.0.saturating_mul(machine.neighbours as u64)));
    shortage.map_or(Ok(needed), |shortage| Err(case.refuse_size(size, &shortage)))
}

/// Why the flow alone does not fit, if `neighbours` of all `ranks` share this machine. The text ends a sentence.
pub fn flow_shortage(size: CaseSize, ranks: usize, neighbours: usize) -> Option<String> {
    shortage(Bytes(of_rank(size, 0, ranks).0.saturating_mul(neighbours as u64)))
}

/// The ranks divide the flow and the closure between them, but each holds the whole mesh.
fn of_rank(size: CaseSize, closure: u64, ranks: usize) -> Bytes {
    let flow = size.points() * bytes_per_point(size) + size.cells * BYTES_PER_CELL;
    let mesh_bytes_per_cell =
        (size.order + 1).pow(size.dimension as u32) * size_of::<Point>() + 2 * size.dimension * size_of::<Link>();
    Bytes((closure.saturating_add(flow) / ranks as u64).saturating_add(size.cells * mesh_bytes_per_cell as u64))
}

/// The end of an error message, if more memory is needed than is free.
fn shortage(needed: Bytes) -> Option<String> {
    let available = available().filter(|&available| needed > available)?;
    Some(format!("which need about {needed} of memory; {available} is free"))
}

/// The free memory, within the limit of a job or a container. `None` where the system does not tell.
fn available() -> Option<Bytes> {
    let mut system = System::new();
    system.refresh_memory();
    let of_machine = Some(system.available_memory()).filter(|&bytes| bytes > 0);
    of_machine.into_iter().chain(cgroup::free_memory(Path::new("/"))).min().map(Bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    const CURVED: CaseSize = CaseSize { cells: 4096, dimension: 3, degree: 3, order: 4, class: MeshClass::General };

    #[test]
    fn the_estimate_is_a_little_above_measured_peaks() {
        for (class, order, measured) in
            [(MeshClass::Box, 1, 557.0), (MeshClass::Extruded, 4, 884.0), (MeshClass::General, 4, 1117.0)]
        {
            let ratio = of_rank(CaseSize { class, order, ..CURVED }, 0, 1).0 as f64 / CURVED.points() as f64 / measured;
            assert!((1.0..1.15).contains(&ratio), "{class:?}: {ratio}");
        }
    }

    #[test]
    fn ranks_divide_all_but_the_mesh() {
        let [one, two, countless] = [1, 2, usize::MAX].map(|ranks| of_rank(CURVED, 1000, ranks).0);
        assert!(countless > 4096 * 125 * 24);
        assert_eq!(one - countless, 2 * (two - countless));
    }
}
