//! The direction of the flow, and the axes that go with it. They follow from the mesh and the case, in any orientation.

use super::{Condition, ForcingSettings, Initial, Settings};
use crate::dg::Function;
use crate::mesh::{Facet, Mesh, Point};
use crate::vector::{cross, difference, dot, norm, scaled, subtract_scaled, unit};

/// Unit vectors that differ by less than this are the same.
pub const SAME_DIRECTION: f64 = 1e-6;
/// A direction that comes from sampled data is that of a period if it is within this angle of it.
const NEAR_PERIOD: f64 = 0.02;
/// The mean of a field has a direction if it is more than this fraction of the field's mean magnitude.
const COHERENT: f64 = 0.05;
/// Data that depend on time are sampled at these fractions of the run, which have no common period.
const TIMES: [f64; 5] = [0.0, 0.001_37, 0.309_7, 0.713_3, 1.0];
const MOST_SAMPLES: usize = 512;

/// Three orthogonal unit vectors: streamwise, across the walls, and spanwise. In 2D the last is ±z.
#[derive(Clone, Copy, Debug)]
pub struct FlowFrame(pub [Point; 3]);

impl FlowFrame {
    pub const CARTESIAN: Self = Self([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);

    /// A vector that lies along a coordinate axis points towards larger coordinates, whichever way the fluid moves.
    pub fn of(mesh: &Mesh, settings: &Settings) -> Self {
        let facets = mesh.facets();
        let streamwise = streamwise(mesh, settings, &facets);
        let streamwise = along_axis(streamwise).unwrap_or(streamwise);
        let across = |vector: Point| subtract_scaled(vector, dot(vector, streamwise), streamwise);
        let mut inwards = facets.iter().filter(|facet| settings.is_wall(facet.boundary));
        let inward = inwards.find_map(|facet| Some(across(scaled(-1.0, facet.normal))).filter(|&v| norm(v) > 0.5));
        let spans = extrusion_candidates(mesh, settings, &facets).into_iter().map(across);
        let span =
            spans.filter(|&span| norm(span) > 0.1).max_by(|&a, &b| (norm(a) as f32).total_cmp(&(norm(b) as f32)));
        let normal = match (span, along_axis(streamwise)) {
            _ if mesh.dimension == 2 => cross([0.0, 0.0, 1.0], streamwise),
            (Some(span), _) => unit(cross(span, streamwise)),
            (None, Some([x, y, z])) => [z, x, y],
            (None, None) => unit(inward.unwrap_or(across([streamwise[2], -streamwise[0], streamwise[1]]))),
        };
        let sign = if inward.is_some_and(|inward| dot(inward, normal) < 0.0) { -1.0 } else { 1.0 };
        let normal = along_axis(normal).unwrap_or(scaled(sign, normal));
        Self([streamwise, normal, cross(streamwise, normal)])
    }

    pub fn streamwise(&self) -> Point {
        self.0[0]
    }

    /// The components of a vector along the three axes.
    pub fn components(&self, vector: Point) -> Point {
        self.0.map(|axis| dot(axis, vector))
    }

    /// The vector that has these components.
    pub fn vector(&self, components: Point) -> Point {
        (0..3).fold([0.0; 3], |sum, axis| subtract_scaled(sum, -components[axis], self.0[axis]))
    }

    /// The least and the greatest coordinates of a mesh along the three axes.
    pub fn bounds(&self, mesh: &Mesh) -> [Point; 2] {
        mesh.nodes
            .iter()
            .map(|&node| self.components(node))
            .fold([[f64::MAX; 3], [f64::MIN; 3]], |[lower, upper], at| {
                [[0, 1, 2].map(|c| lower[c].min(at[c])), [0, 1, 2].map(|c| upper[c].max(at[c]))]
            })
    }
}

/// The unit vectors along which the domain may be an extrusion: the normal of two opposite symmetry planes, and the periods.
pub fn extrusion_candidates(mesh: &Mesh, settings: &Settings, facets: &[Facet]) -> Vec<Point> {
    let mut normals: Vec<Point> = Vec::new();
    for facet in facets.iter().filter(|facet| matches!(settings.boundaries[facet.boundary], Condition::Symmetry)) {
        if normals.len() < 6 && normals.iter().all(|&known| norm(difference(known, facet.normal)) > SAME_DIRECTION) {
            normals.push(facet.normal);
        }
    }
    let has_opposite = |&at: &usize| normals[..at].iter().any(|&other| dot(other, normals[at]) < SAME_DIRECTION - 1.0);
    let of_planes = (0..normals.len()).filter(has_opposite).map(|at| normals[at]);
    of_planes.chain(mesh.periods.iter().map(|period| unit(period.shift))).collect()
}

/// A vector field at a point and a time, padded with zeros.
pub fn vector_at(field: &[Function], point: Point, time: f64) -> Point {
    [0, 1, 2].map(|c| field.get(c).map_or(0.0, |component| component.at(point, time)))
}

/// The positive coordinate axis that a unit vector lies along, if any.
fn along_axis(vector: Point) -> Option<Point> {
    let axis = vector.map(|component| f64::from(component.abs() > 0.5));
    (norm(difference(vector.map(f64::abs), axis)) < 1e-10).then_some(axis)
}

/// The first that applies of: the bulk velocity, the force, the inflow, the drop in pressure, the walls' motion, the
/// initial velocity, buoyancy, the first period, and x.
fn streamwise(mesh: &Mesh, settings: &Settings, facets: &[Facet]) -> Point {
    let cells = (0..mesh.cell_count()).step_by(mesh.cell_count().div_ceil(MOST_SAMPLES) | 1);
    let centres: Vec<Point> = cells.map(|cell| mesh.position(cell, [0.5; 3])).collect();
    let periodic = |vector: Point| if mesh.periods.is_empty() { vector } else { mesh.along_periods(vector) };
    // The largest periodic part of a field's mean. An unsteady field has no sign of its own, and takes the period's.
    let mean = |field: &[Function], points: &[Point]| {
        let is_unsteady = field.iter().any(Function::is_unsteady);
        let at_time = |&fraction: &f64| {
            let vectors = points.iter().map(|&point| periodic(vector_at(field, point, fraction * settings.time.end)));
            let (sum, size) =
                vectors.fold(([0.0; 3], 0.0), |(sum, size), v| (subtract_scaled(sum, -1.0, v), size + norm(v)));
            let whole: f64 =
                points.iter().map(|&point| norm(vector_at(field, point, fraction * settings.time.end))).sum();
            (norm(sum) > (COHERENT * size).max(1e-9 * whole)).then_some(sum)
        };
        let times = &TIMES[..if is_unsteady { TIMES.len() } else { 1 }];
        let largest = unit(times.iter().filter_map(at_time).max_by(|&a, &b| norm(a).total_cmp(&norm(b)))?);
        let mut periods = mesh.periods.iter().map(|period| unit(period.shift));
        let period = periods.find(|&period| norm(cross(period, largest)) < NEAR_PERIOD);
        Some(
            period.map_or(largest, |period| {
                scaled(if is_unsteady { 1.0 } else { dot(period, largest).signum() }, period)
            }),
        )
    };
    let in_periodic_volume = |field: &[Function]| mean(field, &centres).filter(|_| !mesh.periods.is_empty());
    let boundaries = || facets.chunk_by(|a, b| a.boundary == b.boundary);
    let on_boundary = |field: &[Function], facets: &[Facet]| {
        mean(field, &facets.iter().take(MOST_SAMPLES).map(|facet| facet.centre).collect::<Vec<_>>())
    };

    let forced = match &settings.forcing {
        ForcingSettings::BulkVelocity(bulk) => (norm(*bulk) > 0.0).then(|| unit(*bulk)),
        ForcingSettings::BodyForce(force) => in_periodic_volume(force),
        ForcingSettings::None => None,
    };
    let moving = |facets: &[Facet]| match &settings.boundaries[facets[0].boundary] {
        Condition::Wall(velocity) | Condition::Velocity(velocity) => on_boundary(velocity, facets),
        _ => None,
    };
    let initial = || match (&settings.initial, &settings.exact) {
        (Initial::Velocity(velocity), _) => in_periodic_volume(velocity),
        (Initial::Exact, Some(exact)) => in_periodic_volume(&exact.velocity),
        _ => None,
    };
    let buoyant =
        || settings.scalars.iter().find_map(|scalar| in_periodic_volume(&scalar.buoyancy.map(Function::Constant)));
    // An opening that the periods run along, such as the top of a suction layer, does not lead the flow.
    let is_developed = facets
        .iter()
        .all(|facet| mesh.dimension == mesh.period_basis().len() + 1 && norm(periodic(facet.normal)) < SAME_DIRECTION);
    forced
        .or_else(|| through_openings(settings, facets).filter(|_| !is_developed))
        .or_else(|| boundaries().rev().find_map(moving))
        .or_else(initial)
        .or_else(buoyant)
        .or(mesh.periods.first().map(|period| unit(period.shift)))
        .unwrap_or([1.0, 0.0, 0.0])
}

/// The inward normal of the boundary with the largest inflow, or else of the one with the highest pressure.
fn through_openings(settings: &Settings, facets: &[Facet]) -> Option<Point> {
    let rank = |facets: &[Facet]| {
        let inward = facets.iter().fold([0.0; 3], |sum, facet| subtract_scaled(sum, facet.area, facet.normal));
        let is_flat = norm(inward) > COHERENT * facets.iter().map(|facet| facet.area).sum::<f64>();
        let peak = |value: &dyn Fn(f64) -> f64| {
            TIMES.map(|time| value(time * settings.time.end)).into_iter().fold(f64::MIN, f64::max)
        };
        let key = match &settings.boundaries[facets[0].boundary] {
            Condition::Velocity(velocity) => {
                let inflow = |time: f64| {
                    facets
                        .iter()
                        .map(|facet| -facet.area * dot(vector_at(velocity, facet.centre, time), facet.normal))
                        .sum()
                };
                Some((true, peak(&inflow))).filter(|key| key.1 > 0.0)?
            }
            Condition::Outflow(pressure) => (false, peak(&|time| pressure.at(facets[0].centre, time))),
            _ => return None,
        };
        is_flat.then(|| (key, unit(inward)))
    };
    let openings: Vec<_> = facets.chunk_by(|a, b| a.boundary == b.boundary).filter_map(rank).collect();
    let &((has_inflow, _), direction) =
        openings.iter().rev().max_by(|a, b| a.0.0.cmp(&b.0.0).then(a.0.1.total_cmp(&b.0.1)))?;
    // A lone outflow points downstream.
    Some(if has_inflow || openings.len() > 1 { direction } else { scaled(-1.0, direction) })
}
