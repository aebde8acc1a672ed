//! Fully developed flows of any cross-section, against their laminar solutions.

use approx::{assert_abs_diff_eq, assert_relative_eq};

use crate::harness::Workspace;

/// Hagen-Poiseuille flow at Re 20, with a uniform source of heat.
const PIPE: &str = r#"
mesh = { kind = "pipe", cells = [8, 2, 1], span = 1, degree = 4 }
fluid.viscosity = 0.1
scalar.heat = { diffusivity = 0.1, source = 0.4, initial = "1 - x^2 - y^2" }
boundary.wall = { kind = "wall", scalar.heat.value = 0 }
forcing.bulk_velocity = 1
initial.velocity = [0, 0, "2*(1 - x^2 - y^2)"]
time = { end = 3, step = 0.03 }
statistics.start = 2.4
"#;

#[test]
fn a_laminar_pipe_has_its_friction_heat_transfer_profile_and_flow_rate() {
    let space = Workspace::new();
    space.write("pipe.toml", PIPE);
    space.expect(0, "run pipe.toml --out a");
    let friction_velocity = 0.4f64.sqrt();
    let exact = [
        ("skin_friction", 0.8),
        ("re_tau", friction_velocity / 0.1),
        ("nusselt", 6.0),
        ("centre_velocity_plus", 2.0 / friction_velocity),
    ];
    exact
        .into_iter()
        .for_each(|(name, exact)| assert_relative_eq!(space.result("a", name), exact, max_relative = 1e-3));
    let [y, u, uu] = ["y", "u_plus", "uu_plus"].map(|name| space.column("a/profiles.csv", name));
    assert!(y[0] < 0.03 && y[y.len() - 1] > 0.95 && uu.iter().all(|&variance| variance < 1e-5));
    y.iter().zip(u).for_each(|(y, u)| assert_abs_diff_eq!(u * friction_velocity, 2.0 * y * (2.0 - y), epsilon = 2e-3));
    // The rows are the wall, and the periodic side.
    let pi = std::f64::consts::PI;
    assert_relative_eq!(space.column("a/boundaries.csv", "area")[..], [2.0 * pi, pi][..], max_relative = 1e-5);
    assert_relative_eq!(space.column("a/boundaries.csv", "force_z")[0], 0.8 * pi, max_relative = 1e-3);
    assert_relative_eq!(space.column("a/boundaries.csv", "flow_rate")[..], [0.0, pi][..], max_relative = 1e-4);
    assert_abs_diff_eq!(space.column("a/wall.csv", "cf")[..], [0.8; 5][..], epsilon = 1e-3);
    assert!(space.expect(2, "run pipe.toml --set forcing.bulk_velocity=[1,0,0]").err.contains("not periodic"));
}

#[test]
fn half_a_channel_has_the_results_of_the_whole_from_either_side() {
    let space = Workspace::new();
    space.expect(0, "run poiseuille.toml --out whole");
    for half in ["boundary.ymax.kind=symmetry", "boundary.ymin.kind=symmetry --set mesh.origin=[0,0]"] {
        space.expect(0, &format!("run poiseuille.toml --set mesh.size=[3,1] --set {half} --out half --overwrite"));
        for name in ["re_tau", "bulk_velocity_plus", "centre_velocity_plus", "skin_friction"] {
            assert_relative_eq!(space.result("half", name), space.result("whole", name), max_relative = 1e-7);
        }
        let [y, u] = ["y", "u_plus"].map(|name| space.column("half/profiles.csv", name));
        y.iter().zip(u).for_each(|(y, u)| assert_abs_diff_eq!(u, 5.0 * y * (2.0 - y), epsilon = 1e-6));
    }
}

#[test]
fn halves_that_differ_are_not_folded() {
    let space = Workspace::new();
    // Buoyancy along the flow adds (y³ − y)/2 to the parabola.
    let heated = r#"
        mesh = { size = [2, 2], origin = [0, -1], cells = [1, 2], periodic = ["x"] }
        fluid.viscosity = 0.1
        scalar.heat = { diffusivity = 0.1, initial = "-y", buoyancy = [0.3, 0] }
        boundary = { ymin = { kind = "wall", scalar.heat.value = 1 }, ymax = { kind = "wall", scalar.heat.value = -1 } }
        forcing.body_force = [0.2, 0]
        exact.velocity = ["1 - y^2 + (y^3 - y)/2", 0]
        time = { end = 1, step = 0.05 }
        statistics.start = 0
    "#;
    space.write("heated.toml", heated);
    space.expect(0, "run heated.toml --out a");
    assert_relative_eq!(space.result("a", "lower_wall_stress_plus"), 1.5, max_relative = 1e-6);
    assert_relative_eq!(space.result("a", "upper_wall_stress_plus"), 0.5, max_relative = 1e-6);
    let [y, u, uu] = ["y", "u_plus", "uu_plus"].map(|name| space.column("a/profiles.csv", name));
    assert!(y.len() == 8 && uu.iter().all(|&variance| variance < 1e-10));
    for (y, u) in y.iter().map(|y| y - 1.0).zip(u) {
        assert_abs_diff_eq!(u * 0.2f64.sqrt(), (1.0 - y * y) * (1.0 - y / 2.0), epsilon = 1e-6);
    }
}

#[test]
fn a_duct_along_any_axis_has_the_friction_of_its_series_solution() {
    let space = Workspace::new();
    let duct = r#"
        mesh = { size = [2, 1, 2], cells = [3, 1, 3], periodic = ["y"], degree = 4 }
        fluid.viscosity = 1
        boundary = { xmin.kind = "wall", xmax.kind = "wall", zmin.kind = "wall", zmax.kind = "wall" }
        forcing.body_force = [0, 1, 0]
        time = { end = 3, step = 0.1 }
    "#;
    space.write("duct.toml", duct);
    space.expect(0, "run duct.toml --out a");
    // Shah & London (1978): c_f Re = 14.227 on the hydraulic diameter. The mean stress is 1/2.
    assert_relative_eq!(space.result("a", "re_tau"), 0.5f64.sqrt(), max_relative = 1e-4);
    assert_relative_eq!(space.result("a", "bulk_velocity_plus") * 0.5f64.sqrt(), 2.0 / 14.227, max_relative = 1e-3);
    assert_eq!(space.column("a/profiles.csv", "u").len(), 8 * 8);
}
