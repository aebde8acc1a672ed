//! `compare --with`, on flows that are not steady or not fully developed.

use std::f64::consts::{FRAC_PI_4, SQRT_2};

use crate::harness::Workspace;

/// The number in the row of the printed table that starts with `name`.
#[track_caller]
fn figure(table: &str, name: &str) -> f64 {
    let row = table.lines().find(|row| row.starts_with(name)).unwrap_or_else(|| panic!("no {name} in\n{table}"));
    row.split_whitespace().last().unwrap().parse().unwrap()
}

/// Stokes's layer under the free stream sin t, with a thickness √(2ν) of 0.1.
const STOKES: &str = r#"
mesh = { size = [1, 1], cells = [1, 8], periodic = ["x"], degree = 4 }
fluid.viscosity = 0.005
boundary = { ymin.kind = "wall", ymax.kind = "symmetry" }
forcing.body_force = ["cos(t)", 0]
initial.velocity = ["exp(-10*y) * sin(10*y)", 0]
time = { end = 7, step = 0.02 }
statistics = { start = 0.1, period = "2*pi", profile = [{ name = "up", from = [0.5, 0], to = [0.5, 1] }] }
"#;

#[test]
fn phase_averages_are_compared_phase_by_phase() {
    let space = Workspace::new();
    space.write("stokes.toml", STOKES);
    space.expect(0, "run stokes.toml --out run");
    let (mut profiles, mut stresses) = ("phase, y, u\n".to_owned(), "phase, stress\n".to_owned());
    for phase in [30_f64, 90.0, 240.0] {
        let t = phase.to_radians();
        stresses += &format!("{phase}, {}\n", 0.05 * SQRT_2 * (t + FRAC_PI_4).sin());
        for y in [0.05_f64, 0.1, 0.3] {
            profiles += &format!("{phase}, {y}, {}\n", t.sin() - (-10.0 * y).exp() * (t - 10.0 * y).sin());
        }
    }
    space.write("profiles.csv", &profiles);
    space.write("stresses.csv", &stresses);
    let table = space.expect(0, "compare run --with profiles.csv stresses.csv").out;
    assert!(figure(&table, "largest error of U from") < 0.02, "{table}");
    assert!(figure(&table, "largest error of the wall stress") < 1e-3, "{table}");
    assert!(space.read("comparison.html").contains("u at each phase"));
}

/// Shear flow with u = y and ν = 0.01 through open ends, so that U⁺ = y⁺ and cf = 0.02.
const SHEAR: &str = r#"
mesh = { size = [2, 1], cells = [2, 2], degree = 2 }
fluid.viscosity = 0.01
boundary = { xmin.kind = "velocity", xmax.kind = "outflow", ymin.kind = "wall", ymax.kind = "velocity" }
exact = { velocity = ["y", 0], pressure = 0 }
time = { end = 0.1, step = 0.02 }
statistics.start = 0
statistics.profile = [{ name = "near", from = [0.4, 0], to = [0.4, 1] }, { name = "far", from = [1.4, 0], to = [1.4, 1] }]
"#;

#[test]
fn a_developing_flow_is_compared_along_each_line_and_wall() {
    let space = Workspace::new();
    space.write("shear.toml", SHEAR);
    space.expect(0, "run shear.toml --out run");
    space.write("profile.csv", "y+, U+\n2, 2.5\n8, 8.5");
    space.write("wall.csv", "x, cf\n0.5, 0.021\n1.5, 0.021");
    let table = space.expect(0, "compare run --with profile.csv wall.csv").out;
    for (name, error) in [("U+ at near", 0.5), ("U+ at far", 0.5), ("cf at ymin", 0.001)] {
        assert_eq!(figure(&table, &format!("r.m.s. error of {name}")), error, "{table}");
    }
}
