//! Time averages, with confidence intervals that allow for correlation in time.

mod inference;
mod posterior;
mod series;
#[cfg(test)]
mod tests;

pub use series::{Estimate, Series};
