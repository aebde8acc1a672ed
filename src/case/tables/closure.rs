//! `[closure]`.

use crate::case::error::Fault;
use crate::case::reader::{Entry, Table};
use crate::closure::{Model, OdtSettings};

/// Every model's keys are checked whichever is chosen, so that switching `model` alone is enough.
pub fn read(table: &Table, seed: u64) -> Result<Model, Fault> {
    table.allow(&["model", "eddy_rate", "viscous_penalty", "largest_eddy"])?;
    let models = [("none", &Model::None), ("odt", &Model::Odt(odt(table, seed)?))];
    Ok(table.optional("model", |entry| entry.choice(&models))?.cloned().unwrap_or(Model::None))
}

fn odt(table: &Table, seed: u64) -> Result<OdtSettings, Fault> {
    let default = OdtSettings::default();
    Ok(OdtSettings {
        eddy_rate: table.optional("eddy_rate", Entry::not_negative)?.unwrap_or(default.eddy_rate),
        viscous_penalty: table.optional("viscous_penalty", Entry::not_negative)?.unwrap_or(default.viscous_penalty),
        largest_eddy: table.optional("largest_eddy", Entry::positive)?.unwrap_or(default.largest_eddy),
        seed,
    })
}
