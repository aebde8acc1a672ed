//! The curves of one run or one publication, and the differences between two such sets.

use std::collections::BTreeMap;

/// Pairs of abscissa and ordinate.
pub type Points = Vec<[f64; 2]>;

/// The curves of one source. They are found by the name of a quantity, such as `u_plus`, `uu_plus`, `station u` or
/// `cf`, and then by the name of a part: a wall, the x of a station, or "" if the quantity has only one curve.
#[derive(Clone, Debug, Default)]
pub struct Dataset {
    /// The source's name in legends and tables.
    pub label: String,
    /// False for a run of eddyline.
    pub is_published: bool,
    /// By quantity and then by part. The abscissa ascends, except in the `outline` of a wall.
    pub curves: BTreeMap<String, BTreeMap<String, Points>>,
}

/// One point of a reference curve, with the value of another curve there.
#[derive(Clone, Copy)]
pub struct MatchedPoint {
    pub abscissa: f64,
    pub value: f64,
    pub reference: f64,
}

/// Norms of the difference e = value − reference between curves, with integrals by the trapezoidal rule.
#[derive(Clone, Copy, Debug)]
pub struct ErrorNorms {
    /// (∫ e² dx / ∫ dx)^½.
    pub rms: f64,
    /// (∫ e² dx / ∫ reference² dx)^½.
    pub relative_l2: f64,
    /// max |e|.
    pub largest: f64,
}

impl Dataset {
    /// An empty set of published curves.
    pub fn published(label: &str) -> Self {
        Self { label: label.to_owned(), is_published: true, ..Self::default() }
    }

    /// Appends points to a curve, leaving out those that are NaN or absurdly large.
    pub fn add(&mut self, quantity: &str, part: &str, points: impl Iterator<Item = [f64; 2]>) {
        let points: Points = points.filter(|point| point.iter().all(|value| value.abs() < 1e100)).collect();
        if !points.is_empty() {
            self.curves.entry(quantity.to_owned()).or_default().entry(part.to_owned()).or_default().extend(points);
        }
    }

    /// Adds a curve from two columns, whose rows may be in any order.
    pub fn add_sorted(&mut self, quantity: &str, part: &str, abscissae: &[f64], ordinates: &[f64]) {
        let mut points: Points = abscissae.iter().zip(ordinates).map(|(&x, &y)| [x, y]).collect();
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        self.add(quantity, part, points.into_iter());
    }

    /// Adds profiles against y as `station {quantity}`, with one part for each x.
    pub fn add_stations(&mut self, quantity: &str, columns: [&[f64]; 3]) {
        self.add_profiles(&format!("station {quantity}"), columns);
    }

    /// Adds profiles against y, with one part for each value in the first column.
    pub fn add_profiles(&mut self, quantity: &str, [xs, ys, values]: [&[f64]; 3]) {
        let mut rows: Vec<[f64; 3]> =
            xs.iter().zip(ys).zip(values).map(|((&x, &y), &value)| [Self::rounded(x), y, value]).collect();
        rows.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        for rows in rows.chunk_by(|a, b| a[0] == b[0]).filter(|rows| rows[0][0].is_finite()) {
            self.add(quantity, &rows[0][0].to_string(), rows.iter().map(|&[_, y, value]| [y, value]));
        }
    }

    /// A station or a phase as it names a part: to three significant digits, since files give it with some error.
    pub fn rounded(place: f64) -> f64 {
        format!("{place:.2e}").parse().unwrap_or(place)
    }

    /// The curves of a quantity, each with the name of its part.
    pub fn parts(&self, quantity: &str) -> impl Iterator<Item = (&String, &Points)> {
        self.curves.get(quantity).into_iter().flatten()
    }

    /// For each curve of `reference` that this set has too: its points, as far as this set's curve reaches, with this
    /// set's value interpolated linearly at each.
    pub fn matched(&self, reference: &Self, quantity: &str) -> Vec<Vec<MatchedPoint>> {
        let Some(parts) = self.curves.get(quantity) else { return Vec::new() };
        let only_part = parts.values().next().filter(|_| parts.len() == 1);
        let match_part = |(part, points): (&String, &Points)| {
            Some(match_points(parts.get(part).or(only_part.filter(|_| part.is_empty()))?, points))
        };
        reference.parts(quantity).filter_map(match_part).collect()
    }

    /// The difference of a quantity from `reference`, over the parts and the range that both have.
    pub fn error(&self, reference: &Self, quantity: &str) -> Option<ErrorNorms> {
        ErrorNorms::of(&self.matched(reference, quantity))
    }

    /// That difference under the name "". If `reference` has a single curve that names no wall or line of this set,
    /// the difference of each of those instead. A station or a phase is only ever compared with its like.
    pub fn errors_by_part(&self, reference: &Self, quantity: &str) -> BTreeMap<String, ErrorNorms> {
        if let Some(error) = self.error(reference, quantity) {
            return [(String::new(), error)].into();
        }
        let [(_, points)] = reference.parts(quantity).collect::<Vec<_>>()[..] else { return BTreeMap::new() };
        let named = self.parts(quantity).filter(|_| !["station u", "phase u"].contains(&quantity));
        named
            .filter_map(|(part, curve)| Some((part.clone(), ErrorNorms::of(&[match_points(curve, points)])?)))
            .collect()
    }
}

impl ErrorNorms {
    /// Integrates over all the curves together. `None` if none has two distinct points.
    pub fn of(curves: &[Vec<MatchedPoint>]) -> Option<Self> {
        let intervals = || curves.iter().flat_map(|curve| curve.windows(2));
        let integral = |integrand: fn(&MatchedPoint) -> f64| -> f64 {
            intervals()
                .map(|ends| (ends[1].abscissa - ends[0].abscissa) * integrand(&ends[0]).midpoint(integrand(&ends[1])))
                .sum()
        };
        let (length, squared_error) = (integral(|_| 1.0), integral(|point| (point.value - point.reference).powi(2)));
        (length > 0.0).then(|| Self {
            rms: (squared_error / length).sqrt(),
            relative_l2: (squared_error / integral(|point| point.reference.powi(2))).sqrt(),
            largest: intervals().flatten().map(|point| (point.value - point.reference).abs()).fold(0.0, f64::max),
        })
    }
}

/// The points of `reference` that `curve` reaches, each with the value of `curve` there.
fn match_points(curve: &Points, reference: &Points) -> Vec<MatchedPoint> {
    let match_point = |&[abscissa, reference]: &[f64; 2]| {
        Some(MatchedPoint { abscissa, value: interpolate(curve, abscissa)?, reference })
    };
    reference.iter().filter_map(match_point).collect()
}

/// Linear interpolation; `None` beyond the ends of the curve.
fn interpolate(points: &Points, x: f64) -> Option<f64> {
    let after = points.partition_point(|point| point[0] < x);
    let [x1, y1] = *points.get(after)?;
    if x1 == x {
        return Some(y1);
    }
    let [x0, y0] = points[after.checked_sub(1)?];
    Some(y0 + (y1 - y0) * (x - x0) / (x1 - x0))
}
