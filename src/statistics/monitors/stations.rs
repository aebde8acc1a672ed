//! Profiles along y at some stations x, on a structured mesh that is extruded along z and has vertical mesh lines.

use eddyline_kernels::basis::interpolation_matrix;
use eddyline_kernels::{Pack, add_scaled, dot};

use crate::archive::Archive;
use crate::dg::{Field, Space};
use crate::flow::{Flow, StationLine, WallLayer};
use crate::mesh::Point;
use crate::moments::MeanAndSquare;
use crate::parallel::Reduction;
use crate::statistics::monitor::{Conclusion, Monitor, MonitorSetup};
use crate::statistics::sampling::{WallLoads, add_modelled_shear};
use crate::statistics::table::{ResultTable, TableKind};

const STATION_COLUMNS: [&str; 7] = ["x", "y", "u", "v", "uu", "vv", "uv"];

/// The stresses are sampled this many steps apart, which is far within their correlation time.
const STRIDE: u64 = 5;

pub struct Stations {
    stations: Vec<f64>,
    /// The closure's line at each station, if it has lines, as it was when the averages began.
    station_lines: Option<Vec<StationLine>>,
    /// The time since the last sample, and the time that all samples so far stand for.
    unsampled_duration: f64,
    sampled_duration: f64,
    /// The time integrals at the nodes: of u and v, and of u², v² and uv.
    nodal: [Field; 2],
    /// At each level of each of the closure's lines: the time integrals of its moments, and their present values.
    line_integrals: Vec<MeanAndSquare>,
    line_moments: Vec<MeanAndSquare>,
    /// With a closure that knows the wall layer: the five integrals at each level of each line of each boundary face.
    at_walls: Field,
}

impl Monitor for Stations {
    fn new(setup: &mut MonitorSetup) -> Option<Self> {
        let (flow, stations) = (&*setup.flow, Some(&setup.settings.stations).filter(|stations| !stations.is_empty())?);
        let station_lines = flow.closure.lines().and_then(|lines| lines.station_lines(stations));
        let line_integrals = vec![MeanAndSquare::default(); station_lines.as_deref().map_or(0, level_count)];
        let nodal = [2, 3].map(|quantities| flow.space.field(quantities));
        let levels = flow.closure.wall_layer().map_or(0, |layer| layer.levels().points.len());
        let at_walls = Field::zeros(flow.space.layout.boundary_faces.len(), 5 * levels * flow.space.basis.face_points);
        Some(Self {
            stations: stations.clone(),
            station_lines,
            unsampled_duration: 0.0,
            sampled_duration: 0.0,
            nodal,
            line_moments: Vec::new(),
            line_integrals,
            at_walls,
        })
    }

    fn checkpoint_averages(&mut self, space: &Space, archive: &mut Archive) {
        let mut durations = [self.unsampled_duration, self.sampled_duration];
        archive.value("stations.durations", &mut durations);
        [self.unsampled_duration, self.sampled_duration] = durations;
        if archive.has("stations.lines") {
            archive.checked("stations.lines", &mut self.station_lines, |stored, present| match (stored, present) {
                (Some(stored), Some(present)) => StationLine::fit(stored, present),
                (stored, _) => stored.is_none(),
            });
        } else {
            // These lines were never adapted, so the restored closure still has their levels.
            self.station_lines = None;
        }
        archive.checked("stations.fine", &mut self.line_integrals, |stored, _| {
            self.station_lines.as_ref().is_none_or(|lines| stored.len() == level_count(lines))
        });
        archive.field("stations.first", &space.layout.cells, &mut self.nodal[0]);
        archive.field("stations.second", &space.layout.cells, &mut self.nodal[1]);
        if self.at_walls.width() > 0 {
            archive.field("stations.at_walls", &space.layout.boundary_numbers(), &mut self.at_walls);
        }
    }

    fn average(&mut self, flow: &mut Flow, _: &WallLoads, weight: f64) {
        self.unsampled_duration += weight;
        if flow.state.step.is_multiple_of(STRIDE) {
            self.sample(flow);
        }
    }

    fn conclude(&mut self, flow: &Flow, conclusion: &mut Conclusion) {
        conclusion.results.tables.push(ResultTable::new(TableKind::Profiles, &STATION_COLUMNS, self.profiles(flow)));
    }
}

fn level_count(lines: &[StationLine]) -> usize {
    lines.iter().map(|line| line.levels.len()).sum()
}

impl Stations {
    /// The present flow stands for all the time since the last sample.
    fn sample(&mut self, flow: &Flow) {
        if self.station_lines.is_none() || self.sampled_duration == 0.0 {
            self.station_lines = flow.closure.lines().and_then(|lines| lines.station_lines(&self.stations));
        }
        let levels = self.station_lines.as_deref().map_or(0, level_count);
        self.line_integrals.resize(levels, MeanAndSquare::default());
        self.line_moments.resize(levels, MeanAndSquare::default());
        let (weight, points, [first, second]) = (self.unsampled_duration, flow.space.basis.points, &mut self.nodal);
        (self.unsampled_duration, self.sampled_duration) = (0.0, self.sampled_duration + weight);
        flow.space.batches.each(
            (first.all(), second.all()),
            #[inline(always)]
            |batch, (first, second), mut scratch| {
                let (velocity, modelled) = (flow.state.velocity().batch(batch), scratch.take(points));
                modelled.fill(Pack::zero());
                add_modelled_shear(
                    &flow.space,
                    batch,
                    velocity,
                    flow.closure.eddy_viscosity(),
                    [0, 1],
                    modelled,
                    scratch,
                );
                for point in 0..points {
                    let (u, v): (Pack, Pack) = (velocity[point], velocity[points + point]);
                    first[point] += u * weight;
                    first[points + point] += v * weight;
                    second[point] += u * u * weight;
                    second[points + point] += v * v * weight;
                    second[2 * points + point] += (u * v + modelled[point]) * weight;
                }
            },
        );
        flow.closure.wall_layer().into_iter().for_each(|layer| self.sample_walls(flow, layer, weight));
        if let (Some(station_lines), Some(lines)) = (&self.station_lines, flow.closure.lines()) {
            lines.station_moments(station_lines, &mut self.line_moments);
            for (integrals, moments) in self.line_integrals.iter_mut().zip(&self.line_moments) {
                integrals.mean += weight * moments.mean;
                integrals.square += weight * moments.square;
            }
        }
    }

    fn sample_walls(&mut self, flow: &Flow, layer: &dyn WallLayer, weight: f64) {
        let (space, levels) = (&*flow.space, layer.levels().points.len());
        layer.faces().each(self.at_walls.all(), |index, integrals, mut scratch| {
            let (face, samples) = (&space.layout.boundary_faces[index], scratch.take(integrals.len() / 5 * 6));
            samples.fill(Pack::zero());
            let samples = samples.as_chunks_mut().0.as_chunks_mut().0;
            layer.sample(
                index,
                flow.state.velocity().batch(face.batch),
                flow.closure.eddy_viscosity(),
                samples,
                scratch,
            );
            let normals = space.geometry.nodal.normals.group(face.batch * space.layout.faces + face.face);
            for (at, (integrals, &[[u, v, _], [x_flux, y_flux, _]])) in
                integrals.chunks_exact_mut(5).zip(&*samples).enumerate()
            {
                let outward = normals.row(at / levels);
                let modelled = -(x_flux * outward[1] + y_flux * outward[0]) / dot(outward, outward).sqrt();
                add_scaled(integrals, weight, &[u, v, u * u, v * v, u * v + modelled]);
            }
        });
    }

    /// A row for each level of each station. Along its direction, the closure's mean and variance replace the DG field's.
    fn profiles(&mut self, flow: &Flow) -> Vec<Vec<f64>> {
        self.sample(flow);
        let (mut rows, mut line_integrals) = (Vec::new(), self.line_integrals.iter());
        for (index, &x) in self.stations.iter().enumerate() {
            let Some(column) = StationColumn::at(&flow.space, x) else { continue };
            let line = self.station_lines.as_ref().map(|station_lines| &station_lines[index]);
            let layer = flow.closure.wall_layer().map(|layer| &layer.levels().points[..]);
            let entries = column.levels(&flow.space, layer);
            let levels = line.map_or_else(|| entries.iter().map(|entry| entry.0).collect(), |own| own.levels.clone());
            let means = |(at, &level): (usize, &f64)| match entries.get(at).and_then(|entry| entry.1) {
                Some(within) => self.near_wall(&flow.space, &column, within),
                None => self.resolved(&flow.space, &column, level),
            };
            let mut moments: Vec<[f64; 5]> = levels.iter().enumerate().map(means).collect();
            flow.space.world().reduce(Reduction::Sum(moments.as_flattened_mut()));
            for (at, (level, [u, v, uu, vv, uv])) in levels.iter().zip(moments).enumerate() {
                let mut row = [u, v, uu - u * u, vv - v * v, uv - u * v];
                if let (Some(line), Some(integrals)) = (line, line_integrals.next()) {
                    let ([a, b], [mean, square]) = (
                        line.directions[at],
                        [integrals.mean, integrals.square].map(|integral| integral / self.sampled_duration),
                    );
                    let shift = mean - (a * u + b * v);
                    let excess = square - mean * mean - (a * a * row[2] + b * b * row[3] + 2.0 * a * b * row[4]);
                    let changes = [a * shift, b * shift, a * a * excess, b * b * excess, a * b * excess];
                    row.iter_mut().zip(changes).for_each(|(value, change)| *value += change);
                }
                rows.push([&[x, column.height(*level)][..], &row].concat());
            }
        }
        rows
    }

    /// As [`Self::resolved`], at one of the closure's levels on the lower or the upper wall.
    fn near_wall(&self, space: &Space, column: &StationColumn, [side, level]: [usize; 2]) -> [f64; 5] {
        let (rule, n, mut sums) = (&space.basis.rule, space.basis.nodes_1d(), [0.0; 5]);
        let shapes = interpolation_matrix(&rule.points, &[column.along]);
        for (layer, fraction) in column.layers.iter().enumerate() {
            let cell = column.index + column.counts[0] * (side * (column.counts[1] - 1) + column.counts[1] * layer);
            let Some(slot) = space.layout.slot(cell) else { continue };
            let Some(face) = space.layout.boundary_index[slot.batch * space.layout.faces + 2 + side] else { continue };
            let lines = self.at_walls.batch(face).chunks_exact(self.at_walls.width() / space.basis.face_points);
            for (point, line) in lines.enumerate() {
                let across = if space.dimension() == 3 { rule.weights[point / n] } else { 1.0 };
                let weight = shapes[(0, point % n)] * across * fraction / self.sampled_duration;
                sums.iter_mut().zip(&line[5 * level..]).for_each(|(sum, value)| *sum += value[slot.lane] * weight);
            }
        }
        sums
    }

    /// This rank's part of the means along z of u, v, u², v² and uv of the DG field, at one level.
    fn resolved(&self, space: &Space, column: &StationColumn, level: f64) -> [f64; 5] {
        let (y, rule, mut sums) = (column.height(level), &space.basis.rule, [0.0; 5]);
        let row = column.edges.partition_point(|&edge| edge <= y).clamp(1, column.edges.len() - 1) - 1;
        let upward = (y - column.edges[row]) / (column.edges[row + 1] - column.edges[row]);
        for (layer, fraction) in column.layers.iter().enumerate() {
            let cell = column.index + column.counts[0] * (row + column.counts[1] * layer);
            for (&across, weight) in rule.points.iter().zip(&rule.weights) {
                let [[u, v, _], [uu, vv, uv]] =
                    self.nodal.each_ref().map(|field| space.evaluate(field, cell, [column.along, upward, across]));
                sums.iter_mut()
                    .zip([u, v, uu, vv, uv])
                    .for_each(|(sum, value)| *sum += value * fraction * weight / self.sampled_duration);
            }
        }
        sums
    }
}

/// The cells above one station.
struct StationColumn {
    /// The cells of the mesh along each axis.
    counts: [usize; 3],
    /// The index along x of the station's cells.
    index: usize,
    /// The station's reference coordinate along x in them.
    along: f64,
    /// The y of their edges at the station.
    edges: Vec<f64>,
    /// The fraction of the span that each layer of cells along z covers.
    layers: Vec<f64>,
}

impl StationColumn {
    fn at(space: &Space, x: f64) -> Option<Self> {
        let (mesh, counts) = (&space.mesh, space.mesh.structured.as_ref()?.counts);
        let extent = |cell: usize, axis: usize| [0.0, 1.0].map(|end| mesh.position(cell, [end; 3])[axis]);
        let index = (0..counts[0]).find(|&cell| matches!(extent(cell, 0), [from, to] if (from..=to).contains(&x)))?;
        let [from, to] = extent(index, 0);
        let along = (x - from) / (to - from);
        let height = |row: usize, end: f64| -> Point { mesh.position(index + counts[0] * row, [along, end, 0.0]) };
        let edges = (0..counts[1]).map(|row| height(row, 0.0)[1]).chain([height(counts[1] - 1, 1.0)[1]]).collect();
        let depth = |layer: usize| match extent(layer * counts[0] * counts[1], 2) {
            [from, to] if mesh.dimension == 3 => to - from,
            _ => 1.0,
        };
        let span: f64 = (0..counts[2]).map(depth).sum();
        Some(Self { counts, index, along, edges, layers: (0..counts[2]).map(|layer| depth(layer) / span).collect() })
    }

    fn height(&self, level: f64) -> f64 {
        self.edges[0] + level * (self.edges[self.counts[1]] - self.edges[0])
    }

    /// The levels of the nodes, from 0 at the lower wall to 1 at the upper. In the cells on the walls the levels of
    /// `layer` replace them, and come with the index of their wall and their own index.
    fn levels(&self, space: &Space, layer: Option<&[f64]>) -> Vec<(f64, Option<[usize; 2]>)> {
        let (rows, mut entries) = (self.counts[1], Vec::new());
        for (row, ends) in self.edges.windows(2).enumerate() {
            let level = |fraction: f64| {
                (ends[0] + fraction * (ends[1] - ends[0]) - self.edges[0]) / (self.edges[rows] - self.edges[0])
            };
            match layer.map(|levels| levels.iter().enumerate()) {
                Some(levels) if row == 0 => {
                    entries.extend(levels.map(|(at, &fraction)| (level(fraction), Some([0, at]))))
                }
                Some(levels) if row + 1 == rows => {
                    entries.extend(levels.rev().map(|(at, fraction)| (level(1.0 - fraction), Some([1, at]))));
                }
                _ => entries.extend(space.basis.rule.points.iter().map(|&fraction| (level(fraction), None))),
            }
        }
        entries
    }
}
