//! Synthetic turbulence on an inflow, from random Fourier modes (Kraichnan 1970).
//!
//! u′ = A(x) Σ a cos(k·x − ω t + φ). Each a is normal to its k, and the energy spectrum is k⁴ exp(−k² L² / π) in 3D,
//! whose longitudinal integral length is L. A Aᵀ is the given Reynolds stress (Lund, Wu & Squires 1998).

use std::array::from_fn;
use std::f64::consts::{FRAC_PI_2, TAU};

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::nodes::{BoundaryNode, nodes};
use crate::dg::{BoundaryData, Function, Space};
use crate::flow::InflowTurbulence;
use crate::mesh::{Mesh, Point};
use crate::vector::{difference, dot, norm, subtract_scaled};

const MODES: usize = 128;
/// The fraction of the largest variance on an inflow by which its Reynolds stress may fail to be realisable.
const STRESS_TOLERANCE: f64 = 1e-2;

/// The random velocity on one inflow, at any point and time.
#[derive(Debug)]
pub struct SyntheticTurbulence {
    settings: InflowTurbulence,
    modes: Vec<InflowMode>,
    /// The sine and cosine of ω t for each mode, at the present time.
    cycles: [(f64, f64); MODES],
}

#[derive(Debug)]
struct InflowMode {
    wave: Point,
    amplitude: Point,
    frequency: f64,
    phase: f64,
}

/// What [`SyntheticTurbulence`] needs of one point.
#[derive(Debug)]
pub struct TurbulentPoint {
    /// The rows of A.
    factor: [Point; 3],
    /// The sine and cosine of k·x + φ for each mode.
    waves: [[f32; 2]; MODES],
}

impl SyntheticTurbulence {
    /// The modes are frozen turbulence, convected by the average of the velocity `mean` at time zero, weighted by the
    /// intensity. Every rank must call it.
    pub fn new(space: &Space, turbulence: &InflowTurbulence, mean: &[Function]) -> Self {
        let mut sums = [0.0; 4];
        for node in nodes(space).iter().filter(|node| node.boundary == turbulence.boundary) {
            let (intensity, [u, v, w]) = (norm(node.value(&turbulence.intensity, 0.0)), node.value(mean, 0.0));
            let weight = intensity * norm(node.normal) * node.weight;
            sums.iter_mut().zip([1.0, u, v, w]).for_each(|(sum, term)| *sum += weight * term);
        }
        let [weight, convection_velocity @ ..] = space.world().sums(sums);
        let modes = modes(&space.mesh, turbulence, convection_velocity.map(|sum| ratio_or_zero(sum, weight)));
        Self { settings: turbulence.clone(), modes, cycles: [(0.0, 1.0); MODES] }
    }

    pub fn point(&self, position: Point) -> TurbulentPoint {
        let wave =
            |InflowMode { wave, phase, .. }: &InflowMode| <[f64; 2]>::from((dot(*wave, position) + phase).sin_cos());
        TurbulentPoint {
            factor: cholesky(reynolds_stress(&self.settings, position)),
            waves: from_fn(|at| wave(&self.modes[at]).map(|part| part as f32)),
        }
    }

    pub fn set_time(&mut self, time: f64) {
        self.cycles = from_fn(|at| (self.modes[at].frequency * time).sin_cos());
    }

    /// u′ at the present time.
    pub fn velocity(&self, point: &TurbulentPoint) -> Point {
        let mut sum = [0.0; 3];
        for ((mode, &[sine, cosine]), cycle) in self.modes.iter().zip(&point.waves).zip(&self.cycles) {
            sum = subtract_scaled(sum, -(f64::from(sine) * cycle.0 + f64::from(cosine) * cycle.1), mode.amplitude);
        }
        point.factor.map(|row| dot(row, sum))
    }
}

/// The synthetic turbulence on the nodes of an inflow.
#[derive(Debug)]
pub struct Fluctuations {
    pub boundary: usize,
    turbulence: SyntheticTurbulence,
    /// This rank's nodes on the boundary.
    nodes: Vec<InflowNode>,
}

#[derive(Debug)]
struct InflowNode {
    node: BoundaryNode,
    point: TurbulentPoint,
    /// The velocity here of a profile that carries a unit flow rate out through the boundary. It is in proportion to the
    /// intensity.
    flow_correction: Point,
}

impl Fluctuations {
    pub fn new(space: &Space, settings: &InflowTurbulence, mean: &[Function], nodes: &[BoundaryNode]) -> Self {
        let nodes = || nodes.iter().filter(|node| node.boundary == settings.boundary);
        // The r.m.s. of the flow through a node, over its weight.
        let normal_intensity = |node: &BoundaryNode| {
            let stress = reynolds_stress(settings, node.position);
            dot(stress.map(|row| dot(row, node.normal)), node.normal).max(0.0).sqrt()
        };
        let total = space.world().sum(nodes().map(|node| normal_intensity(node) * node.weight).sum());
        let turbulence = SyntheticTurbulence::new(space, settings, mean);
        let inflow_node = |node: &BoundaryNode| InflowNode {
            node: node.clone(),
            point: turbulence.point(node.position),
            flow_correction: node
                .normal
                .map(|part| part / dot(node.normal, node.normal) * ratio_or_zero(normal_intensity(node), total)),
        };
        Self { boundary: settings.boundary, nodes: nodes().map(inflow_node).collect(), turbulence }
    }

    /// Adds the fluctuations at this time, less the flow that they would carry through the boundary.
    pub fn add_to(&mut self, space: &Space, time: f64, velocity: &mut BoundaryData) {
        self.turbulence.set_time(time);
        let mut add = |node: &BoundaryNode, change: Point| {
            for (axis, change) in change.into_iter().enumerate().take(space.dimension()) {
                velocity.batch_mut(node.face)[axis * space.basis.face_points + node.point][node.lane] += change;
            }
        };
        let mut outflow = 0.0;
        for InflowNode { node, point, .. } in &self.nodes {
            let fluctuation = self.turbulence.velocity(point);
            outflow += dot(fluctuation, node.normal) * node.weight;
            add(node, fluctuation);
        }
        let outflow = space.world().sum(outflow);
        self.nodes
            .iter()
            .for_each(|inflow_node| add(&inflow_node.node, inflow_node.flow_correction.map(|part| -outflow * part)));
    }
}

/// The rows of the given ⟨u′ ⊗ u′⟩ at a point.
fn reynolds_stress(turbulence: &InflowTurbulence, position: Point) -> [Point; 3] {
    let given =
        |functions: &[Function]| -> Point { from_fn(|at| functions.get(at).map_or(0.0, |f| f.at(position, 0.0))) };
    let ([u, v, w], [uv, vw, uw]) = (given(&turbulence.intensity), given(&turbulence.shear_stress));
    [[u * u, uv, uw], [uv, v * v, vw], [uw, vw, w * w]]
}

/// The lower triangle A with A Aᵀ = `stress`. If there is none, it keeps the variances and limits the correlations.
fn cholesky(stress: [Point; 3]) -> [Point; 3] {
    let mut factor = [[0.0; 3]; 3];
    for i in 0..3 {
        for j in 0..=i {
            let most = (stress[i][i] - dot(factor[i], factor[i])).max(0.0).sqrt();
            let entry = ratio_or_zero(stress[i][j] - dot(factor[i], factor[j]), factor[j][j]);
            factor[i][j] = if i == j { most } else { entry.max(-most).min(most) };
        }
    }
    factor
}

/// A place on the inflow where no velocity can have the given Reynolds stress, if there is one. Every rank must call it.
pub fn unrealisable_at(space: &Space, turbulence: &InflowTurbulence) -> Option<Point> {
    let own: Vec<Point> =
        nodes(space).iter().filter(|node| node.boundary == turbulence.boundary).map(|node| node.position).collect();
    let positions = space.world().all_gather(&own);
    let variances =
        positions.iter().flat_map(|&at| (0..3).map(move |axis| reynolds_stress(turbulence, at)[axis][axis]));
    let tolerance = STRESS_TOLERANCE * variances.fold(0.0, f64::max);
    positions.into_iter().find(|&position| {
        let stress = reynolds_stress(turbulence, position);
        let factor = cholesky(stress);
        [(1, 0), (2, 0), (2, 1)].into_iter().any(|(i, j)| (dot(factor[i], factor[j]) - stress[i][j]).abs() > tolerance)
    })
}

/// Modes whose sum has an r.m.s. of one in each component, and no correlation between them.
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
        let isotropic = direction.map(|part| part * scale);
        let along_flow = difference(isotropic, normal_part(isotropic, convection_velocity));
        let wave = fit_periods(mesh, subtract_scaled(isotropic, 1.0 - turbulence.elongation.recip(), along_flow));
        let amplitude = normal_part(random_vector, wave);
        InflowMode {
            wave,
            amplitude: amplitude.map(|part| part / norm(amplitude)),
            frequency: dot(wave, convection_velocity),
            phase,
        }
    };
    let mut modes: Vec<InflowMode> = (0..MODES).map(&mut mode).collect();
    let covariance = |modes: &[InflowMode], i: usize, j: usize| {
        modes.iter().map(|mode| mode.amplitude[i] * mode.amplitude[j] / 2.0).sum::<f64>()
    };
    // Gram-Schmidt.
    for axis in 0..mesh.dimension {
        for earlier in 0..axis {
            let overlap = covariance(&modes, axis, earlier);
            modes.iter_mut().for_each(|mode| mode.amplitude[axis] -= overlap * mode.amplitude[earlier]);
        }
        let deviation = covariance(&modes, axis, axis).sqrt();
        modes.iter_mut().for_each(|mode| mode.amplitude[axis] = ratio_or_zero(mode.amplitude[axis], deviation));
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

    const INTENSITY: Point = [0.3, 0.1, 0.2];
    const SHEAR_STRESS: Point = [-0.015, 0.0, 0.02];

    fn turbulence(length: f64) -> InflowTurbulence {
        let [intensity, shear_stress] = [INTENSITY, SHEAR_STRESS].map(|parts| parts.map(Function::Constant).to_vec());
        InflowTurbulence { boundary: 0, intensity, shear_stress, length, elongation: 1.0, seed: 1 }
    }

    #[test]
    fn fluctuations_have_their_reynolds_stress_and_carry_no_flow() {
        let (space, samples) = (space(unit_box(&[1, 3, 3], [false, false, true], 1.0), 3), 400);
        let stream = [1.0, 0.0, 0.0].map(Function::Constant);
        let mut fluctuations = Fluctuations::new(&space, &turbulence(0.1), &stream, &nodes(&space));
        let (points, mut variances, mut covariances) = (space.basis.face_points, [0.0; 3], [0.0; 3]);
        for sample in 0..samples {
            let (mut data, mut flow) = (Field::zeros(space.layout.boundary_faces.len(), 6 * points), 0.0);
            fluctuations.add_to(&space, 0.37 * f64::from(sample), &mut data);
            for InflowNode { node, .. } in &fluctuations.nodes {
                let velocity: Point = from_fn(|axis| data.batch(node.face)[axis * points + node.point][node.lane]);
                flow += dot(velocity, node.normal) * node.weight;
                let area = norm(node.normal) * node.weight;
                variances = from_fn(|axis| variances[axis] + velocity[axis].powi(2) * area);
                covariances = from_fn(|axis| covariances[axis] + velocity[axis] * velocity[(axis + 1) % 3] * area);
            }
            assert!(flow.abs() < 1e-14, "{flow}");
        }
        for (variance, intensity) in variances.into_iter().zip(INTENSITY) {
            assert!(((variance / f64::from(samples)).sqrt() / intensity - 1.0).abs() < 0.05, "{variances:?}");
        }
        for (covariance, stress) in covariances.into_iter().zip(SHEAR_STRESS) {
            assert!((covariance / f64::from(samples) - stress).abs() < 3e-3, "{covariances:?}");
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
