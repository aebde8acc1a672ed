//! The JSON schema of a case file, for editors, made from the declarations of the keys.

use serde_json::{Map, Value, json};

use super::key::ValueType::{self, List, Merged, Name, Named, Number, OneOrList, Table, Text, Word};
use super::tables::{CASE, case_keys};

/// The schema, in draft 7.
pub fn schema() -> Value {
    let mut schema = describe(CASE);
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = "An eddyline case".into();
    schema["required"] = json!([case_keys::MESH.name, case_keys::FLUID.name, case_keys::TIME.name]);
    schema
}

fn describe(value_type: ValueType) -> Value {
    match value_type {
        Number | Name => json!({ "type": ["number", "string"] }),
        Text => json!({ "type": "string" }),
        Word(words) => json!({ "enum": words() }),
        List(&item) => json!({ "type": "array", "items": describe(item) }),
        OneOrList(item) => json!({ "anyOf": [describe(*item), describe(List(item))] }),
        Named(&item) => json!({ "type": "object", "additionalProperties": describe(item) }),
        Table(_) | Merged(_) => {
            let mut properties = Map::new();
            for key in value_type.keys() {
                properties.entry(key.name).or_insert(describe(key.value_type))["description"] = key.description.into();
            }
            json!({ "type": "object", "properties": properties, "additionalProperties": false })
        }
    }
}
