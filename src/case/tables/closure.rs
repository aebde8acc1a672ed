//! `[closure]`: the turbulence model and its constants.

use crate::case::constants::Constants;
use crate::case::error::KeyError;
use crate::case::key::declare_keys;
use crate::case::reader::{TableReader, ValueReader};
use crate::closure::{
    Deconvolution, EnrichmentSettings, Grids, Law, Model, OdtSettings, SaSettings, Subgrid, ViscosityFormula,
    WallStressSettings,
};

declare_keys! {
    pub mod keys {
        MODEL("model", Word(model_names), "The closure");
        EDDY_RATE("eddy_rate", Number, "odt: C, which scales the rate of eddies");
        VISCOUS_PENALTY("viscous_penalty", Number, "odt: Z, which suppresses small eddies");
        LARGEST_EDDY("largest_eddy", Number, "odt: the longest eddy, in boxes or filter widths");
        ENSEMBLE_MEAN(
            "ensemble_mean",
            Number,
            "odt: the constant of the closure below the cells of a line with no wall"
        );
        LINE_CELLS("line_cells", Number, "odt: the fewest cells of a line in a mean box");
        GRIDS("grids", Word(|| words(&GRID_CHOICES)), "odt: which stacks carry lines");
        DECONVOLUTION("deconvolution", Word(|| words(&DECONVOLUTIONS)), "odt: how box means become values on a line");
        MATCHING_HEIGHT("matching_height", Number, "wall-stress: where the law meets the flow");
        SUBGRID("subgrid", Word(|| words(&Subgrid::NAMED)), "wall-stress: the subgrid model. multifractal also serves none and multiscale");
        ENRICHMENT("enrichment", Word(|| words(&laws())), "sa, ddes, multiscale: the wall law");
        ENRICHMENT_DEGREE(
            "enrichment_degree",
            Number,
            "The degree of the polynomial that multiplies the wall law, 0 or 1"
        );
    }
}

const GRID_CHOICES: [(&str, Grids); 3] = [("walls", Grids::Walls), ("all", Grids::All), ("alone", Grids::Alone)];
const DECONVOLUTIONS: [(&str, Deconvolution); 2] =
    [("smooth", Deconvolution::Smooth), ("multilevel", Deconvolution::Multilevel)];

/// Every model's keys are checked whichever is chosen, so that switching `model` alone is enough.
pub fn read(table: &TableReader, seed: u64) -> Result<Model, KeyError> {
    table.allow(keys::ALL)?;
    let models = models(table, seed)?;
    let models: Vec<_> = models.iter().map(|model| (model.name(), model)).collect();
    let model = table.optional(keys::MODEL, |entry| entry.choice(&models))?.cloned().unwrap_or(Model::None);
    let (is_multifractal, spalding) = (subgrid(table)? == Subgrid::Multifractal, enrichment(table, Law::Spalding, 0)?);
    Ok(match model {
        Model::None if is_multifractal => {
            Model::Multifractal(spalding.filter(|_| table.get(keys::ENRICHMENT).is_some()))
        }
        Model::Multiscale(_) if is_multifractal => Model::Multifractal(spalding),
        model => model,
    })
}

/// Every model, with the settings that the table gives it.
fn models(table: &TableReader, seed: u64) -> Result<Vec<Model>, KeyError> {
    Ok(vec![
        Model::None,
        Model::Odt(odt(table, seed)?),
        Model::WallStress(wall_stress(table)?),
        Model::SpalartAllmaras(SaSettings { detached: false, enrichment: enrichment(table, Law::SpalartAllmaras, 1)? }),
        Model::SpalartAllmaras(SaSettings { detached: true, enrichment: enrichment(table, Law::SpalartAllmaras, 0)? }),
        Model::Multiscale(enrichment(table, Law::VanDriest, 0)?),
    ])
}

fn model_names() -> Vec<&'static str> {
    let defaults = models(&TableReader::empty(&Constants::default()), 0);
    defaults.iter().flatten().map(Model::name).collect()
}

fn laws() -> Vec<(&'static str, Option<Law>)> {
    [("none", None)].into_iter().chain(Law::ALL.map(|law| (law.name(), Some(law)))).collect()
}

fn wall_stress(table: &TableReader) -> Result<WallStressSettings, KeyError> {
    Ok(WallStressSettings {
        matching_height: table.optional(keys::MATCHING_HEIGHT, ValueReader::positive)?,
        subgrid: subgrid(table)?,
    })
}

fn subgrid(table: &TableReader) -> Result<Subgrid, KeyError> {
    let given = table.optional(keys::SUBGRID, |entry| entry.choice(&Subgrid::NAMED))?;
    Ok(given.unwrap_or(Subgrid::EddyViscosity(ViscosityFormula::Vreman)))
}

/// The enrichment of the wall cells, for a model whose defaults are `law` and `degree`.
fn enrichment(table: &TableReader, law: Law, degree: u64) -> Result<Option<EnrichmentSettings>, KeyError> {
    let degree = table.optional(keys::ENRICHMENT_DEGREE, |entry| entry.integer(0..=1))?.unwrap_or(degree) as usize;
    let law = table.optional(keys::ENRICHMENT, |entry| entry.choice(&laws()))?.unwrap_or(Some(law));
    Ok(law.map(|law| EnrichmentSettings { law, degree }))
}

fn odt(table: &TableReader, seed: u64) -> Result<OdtSettings, KeyError> {
    let default = OdtSettings::default();
    Ok(OdtSettings {
        eddy_rate: table.optional(keys::EDDY_RATE, ValueReader::not_negative)?.unwrap_or(default.eddy_rate),
        viscous_penalty: table
            .optional(keys::VISCOUS_PENALTY, ValueReader::not_negative)?
            .unwrap_or(default.viscous_penalty),
        largest_eddy: table.optional(keys::LARGEST_EDDY, ValueReader::positive)?.unwrap_or(default.largest_eddy),
        ensemble_mean: table.optional(keys::ENSEMBLE_MEAN, ValueReader::not_negative)?.unwrap_or(default.ensemble_mean),
        line_cells: table
            .optional(keys::LINE_CELLS, |entry| entry.integer(1..=64))?
            .map_or(default.line_cells, |n| n as usize),
        grids: table.optional(keys::GRIDS, |entry| entry.choice(&GRID_CHOICES))?.unwrap_or(default.grids),
        deconvolution: table
            .optional(keys::DECONVOLUTION, |entry| entry.choice(&DECONVOLUTIONS))?
            .unwrap_or(default.deconvolution),
        seed,
    })
}
