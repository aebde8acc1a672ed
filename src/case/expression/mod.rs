//! Arithmetic over constants, position and time, with the precedence of written mathematics: −x² is −(x²).
//!
//! We keep our own small parser instead of a crate, since an error must give the bytes at fault with a hint, and the
//! reader must know which names an expression uses: to order the constants, to tell steady fields from unsteady ones,
//! and to see which constants a resumed run may change. Every value is floating-point, so 1/3 is not 0.

mod parser;
#[cfg(test)]
mod tests;
mod token;
mod tree;

use std::ops::Range;
use std::sync::Arc;

use super::constants::Constants;
use crate::dg::Function;
use token::TokenKind;
use tree::{Expression, TIME, VARIABLES};

/// The limit on an expression, in bytes.
const MAX_LENGTH: usize = 4096;

/// Which variables an expression may use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    /// No variable: the value is a single number.
    Number,
    /// x, y, z and t: the value is a field.
    Field,
}

/// An error in the bytes `span` of an expression.
#[derive(Debug)]
pub struct ParseError {
    pub span: Range<usize>,
    pub problem: String,
    pub hint: String,
}

impl ParseError {
    fn new(span: Range<usize>, problem: impl Into<String>, hint: impl Into<String>) -> Self {
        Self { span, problem: problem.into(), hint: hint.into() }
    }
}

/// Parses `text` into a constant, steady or unsteady function, according to the variables that it uses.
pub fn compile(text: &str, constants: &Constants, scope: Scope) -> Result<Function, ParseError> {
    if text.len() > MAX_LENGTH {
        let hint = "Shorten it, by moving parts into [constants].";
        return Err(ParseError::new(0..text.len(), format!("is longer than {MAX_LENGTH} bytes"), hint));
    }
    Ok(match parser::parse(text, constants, scope)? {
        Expression::Number(value) => Function::Constant(value),
        tree if !tree.uses(&(0..TIME)) => Function::Uniform(Arc::new(move |t| tree.evaluate(&[0.0, 0.0, 0.0, t]))),
        tree if tree.uses(&(TIME..TIME + 1)) => {
            Function::Unsteady(Arc::new(move |[x, y, z], t| tree.evaluate(&[x, y, z, t])))
        }
        tree => Function::Steady(Arc::new(move |[x, y, z]| tree.evaluate(&[x, y, z, 0.0]))),
    })
}

/// The distinct names of constants and variables in `text`.
pub fn names(text: &str) -> Vec<&str> {
    let tokens = token::split(text);
    let is_value = |pair: &&[token::Token]| pair[0].kind == TokenKind::Name && pair[1].text != "(";
    let mut names: Vec<_> = tokens.windows(2).filter(is_value).map(|pair| pair[0].text).collect();
    names.sort_unstable();
    names.dedup();
    names
}

/// Whether the name is taken by `pi` or a variable. A function's name is not, since brackets tell the two apart.
pub fn is_reserved(name: &str) -> bool {
    name == "pi" || VARIABLES.contains(&name)
}
