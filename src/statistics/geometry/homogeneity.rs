//! The homogeneous directions: those along which statistics do not change.

use std::f64::consts::TAU;

use super::isometry::Isometry;
use crate::flow::{Condition, Settings, extrusion_candidates};
use crate::mesh::{Facet, Mesh, Point, RotationAxis};
use crate::vector::{cross, difference, dot, norm, scaled, subtract_scaled, unit};

/// A boundary runs along a direction if its normal leans towards it by less than this.
const PARALLEL: f64 = 1e-5;
/// The copies of a line round an axis. The number is prime, so that they do not fall into step with the cells.
const AZIMUTHS: usize = 31;
/// The copies along a direction that the mesh lines do not follow.
const SHIFTS: usize = 13;

#[derive(Clone, Debug, Default)]
pub struct Homogeneity {
    /// Orthogonal unit vectors.
    pub translations: Vec<Point>,
    pub axis: Option<RotationAxis>,
}

impl Homogeneity {
    /// With the span of these vectors.
    pub fn new(directions: impl IntoIterator<Item = Point>, axis: Option<RotationAxis>) -> Self {
        let mut homogeneity = Self { translations: Vec::new(), axis };
        for direction in directions {
            let rest = homogeneity.reduce(direction);
            homogeneity.translations.extend((norm(rest) > PARALLEL * norm(direction)).then(|| unit(rest)));
        }
        homogeneity
    }

    /// Of the domain's shape alone: where it is extruded along a period or between symmetry planes, and where it is round.
    pub fn of_mesh(mesh: &Mesh, settings: &Settings, facets: &[Facet]) -> Self {
        let is_extruded = |&direction: &Point| {
            facets.iter().all(|facet| {
                let is_end = matches!(settings.boundaries[facet.boundary], Condition::Symmetry)
                    && norm(cross(facet.normal, direction)) < PARALLEL;
                is_end
                    || [facet.normal, facet.off_centre[1]].iter().all(|&normal| dot(normal, direction).abs() < PARALLEL)
            })
        };
        let directions = extrusion_candidates(mesh, settings, facets).into_iter().rev().filter(is_extruded);
        Self::new(directions, mesh.rotation_axis(facets))
    }

    /// A position without its parts along the translations. It is the same for all points that they map to each other.
    pub fn reduce(&self, position: Point) -> Point {
        self.translations.iter().fold(position, |rest, &along| subtract_scaled(rest, dot(rest, along), along))
    }

    /// The translations along which the nodes lie in straight rows, and then the others.
    pub fn split_by_mesh_lines(&self, mesh: &Mesh) -> (Self, Vec<Point>) {
        let follows = |directions: &[Point]| {
            let (along, per_edge) = (Self::new(directions.iter().copied(), None), mesh.order + 1);
            (0..mesh.cell_count()).all(|cell| {
                let nodes = mesh.cell_nodes(cell);
                let is_straight = |&axis: &u32| {
                    let stride = per_edge.pow(axis);
                    (0..nodes.len()).filter(|node| node / stride % per_edge > 0).all(|node| {
                        let edge = difference(nodes[node], nodes[node - stride]);
                        norm(along.reduce(edge)) < PARALLEL * norm(edge)
                    })
                };
                (0..mesh.dimension as u32).filter(is_straight).count() == directions.len()
            })
        };
        let all = follows(&self.translations);
        let (followed, others): (Vec<_>, _) = self.translations.iter().partition(|&&one| all || follows(&[one]));
        (Self { translations: followed, axis: None }, others)
    }

    /// The maps that spread a line evenly round the axis and along the `shifts`. The identity is one of them.
    pub fn copies(&self, mesh: &Mesh, shifts: &[Point], through: Point) -> Vec<Isometry> {
        let mut copies = match self.axis {
            Some(axis) => (0..AZIMUTHS).map(|at| Isometry::rotation(axis, TAU * at as f64 / AZIMUTHS as f64)).collect(),
            None => vec![Isometry::translation([0.0; 3])],
        };
        for &direction in shifts {
            let [from, to] = extent(mesh, direction);
            let (spacing, own) = ((to - from) / SHIFTS as f64, dot(through, direction));
            let first = ((own - from) / spacing).floor().clamp(0.0, SHIFTS as f64 - 1.0);
            let shift = |at: usize| Isometry::translation(scaled((at as f64 - first) * spacing, direction));
            copies = copies.iter().flat_map(|copy| (0..SHIFTS).map(|at| copy.then(&shift(at)))).collect();
        }
        copies
    }

    /// For people to read.
    pub fn describe(&self) -> String {
        let name = |direction: &Point| match direction.iter().position(|component| component.abs() > 1.0 - 1e-10) {
            Some(axis) => ["x", "y", "z"][axis].to_owned(),
            None => format!("{direction:.3?}"),
        };
        let names: Vec<_> = self.translations.iter().map(name).chain(self.axis.map(|_| "the azimuth".into())).collect();
        if names.is_empty() { "time alone".into() } else { format!("time and {}", names.join(" and ")) }
    }
}

/// The least and the greatest coordinate of a mesh along a unit vector.
pub fn extent(mesh: &Mesh, direction: Point) -> [f64; 2] {
    let along = mesh.nodes.iter().map(|&node| dot(node, direction));
    along.fold([f64::MAX, f64::MIN], |[least, greatest], value| [least.min(value), greatest.max(value)])
}
