//! Data that the user gives as a function of position and time.

use std::fmt;
use std::sync::Arc;

use crate::mesh::Point;

/// A scalar function of position and time.
#[derive(Clone)]
pub enum Function {
    Constant(f64),
    /// Varies in space only, so it is sampled once.
    Steady(Arc<dyn Fn(Point) -> f64 + Send + Sync>),
    Unsteady(Arc<dyn Fn(Point, f64) -> f64 + Send + Sync>),
}

impl Function {
    pub fn at(&self, point: Point, time: f64) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::Steady(function) => function(point),
            Self::Unsteady(function) => function(point, time),
        }
    }

    pub fn is_unsteady(&self) -> bool {
        matches!(self, Self::Unsteady(_))
    }

    pub fn is_zero(&self) -> bool {
        matches!(self, Self::Constant(value) if *value == 0.0)
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Constant(value) => write!(formatter, "{value}"),
            Self::Steady(_) => write!(formatter, "f(x)"),
            Self::Unsteady(_) => write!(formatter, "f(x, t)"),
        }
    }
}
