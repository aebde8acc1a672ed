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
    /// Varies in time only, so one sample serves all points.
    Uniform(Arc<dyn Fn(f64) -> f64 + Send + Sync>),
    Unsteady(Arc<dyn Fn(Point, f64) -> f64 + Send + Sync>),
}

impl Function {
    pub fn at(&self, point: Point, time: f64) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::Steady(function) => function(point),
            Self::Uniform(function) => function(time),
            Self::Unsteady(function) => function(point, time),
        }
    }

    pub fn is_unsteady(&self) -> bool {
        matches!(self, Self::Uniform(_) | Self::Unsteady(_))
    }

    /// Whether it is the same at all points.
    pub fn is_uniform(&self) -> bool {
        matches!(self, Self::Constant(_) | Self::Uniform(_))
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
            Self::Uniform(_) => write!(formatter, "f(t)"),
            Self::Unsteady(_) => write!(formatter, "f(x, t)"),
        }
    }
}
