//! Splits an expression into tokens.

use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TokenKind {
    Number,
    Name,
    /// An operator, a bracket, or any other character.
    Symbol,
    End,
}

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    start: usize,
}

impl Token<'_> {
    pub fn span(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }
}

/// The tokens of `text`, of which the last is [`TokenKind::End`].
pub fn split(text: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let (kind, length) = if first.is_ascii_digit() || first == '.' {
            (TokenKind::Number, number_length(rest))
        } else if first.is_alphabetic() || first == '_' {
            (TokenKind::Name, prefix_length(rest, |c| c.is_alphabetic() || c.is_ascii_digit() || c == '_'))
        } else if ["**", "<=", ">=", "==", "!="].iter().any(|pair| rest.starts_with(pair)) {
            (TokenKind::Symbol, 2)
        } else {
            (TokenKind::Symbol, first.len_utf8())
        };
        tokens.push(Token { kind, text: &rest[..length], start: text.len() - rest.len() });
        rest = rest[length..].trim_start();
    }
    tokens.push(Token { kind: TokenKind::End, text: "", start: text.len() });
    tokens
}

/// The length of the number at the start of `text`, with its exponent if it has one.
fn number_length(text: &str) -> usize {
    let mantissa = prefix_length(text, |c| c.is_ascii_digit() || c == '.');
    let Some(exponent) = text[mantissa..].strip_prefix(['e', 'E']) else { return mantissa };
    let unsigned = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    match prefix_length(unsigned, |c| c.is_ascii_digit()) {
        0 => mantissa,
        digits => text.len() - unsigned.len() + digits,
    }
}

/// The length of the start of `text` whose characters all pass the test.
fn prefix_length(text: &str, test: impl Fn(char) -> bool) -> usize {
    text.find(|c| !test(c)).unwrap_or(text.len())
}
