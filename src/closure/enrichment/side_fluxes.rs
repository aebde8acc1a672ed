//! The upwind flux of the enrichment between the cells along a wall.
//!
//! Where fluid enters a cell's side at the rate V, each amplitude gains V (a⁺ − a⁻). Neighbours have nearly the same
//! shapes, so a⁺ is the neighbour's amplitude. At an inflow it is the projection of the given velocity onto the shape.

use eddyline_kernels::basis::{Matrix, interpolation_matrix};
use eddyline_kernels::{LANES, Pack};

use super::layer::{Amplitudes, EnrichedLayer};
use crate::closure::wall_cells::{WallCells, WallFace};
use crate::dg::{BoundaryKind, Function, Mirror, Space, Traces, outward_sign};
use crate::flow::{Condition, Settings, vector_at};
use crate::mesh::Point;
use crate::parallel::Scratch;

pub struct SideFluxes {
    /// The amplitudes by shape and component, at those points of each side that are nearest to the wall.
    traces: Traces,
    /// The Lagrange polynomials at the two ends of an axis.
    ends: Matrix,
    /// For each wall face.
    inflows: Vec<Vec<InflowLine>>,
}

/// A wall-normal line on a side that is an inflow.
struct InflowLine {
    lane: usize,
    side: usize,
    /// Its point of that side.
    place: usize,
    /// Of the levels.
    positions: Vec<Point>,
    velocity: Vec<Function>,
}

impl SideFluxes {
    pub fn new(layer: &EnrichedLayer, flow: &Settings) -> Self {
        let (cells, space) = (&layer.cells, &*layer.cells.space);
        let mirror = Mirror::new(space, &vec![BoundaryKind::Neumann; flow.boundaries.len()]);
        let inflows = |wall: &Option<WallFace>| wall.iter().flat_map(|wall| inflow_lines(cells, wall, flow)).collect();
        Self {
            traces: Traces::new(space, layer.shapes.count() * space.dimension(), mirror),
            ends: interpolation_matrix(&space.basis.rule.points, &[0.0, 1.0]),
            inflows: cells.faces.iter().map(inflows).collect(),
        }
    }

    /// Gives the neighbours the newest amplitudes, until [`Self::release`].
    pub fn exchange(&mut self, layer: &EnrichedLayer) {
        let (space, basis, ends) = (&*layer.cells.space, &layer.cells.space.basis, &self.ends);
        self.traces.write(
            space,
            #[inline(always)]
            |batch, faces, _| {
                faces.fill(Pack::zero());
                let width = faces.len() / space.layout.faces;
                for (index, wall) in layer.cells.of(batch) {
                    for point in 0..basis.face_points {
                        let amplitudes = layer.amplitudes(index, point, layer.coefficients[0].batch(batch));
                        for side in sides(space, wall) {
                            let (along, place) = place_on_side(space, wall, point, side);
                            let rows = faces[side * width..][..width].chunks_exact_mut(basis.face_points);
                            for (at, row) in rows.enumerate() {
                                let amplitude = amplitudes[at / basis.dimension][at % basis.dimension];
                                row[place] += amplitude * wall.mask * ends[(side % 2, along)];
                            }
                        }
                    }
                }
            },
        );
    }

    pub fn release(&mut self, space: &Space) {
        self.traces.release(space);
    }

    /// Adds the fluxes at this `time` to the `rows` of a wall face, which are by shape, three components and point.
    ///
    /// `transports` has ∫ φ² V dη at each point, by shape and by the cell's axis.
    #[inline(always)]
    pub fn add(
        &self,
        (layer, index, wall): (&EnrichedLayer, usize, &WallFace),
        time: f64,
        transports: &[[[Pack; 3]; 2]],
        rows: &mut [Pack],
        mut scratch: Scratch,
    ) {
        let space = &*layer.cells.space;
        let (dimension, count, shapes) = (space.dimension(), space.basis.face_points, layer.shapes.count());
        for side in sides(space, wall) {
            let mut scratch = scratch.lend();
            let (inner, outer) = self.traces.pair(space, wall.batch, side, None, &mut scratch);
            let (jumps, entering) = (scratch.take(inner.len()), scratch.take(shapes * count));
            jumps.iter_mut().zip(inner.iter().zip(outer)).for_each(|(jump, (&inner, &outer))| *jump = outer - inner);
            for line in self.inflows[index].iter().filter(|line| line.side == side) {
                let given = line.amplitudes(layer, index, time);
                for quantity in 0..shapes * dimension {
                    let at = quantity * count + line.place;
                    jumps[at][line.lane] = (given[quantity / dimension][quantity % dimension] - inner[at])[line.lane];
                }
            }
            entering.fill(Pack::zero());
            for (point, transports) in transports.iter().enumerate() {
                let (along, place) = place_on_side(space, wall, point, side);
                let inward = -outward_sign(side) * self.ends[(side % 2, along)];
                (0..shapes).for_each(|which| entering[which * count + place] += transports[which][side / 2] * inward);
            }
            for point in 0..count {
                let (along, place) = place_on_side(space, wall, point, side);
                let lift = self.ends[(side % 2, along)] / space.basis.rule.weights[along];
                for quantity in 0..shapes * dimension {
                    let (which, component) = (quantity / dimension, quantity % dimension);
                    rows[(3 * which + component) * count + point] +=
                        entering[which * count + place].max(Pack::zero()) * jumps[quantity * count + place] * lift;
                }
            }
        }
    }
}

impl InflowLine {
    /// ∫ φ u dη of the given velocity, which holds in this line's lane.
    fn amplitudes(&self, layer: &EnrichedLayer, index: usize, time: f64) -> Amplitudes {
        let mut amplitudes = Amplitudes::default();
        for (level, (&position, weight)) in self.positions.iter().zip(&layer.cells.levels.weights).enumerate() {
            let velocity = vector_at(&self.velocity, position, time);
            for (which, vector) in amplitudes[..layer.shapes.count()].iter_mut().enumerate() {
                let shape = layer.shape(index, which).values[level];
                vector.iter_mut().zip(velocity).for_each(|(sum, part)| *sum += shape * (weight * part));
            }
        }
        amplitudes
    }
}

fn inflow_lines(cells: &WallCells, wall: &WallFace, flow: &Settings) -> Vec<InflowLine> {
    let (space, basis, mut lines) = (&*cells.space, &cells.space.basis, Vec::new());
    for (side, lane) in sides(space, wall).flat_map(|side| (0..LANES).map(move |lane| (side, lane))) {
        let face = space.layout.boundary_index[wall.batch * space.layout.faces + side];
        let boundary = face.and_then(|face| space.layout.boundary_faces[face].boundaries[lane]);
        let condition = boundary.filter(|_| wall.mask[lane] > 0.0).map(|boundary| &flow.boundaries[boundary]);
        let (Some(Condition::Velocity(velocity)), Some(cell)) = (condition, space.layout.cells[wall.batch][lane])
        else {
            continue;
        };
        for point in (0..basis.face_points).filter(|&point| place_on_side(space, wall, point, side).0 == 0) {
            let (node, n) = (basis.normal_line(wall.face, point)[0], basis.nodes_1d());
            let position = |&level: &f64| {
                let mut reference = [node % n, node / n % n, node / (n * n)].map(|at| basis.rule.points[at]);
                reference[side / 2] = (side % 2) as f64;
                reference[wall.face / 2] = if wall.face.is_multiple_of(2) { level } else { 1.0 - level };
                space.mesh.position(cell, reference)
            };
            let (place, positions) =
                (place_on_side(space, wall, point, side).1, cells.levels.points.iter().map(position).collect());
            lines.push(InflowLine { lane, side, place, positions, velocity: velocity.clone() });
        }
    }
    lines
}

/// The faces of a cell that touch its face on the wall.
#[inline(always)]
fn sides(space: &Space, wall: &WallFace) -> impl Iterator<Item = usize> + use<> {
    let normal = wall.face / 2;
    (0..space.layout.faces).filter(move |side| side / 2 != normal)
}

/// For the node next to a point of a wall face: its index along the axis across a `side`, and its point of that side.
#[inline(always)]
fn place_on_side(space: &Space, wall: &WallFace, point: usize, side: usize) -> (usize, usize) {
    let (node, n) = (space.basis.normal_line(wall.face, point)[0], space.basis.nodes_1d());
    let stride = [1, n, n * n][side / 2];
    (node / stride % n, node % stride + stride * (node / (stride * n)))
}
