//! The curves of one run or one publication.

use std::collections::BTreeMap;

/// Pairs of x and y.
pub type Points = Vec<[f64; 2]>;

#[derive(Debug, Default)]
pub struct Dataset {
    pub label: String,
    pub is_published: bool,
    /// By figure and then by part, such as a wall or a station. They ascend in x, unless they are an outline.
    pub curves: BTreeMap<String, BTreeMap<String, Points>>,
}

impl Dataset {
    /// Leaves out the points that lack a value.
    pub fn add(&mut self, figure: &str, part: &str, points: impl Iterator<Item = [f64; 2]>) {
        let points: Points = points.filter(|point| point.iter().all(|value| value.abs() < 1e100)).collect();
        if !points.is_empty() {
            self.curves.entry(figure.to_owned()).or_default().entry(part.to_owned()).or_default().extend(points);
        }
    }

    pub fn add_sorted(&mut self, figure: &str, part: &str, across: &[f64], up: &[f64]) {
        let mut points: Points = across.iter().zip(up).map(|(&x, &y)| [x, y]).collect();
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        self.add(figure, part, points.into_iter());
    }

    /// Profiles against y, as one part for each x.
    pub fn add_stations(&mut self, quantity: &str, [xs, ys, values]: [&[f64]; 3]) {
        let mut rows: Vec<[f64; 3]> =
            xs.iter().zip(ys).zip(values).map(|((&x, &y), &value)| [(x * 100.0).round() / 100.0, y, value]).collect();
        rows.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        for rows in rows.chunk_by(|a, b| a[0] == b[0]).filter(|rows| rows[0][0].is_finite()) {
            self.add(
                &format!("station {quantity}"),
                &rows[0][0].to_string(),
                rows.iter().map(|&[_, y, value]| [y, value]),
            );
        }
    }

    pub fn parts(&self, figure: &str) -> impl Iterator<Item = (&String, &Points)> {
        self.curves.get(figure).into_iter().flatten()
    }

    /// The r.m.s. and the largest difference from `other`, over the parts and the range that both have. The mean is over
    /// the abscissa.
    pub fn error(&self, other: &Self, figure: &str) -> Option<[f64; 2]> {
        let (mut length, mut integral, mut largest) = (0.0, 0.0, 0.0f64);
        for (part, wanted) in other.parts(figure) {
            let parts = self.curves.get(figure)?;
            let Some(own) = parts.get(part).or(parts.values().next().filter(|_| part.is_empty() && parts.len() == 1))
            else {
                continue;
            };
            let gaps: Points = wanted.iter().filter_map(|&[x, y]| Some([x, interpolate(own, x)? - y])).collect();
            for pair in gaps.windows(2) {
                let ([from, first], [to, second]) = (pair[0], pair[1]);
                (length, integral) =
                    (length + to - from, integral + (to - from) * (first * first + second * second) / 2.0);
                largest = largest.max(first.abs()).max(second.abs());
            }
        }
        (length > 0.0).then(|| [(integral / length).sqrt(), largest])
    }
}

fn interpolate(points: &Points, x: f64) -> Option<f64> {
    let after = points.partition_point(|point| point[0] < x);
    let [to, second] = *points.get(after)?;
    if to == x {
        return Some(second);
    }
    let [from, first] = points[after.checked_sub(1)?];
    Some(first + (second - first) * (x - from) / (to - from))
}
