//! Second moments, profile lines, phase averages and the walls' surface, against exact solutions.

use approx::{assert_abs_diff_eq, assert_relative_eq};

use crate::harness::Workspace;

/// u = (1 − y²) cos t, which a force drives, carries a scalar sin t + cos t. The wall stress is 2ν cos t.
const PULSATING: &str = r#"
mesh = { size = [1, 2], origin = [0, -1], cells = [1, 2], periodic = ["x"], degree = 4 }
fluid.viscosity = 0.5
scalar.dye = { diffusivity = 1, initial = 1, source = "cos(t) - sin(t)" }
boundary = { ymin = { kind = "wall", scalar.dye.flux = 0 }, ymax = { kind = "wall", scalar.dye.flux = 0 } }
forcing.body_force = ["cos(t) - (1 - y^2)*sin(t)", 0]
exact = { velocity = ["(1 - y^2)*cos(t)", 0], pressure = 0 }
time = { end = "5*pi", step = 0.02 }
statistics = { start = "pi", period = "2*pi", phases = 6, profile = [{ name = "a", from = [0, -1.5], to = [1, 1.5] }] }
output = { wall_stress = "ymax", extra_fields = ["vorticity", "q_criterion"], compression = "none" }
"#;

#[test]
fn an_oscillation_has_its_moments_and_its_phases_but_no_wall_units() {
    let space = Workspace::new();
    space.write("pulsating.toml", PULSATING);
    let printed = space.expect(0, "run pulsating.toml --out a");
    assert!(space.summary("a")["results"]["re_tau"].is_null() && printed.out.contains("oscillates about zero"));
    assert!(space.column("a/wall.csv", "cf").iter().all(|cf| cf.abs() < 0.01));

    let line = |name: &str| space.column("a/profile_lines.csv", name);
    for (row, y) in line("y").into_iter().enumerate() {
        let peak = 1.0 - y * y;
        let exact =
            [("u", 0.0), ("uu", peak * peak / 2.0), ("vv", 0.0), ("dye_variance", 1.0), ("dye_flux_x", peak / 2.0)];
        exact.into_iter().for_each(|(name, exact)| assert_abs_diff_eq!(line(name)[row], exact, epsilon = 0.01));
        assert!(peak > 0.0 && line("u_plus")[row].is_nan());
    }

    let [phase, stress] = ["phase", "stress"].map(|name| space.column("a/phases.csv", name));
    assert_eq!(phase, [0.0, 60.0, 120.0, 180.0, 240.0, 300.0].repeat(2));
    phase
        .iter()
        .zip(stress)
        .for_each(|(phase, stress)| assert_abs_diff_eq!(stress, phase.to_radians().cos(), epsilon = 2e-3));
    let [phase, y, u, uu] = ["phase", "y", "u", "uu"].map(|name| space.column("a/phase_profiles.csv", name));
    (0..y.len()).for_each(|at| {
        assert_abs_diff_eq!(u[at], (1.0 - y[at] * y[at]) * phase[at].to_radians().cos(), epsilon = 2e-3)
    });
    assert!(uu.iter().all(|&variance| variance < 2e-4) && space.times("a/phases.pvd").len() == 6);
    let [time, stress] = ["time", "ymax_stress"].map(|name| space.column("a/history.csv", name));
    time.iter().zip(stress).for_each(|(time, stress)| assert_abs_diff_eq!(stress, time.cos(), epsilon = 2e-3));

    let files = space.files("a");
    let has = |file: &str, names: &[&str]| {
        let text = String::from_utf8_lossy(&files[file]);
        names.iter().for_each(|name| assert!(text.contains(&format!("Name=\"{name}\"")), "{name} in {file}"));
    };
    has("mean.vtu", &["reynolds_stress", "reynolds_stress_modelled", "pressure_variance", "dye_variance", "dye_flux"]);
    has("walls.vtu", &["wall_shear", "wall_shear_rms", "pressure", "y_plus", "dye_flux"]);
    has("fields/fields_000000.vtu", &["vorticity", "q_criterion"]);
}

#[test]
fn open_boundaries_have_their_flow_rates_and_lines_their_local_wall_units() {
    let space = Workspace::new();
    let open = r#"
        mesh = { size = [2, 3], origin = [-1, 0], cells = [2, 3], degree = 2 }
        fluid.viscosity = 0.02
        boundary = { xmin.kind = "wall", xmax.kind = "wall", ymin.kind = "velocity", ymax.kind = "outflow" }
        exact = { velocity = [0, "3*(1 - x^2)"], pressure = "0.12*(3 - y)" }
        time = { end = 0.1, step = 0.02 }
        statistics.profile = [{ name = "from the middle", from = [0, 1], to = [1, 1] }]
    "#;
    space.write("open.toml", open);
    assert!(space.expect(0, "run open.toml --out a").out.contains("does not pass through periodic sides"));
    assert_abs_diff_eq!(space.column("a/boundaries.csv", "flow_rate")[..], [0.0, 0.0, -4.0, 4.0][..], epsilon = 1e-6);
    assert_abs_diff_eq!(space.column("a/boundaries.csv", "force_y")[..2], [0.36; 2][..], epsilon = 1e-6);
    let [x, y_plus, u_plus] = ["x", "y_plus", "u_plus"].map(|name| space.column("a/profile_lines.csv", name));
    for (at, x) in x.into_iter().enumerate() {
        assert_relative_eq!(y_plus[at], (1.0 - x) * 0.12f64.sqrt() / 0.02, max_relative = 1e-6);
        assert_relative_eq!(u_plus[at], 3.0 * (1.0 - x * x) / 0.12f64.sqrt(), max_relative = 1e-6);
    }
    space.write("outside.toml", &open.replace("[0, 1], to = [1, 1]", "[0, 4], to = [1, 4]"));
    assert!(space.expect(2, "run outside.toml").err.contains("does not pass through the fluid"));
}

#[test]
fn a_line_that_is_added_to_a_finished_run_has_the_profile_of_its_planes() {
    let space = Workspace::new();
    let line = r#"statistics.profile=[{name="a",from=[1,0,1],to=[1,2,1]}]"#;
    space.expect(0, "run channel --set mesh.cells=[3,4,3] --set constants.re_bulk=5000 --set time.end=120 --set statistics.start=20 --out a");
    space.expect(0, &format!("run a/case.toml --resume --set {line}"));
    for (name, tolerance) in [("u_plus", 0.03), ("uu_plus", 0.1), ("vv_plus", 0.1), ("ww_plus", 0.1), ("uv_plus", 0.2)]
    {
        let [folded, whole] = ["profiles", "profile_lines"].map(|file| space.column(&format!("a/{file}.csv"), name));
        let sign = if name == "uv_plus" { -1.0 } else { 1.0 };
        let largest = folded.iter().fold(0.0, |largest, value| value.abs().max(largest));
        assert_eq!(folded.len(), whole.len().div_ceil(2));
        for ((folded, lower), upper) in folded.iter().zip(&whole).zip(whole.iter().rev()) {
            assert!(
                (lower.midpoint(sign * upper) - folded).abs() < tolerance * largest,
                "{name}: {lower}, {upper}, {folded}"
            );
        }
    }
}

/// The peak of the inflow lies between two faces, or within one.
#[test]
fn the_friction_of_an_open_flow_is_on_the_peak_speed_of_any_mesh() {
    let space = Workspace::new();
    let case = r#"
        mesh = { size = [2, 2], cells = [2, 2], degree = 2 }
        fluid.viscosity = 0.01
        boundary = { xmin.kind = "velocity", xmax.kind = "outflow", ymin.kind = "wall", ymax.kind = "wall" }
        exact = { velocity = ["y*(2 - y)", 0], pressure = "-0.02*x" }
        time = { end = 0.1, step = 0.02 }
    "#;
    space.write("open.toml", case);
    for cells in [2, 3] {
        space.expect(0, &format!("run open.toml --set mesh.cells=[2,{cells}] --overwrite --out a"));
        space.column("a/wall.csv", "cf").into_iter().for_each(|cf| assert_abs_diff_eq!(cf, 0.04, epsilon = 1e-5));
    }
}
