//! Results and files against exact solutions.

use approx::{assert_abs_diff_eq, assert_relative_eq};

use crate::harness::Workspace;

const VISCOSITY: f64 = 0.02;
const STRESS: f64 = 2.0 * VISCOSITY;
const BULK: f64 = 2.0 / 3.0;

#[track_caller]
fn assert_poiseuille(space: &Workspace, run: &str) {
    let friction_velocity = STRESS.sqrt();
    for (name, exact) in [
        ("re_tau", friction_velocity / VISCOSITY),
        ("bulk_velocity_plus", BULK / friction_velocity),
        ("centre_velocity_plus", 1.0 / friction_velocity),
        ("skin_friction", 2.0 * STRESS / (BULK * BULK)),
        ("kinetic_energy", 4.0 / 15.0),
    ] {
        assert_relative_eq!(space.result(run, name), exact, max_relative = 1e-9);
    }
    assert!(space.result(run, "velocity_error") < 1e-9 && space.result(run, "pressure_error") < 1e-9);
    let column = |name| space.column(&format!("{run}/profiles.csv"), name);
    for (y, u_plus) in column("y").into_iter().zip(column("u_plus")) {
        assert_abs_diff_eq!(u_plus, y * (2.0 - y) / friction_velocity, epsilon = 1e-9);
    }
    assert!(["uu_plus", "vv_plus", "ww_plus", "uv_plus"].into_iter().flat_map(column).all(|value| value.abs() < 1e-9));
}

#[test]
fn averages_of_poiseuille_flow_are_exact() {
    let space = Workspace::new();
    let printed =
        space.expect(0, "run poiseuille.toml --set statistics.start=0.25 --set output.probes=[[1,0.5]] --quiet");
    assert_poiseuille(&space, "runs/poiseuille");
    assert_eq!(printed.err, "");
    let summary = space.summary("runs/poiseuille");
    assert_relative_eq!(summary["averaging_time"].as_f64().unwrap(), 0.75, max_relative = 1e-12);
    assert!(summary["uncertainty"]["re_tau"].as_f64().unwrap() < 1e-9);

    // Two walls, with three nodes along each of two cells.
    let friction = space.column("runs/poiseuille/wall.csv", "cf");
    assert_abs_diff_eq!(friction[..], [2.0 * STRESS / (BULK * BULK); 12][..], epsilon = 1e-9);
    assert_abs_diff_eq!(space.column("runs/poiseuille/probes.csv", "u")[..], [0.75; 6][..], epsilon = 1e-9);
    assert_abs_diff_eq!(space.column("runs/poiseuille/history.csv", "re_tau")[..], [10.0; 6][..], epsilon = 1e-8);
}

#[test]
fn wall_units_do_not_depend_on_the_direction_of_the_flow() {
    let space = Workspace::new();
    space.expect(
        0,
        r#"run poiseuille.toml --out back --set exact.velocity=["y^2-1",0] --set forcing.body_force=[-0.04,0]"#,
    );
    assert_poiseuille(&space, "back");
    assert!(space.column("back/wall.csv", "cf").iter().all(|&cf| cf < 0.0));

    let upright = r#"
        mesh = { size = [2, 1, 3], origin = [-1, 0, 0], cells = [4, 2, 3], periodic = ["y", "z"] }
        fluid.viscosity = 0.02
        boundary = { xmin.kind = "wall", xmax.kind = "wall" }
        forcing.body_force = [0, 0.04, 0]
        exact = { velocity = [0, "1 - x^2", 0], pressure = 0 }
        time = { end = 0.1, step = 0.02 }
    "#;
    space.write("upright.toml", upright);
    space.expect(0, "run upright.toml");
    assert_poiseuille(&space, "runs/upright");
}

#[test]
fn a_moving_wall_has_friction_pressure_and_wall_units() {
    let space = Workspace::new();
    let couette = r#"--set exact.velocity=["(1+y)/2",0] --set exact.pressure=-3*y --set forcing.body_force=[0,-3]"#;
    space.expect(0, &format!("run poiseuille.toml --out couette {couette}"));
    for (name, exact) in [("re_tau", 5.0), ("bulk_velocity_plus", 5.0), ("upper_wall_stress_plus", -1.0)] {
        assert_abs_diff_eq!(space.result("couette", name), exact, epsilon = 1e-6);
    }
    let [y_plus, u_plus] = ["y_plus", "u_plus"].map(|name| space.column("couette/profiles.csv", name));
    assert_abs_diff_eq!(u_plus[..], y_plus[..], epsilon = 1e-6);
    let dynamic_pressure = 0.5 * 0.5 * 0.5;
    for (name, lower_wall) in [("cf", VISCOSITY / 2.0), ("cp", 3.0)] {
        let exact = [[lower_wall / dynamic_pressure; 6], [-lower_wall / dynamic_pressure; 6]].concat();
        assert_abs_diff_eq!(space.column("couette/wall.csv", name)[..], exact[..], epsilon = 1e-8);
    }
}

#[test]
fn a_flow_that_still_gathers_speed_is_said_to_drift() {
    let space = Workspace::new();
    let printed = space.expect(0, "run poiseuille.toml --set forcing.body_force=[0.1,0] --set statistics.start=0");
    assert!(printed.err.contains("drifts"), "{}", printed.err);
    assert!(space.summary("runs/poiseuille")["warnings"].to_string().contains("drifts"));
}

#[test]
fn fields_come_at_each_multiple_and_once_at_the_end() {
    let space = Workspace::new();
    space.expect(0, "run poiseuille.toml --out often --set output.fields_every=0.1");
    let multiples: Vec<_> = (0..=10).map(|count| 0.1 * f64::from(count)).collect();
    assert_abs_diff_eq!(space.times("often/fields.pvd")[..], multiples[..], epsilon = 1e-12);
    space.expect(0, "run poiseuille.toml --out once");
    assert_eq!(space.times("once/fields.pvd"), [1.0]);
}
