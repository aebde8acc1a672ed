//! A benchmark that is set up.

/// Work that can be repeated.
pub struct Workload {
    /// How many of the benchmark's units one repetition does.
    pub size: usize,
    /// Does it once. Gives the iterations of its solver, if it has one, or else zero; `None` if that failed.
    pub repeat: Box<dyn FnMut() -> Option<u64> + Send>,
}
