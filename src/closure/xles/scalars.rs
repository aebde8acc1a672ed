//! The scalars on the lines of one sheet. They go through the same stages as the velocity.

use eddyline_kernels::{LANES, Pack, add_scaled};

use super::advection::Advection;
use super::column::{AtWall, Column};
use super::stacks::{Stacks, push_rounded};
use crate::dg::{CoefficientTable, Field, Space};
use crate::flow::{ScalarCondition, ScalarSettings};
use crate::mesh::{self, ALONG, Link, Point};
use crate::odt::End;
use crate::parallel::{Batches, Scratch};

/// Each field holds one scalar after another in a batch.
pub struct LineScalars {
    pub values: Field,
    /// The box means at the start of a step, and after it what the lines added to them.
    pub means: Field,
    /// As [`crate::odt::Scalars::walls`].
    pub walls: Field,
    pub drivers: Drivers,
    /// The box means of the advection that the DG field does itself.
    corrections: Field,
    /// For one scalar's advection.
    stages: [Field<f32>; 3],
}

/// What a step reads and does not change.
pub struct Drivers {
    pub settings: Vec<ScalarSettings>,
    /// The box means of the sources.
    pub sources: Field,
    /// For each batch and scalar.
    pub ends: Vec<[End; 2]>,
    /// For each scalar, how a deconvolution meets the walls.
    pub at_wall: Vec<AtWall>,
    /// Whether the DG field diffuses them along these lines too.
    pub shares_diffusion: bool,
    /// If any is buoyant: for each batch and box, each scalar's b along u, along w and along the line.
    buoyancy: Option<CoefficientTable>,
    /// Each end that stands on a wall: its batch, lane, side, boundary and position.
    feet: Vec<([usize; 4], Point)>,
}

impl LineScalars {
    pub fn new(
        space: &Space,
        settings: &[ScalarSettings],
        stacks: &Stacks,
        column: &Column,
        advection: &Advection,
    ) -> Self {
        let (count, batches, boxes) = (settings.len(), stacks.layout.batches(), column.boxes());
        let boundary = |chord: usize, side: usize| {
            let frames = &stacks.sheet.chords[chord];
            let frame = frames[side * (frames.len() - 1)];
            match space.mesh.links[6 * frame.cell + frame.face(2 * ALONG + side)] {
                Link::Boundary(boundary) if stacks.sheet.ends[side] == mesh::ChordEnd::Wall => Some(boundary),
                _ => None,
            }
        };
        let (mut feet, mut buoyancy) =
            (Vec::new(), settings.iter().any(ScalarSettings::is_buoyant).then(|| CoefficientTable::new(3 * count)));
        for (batch, lines) in stacks.layout.cells.iter().enumerate().filter(|_| count > 0) {
            let shapes = lines.map(|line| stacks.boxes(space, line.or(lines[0]).unwrap_or(0)));
            for (lane, side) in (0..LANES).flat_map(|lane| [(lane, 0), (lane, 1)]) {
                let wall = lines[lane].and_then(|line| boundary(stacks.place(line).0, side));
                feet.extend(wall.map(|wall| ([batch, lane, side, wall], shapes[lane][side * (boxes - 1)].ends[side])));
            }
            let entry = |at: usize, entry: usize| {
                Pack::from_fn(|lane| {
                    let shape = &shapes[lane][at];
                    let direction = shape.tangents.get(entry % 3).copied().unwrap_or_else(|| shape.normal());
                    (0..3).map(|axis| direction[axis] * settings[entry / 3].buoyancy[axis]).sum()
                })
            };
            buoyancy.iter_mut().for_each(|table| push_rounded(table, boxes, 3 * count, entry));
        }
        let at_wall = |scalar: &ScalarSettings| {
            let mut walls = (0..2 * stacks.sheet.chords.len()).filter_map(|end| boundary(end / 2, end % 2));
            let is_held = walls.any(|wall| matches!(scalar.boundaries[wall], ScalarCondition::Value(_)));
            if is_held { AtWall::Zero } else { AtWall::Flat }
        };
        let mut drivers = Drivers {
            settings: settings.to_vec(),
            sources: Field::zeros(batches, count * boxes),
            ends: vec![Default::default(); batches * count],
            at_wall: settings.iter().map(at_wall).collect(),
            shares_diffusion: false,
            buoyancy,
            feet,
        };
        drivers.sample_ends(0.0, |_| true);
        Self {
            values: Field::zeros(batches, count * column.grid.cells()),
            means: Field::zeros(batches, count * boxes),
            walls: Field::zeros(batches, 4 * count),
            corrections: Field::zeros(batches, count * boxes),
            stages: if count > 0 { advection.scalar_fields() } else { Default::default() },
            drivers,
        }
    }

    /// While `advection` holds the DG polynomial's velocity: finds the box means of its advection of each polynomial.
    pub fn advect_polynomials(&mut self, batches: Batches, column: &Column, advection: &Advection) {
        let (cells, boxes) = (column.grid.cells(), column.boxes());
        for scalar in 0..self.drivers.settings.len() {
            batches.each(
                (self.means.all(), self.stages[0].all()),
                #[inline(always)]
                |batch, (means, polynomial), _| {
                    let means = &mut means[scalar * boxes..][..boxes];
                    column.filter(&self.values.batch(batch)[scalar * cells..][..cells], means);
                    column.polynomial(means, polynomial);
                },
            );
            advection.carry(&mut self.stages);
            batches.each(
                self.corrections.all(),
                #[inline(always)]
                |batch, corrections, _| {
                    column.filter(self.stages[1].batch(batch), &mut corrections[scalar * boxes..][..boxes]);
                },
            );
        }
    }

    /// While it holds the lines' own velocity: advects each scalar, less what the DG field does itself.
    pub fn advect(&mut self, batches: Batches, column: &Column, advection: &Advection) {
        let (cells, boxes) = (column.grid.cells(), column.boxes());
        for (scalar, &at_wall) in self.drivers.at_wall.iter().enumerate() {
            batches.each(
                self.stages[0].all(),
                #[inline(always)]
                |batch, start, _| {
                    for (start, value) in start.iter_mut().zip(&self.values.batch(batch)[scalar * cells..]) {
                        *start = value.cast();
                    }
                },
            );
            advection.carry(&mut self.stages);
            batches.each(
                self.values.all(),
                #[inline(always)]
                |batch, values, mut scratch| {
                    let (resolved, means) =
                        (scratch.take(cells), &self.corrections.batch(batch)[scalar * boxes..][..boxes]);
                    column.deconvolve(means, at_wall, resolved, scratch);
                    let changes = self.stages[1].batch(batch).iter().zip(&*resolved);
                    for (value, (change, &resolved)) in values[scalar * cells..].iter_mut().zip(changes) {
                        *value += change.cast() - resolved;
                    }
                },
            );
        }
    }
}

impl Drivers {
    /// Sets the conditions that are `wanted` to their values at `time`.
    pub fn sample_ends(&mut self, time: f64, wanted: impl Fn(&ScalarSettings) -> bool) {
        for (index, scalar) in self.settings.iter().enumerate().filter(|(_, scalar)| wanted(scalar)) {
            for &([batch, lane, side, boundary], position) in &self.feet {
                let (end, condition) =
                    (&mut self.ends[batch * self.settings.len() + index][side], &scalar.boundaries[boundary]);
                end.is_held[lane] = f64::from(matches!(condition, ScalarCondition::Value(_)));
                end.given[lane] = condition.function().at(position, time);
            }
        }
    }

    /// Sets the sources in the cells of a batch, and adds to the box means what they bring in a step.
    #[inline(always)]
    pub fn find_sources(
        &self,
        column: &Column,
        batch: usize,
        dt: f64,
        [sources, means]: [&mut [Pack]; 2],
        mut scratch: Scratch,
    ) {
        let coarse = self.sources.batch(batch);
        for (coarse, fine) in coarse.chunks_exact(column.boxes()).zip(sources.chunks_exact_mut(column.grid.cells())) {
            column.deconvolve(coarse, AtWall::Flat, fine, scratch.lend());
        }
        add_scaled(means, dt, coarse);
    }

    /// Adds the buoyancy of the scalars' small scales to the force across the lines; that of the box means is in it already.
    ///
    /// Gives [`crate::odt::Scalars::lifts`].
    #[inline(always)]
    pub fn add_buoyancy<'a>(
        &self,
        column: &Column,
        batch: usize,
        [values, stretch]: [&[Pack]; 2],
        force: &mut [Pack],
        scratch: &mut Scratch<'a>,
    ) -> &'a [Pack] {
        let Some(rows) = self.buoyancy.as_ref().map(|table| table.group(batch)) else { return &[] };
        let (cells, boxes) = (column.grid.cells(), column.boxes());
        let (lifts, means, smooth) =
            (scratch.take(self.settings.len() * boxes), scratch.take(boxes), scratch.take(cells));
        for (scalar, (line, lifts)) in values.chunks_exact(cells).zip(lifts.chunks_exact_mut(boxes)).enumerate() {
            for (at, lift) in lifts.iter_mut().enumerate() {
                *lift = rows.entry(at, 3 * scalar + 2) * stretch[at.min(stretch.len() - 1)];
            }
            for tangent in (0..2).filter(|tangent| rows.uses(3 * scalar + tangent)) {
                column.filter(line, means);
                column.deconvolve(means, AtWall::Flat, smooth, scratch.lend());
                for (at, range) in column.grid.box_starts().windows(2).enumerate() {
                    for cell in range[0]..range[1] {
                        force[tangent * cells + cell] +=
                            rows.entry(at, 3 * scalar + tangent) * (line[cell] - smooth[cell]);
                    }
                }
            }
        }
        lifts
    }

    /// Turns the box means that the sources alone would give into what the lines added to them.
    #[inline(always)]
    pub fn find_increments(
        &self,
        column: &Column,
        dt: f64,
        [values, stretch]: [&[Pack]; 2],
        means: &mut [Pack],
        mut scratch: Scratch,
    ) {
        let (after, lines) = (scratch.take(column.boxes()), values.chunks_exact(column.grid.cells()));
        for ((scalar, line), means) in self.settings.iter().zip(lines).zip(means.chunks_exact_mut(column.boxes())) {
            column.filter(line, after);
            for (mean, &after) in means.iter_mut().zip(&*after) {
                *mean = after - *mean;
            }
            if self.shares_diffusion {
                column.add_diffusion(line, stretch, -dt * scalar.diffusivity, means);
            }
        }
    }
}
