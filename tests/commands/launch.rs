//! Commands under the environment of a job scheduler or an MPI launcher.

use crate::harness::{Workspace, expect};

#[test]
fn a_slurm_task_that_is_no_mpi_rank_does_its_work() {
    let (space, task) = (Workspace::new(), [("SLURM_PROCID", "2"), ("SLURM_STEP_NUM_TASKS", "4")]);
    assert!(expect(0, space.command("cases").envs(task)).out.contains("channel"));
    expect(0, space.command("run poiseuille.toml --threads 1").envs(task));
    assert_eq!(space.summary("runs/poiseuille")["status"], "finished");
}

#[test]
fn an_idle_rank_says_why() {
    let (space, rank) = (Workspace::new(), [("PMI_RANK", "2"), ("PMI_SIZE", "4")]);
    let printed = expect(0, space.command("cases").envs(rank));
    assert!(printed.out.is_empty() && printed.err.contains("rank 0"), "{}", printed.err);
    assert!(expect(0, space.command("no-such-command").envs(rank)).err.contains("rank 0"));
    if cfg!(not(feature = "mpi")) {
        let output = space.command("run poiseuille.toml").envs(rank).output().unwrap();
        assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("without MPI"));
    }
}
