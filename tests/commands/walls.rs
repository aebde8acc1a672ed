//! Moving and permeable walls, open boundaries and rotating frames, against exact solutions.
//!
//! The layers on the walls are far thinner than the cells, so only the lines can give their stress.

use std::f64::consts::{PI, SQRT_2};

use approx::{assert_abs_diff_eq, assert_relative_eq};

use crate::harness::Workspace;
use crate::resume::assert_same;

/// A wall of unit area at z = 0, under lines with no eddies. `drag` and `lift` are its stress along x and y.
const LAYER: &str = r#"
mesh = { size = [1, 1, 1], cells = [1, 1, 4], periodic = ["x", "y"] }
closure = { model = "odt", eddy_rate = 0 }
forces = { boundary = "zmin", speed = 1, area = 2 }
boundary.zmin.kind = "wall"
"#;

const SCHEMES: [&str; 2] = ["--set time.scheme=runge-kutta", "--set time.scheme=bdf"];

/// The stress on the wall at the end of a run of [`LAYER`] with these further lines, whose folder is `a`.
fn stress(space: &Workspace, lines: &str, arguments: &str) -> [f64; 2] {
    space.write("layer.toml", &format!("{LAYER}{lines}"));
    let _ = std::fs::remove_dir_all(space.path("a"));
    space.expect(0, &format!("run layer.toml --threads 1 --out a {arguments}"));
    ["drag", "lift"].map(|name| space.result("a", name))
}

#[test]
fn couette_flow_is_exact_in_any_direction_and_frame() {
    let space = Workspace::new();
    let case = r#"
        boundary.zmax.kind = "wall"
        fluid.viscosity = 0.1
        exact.velocity = ["0.6*z - 0.5", "2 - 0.8*z", 0]
        initial.velocity = [0, 0, 0]
        time.end = 15
    "#;
    for scheme in SCHEMES.into_iter().chain(["--set mesh.rotation_seed=3"]) {
        assert_abs_diff_eq!(stress(&space, case, scheme)[..], [0.06, -0.08][..], epsilon = 1e-5);
        assert!(space.result("a", "velocity_error") < 1e-5);
    }
}

/// The friction of every closure depends only on the velocity relative to the wall.
#[test]
fn a_turbulent_layer_has_the_same_friction_in_a_moving_frame() {
    let space = Workspace::new();
    let case = r#"
        constants.frame = 0
        boundary.zmin.velocity = ["frame", "-frame", 0]
        boundary.zmax = { kind = "wall", velocity = ["2 + frame", "-frame", 0] }
        fluid.viscosity = 1e-4
        initial.velocity = ["1 + frame", "-frame", 0]
        time = { end = 4, step = 0.01 }
        statistics.start = 1
    "#;
    for (model, tolerance) in
        [("wall-stress", 1e-3), ("sa", 0.03), ("odt --set closure.eddy_rate=7 --set time.end=40", 0.05)]
    {
        let [still, moving] = [0, -2].map(|frame| {
            stress(&space, case, &format!("--set constants.frame={frame} --set closure.model={model}"))[0]
        });
        assert!((1.5e-3..6e-3).contains(&still), "{model}: {still}");
        assert_relative_eq!(still, moving, max_relative = tolerance);
    }
}

/// Between walls that blow and suck alike, their two stresses balance the force.
#[test]
fn the_wall_law_conserves_momentum_with_transpiration() {
    let space = Workspace::new();
    let case = r#"
        boundary.zmin.velocity = [1, 0, 0.05]
        boundary.zmax = { kind = "wall", velocity = [1, 0, 0.05] }
        fluid.viscosity = 0.02
        forcing.body_force = [0.1, 0, 0]
        time = { end = 80, scheme = "bdf" }
    "#;
    let [blowing_wall, _] = stress(&space, case, "--set closure.model=wall-stress");
    let [both, _] = stress(&space, case, r#"--set closure.model=wall-stress --set forces.boundary=["zmin","zmax"]"#);
    assert_relative_eq!(both, 0.1, max_relative = 1e-3);
    // The laminar solution, at a Péclet number V h/ν of 2.5.
    assert_relative_eq!(blowing_wall, 0.1 * (0.4 - 1.0 / 2.5f64.exp_m1()), max_relative = 0.15);
}

/// The layer is δ = √(2ν/ω) = 0.05 thick, and its stress is −√2 ν/δ cos(t + π/4).
#[test]
fn lines_solve_stokes_second_problem() {
    let space = Workspace::new();
    let case = r#"
        boundary.zmax.kind = "symmetry"
        fluid.viscosity = 1.25e-3
        exact.velocity = [0, "exp(-20*z)*cos(t - 20*z)", 0]
        time.end = 1
    "#;
    for (scheme, (phase, exact)) in SCHEMES.into_iter().flat_map(|s| [(s, (3.75, -1.0)), (s, (3.25, 0.0))]) {
        let [along_x, along_y] = stress(&space, case, &format!("{scheme} --set time.end={}", phase * PI));
        assert_abs_diff_eq!(along_y / (SQRT_2 * 0.025), exact, epsilon = 0.04);
        assert_abs_diff_eq!(along_x, 0.0, epsilon = 1e-9);
    }
}

/// Under suction V the layer is ν/V thick, and the wall takes all the momentum V U that comes in. So it is with heat.
#[test]
fn lines_hold_the_asymptotic_suction_layer() {
    let space = Workspace::new();
    let case = r#"
        boundary.zmin.scalar.heat.value = 3
        boundary.zmax = { kind = "wall", scalar.heat.value = 1 }
        scalar.heat = { diffusivity = 4e-3, initial = 1 }
        fluid.viscosity = 2e-3
        exact.velocity = ["1 - exp(-50*z)", 0, -0.1]
        initial.velocity = [1, 0, -0.1]
        time.end = 15
    "#;
    for (scheme, top) in SCHEMES.into_iter().flat_map(|scheme| [(scheme, "wall"), (scheme, "velocity")]) {
        let [along_x, _] = stress(&space, case, &format!("{scheme} --set boundary.zmax.kind={top}"));
        assert_relative_eq!(along_x, 0.1, max_relative = 0.01);
        assert_relative_eq!(space.column("a/wall.csv", "heat_flux")[0], 0.2, max_relative = 0.015);
        // The mean of u² / 2 + w² / 2, of which the DG field misses the thinnest part.
        assert_abs_diff_eq!(space.result("a", "kinetic_energy"), 0.49, epsilon = 2e-3);
    }
}

/// The layer is δ = √(ν/Ω) = 0.05 thick, and its stress is ν U/δ both along the outer flow and across it.
#[test]
fn lines_hold_the_ekman_layer() {
    let space = Workspace::new();
    let case = r#"
        boundary.zmax.kind = "symmetry"
        fluid.viscosity = 1.25e-3
        forcing = { rotation = [0.3, -0.2, 0.5], body_force = [0, 1, 0] }
        exact.velocity = ["1 - exp(-20*z)*cos(20*z)", "exp(-20*z)*sin(20*z)", 0]
        time.end = 15
    "#;
    for scheme in SCHEMES {
        assert_relative_eq!(stress(&space, case, scheme)[..], [0.025; 2][..], max_relative = 0.025);
    }
    let resolved = "--set closure.model=none --set mesh.stretch=[0,0,2] --set mesh.degree=6 --set time.end=2";
    assert_relative_eq!(stress(&space, case, resolved)[..], [0.025; 2][..], max_relative = 0.025);
}

#[test]
fn a_stream_in_a_rotating_plane_turns_at_twice_its_rate() {
    let space = Workspace::new();
    let case = r#"
        mesh = { size = [100, 100], cells = [1, 1], periodic = ["x", "y"] }
        fluid.viscosity = 1
        forcing.rotation = 2
        exact.velocity = ["cos(4*t)", "-sin(4*t)"]
        time.end = 1.5
    "#;
    space.write("turn.toml", case);
    space.expect(0, "run turn.toml");
    assert!(space.result("runs/turn", "velocity_error") < 0.03);
    assert!(space.expect(2, "check turn.toml --set forcing.rotation=[1,0]").err.contains("one number"));
}

/// In the potential vortex round a spinning cylinder, ν ∂u/∂r is only half of the stress −2νΩ.
#[test]
fn the_stress_on_a_spinning_wall_is_the_whole_viscous_stress() {
    let space = Workspace::new();
    let case = r#"
        mesh = { kind = "cylinder", size = [8, 8], centre = [4, 4], diameter = 2, cells = [8, 8], degree = 4 }
        fluid.viscosity = 0.05
        boundary = { inflow.kind = "velocity", outflow.kind = "velocity", walls.kind = "velocity", cylinder.kind = "wall" }
        exact.velocity = ["(4 - y)/((x - 4)^2 + (y - 4)^2)", "(x - 4)/((x - 4)^2 + (y - 4)^2)"]
        forces = { boundary = "cylinder", speed = 1, area = 1 }
        time = { end = 1, max_steps = 10 }
    "#;
    space.write("spin.toml", case);
    space.expect(0, "run spin.toml");
    for cf in space.column("runs/spin/wall.csv", "cf") {
        assert_relative_eq!(cf.abs() / 2.0, 0.1, max_relative = 0.02);
    }
}

#[test]
fn poiseuille_flow_stays_between_two_given_pressures() {
    let space = Workspace::new();
    let case = r#"
        constants.nu = 1
        mesh = { size = [4, 2], origin = [0, -1], cells = [4, 3] }
        fluid.viscosity = "nu"
        boundary.xmin.kind = "outflow"
        boundary.xmax = { kind = "outflow", pressure = "8*nu" }
        boundary.ymin.kind = "wall"
        boundary.ymax.kind = "wall"
        initial.velocity = ["y^2 - 1 + 1e-3*y*(1 - y^2)*sin(3*x)", 0]
        time.end = 150
    "#;
    space.write("driven.toml", case);
    for viscosity in ["0.01", "0.001"] {
        space.expect(0, &format!("run driven.toml --threads 1 --set constants.nu={viscosity} --out {viscosity}"));
        assert_relative_eq!(space.result(viscosity, "kinetic_energy"), 4.0 / 15.0, max_relative = 1e-3);
    }
}

/// Fluid enters through the top, and has to bring the stream's momentum with it.
#[test]
fn fluid_enters_an_open_side_at_its_given_velocity() {
    let space = Workspace::new();
    let case = r#"
        mesh = { size = [1, 1], cells = [2, 2], periodic = ["x"] }
        fluid.viscosity = 1e-3
        boundary.ymin = { kind = "velocity", velocity = [2, -1] }
        boundary.ymax = { kind = "outflow", velocity = [2, -1] }
        initial.velocity = [1.9, -1]
        time.end = 5
    "#;
    space.write("top.toml", case);
    space.expect(0, "run top.toml");
    assert_relative_eq!(space.result("runs/top", "kinetic_energy"), 2.5, max_relative = 1e-5);
}

/// The layer of Blasius under an open top, from a fit to its profile at x = 0.25. It is at most a quarter of a cell thick.
const PLATE: &str = r#"
mesh = { origin = [0.25, 0, 0], size = [1, 0.4, 0.1], cells = [8, 4, 1], periodic = ["z"] }
fluid.viscosity = 2e-5
boundary.xmin.kind = "velocity"
boundary.xmin.velocity = ["tanh((0.332*abs(y)/sqrt(2e-5*0.25))^(5/3))^0.6", 0, 0]
boundary.xmax.kind = "outflow"
boundary.ymin.kind = "wall"
boundary.ymax = { kind = "outflow", velocity = [1, 0, 0] }
initial.velocity = [1, 0, 0]
closure = { model = "odt", eddy_rate = 0 }
time = { end = 4, scheme = "runge-kutta" }
"#;

#[test]
fn an_inflow_reaches_the_lines_with_the_layer_of_blasius() {
    let space = Workspace::new();
    space.write("plate.toml", PLATE);
    for (cells, tolerance) in [(4, 0.15), (8, 0.07)] {
        space.expect(0, &format!("run plate.toml --threads 1 --set mesh.cells=[8,{cells},1] --overwrite"));
        let [x, cf] = ["x", "cf"].map(|name| space.column("runs/plate/wall.csv", name));
        let ratios: Vec<_> = x.iter().zip(cf).map(|(x, cf)| (*x, cf / (0.664 * (2e-5 / x).sqrt()))).collect();
        assert!(ratios.iter().all(|&(x, ratio)| x < 0.5 || (ratio - 1.0).abs() < tolerance), "{ratios:.2?}");
    }
}

#[test]
fn all_of_it_resumes_to_the_same_bits() {
    let space = Workspace::new();
    let case = r#"
        boundary.xmin.turbulence = { intensity = 0.05, shear_stress = [-1e-3, 0, 0], length = 0.05, elongation = 2 }
        boundary.ymin.velocity = ["-2*sin(9*t)", "0.01*sin(6*x - t)", "x"]
        forcing.rotation = [0.1, 0.2, 0.3]
    "#;
    space.write("all.toml", &(PLATE.replace("eddy_rate = 0", "eddy_rate = 7") + case));
    space.expect(0, "run all.toml --set time.max_steps=70 --threads 1 --out whole");
    for steps in [30, 70] {
        space.expect(0, &format!("run all.toml --set time.max_steps={steps} --threads 2 --resume --out parts"));
    }
    // Each part ends with a snapshot of its own.
    for (run, series) in ["whole", "parts"].into_iter().flat_map(|run| [(run, "fields"), (run, "stacks")]) {
        std::fs::remove_dir_all(space.path(&format!("{run}/{series}"))).unwrap();
        std::fs::remove_file(space.path(&format!("{run}/{series}.pvd"))).unwrap();
    }
    assert_same(&space, "whole", "parts");
    let refusal = space.expect(2, "check all.toml --set boundary.xmin.turbulence.intensity=0.01").err;
    assert!(refusal.contains("`xmin`") && refusal.contains("shear_stress"), "{refusal}");
}
