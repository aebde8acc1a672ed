//! What a closure can tell the statistics and the output about the scales that it models. None of it moves the flow.

use eddyline_kernels::Pack;
use eddyline_kernels::basis::Quadrature;
use serde::{Deserialize, Serialize};

use super::observation::Observation;
use crate::dg::Field;
use crate::moments::{MeanAndSquare, VelocityMoments};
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
    /// In a plane channel, the latest means over planes, at the resolution of the lines.
    fn plane_means(&mut self) -> Option<&PlaneMeans> {
        None
    }

    /// In a plane channel, starts to observe some of the steps after `time`. Gives an observation of zero duration.
    fn observe_from(&mut self, _time: f64) -> Option<Observation> {
        None
    }

    /// The observation of the step just taken, if it was observed.
    fn observation(&mut self) -> Option<Observation> {
        None
    }

    /// On a mesh whose lines run along y, the line at each of these x.
    fn station_lines(&self, _stations: &[f64]) -> Option<Vec<StationLine>> {
        None
    }

    /// For each level of each of those lines, the moments along z of the velocity in [`StationLine::directions`].
    fn station_moments(&self, _lines: &[StationLine], _moments: &mut [MeanAndSquare]) {}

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

/// Means over the planes parallel to the walls of a channel, from wall to wall.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct PlaneMeans {
    /// The distance of each plane from the first wall.
    pub heights: Vec<f64>,
    pub moments: Vec<VelocityMoments>,
}

/// The line at one station x, interpolated between two of the closure's own.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct StationLine {
    /// From 0 at the lower wall to 1 at the upper.
    pub levels: Vec<f64>,
    /// At each level, the x and y of the unit vector along which the closure knows the velocity.
    pub directions: Vec<[f64; 2]>,
    /// The index along x of the closure's line before the station, and the interpolation weight of the next.
    pub columns: (usize, f64),
}

impl StationLine {
    /// Whether stored lines are sound, and stand at the same stations as the present ones. Their levels may differ.
    pub fn fit(stored: &[Self], present: &[Self]) -> bool {
        let is_sound = |line: &Self| {
            !line.levels.is_empty() && line.levels == stored[0].levels && line.directions.len() == line.levels.len()
        };
        stored.iter().all(is_sound)
            && stored.iter().map(|line| line.columns).eq(present.iter().map(|line| line.columns))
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
