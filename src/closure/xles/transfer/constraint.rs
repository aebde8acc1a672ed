//! The boundary condition of a deconvolution.

/// What a deconvolution does at a wall. At a free end its derivative vanishes.
#[derive(Clone, Copy, Debug)]
pub enum WallConstraint {
    /// It vanishes, as a velocity does.
    Zero,
    /// Its derivative vanishes, as that of a force may.
    Flat,
}
