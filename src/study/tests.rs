//! Whole runs on several ranks, which are threads here, and through checkpoints.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use eddyline_kernels::Isa;

use super::*;
use crate::case;
use crate::output::{Status, Summary};
use crate::parallel::testing::on_ranks;

/// The root's outcome. With `stop`, the run takes one step.
fn run(out: &Path, ranks: usize, name: &str, changes: &str, stop: bool) -> Result<Summary, RunError> {
    let case = case::load_built_in(name, &changes.split_whitespace().map(str::to_owned).collect::<Vec<_>>()).unwrap();
    let mut outcomes = on_ranks(ranks, |world| {
        let machine = Machine { isa: Isa::best(), world, neighbours: 1 };
        let stop = Arc::new(AtomicBool::new(stop && world.rank + 1 == ranks));
        let request =
            RunRequest { out: out.to_owned(), earlier: ExistingResults::Resume, machine, stop, deadline: None };
        Session::open(&case, &request)?.execute(|_| ())
    });
    assert!(outcomes.iter().all(|outcome| outcome.is_ok() == outcomes[0].is_ok()));
    outcomes.swap_remove(0)
}

fn assert_agree(name: &str, first: &Summary, second: &Summary, tolerance: f64) {
    assert!(!first.results.is_empty() && (first.steps, first.results.len()) == (second.steps, second.results.len()));
    for ((result, a), (_, b)) in first.results.iter().zip(&second.results) {
        assert!((a - b).abs() <= tolerance * (a.abs() + 1e-3), "{name}, {result}: {a} and {b}");
    }
}

const CHANNEL: &str = "mesh.cells=[4,3,3] statistics.start=0 time.max_steps=10";

/// Between them: ODT, both direct solvers, multigrid with and without a lattice, and every kind of state.
const CASES: [(&str, &str, f64); 9] = [
    ("channel", CHANNEL, 1e-4),
    ("channel", "mesh.cells=[4,4,4] time.max_steps=6 closure.model=none mesh.bend=0.03 solver.tolerance=1e-10", 1e-8),
    ("beltrami", "time.max_steps=5 solver.tolerance=1e-11 solver.projection=v4", 1e-7),
    (
        "cylinder-unsteady",
        "mesh.cells=[10,4] mesh.degree=3 time.max_steps=30 statistics.start=0 solver.tolerance=1e-10",
        1e-7,
    ),
    ("cylinder-3d", "mesh.cells=[6,4,2] mesh.degree=2 time.max_steps=22 solver.tolerance=1e-10", 1e-7),
    (
        "taylor-green",
        "mesh.cells=[3,3,3] mesh.degree=4 time.max_steps=12 solver.projection=v2 solver.tolerance=1e-10",
        1e-8,
    ),
    ("periodic-hill", "mesh.cells=[8,3,2] statistics.start=0 time.max_steps=12 solver.tolerance=1e-8", 1e-4),
    ("duct", "mesh.cells=[3,3,3] statistics.start=0 time.max_steps=8", 1e-4),
    ("step", "mesh.cells=[6,6,1] statistics.start=0 time.max_steps=8 solver.tolerance=1e-8", 1e-4),
];

#[test]
fn results_do_not_depend_on_the_ranks() {
    for (name, changes, tolerance) in CASES {
        let on = |ranks| run(tempfile::tempdir().unwrap().path(), ranks, name, changes, false).unwrap();
        let alone = on(1);
        [2, 3].into_iter().for_each(|ranks| assert_agree(name, &alone, &on(ranks), tolerance));
    }
}

#[test]
fn a_run_that_stops_after_every_step_ends_on_the_same_bits() {
    for (name, changes, _) in CASES {
        let [unbroken, broken] = [(); 2].map(|()| tempfile::tempdir().unwrap());
        let expected = run(unbroken.path(), 1, name, changes, false).unwrap();
        let mut attempts = std::iter::repeat_with(|| run(broken.path(), 1, name, changes, true).unwrap());
        assert_agree(name, &expected, &attempts.find(|summary| summary.status == Status::Finished).unwrap(), 0.0);
        let history = |folder: &Path| std::fs::read(folder.join("history.csv")).unwrap();
        assert_eq!(history(unbroken.path()), history(broken.path()), "{name}");
    }
}

#[test]
fn a_checkpoint_resumes_on_any_other_number_of_ranks() {
    for (name, changes, tolerance) in [CASES[0], CASES[3]] {
        let (expected, out) =
            (run(tempfile::tempdir().unwrap().path(), 1, name, changes, false), tempfile::tempdir().unwrap());
        for ranks in [2, 3, 1, 3] {
            assert_eq!(run(out.path(), ranks, name, changes, true).unwrap().status, Status::Interrupted);
        }
        assert_agree(name, &expected.unwrap(), &run(out.path(), 2, name, changes, false).unwrap(), tolerance);
    }
}

#[test]
fn a_failure_on_one_rank_ends_them_all() {
    let (case, out) = (case::load_built_in("vortex", &[]).unwrap(), tempfile::tempdir().unwrap());
    let outcomes = on_ranks(2, |world| {
        let (machine, stop) = (Machine { isa: Isa::best(), world, neighbours: 1 }, Arc::default());
        let request =
            RunRequest { out: out.path().to_owned(), earlier: ExistingResults::Refuse, machine, stop, deadline: None };
        let session = Session::open(&case, &request)?;
        std::fs::create_dir_all(out.path().join("fields/fields_000000_0001.vtu/in the way")).unwrap();
        session.execute(|_| ())
    });
    assert!(matches!(outcomes[..], [Err(RunError::Elsewhere), Err(RunError::Output(_))]));
}
