//! Joining the other processes that a launcher such as `mpirun` started.

use std::env;

use super::World;

/// This process's part in the run. MPI ends when it is dropped.
pub struct Launch {
    pub world: World,
    /// The ranks on this machine.
    pub ranks_on_node: usize,
    #[cfg(feature = "mpi")]
    _universe: Option<mpi::environment::Universe>,
}

#[derive(Debug, thiserror::Error)]
pub enum LaunchError {
    #[cfg(not(feature = "mpi"))]
    #[error(
        "this eddyline was started on {0} ranks, but it was built without MPI: build it with --features mpi, or \
         start independent runs with srun --mpi=none"
    )]
    NoMpi(usize),
    #[cfg(feature = "mpi")]
    #[error("MPI cannot start with threads: use a library that offers MPI_THREAD_SERIALIZED")]
    NoThreads,
    #[cfg(feature = "mpi")]
    #[error("{0} ranks were started, but MPI joined none of them: use this MPI's own mpirun, or srun --mpi=pmix")]
    NotJoined(usize),
}

/// This process's rank and the number of ranks, if an MPI launcher started it.
pub fn announced() -> Option<(usize, usize)> {
    announced_in(|name| env::var(name).ok()?.parse().ok())
}

/// Slurm numbers the tasks of every job step, so its own variables do not mark an MPI job. Those of PMI and PMIx do.
fn announced_in(variable: impl Fn(&str) -> Option<usize>) -> Option<(usize, usize)> {
    let names = [
        ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
        ["PMI_RANK", "PMI_SIZE"],
        ["PMIX_RANK", "SLURM_STEP_NUM_TASKS"],
    ];
    names.into_iter().find_map(|[rank, size]| variable(rank).zip(variable(size)))
}

impl Launch {
    #[cfg(not(feature = "mpi"))]
    pub fn start() -> Result<Self, LaunchError> {
        match announced() {
            Some((_, size)) if size > 1 => Err(LaunchError::NoMpi(size)),
            _ => Ok(Self { world: World::SERIAL, ranks_on_node: 1 }),
        }
    }

    /// Without a launcher, MPI is not started: that would take a second, and may need a daemon.
    #[cfg(feature = "mpi")]
    pub fn start() -> Result<Self, LaunchError> {
        use mpi::Threading::Serialized;
        use mpi::traits::Communicator;

        if announced().is_none() && env::var_os("PMIX_RANK").is_none() {
            return Ok(Self { world: World::SERIAL, ranks_on_node: 1, _universe: None });
        }
        let started = mpi::initialize_with_threading(Serialized).filter(|(_, level)| *level >= Serialized);
        let (universe, _) = started.ok_or(LaunchError::NoThreads)?;
        let ranks = universe.world();
        if let Some((_, size)) = announced().filter(|&(_, size)| size > 1 && ranks.size() == 1) {
            return Err(LaunchError::NotJoined(size));
        }
        // The others would wait for ever on a rank that unwinds.
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            report(panic);
            mpi::topology::SimpleCommunicator::world().abort(1);
        }));
        Ok(Self {
            world: World::new(ranks.rank() as usize, ranks.size() as usize, &super::mpi::Mpi),
            ranks_on_node: ranks.split_shared(0).size() as usize,
            _universe: Some(universe),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_variables_of_an_mpi_launcher_make_a_rank() {
        let slurm = [("SLURM_PROCID", 2), ("SLURM_STEP_NUM_TASKS", 4)];
        let with = |further: &[(&str, usize)]| {
            announced_in(|name| further.iter().chain(&slurm).find(|entry| entry.0 == name).map(|entry| entry.1))
        };
        assert_eq!(with(&[]), None);
        assert_eq!(with(&[("PMIX_RANK", 2)]), Some((2, 4)));
        assert_eq!(with(&[("PMI_RANK", 1), ("PMI_SIZE", 3)]), Some((1, 3)));
        assert_eq!(with(&[("PMIX_RANK", 5), ("OMPI_COMM_WORLD_RANK", 5), ("OMPI_COMM_WORLD_SIZE", 8)]), Some((5, 8)));
    }
}
