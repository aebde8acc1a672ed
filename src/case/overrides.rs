//! `--set KEY=VALUE`, applied to the text of a case.

use std::ops::Range;

use toml_edit::{DocumentMut, Item, Table, TableLike, Value};

use super::error::{CaseError, KeyPath, typo_hint};
use super::key::Key;
use super::tables::{CASE, case_keys};

/// No key takes lists that are nested more deeply.
const MAX_LIST_DEPTH: usize = 2;

/// One `--set KEY=VALUE`.
#[derive(Debug)]
pub struct Override {
    pub argument: String,
    pub path: KeyPath,
    /// The byte offset of the `=` in `argument`.
    equals: usize,
    tables: Vec<toml_edit::Key>,
    key: toml_edit::Key,
    value: Value,
}

impl Override {
    pub fn parse(argument: &str) -> Result<Self, CaseError> {
        let refuse = |problem: &str| {
            let hint = typo_hint(argument).unwrap_or("Write --set KEY=VALUE, such as --set mesh.cells=[16,8,8].");
            CaseError::new(problem, hint).in_argument(argument, 0..argument.len())
        };
        let (key, value) = argument.split_once('=').ok_or_else(|| refuse("the `=` is missing"))?;
        let equals = key.len();
        let mut tables = toml_edit::Key::parse(key.trim()).unwrap_or_default();
        let path = tables.iter().fold(KeyPath::default(), |path, key| path.key(key.get()));
        let key = tables.pop().ok_or_else(|| refuse("the key is not a dotted name (a list is set as a whole)"))?;
        if value.trim().is_empty() {
            return Err(refuse("the value is missing"));
        }
        Ok(Self { argument: argument.to_owned(), path, equals, tables, key, value: lenient_value(value, 0) })
    }

    pub fn key_span(&self) -> Range<usize> {
        0..self.equals
    }

    pub fn value_span(&self) -> Range<usize> {
        self.equals + 1..self.argument.len()
    }

    /// The parts of the dotted key.
    fn names(&self) -> impl Iterator<Item = &str> {
        self.tables.iter().chain([&self.key]).map(toml_edit::Key::get)
    }

    /// Whether the key, or a table that holds it, is declared to define the flow.
    fn defines_flow(&self) -> bool {
        let mut keys = self.names().scan(CASE, |table, name| table.child(name).inspect(|key| *table = key.value_type));
        keys.any(|key| key.defines_flow)
    }

    /// Writes the value into the document, keeping any comment beside the value that it replaces.
    fn write(&self, document: &mut DocumentMut) -> Result<(), CaseError> {
        let mut table: &mut dyn TableLike = document.as_table_mut();
        for key in &self.tables {
            if !table.contains_key(key) {
                let mut new = Table::new();
                new.set_implicit(true);
                table.insert(key, Item::Table(new));
            }
            table = table.get_mut(key).and_then(Item::as_table_like_mut).ok_or_else(|| {
                CaseError::new(format!("`{}` is not a table", key.get()), "Set it as a whole.")
                    .in_argument(&self.argument, self.key_span())
            })?;
        }
        let mut value = self.value.clone();
        if let Some(old) = table.get_mut(&self.key).and_then(Item::as_value_mut) {
            *value.decor_mut() = old.decor().clone();
            *old = value;
        } else {
            table.remove(&self.key);
            table.insert(&self.key, Item::Value(value));
        }
        Ok(())
    }
}

/// Removes from the file what the overrides displace, then writes them in order.
pub fn apply(overrides: &[Override], document: &mut DocumentMut) -> Result<(), CaseError> {
    for set in overrides {
        remove_alternatives(set, document);
        if set.defines_flow() {
            document.remove(case_keys::REFERENCE.name);
        }
    }
    overrides.iter().try_for_each(|set| set.write(document))
}

/// Removes `table.key`, if it is there.
pub fn remove(document: &mut DocumentMut, table: Key, key: Key) {
    if let Some(table) = document.as_table_mut().get_mut(table.name).and_then(Item::as_table_like_mut) {
        table.remove(key.name);
    }
}

/// Removes the file's alternatives to the key that is set, such as `time.cfl` for `time.step`.
fn remove_alternatives(set: &Override, document: &mut DocumentMut) {
    let (mut table, mut declared): (&mut dyn TableLike, _) = (document.as_table_mut(), CASE);
    for name in set.names() {
        let Some(key) = declared.child(name) else { return };
        for other in declared.keys() {
            if key.is_alternative && other.is_alternative && other.name != key.name {
                table.remove(other.name);
            }
        }
        let Some(inner) = table.get_mut(name).and_then(Item::as_table_like_mut) else { return };
        (table, declared) = (inner, key.value_type);
    }
}

/// Parses a TOML value, in which words and expressions need no quotes. `depth` counts the lists that hold it.
fn lenient_value(text: &str, depth: usize) -> Value {
    let text = text.trim();
    if let Ok(value) = text.parse::<Value>()
        && !value.is_datetime()
    {
        return value;
    }
    let Some(list) = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).filter(|_| depth < MAX_LIST_DEPTH)
    else {
        return text.into();
    };
    let mut open = 0_isize;
    let separates = |character| {
        open += isize::from(matches!(character, '(' | '[')) - isize::from(matches!(character, ')' | ']'));
        character == ',' && open == 0
    };
    list.trim_end().split_terminator(separates).map(|element| lenient_value(element, depth + 1)).collect()
}
