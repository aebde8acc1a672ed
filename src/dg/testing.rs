//! Meshes and fields that the tests of several layers share.

use std::sync::Arc;

use eddyline_kernels::Isa;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Field, Function, Space};
use crate::mesh::{BoxDomain, Mesh, Point};

fn unit_shape(cells: &[usize], periodic: [bool; 3], stretch: f64) -> BoxDomain {
    BoxDomain { cells: cells.to_vec(), origin: [0.0; 3], size: [1.0; 3], stretch: [0.0, stretch, 0.0], periodic }
}

/// The unit square or cube.
pub fn unit_box(cells: &[usize], periodic: [bool; 3], stretch: f64) -> Mesh {
    Mesh::from_box(&unit_shape(cells, periodic, stretch))
}

/// A mesh of the unit box with its cells bent.
pub fn bent(mesh: Mesh, order: usize) -> Mesh {
    let shape = unit_shape(&vec![1; mesh.dimension], [false; 3], 0.0);
    mesh.mapped(order, |point| shape.bend(0.05, point))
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
