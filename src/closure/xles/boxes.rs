//! Between the DG field and the boxes of the stacks.
//!
//! A cell is cut into (k + 1)^3 boxes whose widths are the Gauss weights. Box means and nodal values map one to one.

use std::sync::Arc;

use eddyline_kernels::basis::{Matrix, Quadrature, slopes};
use eddyline_kernels::{Pack, Store, Sweep};

use super::by_line;
use super::column::mean_of_shapes;
use crate::dg::{Field, Layout, Space};
use crate::flow::Resolved;
use crate::mesh::{BoxShape, Channel, Mesh};
use crate::parallel::Route;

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
    /// From `means`, to the boxes of the stacks.
    to_stacks: Route,
    /// From u and w on the boxes of the stacks, to the nodes of the cells.
    to_cells: Route,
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
        let (layout, height) =
            (Layout::new(&Mesh::from_box(&plane), space.world()), channel.counts[channel.normal] * n);
        let to_stacks =
            Route::new(space.world(), [space.layout.batches(), 4, points], layout.batches() * height, |pack, lane| {
                let (cell, node) = node_of_box(&channel, n, layout.cells[pack / height][lane]?, pack % height);
                let (rank, slot) = space.layout.owner(cell);
                Some((rank, [slot.batch, node, slot.lane]))
            });
        let to_cells =
            Route::new(space.world(), [layout.batches(), 2, height], space.layout.batches() * points, |pack, lane| {
                let (line, level) = box_of_node(&channel, n, space.layout.cells[pack / points][lane]?, pack % points);
                let (rank, slot) = layout.owner(line);
                Some((rank, [slot.batch, level, slot.lane]))
            });
        let mut boxes = Self {
            space: space.clone(),
            layout,
            areas: Vec::new(),
            to_means: Sweep::new(
                &Matrix::from_fn(n, n, |b, node| mean_of_shapes(rule, cuts[b], cuts[b + 1])[node]),
                space.batches.isa,
            ),
            from_means: Sweep::new(&nodes_from_means(rule), space.batches.isa),
            means: Field::with_ghosts(space.layout.batches(), to_stacks.ghost_batches(), 4 * points),
            to_stacks,
            to_cells,
            channel,
            faces,
        };
        let wall: f64 = boxes.faces.iter().map(|faces| faces[faces.len() - 1] - faces[0]).product();
        let area = |line: usize| boxes.width(line, 0) * boxes.width(line, 1) / wall;
        boxes.areas = boxes.layout.cells.iter().map(|&lines| by_line(lines, area)).collect();
        boxes
    }

    /// Room for u and w on the boxes of the stacks, as [`Self::set_nodes`] takes them.
    pub fn field(&self) -> Field {
        let height = self.channel.counts[self.channel.normal] * self.space.basis.line();
        Field::with_ghosts(self.layout.batches(), self.to_cells.ghost_batches(), 2 * height)
    }

    /// From the first or second wall of each stack, for each of u and w, to the nodes of the boundary faces.
    pub fn route_to_walls(&self) -> Route {
        let (space, n, face_points) = (&self.space, self.space.basis.line(), self.space.basis.face_points);
        let faces = &space.layout.boundary_faces;
        Route::new(space.world(), [self.layout.batches(), 2, 2], faces.len() * face_points, |pack, lane| {
            let (face, point) = (&faces[pack / face_points], pack % face_points);
            let (first, _) =
                box_of_node(&self.channel, n, face.boundaries[lane].and(space.layout.cells[face.batch][lane])?, 0);
            let (rank, slot) = self.layout.owner(first + point % n + (self.faces[0].len() - 1) * (point / n));
            Some((rank, [slot.batch, face.face % 2, slot.lane]))
        })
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
        self.to_stacks.fill(self.means.whole_mut());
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
            self.to_stacks.pick(self.means.whole(), quantity, batch * height, self.layout.occupied[batch], means);
        }
    }

    /// Sets the tangential components of `field` to the polynomials with the given box means.
    pub fn set_nodes(&mut self, means: &mut Field, field: &mut Field) {
        self.to_cells.fill(means.whole_mut());
        let points = self.space.basis.points;
        self.space.batches.each(
            field.all(),
            #[inline(always)]
            |batch, field, mut scratch| {
                let cell = scratch.take(points);
                for (tangent, axis) in self.channel.tangents.into_iter().enumerate() {
                    self.to_cells.pick(means.whole(), tangent, batch * points, self.space.layout.occupied[batch], cell);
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

/// The stack of the box around a node of a cell, and the box's number within it. `n` nodes lie along an edge.
fn box_of_node(
    Channel { counts, normal, tangents, .. }: &Channel,
    n: usize,
    cell: usize,
    node: usize,
) -> (usize, usize) {
    let index = |axis: usize| {
        cell / counts[..axis].iter().product::<usize>() % counts[axis] * n + node / n.pow(axis as u32) % n
    };
    (index(tangents[0]) + counts[tangents[0]] * n * index(tangents[1]), index(*normal))
}

/// The inverse of [`box_of_node`].
fn node_of_box(
    Channel { counts, normal, tangents, .. }: &Channel,
    n: usize,
    line: usize,
    level: usize,
) -> (usize, usize) {
    let row = counts[tangents[0]] * n;
    [(tangents[0], line % row), (tangents[1], line / row), (*normal, level)].iter().fold(
        (0, 0),
        |(cell, node), &(axis, index)| {
            (cell + index / n * counts[..axis].iter().product::<usize>(), node + index % n * n.pow(axis as u32))
        },
    )
}
