//! The runs under `tests/data/checkpoints`, which earlier versions wrote and every later one must carry on.
//!
//! To add one, write a tiny case that names no file, has `statistics.start = 0` and ends by `time.max_steps`. Run it
//! with `--out tests/data/checkpoints/NAME`, and keep only `case.toml`, `summary.json`, `history.csv`, any `probes.csv`
//! and `checkpoint/`. Never write a stored run again.

use std::fs;
use std::path::Path;

use approx::assert_relative_eq;

use crate::harness::{Workspace, files_in};

#[test]
fn stored_checkpoints_give_their_results_again_and_go_on() {
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/checkpoints");
    let runs: Vec<_> = fs::read_dir(stored).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!runs.is_empty());
    for run in runs {
        println!("{}", run.display());
        let space = Workspace::new();
        space.put("run", &files_in(&run));
        let (then, history) = (space.summary("run"), space.read("run/history.csv"));
        let steps = then["steps"].as_u64().unwrap();

        let err = space.expect(0, "run run/case.toml --resume").err;
        assert!(err.contains(&format!("resuming from step {steps},")), "{err}");
        for (name, value) in then["results"].as_object().unwrap() {
            assert_relative_eq!(
                space.result("run", name),
                value.as_f64().unwrap(),
                max_relative = 1e-9,
                epsilon = 1e-12
            );
        }

        space.expect(0, &format!("run run/case.toml --resume --set time.max_steps={}", steps + 2));
        let now = space.summary("run");
        assert!(now["steps"] == steps + 2 && space.read("run/history.csv").starts_with(&history));
        assert_relative_eq!(
            now["averaging_time"].as_f64().unwrap(),
            now["time"].as_f64().unwrap(),
            max_relative = 1e-9
        );
        let energy = then["results"]["kinetic_energy"].as_f64().unwrap();
        assert_relative_eq!(space.result("run", "kinetic_energy"), energy, max_relative = 0.02);
    }
}
