//! `[constants]`: named numbers, which may refer to each other in any order.

use std::cell::Cell;
use std::collections::BTreeMap;

use super::error::{KeyError, KeyPath};
use super::expression;
use super::reader::TableReader;

const MAX_CONSTANTS: usize = 256;

/// The values of `[constants]`, by name.
#[derive(Default)]
pub struct Constants(BTreeMap<String, Constant>);

struct Constant {
    /// NaN until it is resolved.
    value: f64,
    /// Whether an expression has asked for it. A constant from `--set` that nothing uses is taken for a misspelling.
    used: Cell<bool>,
}

impl Constants {
    pub fn read(document: &toml_edit::Table) -> Result<Self, KeyError> {
        let mut constants = Self::default();
        let none = Self::default();
        let table = TableReader::root(document, &none).table("constants")?;
        let names = table.keys();
        if names.len() > MAX_CONSTANTS {
            let hint = format!("Keep to {MAX_CONSTANTS} constants.");
            return Err(KeyError::new(KeyPath::dotted("constants"), format!("has {} entries", names.len()), hint));
        }
        for name in &names {
            if expression::names(name) != [*name] {
                let hint = "Use letters, digits and underscores, and start with a letter.";
                return Err(table.error(name, "is not a name that an expression can use", hint));
            }
            if expression::is_reserved(name) {
                return Err(table.error(name, "already has a meaning in expressions", "Choose another name."));
            }
            // Every name is known from the start, so that a misspelt one can be matched against them all.
            constants.0.insert((*name).to_owned(), Constant { value: f64::NAN, used: Cell::new(false) });
        }
        names.iter().try_for_each(|name| constants.resolve(document, name, &mut Vec::new()))?;
        Ok(constants)
    }

    /// Evaluates a constant after those that it uses. `dependents` is the chain of constants that wait for it, in which
    /// a second appearance shows a cycle.
    fn resolve(
        &mut self,
        document: &toml_edit::Table,
        name: &str,
        dependents: &mut Vec<String>,
    ) -> Result<(), KeyError> {
        if !self.0.get(name).is_some_and(|constant| constant.value.is_nan()) {
            return Ok(());
        }
        if let Some(first) = dependents.iter().position(|other| other == name) {
            let problem = format!("is circular: {} -> {name}", dependents[first..].join(" -> "));
            return Err(KeyError::new(KeyPath::dotted("constants").key(name), problem, "Give one of these a number."));
        }
        dependents.push(name.to_owned());
        let text = document.get("constants").and_then(|table| table.get(name)?.as_str());
        for input in expression::names(text.unwrap_or_default()) {
            self.resolve(document, input, dependents)?;
        }
        dependents.pop();
        let value = TableReader::root(document, self).table("constants")?.require_named(name, "1")?.number()?;
        self.0.entry(name.to_owned()).and_modify(|constant| constant.value = value);
        Ok(())
    }

    /// The value of a constant, which from now on counts as used.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.0.get(name).inspect(|constant| constant.used.set(true)).map(|constant| constant.value)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn unused(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter(|(_, constant)| !constant.used.get()).map(|(name, _)| name.as_str())
    }
}
