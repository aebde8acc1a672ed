//! The choice of the SIMD instruction set and of the number of threads.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::{env, fs, thread};

use eddyline_kernels::Isa;
use rayon::{ThreadPool, ThreadPoolBuilder};
use sysinfo::System;

use super::CommandError;
use crate::parallel::World;

/// The instruction set that `EDDYLINE_SIMD` names, or else the fastest.
pub fn instruction_set() -> Result<Isa, CommandError> {
    let wanted = env::var_os("EDDYLINE_SIMD").unwrap_or_default().to_string_lossy().trim().to_owned();
    if wanted.is_empty() {
        return Ok(Isa::best());
    }
    let available = Isa::available();
    available.iter().copied().find(|isa| isa.name().eq_ignore_ascii_case(&wanted)).ok_or_else(|| {
        let names: Vec<_> = available.iter().map(|isa| isa.name()).collect();
        CommandError::InstructionSet { wanted, choices: names.join(", ") }
    })
}

/// A pool of this many threads; by default, one for each core that the process may use.
pub fn thread_pool(threads: Option<u16>) -> Result<ThreadPool, CommandError> {
    ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from)).build().map_err(CommandError::Threads)
}

/// The default threads of an MPI rank: the cores that it may use, divided among the ranks that may use the same ones.
/// Every rank must call this.
pub fn threads_of_rank(world: World) -> Option<u16> {
    if world.size == 1 {
        return None;
    }
    // Linux lists the cores that a job or a binding allows. Elsewhere, all ranks of a host count as sharing its cores.
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let cores = status.lines().find(|line| line.starts_with("Cpus_allowed_list"));
    let core_set = BuildHasherDefault::<DefaultHasher>::default().hash_one((System::host_name(), cores));
    let core_sets = world.all_gather(&[core_set]);
    Some(divide_cores(thread::available_parallelism().ok()?.get(), core_set, &core_sets))
}

/// `allowed` cores over the number of ranks whose entry in `core_sets` is this rank's `core_set`; at least one.
fn divide_cores(allowed: usize, core_set: u64, core_sets: &[u64]) -> u16 {
    let sharing = core_sets.iter().filter(|&&other| other == core_set).count();
    u16::try_from(allowed / sharing.max(1)).unwrap_or(u16::MAX).max(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_divide_the_cores_that_they_share_and_keep_those_that_they_are_bound_to() {
        assert_eq!(divide_cores(8, 1, &[1, 1, 1, 1]), 2);
        assert_eq!(divide_cores(8, 1, &[1, 1, 2, 2]), 4);
        assert_eq!(divide_cores(2, 3, &[1, 2, 3, 4]), 2);
        assert_eq!(divide_cores(2, 1, &[1, 1, 1]), 1);
    }
}
