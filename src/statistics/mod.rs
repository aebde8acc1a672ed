//! Averages in time, and what follows from them.

mod series;

pub use series::{Estimate, Series};
