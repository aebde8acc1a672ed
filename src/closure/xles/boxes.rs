//! Between the DG field and the boxes of the stacks.
//!
//! A cell is cut into (k + 1)^3 boxes whose widths are the Gauss weights. Box means and nodal values map one to one.

use std::sync::Arc;

use eddyline_kernels::basis::{Matrix, Quadrature, slopes};
use eddyline_kernels::{LANES, Pack, Store, Sweep};

use super::by_line;
use super::column::mean_of_shapes;
use crate::dg::{Field, Layout, Space};
use crate::flow::Resolved;
use crate::mesh::{BoxShape, Channel, Mesh};

pub struct Boxes {
    pub space: Arc<Space>,
    pub channel: Channel,
    /// The faces of the boxes along each tangent.
    pub faces: [Vec<f64>; 2],
    /// The stacks, as the cells of a periodic 2D mesh: stack i + faces[0].len() j is at (i, j).
    pub layout: Layout,
    /// For each batch of stacks, their shares of a wall's area.
    pub areas: Vec<Pack>,
    to_means: Sweep,
    from_means: Sweep,
    /// In the DG field's layout: the box means of u and w, then of the forces on them.
    means: Field,
    /// For each box of each batch of stacks, where its first mean is.
    in_cells: Vec<[u32; LANES]>,
    /// For each node of each batch of cells, where its box's first value is in a field over boxes.
    in_stacks: Vec<[u32; LANES]>,
}

/// The faces of the boxes in cells with these edges.
pub fn box_faces(edges: &[f64], rule: &Quadrature) -> Vec<f64> {
    let cuts: Vec<f64> = (0..rule.weights.len()).map(|count| rule.weights[..count].iter().sum()).collect();
    let inner = edges.windows(2).flat_map(|cell| cuts.iter().map(move |cut| cell[0] + cut * (cell[1] - cell[0])));
    inner.chain(edges.last().copied()).collect()
}

/// The nodal values of the polynomial with given box means: the slope of the interpolant of their running integral.
pub fn nodes_from_means(rule: &Quadrature) -> Matrix {
    let n = rule.points.len();
    let integral = Matrix::from_fn(n + 1, n, |face, b| if b < face { rule.weights[b] } else { 0.0 });
    &slopes(&box_faces(&[0.0, 1.0], rule), &rule.points) * &integral
}

impl Boxes {
    pub fn new(space: &Arc<Space>, channel: Channel) -> Self {
        let (rule, n, points) = (&space.basis.rule, space.basis.line(), space.basis.points);
        let faces = channel.tangents.map(|axis| box_faces(&channel.edges[axis], rule));
        let cells = faces.iter().map(|faces| faces.len() - 1).collect();
        let plane =
            BoxShape { cells, origin: [0.0; 3], size: [1.0; 3], stretch: [0.0; 3], periodic: [true, true, false] };
        let cuts = box_faces(&[0.0, 1.0], rule);
        let mut boxes = Self {
            space: space.clone(),
            layout: Layout::new(&Mesh::from_box(&plane)),
            areas: Vec::new(),
            to_means: Sweep::new(
                &Matrix::from_fn(n, n, |b, node| mean_of_shapes(rule, cuts[b], cuts[b + 1])[node]),
                space.batches.isa,
            ),
            from_means: Sweep::new(&nodes_from_means(rule), space.batches.isa),
            means: space.field(4),
            in_cells: Vec::new(),
            in_stacks: vec![[0; LANES]; space.layout.batches() * points],
            channel,
            faces,
        };
        let wall: f64 = boxes.faces.iter().map(|faces| faces[faces.len() - 1] - faces[0]).product();
        boxes.areas = boxes
            .layout
            .cells
            .iter()
            .map(|&lines| by_line(lines, |line| boxes.width(line, 0) * boxes.width(line, 1) / wall))
            .collect();
        let height = boxes.channel.counts[boxes.channel.normal] * n;
        boxes.in_cells = vec![[0; LANES]; boxes.layout.batches() * height];
        for (cell, node) in (0..space.mesh.cell_count()).flat_map(|cell| (0..points).map(move |node| (cell, node))) {
            let (line, level) = boxes.place(cell, node);
            let (here, there) = (space.layout.slots[cell], boxes.layout.slots[line]);
            boxes.in_cells[there.batch * height + level][there.lane] =
                ((here.batch * 4 * points + node) * LANES + here.lane) as u32;
            boxes.in_stacks[here.batch * points + node][here.lane] =
                ((there.batch * 2 * height + level) * LANES + there.lane) as u32;
        }
        boxes
    }

    /// The edges of the DG cells across the channel.
    pub fn edges(&self) -> &[f64] {
        &self.channel.edges[self.channel.normal]
    }

    /// A stack's index along each tangent.
    pub fn indices(&self, line: usize) -> [usize; 2] {
        [line % (self.faces[0].len() - 1), line / (self.faces[0].len() - 1)]
    }

    /// The width of a stack along one tangent.
    pub fn width(&self, line: usize, tangent: usize) -> f64 {
        let index = self.indices(line)[tangent];
        self.faces[tangent][index + 1] - self.faces[tangent][index]
    }

    /// The stack of the box around a node of a cell, and the box's number within it.
    pub fn place(&self, cell: usize, node: usize) -> (usize, usize) {
        let (Channel { counts, normal, tangents, .. }, n) = (&self.channel, self.space.basis.line());
        let index = |axis: usize| {
            cell / counts[..axis].iter().product::<usize>() % counts[axis] * n + node / n.pow(axis as u32) % n
        };
        (index(tangents[0]) + counts[tangents[0]] * n * index(tangents[1]), index(*normal))
    }

    /// Takes the box means of the velocity, and of the body force less the pressure gradient.
    pub fn average(&mut self, resolved: &Resolved) {
        let points = self.space.basis.points;
        self.space.batches.each(
            self.means.all(),
            #[inline(always)]
            |batch, means, mut scratch| {
                let (velocity, pressure_gradient) =
                    (resolved.velocity.stream(batch), resolved.pressure_gradient.stream(batch));
                let force = scratch.take(points);
                for (tangent, axis) in self.channel.tangents.into_iter().enumerate() {
                    let component = axis * points..(axis + 1) * points;
                    for (force, &slope) in force.iter_mut().zip(&pressure_gradient[component.clone()]) {
                        *force = Pack::splat(resolved.uniform_force[axis]) - slope;
                    }
                    if let Some(given) = resolved.force {
                        eddyline_kernels::add_scaled(force, 1.0, &given.batch(batch)[component.clone()]);
                    }
                    for (place, nodal) in [(tangent, &velocity[component]), (2 + tangent, force)] {
                        self.to_means.everywhere(
                            3,
                            nodal,
                            &mut means[place * points..][..points],
                            scratch.rest(),
                            Store::Set,
                        );
                    }
                }
            },
        );
    }

    /// The box means of u and w in a batch of stacks.
    #[inline(always)]
    pub fn velocity_means(&self, batch: usize, means: &mut [Pack]) {
        self.gather(batch, 0, means);
    }

    /// The box means of the forces on u and w in a batch of stacks.
    #[inline(always)]
    pub fn force_means(&self, batch: usize, means: &mut [Pack]) {
        self.gather(batch, 2, means);
    }

    #[inline(always)]
    fn gather(&self, batch: usize, first: usize, means: &mut [Pack]) {
        let height = means.len() / 2;
        for (quantity, means) in (first..).zip(means.chunks_exact_mut(height)) {
            let source = &self.means[quantity * self.space.basis.points..];
            pick(source, &self.in_cells[batch * height..], self.layout.occupied[batch], means);
        }
    }

    /// Sets the tangential components of `field` to the polynomials with the given box means.
    pub fn to_nodes(&self, means: &Field, field: &mut Field) {
        let points = self.space.basis.points;
        self.space.batches.each(
            field.all(),
            #[inline(always)]
            |batch, field, mut scratch| {
                let cell = scratch.take(points);
                for (tangent, axis) in self.channel.tangents.into_iter().enumerate() {
                    let source = &means[tangent * means.width() / 2..];
                    pick(source, &self.in_stacks[batch * points..], self.space.layout.occupied[batch], cell);
                    self.from_means.everywhere(
                        3,
                        cell,
                        &mut field[axis * points..][..points],
                        scratch.rest(),
                        Store::Set,
                    );
                }
            },
        );
    }
}

#[inline(always)]
fn pick(source: &[Pack], places: &[[u32; LANES]], occupied: Pack, target: &mut [Pack]) {
    let values = Pack::flatten(source);
    for (target, places) in target.iter_mut().zip(places) {
        *target = occupied * Pack::pick(values, places);
    }
}
