//! Synthetic turbulence on an inflow, from random Fourier modes (Kraichnan 1970).
//!
//! u'ᵢ = σᵢ(x) Σ aᵢ cos(k·x − ω t + φ). Each a is normal to its k, and the energy spectrum is k⁴ exp(−k² L² / π) in 3D,
//! whose longitudinal integral length is L.

use std::array::from_fn;
use std::f64::consts::{FRAC_PI_2, TAU};

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::nodes::BoundaryNode;
use crate::dg::{BoundaryData, Function, Space};
use crate::flow::InflowTurbulence;
use crate::mesh::{Mesh, Point};
use crate::vector::{dot, norm, subtract_scaled};

const MODES: usize = 128;

#[derive(Debug)]
pub struct Fluctuations {
    pub boundary: usize,
    modes: Vec<InflowMode>,
    /// This rank's nodes on the boundary.
    nodes: Vec<InflowNode>,
}

#[derive(Debug)]
struct InflowMode {
    wave: Point,
    amplitude: Point,
    frequency: f64,
    phase: f64,
}

#[derive(Debug)]
struct InflowNode {
    node: BoundaryNode,
    /// σ, the r.m.s. of each component.
    intensity: Point,
    /// The velocity here of a profile that carries a unit flow rate out through the boundary. It is in proportion to σ.
    flow_correction: Point,
    /// The sine and cosine of k·x + φ for each mode.
    waves: [(f64, f64); MODES],
}

impl Fluctuations {
    /// The modes are frozen turbulence, convected by the average of the velocity `mean` at time zero, weighted by σ.
    pub fn new(space: &Space, turbulence: &InflowTurbulence, mean: &[Function], nodes: &[BoundaryNode]) -> Self {
        let nodes = || nodes.iter().filter(|node| node.boundary == turbulence.boundary);
        // The r.m.s. of the flow through a node, over its weight.
        let normal_intensity = |node: &BoundaryNode| {
            let intensity = node.value(&turbulence.intensity, 0.0);
            norm(from_fn(|axis| intensity[axis] * node.normal[axis]))
        };
        let mut sums = [0.0; 5];
        for node in nodes() {
            let (intensity, [u, v, w]) = (norm(node.value(&turbulence.intensity, 0.0)), node.value(mean, 0.0));
            let weight = intensity * norm(node.normal) * node.weight;
            let terms = [normal_intensity(node) * node.weight, weight, weight * u, weight * v, weight * w];
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
        let [total_normal_intensity, weight, convection_velocity @ ..] = space.world().sums(sums);
        let modes = modes(&space.mesh, turbulence, convection_velocity.map(|sum| ratio_or_zero(sum, weight)));
        let inflow_node = |node: &BoundaryNode| InflowNode {
            node: node.clone(),
            intensity: node.value(&turbulence.intensity, 0.0),
            flow_correction: node.normal.map(|part| {
                part / dot(node.normal, node.normal) * ratio_or_zero(normal_intensity(node), total_normal_intensity)
            }),
            waves: from_fn(|at| (dot(modes[at].wave, node.position) + modes[at].phase).sin_cos()),
        };
        Self { boundary: turbulence.boundary, nodes: nodes().map(inflow_node).collect(), modes }
    }

    /// Adds the fluctuations at this time, less the flow that they would carry through the boundary.
    pub fn add_to(&self, space: &Space, time: f64, velocity: &mut BoundaryData) {
        let cycles: [(f64, f64); MODES] = from_fn(|at| (self.modes[at].frequency * time).sin_cos());
        let mut add = |node: &BoundaryNode, change: Point| {
            for (axis, change) in change.into_iter().enumerate().take(space.dimension()) {
                velocity.batch_mut(node.face)[axis * space.basis.face_points + node.point][node.lane] += change;
            }
        };
        let mut outflow = 0.0;
        for inflow_node in &self.nodes {
            let mut sum = [0.0; 3];
            for ((mode, wave), rotation) in self.modes.iter().zip(&inflow_node.waves).zip(&cycles) {
                let cosine = wave.0 * rotation.0 + wave.1 * rotation.1;
                sum = from_fn(|axis| sum[axis] + mode.amplitude[axis] * cosine);
            }
            let fluctuation = from_fn(|axis| inflow_node.intensity[axis] * sum[axis]);
            outflow += dot(fluctuation, inflow_node.node.normal) * inflow_node.node.weight;
            add(&inflow_node.node, fluctuation);
        }
        let outflow = space.world().sum(outflow);
        self.nodes
            .iter()
            .for_each(|inflow_node| add(&inflow_node.node, inflow_node.flow_correction.map(|part| -outflow * part)));
    }
}

/// Modes whose sum has an r.m.s. of one in each component.
fn modes(mesh: &Mesh, turbulence: &InflowTurbulence, convection_velocity: Point) -> Vec<InflowMode> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(turbulence.seed ^ (turbulence.boundary as u64 + 1) << 54);
    let mut mode = |_| {
        let phase = random.random_range(0.0..TAU);
        let mut normal = || random.sample::<f64, _>(StandardNormal);
        // The length of d + 2 normal numbers has the density k^(d+1) exp(−k²/2).
        let size = (0..mesh.dimension + 2).fold(0.0, |size, _| normal().hypot(size));
        let [direction, random_vector] =
            [(); 2].map(|()| from_fn(|axis| if axis < mesh.dimension { normal() } else { 0.0 }));
        let scale = size * FRAC_PI_2.sqrt() / (turbulence.length * norm(direction));
        let wave = fit_periods(mesh, direction.map(|part| part * scale));
        let amplitude = normal_part(random_vector, wave);
        InflowMode {
            wave,
            amplitude: amplitude.map(|part| part / norm(amplitude)),
            frequency: dot(wave, convection_velocity),
            phase,
        }
    };
    let mut modes: Vec<InflowMode> = (0..MODES).map(&mut mode).collect();
    for axis in 0..mesh.dimension {
        let variance: f64 = modes.iter().map(|mode| mode.amplitude[axis].powi(2) / 2.0).sum();
        modes.iter_mut().for_each(|mode| mode.amplitude[axis] = ratio_or_zero(mode.amplitude[axis], variance.sqrt()));
    }
    modes
}

/// A nearby wave vector with a whole number of waves in each period.
fn fit_periods(mesh: &Mesh, mut wave: Point) -> Point {
    let mut fitted: Vec<Point> = Vec::new();
    for shift in mesh.periods.iter().map(|period| period.shift) {
        // A change along this direction keeps the whole numbers of waves in the earlier periods.
        let free = fitted.iter().fold(shift, |free, &earlier| normal_part(free, earlier));
        if norm(free) > 1e-6 * norm(shift) {
            let cycles = dot(wave, shift) / TAU;
            wave = from_fn(|axis| wave[axis] + free[axis] * TAU * (cycles.round() - cycles) / dot(free, shift));
            fitted.push(free);
        }
    }
    wave
}

/// The part of a vector that is normal to a direction.
fn normal_part(vector: Point, direction: Point) -> Point {
    let along = ratio_or_zero(dot(vector, direction), dot(direction, direction));
    subtract_scaled(vector, along, direction)
}

fn ratio_or_zero(part: f64, whole: f64) -> f64 {
    if whole == 0.0 { 0.0 } else { part / whole }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dg::Field;
    use crate::dg::testing::{space, unit_box};
    use crate::flow::boundary::nodes;

    const INTENSITY: Point = [0.3, 0.1, 0.2];

    fn turbulence(length: f64) -> InflowTurbulence {
        InflowTurbulence { boundary: 0, intensity: INTENSITY.map(Function::Constant).to_vec(), length, seed: 1 }
    }

    #[test]
    fn fluctuations_have_their_intensity_and_carry_no_flow() {
        let (space, samples) = (space(unit_box(&[1, 3, 3], [false, false, true], 1.0), 3), 400);
        let stream = [1.0, 0.0, 0.0].map(Function::Constant);
        let fluctuations = Fluctuations::new(&space, &turbulence(0.1), &stream, &nodes(&space));
        let (points, mut variances) = (space.basis.face_points, [0.0; 3]);
        for sample in 0..samples {
            let (mut data, mut flow) = (Field::zeros(space.layout.boundary_faces.len(), 6 * points), 0.0);
            fluctuations.add_to(&space, 0.37 * f64::from(sample), &mut data);
            for InflowNode { node, .. } in &fluctuations.nodes {
                let velocity: Point = from_fn(|axis| data.batch(node.face)[axis * points + node.point][node.lane]);
                flow += dot(velocity, node.normal) * node.weight;
                variances = from_fn(|axis| variances[axis] + velocity[axis].powi(2) * norm(node.normal) * node.weight);
            }
            assert!(flow.abs() < 1e-14, "{flow}");
        }
        for (variance, intensity) in variances.into_iter().zip(INTENSITY) {
            assert!(((variance / f64::from(samples)).sqrt() / intensity - 1.0).abs() < 0.05, "{variances:?}");
        }
    }

    #[test]
    fn modes_fit_the_periods_and_have_their_length() {
        let modes = modes(&unit_box(&[1, 1, 1], [false, true, true], 0.0), &turbulence(0.05), [2.0, 0.0, 0.0]);
        for InflowMode { wave, frequency, .. } in &modes {
            assert!(wave[1..].iter().all(|number| (number.cos() - 1.0).abs() < 1e-12) && *frequency == 2.0 * wave[0]);
        }
        let square = modes.iter().map(|mode| dot(mode.wave, mode.wave)).sum::<f64>() / MODES as f64;
        assert!(((5.0 * FRAC_PI_2 / square).sqrt() / 0.05 - 1.0).abs() < 0.1, "{square}");
    }
}
