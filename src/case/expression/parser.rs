//! From tokens to a tree, by precedence climbing.

use std::f64::consts::PI;

use super::token::{self, Token, TokenKind};
use super::tree::{Expression, FUNCTIONS, Operation, VARIABLES};
use super::{ParseError, Scope};
use crate::case::constants::Constants;
use crate::case::error::{suggest, truncate, typo_hint};

/// The limit on nesting, which bounds the parser's recursion.
const MAX_DEPTH: usize = 64;

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Lowest,
    Comparison,
    Sum,
    Product,
    Power,
}

/// The precedence and the operation of a binary operator.
fn infix(symbol: &str) -> Option<(Precedence, Operation)> {
    let (level, function): (_, fn(f64, f64) -> f64) = match symbol {
        "<" => (Precedence::Comparison, |a, b| f64::from(a < b)),
        "<=" => (Precedence::Comparison, |a, b| f64::from(a <= b)),
        ">" => (Precedence::Comparison, |a, b| f64::from(a > b)),
        ">=" => (Precedence::Comparison, |a, b| f64::from(a >= b)),
        "==" => (Precedence::Comparison, |a, b| f64::from(a == b)),
        "!=" => (Precedence::Comparison, |a, b| f64::from(a != b)),
        "+" => (Precedence::Sum, |a, b| a + b),
        "-" => (Precedence::Sum, |a, b| a - b),
        "*" => (Precedence::Product, |a, b| a * b),
        "/" => (Precedence::Product, |a, b| a / b),
        "^" | "**" => (Precedence::Power, |a, b| if b == 2.0 { a * a } else { a.powf(b) }),
        _ => return None,
    };
    Some((level, Operation::Binary(function)))
}

pub fn parse(text: &str, constants: &Constants, scope: Scope) -> Result<Expression, ParseError> {
    let mut parser = Parser { text, tokens: token::split(text), position: 0, depth: 0, constants, scope };
    let tree = parser.expression(Precedence::Lowest)?;
    match parser.next() {
        Token { kind: TokenKind::End, .. } => Ok(tree),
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

    /// Consumes the next token if it is this symbol.
    fn take(&mut self, symbol: &str) -> bool {
        let found = self.peek().text == symbol;
        self.position += usize::from(found);
        found
    }

    /// Operands joined by operators that bind more tightly than `outer`.
    fn expression(&mut self, outer: Precedence) -> Result<Expression, ParseError> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(ParseError::new(
                self.peek().span(),
                format!("is nested more than {MAX_DEPTH} deep"),
                "Simplify it.",
            ));
        }
        let mut tree = self.operand()?;
        let mut compared = false;
        while let Some((level, operation)) = infix(self.peek().text).filter(|(level, _)| *level > outer) {
            let operator = self.next();
            if level == Precedence::Comparison && std::mem::replace(&mut compared, true) {
                return Err(ParseError::new(
                    operator.span(),
                    "chains comparisons",
                    "Multiply them: (0 < x) * (x < 1).",
                ));
            }
            // Powers group to the right, and all else to the left.
            let right = self.expression(if level == Precedence::Power { Precedence::Product } else { level })?;
            tree = Expression::apply(operation, vec![tree, right]);
        }
        self.depth -= 1;
        Ok(tree)
    }

    /// A number, a name, a call, a signed operand or an expression in brackets.
    fn operand(&mut self) -> Result<Expression, ParseError> {
        let token = self.next();
        match (token.kind, token.text) {
            (TokenKind::Number, text) => text.parse().map(Expression::Number).map_err(|_| {
                ParseError::new(
                    token.span(),
                    format!("has the bad number `{}`", truncate(text)),
                    "Write it as 1500 or 1.5e3.",
                )
            }),
            (TokenKind::Name, _) if self.take("(") => self.call(token),
            (TokenKind::Name, _) => self.value(token),
            (_, "+") => self.expression(Precedence::Product),
            (_, "-") => Ok(Expression::apply(Operation::Unary(|a| -a), vec![self.expression(Precedence::Product)?])),
            (_, "(") => {
                let tree = self.expression(Precedence::Lowest)?;
                self.close().map(|()| tree)
            }
            _ => Err(self.unexpected(token)),
        }
    }

    fn close(&mut self) -> Result<(), ParseError> {
        if self.take(")") { Ok(()) } else { Err(self.unexpected(self.peek())) }
    }

    /// The arguments of the function `name`, after its opening bracket.
    fn call(&mut self, name: Token) -> Result<Expression, ParseError> {
        let Some(&(_, operation)) = FUNCTIONS.iter().find(|function| function.0 == name.text) else {
            let names: Vec<_> = FUNCTIONS.iter().map(|function| function.0).collect();
            let problem = format!("calls the unknown function `{}`", truncate(name.text));
            let is_factor = self.value(name).is_ok();
            let hint = if is_factor { "Put a * before the bracket.".to_owned() } else { suggest(name.text, &names) };
            return Err(ParseError::new(name.span(), problem, hint));
        };
        let mut arguments = vec![self.expression(Precedence::Lowest)?];
        while self.take(",") {
            arguments.push(self.expression(Precedence::Lowest)?);
        }
        self.close()?;
        if arguments.len() != operation.arity() {
            let problem = format!("calls `{}` with the wrong number of arguments", name.text);
            let hint = format!("It takes {}. Commas separate arguments: write a decimal as 0.5.", operation.arity());
            return Err(ParseError::new(name.span(), problem, hint));
        }
        Ok(Expression::apply(operation, arguments))
    }

    /// The constant or variable `name`.
    fn value(&self, name: Token) -> Result<Expression, ParseError> {
        let variables: &[&str] = if self.scope == Scope::Field { &VARIABLES } else { &[] };
        if let Some(value) = self.constants.get(name.text).or((name.text == "pi").then_some(PI)) {
            return Ok(Expression::Number(value));
        }
        if let Some(index) = variables.iter().position(|variable| *variable == name.text) {
            return Ok(Expression::Variable(index));
        }
        let hint = if VARIABLES.contains(&name.text) {
            "This key is a single number. Only fields may use x, y, z and t.".to_owned()
        } else if FUNCTIONS.iter().any(|function| function.0 == name.text) {
            format!("Put the function's argument in brackets: {}(...).", name.text)
        } else if let Some(hint) = typo_hint(name.text) {
            hint.to_owned()
        } else {
            let known: Vec<_> = self.constants.names().chain(["pi"]).chain(variables.iter().copied()).collect();
            format!("{} Others can be defined under [constants].", suggest(name.text, &known))
        };
        Err(ParseError::new(name.span(), format!("uses the unknown name `{}`", truncate(name.text)), hint))
    }

    fn unexpected(&self, token: Token) -> ParseError {
        if token.kind == TokenKind::End {
            let hint = "Complete the expression, and close every bracket.";
            return ParseError::new(0..self.text.len(), "ends too early", hint);
        }
        let hint = match token.text {
            "," => typo_hint(self.text).or(Some("Write a decimal point, not a decimal comma: 0.5.")),
            text => typo_hint(text),
        };
        let hint = hint.unwrap_or("Join numbers and names with + - * / or ^, as in 2*pi, and match the brackets.");
        ParseError::new(token.span(), format!("has an unexpected `{}`", truncate(token.text)), hint)
    }
}
