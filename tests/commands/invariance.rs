//! Choices that have no physical meaning have no effect.

use approx::assert_relative_eq;

use crate::harness::Workspace;

/// A uniform stream that develops between two walls. Multigrid, unlike the direct solver, depends on its first guess.
const ENTRY_FLOW: &str = r#"
constants.outlet = 0
mesh = { size = [4, 2], cells = [4, 3], degree = 3 }
fluid.viscosity = 0.05
initial.velocity = [1, 0]
solver.pressure = "multigrid"
time = { end = 1, max_steps = 20 }
output.probes = [[1, 1]]
[boundary]
xmin = { kind = "velocity", velocity = [1, 0] }
xmax = { kind = "outflow", pressure = "outlet" }
ymin.kind = "wall"
ymax.kind = "wall"
"#;

#[test]
fn the_level_of_the_pressure_has_no_effect() {
    let space = Workspace::new();
    space.write("entry.toml", ENTRY_FLOW);
    let run = |outlet: f64| {
        space.expect(0, &format!("run entry.toml --set constants.outlet={outlet} --out run --overwrite --quiet"));
        let last = |name: &str| space.column("run/probes.csv", name).pop().unwrap();
        [last("time"), last("u"), last("p") - outlet]
    };
    let expected = run(0.0);
    for outlet in [1e5, -3e3] {
        assert_relative_eq!(run(outlet)[..], expected[..], max_relative = 1e-4);
    }
}

const RANS_CHANNEL: &str = r#"
constants.h = 1
mesh = { size = ["4*h", "2*h"], cells = [1, 6], periodic = ["x"], degree = 3 }
fluid.viscosity = "h/20000"
boundary = { ymin.kind = "wall", ymax.kind = "wall" }
forcing.bulk_velocity = 1
closure.model = "sa"
time = { end = "3000*h", max_steps = 100 }
"#;

#[test]
fn the_default_test_of_a_steady_state_does_not_depend_on_the_unit_of_length() {
    let space = Workspace::new();
    space.write("rans.toml", RANS_CHANNEL);
    let run = |h: f64| {
        space.expect(0, &format!("run rans.toml --set constants.h={h} --out run --overwrite --quiet"));
        assert_eq!(space.summary("run")["steady"], false, "h = {h}");
        space.result("run", "re_tau")
    };
    assert_relative_eq!(run(1e5), run(1.0), max_relative = 1e-4);
}
