//! The closure on meshes that are turned or imported, and what its subgrid viscosity conserves.

use super::*;
use crate::dg::testing::function;
use crate::mesh::Point;

/// The kinetic energy that is left of a decaying roll in a channel, which is turned by these angles about z and then x.
fn decayed_roll([tilt, roll]: [f64; 2], has_lines: bool) -> f64 {
    let turn = move |[x, y, z]: Point| {
        let (x, y) = (x * tilt.cos() - y * tilt.sin(), x * tilt.sin() + y * tilt.cos());
        [x, y * roll.cos() - z * roll.sin(), y * roll.sin() + z * roll.cos()]
    };
    let mut mesh = unit_box(&[4, 4, 1], [true, false, true], 0.0);
    mesh.nodes.iter_mut().for_each(|node| *node = turn(*node));
    mesh.periods.iter_mut().for_each(|period| period.shift = turn(period.shift));
    mesh.structured = None;
    let velocity = move |position: Point| {
        let [x, y] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]].map(|axis| 2.0 * PI * crate::vector::dot(turn(axis), position));
        turn([0.01 * x.sin() * y.sin(), 0.01 * x.cos() * (y.cos() - 1.0), 0.0])
    };
    let (space, mut settings) = at_rest(mesh, 3, 0.002, ForcingSettings::None, 3.0);
    settings.initial = Initial::Velocity((0..3).map(|c| function(move |position, _| velocity(position)[c])).collect());
    settings.time.step = TimeStep::Fixed(0.02);
    let mut flow = match has_lines {
        true => couple(&space, &settings, &OdtSettings { eddy_rate: 0.0, ..OdtSettings::default() }),
        false => Flow::new(&space, &settings, Closure::None).unwrap(),
    };
    finish(&mut flow);
    flow.measures.kinetic_energy
}

#[test]
fn a_laminar_flow_decays_alike_however_its_mesh_is_turned() {
    let (plain, upright) = (decayed_roll([0.0; 2], false), decayed_roll([0.0; 2], true));
    assert!((upright / plain - 1.0).abs() < 0.015, "{upright} {plain}");
    for angles in [[0.02, 0.0], [0.7, 1.1]] {
        let turned = decayed_roll(angles, true);
        assert!((turned / upright - 1.0).abs() < 1e-4, "{angles:?}: {turned} {upright}");
    }
}

#[test]
fn a_box_has_the_same_lines_whether_or_not_it_was_generated() {
    let [generated, imported] = [true, false].map(|is_generated| {
        let mut mesh = unit_box(&[2, 4, 2], [true, false, true], 0.5);
        mesh.structured = mesh.structured.filter(|_| is_generated);
        let (space, settings) = at_rest(mesh, 3, 1e-5, ForcingSettings::BulkVelocity([1.0, 0.0, 0.0]), 1.0);
        Xles::new(&OdtSettings::default(), &space, &settings).unwrap().grids[0].lines.filter.grid.faces().to_vec()
    });
    assert_eq!(generated, imported);
}

#[test]
fn the_subgrid_viscosity_conserves_each_mean_and_only_takes_energy() {
    let (space, settings) =
        at_rest(unit_box(&[3, 3, 2], [true, false, true], 0.8), 3, 1e-6, ForcingSettings::None, 1.0);
    let Xles { mut grids, .. } = Xles::new(&OdtSettings::default(), &space, &settings).unwrap();
    let XlesGrid { stacks, metrics, lines, subgrid: Some(subgrid), box_velocity, large_eddies, .. } = &mut grids[0]
    else {
        panic!("no subgrid viscosity")
    };
    large_eddies.fill(Pack::zero());
    let height = stacks.height();
    for (at, value) in box_velocity.iter_mut().enumerate() {
        *value = Pack::from_fn(|lane| ((at * at + 7 * lane * at) as f32).sin());
    }
    // A step so long that the limits on the viscosity and on the penalty both act.
    let dt = 1.0;
    assert!(subgrid.update(lines.batches, &stacks.neighbours, box_velocity, large_eddies, f64::INFINITY, dt) > 0.0);
    let (mut gains, mut energies) = ([0.0; 3], [0.0; 2]);
    for (batch, &area) in metrics.areas.iter().enumerate() {
        let mut change = vec![Pack::zero(); 3 * height];
        crate::parallel::Scratch::with(20 * height, |scratch| {
            subgrid.add_diffusion(&stacks.neighbours, batch, box_velocity, dt, &mut change, scratch);
        });
        for (at, (&change, before)) in change.iter().zip(box_velocity.batch(batch)).enumerate() {
            let (volume, before) = (area * stacks.box_widths[at % height], before.cast::<f64>());
            gains[at / height] += (change * volume).sum();
            for (energy, value) in energies.iter_mut().zip([before, before + change]) {
                *energy += (value * value * volume).sum();
            }
        }
    }
    assert!(gains.iter().all(|gain| gain.abs() < 1e-7) && energies[1] < 0.9 * energies[0], "{gains:?} {energies:?}");
}
