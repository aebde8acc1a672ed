//! What the cosine transform of a record says about the error of its mean.
//!
//! The coefficients X_j = ∫ √2 cos(jπs) x(s) ds of a stationary record on 0 < s < 1 are nearly independent and normal,
//! and X₀, without the √2, is the error of its mean. Their variances follow the spectrum, which is unknown. A short
//! record often looks less correlated than it is, so a single fit of the spectrum gives too narrow an interval. Instead
//! each of a family of spectra is weighted by its likelihood, and a coefficient that was left out has a mixture of
//! Student's distributions.

use std::f64::consts::{PI, SQRT_2};
use std::sync::LazyLock;

/// The cosines that are used. Faster ones say little about the mean, and need not follow the spectra below.
const COSINES: usize = 32;
/// The lengths of the record that are considered, in correlation times. The longest is almost white noise.
const SPANS: [f64; 9] = [0.75, 1.5, 3.0, 6.0, 12.0, 24.0, 48.0, 96.0, 192.0];
/// How many of the first `SPANS` are also considered as a slow mode under white noise.
const SLOW_SPANS: usize = 7;
/// The spectral density of such a mode at zero frequency, over that of the white noise.
const SLOW_DENSITIES: [f64; 6] = [1.0, 4.0, 16.0, 64.0, 256.0, 1024.0];

/// The spectra. For each span, the mode alone and the mode under white noise are equally likely beforehand.
static MODELS: LazyLock<Vec<NoiseModel>> = LazyLock::new(|| {
    let alone = SPANS.iter().map(|&span| NoiseModel::new(span, 0.0, 1.0));
    let under_noise = SPANS[..SLOW_SPANS].iter().flat_map(|&span| {
        SLOW_DENSITIES.map(|density| NoiseModel::new(span, 1.0 / density, 1.0 / SLOW_DENSITIES.len() as f64))
    });
    alone.chain(under_noise).collect()
});

/// A mode with the correlation exp(−`span` |Δs|), plus white noise.
struct NoiseModel {
    span: f64,
    prior: f64,
    /// Of each X_j, up to a common factor.
    variances: [f64; COSINES + 1],
}

impl NoiseModel {
    fn new(span: f64, white: f64, prior: f64) -> Self {
        let variance = |j: usize| {
            let lorentzian = 1.0 / (1.0 + (PI * j as f64 / span).powi(2));
            // The correlation that the two ends of the record cut off.
            let ends = (1.0 - (-1_f64).powi(j as i32) * (-span).exp()) * if j == 0 { 1.0 } else { 2.0 };
            lorentzian * (1.0 - ends * lorentzian / span) + white
        };
        Self { span, prior, variances: std::array::from_fn(variance) }
    }
}

/// X₁, X₂ and so on, of evenly spaced values.
pub fn cosine_transform(record: &[f64]) -> Vec<f64> {
    let n = record.len() as f64;
    let coefficient = |j: usize| {
        let term = |(i, value): (usize, &f64)| value * (PI * j as f64 * (i as f64 + 0.5) / n).cos();
        SQRT_2 / n * record.iter().enumerate().map(term).sum::<f64>()
    };
    (1..record.len().min(COSINES + 1)).map(coefficient).collect()
}

/// The distribution of one coefficient, given those that follow it.
pub struct Posterior {
    freedom: usize,
    components: Vec<Component>,
}

/// Student's distribution with this scale, as one model predicts it.
struct Component {
    span: f64,
    probability: f64,
    scale: f64,
}

impl Posterior {
    /// That of X_`index`, among the models with a span of `shortest_span` or more. The amplitude of the noise has
    /// Jeffreys's prior, so that the unit of the record does not matter.
    pub fn new(index: usize, following: &[f64], shortest_span: f64) -> Self {
        // An even number gives Student's distribution a closed form.
        let following = &following[..following.len() / 2 * 2];
        let freedom = following.len();
        let unit = following.iter().fold(f64::MIN_POSITIVE, |largest, x| x.abs().max(largest));
        let component = |model: &NoiseModel| {
            let variances = &model.variances[index + 1..][..freedom];
            let squares: f64 = following.iter().zip(variances).map(|(x, variance)| (x / unit).powi(2) / variance).sum();
            // The sum is below 1/2 only if the record is constant.
            let likelihood =
                variances.iter().map(|variance| variance * squares.max(0.5)).product::<f64>().sqrt().recip();
            let scale = unit * (model.variances[index] * squares / freedom as f64).sqrt();
            Component { span: model.span, probability: model.prior * likelihood, scale }
        };
        let mut components: Vec<_> = MODELS.iter().filter(|model| model.span >= shortest_span).map(component).collect();
        let total: f64 = components.iter().map(|component| component.probability).sum();
        components.iter_mut().for_each(|component| component.probability /= total);
        Self { freedom, components }
    }

    /// The probability that the coefficient is smaller in magnitude than `bound`.
    pub fn probability_within(&self, bound: f64) -> f64 {
        self.components.iter().map(|each| each.probability * student_within(bound / each.scale, self.freedom)).sum()
    }

    /// The bound that holds the coefficient with this `probability`, of at most 0.99, by bisection.
    pub fn bound(&self, probability: f64) -> f64 {
        let (mut low, mut high) = (0.0, 10.0 * self.components.iter().fold(0.0, |most, each| each.scale.max(most)));
        for _ in 0..24 {
            let middle = (low + high) / 2.0;
            *(if self.probability_within(middle) < probability { &mut low } else { &mut high }) = middle;
        }
        high
    }

    /// The probability that the record is shorter than `span` correlation times of its slowest mode.
    pub fn probability_shorter_than(&self, span: f64) -> f64 {
        self.components.iter().filter(|each| each.span < span).map(|each| each.probability).sum()
    }
}

/// P(|T| < |t|) for Student's T with an even number of degrees of freedom (Abramowitz & Stegun 1964, 26.7.4).
pub(super) fn student_within(t: f64, freedom: usize) -> f64 {
    let cosine_squared = 1.0 / (1.0 + t * t / freedom as f64);
    let series = (1..freedom / 2).rev().fold(1.0, |sum, k| 1.0 + sum * cosine_squared * (1.0 - 0.5 / k as f64));
    (1.0 - cosine_squared).sqrt() * series
}
