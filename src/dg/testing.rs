//! Meshes and fields that the tests of several layers share.

use std::sync::Arc;

use eddyline_kernels::Isa;
use eddyline_kernels::basis::even_points;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Field, Function, Space};
use crate::mesh::{BoxShape, Mesh, Point};

/// The unit square or cube.
pub fn unit_box(cells: &[usize], periodic: [bool; 3], stretch: f64) -> Mesh {
    let shape =
        BoxShape { cells: cells.to_vec(), origin: [0.0; 3], size: [1.0; 3], stretch: [0.0, stretch, 0.0], periodic };
    Mesh::from_box(&shape)
}

/// A mesh of the unit box with its cells bent, by a smooth map of period one.
pub fn bent(mesh: Mesh, order: usize) -> Mesh {
    let wave = |x: f64| 0.05 * (std::f64::consts::TAU * x).sin();
    let bend = |[x, y, z]: Point| match mesh.dimension {
        2 => [x + wave(y + 0.1), y + wave(x - y), 0.0],
        _ => [x + wave(y + z), y + wave(x - z + 0.1), z + wave(x + 0.3)],
    };
    let nodes = (0..mesh.cell_count()).flat_map(|cell| mesh.sample(cell, &even_points(order + 1))).map(bend).collect();
    let lattice = mesh.lattice.clone().map(|lattice| crate::mesh::Lattice { edges: None, ..lattice });
    Mesh { order, nodes, lattice, ..mesh }
}

/// A bent mesh whose cells are turned at random, so that neighbours meet in every orientation.
pub fn scrambled(mesh: Mesh, order: usize) -> Mesh {
    let mut mesh = bent(mesh, order);
    mesh.rotate_cells(1);
    mesh
}

pub fn space(mesh: Mesh, degree: usize) -> Arc<Space> {
    Space::new(Arc::new(mesh), degree, Isa::best())
}

pub fn function(f: impl Fn(Point, f64) -> f64 + Send + Sync + 'static) -> Function {
    Function::Unsteady(Arc::new(f))
}

/// Independent values between −1 and 1 at every node.
pub fn noise(space: &Space, components: usize, seed: u64) -> Field {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut field = space.field(components);
    for batch in 0..space.layout.batches() {
        for (lane, _) in space.layout.lanes(batch) {
            field.batch_mut(batch).iter_mut().for_each(|pack| pack[lane] = random.random_range(-1.0..1.0));
        }
    }
    field
}

/// The largest magnitude in the difference of two fields, or NaN.
pub fn distance(a: &Field, b: &Field) -> f64 {
    let differences = a.iter().zip(b.iter()).flat_map(|(&a, &b)| (a - b).abs().lanes);
    differences.max_by(f64::total_cmp).unwrap()
}
