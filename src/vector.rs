//! Vectors of three components.
//!
//! They are plain arrays, which is how meshes, case files and checkpoints hold them. The order of the operations is
//! fixed here, so that every layer gets the same round-off.

use std::array;

/// A position or a vector. In 2D the last component is zero.
pub type Point = [f64; 3];

/// a · b.
pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// a × b.
pub fn cross(a: Point, b: Point) -> Point {
    array::from_fn(|c| a[(c + 1) % 3] * b[(c + 2) % 3] - a[(c + 2) % 3] * b[(c + 1) % 3])
}

/// The Euclidean norm |a|.
pub fn norm(a: Point) -> f64 {
    dot(a, a).sqrt()
}

/// a / |a|.
pub fn unit(a: Point) -> Point {
    let length = norm(a);
    a.map(|component| component / length)
}

/// a − b.
pub fn difference(a: Point, b: Point) -> Point {
    array::from_fn(|c| a[c] - b[c])
}

/// a − factor b.
pub fn subtract_scaled(a: Point, factor: f64, b: Point) -> Point {
    array::from_fn(|c| a[c] - factor * b[c])
}

/// |a − b|.
pub fn distance(a: Point, b: Point) -> f64 {
    norm(difference(a, b))
}

/// factor a.
pub fn scaled(factor: f64, a: Point) -> Point {
    a.map(|component| factor * component)
}
