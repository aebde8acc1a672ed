//! Runs that are stopped, killed, extended or changed, and carry on.

use std::fs;

use crate::harness::Workspace;

/// Unsteady flow on a curved mesh, with every kind of output.
pub const WAKE: &str = r#"
mesh = { kind = "cylinder", cells = [6, 4], degree = 2 }
fluid.viscosity = "nu"
constants.nu = 0.004
forces = { boundary = "cylinder", speed = 1, area = 0.1 }
time = { end = 0.05, step = 0.001 }
statistics.start = 0.02
output = { fields_every = 0.01, history_every = 3, probes = [[0.5, 0.2]] }

[boundary]
inflow = { kind = "velocity", velocity = ["24 * y*(0.41 - y) * tanh(20*t)", 0] }
outflow.kind = "outflow"
walls.kind = "wall"
cylinder.kind = "wall"
"#;

pub fn with_wake() -> Workspace {
    let space = Workspace::new();
    space.write("wake.toml", WAKE);
    space
}

/// The files and results of two runs have the same bits.
#[track_caller]
pub fn assert_same(space: &Workspace, first: &str, second: &str) {
    let results = |folder: &str| {
        let mut files = space.files(folder);
        files.retain(|name, _| {
            !name.starts_with("checkpoint/") && !["summary.json", "report.html", "case.toml"].contains(&&**name)
        });
        files
    };
    let (expected, found) = (results(first), results(second));
    assert!(expected.keys().eq(found.keys()), "{:?} and {:?}", expected.keys(), found.keys());
    expected.iter().for_each(|(name, bytes)| assert!(found[name] == *bytes, "{name} differs"));
    for key in ["status", "steps", "time", "averaging_time", "results", "uncertainty"] {
        assert_eq!(space.summary(first)[key], space.summary(second)[key], "{key}");
    }
}

#[test]
fn a_wall_limit_stops_a_run_that_then_ends_on_the_same_bits() {
    let space = with_wake();
    space.expect(0, "run wake.toml --out unbroken");
    for step in 1..=3 {
        let printed = space.expect(130, "run wake.toml --resume --wall-limit 0s");
        assert!(printed.out.is_empty() && printed.err.contains(&format!("stopped at step {step},")));
        assert_eq!(space.summary("runs/wake")["status"], "interrupted");
    }
    assert!(space.expect(2, "run wake.toml").err.contains("--resume"));
    assert!(space.expect(0, "run wake.toml --resume --threads 3").err.contains("resuming from step 3,"));
    assert_same(&space, "unbroken", "runs/wake");
}

#[test]
fn resuming_a_finished_run_changes_no_result() {
    let space = with_wake();
    for case in ["wake.toml", "wake.toml --set time.end=0.01", "channel --set mesh.cells=[3,3,3] --set time.end=0.1"] {
        space.expect(0, &format!("run {case} --out once --overwrite"));
        space.expect(0, &format!("run {case} --out twice --overwrite"));
        space.expect(0, &format!("run {case} --out twice --resume"));
        assert_same(&space, "once", "twice");
    }
}

#[test]
fn a_later_end_extends_a_run_and_its_averages() {
    let space = with_wake();
    space.expect(0, "run wake.toml --set time.end=0.06 --out unbroken");
    // This one ends before the averages start.
    space.expect(0, "run wake.toml --set time.end=0.01 --out longer");
    space.expect(0, "run wake.toml --out longer --resume");
    space.expect(0, "run longer/case.toml --set time.end=0.06 --resume");
    assert!(!space.path("runs").exists());
    assert!((space.summary("longer")["averaging_time"].as_f64().unwrap() - 0.04).abs() < 1e-12);
    assert!((space.result("longer", "drag") / space.result("unbroken", "drag") - 1.0).abs() < 1e-6);
    assert_eq!(space.times("longer/fields.pvd").len(), 7);
    assert!(space.column("longer/history.csv", "step").is_sorted_by(|a, b| a < b));
}

#[test]
fn a_change_that_cannot_be_resumed_is_refused_by_name_and_loses_nothing() {
    let space = with_wake();
    space.expect(0, "run wake.toml");
    let before = space.files("runs/wake");
    let changes = [
        "mesh.degree=3",
        "mesh.cells=[8,4]",
        "constants.nu=0.005",
        "time.order=3",
        "time.end=0.03",
        "statistics.start=0.01",
        "forces.area=1",
        "output.probes=[[0.6,0.2]]",
    ];
    for change in changes {
        let (err, key) = (space.expect(2, &format!("run wake.toml --resume --set {change}")).err, change.split('='));
        assert!(key.take(1).all(|key| err.contains(&format!("{key} "))), "{err}");
    }
    assert!(space.files("runs/wake") == before);
}

#[test]
fn a_damaged_checkpoint_is_named_and_the_one_before_it_is_used() {
    let space = with_wake();
    space.expect(0, "run wake.toml --out unbroken");
    space.expect(0, "run wake.toml --set output.checkpoint_every=0.03 --out run");
    let damage = |step: u64, name: &str| {
        let file = format!("run/checkpoint/step_{step:012}/{name}");
        fs::File::options().write(true).open(space.path(&file)).unwrap().set_len(100).unwrap();
        file
    };
    for name in ["values.bin", "part_0000.bin"] {
        let (file, err) = (damage(50, name), space.expect(0, "run wake.toml --out run --resume").err);
        assert!(err.contains(&format!("{file} is damaged")) && err.contains("resuming from step 30,"), "{err}");
        assert_same(&space, "unbroken", "run");
    }
    let (files, before) = ([30, 50].map(|step| damage(step, "values.bin")), space.files("run"));
    let err = space.expect(2, "run wake.toml --out run --resume").err;
    assert!(files.iter().all(|file| err.contains(file)) && space.files("run") == before, "{err}");
}
