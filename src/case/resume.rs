//! Whether a case may resume the run of an earlier one: only keys that are declared resumable may differ.

use std::collections::{BTreeMap, BTreeSet};

use toml_edit::{DocumentMut, Item, Value};

use super::key::{Key, ValueType};
use super::tables::CASE;
use super::{Case, CaseError, expression, parse};

impl Case {
    /// The case with `mesh.layers = "z"`, if that orders its cells differently. Checkpoints of format 1 need that order.
    pub fn with_layers_along_z(&self) -> Option<Self> {
        self.mesh.as_extrusion().filter(|extrusion| extrusion.direction != [0.0, 0.0, 1.0])?;
        let overrides: Vec<_> = self.input.arguments().chain(["mesh.layers=z".to_owned()]).collect();
        parse(self.input.source.clone(), &overrides, &|_| None).ok()
    }

    /// Refuses the first key that may not change and differs from the case with the text `earlier`.
    pub fn check_continues(&self, earlier: &str) -> Result<(), CaseError> {
        let (old, new) = (fixed_keys(earlier), fixed_keys(&self.text));
        let Some(key) = new.keys().chain(old.keys()).find(|&key| old.get(key) != new.get(key)) else { return Ok(()) };
        let was = old.get(key).map_or("did not give it".to_owned(), |value| format!("had {value}"));
        let hint = "Resume with the case.toml in the run's folder. To go on under another case, start a new run with \
                    initial.from.";
        Err(self.refuse(key, format!("cannot change under --resume: the run {was}"), hint))
    }
}

/// The value of each key that may not change, in a form that ignores how it was typed.
fn fixed_keys(text: &str) -> BTreeMap<String, String> {
    let (document, mut keys) = (text.parse::<DocumentMut>().unwrap_or_default(), BTreeMap::new());
    flatten("", document.as_item(), CASE, &mut keys);
    let (mut constants, mut fixed): (BTreeMap<_, _>, BTreeMap<_, _>) =
        keys.into_iter().partition(|(key, _)| key.starts_with("constants."));
    // A constant may not change if a key that may not change uses it, directly or through other constants.
    loop {
        let words = fixed.values().flat_map(|value| value.split(['[', ']', ';']).flat_map(expression::names));
        let used: BTreeSet<String> = words.map(|name| format!("constants.{name}")).collect();
        let found: Vec<_> = used.iter().filter_map(|key| constants.remove_entry(key)).collect();
        if found.is_empty() {
            return fixed;
        }
        fixed.extend(found);
    }
}

/// Adds the values within `item`, which has the type `declared`, under their dotted keys. Resumable ones are left out.
fn flatten(path: &str, item: &Item, declared: ValueType, keys: &mut BTreeMap<String, String>) {
    let Some(table) = item.as_table_like() else {
        let is_word = matches!(declared, ValueType::Word(_) | ValueType::List(ValueType::Word(_)));
        let value = item.as_value().map(canonical).unwrap_or_default();
        keys.insert(path.to_owned(), if is_word { value.to_lowercase() } else { value });
        return;
    };
    for (name, item) in table.iter() {
        let key = declared.child(name).unwrap_or(Key::new("", ValueType::Text, ""));
        if !key.is_resumable {
            let path = if path.is_empty() { name.to_owned() } else { format!("{path}.{name}") };
            flatten(&path, item, key.value_type, keys);
        }
    }
}

/// A value as text, without the spaces, quotes or spelling of a number that make no difference to it.
fn canonical(value: &Value) -> String {
    match value {
        Value::String(text) => {
            text.value().trim().parse().map_or_else(|_| text.value().replace(' ', ""), |x: f64| x.to_string())
        }
        Value::Integer(number) => number.value().to_string(),
        Value::Float(number) => number.value().to_string(),
        Value::Array(list) => format!("[{}]", list.iter().map(canonical).collect::<Vec<_>>().join("; ")),
        other => other.to_string().trim().to_owned(),
    }
}
