//! The coefficients of Chebyshev smoothing (Adams, Brezina, Hu & Tuminaro 2003).

/// One update: d ← momentum d + gain P⁻¹(b − A x), then x ← x + d.
#[derive(Clone, Copy, Debug)]
pub struct Relaxation {
    pub momentum: f32,
    pub gain: f32,
    /// Whether x and d count as zero, whatever they hold.
    pub from_zero: bool,
    /// Whether d is x itself, as it is after a step from zero.
    pub after_zero: bool,
    /// Whether the new d must be stored.
    pub keeps_update: bool,
}

/// The updates that damp the eigenvalues of P⁻¹A between `largest / range` and `largest`.
pub fn relaxations(count: usize, largest: f64, range: f64, from_zero: bool) -> impl Iterator<Item = Relaxation> {
    let (centre, radius) = (largest * (1.0 + 1.0 / range) / 2.0, largest * (1.0 - 1.0 / range) / 2.0);
    let mut rho = radius / centre;
    (0..count).map(move |step| {
        let (mut momentum, mut gain) = (0.0, centre.recip());
        if step > 0 {
            let last = rho;
            rho = 1.0 / (2.0 * centre / radius - last);
            (momentum, gain) = (rho * last, 2.0 * rho / radius);
        }
        let [from_zero, after_zero] = [0, 1].map(|first| from_zero && step == first);
        Relaxation {
            momentum: momentum as f32,
            gain: gain as f32,
            from_zero,
            after_zero,
            keeps_update: !from_zero && step + 1 < count,
        }
    })
}
