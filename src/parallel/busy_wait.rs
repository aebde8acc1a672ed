//! Threads that wait for the next loop without going to sleep.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use rayon::Yield;

/// Sets its flag when it is dropped, also by a panic.
struct SetOnDrop<'a>(&'a AtomicBool);

impl Drop for SetOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Runs `work` while the pool's other threads poll for tasks. Otherwise they fall asleep between two loops, and waking
/// one takes as long as a short loop. The pool must have no other work.
pub fn with_busy_waiting<R>(work: impl FnOnce() -> R) -> R {
    let Some(own) = rayon::current_thread_index().filter(|_| rayon::current_num_threads() > 1) else { return work() };
    let (is_done, polling) = (&AtomicBool::new(false), &AtomicUsize::new(0));
    rayon::in_place_scope(|scope| {
        scope.spawn_broadcast(move |_, context| {
            polling.fetch_add(1, Ordering::Relaxed);
            while context.index() != own && !is_done.load(Ordering::Relaxed) {
                if rayon::yield_now() != Some(Yield::Executed) {
                    std::thread::yield_now();
                }
            }
        });
        // A thread that began to poll inside a task of `work` would never complete that task.
        while polling.load(Ordering::Relaxed) + 1 < rayon::current_num_threads() {
            std::thread::yield_now();
        }
        let _finish = SetOnDrop(is_done);
        work()
    })
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::*;

    #[test]
    fn the_work_ends_on_any_number_of_threads_and_so_does_a_panic() {
        for threads in [1, 2, 7] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let sum = || with_busy_waiting(|| (1..=100).into_par_iter().sum::<u32>());
            assert!(pool.install(|| (0..200).all(|_| sum() == 5050)));
            let fail = std::panic::AssertUnwindSafe(|| pool.install(|| with_busy_waiting(|| panic!("on purpose"))));
            assert!(std::panic::catch_unwind(fail).is_err());
        }
    }
}
