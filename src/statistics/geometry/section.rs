//! The cross-section of a fully developed flow: one that is periodic along its direction, and extruded along it.

use std::f64::consts::FRAC_PI_4;

use super::homogeneity::{Homogeneity, extent};
use super::invariance::Invariance;
use super::isometry::Isometry;
use crate::flow::{Condition, Flow, FlowFrame, SAME_DIRECTION};
use crate::mesh::{BoundaryDistance, Facet, PlaneLayers, Point, RotationAxis};
use crate::vector::{cross, distance, dot, norm, scaled, subtract_scaled};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SectionShape {
    /// Between two plane walls.
    Channel,
    /// Between a plane wall and a plane that is none.
    HalfChannel,
    Pipe,
    Annulus,
    /// Any other.
    Duct,
}

#[derive(Clone, Debug)]
pub struct Section {
    pub shape: SectionShape,
    /// The directions of u, v and w. Except in a duct, they are those of the line `across`, along which v points.
    pub frame: FlowFrame,
    /// h of Re_τ: the largest distance from a wall.
    pub half_height: f64,
    /// The line from the first wall to the other side, or to a pipe's axis. A duct has none.
    pub across: Option<[Point; 2]>,
    pub homogeneity: Homogeneity,
    /// The reflections that leave a channel or a duct and its flow as they are.
    pub mirrors: Vec<Isometry>,
    /// Of a channel or a half channel, if its cells lie in layers.
    pub layers: Option<PlaneLayers>,
}

impl Section {
    /// The error says why the flow is not fully developed.
    pub fn of(
        flow: &Flow,
        facets: &[Facet],
        of_mesh: &Homogeneity,
        invariance: &Invariance,
    ) -> Result<Self, &'static str> {
        let (mesh, streamwise) = (&*flow.space.mesh, flow.frame.streamwise());
        let walls: Vec<&Facet> = facets.iter().filter(|facet| flow.settings.is_wall(facet.boundary)).collect();
        let &first = walls.first().ok_or("the flow has no wall")?;
        if !flow.has_bulk_velocity() {
            return Err("the flow does not pass through periodic sides");
        } else if norm(of_mesh.reduce(streamwise)) > 10.0 * SAME_DIRECTION {
            return Err("the cross-section changes along the flow");
        }
        let is_symmetric = |map: &Isometry| invariance.is_symmetric(*map, false);
        let mirror = |normal: Point| {
            let [from, to] = extent(mesh, normal);
            Some(Isometry::reflection(scaled(from.midpoint(to), normal), normal)).filter(is_symmetric)
        };
        let frame_with = |normal: Point| FlowFrame([streamwise, normal, cross(streamwise, normal)]);
        let axis = of_mesh.axis.filter(|&axis| is_symmetric(&Isometry::rotation(axis, 1.0)));
        let (homogeneity, mirrors) = (Homogeneity { axis, ..of_mesh.clone() }, Vec::new());
        let duct = Self {
            shape: SectionShape::Duct,
            frame: flow.frame,
            half_height: 0.0,
            across: None,
            homogeneity,
            mirrors,
            layers: None,
        };

        if of_mesh.translations.len() + 1 == mesh.dimension {
            let lower = walls.iter().find(|wall| dot(wall.normal, flow.frame.0[1]) < -0.5).unwrap_or(&first);
            let inward = of_mesh.reduce(scaled(-1.0, lower.normal));
            let normal = if distance(inward, flow.frame.0[1]) < 1e-3 {
                flow.frame.0[1]
            } else {
                scaled(norm(inward).recip(), inward)
            };
            let height = extent(mesh, normal)[1] - dot(lower.centre, normal);
            let has_upper_wall = walls.iter().any(|wall| dot(wall.normal, normal) > 0.5);
            Ok(Self {
                shape: if has_upper_wall { SectionShape::Channel } else { SectionShape::HalfChannel },
                frame: frame_with(normal),
                half_height: if has_upper_wall { height / 2.0 } else { height },
                across: Some([lower.centre, subtract_scaled(lower.centre, -height, normal)]),
                mirrors: mirror(normal).into_iter().collect(),
                layers: mesh.plane_layers(normal),
                ..duct
            })
        } else if let Some(axis) = axis.filter(|_| walls.len() == facets.len()) {
            let is_outer = |wall: &Facet| dot(wall.normal, axis.radial(wall.centre)) > 0.0;
            let [inner, outer] = [false, true]
                .map(|side| mean_radius(walls.iter().copied().filter(|wall| is_outer(wall) == side), axis));
            let foot = walls.iter().find(|wall| !is_outer(wall)).unwrap_or(&first).centre;
            let (radial, is_hollow) = (axis.radial(foot), inner.is_finite());
            let (shape, half_height, end) = if is_hollow {
                (SectionShape::Annulus, (outer - inner) / 2.0, outer)
            } else {
                (SectionShape::Pipe, outer, 0.0)
            };
            Ok(Self {
                shape,
                frame: frame_with(scaled(if is_hollow { 1.0 } else { -1.0 } / norm(radial), radial)),
                half_height,
                across: Some([foot, subtract_scaled(foot, 1.0 - end / norm(radial), radial)]),
                ..duct
            })
        } else {
            let mirrors = flow.frame.0[1..].iter().filter_map(|&normal| mirror(normal)).collect();
            Ok(Self { half_height: largest_wall_distance(flow), mirrors, ..duct })
        }
    }

    /// 0 for a point of the first wall, which is a channel's lower one and an annulus's inner one. 1 on the other.
    pub fn side(&self, position: Point, outward: Point) -> usize {
        match (self.shape, self.homogeneity.axis) {
            (SectionShape::Channel, _) => usize::from(dot(outward, self.frame.0[1]) > 0.0),
            (SectionShape::Annulus, Some(axis)) => usize::from(dot(outward, axis.radial(position)) > 0.0),
            _ => 0,
        }
    }

    /// Whether it is a channel whose halves have the same statistics.
    pub fn is_folded(&self) -> bool {
        self.shape == SectionShape::Channel && !self.mirrors.is_empty()
    }
}

/// NaN without any wall.
fn mean_radius<'a>(walls: impl Iterator<Item = &'a Facet>, axis: RotationAxis) -> f64 {
    let (sum, area) = walls
        .fold((0.0, 0.0), |(sum, area), wall| (sum + wall.area * norm(axis.radial(wall.centre)), area + wall.area));
    sum / area
}

/// The best of the corners and the middles of the cells of one cross-section, improved by a pattern search. Its steps
/// are shorter than the distance, so it stays in a fluid that only walls bound.
fn largest_wall_distance(flow: &Flow) -> f64 {
    let (mesh, settings) = (&*flow.space.mesh, &flow.settings);
    let walls = BoundaryDistance::new(mesh, |boundary| settings.is_wall(boundary));
    let cells = mesh.periods.iter().flat_map(|period| &period.faces);
    let farther =
        |best: (f64, Point), at: Point| Some((walls.distance(at), at)).filter(|own| own.0 > best.0).unwrap_or(best);
    let mut best = cells.flat_map(|&(cell, _)| mesh.sample(cell, &[0.0, 0.5, 1.0])).fold((0.0, [0.0; 3]), farther);
    let mut step = best.0 / 4.0;
    for _ in 0..if settings.boundaries.iter().all(|side| matches!(side, Condition::Wall(_))) { 80 } else { 0 } {
        let beside = |turn: u8| {
            let (sine, cosine) = (FRAC_PI_4 * f64::from(turn)).sin_cos();
            subtract_scaled(best.1, step, flow.frame.vector([0.0, cosine, sine]))
        };
        let next = (0..8).map(beside).fold(best, farther);
        (step, best) = (if next.0 > best.0 { step } else { step / 2.0 }, next);
    }
    best.0
}
