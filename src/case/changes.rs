//! Which changes to a case a resumed run can take.

use std::collections::{BTreeMap, BTreeSet};

use toml_edit::{DocumentMut, Item, Value};

use super::{Case, CaseError, expression};

/// Keys that say how far and how to go on, and what to write. Files may move: what they hold is compared instead.
const FREE: [&str; 15] = [
    "version",
    "time.end",
    "time.max_steps",
    "time.steady",
    "time.cfl",
    "time.step",
    "statistics.start",
    "output.fields_every",
    "output.history_every",
    "output.checkpoint_every",
    "output.checkpoint_minutes",
    "solver.tolerance",
    "solver.pressure",
    "mesh.file",
    "initial.from",
];

impl Case {
    /// Refuses the first change from the case `earlier` that would make this another run.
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
    document
        .iter()
        .filter(|(key, _)| *key != "reference")
        .for_each(|(key, item)| flatten(key.to_owned(), item, &mut keys));
    keys.retain(|key, _| !FREE.contains(&key.as_str()));
    let (mut constants, mut fixed): (BTreeMap<_, _>, BTreeMap<_, _>) =
        keys.into_iter().partition(|(key, _)| key.starts_with("constants."));
    // A constant is fixed if anything that is fixed uses it.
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

fn flatten(key: String, item: &Item, keys: &mut BTreeMap<String, String>) {
    if let Some(table) = item.as_table_like() {
        return table.iter().for_each(|(name, item)| flatten(format!("{key}.{name}"), item, keys));
    }
    let words = [".kind", ".model", ".projection", ".periodic", ".grids", ".deconvolution", ".enrichment", ".subgrid"];
    let is_word = words.iter().any(|end| key.ends_with(end));
    let value = item.as_value().map(plain).unwrap_or_default();
    keys.insert(key, if is_word { value.to_lowercase() } else { value });
}

fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => {
            text.value().trim().parse().map_or_else(|_| text.value().replace(' ', ""), |x: f64| x.to_string())
        }
        Value::Integer(number) => number.value().to_string(),
        Value::Float(number) => number.value().to_string(),
        Value::Array(list) => format!("[{}]", list.iter().map(plain).collect::<Vec<_>>().join("; ")),
        other => other.to_string().trim().to_owned(),
    }
}
