//! The velocity and the scalars on the lines, for viewing.

use eddyline_kernels::{LANES, Pack};

use crate::closure::xles::geometry::{BoxShape, StackShapes, box_faces};
use crate::closure::xles::grid::XlesGrid;
use crate::dg::Space;
use crate::flow::{FineField, FineGeometry};
use crate::mesh::Point;

/// The box of each cell of a line, and the position of the cell's centre.
fn along_line<'a>(xles: &'a XlesGrid, boxes: &'a [BoxShape]) -> impl Iterator<Item = (&'a BoxShape, Point)> {
    let grid = &xles.lines.filter.grid;
    boxes.iter().zip(grid.box_starts().windows(2)).flat_map(move |(shape, cells)| {
        let ([from, to], lower, upper) = (shape.ends, grid.faces()[cells[0]], grid.faces()[cells[1]]);
        let position = move |y: &f64| [0, 1, 2].map(|c| from[c] + (to[c] - from[c]) * (y - lower) / (upper - lower));
        grid.centres()[cells[0]..cells[1]].iter().map(move |y| (shape, position(y)))
    })
}

/// Only the root rank gets it. It is a rectilinear grid if `is_channel`, and otherwise polylines.
pub fn fine_field(space: &Space, grids: &[XlesGrid], is_channel: bool) -> Option<FineField> {
    let (mut lengths, mut positions, mut velocity) = (Vec::new(), Vec::new(), Vec::new());
    let mut scalars = vec![Vec::new(); grids[0].scalars.forcing.settings.len()];
    let quantities = 3 + scalars.len();
    for xles in grids {
        let (stacks, cells) = (&xles.stacks, xles.lines.filter.grid.cells());
        let of_batch = |batch: usize| {
            let stretch =
                move |cell: usize| xles.metrics.stretch.group(batch).scalar(xles.lines.filter.grid.box_of(cell));
            let normal = (0..cells).map(move |cell| xles.lines.normal_velocity(batch, cell, stretch(cell)));
            let scalars = xles.lines.scalars.batch(batch).iter().copied();
            xles.lines.velocity.batch(batch).iter().copied().chain(normal).chain(scalars).map(Pack::cast::<f32>)
        };
        let values =
            space.world().gather(Pack::flatten(&(0..stacks.layout.batches()).flat_map(of_batch).collect::<Vec<_>>()));
        let shapes = StackShapes::new(space, stacks);
        for line in (0..stacks.count()).filter(|_| space.world().is_root()) {
            let (slot, boxes) = (stacks.layout.global_slot(line), shapes.of_line(line));
            lengths.push(cells);
            for (cell, (shape, position)) in along_line(xles, &boxes).enumerate() {
                let value = |part: usize| values[((quantities * slot.batch + part) * cells + cell) * LANES + slot.lane];
                let [u, w, v] = [0, 1, 2].map(|part| f64::from(value(part)));
                scalars.iter_mut().zip(3..).for_each(|(scalar, part)| scalar.push(value(part)));
                let ([first, second], normal) = (shape.tangents, shape.normal());
                velocity.push([0, 1, 2].map(|c| (u * first[c] + w * second[c] + v * normal[c]) as f32));
                positions.push(position.map(|x| x as f32));
            }
        }
    }
    let Some(channel) = space.mesh.as_channel().filter(|_| is_channel) else {
        return space.world().is_root().then_some(FineField {
            places: FineGeometry::Lines { lengths, positions },
            velocity,
            scalars,
        });
    };
    let grid = &grids[0].lines.filter.grid;
    let edges: [Vec<f64>; 3] = std::array::from_fn(|axis| match axis == channel.normal {
        true => grid.faces().iter().map(|face| face + channel.edges[axis][0]).collect(),
        false => box_faces(&channel.edges[axis], &space.basis.rule),
    });
    let stride = |axis: usize| edges[..axis].iter().map(|edges| edges.len() - 1).product::<usize>();
    let (mut order, row, [first, second]) =
        (vec![0; velocity.len()], edges[channel.tangents[0]].len() - 1, channel.tangents);
    for at in 0..velocity.len() {
        let (line, cell) = (at / grid.cells(), at % grid.cells());
        order[line % row * stride(first) + line / row * stride(second) + cell * stride(channel.normal)] = at;
    }
    space.world().is_root().then(|| FineField {
        places: FineGeometry::Grid { edges },
        velocity: order.iter().map(|&at| velocity[at]).collect(),
        scalars: scalars.iter().map(|scalar| order.iter().map(|&at| scalar[at]).collect()).collect(),
    })
}
