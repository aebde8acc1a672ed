use std::f64::consts::TAU;

use approx::assert_relative_eq;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;

const TRIALS: u64 = 600;

/// The means of u and u², where u is `trend(t)` plus AR(1) noise of unit variance and correlation exp(−Δt), in uneven
/// steps.
fn record(seed: u64, duration: f64, trend: impl Fn(f64) -> f64) -> Series {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut series = Series::new(2);
    let normal = |random: &mut Xoshiro256PlusPlus| {
        (-2.0 * (1.0 - random.random::<f64>()).ln()).sqrt() * (TAU * random.random::<f64>()).cos()
    };
    let mut noise = normal(&mut random);
    while series.duration() < duration {
        let step: f64 = random.random_range(0.02..0.2);
        noise = (-step).exp() * noise + (1.0 - (-2.0 * step).exp()).sqrt() * normal(&mut random);
        let u = trend(series.duration()) + noise;
        series.add(step, &[u, u * u]);
    }
    series
}

/// The fraction of the intervals given that hold the truth, and the fractions of records with an interval and with a drift.
fn rates(duration: f64, trend: impl Fn(f64) -> f64, f: impl Fn(&[f64]) -> f64, truth: f64) -> [f64; 3] {
    let estimates: Vec<_> = (0..TRIALS).map(|seed| record(seed, duration, &trend).estimate(&f)).collect();
    let fraction = |test: &dyn Fn(&&Estimate) -> bool| estimates.iter().filter(test).count() as f64 / TRIALS as f64;
    let given = fraction(&|estimate| estimate.half_width.is_some());
    let covered = fraction(&|estimate| estimate.half_width.is_some_and(|width| (estimate.value - truth).abs() < width));
    [covered / given, given, fraction(&|estimate| estimate.drifts)]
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
fn intervals_cover_the_mean_and_stationary_records_rarely_drift() {
    for duration in [15.0, 30.0, 100.0, 500.0] {
        let [coverage, given, alarms] = rates(duration, |_| 5.0, |mean| mean[0], 5.0);
        assert!(
            (0.92..0.98).contains(&coverage) && given > 0.85 && alarms <= 0.02,
            "{duration}: {coverage} {given} {alarms}"
        );
    }
}

#[test]
fn intervals_cover_a_standard_deviation() {
    let [coverage, given, alarms] = rates(200.0, |_| 5.0, |mean| (mean[1] - mean[0] * mean[0]).sqrt(), 1.0);
    assert!((0.92..0.98).contains(&coverage) && given > 0.99 && alarms <= 0.02, "{coverage} {given} {alarms}");
}

#[test]
fn transients_and_ramps_drift() {
    let detected = |trend: fn(f64) -> f64| rates(100.0, trend, |mean| mean[0], 0.0)[2];
    assert!(detected(|t| 8.0 * (-t / 20.0).exp()) > 0.9);
    assert!(detected(|t| 1e3 * (-t / 5.0).exp()) > 0.99);
    assert!(detected(|t| 0.05 * t) > 0.9);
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
    assert_eq!(record(0, 1.0, |_| 0.0).estimate(|mean| mean[0]).half_width, None);
}

#[test]
fn student_quantiles_match_the_tables() {
    for (freedom, quantile) in [(2.0, 4.303), (5.0, 2.571), (30.0, 2.042)] {
        assert_relative_eq!(inference::student(1.959_964, freedom), quantile, max_relative = 0.01);
    }
}
