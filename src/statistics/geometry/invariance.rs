//! Whether the boundary conditions, the forces and the sources have a symmetry of the domain.

use std::mem::discriminant;
use std::slice;

use super::homogeneity::{Homogeneity, extent};
use super::isometry::Isometry;
use crate::dg::Function;
use crate::flow::{Condition, Flow, ForcingSettings, SAME_DIRECTION, ScalarCondition, ScalarSettings, vector_at};
use crate::mesh::{Facet, Point, SpatialIndex};
use crate::vector::{cross, distance, dot, norm, scaled};

/// Data are compared at up to about this many points of each boundary, and of the volume.
const SAMPLES: usize = 64;
/// They are compared at these fractions of the run, which have no common period.
const TIMES: [f64; 3] = [0.0, 0.309_7, 0.713_3];
/// Data are the same if they differ by less than this fraction of their largest magnitude.
const SAME_VALUE: f64 = 1e-5;
/// The trial translation, over the extent of the mesh, and the trial angle. Neither fits a whole number of times.
const TRIAL: [f64; 2] = [0.276_39, 1.0];

pub struct Invariance<'a> {
    flow: &'a Flow,
    facets: &'a [Facet],
    centres: SpatialIndex,
    interior: Vec<Point>,
}

impl<'a> Invariance<'a> {
    pub fn new(flow: &'a Flow, facets: &'a [Facet]) -> Self {
        let mesh = &flow.space.mesh;
        let cells = (0..mesh.cell_count()).step_by(mesh.cell_count().div_ceil(SAMPLES) | 1);
        let interior = cells.map(|cell| mesh.position(cell, [0.4; 3])).collect();
        Self { flow, facets, centres: SpatialIndex::of_points(facets.iter().map(|facet| facet.centre)), interior }
    }

    /// Those of the domain's homogeneous directions that all data share, the passive scalars' too.
    pub fn restrict(&self, of_mesh: &Homogeneity) -> Homogeneity {
        let is_uniform = |&direction: &Point| {
            let [from, to] = extent(&self.flow.space.mesh, direction);
            // Each point moves towards the middle, and so stays in the domain.
            let towards_middle = |at: Point| (from.midpoint(to) - dot(at, direction)).signum() * TRIAL[0] * (to - from);
            self.holds(&|at| Isometry::translation(scaled(towards_middle(at), direction)), true)
        };
        let axis = of_mesh.axis.filter(|&axis| self.is_symmetric(Isometry::rotation(axis, TRIAL[1]), true));
        Homogeneity { translations: of_mesh.translations.iter().copied().filter(is_uniform).collect(), axis }
    }

    /// Whether a map of the domain onto itself leaves the velocity's equations as they are, or with `counts_passive` all.
    pub fn is_symmetric(&self, map: Isometry, counts_passive: bool) -> bool {
        self.holds(&|_| map, counts_passive)
    }

    /// `map_at` gives the map to try on each point.
    fn holds(&self, map_at: &dyn Fn(Point) -> Isometry, counts_passive: bool) -> bool {
        let settings = &self.flow.settings;
        let mut pairs = Vec::new();
        for facets in self.facets.chunk_by(|a, b| a.boundary == b.boundary) {
            for facet in facets.iter().step_by(facets.len().div_ceil(SAMPLES) | 1) {
                let map = map_at(facet.centre);
                // A symmetry plane at the end of an extrusion has no image.
                let is_end = matches!(settings.boundaries[facet.boundary], Condition::Symmetry)
                    && dot(map.turn(facet.normal), facet.normal) > 1.0 - SAME_DIRECTION;
                let mut near = self.centres.nearest_first(map.apply(facet.centre)).map(|(at, _)| &self.facets[at]);
                match near.find(|other| dot(other.normal, map.turn(facet.normal)) > 0.9) {
                    _ if is_end => {}
                    Some(other) => pairs.push((facet.centre, [facet.boundary, other.boundary])),
                    None => return false,
                }
            }
        }
        // Whether the second field of each pair is the image of the first. A scalar field is multiplied by `sign`.
        let agree = |pairs: &mut dyn Iterator<Item = (Point, [&[Function]; 2])>, sign: f64| {
            let (mut largest, mut error) = (0.0f64, 0.0f64);
            for ((at, [own, other]), time) in pairs.flat_map(|pair| TIMES.map(|time| (pair, time * settings.time.end)))
            {
                let (map, value) = (map_at(at), vector_at(own, at, time));
                let expected = if own.len() > 1 { map.turn(value) } else { scaled(sign, value) };
                (largest, error) =
                    (largest.max(norm(value)), error.max(distance(expected, vector_at(other, map.apply(at), time))));
            }
            error <= SAME_VALUE * largest
        };
        let within = |field: &[Function], sign: f64| agree(&mut self.interior.iter().map(|&at| (at, [field; 2])), sign);
        let has_same_kinds = pairs.iter().all(|&(_, [own, other])| {
            discriminant(&settings.boundaries[own]) == discriminant(&settings.boundaries[other])
        });
        let has_same_values =
            agree(&mut pairs.iter().map(|&(at, sides)| (at, sides.map(|side| data(&settings.boundaries[side])))), 1.0);
        let has_same_force =
            if let ForcingSettings::BodyForce(force) = &settings.forcing { within(force, 1.0) } else { true };

        let keeps = |scalar: &ScalarSettings| {
            let turned = map_at([0.0; 3]).turn(scalar.buoyancy);
            // Buoyancy that the map reverses acts alike if the scalar is reversed too, about any constant.
            let is_like = |sign: f64| distance(turned, scaled(sign, scalar.buoyancy)) <= SAME_VALUE * norm(turned);
            let Some(sign) = [1.0, -1.0].into_iter().find(|&sign| is_like(sign)) else { return false };
            let given = |side: usize| &scalar.boundaries[side];
            let mut compared = pairs
                .iter()
                .filter(|&&(_, [own, _])| {
                    sign > 0.0 || !matches!(given(own), ScalarCondition::Value(Function::Constant(_)))
                })
                .map(|&(at, sides)| (at, sides.map(|side| slice::from_ref(given(side).function()))));
            pairs.iter().all(|&(_, [own, other])| discriminant(given(own)) == discriminant(given(other)))
                && agree(&mut compared, sign)
                && within(slice::from_ref(&scalar.source), sign)
        };
        // Ω is an axial vector, which a reflection also reverses.
        let (map, rotation) = (map_at([0.0; 3]), settings.rotation);
        let handedness = dot(map.columns[0], cross(map.columns[1], map.columns[2]));
        let has_same_rotation =
            distance(scaled(handedness, map.turn(rotation)), rotation) <= SAME_VALUE * norm(rotation);
        has_same_kinds
            && has_same_rotation
            && has_same_values
            && has_same_force
            && settings.scalars.iter().filter(|scalar| counts_passive || scalar.is_buoyant()).all(keeps)
    }
}

/// The velocity or the pressure that a condition gives.
fn data(condition: &Condition) -> &[Function] {
    match condition {
        Condition::Wall(velocity) | Condition::Velocity(velocity) => velocity,
        Condition::Outflow(pressure) => slice::from_ref(pressure),
        Condition::Symmetry => &[],
    }
}
