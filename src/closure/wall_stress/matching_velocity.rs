//! The DG velocity at the matching point of each wall node, which may lie in another cell and on another rank.

use eddyline_kernels::basis::interpolation_matrix;
use eddyline_kernels::{LANES, Pack};

use super::default_height::{DEFAULT_CELLS, default_heights};
use super::matching_point::NodeLine;
use crate::closure::wall_cells::WallCells;
use crate::dg::Field;
use crate::flow::{Settings, UnsuitableCase};
use crate::parallel::Halo;

pub struct MatchingVelocity {
    /// For each point of each wall face: the matching height, and then the Lagrange polynomials of its line there.
    lines: Field,
    /// For each point of each face, each component and each node of the line: an index into the velocity, or past its
    /// end into `ghosts`.
    indices: Vec<[u32; LANES]>,
    halo: Halo,
    ghosts: Vec<f64>,
    /// k + 1.
    nodes_1d: usize,
    /// The number of `indices` of a face, and of a point.
    strides: [usize; 2],
}

impl MatchingVelocity {
    /// At the `given` height, or by default at one that suits each wall face.
    pub fn new(cells: &WallCells, flow: &Settings, given: Option<f64>) -> Result<Self, UnsuitableCase> {
        let (space, basis) = (&*cells.space, &cells.space.basis);
        let (n, width) = (basis.nodes_1d(), basis.dimension * basis.points);
        let strides = [basis.face_points * basis.dimension * n, basis.dimension * n];
        let mut lines = Field::zeros(cells.faces.len(), (n + 1) * basis.face_points);
        let (mut sources, mut highest) =
            (vec![[(space.world().rank, 0); LANES]; cells.faces.len() * strides[0]], 0.0f64);
        let defaults = given.is_none().then(|| default_heights(&space.mesh, flow, cells.estimate.depth));
        for (index, wall) in cells.faces.iter().enumerate().filter_map(|(index, wall)| Some((index, wall.as_ref()?))) {
            // Lanes off the wall have no weights, and any height.
            lines.batch_mut(index).iter_mut().step_by(n + 1).for_each(|height| *height = Pack::splat(1.0));
            for (lane, cell) in space.layout.lanes(wall.batch).filter(|&(lane, _)| wall.mask[lane] > 0.0) {
                let (height, max_cells) = match &defaults {
                    Some(heights) => (heights[&(cell, wall.face)], DEFAULT_CELLS),
                    None => (given.unwrap_or_default(), usize::MAX),
                };
                for (point, line) in lines.batch_mut(index).chunks_exact_mut(n + 1).enumerate() {
                    let (start, normal) =
                        (NodeLine { cell, face: wall.face, point }, wall.normal[point].map(|c| c[lane]));
                    let found = start.matching_point(space, flow, normal, height, max_cells);
                    let shapes = interpolation_matrix(&basis.rule.points, &[found.coordinate]);
                    line[0][lane] = found.height;
                    line[1..].iter_mut().zip(shapes.row(0)).for_each(|(weight, &shape)| weight[lane] = shape);
                    highest = highest.max(found.height).max(wall.thickness[point][lane]);

                    let (rank, slot) = space.layout.owner(found.line.cell);
                    let nodes = basis.normal_line(found.line.face, found.line.point);
                    let own = &mut sources[index * strides[0] + point * strides[1]..][..strides[1]];
                    for (at, source) in own.iter_mut().enumerate() {
                        let pack = slot.batch * width + at / n * basis.points + nodes[at % n];
                        source[lane] = (rank, pack * LANES + slot.lane);
                    }
                }
            }
        }
        [highest] = space.world().maxima([highest]);
        if given.is_some_and(|height| highest > 0.0 && height > highest * (1.0 + 1e-6)) {
            return Err(UnsuitableCase {
                key: "closure.matching_height",
                problem: format!("lies beyond the middle of the flow, at most {} from a wall", highest as f32),
                hint: "Give about a tenth of the boundary layer's thickness, or leave it out.".into(),
            });
        }
        let own = space.layout.batches() * width * LANES;
        let (halo, local) = Halo::new(space.world(), own, sources.as_flattened().iter().copied());
        let indices = local.chunks_exact(LANES).map(|lanes| std::array::from_fn(|lane| lanes[lane])).collect();
        Ok(Self { lines, indices, ghosts: vec![0.0; halo.ghosts], halo, nodes_1d: n, strides })
    }

    /// Fetches the values that other ranks own, for [`Self::at`].
    pub fn exchange(&mut self, velocity: &Field) {
        self.halo.send(Pack::flatten(velocity), 1, &mut self.ghosts);
    }

    /// The matching height of a point of the wall face with this index.
    #[inline(always)]
    pub fn height(&self, index: usize, point: usize) -> Pack {
        self.lines.batch(index)[point * (self.nodes_1d + 1)]
    }

    /// The velocity there.
    #[inline(always)]
    pub fn at(&self, index: usize, point: usize, velocity: &Field) -> [Pack; 3] {
        let (own, n, mut result) = (Pack::flatten(velocity), self.nodes_1d, [Pack::zero(); 3]);
        let value = |at: usize| own.get(at).copied().unwrap_or_else(|| self.ghosts[at - own.len()]);
        let weights = &self.lines.batch(index)[point * (n + 1) + 1..][..n];
        let indices = &self.indices[index * self.strides[0] + point * self.strides[1]..][..self.strides[1]];
        for (sum, line) in result.iter_mut().zip(indices.chunks_exact(n)) {
            for (node, &weight) in line.iter().zip(weights) {
                *sum += Pack::from_fn(|lane| value(node[lane] as usize)) * weight;
            }
        }
        result
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use approx::assert_abs_diff_eq;
    use eddyline_kernels::Isa;

    use super::*;
    use crate::dg::testing::{function, unit_box};
    use crate::dg::{Function, Space};
    use crate::flow::Condition;
    use crate::mesh::{CylinderDomain, Mesh, Point};
    use crate::parallel::testing::on_ranks;

    /// Calls `check` with each wall node, its matching height, and the value there of the velocity u = x.
    fn each_node(mesh: Mesh, given: Option<f64>, check: impl Fn(Point, f64, Point) + Sync) {
        let wall = Condition::Wall(vec![Function::Constant(0.0); mesh.dimension]);
        let flow = Settings::at_rest(1e-3, vec![wall; mesh.boundaries.len()]);
        let mesh = Arc::new(mesh);
        on_ranks(3, |world| {
            let space = Space::distributed(world, Arc::clone(&mesh), 3, Isa::best());
            let mut matching = MatchingVelocity::new(&WallCells::new(&space, &flow).unwrap(), &flow, given).unwrap();
            let mut velocity = space.field(mesh.dimension);
            space.interpolate(&[0, 1, 2].map(|axis| function(move |at, _| at[axis])), 0.0, &mut velocity);
            matching.exchange(&velocity);
            for (index, face) in space.layout.boundary_faces.iter().enumerate() {
                for (lane, _) in face.lanes() {
                    for (point, node) in space.face_positions(face, lane).into_iter().enumerate() {
                        let found = matching.at(index, point, &velocity).map(|part| part[lane]);
                        check(node, matching.height(index, point)[lane], found);
                    }
                }
            }
        });
    }

    #[test]
    fn the_point_is_found_through_turned_cells_on_other_ranks() {
        for (given, expected) in [(Some(0.37), 0.37), (None, 0.05)] {
            let mut mesh = unit_box(&[2, 8, 2], [true, false, true], 0.0).mapped(1, |[x, y, z]| [x + 0.4 * y, y, z]);
            mesh.rotate_cells(1);
            each_node(mesh, given, |[x, y, z], height, found| {
                let rise = if y < 0.5 { expected } else { -expected };
                assert_abs_diff_eq!(height, expected, epsilon = 1e-12);
                assert_abs_diff_eq!(found[..], [x + 0.4 * rise, y + rise, z], epsilon = 1e-12);
            });
        }
    }

    #[test]
    fn the_default_on_a_convex_wall_follows_its_radius_with_straight_cells_too() {
        for order in [1, 3] {
            let (cells, size, centre) = ([8, 6], [6.0, 4.0], [2.0, 2.0]);
            let shape = CylinderDomain { cells, size, centre, diameter: 1.0, span: None, periodic: false, order };
            let mut mesh = Mesh::from_cylinder(&shape).unwrap();
            mesh.rotate_cells(1);
            each_node(mesh, None, |[x, y, _], height, _| match (x - 2.0).hypot(y - 2.0) < 0.6 {
                true => assert_abs_diff_eq!(height, 0.01, epsilon = 1e-3),
                false => assert!(height > 0.08),
            });
        }
    }
}
