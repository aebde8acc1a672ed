//! `[closure]`.

use crate::case::error::KeyError;
use crate::case::reader::{TableReader, ValueReader};
use crate::closure::{
    Deconvolution, EnrichmentSettings, Grids, Law, Model, OdtSettings, SaSettings, Subgrid, WallStressSettings,
};

/// Every model's keys are checked whichever is chosen, so that switching `model` alone is enough.
pub fn read(table: &TableReader, seed: u64) -> Result<Model, KeyError> {
    table.allow(&[
        "model",
        "eddy_rate",
        "viscous_penalty",
        "largest_eddy",
        "ensemble_mean",
        "line_cells",
        "grids",
        "deconvolution",
        "matching_height",
        "subgrid",
        "enrichment",
        "enrichment_degree",
    ])?;
    let models = [
        Model::None,
        Model::Odt(odt(table, seed)?),
        Model::WallStress(wall_stress(table)?),
        Model::SpalartAllmaras(SaSettings { detached: false, enrichment: enrichment(table, Law::SpalartAllmaras, 1)? }),
        Model::SpalartAllmaras(SaSettings { detached: true, enrichment: enrichment(table, Law::SpalartAllmaras, 0)? }),
        Model::Multiscale(enrichment(table, Law::VanDriest, 0)?),
    ];
    let models = models.each_ref().map(|model| (model.name(), model));
    Ok(table.optional("model", |entry| entry.choice(&models))?.cloned().unwrap_or(Model::None))
}

fn wall_stress(table: &TableReader) -> Result<WallStressSettings, KeyError> {
    let subgrids = [("none", None), ("vreman", Some(Subgrid::Vreman)), ("wale", Some(Subgrid::Wale))];
    Ok(WallStressSettings {
        matching_height: table.optional("matching_height", ValueReader::positive)?,
        subgrid: table.optional("subgrid", |entry| entry.choice(&subgrids))?.unwrap_or(None),
    })
}

/// With a model's default law and degree.
fn enrichment(table: &TableReader, law: Law, degree: u64) -> Result<Option<EnrichmentSettings>, KeyError> {
    let laws: Vec<_> = [("none", None)].into_iter().chain(Law::ALL.map(|law| (law.name(), Some(law)))).collect();
    let degree = table.optional("enrichment_degree", |entry| entry.whole(0..=1))?.unwrap_or(degree) as usize;
    let law = table.optional("enrichment", |entry| entry.choice(&laws))?.unwrap_or(Some(law));
    Ok(law.map(|law| EnrichmentSettings { law, degree }))
}

fn odt(table: &TableReader, seed: u64) -> Result<OdtSettings, KeyError> {
    let default = OdtSettings::default();
    let grids = [("walls", Grids::Walls), ("all", Grids::All), ("alone", Grids::Alone)];
    let deconvolutions = [("smooth", Deconvolution::Smooth), ("multilevel", Deconvolution::Multilevel)];
    Ok(OdtSettings {
        eddy_rate: table.optional("eddy_rate", ValueReader::not_negative)?.unwrap_or(default.eddy_rate),
        viscous_penalty: table
            .optional("viscous_penalty", ValueReader::not_negative)?
            .unwrap_or(default.viscous_penalty),
        largest_eddy: table.optional("largest_eddy", ValueReader::positive)?.unwrap_or(default.largest_eddy),
        ensemble_mean: table.optional("ensemble_mean", ValueReader::not_negative)?.unwrap_or(default.ensemble_mean),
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
