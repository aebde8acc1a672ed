//! The coefficients of Chebyshev smoothing (Adams, Brezina, Hu & Tuminaro 2003).

/// One update: d ← momentum d + gain P⁻¹(b − A x), then x ← x + d.
#[derive(Clone, Copy, Debug)]
pub struct Relaxation {
    pub momentum: f32,
    pub gain: f32,
    /// Whether x and d count as zero, whatever they hold.
    pub from_zero: bool,
}

/// The updates that damp the eigenvalues of P⁻¹A between `largest / range` and `largest`.
pub fn relaxations(count: usize, largest: f64, range: f64, from_zero: bool) -> impl Iterator<Item = Relaxation> {
    let (centre, radius) = (largest * (1.0 + 1.0 / range) / 2.0, largest * (1.0 - 1.0 / range) / 2.0);
    let mut rho = radius / centre;
    (0..count).map(move |step| {
        if step == 0 {
            return Relaxation { momentum: 0.0, gain: centre.recip() as f32, from_zero };
        }
        let last = rho;
        rho = 1.0 / (2.0 * centre / radius - last);
        Relaxation { momentum: (rho * last) as f32, gain: (2.0 * rho / radius) as f32, from_zero: false }
    })
}
