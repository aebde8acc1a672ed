//! The lines of a grid, as the statistics see them on any mesh.

use eddyline_kernels::Pack;

use crate::closure::xles::geometry::StackShapes;
use crate::closure::xles::grid::XlesGrid;
use crate::dg::{Layout, Space};
use crate::flow::{LineAxes, LineSheet, line_sample};
use crate::mesh::ChordSheet;
use crate::odt::LineGrid;
use crate::parallel::{Batches, Scratch};

impl LineSheet for XlesGrid {
    fn chords(&self) -> &ChordSheet {
        &self.stacks.sheet
    }

    fn layout(&self) -> &Layout {
        &self.stacks.layout
    }

    fn line_numbers(&self) -> Vec<usize> {
        self.stacks.lines()
    }

    fn grid(&self) -> &LineGrid {
        &self.lines.filter.grid
    }

    fn batches(&self) -> Batches {
        self.lines.batches
    }

    fn areas(&self) -> &[Pack] {
        &self.metrics.areas
    }

    fn axes<'a>(&'a self, space: &'a Space) -> LineAxes<'a> {
        let shapes = StackShapes::new(space, &self.stacks);
        Box::new(move |line| shapes.frames_of_line(line).map(|frame| frame.axes()).collect())
    }

    fn sample(&self, batch: usize, dt: f64, samples: &mut [Pack], mut scratch: Scratch) {
        let (lines, cells, stretch) = (&self.lines, self.lines.cells(), self.metrics.stretch.group(batch));
        let (velocity, scalars) = (lines.velocity.batch(batch), lines.scalars.batch(batch));
        let fluxes = lines.eddy_flux.is_allocated().then(|| lines.eddy_flux.batch(batch));
        lines.batches.isa.run(
            #[inline(always)]
            || {
                let (grid, boxes) = (&lines.filter.grid, self.stacks.height());
                let subgrid_fluxes = scratch.take(2 * boxes);
                if let Some(subgrid) = &self.subgrid {
                    subgrid.fluxes_along_lines(batch, &self.box_velocity.batch(batch)[..2 * boxes], dt, subgrid_fluxes);
                }
                let (width, mut at) = (line_sample::width(scalars.len() / cells), 0);
                for (cell, sample) in samples.chunks_exact_mut(width).enumerate().take(cells) {
                    at += usize::from(cell == grid.box_starts()[at + 1]);
                    let stretch = stretch.scalar(at);
                    let flux = CellFlux { fluxes, cells, cell, stretch, dt };
                    let mut momentum_fluxes = [Pack::zero(); 2];
                    for (component, sum) in momentum_fluxes.iter_mut().enumerate() {
                        // That of the subgrid viscosity is linear across a box.
                        if let Some(subgrid) = &self.subgrid {
                            let (faces, width) =
                                (&subgrid_fluxes[component * boxes..][..boxes], self.stacks.box_widths[at]);
                            let (lower, upper) =
                                (faces[at.checked_sub(1).unwrap_or(boxes - 1)].cast::<f64>(), faces[at].cast::<f64>());
                            let fraction = (grid.centres()[cell] - grid.faces()[grid.box_starts()[at]]) / width;
                            *sum = (lower + (upper - lower) * fraction) * stretch * width / subgrid.volume(batch, at);
                        }
                        *sum += flux.of(component);
                    }
                    let v = lines.advection.normal_velocity(batch, cell) * stretch;
                    sample[..line_sample::SCALARS].copy_from_slice(&[
                        velocity[cell],
                        velocity[cells + cell],
                        v,
                        lines.turnover_square(batch, cell),
                        momentum_fluxes[0],
                        momentum_fluxes[1],
                    ]);
                    for (scalar, pair) in sample[line_sample::SCALARS..].chunks_exact_mut(2).enumerate() {
                        (pair[0], pair[1]) = (scalars[scalar * cells + cell], flux.of(2 + scalar));
                    }
                }
            },
        );
    }
}

/// The eddies' fluxes of a batch in a step of length `dt`, if any were recorded, at one of its `cells`.
struct CellFlux<'a> {
    fluxes: Option<&'a [Pack]>,
    cells: usize,
    cell: usize,
    stretch: Pack,
    dt: f64,
}

impl CellFlux<'_> {
    /// The mean of the cell's two faces. Nothing passes the last face, unless the line is periodic.
    #[inline(always)]
    fn of(&self, quantity: usize) -> Pack {
        let Some(fluxes) = self.fluxes else { return Pack::zero() };
        let (faces, below) = (&fluxes[quantity * self.cells..], self.cell.checked_sub(1).unwrap_or(self.cells - 1));
        (faces[self.cell] + faces[below]) * self.stretch * (0.5 / self.dt)
    }
}
