//! The ODT closure away from its built-in mesh: accuracy, the sizing of the lines, and what a run says of itself.

use approx::assert_relative_eq;

use crate::harness::Workspace;
use crate::resume::assert_same;

/// The DNS of Lee & Moser (2015) has a bulk velocity U⁺ of 19.99.
#[test]
fn a_stretched_channel_has_the_friction_of_the_dns() {
    let space = Workspace::new();
    space.expect(
        0,
        "run channel --set constants.re_bulk=20000 --set mesh.cells=[4,8,4] --set mesh.stretch=[0,2,0] \
         --set time.end=150 --set statistics.start=70 --threads 1 --out a",
    );
    assert_relative_eq!(space.result("a", "bulk_velocity_plus"), 19.99, max_relative = 0.05);
    assert!(space.result("a", "largest_u_plus_error") < 1.5);

    // The DNS has vv⁺ = 1.2 at y⁺ = 100, and 0.15 at y⁺ = 10.
    let [y_plus, vv] = ["y_plus", "vv_plus"].map(|name| space.column("a/profiles.csv", name));
    let vv_at = |y: f64| vv[y_plus.partition_point(|&own| own < y)];
    assert!((0.6..1.6).contains(&vv_at(100.0)) && vv_at(10.0) < 0.5, "{} {}", vv_at(100.0), vv_at(10.0));

    // The stress on a profile line is nearly all of the flux that balances the momentum: only the upwinding is left out.
    let line = r#"--set statistics.profile=[{name="a",from=[1,0,1],to=[1,2,1]}]"#;
    space.expect(0, &format!("run a/case.toml --resume --out a {line}"));
    let mean_stress = |file: &str| {
        let [y, uv] = ["y", "uv_plus"].map(|name| space.column(&format!("a/{file}"), name));
        let inner: Vec<_> = y.iter().zip(uv).filter(|(y, _)| (0.05..0.5).contains(&(1.0 - (*y - 1.0).abs()))).collect();
        inner.iter().map(|(_, uv)| uv.abs()).sum::<f64>() / inner.len() as f64
    };
    assert_relative_eq!(mean_stress("profile_lines.csv"), mean_stress("profiles.csv"), max_relative = 0.07);

    let resolution = |name: &str| space.summary("a")["resolution"][name].as_f64().unwrap();
    assert_relative_eq!(resolution("filter_width_plus"), 310.0, max_relative = 0.1);
    assert!((0.2..0.9).contains(&resolution("modelled_stress_fraction")));
    assert!(resolution("eddies_over_bound_fraction") < 0.01);
}

/// A laminar layer that a pulse of force drives over a hill, and that separates behind the crest. It is a fifth of a
/// cell thick.
const HILL: &str = r#"
mesh = { kind = "periodic-hill", cells = [16, 8, 1], stretch = [1.2, 1.5, 0] }
fluid.viscosity = 2e-4
boundary = { ymin.kind = "wall", ymax.kind = "wall" }
forcing.body_force = ["2*exp(-3*t)", 0, 0]
closure = { model = "odt", eddy_rate = 0 }
time.end = 1.5
"#;

#[test]
fn lines_give_the_friction_of_a_resolved_laminar_separation() {
    let space = Workspace::new();
    space.write("lines.toml", HILL);
    let flat = HILL.replace("[16, 8, 1]", "[48, 16]").replace("1.5, 0]", "2.6]").replace(", 0, 0]", ", 0]");
    space.write("resolved.toml", &flat.replace("odt", "none"));
    space.expect(0, "run lines.toml --set time.scheme=runge-kutta --out lines");
    space.expect(0, "run lines.toml --set closure.model=none --out coarse");
    space.expect(0, "run resolved.toml --out resolved");
    let floor = |run: &str| {
        let [x, y, cf] = ["x", "y", "cf"].map(|name| space.column(&format!("{run}/wall.csv"), name));
        (0..x.len()).filter(|&row| y[row] < 2.0).map(|row| (x[row], cf[row])).collect::<Vec<_>>()
    };
    let resolved = floor("resolved");
    let exact = |x: f64| {
        let after = resolved.partition_point(|point| point.0 < x);
        let [(a, low), (b, high)] = [resolved[after - 1], resolved[after]];
        low + (high - low) * (x - a) / (b - a)
    };
    let error = |run: &str| {
        let sum = |value: &dyn Fn(f64, f64) -> f64| floor(run).iter().map(|&(x, cf)| value(x, cf).powi(2)).sum::<f64>();
        (sum(&|x, cf| cf - exact(x)) / sum(&|x, _| exact(x))).sqrt()
    };
    println!("relative error of cf: {} with lines, {} without", error("lines"), error("coarse"));
    assert!(resolved.iter().any(|point| point.1 < -0.02));
    assert!(error("lines") < 0.1 && error("coarse") > 0.5);
}

/// The force grows by five orders of magnitude, so no one estimate of the friction serves.
const RAMP: &str = r#"
mesh = { size = [3, 2, 1.5], cells = [2, 6, 2], periodic = ["x", "z"] }
fluid.viscosity = 1e-5
boundary = { ymin.kind = "wall", ymax.kind = "wall" }
forcing.body_force = ["exp(1.5*(t - 8))", 0, 0]
closure.model = "odt"
time = { end = 8, step = 0.01 }
statistics.start = 2
output.history_every = 2
"#;

#[test]
fn the_lines_follow_the_friction_and_resume_across_a_change_of_their_cells() {
    let space = Workspace::new();
    space.write("ramp.toml", RAMP);
    space.expect(0, "run ramp.toml --out whole");
    let figure = |run: &str, name: &str| space.summary(run)["resolution"][name].as_f64().unwrap();
    for steps in [256, 500, 790, 800] {
        space.expect(0, &format!("run ramp.toml --set time.max_steps={steps} --resume --out parts"));
        let first_cell = figure("parts", "first_cell_plus");
        assert!((0.4..2.5).contains(&first_cell), "{first_cell} at step {steps}");
    }
    assert!(figure("whole", "line_regrids") >= 3.0);
    // Each part ends with a snapshot of its own.
    for (run, series) in ["whole", "parts"].into_iter().flat_map(|run| [(run, "fields"), (run, "stacks")]) {
        std::fs::remove_dir_all(space.path(&format!("{run}/{series}"))).unwrap();
        std::fs::remove_file(space.path(&format!("{run}/{series}.pvd"))).unwrap();
    }
    assert_same(&space, "whole", "parts");
}

#[test]
fn a_body_in_a_wide_domain_is_not_refused() {
    let space = Workspace::new();
    let case = r#"
        mesh = { kind = "cylinder", size = [60, 50, 1], centre = [25, 25], diameter = 1, cells = [6, 4, 1], periodic = ["z"] }
        fluid.viscosity = 1e-6
        boundary.inflow = { kind = "velocity", velocity = [1, 0, 0] }
        boundary.outflow.kind = "outflow"
        boundary.walls.kind = "symmetry"
        boundary.cylinder.kind = "wall"
        initial.velocity = [1, 0, 0]
        closure.model = "odt"
        time = { end = 1, max_steps = 3 }
    "#;
    space.write("wide.toml", case);
    space.expect(0, "run wide.toml --out wide");
    assert_relative_eq!(space.result("wide", "kinetic_energy"), 0.5, max_relative = 0.01);
}

#[test]
fn check_and_run_warn_of_a_mesh_outside_the_validated_range() {
    let space = Workspace::new();
    for case in ["channel", "duct", "heated-channel", "odt-channel", "channel --set mesh.cells=[4,8,4]"] {
        assert_eq!(space.expect(0, &format!("check {case}")).err, "", "{case}");
    }
    for (change, hint) in [
        ("cells=[2,8,2]", "Add cells along the walls"),
        ("cells=[4,2,4]", "Add cells across the layer"),
        ("cells=[4,8,12]", "times as long as wide"),
        ("degree=1", "mesh.degree from 2 to 5"),
    ] {
        assert!(space.expect(0, &format!("check channel --set mesh.{change}")).err.contains(hint), "{change}");
    }
    space.expect(0, "run channel --set mesh.cells=[2,8,2] --set time.max_steps=1 --out a");
    assert!(space.summary("a")["warnings"][0].as_str().unwrap().contains("validated"));
}
