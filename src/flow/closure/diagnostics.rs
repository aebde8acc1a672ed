//! What a closure can tell the statistics and the output about the scales that it models. None of it moves the flow.

use eddyline_kernels::Pack;
use eddyline_kernels::basis::Quadrature;
use serde::{Deserialize, Serialize};

use super::observation::Observation;
use super::roles::ResolvedForcing;
use crate::dg::{Field, Layout, Space};
use crate::mesh::{ChordSheet, PlaneLayers, Point};
use crate::moments::VelocityMoments;
use crate::odt::LineGrid;
use crate::parallel::{Batches, Scratch};

/// The modelled profiles in the cells on walls, along each wall-normal line of nodes.
pub trait WallLayer: Sync {
    /// The levels at which a line is sampled, from 0 at the wall to 1 at the opposite face.
    fn levels(&self) -> &Quadrature;

    /// The loop over boundary faces, with scratch memory for the samples of one.
    fn faces(&self) -> Batches;

    /// Sets a sample for each level of each line of a boundary face. `cell` is the nodal velocity of the face's batch.
    /// Only the lanes on a wall have a meaning.
    fn sample(
        &self,
        face: usize,
        cell: &[Pack],
        eddy_viscosity: Option<&Field>,
        samples: &mut [WallLayerSample],
        scratch: Scratch,
    );
}

/// The Cartesian components of the velocity, and then those of the modelled flux of momentum away from the wall.
pub type WallLayerSample = [[Pack; 3]; 2];

/// The fields on a closure's own lines. Each method gives `None` where it does not apply, which is the default.
pub trait LineDiagnostics {
    /// Asks for means over these planes, with u along the first of `axes` and v along the second.
    fn use_planes(&mut self, _layers: &PlaneLayers, _axes: [Point; 3]) {}

    /// The latest means over those planes, at the resolution of the lines.
    fn plane_means(&mut self) -> Option<&PlaneMeans> {
        None
    }

    /// In a plane channel, starts to observe some of the steps after `time`. Gives an observation of zero duration,
    /// or `None` unless the lines' own u is along the flow.
    fn observe_from(&mut self, _time: f64) -> Option<Observation> {
        None
    }

    /// The observation of the step just taken, if it was observed.
    fn observation(&mut self) -> Option<Observation> {
        None
    }

    /// The lines of one sheet of stacks. The sheets are numbered from zero.
    fn sheet(&self, _index: usize) -> Option<&dyn LineSheet> {
        None
    }

    /// From now on, keeps the eddies' fluxes for [`LineSheet::sample`] in the steps of this schedule.
    fn record_fluxes(&mut self, _schedule: FluxSchedule) {}

    /// For each wave number k, the mean of |∫ u exp(−iks) ds / L|² over periodic lines and their two components.
    ///
    /// It is NaN where the lines do not resolve k.
    fn line_power(&self, _wave_numbers: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// The fields on all lines, for viewing. Only the root rank gets them.
    fn fine_field(&self) -> Option<FineField> {
        None
    }

    /// Named figures for judging a run: the wall units that the lines achieved, their share of the stress, and how
    /// often each limiter acted. Every rank must call it.
    fn resolution(&self) -> Vec<(&'static str, f64)> {
        Vec::new()
    }

    /// Reasons to doubt any run on this mesh.
    fn mesh_warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// Reasons to doubt the run so far.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}

/// The steps whose number is a multiple of `stride`, from about that many steps before the time `start`.
#[derive(Clone, Copy, Debug)]
pub struct FluxSchedule {
    pub stride: u64,
    pub start: f64,
}

impl FluxSchedule {
    pub fn includes(self, step: &ResolvedForcing) -> bool {
        (step.step + 1).is_multiple_of(self.stride) && step.time + self.stride as f64 * step.dt >= self.start
    }
}

/// Means over the planes parallel to the walls of a channel, from wall to wall.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct PlaneMeans {
    /// The distance of each plane from the lower side.
    pub heights: Vec<f64>,
    pub moments: Vec<VelocityMoments>,
}

/// Gives the directions of u, w and v in each box of the line with this number. v is along the line.
pub type LineAxes<'a> = Box<dyn Fn(usize) -> Vec<[Point; 3]> + Sync + 'a>;

/// The lines on the stacks of one sheet of chords. Each chord has (k + 1)² of them.
pub trait LineSheet: Sync {
    fn chords(&self) -> &ChordSheet;

    /// Where each line is stored.
    fn layout(&self) -> &Layout;

    /// The number of each line, in the order of the chords, then of the second and the first index across a chord.
    fn line_numbers(&self) -> Vec<usize>;

    /// The cells along a line. Within a DG cell their coordinate is linear in the reference coordinate.
    fn grid(&self) -> &LineGrid;

    /// The loop over batches of lines, with scratch memory for the samples of one.
    fn batches(&self) -> Batches;

    /// For each batch, the area that each line stands on.
    fn areas(&self) -> &[Pack];

    fn axes<'a>(&'a self, space: &'a Space) -> LineAxes<'a>;

    /// Sets a [`line_sample`] for each cell of a batch, after a step of length `dt`.
    fn sample(&self, batch: usize, dt: f64, samples: &mut [Pack], scratch: Scratch);
}

/// The places in the sample of a line's cell. It starts with u, w and the v that continuity gives.
pub mod line_sample {
    /// The square of the eddies' turnover velocity, which adds to all three normal stresses. The eddies' fluxes of u and
    /// of w along the line follow it.
    pub const MODELLED: usize = 3;
    /// For each scalar, its value and the eddies' flux of it.
    pub const SCALARS: usize = 6;

    pub fn width(scalars: usize) -> usize {
        SCALARS + 2 * scalars
    }
}

/// The velocity and the scalars on the lines.
pub struct FineField {
    pub places: FineGeometry,
    pub velocity: Vec<[f32; 3]>,
    pub scalars: Vec<Vec<f32>>,
}

/// Where the values of a [`FineField`] lie.
pub enum FineGeometry {
    /// In the cells of a rectilinear grid, x fastest.
    Grid { edges: [Vec<f64>; 3] },
    /// At the points of polylines, of which `lengths` counts the points.
    Lines { lengths: Vec<usize>, positions: Vec<[f32; 3]> },
}
