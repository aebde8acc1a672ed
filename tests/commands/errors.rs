//! Bad input, and runs that fail.

use crate::harness::{Workspace, expect};

#[test]
fn bad_input_names_its_place_and_writes_nothing() {
    let space = Workspace::new();
    space.write("broken.toml", "[mesh]\ncells = [2, 2]\nsize = [1, -1]\n");
    for (arguments, words) in [
        ("run chanel", ["chanel", "`channel`"]),
        ("run broken.toml", ["broken.toml:3:12", "mesh.size[1]"]),
        ("run channel --set fluid.viscocity=1", ["fluid.viscocity", "`viscosity`"]),
        ("run channel --set output.probes=[[1,1,1],[1,3,1]]", ["output.probes[1]", "y from 0 to 2"]),
        ("run poiseuille.toml --set closure.model=odt", ["closure.model", "help"]),
        ("run channel --threads 0", ["--threads", "1..=1024"]),
        ("run channel --out broken.toml/run", ["broken.toml", "--out"]),
        ("check channel --set mesh.degree=9", ["mesh.degree", "7"]),
        ("cases chanel", ["chanel", "`channel`"]),
    ] {
        let printed = space.expect(2, arguments);
        assert!(words.iter().all(|word| printed.err.contains(word)), "{arguments}: {}", printed.err);
        assert!(printed.out.is_empty() && !printed.err.contains('\x1b'));
        assert_eq!(space.list("."), ["broken.toml", "poiseuille.toml"]);
    }
}

#[test]
fn a_double_byte_code_page_is_named_as_the_cause() {
    let space = Workspace::new();
    std::fs::write(space.path("shift-jis.toml"), b"reference.source = \"\x95\x5c 1\"\n").unwrap();
    assert!(space.expect(2, "check shift-jis.toml").err.contains("UTF-8"));
}

#[test]
fn a_case_beyond_the_memory_is_refused() {
    let space = Workspace::new();
    // Over 250 GB.
    let huge = "--set mesh.cells=[128,64,128] --set mesh.degree=7 --set constants.re_bulk=3e7";
    let printed = space.expect(2, &format!("run channel {huge}"));
    assert!(printed.err.contains("mesh.cells") && printed.err.contains("memory"), "{}", printed.err);
    assert_eq!(space.list("."), ["poiseuille.toml"]);
}

#[test]
fn the_instruction_set_can_be_chosen_among_those_present() {
    let space = Workspace::new();
    let printed = expect(2, space.command("run poiseuille.toml").env("EDDYLINE_SIMD", "mmx"));
    assert!(printed.err.contains("portable") && !space.path("runs").exists());
    expect(0, space.command("run poiseuille.toml").env("EDDYLINE_SIMD", "portable"));
    assert_eq!(space.summary("runs/poiseuille")["instruction_set"], "portable");
}

#[test]
fn results_are_replaced_only_on_request() {
    let space = Workspace::new();
    space.expect(0, "run poiseuille.toml --out kept --set statistics.start=0");
    space.write("kept/notes.txt", "mine");
    let summary = space.read("kept/summary.json");
    assert!(space.expect(2, "run poiseuille.toml --out kept").err.contains("--overwrite"));
    space.expect(2, "run poiseuille.toml --out kept --overwrite --set closure.model=odt");
    assert_eq!(space.read("kept/summary.json"), summary);

    space.expect(0, "run poiseuille.toml --out kept --overwrite --set time.max_steps=2");
    assert_eq!(space.summary("kept")["steps"], 2);
    assert!(!space.path("kept/mean.vtu").exists());
    assert_eq!(space.read("kept/notes.txt"), "mine");
}

#[test]
fn a_blow_up_is_reported_at_its_step_and_keeps_what_was_written() {
    let space = Workspace::new();
    let unstable = "--set mesh.cells=[4,4,4] --set time.step=2 --set output.history_every=1";
    for model in ["none", "odt"] {
        let printed = space.expect(3, &format!("run channel {unstable} --set closure.model={model} --out {model}"));
        let summary = space.summary(model);
        assert_eq!((&summary["status"], summary["results"].to_string()), (&"diverged".into(), "{}".into()));
        let step = summary["steps"].as_u64().unwrap();
        assert!(printed.err.contains(&format!("step {step},")) && printed.err.contains("time.step"), "{}", printed.err);
        let energies = space.column(&format!("{model}/history.csv"), "kinetic_energy");
        assert!(energies.len() as u64 == step && energies.iter().all(|energy| energy.is_finite()));
        assert!(printed.out.is_empty() && space.path(&format!("{model}/fields/fields_000000.vtu")).exists());
    }
}

#[test]
fn data_that_turn_to_nan_stop_the_run_there() {
    let space = Workspace::new();
    let printed = space.expect(3, r#"run poiseuille.toml --set forcing.body_force=["sqrt(0.09-t)",0]"#);
    assert!(printed.err.contains("step 5,") && printed.err.contains("NaN"), "{}", printed.err);
}
