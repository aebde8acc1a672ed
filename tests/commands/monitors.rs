//! Forces, dissipation and the stop at a steady state, against exact solutions.

use std::f64::consts::PI;

use approx::{assert_abs_diff_eq, assert_relative_eq};

use crate::harness::Workspace;

const LOWER_WALL: &str = "--set forces.boundary=ymin --set forces.speed=2 --set forces.area=3";

/// Its slowest mode decays at the rate π²/4.
const COUETTE: &str = r#"
mesh = { size = [1, 2], cells = [1, 2], periodic = ["x"] }
fluid.viscosity = 1
boundary = { ymin.kind = "wall", ymax = { kind = "wall", velocity = [1, 0] } }
forces = { boundary = "ymin", speed = 1, area = 1 }
time = { end = 40, step = 0.02, steady = 1e-8 }
"#;

#[test]
fn forces_add_friction_and_pressure() {
    let space = Workspace::new();
    let run = "run poiseuille.toml --set exact.pressure=-3*y --set forcing.body_force=[0.04,-3] --quiet";
    let printed = space.expect(0, &format!("{run} {LOWER_WALL} --out one"));
    assert_eq!(printed.err, "");
    for (name, exact) in [("drag", 0.02), ("lift", -1.5), ("largest_drag", 0.02), ("largest_lift", -1.5)] {
        assert_relative_eq!(space.result("one", name), exact, max_relative = 1e-8);
    }
    assert_abs_diff_eq!(space.column("one/history.csv", "lift")[..], [-1.5; 6][..], epsilon = 1e-8);
    assert_eq!(
        space.column("one/wall.csv", "y").into_iter().map(f64::round).collect::<Vec<_>>(),
        [[-1.0; 6], [1.0; 6]].concat()
    );

    space.expect(0, &format!("{run} {LOWER_WALL} --set forces.boundary=[ymin,ymax] --out both"));
    assert_relative_eq!(space.result("both", "drag"), 0.04, max_relative = 1e-8);
    assert_relative_eq!(space.result("both", "lift"), -3.0, max_relative = 1e-8);
    assert!(space.expect(2, &format!("{run} {LOWER_WALL} --set forces.boundary=ymn")).err.contains("ymin"));
}

#[test]
fn the_mean_and_the_largest_force_are_those_of_the_window() {
    let space = Workspace::new();
    let fading = "--set exact.pressure=(1-t)*y --set forcing.body_force=[0.04,1-t] --set statistics.start=0.5";
    space.expect(0, &format!("run poiseuille.toml {fading} {LOWER_WALL} --out fading"));
    // The lift is (1 − t)/2, at the ends of the steps from t = 0.52 to 1.
    assert_relative_eq!(space.result("fading", "lift"), 0.12, max_relative = 1e-6);
    assert!((0.2399..0.2501).contains(&space.result("fading", "largest_lift")));
    assert!(space.summary("fading")["uncertainty"]["drag"].as_f64().unwrap() < 1e-8);
}

#[test]
fn a_run_stops_at_its_steady_state_or_warns() {
    let space = Workspace::new();
    space.write("couette.toml", COUETTE);
    let printed = space.expect(0, "run couette.toml --set statistics.start=0 --out steady --quiet");
    let summary = space.summary("steady");
    assert!(printed.err.is_empty() && printed.out.contains("reached at"), "{}{}", printed.out, printed.err);
    assert!(summary["steady"] == true && summary["time"].as_f64().unwrap() < 10.0);
    assert!(summary["results"]["largest_drag"].is_null() && summary["results"]["peak_dissipation"].is_null());
    assert_relative_eq!(space.result("steady", "drag"), 1.0, max_relative = 1e-7);

    let printed = space.expect(0, "run couette.toml --set time.end=1 --out short");
    assert!(printed.out.contains("not reached") && printed.err.contains("Raise time.end"));
    assert_eq!(space.summary("short")["steady"], false);
}

#[test]
fn no_state_is_steady_while_its_data_have_still_to_change() {
    let space = Workspace::new();
    space.write("couette.toml", COUETTE);
    for lid in ["2*step(t-15)", "1+step(t-15)", "2*tanh(t)"] {
        space.expect(0, &format!("run couette.toml --set boundary.ymax.velocity=[{lid},0] --overwrite"));
        assert_eq!(space.summary("runs/couette")["steady"], true);
        assert_relative_eq!(space.result("runs/couette", "drag"), 2.0, max_relative = 1e-7);
    }
}

#[test]
fn dissipation_is_the_decay_of_the_solenoidal_part_of_the_start() {
    let space = Workspace::new();
    let decay = r#"
        mesh = { size = [1, 1], cells = [4, 4], periodic = ["x", "y"], degree = 5 }
        fluid.viscosity = 0.001
        initial.velocity = ["sin(2*pi*y) + 0.01*sin(2*pi*x)", 0]
        time.end = 0.2
    "#;
    space.write("decay.toml", decay);
    space.expect(0, "run decay.toml");
    let rate = 2.0 * 0.001 * 4.0 * PI * PI;
    assert_relative_eq!(space.result("runs/decay", "peak_dissipation"), rate / 4.0, max_relative = 0.01);
    let [energy, loss] = ["kinetic_energy", "dissipation"].map(|name| space.column("runs/decay/history.csv", name));
    assert!(loss[0].is_nan() && loss.len() > 3);
    energy
        .iter()
        .zip(loss)
        .skip(1)
        .for_each(|(energy, loss)| assert_relative_eq!(loss, rate * energy, max_relative = 0.01));
}

#[test]
fn a_curved_wall_feels_the_buoyancy_of_a_fluid_at_rest_on_each_of_its_sides() {
    let space = Workspace::new();
    let immersed = r#"
        mesh = { kind = "cylinder", cells = [8, 4], degree = 4 }
        fluid.viscosity = 0.01
        boundary = { inflow.kind = "wall", walls.kind = "wall", cylinder.kind = "wall", outflow.kind = "outflow" }
        forcing.body_force = [1, -2]
        exact = { velocity = [0, 0], pressure = "x - 2*y" }
        forces = { boundary = "cylinder", speed = 1, area = 2 }
        time = { end = 0.003, step = 0.001 }
        output.probes = [[0.23, 0.24], [0.16, 0.17]]
    "#;
    space.write("immersed.toml", immersed);
    space.expect(0, "run immersed.toml --out run");
    let displaced = PI * 0.05 * 0.05;
    assert_relative_eq!(space.result("run", "drag"), -displaced, max_relative = 1e-4);
    assert_relative_eq!(space.result("run", "lift"), 2.0 * displaced, max_relative = 1e-4);
    let [x, y, cp] = ["x", "y", "cp"].map(|name| space.column("run/wall.csv", name));
    let on_cylinder = |&row: &usize| ((x[row] - 0.2).hypot(y[row] - 0.2) - 0.05).abs() < 1e-5;
    let upper: Vec<_> = (0..x.len()).filter(on_cylinder).map(|row| y[row] > 0.2 - 1e-9).collect();
    assert!(upper.contains(&true) && upper.contains(&false) && upper.is_sorted_by(|a, b| a >= b));
    (0..x.len()).for_each(|row| assert_abs_diff_eq!(cp[row], 2.0 * (x[row] - 2.0 * y[row]), epsilon = 1e-4));
    assert_abs_diff_eq!(space.column("run/probes.csv", "p")[2..], [-0.25, -0.18][..], epsilon = 1e-4);
}
