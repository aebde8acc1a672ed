//! Profiles across a plane channel, in wall units.

#[derive(Clone, Copy, Debug)]
pub struct WallUnits {
    /// The mean τ_w along u, with its sign.
    pub stress: f64,
    pub viscosity: f64,
}

impl WallUnits {
    /// u_τ.
    pub fn speed(self) -> f64 {
        self.stress.abs().sqrt()
    }

    /// ν / u_τ.
    pub fn length(self) -> f64 {
        self.viscosity / self.speed()
    }

    /// Folds the channel about its centre. For each cell of the lower half it gives y, y⁺, and the mean of `row(cell,
    /// 1.0)` and `row(mirror image, −1.0)`.
    pub fn fold(self, faces: &[f64], row: impl Fn(usize, f64) -> Vec<f64>) -> impl Iterator<Item = Vec<f64>> {
        (0..faces.len() / 2).map(move |cell| {
            let y = (faces[cell] + faces[cell + 1]) / 2.0;
            let both = row(cell, 1.0).into_iter().zip(row(faces.len() - 2 - cell, -1.0));
            [y, y / self.length()].into_iter().chain(both.map(|(lower, upper)| (lower + upper) / 2.0)).collect()
        })
    }
}

/// The flux F on each face with −∂F/∂y = `change` in each cell, and F = 0 on the first wall.
pub fn flux_of(faces: &[f64], change: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut fluxes = vec![0.0];
    for (cell, ends) in faces.windows(2).enumerate() {
        fluxes.push(fluxes[cell] - change(cell) * (ends[1] - ends[0]));
    }
    fluxes
}
