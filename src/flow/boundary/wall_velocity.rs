//! The whole velocity of the walls at their nodes, for a closure under which the DG field slips.

use eddyline_kernels::Pack;

use super::nodes::{BoundaryNode, nodes};
use crate::dg::{Field, Function, Space};
use crate::flow::{Condition, Settings};

pub struct WallVelocity {
    /// For each boundary face, the three components at each point in turn. It is zero in lanes off the walls.
    values: Field,
    /// The velocity of each wall on which it changes with time, and this rank's nodes there.
    unsteady: Vec<(Vec<Function>, Vec<BoundaryNode>)>,
}

impl WallVelocity {
    /// At time zero. `None` if the walls rest.
    pub fn new(space: &Space, settings: &Settings) -> Option<Self> {
        if settings.walls_rest() {
            return None;
        }
        let (nodes, faces) = (nodes(space), space.layout.boundary_faces.len());
        let of_wall = |(boundary, condition): (usize, &Condition)| match condition {
            Condition::Wall(given) => {
                Some((given.clone(), nodes.iter().filter(|node| node.boundary == boundary).cloned().collect()))
            }
            _ => None,
        };
        let unsteady = settings.boundaries.iter().enumerate().filter_map(of_wall).collect();
        let mut walls = Self { values: Field::zeros(faces, 3 * space.basis.face_points), unsteady };
        walls.update(0.0);
        walls.unsteady.retain(|(given, _)| given.iter().any(Function::is_unsteady));
        Some(walls)
    }

    pub fn update(&mut self, time: f64) {
        for (given, nodes) in &self.unsteady {
            for node in nodes {
                let packs = self.values.batch_mut(node.face)[3 * node.point..].iter_mut();
                packs.zip(node.value(given, time)).for_each(|(pack, part)| pack[node.lane] = part);
            }
        }
    }

    /// At a point of the boundary face with this index.
    #[inline(always)]
    pub fn at(&self, face: usize, point: usize) -> [Pack; 3] {
        self.values.batch(face).as_chunks().0[point]
    }
}
