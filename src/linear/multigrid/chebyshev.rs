//! Chebyshev smoothing (Adams, Brezina, Hu & Tuminaro 2003), on top of a Jacobi preconditioner P.

use eddyline_kernels::Pack;

/// One step of the recurrence: d ← `update_weight` d + `residual_weight` P⁻¹(b − A x), and then x ← x + d.
#[derive(Clone, Copy, Debug)]
pub struct ChebyshevStep {
    pub update_weight: f32,
    pub residual_weight: f32,
    /// Whether x and d count as zero, whatever they hold.
    pub from_zero: bool,
    /// Whether d is x itself, as it is after a step from zero.
    pub after_zero: bool,
    /// Whether a later step reads the new d, so that it must be stored.
    pub keeps_update: bool,
}

/// The `count` steps that damp the eigenvalues of P⁻¹A between `largest / range` and `largest`.
pub fn chebyshev_steps(count: usize, largest: f64, range: f64, from_zero: bool) -> impl Iterator<Item = ChebyshevStep> {
    let (centre, radius) = (largest * (1.0 + 1.0 / range) / 2.0, largest * (1.0 - 1.0 / range) / 2.0);
    let mut rho = radius / centre;
    (0..count).map(move |step| {
        let (mut update_weight, mut residual_weight) = (0.0, centre.recip());
        if step > 0 {
            let last = rho;
            rho = 1.0 / (2.0 * centre / radius - last);
            (update_weight, residual_weight) = (rho * last, 2.0 * rho / radius);
        }
        let [from_zero, after_zero] = [0, 1].map(|first| from_zero && step == first);
        ChebyshevStep {
            update_weight: update_weight as f32,
            residual_weight: residual_weight as f32,
            from_zero,
            after_zero,
            keeps_update: !from_zero && step + 1 < count,
        }
    })
}

/// Updates x and d, given the `correction` P⁻¹(b − A x).
#[inline(always)]
pub fn apply_step(step: ChebyshevStep, solution: &mut [Pack<f32>], update: &mut [Pack<f32>], correction: &[Pack<f32>]) {
    let ChebyshevStep { update_weight, residual_weight, from_zero, after_zero, keeps_update } = step;
    for ((solution, update), &correction) in solution.iter_mut().zip(update).zip(correction) {
        let mut change = correction * residual_weight;
        if update_weight != 0.0 {
            change += (if after_zero { *solution } else { *update }) * update_weight;
        }
        if keeps_update {
            *update = change;
        }
        *solution = if from_zero { change } else { *solution + change };
    }
}
