//! The spectra along periodic lines.

use std::f64::consts::PI;

use eddyline_kernels::Pack;

use crate::closure::xles::grid::XlesGrid;

/// As [`crate::flow::LineDiagnostics::line_power`], by the midpoint rule on the cells.
pub fn line_power(grids: &[XlesGrid], wave_numbers: &[f64]) -> Option<Vec<f64>> {
    let periodic: Vec<&XlesGrid> = grids.iter().filter(|xles| xles.lines.filter.grid.is_periodic()).collect();
    let power = |xles: &XlesGrid, k: f64| {
        let grid = &xles.lines.filter.grid;
        let wave = |(centre, width): (&f64, &f64)| [(k * centre).cos(), (k * centre).sin()].map(|part| part * width);
        let waves: Vec<[f64; 2]> = grid.centres().iter().zip(grid.widths()).map(wave).collect();
        let sum = xles.lines.batches.sum((), |batch, (), _| {
            let square = |line: &[Pack], part: usize| {
                let sum = line.iter().zip(&waves).fold(Pack::zero(), |sum, (&value, wave)| sum + value * wave[part]);
                sum * sum * xles.metrics.areas[batch]
            };
            let lines = xles.lines.velocity.batch(batch).chunks_exact(grid.cells());
            lines.map(|line| (square(line, 0) + square(line, 1)).sum()).sum()
        });
        let is_resolved = k * grid.length() <= PI * grid.cells() as f64;
        if is_resolved { sum / (2.0 * xles.stacks.area * grid.length().powi(2)) } else { f64::NAN }
    };
    let mean = |&k: &f64| periodic.iter().map(|xles| power(xles, k)).sum::<f64>() / periodic.len() as f64;
    (!periodic.is_empty()).then(|| wave_numbers.iter().map(mean).collect())
}
