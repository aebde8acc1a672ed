//! The inverse of the Laplacian on a tensor-product box, by fast diagonalisation: six matrix products.
//!
//! It runs in single precision as a preconditioner, so one iteration gains about five digits.

use eddyline_kernels::{LANES, Pack, dot};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::Preconditioner;
use crate::dg::{Eigenbasis, Field, Laplace, Rule, Space, line_matrix};
use crate::mesh::Link;
use crate::parallel::{Batches, Scratch};

/// The eigenvalues and eigenvectors along one axis.
struct Axis {
    values: Vec<f32>,
    vectors: Mat<f32>,
    transposed: Mat<f32>,
}

pub struct BoxInverse {
    axes: [Axis; 3],
    floating: bool,
    /// For each point of the box, x fastest, its place among the values of a field.
    sources: Vec<u32>,
    /// For each batch, where each cell's first node is in the box.
    corners: Vec<[usize; LANES]>,
    /// Where each node of a cell is, from the first.
    offsets: Vec<usize>,
    /// Values by z, then y, then x.
    planes: Vec<f32>,
    /// Values by y, then z, then x.
    slabs: Vec<f32>,
}

impl BoxInverse {
    /// None unless the mesh is a tensor-product box.
    pub fn new(operator: &Laplace) -> Option<Self> {
        let (space, rules) = (&*operator.space, &operator.rules);
        let (mesh, basis) = (&space.mesh, &space.basis);
        let lattice = mesh.lattice.as_ref()?;
        let (edges, counts, n) = (lattice.edges.as_ref()?, lattice.counts, basis.line());
        let rule_at = |cell: usize, face: usize| match mesh.link(cell, face) {
            Link::Boundary(boundary) => Some(rules[boundary]),
            Link::Cell { .. } => None,
        };
        let axes = [0, 1, 2].map(|axis| match edges.get(axis) {
            None => Axis { values: vec![0.0], vectors: Mat::identity(1, 1), transposed: Mat::identity(1, 1) },
            Some(edges) => {
                let ends = rule_at(0, 2 * axis).zip(rule_at(mesh.cell_count() - 1, 2 * axis + 1));
                Axis::new(operator, edges, ends.map(<[Rule; 2]>::from))
            }
        });

        let sizes = [0, 1].map(|axis| axes[axis].values.len());
        let place = |index: usize, counts: [usize; 2]| {
            index % counts[0] + sizes[0] * (index / counts[0] % counts[1] + sizes[1] * (index / counts[0] / counts[1]))
        };
        let offsets: Vec<usize> = (0..basis.points).map(|node| place(node, [n, n])).collect();
        let corner = |cell: Option<usize>| n * place(cell.unwrap_or(0), [counts[0], counts[1]]);
        let corners: Vec<[usize; LANES]> = space.layout.cells.iter().map(|cells| cells.map(corner)).collect();
        let mut sources = vec![0; space.point_count()];
        for slot in &space.layout.slots {
            for (node, offset) in offsets.iter().enumerate() {
                sources[corners[slot.batch][slot.lane] + offset] =
                    ((slot.batch * basis.points + node) * LANES + slot.lane) as u32;
            }
        }
        let (floating, zeros) = (!rules.contains(&Rule::Dirichlet), vec![0.0; sources.len()]);
        Some(Self { axes, floating, sources, corners, offsets, planes: zeros.clone(), slabs: zeros })
    }

    /// A loop over `count` layers of the box.
    fn layers(&self, count: usize, space: &Space) -> Batches {
        let packs = (self.planes.len() / count).div_ceil(LANES);
        Batches::new(count, packs, packs + 1, space.batches.isa)
    }

    fn transform_planes(&mut self, space: &Space, residual: &[f64], factor: f64) {
        let [x, y, z] = &self.axes;
        self.layers(z.values.len(), space).each(&mut self.planes[..], |layer, plane, mut scratch| {
            for (value, &source) in plane.iter_mut().zip(&self.sources[layer * x.values.len() * y.values.len()..]) {
                *value = (residual[source as usize] * factor) as f32;
            }
            let half_done = temporary(&mut scratch, plane.len());
            product(half_done, x.transposed.as_ref(), matrix(plane, x.values.len()));
            product(plane, matrix(half_done, x.values.len()), y.vectors.as_ref());
        });
    }

    fn divide_in_slabs(&mut self, space: &Space) {
        let [x, y, z] = &self.axes;
        let [nx, ny, nz] = [x, y, z].map(|axis| axis.values.len());
        self.layers(ny, space).each(
            &mut self.slabs[..],
            #[inline(always)]
            |layer, slab, mut scratch| {
                let modes = temporary(&mut scratch, slab.len());
                let across = MatRef::from_column_major_slice_with_stride(&self.planes[layer * nx..], nx, nz, nx * ny);
                product(modes, across, z.vectors.as_ref());
                for (line, third) in modes.chunks_exact_mut(nx).zip(&z.values) {
                    let shift = y.values[layer] + third;
                    line.iter_mut().zip(&x.values).for_each(|(mode, first)| *mode /= shift + first);
                }
                if self.floating && layer == 0 {
                    modes[0] = 0.0;
                }
                product(slab, matrix(modes, nx), z.transposed.as_ref());
            },
        );
    }

    fn restore_planes(&mut self, space: &Space) {
        let [x, y, z] = &self.axes;
        let [nx, ny, nz] = [x, y, z].map(|axis| axis.values.len());
        self.layers(nz, space).each(&mut self.planes[..], |layer, plane, mut scratch| {
            let half_done = temporary(&mut scratch, plane.len());
            let across = MatRef::from_column_major_slice_with_stride(&self.slabs[layer * nx..], nx, ny, nx * nz);
            product(half_done, across, y.transposed.as_ref());
            product(plane, x.vectors.as_ref(), matrix(half_done, nx));
        });
    }
}

impl Axis {
    fn new(operator: &Laplace, edges: &[f64], ends: Option<[Rule; 2]>) -> Self {
        let space = &operator.space;
        let widths: Vec<f64> = edges.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let mass: Vec<f64> =
            widths.iter().flat_map(|width| space.basis.rule.weights.iter().map(move |w| w * width)).collect();
        let Eigenbasis { values, vectors } =
            Eigenbasis::new(&line_matrix(&space.basis.rule, &widths, ends, operator.penalty_scale), &mass);
        let vectors = Mat::from_fn(mass.len(), mass.len(), |i, j| vectors[(i, j)] as f32);
        Self {
            values: values.into_iter().map(|value| value as f32).collect(),
            transposed: vectors.transpose().to_owned(),
            vectors,
        }
    }
}

impl Preconditioner for BoxInverse {
    fn apply(&mut self, operator: &Laplace, residual: &Field, norm: f64, result: &mut Field) -> f64 {
        let space = &*operator.space;
        self.transform_planes(space, Pack::flatten(residual), norm.recip());
        self.divide_in_slabs(space);
        self.restore_planes(space);
        space.batches.sum(
            result.all(),
            #[inline(always)]
            |batch, result, _| {
                let (corners, factor) = (self.corners[batch], space.layout.occupied[batch] * norm);
                for (value, offset) in result.iter_mut().zip(&self.offsets) {
                    *value = Pack::from_fn(|lane| f64::from(self.planes[corners[lane] + offset])) * factor;
                }
                dot(residual.batch(batch), result).sum()
            },
        )
    }
}

fn temporary<'a>(scratch: &mut Scratch<'a>, length: usize) -> &'a mut [f32] {
    &mut Pack::flatten_mut(scratch.take(length.div_ceil(LANES)))[..length]
}

fn matrix(values: &[f32], rows: usize) -> MatRef<'_, f32> {
    MatRef::from_column_major_slice(values, rows, values.len() / rows)
}

fn product(result: &mut [f32], left: MatRef<f32>, right: MatRef<f32>) {
    let result = MatMut::from_column_major_slice_mut(result, left.nrows(), right.ncols());
    matmul(result, Accum::Replace, left, right, 1.0, Par::Seq);
}
