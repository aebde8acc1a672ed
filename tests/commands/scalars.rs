//! Scalars and buoyancy.

use approx::{assert_abs_diff_eq, assert_relative_eq};

use crate::harness::Workspace;
use crate::resume::assert_same;

const FLOWS: [&str; 7] = [
    "channel --set mesh.cells=[3,4,3] --set constants.re_bulk=10000",
    "channel --set mesh.cells=[3,4,3] --set constants.re_bulk=10000 --set closure.grids=all",
    "channel --set mesh.cells=[3,4,3] --set closure.model=ddes",
    "channel --set mesh.cells=[3,4,3] --set closure.model=wall-stress",
    "periodic-hill --set mesh.cells=[8,4,2]",
    "periodic-hill --set mesh.cells=[8,4,2] --set closure.model=none",
    "duct --set mesh.cells=[2,3,3]",
];
const BRIEFLY: &str =
    "--set time.max_steps=40 --set statistics.start=0 --set output.probes=[[3,0.5,0.5],[2.5,0.99,0.9]]";
const DYE: &str = "--set scalar.dye.diffusivity=1e-4 --set scalar.dye.initial=2+sin(x)*y+cos(2*z)";

#[test]
fn a_step_conserves_a_scalar_and_keeps_a_constant() {
    let constant =
        "--set scalar.one.diffusivity=1e-3 --set scalar.one.initial=1 --set boundary.ymax.scalar.one.value=1";
    let fed = "--set scalar.dye.source=0.1 --set boundary.ymin.scalar.dye.flux=0.01 --set solver.tolerance=1e-9";
    // A Runge-Kutta step is over four times as long, and so is the run.
    let schemes = [("--set time.scheme=bdf", 1e-7), ("", 4e-7)];
    for (flow, (scheme, tolerance)) in FLOWS.into_iter().flat_map(|flow| schemes.map(|scheme| (flow, scheme))) {
        let space = Workspace::new();
        space.expect(0, &format!("run {flow} {scheme} {BRIEFLY} {DYE} {constant} {fed} --out a"));
        let survey: serde_json::Value =
            serde_json::from_str(&space.expect(0, &format!("check {flow} --json")).out).unwrap();
        let gain = 0.1 + 0.01 * survey["boundaries"]["ymin"].as_f64().unwrap() / survey["volume"].as_f64().unwrap();
        let [time, mean] = ["time", "dye_mean"].map(|name| space.column("a/history.csv", name));
        println!("{flow}");
        time.iter()
            .zip(&mean)
            .for_each(|(time, now)| assert_abs_diff_eq!(now - mean[0], gain * time, epsilon = tolerance));
        space.column("a/probes.csv", "one").iter().for_each(|&value| assert_abs_diff_eq!(value, 1.0, epsilon = 1e-6));
    }
}

#[test]
fn the_lines_hold_as_much_of_a_scalar_as_the_field() {
    let space = Workspace::new();
    space.expect(0, &format!("run {} {BRIEFLY} {DYE} --out a", FLOWS[0]));
    let (mut face, mut total) = (0.0, 0.0);
    for (centre, mean) in space.column("a/scalars.csv", "y").iter().zip(space.column("a/scalars.csv", "mean")) {
        (face, total) = (2.0 * centre - face, total + 2.0 * (centre - face) * mean);
    }
    assert_relative_eq!(total / face, space.column("a/history.csv", "dye_mean")[0], max_relative = 1e-8);
    assert!(space.column("a/scalars.csv", "eddy_flux").iter().any(|&flux| flux < 0.0));
}

#[test]
fn scalars_resume_to_the_same_bits_on_any_threads() {
    let buoyant = "--set boundary.ymin.scalar.dye.value=3+t --set scalar.dye.buoyancy=[0.01,0.1,0]";
    for flow in FLOWS {
        let (space, run) = (Workspace::new(), format!("run {flow} {BRIEFLY} {DYE} {buoyant} --set time.max_steps=10"));
        space.expect(0, &format!("{run} --out unbroken --threads 1"));
        (0..5).for_each(|_| drop(space.expect(130, &format!("{run} --out resumed --resume --wall-limit 0s"))));
        space.expect(0, &format!("{run} --out resumed --resume --threads 3"));
        assert_same(&space, "unbroken", "resumed");
    }
}

#[test]
fn the_heated_cavity_has_its_nusselt_number_and_passes_its_temperature_on() {
    let (space, run) = (Workspace::new(), "run heated-cavity --set constants.rayleigh=1e4");
    space.expect(0, &format!("{run} --set mesh.cells=[4,4] --out a"));
    assert_relative_eq!(space.result("a", "nusselt"), 2.243, max_relative = 5e-3);
    assert_relative_eq!(space.result("a", "nusselt_hot"), space.result("a", "nusselt_cold"), max_relative = 1e-5);
    space.expect(0, &format!("{run} --set initial.from=a --set time.max_steps=30 --out b"));
    assert_relative_eq!(space.result("b", "nusselt"), 2.243, max_relative = 1e-2);
}

#[test]
fn convection_sets_in_at_the_critical_rayleigh_number() {
    let space = Workspace::new();
    let [below, above] = [1690, 1730].map(|rayleigh| {
        space.expect(0, &format!("run convection-onset --set constants.rayleigh={rayleigh} --out a --overwrite"));
        space.result("a", "growth_rate")
    });
    assert_relative_eq!(1690.0 + 40.0 * below / (below - above), 1707.76, max_relative = 1e-3);
}

#[test]
fn laminar_flow_with_a_source_has_the_exact_profile_and_nusselt_number() {
    let space = Workspace::new();
    let heat = "--set scalar.heat={diffusivity=0.5,source=1} --set boundary.ymin.scalar.heat.value=0 --set boundary.ymax.scalar.heat.value=0";
    space.expect(0, &format!("run poiseuille.toml {heat} --set time.end=100 --set time.steady=1e-8 --out a"));
    // θ = 1 − y², whose mixing-cup mean is 4/5, on a hydraulic diameter of 4.
    assert_relative_eq!(space.result("a", "nusselt"), 10.0, max_relative = 1e-6);
    assert_relative_eq!(space.result("a", "centre_scalar_plus"), 0.2, max_relative = 1e-6);
    space
        .column("a/wall.csv", "heat_flux")
        .iter()
        .for_each(|&flux| assert_relative_eq!(flux, -1.0, max_relative = 1e-6));
}

#[test]
fn a_faulty_scalar_is_refused_with_a_hint() {
    for (change, hint) in [
        ("boundary.ymin.scalar.temprature.value=1", "Did you mean `temperature`"),
        ("boundary.ymin.scalar.temperature=1", "{ value = 1 }"),
        ("scalar.pressure.diffusivity=1", "another name"),
        ("scalar.diffusivity=1", "[scalar.temperature]"),
        ("scalar.temperature.diffusivity=0", "above zero"),
        ("scalar.temperature.buoyancy=[0,1,0]", "2D"),
    ] {
        let printed = Workspace::new().expect(2, &format!("check heated-cavity --set {change}"));
        assert!(printed.err.contains(hint), "{}", printed.err);
    }
}

#[test]
fn setting_a_flux_replaces_the_value() {
    let space = Workspace::new();
    space
        .expect(0, "run heated-cavity --set boundary.xmin.scalar.temperature.flux=0.25 --set time.max_steps=1 --out a");
    assert_relative_eq!(space.column("a/scalar_fluxes.csv", "flux")[0], 0.25, max_relative = 1e-12);
}
