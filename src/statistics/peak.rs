//! The peak of a periodic signal that is known at equally spaced phases.

/// The parabola is fitted to the phases within this many degrees of the largest value.
const HALF_WINDOW: f64 = 32.5;
/// A signal alternates if its mean is below this fraction of its largest magnitude.
const ALTERNATING: f64 = 0.1;

/// Which samples make up the peak: each with its phase from the largest, in degrees, and its sign.
pub struct PeakFit {
    phase: f64,
    samples: Vec<(usize, f64, f64)>,
}

impl PeakFit {
    /// An alternating signal has a peak in each half of its period, and both count. `None` if the phases are too few.
    pub fn new(values: &[f64]) -> Option<Self> {
        let (count, spacing) = (values.len(), 360.0 / values.len() as f64);
        let largest = (0..count).max_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs()))?;
        let alternates = count.is_multiple_of(2)
            && values.iter().sum::<f64>().abs() < ALTERNATING * count as f64 * values[largest].abs();
        let halves = if alternates { vec![(0, 1.0), (count / 2, -1.0)] } else { vec![(0, values[largest].signum())] };
        let folded = |at: usize| halves.iter().map(|(shift, sign)| sign * values[(at + shift) % count]).sum::<f64>();
        let (top, reach) =
            ((0..count).max_by(|&a, &b| folded(a).total_cmp(&folded(b)))?, (HALF_WINDOW / spacing) as usize);
        let window = |&(shift, sign): &(usize, f64)| {
            (0..=2 * reach)
                .map(move |at| ((top + count + at - reach + shift) % count, (at as f64 - reach as f64) * spacing, sign))
        };
        (reach > 0).then(|| Self { phase: top as f64 * spacing, samples: halves.iter().flat_map(window).collect() })
    }

    /// The height and the phase of the vertex of the least-squares parabola a + b x + c x².
    pub fn vertex(&self, values: &[f64]) -> [f64; 2] {
        let mean = |term: &dyn Fn(f64, f64) -> f64| {
            self.samples.iter().map(|&(at, x, sign)| term(x, sign * values[at])).sum::<f64>()
                / self.samples.len() as f64
        };
        // In a symmetric window, 1, x and x² − ⟨x²⟩ are orthogonal.
        let square = mean(&|x, _| x * x);
        let (b, c) =
            (mean(&|x, y| x * y) / square, mean(&|x, y| (x * x - square) * y) / mean(&|x, _| (x * x - square).powi(2)));
        let offset = if c < 0.0 { (-b / (2.0 * c)).clamp(-HALF_WINDOW, HALF_WINDOW) } else { 0.0 };
        [mean(&|_, y| y) + b * offset + c * (offset * offset - square), self.phase + offset]
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn the_peak_of_a_sinusoid_is_found_between_its_samples() {
        for (mean, phase, count) in [(0.0, 79.0, 24), (0.0, 352.0, 12), (3.0, 200.0, 36)] {
            let values: Vec<f64> = (0..count)
                .map(|at| mean + 2.0 * f64::to_radians(360.0 * at as f64 / count as f64 - phase).cos())
                .collect();
            let [height, found] = PeakFit::new(&values).unwrap().vertex(&values);
            assert_abs_diff_eq!(height, mean + 2.0, epsilon = 0.003);
            assert_abs_diff_eq!(found.rem_euclid(360.0), phase, epsilon = 0.3);
        }
        assert!(PeakFit::new(&[0.0, 1.0, 0.0, -1.0]).is_none());
    }
}
