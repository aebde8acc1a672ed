//! The long steps of `time.scheme = "runge-kutta"`.

use crate::harness::Workspace;

/// Vortices and a scalar that a uniform stream carries and accelerates, on curved cells.
const CARRIED: &str = r#"
mesh = { size = ["2*pi", "2*pi"], cells = [4, 4], periodic = ["x", "y"], degree = 7, bend = 0.05 }
fluid.viscosity = 1e-9
forcing.body_force = ["2*t", 0]
closure.model = "none"
time = { end = 0.6, scheme = "runge-kutta" }
[exact]
velocity = ["1 + t^2 + sin(x - t - t^3/3) * cos(y)", "-cos(x - t - t^3/3) * sin(y)"]
pressure = "(cos(2*(x - t - t^3/3)) + cos(2*y)) / 4"
[scalar.dye]
diffusivity = 1e-9
initial = "sin(x - t - t^3/3) * sin(y)"
"#;

#[test]
fn it_has_second_order() {
    let space = Workspace::new();
    space.write("carried.toml", CARRIED);
    let [coarse, fine] = [0.02, 0.01].map(|step| {
        space.expect(
            0,
            &format!("run carried.toml --overwrite --out run --set time.step={step} --set output.probes=[[1,2]]"),
        );
        let dye = *space.column("run/probes.csv", "dye").last().unwrap();
        [space.result("run", "velocity_error"), (dye - (0.4f64 - 0.072).sin() * 2f64.sin()).abs()]
    });
    assert!((0..2).all(|field| (coarse[field] / fine[field]).log2() > 1.8), "{coarse:?} {fine:?}");
}

#[test]
fn it_is_the_default_of_odt_unless_the_case_chooses_its_step_and_either_scheme_resumes_the_other() {
    let space = Workspace::new();
    let run = |folder: &str, rest: &str| {
        space.expect(0, &format!("run channel --set mesh.cells=[2,4,2] --out {folder} {rest}"));
        space.summary(folder)["steps"].as_f64().unwrap()
    };
    let (long, short) = (run("long", "--set time.end=20"), run("short", "--set time.end=20 --set time.order=2"));
    assert!(short > 3.0 * long, "{short} {long}");
    let with_bdf = run("long", "--resume --set time.end=25 --set time.scheme=bdf") - long;
    let again = run("long", "--resume --set time.end=45") - long - with_bdf;
    assert!(with_bdf / 5.0 > 3.0 * again / 20.0, "{with_bdf} {again}");
    let ratio = space.result("long", "kinetic_energy") / space.result("short", "kinetic_energy");
    assert!((ratio - 1.0).abs() < 0.01, "{ratio}");
    let message = space.expect(2, "check channel --set time.scheme=runge-kutta --set closure.model=sa").err;
    assert!(message.contains("time.scheme"), "{message}");
}

#[test]
fn it_is_refused_with_less_than_the_upwind_flux() {
    let space = Workspace::new();
    let run = "check isotropic --set mesh.cells=[2,2,2] --set time.scheme=runge-kutta";
    let message = space.expect(2, run).err;
    assert!(message.contains("solver.upwinding"), "{message}");
    space.expect(0, &format!("{run} --set solver.upwinding=1"));
}
