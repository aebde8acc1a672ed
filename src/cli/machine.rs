//! The instruction set and the threads.

use std::env;

use eddyline_kernels::Isa;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::Failure;

/// The set that `EDDYLINE_SIMD` names, or else the fastest.
pub fn instruction_set() -> Result<Isa, Failure> {
    let wanted = env::var_os("EDDYLINE_SIMD").unwrap_or_default().to_string_lossy().trim().to_owned();
    if wanted.is_empty() {
        return Ok(Isa::best());
    }
    let available = Isa::available();
    available.iter().copied().find(|isa| isa.name().eq_ignore_ascii_case(&wanted)).ok_or_else(|| {
        let names: Vec<_> = available.iter().map(|isa| isa.name()).collect();
        Failure::InstructionSet { wanted, choices: names.join(", ") }
    })
}

/// By default, a thread for each core.
pub fn thread_pool(threads: Option<u16>) -> Result<ThreadPool, Failure> {
    ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from)).build().map_err(Failure::Threads)
}
