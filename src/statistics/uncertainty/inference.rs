//! Intervals and trend tests for an evenly spaced, correlated record.
//!
//! The thresholds are set so that stationary AR(1) records of 15 correlation times or more raise about 1% of false
//! alarms, or fewer.

/// The 97.5% point of the normal distribution.
const INTERVAL_QUANTILE: f64 = 1.959_964;
/// Its 99.99% point. It is this strict since removing a line from a short record also removes slow fluctuations.
const SLOPE_QUANTILE: f64 = 3.719_016;
/// The standard errors by which the start of a record may differ from its second half.
const START_THRESHOLD: f64 = 7.0;
/// With fewer independent samples than this, the correlation time is itself unknown.
const MIN_INDEPENDENT_SAMPLES: f64 = 4.0;

/// Half the 95% interval of the mean, and whether the record is too short for more than a rough one.
pub fn half_width(record: &[f64]) -> (f64, bool) {
    let mean = mean(record);
    let noise = Noise::of(&record.iter().map(|value| value - mean).collect::<Vec<_>>(), 1);
    // The window of lags is about twice as wide as τ, and each window gives one degree of freedom.
    let t = student(INTERVAL_QUANTILE, noise.independent / 2.0);
    (t * (noise.intensity / record.len() as f64).sqrt(), noise.independent < MIN_INDEPENDENT_SAMPLES)
}

/// Whether the record has a trend that its fluctuations cannot explain.
pub fn drifts(record: &[f64]) -> bool {
    has_slope(record) || has_transient(record)
}

/// Student's test of the least-squares slope.
fn has_slope(record: &[f64]) -> bool {
    let line = LinearFit::fit(record);
    line.slope.abs() > student(SLOPE_QUANTILE, line.noise.independent - 2.0) * line.slope_error
}

/// Compares the first quarter with the second half, in the manner of Geweke (1992). A strong transient is curved, and
/// would pass for slow noise about a line, so the noise comes from the second half alone.
fn has_transient(record: &[f64]) -> bool {
    let (early, late) = (&record[..record.len() / 4], &record[record.len() / 2..]);
    let variance = LinearFit::fit(late).noise.intensity * (1.0 / early.len() as f64 + 1.0 / late.len() as f64);
    (mean(early) - mean(late)).abs() > START_THRESHOLD * variance.sqrt()
}

/// A least-squares line through a record.
struct LinearFit {
    slope: f64,
    slope_error: f64,
    noise: Noise,
}

impl LinearFit {
    fn fit(record: &[f64]) -> Self {
        let times: Vec<_> = (0..record.len()).map(|i| i as f64 - (record.len() - 1) as f64 / 2.0).collect();
        let (mean, spread) = (mean(record), dot(&times, &times));
        let slope = dot(&times, record) / spread;
        let residuals: Vec<_> = record.iter().zip(&times).map(|(value, time)| value - mean - slope * time).collect();
        let noise = Noise::of(&residuals, 2);
        Self { slope, slope_error: (noise.intensity / spread).sqrt(), noise }
    }
}

/// Fluctuations of variance σ² and integrated autocorrelation time τ = 1 + 2 Σ ρₖ, in samples.
struct Noise {
    /// The long-run variance σ² τ, which is n times the variance of a mean of n samples.
    intensity: f64,
    /// The effective sample size, n / τ.
    independent: f64,
}

impl Noise {
    /// From the residuals of a fit of `parameters` parameters. The sum runs over the W lags before ρ first turns
    /// negative. Each parameter makes it too small by the factor (1 − W/n)(1 − (W + 1)/n), which is divided out.
    fn of(residuals: &[f64], parameters: i32) -> Self {
        let (n, squares) = (residuals.len() as f64, dot(residuals, residuals));
        let correlations = (1..=residuals.len() / 4).map(|lag| dot(residuals, &residuals[lag..]) / squares);
        let (window, sum) =
            correlations.take_while(|&rho| rho > 0.0).fold((0.0, 0.0), |(w, s), rho| (w + 1.0, s + rho));
        let bias = (1.0 - window / n) * (1.0 - (window + 1.0) / n);
        let time = ((1.0 + 2.0 * sum) / bias.powi(parameters)).min(n);
        Self { intensity: squares / n * time, independent: n / time }
    }
}

/// The quantile of Student's t that matches the normal quantile `z` (Abramowitz & Stegun 1964, 26.7.5). The series
/// needs two degrees of freedom, and fewer count as two.
pub(super) fn student(z: f64, freedom: f64) -> f64 {
    let s = z * z;
    let terms = [
        1.0,
        (s + 1.0) / 4.0,
        ((5.0 * s + 16.0) * s + 3.0) / 96.0,
        (((3.0 * s + 19.0) * s + 17.0) * s - 15.0) / 384.0,
        ((((79.0 * s + 776.0) * s + 1482.0) * s - 1920.0) * s - 945.0) / 92160.0,
    ];
    z * terms.iter().rev().fold(0.0, |sum, term| sum / freedom.max(2.0) + term)
}

fn mean(record: &[f64]) -> f64 {
    record.iter().sum::<f64>() / record.len() as f64
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
