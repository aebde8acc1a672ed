//! Which Lobatto nodes of different cells are the same point.

use eddyline_kernels::LANES;

use crate::dg::{BoundaryKind, Space};
use crate::mesh::{Link, Mesh};

/// One cell's copy of a shared node.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct NodeCopy {
    /// The lowest `position` of any copy of the node, which identifies the node.
    pub first: u32,
    /// The copy's index among the values of a field that spans all ranks.
    pub position: u32,
}

/// All copies of the nodes of this rank's cells, or at degree one of every cell, in ascending order.
///
/// Nodes on a Dirichlet boundary are left out.
pub fn copies_of_nodes(space: &Space, degree: usize, boundary_kinds: &[BoundaryKind]) -> Vec<NodeCopy> {
    let (mesh, layout, points) = (&*space.mesh, &space.layout, (degree + 1).pow(space.dimension() as u32));
    let cells = if degree == 1 { (0..mesh.cell_count()).collect() } else { touching_cells(space) };
    let (roots, is_dirichlet) = join_across_faces(mesh, &cells, degree + 1, boundary_kinds);
    let position = |node: usize| {
        let slot = layout.global_slot(cells[node / points]);
        ((slot.batch * points + node % points) * LANES + slot.lane) as u32
    };
    let (mut firsts, mut is_needed) = (vec![u32::MAX; roots.len()], vec![false; roots.len()]);
    for (node, &root) in roots.iter().enumerate() {
        firsts[root] = firsts[root].min(position(node));
        is_needed[root] |= !is_dirichlet[root] && (degree == 1 || layout.slot(cells[node / points]).is_some());
    }
    let needed = roots.iter().enumerate().filter(|&(_, &root)| is_needed[root]);
    let mut copies: Vec<_> =
        needed.map(|(node, &root)| NodeCopy { first: firsts[root], position: position(node) }).collect();
    copies.sort_unstable();
    copies
}

/// The cells that share a corner with one of this rank's, in ascending order.
fn touching_cells(space: &Space) -> Vec<usize> {
    let (all, corners): (Vec<usize>, _) = ((0..space.mesh.cell_count()).collect(), 1 << space.dimension());
    let (roots, _) = join_across_faces(&space.mesh, &all, 2, &[]);
    let mut is_touched = vec![false; roots.len()];
    for (cell, _) in space.layout.own_cells() {
        roots[cell * corners..][..corners].iter().for_each(|&root| is_touched[root] = true);
    }
    all.into_iter().filter(|cell| roots[cell * corners..][..corners].iter().any(|&root| is_touched[root])).collect()
}

/// Union-find over the nodes of these cells, which have `n` along an edge. Returns each node's root, the first node
/// that coincides with it, and for each root whether it lies on a Dirichlet boundary.
fn join_across_faces(
    mesh: &Mesh,
    cells: &[usize],
    n: usize,
    boundary_kinds: &[BoundaryKind],
) -> (Vec<usize>, Vec<bool>) {
    let points = n.pow(mesh.dimension as u32);
    let node = |cell: usize, face: usize, point: usize| {
        let below = n.pow((face / 2) as u32);
        cell * points + point % below + below * (face % 2 * (n - 1) + n * (point / below))
    };
    let mut parents: Vec<usize> = (0..cells.len() * points).collect();
    let root = |parents: &[usize], mut node: usize| {
        while parents[node] != node {
            node = parents[node];
        }
        node
    };
    let mut dirichlet_nodes = Vec::new();
    for (own, side) in (0..cells.len()).flat_map(|own| (0..mesh.faces_per_cell()).map(move |side| (own, side))) {
        match mesh.link(cells[own], side) {
            Link::Cell { cell, face, orientation } => {
                let Ok(other) = cells.binary_search(&cell) else { continue };
                for point in 0..points / n {
                    let a = root(&parents, node(own, side, point));
                    let b = root(&parents, node(other, face, orientation.apply(point, n)));
                    parents[a.max(b)] = a.min(b);
                }
            }
            Link::Boundary(boundary) if boundary_kinds.get(boundary) == Some(&BoundaryKind::Dirichlet) => {
                dirichlet_nodes.extend((0..points / n).map(|point| node(own, side, point)));
            }
            Link::Boundary(_) => {}
        }
    }
    let roots: Vec<usize> = (0..parents.len()).map(|node| root(&parents, node)).collect();
    let mut is_dirichlet = vec![false; roots.len()];
    dirichlet_nodes.into_iter().for_each(|node| is_dirichlet[roots[node]] = true);
    (roots, is_dirichlet)
}
