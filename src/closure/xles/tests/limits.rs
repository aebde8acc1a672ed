//! The limits of XLES (Glawe 2015, sections 3.4.7 and 3.5.2).

use super::grids::{all_grids, periodic_flow};
use super::*;
use crate::dg::testing::function;
use crate::moments::VelocityMoments;

/// The force that drives a steady laminar flow.
fn laminar(mesh: Mesh, viscosity: f64, end: f64, has_lines: bool) -> f64 {
    let (space, settings) = at_rest(mesh, 3, viscosity, ForcingSettings::BulkVelocity([1.0, 0.0, 0.0]), end);
    let mut flow = match has_lines {
        true => couple(&space, &settings, &OdtSettings::default()),
        false => Flow::new(&space, &settings, Closure::None).unwrap(),
    };
    finish(&mut flow);
    flow.driving_force()
}

#[test]
fn in_a_resolved_flow_the_closure_fades_away() {
    let turned = || {
        let mut mesh = unit_box(&[1, 4, 2], [true, false, true], 0.8);
        mesh.rotate_cells(3);
        mesh
    };
    // Poiseuille's 12, and the series solution for a square duct.
    let channel = laminar(turned(), 0.01, 15.0, true) / (12.0 * 0.01);
    let duct = laminar(unit_box(&[1, 4, 4], [true, false, false], 0.0), 0.01, 10.0, true) / (28.454 * 0.01);
    let [lines, plain] = [true, false].map(|has_lines| laminar(hill(vec![16, 5, 1]), 0.01, 60.0, has_lines));
    println!("{channel} {duct} {}", lines / plain);
    assert!((channel - 1.0).abs() < 0.01 && (duct - 1.0).abs() < 0.01 && (lines / plain - 1.0).abs() < 0.05);
}

#[test]
fn without_eddies_the_coupled_solver_gives_the_laminar_parabola() {
    for normal in [1, 2] {
        let (space, settings) = channel([2, 3, 3], normal, 20.0, Initial::Turbulent { seed: 1 }, 60.0);
        let mut flow = couple(&space, &settings, &OdtSettings { eddy_rate: 0.0, ..OdtSettings::default() });
        finish(&mut flow);
        // The line's 36 cells are second-order accurate.
        assert!((flow.driving_force() / (3.0 / 20.0) - 1.0).abs() < 3e-3, "{}", flow.driving_force());
        let planes = flow.closure.lines_mut().unwrap().plane_means().unwrap();
        for (y, VelocityMoments { u, w, uv, .. }) in planes.heights.iter().zip(&planes.moments) {
            assert!(
                (u - 1.5 * y * (2.0 - y)).abs() < 3e-3 && w.abs() < 1e-3 && uv.abs() < 1e-6,
                "y = {y}: {u}, {w}, {uv}"
            );
        }
    }
}

/// In a channel so wide that no stack feels another, the lines are those of `odt::tests`, whose bulk velocity is 18.5.
#[test]
fn a_stack_alone_is_a_line_of_plain_odt() {
    let (origin, stretch, periodic) = ([0.0; 3], [0.0; 3], [true, false, true]);
    let mesh = Mesh::from_box(&BoxDomain { cells: vec![1, 8, 1], origin, size: [1e3, 2.0, 1e3], stretch, periodic });
    let push = ForcingSettings::BodyForce([1.0, 0.0, 0.0].map(Function::Constant).to_vec());
    let (space, mut settings) = at_rest(mesh, 3, 1.0 / 590.0, push, 120.0);
    settings.initial = Initial::Velocity([18.0, 0.0, 0.0].map(Function::Constant).to_vec());
    settings.time.step = TimeStep::Fixed(0.02);
    let odt = OdtSettings { viscous_penalty: 400.0, largest_eddy: 16.0, ..OdtSettings::default() };
    let (mut flow, mut bulks) = (couple(&space, &settings, &odt), Vec::new());
    while !flow.is_finished() {
        flow.advance().unwrap();
        bulks.extend((flow.state.time > 30.0).then(|| flow.bulk_velocity()));
    }
    let bulk = bulks.iter().sum::<f64>() / bulks.len() as f64;
    assert!((bulk / 18.5 - 1.0).abs() < 0.02, "{bulk}");
}

#[test]
fn lines_at_the_resolution_of_the_boxes_leave_the_dg_field_alone() {
    let wave =
        |axis: usize| function(move |x, _| (2.0 * PI * x[(axis + 1) % 3]).sin() + (4.0 * PI * x[(axis + 2) % 3]).cos());
    let (space, settings) = periodic_flow([3; 3], 1e-12, (0..3).map(wave).collect(), 0.2);
    let odt = OdtSettings { line_cells: 1, eddy_rate: 0.0, ..all_grids() };
    let mut flows = [couple(&space, &settings, &odt), Flow::new(&space, &settings, Closure::None).unwrap()];
    let start = flows[1].state.velocity().clone();
    flows.iter_mut().for_each(finish);
    let [lines, plain] = flows.each_ref().map(|flow| flow.state.velocity());
    assert!(distance(plain, &start) > 1.0 && distance(lines, plain) < 1e-4, "{}", distance(lines, plain));
}
