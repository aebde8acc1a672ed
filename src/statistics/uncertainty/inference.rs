//! The interval of the mean of an evenly spaced, correlated record, and the reasons to doubt it.

use super::posterior::{Posterior, cosine_transform};

const CONFIDENCE: f64 = 0.95;
/// The interval is rough if the record is shorter than `ROUGH.0` correlation times with the probability `ROUGH.1`.
const ROUGH: (f64, f64) = (2.0, 0.75);
/// A record has a slope if its first cosine lies outside the range that holds, with the probability `SLOPE.1`, that of
/// a stationary record of `SLOPE.0` correlation times or more. Slower fluctuations cannot be told from a drift.
const SLOPE: (f64, f64) = (12.0, 0.985);
/// The first quarter of a record may differ from its second half by this many half-widths of the latter's interval.
const START_THRESHOLD: f64 = 3.0;

pub struct Inference {
    /// Half the 95% interval of the mean.
    pub half_width: f64,
    pub is_rough: bool,
    pub drifts: bool,
}

impl Inference {
    /// From eight values or more.
    pub fn new(record: &[f64]) -> Self {
        let cosines = cosine_transform(record);
        let error = Posterior::new(0, &cosines, 0.0);
        let has_slope = Posterior::new(1, &cosines[1..], SLOPE.0).probability_within(cosines[0]) > SLOPE.1;
        Self {
            half_width: error.bound(CONFIDENCE),
            is_rough: error.probability_shorter_than(ROUGH.0) > ROUGH.1,
            drifts: has_slope || has_transient(record),
        }
    }
}

/// Compares the first quarter with the second half, in the manner of Geweke (1992). A strong transient is curved, and
/// would pass for slow noise, so the noise comes from the second half alone.
fn has_transient(record: &[f64]) -> bool {
    let (early, late) = (&record[..record.len() / 4], &record[record.len() / 2..]);
    let late_error = Posterior::new(0, &cosine_transform(late), 0.0);
    (mean(early) - mean(late)).abs() > START_THRESHOLD * late_error.bound(CONFIDENCE)
}

fn mean(record: &[f64]) -> f64 {
    record.iter().sum::<f64>() / record.len() as f64
}
