//! `--set KEY=VALUE`, applied to the text of a case.

use std::ops::Range;

use toml_edit::{DocumentMut, Item, Key, Table, TableLike, Value};

use super::error::{CaseError, KeyPath, KeySegment, typo_hint};

/// Tables with two keys of which only one may be given. Setting one removes the file's other.
const EXCLUSIVE: [(&str, [&str; 2]); 8] = [
    ("time", ["step", "cfl"]),
    ("forcing", ["body_force", "bulk_velocity"]),
    ("initial", ["velocity", "kind"]),
    ("initial", ["from", "kind"]),
    ("initial", ["from", "velocity"]),
    ("initial", ["spectrum", "kind"]),
    ("initial", ["spectrum", "velocity"]),
    ("initial", ["spectrum", "from"]),
];

/// Setting one of these makes another flow, to which the file's references do not belong.
const DEFINES_THE_FLOW: &[&str] = &[
    "fluid",
    "forcing",
    "scalar",
    "initial.spectrum",
    "forces",
    "boundary",
    "mesh.size",
    "mesh.scale",
    "mesh.periodic",
    "mesh.centre",
    "mesh.diameter",
    "mesh.step_height",
    "mesh.inlet_length",
    "mesh.inlet_height",
    "mesh.outlet_length",
    "mesh.span",
];

/// No key takes lists that are nested more deeply.
const DEEPEST_LIST: usize = 2;

#[derive(Debug)]
pub struct Override {
    pub argument: String,
    pub path: KeyPath,
    /// The position of the `=`.
    equals: usize,
    tables: Vec<Key>,
    key: Key,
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
        let mut tables = Key::parse(key.trim()).unwrap_or_default();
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
    let sets = |path: KeyPath| overrides.iter().any(|set| set.path.starts_with(&path));
    for (table, [first, second]) in EXCLUSIVE {
        for (given, displaced) in [(first, second), (second, first)] {
            if sets(KeyPath::dotted(table).key(given)) {
                remove(document, table, displaced);
            }
        }
    }
    overrides.iter().for_each(|set| drop(displace_condition(set, document)));
    if DEFINES_THE_FLOW.iter().copied().map(KeyPath::dotted).any(sets) {
        document.remove("reference");
    }
    overrides.iter().try_for_each(|set| set.write(document))
}

/// Removes `table.key`, if it is there.
pub fn remove(document: &mut DocumentMut, table: &str, key: &str) {
    if let Some(table) = document.as_table_mut().get_mut(table).and_then(Item::as_table_like_mut) {
        table.remove(key);
    }
}

/// A scalar's value on a boundary takes the place of its flux, and the other way round.
fn displace_condition(set: &Override, document: &mut DocumentMut) -> Option<Item> {
    let (KeySegment::Key(last), tables @ [_, _, KeySegment::Key(kind), _]) = set.path.0.split_last()? else {
        return None;
    };
    let other = [("value", "flux"), ("flux", "value")].into_iter().find(|pair| pair.0 == last && kind == "scalar")?.1;
    let table = tables.iter().try_fold(document.as_item_mut(), |item, segment| match segment {
        KeySegment::Key(key) => item.as_table_like_mut()?.get_mut(key),
        KeySegment::Index(_) => None,
    });
    table?.as_table_like_mut()?.remove(other)
}

/// A TOML value, in which words and expressions need no quotes.
fn lenient_value(text: &str, depth: usize) -> Value {
    let text = text.trim();
    if let Ok(value) = text.parse::<Value>()
        && !value.is_datetime()
    {
        return value;
    }
    let Some(list) = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).filter(|_| depth < DEEPEST_LIST)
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
