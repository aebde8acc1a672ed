//! The statistics that a case asks for.

use super::geometry::Homogeneity;
use super::profile::ProfileLine;
use crate::flow::Spectrum;

/// The x of the profiles on a hill: those of the ERCOFTAC case UFR 3-30, in hill heights.
pub const HILL_STATIONS: [f64; 10] = [0.05, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0];

/// The results that a run can be told to wait for.
pub const AVERAGED_RESULTS: [&str; 9] = [
    "re_tau",
    "bulk_velocity_plus",
    "skin_friction",
    "separation",
    "reattachment",
    "nusselt",
    "transfer_coefficient_plus",
    "drag",
    "lift",
];

/// What a case asks for beyond what its mesh and its boundaries imply.
#[derive(Clone, Debug, Default)]
pub struct StatisticsSettings {
    /// The body whose drag and lift are wanted.
    pub body: Option<Body>,
    /// The boundary on which to find separation and reattachment.
    pub bubble: Option<usize>,
    pub profiles: Vec<ProfileLine>,
    /// The directions to average those along, in place of the ones that the mesh and the data have.
    pub homogeneous: Option<Homogeneity>,
    pub cycle: Option<Cycle>,
    /// The run stops once each named result has a half-width below this fraction of itself.
    pub precisions: Vec<(String, f64)>,
    /// The walls whose stress gets a column in the history.
    pub logged_walls: Vec<usize>,
    /// Spectra to compare with, each with its time.
    pub measured_spectra: Vec<(f64, Spectrum)>,
}

/// What the forces act on, and the scales of their coefficients 2F / (speed² area).
#[derive(Clone, Debug)]
pub struct Body {
    /// Indices into the mesh's boundaries.
    pub boundaries: Vec<usize>,
    pub speed: f64,
    /// A length in 2D.
    pub area: f64,
}

/// The period of phase averages, and the number of equally spaced phases in it.
#[derive(Clone, Copy, Debug)]
pub struct Cycle {
    pub period: f64,
    pub phases: usize,
}
