//! The stiffness and mass matrices of a plane, assembled by applying the matrix-free operator to unit vectors.
//!
//! In the Lobatto basis a cell is coupled only to the nodes on its neighbours' faces, which keeps the fill-in small.

use std::sync::Arc;

use eddyline_kernels::basis::{interpolation_matrix, lobatto_points};
use eddyline_kernels::{Pack, Sweep};

use super::plane::along_plane;
use crate::dg::{Field, Laplace, Operator, Space};
use crate::mesh::{Extrusion, Link, Mesh};

/// An entry below this fraction of its column's diagonal is dropped as round-off.
const ROUND_OFF: f64 = 1e-12;

/// An entry on or below the diagonal. Node i of cell c has the number c (k + 1)² + i.
pub struct MatrixEntry {
    pub row: usize,
    pub column: usize,
    pub stiffness: f64,
    pub mass: f64,
}

/// The lower triangles of both matrices, for the operator `fine` on the base plane of the extrusion.
pub fn entries(fine: &Laplace, extrusion: &Extrusion) -> Vec<MatrixEntry> {
    let space = Space::new(Arc::new(extrusion.base.clone()), fine.space.degree, fine.space.batches.isa);
    let (mesh, basis, n) = (&*space.mesh, &space.basis, space.basis.nodes_1d());
    let height = extrusion.edges.get(1).map_or(1.0, |level| level - extrusion.edges[0]);
    let shapes = interpolation_matrix(&lobatto_points(n), &basis.rule.points);
    let shape = |node: usize, point: usize| shapes[(point % n, node % n)] * shapes[(point / n % n, node / n)];
    let to_lobatto = Sweep::new(&shapes.transpose(), space.batches.isa);
    let mut operator = Laplace::new(&space, 1, &fine.boundary_kinds, fine.penalty_scale);
    let (mut probe, mut product, mut masses) = (space.field(1), space.field(1), space.field(1));
    let (colours, mut entries) = (colours(mesh), Vec::new());
    for (colour, node) in (0..=*colours.iter().max().unwrap_or(&0)).flat_map(|c| (0..n * n).map(move |node| (c, node)))
    {
        space.batches.each((probe.all(), masses.all()), |batch, (probe, masses), _| {
            let chosen =
                Pack::from_fn(|lane| f64::from(space.layout.cells[batch][lane].map(|c| colours[c]) == Some(colour)));
            for (point, (value, mass)) in probe.iter_mut().zip(masses).enumerate() {
                // In 3D, the weight of the derivatives along z is G_zz. In 2D there are none.
                *value = chosen * shape(node, point);
                *mass = *value * space.geometry.stiffness.group(batch).entry(point, 2) * basis.weights[point];
            }
        });
        operator.apply(&probe, &mut product);
        for field in [&mut product, &mut masses] {
            space.batches.each(field.all(), |_, cell, mut scratch| {
                along_plane(&to_lobatto, cell, scratch.take(cell.len()));
            });
        }
        let read = |field: &Field, cell: usize, node: usize| -> f64 {
            let slot = space.layout.global_slot(cell);
            field.batch(slot.batch)[node..].iter().step_by(n * n).map(|pack| pack[slot.lane]).sum()
        };
        for cell in (0..mesh.cell_count()).filter(|&cell| colours[cell] == colour) {
            let (column, threshold) = (cell * n * n + node, ROUND_OFF * read(&product, cell, node));
            for (other, at) in stencil(mesh, cell).into_iter().flat_map(|other| (0..n * n).map(move |at| (other, at))) {
                let (row, stiffness) = (other * n * n + at, read(&product, other, at));
                if row >= column && (other == cell || stiffness.abs() > threshold) {
                    let mass = read(&masses, other, at) * height;
                    entries.push(MatrixEntry { row, column, stiffness: stiffness / height, mass });
                }
            }
        }
    }
    entries
}

/// A cell and its neighbours, each once.
fn stencil(mesh: &Mesh, cell: usize) -> Vec<usize> {
    let across = |face: usize| if let Link::Cell { cell, .. } = mesh.link(cell, face) { cell } else { cell };
    let mut cells: Vec<usize> = (0..4).map(across).chain([cell]).collect();
    cells.sort_unstable();
    cells.dedup();
    cells
}

/// Cells of one colour share no neighbour, so they can be probed together.
fn colours(mesh: &Mesh) -> Vec<usize> {
    let mut colours: Vec<usize> = Vec::new();
    for cell in 0..mesh.cell_count() {
        let around = stencil(mesh, cell).into_iter().flat_map(|other| stencil(mesh, other));
        let taken: Vec<usize> = around.filter_map(|other| colours.get(other).copied()).collect();
        colours.push((0..).find(|colour| !taken.contains(colour)).unwrap_or(0));
    }
    colours
}
