//! Profiles across a plane channel, in wall units.

#[derive(Clone, Copy, Debug)]
pub struct WallUnits {
    /// Signed.
    pub stress: f64,
    pub viscosity: f64,
}

impl WallUnits {
    pub fn speed(self) -> f64 {
        self.stress.abs().sqrt()
    }

    pub fn length(self) -> f64 {
        self.viscosity / self.speed()
    }

    /// From the wall to the centre: y, y⁺, and the mean of `row` over a cell, with a side of 1, and its mirror image, with −1.
    pub fn fold(self, faces: &[f64], row: impl Fn(usize, f64) -> Vec<f64>) -> impl Iterator<Item = Vec<f64>> {
        (0..faces.len() / 2).map(move |cell| {
            let y = (faces[cell] + faces[cell + 1]) / 2.0;
            let both = row(cell, 1.0).into_iter().zip(row(faces.len() - 2 - cell, -1.0));
            [y, y / self.length()].into_iter().chain(both.map(|(lower, upper)| (lower + upper) / 2.0)).collect()
        })
    }
}

/// On each face, the flux that explains these rates of change in the cells.
pub fn flux_of(faces: &[f64], change: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut fluxes = vec![0.0];
    for (cell, ends) in faces.windows(2).enumerate() {
        fluxes.push(fluxes[cell] - change(cell) * (ends[1] - ends[0]));
    }
    fluxes
}
