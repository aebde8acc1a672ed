//! Uniform refinement of any mesh.

use eddyline_kernels::basis::equispaced_points;

use super::connect::face_points;
use super::geometry::ShapeFunctions;
use super::{Link, Mesh, Orientation, Period};

impl Mesh {
    /// Splits every cell into 2^d of the same order and orientation, which fill exactly the same space.
    ///
    /// The child in corner c of cell p has the number 2^d p + c. The result is not structured.
    pub fn refined(&self) -> Self {
        let corners = 1 << self.dimension;
        let halves = [0.0, 0.5]
            .map(|start| equispaced_points(self.order + 1).iter().map(|at| start + at / 2.0).collect::<Vec<_>>());
        let grids: Vec<_> =
            (0..corners).map(|corner| ShapeFunctions::new(self, |axis| &halves[corner >> axis & 1])).collect();
        let children = || (0..self.cell_count()).flat_map(|parent| (0..corners).map(move |corner| (parent, corner)));
        let links =
            |(parent, corner)| (0..self.faces_per_cell()).map(move |face| self.child_link(parent, corner, face));
        let child_faces = |&(parent, face): &(usize, usize)| {
            face_points(self.dimension, 2, face).map(move |corner| (parent * corners + corner, face))
        };
        let period = |period: &Period| Period {
            names: period.names.clone(),
            shift: period.shift,
            faces: period.faces.iter().flat_map(child_faces).collect(),
        };
        Self {
            dimension: self.dimension,
            order: self.order,
            nodes: children().flat_map(|(parent, corner)| grids[corner].positions(self.cell_nodes(parent))).collect(),
            links: children().flat_map(links).collect(),
            boundaries: self.boundaries.clone(),
            periods: self.periods.iter().map(period).collect(),
            structured: None,
        }
    }

    /// The children on a face meet those across it as the corners of their parents do.
    fn child_link(&self, parent: usize, corner: usize, face: usize) -> Link {
        let corners_of = |face: usize| face_points(self.dimension, 2, face);
        let Some(place) = corners_of(face).position(|other| other == corner) else {
            let sibling = (parent << self.dimension) + (corner ^ (1 << (face / 2)));
            return Link::Cell { cell: sibling, face: face ^ 1, orientation: Orientation::default() };
        };
        match self.link(parent, face) {
            Link::Cell { cell, face, orientation } => {
                let corner = corners_of(face).nth(orientation.apply(place, 2)).unwrap_or_default();
                Link::Cell { cell: (cell << self.dimension) + corner, face, orientation }
            }
            boundary @ Link::Boundary(_) => boundary,
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::super::{BoxDomain, Point};
    use super::*;
    use crate::vector::{difference, distance};

    /// Curved cells in random orientations, periodic along x.
    fn wavy(cells: &[usize], seed: u64) -> Mesh {
        let periodic = [true, false, false];
        let shape = BoxDomain { cells: cells.to_vec(), origin: [0.0; 3], size: [1.0; 3], stretch: [0.5; 3], periodic };
        let straight = Mesh::from_box(&shape);
        let nodes = (0..straight.cell_count()).flat_map(|cell| straight.sample(cell, &equispaced_points(3)));
        let bend = |[x, y, z]: Point| [x + 0.2 * y * y, y + 0.3 * x * (1.0 - x), z * (1.0 + 0.1 * y)];
        let mut mesh = Mesh { order: 2, nodes: nodes.map(bend).collect(), ..straight.clone() };
        mesh.rotate_cells(seed);
        mesh
    }

    #[test]
    fn children_fill_their_parents_and_meet_node_for_node() {
        for (seed, cells) in [&[1, 2][..], &[3, 3], &[1, 2, 2], &[3, 3, 2]].into_iter().enumerate() {
            let coarse = wavy(cells, seed as u64);
            let mesh = coarse.refined().refined();
            assert_eq!(mesh.cell_count(), coarse.cell_count() << (2 * cells.len()));
            let [before, after] = [&coarse, &mesh].map(Mesh::measure);
            assert_relative_eq!(after.volume, before.volume, max_relative = 1e-12);
            assert_relative_eq!(after.boundary_areas[..], before.boundary_areas[..], max_relative = 1e-5);

            let on_face = |cell: usize, face: usize| -> Vec<_> {
                face_points(mesh.dimension, 3, face).map(|node| mesh.cell_nodes(cell)[node]).collect()
            };
            for (at, &link) in mesh.links.iter().enumerate() {
                let Link::Cell { cell, face, orientation } = link else { continue };
                let here = (at / mesh.faces_per_cell(), at % mesh.faces_per_cell());
                let is_first = |side| f64::from(mesh.periods[0].faces.contains(&side));
                let (shift, across) = ([is_first(here) - is_first((cell, face)), 0.0, 0.0], on_face(cell, face));
                for (point, position) in on_face(here.0, here.1).into_iter().enumerate() {
                    let gap = difference(across[orientation.apply(point, 3)], position);
                    assert!(distance(gap, shift) < 1e-13, "{cells:?}, {here:?}");
                }
            }
        }
    }
}
