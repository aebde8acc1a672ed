//! From tokens to a tree, by precedence climbing.

use std::f64::consts::PI;

use super::token::{self, Kind, Token};
use super::tree::{FUNCTIONS, Operation, Tree, VARIABLES};
use super::{Flaw, Scope};
use crate::case::constants::Constants;
use crate::case::error::{shorten, suggest, typing_cure};

/// The limit on nesting, which bounds the parser's recursion.
const DEEPEST: usize = 64;

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Whole,
    Comparison,
    Sum,
    Product,
    Power,
}

fn infix(symbol: &str) -> Option<(Level, Operation)> {
    let (level, function): (_, fn(f64, f64) -> f64) = match symbol {
        "<" => (Level::Comparison, |a, b| f64::from(a < b)),
        "<=" => (Level::Comparison, |a, b| f64::from(a <= b)),
        ">" => (Level::Comparison, |a, b| f64::from(a > b)),
        ">=" => (Level::Comparison, |a, b| f64::from(a >= b)),
        "==" => (Level::Comparison, |a, b| f64::from(a == b)),
        "!=" => (Level::Comparison, |a, b| f64::from(a != b)),
        "+" => (Level::Sum, |a, b| a + b),
        "-" => (Level::Sum, |a, b| a - b),
        "*" => (Level::Product, |a, b| a * b),
        "/" => (Level::Product, |a, b| a / b),
        "^" | "**" => (Level::Power, |a, b| if b == 2.0 { a * a } else { a.powf(b) }),
        _ => return None,
    };
    Some((level, Operation::Binary(function)))
}

pub fn parse(text: &str, constants: &Constants, scope: Scope) -> Result<Tree, Flaw> {
    let mut parser = Parser { text, tokens: token::split(text), position: 0, depth: 0, constants, scope };
    let tree = parser.expression(Level::Whole)?;
    match parser.next() {
        Token { kind: Kind::End, .. } => Ok(tree),
        token => Err(parser.unexpected(token)),
    }
}

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<Token<'a>>,
    position: usize,
    depth: usize,
    constants: &'a Constants,
    scope: Scope,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.position.min(self.tokens.len() - 1)]
    }

    fn next(&mut self) -> Token<'a> {
        let token = self.peek();
        self.position += 1;
        token
    }

    fn take(&mut self, symbol: &str) -> bool {
        let found = self.peek().text == symbol;
        self.position += usize::from(found);
        found
    }

    /// Operands joined by operators that bind more tightly than `floor`.
    fn expression(&mut self, floor: Level) -> Result<Tree, Flaw> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(Flaw::new(self.peek().span(), format!("is nested more than {DEEPEST} deep"), "Simplify it."));
        }
        let mut tree = self.operand()?;
        let mut compared = false;
        while let Some((level, operation)) = infix(self.peek().text).filter(|(level, _)| *level > floor) {
            let operator = self.next();
            if level == Level::Comparison && std::mem::replace(&mut compared, true) {
                return Err(Flaw::new(operator.span(), "chains comparisons", "Multiply them: (0 < x) * (x < 1)."));
            }
            // Powers group to the right, and all else to the left.
            let right = self.expression(if level == Level::Power { Level::Product } else { level })?;
            tree = Tree::apply(operation, vec![tree, right]);
        }
        self.depth -= 1;
        Ok(tree)
    }

    fn operand(&mut self) -> Result<Tree, Flaw> {
        let token = self.next();
        match (token.kind, token.text) {
            (Kind::Number, text) => text.parse().map(Tree::Number).map_err(|_| {
                Flaw::new(token.span(), format!("has the bad number `{}`", shorten(text)), "Write it as 1500 or 1.5e3.")
            }),
            (Kind::Name, _) if self.take("(") => self.call(token),
            (Kind::Name, _) => self.value(token),
            (_, "+") => self.expression(Level::Product),
            (_, "-") => Ok(Tree::apply(Operation::Unary(|a| -a), vec![self.expression(Level::Product)?])),
            (_, "(") => {
                let tree = self.expression(Level::Whole)?;
                self.close().map(|()| tree)
            }
            _ => Err(self.unexpected(token)),
        }
    }

    fn close(&mut self) -> Result<(), Flaw> {
        if self.take(")") { Ok(()) } else { Err(self.unexpected(self.peek())) }
    }

    fn call(&mut self, name: Token) -> Result<Tree, Flaw> {
        let Some(&(_, operation)) = FUNCTIONS.iter().find(|function| function.0 == name.text) else {
            let names: Vec<_> = FUNCTIONS.iter().map(|function| function.0).collect();
            let problem = format!("calls the unknown function `{}`", shorten(name.text));
            let is_factor = self.value(name).is_ok();
            let cure = if is_factor { "Put a * before the bracket.".to_owned() } else { suggest(name.text, &names) };
            return Err(Flaw::new(name.span(), problem, cure));
        };
        let mut arguments = vec![self.expression(Level::Whole)?];
        while self.take(",") {
            arguments.push(self.expression(Level::Whole)?);
        }
        self.close()?;
        if arguments.len() != operation.arity() {
            let problem = format!("calls `{}` with the wrong number of arguments", name.text);
            let cure = format!("It takes {}. Commas separate arguments: write a decimal as 0.5.", operation.arity());
            return Err(Flaw::new(name.span(), problem, cure));
        }
        Ok(Tree::apply(operation, arguments))
    }

    fn value(&self, name: Token) -> Result<Tree, Flaw> {
        let variables: &[&str] = if self.scope == Scope::Field { &VARIABLES } else { &[] };
        if let Some(value) = self.constants.get(name.text).or((name.text == "pi").then_some(PI)) {
            return Ok(Tree::Number(value));
        }
        if let Some(index) = variables.iter().position(|variable| *variable == name.text) {
            return Ok(Tree::Variable(index));
        }
        let cure = if VARIABLES.contains(&name.text) {
            "This key is a single number. Only fields may use x, y, z and t.".to_owned()
        } else if FUNCTIONS.iter().any(|function| function.0 == name.text) {
            format!("Put the function's argument in brackets: {}(...).", name.text)
        } else if let Some(cure) = typing_cure(name.text) {
            cure.to_owned()
        } else {
            let known: Vec<_> = self.constants.names().chain(["pi"]).chain(variables.iter().copied()).collect();
            format!("{} Others can be defined under [constants].", suggest(name.text, &known))
        };
        Err(Flaw::new(name.span(), format!("uses the unknown name `{}`", shorten(name.text)), cure))
    }

    fn unexpected(&self, token: Token) -> Flaw {
        if token.kind == Kind::End {
            let cure = "Complete the expression, and close every bracket.";
            return Flaw::new(0..self.text.len(), "ends too early", cure);
        }
        let cure = match token.text {
            "," => typing_cure(self.text).or(Some("Write a decimal point, not a decimal comma: 0.5.")),
            text => typing_cure(text),
        };
        let cure = cure.unwrap_or("Join numbers and names with + - * / or ^, as in 2*pi, and match the brackets.");
        Flaw::new(token.span(), format!("has an unexpected `{}`", shorten(token.text)), cure)
    }
}
