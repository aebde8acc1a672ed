//! `initial.from`: starting from another run.

use std::fs;

use approx::assert_relative_eq;

use crate::harness::Workspace;
use crate::resume::{assert_same, with_wake};

/// A field that varies along both axes, in a periodic box.
const EDDIES: &str = r#"
mesh = { size = [1, 1], origin = [-0.3, 0.2], cells = [4, 4], periodic = ["x", "y"], degree = 6 }
fluid.viscosity = 0.01
exact.velocity = ["-sin(2*pi*y) * exp(-0.04*pi^2*t)", "sin(2*pi*x) * exp(-0.04*pi^2*t)"]
time = { end = 1e-6, step = 1e-6 }
"#;

#[test]
fn the_velocity_carries_over_to_other_meshes_and_degrees() {
    let space = Workspace::new();
    space.write("eddies.toml", EDDIES);
    space.expect(0, "run eddies.toml --out source");
    let extruded = "mesh.size=[1,1,1] mesh.origin=[0,0,0] mesh.cells=[4,4,2] mesh.periodic=[x,y,z] \
                    exact.velocity=[-sin(2*pi*y),sin(2*pi*x),0]";
    let targets =
        ["", "mesh.degree=7", "mesh.cells=[5,7]", "mesh.size=[3,2] mesh.origin=[-2,0] mesh.cells=[11,8]", extruded];
    for changes in targets {
        let changes: String = changes.split_whitespace().map(|change| format!(" --set {change}")).collect();
        space.expect(0, &format!("run eddies.toml --set initial.from=source --out target --overwrite{changes}"));
        assert!(space.result("target", "velocity_error") < 1e-4, "{changes}");
    }
    // Were `initial.from` ignored, the run would start from its exact solution.
    space.expect(0, "run eddies.toml --set initial.from=source --set exact.velocity=[0,0] --out other");
    assert_relative_eq!(space.result("other", "kinetic_energy"), 0.5, max_relative = 1e-4);
    let err = space.expect(2, "run eddies.toml --set initial.from=target").err;
    assert!(err.contains("initial.from is a 3D run"), "{err}");
}

#[test]
fn a_curved_mesh_hands_over_to_a_finer_one_even_in_the_folder_that_is_replaced() {
    let space = with_wake();
    space.expect(0, "run wake.toml --out run");
    let energy = space.result("run", "kinetic_energy");
    let finer = "--set mesh.cells=[10,6] --set mesh.degree=4 --set time.max_steps=1";
    space.expect(0, &format!("run wake.toml {finer} --set initial.from=run --out run --overwrite"));
    assert_relative_eq!(space.column("run/history.csv", "kinetic_energy")[0], energy, max_relative = 2e-3);
}

#[test]
fn a_source_that_is_missing_or_too_small_is_refused() {
    let space = with_wake();
    space.expect(0, "run wake.toml --set time.max_steps=1 --out small");
    for (source, problem) in [("absent", "holds no whole checkpoint"), ("small", "no fluid at")] {
        let err = space.expect(2, &format!("run poiseuille.toml --set initial.from={source}")).err;
        assert!(err.contains("initial.from") && err.contains(problem) && !space.path("runs").exists(), "{err}");
    }
}

#[test]
fn after_its_first_step_a_run_needs_its_source_no_more() {
    let space = Workspace::new();
    let channel = "run channel --set time.max_steps=5 --set statistics.start=0";
    space.expect(0, &format!("{channel} --set mesh.cells=[3,3,3] --out source"));
    let run = format!("{channel} --set mesh.cells=[4,3,3] --set initial.from=source");
    space.expect(0, &format!("{run} --out unbroken"));
    space.expect(0, &format!("{run} --out resumed"));
    for folder in ["source", "resumed/checkpoint/step_000000000005"] {
        fs::remove_dir_all(space.path(folder)).unwrap();
    }
    assert!(space.expect(0, &format!("{run} --out resumed --resume")).err.contains("resuming from step 1,"));
    assert_same(&space, "unbroken", "resumed");
}
