//! The choice of closure, and its constants.

use super::Law;

#[derive(Clone, Debug)]
pub enum Model {
    None,
    Odt(OdtSettings),
    WallStress(WallStressSettings),
    SpalartAllmaras(SaSettings),
    /// Krank's wall model for LES (2019, chapter 10).
    Multiscale(Option<EnrichmentSettings>),
    /// The multifractal subgrid model with no slip. With an enrichment it is Krank's chapter 7.
    Multifractal(Option<EnrichmentSettings>),
}

impl Model {
    /// Its `closure.model` in a case file.
    pub fn name(&self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Odt(_) => "odt",
            Self::WallStress(_) => "wall-stress",
            Self::SpalartAllmaras(SaSettings { detached: false, .. }) => "sa",
            Self::SpalartAllmaras(_) => "ddes",
            Self::Multiscale(_) => "multiscale",
            Self::Multifractal(_) => "multifractal",
        }
    }

    pub fn enrichment(&self) -> Option<EnrichmentSettings> {
        match *self {
            Self::SpalartAllmaras(SaSettings { enrichment, .. })
            | Self::Multiscale(enrichment)
            | Self::Multifractal(enrichment) => enrichment,
            _ => None,
        }
    }

    /// Whether it models all of the turbulence, and so has steady solutions.
    pub fn is_reynolds_averaged(&self) -> bool {
        matches!(self, Self::SpalartAllmaras(SaSettings { detached: false, .. }))
    }

    /// The largest Δy⁺ that the cells on a wall should have, if there is a limit.
    pub fn thickest_wall_cell(&self) -> Option<f64> {
        match (self, self.enrichment()) {
            (Self::SpalartAllmaras(_) | Self::Multiscale(_), None) => Some(8.0),
            (Self::Multiscale(_) | Self::Multifractal(_), Some(_)) => Some(90.0),
            (Self::SpalartAllmaras(sa), Some(_)) => Some(if sa.detached { 150.0 } else { 2500.0 }),
            _ => None,
        }
    }

    /// A factor on the default CFL number. Parallel flow, as in a steady RANS solution, is the least stable.
    pub fn cfl_factor(&self) -> f64 {
        if self.is_reynolds_averaged() { 0.75 } else { 1.0 }
    }

    /// The defaults for this closure. `is_unbounded` if every side is periodic.
    ///
    /// With ODT lines, a strong penalty adds friction where the DG field nearly resolves the wall layer. A weak
    /// one needs the damping of the subgrid viscosity, which comes with the eddies. In the multiscale model a strong one
    /// damps the eddies that have to carry the stress on a coarse mesh.
    ///
    /// In an unbounded flow the lines take the energy from the cut-off, where the upwind flux would leave them none.
    pub fn stabilisation(&self, is_unbounded: bool) -> Stabilisation {
        let (divergence_penalty, upwinding) = match self {
            Self::Odt(odt) if odt.eddy_rate > 0.0 && is_unbounded => (1.0, 0.14),
            Self::Odt(odt) if odt.eddy_rate > 0.0 => (0.05, 1.0),
            Self::Multiscale(_) | Self::Multifractal(Some(_)) => (0.02, 1.0),
            _ => (1.0, 1.0),
        };
        Stabilisation { divergence_penalty, upwinding }
    }
}

/// The numerical damping that suits a closure.
#[derive(Clone, Copy, Debug)]
pub struct Stabilisation {
    /// ζ* of the div-div penalty.
    pub divergence_penalty: f64,
    /// θ of the convective flux.
    pub upwinding: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct WallStressSettings {
    /// The distance from the wall at which the law meets the resolved flow; by default, one for each face.
    pub matching_height: Option<f64>,
    pub subgrid: Subgrid,
}

/// A subgrid-scale model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subgrid {
    None,
    EddyViscosity(ViscosityFormula),
    Multifractal,
}

impl Subgrid {
    /// Each with its `closure.subgrid` in a case file.
    pub const NAMED: [(&str, Self); 4] = [
        ("none", Self::None),
        ("vreman", Self::EddyViscosity(ViscosityFormula::Vreman)),
        ("wale", Self::EddyViscosity(ViscosityFormula::Wale)),
        ("multifractal", Self::Multifractal),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMED.into_iter().find(|named| named.1 == self).map_or("", |named| named.0)
    }
}

/// An algebraic eddy viscosity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ViscosityFormula {
    Vreman,
    Wale,
}

#[derive(Clone, Copy, Debug)]
pub struct SaSettings {
    /// Whether it is delayed detached-eddy simulation.
    pub detached: bool,
    pub enrichment: Option<EnrichmentSettings>,
}

/// The velocity in the cells on walls gains this law times a polynomial of this degree, 0 or 1.
#[derive(Clone, Copy, Debug)]
pub struct EnrichmentSettings {
    pub law: Law,
    pub degree: usize,
}

/// The constants of the ODT closure. The defaults are calibrated on wall-bounded shear flows.
#[derive(Clone, Debug)]
pub struct OdtSettings {
    /// C, which scales the eddy rate; zero switches eddies off.
    pub eddy_rate: f64,
    /// Z, the viscous penalty that suppresses small eddies.
    pub viscous_penalty: f64,
    /// The longest eddy: in boxes along its line, or beside a wall in filter widths, if that is longer.
    pub largest_eddy: f64,
    /// C_emc of the ensemble mean closure, on lines with no wall.
    pub ensemble_mean: f64,
    /// The fewest cells of a line in a box of the mean width, which is a DG cell's over k + 1.
    pub line_cells: usize,
    pub grids: Grids,
    pub deconvolution: Deconvolution,
    pub seed: u64,
}

/// Which stacks carry lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grids {
    /// Those that leave a wall.
    Walls,
    /// Those of all three mesh directions.
    All,
    /// Those between the walls of a channel, each on its own: ODT with no DG field.
    Alone,
}

/// How box means become values on a line: by a cubic spline, or by Glawe's limited reconstruction.
#[derive(Clone, Copy, Debug)]
pub enum Deconvolution {
    Smooth,
    Multilevel,
}

impl Default for OdtSettings {
    fn default() -> Self {
        Self {
            eddy_rate: 7.0,
            viscous_penalty: 440.0,
            largest_eddy: 2.4,
            ensemble_mean: 0.002,
            line_cells: 3,
            grids: Grids::Walls,
            deconvolution: Deconvolution::Smooth,
            seed: 1,
        }
    }
}
