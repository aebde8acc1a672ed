//! Typed access to the tables of a case. Each value knows its key, so that any check can name it.

use std::ops::{Range, RangeInclusive};

use toml_edit::{ArrayOfTables, Item, TableLike, Value};

use super::constants::Constants;
use super::error::{Highlight, KeyError, KeyPath, suggest, truncate, typo_hint};
use super::expression::{self, Scope};
use super::key::Key;
use crate::dg::Function;
use crate::mesh::Point;

/// Up to 2⁵³, an `f64` holds every integer exactly.
const MAX_EXACT_INTEGER: u64 = 1 << 53;

/// Any part of a TOML document, so that inline tables and lists can be treated like `[table]` and `[[list]]`.
#[derive(Clone, Copy)]
pub enum TomlNode<'a> {
    Value(&'a Value),
    Table(&'a toml_edit::Table),
    Tables(&'a ArrayOfTables),
}

impl<'a> TomlNode<'a> {
    pub fn new(item: &'a Item) -> Option<Self> {
        match item {
            Item::None => None,
            Item::Value(value) => Some(Self::Value(value)),
            Item::Table(table) => Some(Self::Table(table)),
            Item::ArrayOfTables(tables) => Some(Self::Tables(tables)),
        }
    }

    pub fn as_table(self) -> Option<&'a dyn TableLike> {
        match self {
            Self::Table(table) => Some(table),
            Self::Value(Value::InlineTable(table)) => Some(table),
            _ => None,
        }
    }

    pub fn elements(self) -> Option<Vec<Self>> {
        match self {
            Self::Value(Value::Array(values)) => Some(values.iter().map(Self::Value).collect()),
            Self::Tables(tables) => Some(tables.iter().map(Self::Table).collect()),
            _ => None,
        }
    }

    pub fn span(self) -> Option<Range<usize>> {
        match self {
            Self::Value(value) => value.span(),
            Self::Table(table) => table.span(),
            Self::Tables(tables) => tables.span(),
        }
    }
}

/// A table of the case. One that is absent reads as empty.
pub struct TableReader<'a> {
    path: KeyPath,
    table: Option<&'a dyn TableLike>,
    constants: &'a Constants,
}

impl<'a> TableReader<'a> {
    pub fn root(table: &'a toml_edit::Table, constants: &'a Constants) -> Self {
        Self { path: KeyPath::default(), table: Some(table), constants }
    }

    /// A table in which every key is absent.
    pub fn empty(constants: &'a Constants) -> Self {
        Self { path: KeyPath::default(), table: None, constants }
    }

    /// The names of the keys that the table holds, in the file's order.
    pub fn keys(&self) -> Vec<&'a str> {
        self.table.iter().flat_map(|table| table.iter()).map(|(key, _)| key).collect()
    }

    /// Refuses any key but these, and any two that are alternatives.
    pub fn allow(&self, keys: &[Key]) -> Result<(), KeyError> {
        let names: Vec<_> = keys.iter().map(|key| key.name).collect();
        if let Some(unknown) = self.keys().into_iter().find(|name| !names.contains(name)) {
            return Err(self.error(unknown, "is not a known key", suggest(unknown, &names)));
        }
        let mut alternatives = keys.iter().filter(|key| key.is_alternative && self.get(key).is_some());
        let Some((first, second)) = alternatives.next().zip(alternatives.next()) else { return Ok(()) };
        let problem = format!("cannot be given together with {}", self.path.key(first.name));
        Err(self.error(second, problem, "Remove one of the two."))
    }

    /// The value of a declared [`Key`], or of a name that the user chose.
    pub fn get(&self, key: impl AsRef<str>) -> Option<ValueReader<'a>> {
        let key = key.as_ref();
        let node = TomlNode::new(self.table?.get(key)?)?;
        Some(ValueReader { path: self.path.key(key), node, constants: self.constants })
    }

    /// Reads a key, if it is there.
    pub fn optional<T>(
        &self,
        key: impl AsRef<str>,
        read: impl FnOnce(&ValueReader<'a>) -> Result<T, KeyError>,
    ) -> Result<Option<T>, KeyError> {
        self.get(key).as_ref().map(read).transpose()
    }

    /// The value of a key that must be there. If it is missing, the hint shows its example.
    pub fn require(&self, key: Key) -> Result<ValueReader<'a>, KeyError> {
        self.require_named(key.name, key.example)
    }

    /// As [`Self::require`], for a name that the user chose.
    pub fn require_named(&self, key: &str, example: &str) -> Result<ValueReader<'a>, KeyError> {
        let hint = || format!("Add it under [{}], for example: {key} = {example}", self.path);
        self.get(key).ok_or_else(|| self.error(key, "is missing", hint()))
    }

    /// A table within this one.
    pub fn table(&self, key: &str) -> Result<Self, KeyError> {
        let absent = || Self { path: self.path.key(key), table: None, constants: self.constants };
        Ok(self.optional(key, ValueReader::table)?.unwrap_or_else(absent))
    }

    /// An error that underlines the key itself, as for one that is unknown or missing.
    pub fn error(&self, key: impl AsRef<str>, problem: impl Into<String>, hint: impl Into<String>) -> KeyError {
        KeyError::new(self.path.key(key.as_ref()), problem, hint).highlighting(Highlight::Key)
    }
}

/// A value of the case, with its key and the constants that its expressions may use.
pub struct ValueReader<'a> {
    path: KeyPath,
    node: TomlNode<'a>,
    constants: &'a Constants,
}

impl<'a> ValueReader<'a> {
    pub fn error(&self, problem: impl Into<String>, hint: impl Into<String>) -> KeyError {
        KeyError::new(self.path.clone(), problem, hint)
    }

    pub fn table(&self) -> Result<TableReader<'a>, KeyError> {
        let hint = || format!("Put its keys under [{0}], or give them as {0}.KEY=VALUE.", self.path);
        let table = self.node.as_table().ok_or_else(|| self.error("must be a table", hint()))?;
        Ok(TableReader { path: self.path.clone(), table: Some(table), constants: self.constants })
    }

    pub fn list(&self) -> Result<Vec<Self>, KeyError> {
        let hint = "Write its entries in brackets, with commas between them and no quotes round the whole: [a, b].";
        let nodes = self.node.elements().ok_or_else(|| self.error("must be a list", hint))?;
        let entry = |(index, node)| Self { path: self.path.index(index), node, constants: self.constants };
        Ok(nodes.into_iter().enumerate().map(entry).collect())
    }

    /// A list with one entry for each dimension.
    pub fn vector<T>(&self, dimension: usize, read: impl Fn(&Self) -> Result<T, KeyError>) -> Result<Vec<T>, KeyError> {
        let entries = self.list()?;
        if entries.len() != dimension {
            let commas = if entries.len() > dimension { " A decimal comma splits a number: write 0.5." } else { "" };
            return Err(self.error(
                format!("needs {dimension} entries, but has {}", entries.len()),
                format!("Give one for each axis: the mesh makes this case {dimension}D.{commas}"),
            ));
        }
        entries.iter().map(read).collect()
    }

    /// A vector of `dimension` numbers, with zeros for the remaining axes.
    pub fn point(&self, dimension: usize, read: impl Fn(&Self) -> Result<f64, KeyError>) -> Result<Point, KeyError> {
        let numbers = self.vector(dimension, read)?;
        Ok(std::array::from_fn(|axis| numbers.get(axis).copied().unwrap_or(0.0)))
    }

    pub fn text(&self) -> Result<&'a str, KeyError> {
        match self.node {
            TomlNode::Value(Value::String(text)) => Ok(text.value()),
            _ => Err(self.error("must be text", "Write it in quotes.")),
        }
    }

    /// The name of a boundary, which may be a number.
    pub fn name(&self) -> Result<String, KeyError> {
        match self.node {
            TomlNode::Value(Value::Integer(number)) => Ok(number.value().to_string()),
            _ => self.text().map(str::to_owned),
        }
    }

    /// The value that `choices` pairs with the given word, in any letter case.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T, KeyError> {
        let names: Vec<_> = choices.iter().map(|choice| choice.0).collect();
        let word = self.text().map_err(|_| self.error("must be a word", suggest("", &names)))?.trim();
        choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(word)).map(|choice| choice.1).ok_or_else(|| {
            let hint = typo_hint(word).map_or_else(|| suggest(word, &names), str::to_owned);
            self.error(format!("cannot be `{}`", truncate(word)), hint)
        })
    }

    /// A finite number.
    pub fn number(&self) -> Result<f64, KeyError> {
        self.number_that("a finite number", |_| true)
    }

    pub fn positive(&self) -> Result<f64, KeyError> {
        self.number_that("a finite number above zero", |value| value > 0.0)
    }

    pub fn not_negative(&self) -> Result<f64, KeyError> {
        self.number_that("a finite number, zero or more", |value| value >= 0.0)
    }

    /// An integer within `range`. It may be given as an expression.
    pub fn integer(&self, range: RangeInclusive<u64>) -> Result<u64, KeyError> {
        if let TomlNode::Value(Value::Integer(integer)) = self.node
            && let Ok(value) = u64::try_from(*integer.value())
            && range.contains(&value)
        {
            return Ok(value);
        }
        let (min, max) = (*range.start(), MAX_EXACT_INTEGER.min(*range.end()));
        let limit = if max < MAX_EXACT_INTEGER { max.to_string() } else { "2^53".to_owned() };
        let fits = |value: f64| value.fract() == 0.0 && (min as f64..=max as f64).contains(&value);
        Ok(self.number_that(&format!("a whole number from {min} to {limit}"), fits)? as u64)
    }

    /// A finite number that passes `test`. The hint reads "It must be {requirement}."
    pub fn number_that(&self, requirement: &str, test: impl Fn(f64) -> bool) -> Result<f64, KeyError> {
        let value = self.function(Scope::Number)?.at([0.0; 3], 0.0);
        if value.is_finite() && test(value) {
            return Ok(value);
        }
        let names = expression::names(self.text().unwrap_or_default());
        let inputs = names
            .iter()
            .filter_map(|name| Some(format!(", with {name} = {}", format_number(self.constants.get(name)?))));
        let problem = format!("is {}{}", format_number(value), inputs.collect::<String>());
        Err(self.error(problem, format!("It must be {requirement}.")))
    }

    /// A function of position and time, which must be finite at `samples` when the run starts.
    pub fn field(&self, samples: &[Point]) -> Result<Function, KeyError> {
        let function = self.function(Scope::Field)?;
        match samples.iter().find(|&&point| !function.at(point, 0.0).is_finite()) {
            None => Ok(function),
            Some([x, y, z]) => Err(self.error(
                format!("is not finite at x = {x:.4}, y = {y:.4}, z = {z:.4}, t = 0"),
                "Look for a division by zero, or a root or logarithm of a negative number.",
            )),
        }
    }

    fn function(&self, scope: Scope) -> Result<Function, KeyError> {
        match self.node {
            TomlNode::Value(Value::Integer(value)) => Ok(Function::Constant(*value.value() as f64)),
            TomlNode::Value(Value::Float(value)) => Ok(Function::Constant(*value.value())),
            TomlNode::Value(Value::String(text)) => {
                expression::compile(text.value(), self.constants, scope).map_err(|error| {
                    self.error(error.problem, error.hint)
                        .highlighting(Highlight::Part(text.value()[..].into(), error.span))
                })
            }
            _ => Err(self.error("must be a number", "Give a number, or an expression in quotes such as \"2*pi\".")),
        }
    }
}

/// A number for a message, with an exponent if it is very small or large.
pub fn format_number(value: f64) -> String {
    if value == 0.0 || (1e-5..1e12).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}
