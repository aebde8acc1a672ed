//! The results that measure a run's whole profiles against the reference curves of its case.

use super::dataset::{Dataset, ErrorNorms, MatchedPoint};
use super::record::{RunTable, curves_of_tables};
use crate::statistics::ResultTable;

/// The errors of the r.m.s. velocities start at this y⁺. Below it, log y would give the viscous sublayer any weight.
const LOWEST_Y_PLUS: f64 = 5.0;

/// Each error, by the name of its result, that both the run's `tables` and the `reference` have the curves for.
pub fn profile_errors(tables: &[ResultTable], reference: &Dataset) -> Vec<(&'static str, f64)> {
    let table = |topic| tables.iter().find(|table| table.topic == topic).map(RunTable::of).unwrap_or_default();
    errors(&curves_of_tables(table), reference)
}

fn errors(run: &Dataset, reference: &Dataset) -> Vec<(&'static str, f64)> {
    let errors = [
        ("largest_u_plus_error", run.error(reference, "u_plus").map(|norms| norms.largest)),
        ("u_rms_error", fluctuation_error(run, reference, "uu_plus")),
        ("v_rms_error", fluctuation_error(run, reference, "vv_plus")),
        ("w_rms_error", fluctuation_error(run, reference, "ww_plus")),
        ("station_u_error", run.error(reference, "station u").map(|norms| norms.rms)),
        ("phase_u_error", run.error(reference, "phase u").map(|norms| norms.rms)),
        ("cf_error", run.error(reference, "cf").map(|norms| norms.rms)),
        ("layer_cf_error", largest_relative_error(run, reference, "layer cf")),
        ("shape_factor_error", largest_relative_error(run, reference, "layer shape_factor")),
    ];
    errors.into_iter().filter_map(|(name, error)| Some((name, error?))).collect()
}

fn largest_relative_error(run: &Dataset, reference: &Dataset, quantity: &str) -> Option<f64> {
    let points = run.matched(reference, quantity).concat();
    points.iter().map(|point| (point.value / point.reference - 1.0).abs()).reduce(f64::max)
}

/// The relative L2 error of the square root of a variance, with the measure d(ln y⁺).
fn fluctuation_error(run: &Dataset, reference: &Dataset, variance: &str) -> Option<f64> {
    let mut curves = run.matched(reference, variance);
    for curve in &mut curves {
        curve.retain(|point| point.abscissa >= LOWEST_Y_PLUS);
        for MatchedPoint { abscissa, value, reference } in curve {
            (*abscissa, *value, *reference) = (abscissa.ln(), value.sqrt(), reference.sqrt());
        }
    }
    ErrorNorms::of(&curves).map(|norms| norms.relative_l2)
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn fluctuations_are_weighted_evenly_in_log_y_from_the_edge_of_the_sublayer() {
        let (mut run, mut reference, y_plus) = (Dataset::default(), Dataset::default(), [1.0, 5.0, 50.0, 5000.0]);
        reference.add_sorted("vv_plus", "", &y_plus, &[4.0; 4]);
        run.add_sorted("vv_plus", "", &y_plus, &[100.0, 9.0, 4.0, 4.0]);
        // The r.m.s. is off by 1 in 2 at y⁺ = 5 alone, which stands for half of one decade in three.
        let [("v_rms_error", error)] = errors(&run, &reference)[..] else { panic!("other errors are given") };
        assert_relative_eq!(error, 0.5 / 6f64.sqrt(), max_relative = 1e-12);
    }

    #[test]
    fn stations_count_by_their_length_and_only_where_the_run_has_values() {
        let (mut run, mut reference) = (Dataset::default(), Dataset::default());
        run.add_stations("u", [&[1.0, 1.0, 2.0, 2.0], &[0.0, 3.0, 0.0, 1.0], &[0.0, 3.0, 2.0, 2.0]]);
        reference.add_stations("u", [&[1.0; 3], &[0.0, 1.0, 3.0], &[0.0, 1.0, 3.0]]);
        reference.add_stations("u", [&[2.0; 3], &[0.0, 1.0, 9.0], &[0.0, 0.0, 77.0]]);
        assert_eq!(errors(&run, &reference), [("station_u_error", 1.0)]);
    }
}
