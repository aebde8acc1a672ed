//! Profiles above some stations along x, on a block of cells that is extruded along z and has upright lines.

use eddyline_kernels::Pack;

use crate::archive::Archive;
use crate::dg::{Field, Space};
use crate::flow::{Flow, Section};
use crate::mesh::Point;
use crate::parallel::Reduction;

pub const STATION_COLUMNS: [&str; 7] = ["x", "y", "u", "v", "uu", "vv", "uv"];

/// The stresses are sampled this many steps apart, which is far within their correlation time.
const STRIDE: u64 = 5;

pub struct Stations {
    places: Vec<f64>,
    /// Where the closure has values of its own.
    sections: Option<Vec<Section>>,
    /// The time since the last sample, and that of all samples.
    durations: [f64; 2],
    /// Time integrals: of u, v, u², v² and uv at the nodes, and of the closure's two moments at its levels.
    nodal: [Field; 2],
    fine: Vec<[f64; 2]>,
    present: Vec<[f64; 2]>,
}

impl Stations {
    pub fn new(flow: &Flow, places: &[f64]) -> Self {
        let sections = flow.closure.sections(places);
        let fine = vec![[0.0; 2]; sections.iter().flatten().map(|section| section.levels.len()).sum()];
        let nodal = [2, 3].map(|quantities| flow.space.field(quantities));
        Self { places: places.to_vec(), sections, durations: [0.0; 2], nodal, present: fine.clone(), fine }
    }

    pub fn keep(&mut self, space: &Space, archive: &mut Archive) {
        archive.value("stations.durations", &mut self.durations);
        archive.checked("stations.fine", &mut self.fine, |stored, present| stored.len() == present.len());
        archive.field("stations.first", &space.layout.cells, &mut self.nodal[0]);
        archive.field("stations.second", &space.layout.cells, &mut self.nodal[1]);
    }

    pub fn add(&mut self, flow: &Flow, weight: f64) {
        self.durations[0] += weight;
        if flow.state.step.is_multiple_of(STRIDE) {
            self.sample(flow);
        }
    }

    /// The present flow stands for all the time since the last sample.
    fn sample(&mut self, flow: &Flow) {
        let (weight, points, [first, second]) = (self.durations[0], flow.space.basis.points, &mut self.nodal);
        self.durations = [0.0, self.durations[1] + weight];
        flow.space.batches.each(
            (first.all(), second.all()),
            #[inline(always)]
            |batch, (first, second), _| {
                let velocity = flow.state.velocity().batch(batch);
                for point in 0..points {
                    let (u, v): (Pack, Pack) = (velocity[point], velocity[points + point]);
                    first[point] += u * weight;
                    first[points + point] += v * weight;
                    second[point] += u * u * weight;
                    second[points + point] += v * v * weight;
                    second[2 * points + point] += u * v * weight;
                }
            },
        );
        if let Some(sections) = &self.sections {
            flow.closure.section_moments(sections, &mut self.present);
            let pairs = self.fine.as_flattened_mut().iter_mut().zip(self.present.as_flattened());
            pairs.for_each(|(integral, moment)| *integral += weight * moment);
        }
    }

    /// A row for each level of each station. Along its direction, the closure's mean and variance replace the DG field's.
    pub fn profiles(&mut self, flow: &Flow) -> Vec<Vec<f64>> {
        self.sample(flow);
        let (mut rows, mut fine) = (Vec::new(), self.fine.iter());
        for (index, &x) in self.places.iter().enumerate() {
            let Some(column) = Column::at(&flow.space, x) else { continue };
            let section = self.sections.as_ref().map(|sections| &sections[index]);
            let levels = section.map_or_else(|| column.node_levels(&flow.space), |section| section.levels.clone());
            let mut moments: Vec<[f64; 5]> =
                levels.iter().map(|&level| self.resolved(&flow.space, &column, level)).collect();
            flow.space.world().reduce(Reduction::Sum(moments.as_flattened_mut()));
            for (at, (level, [u, v, uu, vv, uv])) in levels.iter().zip(moments).enumerate() {
                let mut row = [u, v, uu - u * u, vv - v * v, uv - u * v];
                if let (Some(section), Some(integrals)) = (section, fine.next()) {
                    let ([a, b], [mean, square]) =
                        (section.directions[at], integrals.map(|integral| integral / self.durations[1]));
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

    /// This rank's part of the five means along z.
    fn resolved(&self, space: &Space, column: &Column, level: f64) -> [f64; 5] {
        let (y, rule, mut sums) = (column.height(level), &space.basis.rule, [0.0; 5]);
        let row = column.edges.partition_point(|&edge| edge <= y).clamp(1, column.edges.len() - 1) - 1;
        let upward = (y - column.edges[row]) / (column.edges[row + 1] - column.edges[row]);
        for (layer, share) in column.layers.iter().enumerate() {
            let cell = column.index + column.counts[0] * (row + column.counts[1] * layer);
            for (&across, weight) in rule.points.iter().zip(&rule.weights) {
                let [[u, v, _], [uu, vv, uv]] =
                    self.nodal.each_ref().map(|field| space.evaluate(field, cell, [column.along, upward, across]));
                sums.iter_mut()
                    .zip([u, v, uu, vv, uv])
                    .for_each(|(sum, value)| *sum += value * share * weight / self.durations[1]);
            }
        }
        sums
    }
}

/// The cells above one station.
struct Column {
    counts: [usize; 3],
    /// Their index along x, and the station's reference coordinate in them.
    index: usize,
    along: f64,
    /// The heights of their edges at the station, and the share of each layer in the span.
    edges: Vec<f64>,
    layers: Vec<f64>,
}

impl Column {
    fn at(space: &Space, x: f64) -> Option<Self> {
        let (mesh, counts) = (&space.mesh, space.mesh.lattice.as_ref()?.counts);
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

    fn node_levels(&self, space: &Space) -> Vec<f64> {
        let heights = self
            .edges
            .windows(2)
            .flat_map(|cell| space.basis.rule.points.iter().map(|x| cell[0] + x * (cell[1] - cell[0])));
        heights.map(|y| (y - self.edges[0]) / (self.edges[self.counts[1]] - self.edges[0])).collect()
    }
}
