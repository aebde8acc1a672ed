//! A parsed expression, with its constant parts already evaluated.

use std::ops::Range;

pub const VARIABLES: [&str; 4] = ["x", "y", "z", "t"];
/// The index of t among them.
pub const TIME: usize = 3;

#[derive(Clone, Copy)]
pub enum Operation {
    Unary(fn(f64) -> f64),
    Binary(fn(f64, f64) -> f64),
    /// The second argument if the first is not zero, or else the third.
    If,
}

pub const FUNCTIONS: &[(&str, Operation)] = &[
    ("sin", Operation::Unary(f64::sin)),
    ("cos", Operation::Unary(f64::cos)),
    ("tan", Operation::Unary(f64::tan)),
    ("asin", Operation::Unary(f64::asin)),
    ("acos", Operation::Unary(f64::acos)),
    ("atan", Operation::Unary(f64::atan)),
    ("atan2", Operation::Binary(f64::atan2)),
    ("sinh", Operation::Unary(f64::sinh)),
    ("cosh", Operation::Unary(f64::cosh)),
    ("tanh", Operation::Unary(f64::tanh)),
    ("exp", Operation::Unary(f64::exp)),
    ("log", Operation::Unary(f64::ln)),
    ("ln", Operation::Unary(f64::ln)),
    ("log10", Operation::Unary(f64::log10)),
    ("sqrt", Operation::Unary(f64::sqrt)),
    ("abs", Operation::Unary(f64::abs)),
    // Unlike f64::min and f64::max, these do not hide a NaN.
    ("min", Operation::Binary(|a, b| if a < b || a.is_nan() { a } else { b })),
    ("max", Operation::Binary(|a, b| if a > b || a.is_nan() { a } else { b })),
    ("floor", Operation::Unary(f64::floor)),
    ("ceil", Operation::Unary(f64::ceil)),
    ("sign", Operation::Unary(|a| if a == 0.0 { 0.0 } else { a.signum() })),
    ("step", Operation::Unary(|a| f64::from(a >= 0.0))),
    ("if", Operation::If),
];

impl Operation {
    pub fn arity(self) -> usize {
        match self {
            Self::Unary(_) => 1,
            Self::Binary(_) => 2,
            Self::If => 3,
        }
    }
}

pub enum Expression {
    Number(f64),
    /// An index into [`VARIABLES`].
    Variable(usize),
    /// An operation, with as many arguments as it takes.
    Apply(Operation, Vec<Expression>),
}

impl Expression {
    /// An operation on these arguments, or its value if they are all numbers.
    pub fn apply(operation: Operation, arguments: Vec<Self>) -> Self {
        let constant = arguments.iter().all(|argument| matches!(argument, Self::Number(_)));
        let expression = Self::Apply(operation, arguments);
        if constant { Self::Number(expression.evaluate(&[0.0; 4])) } else { expression }
    }

    pub fn evaluate(&self, variables: &[f64; 4]) -> f64 {
        match self {
            Self::Number(value) => *value,
            Self::Variable(index) => variables[*index],
            Self::Apply(operation, arguments) => {
                let argument = |index: usize| arguments[index].evaluate(variables);
                match operation {
                    Operation::Unary(function) => function(argument(0)),
                    Operation::Binary(function) => function(argument(0), argument(1)),
                    Operation::If => argument(if argument(0) != 0.0 { 1 } else { 2 }),
                }
            }
        }
    }

    /// Whether it has any of these [`VARIABLES`].
    pub fn uses(&self, variables: &Range<usize>) -> bool {
        match self {
            Self::Number(_) => false,
            Self::Variable(index) => variables.contains(index),
            Self::Apply(_, arguments) => arguments.iter().any(|argument| argument.uses(variables)),
        }
    }
}
