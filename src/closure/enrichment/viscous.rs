//! σu − ∇·(μ ∇u) on the enriched space: the operator of the polynomials, with exact integrals along the lines.
//!
//! σ = γ / (ν Δt) and μ = 1 + ν_t/ν. A *line* here is a row of nodes normal to the wall, within one cell.
//!
//! A batch's unknowns are its nodal velocity and then the coefficients of the enrichment ũ. ũ enters every flux across
//! surfaces that are parallel to the wall. The fluxes along the wall see only the nodal velocity.

use eddyline_kernels::{Pack, add_scaled, dot};

use super::layer::{Amplitudes, EnrichedLayer};
use super::line::{LineOperator, gauss_jordan_exchange};
use super::model::EnrichedTurbulenceModel;
use crate::closure::wall_cells::{matrix_times, weighted_sum};
use crate::dg::{BoundaryData, BoundaryKind, Field, Laplace, Operator, Space, sipg_flux};
use crate::linear::{BlockJacobi, BlockPreconditioned};
use crate::parallel::Scratch;

pub struct EnrichedViscous {
    pub layer: EnrichedLayer,
    pub laplace: Laplace,
    line: LineOperator,
    /// For each wall face: on each line, the matrix S of `line.rs` less its nodal quadrature, and then the mean of S.
    matrices: Field,
    blocks: BlockJacobi,
    /// For each wall face, the block of a mean line after Gauss-Jordan elimination, for the preconditioner.
    eliminated: Field,
    /// [`EnrichedTurbulenceModel::CROSSES_TOP`] as a factor. Without it, the top face has the terms of the nodal velocity.
    top: f64,
}

impl EnrichedViscous {
    pub fn new(layer: EnrichedLayer, boundary_kinds: &[BoundaryKind]) -> Self {
        let (space, walls) = (&layer.cells.space, layer.cells.faces.len());
        let (laplace, line) = (
            Laplace::new(space, space.dimension(), boundary_kinds, 1.0),
            LineOperator::new(&space.basis.rule, layer.shapes.count()),
        );
        Self {
            matrices: Field::zeros(walls, (space.basis.face_points + 1) * line.size.pow(2)),
            eliminated: Field::zeros(walls, line.size.pow(2)),
            blocks: BlockJacobi::new(&laplace),
            top: 1.0,
            layer,
            laplace,
            line,
        }
    }

    /// The packs of a batch's nodal velocity.
    #[inline(always)]
    pub fn nodal_width(&self) -> usize {
        self.space().dimension() * self.space().basis.points
    }

    /// Takes in a model's viscosities, and σ.
    pub fn update<M: EnrichedTurbulenceModel>(&mut self, model: &M, shift: f64) {
        self.top = f64::from(M::CROSSES_TOP);
        let Self { layer, laplace, line, .. } = self;
        laplace.shift = shift;
        laplace.set_diffusivity(1.0, layer.cells.estimate.viscosity.recip(), model.eddy_viscosity(), M::WALL_PENALTY);
        self.blocks.update(laplace);
        let (cells, basis, size) = (&layer.cells, &layer.cells.space.basis, line.size);
        cells.over_faces().each(
            (self.matrices.all(), self.eliminated.all()),
            #[inline(always)]
            |index, (matrices, block), mut scratch| {
                let Some(wall) = &cells.faces[index] else { return };
                let (levels, axis) = (cells.level_count(), wall.face / 2);
                let viscosities = scratch.take(4 * levels * basis.face_points).as_chunks_mut().0;
                model.viscosities(layer, index, viscosities, scratch.lend());
                let (nodal, metric) = (scratch.take(line.nodes), scratch.take(levels));
                let (unit_stiffness, viscous) =
                    (cells.space.geometry.stiffness.group(wall.batch), laplace.stiffness(wall.batch));
                let (matrices, mean) = matrices.split_at_mut(basis.face_points * size * size);
                mean.fill(Pack::zero());
                for (point, matrix) in matrices.chunks_exact_mut(size * size).enumerate() {
                    let nodes = basis.normal_line(wall.face, point);
                    nodal.iter_mut().zip(nodes).for_each(|(value, node)| *value = unit_stiffness.entry(node, axis));
                    matrix_times(&cells.values, nodal, metric);
                    line.assemble(layer, index, &viscosities[point * levels..][..levels], metric, matrix);
                    add_scaled(mean, cells.face_weights[point], matrix);
                    for (at, (node, &weight)) in nodes.into_iter().zip(&basis.rule.weights).enumerate() {
                        matrix[at * size + at] -= viscous.entry(node, axis) * weight;
                    }
                    matrix.iter_mut().for_each(|entry| *entry *= wall.mask);
                }
                let penalty = |end: usize| laplace.penalty(wall.batch, wall.face ^ end).mean(0, &cells.face_weights);
                let ends = [0, size - line.nodes - 1].map(|which| layer.shape(index, which).ends);
                line.block(mean, &ends, [wall.volume * shift, penalty(0), penalty(1)], block, scratch);
                gauss_jordan_exchange(block, size, 0..size, 0..line.nodes);
                gauss_jordan_exchange(block, size, line.nodes..size, line.nodes..size);
            },
        );
    }

    /// Sets each boundary face to the viscous force of the fluid on a unit area.
    ///
    /// The part that the enrichment's polynomials along the wall can hold is the numerical flux, which balances the
    /// momentum. The rest of that flux is the penalty on what the enrichment cannot follow, so the derivative at the
    /// wall stands in for it.
    pub fn boundary_stress(&mut self, unknowns: &Field, data: &BoundaryData, faces: &mut Field) {
        self.prepare(unknowns);
        self.laplace.boundary_flux(data, self.layer.cells.estimate.viscosity, faces);
        let (layer, cells, basis) = (&self.layer, &self.layer.cells, &self.space().basis);
        cells.over_faces().each(
            faces.all(),
            #[inline(always)]
            |index, stress, mut scratch| {
                let (Some(wall), count) = (&cells.faces[index], basis.face_points) else { return };
                let (nodal, coefficients) = unknowns.batch(wall.batch).split_at(self.nodal_width());
                let (line, excess) = (scratch.take(basis.nodes_1d()), scratch.take(stress.len()));
                for point in 0..count {
                    let derivatives =
                        layer.sum(index, &layer.amplitudes(index, point, coefficients), |shape| shape.derivatives[0]);
                    for (component, scalar) in nodal.chunks_exact(basis.points).enumerate() {
                        cells.gather(wall, point, scalar, line);
                        let derivative = (derivatives[component] + weighted_sum(cells.derivatives.row(0), line))
                            / wall.thickness[point];
                        let at = component * count + point;
                        excess[at] =
                            (derivative * cells.estimate.viscosity - stress[at]) * wall.area[point] * wall.mask;
                    }
                }
                for (stress, excess) in stress.chunks_exact_mut(count).zip(excess.chunks_exact_mut(count)) {
                    layer.remove_modes(excess);
                    stress
                        .iter_mut()
                        .zip(excess)
                        .zip(&wall.area)
                        .for_each(|((sum, &mut force), &area)| *sum += force / area);
                }
            },
        );
    }

    /// Adds the lines of a batch to its weak form.
    #[inline(always)]
    fn add_lines<'a>(
        &'a self,
        batch: usize,
        cell: &[Pack],
        data: Option<&BoundaryData>,
        result: &mut [Pack],
        mut scratch: Scratch<'a>,
    ) {
        let (Self { layer, laplace, line, .. }, basis) = (self, &self.space().basis);
        let (n, count, (nodal, coefficients)) =
            (line.nodes, basis.face_points, result.split_at_mut(self.nodal_width()));
        let [unknowns, derivative, fluxes] = [(); 3].map(|()| scratch.take(line.size));
        for (index, wall) in layer.cells.of(batch) {
            let sides = [0, 1].map(|end| laplace.trace_pair(batch, wall.face ^ end, data, &mut scratch));
            let matrices = self.matrices.batch(index).chunks_exact(line.size * line.size);
            for (point, (matrix, &weight)) in matrices.zip(&layer.cells.face_weights).enumerate() {
                let (amplitudes, mut rows) =
                    (layer.amplitudes(index, point, &cell[nodal.len()..]), Amplitudes::default());
                for component in 0..basis.dimension {
                    let (at, mut jumps, mut numerical_fluxes) =
                        (component * count + point, [Pack::zero(); 2], [Pack::zero(); 2]);
                    for (end, (inner, outer)) in sides.into_iter().enumerate() {
                        let (penalty, flux) =
                            (laplace.penalty(batch, wall.face ^ end).scalar(point), at + inner.len() / 2);
                        jumps[end] = inner[at] - outer[at];
                        numerical_fluxes[end] = sipg_flux(penalty, jumps[end], inner[flux], outer[flux]);
                    }
                    layer.cells.gather(wall, point, &cell[component * basis.points..], &mut unknowns[..n]);
                    unknowns[n..].iter_mut().zip(&amplitudes).for_each(|(value, vector)| *value = vector[component]);
                    line.fluxes(matrix, unknowns, [jumps[0], jumps[1] * self.top], derivative, fluxes);
                    line.test(fluxes, &mut derivative[..n]);
                    for (node, &value) in basis.normal_line(wall.face, point).into_iter().zip(&derivative[..n]) {
                        nodal[component * basis.points + node] += value * weight;
                    }
                    for (which, (row, &flux)) in rows.iter_mut().zip(&fluxes[n..]).enumerate() {
                        row[component] = flux + dot(&layer.shape(index, which).ends, &numerical_fluxes);
                    }
                }
                layer.restrict(index, point, Pack::splat(weight), &rows, coefficients);
            }
        }
    }
}

impl Operator for EnrichedViscous {
    fn space(&self) -> &Space {
        &self.laplace.space
    }

    fn components(&self) -> usize {
        self.space().dimension()
    }

    fn prepare(&mut self, field: &[Pack]) {
        let (width, Self { layer, laplace, line, matrices, top, .. }) = (self.nodal_width(), self);
        let (basis, n) = (&layer.cells.space.basis, line.nodes);
        // A face holds the values of all components, and then as many fluxes.
        let half = basis.dimension * basis.face_points;
        laplace.prepare_with(field, &|batch, cell, faces, mut scratch| {
            layer.cells.batches.isa.run(
                #[inline(always)]
                || {
                    let [unknowns, derivative, fluxes] = [(); 3].map(|()| scratch.take(line.size));
                    for (index, wall) in layer.cells.of(batch) {
                        let matrices = matrices.batch(index).chunks_exact(line.size * line.size);
                        for (point, matrix) in matrices.take(basis.face_points).enumerate() {
                            let amplitudes = layer.amplitudes(index, point, &cell[width..]);
                            let values = [
                                layer.sum(index, &amplitudes, |shape| shape.ends[0]),
                                layer.sum(index, &amplitudes, |shape| shape.ends[1]),
                            ];
                            for component in 0..basis.dimension {
                                layer.cells.gather(wall, point, &cell[component * basis.points..], &mut unknowns[..n]);
                                unknowns[n..].iter_mut().zip(&amplitudes).for_each(|(value, a)| *value = a[component]);
                                line.fluxes(matrix, unknowns, [Pack::zero(); 2], derivative, &mut fluxes[..n]);
                                for (end, outward) in line.outward(fluxes).into_iter().enumerate() {
                                    let at = 2 * half * (wall.face ^ end) + component * basis.face_points + point;
                                    faces[at] += values[end][component];
                                    faces[at + half] += outward * [1.0, *top][end];
                                }
                            }
                        }
                    }
                },
            );
        });
    }

    fn evaluate(
        &self,
        batch: usize,
        cell: &[Pack],
        data: Option<&BoundaryData>,
        result: &mut [Pack],
        mut scratch: Scratch,
    ) {
        let width = self.nodal_width();
        self.laplace.evaluate(batch, &cell[..width], data, &mut result[..width], scratch.lend());
        self.space().batches.isa.run(
            #[inline(always)]
            || {
                result[width..].copy_from_slice(&cell[width..]);
                self.layer.multiply_by_mass(batch, self.laplace.shift, &mut result[width..]);
                self.add_lines(batch, cell, data, result, scratch);
            },
        );
    }

    fn release(&mut self) {
        self.laplace.release();
    }
}

impl BlockPreconditioned for EnrichedViscous {
    /// The blocks of the polynomials, and the Schur complement of a mean line for the coefficients.
    #[inline(always)]
    fn precondition_cells(&self, batch: usize, residual: &[Pack], result: &mut [Pack], mut scratch: Scratch) {
        let (Self { layer, line, .. }, basis, width) = (self, &self.space().basis, self.nodal_width());
        let ((nodal, coefficients), n, size) = (result.split_at_mut(width), line.nodes, line.size);
        self.blocks.solve(&self.laplace, batch, &residual[..width], nodal, scratch.lend());
        coefficients.fill(Pack::zero());
        let (values, reduced) = (scratch.take(n), scratch.take(coefficients.len()));
        reduced.copy_from_slice(&residual[width..]);
        for (index, wall) in layer.cells.of(batch) {
            let block = self.eliminated.batch(index);
            for point in 0..basis.face_points {
                let mut rows = Amplitudes::default();
                for component in 0..basis.dimension {
                    layer.cells.gather(wall, point, &residual[component * basis.points..], values);
                    for (row, factors) in rows.iter_mut().zip(block[n * size..].chunks_exact(size)) {
                        row[component] = dot(&factors[..n], values);
                    }
                }
                layer.restrict(index, point, -wall.mask, &rows, reduced);
            }
            let (first, per_shape) = (wall.face * layer.per_face(), layer.per_face() / (size - n));
            for at in 0..layer.per_face() {
                for (which, &factor) in block[(n + at / per_shape) * size + n..][..size - n].iter().enumerate() {
                    coefficients[first + at] += factor * reduced[first + which * per_shape + at % per_shape];
                }
            }
            for point in 0..basis.face_points {
                let amplitudes = layer.amplitudes(index, point, coefficients);
                for (node, factors) in
                    basis.normal_line(wall.face, point).into_iter().zip(block.chunks_exact(size).take(n))
                {
                    for (&factor, vector) in factors[n..].iter().zip(&amplitudes) {
                        for (component, &amplitude) in vector[..basis.dimension].iter().enumerate() {
                            nodal[component * basis.points + node] += factor * amplitude;
                        }
                    }
                }
            }
        }
    }
}
