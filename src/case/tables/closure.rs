//! `[closure]`.

use crate::case::error::Fault;
use crate::case::reader::{Entry, Table};
use crate::closure::{Deconvolution, Grids, Model, OdtSettings};

/// Every model's keys are checked whichever is chosen, so that switching `model` alone is enough.
pub fn read(table: &Table, seed: u64) -> Result<Model, Fault> {
    table.allow(&[
        "model",
        "eddy_rate",
        "viscous_penalty",
        "largest_eddy",
        "ensemble_mean",
        "line_cells",
        "grids",
        "deconvolution",
    ])?;
    let models = [("none", &Model::None), ("odt", &Model::Odt(odt(table, seed)?))];
    Ok(table.optional("model", |entry| entry.choice(&models))?.cloned().unwrap_or(Model::None))
}

fn odt(table: &Table, seed: u64) -> Result<OdtSettings, Fault> {
    let default = OdtSettings::default();
    let grids = [("walls", Grids::Walls), ("all", Grids::All)];
    let deconvolutions = [("smooth", Deconvolution::Smooth), ("multilevel", Deconvolution::Multilevel)];
    Ok(OdtSettings {
        eddy_rate: table.optional("eddy_rate", Entry::not_negative)?.unwrap_or(default.eddy_rate),
        viscous_penalty: table.optional("viscous_penalty", Entry::not_negative)?.unwrap_or(default.viscous_penalty),
        largest_eddy: table.optional("largest_eddy", Entry::positive)?.unwrap_or(default.largest_eddy),
        ensemble_mean: table.optional("ensemble_mean", Entry::not_negative)?.unwrap_or(default.ensemble_mean),
        line_cells: table
            .optional("line_cells", |entry| entry.whole(1..=64))?
            .map_or(default.line_cells, |n| n as usize),
        grids: table.optional("grids", |entry| entry.choice(&grids))?.unwrap_or(default.grids),
        deconvolution: table
            .optional("deconvolution", |entry| entry.choice(&deconvolutions))?
            .unwrap_or(default.deconvolution),
        seed,
    })
}
