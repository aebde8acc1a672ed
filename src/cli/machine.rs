//! The choice of the SIMD instruction set and of the number of threads.

use std::env;

use eddyline_kernels::Isa;
use rayon::{ThreadPool, ThreadPoolBuilder};
use sysinfo::{CpuRefreshKind, System};

use super::CommandError;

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

/// The threads of each of several ranks on one machine: an equal share of its cores, unless a rank is bound to fewer.
pub fn share_of_cores(ranks: usize) -> Option<u16> {
    let allowed = std::thread::available_parallelism().ok().filter(|_| ranks > 1)?.get();
    let mut system = System::new();
    system.refresh_cpu_list(CpuRefreshKind::nothing());
    u16::try_from((system.cpus().len() / ranks).clamp(1, allowed)).ok()
}
