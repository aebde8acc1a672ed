//! The faces on the boundary, and what they and the periods tell about the shape of the domain.

use eddyline_kernels::basis::Quadrature;

use super::geometry::ShapeFunctions;
use super::measure::tensor_weights;
use super::{Link, Mesh, Point};
use crate::vector::{cross, difference, dot, norm, scaled, subtract_scaled, unit};

/// The most that a round surface's normal may lean along the circle: in the middle of a face, and off it. The second
/// admits polygons of ten or more sides.
const ROUNDNESS: [f64; 2] = [0.02, 0.2];

/// A face on the boundary.
#[derive(Clone, Copy, Debug)]
pub struct Facet {
    pub boundary: usize,
    pub centre: Point,
    /// The unit normal out of the fluid at the centre.
    pub normal: Point,
    /// By the midpoint rule.
    pub area: f64,
    /// A second point, off the centre, and the normal there.
    pub off_centre: [Point; 2],
}

/// A straight line, through `point` and along the unit vector `direction`.
#[derive(Clone, Copy, Debug)]
pub struct RotationAxis {
    pub point: Point,
    pub direction: Point,
}

impl RotationAxis {
    /// The vector from the line to a position, at right angles to the line.
    pub fn radial(&self, position: Point) -> Point {
        let offset = difference(position, self.point);
        subtract_scaled(offset, dot(offset, self.direction), self.direction)
    }
}

impl Mesh {
    /// The faces of all boundaries, in the order of the boundaries and then of the cells.
    pub fn facets(&self) -> Vec<Facet> {
        let facet = |(index, link): (usize, &Link)| {
            let Link::Boundary(boundary) = *link else { return None };
            let (nodes, face) = (self.cell_nodes(index / self.faces_per_cell()), index % self.faces_per_cell());
            let [[centre, area], [position, other]] = [0.5, 0.2].map(|along| {
                let mut reference = [along; 3];
                reference[face / 2] = (face % 2) as f64;
                let shapes = ShapeFunctions::at(self, reference);
                let area = shapes.jacobians(nodes)[0].area_vector(face / 2);
                [shapes.positions(nodes)[0], scaled([-1.0, 1.0][face % 2], area)]
            });
            Some(Facet { boundary, centre, normal: unit(area), area: norm(area), off_centre: [position, unit(other)] })
        };
        let mut facets: Vec<_> = self.links.iter().enumerate().filter_map(facet).collect();
        facets.sort_by_key(|facet| facet.boundary);
        facets
    }

    /// The unit normal of a face that points into its cell, at a reference point.
    pub fn inward_normal(&self, cell: usize, face: usize, reference: Point) -> Point {
        let jacobians = ShapeFunctions::at(self, reference).jacobians(self.cell_nodes(cell));
        unit(scaled([1.0, -1.0][face % 2], jacobians[0].area_vector(face / 2)))
    }

    /// The area of a face, which in 2D is its length.
    pub fn face_area(&self, cell: usize, face: usize) -> f64 {
        let (rule, side) = (Quadrature::gauss(2 * self.order), [(face % 2) as f64]);
        let shapes = ShapeFunctions::new(self, |axis| if axis == face / 2 { &side } else { &rule.points });
        let weights = tensor_weights(&rule.weights, self.dimension - 1);
        shapes
            .jacobians(self.cell_nodes(cell))
            .iter()
            .zip(weights)
            .map(|(at, weight)| weight * norm(at.area_vector(face / 2)))
            .sum()
    }

    /// Each period that is independent of those before it, by its index, with the unit vector along its part at right
    /// angles to them.
    pub fn period_basis(&self) -> Vec<(usize, Point)> {
        let mut basis: Vec<(usize, Point)> = Vec::new();
        for (index, period) in self.periods.iter().enumerate() {
            let rest = basis.iter().fold(period.shift, |rest, &(_, axis)| subtract_scaled(rest, dot(rest, axis), axis));
            basis.extend((norm(rest) > 1e-6 * norm(period.shift)).then(|| (index, unit(rest))));
        }
        basis
    }

    /// The part of a vector that lies in the span of the periods.
    pub fn along_periods(&self, vector: Point) -> Point {
        self.period_basis().iter().fold([0.0; 3], |sum, &(_, axis)| subtract_scaled(sum, -dot(vector, axis), axis))
    }

    /// The axis about which the whole boundary is a surface of revolution, if there is one.
    pub fn rotation_axis(&self, facets: &[Facet]) -> Option<RotationAxis> {
        let of_boundary = |facets: &[Facet]| {
            let sum = facets.iter().fold([0.0; 3], |sum, facet| subtract_scaled(sum, -facet.area, facet.normal));
            (norm(sum) > 0.01 * facets.iter().map(|facet| facet.area).sum::<f64>()).then_some(sum)
        };
        let directions: Vec<Point> = match (self.dimension, &self.periods[..]) {
            (2, []) => vec![[0.0, 0.0, 1.0]],
            (3, [period]) => vec![period.shift],
            (3, []) => facets.chunk_by(|a, b| a.boundary == b.boundary).filter_map(of_boundary).collect(),
            _ => Vec::new(),
        };
        directions.into_iter().find_map(|direction| fit_axis(facets, unit(direction)))
    }
}

/// Every normal n of a surface of revolution meets its axis: (n × a) · (x − c) = 0. This finds c by least squares.
fn fit_axis(facets: &[Facet], direction: Point) -> Option<RotationAxis> {
    let origin = facets.first()?.centre;
    let tangent = |facet: &Facet| cross(facet.normal, direction);
    let first = unit(facets.iter().map(tangent).max_by(|&a, &b| norm(a).total_cmp(&norm(b)))?);
    let second = cross(direction, first);
    let [aa, ab, bb, ar, br] = facets.iter().fold([0.0; 5], |sums, facet| {
        let [a, b, r] = [first, second, difference(facet.centre, origin)].map(|other| dot(tangent(facet), other));
        let terms = [a * a, a * b, b * b, a * r, b * r];
        std::array::from_fn(|at| sums[at] + facet.area * terms[at])
    });
    let determinant = Some(aa * bb - ab * ab).filter(|determinant| *determinant > 1e-3 * aa * aa)?;
    let point = subtract_scaled(origin, (ab * br - bb * ar) / determinant, first);
    let axis = RotationAxis { point: subtract_scaled(point, (ab * ar - aa * br) / determinant, second), direction };
    let is_round = |facet: &Facet| {
        [[facet.centre, facet.normal], facet.off_centre].into_iter().zip(ROUNDNESS).all(|([at, normal], most)| {
            let radial = axis.radial(at);
            dot(normal, cross(direction, radial)).abs() <= most * norm(radial) + 1e-9 * facet.area.sqrt()
        })
    };
    facets.iter().all(is_round).then_some(axis)
}
