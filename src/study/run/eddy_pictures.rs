//! The speed at the end of a turbulent run, at the closure's own resolution, for the report.

use eddyline_kernels::Pack;
use rayon::prelude::*;

use crate::dg::Field;
use crate::flow::{Flow, LineSheet, WallLaw, line_sample};
use crate::mesh::{ChordEnd, ChordSheet, Frame, Point};
use crate::parallel::Reduction;
use crate::report::Picture;
use crate::statistics::SheetMap;
use crate::text::number;
use crate::vector::{difference, distance, dot, norm, unit};

/// The distance of the picture from the wall, in estimated wall units: where the streaks are strongest.
const BUFFER_LAYER: f64 = 15.0;
/// The most pixels along an edge.
const MOST_PIXELS: usize = 320;

/// The speed on the lines where there are any, and of the DG field elsewhere.
pub struct InstantSpeed<'a> {
    flow: &'a Flow,
    maps: Vec<(usize, SheetMap<'a>)>,
    /// For each of `maps`, the speed in each cell of the lines.
    speeds: Vec<Field>,
}

impl<'a> InstantSpeed<'a> {
    pub fn new(flow: &'a Flow) -> Self {
        let of_sheet = |sheet: &dyn LineSheet| {
            let (cells, width) = (sheet.grid().cells(), line_sample::width(flow.scalars.each.len()));
            let mut speeds = Field::zeros(sheet.layout().batches(), cells);
            sheet.batches().each(speeds.all(), |batch, speeds, mut scratch| {
                let samples: &mut [Pack] = scratch.take(width * cells);
                sheet.sample(batch, 1.0, samples, scratch);
                // v is left out: it is small, and a run that is resumed at its end does not have it.
                speeds
                    .iter_mut()
                    .zip(samples.chunks_exact(width))
                    .for_each(|(speed, own)| *speed = (own[0] * own[0] + own[1] * own[1]).sqrt());
            });
            speeds
        };
        let maps = SheetMap::of_walls(&flow.space, flow.closure.sheets());
        Self { flow, speeds: maps.iter().map(|(_, map)| of_sheet(map.sheet)).collect(), maps }
    }

    pub fn has_lines(&self) -> bool {
        !self.maps.is_empty()
    }

    /// It is zero on all ranks but the one that has the value.
    pub fn at(&self, cell: usize, reference: Point) -> f64 {
        let Some((at, visit)) = SheetMap::nearest(&self.maps, cell, reference) else {
            return norm(self.flow.space.evaluate(self.flow.state.velocity(), cell, reference));
        };
        let (map, grid) = (&self.maps[at].1, self.maps[at].1.sheet.grid());
        let level =
            grid.faces().partition_point(|&face| face <= map.coordinate(visit, reference)).clamp(1, grid.cells()) - 1;
        let nearest = map.stacks_about(visit, reference).into_iter().max_by(|a, b| a.1.total_cmp(&b.1));
        let slot = nearest.and_then(|(stack, _)| map.sheet.layout().slot(map.lines[stack]));
        slot.map_or(0.0, |slot| self.speeds[at].batch(slot.batch)[level][slot.lane])
    }

    /// Over the largest rectangular patch of wall, unrolled, with the flow from left to right.
    pub fn near_wall(&self) -> Option<Picture> {
        let (flow, mesh) = (self.flow, &*self.flow.space.mesh);
        let end = |boundary: usize| if flow.settings.is_wall(boundary) { ChordEnd::Wall } else { ChordEnd::Open };
        let sheets = mesh.sheets(&[ChordEnd::Wall], end);
        let ChordSheet { chords, counts, .. } =
            sheets.iter().rev().filter(|sheet| sheet.counts.is_some()).max_by_key(|sheet| sheet.chords.len())?;
        let (counts, point) =
            ((*counts)?, |frame: Frame, local: Point| mesh.position(frame.cell, frame.reference(local)));
        // The two ends of a wall face, in the first row of them along one of the sheet's directions.
        let ends = |direction: usize, index: usize| {
            let frame = chords[index * [1, counts[0]][direction]][0];
            [0.0, 1.0].map(|end| point(frame, if direction == 0 { [end, 0.5, 0.0] } else { [0.5, end, 0.0] }))
        };
        let edges = [0, 1].map(|direction| {
            let lengths =
                (0..counts[direction]).map(|index| ends(direction, index)).map(|[from, to]| distance(from, to));
            lengths.fold(vec![0.0], |edges, length| [&edges[..], &[edges[edges.len() - 1] + length]].concat())
        });
        let cosines = [0, 1]
            .map(|direction| ends(direction, 0))
            .map(|[from, to]| dot(unit(difference(to, from)), flow.frame.streamwise()));
        let along = usize::from(cosines[1].abs() > cosines[0].abs());
        let size =
            [along, 1 - along].map(|direction| (4 * counts[direction] * flow.space.basis.nodes_1d()).min(MOST_PIXELS));
        let height = BUFFER_LAYER * WallLaw::estimate(&flow.space, &flow.settings).viscous_length();
        // Without lines, the picture is no nearer to the wall than the first nodes.
        let least = if self.has_lines() { 0.0 } else { flow.space.basis.rule.points[0] };
        let depths: Vec<f64> = chords
            .iter()
            .map(|chord| {
                let [foot, top] = [0.0, 1.0].map(|end| point(chord[0], [0.5, 0.5, end]));
                (height / distance(foot, top)).clamp(least, 1.0)
            })
            .collect();

        let pixel = |pixel: usize| {
            let (mut indices, mut local) = ([0; 2], [0.0; 3]);
            for (direction, at, count) in [(along, pixel % size[0], size[0]), (1 - along, pixel / size[0], size[1])] {
                let (edges, fraction) = (&edges[direction], (at as f64 + 0.5) / count as f64);
                let position = edges[counts[direction]]
                    * if direction == along && cosines[along] < 0.0 { 1.0 - fraction } else { fraction };
                let index = edges.partition_point(|&edge| edge <= position).clamp(1, counts[direction]) - 1;
                (indices[direction], local[direction]) =
                    (index, (position - edges[index]) / (edges[index + 1] - edges[index]));
            }
            let chord = indices[0] + counts[0] * indices[1];
            self.at(chords[chord][0].cell, chords[chord][0].reference([local[0], local[1], depths[chord]]))
        };
        let mut values: Vec<f64> = (0..size[0] * size[1]).into_par_iter().map(pixel).collect();
        flow.space.world().reduce(Reduction::Sum(&mut values));
        let [foot, top] = [0.0, depths[0]].map(|depth| point(chords[0][0], [0.5, 0.5, depth]));
        Some(Picture {
            caption: format!(
                "Speed at about {} from the wall, with the flow from left to right",
                number(distance(foot, top), 2)
            ),
            aspect: (edges[1 - along][counts[1 - along]] / edges[along][counts[along]]).clamp(0.1, 2.0),
            motion: Vec::new(),
            shows_eddies: true,
            size,
            values,
        })
    }
}
