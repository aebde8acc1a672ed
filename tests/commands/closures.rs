//! The wall-stress, Spalart-Allmaras, DDES and multiscale closures, chosen by name alone.

use approx::assert_relative_eq;

use crate::harness::Workspace;
use crate::resume::assert_same;

const MODELS: [&str; 8] = [
    "wall-stress",
    "wall-stress --set closure.subgrid=WALE --set time.scheme=bdf",
    "wall-stress --set closure.subgrid=multifractal",
    "none --set closure.subgrid=multifractal",
    "sa",
    "ddes",
    "multiscale",
    "multiscale --set closure.subgrid=multifractal",
];

#[test]
fn enriched_cells_give_the_friction_and_the_profile_of_resolved_ones() {
    let space = Workspace::new();
    for (re_bulk, cells) in [(6900.0, 16), (125_000.0, 24), (550_000.0, 32)] {
        let run = format!("run channel-sa --overwrite --set constants.re_bulk={re_bulk}");
        space.expect(0, &format!("{run} --set mesh.cells=[1,{cells}] --out resolved"));
        space.expect(0, &format!("{run} --set mesh.cells=[1,8] --set closure.enrichment=sa --out enriched"));
        let [resolved, enriched] = ["resolved", "enriched"].map(|run| space.result(run, "skin_friction"));
        assert_relative_eq!(enriched, resolved, max_relative = 0.005);
        assert_eq!(space.summary("enriched")["steady"], true);

        let [y, y_plus, u, uv] =
            ["y", "y_plus", "u_plus", "uv_plus"].map(|name| space.column("enriched/profiles.csv", name));
        assert!(y_plus[0] < 0.3 && (u[0] - y_plus[0]).abs() < 0.01, "the fluid slips: {} at {}", u[0], y_plus[0]);
        for row in (0..y.len()).filter(|&row| y_plus[row] > 200.0) {
            assert_relative_eq!(1.0 / (0.41 * y_plus[row]) - uv[row], 1.0 - y[row], epsilon = 0.03);
        }
    }
}

/// Pairs of y⁺ and U⁺, interpolated from the CFL3D solution of the channel on NASA's Turbulence Modeling Resource.
const NASA_PROFILE: [(f64, f64); 14] = [
    (30.0, 13.259),
    (50.0, 14.529),
    (100.0, 16.177),
    (200.0, 17.829),
    (500.0, 20.028),
    (1e3, 21.699),
    (3e3, 24.352),
    (1e4, 27.261),
    (3e4, 29.923),
    (1e5, 32.9),
    (2e5, 34.711),
    (4e5, 36.628),
    (6e5, 37.726),
    (8e5, 38.359),
];
const NASA_RE_TAU: f64 = 1.0107e6;

#[test]
fn the_resolved_channel_is_that_of_nasa() {
    let space = Workspace::new();
    // At NASA's Re_τ, which its compressible flow reaches at a higher bulk Reynolds number.
    space.expect(0, "run channel-sa --set constants.re_bulk=3.71e7");
    assert_relative_eq!(space.result("runs/channel-sa", "re_tau"), NASA_RE_TAU, max_relative = 0.005);
    let [y, u] = ["y_plus", "u_plus"].map(|name| space.column("runs/channel-sa/profiles.csv", name));
    for (y_plus, expected) in NASA_PROFILE {
        let above = y.partition_point(|&y| y < y_plus);
        let fraction = (y_plus / y[above - 1]).ln() / (y[above] / y[above - 1]).ln();
        assert_relative_eq!(u[above - 1] + fraction * (u[above] - u[above - 1]), expected, max_relative = 0.01);
    }
}

/// Here NASA's compressible solution is itself up to 1.3% below the model's exact one, in which ν̃ = κ u_τ y.
#[test]
fn the_resolved_wall_layer_is_the_exact_solution_of_the_model() {
    let space = Workspace::new();
    space.expect(0, "run channel-sa");
    let [y, u] = ["y_plus", "u_plus"].map(|name| space.column("runs/channel-sa/profiles.csv", name));
    let slope = |y: f64| 1.0 / (1.0 + (0.41 * y).powi(4) / ((0.41 * y).powi(3) + 7.1f64.powi(3)));
    assert!(y[0] < 1.0);
    for (y, u) in y.iter().zip(u).take_while(|(y, _)| **y < 100.0) {
        let exact: f64 = (0..1000).map(|part| slope(y * (f64::from(part) + 0.5) / 1000.0) * y / 1000.0).sum();
        assert_relative_eq!(u, exact, max_relative = 0.005);
    }
}

/// NASA's Turbulence Modeling Resource has c_f = 0.002706 at x = 0.97.
#[test]
fn the_flat_plate_has_the_friction_of_nasa_with_resolved_and_with_enriched_cells() {
    let space = Workspace::new();
    let resolved = "--set closure.enrichment=none --set mesh.cells=[12,14] --set mesh.grading=[8,1000]";
    for (own, tolerance) in [(resolved, 0.02), ("", 0.05)] {
        space.expect(0, &format!("run flat-plate --overwrite --out a {own}"));
        assert_relative_eq!(space.column("a/thicknesses.csv", "cf")[0], 0.002706, max_relative = tolerance);
        assert_eq!(space.summary("a")["steady"], true);
    }
}

/// The inflow has no eddy viscosity, so a new inner layer grows within the first cell, which is 1000 wall units high.
#[test]
fn enriched_cells_carry_an_inflow_profile_along_the_wall() {
    let space = Workspace::new();
    let case = r#"
        mesh = { size = [5, 2], cells = [5, 4] }
        fluid.viscosity = 1.5e-5
        boundary.xmin = { kind = "velocity", velocity = ["min(1, y)^(1/7)", 0] }
        boundary.xmax.kind = "outflow"
        boundary.ymin.kind = "wall"
        boundary.ymax.kind = "symmetry"
        initial.velocity = ["min(1, y)^(1/7)", 0]
        closure.model = "sa"
        time.end = 60
    "#;
    space.write("layer.toml", case);
    space.expect(0, "run layer.toml --out enriched");
    space.expect(0, "run layer.toml --set closure.enrichment=none --set mesh.cells=[5,14] --set mesh.grading=[1,400] --out resolved");
    let [enriched, resolved] = ["enriched", "resolved"].map(|run| space.column(&format!("{run}/wall.csv"), "cf"));
    for (enriched, resolved) in enriched.into_iter().zip(resolved).skip(4) {
        assert_relative_eq!(enriched, resolved, max_relative = 0.2);
    }
}

#[test]
fn the_wall_stress_model_balances_the_force_and_follows_its_law() {
    let space = Workspace::new();
    let laminar = "--set closure.model=wall-stress --set initial.velocity=[1,0] --overwrite --out a";
    let flow = "--set constants.re_bulk=3 --set mesh.degree=2 --set time.steady=1e-7";
    // Within the first cell, and in the third.
    for (cells, height, scheme) in [(4, 0.1, "bdf"), (4, 0.1, "runge-kutta"), (16, 0.3, "runge-kutta")] {
        let own =
            format!("--set mesh.cells=[1,{cells}] --set closure.matching_height={height} --set time.scheme={scheme}");
        space.expect(0, &format!("run channel-sa {laminar} {flow} {own} --set mesh.stretch=[0,0]"));
        // Under the parabola u = a + τ (y − y²/2) / ν, the stress is ν u(h) / h.
        let stress = 1.0 / 3.0 / (1.0 / 3.0 + height * height / 2.0);
        assert_relative_eq!(space.result("a", "skin_friction"), 2.0 * stress, max_relative = 1e-4);
        let force = *space.column("a/history.csv", "driving_force").last().unwrap();
        assert_relative_eq!(force, stress, max_relative = 1e-4);
        let [u, y] = ["u_plus", "y_plus"].map(|name| space.column("a/profiles.csv", name)[0]);
        assert_relative_eq!(u, y, max_relative = 1e-4);
    }
}

/// The filter's time scale would be h²/ν = 10⁴ for the fluid at rest.
#[test]
fn the_wall_stress_follows_a_flow_that_starts_from_rest() {
    let space = Workspace::new();
    let case = r#"
        mesh = { size = [1, 2], cells = [1, 4], periodic = ["x"] }
        fluid.viscosity = 1e-6
        boundary = { ymin.kind = "wall", ymax.kind = "wall" }
        forcing.body_force = [0.01, 0]
        closure.model = "wall-stress"
        time.end = 100
    "#;
    space.write("start.toml", case);
    space.expect(0, "run start.toml --out a");
    // The logarithmic law of a channel has c_f = 0.0025 at U h/ν = 9 × 10⁵.
    assert_relative_eq!(space.result("a", "skin_friction"), 0.0025, max_relative = 0.15);
}

#[test]
fn thin_wall_cells_do_not_shorten_the_step_of_the_wall_stress_model() {
    let space = Workspace::new();
    let run = "run channel-sa --set closure.model=wall-stress --set initial.velocity=[1,0] --set constants.re_bulk=30 \
               --set mesh.cells=[1,12] --set mesh.stretch=[0,3.5] --set time.end=300 --overwrite";
    for scheme in ["bdf", "runge-kutta"] {
        space
            .expect(0, &format!("{run} --set time.scheme={scheme} --set closure.matching_height=0.002 --out modelled"));
        space.expect(0, &format!("{run} --set time.scheme={scheme} --set closure.model=none --out resolved"));
        let [modelled, resolved] = ["modelled", "resolved"].map(|run| space.summary(run)["steps"].as_f64().unwrap());
        assert!(modelled < 1.05 * resolved, "{modelled} steps against {resolved}");
        assert_relative_eq!(space.result("modelled", "skin_friction"), 0.2, max_relative = 1e-3);
    }
}

#[test]
fn every_model_resumes_to_the_same_bits_on_any_threads() {
    for model in MODELS {
        for case in [
            "channel --set mesh.cells=[3,4,3]",
            "periodic-hill --set mesh.cells=[8,4,2]",
            "duct --set mesh.cells=[2,3,3]",
        ] {
            let space = Workspace::new();
            let run =
                format!("run {case} --set closure.model={model} --set time.max_steps=12 --set statistics.start=0");
            space.expect(0, &format!("{run} --out unbroken --threads 1"));
            (0..3).for_each(|_| drop(space.expect(130, &format!("{run} --out resumed --resume --wall-limit 0s"))));
            space.expect(0, &format!("{run} --out resumed --resume --threads 3"));
            assert_same(&space, "unbroken", "resumed");
            assert!(space.column("resumed/wall.csv", "cf").iter().sum::<f64>() > 0.0, "{run}");
        }
    }
}

#[test]
fn a_model_brings_its_wall_mesh_unless_the_case_has_one() {
    let space = Workspace::new();
    let check = "check channel --set closure.model=multiscale --set constants.re_bulk=20000";
    assert!(space.expect(0, check).out.contains("mesh.stretch = [0.0, 1.7, 0.0] for wall cells within y+ = 90"));
    assert!(space.expect(0, &format!("{check} --set mesh.stretch=[0,1,0]")).out.contains("the case's mesh"));
}

#[test]
fn a_model_that_cannot_serve_the_case_is_refused() {
    for (arguments, problem) in [
        ("channel-sa --set closure.model=ddes --set initial.velocity=[1,0]", "3D mesh"),
        ("channel --set closure.model=multiscale --set mesh.cells=[2,1,2]", "wall to wall"),
        ("channel --set closure.model=wall-stress --set closure.matching_height=1.3", "at most 1 from a wall"),
        ("channel --set closure.enrichment=spaulding", "spalding"),
    ] {
        let printed = Workspace::new().expect(2, &format!("check {arguments}"));
        assert!(printed.err.contains(problem), "{}", printed.err);
    }
}
