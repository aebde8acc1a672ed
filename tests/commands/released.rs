//! The flags, case keys, results, files and columns that have been released, which `tests/data/released-names.txt` lists.

use serde_json::Value;

use crate::harness::Workspace;

#[test]
fn every_released_name_is_still_there() {
    let lines = include_str!("../data/released-names.txt").lines();
    let lines: Vec<_> = lines.filter(|line| !line.is_empty() && !line.starts_with('#')).collect();
    let mut checked = 0;
    for block in lines.chunk_by(|_, next| next.starts_with(' ')) {
        let (space, command) = (Workspace::new(), block[0]);
        let printed = space.expect(0, command).out;
        for line in &block[1..] {
            let (place, names) = line.trim().split_once(": ").unwrap();
            let present = names_in(place, &printed, &space);
            for name in names.split(' ') {
                assert!(present.iter().any(|other| other == name), "`{command}` has no `{name}` in {place}");
                checked += 1;
            }
        }
    }
    assert!(checked > 400, "{checked}");
}

/// The names in one place, after a command has printed `printed` and written any files to `out`.
fn names_in(place: &str, printed: &str, space: &Workspace) -> Vec<String> {
    let keys = |object: &Value| object.as_object().unwrap().keys().cloned().collect();
    match place {
        "printed" => printed.split(|c: char| !c.is_alphanumeric() && !"_-".contains(c)).map(str::to_owned).collect(),
        "keys" => schema_keys(&serde_json::from_str(printed).unwrap(), ""),
        "summary" => keys(&space.summary("out")),
        "results" => keys(&space.summary("out")["results"]),
        "files" => space.list("out"),
        table => space.read(&format!("out/{table}")).lines().next().unwrap().split(',').map(str::to_owned).collect(),
    }
}

/// Each key under `path` as `table.key`, and each of its words as `table.key=word`. Names that users choose are skipped.
fn schema_keys(schema: &Value, path: &str) -> Vec<String> {
    let words = schema["enum"].as_array().into_iter().flatten();
    let mut keys: Vec<_> = words.map(|word| format!("{path}={}", word.as_str().unwrap())).collect();
    for (name, inner) in schema["properties"].as_object().into_iter().flatten() {
        let path = if path.is_empty() { name.clone() } else { format!("{path}.{name}") };
        keys.extend(schema_keys(inner, &path));
        keys.push(path);
    }
    for inner in [&schema["additionalProperties"], &schema["items"]].into_iter().filter(|inner| inner.is_object()) {
        keys.extend(schema_keys(inner, path));
    }
    keys
}
