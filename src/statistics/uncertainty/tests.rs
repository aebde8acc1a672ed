use approx::assert_relative_eq;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;

const TRIALS: u64 = 1000;

/// AR(1) noise: the length of the record in its correlation times, and its variance.
type Mode = (f64, f64);

/// The means of u and u² over 0 < t < 1 in some `steps` uneven steps, where u is `trend(t)` plus the modes.
fn record(seed: u64, steps: f64, modes: &[Mode], trend: impl Fn(f64) -> f64) -> Series {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut series = Series::new(2);
    let mut noise: Vec<f64> = modes.iter().map(|_| random.sample(StandardNormal)).collect();
    while series.duration() < 1.0 {
        let step = random.random_range(0.2..1.8) / steps;
        let mut u = trend(series.duration());
        for (noise, (span, variance)) in noise.iter_mut().zip(modes) {
            let (kept, fresh): (f64, f64) = ((-span * step).exp(), random.sample(StandardNormal));
            *noise = kept * *noise + (1.0 - kept * kept).sqrt() * fresh;
            u += variance.sqrt() * *noise;
        }
        series.add(step, &[u, u * u]);
    }
    series
}

#[derive(Debug)]
struct Rates {
    /// The fractions of the records that get any warning, and that of a drift.
    warned: f64,
    drifting: f64,
    /// The fraction of the intervals without a warning that hold the truth.
    coverage: f64,
    /// The median half-width, over the narrowest that would hold the truth in 95% of these records.
    width: f64,
}

fn rates(modes: &[Mode], trend: fn(f64) -> f64, f: fn(&[f64]) -> f64, truth: f64) -> Rates {
    let estimates: Vec<_> = (0..TRIALS).map(|seed| record(seed, 500.0, modes, trend).estimate(f)).collect();
    let fraction = |test: &dyn Fn(&&Estimate) -> bool| estimates.iter().filter(test).count() as f64 / TRIALS as f64;
    let quantile = |fraction: f64, of: &dyn Fn(&Estimate) -> f64| {
        let mut values: Vec<_> = estimates.iter().map(of).collect();
        values.sort_by(f64::total_cmp);
        values[(fraction * TRIALS as f64) as usize]
    };
    let error = |estimate: &Estimate| (estimate.value - truth).abs();
    let warned = fraction(&|estimate| estimate.is_rough || estimate.drifts);
    let covered = fraction(&|each| !each.is_rough && !each.drifts && error(each) < each.half_width.unwrap());
    let width = quantile(0.5, &|estimate| estimate.half_width.unwrap()) / quantile(0.95, &error);
    let rates =
        Rates { warned, drifting: fraction(&|estimate| estimate.drifts), coverage: covered / (1.0 - warned), width };
    println!("{modes:?}: {rates:.3?}");
    rates
}

/// The rates for the mean of u, which is zero once any trend has passed.
fn rates_of_mean(modes: &[Mode], trend: fn(f64) -> f64) -> Rates {
    rates(modes, trend, |mean| mean[0], 0.0)
}

#[test]
fn means_are_weighted_by_time_however_uneven_the_steps() {
    let mut series = Series::new(2);
    let mut time = 0.0;
    for step in [1e-200, 0.0, 3.0].into_iter().chain((0..5000).map(|i| 1e-3 * f64::from(1 + i % 7))) {
        series.add(step, &[time + step / 2.0, 4.0]);
        time += step;
    }
    assert_relative_eq!(series.duration(), time, max_relative = 1e-12);
    assert_relative_eq!(series.mean()[..], [time / 2.0, 4.0][..], max_relative = 1e-12);
}

#[test]
fn unwarned_intervals_cover_the_mean_of_short_records() {
    for span in [2.0, 3.0, 4.0, 6.0, 8.0] {
        let rates = rates_of_mean(&[(span, 1.0)], |_| 0.0);
        assert!(rates.coverage >= 0.9 && rates.warned < 0.5, "{span}: {rates:?}");
    }
}

#[test]
fn unwarned_intervals_cover_the_mean_of_a_slow_mode_under_fast_noise() {
    for (slow, fast) in [((4.0, 0.03), 500.0), ((4.0, 0.1), 500.0), ((4.0, 0.3), 100.0), ((8.0, 0.5), 200.0)] {
        let rates = rates_of_mean(&[slow, (fast, 1.0 - slow.1)], |_| 0.0);
        assert!(rates.coverage >= 0.9 && rates.warned < 0.2, "{slow:?}: {rates:?}");
    }
}

#[test]
fn long_records_get_narrow_intervals_and_rarely_a_warning() {
    for (span, widest) in [(15.0, 3.0), (30.0, 2.2), (100.0, 2.0), (500.0, 2.0)] {
        let rates = rates_of_mean(&[(span, 1.0)], |_| 0.0);
        assert!(
            rates.coverage >= 0.95 && rates.warned < 0.02 + 0.6 / span && rates.width < widest,
            "{span}: {rates:?}"
        );
    }
}

#[test]
fn intervals_cover_a_standard_deviation() {
    let rates = rates(&[(200.0, 1.0)], |_| 5.0, |mean| (mean[1] - mean[0] * mean[0]).sqrt(), 1.0);
    assert!(rates.coverage >= 0.95 && rates.warned < 0.03 && rates.width < 2.0, "{rates:?}");
}

#[test]
fn a_drift_of_two_standard_deviations_is_flagged_or_covered() {
    for (span, flagged) in [(15.0, 0.2), (30.0, 0.2), (100.0, 0.65)] {
        let ramp = rates_of_mean(&[(span, 1.0)], |t| 2.0 * t - 1.0);
        let transient = rates_of_mean(&[(span, 1.0)], |t| 2.0 * (-3.0 * t).exp());
        assert!(ramp.drifting > flagged && ramp.coverage.min(transient.coverage) >= 0.9, "{ramp:?} {transient:?}");
    }
}

#[test]
fn strong_transients_and_ramps_drift() {
    let detected = |trend| rates_of_mean(&[(100.0, 1.0)], trend).drifting;
    assert!(detected(|t| 8.0 * (-5.0 * t).exp()) > 0.9);
    assert!(detected(|t| 1e3 * (-20.0 * t).exp()) > 0.99);
    assert!(detected(|t| 5.0 * t) > 0.9);
}

#[test]
fn a_record_that_ends_constant_or_has_any_unit_gets_a_finite_interval() {
    let infer =
        |unit: f64| inference::Inference::new(&(0..100).map(|i| unit * f64::from(20 - i).max(0.0)).collect::<Vec<_>>());
    for unit in [1e-250, 1e250] {
        assert_relative_eq!(infer(unit).half_width / unit, infer(1.0).half_width, max_relative = 1e-4);
        assert!(infer(unit).drifts);
    }
}

#[test]
fn round_off_is_not_drift() {
    let mut series = Series::new(3);
    for step in 0..3000 {
        let creep = f64::from(step) * f64::EPSILON;
        series.add(0.01 + 0.001 * f64::from(step % 5), &[300.0 * (1.0 + creep), 9e4, creep]);
    }
    let functions: [fn(&[f64]) -> f64; 3] = [|mean| mean[0], |mean| mean[1] - mean[0] * mean[0], |mean| mean[2]];
    for estimate in functions.map(|f| series.estimate(f)) {
        assert!(!estimate.drifts && estimate.half_width.unwrap() < 1e-6, "{estimate:?}");
    }
}

#[test]
fn short_records_give_no_interval() {
    assert_eq!(Series::new(1).estimate(|mean| mean[0]), Estimate::single(0.0));
    assert_eq!(record(0, 9.0, &[(1.0, 1.0)], |_| 0.0).estimate(|mean| mean[0]).half_width, None);
}

#[test]
fn student_quantiles_match_the_tables() {
    for (freedom, quantile) in [(2, 4.303), (6, 2.447), (30, 2.042)] {
        assert_relative_eq!(posterior::student_within(quantile, freedom), 0.95, epsilon = 1e-4);
    }
}
