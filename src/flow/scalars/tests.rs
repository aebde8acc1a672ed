//! A scalar against an exact solution.

use std::f64::consts::PI;

use super::*;
use crate::dg::Function;
use crate::dg::testing::{function, space, unit_box};
use crate::flow::{Condition, Flow, ForcingSettings, Initial, ScalarCondition, SolverSettings, TimeSettings, TimeStep};
use crate::mesh::Point;

const DIFFUSIVITY: f64 = 0.05;

/// θ = sin(2π(x − t)) cos(y + 1) exp(−D (4π² + 1) t) + t in a uniform stream, with a value below and a flux above.
fn error(cells: usize, degree: usize, order: usize, steps: u32) -> f64 {
    let wave = |x: f64, t: f64| (2.0 * PI * (x - t)).sin() * (-DIFFUSIVITY * (4.0 * PI * PI + 1.0) * t).exp();
    let exact = function(move |[x, y, _]: Point, t: f64| wave(x, t) * (y + 1.0).cos() + t);
    let wall_flux = function(move |[x, y, _]: Point, t: f64| -DIFFUSIVITY * wave(x, t) * (y + 1.0).sin());
    let (stream, end) = (vec![Function::Constant(1.0), Function::Constant(0.0)], 0.05);
    let scalar = ScalarSettings {
        name: "dye".into(),
        diffusivity: DIFFUSIVITY,
        turbulent_prandtl: 1.0,
        initial: exact.clone(),
        earlier: None,
        source: Function::Constant(1.0),
        buoyancy: [0.0; 3],
        boundaries: vec![ScalarCondition::Value(exact.clone()), ScalarCondition::Flux(wall_flux)],
    };
    let settings = Settings {
        viscosity: 0.1,
        boundaries: vec![Condition::Wall(stream.clone()); 2],
        turbulence: Vec::new(),
        scalars: vec![scalar],
        forcing: ForcingSettings::None,
        initial: Initial::Exact,
        exact: Some(crate::flow::Exact { velocity: stream, pressure: None }),
        time: TimeSettings::bdf(end, order, TimeStep::Fixed(end / f64::from(steps))),
        solver: SolverSettings { tolerance: 1e-9, ..SolverSettings::default() },
        backflow: Vec::new(),
        rotation: [0.0; 3],
        estimates: None,
    };
    let space = space(unit_box(&[cells; 2], [true, false, false], 0.0), degree);
    let mut flow = Flow::new(&space, &settings, Closure::None).unwrap();
    (0..steps).for_each(|_| flow.advance().unwrap());
    space.relative_error(flow.scalars.each[0].values(), &[exact], end, false)
}

#[test]
fn a_scalar_has_the_design_orders() {
    for degree in 1..=4 {
        let order = (error(8, degree, 3, 200) / error(16, degree, 3, 200)).log2();
        assert!(order > degree as f64 + 0.7, "degree {degree}: {order}");
    }
    for design in 1..=3 {
        let order = (error(4, 7, design, 16) / error(4, 7, design, 32)).log2();
        assert!(order > design as f64 - 0.2, "BDF{design}: {order}");
    }
}
