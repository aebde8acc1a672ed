//! The velocity and the scalars on the lines, for viewing.

use eddyline_kernels::{LANES, Pack};

use crate::closure::xles::geometry::{StackShapes, box_faces};
use crate::closure::xles::grid::XlesGrid;
use crate::dg::{Field, Space};
use crate::flow::{FineField, FineGeometry};

/// Only the root rank gets it. It is a rectilinear grid if `is_channel`, and otherwise polylines.
pub fn fine_field(space: &Space, grids: &[XlesGrid], is_channel: bool) -> Option<FineField> {
    let is_root = space.world().is_root();
    let count = usize::from(is_root) * grids.iter().map(|xles| xles.stacks.count() * xles.lines.cells()).sum::<usize>();
    let (mut velocity, mut scalars) =
        (vec![[0.0; 3]; count], vec![vec![0.0; count]; grids[0].scalars.forcing.settings.len()]);
    let quantities = 3 + scalars.len();
    let rectilinear = is_channel.then(|| RectilinearGrid::of(space, &grids[0])).flatten();
    let (mut lengths, mut positions) = (Vec::new(), Vec::with_capacity(usize::from(rectilinear.is_none()) * count));
    for xles in grids {
        let (stacks, grid, values) = (&xles.stacks, &xles.lines.filter.grid, gather_values(space, xles));
        let shapes = StackShapes::new(space, stacks);
        for line in (0..stacks.count()).filter(|_| is_root) {
            let slot = stacks.layout.global_slot(line);
            lengths.push(grid.cells());
            for (frame, ends) in shapes.frames_of_line(line).zip(grid.box_starts().windows(2)) {
                let ([first, second, normal], [from, to]) = (frame.axes(), frame.ends);
                let (lower, upper) = (grid.faces()[ends[0]], grid.faces()[ends[1]]);
                for cell in ends[0]..ends[1] {
                    let value = |part: usize| {
                        values[((quantities * slot.batch + part) * grid.cells() + cell) * LANES + slot.lane]
                    };
                    let [u, w, v] = [0, 1, 2].map(|part| f64::from(value(part)));
                    let place = rectilinear.as_ref().map_or(positions.len(), |own| own.place(line, cell));
                    velocity[place] = [0, 1, 2].map(|c| (u * first[c] + w * second[c] + v * normal[c]) as f32);
                    if rectilinear.is_none() {
                        let y = grid.centres()[cell];
                        positions.push(
                            [0, 1, 2].map(|c| (from[c] + (to[c] - from[c]) * (y - lower) / (upper - lower)) as f32),
                        );
                    }
                    scalars.iter_mut().zip(3..).for_each(|(scalar, part)| scalar[place] = value(part));
                }
            }
        }
    }
    let places =
        rectilinear.map_or(FineGeometry::Lines { lengths, positions }, |own| FineGeometry::Grid { edges: own.edges });
    is_root.then_some(FineField { places, velocity, scalars })
}

/// On the root, u, w, v and the scalars of all batches of lines.
fn gather_values(space: &Space, xles: &XlesGrid) -> Vec<f32> {
    let (lines, cells) = (&xles.lines, xles.lines.cells());
    let mut own = Field::<f32>::zeros(lines.batches.count, 3 * cells + lines.scalars.width());
    lines.batches.each(own.all(), |batch, singles, _| {
        let stretch = |cell: usize| xles.metrics.stretch.group(batch).scalar(lines.filter.grid.box_of(cell));
        let normal = (0..cells).map(|cell| lines.normal_velocity(batch, cell, stretch(cell)));
        let values = lines.velocity.batch(batch).iter().copied().chain(normal);
        for (single, value) in singles.iter_mut().zip(values.chain(lines.scalars.batch(batch).iter().copied())) {
            *single = value.cast();
        }
    });
    space.world().gather(Pack::flatten(&own))
}

/// The cells of a channel's lines, numbered with x fastest.
struct RectilinearGrid {
    edges: [Vec<f64>; 3],
    /// The number of lines in a row.
    row: usize,
    /// The steps in a cell's number along a row, from row to row, and along a line.
    strides: [usize; 3],
}

impl RectilinearGrid {
    fn of(space: &Space, xles: &XlesGrid) -> Option<Self> {
        let channel = space.mesh.as_channel()?;
        let edges: [Vec<f64>; 3] = std::array::from_fn(|axis| match axis == channel.normal {
            true => xles.lines.filter.grid.faces().iter().map(|face| face + channel.edges[axis][0]).collect(),
            false => box_faces(&channel.edges[axis], &space.basis.rule),
        });
        let stride = |axis: usize| edges[..axis].iter().map(|edges| edges.len() - 1).product();
        let [first, second] = channel.tangents;
        Some(Self { row: edges[first].len() - 1, strides: [first, second, channel.normal].map(stride), edges })
    }

    fn place(&self, line: usize, cell: usize) -> usize {
        line % self.row * self.strides[0] + line / self.row * self.strides[1] + cell * self.strides[2]
    }
}
