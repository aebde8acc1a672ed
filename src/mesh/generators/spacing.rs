//! Distributions of cell edges along a line: uniform, tanh and geometric.

/// The edges of `count` cells from `from` to `to`. Edge i lies at the fraction `map(i / count)` of the way.
fn edges(from: f64, to: f64, count: usize, map: impl Fn(f64) -> f64) -> Vec<f64> {
    let inner = (1..count).map(|i| from + (to - from) * map(i as f64 / count as f64));
    [from].into_iter().chain(inner).chain([to]).collect()
}

/// tanh(γ s) / tanh(γ), which departs from s by O(γ²).
fn tanh_map(gamma: f64, s: f64) -> f64 {
    if gamma * gamma < f64::EPSILON { s } else { (gamma * s).tanh() / gamma.tanh() }
}

pub fn uniform(from: f64, to: f64, count: usize) -> Vec<f64> {
    edges(from, to, count, |s| s)
}

/// Cells that shrink towards both ends.
pub fn towards_ends(from: f64, to: f64, count: usize, gamma: f64) -> Vec<f64> {
    edges(from, to, count, |s| 0.5 + 0.5 * tanh_map(gamma, 2.0 * s - 1.0))
}

/// Cells that shrink towards `from`.
pub fn towards_start(from: f64, to: f64, count: usize, gamma: f64) -> Vec<f64> {
    edges(from, to, count, |s| 1.0 - tanh_map(gamma, 1.0 - s))
}

/// Cells that grow by a constant ratio: the edges are at (e^βs − 1) / (e^β − 1).
pub fn geometric(from: f64, to: f64, count: usize, beta: f64) -> Vec<f64> {
    edges(from, to, count, |s| if beta < f64::EPSILON { s } else { (beta * s).exp_m1() / beta.exp_m1() })
}

/// Moves the inner edges of a row by the map of [`geometric`], with e^β = `ratio`.
pub fn graded(mut row: Vec<f64>, ratio: f64) -> Vec<f64> {
    let (last, beta) = (row.len() - 1, ratio.ln());
    let (from, length) = (row[0], row[last] - row[0]);
    for edge in row[1..last].iter_mut().filter(|_| beta != 0.0) {
        *edge = from + length * (beta * (*edge - from) / length).exp_m1() / beta.exp_m1();
    }
    row
}

/// The β of [`geometric`] that starts at the spacing `first`, or zero if uniform cells are no larger than that.
pub fn growth_exponent(length: f64, count: usize, first: f64) -> f64 {
    let mean_over_first = length / (count as f64 * first);
    if mean_over_first <= 1.0 {
        return 0.0;
    }
    // Bisection on (e^β − 1) / β, which lies between e^(β/2) and e^β.
    let (mut low, mut high) = (mean_over_first.ln(), 2.0 * mean_over_first.ln());
    for _ in 0..f64::MANTISSA_DIGITS {
        let beta = (low + high) / 2.0;
        if beta.exp_m1() / beta < mean_over_first { low = beta } else { high = beta }
    }
    low
}

/// Joins rows of edges, each of which starts where the last one ends.
pub fn concatenate(rows: impl IntoIterator<Item = Vec<f64>>) -> Vec<f64> {
    rows.into_iter().enumerate().flat_map(|(index, row)| row.into_iter().skip(usize::from(index > 0))).collect()
}

/// The same edges from the other end.
pub fn reversed(mut row: Vec<f64>) -> Vec<f64> {
    row.reverse();
    row
}
