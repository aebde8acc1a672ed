//! Profiles from the lines at stations along x.

use bytemuck::cast_slice_mut;

use super::fine_field::along_line;
use crate::closure::xles::geometry::StackShapes;
use crate::closure::xles::grid::XlesGrid;
use crate::dg::Space;
use crate::flow::StationLine;
use crate::mesh::Point;
use crate::moments::{MeanAndSquare, WallProfile};
use crate::parallel::Reduction;

/// `None` unless the stacks form a rectangle whose rows run along x.
pub fn station_lines(space: &Space, xles: &XlesGrid, stations: &[f64]) -> Option<Vec<StationLine>> {
    let lines_per_row = xles.stacks.sheet.counts?[0] * xles.stacks.n;
    let shapes = StackShapes::new(space, &xles.stacks);
    let boxes: Vec<_> = (0..lines_per_row).map(|line| shapes.of_line(line)).collect();
    let x = |line: usize| boxes[line][0].ends[0][0];
    let (grid, length) = (&xles.lines.filter.grid, xles.stacks.length());
    let line_at = |&station: &f64| {
        let before = (1..lines_per_row - 1).take_while(|&line| x(line) <= station).last().unwrap_or(0);
        let fraction = ((station - x(before)) / (x(before + 1) - x(before))).clamp(0.0, 1.0);
        let [first, second] =
            [before, before + 1].map(|line| along_line(xles, &boxes[line]).map(|(shape, _)| shape.tangents[0]));
        let blend = |(a, b): (Point, Point)| [0, 1].map(|c| a[c] + fraction * (b[c] - a[c]));
        let directions = first.zip(second).map(blend).map(|[x, y]| [x, y].map(|entry| entry / x.hypot(y))).collect();
        StationLine {
            levels: grid.centres().iter().map(|y| y / length).collect(),
            directions,
            columns: (before, fraction),
        }
    };
    (lines_per_row > 1 && (1..lines_per_row).all(|line| x(line) > x(line - 1)))
        .then(|| stations.iter().map(line_at).collect())
}

/// As [`crate::flow::LineDiagnostics::station_moments`]. If the lines have other cells by now, it interpolates.
pub fn station_moments(xles: &XlesGrid, station_lines: &[StationLine], moments: &mut [MeanAndSquare]) {
    let (stacks, grid) = (&xles.stacks, &xles.lines.filter.grid);
    let lines_per_row = stacks.sheet.counts.map_or(1, |counts| counts[0] * stacks.n);
    let Some(StationLine { levels, .. }) = station_lines.first() else { return };
    let is_same = levels.iter().copied().eq(grid.centres().iter().map(|y| y / stacks.length()));
    let mut on_cells = vec![MeanAndSquare::default(); if is_same { 0 } else { station_lines.len() * grid.cells() }];
    let sums = if is_same { &mut *moments } else { &mut on_cells[..] };
    sums.fill(MeanAndSquare::default());
    for (station, sums) in station_lines.iter().zip(sums.chunks_exact_mut(grid.cells())) {
        let (before, fraction) = station.columns;
        for (column, fraction) in [(before, 1.0 - fraction), (before + 1, fraction)] {
            let own = || (column..stacks.count()).step_by(lines_per_row).filter_map(|line| stacks.layout.slot(line));
            let column_area =
                stacks.layout.world.sum(own().map(|slot| xles.metrics.areas[slot.batch][slot.lane]).sum());
            for slot in own() {
                let weight = fraction * xles.metrics.areas[slot.batch][slot.lane] / column_area;
                for (cell, MeanAndSquare { mean, square }) in sums.iter_mut().enumerate() {
                    let u = xles.lines.velocity.batch(slot.batch)[cell][slot.lane];
                    *mean += weight * u;
                    *square += weight * (u * u + xles.lines.turnover_square(slot.batch, cell)[slot.lane]);
                }
            }
        }
    }
    stacks.layout.world.reduce(Reduction::Sum(cast_slice_mut(sums)));
    let profile = WallProfile { heights: grid.centres(), far_wall: (grid.walls() == 2).then(|| stacks.length()) };
    for (on_cells, moments) in on_cells.chunks_exact(grid.cells()).zip(moments.chunks_exact_mut(levels.len())) {
        for (moments, level) in moments.iter_mut().zip(levels) {
            *moments = profile.moments_at(level * stacks.length(), |cell| on_cells[cell]);
        }
    }
}
