//! The scalars on the lines of one sheet. They go through the same stages as the velocity.

use eddyline_kernels::{LANES, Pack, add_scaled};

use super::diffusion::BoxDiffusion;
use super::geometry::{StackNeighbours, StackShapes, Stacks, push_rounded};
use super::lines::SheetLines;
use super::subgrid::StructureFunctionViscosity;
use super::transfer::{LineFilter, WallConstraint};
use crate::dg::{CoefficientTable, Field, Space};
use crate::flow::{ScalarCondition, ScalarSettings};
use crate::mesh::Point;
use crate::odt::ScalarBoundary;
use crate::parallel::Scratch;

/// What the scalars of an XLES grid have on its boxes and its ends. Each field holds one scalar after another in a batch.
pub struct GridScalars {
    /// The increments of the box means. Within a step, they hold what the means would reach without them.
    pub increments: Field,
    /// As [`crate::odt::ScalarState::walls`].
    pub walls: Field,
    /// Room for one scalar's part of `walls`, with the ghosts that take it to the wall faces.
    pub outgoing_walls: Field,
    pub forcing: ScalarForcing,
    /// Room for one scalar's box means, for its subgrid diffusion.
    box_values: Field<f32>,
}

/// The sources, the boundary conditions and the buoyancy of the scalars.
pub struct ScalarForcing {
    pub settings: Vec<ScalarSettings>,
    /// The box means of the sources.
    pub sources: Field,
    /// The conditions at the two ends, for each batch and scalar.
    pub ends: Vec<[ScalarBoundary; 2]>,
    /// For each scalar, how a deconvolution meets the walls.
    pub constraints: Vec<WallConstraint>,
    /// Whether the DG field diffuses them along these lines too.
    pub shares_diffusion: bool,
    /// If any is buoyant: for each batch and box, the acceleration b of a unit of each scalar along u, w and the line.
    buoyancy: Option<CoefficientTable>,
    /// Each end that stands on a wall: its batch, lane, side, boundary and position.
    wall_ends: Vec<([usize; 4], Point)>,
}

impl GridScalars {
    /// `wall_field` has the shape of a field that is sent to the wall faces.
    pub fn new(
        space: &Space,
        settings: &[ScalarSettings],
        (stacks, shapes): (&Stacks, &StackShapes),
        wall_field: &Field,
        shares_diffusion: bool,
    ) -> Self {
        let (count, batches, boxes) = (settings.len(), stacks.layout.batches(), stacks.height());
        let boundary = |chord: usize, end: usize| stacks.wall_at(&space.mesh, chord, end);
        let (mut wall_ends, mut buoyancy) =
            (Vec::new(), settings.iter().any(ScalarSettings::is_buoyant).then(|| CoefficientTable::new(3 * count)));
        for (batch, lines) in stacks.layout.cells.iter().enumerate().filter(|_| count > 0) {
            let shapes = shapes.of_batch(batch);
            for (lane, side) in (0..LANES).flat_map(|lane| [(lane, 0), (lane, 1)]) {
                let wall = lines[lane].and_then(|line| boundary(stacks.place(line).0, side));
                wall_ends
                    .extend(wall.map(|wall| ([batch, lane, side, wall], shapes[lane][side * (boxes - 1)].ends[side])));
            }
            let entry = |at: usize, entry: usize| {
                Pack::from_fn(|lane| {
                    let shape = &shapes[lane][at];
                    let direction = shape.tangents.get(entry % 3).copied().unwrap_or_else(|| shape.normal());
                    (0..3).map(|axis| direction[axis] * settings[entry / 3].buoyancy[axis]).sum()
                })
            };
            buoyancy.iter_mut().for_each(|table| push_rounded(table, boxes, 3 * count, &entry));
        }
        let constraint = |scalar: &ScalarSettings| {
            let mut walls = (0..2 * stacks.sheet.chords.len()).filter_map(|end| boundary(end / 2, end % 2));
            let is_dirichlet = walls.any(|wall| matches!(scalar.boundaries[wall], ScalarCondition::Value(_)));
            if is_dirichlet { WallConstraint::Zero } else { WallConstraint::Flat }
        };
        let mut forcing = ScalarForcing {
            settings: settings.to_vec(),
            sources: Field::zeros(batches, count * boxes),
            ends: vec![Default::default(); batches * count],
            constraints: settings.iter().map(constraint).collect(),
            shares_diffusion,
            buoyancy,
            wall_ends,
        };
        forcing.sample_ends(0.0, |_| true);
        Self {
            increments: Field::zeros(batches, count * boxes),
            walls: Field::zeros(batches, 4 * count),
            outgoing_walls: wall_field.clone(),
            box_values: stacks.neighbours.field(count.min(1) * boxes),
            forcing,
        }
    }

    /// Adds to the box means in `increments` the advection of each scalar's polynomial, and takes off its subgrid
    /// diffusion, at a Prandtl number of one. The advection must be prepared with the DG polynomial's velocity.
    pub fn add_box_terms(
        &mut self,
        lines: &mut SheetLines,
        neighbours: &StackNeighbours,
        subgrid: Option<&StructureFunctionViscosity>,
        dt: f64,
    ) {
        let SheetLines { filter, advection, batches, .. } = lines;
        let boxes = filter.boxes();
        for scalar in 0..self.forcing.settings.len() {
            batches.each(
                (self.box_values.all(), advection.scalar_stages[0].all()),
                #[inline(always)]
                |batch, (box_values, polynomial), _| {
                    let means = &self.increments.batch(batch)[scalar * boxes..][..boxes];
                    filter.polynomial(means, polynomial);
                    for (single, mean) in box_values.iter_mut().zip(means) {
                        *single = mean.cast();
                    }
                },
            );
            neighbours.fill_ghosts(&mut self.box_values);
            advection.advect_scalar();
            batches.each(
                self.increments.all(),
                #[inline(always)]
                |batch, increments, mut scratch| {
                    let (means, change) = (&mut increments[scalar * boxes..][..boxes], scratch.take(boxes));
                    filter.filter(advection.scalar_stages[1].batch(batch), change);
                    add_scaled(means, 1.0, change);
                    if let Some(subgrid) = subgrid {
                        change.fill(Pack::zero());
                        subgrid.add_diffusion(neighbours, batch, &self.box_values, dt, change, scratch);
                        add_scaled(means, -1.0, change);
                    }
                },
            );
        }
    }

    /// Advects each scalar on the lines. The advection must be prepared with the lines' own velocity.
    pub fn advect(&self, lines: &mut SheetLines) {
        let (cells, SheetLines { advection, batches, scalars, .. }) = (lines.cells(), lines);
        for scalar in 0..self.forcing.settings.len() {
            batches.each(
                advection.scalar_stages[0].all(),
                #[inline(always)]
                |batch, start, _| {
                    for (start, value) in start.iter_mut().zip(&scalars.batch(batch)[scalar * cells..]) {
                        *start = value.cast();
                    }
                },
            );
            advection.advect_scalar();
            batches.each(
                scalars.all(),
                #[inline(always)]
                |batch, values, _| {
                    for (value, change) in
                        values[scalar * cells..].iter_mut().zip(advection.scalar_stages[1].batch(batch))
                    {
                        *value += change.cast();
                    }
                },
            );
        }
    }
}

impl ScalarForcing {
    /// Sets the conditions that are `wanted` to their values at `time`.
    pub fn sample_ends(&mut self, time: f64, wanted: impl Fn(&ScalarSettings) -> bool) {
        for (index, scalar) in self.settings.iter().enumerate().filter(|(_, scalar)| wanted(scalar)) {
            for &([batch, lane, side, boundary], position) in &self.wall_ends {
                let (end, condition) =
                    (&mut self.ends[batch * self.settings.len() + index][side], &scalar.boundaries[boundary]);
                end.is_dirichlet[lane] = f64::from(matches!(condition, ScalarCondition::Value(_)));
                end.given[lane] = condition.function().at(position, time);
            }
        }
    }

    /// Sets the sources in the cells of a batch, and adds to the box means what they bring in a step.
    #[inline(always)]
    pub fn find_sources(
        &self,
        filter: &LineFilter,
        batch: usize,
        dt: f64,
        [sources, means]: [&mut [Pack]; 2],
        mut scratch: Scratch,
    ) {
        let coarse = self.sources.batch(batch);
        for (coarse, fine) in coarse.chunks_exact(filter.boxes()).zip(sources.chunks_exact_mut(filter.grid.cells())) {
            filter.deconvolve(coarse, WallConstraint::Flat, fine, scratch.lend());
        }
        add_scaled(means, dt, coarse);
    }

    /// Adds the buoyancy of the scalars' small scales to the force across the lines; that of the box means is in it already.
    ///
    /// Gives [`crate::odt::ScalarState::buoyancies`].
    #[inline(always)]
    pub fn add_buoyancy<'a>(
        &self,
        filter: &LineFilter,
        batch: usize,
        [values, stretch]: [&[Pack]; 2],
        force: &mut [Pack],
        scratch: &mut Scratch<'a>,
    ) -> &'a [Pack] {
        let Some(rows) = self.buoyancy.as_ref().map(|table| table.group(batch)) else { return &[] };
        let (cells, boxes) = (filter.grid.cells(), filter.boxes());
        let (buoyancies, means, smooth) =
            (scratch.take(self.settings.len() * boxes), scratch.take(boxes), scratch.take(cells));
        for (scalar, (line, buoyancies)) in
            values.chunks_exact(cells).zip(buoyancies.chunks_exact_mut(boxes)).enumerate()
        {
            for (at, buoyancy) in buoyancies.iter_mut().enumerate() {
                *buoyancy = rows.entry(at, 3 * scalar + 2) * stretch[at.min(stretch.len() - 1)];
            }
            for tangent in (0..2).filter(|tangent| rows.uses(3 * scalar + tangent)) {
                filter.filter(line, means);
                filter.deconvolve(means, WallConstraint::Flat, smooth, scratch.lend());
                for (at, range) in filter.grid.box_starts().windows(2).enumerate() {
                    for cell in range[0]..range[1] {
                        force[tangent * cells + cell] +=
                            rows.entry(at, 3 * scalar + tangent) * (line[cell] - smooth[cell]);
                    }
                }
            }
        }
        buoyancies
    }

    /// Turns the box means that would be reached without the increments into the increments.
    #[inline(always)]
    pub fn find_increments(
        &self,
        filter: &LineFilter,
        diffusion: &BoxDiffusion,
        dt: f64,
        [values, stretch]: [&[Pack]; 2],
        means: &mut [Pack],
        mut scratch: Scratch,
    ) {
        let (after, lines) = (scratch.take(filter.boxes()), values.chunks_exact(filter.grid.cells()));
        for ((scalar, line), means) in self.settings.iter().zip(lines).zip(means.chunks_exact_mut(filter.boxes())) {
            filter.filter(line, after);
            for (mean, &after) in means.iter_mut().zip(&*after) {
                *mean = after - *mean;
            }
            if self.shares_diffusion {
                diffusion.add_dg_diffusion(&filter.grid, line, stretch, -dt * scalar.diffusivity, means);
            }
        }
    }
}
