//! The runs under `tests/data/checkpoints`, which earlier versions wrote and every later one must carry on.
//!
//! To add one, write a tiny case that names no file, has `statistics.start = 0` and ends by `time.max_steps`. Run it
//! with `--out tests/data/checkpoints/NAME`, and keep only `case.toml`, `summary.json`, `checkpoint/` and the few CSV
//! files that matter. Never write a stored run again.

use std::fs;
use std::path::Path;

use approx::assert_relative_eq;

use crate::harness::{Workspace, files_in};

/// Each stored run in turn, as the folder `run` of a new workspace.
fn stored_runs() -> impl Iterator<Item = Workspace> {
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/checkpoints");
    fs::read_dir(stored).unwrap().map(|entry| {
        let (run, space) = (entry.unwrap().path(), Workspace::new());
        println!("{}", run.display());
        space.put("run", &files_in(&run));
        space
    })
}

#[test]
fn every_released_closure_has_a_stored_run() {
    let closures: Vec<_> = stored_runs().map(|space| space.summary("run")["closure"].clone()).collect();
    for model in ["none", "odt", "wall-stress", "sa", "ddes", "multiscale"] {
        assert!(closures.contains(&model.into()), "{model}");
    }
}

#[test]
fn a_new_run_starts_from_each_stored_one_and_is_compared_with_it() {
    for space in stored_runs() {
        // `initial.from` takes the place of the case's own start.
        let mut case: toml_edit::DocumentMut = space.read("run/case.toml").parse().unwrap();
        case.remove("initial");
        space.write("next.toml", &case.to_string());
        space.expect(0, "run next.toml --set initial.from=run --set time.max_steps=1 --out next");
        let energy = space.result("run", "kinetic_energy");
        assert_relative_eq!(space.column("next/history.csv", "kinetic_energy")[0], energy, max_relative = 0.02);

        let table = space.expect(0, "compare run next").out;
        for (name, value) in space.summary("run")["results"].as_object().unwrap() {
            let row = table.lines().find(|row| row.split(' ').next() == Some(name)).unwrap();
            let shown: f64 = row.split_whitespace().nth(1).unwrap().parse().unwrap();
            assert_relative_eq!(shown, value.as_f64().unwrap(), max_relative = 1e-4);
        }
        if space.path("run/profiles.csv").exists() {
            let table = space.expect(0, "compare run --with run/profiles.csv").out;
            let row = table.lines().find(|row| row.starts_with("largest error of U+")).unwrap();
            assert!(row.ends_with(" 0"), "{table}");
        }
    }
}

#[test]
fn stored_checkpoints_give_their_results_again_and_go_on() {
    for space in stored_runs() {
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
