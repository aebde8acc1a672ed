//! Between the DG field and the means over its boxes.
//!
//! A cell is cut into (k + 1)^3 boxes whose widths are the Gauss weights. Box means and nodal values map one to one.
//! A cell has a *passage* for each of its axes that stacks run along, with the directions of their u, w and v.

use std::sync::Arc;

use eddyline_kernels::basis::Matrix;
use eddyline_kernels::{LANES, Pack, Store, Sweep, add_scaled};

use super::box_basis::{mean_of_shapes, nodes_from_means};
use crate::closure::xles::geometry::{BoxCorners, box_faces};
use crate::dg::{CoefficientTable, Field, Slot, Space};
use crate::flow::ResolvedForcing;
use crate::mesh::{ChordSheet, Frame};
use crate::parallel::Scratch;

pub struct BoxFilter {
    pub space: Arc<Space>,
    /// The axes that stacks run along in any cell. Each batch has a passage for each.
    pub axes: Vec<usize>,
    /// For each passage, at each node: the directions of u, w and v, or zeros in lanes with no stack.
    pub directions: CoefficientTable,
    /// The box means of those three components, in each passage. Their memory is borrowed until [`Self::release`].
    pub means: Field,
    /// The batches after `means` that hold those from other ranks.
    ghosts: usize,
    to_means: Sweep,
    from_means: Sweep,
}

impl BoxFilter {
    pub fn new(space: &Arc<Space>, sheets: &[ChordSheet]) -> Self {
        let (rule, n, points) = (&space.basis.rule, space.basis.nodes_1d(), space.basis.points);
        let frames = || sheets.iter().flat_map(|sheet| sheet.chords.iter().flatten());
        let axes: Vec<usize> = (0..3).filter(|&axis| frames().any(|frame| frame.axis() == axis)).collect();
        let cuts = box_faces(&[0.0, 1.0], rule);
        let mut boxes = Self {
            space: space.clone(),
            directions: CoefficientTable::new(9),
            means: Field::default(),
            ghosts: 0,
            to_means: Sweep::new(
                &Matrix::from_fn(n, n, |b, node| mean_of_shapes(rule, cuts[b], cuts[b + 1])[node]),
                space.batches.isa,
            ),
            from_means: Sweep::new(&nodes_from_means(rule), space.batches.isa),
            axes,
        };
        let mut passages = vec![[None; LANES]; space.layout.batches() * boxes.axes.len()];
        for (frame, slot) in frames().filter_map(|&frame| Some((frame, space.layout.slot(frame.cell)?))) {
            passages[boxes.passage(frame, slot)][slot.lane] = Some(frame);
        }
        for frames in passages {
            let mut rows = vec![[Pack::zero(); 9]; points];
            for (lane, frame) in frames.into_iter().enumerate().filter_map(|(lane, frame)| Some((lane, frame?))) {
                let corners = BoxCorners::new(&space.mesh, frame, rule);
                for (node, row) in rows.iter_mut().enumerate() {
                    let directions = corners.frame(frame.indices(node, n)).axes();
                    row.iter_mut().zip(directions.as_flattened()).for_each(|(pack, &entry)| pack[lane] = entry);
                }
            }
            boxes
                .directions
                .push(if rows.iter().all(|row| *row == rows[0]) { 1 } else { points }, |node, at| rows[node][at]);
        }
        boxes
    }

    /// The number of a frame's passage, on the rank where its cell has this slot.
    pub fn passage(&self, frame: Frame, slot: Slot) -> usize {
        slot.batch * self.axes.len() + self.axes.partition_point(|&axis| axis < frame.axis())
    }

    /// Makes room after `means` for at least this many batches from other ranks.
    pub fn reserve(&mut self, ghosts: usize) {
        self.ghosts = self.ghosts.max(ghosts);
        let passages = self.space.layout.batches() * self.axes.len();
        self.means = Field::unallocated(passages, self.ghosts, 3 * self.space.basis.points);
    }

    /// Returns the memory of `means` to the space's pool.
    pub fn release(&mut self) {
        self.means.return_to(&self.space.pool);
    }

    /// Takes the box means of the velocity.
    pub fn average_velocity(&mut self, velocity: &Field) {
        self.means.borrow_from(&self.space.pool);
        let mut means = std::mem::take(&mut self.means);
        self.space.batches.each(
            means.all(),
            #[inline(always)]
            |batch, means, scratch| self.average(batch, velocity.stream(batch), 3, means, scratch),
        );
        self.means = means;
    }

    /// Takes the box means of the body force less the pressure gradient, across the stacks.
    pub fn average_force(&mut self, resolved: &ResolvedForcing) {
        self.means.borrow_from(&self.space.pool);
        let (points, mut means) = (self.space.basis.points, std::mem::take(&mut self.means));
        self.space.batches.each(
            means.all(),
            #[inline(always)]
            |batch, means, mut scratch| {
                let (gradient, force) = (resolved.pressure_gradient.stream(batch), scratch.take(3 * points));
                for (component, (force, gradient)) in
                    force.chunks_exact_mut(points).zip(gradient.chunks_exact(points)).enumerate()
                {
                    for (force, &derivative) in force.iter_mut().zip(gradient) {
                        *force = Pack::splat(resolved.uniform_force[component]) - derivative;
                    }
                }
                for given in resolved.forces.iter().flatten() {
                    add_scaled(force, 1.0, given.batch(batch));
                }
                self.average(batch, force, 2, means, scratch);
            },
        );
        self.means = means;
    }

    /// Takes the box means of a scalar, as the first quantity.
    pub fn average_scalar(&mut self, scalar: &Field) {
        self.means.borrow_from(&self.space.pool);
        let (points, width) = (self.space.basis.points, self.means.width());
        self.space.batches.each(self.means.all(), |batch, means, mut scratch| {
            for means in means.chunks_exact_mut(width) {
                self.to_means.along_each_axis(3, scalar.batch(batch), &mut means[..points], scratch.rest(), Store::Set);
            }
        });
    }

    /// Adds to a batch's `scalar` the polynomial that has these box means.
    #[inline(always)]
    pub fn add_scalar(&self, means: &[Pack], scalar: &mut [Pack], mut scratch: Scratch) {
        self.from_means.along_each_axis(3, means, scalar, scratch.rest(), Store::Add);
    }

    /// The first `count` components of a vector, in each passage of a batch.
    #[inline(always)]
    fn average(&self, batch: usize, vector: &[Pack], count: usize, means: &mut [Pack], mut scratch: Scratch) {
        let points = self.space.basis.points;
        let nodal = scratch.take(points);
        for (place, means) in means.chunks_exact_mut(3 * points).enumerate() {
            let rows = self.directions.group(batch * self.axes.len() + place);
            for (first, means) in (0..3 * count).step_by(3).zip(means.chunks_exact_mut(points)) {
                nodal.fill(Pack::zero());
                for component in (0..3).filter(|component| rows.uses(first + component)) {
                    for (node, (sum, &value)) in nodal.iter_mut().zip(&vector[component * points..]).enumerate() {
                        *sum += rows.entry(node, first + component) * value;
                    }
                }
                self.to_means.along_each_axis(3, nodal, means, scratch.rest(), Store::Set);
            }
        }
    }

    /// Adds to a batch's `vector` the polynomial that has these box means, in the direction of u, w or v in a passage.
    #[inline(always)]
    pub fn add_polynomial(
        &self,
        passage: usize,
        direction: usize,
        means: &[Pack],
        vector: &mut [Pack],
        mut scratch: Scratch,
    ) {
        let (rows, nodal) = (self.directions.group(passage), scratch.take(means.len()));
        self.from_means.along_each_axis(3, means, nodal, scratch.rest(), Store::Set);
        for (entry, component) in
            (3 * direction..).zip(vector.chunks_exact_mut(means.len())).filter(|pair| rows.uses(pair.0))
        {
            for (node, (sum, &value)) in component.iter_mut().zip(&*nodal).enumerate() {
                *sum += rows.entry(node, entry) * value;
            }
        }
    }
}
