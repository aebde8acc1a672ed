//! The cells on walls, and a quadrature that resolves the wall layer along their lines of nodes.
//!
//! A line runs from a point of a wall face, at η = 0, to the opposite face.

use std::sync::Arc;

use eddyline_kernels::basis::{Matrix, Quadrature, derivative_matrix, interpolation_matrix};
use eddyline_kernels::{Pack, dot};

use crate::dg::{BoundaryFace, Space};
use crate::flow::{Settings, UnsuitableCase, WallLaw};
use crate::mesh::Link;
use crate::parallel::Batches;

/// Each panel of the quadrature ends this many times as far from the wall as the last.
const GROWTH: f64 = 4.0;
/// The largest Δy⁺ of the first panel, at the estimated friction.
const FIRST_PANEL: f64 = 5.0;
const MAX_PANELS: i32 = 10;

/// A boundary face of a batch.
pub struct WallFace {
    pub batch: usize,
    pub face: usize,
    /// One in the lanes that lie on a wall.
    pub mask: Pack,
    /// The volume of each cell.
    pub volume: Pack,
    /// At each point: the cell's thickness normal to the wall, the area element, and the unit normal into the fluid.
    pub thickness: Vec<Pack>,
    pub area: Vec<Pack>,
    pub normal: Vec<[Pack; 3]>,
}

pub struct WallCells {
    pub space: Arc<Space>,
    pub estimate: WallLaw,
    /// In the order of the layout's boundary faces. `None` where no lane has a wall.
    pub faces: Vec<Option<WallFace>>,
    /// A composite Gauss rule in η, on panels that shrink towards the wall. Its points are called levels.
    pub levels: Quadrature,
    /// The ends of the panels.
    pub edges: Vec<f64>,
    /// For each level, the Lagrange polynomials of a line's nodes, and their derivatives.
    pub values: Matrix,
    pub derivatives: Matrix,
    pub face_weights: Vec<f64>,
    /// The loop over cells, with scratch memory for the levels.
    pub batches: Batches,
}

impl WallCells {
    pub fn new(space: &Arc<Space>, flow: &Settings) -> Result<Self, UnsuitableCase> {
        let is_wall = |link: &Link| matches!(*link, Link::Boundary(boundary) if flow.is_wall(boundary));
        if space.mesh.links.chunks(2).any(|opposite| opposite.iter().all(is_wall)) {
            return Err(UnsuitableCase {
                key: "mesh",
                problem: "has a cell that reaches from wall to wall, which a wall model cannot serve".into(),
                hint: "Use at least two cells between walls.".into(),
            });
        }
        let faces: Vec<_> = space.layout.boundary_faces.iter().map(|face| WallFace::new(space, flow, face)).collect();
        let thicknesses = faces.iter().flatten().flat_map(|wall| wall.thickness.iter().map(|&y| y * wall.mask));
        let [thickest] = space.world().maxima([thicknesses.map(Pack::largest).fold(0.0, f64::max)]);
        let estimate = WallLaw::estimate(space, flow);
        let panels = ((thickest / estimate.viscous_length() / FIRST_PANEL).log(GROWTH).ceil() as i32)
            .clamp(1, MAX_PANELS - 1)
            + 1;
        let edges: Vec<f64> = [0.0].into_iter().chain((1..=panels).map(|end| GROWTH.powi(end - panels))).collect();

        let (basis, rule) = (&space.basis, Quadrature::gauss(space.basis.nodes_1d() + 2));
        let on_panel = |ends: &[f64]| {
            let (start, width) = (ends[0], ends[1] - ends[0]);
            rule.points.iter().zip(&rule.weights).map(move |(at, weight)| (start + width * at, width * weight))
        };
        let (points, weights): (Vec<_>, Vec<_>) = edges.windows(2).flat_map(on_panel).unzip();
        Ok(Self {
            space: space.clone(),
            values: interpolation_matrix(&basis.rule.points, &points),
            derivatives: derivative_matrix(&basis.rule.points, &points),
            face_weights: basis.face_weights(),
            batches: space.batches.with_more_scratch(16 * points.len() * basis.face_points),
            levels: Quadrature { points, weights },
            estimate,
            faces,
            edges,
        })
    }

    pub fn level_count(&self) -> usize {
        self.levels.points.len()
    }

    /// The loop over `faces`.
    pub fn over_faces(&self) -> Batches {
        self.batches.over(self.faces.len())
    }

    /// The wall faces of a batch, each with its index in `faces`.
    #[inline(always)]
    pub fn of(&self, batch: usize) -> impl Iterator<Item = (usize, &WallFace)> {
        self.space.layout.boundaries_of(batch).filter_map(|(index, _)| Some((index, self.faces[index].as_ref()?)))
    }

    /// Copies one component's nodal values along the wall-normal line through a point of a wall face.
    #[inline(always)]
    pub fn gather(&self, wall: &WallFace, point: usize, scalar: &[Pack], line: &mut [Pack]) {
        for (value, node) in line.iter_mut().zip(self.space.basis.normal_line(wall.face, point)) {
            *value = scalar[node];
        }
    }
}

impl WallFace {
    fn new(space: &Space, flow: &Settings, &BoundaryFace { batch, face, boundaries }: &BoundaryFace) -> Option<Self> {
        let mask = Pack::from_fn(|lane| f64::from(boundaries[lane].is_some_and(|boundary| flow.is_wall(boundary))));
        let (basis, geometry, dimension) = (&space.basis, &space.geometry, space.dimension());
        let (jacobian, cofactors) = (geometry.jacobian.group(batch), geometry.nodal.cofactors.group(batch));
        let thickness = |point: usize| {
            let slices = basis.normal_line(face, point).into_iter().zip(&basis.rule.weights).map(|(node, &weight)| {
                let across = &cofactors.row(node)[face / 2 * dimension..][..dimension];
                jacobian.scalar(node) * weight / dot(across, across).sqrt()
            });
            slices.fold(Pack::zero(), |sum, slice| sum + slice)
        };
        let (normals, points) = (geometry.nodal.normals.group(batch * space.layout.faces + face), 0..basis.face_points);
        let area = |point: usize| dot(normals.row(point), normals.row(point)).sqrt();
        let normal =
            |point: usize| [0, 1, 2].map(|c| normals.row(point).get(c).map_or(Pack::zero(), |&n| -n / area(point)));
        (mask.sum() > 0.0).then(|| Self {
            batch,
            face,
            mask,
            volume: jacobian.mean(0, &basis.weights),
            thickness: points.clone().map(thickness).collect(),
            area: points.clone().map(area).collect(),
            normal: points.map(normal).collect(),
        })
    }

    /// ∂η/∂ξ, for the cell's own axis across the wall.
    #[inline(always)]
    pub fn direction(&self) -> f64 {
        [1.0, -1.0][self.face % 2]
    }

    /// Takes its normal part off a vector, and returns the length of the rest.
    #[inline(always)]
    pub fn make_tangential(&self, point: usize, vector: &mut [Pack; 3]) -> Pack {
        let across = dot(vector, &self.normal[point]);
        vector.iter_mut().zip(self.normal[point]).for_each(|(value, normal)| *value -= normal * across);
        dot(vector, vector).sqrt()
    }
}

/// Σ weight × value.
#[inline(always)]
pub fn weighted_sum(weights: &[f64], values: &[Pack]) -> Pack {
    let mut sum = Pack::zero();
    for (&weight, &value) in weights.iter().zip(values) {
        sum += value * weight;
    }
    sum
}

/// Sets `result` to a matrix times `values`.
#[inline(always)]
pub fn matrix_times(matrix: &Matrix, values: &[Pack], result: &mut [Pack]) {
    for (result, row) in result.iter_mut().zip(matrix.entries().chunks_exact(matrix.columns())) {
        *result = weighted_sum(row, values);
    }
}
