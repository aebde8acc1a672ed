//! The choice of closure, and its constants.

#[derive(Clone, Debug)]
pub enum Model {
    None,
    Odt(OdtSettings),
}

impl Model {
    /// The default ζ* of the div-div penalty.
    ///
    /// With ODT lines, a strong penalty adds friction where the DG field nearly resolves the wall layer.
    pub fn divergence_penalty(&self) -> f64 {
        match self {
            Self::None => 1.0,
            Self::Odt(_) => 0.05,
        }
    }
}

/// The constants of the ODT closure: one set for all flows.
#[derive(Clone, Debug)]
pub struct OdtSettings {
    /// C, which scales the eddy rate; zero switches eddies off.
    pub eddy_rate: f64,
    /// Z, the viscous penalty that suppresses small eddies.
    pub viscous_penalty: f64,
    /// The largest eddy, in boxes.
    pub largest_eddy: f64,
    /// C_emc of the ensemble mean closure, on lines with no wall.
    pub ensemble_mean: f64,
    /// The fewest cells of a line in a mean box.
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
}

#[derive(Clone, Copy, Debug)]
pub enum Deconvolution {
    Smooth,
    Multilevel,
}

impl Default for OdtSettings {
    fn default() -> Self {
        Self {
            eddy_rate: 6.5,
            viscous_penalty: 600.0,
            largest_eddy: 2.4,
            ensemble_mean: 0.002,
            line_cells: 3,
            grids: Grids::Walls,
            deconvolution: Deconvolution::Smooth,
            seed: 1,
        }
    }
}
