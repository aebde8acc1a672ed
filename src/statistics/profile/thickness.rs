//! The integral thicknesses of a boundary layer, from a profile that runs from a wall into a free stream.

use super::{Profile, ProfileRow};
use crate::statistics::averages::record::{self, VELOCITY};
use crate::vector::{difference, dot, norm, subtract_scaled, unit};

pub const COLUMNS: [&str; 11] = [
    "name",
    "x",
    "y",
    "z",
    "edge_velocity",
    "delta_99",
    "displacement_thickness",
    "momentum_thickness",
    "shape_factor",
    "re_theta",
    "cf",
];
/// The integrals end at this multiple of δ₉₉. Farther out, a slightly uneven stream would outweigh the layer.
const EDGE: f64 = 1.3;

/// The numbers of [`COLUMNS`], which follow the name. `None` unless the profile has a wall and a free stream.
pub fn row(profile: &Profile, viscosity: f64) -> Option<Vec<f64>> {
    let wall = profile.wall?;
    let height = |row: &ProfileRow| dot(difference(row.position, wall.position), wall.normal);
    let tangential = |row: &ProfileRow| {
        let relative = difference(record::vector(&row.record, VELOCITY), wall.velocity);
        subtract_scaled(relative, dot(relative, wall.normal), wall.normal)
    };
    let along = unit(tangential(profile.rows.iter().max_by(|a, b| height(a).total_cmp(&height(b)))?));
    let mut points: Vec<_> = profile.rows.iter().map(|row| [height(row), dot(tangential(row), along)]).collect();
    points.push([0.0; 2]);
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let [speed, delta, displacement, momentum] = integrals(&points).filter(|_| norm(along) > 0.5)?;
    let friction = 2.0 * dot(wall.stress, along) / (speed * speed);
    let layer = [speed, delta, displacement, momentum, displacement / momentum, speed * momentum / viscosity, friction];
    Some([&wall.position[..], &layer].concat())
}

/// U_e, δ₉₉, δ* and θ of ascending points [y, U]. The edge is the first point that lies [`EDGE`] times as high as the
/// place where U reaches 99% of its value there.
fn integrals(points: &[[f64; 2]]) -> Option<[f64; 4]> {
    let delta = |speed: f64| {
        let pair = points.windows(2).find(|pair| pair[1][1] >= 0.99 * speed)?;
        Some(pair[0][0] + (pair[1][0] - pair[0][0]) * (0.99 * speed - pair[0][1]) / (pair[1][1] - pair[0][1]))
    };
    let outer = points.last()?[1];
    let is_edge = |&[y, u]: &[f64; 2]| u > 0.9 * outer && delta(u).is_some_and(|delta| y >= EDGE * delta);
    let layer = &points[..=points.iter().position(is_edge)?];
    let speed = layer[layer.len() - 1][1];
    let integral = |term: &dyn Fn(f64) -> f64| -> f64 {
        layer
            .windows(2)
            .map(|pair| (pair[1][0] - pair[0][0]) * term(pair[0][1] / speed).midpoint(term(pair[1][1] / speed)))
            .sum()
    };
    // A line that runs on into another wall's layer has no free stream.
    (outer > 0.9 * speed).then_some([speed, delta(speed)?, integral(&|u| 1.0 - u), integral(&|u| u * (1.0 - u))])
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    fn sampled(velocity: impl Fn(f64) -> f64) -> Vec<[f64; 2]> {
        (0..=2000).map(|at| f64::from(at) / 500.0).map(|y| [y, 3.0 * velocity(y)]).collect()
    }

    #[test]
    fn pohlhausens_quartic_has_its_thicknesses_and_a_channel_none() {
        let quartic = |y: f64| 1.0 - (1.0 + y) * (1.0 - y).max(0.0).powi(3);
        let [speed, _, displacement, momentum] = integrals(&sampled(quartic)).unwrap();
        assert_relative_eq!([speed, displacement, momentum][..], [3.0, 0.3, 37.0 / 315.0][..], max_relative = 1e-4);
        assert!(integrals(&sampled(|y| quartic(y.min(4.001 - y)))).is_none());
    }
}
