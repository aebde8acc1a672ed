//! What the lines tell the statistics and the output.

use std::f64::consts::PI;

use bytemuck::cast_slice_mut;
use eddyline_kernels::{LANES, Pack};

use super::layer::Layer;
use super::shape::{BoxShape, box_faces};
use crate::dg::Space;
use crate::flow::{FineField, FineGeometry, PlaneMeans, StationLine};
use crate::mesh::Point;
use crate::moments::{MeanAndSquare, VelocityMoments};
use crate::parallel::{Batches, Reduction};

const CELLS_PER_TASK: usize = 32;

/// The means over the planes of a channel.
#[derive(Default)]
pub struct Planes {
    pub means: PlaneMeans,
    pub is_current: bool,
    sums: Vec<VelocityMoments>,
}

impl Planes {
    /// uv is the flux that explains the last step's change of u by eddies, by advection and by the DG field.
    pub fn update(&mut self, layer: &Layer, last_step: f64) -> &PlaneMeans {
        if std::mem::replace(&mut self.is_current, true) {
            return &self.means;
        }
        let wall = layer.stacks.area;
        let (grid, cells) = (&layer.column.grid, layer.column.grid.cells());
        self.sums.resize(cells.next_multiple_of(CELLS_PER_TASK), VelocityMoments::default());
        Batches::new(cells.div_ceil(CELLS_PER_TASK), layer.batches.count * CELLS_PER_TASK, 0, layer.batches.isa).each(
            &mut self.sums[..],
            #[inline(always)]
            |task, planes, _| {
                let (mut sums, mut transport) = ([[Pack::zero(); 5]; CELLS_PER_TASK], [0.0; CELLS_PER_TASK]);
                for batch in 0..layer.batches.count {
                    let (area, (u, w)) =
                        (layer.metric.areas[batch] / wall, layer.velocity.batch(batch).split_at(cells));
                    for ((cell, sums), transport) in (task * CELLS_PER_TASK..cells).zip(&mut sums).zip(&mut transport) {
                        let (u, v, w) = (u[cell], layer.advection.normal_velocity(batch, cell), w[cell]);
                        let (u_part, w_part) = (u * area, w * area);
                        for (sum, part) in sums.iter_mut().zip([u_part, w_part, u_part * u, v * v * area, w_part * w]) {
                            *sum += part;
                        }
                        *transport += layer.transport[batch * cells + cell];
                    }
                }
                for ((plane, sums), transport) in planes.iter_mut().zip(sums).zip(transport) {
                    let [u, w, uu, vv, ww] = sums.map(Pack::sum);
                    *plane = VelocityMoments { u, w, uu, vv, ww, uv: transport / wall };
                }
            },
        );
        layer.batches.world.reduce(Reduction::Sum(cast_slice_mut(&mut self.sums)));
        self.means.heights.clear();
        self.means.heights.extend(grid.centres());
        self.means.moments.clear();
        self.means.moments.extend(&self.sums[..cells]);
        let mut flux = 0.0;
        for (moments, width) in self.means.moments.iter_mut().zip(grid.widths()) {
            let gain = moments.uv * width / last_step;
            (moments.uv, flux) = (flux - gain / 2.0, flux - gain);
        }
        &self.means
    }
}

/// The box of each cell of a line, and the position of the cell's centre.
fn along_line<'a>(layer: &'a Layer, boxes: &'a [BoxShape]) -> impl Iterator<Item = (&'a BoxShape, Point)> {
    let grid = &layer.column.grid;
    boxes.iter().zip(grid.box_starts().windows(2)).flat_map(move |(shape, cells)| {
        let ([from, to], lower, upper) = (shape.ends, grid.faces()[cells[0]], grid.faces()[cells[1]]);
        let position = move |y: &f64| [0, 1, 2].map(|c| from[c] + (to[c] - from[c]) * (y - lower) / (upper - lower));
        grid.centres()[cells[0]..cells[1]].iter().map(move |y| (shape, position(y)))
    })
}

/// `None` unless the stacks form a rectangle whose rows run along x.
pub fn station_lines(space: &Space, layer: &Layer, stations: &[f64]) -> Option<Vec<StationLine>> {
    let row = layer.stacks.sheet.counts?[0] * layer.stacks.n;
    let boxes: Vec<_> = (0..row).map(|line| layer.stacks.boxes(space, line)).collect();
    let x = |line: usize| boxes[line][0].ends[0][0];
    let (grid, length) = (&layer.column.grid, layer.stacks.edges[layer.stacks.edges.len() - 1]);
    let section = |&station: &f64| {
        let before = (1..row - 1).take_while(|&line| x(line) <= station).last().unwrap_or(0);
        let share = ((station - x(before)) / (x(before + 1) - x(before))).clamp(0.0, 1.0);
        let [first, second] =
            [before, before + 1].map(|line| along_line(layer, &boxes[line]).map(|(shape, _)| shape.tangents[0]));
        let blend = |(a, b): (Point, Point)| [0, 1].map(|c| a[c] + share * (b[c] - a[c]));
        let directions = first.zip(second).map(blend).map(|[x, y]| [x, y].map(|entry| entry / x.hypot(y))).collect();
        StationLine {
            levels: grid.centres().iter().map(|y| y / length).collect(),
            directions,
            columns: (before, share),
        }
    };
    (row > 1 && (1..row).all(|line| x(line) > x(line - 1))).then(|| stations.iter().map(section).collect())
}

pub fn station_moments(layer: &Layer, station_lines: &[StationLine], moments: &mut [MeanAndSquare]) {
    let (stacks, cells) = (&layer.stacks, layer.column.grid.cells());
    let row = stacks.sheet.counts.map_or(1, |counts| counts[0] * stacks.n);
    moments.fill(MeanAndSquare::default());
    for (section, moments) in station_lines.iter().zip(moments.chunks_exact_mut(cells)) {
        let (before, share) = section.columns;
        for (column, share) in [(before, 1.0 - share), (before + 1, share)] {
            let own = || (column..stacks.count()).step_by(row).filter_map(|line| stacks.layout.slot(line));
            let span = stacks.layout.world.sum(own().map(|slot| layer.metric.areas[slot.batch][slot.lane]).sum());
            for slot in own() {
                let weight = share * layer.metric.areas[slot.batch][slot.lane] / span;
                for (MeanAndSquare { mean, square }, u) in moments.iter_mut().zip(layer.velocity.batch(slot.batch)) {
                    (*mean, *square) = (*mean + weight * u[slot.lane], *square + weight * u[slot.lane] * u[slot.lane]);
                }
            }
        }
    }
    stacks.layout.world.reduce(Reduction::Sum(cast_slice_mut(moments)));
}

/// As [`crate::flow::LineDiagnostics::line_power`], by the midpoint rule on the cells.
pub fn line_power(layers: &[Layer], wave_numbers: &[f64]) -> Option<Vec<f64>> {
    let loops: Vec<&Layer> = layers.iter().filter(|layer| layer.column.grid.is_loop()).collect();
    let power = |layer: &Layer, k: f64| {
        let grid = &layer.column.grid;
        let wave = |(centre, width): (&f64, &f64)| [(k * centre).cos(), (k * centre).sin()].map(|part| part * width);
        let waves: Vec<[f64; 2]> = grid.centres().iter().zip(grid.widths()).map(wave).collect();
        let sum = layer.batches.sum((), |batch, (), _| {
            let square = |line: &[Pack], part: usize| {
                let sum = line.iter().zip(&waves).fold(Pack::zero(), |sum, (&value, wave)| sum + value * wave[part]);
                sum * sum * layer.metric.areas[batch]
            };
            let lines = layer.velocity.batch(batch).chunks_exact(grid.cells());
            lines.map(|line| (square(line, 0) + square(line, 1)).sum()).sum()
        });
        let is_resolved = k * grid.length() <= PI * grid.cells() as f64;
        if is_resolved { sum / (2.0 * layer.stacks.area * grid.length().powi(2)) } else { f64::NAN }
    };
    let mean = |&k: &f64| loops.iter().map(|layer| power(layer, k)).sum::<f64>() / loops.len() as f64;
    (!loops.is_empty()).then(|| wave_numbers.iter().map(mean).collect())
}

/// On the root. In a channel it is a grid, and elsewhere lines.
pub fn fine_field(space: &Space, layers: &[Layer], is_channel: bool) -> Option<FineField> {
    let (mut lengths, mut positions, mut velocity) = (Vec::new(), Vec::new(), Vec::new());
    let mut scalars = vec![Vec::new(); layers[0].scalars.drivers.settings.len()];
    let quantities = 3 + scalars.len();
    for layer in layers {
        let (stacks, cells) = (&layer.stacks, layer.column.grid.cells());
        let of_batch = |batch: usize| {
            let normal = (0..cells).map(move |cell| layer.advection.normal_velocity(batch, cell));
            let scalars = layer.scalars.values.batch(batch).iter().copied();
            layer.velocity.batch(batch).iter().copied().chain(normal).chain(scalars).map(Pack::cast::<f32>)
        };
        let values =
            space.world().gather(Pack::flatten(&(0..stacks.layout.batches()).flat_map(of_batch).collect::<Vec<_>>()));
        for line in (0..stacks.count()).filter(|_| space.world().is_root()) {
            let (slot, boxes) = (stacks.layout.global_slot(line), stacks.boxes(space, line));
            lengths.push(cells);
            for (cell, (shape, position)) in along_line(layer, &boxes).enumerate() {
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
    let grid = &layers[0].column.grid;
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
