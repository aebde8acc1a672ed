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
                for (cell, sample) in
                    samples.chunks_exact_mut(line_sample::width(scalars.len() / cells)).enumerate().take(cells)
                {
                    let stretch = stretch.scalar(lines.filter.grid.box_of(cell));
                    // The mean of the cell's two faces. Nothing passes the last face, unless the line is periodic.
                    let flux = |quantity: usize| {
                        let Some(fluxes) = fluxes else { return Pack::zero() };
                        let faces = &fluxes[quantity * cells..][..cells];
                        (faces[cell] + faces[cell.checked_sub(1).unwrap_or(cells - 1)]) * stretch * (0.5 / dt)
                    };
                    // That of the subgrid viscosity, which is linear across a box.
                    let subgrid_flux = |component: usize| {
                        let (Some(subgrid), at) = (&self.subgrid, grid.box_of(cell)) else { return Pack::zero() };
                        let (faces, width) =
                            (&subgrid_fluxes[component * boxes..][..boxes], self.stacks.box_widths[at]);
                        let [lower, upper] = [(at + boxes - 1) % boxes, at].map(|face| faces[face].cast::<f64>());
                        let fraction = (grid.centres()[cell] - grid.faces()[grid.box_starts()[at]]) / width;
                        (lower + (upper - lower) * fraction) * stretch * width / subgrid.volume(batch, at)
                    };
                    let v = lines.advection.normal_velocity(batch, cell) * stretch;
                    sample[..line_sample::SCALARS].copy_from_slice(&[
                        velocity[cell],
                        velocity[cells + cell],
                        v,
                        lines.turnover_square(batch, cell),
                        flux(0) + subgrid_flux(0),
                        flux(1) + subgrid_flux(1),
                    ]);
                    for (scalar, pair) in sample[line_sample::SCALARS..].chunks_exact_mut(2).enumerate() {
                        (pair[0], pair[1]) = (scalars[scalar * cells + cell], flux(2 + scalar));
                    }
                }
            },
        );
    }
}
