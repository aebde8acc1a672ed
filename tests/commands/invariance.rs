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
